//! Readings as a table of the record. Each row is logged as it comes, so a curve that is cut short keeps its start.

use indexmap::IndexMap;
use nitpick_spec::internal::LUMINANCE;
use nitpick_spec::{Evidence, Listing, Reading};
use tokio::time::Instant;

use super::Unit;
use crate::language::Drawn;

pub(crate) struct Curve<'a> {
    unit: &'a Unit<'a>,
    name: String,
    table: Listing,
    began: Instant,
    reads_rails: bool,
    /// How many rows it will have, where a screen is to follow it.
    length: Option<usize>,
}

impl<'a> Curve<'a> {
    /// `heading` is that of what is varied, if anything but the time is.
    pub fn begin(
        unit: &'a Unit<'a>,
        name: String,
        heading: Option<&str>,
        reads_rails: bool,
        length: Option<usize>,
    ) -> Self {
        let mut table = Listing::new(heading.into_iter().chain(["time (s)", LUMINANCE, "x", "y"]));
        for rail in unit.profile().rails.keys().filter(|_| reads_rails) {
            table
                .columns
                .extend([format!("{rail} (V)"), format!("{rail} (mA)")]);
        }
        Self {
            unit,
            name,
            table,
            began: Instant::now(),
            reads_rails,
            length,
        }
    }

    /// What is under an instrument's range is no number, and its cell stays empty.
    pub fn add(&mut self, value: Option<f64>, reading: &Reading, rails: &IndexMap<String, Drawn>) {
        let unit = self.unit;
        let luminance = reading
            .luminance
            .filter(|luminance| luminance.bound.is_none());
        let mut row = Vec::from_iter(value.map(Some));
        row.extend([
            Some(self.began.elapsed().as_millis() as f64 / 1e3),
            luminance.map(|luminance| luminance.value),
            reading.xy.map(|xy| xy.x),
            reading.xy.map(|xy| xy.y),
        ]);
        if self.reads_rails {
            for name in unit.profile().rails.keys() {
                let drawn = rails.get(name);
                let resolved = drawn.filter(|drawn| !drawn.under_range);
                row.extend([
                    drawn.map(|drawn| drawn.volts),
                    resolved.map(|drawn| drawn.milliamps),
                ]);
            }
        }
        if self.table.rows.is_empty() {
            unit.attest(Evidence::Table {
                name: self.name.clone(),
                columns: self.table.columns.clone(),
            });
        }
        unit.attest(Evidence::Row(row.clone()));
        self.table.rows.push(row);
        if let Some(length) = self.length {
            unit.roles.bench.sweep_listener.borrow()(&self.name, &self.table, length);
        }
    }

    /// Its name and its rows.
    pub fn finish(self) -> (String, Listing) {
        (self.name, self.table)
    }
}
