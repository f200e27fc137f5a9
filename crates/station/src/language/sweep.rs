//! `sweep`: what is varied, and through which values. Every value is held against the datasheet before any is set.

use nitpick_spec::text::suggest;
use nitpick_spec::{Datasheet, Picture};

use super::words::{self, DEGREES, MILLIAMPS, PERCENT, PLAIN, SECONDS, Units, VOLTS, number};

use crate::action::{Setting, Sweep};

const MOST_VALUES: usize = 10_000;
const LONGEST_S: f64 = 86_400.0;
/// Without a step, a range is cut into about so many parts.
const USUAL_PARTS: f64 = 10.0;
const USUAL_TIME_PARTS: f64 = 60.0;
/// Every supply can set its volts this finely.
const FINEST_V: f64 = 0.01;
const COLOURS: [&str; 5] = ["gray", "grey", "red", "green", "blue"];
const OTHERS: [&str; 6] = [
    "backlight",
    "point",
    "angle",
    "horizontal",
    "vertical",
    "time",
];

/// What can be swept on this module.
pub fn sweep_names(sheet: &Datasheet) -> Vec<String> {
    let fixed = COLOURS
        .into_iter()
        .chain(OTHERS)
        .filter(|name| *name != "grey");
    fixed
        .map(str::to_owned)
        .chain(sheet.profile.rails.keys().cloned())
        .collect()
}

/// What a command leaves out of FROM, TO and STEP.
struct Usual {
    units: Units,
    ends: Option<[f64; 2]>,
    /// A step that is left out is a whole number of these.
    grain: f64,
    parts: f64,
}

impl Usual {
    fn new(units: Units, ends: Option<[f64; 2]>, grain: f64) -> Self {
        Self {
            units,
            ends,
            grain,
            parts: USUAL_PARTS,
        }
    }

    /// For whole numbers, of which each is wanted.
    fn each(from: f64, to: f64) -> Self {
        Self {
            parts: f64::INFINITY,
            ..Self::new(PLAIN, Some([from, to]), 1.0)
        }
    }

    /// From the first to the last, which is always among them.
    fn values(&self, name: &str, range: &[&str]) -> Result<Vec<f64>, String> {
        let numbers: Result<Vec<f64>, String> =
            range.iter().map(|word| number(word, self.units)).collect();
        let (from, to, step) = match (&numbers?[..], self.ends) {
            (&[], Some([from, to])) | (&[from, to], _) => {
                let grains = ((to - from).abs() / self.parts / self.grain).round();
                (from, to, grains.max(1.0) * self.grain)
            }
            (&[from, to, step], _) if step != 0.0 => (from, to, step.abs()),
            _ => {
                return Err(format!(
                    "write: sweep {name} FROM TO [STEP], with a step other than 0"
                ));
            }
        };
        let steps = ((to - from).abs() / step - 1e-9).ceil();
        if steps.is_nan() || steps >= MOST_VALUES as f64 {
            return Err(format!(
                "that is over {MOST_VALUES} values; take a larger step"
            ));
        }
        let mut values = Vec::new();
        for index in 0..steps as usize {
            let value = from + step.copysign(to - from) * index as f64;
            values.push((value * 1e6).round() / 1e6);
        }
        values.push(to);
        Ok(values)
    }
}

/// `words` follow the verb: `WHAT [FROM TO [STEP]] [on PATTERN]`. Several colours may be joined by commas.
pub(super) fn parse(words: &[&str], sheet: &Datasheet) -> Result<Vec<Sweep>, String> {
    let (range, picture) = match words[1..]
        .iter()
        .position(|word| word.eq_ignore_ascii_case("on"))
    {
        Some(at) => (
            &words[1..=at],
            Some(sheet.picture(&words[at + 2..].join(" "))?),
        ),
        None => (&words[1..], None),
    };
    let mut sweeps = Vec::new();
    for name in words[0].split(',') {
        let (name, heading, settings) = varied(name, range, sheet)?;
        if picture.is_some() && COLOURS.contains(&name.as_str()) {
            return Err(format!(
                "a sweep of {name} shows its own patterns; leave `on` out"
            ));
        }
        sweeps.push(Sweep {
            name,
            heading,
            picture,
            settings,
        });
    }
    Ok(sweeps)
}

/// The sweep's name, its heading and its settings.
type Varied = (String, String, Vec<(f64, Setting)>);

