//! Which readings from sheets a folder holds already.

use std::collections::HashMap;

use anyhow::Result;
use nitpick_spec::{Datasheet, Evidence, Observation, Run};
use nitpick_station::log::Log;

use crate::{Filter, Store};

/// By serial, the logs of the units that were filed under one lot and profile.
#[derive(Default)]
pub struct Filed(HashMap<String, Vec<String>>);

fn readings(observations: &[Observation]) -> impl Iterator<Item = &Observation> {
    observations
        .iter()
        .filter(|seen| !matches!(seen, Observation::Warning(_)))
}

impl Filed {
    /// Those that `run`, or another unit of its sheet, could repeat.
    pub fn like(run: &Run, sheet: &Datasheet, store: &Store) -> Result<Self> {
        let filter = Filter {
            lot: run.lot.clone(),
            station: Some(run.station.clone()),
            profile: Some(sheet.profile.name.clone()),
            all: true,
            ..Filter::default()
        };
        let mut logs = HashMap::<_, Vec<_>>::new();
        store.each(&filter, &mut |old| {
            if old.lot == run.lot {
                logs.entry(old.serial.trim().to_owned())
                    .or_default()
                    .push(old.log);
            }
        })?;
        Ok(Self(logs))
    }

    /// The path of a log that holds these very readings, judged by the same sheet.
    pub fn find(
        &self,
        run: &Run,
        sheet: &Datasheet,
        observations: &[Observation],
        evidence: &[Evidence],
    ) -> Option<&String> {
        let is_same = |log: Log| {
            log.result.is_some()
                && log.header.run.operator == run.operator
                && readings(&log.observations).eq(readings(observations))
                && log.evidence == evidence
                && log.datasheet() == *sheet
        };
        let mut logs = self.0.get(&run.serial)?.iter();
        logs.find(|path| Log::read(path.as_ref(), false).is_ok_and(is_same))
    }
}
