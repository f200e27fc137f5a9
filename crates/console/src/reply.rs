//! The one result of each command. A terminal and the page word it, and a program gets it as JSON.

use nitpick_spec::text::{figure, printable};
use nitpick_spec::{Check, Defect};
use nitpick_station::language::{Finding, Seen};
use serde::Serialize;

/// In JSON its fields stand beside `ok`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Reply {
    /// Of a command that acts on the bench.
    Found(Finding),
    /// Of `help`.
    Help {
        /// Each one's use, and what it does.
        commands: Vec<(&'static str, &'static str)>,
    },
    /// Of `list`.
    Plan {
        /// In order.
        steps: Vec<Planned>,
    },
    /// Of a command that walks the plan, and of `capture waveform`.
    Walked {
        /// The number of the plan's next step, from 1; `None` at its end.
        next: Option<usize>,
        /// Every check that has a value so far.
        checks: Vec<Check>,
    },
    /// Of `capture defects`.
    Defects {
        /// All that the camera found.
        defects: Vec<Defect>,
        /// Every check that has a value so far.
        checks: Vec<Check>,
    },
    /// Of `watch`.
    Readings {
        /// In order.
        readings: Vec<Seen>,
    },
    /// Of `wire`.
    Wire {
        /// The latest traffic.
        wire: Vec<String>,
    },
    /// Of `status`.
    Status {
        /// Power, pattern and probe, in a few words.
        state: String,
        /// Whether the module is powered.
        powered: bool,
        /// Every check that has a value so far.
        checks: Vec<Check>,
    },
    /// The session is to end.
    Quit,
}

/// One step of the plan.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Planned {
    pub name: String,
    pub is_next: bool,
    pub has_pause: bool,
}

pub(crate) fn check_line(check: &Check) -> String {
    format!(
        "  {:5} {}: {}",
        check.verdict.name().replace("fail", "FAIL"),
        check.id,
        printable(&check.summary())
    )
}

impl Reply {
    pub(crate) const DONE: Self = Self::Found(Finding::Nothing);

    /// For a person, who has been told of each reading and each check as it came.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        match self {
            Self::Help { commands } => {
                lines.extend(
                    commands
                        .iter()
                        .map(|(usage, what)| format!("  {usage:29}{what}")),
                );
            }
            Self::Plan { steps } => {
                for (number, step) in (1..).zip(steps) {
                    let mark = if step.is_next { ">" } else { " " };
                    let pause = if step.has_pause { "  (pause)" } else { "" };
                    lines.push(format!("{mark} {number:2} {}{pause}", step.name));
                }
            }
            Self::Wire { wire } => lines.clone_from(wire),
            Self::Defects { defects, .. }
                if defects.iter().any(|defect| defect.kind.may_be_dust()) =>
            {
                lines.push("  A dark spot, a dark dot or a fibre may be dust. Only a whole test can tell, with the module off and the side light on.".to_owned());
            }
            Self::Status { state, checks, .. } => {
                lines.push(state.clone());
                lines.extend(checks.iter().map(check_line));
            }
            Self::Found(Finding::Rails { rails }) => {
                for (name, drawn) in rails {
                    let sign = if drawn.under_range { "≤ " } else { "" };
                    lines.push(format!(
                        "  {name}: {} V, {sign}{} mA",
                        figure(drawn.volts),
                        figure(drawn.milliamps)
                    ));
                }
            }
            Self::Found(Finding::Tables { tables }) => {
                for (name, table) in tables {
                    lines.push(format!(
                        "  {}: {} rows are on record",
                        printable(name),
                        table.rows.len()
                    ));
                }
            }
            _ => {}
        }
        lines
    }
}
