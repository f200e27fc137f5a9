//! Takes the keys of the addenda out of a profile's table, so that the rest decodes as a `Profile`.

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::names::{Drawing, Length, Point, rescale};
use super::rule_keys::{HANDS_OVER, Handover, RuleKeys, Total};
use super::{OwnStep, Panel, PanelKeys, RailKeys, Retests, units};
use crate::datasheet::{EDITION, FAILED_LIMITS};
use crate::document::{Mistake, decode_value, require};
use crate::formula::Computed;
use crate::measure;
use crate::{Addenda, Datasheet, DecisionRule, Measurement, measurements};

/// Words that were taken out, each after the key that it may stand under, so that a misspelt one is recognised.
pub(super) type Lifted = Vec<(&'static str, String)>;

/// A step of the user's own need not come before these, wherever a plan lists it.
const NOT_OPTICAL: [&str; 6] = [
    "rails",
    "power",
    "ambient",
    "checklist",
    measure::COMPUTED,
    measure::OWN_STEPS,
];

struct Lifter<'a> {
    table: &'a mut Table,
    lifted: Lifted,
}

fn fields<T: JsonSchema>() -> Vec<String> {
    let schema = T::json_schema(&mut SchemaGenerator::default());
    let properties = schema.get("properties").and_then(|keys| keys.as_object());
    properties
        .into_iter()
        .flat_map(|keys| keys.keys().cloned())
        .collect()
}

fn split_off<T: DeserializeOwned>(
    from: Option<&mut Value>,
    key: &str,
    fields: &[String],
) -> Result<T, Mistake> {
    let mut own = Table::new();
    if let Some(Value::Table(from)) = from {
        for field in fields {
            own.extend(from.remove_entry(field));
        }
    }
    decode_value(Value::Table(own), key, &[])
}

