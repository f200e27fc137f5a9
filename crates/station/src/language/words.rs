//! Numbers and rails, as a command names them.

use nitpick_spec::Profile;
use nitpick_spec::profile::Rail;
use nitpick_spec::text::suggest;

/// The units that a number may carry, each with its size. A bare number is in the first.
pub(super) type Units = &'static [(&'static str, f64)];

pub(super) const PLAIN: Units = &[];
pub(super) const VOLTS: Units = &[("v", 1.0), ("mv", 1e-3)];
pub(super) const MILLIAMPS: Units = &[("ma", 1.0)];
pub(super) const PERCENT: Units = &[("%", 1.0)];
pub(super) const DEGREES: Units = &[("°", 1.0), ("deg", 1.0)];
pub(super) const SECONDS: Units = &[("s", 1.0), ("ms", 1e-3), ("min", 60.0), ("h", 3600.0)];

pub(super) fn number(text: &str, units: Units) -> Result<f64, String> {
    let lower = text.to_lowercase();
    for (unit, size) in [("", 1.0)].iter().chain(units) {
        let digits = lower.strip_suffix(unit).map(str::trim);
        if let Some(number) = digits.and_then(|digits| digits.parse::<f64>().ok())
            && (number * size).is_finite()
        {
            return Ok(number * size);
        }
    }
    Err(format!("`{text}` is not a number"))
}

/// In any case, unless two rails differ only in that.
pub(super) fn rail<'a>(
    profile: &'a Profile,
    wanted: &str,
) -> Result<(&'a String, &'a Rail), String> {
    let rails = &profile.rails;
    rails
        .get_key_value(wanted)
        .or_else(|| {
            rails
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
        })
        .ok_or_else(|| {
            format!(
                "no rail is called `{wanted}`; {}",
                suggest(wanted, rails.keys())
            )
        })
}

pub(super) fn percent(number: f64) -> Result<u8, String> {
    if (0.0..=100.0).contains(&number) && number.fract() == 0.0 {
        Ok(number as u8)
    } else {
        Err(format!("{number} is no whole percentage from 0 to 100"))
    }
}
