//! What is concluded of a unit, and of one check.

use crate::named_enum;

named_enum! {
    pub enum Verdict {
        Pass = "pass",
        Fail = "fail",
        Incomplete = "incomplete",
        Error = "error",
        Aborted = "aborted",
    }
}

named_enum! {
    pub enum CheckVerdict {
        Pass = "pass",
        Fail = "fail",
        Info = "info",
        Incomplete = "incomplete",
    }
}
