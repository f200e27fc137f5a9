//! What names a unit to the line.

use serde::Deserialize;

/// A unit that the page asks to have tested.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unit {
    /// Its serial number.
    pub serial: String,
    /// The lot that it belongs to.
    pub lot: Option<String>,
    /// Who is testing it.
    pub operator: Option<String>,
}
