//! Logs for units that were measured elsewhere.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use jiff::Timestamp;
use nitpick_spec::document::{Layer, Problem};
use nitpick_spec::{Assessment, Datasheet, Evidence, Observation, Run};

use super::{Addenda, FILE_NAME, FORMAT, Header, Journal, clock, create, run_id, tidy};
use crate::config::StationFile;
use crate::{Rack, platform};

const DESK: &str = "format = 1\nname = \"imported\"\npower.driver = \"operator\"\npatterns.driver = \"operator\"\n";

/// Files units from a sheet of readings. Their logs replay as any other's do.
pub struct Filer<'a> {
    out: &'a Path,
    sheet: &'a Datasheet,
    rack: Rack,
    addenda: Addenda,
    now: Timestamp,
}

impl<'a> Filer<'a> {
    /// For logs under `out`.
    pub fn new(out: &'a Path, sheet: &'a Datasheet) -> Result<Self, Problem> {
        let now = clock::now()?;
        std::fs::create_dir_all(out).map_err(|error| unwritable(out, &error))?;
        let rack = StationFile::from_layer(Layer::parse("imported", DESK)?)?.rack();
        let addenda = Addenda {
            profile: sheet.addenda.clone(),
            station: rack.addenda(),
            made: Some(clock::advance(out, now)),
        };
        Ok(Self {
            out,
            sheet,
            rack,
            addenda,
            now,
        })
    }

    /// The run as it goes on record.
    pub fn stamp(&self, mut run: Run) -> Result<Run, Problem> {
        run.serial = run.serial.trim().to_owned();
        if let Err(why) = self.sheet.profile.check_serial(&run.serial) {
            return Err(Problem::new(
                "serial",
                why,
                "correct it in the sheet, or give --serial",
            ));
        }
        Ok(Run {
            lot: tidy("lot", run.lot)?,
            operator: tidy("operator", run.operator)?,
            station: self.rack.name().to_owned(),
            started: clock::text(self.now),
            ..run
        })
    }

    /// Writes one unit's log. It is not safe on the disk before [`Self::sync`].
    #[doc(hidden)]
    pub fn file(
        &self,
        observations: &[Observation],
        evidence: &[Evidence],
        assessment: &Assessment,
    ) -> Result<(PathBuf, Header), Problem> {
        let record = &assessment.record;
        let write = || {
            let path = create(self.out, &record.run)?.join(FILE_NAME);
            let header = Header {
                format: FORMAT,
                nitpick: env!("CARGO_PKG_VERSION").to_owned(),
                id: run_id(&record.run.station, self.now, &path),
                run: record.run.clone(),
                profile: self.sheet.profile.clone(),
                station: self.rack.station(),
            };
            let journal = Journal::begin(&path, &header, &self.addenda, Rc::new(|_| {}))?;
            observations
                .iter()
                .for_each(|seen| journal.observe(seen.clone()));
            evidence
                .iter()
                .for_each(|evidence| journal.attest(evidence.clone()));
            journal.end(assessment);
            match journal.failure() {
                Some(why) => Err(io::Error::other(why)),
                None => Ok((path, header)),
            }
        };
        write().map_err(|error| unwritable(self.out, &error))
    }

    /// Returns once these logs are on the disk.
    pub fn sync(&self, logs: &[PathBuf]) -> Result<(), Problem> {
        platform::sync_files(logs).map_err(|error| unwritable(self.out, &error))
    }

    /// See [`Log::made`](super::Log::made).
    pub fn made(&self) -> &str {
        self.addenda.made.as_deref().unwrap_or_default()
    }
}

fn unwritable(out: &Path, error: &io::Error) -> Problem {
    Problem::new(
        out.display(),
        format!("no log can be written here: {error}"),
        "free some space, or give another --out",
    )
}
