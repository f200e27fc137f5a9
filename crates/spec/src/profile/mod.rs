//! A module's datasheet as data. The comments on fields become the hints in an editor.

mod area;
mod grade;
mod grading;
mod lift;
mod load;
mod mistakes;
mod names;
mod naming;
mod own_step;
mod panel;
mod power;
mod rail_keys;
mod rule;
mod rule_keys;
mod slips;
mod units;
mod validate;
mod validate_power;
mod validate_rules;
mod validate_steps;
mod vet;
mod vet_rails;

pub use area::{Area, PanelKeys, Subpixels};
pub(crate) use grade::Grade;
#[doc(hidden)]
pub use grade::{FinalFailure, Retests};
use indexmap::IndexMap;
pub use load::BUILT_IN;
pub(crate) use load::find;
pub(crate) use names::{Drawing, Point};
pub(crate) use own_step::text_rule;
#[doc(hidden)]
pub use own_step::{OwnStep, Reported};
pub use panel::{Panel, Shape, Technology, Video};
pub use power::{Condition, INIT, Power, Rail, Switch, VIDEO};
#[doc(hidden)]
pub use rail_keys::RailKeys;
pub use rule::{Band, Outline, Rule, Sizes};
pub(crate) use rule_keys::{RuleKeys, Total};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use units::FOOT_LAMBERT;

use crate::{Class, Figure, Limit, Measurement, Pattern, Place, named_enum};

/// The newest version of profiles that this release reads.
pub const FORMAT: u32 = 1;

/// A module's datasheet: its rails, its limits and the plans that test them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// The version of this file format: 1.
    pub format: u32,
    /// What records call it.
    pub name: String,
    /// The module, in a few words.
    #[serde(default)]
    pub title: String,
    /// The document that the sections refer to.
    #[serde(default)]
    pub datasheet: String,
    /// Assumptions, printed in every record.
    #[serde(default)]
    pub notes: Vec<String>,
    /// A regular expression that the whole of every serial must match.
    pub serial_pattern: Option<String>,
    /// A pass nearer to a limit than this share of it (or of the window between two) is marked marginal.
    #[serde(default)]
    pub guard_band_percent: f64,
    /// Its size and its pixels.
    pub panel: Panel,
    /// The signal that it takes.
    pub video: Video,
    /// Those under which the datasheet's limits hold.
    #[serde(default)]
    pub conditions: Conditions,
    /// How the datasheet defines its measurements.
    #[serde(default)]
    pub method: Method,
    /// Its supply rails, by name.
    pub rails: IndexMap<String, Rail>,
    /// The order and the delays in which it is switched.
    pub power: Power,
    /// By check id.
    #[serde(default)]
    pub limits: IndexMap<String, Limit>,
    /// Rules for what a camera finds, by check id.
    #[serde(default)]
    pub defects: IndexMap<String, Rule>,
    /// The model of what can be seen through a filter.
    #[serde(default)]
    pub visibility: crate::visibility::Visibility,
    /// Display modes whose power is measured, as the check `power-NAME`.
    #[serde(default)]
    pub modes: IndexMap<String, Mode>,
    /// What needs a person, by check id.
    #[serde(default)]
    pub checklist: IndexMap<String, Item>,
    /// Limits for `nitpick compare`, between records before and after a stress test.
    #[serde(default)]
    pub reliability: IndexMap<String, Limit>,
    /// How lots are sampled and accepted.
    #[serde(default)]
    pub sampling: crate::sampling::Sampling,
    /// Clauses that nothing here checks, each with the reason.
    #[serde(default)]
    pub not_covered: IndexMap<String, String>,
    /// What a run measures, by the plan's name.
    pub plans: IndexMap<String, Plan>,
}

