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

    /// Whether its module is powered, as far as that was checked.
    #[doc(hidden)]
    pub fn power_state(&self) -> PowerState {
        self.power.borrow().clone()
    }

    /// Also for what another bench on the same ports has found, or a person has said.
    #[doc(hidden)]
    pub fn note_power(&self, state: PowerState) {
        self.power.replace(state.clone());
        self.power_listener.borrow()(state);
    }
}
