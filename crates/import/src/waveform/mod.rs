//! Waveforms as scopes and loggers save them. The layout is told by content, never by counting lines.

mod json;
mod layout;
mod recorded;
mod resample;
mod time;

use layout::{Clock, Layout};
use nitpick_spec::document::Problem;
pub use recorded::{Recording, TimeBase, Waveform};
pub use time::seconds_in;

use crate::Source;
use crate::number::Numbers;
use crate::table::{Table, trim};

/// A DS1000Z saves 24 million points, which with four channels is about 1.2 GB.
pub const MOST_WAVEFORM_BYTES: u64 = 4 << 30;
const MOST_SAMPLES: usize = 100_000_000;
/// SCPI writes 9.9e37 for that.
const OVER_RANGE: f64 = 1e30;

/// Reads the `wanted` channel, or else the first.
pub fn recording(
    source: Source,
    wanted: Option<&str>,
    base: TimeBase,
) -> Result<Recording, Problem> {
    let holds_samples = |table: &Table| {
        table
            .text()
            .lines()
            .filter(|line| line.contains(|c: char| c.is_ascii_digit()))
            .count()
            >= resample::FEWEST
    };
    let table = source.table(holds_samples)?;
    if table.text().trim_start().starts_with('{') {
        return json::read(source.name, table.text(), wanted, base);
    }
    let table = one_row(&table).unwrap_or(table);
    let numbers = Numbers::of(&table)?;
    let layout = Layout::find(&table, numbers, base)?;
    let channels: Vec<String> = layout
        .channels
        .iter()
        .map(|(_, name)| name.clone())
        .collect();
    let Some((column, channel)) = layout.choose(wanted).cloned() else {
        return Err(Problem::new(
            source.name,
            format!("it has no channel `{}`", wanted.unwrap_or("")),
            format!("use one of: {}", channels.join(", ")),
        ));
    };
    let (mut times, mut values) = (Vec::new(), Vec::new());
    let mut stamps = time::Stamps::default();
    table.each_row(|at, row| {
        let cell = |at: usize| trim(row.get(at).unwrap_or(""));
        // A Keysight leaves cells empty where it has no sample.
        if at < layout.first || cell(column).is_empty() {
            return Ok(true);
        }
        let unreadable =
            |cause| table.problem(at, cause, "remove the row, or save the capture again");
        times.push(match layout.clock {
            Clock::Column { at, start, scale } => {
                start + scale * numbers.parse(cell(at)).map_err(unreadable)?
            }
            Clock::Stamps(at) => stamps
                .next(cell(at))
                .ok_or_else(|| unreadable(format!("`{:.40}` is not a time", cell(at))))?,
            Clock::Steady(interval_s) => times.len() as f64 * interval_s,
        });
        let value = numbers.parse(cell(column)).map_err(unreadable)?;
        if value.abs() >= OVER_RANGE {
            let cause = format!(
                "`{:.40}` is how an instrument says that it is over its range",
                cell(column)
            );
            return Err(table.problem(at, cause, "record it again on a wider range"));
        }
        values.push(value);
        if times.len() > MOST_SAMPLES {
            return Err(table.problem(
                at,
                format!("past the limit of {MOST_SAMPLES} samples"),
                "save a shorter capture",
            ));
        }
        Ok(true)
    })?;
    let start_s = times.first().copied().unwrap_or_default();
    let trace = resample::evenly(source.name, times, values)?;
    Ok(Recording {
        waveform: Waveform {
            trace,
            start_s,
            channel,
            channels,
        },
        is_unit_assumed: layout.is_unit_assumed,
    })
}

/// OSRTT's raw form is one row: two levels, the microseconds taken, the count, and then the samples.
fn one_row<'a>(table: &Table<'a>) -> Option<Table<'a>> {
    let mut lines = table.text().lines().filter(|line| !line.trim().is_empty());
    let only = lines.next().filter(|_| lines.next().is_none())?;
    let cells: Vec<&str> = only
        .split([',', ';', '\t'])
        .map(trim)
        .filter(|cell| !cell.is_empty())
        .collect();
    let [_, _, taken, count, samples @ ..] = &cells[..] else {
        return None;
    };
    let (taken, count) = (taken.parse::<f64>().ok()?, count.parse::<usize>().ok()?);
    let text = || {
        format!(
            "Time interval\t{:e} us\n{}",
            taken / count as f64,
            samples.join("\n")
        )
    };
    (count.abs_diff(samples.len()) <= 1).then(|| Table::tabbed(table.name, text()))
}
