//! Decides which unit goes to which slot. Events go in and orders come out; there is no I/O and no clock.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt;

use nitpick_spec::text::printable;
use nitpick_station::internal::PowerState;

use super::label::Label;
use super::state::{Occupant, Outcome, Phase, PlcRequest, SlotState};
use crate::web::Unit;

/// The fronts that a line has, where they change its rules.
#[derive(Debug, Clone, Copy, Default)]
pub struct Setup {
    /// A PLC starts the units, and a scan only names the next.
    pub has_plc: bool,
    /// A page shows the slots.
    pub has_page: bool,
    /// The people at the page live on the virtual clock too, so it need not keep pace with the wall's for them.
    pub has_simulated_people: bool,
}

/// What a slot is to do.
#[derive(Debug)]
pub enum Task {
    /// Take this unit through the plan.
    Test(Unit),
    /// Carry out an engineer's command.
    Command(String),
}

/// What the dispatcher wants done.
#[derive(Debug)]
pub(super) enum Order {
    Give {
        slot: usize,
        task: Task,
    },
    Abort {
        slot: usize,
    },
    /// Tell the person at the scanner that this unit was not taken.
    TurnAway(String),
}

/// What a slot tells the dispatcher.
#[derive(Debug)]
pub enum News {
    /// Its bench is open.
    Opened,
    /// The serial of its golden sample.
    Golden(String),
    /// Why it would refuse a production unit now, if it would.
    Blocked(Option<String>),
    /// The unit's log has begun, under this id.
    Started(String),
    /// Its module's power has changed.
    Power(PowerState),
    /// The engineer's command is done, and their session goes on.
    Paused,
    /// The unit or the engineer has left it.
    Ended {
        /// `None` for an engineer who never touched the bench.
        outcome: Option<Outcome>,
        /// Why it takes no more units, if it does not.
        halt: Option<String>,
    },
    /// It has let go of its bench.
    Closed,
}

/// Why a unit or a command was given to no slot.
#[derive(Debug, Clone, PartialEq)]
pub enum Denial {
    /// The line has no slot of that number.
    NoSuchSlot,
    /// A unit or an engineer has the slot, or every slot.
    InUse,
    /// Another slot is testing a unit of that serial.
    Twice,
    /// The slot has halted, for this reason.
    Halted(String),
    /// The line is opening or closing.
    Closed,
}

impl fmt::Display for Denial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchSlot => f.write_str("no such slot"),
            Self::InUse => f.write_str("the bench is in use"),
            Self::Twice => f.write_str("that serial is being tested already"),
            Self::Halted(why) => write!(f, "the slot has halted: {why}"),
            Self::Closed => f.write_str("the station is stopping"),
        }
    }
}

/// A serial that has yet to be given a slot.
#[derive(Debug)]
struct Scan {
    /// Without it, the first that is free.
    slot: Option<usize>,
    serial: String,
    /// It was made as a module went in, and is not the next of a list.
    is_live: bool,
}

/// What becomes of a scan.
enum Placing {
    Start(usize),
    Wait,
    TurnAway(String),
    Refuse(String),
}

/// The state of every slot, and the rules that change it.
#[derive(Debug, Default)]
pub struct Dispatcher {
    setup: Setup,
    /// By their numbers, from 1.
    slots: BTreeMap<usize, SlotState>,
    /// The slot whose own label was scanned last.
    named: Option<usize>,
    waiting: VecDeque<Scan>,
    /// By slot, or for any, the serial that the PLC's next request is for.
    labels: HashMap<Option<usize>, String>,
    is_closing: bool,
    has_refused: bool,
    turned_away: Option<String>,
    orders: VecDeque<Order>,
}

fn unit(serial: String) -> Unit {
    Unit {
        serial,
        lot: None,
        operator: None,
    }
}

fn dropped(serial: &str, slot: &SlotState) -> String {
    let why = match slot.under_test() {
        Some(tested) => format!("{:.80} was still being tested", printable(tested)),
        None => Denial::InUse.to_string(),
    };
    format!("dropped the scan of {:.80}, as {why}", printable(serial))
}

impl Dispatcher {
    pub(super) fn new(setup: Setup) -> Self {
        Self {
            setup,
            ..Self::default()
        }
    }

    pub(super) fn add_slot(&mut self, number: usize) {
        self.slots.insert(number, SlotState::default());
    }

    pub(super) fn next_order(&mut self) -> Option<Order> {
        self.orders.pop_front()
    }

    /// The fronts that the line has.
    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// By their numbers, from 1.
    pub fn slots(&self) -> &BTreeMap<usize, SlotState> {
        &self.slots
    }

    /// Whether a slot has yet to open its bench. Until all have, none is given a unit.
    pub fn is_opening(&self) -> bool {
        self.slots.values().any(|slot| slot.phase == Phase::Opening)
    }

