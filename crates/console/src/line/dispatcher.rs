//! Decides which unit goes to which slot. Events go in and orders come out; there is no I/O and no clock.

use std::collections::{BTreeMap, VecDeque};

use nitpick_spec::Assessment;
use nitpick_spec::text::printable;
use nitpick_station::internal::PowerState;

use super::events::{Backlog, Denial, News, Order, Setup, Task};
use super::label::Label;
use super::placing::{Placer, Placing, Scan, dropped, slot_testing};
use super::plc::{Bin, PlcRequest, Scans};
use super::state::{Occupant, Outcome, Phase, SlotState};
use super::typed::Typed;
use crate::web::Unit;

/// An engineer's commands that break off the one that is running.
const URGENT: [&str; 3] = ["power off", "quit", STOP];
/// It does no more than that.
const STOP: &str = "stop";
pub(super) const BY_THE_PAGE: &str = "stopped from the web page";

/// The state of every slot, and the rules that change it.
#[derive(Debug, Default)]
pub struct Dispatcher {
    setup: Setup,
    /// By their numbers, from 1.
    slots: BTreeMap<usize, SlotState>,
    /// The slot whose own label was scanned last, until a serial follows.
    pub(super) named: Option<usize>,
    waiting: VecDeque<Scan>,
    placer: Placer,
    plc_scans: Scans,
    is_closing: bool,
    has_refused: bool,
    turned_away: Option<String>,
    /// By the name of each system whose outbox is growing.
    pub(super) backlogs: BTreeMap<&'static str, Backlog>,
    orders: VecDeque<Order>,
}