/// The conditions under which a datasheet's limits hold.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Conditions {
    /// The lowest and the highest room temperature.
    pub temperature_c: Option<[f64; 2]>,
    /// The lowest and the highest relative humidity.
    pub humidity_percent: Option<[f64; 2]>,
    /// How long the module must have been lit.
    pub warm_up_min: Option<f64>,
    /// The meter that the datasheet names.
    pub meter: String,
    /// In cd/m². An imported reading under this is only a bound.
    pub meter_floor: Option<f64>,
    /// Where the datasheet says this.
    pub section: String,
    /// An assumption, printed in every record.
    pub note: Option<String>,
}

named_enum! {
    /// Where a quantity is taken.
    #[derive(Default)]
    pub enum Over {
        /// At the centre.
        #[default]
        Centre = "centre",
        /// As the mean of the points.
        Mean = "mean",
    }
}

/// How the datasheet defines its measurements.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Method {
    /// Shares of the width and height, row by row from the top left. The default is 9, at 1/6, 1/2 and 5/6.
    pub points: Vec<[f64; 2]>,
    /// Where luminance is taken.
    pub luminance: Over,
    /// Where white and black are taken for contrast.
    pub contrast: Over,
    /// The greys that gamma is fitted to.
    pub gamma_levels: Vec<u8>,
    /// Which convention the check `flicker` is in.
    pub flicker: Convention,
    /// `dot-inversion`, `line-inversion`, `column-inversion`, or a grey.
    #[schemars(with = "String")]
    pub flicker_pattern: Pattern,
    /// The rail that is tuned for least flicker, between its `min_v` and `max_v`.
    pub vcom_rail: Option<String>,
    /// The viewing angle is where contrast falls to this.
    pub viewing_contrast: f64,
    /// How long the white box stays up, and how long grey is up after it before it is read.
    pub afterimage_s: [f64; 2],
    /// Of the bare backlight, in cd/m², for transmittance. Without it the operator is asked.
    pub backlight_luminance: Option<f64>,
    /// An assumption, printed in every record.
    pub note: Option<String>,
}

named_enum! {
    /// How flicker is put into decibels.
    pub enum Convention {
        /// By the strongest line's RMS.
        Jeita = "jeita",
        /// By its peak, which is 3.01 dB more.
        Vesa = "vesa",
    }
}

/// A display mode whose power is measured.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mode {
    /// What is shown meanwhile.
    #[schemars(with = "String")]
    pub pattern: Pattern,
    /// The station's board command is told the mode's name to enter it, and `normal` to leave it.
    #[serde(default)]
    pub commanded: bool,
}

/// Something that a person judges.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Item {
    /// What a good module is like.
    pub text: String,
    /// How a failure counts against a lot.
    pub class: Class,
    /// Where the datasheet says this.
    #[serde(default)]
    pub section: String,
}

impl Default for Method {
    fn default() -> Self {
        let sixths = [1.0 / 6.0, 0.5, 5.0 / 6.0];
        Self {
            points: sixths
                .into_iter()
                .flat_map(|y| sixths.map(|x| [x, y]))
                .collect(),
            luminance: Over::Centre,
            contrast: Over::Centre,
            gamma_levels: vec![32, 64, 96, 128, 160, 192, 224, 255],
            flicker: Convention::Jeita,
            flicker_pattern: Pattern::Figure(Figure::DotInversion),
            vcom_rail: None,
            viewing_contrast: 10.0,
            afterimage_s: [10.0, 2.0],
            backlight_luminance: None,
            note: None,
        }
    }
}

named_enum! {
    /// How long a plan warms the module up.
    pub enum Warming {
        /// The datasheet's time or, where it gives none, until stable.
        Datasheet = "datasheet",
        /// Until white drifts less than `stable_percent` a second, for at most `warm_up_s`.
        Stable = "stable",
        /// For `warm_up_s`.
        Fixed = "fixed",
    }
}

