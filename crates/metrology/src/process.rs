//! Statistical process control on single values.

use serde::Serialize;

use crate::stats;

/// The mean range of two normal values, in standard deviations.
const D2: f64 = 1.128;
/// Control limits come from this many first values, so that later drift cannot widen them.
const BASELINE: usize = 50;

/// The short-term standard deviation, from the mean moving range.
#[doc(hidden)]
pub fn within(values: &[f64]) -> f64 {
    stats::mean(
        &values
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect::<Vec<_>>(),
    ) / D2
}

/// Cp, which needs both limits, and Cpk.
pub fn capability(
    values: &[f64],
    min: Option<f64>,
    max: Option<f64>,
) -> (Option<f64>, Option<f64>) {
    let (mean, sigma) = (stats::mean(values), within(values));
    let room = [min.map(|min| mean - min), max.map(|max| max - mean)]
        .into_iter()
        .flatten()
        .reduce(f64::min);
    let finite = |index: Option<f64>| index.filter(|index| index.is_finite());
    (
        finite(min.zip(max).map(|(min, max)| (max - min) / (6.0 * sigma))),
        finite(room.map(|room| room / (3.0 * sigma))),
    )
}

/// Nelson's rules from 1: how many points each looks at, and what it finds.
const RULES: [(usize, &str); 8] = [
    (1, "beyond the control limits"),
    (9, "nine in a row on one side"),
    (6, "six in a row rising or falling"),
    (14, "fourteen going up and down in turn"),
    (3, "two of three beyond 2 sigma"),
    (5, "four of five beyond 1 sigma"),
    (15, "fifteen in a row within 1 sigma"),
    (8, "eight in a row beyond 1 sigma"),
];

/// A choice of Nelson's rules, written as `1,2,5`. Each one more brings false alarms, so the default is the first three.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rules([bool; RULES.len()]);

impl Rules {
    /// From 1.
    pub fn numbers(self) -> impl Iterator<Item = usize> {
        (1..=RULES.len()).filter(move |number| self.0[number - 1])
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self(std::array::from_fn(|index| index < 3))
    }
}

impl std::str::FromStr for Rules {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut chosen = [text == "all"; RULES.len()];
        for word in text.split(',').filter(|_| text != "all") {
            let rule = word
                .trim()
                .parse::<usize>()
                .ok()
                .and_then(|number| chosen.get_mut(number.checked_sub(1)?));
            *rule.ok_or(format!(
                "`{word}` is not a rule; give numbers from 1 to 8, as 1,2,5, or `all`"
            ))? = true;
        }
        Ok(Self(chosen))
    }
}

/// The lines of an individuals chart.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Control {
    /// The centre line.
    pub centre: f64,
    /// The lower control limit.
    pub low: f64,
    /// The upper control limit.
    pub high: f64,
}

/// A point at which a process is out of control.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Alarm {
    /// From 1.
    pub unit: usize,
    /// The rule that it breaks.
    pub rule: &'static str,
}

impl Control {
    /// `None` for values that never vary, or fewer than two.
    pub fn of(values: &[f64]) -> Option<Self> {
        let baseline = &values[..values.len().min(BASELINE)];
        let ((least, most), centre, sigma) = (
            stats::range(values),
            stats::mean(baseline),
            within(baseline),
        );
        (most > least).then_some(Self {
            centre,
            low: centre - 3.0 * sigma,
            high: centre + 3.0 * sigma,
        })
    }

    /// By Nelson's first three rules.
    pub fn alarms(self, values: &[f64]) -> impl Iterator<Item = Alarm> {
        self.alarms_by(Rules::default(), values)
    }

    /// One for each point that breaks a rule, which names the first that it breaks.
    pub fn alarms_by(self, rules: Rules, values: &[f64]) -> impl Iterator<Item = Alarm> {
        (1..=values.len()).filter_map(move |unit| {
            let number = rules
                .numbers()
                .find(|&number| self.breaks(number, &values[..unit]))?;
            Some(Alarm {
                unit,
                rule: RULES[number - 1].1,
            })
        })
    }

