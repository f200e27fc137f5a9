//! A measured quantity, or why there is none.

use std::borrow::Cow;

use nitpick_metrology::Estimate;

use crate::{CheckVerdict, Gap, Limit, Listing};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Missing {
    /// Nothing that was seen speaks to it.
    Absent,
    /// It was tried, and the readings do not give it.
    Unusable(String),
    /// The module itself is why there is no value, so any limit on it fails.
    Failed(String),
}

impl Missing {
    pub fn out_of_range() -> Self {
        Self::unusable("the readings are out of the meter's range")
    }

    pub fn unusable(why: &str) -> Self {
        Self::Unusable(why.to_owned())
    }
}

pub(crate) type Found<T> = Result<T, Missing>;

/// What is known of a value's error.
#[derive(Debug, Clone, Default)]
pub(crate) enum Gauge {
    #[default]
    Unknown,
    /// It is as exact as the meter's luminance.
    Luminance,
    /// It is as exact as the meter's x and y.
    Chromaticity,
    /// It may be wrong by this much.
    Within(f64),
    /// The same, by the accuracy of these supplies. Under any decision rule, only the whole interval decides.
    Interval { margin: f64, supplies: String },
}

/// A measured quantity, before it meets its limit.
pub(crate) struct Value {
    pub id: String,
    pub unit: Cow<'static, str>,
    pub found: Found<Estimate>,
    /// A limit that the profile gives outside `[limits]`.
    pub limit: Option<Limit>,
    /// Left out when missing, unless the profile asks for it.
    pub is_extra: bool,
    /// A rule that was broken, whatever the number.
    pub breach: Option<String>,
    /// The defects that broke it, numbered from 1.
    pub culprits: Vec<usize>,
    pub remark: Option<String>,
    pub gauge: Gauge,
    /// A verdict and its reason, where the number is not the module's doing.
    pub ruling: Option<(CheckVerdict, String)>,
    /// For the record's warnings.
    pub warning: Option<String>,
    /// The numbers behind it.
    pub listing: Option<Listing>,
    /// A part of it that was not covered.
    pub gap: Option<Gap>,
}

impl Value {
    pub fn new(id: impl Into<String>, unit: &'static str, found: Found<Estimate>) -> Self {
        Self {
            id: id.into(),
            unit: unit.into(),
            listing: None,
            gap: None,
            found,
            limit: None,
            is_extra: false,
            breach: None,
            culprits: Vec::new(),
            remark: None,
            gauge: Gauge::Unknown,
            ruling: None,
            warning: None,
        }
    }

    pub fn exact(id: impl Into<String>, unit: &'static str, found: Found<f64>) -> Self {
        Self::new(id, unit, found.map(Estimate::exact))
    }

    pub fn extra(self) -> Self {
        Self {
            is_extra: true,
            ..self
        }
    }

    pub fn gauged(self, gauge: Gauge) -> Self {
        Self { gauge, ..self }
    }

    pub fn limited(self, limit: Limit) -> Self {
        Self {
            limit: Some(limit),
            ..self
        }
    }
}

/// All of a set. One member alone may be there for another measurement; more than that is a set with holes.
pub(super) fn all<T>(members: impl IntoIterator<Item = Found<T>>, what: &str) -> Found<Vec<T>> {
    let members: Vec<Found<T>> = members.into_iter().collect();
    let present = members
        .iter()
        .filter(|member| !matches!(member, Err(Missing::Absent)))
        .count();
    if present > 1 && present < members.len() {
        return Err(Missing::Unusable(format!(
            "only {present} of the {} {what} were read",
            members.len()
        )));
    }
    members.into_iter().collect()
}
