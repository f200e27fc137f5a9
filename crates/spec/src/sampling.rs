//! Single sampling by attributes, as MIL-STD-105E, ISO 2859-1 and GB/T 2828.1 share it.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Class, named_enum};

named_enum! {
    /// The inspection level, which sets how large a sample is.
    #[derive(Default)]
    pub enum Level {
        /// The smallest special level.
        S1 = "S-1",
        /// Special level 2.
        S2 = "S-2",
        /// Special level 3.
        S3 = "S-3",
        /// The largest special level.
        S4 = "S-4",
        /// General level I.
        One = "I",
        /// General level II, the usual one.
        #[default]
        Two = "II",
        /// General level III.
        Three = "III",
    }
}

named_enum! {
    /// How strict a plan is.
    pub enum Severity {
        /// The usual.
        Normal = "normal",
        /// For a supplier whose lots have been rejected.
        Tightened = "tightened",
    }
}

named_enum! {
    /// What is concluded of a lot.
    pub enum Decision {
        /// Its sample is whole and good enough.
        Accept = "accept",
        /// More units must be tested.
        Undecided = "undecided",
        /// It has too many defectives.
        Reject = "reject",
    }
}

/// The acceptance quality limits that have plans, in percent.
pub const AQLS: [f64; 10] = [0.10, 0.15, 0.25, 0.40, 0.65, 1.0, 1.5, 2.5, 4.0, 6.5];
const LETTERS: &str = "ABCDEFGHJKLMNPQR";
const SAMPLES: [u32; 16] = [
    2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250, 2000,
];
/// The least lot of each row, and its code letter at each level.
#[rustfmt::skip]
const CODES: [(u64, &str); 15] = [
    (2, "AAAAAAB"), (9, "AAAAABC"), (16, "AABBBCD"), (26, "ABBCCDE"), (51, "BBCCCEF"), (91, "BBCDDFG"),
    (151, "BCDEEGH"), (281, "BCDEFHJ"), (501, "CCEFGJK"), (1201, "CDEGHKL"), (3201, "CDFGJLM"),
    (10_001, "CDFHKMN"), (35_001, "DEGJLNP"), (150_001, "DEGJMPQ"), (500_001, "DEHKNQR"),
];

/// How many units to test, and how many may be defective.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct SamplingPlan {
    /// The code letter of its sample size.
    pub letter: char,
    /// Never more than the lot.
    pub sample: u64,
    /// The most defectives with which a lot is accepted.
    pub accept: u64,
    /// The fewest with which it is rejected.
    pub reject: u64,
}

/// The single sampling plan for a lot of this size.
pub fn plan(lot: u64, aql: f64, level: Level, severity: Severity) -> Result<SamplingPlan, String> {
    let (_, codes) = CODES
        .iter()
        .rfind(|(least, _)| lot >= *least)
        .ok_or("a lot has 2 units or more")?;
    let column = AQLS
        .iter()
        .position(|known| (known - aql).abs() < 1e-9)
        .ok_or(format!("{aql} is not an AQL of the table: {AQLS:?}"))?;
    let letter = char::from(codes.as_bytes()[level as usize]);
    // Sample sizes and AQLs both grow by the same factor, so each diagonal of the table has one acceptance
    // number. An arrow leads up or down its column to the diagonal that has one.
    let (diagonal, accept) = match (severity, LETTERS.find(letter).unwrap_or(0) + column) {
        (Severity::Normal, ..=10) => (9, 0),
        (Severity::Normal, diagonal) => (
            diagonal.clamp(12, 19),
            [1, 2, 3, 5, 7, 10, 14, 21][diagonal.clamp(12, 19) - 12],
        ),
        (Severity::Tightened, ..=10) => (10, 0),
        (Severity::Tightened, diagonal) => (
            diagonal.clamp(13, 19),
            [1, 2, 3, 5, 8, 12, 18][diagonal.clamp(13, 19) - 13],
        ),
    };
    Ok(SamplingPlan {
        letter,
        sample: u64::from(SAMPLES[diagonal - column]).min(lot),
        accept,
        reject: accept + 1,
    })
}

/// A profile's AQLs. 0 means that one such unit rejects the lot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Sampling {
    /// The inspection level.
    pub level: Level,
    /// The AQL for critical defects; 0 allows none.
    pub critical: Option<f64>,
    /// The AQL for major defects.
    pub major: Option<f64>,
    /// The AQL for minor defects.
    pub minor: Option<f64>,
    /// Over units with a defect of any class.
    pub total: Option<f64>,
    /// Where the datasheet says this.
    pub section: String,
}

/// How a lot stands for one class of defect.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ClassResult {
    /// The class, or `total`.
    pub class: String,
    /// Its acceptance quality limit.
    pub aql: f64,
    /// The plan for that.
    #[serde(flatten)]
    pub plan: SamplingPlan,
    /// How many units have a verdict.
    pub tested: u64,
    /// How many of those failed in this class.
    pub defective: u64,
    /// What follows.
    pub decision: Decision,
}

