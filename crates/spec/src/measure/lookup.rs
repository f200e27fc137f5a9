//! Finds measurements by name, for plans, schemas and lists of clauses.

use schemars::{Schema, SchemaGenerator};

use super::{ALL, Measure, Seen};
use crate::{Datasheet, Limit, Measurement, Pattern, Place, Profile};

/// The name of everything that a plan can list, in the order of a record's checks.
pub fn measurements() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|measure| measure.name())
}

fn find(name: &str) -> Option<&'static dyn Measure> {
    ALL.iter().copied().find(|measure| measure.name() == name)
}

impl Datasheet {
    /// What the plan of this name measures.
    pub fn planned(&self, plan: &str) -> Vec<&'static str> {
        let mut names = Vec::new();
        if let Some(plan) = self.profile.plans.get(plan) {
            names.extend(plan.measure.iter().map(|measurement| measurement.name()));
        }
        for name in self.addenda.plans.get(plan).into_iter().flatten() {
            names.extend(find(name).map(|measure| measure.name()));
        }
        names
    }

    /// The plain meter readings that the measurement of this name needs.
    pub fn readings(&self, measurement: &str) -> Vec<(Pattern, Place)> {
        find(measurement).map_or(Vec::new(), |measure| measure.readings(self))
    }

    /// The ids of the checks that the measurement of this name can give, each with the limit that applies.
    pub fn checks(&self, measurement: &str) -> Vec<(String, Option<Limit>)> {
        let mut checks = Vec::new();
        if let Some(measure) = find(measurement) {
            for value in measure.values(&Seen::new(self, &[], &[])) {
                let limit = value.limit.or(self.profile.limits.get(&value.id).cloned());
                checks.push((value.id, limit));
            }
        }
        checks
    }

    /// The schema of each newer measurement's keys, by its name under `[method]`.
    pub fn method_schemas(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
        let mut schemas = Vec::new();
        for measure in ALL {
            if let Some(schema) = measure.schema(generator) {
                schemas.push((measure.name(), schema));
            }
        }
        schemas
    }

    /// A newer measurement takes part only where the sheet names it. An older profile may have given its id to a
    /// defect rule or to an item of the checklist, and an older log must keep its result.
    pub(crate) fn measures(&self) -> impl Iterator<Item = &'static dyn Measure> {
        ALL.iter().copied().filter(|measure| {
            let name = measure.name();
            name.parse::<Measurement>().is_ok()
                || self.addenda.names(name)
                || self.profile.limits.keys().any(|id| id.starts_with(name))
        })
    }

    /// The ids that `[limits]` may name for these measurements.
    pub(crate) fn limit_ids(
        &self,
        measures: impl Iterator<Item = &'static dyn Measure>,
    ) -> Vec<String> {
        let values = measures.flat_map(|measure| measure.values(&Seen::new(self, &[], &[])));
        values
            .filter(|value| value.limit.is_none())
            .map(|value| value.id)
            .collect()
    }
}

impl Measurement {
    /// As [`Datasheet::readings`].
    pub fn readings(self, profile: &Profile) -> Vec<(Pattern, Place)> {
        Datasheet::from(profile.clone()).readings(self.name())
    }

    /// As [`Datasheet::checks`].
    pub fn checks(self, profile: &Profile) -> Vec<(String, Option<Limit>)> {
        Datasheet::from(profile.clone()).checks(self.name())
    }
}
