//! What is seen beside the observations, and the result with all that stands beside its record.

use indexmap::IndexMap;
use nitpick_metrology::Accuracy;
use serde::{Deserialize, Serialize};

use crate::imaging::Shading;
use crate::planted::Trial;
use crate::profile::Reported;
use crate::review::{Review, Rework};
use crate::{AreaReading, Capture, Picture, PointReading, Record, Sketch};

/// The name of each sweep's table begins with this.
pub const SWEEP: &str = "sweep-";
/// The name of the table of a plan's warm-up.
pub const WARM_UP_CURVE: &str = "warm-up-curve";
/// A heading in both.
pub const LUMINANCE: &str = "luminance (cd/m²)";

/// Whether the table of this name is a sweep's or a warm-up's, and so is better drawn than printed.
pub fn is_curve(name: &str) -> bool {
    name.starts_with(SWEEP) || name == WARM_UP_CURVE
}

/// Something seen on the bench, beside the [`Observation`](crate::Observation)s. It holds no verdict.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Evidence {
    /// A rail came up or went down.
    Ramp(Ramp),
    /// The state that an instrument read back before it was believed.
    Settings {
        /// Its key in the station file.
        device: String,
        /// Each setting's name, and what it read.
        settings: IndexMap<String, String>,
    },
    /// A person did the work of this role: `power`, `patterns`, `stage`, `meter` or `defects`.
    ByHand(String),
    /// How exactly a rail is read.
    RailAccuracy(RailAccuracy),
    /// How exactly a light meter reads.
    MeterAccuracy(MeterAccuracy),
    /// A reading was of a box or a chequerboard. Its observation names only the colour under the probe.
    Drawn {
        /// What was up.
        picture: Picture,
        /// Which of the run's observations of light it is, from 0.
        light: usize,
    },
    /// The photodiode while the picture changed from one grey to another.
    Transition {
        /// The two levels.
        levels: [u8; 2],
        /// What the scope recorded.
        capture: Capture,
    },
    /// A person gave a number that a computed value needs.
    Entered {
        /// What the formula calls it.
        name: String,
        /// The number.
        value: f64,
    },
    /// A reading is the camera's, and the meter gave only its scale.
    Imaged {
        /// Which of the run's observations of light it is, from 0.
        light: usize,
    },
    /// The camera's map of luminance, in figures.
    Area(AreaReading),
    /// The same of white, as a coarse picture.
    Sketch(Sketch),
    /// How far white's colour is from the centre's, in thousandths of u'v', as a coarse picture.
    #[doc(hidden)]
    ColourSketch(Sketch),
    /// What the frames were held against.
    #[doc(hidden)]
    Shading(Shading),
    /// The module was told to show defects.
    #[doc(hidden)]
    Planted(Trial),
    /// All that a person saw of a kind of defect that the profile names itself.
    #[doc(hidden)]
    Typed {
        /// Its name.
        kind: String,
        /// With their places and sizes. Their own `kind` says nothing.
        defects: Vec<crate::Defect>,
    },
    /// A reading that is not judged was of a box or a chequerboard.
    #[doc(hidden)]
    Shown {
        /// What was up.
        picture: Picture,
        /// Which of the run's observations of light it is, from 0.
        light: usize,
    },
    /// The program of a step of the user's own is about to start.
    #[doc(hidden)]
    StepBegan {
        /// The step's.
        name: String,
        /// By each word of its command that names a file, that file's BLAKE3 hash.
        hashes: IndexMap<String, String>,
    },
    /// A value of such a step.
    #[doc(hidden)]
    Reported {
        /// As the profile declares it.
        name: String,
        /// The value.
        value: Reported,
    },
    /// That program has ended, or been ended.
    #[doc(hidden)]
    StepEnded {
        /// The step's.
        name: String,
        /// It ended by itself, with exit code 0 and all its values given.
        is_whole: bool,
        /// The end of its error output.
        complaint: String,
    },
    /// A table begins, of a sweep or of the warm-up.
    #[doc(hidden)]
    Table {
        /// No other table of the run has it.
        name: String,
        /// The headings.
        columns: Vec<String>,
    },
    /// One more row of the table that began last.
    #[doc(hidden)]
    Row(Vec<Option<f64>>),
    /// The pattern box switched the module's power.
    #[doc(hidden)]
    PoweredByBox,
    /// This is the unit's first test, or its second, and so on.
    #[doc(hidden)]
    Try(u32),
    /// A person has overruled findings. The last of these counts.
    #[doc(hidden)]
    Reviewed(Review),
    /// The log is of no test, and says only that the unit was reworked.
    #[doc(hidden)]
    Reworked(Rework),
    /// These measurements or own steps were left out, as the unit had failed already.
    Skipped(Vec<String>),
    /// The unit was in this slot of a line.
    Slot {
        /// From 1.
        number: usize,
        /// From the start of the line to the unit's, on the bench's clock.
        started_s: f64,
    },
    /// The seconds from the unit's start to its verdict, on the bench's clock.
    Takt(f64),
    /// The station cannot make a measurement that [`Measurement`](crate::Measurement) has no variant for.
    Waived {
        /// Its name in a plan.
        measurement: String,
        /// As the station file gives it.
        reason: String,
    },
}

