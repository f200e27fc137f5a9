use std::path::{Path, PathBuf};

use nitpick_import::{Hints, Levels, MOST_READINGS_BYTES, Readings, read_units};
use nitpick_records::{Entry, LimitsDigest, Store};
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::printable;
use nitpick_spec::{
    Assessment, CheckVerdict, Datasheet, Observation, Run, RunKind, Verdict, assess,
};
use nitpick_station::log::Filer;
use rayon::prelude::*;

use crate::console::{note, say, say_json};
use crate::source::SourceArgs;
use crate::{Exit, Outcome, table};

/// Units are judged, filed and printed this many at a time.
const BATCH: usize = 1024;
/// In cd/m², where neither the user nor the profile gives one.
pub const USUAL_FLOOR: f64 = 0.01;

#[derive(clap::Args)]
pub struct Args {
    /// CSV, TSV, xlsx or ArgyllCMS .ti3, of one unit or of many
    readings: PathBuf,
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    profile: String,
    /// The unit's serial number, or the one unit of the sheet to judge [default: the sheet's, or the file's name]
    #[arg(long)]
    serial: Option<String>,
    /// The least luminance that the meter resolves, in cd/m² [default: that of the datasheet's meter]
    #[arg(long)]
    floor: Option<f64>,
    /// Say what a column holds, by its heading or its letter: luminance=Measured, serial=A, black=K1, ignore=Target
    #[arg(long, value_name = "WHAT=COLUMN", value_parser = pair)]
    column: Vec<(String, String)>,
    /// The unit of the luminances: cd/m2 or fL
    #[arg(long)]
    unit: Option<String>,
    /// What grey levels are in: percent, share (0 to 1), video (16 to 235), or a number of bits
    #[arg(long)]
    levels: Option<Levels>,
    /// The pattern of readings that name none
    #[arg(long)]
    pattern: Option<String>,
    #[command(flatten)]
    source: SourceArgs,
    /// File a log for each unit in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The lot that the units belong to. Filed units count in `stats` and `lot judge` only with it
    #[arg(long)]
    lot: Option<String>,
    /// Who measured them
    #[arg(long)]
    operator: Option<String>,
}

fn pair(text: &str) -> Result<(String, String), String> {
    let (what, column) = text.split_once('=').ok_or("write it as in luminance=Lv")?;
    Ok((what.trim().to_owned(), column.trim().to_owned()))
}

/// A run that stands for a file.
pub fn imported(serial: Option<&str>, path: &Path) -> Run {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    Run {
        serial: serial.unwrap_or(&stem).trim().to_owned(),
        kind: RunKind::Imported,
        ..Run::default()
    }
}

/// One unit of the sheet.
struct Unit {
    index: usize,
    run: Run,
    warning: Option<String>,
}

impl Args {
    fn read(&self, sheet: &Datasheet) -> Result<Readings, Problem> {
        let floor = self
            .floor
            .or(sheet.profile.conditions.meter_floor)
            .unwrap_or(USUAL_FLOOR);
        if !(floor > 0.0 && floor.is_finite()) {
            return Err(Problem::new(
                "--floor",
                "not above zero",
                "give the least luminance that the meter resolves",
            ));
        }
        let mut hints = Hints::default();
        hints.columns.clone_from(&self.column);
        hints.unit.clone_from(&self.unit);
        hints.pattern.clone_from(&self.pattern);
        hints.levels = self.levels;
        let name = self.readings.display().to_string();
        let bytes = read_file(&self.readings, MOST_READINGS_BYTES)?;
        read_units(self.source.of(&name, &bytes), sheet, &hints, floor)
    }

    fn units(&self, readings: &Readings) -> Result<Vec<Unit>, Problem> {
        let serials = readings.serials();
        let wanted = self.serial.as_deref().map(str::trim);
        let is_one_unit = serials.iter().all(|serial| Some(serial) == serials.first());
        let mut units = Vec::new();
        for (index, &own) in serials.iter().enumerate() {
            let is_other = wanted.is_some() && own != wanted;
            if is_other && !is_one_unit {
                continue;
            }
            let run = Run {
                lot: self.lot.clone(),
                operator: self.operator.clone(),
                ..imported(wanted.or(own), &self.readings)
            };
            let warning = own
                .filter(|_| is_other)
                .map(|own| format!("the sheet calls this unit {own}"));
            units.push(Unit {
                index,
                run,
                warning,
            });
        }
        if units.is_empty() {
            let cause = format!(
                "none of its {} units is {}",
                serials.len(),
                wanted.unwrap_or_default()
            );
            return Err(Problem::new(
                self.readings.display(),
                cause,
                "correct --serial, or leave it out to judge them all",
            ));
        }
        Ok(units)
    }
}

