//! Whether a bench's module is powered, as far as that was checked.

/// Whether a bench's module is powered.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum PowerState {
    /// Nothing was switched on, or all of it was read back as off.
    #[default]
    Off,
    /// From before the first switch of a power-up until the end of its power-down.
    On,
    /// These rails and lines could not be confirmed off.
    Unconfirmed(Vec<String>),
}
