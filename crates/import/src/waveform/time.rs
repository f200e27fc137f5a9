//! Times and rates, as files write them.

use crate::number::Numbers;
use crate::words::{Word, halves, key, tokens};

const UNITS: [(Word, f64); 4] = [
    (Word::Seconds, 1.0),
    (Word::Milliseconds, 1e-3),
    (Word::Microseconds, 1e-6),
    (Word::Nanoseconds, 1e-9),
];
const DAY_S: f64 = 86_400.0;

/// The seconds in a unit such as `ms` or `micros`.
pub fn seconds_in(unit: &str) -> Option<f64> {
    UNITS
        .iter()
        .find(|(word, _)| word.is(unit))
        .map(|(_, seconds)| *seconds)
}

/// The seconds in the unit that a heading names, as in `Time (ms)`, `t_us` or `timeus`.
pub(super) fn unit_of(heading: &str) -> Option<f64> {
    let run_in = |token: &String| {
        halves(token).find_map(|(name, unit)| {
            seconds_in(unit).filter(|_| Word::Time.is(name) && unit != "s")
        })
    };
    tokens(heading)
        .iter()
        .rev()
        .find_map(|token| seconds_in(token).or_else(|| run_in(token)))
}

pub(super) fn names_time(heading: &str) -> bool {
    Word::Time.is_in(heading) && !heading.contains('*')
        || unit_of(heading).is_some() && !key(heading).contains("sample")
}

/// What the rows above the samples say of their times.
#[derive(Default)]
pub(super) struct Settings {
    pub unit_s: Option<f64>,
    pub interval_s: Option<f64>,
}

impl Settings {
    pub fn of<'a>(rows: impl Iterator<Item = &'a Vec<String>>, numbers: Numbers) -> Self {
        let mut settings = Self::default();
        for row in rows {
            let line = row.join("\t");
            let parts = line
                .split(['\t', ':', '='])
                .map(str::trim)
                .filter(|part| !key(part).is_empty());
            let parts: Vec<&str> = parts.collect();
            // Where blanks divide the cells, they divide a setting's name too.
            let Some(first) = parts.iter().position(|part| {
                part.starts_with(|c: char| c.is_ascii_digit() || c == '.')
                    || seconds_in(part).is_some()
            }) else {
                continue;
            };
            let (name, value) = (parts[..first].concat(), parts[first..].join(" "));
            let (name, bracketed) = name.split_once(['(', '[']).unwrap_or((&name, ""));
            let end = value
                .find(|c: char| !c.is_ascii_digit() && !".,+-eE".contains(c))
                .unwrap_or(value.len());
            let (number, unit) = (
                numbers
                    .parse(&value[..end])
                    .ok()
                    .filter(|number| *number > 0.0),
                format!("{bracketed} {}", &value[end..]),
            );
            if Word::TimeUnit.is(name) {
                settings.unit_s = unit_of(&value);
            } else if Word::Interval.is(name) {
                settings.interval_s = number.map(|number| number * unit_of(&unit).unwrap_or(1.0));
            } else if Word::Rate.is(name) {
                let prefix = [('k', 1e3), ('K', 1e3), ('M', 1e6), ('G', 1e9)]
                    .into_iter()
                    .find(|(letter, _)| unit.trim_start().starts_with(*letter));
                settings.interval_s =
                    number.map(|number| 1.0 / (number * prefix.map_or(1.0, |(_, factor)| factor)));
            }
        }
        settings
    }
}

/// The seconds since midnight of a time of day, with or without a date before it and a zone after it.
pub(super) fn time_of_day(cell: &str) -> Option<f64> {
    let (before, rest) = cell.split_once(':')?;
    let hours: f64 = before.rsplit(['T', ' ', '_']).next()?.parse().ok()?;
    let (minutes, rest) = rest.split_once(':')?;
    let seconds = rest.split(['Z', '+', '-', ' ']).next()?.replace(',', ".");
    Some(3600.0 * hours + 60.0 * minutes.parse::<f64>().ok()? + seconds.parse::<f64>().ok()?)
        .filter(|seconds| seconds.is_finite())
}

/// Turns times of day into seconds from the first.
#[derive(Default)]
pub(super) struct Stamps(Option<f64>);

impl Stamps {
    pub fn next(&mut self, cell: &str) -> Option<f64> {
        let now = time_of_day(cell)?;
        let since = now - *self.0.get_or_insert(now);
        // A recording may run past midnight.
        Some(if since < -DAY_S / 2.0 {
            since + DAY_S
        } else {
            since
        })
    }
}