fn unit(serial: String) -> Unit {
    Unit {
        serial,
        lot: None,
        operator: None,
    }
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

    /// The slot whose label was scanned last, until a serial follows.
    pub fn named(&self) -> Option<usize> {
        self.named
    }

    /// A unit is in this slot whose scan was lost, so the last verdict must not seem to be its own.
    pub(super) fn miss(&mut self, slot: usize, serial: &str, why: &str) {
        if let Some(state) = self
            .slots
            .get_mut(&slot)
            .filter(|state| state.phase == Phase::Idle)
        {
            state.unit = Some(Occupant {
                serial: serial.to_owned(),
                id: None,
                outcome: Some(Outcome::Refused(why.to_owned())),
            });
        }
    }

    /// The systems whose outboxes are growing.
    pub fn backlogs(&self) -> Vec<Backlog> {
        self.backlogs.values().cloned().collect()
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
        if !self.setup.has_plc {
            self.waiting.push_back(Scan {
                slot,
                serial,
                is_live,
            });
            self.place_waiting();
        } else if let Some(testing) = slot_testing(&self.slots, &serial) {
            // A label that is read twice must not name the next module.
            self.turn_away(dropped(&serial, testing));
        } else if !self
            .plc_scans
            .add(slot, serial.clone(), self.slots.len() > 1)
        {
            self.turn_away(format!(
                "dropped the scan of {:.80}, as another waits for the PLC; scan each slot's label first",
                printable(&serial)
            ));
        }
    }

    /// Takes the PLC's request, with the serial if it wrote one. `Ok(false)` where that starts nothing: 0 is no
    /// request, and a PLC may write its last one again in every cycle.
    pub(super) fn request(
        &mut self,
        slot: usize,
        number: u16,
        written: Option<String>,
    ) -> Result<bool, Denial> {
        if self.is_repeat(slot, number, written.as_ref()) || number == 0 {
            return Ok(false);
        }
        self.check_free(slot)?;
        let serial = match written {
            Some(serial) => {
                self.plc_scans.forget(slot, &serial);
                serial
            }
            None => self.plc_scans.take(slot).unwrap_or_default(),
        };
        let is_twice = !serial.is_empty() && slot_testing(&self.slots, &serial).is_some();
        self.slots.entry(slot).or_default().request = Some(PlcRequest {
            number,
            serial: serial.clone(),
            bin: None,
            grade: 0,
            is_withdrawn: false,
            is_inherited: false,
        });
        if is_twice {
            self.turn_away(format!(
                "refused {:.80}: {}",
                printable(&serial),
                Denial::Twice
            ));
            self.occupy(slot, serial);
            self.end(slot, Some(Outcome::Refused(Denial::Twice.to_string())));
        } else {
            self.start(slot, unit(serial));
        }
        Ok(true)
    }

    /// Takes note of what the PLC has written, and says whether it is the slot's last request again.
    fn is_repeat(&mut self, slot: usize, number: u16, written: Option<&String>) -> bool {
        let state = self.slots.get_mut(&slot);
        let Some(last) = state.and_then(|state| state.request.as_mut()) else {
            return false;
        };
        last.is_withdrawn |= number == 0;
        let is_answered = last.bin.is_some();
        if number != last.number || last.is_withdrawn && is_answered {
            return false;
        }
        last.is_withdrawn = false;
        // This may be a request for another unit, and that one must not get the last one's verdict.
        let named = written.or(self.plc_scans.peek(slot));
        if last.is_inherited && named.is_some_and(|serial| *serial != last.serial) {
            last.bin = Some(Bin::NoVerdict);
        }
        true
    }

    /// Takes a unit from the page, for this slot or the first that is free, and says which slot has it.
    pub(super) fn post(&mut self, slot: Option<usize>, unit: Unit) -> Result<usize, Denial> {
        if self.slots.len() > 1 && slot_testing(&self.slots, &unit.serial).is_some() {
            return Err(Denial::Twice);
        }
        let free = self.slots.iter().find(|(_, slot)| slot.is_free());
        let first = free.or(self.slots.first_key_value());
        let number = slot.or(first.map(|(&number, _)| number));
        let number = number.ok_or(Denial::NoSuchSlot)?;
        let is_named = slot.is_some() || self.slots.len() == 1;
        if !(is_named
            && self
                .slots
                .get(&number)
                .is_some_and(|slot| slot.phase == Phase::Waiting))
        {
            self.check_free(number)?;
        }
        // The module in the fixture is no longer the one that the PLC's scans and its last result speak of.
        self.plc_scans.forget(number, &unit.serial);
        if let Some(request) = &mut self.slots.entry(number).or_default().request {
            request.bin = Some(Bin::NoVerdict);
        }
        self.start(number, unit);
        Ok(number)
    }

    /// Takes an engineer's command. A slot that has halted takes them too, so that its trouble can be found.
    pub(super) fn command(&mut self, slot: usize, command: Typed) -> Result<(), Denial> {
        if self.is_closing || self.is_opening() {
            return Err(Denial::Closed);
        }
        let state = self.slots.get_mut(&slot).ok_or(Denial::NoSuchSlot)?;
        let words = Vec::from_iter(command.line.split_whitespace()).join(" ");
        let is_urgent = URGENT.contains(&words.to_lowercase().as_str());
        let is_stop = words.eq_ignore_ascii_case(STOP);
        if is_stop {
            command.answer(serde_json::json!({"ok": true}));
        }
        match state.phase {
            Phase::Closed => return Err(Denial::Closed),
            Phase::Opening | Phase::Starting | Phase::Waiting | Phase::Testing => {
                return Err(Denial::InUse);
            }
            Phase::Manual { .. } if state.is_aborting => return Err(Denial::InUse),
            Phase::Manual { is_working: true } if !is_urgent => return Err(Denial::InUse),
            Phase::Manual { is_working: true } => {
                self.orders.push_back(Order::Abort {
                    slot,
                    why: BY_THE_PAGE,
                });
                let next = state.next_command.get_or_insert_default();
                if !is_stop {
                    *next = command;
                }
            }
            Phase::Idle | Phase::Manual { .. } if is_stop => {}
            Phase::Idle | Phase::Manual { .. } => {
                state.phase = Phase::Manual { is_working: true };
                state.set_aside = state.unit.take().or(state.set_aside.take());
                let task = Task::Command(command);
                self.orders.push_back(Order::Give { slot, task });
            }
        }
        Ok(())
    }

    /// Powers this slot down, or every slot, and says whether a unit or an engineer had any.
    pub(super) fn abort(&mut self, wanted: Option<usize>, why: &'static str) -> bool {
        let mut is_any = false;
        for (&slot, state) in &mut self.slots {
            if state.is_in_use() && wanted.is_none_or(|wanted| wanted == slot) {
                self.orders.push_back(Order::Abort { slot, why });
                (state.next_command, state.is_aborting) = (None, true);
                is_any = true;
            }
        }
        is_any
    }

    /// Takes a person's word that this slot's module is off.
    pub(super) fn confirm_off(&mut self, slot: usize) -> Result<(), Denial> {
        let state = self.slots.get(&slot).ok_or(Denial::NoSuchSlot)?;
        if state.is_in_use() {
            return Err(Denial::InUse);
        }
        if state.phase == Phase::Idle && matches!(state.power, PowerState::Unconfirmed(_)) {
            let task = Task::TakeAsOff;
            self.orders.push_back(Order::Give { slot, task });
        }
        Ok(())
    }

    /// Whether a unit that has waited is still the slot's. If it is, no scan can take its place any more.
    pub(super) fn claim(&mut self, slot: usize) -> bool {
        let state = self
            .slots
            .get_mut(&slot)
            .filter(|state| state.phase == Phase::Waiting);
        state.map(|state| state.phase = Phase::Starting).is_some()
    }

    /// Breaks off the PLC's request of this number, if it is running. So a number that is left standing stops no other.
    pub(super) fn abort_request(&mut self, slot: usize, number: u16) {
        let request = self
            .slots
            .get(&slot)
            .and_then(|state| state.request.as_ref());
        if request.is_some_and(|request| request.number == number && request.bin.is_none()) {
            self.abort(Some(slot), "stopped by the PLC");
        }
    }

    /// Shows a review in place of the record that it is of, where a slot still shows that.
    pub(super) fn review(&mut self, of: &str, id: &str, assessment: &Assessment) {
        for unit in self
            .slots
            .values_mut()
            .filter_map(|slot| slot.unit.as_mut())
        {
            if unit.id.as_deref() == Some(of) && unit.outcome.is_some() {
                let (id, assessment) = (id.to_owned(), assessment.clone().into());
                unit.id = Some(id.clone());
                unit.outcome = Some(Outcome::Filed { id, assessment });
            }
        }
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
            News::Remembered(mut request) => {
                request.bin.get_or_insert(Bin::NoVerdict);
                request.is_inherited = true;
                slot.request = Some(request);
            }
            News::Golden(serial) => slot.golden = Some(serial),
            News::Blocked(why) => slot.blocked = why,
            News::Power(power) => slot.power = power,
            News::Contacts(contacts) => slot.contacts = contacts,
            News::Waiting { id, need } => {
                (slot.phase, slot.waits_for) = (Phase::Waiting, Some(need));
                if let Some(unit) = &mut slot.unit {
                    unit.id = Some(id);
                }
            }
            News::Started(id) => {
                slot.phase = Phase::Testing;
                if let Some(unit) = &mut slot.unit {
                    unit.id = Some(id);
                }
                self.placer.note_start(number, &self.slots);
            }
            News::Paused => match slot.next_command.take() {
                Some(command) => self.orders.push_back(Order::Give {
                    slot: number,
                    task: Task::Command(command),
                }),
                None => slot.phase = Phase::Manual { is_working: false },
            },
            News::Ended { outcome, halt } => {
                slot.halted_for_good = slot.halted_for_good.take().or(halt);
                self.end(number, outcome);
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

    fn check_free(&self, number: usize) -> Result<(), Denial> {
        let slot = self.slots.get(&number).ok_or(Denial::NoSuchSlot)?;
        if self.is_closing || self.is_opening() || slot.phase == Phase::Closed {
            Err(Denial::Closed)
        } else if slot.is_in_use() {
            Err(Denial::InUse)
        } else if let Some(why) = slot.halted() {
            Err(Denial::Halted(why))
        } else {
            Ok(())
        }
    }

    /// The last unit's verdict goes in the same step, so that no front can pair it with this one.
    fn occupy(&mut self, slot: usize, serial: String) {
        let state = self.slots.entry(slot).or_default();
        state.phase = Phase::Starting;
        state.unit = Some(Occupant {
            serial,
            id: None,
            outcome: None,
        });
    }

    fn start(&mut self, slot: usize, unit: Unit) {
        self.turned_away = None;
        self.occupy(slot, unit.serial.clone());
        let task = Task::Test(unit);
        self.orders.push_back(Order::Give { slot, task });
    }

    fn end(&mut self, number: usize, outcome: Option<Outcome>) {
        let slot = self.slots.entry(number).or_default();
        // A slot that is still opening tells of the unit that its last process left.
        if slot.phase != Phase::Opening {
            slot.phase = Phase::Idle;
        }
        (slot.next_command, slot.is_aborting) = (None, false);
        if let Some(unit) = slot.set_aside.take().filter(|_| outcome.is_none()) {
            slot.unit = Some(unit);
        }
        let (mut bin, mut grade) = (Bin::NoVerdict, 0);
        match (&outcome, &mut slot.unit) {
            (Some(Outcome::Filed { id, assessment }), _) => {
                bin = Bin::of(&assessment.record, slot.blocked.is_some());
                grade = assessment.grade_number.unwrap_or(0);
                slot.unit = Some(Occupant {
                    serial: assessment.record.run.serial.clone(),
                    id: Some(id.clone()),
                    outcome,
                });
            }
            (Some(Outcome::Refused(_)), Some(unit)) => {
                self.has_refused = true;
                self.placer.note_miss(number, &unit.serial);
                unit.outcome = outcome;
            }
            _ => {}
        }
        if let Some(request) = slot
            .request
            .as_mut()
            .filter(|request| request.bin.is_none())
        {
            (request.bin, request.grade) = (Some(bin), grade);
        }
    }

    fn place_waiting(&mut self) {
        if self.is_closing || self.is_opening() {
            return;
        }
        while let Some(scan) = self.waiting.pop_front() {
            match self.placer.place(&scan, &self.slots) {
                Placing::Start(slot) => self.start(slot, unit(scan.serial)),
                Placing::Wait => return self.waiting.push_front(scan),
                Placing::Drop(why) => self.turn_away(why),
                Placing::Refuse(why) => {
                    self.has_refused = true;
                    self.turn_away(format!("refused {:.80}: {why}", printable(&scan.serial)));
                }
            }
        }
    }
}
