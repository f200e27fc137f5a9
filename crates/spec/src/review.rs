//! What people add to a unit's history: a review of the camera's findings, and a rework.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{Defect, Kind, Observation};

/// The word for a finding where there is nothing at all.
pub const NOTHING: &str = "nothing";
/// A finding can be given another kind of its own group, since their rules go by the same sizes.
const GROUPS: [&[Kind]; 3] = [
    &[Kind::BrightDot, Kind::DarkDot, Kind::FaintDot],
    &[Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre],
    &[Kind::Mura, Kind::LightLeak],
];

/// A person has overruled findings of the camera's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Review {
    /// The id of the test that made them.
    pub of: String,
    /// Their name.
    pub by: String,
    /// RFC 3339, in UTC.
    pub at: String,
    /// With those of the earlier reviews that this one goes on from.
    pub overruled: Vec<Ruling>,
}

/// One finding that was overruled.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ruling {
    /// Its number in the record, from 1.
    pub defect: usize,
    /// What the camera took it for.
    pub was: Kind,
    /// A kind, or [`NOTHING`].
    #[serde(rename = "as")]
    pub now: String,
    /// Who says so.
    pub by: String,
    /// Their reason.
    pub why: String,
}

/// A person has repaired a unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rework {
    /// Their name.
    pub by: String,
    /// What they did.
    pub why: String,
}

/// What a finding of this kind may be overruled as. A module that shows nothing, or the wrong picture, has not been
/// inspected at all.
pub fn choices(kind: Kind) -> Vec<&'static str> {
    if matches!(kind, Kind::NoDisplay | Kind::WrongPicture | Kind::Dust) {
        return Vec::new();
    }
    let group = GROUPS
        .into_iter()
        .filter(|group| group.contains(&kind))
        .flatten();
    let others = group
        .filter(|&&other| other != kind)
        .map(|other| other.name());
    [Kind::Dust.name(), NOTHING]
        .into_iter()
        .chain(others)
        .collect()
}

impl Review {
    /// Every defect keeps its number, so one that is nothing stays in the list, as dust.
    fn overrule(&self, defects: &mut [Defect]) {
        for ruling in &self.overruled {
            if let Some(defect) = defects.get_mut(ruling.defect.wrapping_sub(1))
                && defect.kind == ruling.was
            {
                defect.kind = ruling.now.parse().unwrap_or(Kind::Dust);
            }
        }
    }

    /// What was seen, with the findings as the review has them.
    pub(crate) fn applied<'a>(
        review: Option<&Self>,
        seen: &'a [Observation],
    ) -> Cow<'a, [Observation]> {
        let Some(review) = review else {
            return seen.into();
        };
        let mut seen = seen.to_vec();
        for observation in seen.iter_mut().rev() {
            if let Observation::Inspection(found) = observation {
                review.overrule(&mut found.defects);
                break;
            }
        }
        seen.into()
    }
}