/// The accuracy of the supply that feeds a rail.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RailAccuracy {
    /// The rail.
    pub name: String,
    /// The supply's key in the station file.
    pub supply: String,
    /// Of its voltmeter.
    pub volts: Accuracy,
    /// Of its ammeter.
    pub amps: Accuracy,
}

impl RailAccuracy {
    /// The rail `name` is read by `supply`, to these accuracies.
    pub fn new(name: &str, supply: &str, volts: Accuracy, amps: Accuracy) -> Self {
        Self {
            name: name.to_owned(),
            supply: supply.to_owned(),
            volts,
            amps,
        }
    }
}

/// The accuracy of a light meter, as far as it is stated.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeterAccuracy {
    /// Its key in the station file.
    pub device: String,
    /// Of luminance, in cd/m².
    pub luminance: Option<Accuracy>,
    /// The most by which x or y may be wrong.
    pub xy: Option<f64>,
}

impl MeterAccuracy {
    /// The meter `device` reads to these accuracies.
    pub fn new(device: &str, luminance: Option<Accuracy>, xy: Option<f64>) -> Self {
        Self {
            device: device.to_owned(),
            luminance,
            xy,
        }
    }
}

/// How long a rail took from its switch to the first reading that showed it in range, or down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ramp {
    /// The rail.
    pub name: String,
    /// Whether it rose.
    pub on: bool,
    /// The supply's delay and the lag of its reading are in this too.
    pub took_ms: f64,
    /// That reading, as a magnitude.
    pub volts: f64,
}

impl Ramp {
    /// The rail `name` read `volts`, `took_ms` after it was switched on or off.
    pub fn new(name: &str, on: bool, took_ms: f64, volts: f64) -> Self {
        Self {
            name: name.to_owned(),
            on,
            took_ms,
            volts,
        }
    }
}

/// The numbers behind a check, as a table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listing {
    /// The headings.
    pub columns: Vec<String>,
    /// `None` where there is no number.
    pub rows: Vec<Vec<Option<f64>>>,
}

impl Listing {
    /// With no rows yet.
    #[doc(hidden)]
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            columns: columns.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// Of a sweep or a warm-up: the first column beside the one of this heading, where both have a number.
    #[doc(hidden)]
    pub fn curve(&self, heading: &str) -> Vec<[f64; 2]> {
        let Some(column) = self.columns.iter().rposition(|own| own == heading) else {
            return Vec::new();
        };
        let point = |row: &Vec<Option<f64>>| Some([(*row.first()?)?, (*row.get(column)?)?]);
        self.rows.iter().filter_map(point).collect()
    }
}

