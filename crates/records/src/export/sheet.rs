//! A row for each run and a column for each check, as CSV or xlsx.

use anyhow::Result;
use nitpick_spec::Assessment;

use super::figures::{further_figures, further_texts, heading};
use super::grid::{Cell, Columns, Grid};

const FACTS: [&str; 11] = [
    "serial",
    "verdict",
    "failures",
    "lot",
    "operator",
    "profile",
    "plan",
    "station",
    "started",
    "kind",
    "simulated",
];

/// Runs as a table, with a row for each.
pub struct Sheet {
    facts: Columns,
    checks: Columns,
    /// Slot, takt, uncertainties and texts. They stand last, so that a check's column does not depend on them.
    rest: Columns,
}

impl Default for Sheet {
    fn default() -> Self {
        Self {
            facts: Columns::new(&FACTS),
            checks: Columns::default(),
            rest: Columns::default(),
        }
    }
}

impl Sheet {
    /// Adds a run's row.
    #[doc(hidden)]
    pub fn add_run(&mut self, assessment: &Assessment) {
        let record = &assessment.record;
        let (run, failures) = (
            &record.run,
            record
                .failures()
                .map(|check| check.id.as_str())
                .collect::<Vec<_>>()
                .join(" "),
        );
        let [lot, operator, plan] =
            [&run.lot, &run.operator, &run.plan].map(|text| text.as_deref().unwrap_or(""));
        let facts: [&str; 11] = [
            &run.serial,
            record.verdict.name(),
            &failures,
            lot,
            operator,
            &record.profile,
            plan,
            &run.station,
            &run.started,
            run.kind.name(),
            if run.simulated { "yes" } else { "no" },
        ];
        self.facts
            .push(facts.map(|text| Some(Cell::Text(text.to_owned()))));
        let mut checks = Vec::new();
        for check in &record.checks {
            // A bound is text, so that nobody averages it.
            let cell = check.value.map(|value| match check.bound {
                Some(_) => Cell::Text(check.value_text()),
                None => Cell::Number(value),
            });
            checks.push((heading(&check.id, &check.unit), cell));
        }
        self.checks.add_row(checks);
        let mut rest = Vec::new();
        for (name, number) in further_figures(assessment) {
            rest.push((name, Some(Cell::Number(number))));
        }
        for (name, text) in further_texts(assessment) {
            rest.push((name, Some(Cell::Text(text))));
        }
        self.rest.add_row(rest);
    }

    /// As a CSV file.
    pub fn csv(&self) -> Result<Vec<u8>> {
        Grid(&[&self.facts, &self.checks, &self.rest]).csv()
    }

    /// As an Excel workbook.
    pub fn xlsx(&self) -> Result<Vec<u8>> {
        Grid(&[&self.facts, &self.checks, &self.rest]).xlsx("Runs")
    }
}
