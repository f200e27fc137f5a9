//! Yield, failures, capability and drift.
//!
//! Only a unit's first conclusive test counts toward the Pareto, the charts and the map, so that retests do not
//! weigh bad units twice.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use indexmap::IndexMap;
use nitpick_metrology::process::{self, Alarm, Control, Rules};
use nitpick_metrology::stats;
use nitpick_spec::{RunKind, Verdict};
use serde::Serialize;

pub use crate::histogram::Histogram;
use crate::histogram::Series;
use crate::inexact::Counts;
pub use crate::inexact::Inexact;
pub use crate::yields::FalseCalls;
use crate::yields::Yields;
use crate::{Entry, Summary};

/// The cells across the map of where defects lie.
pub const MAP_COLUMNS: usize = 12;
/// The cells down it.
pub const MAP_ROWS: usize = 8;
/// The points that a control chart shows.
const RECENT: usize = 200;

/// One bar of the Pareto chart.
#[derive(Debug, Serialize)]
pub struct Cause {
    /// The check's id.
    pub check: String,
    /// How many units failed it.
    pub units: u64,
}

/// One check of one profile, across units.
#[derive(Debug, Serialize)]
pub struct Characteristic {
    /// The profile's name.
    pub profile: String,
    /// The check's id.
    pub check: String,
    /// How many values there are.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation.
    pub deviation: f64,
    /// The capability, where the check has two limits.
    pub cp: Option<f64>,
    /// The capability toward the nearer limit.
    pub cpk: Option<f64>,
    /// The control limits.
    pub control: Control,
    /// Those among the recent points.
    pub alarms: Vec<Alarm>,
    /// The latest values, oldest first.
    pub recent: Vec<f64>,
}

impl Characteristic {
    /// `None` for values that never vary.
    fn new((profile, check): &(String, String), series: &Series, rules: Rules) -> Option<Self> {
        let (values, [min, max]) = (&series.values, series.limits);
        let (control, (cp, cpk)) = (Control::of(values)?, process::capability(values, min, max));
        let hidden = values.len().saturating_sub(RECENT);
        Some(Self {
            profile: profile.clone(),
            check: check.clone(),
            count: values.len(),
            mean: stats::mean(values),
            deviation: stats::deviation(values),
            cp,
            cpk,
            control,
            alarms: control
                .alarms_by(rules, values)
                .filter(|alarm| alarm.unit > hidden)
                .collect(),
            recent: values[hidden..].to_vec(),
        })
    }
}

/// How one station does.
#[derive(Debug, Default, Serialize)]
pub struct StationStats {
    /// How many units it tested.
    pub units: u64,
    /// How many of those passed at their first test.
    pub first_pass_yield: f64,
    /// Runs that gave no verdict.
    pub errors: u64,
    /// By `profile/check`.
    pub means: BTreeMap<String, f64>,
    #[serde(skip)]
    counts: HashMap<String, u64>,
    #[serde(skip)]
    /// The last run's start and its seconds.
    last: Option<(jiff::Timestamp, f64)>,
}

/// How one slot of a station does.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SlotStats {
    /// The station's name.
    pub station: String,
    /// From 1.
    pub slot: usize,
    /// How many units had their first test there.
    pub units: u64,
    /// In percent.
    pub first_pass_yield: f64,
    /// Runs that gave no verdict.
    pub errors: u64,
}

impl SlotStats {
    /// Its figures in one line.
    pub fn describe(&self) -> String {
        format!(
            "{} units, {:.1} % first pass, {} without a verdict",
            self.units, self.first_pass_yield, self.errors
        )
    }
}

/// Yield, failures, capability and drift over many runs.
#[derive(Debug, Default, Serialize)]
pub struct Stats {
    /// How many runs there were.
    pub runs: u64,
    /// How many different units they were of.
    pub units: u64,
    /// Runs that gave no verdict; they count against no module.
    pub errors: u64,
    /// Some of the runs were simulated.
    pub includes_simulated: bool,
    /// In percent.
    pub first_pass_yield: Option<f64>,
    /// The share of units with no failure that a later test or a review has not cleared.
    pub final_yield: Option<f64>,
    /// The medians of a test's length, and of the time from one start to the next on a station.
    pub test_s: Option<f64>,
    /// The usual time of a run.
    pub takt_s: Option<f64>,
    /// The checks that fail most, first.
    pub pareto: Vec<Cause>,
    /// The spread of each value.
    pub characteristics: Vec<Characteristic>,
    /// How many defects lay in each part of the active area.
    pub defect_map: [[u32; MAP_COLUMNS]; MAP_ROWS],
    /// By the station's name.
    pub stations: BTreeMap<String, StationStats>,
}

impl Histogram {
    /// Whether both are of the same values.
    pub fn is_of(&self, one: &Characteristic) -> bool {
        (&self.profile, &self.check) == (&one.profile, &one.check)
    }
}

