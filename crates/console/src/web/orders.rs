//! The routes that look at a slot, or tell it what to do.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequestParts, Query, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::reply::{png, refuse};
use super::status::status;
use super::{Shared, Site, Unit};
use crate::line::{Denial, Typed};

#[derive(Deserialize)]
pub(super) struct Named {
    slot: Option<usize>,
}

/// The slot that `?slot=` names, or the first.
pub(super) struct Slot(pub Arc<Shared>);

fn deny(denial: Denial) -> Response {
    let status = match denial {
        Denial::NoSuchSlot => StatusCode::NOT_FOUND,
        Denial::InUse | Denial::Twice => StatusCode::CONFLICT,
        Denial::Halted(_) => StatusCode::UNPROCESSABLE_ENTITY,
        Denial::Closed => StatusCode::SERVICE_UNAVAILABLE,
    };
    refuse(status, denial)
}

fn no_such_slot() -> Response {
    deny(Denial::NoSuchSlot)
}

impl FromRequestParts<Site> for Slot {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, site: &Site) -> Result<Self, Response> {
        let named = Query::<Named>::try_from_uri(&parts.uri).map_err(|_| no_such_slot())?;
        site.slot(named.slot).map(Self).ok_or_else(no_such_slot)
    }
}

pub(super) async fn state(State(site): State<Site>, Slot(slot): Slot) -> Json<Value> {
    Json(status(&site.line, &slot))
}

pub(super) async fn slots(State(site): State<Site>) -> Json<Vec<Value>> {
    let slots = site.slots();
    Json(slots.iter().map(|slot| status(&site.line, slot)).collect())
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
    let unit = Unit {
        serial: start.serial.trim().to_owned(),
        lot: start.lot,
        operator: start.operator,
    };
    let (number, admission) = match site.line.post(start.slot.or(named.slot), unit) {
        Ok(posted) => posted,
        Err(denial) => return deny(denial),
    };
    match admission.await {
        Ok(Ok(id)) => (
            StatusCode::ACCEPTED,
            Json(json!({"id": id, "slot": number})),
        )
            .into_response(),
        Ok(Err(why)) => refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
        Err(_) => deny(Denial::Closed),
    }
}

/// Whoever names no slot may be in a hurry, and stops them all.
pub(super) async fn abort(State(site): State<Site>, Query(named): Query<Named>) -> Response {
    if site.line.abort(named.slot) {
        StatusCode::NO_CONTENT.into_response()
    } else {
        refuse(StatusCode::CONFLICT, "nothing is running")
    }
}

pub(super) async fn confirm_off(State(site): State<Site>, Slot(shared): Slot) -> Response {
    let slot = shared.view().slot;
    match site.line.confirm_off(slot) {
        Ok(()) => StatusCode::NO_CONTENT.into_response(),
        Err(denial) => deny(denial),
    }
}

#[derive(Deserialize)]
pub(super) struct Answered {
    prompt: u64,
    answer: String,
}

pub(super) async fn answer(Slot(shared): Slot, Json(given): Json<Answered>) -> Response {
    let mut view = shared.view();
    // A double click must not answer the next question too.
    if view.prompt.as_ref().map(|&(number, _)| number) != Some(given.prompt) {
        return refuse(StatusCode::CONFLICT, "that question is no longer open");
    }
    match view.take_answer(&given.answer) {
        Ok(()) => StatusCode::NO_CONTENT.into_response(),
        Err(why) => refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
    }
}

#[derive(Deserialize)]
pub(super) struct Posted {
    command: String,
    /// Reply with the command's result, once there is one.
    #[serde(default)]
    wait: bool,
    /// The serial that a new session is filed under.
    serial: Option<String>,
}

pub(super) async fn step(
    State(site): State<Site>,
    Slot(shared): Slot,
    Json(posted): Json<Posted>,
) -> Response {
    let slot = shared.view().slot;
    let (caller, mut result) = tokio::sync::mpsc::channel(1);
    let typed = Typed {
        line: posted.command,
        serial: posted.serial.filter(|serial| !serial.trim().is_empty()),
        caller: Some(caller),
    };
    match site.line.command(slot, typed) {
        Ok(()) if posted.wait => {
            let dropped = json!({"ok": false, "error": "the command was stopped before it began"});
            Json(result.recv().await.unwrap_or(dropped)).into_response()
        }
        Ok(()) => StatusCode::ACCEPTED.into_response(),
        Err(denial) => deny(denial),
    }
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