    /// Whether no slot will be given anything more. A PLC or a page must still be able to show why all have halted.
    pub fn is_over(&self) -> bool {
        let is_watched = self.setup.has_plc || self.setup.has_page;
        self.is_closing || !is_watched && self.slots.values().all(SlotState::is_out_of_service)
    }

    /// Whether the next serial of a list would be taken at once, unless it names a slot that is in use.
    pub fn wants_serial(&self) -> bool {
        self.waiting.is_empty() && self.slots.values().any(SlotState::is_free)
    }

    /// Whether a unit was refused, by a slot or for want of one.
    pub fn has_refused(&self) -> bool {
        self.has_refused
    }

    /// Why the last scan was not taken, until another unit starts.
    pub fn turned_away(&self) -> Option<&str> {
        self.turned_away.as_deref()
    }

    /// Takes a code that was scanned or typed as a module went in.
    pub(super) fn scan(&mut self, text: &str) {
        self.read(text, true);
    }

    /// Takes the next line of a list.
    pub(super) fn list(&mut self, text: &str) {
        self.read(text, false);
    }

    fn read(&mut self, text: &str, is_live: bool) {
        let has_slots = self.slots.keys().any(|&number| number > 1);
        let (slot, serial) = match Label::parse(text, has_slots) {
            Label::Blank => return,
            Label::Slot(number) => {
                self.named = Some(number);
                return;
            }
            Label::Unit { slot, serial } => (slot.or(self.named.take()), serial.to_owned()),
        };
        self.named = None;
        if !self.setup.has_plc {
            self.waiting.push_back(Scan {
                slot,
                serial,
                is_live,
            });
            self.place_waiting();
        } else if let Some(testing) = self.slot_testing(&serial) {
            // A label that is read twice must not name the next module.
            let why = dropped(&serial, testing);
            self.turn_away(why);
        } else {
            self.labels.insert(slot, serial);
        }
    }

    /// Takes the PLC's request, with the serial if it wrote one. `Ok(false)` for a request that it only repeats.
    pub(super) fn request(
        &mut self,
        slot: usize,
        number: u16,
        written: Option<String>,
    ) -> Result<bool, Denial> {
        let last = self.slots.get(&slot).and_then(|slot| slot.request.as_ref());
        if last.is_some_and(|last| last.number == number) {
            return Ok(false);
        }
        self.check_free(slot)?;
        let scanned = self
            .labels
            .remove(&Some(slot))
            .or_else(|| self.labels.remove(&None));
        let state = self.start(slot, unit(written.or(scanned).unwrap_or_default()));
        state.request = Some(PlcRequest {
            number,
            outcome: None,
        });
        Ok(true)
    }

    /// Takes a unit from the page, for this slot or the first that is free, and says which slot has it.
    pub(super) fn post(&mut self, slot: Option<usize>, unit: Unit) -> Result<usize, Denial> {
        if self.slots.len() > 1 && self.slot_testing(&unit.serial).is_some() {
            return Err(Denial::Twice);
        }
        let first = self.slots.keys().next().copied();
        let number = slot.or(self.first_free()).or(first);
        let number = number.ok_or(Denial::NoSuchSlot)?;
        self.check_free(number)?;
        // The module in the fixture is no longer the one that the PLC's labels and its last result speak of.
        self.labels
            .retain(|&named, serial| named != Some(number) && *serial != unit.serial);
        if let Some(request) = &mut self.start(number, unit).request {
            let why = "the page has started another unit".to_owned();
            request.outcome = Some(Outcome::Refused(why));
        }
        Ok(number)
    }

    /// Takes an engineer's command. A slot that has halted takes them too, so that its trouble can be found.
    pub(super) fn command(&mut self, slot: usize, command: String) -> Result<(), Denial> {
        if self.is_closing || self.is_opening() {
            return Err(Denial::Closed);
        }
        let state = self.slots.get_mut(&slot).ok_or(Denial::NoSuchSlot)?;
        match state.phase {
            Phase::Idle | Phase::Manual { is_working: false } => {}
            Phase::Closed => return Err(Denial::Closed),
            _ => return Err(Denial::InUse),
        }
        state.phase = Phase::Manual { is_working: true };
        state.unit = None;
        let task = Task::Command(command);
        self.orders.push_back(Order::Give { slot, task });
        Ok(())
    }

    /// Stops what this slot, or every slot, is doing, and says whether any was doing something.
    pub(super) fn abort(&mut self, wanted: Option<usize>) -> bool {
        let mut is_any = false;
        for (&slot, state) in &self.slots {
            if state.is_working() && wanted.is_none_or(|wanted| wanted == slot) {
                self.orders.push_back(Order::Abort { slot });
                is_any = true;
            }
        }
        is_any
    }

    /// Starts no further unit. Those under test go on.
    pub(super) fn close(&mut self) {
        self.is_closing = true;
    }

