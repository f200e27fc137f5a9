//! Refuses rails and sequences that could harm a module.

use super::{INIT, Profile, Rail, Switch, VIDEO};
use crate::document::{Mistake, require, within};
use crate::text::suggest;

impl Profile {
    /// The first of each rail, and of each sequence.
    pub(super) fn power_mistakes(&self) -> Vec<Mistake> {
        let mut vetted = vec![require(
            !self.rails.is_empty(),
            "rails",
            "no rail is listed",
            "add one, such as [rails.VDD]",
        )];
        for (name, rail) in &self.rails {
            vetted.push(validate_rail(&format!("rails.{name}"), rail));
        }
        vetted.push(self.validate_sequence("power.on", &self.power.on));
        vetted.push(self.validate_sequence("power.off", &self.power.off));
        vetted.push(within("power.rest_ms", self.power.rest_ms, 0.0, 60_000.0));
        vetted.into_iter().filter_map(Result::err).collect()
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

    /// A signal into a module with no logic supply can latch it up. Between two rails it is the datasheet's choice.
    pub(super) fn vet_signals(&self) -> Result<(), Mistake> {
        let is_logic = |step: &Switch| {
            self.rails
                .get(&step.switch)
                .is_some_and(|rail| !rail.backlight)
        };
        let (on, off) = (&self.power.on, &self.power.off);
        for (index, step) in on.iter().enumerate() {
            if step.switch == VIDEO || step.switch == INIT {
                require(
                    on[..index].iter().any(is_logic),
                    &format!("power.on.{index}"),
                    format!("`{}` would be sent to an unpowered module", step.switch),
                    "move it after a rail that is not a backlight",
                )?;
            }
        }
        for (index, step) in off.iter().enumerate() {
            if step.switch == VIDEO {
                require(
                    off[index..].iter().any(is_logic),
                    &format!("power.off.{index}"),
                    "`video` would still be on when the module has lost its power",
                    "move it before a rail that is not a backlight",
                )?;
            }
        }
        Ok(())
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
        format!(
            "set it to {:.0} or more, so that this stays under 95 % of it, and below what would do harm",
            (usual / 0.95).floor() + 1.0
        ),
    )
}
