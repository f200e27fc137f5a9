//! What is known of each unit of a lot, and what stands in the way of accepting it.

use indexmap::IndexMap;
use nitpick_metrology::Estimate;
use nitpick_spec::sampling::{ClassResult, Decision};
use nitpick_spec::{CheckVerdict, Class, Datasheet, Limit, Verdict};
use nitpick_station::log::{FILE_NAME, Log};

use crate::digest::Digests;
use crate::entry::{self, passed};
use crate::standing::{PROTECTION, Standing};
use crate::stats::{Overview, Tally};
use crate::{Damaged, Entry, Filter, LimitsDigest, order};

/// A lot's units, by all their runs.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Lot {
    /// By serial, in the order of their first verdicts: the checks that each has failed and not passed since.
    pub units: IndexMap<String, IndexMap<String, Class>>,
    /// By serial, who has last overruled findings of the camera's.
    pub reviewed: IndexMap<String, String>,
    /// Why it cannot be accepted, whatever those say.
    pub doubts: Vec<String>,
    /// Of its runs as they were recorded, against the limits that the lot is judged by.
    pub overview: Overview,
}

impl Lot {
    /// Runs that were judged by other limits or methods than the sheet's are judged again. That can fail a unit, and never
    /// clears one.
    pub fn new(entries: Vec<Entry>, sheet: &Datasheet) -> Self {
        let mut entries = order::by_time(entries);
        let digest = LimitsDigest::of(sheet).0;
        let mut lot = Self::default();
        // By serial: what its next verdict would settle.
        let (mut open, mut tally) = (IndexMap::new(), Tally::default());
        // By serial: the checks that it failed in a run with no verdict. A bad module is the likeliest to stop a run.
        let mut suspects = IndexMap::new();
        for entry in &mut entries {
            let serial = entry.summary.serial.trim().to_owned();
            let mut counted = entry.clone();
            for measured in &mut counted.summary.values {
                if let Some(limit) = sheet.profile.limits.get(&measured.0) {
                    (measured.2, measured.3) = (limit.lower(), limit.upper());
                }
            }
            tally.enter(counted);
            if let Some(review) = &entry.review {
                lot.reviewed.insert(serial.clone(), review.by.clone());
            }
            if entry.is_cut {
                open.insert(
                    serial.clone(),
                    format!("the log of {serial} breaks off: {}", entry.summary.log),
                );
            }
            let suspected: &mut Vec<String> = suspects.entry(serial.clone()).or_default();
            let failed = entry.summary.failures.iter().map(|(id, _)| id.clone());
            if !entry.summary.is_conclusive() {
                suspected.extend(failed);
                continue;
            }
            let decided =
                Vec::from_iter(failed.chain(entry.passed.clone().unwrap_or(suspected.clone())));
            suspected.retain(|id| !decided.contains(id) && id != PROTECTION);
            open.shift_remove(&serial);
            if !entry.sheet.as_ref().is_some_and(|own| digest.has(own))
                && !judge_again(entry, sheet, &digest)
            {
                open.insert(serial.clone(), format!("{serial} was judged by other limits, and its log does not decide these; test it again"));
            }
            if entry.open.is_none() && entry.summary.verdict == Verdict::Fail {
                // It was indexed by a release that did not list them.
                entry.open = log_of(entry).map(|log| entry::open(&log.assessment().record));
            }
        }
        lot.doubts.extend(open.into_values());
        for (serial, mut ids) in suspects.into_iter().filter(|(_, ids)| !ids.is_empty()) {
            ids.sort();
            ids.dedup();
            lot.doubts.push(format!("{serial} was outside its limit for {} in a test that gave no verdict; test it again", ids.join(", ")));
        }
        let binds = |id: &&str| sheet.profile.limits.get(*id).is_none_or(Limit::binds);
        let mut as_filed = Vec::from_iter(&entries);
        as_filed.sort_by_key(|entry| entry.order());
        let as_filed = standings(as_filed);
        for (serial, standing) in standings(&entries) {
            if !standing.agrees_with(&as_filed[serial]) {
                lot.doubts.push(format!("the clocks disagree on which test of {serial} was the last; set them, and test it again on each of its stations"));
            }
            let unmeasured = Vec::from_iter(standing.open().filter(binds)).join(", ");
            if !unmeasured.is_empty() {
                lot.doubts.push(format!(
                    "{serial} has no result for {unmeasured}; test it again to the end"
                ));
            }
            lot.units.insert(serial.to_owned(), standing.failures());
        }
        lot.overview = tally.overview(Default::default());
        lot
    }