    pub(super) fn hear(&mut self, number: usize, news: News) {
        let Some(slot) = self.slots.get_mut(&number) else {
            return;
        };
        match news {
            News::Opened => slot.phase = Phase::Idle,
            News::Golden(serial) => slot.golden = Some(serial),
            News::Blocked(why) => slot.blocked = why,
            News::Power(power) => slot.power = power,
            News::Started(id) => {
                slot.phase = Phase::Testing;
                if let Some(unit) = &mut slot.unit {
                    unit.id = Some(id);
                }
            }
            News::Paused => slot.phase = Phase::Manual { is_working: false },
            News::Ended { outcome, halt } => {
                self.has_refused |= matches!(outcome, Some(Outcome::Refused(_)));
                end(slot, outcome);
                slot.halted = slot.halted.take().or(halt);
            }
            News::Closed => {
                // A line runs with all of its slots, or not at all.
                self.is_closing |= slot.phase == Phase::Opening;
                slot.phase = Phase::Closed;
            }
        }
        self.place_waiting();
    }

    /// Tells the person at the scanner why a code was not taken.
    pub(super) fn turn_away(&mut self, why: String) {
        self.turned_away = Some(why.clone());
        self.orders.push_back(Order::TurnAway(why));
    }

    fn first_free(&self) -> Option<usize> {
        let (&number, _) = self.slots.iter().find(|(_, slot)| slot.is_free())?;
        Some(number)
    }

    fn slot_testing(&self, serial: &str) -> Option<&SlotState> {
        self.slots
            .values()
            .find(|slot| slot.under_test() == Some(serial))
    }

    fn check_free(&self, number: usize) -> Result<(), Denial> {
        let slot = self.slots.get(&number).ok_or(Denial::NoSuchSlot)?;
        if self.is_closing || self.is_opening() || slot.phase == Phase::Closed {
            Err(Denial::Closed)
        } else if slot.is_in_use() {
            Err(Denial::InUse)
        } else if let Some(why) = &slot.halted {
            Err(Denial::Halted(why.clone()))
        } else {
            Ok(())
        }
    }

    /// The last unit's verdict goes in the same step, so that no front can pair it with this one.
    fn start(&mut self, slot: usize, unit: Unit) -> &mut SlotState {
        self.turned_away = None;
        let state = self.slots.entry(slot).or_default();
        state.phase = Phase::Starting;
        state.unit = Some(Occupant {
            serial: unit.serial.clone(),
            id: None,
            outcome: None,
        });
        let task = Task::Test(unit);
        self.orders.push_back(Order::Give { slot, task });
        state
    }

    fn place_waiting(&mut self) {
        if self.is_closing || self.is_opening() {
            return;
        }
        while let Some(scan) = self.waiting.pop_front() {
            match self.placing(&scan) {
                Placing::Start(slot) => _ = self.start(slot, unit(scan.serial)),
                Placing::Wait => return self.waiting.push_front(scan),
                Placing::TurnAway(why) => self.turn_away(why),
                Placing::Refuse(why) => {
                    self.has_refused = true;
                    let why = format!("refused {:.80}: {why}", printable(&scan.serial));
                    self.turn_away(why);
                }
            }
        }
    }

    fn placing(&self, scan: &Scan) -> Placing {
        if scan.is_live
            && let Some(testing) = self.slot_testing(&scan.serial)
        {
            return Placing::TurnAway(dropped(&scan.serial, testing));
        }
        let mut candidates = Vec::from_iter(&self.slots);
        candidates.retain(|&(&number, slot)| {
            scan.slot.is_none_or(|named| named == number) && !slot.is_out_of_service()
        });
        // A slot that is blocked refuses at once, and so would otherwise be given the whole of a list.
        if !scan.is_live && candidates.iter().any(|(_, slot)| slot.wants(&scan.serial)) {
            candidates.retain(|(_, slot)| slot.wants(&scan.serial));
        }
        if let Some(&(&number, _)) = candidates.iter().find(|(_, slot)| slot.is_free()) {
            return Placing::Start(number);
        }
        let Some((_, busy)) = candidates.first() else {
            let named = scan.slot.map(|number| format!(" {number}"));
            return Placing::Refuse(format!(
                "there is no working slot{}",
                named.unwrap_or_default()
            ));
        };
        // A slot that is only starting may refuse a bad scan, and then takes the good one that follows it.
        if !scan.is_live
            || candidates
                .iter()
                .any(|(_, slot)| slot.phase == Phase::Starting)
        {
            return Placing::Wait;
        }
        // The module in the fixture is still the one under test, so this scan must not start another test of it.
        Placing::TurnAway(dropped(&scan.serial, busy))
    }
}

fn end(slot: &mut SlotState, outcome: Option<Outcome>) {
    slot.phase = Phase::Idle;
    if let Some(request) = &mut slot.request
        && request.outcome.is_none()
    {
        request.outcome.clone_from(&outcome);
    }
    if let Some(Outcome::Filed { id, assessment }) = &outcome {
        slot.unit = Some(Occupant {
            serial: assessment.record.run.serial.clone(),
            id: Some(id.clone()),
            outcome,
        });
    } else if let Some(unit) = &mut slot.unit {
        unit.outcome = outcome;
    }
}
