//! The result of a slot's last `nitpick calibrate inspection`, from its logs.

use std::path::Path as FilePath;

use axum::Json;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Response};
use nitpick_records::{Entry, Filter};
use nitpick_spec::internal::Score;
use nitpick_station::log::Log;
use serde_json::json;

use super::Site;
use super::archive::{in_the_background, with_log};
use super::orders::Slot;
use super::reply::png;

const PICTURE: &str = "proof.png";
/// So many of the latest runs by hand are looked at.
const SEARCHED: u32 = 2000;

pub(super) async fn score(State(site): State<Site>, Slot(shared): Slot) -> Response {
    let (slot, filter) = {
        let view = shared.view();
        let (station, profile) = (Some(view.station.clone()), Some(view.profile.clone()));
        (
            view.slot,
            Filter {
                serial: Some("manual".to_owned()),
                station,
                profile,
                all: true,
                ..Filter::default()
            },
        )
    };
    in_the_background(move || {
        let is_round = |run: &Entry| FilePath::new(&run.summary.log).with_file_name(PICTURE).exists();
        let runs = site.archive.latest(&filter, 0, SEARCHED)?.into_iter().filter(|run| run.slot == Some(slot));
        // A proof's rounds follow one another, after one run with nothing planted.
        let rounds = Vec::from_iter(runs.skip_while(|run| !is_round(run)).take_while(is_round));
        let (mut trials, mut sheet) = (Vec::new(), None);
        for round in rounds.iter().rev() {
            let log = Log::read(round.summary.log.as_ref(), false)?;
            trials.extend(log.trial().map(|trial| (trial, log.assessment().record.defects)));
            sheet = Some(log.datasheet());
        }
        let ids = Vec::from_iter(rounds.iter().rev().map(|round| &round.summary.id));
        let proof = sheet.map(|sheet| json!({"started": rounds[0].summary.started, "rounds": ids, "score": Score::of(&sheet, &trials)}));
        Ok(Json(proof).into_response())
    })
    .await
}

pub(super) async fn picture(State(site): State<Site>, Path(id): Path<String>) -> Response {
    with_log(site, id, |_, path| {
        png(
            std::fs::read(path.with_file_name(PICTURE)).ok(),
            "this run is no camera proof",
        )
    })
    .await
}
