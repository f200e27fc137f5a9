//! Refuses a profile that could harm a module or could never be met.

use super::Profile;
use crate::document::{Mistake, require, within};
use crate::meaning::meaning;
use crate::sampling::AQLS;
use crate::text::suggest;
use crate::{Datasheet, Limit};

/// Longer than any warm-up or delay, and short enough that no timer overflows.
const DAY_S: f64 = 86_400.0;

impl Datasheet {
    /// Whether it makes sense. Every logged profile passes this, so a new rule belongs in [`Self::vet`].
    pub fn validate(&self) -> Result<(), Mistake> {
        self.profile.validate_module()?;
        self.profile
            .power_mistakes()
            .into_iter()
            .try_for_each(Err)?;
        self.validate_but_for_power()
    }

    pub(super) fn validate_but_for_power(&self) -> Result<(), Mistake> {
        let profile = &self.profile;
        profile.validate_module()?;
        self.addenda.panel.validate(&profile.panel)?;
        self.validate_names()?;
        self.validate_steps()?;
        for measure in self.measures() {
            measure.validate(self)?;
        }
        let ids = Vec::from_iter(self.limit_units().into_keys());
        for (id, limit) in &profile.limits {
            let key = format!("limits.{id}");
            if !ids.contains(id) {
                let cure = self.offer_for(id);
                return Err(Mistake {
                    key,
                    cause: format!("no check is called `{id}`"),
                    cure,
                });
            }
            validate_limit(&key, limit)?;
        }
        self.validate_decision(&ids)?;
        profile.validate_rules(&ids, self)?;
        self.validate_rule_keys(&ids)?;
        profile.validate_lots()?;
        profile.validate_method()?;
        self.validate_plans()
    }

    /// A check whose name is alike may mean something else, so the offer says what.
    fn offer_for(&self, id: &str) -> String {
        let known = self.units_of(crate::measure::every());
        let offer = suggest(id, known.keys());
        let nearest = offer
            .split('`')
            .nth(1)
            .and_then(|name| Some((meaning(name)?, known.get(name)?)));
        let what = match nearest {
            Some((meaning, unit)) if unit.is_empty() => {
                format!(" It is {}, a plain number.", meaning.text)
            }
            Some((meaning, unit)) => format!(" It is {}, in {unit}.", meaning.text),
            None => ".".to_owned(),
        };
        format!(
            "{offer}{what} Compute any other quantity under [values], or list it under [not_covered]"
        )
    }

    fn validate_decision(&self, ids: &[String]) -> Result<(), Mistake> {
        let decision = &self.addenda.decision;
        within("decision.guard_factor", decision.guard_factor, 0.01, 10.0)?;
        for (id, &uncertainty) in &decision.uncertainty {
            let key = format!("decision.uncertainty.{id}");
            require(
                ids.contains(id),
                &key,
                format!("no check is called `{id}`"),
                suggest(id, ids),
            )?;
            within(&key, uncertainty, 0.0, 1e9)?;
        }
        match &self.addenda.failed_limits {
            Some(limit) => validate_limit("reliability.failed-limits", limit),
            None => Ok(()),
        }
    }

    fn validate_plans(&self) -> Result<(), Mistake> {
        let plans = &self.profile.plans;
        require(
            !plans.is_empty(),
            "plans",
            "no plan is listed",
            "add [plans.line]",
        )?;
        for (name, plan) in plans {
            let key = format!("plans.{name}.measure");
            let planned = self.planned(name);
            require(
                !planned.is_empty(),
                &key,
                "the plan is empty",
                "list what to measure",
            )?;
            let is_imaged = |what: &&&str| {
                [crate::PHOTOMETRY, crate::AREA_UNIFORMITY, crate::BLACK_MURA].contains(what)
            };
            if let Some(what) = planned.iter().find(is_imaged) {
                require(
                    planned.contains(&"defects"),
                    &key,
                    format!("{what} uses the frames that are taken for defects"),
                    "list defects too",
                )?;
            }
            for what in planned {
                require(
                    what == crate::PHOTOMETRY
                        || what == crate::OWN_STEPS && !self.addenda.steps.is_empty()
                        || !self.checks(what).is_empty(),
                    &key,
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
}

impl Profile {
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

    fn validate_module(&self) -> Result<(), Mistake> {
        let panel = &self.panel;
        require(
            !self.name.trim().is_empty(),
            "name",
            "empty",
            "name the profile after the module",
        )?;
        within("panel.columns", panel.columns.into(), 2.0, 8192.0)?;
        within("panel.rows", panel.rows.into(), 2.0, 8192.0)?;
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
        Ok(())
    }

    /// `ids` are taken by measurements.
    fn validate_rules(&self, ids: &[String], sheet: &Datasheet) -> Result<(), Mistake> {
        for (id, rule) in &self.defects {
            let key = format!("defects.{id}");
            require(
                !ids.contains(id),
                &key,
                "a measurement has this id",
                "give the rule another name",
            )?;
            require(
                !rule.of.is_empty() || !sheet.rule_keys(id).own_kinds.is_empty(),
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
                counts
                    || sheet.has_further_bound(id)
                    || rule.spacing_min_mm.or(rule.spacing_above_mm).is_some(),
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
        Ok(())
    }

    fn validate_lots(&self) -> Result<(), Mistake> {
        for (id, limit) in &self.reliability {
            let (key, known) = (format!("reliability.{id}"), crate::reliability::IDS);
            require(
                known.contains(&id.as_str()),
                &key,
                format!("no comparison is called `{id}`"),
                suggest(
                    id,
                    known.into_iter().chain([crate::datasheet::FAILED_LIMITS]),
                ),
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
        Ok(())
    }

    fn validate_method(&self) -> Result<(), Mistake> {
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
        for seconds in method.afterimage_s {
            within("method.afterimage_s", seconds, 0.0, DAY_S)?;
        }
        within("visibility.factor", self.visibility.factor, 0.01, 1000.0)?;
        within(
            "visibility.distance_mm",
            self.visibility.distance_mm,
            50.0,
            5000.0,
        )?;
        within("visibility.veil", self.visibility.veil, 1e-4, 1000.0)?;
        Ok(())
    }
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
