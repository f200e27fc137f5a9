//! Where the samples begin, which column is the time, and which are signals.

use nitpick_spec::document::Problem;

use super::TimeBase;
use super::time::{Settings, names_time, time_of_day, unit_of};
use crate::number::Numbers;
use crate::table::{Table, trim};
use crate::words::{Word, key};

/// The layout is told from this many rows, settings included.
const HEAD_ROWS: usize = 700;
/// A column that counts up strays no further than this share of its range from a straight line.
const STRAIGHT: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// Seconds are `start + scale * cell`.
    Column { at: usize, start: f64, scale: f64 },
    /// This column holds times of day.
    Stamps(usize),
    /// Rows are this many seconds apart.
    Steady(f64),
}

pub(super) struct Layout {
    /// The position of the first row of samples.
    pub first: usize,
    pub clock: Clock,
    pub is_unit_assumed: bool,
    pub channels: Vec<(usize, String)>,
}

type Row = (usize, Vec<String>);

fn cell(row: &Row, at: usize) -> &str {
    row.1.get(at).map_or("", String::as_str)
}

fn counts_up(values: &[f64]) -> bool {
    let [first, .., last] = *values else {
        return false;
    };
    let line = |index: usize| first + (last - first) * index as f64 / (values.len() - 1) as f64;
    let slack = (last - first) * STRAIGHT.max(1.0 / values.len() as f64);
    last > first
        && values.is_sorted()
        && values
            .iter()
            .enumerate()
            .all(|(index, value)| (value - line(index)).abs() <= slack)
}

struct Head<'a> {
    table: &'a Table<'a>,
    numbers: Numbers,
    above: &'a [Row],
    data: &'a [Row],
}

impl Head<'_> {
    fn values(&self, at: usize) -> Vec<f64> {
        self.data
            .iter()
            .filter_map(|row| self.numbers.parse(cell(row, at)).ok())
            .collect()
    }

    /// The column's cells in the two rows above the samples, the nearer first. A row of settings heads nothing.
    fn headings(&self, at: usize) -> impl Iterator<Item = &str> {
        let is_setting = |row: &&Row| {
            [Word::TimeUnit, Word::Interval, Word::Rate]
                .iter()
                .any(|word| word.is(cell(row, 0).split(':').next().unwrap_or("")))
                || key(cell(row, 0)).ends_with("units")
        };
        self.above
            .iter()
            .rev()
            .take(2)
            .filter(move |row| !is_setting(row))
            .map(move |row| cell(row, at))
    }

    fn is_index(&self, at: usize) -> bool {
        self.headings(at)
            .any(|heading| Word::Index.is_in(heading) && !names_time(heading))
            && self.steps_by_one(at)
    }

    fn steps_by_one(&self, at: usize) -> bool {
        self.values(at)
            .windows(2)
            .all(|pair| pair[1] - pair[0] == 1.0)
    }

    /// The start of a slow swing counts up too, so the whole column is asked.
    fn only_counts_up(&self, at: usize) -> bool {
        let mut values = Vec::new();
        let is_read = counts_up(&self.values(at))
            && self
                .table
                .each_row(|position, row| {
                    if position >= self.data[0].0 {
                        values.extend(self.numbers.parse(trim(row.get(at).unwrap_or(""))).ok());
                    }
                    Ok(true)
                })
                .is_ok();
        is_read && counts_up(&values)
    }

    /// A Rigol numbers its rows, and gives the time base under two of its headings.
    fn under(&self, name: &str) -> Option<f64> {
        let [.., names, values] = self.above else {
            return None;
        };
        self.numbers
            .parse(cell(
                values,
                names
                    .1
                    .iter()
                    .position(|cell| cell.eq_ignore_ascii_case(name))?,
            ))
            .ok()
    }

    fn time_column(&self, numeric: &[usize], has_interval: bool) -> Option<usize> {
        let rises = |at: &usize| counts_up(&self.values(*at));
        let mut named = numeric
            .iter()
            .copied()
            .filter(|&at| self.headings(at).any(names_time));
        let mut rising = numeric.iter().copied().filter(rises);
        let by_name = named.clone().find(rises).or(named.next());
        let by_shape = rising
            .clone()
            .find(|&at| !self.steps_by_one(at))
            .or(rising.next());
        let by_shape = by_shape.filter(|&at| !has_interval || self.only_counts_up(at));
        by_name
            .or(by_shape)
            .or(numeric.first().copied().filter(|_| !has_interval))
            .filter(|_| numeric.len() > 1)
    }

    fn channel_name(&self, at: usize, number: usize) -> String {
        let is_unit =
            |heading: &str| Word::SignalUnit.is(heading) || heading.starts_with(['(', '[']);
        let headings: Vec<&str> = self.headings(at).collect();
        match headings[..] {
            [unit, name, ..]
                if is_unit(unit)
                    && !name.is_empty()
                    && self
                        .numbers
                        .parse(name)
                        .map_or(true, |number| number < 100.0) =>
            {
                name.to_owned()
            }
            [name, ..] if !name.is_empty() => name.to_owned(),
            _ => number.to_string(),
        }
    }
}

