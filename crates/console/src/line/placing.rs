//! Which slot a scanned or listed serial is for. A wrong guess would give one module's verdict to another.

use std::collections::{BTreeMap, VecDeque};

use nitpick_spec::text::printable;

use super::events::Denial;
use super::state::{Phase, SlotState};

/// Older scans that started nothing are forgotten.
const MOST_MISSED: usize = 64;

type Slots = BTreeMap<usize, SlotState>;

/// A serial that has yet to be given a slot.
#[derive(Debug)]
pub(super) struct Scan {
    /// The slot that its label names.
    pub slot: Option<usize>,
    pub serial: String,
    /// It was made as a module went in, and is not the next of a list.
    pub is_live: bool,
}

/// What becomes of a scan.
pub(super) enum Placing {
    Start(usize),
    Wait,
    /// It came at the wrong time. With what the person is told.
    Drop(String),
    /// No slot can test it, for this reason.
    Refuse(String),
}

/// Remembers the scans that started nothing, as the person will make them again without the slot's label.
#[derive(Debug, Default)]
pub(super) struct Placer {
    /// Each serial that a slot did not take, with that slot, until the serial starts.
    missed: VecDeque<(String, usize)>,
    /// The latest of those slots, until it takes a unit.
    last_missed: Option<usize>,
}

pub(super) fn slot_testing<'a>(slots: &'a Slots, serial: &str) -> Option<&'a SlotState> {
    slots
        .values()
        .find(|slot| slot.under_test() == Some(serial))
}

pub(super) fn dropped(serial: &str, slot: &SlotState) -> String {
    let why = match slot.under_test() {
        Some(tested) => format!("{:.80} was still being tested", printable(tested)),
        None => Denial::InUse.to_string(),
    };
    format!("dropped the scan of {:.80}, as {why}", printable(serial))
}

fn no_working_slot(named: Option<usize>) -> Placing {
    let number = named.map(|number| format!(" {number}")).unwrap_or_default();
    Placing::Refuse(format!("there is no working slot{number}"))
}

/// The slots that work, of all or of the one that is named.
fn candidates(slots: &Slots, named: Option<usize>) -> Vec<(usize, &SlotState)> {
    let mut found = Vec::new();
    for (&number, slot) in slots {
        if named.is_none_or(|named| named == number) && !slot.is_out_of_service() {
            found.push((number, slot));
        }
    }
    found
}

fn place_listed(scan: &Scan, slots: &Slots) -> Placing {
    let mut candidates = candidates(slots, scan.slot);
    if candidates.is_empty() {
        return no_working_slot(scan.slot);
    }
    // A slot that is blocked refuses at once, and so would otherwise be given the whole of a list.
    if candidates.iter().any(|(_, slot)| slot.wants(&scan.serial)) {
        candidates.retain(|(_, slot)| slot.wants(&scan.serial));
    }
    match candidates.iter().find(|(_, slot)| slot.is_free()) {
        Some(&(number, _)) if slot_testing(slots, &scan.serial).is_none() => Placing::Start(number),
        _ => Placing::Wait,
    }
}

impl Placer {
    pub fn note_miss(&mut self, slot: usize, serial: &str) {
        self.missed.retain(|(missed, _)| missed != serial);
        self.missed.push_front((serial.to_owned(), slot));
        self.missed.truncate(MOST_MISSED);
        self.last_missed = Some(slot);
    }

    /// A slot that does not work would never take a unit, so its miss is forgotten now too.
    pub fn note_start(&mut self, slot: usize, slots: &Slots) {
        let started = slots.get(&slot).and_then(SlotState::under_test);
        self.missed
            .retain(|(serial, _)| Some(serial.as_str()) != started);
        self.last_missed
            .take_if(|&mut missed| missed == slot || candidates(slots, Some(missed)).is_empty());
    }

    pub fn place(&mut self, scan: &Scan, slots: &Slots) -> Placing {
        if !scan.is_live {
            return place_listed(scan, slots);
        }
        // A slot that is only starting may refuse a bad scan, and then takes the good one that follows it.
        let is_starting = |(&number, slot): (&usize, &SlotState)| {
            slot.phase == Phase::Starting && scan.slot.is_none_or(|named| named == number)
        };
        if let Some(testing) = slot_testing(slots, &scan.serial) {
            if let Some(named) = scan
                .slot
                .filter(|named| !slots.get(named).is_some_and(SlotState::is_in_use))
            {
                self.last_missed = Some(named);
            }
            return Placing::Drop(dropped(&scan.serial, testing));
        }
        if slots.iter().any(is_starting) {
            return Placing::Wait;
        }
        let meant = match scan.slot {
            Some(named) => Some(named),
            None => match self.homes(&scan.serial, slots)[..] {
                [] => self.last_missed,
                [home] => Some(home),
                _ => {
                    return Placing::Refuse(
                        "it may be in several slots; scan the slot's label first".to_owned(),
                    );
                }
            },
        };
        let candidates = candidates(slots, meant);
        if let Some(&(number, _)) = candidates.iter().find(|(_, slot)| slot.is_free()) {
            return Placing::Start(number);
        }
        // Nothing has started there, so the person has changed their mind.
        if let [(number, only)] = candidates[..]
            && only.phase == Phase::Waiting
        {
            return Placing::Start(number);
        }
        if let Some(meant) = meant {
            self.note_miss(meant, &scan.serial);
        }
        // The module in the fixture is still the one under test, so this scan must not start another test of it.
        match candidates.first() {
            Some((_, busy)) => Placing::Drop(dropped(&scan.serial, busy)),
            None => no_working_slot(meant),
        }
    }

    /// The slots that this serial was last meant for or, failing that, last tested in.
    fn homes(&self, serial: &str, slots: &Slots) -> Vec<usize> {
        if let Some(&(_, slot)) = self.missed.iter().find(|(missed, _)| missed == serial) {
            return vec![slot];
        }
        let mut homes = Vec::new();
        for (&number, slot) in slots {
            if slot.unit.as_ref().is_some_and(|unit| unit.serial == serial) {
                homes.push(number);
            }
        }
        if self.last_missed.is_some_and(|last| homes.contains(&last)) {
            homes.retain(|&home| Some(home) == self.last_missed);
        }
        homes
    }
}
