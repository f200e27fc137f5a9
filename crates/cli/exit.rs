//! How a command ends.

use nitpick_spec::Verdict;

/// Line scripts rely on these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Pass = 0,
    Fail = 1,
    Unusable = 2,
    NoVerdict = 3,
    Aborted = 130,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Incomplete | Verdict::Error => Self::NoVerdict,
            Verdict::Aborted => Self::Aborted,
        }
    }
}

/// A `Problem` among the causes means that a file or an argument is at fault; anything else is the station's.
pub type Outcome = anyhow::Result<Exit>;