/// The statistics, with what a [`Stats`] has no field for. In JSON it is that with further fields.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// Yield, failures, capability and drift.
    #[serde(flatten)]
    pub stats: Stats,
    /// The numbers of the rules that raised the alarms.
    pub rules: Vec<usize>,
    /// One for each check.
    pub histograms: Vec<Histogram>,
    /// The checks that some units have no exact value for. They get no Cp and no Cpk.
    pub inexact: Vec<Inexact>,
    /// The lots that the runs name.
    pub lots: BTreeSet<String>,
    /// When the first run and the last one started.
    pub span: Option<[String; 2]>,
    /// By station and slot, for the runs that name theirs.
    pub slots: Vec<SlotStats>,
    /// Only so many of the latest runs were counted, and there are older ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latest_only: Option<u32>,
    /// By grade, how many good units have it.
    pub grades: BTreeMap<String, u64>,
    /// How many tests a person has reviewed.
    pub reviewed: u64,
    /// By the kind of finding.
    pub false_calls: BTreeMap<String, FalseCalls>,
}

impl Overview {
    /// A label and a text for each grade and, where there was a review, for each kind of finding.
    #[doc(hidden)]
    pub fn grades_and_reviews(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        for (grade, count) in &self.grades {
            rows.push((
                format!("grade {grade}"),
                format!("{count} of {} units", self.stats.units),
            ));
        }
        if self.reviewed > 0 {
            rows.push((
                "tests that were reviewed".to_owned(),
                self.reviewed.to_string(),
            ));
            rows.extend(
                self.false_calls
                    .iter()
                    .map(|(kind, calls)| (kind.clone(), calls.describe())),
            );
        }
        rows
    }
}

/// The checks by how many units failed each, the most first.
pub(crate) fn ranked(failures: impl IntoIterator<Item = (String, u64)>) -> Vec<Cause> {
    let mut counts: BTreeMap<String, u64> = BTreeMap::new();
    for (check, units) in failures {
        *counts.entry(check).or_default() += units;
    }
    let mut causes = Vec::from_iter(
        counts
            .into_iter()
            .map(|(check, units)| Cause { check, units }),
    );
    causes.sort_by_key(|cause| std::cmp::Reverse(cause.units));
    causes
}

/// Takes runs in the order they were made.
#[derive(Default)]
pub struct Tally {
    stats: Stats,
    yields: Yields,
    inexact: Counts,
    lots: BTreeSet<String>,
    span: Option<[String; 2]>,
    slots: BTreeMap<(String, usize), SlotStats>,
    /// Stands for each unit and its values that have passed from a sheet.
    filed: HashSet<blake3::Hash>,
    causes: HashMap<String, u64>,
    series: IndexMap<(String, String), Series>,
    tests_s: Vec<f64>,
    takts_s: Vec<f64>,
}

impl Tally {
    /// Counts a run.
    pub fn add(&mut self, run: Summary) {
        self.enter(run.into());
    }

    /// As [`Self::add`], with all that an index keeps of it.
    pub fn enter(&mut self, entry: Entry) {
        self.yields.add_findings(&entry);
        if entry.review.is_some() {
            if entry.summary.is_conclusive() {
                self.yields.add(&entry);
            }
            return;
        }
        let run = &entry.summary;
        self.lots.extend(run.lot.clone());
        let [first, last] = self
            .span
            .take()
            .unwrap_or([run.started.clone(), run.started.clone()]);
        self.span = Some([
            first.min(run.started.clone()),
            last.max(run.started.clone()),
        ]);
        let (stats, passed) = (&mut self.stats, run.verdict == Verdict::Pass);
        let station = stats.stations.entry(run.station.clone()).or_default();
        (stats.runs, stats.includes_simulated) =
            (stats.runs + 1, stats.includes_simulated || run.simulated);
        let this = run.started.parse().ok().map(|start| (start, run.seconds));
        // A simulated unit takes less time on the wall than on its own clock.
        let takt_s = |((then, seconds), (now, _)): ((_, f64), (jiff::Timestamp, _))| {
            now.duration_since(then).as_secs_f64().max(seconds)
        };
        self.takts_s.extend(
            std::mem::replace(&mut station.last, this)
                .zip(this)
                .map(takt_s),
        );
        let slot = entry.slot.map(|slot| {
            let named = || SlotStats {
                station: run.station.clone(),
                slot,
                ..SlotStats::default()
            };
            self.slots
                .entry((run.station.clone(), slot))
                .or_insert_with(named)
        });
        if !run.is_conclusive() {
            slot.into_iter().for_each(|slot| slot.errors += 1);
            (stats.errors, station.errors) = (stats.errors + 1, station.errors + 1);
            return;
        }
        self.tests_s.push(run.seconds);
        if passed && run.kind == RunKind::Imported {
            let values =
                Vec::from_iter(run.values.iter().map(|measured| (&measured.0, measured.1)));
            let readings = format!("{:?}", (&run.profile, run.serial.trim(), values));
            // Readings that are filed again are no retest.
            if !self.filed.insert(blake3::hash(readings.as_bytes())) {
                return;
            }
        }
        if !self.yields.add(&entry) {
            return;
        }
        self.inexact.add(&entry);
        let (run, mut units) = (entry.summary, entry.units.into_iter());
        let serial = std::sync::Arc::<str>::from(run.serial);
        if let Some(slot) = slot {
            slot.units += 1;
            slot.first_pass_yield +=
                (100.0 * f64::from(passed) - slot.first_pass_yield) / slot.units as f64;
        }
        station.units += 1;
        station.first_pass_yield +=
            (100.0 * f64::from(passed) - station.first_pass_yield) / station.units as f64;
        run.failures
            .into_iter()
            .for_each(|(check, _)| *self.causes.entry(check).or_default() += 1);
        for measured in run.values {
            let key = format!("{}/{}", run.profile, measured.0);
            let (count, mean) = (
                station.counts.entry(key.clone()).or_default(),
                station.means.entry(key).or_default(),
            );
            *count += 1;
            *mean += (measured.1 - *mean) / *count as f64;
            let series = self
                .series
                .entry((run.profile.clone(), measured.0))
                .or_default();
            series.values.push(measured.1);
            series.limits = [measured.2, measured.3];
            if let Some(unit) = units.next() {
                series.unit = unit;
            }
            series.serials.push_back(serial.clone());
            series
                .serials
                .drain(..series.serials.len().saturating_sub(RECENT));
        }
        let cell = |share: f32, count: usize| ((share * count as f32) as usize).min(count - 1);
        let cells: BTreeSet<(usize, usize)> = run
            .defects
            .iter()
            .map(|&[x, y]| (cell(y, MAP_ROWS), cell(x, MAP_COLUMNS)))
            .collect();
        cells
            .into_iter()
            .for_each(|(row, column)| stats.defect_map[row][column] += 1);
    }

