//! The routes that read filed runs.

use std::path::PathBuf;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use nitpick_metrology::process::Rules;
use nitpick_records::internal::{Archive, report_of_record};
use nitpick_records::shared::Server;
use nitpick_records::stats::Overview;
use nitpick_records::{Entry, Filter, report};
use nitpick_spec::{Assessment, Verdict};
use nitpick_station::log::{self, Log};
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
    /// Count only so many of the latest runs.
    most: Option<u32>,
}

pub(super) async fn in_the_background(
    work: impl FnOnce() -> anyhow::Result<Response> + Send + 'static,
) -> Response {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(anyhow::Error::from)
        .flatten()
        .unwrap_or_else(|error| refuse(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")))
}

fn no_such_run() -> Response {
    refuse(StatusCode::NOT_FOUND, "no such run")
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
    in_the_background(move || {
        let Archive::Folder(_) = site.archive else {
            return Ok(refuse(
                StatusCode::NOT_FOUND,
                "only the station that tested this unit has its log",
            ));
        };
        let Some(Entry { summary: run, .. }) = site.archive.latest(&filter, 0, 1)?.pop() else {
            return Ok(no_such_run());
        };
        Ok(work(
            Log::read(run.log.as_ref(), false)?,
            log::on_disk(run.log.as_ref()),
        ))
    })
    .await
}

async fn with_shared_record(
    server: Server,
    id: String,
    show: impl FnOnce(Assessment) -> Response + Send + 'static,
) -> Response {
    in_the_background(move || Ok(Archive::record(&server, &id)?.map_or_else(no_such_run, show)))
        .await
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
    in_the_background(move || Ok(show(site.archive.overview(&filter, showing.most, rules)?))).await
}

#[derive(Deserialize)]
pub(super) struct Sought {
    verdict: Option<Verdict>,
    /// From 0.
    #[serde(default)]
    page: u16,
}

pub(super) async fn search(
    State(site): State<Site>,
    Query(filter): Query<Filter>,
    Query(sought): Query<Sought>,
) -> Response {
    let filter = Filter {
        all: true,
        ..filter
    };
    in_the_background(move || {
        Ok(Json(site.archive.search(&filter, sought.verdict, sought.page)?).into_response())
    })
    .await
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
    if let Archive::Shared(server) = site.archive {
        return with_shared_record(*server, id, move |record| {
            Html(report_of_record(&record, &words)).into_response()
        })
        .await;
    }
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
    in_the_background(move || {
        let runs = site.archive.latest(&filter, 0, LATEST_RUNS)?;
        Ok(Json(Vec::from_iter(runs.into_iter().map(|run| run.summary))).into_response())
    })
    .await
}

pub(super) async fn record(State(site): State<Site>, Path(id): Path<String>) -> Response {
    if let Archive::Shared(server) = site.archive {
        return with_shared_record(*server, id, |record| Json(record).into_response()).await;
    }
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
