//! What a log keeps of a round of planted defects.

use serde::{Deserialize, Serialize};

use crate::Defect;

/// One round on one module, as its log keeps it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    /// It chose the places.
    pub seed: u32,
    /// What the module was told to show.
    pub planted: Vec<Defect>,
    /// What was found on it with nothing planted.
    pub own: Vec<Defect>,
}
