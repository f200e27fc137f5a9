//! What is concluded of a unit, and of one check.

use crate::named_enum;

named_enum! {
    /// What is concluded of a unit.
    pub enum Verdict {
        /// It meets every limit that was checked.
        Pass = "pass",
        /// The module is at fault.
        Fail = "fail",
        /// Something that was due could not be decided.
        Incomplete = "incomplete",
        /// The station is at fault.
        Error = "error",
        /// The run was stopped.
        Aborted = "aborted",
    }
}

named_enum! {
    /// What is concluded of one check.
    pub enum CheckVerdict {
        /// The value meets its limit.
        Pass = "pass",
        /// It does not.
        Fail = "fail",
        /// It has no limit.
        Info = "info",
        /// It is missing, or does not decide the limit.
        Incomplete = "incomplete",
    }
}
