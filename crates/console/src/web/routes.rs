//! The routes, as docs/web.md lists them.

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use nitpick_records::stats::{Stats, Tally};
use nitpick_records::{Filter, Store, report};
use nitpick_station::log::Log;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::oneshot;

use super::reply::refuse;
use super::{Order, Phase, Shared, Unit, access};

type App = State<Arc<Shared>>;

fn router(shared: Arc<Shared>) -> Router {
    let asset = |kind: &'static str, text: &'static str| {
        get(async move || {
            (
                [(header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))],
                text,
            )
        })
    };
    Router::new()
        .route("/", asset("html", include_str!("page/index.html")))
        .route("/page.css", asset("css", include_str!("page/page.css")))
        .route(
            "/page.js",
            asset("javascript", include_str!("page/page.js")),
        )
        .route(
            "/words.js",
            asset("javascript", include_str!("page/words.js")),
        )
        .route(
            "/api/state",
            get(async |State(shared): App| Json(json!(*shared.view()))),
        )
        .route("/api/runs", get(history).post(start))
        .route("/api/runs/{id}", get(record))
        .route(
            "/api/runs/{id}/report",
            get(async |app, id| {
                with_log(app, id, |log, path| {
                    Html(report::report(&log, &path.with_file_name(""))).into_response()
                })
                .await
            }),
        )
        .route(
            "/api/runs/{id}/defect-map.png",
            get(async |app, id| with_log(app, id, defect_map).await),
        )
        .route("/api/abort", post(abort))
        .route("/api/answer", post(answer))
        .route("/api/step", post(step))
        .route(
            "/api/stats",
            get(async |app, filter| {
                with_stats(app, filter, |stats| Json(stats).into_response()).await
            }),
        )
        .route(
            "/stats",
            get(async |app, filter| {
                with_stats(app, filter, |stats| {
                    Html(report::overview(&stats)).into_response()
                })
                .await
            }),
        )
        .layer(middleware::from_fn_with_state(
            shared.clone(),
            access::admit,
        ))
        .with_state(shared)
}

async fn with_store(
    State(shared): App,
    work: impl FnOnce(Store) -> anyhow::Result<Response> + Send + 'static,
) -> Response {
    let done = tokio::task::spawn_blocking(move || work(Store::read(&shared.out)?)).await;
    done.map_err(anyhow::Error::from)
        .flatten()
        .unwrap_or_else(|error| refuse(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")))
}

/// The id is only ever looked up in the store; it never becomes part of a path.
async fn with_log(
    app: App,
    Path(id): Path<String>,
    work: fn(Log, PathBuf) -> Response,
) -> Response {
    let find = move |store: Store| match store
        .latest(
            &Filter {
                id: Some(id),
                all: true,
                ..Filter::default()
            },
            1,
        )?
        .pop()
    {
        Some(run) => Ok(work(Log::read(run.log.as_ref(), false)?, run.log.into())),
        None => Ok(refuse(StatusCode::NOT_FOUND, "no such run")),
    };
    with_store(app, find).await
}

async fn with_stats(
    app: App,
    Query(filter): Query<Filter>,
    show: fn(Stats) -> Response,
) -> Response {
    let count = move |store: Store| {
        let mut tally = Tally::default();
        store
            .each(&filter, &mut |run| tally.add(run))
            .map(|()| show(tally.finish()))
    };
    with_store(app, count).await
}

fn defect_map(_: Log, path: PathBuf) -> Response {
    match std::fs::read(path.with_file_name("defect-map.png")) {
        Ok(png) => ([(header::CONTENT_TYPE, "image/png")], png).into_response(),
        Err(_) => refuse(StatusCode::NOT_FOUND, "this run has no defect map"),
    }
}

async fn history(app: App, Query(filter): Query<Filter>) -> Response {
    with_store(app, move |store| {
        Ok(Json(store.latest(
            &Filter {
                all: true,
                ..filter
            },
            200,
        )?)
        .into_response())
    })
    .await
}

async fn record(app: App, id: Path<String>) -> Response {
    let current = Some(app.view())
        .filter(|view| view.id.as_ref() == Some(&id.0))
        .map(|view| view.record.clone());
    match current {
        Some(Some(record)) => Json(record).into_response(),
        Some(None) => (StatusCode::ACCEPTED, Json(json!({"state": "running"}))).into_response(),
        None => {
            with_log(app, id, |log, path| {
                Json(nitpick_spec::Record {
                    log: Some(path.display().to_string()),
                    ..log.record()
                })
                .into_response()
            })
            .await
        }
    }
}

async fn start(State(shared): App, Json(unit): Json<Unit>) -> Response {
    let (sender, started) = oneshot::channel();
    {
        // Under one lock, so that of two starts one is refused, and the last verdict goes the moment one is not.
        let mut view = shared.view();
        if view.phase != Phase::Idle {
            return refuse(StatusCode::CONFLICT, "the bench is in use");
        }
        (view.phase, view.record, view.id, view.step, view.serial) =
            (Phase::Running, None, None, None, Some(unit.serial.clone()));
        shared.interrupt.reset();
        let _ = shared.orders.send(Order::Test(unit, sender));
    }
    match started.await {
        Ok(Ok(id)) => (StatusCode::ACCEPTED, Json(json!({"id": id}))).into_response(),
        Ok(Err(why)) => refuse(StatusCode::UNPROCESSABLE_ENTITY, why),
        Err(_) => refuse(StatusCode::SERVICE_UNAVAILABLE, "the station is stopping"),
    }
}

async fn abort(State(shared): App) -> Response {
    let view = shared.view();
    if view.phase != Phase::Running && !view.working {
        return refuse(StatusCode::CONFLICT, "nothing is running");
    }
    shared.interrupt.raise("stopped from the web page");
    StatusCode::NO_CONTENT.into_response()
}

#[derive(Deserialize)]
struct Answered {
    prompt: u64,
    answer: String,
}

async fn answer(State(shared): App, Json(given): Json<Answered>) -> Response {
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
struct Typed {
    command: String,
}

async fn step(State(shared): App, Json(typed): Json<Typed>) -> Response {
    let mut view = shared.view();
    if view.phase == Phase::Running || view.working {
        return refuse(StatusCode::CONFLICT, "the bench is in use");
    }
    (view.phase, view.working, view.record, view.id, view.serial) =
        (Phase::Manual, true, None, None, None);
    shared.interrupt.reset();
    let _ = shared.orders.send(Order::Command(typed.command));
    StatusCode::ACCEPTED.into_response()
}

pub(super) fn listen(listener: TcpListener, shared: Arc<Shared>) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let serve =
        async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router(shared)).await };
    std::thread::Builder::new()
        .spawn(move || runtime.block_on(serve))
        .map(drop)
}
