//! One slot, as `/api/state` gives it.

use std::time::Instant;

use nitpick_spec::Assessment;
use nitpick_station::internal::{Contacts, PowerState};
use serde::Serialize;
use serde_json::{Value, json};

use super::review::reviewable;
use super::view::values;
use super::{Shared, View};
use crate::line::{Backlog, Line, Outcome, Phase, SlotState};

#[derive(Serialize)]
struct Status<'a> {
    #[serde(flatten)]
    view: &'a View,
    phase: &'static str,
    /// An engineer's command is being carried out.
    working: bool,
    /// Power, pattern and probe, in a few words.
    bench: String,
    power: &'static str,
    unconfirmed_off: &'a [String],
    /// Why no unit can start.
    blocked: Option<String>,
    halted: Option<String>,
    /// Why the last unit was not tested.
    refused: Option<&'a str>,
    /// Why the last code from the station's own scanner was not taken. It is the same for every slot.
    turned_away: Option<String>,
    /// The systems that records wait for. It is the same for every slot.
    outbox: Vec<Backlog>,
    /// The run in progress, or the last one.
    id: Option<&'a str>,
    serial: Option<&'a str>,
    /// Of the run named by `id`, once it has ended.
    record: Option<&'a Assessment>,
    seconds_left: Option<f64>,
    /// Until an engineer's idle session is powered down.
    idle_seconds_left: Option<u64>,
    has_picture: bool,
    /// What a person must do at the fixture before the unit starts.
    waits_for: Option<&'a str>,
    /// The fixture's inputs, between units.
    fixture: Option<Contacts>,
    /// The grade, the try and the reviewer of `record`, in words.
    marks: Vec<String>,
    /// A person could overrule some of its findings.
    can_be_reviewed: bool,
}

fn bench(state: &SlotState, view: &View) -> String {
    match state.power {
        PowerState::Unconfirmed(_) => "MAY STILL BE POWERED".to_owned(),
        _ if state.phase == Phase::Waiting => "unpowered".to_owned(),
        _ if state.under_test().is_some() => "testing a unit".to_owned(),
        PowerState::Off => "unpowered".to_owned(),
        PowerState::On => {
            let mut words = vec!["POWERED".to_owned()];
            words.extend(view.pattern.map(|pattern| pattern.to_string()));
            if let (Some(module), Some(place)) = (&view.module, view.place) {
                words.push(module.name_of(place));
            }
            words.join(", ")
        }
    }
}

pub(super) fn status(line: &Line, slot: &Shared) -> Value {
    let number = slot.view().slot;
    let state = line.state().slots().get(&number).cloned();
    let turned_away = line.state().turned_away().map(str::to_owned);
    let outbox = line.state().backlogs();
    let (state, view) = (state.unwrap_or_default(), slot.view());
    let outcome = state.unit.as_ref().and_then(|unit| unit.outcome.as_ref());
    let refused = match outcome {
        Some(Outcome::Refused(why)) => Some(why.as_str()),
        _ => None,
    };
    let unit = state.unit.as_ref().filter(|_| refused.is_none());
    let record = outcome.and_then(Outcome::assessment);
    let (power, unconfirmed_off) = match &state.power {
        PowerState::Off => ("off", &[][..]),
        PowerState::On => ("on", &[][..]),
        PowerState::Unconfirmed(names) => ("unconfirmed", names.as_slice()),
    };
    let halt = state.halted();
    let halt = halt.map(|why| format!("the slot has halted: {why}"));
    let mut status = json!(Status {
        view: &view,
        phase: match state.phase {
            Phase::Starting | Phase::Waiting | Phase::Testing => "running",
            Phase::Manual { .. } => "manual",
            Phase::Opening | Phase::Idle | Phase::Closed => "idle",
        },
        working: state.phase == Phase::Manual { is_working: true },
        bench: bench(&state, &view),
        power,
        unconfirmed_off,
        blocked: halt.or(state.blocked.clone()),
        halted: state.halted(),
        refused,
        turned_away,
        outbox,
        id: unit.and_then(|unit| unit.id.as_deref()),
        serial: unit.map(|unit| unit.serial.as_str()),
        record,
        seconds_left: view.seconds_left(),
        idle_seconds_left: view
            .idle_until
            .map(|until| until.saturating_duration_since(Instant::now()).as_secs()),
        has_picture: view.picture.is_some(),
        waits_for: state
            .waits_for
            .as_deref()
            .filter(|_| state.phase == Phase::Waiting),
        fixture: state.contacts,
        marks: record.map(Assessment::marks).unwrap_or_default(),
        can_be_reviewed: record.is_some_and(|record| !reviewable(record).is_empty()),
    });
    if let Some(assessment) = record {
        status["values"] = json!(values(&assessment.record));
    }
    status
}