/// One way of testing a module.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    /// What it measures.
    pub measure: Vec<Measurement>,
    /// How it warms the module up.
    pub warm_up: Warming,
    /// The fixed time, or the longest wait for a stable reading.
    #[serde(default = "default_warm_up_s")]
    pub warm_up_s: f64,
    /// The drift in a second under which white is stable.
    #[serde(default = "default_stable_percent")]
    pub stable_percent: f64,
}

fn default_warm_up_s() -> f64 {
    30.0
}

fn default_stable_percent() -> f64 {
    0.2
}

impl Profile {
    /// The plan of this name, or why there is none.
    pub fn plan(&self, name: &str) -> Result<&Plan, String> {
        self.plans.get(name).ok_or_else(|| {
            format!(
                "{} has no plan `{name}`; {}",
                self.name,
                crate::text::suggest(name, self.plans.keys())
            )
        })
    }

    /// The points of `method.points`.
    pub fn points(&self) -> Vec<Place> {
        self.method
            .points
            .iter()
            .map(|&[x, y]| Place::new(x, y))
            .collect()
    }

    /// A point by its number from 1, or the centre by name.
    pub fn point(&self, name: &str) -> Result<Place, String> {
        let number = name
            .to_lowercase()
            .trim_start_matches("point")
            .trim_start_matches(['p', '#', ' '])
            .parse::<f64>()
            .ok();
        let numbered = number
            .filter(|n| n.fract() == 0.0 && *n >= 1.0)
            .and_then(|n| self.points().get(n as usize - 1).copied());
        let is_centre = ["center", "centre", "c"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(name));
        let count = self.method.points.len();
        numbered
            .or(is_centre.then_some(Place::CENTRE))
            .ok_or_else(|| {
                format!(
                    "`{name}` is not a point of {}; use 1 to {count}, or center",
                    self.name
                )
            })
    }

    /// A place as a person would say it.
    pub fn name_of(&self, place: Place) -> String {
        let upright = Place {
            tilt: [0.0; 2],
            ..place
        };
        let spot = match self.points().iter().position(|point| point.is(upright)) {
            Some(index) => format!("point {}", index + 1),
            None => format!(
                "{:.1}, {:.1} mm",
                place.x * self.panel.width_mm,
                place.y * self.panel.height_mm
            ),
        };
        match place.tilt {
            [0.0, 0.0] => spot,
            [right, 0.0] => format!(
                "{spot}, from {:.1}° {}",
                right.abs(),
                if right > 0.0 { "right" } else { "left" }
            ),
            [_, up] => format!(
                "{spot}, from {:.1}° {}",
                up.abs(),
                if up > 0.0 { "above" } else { "below" }
            ),
        }
    }

    pub(crate) fn places(&self, over: Over) -> Vec<Place> {
        if over == Over::Mean {
            self.points()
        } else {
            vec![Place::CENTRE]
        }
    }

    /// The datasheet's typical value of a check or, failing that, a limit of it.
    pub fn nominal(&self, id: &str) -> Option<f64> {
        self.limits
            .get(id)
            .and_then(|limit| limit.typical.or(limit.lower()).or(limit.upper()))
    }

    /// The notes that hold whatever is measured.
    pub fn assumptions(&self) -> Vec<String> {
        let fixed = [
            ("conditions", &self.conditions.note),
            ("method", &self.method.note),
            ("power", &self.power.note),
        ];
        let rails = self
            .rails
            .iter()
            .map(|(name, rail)| (name.as_str(), &rail.note));
        let noted = fixed
            .into_iter()
            .chain(rails)
            .filter_map(|(name, note)| Some(format!("{name}: {}", note.as_ref()?)));
        let is_modelled = self
            .defects
            .values()
            .any(|rule| rule.visible_through_percent.is_some());
        let model = format!(
            "Visibility through a filter is a model, with its factor at {}.",
            self.visibility.factor
        );
        self.notes
            .iter()
            .cloned()
            .chain(noted)
            .chain(is_modelled.then_some(model))
            .collect()
    }
}
