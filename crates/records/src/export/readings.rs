//! A row for each reading of light, as CSV or xlsx.

use anyhow::Result;
use nitpick_station::internal::RawReading;
use nitpick_station::log::Header;

use super::grid::{Cell, Columns, Grid};

const HEADINGS: [&str; 17] = [
    "serial",
    "t_s",
    "pattern",
    "point",
    "luminance",
    "x",
    "y",
    "under_range",
    "x_mm",
    "y_mm",
    "right_deg",
    "up_deg",
    "step",
    "judged",
    "source",
    "started",
    "run",
];

/// The readings of many runs, as one table.
pub struct Readings {
    light: Columns,
    rails: Columns,
}

impl Default for Readings {
    fn default() -> Self {
        Self {
            light: Columns::new(&HEADINGS),
            rails: Columns::default(),
        }
    }
}

impl Readings {
    /// Adds a row.
    pub fn add(&mut self, header: &Header, reading: &RawReading) {
        let text = |text: &str| Some(Cell::Text(text.to_owned()));
        let number = |number: f64| Some(Cell::Number(number));
        let flag = |holds: bool| text(if holds { "yes" } else { "no" });
        let seen = &reading.seen;
        let cells: [_; HEADINGS.len()] = [
            text(&header.run.serial),
            number(reading.time_s),
            text(&seen.pattern.to_string()),
            seen.point.and_then(|point| number(point as f64)),
            seen.luminance.and_then(number),
            seen.x.and_then(number),
            seen.y.and_then(number),
            flag(seen.under_range),
            number(seen.x_mm),
            number(seen.y_mm),
            number(reading.tilt[0]),
            number(reading.tilt[1]),
            text(&reading.step),
            flag(reading.is_judged),
            text(if reading.is_imaged { "camera" } else { "meter" }),
            text(&header.run.started),
            text(&header.id),
        ];
        self.light.push(cells);
        let mut rails = Vec::new();
        for name in header.profile.rails.keys() {
            let drawn = reading.rails.get(name);
            let resolved = drawn.filter(|drawn| !drawn.under_range);
            rails.push((
                format!("{name}_v"),
                drawn.and_then(|drawn| number(drawn.volts)),
            ));
            rails.push((
                format!("{name}_ma"),
                resolved.and_then(|drawn| number(drawn.milliamps)),
            ));
        }
        self.rails.add_row(rails);
    }

    /// As a CSV file.
    pub fn csv(&self) -> Result<Vec<u8>> {
        Grid(&[&self.light, &self.rails]).csv()
    }

    /// As an Excel workbook.
    pub fn xlsx(&self) -> Result<Vec<u8>> {
        Grid(&[&self.light, &self.rails]).xlsx("Readings")
    }
}
