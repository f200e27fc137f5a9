//! Refuses a profile that could harm a module or could never be met.

use super::{INIT, Profile, Rail, Switch, VIDEO};
use crate::document::{Mistake, require};
use crate::sampling::AQLS;
use crate::text::suggest;
use crate::{Limit, Measurement};

/// Longer than any warm-up or delay, and short enough that no timer overflows.
const DAY_S: f64 = 86_400.0;

fn within(key: &str, value: f64, low: f64, high: f64) -> Result<(), Mistake> {
    require(
        (low..=high).contains(&value),
        key,
        format!("{value} is out of range"),
        format!("give a value from {low} to {high}"),
    )
}

impl Profile {
    pub fn validate(&self) -> Result<(), Mistake> {
        let panel = &self.panel;
        require(
            !self.name.trim().is_empty(),
            "name",
            "empty",
            "name the profile after the module",
        )?;
        within("panel.columns", panel.columns.into(), 64.0, 8192.0)?;
        within("panel.rows", panel.rows.into(), 64.0, 8192.0)?;
        within("panel.width_mm", panel.width_mm, 1.0, 5000.0)?;
        within("panel.height_mm", panel.height_mm, 1.0, 5000.0)?;
        within("video.frame_hz", self.video.frame_hz, 1.0, 1000.0)?;
        within("guard_band_percent", self.guard_band_percent, 0.0, 50.0)?;
        within(
            "conditions.warm_up_min",
            self.conditions.warm_up_min.unwrap_or(0.0),
            0.0,
            DAY_S / 60.0,
        )?;
        within(
            "conditions.meter_floor",
            self.conditions.meter_floor.unwrap_or(1.0),
            1e-9,
            100.0,
        )?;
        for (key, range) in [
            ("temperature_c", self.conditions.temperature_c),
            ("humidity_percent", self.conditions.humidity_percent),
        ] {
            require(
                range.is_none_or(|[low, high]| low <= high),
                &format!("conditions.{key}"),
                "the ends are swapped",
                "write the lowest first",
            )?;
        }
        if let Some(Err(error)) = self.serial_pattern.as_deref().map(regex_lite::Regex::new) {
            require(
                false,
                "serial_pattern",
                error,
                "write a regular expression in single quotes, such as 'A\\d{6}'",
            )?;
        }
        require(
            self.method.points.len() >= 2,
            "method.points",
            "uniformity needs two points or more",
            "list the points, or leave the key out for 9",
        )?;
        for (index, point) in self.points().into_iter().enumerate() {
            require(
                panel.contains(point),
                &format!("method.points.{index}"),
                "outside the active area",
                "give shares of the width and height, from 0 to 1",
            )?;
        }
        require(
            !self.rails.is_empty(),
            "rails",
            "no rail is listed",
            "add one, such as [rails.VDD]",
        )?;
        self.rails
            .iter()
            .try_for_each(|(name, rail)| validate_rail(&format!("rails.{name}"), rail))?;
        self.validate_sequence("power.on", &self.power.on)?;
        self.validate_sequence("power.off", &self.power.off)?;
        within("power.rest_ms", self.power.rest_ms, 0.0, 60_000.0)?;
        let ids = Measurement::limit_ids(self);
        for (id, limit) in &self.limits {
            let key = format!("limits.{id}");
            if !ids.contains(id) {
                return Err(Mistake {
                    key,
                    cause: format!("no check is called `{id}`"),
                    cure: suggest(id, &ids),
                });
            }
            validate_limit(&key, limit)?;
        }
        for (id, rule) in &self.defects {
            let key = format!("defects.{id}");
            require(
                !ids.contains(id),
                &key,
                "a measurement has this id",
                "give the rule another name",
            )?;
            require(
                !rule.of.is_empty(),
                &key,
                "it is about no kind of defect",
                "add `of`, such as of = [\"dark-spot\"]",
            )?;
            let counts = rule
                .max
                .or(rule.max_adjacent)
                .or(rule.sizes.iter().find_map(|band| band.max))
                .is_some();
            require(
                counts || rule.spacing_min_mm.or(rule.spacing_above_mm).is_some(),
                &key,
                "nothing could break it",
                "add `max`, or `sizes` with a `max`",
            )?;
            within(&format!("{key}.sizes"), rule.sizes.len() as f64, 0.0, 16.0)?;
            within(
                &format!("{key}.visible_through_percent"),
                rule.visible_through_percent.unwrap_or(1.0),
                0.01,
                100.0,
            )?;
            let is_zone = |[left, top, right, bottom]: [f64; 4]| {
                left < right
                    && top < bottom
                    && left >= 0.0
                    && top >= 0.0
                    && right <= 1.0
                    && bottom <= 1.0
            };
            require(
                [rule.inside, rule.outside]
                    .into_iter()
                    .flatten()
                    .all(is_zone),
                &key,
                "its zone is no part of the active area",
                "give left, top, right and bottom from 0 to 1",
            )?;
        }
        for id in self.checklist.keys() {
            require(
                !ids.contains(id) && !self.defects.contains_key(id),
                &format!("checklist.{id}"),
                "another check has this id",
                "give the item another name",
            )?;
        }
        for (id, limit) in &self.reliability {
            let (key, known) = (format!("reliability.{id}"), crate::reliability::IDS);
            require(
                known.contains(&id.as_str()),
                &key,
                format!("no comparison is called `{id}`"),
                suggest(id, known),
            )?;
            validate_limit(&key, limit)?;
        }
        for (class, aql) in self.sampling.aqls() {
            let key = format!("sampling.{}", class.map_or("total", crate::Class::name));
            require(
                aql == 0.0 || AQLS.contains(&aql),
                &key,
                "not an AQL of the table",
                format!("use 0 or one of {AQLS:?}"),
            )?;
        }
        let method = &self.method;
        let is_tunable = |name: &String| {
            self.rails.get(name).is_some_and(|rail| {
                rail.range_v().0 < rail.range_v().1 && rail.constant_ma.is_none()
            })
        };
        require(
            method.vcom_rail.as_ref().is_none_or(is_tunable),
            "method.vcom_rail",
            "not a rail with a range",
            "name a rail that has `min_v` and `max_v`",
        )?;
        require(
            method
                .gamma_levels
                .iter()
                .filter(|&&level| level >= 32)
                .count()
                >= 5,
            "method.gamma_levels",
            "too few",
            "list five levels or more from 32 up",
        )?;
        within(
            "method.viewing_contrast",
            method.viewing_contrast,
            1.01,
            1e6,
        )?;
        method
            .afterimage_s
            .iter()
            .try_for_each(|&seconds| within("method.afterimage_s", seconds, 0.0, DAY_S))?;
        within("visibility.factor", self.visibility.factor, 0.01, 1000.0)?;
        within(
            "visibility.distance_mm",
            self.visibility.distance_mm,
            50.0,
            5000.0,
        )?;
        within("visibility.veil", self.visibility.veil, 1e-4, 1000.0)?;
        require(
            !self.plans.is_empty(),
            "plans",
            "no plan is listed",
            "add [plans.line]",
        )?;
        for (name, plan) in &self.plans {
            require(
                !plan.measure.is_empty(),
                &format!("plans.{name}.measure"),
                "the plan is empty",
                "list what to measure",
            )?;
            for what in &plan.measure {
                require(
                    !what.checks(self).is_empty(),
                    &format!("plans.{name}.measure"),
                    format!("the profile gives {what} nothing to check"),
                    "add its table, or take it off the list",
                )?;
            }
            within(
                &format!("plans.{name}.warm_up_s"),
                plan.warm_up_s,
                0.0,
                DAY_S,
            )?;
            within(
                &format!("plans.{name}.stable_percent"),
                plan.stable_percent,
                0.001,
                100.0,
            )?;
        }
        Ok(())
    }