/// The whole result of testing one unit. In JSON it is the record with further fields.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assessment {
    /// The verdict, the checks and the defects.
    #[serde(flatten)]
    pub record: Record,
    /// Each rise and fall of a rail.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ramps: Vec<Ramp>,
    /// By instrument, the settings that it read back.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub settings: IndexMap<String, IndexMap<String, String>>,
    /// By check id, its expanded uncertainty (k = 2) in its own unit, where that is known.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub uncertainties: IndexMap<String, f64>,
    /// The roles whose work a person did.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub by_hand: Vec<String>,
    /// By check id, the numbers behind it. Each sweep and the warm-up have a table too.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub tables: IndexMap<String, Listing>,
    /// By name, the texts that the user's own steps reported.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub texts: IndexMap<String, String>,
    /// Where the camera has read luminance, each point's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<PointReading>,
    /// Where the camera has read luminance, the instrument behind each check.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub sources: IndexMap<String, String>,
    /// The measurements that were left out, as the unit had failed already.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<String>,
    /// From the unit's start to its verdict, on the bench's clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub takt_s: Option<f64>,
    /// The slot of a line that it was in, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slot: Option<usize>,
    /// From the start of that line to the unit's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started_s: Option<f64>,
    /// Of a unit that passed, the first of the profile's grades that it meets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grade: Option<String>,
    /// That grade's place among them, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grade_number: Option<u16>,
    /// Which test of this unit it was, from 1. Tests that gave no verdict do not count, and a rework starts again.
    #[serde(default, rename = "try", skip_serializing_if = "Option::is_none")]
    pub try_number: Option<u32>,
    /// Who has overruled findings of the camera's, if anyone has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reviewed_by: Option<String>,
    /// Which those were, and why.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub review: Option<Review>,
    /// Of a record that is of no test.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rework: Option<Rework>,
}

impl Assessment {
    /// The record, with what the evidence adds to it.
    pub fn new(record: Record, evidence: &[Evidence]) -> Self {
        let mut assessment = Self {
            record,
            ramps: Vec::new(),
            settings: IndexMap::new(),
            uncertainties: IndexMap::new(),
            by_hand: Vec::new(),
            tables: IndexMap::new(),
            texts: IndexMap::new(),
            points: Vec::new(),
            sources: IndexMap::new(),
            skipped: Vec::new(),
            takt_s: None,
            slot: None,
            started_s: None,
            grade: None,
            grade_number: None,
            try_number: None,
            reviewed_by: None,
            review: None,
            rework: None,
        };
        for evidence in evidence {
            match evidence {
                Evidence::Ramp(ramp) => assessment.ramps.push(ramp.clone()),
                Evidence::Settings { device, settings } => {
                    assessment
                        .settings
                        .entry(device.clone())
                        .or_default()
                        .extend(settings.clone());
                }
                Evidence::Skipped(names) => assessment.skipped.extend_from_slice(names),
                Evidence::Reported {
                    name,
                    value: Reported::Text(text),
                } => {
                    assessment.texts.insert(name.clone(), text.clone());
                }
                Evidence::Table { name, columns } => {
                    assessment.tables.shift_remove(name);
                    assessment
                        .tables
                        .insert(name.clone(), Listing::new(columns));
                }
                Evidence::Row(cells) => {
                    if let Some((_, table)) = assessment.tables.last_mut() {
                        table.rows.push(cells.clone());
                    }
                }
                Evidence::Try(number) => assessment.try_number = Some(*number),
                Evidence::Reviewed(review) => {
                    assessment.reviewed_by = Some(review.by.clone());
                    assessment.review = Some(review.clone());
                }
                Evidence::Reworked(rework) => assessment.rework = Some(rework.clone()),
                Evidence::Takt(seconds) => assessment.takt_s = Some(*seconds),
                Evidence::Slot { number, started_s } => {
                    (assessment.slot, assessment.started_s) = (Some(*number), Some(*started_s))
                }
                Evidence::ByHand(role) => assessment.by_hand.push(role.clone()),
                _ => {}
            }
        }
        assessment
    }
}

impl Assessment {
    /// Its grade, its try if it is a retest, and its reviewer, each in a few words.
    #[doc(hidden)]
    pub fn marks(&self) -> Vec<String> {
        let mut marks = Vec::from_iter(self.grade.iter().map(|grade| format!("grade {grade}")));
        marks.extend(
            self.try_number
                .filter(|&number| number > 1)
                .map(|number| format!("try {number}")),
        );
        marks.extend(
            self.reviewed_by
                .iter()
                .map(|by| format!("reviewed by {by}")),
        );
        marks
    }
}