    /// The statistics of all that was added, with histograms and with the alarms of these rules.
    pub fn overview(self, rules: Rules) -> Overview {
        let inexact = self.inexact.finish(|profile, check| {
            self.series
                .contains_key(&(profile.to_owned(), check.to_owned()))
        });
        let (mut histograms, mut characteristics) = (Vec::new(), Vec::new());
        for (key, series) in &self.series {
            let mut histogram = Histogram::new(key, series);
            if let Some(mut one) = Characteristic::new(key, series, rules) {
                if inexact
                    .iter()
                    .any(|other| (&other.profile, &other.check) == (&key.0, &key.1))
                {
                    (one.cp, one.cpk) = (None, None);
                }
                let hidden = one.count - one.recent.len();
                histogram.alarm_serial = one
                    .alarms
                    .last()
                    .map(|alarm| series.serials[alarm.unit - hidden - 1].to_string());
                characteristics.push(one);
            }
            histograms.push(histogram);
        }
        let median = |values: &[f64]| (!values.is_empty()).then(|| stats::median(values));
        let (first_pass_yield, final_yield, test_s, takt_s) = (
            self.yields.first_pass(),
            self.yields.last(),
            median(&self.tests_s),
            median(&self.takts_s),
        );
        let stats = Stats {
            units: self.yields.units(),
            first_pass_yield,
            final_yield,
            test_s,
            takt_s,
            pareto: ranked(self.causes),
            characteristics,
            ..self.stats
        };
        Overview {
            stats,
            rules: rules.numbers().collect(),
            histograms,
            slots: self.slots.into_values().collect(),
            latest_only: None,
            inexact,
            lots: self.lots,
            span: self.span,
            grades: self.yields.grades(),
            reviewed: self.yields.reviewed(),
            false_calls: self.yields.false_calls(),
        }
    }
}

impl Stats {
    /// The main figures, each with its label.
    pub fn headlines(&self) -> [(&'static str, String); 5] {
        let text = |value: Option<f64>, unit: &str| {
            value.map_or("-".to_owned(), |value| format!("{value:.1} {unit}"))
        };
        [
            (
                "units",
                format!(
                    "{}, in {} runs, of which {} gave no verdict",
                    self.units, self.runs, self.errors
                ),
            ),
            ("first-pass yield", text(self.first_pass_yield, "%")),
            ("final yield", text(self.final_yield, "%")),
            ("test time", text(self.test_s, "s")),
            ("takt", text(self.takt_s, "s from start to start")),
        ]
    }
}

impl StationStats {
    /// Its figures in one line.
    pub fn describe(&self) -> String {
        let luminance: String = self
            .means
            .iter()
            .filter(|(key, _)| key.ends_with("/luminance"))
            .map(|(key, mean)| format!(", mean {key} {mean:.1}"))
            .collect();
        format!(
            "{} units, {:.1} % first pass, {} without a verdict{luminance}",
            self.units, self.first_pass_yield, self.errors
        )
    }
}