    fn validate_sequence(&self, key: &str, steps: &[Switch]) -> Result<(), Mistake> {
        let needed: Vec<&str> = self
            .rails
            .keys()
            .chain(&self.power.lines)
            .map(String::as_str)
            .chain([VIDEO])
            .collect();
        for (index, step) in steps.iter().enumerate() {
            let (key, name) = (format!("{key}.{index}"), step.switch.as_str());
            let is_known = needed.contains(&name) || name == INIT && key.starts_with("power.on");
            require(
                is_known,
                &key,
                format!("`{name}` is not a rail or a line"),
                suggest(name, &needed),
            )?;
            require(
                steps[..index].iter().all(|earlier| earlier.switch != name),
                &key,
                format!("`{name}` comes twice"),
                "switch it once",
            )?;
            within(&format!("{key}.after_ms"), step.after_ms, 0.0, 60_000.0)?;
            within(
                &format!("{key}.within_ms"),
                step.within_ms.unwrap_or(step.after_ms),
                step.after_ms,
                60_000.0,
            )?;
        }
        for name in needed {
            require(
                steps.iter().any(|step| step.switch == name),
                key,
                format!("`{name}` is never switched"),
                format!("add {{ switch = \"{name}\" }} in its place"),
            )?;
        }
        Ok(())
    }

