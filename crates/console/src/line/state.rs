//! All that is known of one slot. Every front shows this, and keeps nothing of its own.

use std::sync::Arc;

use nitpick_spec::{Assessment, RunKind};
use nitpick_station::internal::{Contacts, PowerState};

use super::plc::PlcRequest;
use super::typed::Typed;

/// What a slot is doing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Phase {
    /// Its bench is being taken over.
    #[default]
    Opening,
    /// It waits for a unit.
    Idle,
    /// It has been given a unit, and may yet refuse it.
    Starting,
    /// The unit waits for its fixture. Another serial may yet take its place.
    Waiting,
    /// The unit's log has begun.
    Testing,
    /// An engineer has it.
    Manual {
        /// A command is being carried out.
        is_working: bool,
    },
    /// It has let go of its bench.
    Closed,
}

/// How a unit's time in a slot ended.
#[derive(Debug, Clone)]
pub enum Outcome {
    /// It was not tested, for this reason.
    Refused(String),
    /// Its record is on the disk, or says that it is not.
    Filed {
        /// The run's id.
        id: String,
        /// The run's whole result.
        assessment: Arc<Assessment>,
    },
}

impl Outcome {
    /// `None` for a unit that was refused.
    pub fn assessment(&self) -> Option<&Assessment> {
        match self {
            Self::Refused(_) => None,
            Self::Filed { assessment, .. } => Some(assessment),
        }
    }
}

/// The unit that a slot has, or had last.
#[derive(Debug, Clone)]
pub struct Occupant {
    /// As it was scanned or written.
    pub serial: String,
    /// Its run's id, once its log has begun.
    pub id: Option<String>,
    /// `None` while it is being tested.
    pub outcome: Option<Outcome>,
}

/// All that is known of one slot.
#[derive(Debug, Clone, Default)]
pub struct SlotState {
    /// What it is doing.
    pub phase: Phase,
    /// Whether its module is powered.
    pub power: PowerState,
    /// The unit that it has, or had last.
    pub unit: Option<Occupant>,
    /// That unit, while an engineer has the slot. It comes back if they never touch the bench.
    pub(super) set_aside: Option<Occupant>,
    /// Why it would refuse a production unit: a calibration or a golden check is due.
    pub blocked: Option<String>,
    /// The serial of the sample that its golden check needs.
    pub golden: Option<String>,
    /// Why it takes no more units until a restart.
    pub(super) halted_for_good: Option<String>,
    /// What a person must do at the fixture before its unit starts.
    pub waits_for: Option<String>,
    /// The fixture's inputs, between units.
    pub contacts: Option<Contacts>,
    /// The PLC's last request.
    pub request: Option<PlcRequest>,
    /// What its engineer has asked for in place of the command that is running.
    pub(super) next_command: Option<Typed>,
    /// Its engineer's session has been told to end.
    pub(super) is_aborting: bool,
}

impl SlotState {
    /// Why it takes no units, whatever is scanned. A module that may be on halts it only until that is confirmed off.
    pub fn halted(&self) -> Option<String> {
        match &self.power {
            PowerState::Unconfirmed(names) => Some(format!("{} may still be on", names.join(", "))),
            _ => self.halted_for_good.clone(),
        }
    }

    /// Whether it would take a unit now.
    pub fn is_free(&self) -> bool {
        self.phase == Phase::Idle && self.halted().is_none()
    }

    /// Whether a unit or an engineer has it.
    pub fn is_in_use(&self) -> bool {
        matches!(
            self.phase,
            Phase::Starting | Phase::Waiting | Phase::Testing | Phase::Manual { .. }
        )
    }

    /// Whether an engineer's command or a unit is running.
    pub fn is_working(&self) -> bool {
        self.under_test().is_some() || self.phase == Phase::Manual { is_working: true }
    }

    /// Whether this serial is what it needs: its golden sample while that is due, and any other unit while it is not.
    pub fn wants(&self, serial: &str) -> bool {
        self.blocked.is_some() == (self.golden.as_deref() == Some(serial))
    }

    /// Whether it is of no use to wait for it.
    pub fn is_out_of_service(&self) -> bool {
        self.phase == Phase::Closed || self.halted().is_some()
    }

    /// The serial of the module that it last had, tested or not. An engineer's record names none.
    pub fn shown_serial(&self) -> Option<&str> {
        let unit = self.unit.as_ref()?;
        match &unit.outcome {
            Some(Outcome::Filed { assessment, .. })
                if assessment.record.run.kind == RunKind::Manual =>
            {
                None
            }
            _ => Some(&unit.serial),
        }
    }

    /// The serial that it is testing, or about to.
    pub fn under_test(&self) -> Option<&str> {
        let unit = self.unit.as_ref()?;
        matches!(
            self.phase,
            Phase::Starting | Phase::Waiting | Phase::Testing
        )
        .then_some(&unit.serial)
    }
}