    /// A log that cannot be read may be of a unit that failed.
    pub fn doubt_damaged(&mut self, damaged: &[Damaged], filter: &Filter) {
        for Damaged { problem, run } in damaged {
            let may_belong = match run {
                Some(run) => {
                    run.lot.as_deref().map(str::trim) == filter.lot.as_deref().map(str::trim)
                }
                None => problem.file.ends_with(FILE_NAME),
            };
            if may_belong {
                self.doubts.push(format!(
                    "{} cannot be read: {}",
                    problem.file, problem.cause
                ));
            }
        }
    }

    /// The worst of its classes' decisions. A lot with a doubt is never accepted.
    pub fn decision(&self, classes: &[ClassResult]) -> Decision {
        let worst = classes
            .iter()
            .map(|class| class.decision)
            .max()
            .unwrap_or(Decision::Undecided);
        if self.doubts.is_empty() {
            worst
        } else {
            worst.max(Decision::Undecided)
        }
    }

    /// How many of a class's defectives are among the units that its plan samples: the first that were tested.
    #[doc(hidden)]
    pub fn in_sample(&self, class: &ClassResult) -> u64 {
        let sample = if class.aql > 0.0 {
            class.plan.sample as usize
        } else {
            usize::MAX
        };
        let wanted = class.class.parse::<Class>().ok();
        let is_defective = |failures: &&IndexMap<String, Class>| {
            failures
                .values()
                .any(|&own| wanted.is_none_or(|wanted| wanted == own))
        };
        self.units
            .values()
            .take(sample)
            .filter(is_defective)
            .count() as u64
    }

    /// Each unit's serial, and the classes that it fails in.
    pub fn tests(&self) -> Vec<(String, Vec<Class>)> {
        self.units
            .iter()
            .map(|(serial, failures)| (serial.clone(), failures.values().copied().collect()))
            .collect()
    }
}

/// By serial, in the order of their first verdicts.
fn standings<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> IndexMap<&'a str, Standing> {
    let mut units = IndexMap::<_, Standing>::new();
    for entry in entries {
        if entry.summary.is_conclusive() {
            units
                .entry(entry.summary.serial.trim())
                .or_default()
                .add(entry);
        }
    }
    units
}

fn log_of(entry: &Entry) -> Option<Log> {
    let log = Log::read(entry.summary.log.as_ref(), false).ok()?;
    (log.header.id == entry.summary.id).then_some(log)
}

/// Adds what the sheet's limits fail. `false` where they cannot be applied.
fn judge_again(entry: &mut Entry, sheet: &Datasheet, digest: &Digests) -> bool {
    let log = log_of(entry);
    let summary = &mut entry.summary;
    if let Some(log) = log {
        let record = log.assess(Some(sheet)).record;
        summary.failures.extend(
            record
                .failures()
                .map(|check| (check.id.clone(), check.class.unwrap_or_default())),
        );
        entry.passed = Some(passed(&record));
        entry.open = (!summary.failures.is_empty()).then(|| entry::open(&record));
        return matches!(record.verdict, Verdict::Pass | Verdict::Fail)
            || !summary.failures.is_empty();
    }
    // Without the log, there is only what the index holds.
    if entry.sheet.is_none() && entry.limits.as_ref() == Some(&digest.limits) {
        return true;
    }
    for measured in &summary.values {
        if let Some(limit) = sheet.profile.limits.get(&measured.0)
            && limit.judge(Estimate::exact(measured.1)) == CheckVerdict::Fail
        {
            summary.failures.push((measured.0.clone(), limit.class));
        }
    }
    entry.limits.is_none() || !summary.failures.is_empty()
}
