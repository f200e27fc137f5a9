//! A profile as a person would hold it against the datasheet.

use indexmap::IndexSet;
use serde::Serialize;

use crate::check::{Guard, check};
use crate::meaning::meaning;
use crate::measure::{COMPUTED, Missing, Seen, Value};
use crate::profile::Rule;
use crate::text::figure;
use crate::{Datasheet, Limit, Measurement, Picture, Place, Profile};

/// One thing that a datasheet asks.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Clause {
    /// The id of its check.
    pub id: String,
    /// `measured`, `operator-checked` or `not-covered`.
    pub coverage: &'static str,
    /// The plans that check it.
    pub plans: Vec<String>,
    /// The section, or why it is not covered.
    pub source: String,
    /// What passes, with its unit.
    pub limit: String,
    /// What the value is. For a defect rule, a line for each of its parts.
    pub meaning: Vec<String>,
    /// What is on the module.
    pub pattern: String,
    /// Where it is read.
    pub points: String,
}

fn limit_text(limit: &Limit, unit: &str) -> String {
    let bare = check(
        &Value::exact("", "", Err(Missing::Absent)),
        Some(limit),
        Guard::default(),
    );
    let text = format!("{} {unit}", bare.limit_text())
        .trim_end()
        .to_owned();
    match limit.typical {
        Some(typical) if limit.binds() => format!("{text}, typ. {}", figure(typical)),
        _ => text,
    }
}

/// Each once, and a long run by its ends.
fn listed(names: IndexSet<String>) -> String {
    const MOST_LISTED: usize = 5;
    let names = Vec::from_iter(names);
    match &names[..] {
        [first, .., last] if names.len() > MOST_LISTED => {
            format!("{} from {first} to {last}", names.len())
        }
        _ => names.join(", "),
    }
}

fn points_text(profile: &Profile, readings: &[(Picture, Place)]) -> String {
    let points = profile.points();
    let is_read = |point: &Place| readings.iter().any(|(_, place)| place.is(*point));
    let mut names = IndexSet::new();
    for (_, place) in readings {
        names.insert(match points.iter().position(|point| point.is(*place)) {
            Some(index) => (index + 1).to_string(),
            None => format!("({})", profile.name_of(*place)),
        });
    }
    if names.len() == 1 && is_read(&Place::CENTRE) {
        "centre".to_owned()
    } else if names.len() == points.len() && points.iter().all(is_read) {
        format!("all {}", points.len())
    } else {
        listed(names)
    }
}

impl Datasheet {
    /// Every limit, rule and item, and then what the profile says that nothing covers.
    pub fn clauses(&self) -> Vec<Clause> {
        let profile = &self.profile;
        let mut clauses = Vec::new();
        for measure in self.measures() {
            for value in measure.values(&Seen::nothing(self)) {
                let limit = value.limit.as_ref().or(profile.limits.get(&value.id));
                let Some(limit) = limit.filter(|limit| limit.binds() || limit.typical.is_some())
                else {
                    continue;
                };
                let mut plans = Vec::from_iter(profile.plans.keys().cloned());
                plans.retain(|plan| {
                    self.planned(plan).contains(&measure.name())
                        && !self.leaves_out(plan, &value.id)
                });
                let what = if [COMPUTED, crate::OWN_STEPS].contains(&measure.name()) {
                    &value.id
                } else {
                    measure.name()
                };
                let (coverage, source) = if plans.is_empty() {
                    ("not-covered", format!("no plan measures {what}"))
                } else if what == Measurement::Checklist.name() {
                    ("operator-checked", limit.section.clone())
                } else {
                    ("measured", limit.section.clone())
                };
                let readings = measure.basis(self, &value.id);
                clauses.push(Clause {
                    coverage,
                    plans,
                    source,
                    limit: limit_text(limit, &value.unit),
                    meaning: self.meaning_of(&value.id),
                    pattern: listed(
                        readings
                            .iter()
                            .map(|(picture, _)| picture.to_string())
                            .collect(),
                    ),
                    points: points_text(profile, &readings),
                    id: value.id,
                });
            }
        }
        let compared = profile
            .reliability
            .iter()
            .map(|(id, limit)| (id.as_str(), limit));
        for (id, limit) in
            compared.chain(self.failed_limits().map(|limit| ("failed-limits", limit)))
        {
            clauses.push(Clause {
                id: id.to_owned(),
                coverage: "measured",
                plans: vec!["compare".to_owned()],
                source: limit.section.clone(),
                limit: limit_text(limit, ""),
                ..Clause::default()
            });
        }
        for (id, why) in &profile.not_covered {
            clauses.push(Clause {
                id: id.clone(),
                coverage: "not-covered",
                source: why.clone(),
                ..Clause::default()
            });
        }
        clauses
    }

