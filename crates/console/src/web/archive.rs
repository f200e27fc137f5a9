//! The routes that read filed runs.

use std::path::PathBuf;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use nitpick_metrology::process::Rules;
use nitpick_records::stats::{Overview, Tally};
use nitpick_records::{Filter, Store, report};
use nitpick_station::log::Log;
use serde::Deserialize;
use serde_json::json;

use super::Site;
use super::reply::{png, refuse};

const LATEST_RUNS: u32 = 200;

/// How a page is to be shown.
#[derive(Deserialize)]
pub(super) struct Showing {
    pub lang: Option<String>,
    rules: Option<String>,
}

async fn with_store(
    site: Site,
    work: impl FnOnce(Store) -> anyhow::Result<Response> + Send + 'static,
) -> Response {
    let done = tokio::task::spawn_blocking(move || work(Store::read(&site.out)?)).await;
    done.map_err(anyhow::Error::from)
        .flatten()
        .unwrap_or_else(|error| refuse(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")))
}

/// The id is only ever looked up in the store; it never becomes part of a path.
pub(super) async fn with_log(
    site: Site,
    id: String,
    work: impl FnOnce(Log, PathBuf) -> Response + Send + 'static,
) -> Response {
    let filter = Filter {
        id: Some(id),
        all: true,
        ..Filter::default()
    };
    let find = move |store: Store| match store.latest(&filter, 1)?.pop() {
        Some(run) => Ok(work(Log::read(run.log.as_ref(), false)?, run.log.into())),
        None => Ok(refuse(StatusCode::NOT_FOUND, "no such run")),
    };
    with_store(site, find).await
}

async fn with_stats(
    site: Site,
    filter: Filter,
    showing: Showing,
    show: impl FnOnce(Overview) -> Response + Send + 'static,
) -> Response {
    let rules = match showing
        .rules
        .as_deref()
        .map_or(Ok(Rules::default()), str::parse)
    {
        Ok(rules) => rules,
        Err(why) => return refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
    };
    let count = move |store: Store| {
        let mut tally = Tally::default();
        store.each_entry(&filter, &mut |run| tally.enter(run))?;
        Ok(show(tally.overview(rules)))
    };
    with_store(site, count).await
}

pub(super) async fn stats(
    State(site): State<Site>,
    Query(filter): Query<Filter>,
    Query(showing): Query<Showing>,
) -> Response {
    with_stats(site, filter, showing, |overview| {
        Json(overview).into_response()
    })
    .await
}

pub(super) async fn charts(
    State(site): State<Site>,
    Query(filter): Query<Filter>,
    Query(showing): Query<Showing>,
) -> Response {
    let words = site.language(showing.lang.as_deref()).clone();
    with_stats(site, filter, showing, move |overview| {
        Html(report::overview_in(&overview, &words)).into_response()
    })
    .await
}

pub(super) async fn report(
    State(site): State<Site>,
    Path(id): Path<String>,
    Query(showing): Query<Showing>,
) -> Response {
    let words = site.language(showing.lang.as_deref()).clone();
    with_log(site, id, move |log, path| {
        Html(report::report_in(&log, &path.with_file_name(""), &words)).into_response()
    })
    .await
}

pub(super) async fn defect_map(State(site): State<Site>, Path(id): Path<String>) -> Response {
    with_log(site, id, |_, path| {
        png(
            std::fs::read(path.with_file_name("defect-map.png")).ok(),
            "this run has no defect map",
        )
    })
    .await
}

pub(super) async fn history(State(site): State<Site>, Query(filter): Query<Filter>) -> Response {
    let filter = Filter {
        all: true,
        ..filter
    };
    with_store(site, move |store| {
        Ok(Json(store.latest(&filter, LATEST_RUNS)?).into_response())
    })
    .await
}

pub(super) async fn record(State(site): State<Site>, Path(id): Path<String>) -> Response {
    let current = site.line.state().slots().values().find_map(|slot| {
        let unit = slot.unit.as_ref()?;
        (unit.id.as_ref() == Some(&id)).then(|| unit.outcome.clone())
    });
    match current {
        Some(None) => (StatusCode::ACCEPTED, Json(json!({"state": "running"}))).into_response(),
        // A run whose log could not be written has a record all the same, and that one counts.
        Some(Some(outcome)) => Json(outcome.assessment()).into_response(),
        None => {
            with_log(site, id, |log, path| {
                let mut assessment = log.assessment();
                assessment.record.log = Some(path.display().to_string());
                Json(assessment).into_response()
            })
            .await
        }
    }
}
