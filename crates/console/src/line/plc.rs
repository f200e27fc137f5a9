//! A PLC's request of one slot, its answer, and the scans that name its units.

use std::collections::HashMap;

use nitpick_spec::{Class, Record, RunKind, Verdict};
use serde::{Deserialize, Serialize};

/// Where a module is to go. The numbers are those of the PLC's register.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bin {
    /// A good unit.
    Pass = 1,
    /// Its worst failure is minor.
    Minor = 2,
    /// Its worst failure is major.
    Major = 3,
    /// Its worst failure is critical.
    Critical = 4,
    /// The golden sample, which read as expected. It is no unit to ship.
    Golden = 8,
    /// It was not tested, or not to a verdict.
    NoVerdict = 9,
}

impl Bin {
    /// `is_blocked` says that the slot refuses production units after this run.
    pub(super) fn of(record: &Record, is_blocked: bool) -> Self {
        let is_golden = record.run.kind == RunKind::Reference;
        let worst = record.failures().filter_map(|check| check.class).min();
        match (record.verdict, worst) {
            (Verdict::Pass | Verdict::Fail, _) if is_golden && !is_blocked => Self::Golden,
            _ if is_golden => Self::NoVerdict,
            (Verdict::Pass, _) => Self::Pass,
            (Verdict::Fail, Some(Class::Minor)) => Self::Minor,
            (Verdict::Fail, Some(Class::Critical)) => Self::Critical,
            (Verdict::Fail, _) => Self::Major,
            _ => Self::NoVerdict,
        }
    }
}

/// The PLC's last request of a slot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlcRequest {
    /// Never 0.
    pub number: u16,
    /// That of the unit which it started.
    pub serial: String,
    /// `None` until that unit has ended. It stays until the next unit starts.
    pub bin: Option<Bin>,
    /// Of a pass, its grade's place among the profile's, from 1; 0 for none.
    #[serde(default)]
    pub grade: u16,
    /// The PLC has written 0 since, so the same number would be a new request.
    #[serde(default)]
    pub(super) is_withdrawn: bool,
    /// It was made of an earlier process. The PLC may have restarted too, and count from the same number.
    #[serde(skip)]
    pub(super) is_inherited: bool,
}

/// The scans that wait for the PLC's requests.
#[derive(Debug, Default)]
pub(super) struct Scans {
    by_slot: HashMap<usize, String>,
    unnamed: Unnamed,
}

/// The scan that named no slot.
#[derive(Debug, Default)]
enum Unnamed {
    #[default]
    None,
    One(String),
    /// It was turned away. Its slot's request may still come, and must not take the next scan.
    Dropped(String),
    /// Several came, and nothing says which is for which slot.
    Confused,
}

impl Scans {
    /// `false` where the scan cannot be told to be for one slot, and so names no unit.
    pub fn add(&mut self, slot: Option<usize>, serial: String, has_slots: bool) -> bool {
        if let Some(slot) = slot {
            self.forget_serial(&serial);
            self.by_slot.insert(slot, serial);
            return true;
        }
        if self.by_slot.values().any(|waiting| *waiting == serial) {
            return true;
        }
        // It may be meant to replace the scan that waits for a slot, and would then be left over for another.
        let is_dropped = !self.by_slot.is_empty();
        self.unnamed = match &self.unnamed {
            Unnamed::One(first) | Unnamed::Dropped(first) if has_slots && *first != serial => {
                Unnamed::Confused
            }
            Unnamed::Confused => Unnamed::Confused,
            _ if is_dropped => Unnamed::Dropped(serial),
            _ => Unnamed::One(serial),
        };
        matches!(self.unnamed, Unnamed::One(_))
    }

    pub fn peek(&self, slot: usize) -> Option<&String> {
        match (self.by_slot.get(&slot), &self.unnamed) {
            (None, Unnamed::One(serial)) => Some(serial),
            (own, _) => own,
        }
    }

    pub fn take(&mut self, slot: usize) -> Option<String> {
        let own = self.by_slot.remove(&slot);
        own.or_else(|| match std::mem::take(&mut self.unnamed) {
            Unnamed::One(serial) => Some(serial),
            _ => None,
        })
    }

    /// For a unit that has started in this slot without them.
    pub fn forget(&mut self, slot: usize, serial: &str) {
        self.by_slot.remove(&slot);
        self.forget_serial(serial);
    }

    fn forget_serial(&mut self, serial: &str) {
        self.by_slot.retain(|_, waiting| waiting != serial);
        if matches!(&self.unnamed, Unnamed::One(waiting) | Unnamed::Dropped(waiting) if waiting == serial)
        {
            self.unnamed = Unnamed::None;
        }
    }
}
