//! A profile's grades, as sheets to judge by.

use indexmap::IndexMap;

use super::{Grade, Retests};
use crate::{Datasheet, Limit};

fn named<T: Clone>(all: &IndexMap<String, T>, ids: Option<&toml::Value>) -> IndexMap<String, T> {
    let mut entries = all.clone();
    entries.retain(|id, _| ids.is_some_and(|ids| ids.get(id).is_some()));
    entries
}

impl Grade {
    /// `merged` is the profile with the grade's `tables` laid over it.
    pub(super) fn new(name: &str, tables: &toml::Table, merged: &Datasheet) -> Self {
        Self {
            name: name.to_owned(),
            limits: named(&merged.profile.limits, tables.get("limits")),
            defects: named(&merged.profile.defects, tables.get("defects")),
            rules: named(&merged.addenda.rules, tables.get("defects")),
            totals: named(&merged.addenda.totals, tables.get("totals")),
            stated: merged.addenda.stated.clone(),
        }
    }
}

/// Whether whatever meets `tight` meets `loose` too.
fn is_within(tight: Option<&Limit>, loose: &Limit) -> bool {
    let ends = |limit: &Limit| {
        (
            limit.lower().unwrap_or(f64::MIN),
            limit.upper().unwrap_or(f64::MAX),
        )
    };
    let (least, most) = ends(loose);
    tight
        .map(ends)
        .is_some_and(|(low, high)| low >= least && high <= most)
}

impl Datasheet {
    /// Its `[retests]`.
    #[doc(hidden)]
    pub fn retests(&self) -> &Retests {
        &self.addenda.retests
    }

    /// Each grade's name, the ids that it names, and the sheet that it judges by. The best comes first.
    #[doc(hidden)]
    pub fn grades(&self) -> impl Iterator<Item = (&str, Vec<&String>, Self)> {
        self.addenda.grades.iter().map(|grade| {
            let (mut sheet, own) = (self.clone(), grade.clone());
            sheet.addenda.grades.clear();
            sheet.profile.limits.extend(own.limits);
            sheet.profile.defects.extend(own.defects);
            sheet.addenda.rules.extend(own.rules);
            sheet.addenda.totals.extend(own.totals);
            sheet.addenda.stated = own.stated;
            (grade.name.as_str(), grade.ids().collect(), sheet)
        })
    }

    /// Each grade that takes every unit which a later one would, or that is looser than the profile.
    pub(super) fn doubts_of_grades(&self) -> Vec<String> {
        let (mut doubts, sheets) = (
            Vec::new(),
            Vec::from_iter(self.grades().map(|(.., sheet)| sheet)),
        );
        for (place, grade) in self.addenda.grades.iter().enumerate() {
            let name = &grade.name;
            for (id, limit) in &grade.limits {
                if self
                    .profile
                    .limits
                    .get(id)
                    .is_some_and(|own| !is_within(Some(limit), own))
                {
                    doubts.push(format!(
                        "grade {name} asks less of {id} than the profile does"
                    ));
                }
            }
            if grade.ids().next().is_none() {
                doubts.push(format!(
                    "grade {name} asks nothing, so every unit that passes meets it"
                ));
            }
            for (later, sheet) in self.addenda.grades.iter().zip(&sheets).skip(place + 1) {
                let is_met = |(id, limit)| is_within(sheet.profile.limits.get::<String>(id), limit);
                if grade.defects.is_empty()
                    && grade.totals.is_empty()
                    && grade.limits.iter().all(is_met)
                {
                    doubts.push(format!("no unit can get grade {}, since it meets {name} first; list the best grade first", later.name));
                }
            }
        }
        doubts
    }
}
