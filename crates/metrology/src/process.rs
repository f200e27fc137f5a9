//! Statistical process control on single values.

use serde::Serialize;

use crate::stats;

/// The mean range of two normal values, in standard deviations.
const D2: f64 = 1.128;
/// Control limits come from this many first values, so that later drift cannot widen them.
const BASELINE: usize = 50;

/// The short-term standard deviation, from the mean moving range.
fn within(values: &[f64]) -> f64 {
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

    /// Nelson's first three rules.
    pub fn alarms(self, values: &[f64]) -> impl Iterator<Item = Alarm> {
        (1..=values.len()).filter_map(move |unit| {
            let last = |count: usize| unit.checked_sub(count).map(|first| &values[first..unit]);
            let is_one_sided = |run: &[f64]| {
                run.iter().all(|&value| value > self.centre)
                    || run.iter().all(|&value| value < self.centre)
            };
            let is_trend =
                |run: &[f64]| run.is_sorted_by(|a, b| a < b) || run.is_sorted_by(|a, b| a > b);
            let rules = [
                (
                    !(self.low..=self.high).contains(&values[unit - 1]),
                    "beyond the control limits",
                ),
                (
                    last(9).is_some_and(is_one_sided),
                    "nine in a row on one side",
                ),
                (
                    last(6).is_some_and(is_trend),
                    "six in a row rising or falling",
                ),
            ];
            rules
                .into_iter()
                .find(|rule| rule.0)
                .map(|(_, rule)| Alarm { unit, rule })
        })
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
}
