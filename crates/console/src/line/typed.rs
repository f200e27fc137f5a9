//! An engineer's command, on its way to a slot.

use serde_json::Value;
use tokio::sync::mpsc;

/// A command, and whoever waits for its result.
#[derive(Debug, Clone, Default)]
pub struct Typed {
    /// As it was typed.
    pub line: String,
    /// The unit that a session is about, where this command begins one.
    pub serial: Option<String>,
    /// It hears nothing where the command is dropped.
    pub caller: Option<mpsc::Sender<Value>>,
}

impl Typed {
    /// Gives the caller the result, if there is a caller.
    pub fn answer(&self, result: Value) {
        if let Some(caller) = &self.caller {
            caller.try_send(result).ok();
        }
    }
}
