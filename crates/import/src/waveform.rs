//! Waveforms as scopes save them. The layout is told by content, never by counting lines.

use nitpick_metrology::waveform::Trace;
use nitpick_spec::document::Problem;
use nitpick_spec::text::suggest;

use crate::number::Numbers;
use crate::table::{Row, Table, trim};

/// A DS1000Z saves 24 million points, which with four channels is about 1.2 GB.
pub const MOST_WAVEFORM_BYTES: u64 = 4 << 30;
const MOST_SAMPLES: usize = 100_000_000;
const MOST_HEADER_ROWS: usize = 500;

/// One channel of a file that a scope saved.
pub struct Waveform {
    /// Its samples.
    pub trace: Trace,
    /// The time of the first sample.
    pub start_s: f64,
    /// Its name.
    pub channel: String,
    /// The names of all the file's channels.
    pub channels: Vec<String>,
}

struct Layout {
    time: usize,
    /// Seconds are `start + scale * cell`.
    start: f64,
    scale: f64,
    channels: Vec<(usize, String)>,
}

/// Seconds in the unit that a heading names, as in `Time (ms)` or `t_us`.
fn time_unit(heading: &str) -> Option<f64> {
    let unit = |word: &str| match word {
        "s" | "sec" | "second" | "seconds" => Some(1.0),
        "ms" | "msec" | "millisecond" | "milliseconds" => Some(1e-3),
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => Some(1e-6),
        "ns" | "nanosecond" | "nanoseconds" => Some(1e-9),
        _ => None,
    };
    heading
        .to_lowercase()
        .split(|c: char| !c.is_alphabetic())
        .filter_map(unit)
        .next_back()
}

fn counts_samples(heading: &str) -> bool {
    ["sequence", "index", "sample", "no", "no.", "#"].contains(&heading.to_lowercase().as_str())
}

/// The one column that a row of headings calls the time.
fn time_column(headings: &[String]) -> Option<usize> {
    let is_time = |heading: &String| {
        let first = heading
            .to_lowercase()
            .split(|c: char| !c.is_alphanumeric())
            .next()
            .unwrap_or("")
            .to_owned();
        ["time", "t", "second", "seconds", "时间"].contains(&first.as_str())
    };
    let first = headings.iter().position(is_time)?;
    (headings.iter().rposition(is_time) == Some(first)).then_some(first)
}

impl Layout {
    /// `None` until `row` is the first row of data. `above` are the rows before it.
    fn find(
        above: &[Vec<String>],
        row: &[String],
        numbers: Numbers,
    ) -> Result<Option<Self>, String> {
        let is_number = |at: usize| row.get(at).is_some_and(|cell| numbers.parse(cell).is_ok());
        // A Tektronix TDS puts its settings beside the data, from the very first row.
        if row[0].eq_ignore_ascii_case("Record Length") && is_number(3) && is_number(4) {
            return Ok(Some(Self {
                time: 3,
                start: 0.0,
                scale: 1.0,
                channels: vec![(4, "1".to_owned())],
            }));
        }
        let cell = |row: &'_ Vec<String>, at: usize| row.get(at).cloned().unwrap_or_default();
        let (first, headings) = (
            row.iter().position(|cell| !cell.is_empty()).unwrap_or(0),
            above.iter().rev().take(2),
        );
        let time = headings
            .clone()
            .find_map(|row| time_column(row))
            .filter(|&at| is_number(at))
            .unwrap_or(first);
        let is_signal = |&at: &usize| {
            at != time
                && is_number(at)
                && !headings.clone().any(|row| counts_samples(&cell(row, at)))
        };
        let columns: Vec<usize> = (0..row.len()).filter(is_signal).collect();
        if !is_number(time) || columns.is_empty() {
            return Ok(None);
        }
        let is_units = |row: &&Vec<String>| {
            ["volt", "v", "value", "(v)", "ampere"]
                .contains(&cell(row, columns[0]).to_lowercase().as_str())
        };
        let units = above.last().filter(is_units);
        let names = above
            .iter()
            .rev()
            .nth(usize::from(units.is_some()))
            .filter(|names| !cell(names, columns[0]).is_empty());
        let heading = units
            .into_iter()
            .chain(names)
            .map(|row| cell(row, time))
            .collect::<Vec<_>>();
        let (mut start, mut scale) = (
            0.0,
            heading
                .iter()
                .find_map(|heading| time_unit(heading))
                .unwrap_or(1.0),
        );
        // A Rigol numbers its rows, and gives the time base in its heading.
        let setting = |name: &str| {
            numbers
                .parse(
                    above.last()?.get(
                        above
                            .iter()
                            .rev()
                            .nth(1)?
                            .iter()
                            .position(|cell| cell.eq_ignore_ascii_case(name))?,
                    )?,
                )
                .ok()
        };
        if let Some(base) = setting("Start").zip(setting("Increment")) {
            (start, scale) = base;
        } else if heading.iter().any(|heading| counts_samples(heading)) {
            return Err(
                "the first column counts samples, and nothing gives their interval".to_owned(),
            );
        }
        let name = |at: usize| {
            names
                .map(|names| cell(names, at))
                .filter(|name| !name.is_empty())
                .unwrap_or(at.abs_diff(time).to_string())
        };
        let channels = columns
            .into_iter()
            .map(|at| (at, name(at)))
            .filter(|(_, name)| !name.contains("Peak Detect"))
            .collect();
        Ok(Some(Self {
            time,
            start,
            scale,
            channels,
        }))
    }

    /// `2`, `CH2` and `ch 2 (V)` are one channel.
    fn choose(&self, wanted: Option<&str>) -> Option<&(usize, String)> {
        let key = |name: &str| {
            name.to_lowercase()
                .split('(')
                .next()
                .unwrap_or("")
                .replace(' ', "")
                .trim_start_matches("ch")
                .to_owned()
        };
        self.channels
            .iter()
            .find(|(_, name)| wanted.is_none_or(|wanted| key(wanted) == key(name)))
    }
}

