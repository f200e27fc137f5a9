//! Whether a bench's module is powered, as far as that was checked.

use crate::Bench;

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

impl Bench {
    /// Has `listener` told whenever the module's power changes. It must not block.
    #[doc(hidden)]
    pub fn hear_power(&self, listener: impl Fn(PowerState) + 'static) {
        *self.power_listener.borrow_mut() = Box::new(listener);
    }

    pub(crate) fn note_power(&self, state: PowerState) {
        self.power_listener.borrow()(state);
    }
}
