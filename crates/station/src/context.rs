//! Everything around a run that is not the bench.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use nitpick_instruments::{Nobody, Operator};

use crate::Interrupt;
use crate::log::Listener;

/// Everything around a run that is not the bench.
#[derive(Clone)]
pub struct Context {
    /// The folder for logs.
    pub out: PathBuf,
    /// Where runs in progress are noted, so that the next start finds one that was cut short.
    pub state: PathBuf,
    /// Stops the run.
    pub interrupt: Interrupt,
    /// Answers prompts.
    pub operator: Arc<dyn Operator>,
    /// Hears of the run's progress.
    pub listener: Listener,
}

impl Context {
    /// Headless and silent.
    pub fn new(out: PathBuf, state: PathBuf) -> Self {
        Self {
            out,
            state,
            interrupt: Interrupt::default(),
            operator: Arc::new(Nobody),
            listener: Rc::new(|_| {}),
        }
    }
}
