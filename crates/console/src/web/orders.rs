//! The routes that look at a slot, or tell it what to do.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequestParts, Query, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::oneshot;

use super::reply::{png, refuse};
use super::{Order, Phase, Shared, Site, Unit};

#[derive(Deserialize)]
pub(super) struct Named {
    slot: Option<usize>,
}

/// The slot that `?slot=` names, or the first.
pub(super) struct Slot(Arc<Shared>);

fn no_such_slot() -> Response {
    refuse(StatusCode::NOT_FOUND, "no such slot")
}

fn in_use() -> Response {
    refuse(StatusCode::CONFLICT, "the bench is in use")
}

impl FromRequestParts<Site> for Slot {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, site: &Site) -> Result<Self, Response> {
        let named = Query::<Named>::try_from_uri(&parts.uri).map_err(|_| no_such_slot())?;
        site.slot(named.slot).map(Self).ok_or_else(no_such_slot)
    }
}

fn state_of(slot: &Shared) -> Value {
    let view = slot.view();
    let mut state = json!(*view);
    state["seconds_left"] = json!(view.seconds_left());
    state["has_picture"] = json!(view.picture.is_some());
    state
}

pub(super) async fn state(Slot(slot): Slot) -> Json<Value> {
    Json(state_of(&slot))
}

pub(super) async fn slots(State(site): State<Site>) -> Json<Vec<Value>> {
    Json(site.slots().values().map(|slot| state_of(slot)).collect())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Start {
    serial: String,
    lot: Option<String>,
    operator: Option<String>,
    slot: Option<usize>,
}

pub(super) async fn start(
    State(site): State<Site>,
    Query(named): Query<Named>,
    Json(start): Json<Start>,
) -> Response {
    let Start {
        serial,
        lot,
        operator,
        slot,
    } = start;
    let (sender, started) = oneshot::channel();
    let number = {
        let slots = site.slots();
        let is_testing_it = |slot: &Arc<Shared>| {
            let view = slot.view();
            view.phase == Phase::Running && view.serial.as_ref() == Some(&serial)
        };
        if slots.len() > 1 && slots.values().any(is_testing_it) {
            return refuse(StatusCode::CONFLICT, "that serial is being tested already");
        }
        let free = slots
            .iter()
            .find(|(_, slot)| slot.view().phase == Phase::Idle)
            .map(|(&number, _)| number);
        let Some(number) = slot.or(named.slot).or(free) else {
            return in_use();
        };
        let Some(shared) = slots.get(&number) else {
            return no_such_slot();
        };
        // Under one lock, so that of two starts one is refused, and the last verdict goes the moment one is not.
        let mut view = shared.view();
        if view.phase != Phase::Idle {
            return in_use();
        }
        view.begin(Phase::Running);
        view.serial = Some(serial.clone());
        shared.interrupt.reset();
        let _ = shared.orders.send(Order::Test(
            Unit {
                serial,
                lot,
                operator,
            },
            sender,
        ));
        number
    };
    match started.await {
        Ok(Ok(id)) => (
            StatusCode::ACCEPTED,
            Json(json!({"id": id, "slot": number})),
        )
            .into_response(),
        Ok(Err(why)) => refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
        Err(_) => refuse(StatusCode::SERVICE_UNAVAILABLE, "the station is stopping"),
    }
}

/// Whoever names no slot may be in a hurry, and stops them all.
pub(super) async fn abort(State(site): State<Site>, Query(named): Query<Named>) -> Response {
    let mut reply = refuse(StatusCode::CONFLICT, "nothing is running");
    for (&number, shared) in site.slots().iter() {
        let view = shared.view();
        if named.slot.is_none_or(|wanted| wanted == number)
            && (view.phase == Phase::Running || view.working)
        {
            shared.interrupt.raise("stopped from the web page");
            reply = StatusCode::NO_CONTENT.into_response();
        }
    }
    reply
}

#[derive(Deserialize)]
pub(super) struct Answered {
    prompt: u64,
    answer: String,
}

pub(super) async fn answer(Slot(shared): Slot, Json(given): Json<Answered>) -> Response {
    let mut view = shared.view();
    // A double click must not answer the next question too.
    let Some((_, prompt)) = view
        .prompt
        .as_ref()
        .filter(|(number, _)| *number == given.prompt)
    else {
        return refuse(StatusCode::CONFLICT, "that question is no longer open");
    };
    // A stray Enter does nothing on the page.
    if given.answer.trim().is_empty() {
        return refuse(
            StatusCode::UNPROCESSABLE_ENTITY,
            "that does not answer the question",
        );
    }
    let answer = match prompt.parse(&given.answer) {
        Err(why) => return refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
        Ok(entry) => entry,
    };
    view.prompt = None;
    if let Some(sender) = view.answer.take() {
        sender.send(answer).ok();
    }
    StatusCode::NO_CONTENT.into_response()
}

#[derive(Deserialize)]
pub(super) struct Typed {
    command: String,
}

pub(super) async fn step(Slot(shared): Slot, Json(typed): Json<Typed>) -> Response {
    let mut view = shared.view();
    if view.phase == Phase::Running || view.working {
        return in_use();
    }
    if view.phase == Phase::Idle {
        view.begin(Phase::Manual);
    }
    view.working = true;
    shared.interrupt.reset();
    let _ = shared.orders.send(Order::Command(typed.command));
    StatusCode::ACCEPTED.into_response()
}

/// The engineer's session, as `nitpick step` takes it on standard input.
pub(super) async fn script(Slot(shared): Slot) -> Response {
    let text: String = shared
        .view()
        .script
        .iter()
        .map(|line| format!("{line}\n"))
        .collect();
    (
        [(
            header::CONTENT_DISPOSITION,
            "attachment; filename=\"steps.txt\"",
        )],
        text,
    )
        .into_response()
}

pub(super) async fn picture(Slot(shared): Slot) -> Response {
    png(
        shared.view().picture.clone(),
        "no defects have been captured",
    )
}