impl Sampling {
    /// Each AQL that is set, with its class; `None` is the total.
    pub fn aqls(&self) -> impl Iterator<Item = (Option<Class>, f64)> {
        let classes = [
            (Some(Class::Critical), self.critical),
            (Some(Class::Major), self.major),
            (Some(Class::Minor), self.minor),
            (None, self.total),
        ];
        classes
            .into_iter()
            .filter_map(|(class, aql)| Some((class, aql?)))
    }

    /// `tests` are each test's serial and the classes it failed in, in the order they were made. A unit keeps its
    /// first place in the sample and its last result. Each class looks at its own sample's worth of units, and
    /// rejects too where the share of defectives among all units is over its plan's.
    pub fn judge(
        &self,
        lot: u64,
        severity: Severity,
        tests: Vec<(String, Vec<Class>)>,
    ) -> Result<Vec<ClassResult>, String> {
        let units: IndexMap<String, Vec<Class>> = tests.into_iter().collect();
        if units.len() as u64 > lot {
            return Err(format!(
                "{} units were tested, and the lot holds only {lot}",
                units.len()
            ));
        }
        let plans = self
            .aqls()
            .filter(|(_, aql)| *aql > 0.0)
            .map(|(_, aql)| plan(lot, aql, self.level, severity))
            .collect::<Result<Vec<_>, _>>()?;
        let largest = plans
            .iter()
            .max_by_key(|plan| plan.sample)
            .ok_or("the profile has no AQL above 0")?;
        // A critical defect that the profile gives no AQL for is never acceptable.
        let is_unplanned = self.critical.is_none()
            && units
                .values()
                .any(|failed| failed.contains(&Class::Critical));
        let result = |(class, aql): (Option<Class>, f64)| {
            let plan = if aql > 0.0 {
                plan(lot, aql, self.level, severity)?
            } else {
                SamplingPlan {
                    accept: 0,
                    reject: 1,
                    ..*largest
                }
            };
            let is_defective = |failed: &&Vec<Class>| {
                class.map_or(!failed.is_empty(), |class| failed.contains(&class))
            };
            let tested = units.len() as u64;
            let defective = units.values().filter(is_defective).count() as u64;
            let sample = if aql > 0.0 {
                plan.sample as usize
            } else {
                usize::MAX
            };
            let in_sample = units.values().take(sample).filter(is_defective).count() as u64;
            // The first units tested are no random sample, so what is known of the rest must not contradict them.
            let is_contradicted = defective * plan.sample > plan.reject * tested;
            let decision = if in_sample >= plan.reject || is_contradicted && tested >= plan.sample {
                Decision::Reject
            } else if tested >= plan.sample {
                Decision::Accept
            } else {
                Decision::Undecided
            };
            Ok(ClassResult {
                class: class.map_or("total", Class::name).to_owned(),
                aql,
                plan,
                tested,
                defective,
                decision,
            })
        };
        is_unplanned
            .then_some((Some(Class::Critical), 0.0))
            .into_iter()
            .chain(self.aqls())
            .map(result)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plans_are_those_of_the_tables_with_their_arrows_followed() {
        use Severity::{Normal, Tightened};
        let rows = [
            (2000, 0.15, Normal, 80, 0),
            (2000, 0.25, Normal, 200, 1),
            (2000, 1.5, Normal, 125, 5),
            (600_000, 2.5, Normal, 500, 21),
            (2000, 0.25, Tightened, 315, 1),
            (2000, 6.5, Tightened, 125, 12),
            (20, 0.1, Normal, 20, 0),
        ];
        for (lot, aql, severity, sample, accept) in rows {
            let found = plan(lot, aql, Level::Two, severity).unwrap();
            assert_eq!(
                (found.sample, found.accept, found.reject),
                (sample, accept, accept + 1),
                "{lot} {aql}"
            );
        }
    }

    #[test]
    fn a_retested_unit_counts_once_and_one_critical_unit_rejects() {
        let sampling = Sampling {
            major: Some(2.5),
            ..Sampling::default()
        };
        let decide = |tests: &[(&str, &[Class])]| {
            let tests = tests
                .iter()
                .map(|(serial, failed)| ((*serial).to_owned(), failed.to_vec()))
                .collect();
            sampling
                .judge(20, Severity::Normal, tests)
                .unwrap()
                .iter()
                .map(|class| class.decision)
                .max()
                .unwrap()
        };
        let four: [(&str, &[Class]); 5] = [
            ("a", &[Class::Major]),
            ("b", &[]),
            ("c", &[Class::Minor]),
            ("a", &[]),
            ("d", &[]),
        ];
        assert_eq!(
            [decide(&four[..1]), decide(&four)],
            [Decision::Reject, Decision::Undecided]
        );
        assert_eq!(
            decide(&[&four[..], &[("e", &[])]].concat()),
            Decision::Accept
        );
        assert_eq!(
            decide(&[&four[..], &[("e", &[]), ("f", &[Class::Critical])]].concat()),
            Decision::Reject
        );
    }
}