/// Times are often rounded, so the interval comes from the first and the last. Uneven times are resampled.
fn evenly(name: &str, times: &[f64], values: Vec<f64>) -> Result<Trace, Problem> {
    let (&[first, .., last], 16..) = (times, times.len()) else {
        return Err(Problem::new(
            name,
            format!("only {} samples were found", times.len()),
            "give two columns, time in seconds and signal, with 16 rows or more",
        ));
    };
    let interval_s = (last - first) / (times.len() - 1) as f64;
    let grid = |index: usize| first + index as f64 * interval_s;
    if interval_s > 0.0
        && times
            .iter()
            .enumerate()
            .all(|(index, time)| (time - grid(index)).abs() <= 0.55 * interval_s)
    {
        return Ok(Trace {
            interval_s,
            samples: values,
        });
    }
    if let Some(pair) = times
        .windows(2)
        .find(|pair| pair[1] <= pair[0] || pair[1] - pair[0] > 5.0 * interval_s)
    {
        let cause = format!(
            "the time goes from {} to {} s, where samples are {interval_s:.3e} s apart",
            pair[0], pair[1]
        );
        return Err(Problem::new(
            name,
            cause,
            "save one unbroken capture in order, with enough digits in the time column",
        ));
    }
    let mut at = 0;
    let sample = |index: usize| {
        while at + 2 < times.len() && times[at + 1] < grid(index) {
            at += 1;
        }
        values[at]
            + (values[at + 1] - values[at]) * (grid(index) - times[at])
                / (times[at + 1] - times[at])
    };
    Ok(Trace {
        interval_s,
        samples: (0..times.len()).map(sample).collect(),
    })
}

/// An object of equally long arrays, one of which has "time" in its name.
fn from_json(name: &str, text: &str, wanted: Option<&str>) -> Result<Waveform, Problem> {
    let cure = "give an object with an array of times in seconds and an array of samples";
    let object: serde_json::Map<String, serde_json::Value> =
        serde_json::from_str(text).map_err(|error| Problem::new(name, error, cure))?;
    let series = |(key, value): (String, serde_json::Value)| {
        Some((key, serde_json::from_value::<Vec<f64>>(value).ok()?))
    };
    let (times, mut signals): (Vec<_>, Vec<_>) = object
        .into_iter()
        .filter_map(series)
        .partition(|(key, _)| key.to_lowercase().contains("time"));
    let [(heading, times)] = &times[..] else {
        return Err(Problem::new(name, "no single array of times", cure));
    };
    signals.retain(|(_, values)| values.len() == times.len());
    let channels: Vec<String> = signals.iter().map(|(key, _)| key.clone()).collect();
    let chosen = signals
        .into_iter()
        .find(|(key, _)| wanted.is_none_or(|wanted| wanted == key));
    let (channel, values) = chosen.ok_or_else(|| {
        Problem::new(
            name,
            "no such array of samples",
            suggest(wanted.unwrap_or(""), &channels),
        )
    })?;
    let times: Vec<f64> = times
        .iter()
        .map(|time| time * time_unit(heading).unwrap_or(1.0))
        .collect();
    Ok(Waveform {
        trace: evenly(name, &times, values)?,
        start_s: times[0],
        channel,
        channels,
    })
}

/// Reads the `wanted` channel, or else the first.
pub fn waveform(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Waveform, Problem> {
    let table = Table::new(name, bytes)?;
    if table.text().trim_start().starts_with('{') {
        return from_json(name, table.text(), wanted);
    }
    let numbers = Numbers::of(&table)?;
    let (mut above, mut found) = (Vec::new(), None);
    table.each_row(|at, row| {
        let cells: Vec<String> = row.iter().map(|cell| trim(cell).to_owned()).collect();
        let layout = Layout::find(&above, &cells, numbers)
            .map_err(|cause| table.problem(at, cause, "save it with a column of times"))?;
        found = layout.map(|layout| (at, layout));
        above.push(cells);
        Ok(found.is_none() && above.len() < MOST_HEADER_ROWS)
    })?;
    let (first, layout) = found.ok_or_else(|| {
        Problem::new(
            name,
            "no rows of a time and a signal were found",
            "save the waveform as CSV, or give two columns",
        )
    })?;
    let channels: Vec<String> = layout
        .channels
        .iter()
        .map(|(_, name)| name.clone())
        .collect();
    let missing = || {
        Problem::new(
            name,
            format!("it has no channel `{}`", wanted.unwrap_or("")),
            format!("use one of: {}", channels.join(", ")),
        )
    };
    let (column, channel) = layout.choose(wanted).cloned().ok_or_else(missing)?;
    let (mut times, mut values) = (Vec::new(), Vec::new());
    table.each_row(|at, row: &Row| {
        let cell = |at: usize| trim(row.get(at).unwrap_or(""));
        // A Keysight leaves cells empty where it has no sample.
        if at >= first && !cell(column).is_empty() {
            let number = |index| {
                numbers.parse(cell(index)).map_err(|cause| {
                    table.problem(at, cause, "remove the row, or save the capture again")
                })
            };
            times.push(layout.start + layout.scale * number(layout.time)?);
            values.push(number(column)?);
        }
        if times.len() > MOST_SAMPLES {
            return Err(table.problem(
                at,
                format!("past the limit of {MOST_SAMPLES} samples"),
                "save a shorter capture",
            ));
        }
        Ok(true)
    })?;
    Ok(Waveform {
        trace: evenly(name, &times, values)?,
        start_s: times[0],
        channel,
        channels,
    })
}