impl Layout {
    pub fn find(table: &Table, numbers: Numbers, base: TimeBase) -> Result<Self, Problem> {
        let rows = table.head(HEAD_ROWS);
        let is_number = |text: &str| numbers.parse(text).is_ok();
        // A Tektronix TDS puts its settings beside the data, from the very first row.
        if let Some(row) = rows.iter().find(|row| {
            cell(row, 0).eq_ignore_ascii_case("Record Length")
                && is_number(cell(row, 3))
                && is_number(cell(row, 4))
        }) {
            let clock = Clock::Column {
                at: 3,
                start: 0.0,
                scale: 1.0,
            };
            return Ok(Self {
                first: row.0,
                clock,
                is_unit_assumed: false,
                channels: vec![(4, "1".to_owned())],
            });
        }
        let is_data = |row: &Row| {
            row.1
                .iter()
                .find(|cell| !cell.is_empty())
                .is_some_and(|first| {
                    is_number(first) || first.len() < 40 && time_of_day(first).is_some()
                })
        };
        // A title may be a number or a date, and then the next row is of another width or no sample.
        let begins = |three: &[Row]| {
            three.iter().all(is_data)
                && three[0].1.len() + 1 >= three[2].1.len().max(2)
                && three[0].1.len().min(2) == three[2].1.len().min(2)
        };
        let Some(start) = rows.windows(3).position(begins) else {
            let cause = if rows.len() == 1 {
                "the file is one row"
            } else {
                "no rows of a time and a signal were found"
            };
            return Err(Problem::new(
                table.name,
                cause,
                "save the waveform as CSV, with a row for each sample",
            ));
        };
        let (above, data) = rows.split_at(start);
        let head = Head {
            table,
            numbers,
            above,
            data,
        };
        let width = data
            .iter()
            .map(|row| row.1.len())
            .max()
            .unwrap_or(0)
            .min(256);
        let numeric = Vec::from_iter((0..width).filter(|&at| !head.values(at).is_empty()));
        let stamps = (0..width).find(|&at| time_of_day(cell(&data[0], at)).is_some());
        let settings = Settings::of(above.iter().map(|row| &row.1), numbers);
        let interval_s = if let TimeBase::Rate(hz) = base {
            Some(1.0 / hz)
        } else {
            settings.interval_s
        };
        let time = head.time_column(&numeric, interval_s.is_some() || stamps.is_some());
        let unit_s = match base {
            TimeBase::Unit(seconds) => Some(seconds),
            _ => time
                .and_then(|at| head.headings(at).find_map(unit_of))
                .or(settings.unit_s),
        };
        let is_named = |at: usize| head.headings(at).any(names_time);
        let column = |at, scale: Option<f64>| Clock::Column {
            at,
            start: 0.0,
            scale: scale.unwrap_or(1.0),
        };
        let (clock, is_unit_assumed) = match (time, interval_s, stamps, head.under("Start").zip(head.under("Increment"))) {
            (_, Some(interval_s), ..) if matches!(base, TimeBase::Rate(_)) => (Clock::Steady(interval_s), false),
            (Some(at), _, _, Some((start, scale))) => (Clock::Column { at, start, scale }, false),
            (Some(at), ..) if is_named(at) && unit_s.is_some() => (column(at, unit_s), false),
            (_, _, Some(at), _) => (Clock::Stamps(at), false),
            (_, Some(interval_s), ..) if time.is_none_or(|at| head.steps_by_one(at)) => (Clock::Steady(interval_s), false),
            (Some(at), ..) if !head.is_index(at) || matches!(base, TimeBase::Unit(_)) => (column(at, unit_s), unit_s.is_none()),
            _ => return Err(table.problem(data[0].0, "there is no column of times, or one that only counts samples, and nothing gives their interval", "give the samples a second with --rate")),
        };
        let signals = numeric
            .into_iter()
            .filter(|&at| Some(at) != time && !head.is_index(at) && !head.only_counts_up(at));
        let mut channels = Vec::from_iter(
            signals
                .zip(1..)
                .map(|(at, number)| (at, head.channel_name(at, number))),
        );
        channels.retain(|(_, name)| !name.contains("Peak Detect"));
        if channels.is_empty() {
            return Err(table.problem(
                data[0].0,
                "every column only counts up, so none is a signal",
                "save the channel that the photodiode is on",
            ));
        }
        Ok(Self {
            first: data[0].0,
            clock,
            is_unit_assumed,
            channels,
        })
    }

    /// `2`, `CH2`, `Channel 2` and `ch 2 (V)` are one channel.
    pub fn choose(&self, wanted: Option<&str>) -> Option<&(usize, String)> {
        let short = |name: &str| {
            let key = key(name.split('(').next().unwrap_or(""));
            key.strip_prefix("channel")
                .or(key.strip_prefix("ch"))
                .unwrap_or(&key)
                .to_owned()
        };
        let is = |name: &str, wanted: &str| {
            short(wanted) == short(name)
                || short(wanted) == short(name.split(['_', ' ']).next().unwrap_or(""))
        };
        self.channels
            .iter()
            .find(|(_, name)| wanted.is_none_or(|wanted| is(name, wanted)))
    }
}
