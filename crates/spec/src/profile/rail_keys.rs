//! What a datasheet may say of a rail beyond a `Rail`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The keys under `[rails.NAME]` that a `Rail` has no field for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
#[doc(hidden)]
pub struct RailKeys {
    /// The absolute maximum rating of the current. Nothing is set past it.
    pub absolute_max_ma: Option<f64>,
    /// The datasheet's typical voltage, such as an LED string's at its current. It is shown and never judged.
    pub typical_v: Option<f64>,
}