fn varied(wanted: &str, range: &[&str], sheet: &Datasheet) -> Result<Varied, String> {
    let (profile, name) = (&sheet.profile, wanted.to_lowercase());
    let is_fixed = COLOURS.contains(&name.as_str()) || OTHERS.contains(&name.as_str());
    if !is_fixed || profile.rails.contains_key(wanted) {
        return rail(wanted, range, sheet);
    }
    let (heading, usual) = match name.as_str() {
        "backlight" => (
            "backlight (%)",
            Usual::new(PERCENT, Some([0.0, 100.0]), 1.0),
        ),
        "point" => ("point", Usual::each(1.0, profile.points().len() as f64)),
        "angle" | "horizontal" => ("to the right (°)", Usual::new(DEGREES, None, 1.0)),
        "vertical" => ("upward (°)", Usual::new(DEGREES, None, 1.0)),
        "time" => (
            "due (s)",
            Usual {
                parts: USUAL_TIME_PARTS,
                ..Usual::new(SECONDS, None, 1.0)
            },
        ),
        _ => (
            "level",
            Usual::each(0.0, sheet.panel_keys().top_level().into()),
        ),
    };
    let mut settings: Vec<(f64, Setting)> = Vec::new();
    for value in usual.values(&name, range)? {
        let setting = match name.as_str() {
            "backlight" => Setting::Backlight(words::percent(value)?),
            "point" => Setting::Point(profile.point(&value.to_string())?),
            "angle" | "horizontal" => Setting::Tilt([value, 0.0]),
            "vertical" => Setting::Tilt([0.0, value]),
            "time"
                if (0.0..=LONGEST_S).contains(&value)
                    && settings.last().is_none_or(|(last, _)| *last < value) =>
            {
                Setting::Time(value)
            }
            "time" => return Err("a time runs forward from 0, for at most 24 h".to_owned()),
            _ => match sheet.picture(&format!("{name}{value}"))? {
                Picture::Plain(pattern) => Setting::Pattern(pattern),
                _ => {
                    return Err(format!(
                        "`{name}{value}` is one of the profile's own patterns"
                    ));
                }
            },
        };
        // A generator sends 8 bits, so several levels of a deeper panel are one pattern.
        if settings.last().is_none_or(|(_, last)| *last != setting) {
            settings.push((value, setting));
        }
    }
    Ok((name, heading.to_owned(), settings))
}

fn rail(wanted: &str, range: &[&str], sheet: &Datasheet) -> Result<Varied, String> {
    let (name, rail) = words::rail(&sheet.profile, wanted).map_err(|_| {
        format!(
            "`{wanted}` cannot be swept; {}",
            suggest(wanted, sweep_names(sheet))
        )
    })?;
    let mut settings = Vec::new();
    if let Some(rated) = rail.constant_ma {
        let least = (rated / USUAL_PARTS).ceil().min(rated);
        let usual = Usual {
            parts: USUAL_PARTS - 1.0,
            ..Usual::new(MILLIAMPS, Some([least, rated]), 1.0)
        };
        for milliamps in usual.values(name, range)? {
            rail.admit_current(name, milliamps)?;
            settings.push((milliamps, Setting::Milliamps(name.clone(), milliamps)));
        }
        return Ok((name.clone(), format!("{name} set (mA)"), settings));
    }
    let ends = [rail.min_v, rail.max_v].map(|end| end.unwrap_or(rail.volts));
    for volts in Usual::new(VOLTS, Some(ends), FINEST_V).values(name, range)? {
        rail.admit(name, volts)?;
        settings.push((volts, Setting::Volts(name.clone(), volts)));
    }
    Ok((name.clone(), format!("{name} set (V)"), settings))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn no_sweep_leaves_the_datasheet(
            line in "(VDD|VGL|LED|gray|time|point|backlight|\\PC{1,3})( (-?[0-9]{1,3}|-?[367]\\.[0-9]|1e308|nan|0|on)){0,4}"
        ) {
            let words = Vec::from_iter(line.split(' '));
            for sweep in parse(&words, &Datasheet::load("wks70003").unwrap()).unwrap_or_default() {
                prop_assert!((1..=MOST_VALUES).contains(&sweep.settings.len()));
                for (_, setting) in sweep.settings {
                    match setting {
                        Setting::Volts(name, volts) if name == "VDD" => prop_assert!((3.0..=3.6).contains(&volts)),
                        Setting::Volts(_, volts) => prop_assert!((-7.1..=-6.5).contains(&volts)),
                        Setting::Milliamps(_, milliamps) => prop_assert!(milliamps > 0.0 && milliamps <= 140.0),
                        _ => {}
                    }
                }
            }
        }
    }
}