    /// Whether the last of `values` breaks the rule of this number. A point on a line is on neither side of it.
    fn breaks(self, number: usize, values: &[f64]) -> bool {
        let (count, _) = RULES[number - 1];
        let run = &values[values.len().saturating_sub(count)..];
        let sigma = (self.high - self.centre) / 3.0;
        let beyond = |side: f64, sigmas: f64, run: &[f64]| {
            run.iter()
                .filter(|&value| side * (value - self.centre) > sigmas * sigma)
                .count()
        };
        let on_one_side = |sigmas: f64, least: usize| {
            [1.0, -1.0].into_iter().any(|side| {
                beyond(side, sigmas, &run[run.len() - 1..]) == 1
                    && beyond(side, sigmas, run) >= least
            })
        };
        match number {
            1 => !(self.low..=self.high).contains(&run[0]),
            2 => on_one_side(0.0, count),
            5 => on_one_side(2.0, 2),
            6 => on_one_side(1.0, 4),
            _ if run.len() < count => false,
            3 => run.is_sorted_by(|a, b| a < b) || run.is_sorted_by(|a, b| a > b),
            4 => run
                .windows(3)
                .all(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0),
            7 => run.iter().all(|value| (value - self.centre).abs() < sigma),
            _ => {
                let (above, below) = (beyond(1.0, 1.0, run), beyond(-1.0, 1.0, run));
                above > 0 && below > 0 && above + below == count
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Values that alternate by 1.128 have a short-term sigma of exactly 1.
    fn steady(count: u32) -> Vec<f64> {
        (0..count)
            .map(|index| 16.0 + 1.128 * (f64::from(index % 2) - 0.5))
            .collect()
    }

    #[test]
    fn capability_has_its_closed_form() {
        let (cp, cpk) = capability(&steady(50), Some(8.0), Some(20.0));
        assert!((cp.unwrap() - 2.0).abs() < 1e-9 && (cpk.unwrap() - 4.0 / 3.0).abs() < 1e-9);
        assert_eq!(capability(&[1.0; 9], Some(0.0), None), (None, None));
    }

    #[test]
    fn each_rule_raises_its_alarm_and_a_steady_process_none() {
        let first = |after: &[f64]| {
            let values = [&steady(50), after].concat();
            Control::of(&values)
                .unwrap()
                .alarms(&values)
                .next()
                .map(|alarm| (alarm.unit, &alarm.rule[..4]))
        };
        assert_eq!([first(&[18.9]), first(&[19.1])], [None, Some((51, "beyo"))]);
        assert_eq!(
            [first(&[15.0; 8]), first(&[15.0; 9])],
            [None, Some((59, "nine"))]
        );
        assert_eq!(
            first(&[14.0, 14.5, 15.0, 16.5, 17.0, 17.5]),
            Some((56, "six "))
        );
    }

    #[test]
    fn each_rule_fires_where_its_run_is_complete_on_either_side() {
        let control = Control {
            centre: 0.0,
            low: -3.0,
            high: 3.0,
        };
        let zigzag: Vec<f64> = (0..14).map(|step| [0.1, 1.5][step % 2]).collect();
        let runs: [&[f64]; 8] = [
            &[3.0, 3.1],
            &[0.0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1],
            &[0.0, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5],
            &zigzag,
            &[-2.5, 2.0, 2.1, 0.0, 2.1],
            &[1.0, 1.1, 1.1, -2.0, 1.1, 1.1],
            &[0.9; 15],
            &[1.1, 1.1, 1.1, 1.1, 1.1, 1.1, 1.1, 1.1, -1.1],
        ];
        for (number, run) in (1..).zip(runs) {
            for side in [1.0, -1.0] {
                let values = Vec::from_iter(run.iter().map(|value| side * value));
                let alarms = control.alarms_by(format!("{number}").parse().unwrap(), &values);
                assert_eq!(
                    Vec::from_iter(alarms.map(|alarm| alarm.unit)),
                    [run.len()],
                    "rule {number}"
                );
            }
        }
    }

    /// Against the reference table, where a copy of it lies beside the project.
    #[test]
    fn the_rules_give_the_table() {
        let Some(folder) = std::env::var_os("NITPICK_DATA") else {
            return;
        };
        let table =
            std::fs::read_to_string(std::path::Path::new(&folder).join("reference/spc-rules.csv"))
                .unwrap();
        for line in table.lines().skip(1) {
            let cells = Vec::from_iter(line.rsplit(','));
            let values = Vec::from_iter(
                cells[1]
                    .split(' ')
                    .map(|value| value.parse::<f64>().unwrap()),
            );
            let control = Control {
                centre: 0.0,
                low: -3.0,
                high: 3.0,
            };
            let first = |number: usize| {
                Some(format!(
                    "{number}@{}",
                    control
                        .alarms_by(number.to_string().parse().unwrap(), &values)
                        .next()?
                        .unit
                ))
            };
            assert_eq!(
                Vec::from_iter((1..=8).filter_map(first)).join(" "),
                cells[0],
                "{line}"
            );
        }
    }
}