impl Lifter<'_> {
    fn note(&mut self, under: &'static str, words: impl IntoIterator<Item = impl ToString>) {
        self.lifted
            .extend(words.into_iter().map(|word| (under, word.to_string())));
    }

    fn whole<T: DeserializeOwned + Default>(&mut self, name: &str) -> Result<T, Mistake> {
        self.note("", [name]);
        self.table
            .remove(name)
            .map_or(Ok(T::default()), |keys| decode_value(keys, name, &[]))
    }

    /// The entries of a table, if there is one.
    fn entries(&mut self, name: &str) -> impl Iterator<Item = (&String, &mut Value)> {
        self.table
            .get_mut(name)
            .and_then(Value::as_table_mut)
            .into_iter()
            .flatten()
    }

    fn panel(&mut self) -> Result<PanelKeys, Mistake> {
        let fields = fields::<PanelKeys>();
        self.note("panel", &fields);
        let keys: PanelKeys = split_off(self.table.get_mut("panel"), "panel", &fields)?;
        for name in ["method", "modes"] {
            if let Some(value) = self.table.get_mut(name).filter(|_| keys.bits.is_some()) {
                rescale(value, name, keys.top_level())?;
            }
        }
        Ok(keys)
    }

    /// Lengths in `method.points` become shares.
    fn points(&mut self) -> Result<(), Mistake> {
        let Some(Ok(panel)) = self
            .table
            .get("panel")
            .map(|panel| panel.clone().try_into::<Panel>())
        else {
            return Ok(());
        };
        let Some(Value::Array(points)) = self
            .table
            .get_mut("method")
            .and_then(|method| method.get_mut("points"))
        else {
            return Ok(());
        };
        for (index, point) in points.iter_mut().enumerate() {
            for (axis, length) in point
                .as_array_mut()
                .into_iter()
                .flatten()
                .take(2)
                .enumerate()
            {
                if let Value::String(text) = length {
                    let share = Length::Text(text.clone()).share(&panel, axis);
                    *length = Value::Float(share.map_err(|cause| Mistake {
                        key: format!("method.points.{index}"),
                        cause,
                        cure: "give a share from 0 to 1, or a length with its unit".to_owned(),
                    })?);
                }
            }
        }
        Ok(())
    }

    fn rules(&mut self) -> Result<IndexMap<String, RuleKeys>, Mistake> {
        let fields = fields::<RuleKeys>();
        self.note("defects.*", &fields);
        self.note("defects.*.sizes.*", [HANDS_OVER]);
        let own = self
            .table
            .get("method")
            .and_then(|method| method.get("defects")?.get("kinds")?.as_array());
        let own = own.cloned().unwrap_or_default();
        let mut rules = IndexMap::new();
        for (id, rule) in self.entries("defects") {
            let mut keys: RuleKeys = split_off(Some(rule), &format!("defects.{id}"), &fields)?;
            if let Some(Value::Array(kinds)) = rule.get_mut("of") {
                let typed = kinds.extract_if(.., |kind| own.contains(kind));
                keys.own_kinds = typed.filter_map(|kind| kind.try_into().ok()).collect();
            }
            let rows = rule.get_mut("sizes").and_then(Value::as_array_mut);
            for (row, band) in rows.into_iter().flatten().enumerate() {
                if let Some(rule) = band.as_table_mut().and_then(|band| band.remove(HANDS_OVER)) {
                    let rule =
                        decode_value(rule, &format!("defects.{id}.sizes.{row}.{HANDS_OVER}"), &[])?;
                    keys.handovers.push(Handover { row, rule });
                }
            }
            if keys != RuleKeys::default() {
                rules.insert(id.clone(), keys);
            }
        }
        Ok(rules)
    }

    fn rails(&mut self) -> Result<IndexMap<String, RailKeys>, Mistake> {
        let fields = fields::<RailKeys>();
        self.note("rails.*", &fields);
        let mut rails = IndexMap::new();
        for (name, rail) in self.entries("rails") {
            let keys: RailKeys = split_off(Some(rail), &format!("rails.{name}"), &fields)?;
            if keys != RailKeys::default() {
                rails.insert(name.clone(), keys);
            }
        }
        Ok(rails)
    }

    /// Black stands in for each of `[patterns]` that a mode names. Call it before those are lifted.
    fn mode_patterns(&mut self) -> IndexMap<String, String> {
        let known = self
            .table
            .get("patterns")
            .and_then(Value::as_table)
            .cloned()
            .unwrap_or_default();
        let mut named = IndexMap::new();
        for (mode, keys) in self.entries("modes") {
            if let Some(Value::String(name)) = keys.get_mut("pattern")
                && known.contains_key(name)
            {
                named.insert(mode.clone(), std::mem::replace(name, "black".to_owned()));
            }
        }
        named
    }

    fn methods(&mut self) -> Result<Table, Mistake> {
        let with_keys = measure::every().filter(|measure| measure.has_keys());
        let names: Vec<String> = with_keys.map(|measure| measure.name().to_owned()).collect();
        self.note("method", &names);
        split_off(self.table.get_mut("method"), "method", &names)
    }

    /// Call it before [`Self::plans`], which loses the order.
    fn early_steps(
        &mut self,
        steps: &IndexMap<String, OwnStep>,
    ) -> Result<IndexMap<String, Vec<String>>, Mistake> {
        let is_optical =
            |name: &str| measurements().any(|known| known == name) && !NOT_OPTICAL.contains(&name);
        let mut early = IndexMap::<_, Vec<_>>::new();
        for (plan, keys) in self.entries("plans") {
            let listed = keys.get("measure").and_then(Value::as_array);
            let names = Vec::from_iter(listed.into_iter().flatten().filter_map(Value::as_str));
            let last_optical = names.iter().rposition(|name| is_optical(name)).unwrap_or(0);
            for (place, &name) in names[..last_optical].iter().enumerate() {
                let Some(step) = steps.get(name) else {
                    continue;
                };
                require(
                    !step.only_if_passing || !names[..place].iter().any(|name| is_optical(name)),
                    &format!("plans.{plan}.measure"),
                    format!(
                        "`{name}` is only for passing units, and would run before the measurements that are listed ahead of it"
                    ),
                    "list it before all optical measurements, or after them all",
                )?;
                early.entry(plan.clone()).or_default().push(name.to_owned());
            }
        }
        Ok(early)
    }

    /// `own` are the names of the profile's computed values and steps, which a plan lists as it does measurements.
    fn plans(&mut self, own: Vec<&str>) -> IndexMap<String, Vec<String>> {
        let mut by_name = own;
        by_name.extend(
            measurements()
                .filter(|name| name.parse::<Measurement>().is_err())
                .map(|name| -> &str { name }),
        );
        self.note("plans.*.measure", &by_name);
        let mut plans = IndexMap::<_, Vec<_>>::new();
        for (plan, keys) in self.entries("plans") {
            let Some(Value::Array(listed)) = keys.get_mut("measure") else {
                continue;
            };
            for item in listed.extract_if(.., |item| {
                item.as_str().is_some_and(|name| by_name.contains(&name))
            }) {
                plans
                    .entry(plan.clone())
                    .or_default()
                    .extend(item.as_str().map(str::to_owned));
            }
        }
        plans
    }
}

