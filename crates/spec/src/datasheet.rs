//! A profile with the keys that [`Profile`] has no field for.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::Table;

use crate::document::{Mistake, decode_value};
use crate::formula::Computed;
use crate::profile::{
    Drawing, Grade, OwnStep, PanelKeys, Point, RailKeys, Retests, Rule, RuleKeys, Total,
};
use crate::{DecisionRule, Limit, Profile};

/// All that a profile file says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Datasheet {
    /// The keys that a [`Profile`] has a field for. Callers build it by literal, so it gains no field.
    pub profile: Profile,
    /// Every other key.
    pub addenda: Addenda,
}

/// The keys of a profile file that a [`Profile`] has no field for. A log keeps them beside its header.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Addenda {
    /// By plan, what it lists that is no [`Measurement`](crate::Measurement).
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) plans: IndexMap<String, Vec<String>>,
    /// By measurement, what stands under `[method.NAME]`. The measurement's own file decodes it.
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub(crate) method: Table,
    /// The outline, sub-pixels and depth under `[panel]`.
    pub(crate) panel: PanelKeys,
    /// `[points]`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) points: IndexMap<String, Vec<Point>>,
    /// `[patterns]`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) patterns: IndexMap<String, Drawing>,
    /// `[values]`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) values: IndexMap<String, Computed>,
    /// `[steps]`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) steps: IndexMap<String, OwnStep>,
    /// By plan, the steps that it lists before an optical measurement.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) early_steps: IndexMap<String, Vec<String>>,
    /// By rule, the keys that a [`Rule`] has no field for.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) rules: IndexMap<String, RuleKeys>,
    /// By rail, the keys that a [`Rail`](crate::profile::Rail) has no field for.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) rails: IndexMap<String, RailKeys>,
    /// By mode, which of `[patterns]` it shows. Its own `pattern` is then only a stand-in.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) mode_patterns: IndexMap<String, String>,
    /// `[totals]`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) totals: IndexMap<String, Total>,
    /// `[grades]`, the best first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) grades: Vec<Grade>,
    /// `[retests]`.
    #[serde(skip_serializing_if = "is_unlimited")]
    pub(crate) retests: Retests,
    /// The limits that state their unit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) stated: Vec<String>,
    /// `[decision]`.
    pub(crate) decision: DecisionRule,
    /// `reliability.failed-limits`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) failed_limits: Option<Limit>,
    /// Its own name, and then that of each profile that it extends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) lineage: Vec<String>,
    /// Which corrections of the analysis apply. A log keeps its edition, and so its result. It is 0 for a log of
    /// format 1, and for a bare [`Profile`].
    pub(crate) edition: u32,
}

fn is_unlimited(retests: &Retests) -> bool {
    !retests.binds()
}

/// The edition of a profile that is read from its file now. Raise it, once a release, with any change to an analysis
/// or a detector that could give a stored log another result.
pub(crate) const EDITION: u32 = 3;
/// From this edition on, flicker counts slow swings, gamma allows for black, and a short warm-up is on record.
pub(crate) const REVISED: u32 = 1;
/// From this edition on, nothing passes that no limit or rule has spoken to.
pub(crate) const STRICT: u32 = 2;
/// From this edition on, a meter's bound is never under the luminance that it sent.
const DIM_READINGS: u32 = 3;
/// From this edition on, a measurement that is not due sees no evidence, as it sees no observation.
pub(crate) const DUE_ONLY: u32 = 3;
/// From this edition on, an edge lies between two held levels, drift is no flicker, a dark module fails, and a rule
/// that counts nothing is about no defect.
pub(crate) const ACCOUNTED: u32 = 3;
/// The key under `[reliability]` that holds a stressed unit to all its limits.
pub(crate) const FAILED_LIMITS: &str = "failed-limits";

impl Datasheet {
    /// Joins the two parts again, as when they are read from a log.
    pub fn new(profile: Profile, addenda: Addenda) -> Self {
        Self { profile, addenda }
    }

    /// What a station keeps for this profile or, failing that, for the nearest one that it extends; with its key.
    pub fn pick<'a, T>(&self, by_profile: &'a IndexMap<String, T>) -> Option<(&'a String, &'a T)> {
        let exact = by_profile.get_key_value(&self.profile.name);
        let fold = |name: &str| name.trim().to_lowercase();
        exact.or_else(|| {
            let of = |name: &String| by_profile.iter().find(|(key, _)| fold(key) == fold(name));
            self.addenda.lineage.iter().find_map(of)
        })
    }

    /// The numbers that a unit is judged by, as text. Two sheets that give the same text have the same limits, though
    /// their methods may differ. Indexes hold its digest, so it never changes.
    pub fn limits_text(&self) -> String {
        let profile = &self.profile;
        let mut lines = Vec::new();
        for measurement in self.measures() {
            for (id, limit) in self.checks(measurement.name()) {
                if let Some(Limit {
                    min,
                    max,
                    above,
                    below,
                    class,
                    ..
                }) = limit.filter(Limit::binds)
                {
                    lines.push(format!("{id} {min:?} {max:?} {above:?} {below:?} {class}"));
                }
            }
        }
        for (id, rule) in &profile.defects {
            let bare = Rule {
                section: String::new(),
                note: None,
                ..rule.clone()
            };
            lines.push(format!(
                "{id} {}",
                toml::to_string(&bare).unwrap_or_default()
            ));
        }
        lines.push(toml::to_string(&self.addenda.decision).unwrap_or_default());
        let Addenda {
            values,
            rules,
            totals,
            points,
            patterns,
            ..
        } = &self.addenda;
        for table in [
            toml::to_string(values),
            toml::to_string(rules),
            toml::to_string(totals),
            toml::to_string(points),
            toml::to_string(patterns),
        ] {
            lines.extend(table.ok().filter(|text| !text.is_empty()));
        }
        lines.sort();
        lines.join("\n")
    }

    /// Whether its edition took a reading under a meter's range for that meter's floor, whatever it held.
    #[doc(hidden)]
    pub fn drops_dim_readings(&self) -> bool {
        self.addenda.edition < DIM_READINGS
    }

    /// Whether it is judged by today's analysis throughout, and not by that of the edition that some log has kept.
    #[doc(hidden)]
    pub fn is_of_current_edition(&self) -> bool {
        self.addenda.edition >= EDITION
    }

    /// The limit on how many of its other limits a stressed unit may fail, if there is one.
    pub fn failed_limits(&self) -> Option<&Limit> {
        self.addenda.failed_limits.as_ref()
    }

    /// The panel's outline, sub-pixels and depth.
    pub fn panel_keys(&self) -> &PanelKeys {
        &self.addenda.panel
    }

    /// The keys under `[method.NAME]`, or their defaults.
    pub fn method<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Mistake> {
        match self.addenda.method.get(name) {
            Some(keys) => decode_value(keys.clone(), &format!("method.{name}"), &[]),
            None => Ok(T::default()),
        }
    }
}

impl Addenda {
    /// Whether a plan lists the measurement, or it has keys.
    pub(crate) fn names(&self, measurement: &str) -> bool {
        self.method.contains_key(measurement)
            || self
                .plans
                .values()
                .flatten()
                .any(|name| name == measurement)
    }
}