/// Where logs go.
struct Cabinet<'a> {
    filer: Filer<'a>,
    limits: LimitsDigest,
}

fn judge(
    unit: &Unit,
    readings: &Readings,
    sheet: &Datasheet,
    cabinet: Option<&Cabinet>,
) -> Result<(Assessment, Option<Entry>), Problem> {
    let mut seen = readings.seen(unit.index);
    seen.observations
        .extend(unit.warning.clone().map(Observation::Warning));
    let mut assessment = assess(sheet, &unit.run, &seen.observations, &seen.evidence);
    let Some(Cabinet { filer, limits }) = cabinet else {
        return Ok((assessment, None));
    };
    let (path, header) = filer.file(&seen.observations, &seen.evidence, &assessment)?;
    assessment.record.log = Some(path.display().to_string());
    let entry = Entry::new(&header, &assessment, 0.0, filer.made(), limits);
    Ok((assessment, Some(entry)))
}

/// A unit among many gets one line.
fn brief(assessment: &Assessment) -> String {
    let record = &assessment.record;
    let open = record
        .checks
        .iter()
        .filter(|check| matches!(check.verdict, CheckVerdict::Fail | CheckVerdict::Incomplete));
    let reasons = Vec::from_iter(
        open.map(|check| format!("{}: {}", check.id, check.summary()))
            .chain(record.reason.clone()),
    );
    format!(
        "{}  {}",
        table::graded_verdict(assessment),
        printable(&reasons.join("; "))
    )
    .trim_end()
    .to_owned()
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let sheet = Datasheet::load_for_judging(&args.profile)?;
    let readings = args.read(&sheet)?;
    let mut units = args.units(&readings)?;
    note(printable(&format!(
        "read {}",
        Vec::from_iter(readings.columns()).join(", ")
    )));
    let mut cabinet = None;
    let mut store = None;
    if let Some(out) = &args.out {
        let filer = Filer::new(out, &sheet)?;
        for unit in &mut units {
            unit.run = filer.stamp(std::mem::take(&mut unit.run))?;
        }
        cabinet = Some(Cabinet {
            filer,
            limits: LimitsDigest::of(&sheet),
        });
        // The logs are the record. An index that cannot be written catches up when it is next read.
        store = Store::open(out).ok();
    }
    // A unit's last test counts.
    let mut verdicts = std::collections::HashMap::new();
    let mut warnings = indexmap::IndexSet::new();
    for batch in units.chunks(BATCH) {
        let judged: Result<Vec<_>, Problem> = batch
            .par_iter()
            .map(|unit| judge(unit, &readings, &sheet, cabinet.as_ref()))
            .collect();
        let (assessments, entries): (Vec<Assessment>, Vec<Option<Entry>>) =
            judged?.into_iter().unzip();
        let entries: Vec<Entry> = entries.into_iter().flatten().collect();
        if let Some(cabinet) = &cabinet {
            cabinet.filer.sync(&Vec::from_iter(
                entries
                    .iter()
                    .map(|entry| PathBuf::from(&entry.summary.log)),
            ))?;
        }
        store.take_if(|store| store.enter(entries).is_err());
        for assessment in &assessments {
            verdicts.insert(
                assessment.record.run.serial.clone(),
                assessment.record.verdict,
            );
            warnings.extend(assessment.record.warnings.iter().cloned());
            if json {
                say_json(assessment);
            } else if units.len() == 1 {
                table::show_whole(assessment, false);
            } else {
                say(brief(assessment));
            }
        }
    }
    let count = |wanted| {
        verdicts
            .values()
            .filter(|&&verdict| verdict == wanted)
            .count()
    };
    let (passed, failed) = (count(Verdict::Pass), count(Verdict::Fail));
    let open = verdicts.len() - passed - failed;
    if units.len() > 1 && !json {
        for warning in warnings {
            say(format!("warning: {}", printable(&warning)));
        }
        say(format!(
            "\n{} units: {passed} passed, {failed} failed, {open} without a verdict",
            verdicts.len()
        ));
    }
    Ok(match (failed, open) {
        (1.., _) => Exit::Fail,
        (_, 1..) => Exit::NoVerdict,
        _ => Exit::Pass,
    })
}