    fn meaning_of(&self, id: &str) -> Vec<String> {
        if let Some(rule) = self.profile.defects.get(id) {
            self.rule_lines(id, rule)
        } else if let Some(total) = self.addenda.totals.get(id) {
            vec![format!("all that {} count", total.of.join(" and "))]
        } else if let Some(item) = self.profile.checklist.get(id) {
            vec![item.text.clone()]
        } else if let Some((name, step)) = self.step_of(id) {
            let rule = step
                .patterns
                .get(id)
                .map(|pattern| format!("must match {pattern}"));
            Vec::from_iter(
                [format!("reported by the step {name}")]
                    .into_iter()
                    .chain(rule),
            )
        } else if let Some(computed) = self.addenda.values.get(id) {
            vec![computed.formula.text.clone()]
        } else {
            Vec::from_iter(meaning(id).map(|meaning| meaning.text.to_owned()))
        }
    }

    fn rule_lines(&self, id: &str, rule: &Rule) -> Vec<String> {
        let keys = self.rule_keys(id);
        let own = keys.own_kinds.iter().map(String::as_str);
        let kinds = Vec::from_iter(own.chain(rule.of.iter().map(|kind| kind.name()))).join(", ");
        let mut lines = vec![
            rule.shape
                .map_or(kinds.clone(), |shape| format!("{shape}: {kinds}")),
        ];
        for (row, band) in rule.sizes.iter().enumerate() {
            let allowed = match (band.max, keys.judge_of(row)) {
                (Some(most), _) => format!("at most {most}"),
                (None, Some(judge)) => format!("judged as {judge}"),
                (None, None) => "ignored".to_owned(),
            };
            lines.push(format!(
                "{} mm: {allowed}",
                band.when.text.trim_end_matches("mm").trim_end()
            ));
        }
        lines.extend(
            rule.is_closed()
                .then(|| "larger than these: none".to_owned()),
        );
        lines.extend(
            rule.max_adjacent
                .map(|most| format!("touching pairs: at most {most}")),
        );
        lines.extend(
            keys.max_longer
                .map(|most| format!("groups of three or more: at most {most}")),
        );
        lines.extend(
            rule.spacing_min_mm
                .map(|mm| format!("at least {mm} mm apart")),
        );
        lines.extend(
            rule.spacing_above_mm
                .map(|mm| format!("over {mm} mm apart")),
        );
        for spacing in &keys.spacing_by_size {
            lines.push(format!(
                "{}: at least {} mm apart",
                spacing.when.text, spacing.min_mm
            ));
        }
        lines.extend(keys.density.map(|density| {
            format!(
                "at most {} in any circle of {} mm",
                density.max, density.diameter_mm
            )
        }));
        lines.extend(
            rule.visible_through_percent
                .map(|percent| format!("only if seen through a filter that passes {percent} %")),
        );
        lines.extend(rule.inside.map(|zone| format!("only inside {zone:?}")));
        lines.extend(rule.outside.map(|zone| format!("only outside {zone:?}")));
        lines.extend(keys.inside_mm.map(|zone| format!("only inside {zone}")));
        lines.extend(keys.outside_mm.map(|zone| format!("only outside {zone}")));
        if !keys.on.is_empty() {
            lines.push(format!("only what can show on {}", keys.on.join(" or ")));
        }
        lines
    }
}