    /// Whether a serial can be put on record, and fits this module's pattern.
    pub fn check_serial(&self, serial: &str) -> Result<(), String> {
        let fits = |pattern: &String| {
            regex_lite::Regex::new(&format!("^(?:{pattern})$"))
                .is_ok_and(|rule| rule.is_match(serial))
        };
        match &self.serial_pattern {
            _ if serial.trim().is_empty() => Err("the serial is empty".to_owned()),
            _ if serial.len() > 1024 => Err("the serial is longer than 1024 bytes".to_owned()),
            Some(pattern) if !fits(pattern) => Err(format!(
                "the serial {serial:?} does not match {}'s pattern {pattern}",
                self.name
            )),
            _ => Ok(()),
        }
    }
}

fn validate_rail(key: &str, rail: &Rail) -> Result<(), Mistake> {
    let at = |field: &str| format!("{key}.{field}");
    within(&at("volts"), rail.volts.abs(), 0.01, 100.0)?;
    for (field, end) in [
        ("min_v", rail.min_v),
        ("max_v", rail.max_v),
        ("absolute_max_v", rail.absolute_max_v),
    ] {
        require(
            end.is_none_or(|end| end * rail.volts >= 0.0),
            &at(field),
            "its sign differs from that of `volts`",
            "give every voltage of a negative rail its sign",
        )?;
    }
    require(
        rail.min_v
            .zip(rail.max_v)
            .is_none_or(|(min, max)| min <= max),
        &at("min_v"),
        "`min_v` is above `max_v`",
        "swap them; for a negative rail the minimum is the more negative",
    )?;
    let rating = rail.absolute_max_v.map_or(f64::MAX, f64::abs);
    require(
        rail.volts.abs() <= rating,
        &at("volts"),
        format!(
            "{} V is past the absolute maximum of {rating} V",
            rail.volts
        ),
        "set the datasheet's typical voltage",
    )?;
    let is_inside = rail.min_v.is_none_or(|min| rail.volts >= min)
        && rail.max_v.is_none_or(|max| rail.volts <= max);
    require(
        is_inside,
        &at("volts"),
        format!("{} V is outside `min_v` to `max_v`", rail.volts),
        "set the datasheet's typical voltage",
    )?;
    require(
        rail.range_v().1 <= rating,
        &at("max_v"),
        "the operating range is past the absolute maximum",
        "check both against the datasheet",
    )?;
    within(
        &at("constant_ma"),
        rail.constant_ma.unwrap_or(1.0),
        0.1,
        20_000.0,
    )?;
    let usual = [rail.constant_ma, rail.typical_ma, rail.max_ma]
        .into_iter()
        .flatten()
        .fold(0.0, f64::max);
    require(
        rail.trip_ma * 0.95 > usual,
        &at("trip_ma"),
        format!("a good module draws up to {usual} mA and would trip it"),
        "set it well above that, and below what would do harm",
    )
}

fn validate_limit(key: &str, limit: &Limit) -> Result<(), Mistake> {
    let is_open = limit
        .lower()
        .zip(limit.upper())
        .is_none_or(|(low, high)| low <= high);
    require(
        is_open,
        key,
        "the lower limit is above the upper one",
        "swap them, or check what the extended profile sets",
    )?;
    require(
        limit.binds() || limit.typical.is_some(),
        key,
        "neither a limit nor a typical value",
        "add `min`, `max` or `typical`",
    )
}
