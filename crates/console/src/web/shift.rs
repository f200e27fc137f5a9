//! The routes that count the shift, begin a new one, and set its lot and operator.

use axum::Json;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use jiff::tz::Offset;
use nitpick_records::stats::Tally;
use nitpick_records::{Filter, Store};
use serde::Deserialize;
use serde_json::json;

use super::Site;
use super::archive::in_the_background;
use super::reply::refuse;

#[derive(Deserialize)]
pub(super) struct Zone {
    /// How far the factory's clocks are ahead of UTC. It decides only when midnight is.
    #[serde(default)]
    utc_offset_min: i16,
}

pub(super) async fn count(State(site): State<Site>, Query(zone): Query<Zone>) -> Response {
    let Ok(zone) =
        Offset::from_seconds(60 * i32::from(zone.utc_offset_min)).map(Offset::to_time_zone)
    else {
        return refuse(
            StatusCode::UNPROCESSABLE_ENTITY,
            "utc_offset_min is of no time zone",
        );
    };
    in_the_background(move || {
        let midnight = Timestamp::now().to_zoned(zone).start_of_day()?.timestamp();
        let since = site.front().shift.start(midnight);
        let mut tally = Tally::default();
        if let Some(slot) = site.slot(None) {
            let filter = {
                let view = slot.view();
                Filter { station: Some(view.station.clone()), since: Some(format!("{since:.3}")), simulated: view.simulated, ..Filter::default() }
            };
            Store::read_for(&site.out, None)?.each_entry(&filter, &mut |run| tally.enter(run))?;
        }
        let stats = tally.overview(Default::default()).stats;
        Ok(Json(json!({"since": since, "units": stats.units, "first_pass_yield": stats.first_pass_yield, "errors": stats.errors})).into_response())
    })
    .await
}

/// What is left out stays as it is.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    #[serde(default)]
    begin: bool,
    lot: Option<String>,
    operator: Option<String>,
}

pub(super) async fn change(State(site): State<Site>, Json(change): Json<Change>) -> Response {
    if site.slot(None).is_none() {
        return refuse(StatusCode::NOT_FOUND, "no such slot");
    }
    let mut front = site.front();
    // A right entry must not seem to have caused an old alarm. That of a refused label stands until a slot is chosen.
    if front.mark != super::front::Mark::None {
        front.notice = None;
    }
    let shift = &mut front.shift;
    shift.since = change.begin.then(Timestamp::now).or(shift.since);
    shift.lot = change.lot.unwrap_or(shift.lot.clone());
    shift.operator = change.operator.unwrap_or(shift.operator.clone());
    match shift.save(&site.out) {
        Ok(()) => StatusCode::NO_CONTENT.into_response(),
        Err(error) => refuse(
            StatusCode::INTERNAL_SERVER_ERROR,
            format!("a restart will forget this: {error}"),
        ),
    }
}
