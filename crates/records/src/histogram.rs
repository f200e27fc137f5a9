//! One check's values across units, and how they are spread.

use std::collections::VecDeque;
use std::sync::Arc;

use nitpick_metrology::{process, stats};
use serde::Serialize;

const BINS: usize = 40;

/// A check's values in time order.
#[derive(Default)]
pub(crate) struct Series {
    pub values: Vec<f64>,
    /// The lower and the upper one.
    pub limits: [Option<f64>; 2],
    pub unit: String,
    /// Those of the latest values.
    pub serials: VecDeque<Arc<str>>,
}

/// How the values of one check are spread, beside its limits.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Histogram {
    /// The profile's name.
    pub profile: String,
    /// The check's id.
    pub check: String,
    /// The lower limit, as the latest run had it.
    pub min: Option<f64>,
    /// The upper one.
    pub max: Option<f64>,
    /// Where the first bin begins.
    pub from: f64,
    /// Of each bin.
    pub width: f64,
    /// The units in each.
    pub counts: Vec<u64>,
    /// Those of them that are outside the limits.
    pub outside: Vec<u64>,
    /// Of the values; empty where that is not known.
    pub unit: String,
    /// The short-term standard deviation, from which Cp and Cpk are made.
    pub sigma: Option<f64>,
    /// The unit that raised the last drift alarm.
    pub alarm_serial: Option<String>,
}

impl Histogram {
    pub(crate) fn new(
        (profile, check): &(String, String),
        Series {
            values,
            limits,
            unit,
            ..
        }: &Series,
    ) -> Self {
        let (least, most) = stats::range(values);
        let [min, max] = *limits;
        let (from, to) = stats::range(&[least, most, min.unwrap_or(least), max.unwrap_or(most)]);
        let width = if to > from { to - from } else { 1.0 } / BINS as f64;
        let (mut counts, mut outside) = (vec![0; BINS], vec![0; BINS]);
        for &value in values {
            let bin = (((value - from) / width) as usize).min(BINS - 1);
            counts[bin] += 1;
            outside[bin] +=
                u64::from(min.is_some_and(|min| value < min) || max.is_some_and(|max| value > max));
        }
        Self {
            profile: profile.clone(),
            check: check.clone(),
            min,
            max,
            from,
            width,
            counts,
            outside,
            unit: unit.clone(),
            sigma: (values.len() > 1).then(|| process::within(values)),
            alarm_serial: None,
        }
    }
}
