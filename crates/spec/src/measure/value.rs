//! A measured quantity, or why there is none.

use nitpick_metrology::Estimate;

use crate::Limit;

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

/// A measured quantity, before it meets its limit.
pub(crate) struct Value {
    pub id: String,
    pub unit: &'static str,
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
}

impl Value {
    pub fn new(id: impl Into<String>, unit: &'static str, found: Found<Estimate>) -> Self {
        Self {
            id: id.into(),
            unit,
            found,
            limit: None,
            is_extra: false,
            breach: None,
            culprits: Vec::new(),
            remark: None,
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
