//! Finds measurements by name, for plans, schemas and lists of clauses.

use super::computed::Values;
use super::list::MEASURED;
use std::borrow::Cow;

use indexmap::IndexMap;
use schemars::{Schema, SchemaGenerator};

use super::{COMPUTED, Measure, OWN_STEPS, Seen};
use crate::profile::OwnStep;
use crate::{Datasheet, Limit, Measurement, Pattern, Picture, Place};

/// The name of everything that a plan can list, in the order of a record's checks.
pub fn measurements() -> impl Iterator<Item = &'static str> {
    every().map(|measure| measure.name())
}

/// Computed values stand after the optical ones, and before the defects.
pub(crate) fn every() -> impl Iterator<Item = &'static dyn Measure> {
    MEASURED.iter().flat_map(|&measure| {
        let computed =
            (measure.name() == Measurement::Defects.name()).then_some(&Values as &dyn Measure);
        computed.into_iter().chain([measure])
    })
}

fn find(name: &str) -> Option<&'static dyn Measure> {
    every().find(|measure| measure.name() == name)
}

impl Datasheet {
    /// What the plan of this name measures.
    pub fn planned(&self, plan: &str) -> Vec<&'static str> {
        let mut names = Vec::new();
        if let Some(plan) = self.profile.plans.get(plan) {
            names.extend(plan.measure.iter().map(|measurement| measurement.name()));
        }
        for name in self.addenda.plans.get(plan).into_iter().flatten() {
            let name = if self.addenda.steps.contains_key(name) {
                OWN_STEPS
            } else {
                name
            };
            if let Some(measure) = find(name)
                && (name != OWN_STEPS || !names.contains(&OWN_STEPS))
            {
                names.push(measure.name());
            }
        }
        for (_, computed) in self
            .addenda
            .values
            .iter()
            .filter(|(id, _)| !self.leaves_out(plan, id))
        {
            for name in computed.builds_on(self).into_iter().chain([COMPUTED]) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names
    }

    /// Whether the plan lists `name`, or lists `all` of its kind.
    fn lists(&self, plan: &str, name: &str, all: &str) -> bool {
        let mut listed = self.addenda.plans.get(plan).into_iter().flatten();
        listed.any(|listed| listed == name || listed == all)
    }

    /// Whether `id` is a computed value, or a value of an own step, that the plan does not take.
    pub(crate) fn leaves_out(&self, plan: &str, id: &str) -> bool {
        match self.step_of(id) {
            Some((step, _)) => !self.runs_step(plan, step),
            None => self.addenda.values.contains_key(id) && !self.lists(plan, id, COMPUTED),
        }
    }

    /// A plan runs the steps that it lists, and those whose numbers its computed values need.
    fn runs_step(&self, plan: &str, step: &str) -> bool {
        let numbers = &self.addenda.steps[step].numbers;
        let mut computed = self.addenda.values.iter();
        self.lists(plan, step, OWN_STEPS)
            || computed.any(|(id, value)| {
                self.lists(plan, id, COMPUTED) && numbers.iter().any(|number| value.uses(number))
            })
    }

    /// The steps of the user's own, by name.
    #[doc(hidden)]
    pub fn own_steps(&self) -> &IndexMap<String, OwnStep> {
        &self.addenda.steps
    }

    /// The own step that reports the value of this name.
    #[doc(hidden)]
    pub fn step_of(&self, id: &str) -> Option<(&String, &OwnStep)> {
        let mut steps = self.addenda.steps.iter();
        steps.find(|(_, step)| step.values().any(|value| value == id))
    }

    /// The own steps that a plan runs, in its order, each with whether it comes before the optical readings.
    #[doc(hidden)]
    pub fn steps_of_plan(&self, plan: &str) -> Vec<(&str, bool)> {
        let listed = self.addenda.plans.get(plan).into_iter().flatten();
        let early = self.addenda.early_steps.get(plan);
        let mut steps = Vec::new();
        for name in listed.chain(self.addenda.steps.keys()) {
            let entry = (
                name.as_str(),
                early.is_some_and(|early| early.contains(name)),
            );
            if self.addenda.steps.contains_key(name)
                && self.runs_step(plan, name)
                && !steps.contains(&entry)
            {
                steps.push(entry);
            }
        }
        steps
    }

    /// The sheet with only those computed values and own steps that the plan takes.
    pub fn for_plan(&self, plan: &str) -> Cow<'_, Self> {
        let mut sheet = Cow::Borrowed(self);
        for id in self
            .addenda
            .values
            .keys()
            .filter(|id| self.leaves_out(plan, id))
        {
            sheet.to_mut().addenda.values.shift_remove(id);
        }
        for step in self
            .addenda
            .steps
            .keys()
            .filter(|step| !self.runs_step(plan, step))
        {
            sheet.to_mut().addenda.steps.shift_remove(step);
        }
        sheet
    }

    /// The readings of boxes and chequerboards that the measurement of this name needs.
    pub fn pictures(&self, measurement: &str) -> Vec<(Picture, Place)> {
        find(measurement).map_or(Vec::new(), |measure| measure.pictures(self))
    }

    /// The plain meter readings that the measurement of this name needs.
    pub fn readings(&self, measurement: &str) -> Vec<(Pattern, Place)> {
        find(measurement).map_or(Vec::new(), |measure| measure.readings(self))
    }

    /// The ids of the checks that the measurement of this name can give, each with the limit that applies.
    pub fn checks(&self, measurement: &str) -> Vec<(String, Option<Limit>)> {
        let mut checks = Vec::new();
        if let Some(measure) = find(measurement) {
            for value in measure.values(&Seen::nothing(self)) {
                let limit = value.limit.or(self.profile.limits.get(&value.id).cloned());
                checks.push((value.id, limit));
            }
        }
        checks
    }

    /// The schema of the keys under each `[method.NAME]`, by that name.
    pub fn method_schemas(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
        let mut schemas = Vec::new();
        for measure in every() {
            if let Some(schema) = measure.schema(generator) {
                schemas.push((measure.name(), schema));
            }
        }
        schemas
    }

    /// One that is no [`Measurement`] takes part only where the sheet names it. A profile may have given its id to a
    /// defect rule or to an item of the checklist, and a log must keep its result.
    pub(crate) fn measures(&self) -> impl Iterator<Item = &'static dyn Measure> {
        every().filter(|measure| {
            let name = measure.name();
            Measurement::ALL
                .iter()
                .any(|released| released.name() == name)
                || self.addenda.names(name)
                || name == COMPUTED
                || name == OWN_STEPS
                || self.profile.limits.keys().any(|id| id.starts_with(name))
        })
    }

    /// The ids that `[limits]` may name, each with its unit.
    pub(crate) fn limit_units(&self) -> IndexMap<String, String> {
        self.units_of(self.measures())
    }

    pub(crate) fn units_of(
        &self,
        measures: impl Iterator<Item = &'static dyn Measure>,
    ) -> IndexMap<String, String> {
        let values = measures.flat_map(|measure| measure.values(&Seen::nothing(self)));
        values
            .filter(|value| value.limit.is_none())
            .map(|value| (value.id, value.unit.into_owned()))
            .collect()
    }
}