pub(super) fn lift(table: &mut Table) -> Result<(Addenda, Lifted), Mistake> {
    let mut lifter = Lifter {
        table,
        lifted: Vec::new(),
    };
    let mut addenda = Addenda {
        edition: EDITION,
        mode_patterns: lifter.mode_patterns(),
        rails: lifter.rails()?,
        panel: lifter.panel()?,
        decision: lifter.whole("decision")?,
        points: lifter.whole("points")?,
        patterns: lifter.whole("patterns")?,
        values: lifter.whole("values")?,
        totals: lifter.whole("totals")?,
        steps: lifter.whole("steps")?,
        retests: lifter.whole("retests")?,
        rules: lifter.rules()?,
        method: lifter.methods()?,
        ..Addenda::default()
    };
    lifter.points()?;
    lifter.note("", ["grades"]);
    addenda.early_steps = lifter.early_steps(&addenda.steps)?;
    let own = addenda.values.keys().chain(addenda.steps.keys());
    addenda.plans = lifter.plans(own.map(String::as_str).collect());
    if let Some(Value::Table(limits)) = lifter.table.get_mut("reliability")
        && let Some(keys) = limits.remove(FAILED_LIMITS)
    {
        addenda.failed_limits = Some(decode_value(
            keys,
            &format!("reliability.{FAILED_LIMITS}"),
            &[],
        )?);
    }
    // Units are read file by file, once the checks are known.
    lifter.note("limits.*", [units::KEY]);
    for (_, limit) in lifter.entries("limits") {
        if let Value::Table(limit) = limit {
            limit.remove(units::KEY);
        }
    }
    Ok((addenda, lifter.lifted))
}

impl Datasheet {
    /// The schema of each table of the addenda at the top of a profile, by its name.
    pub fn table_schemas(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
        vec![
            ("decision", generator.subschema_for::<DecisionRule>()),
            ("retests", generator.subschema_for::<Retests>()),
            (
                "steps",
                generator.subschema_for::<IndexMap<String, OwnStep>>(),
            ),
            (
                "points",
                generator.subschema_for::<IndexMap<String, Vec<Point>>>(),
            ),
            (
                "patterns",
                generator.subschema_for::<IndexMap<String, Drawing>>(),
            ),
            (
                "values",
                generator.subschema_for::<IndexMap<String, Computed>>(),
            ),
            (
                "totals",
                generator.subschema_for::<IndexMap<String, Total>>(),
            ),
        ]
    }

    /// The schema of the keys that the addenda add to one of a profile's types, by the type's name.
    pub fn key_schemas(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
        vec![
            ("Panel", generator.subschema_for::<PanelKeys>()),
            ("Rail", generator.subschema_for::<RailKeys>()),
            ("Rule", generator.subschema_for::<RuleKeys>()),
        ]
    }
}
