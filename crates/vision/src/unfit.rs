//! Why frames cannot be judged.

/// Frames that prove nothing about the module, either way.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Unfit {
    /// The frame of this pattern is clipped.
    #[error("the {0} frame is saturated; shorten its exposure or stop the lens down")]
    Saturated(String),
    /// It has too little light.
    #[error("the {0} frame is too dark; lengthen its exposure or open the lens")]
    Dark(String),
    /// It is out of focus.
    #[error("the {0} frame is blurred; focus the lens")]
    Blurred(String),
    /// Part of it is missing, for this reason.
    #[error("the {0} frame is incomplete: {1}; check the camera's link")]
    Incomplete(String, &'static str),
    /// The module cannot be located, for this reason.
    #[error(
        "the frames are not registered: {0}; check that the camera sees the whole module, and nothing in front of it"
    )]
    Unregistered(String),
}
