//! The routes, as docs/web.md lists them.

use std::net::TcpListener;

use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use serde_json::json;

use super::archive::Showing;
use super::reply::refuse;
use super::{Site, access, archive, events, field, orders, proof, review, shift};

/// Each file's path, its type and its text.
const PAGE: [(&str, &str, &str); 16] = [
    ("/", "html", include_str!("page/index.html")),
    ("/page.css", "css", include_str!("page/page.css")),
    ("/page.js", "javascript", include_str!("page/page.js")),
    ("/dom.js", "javascript", include_str!("page/dom.js")),
    ("/drawing.js", "javascript", include_str!("page/drawing.js")),
    (
        "/engineer.js",
        "javascript",
        include_str!("page/engineer.js"),
    ),
    ("/fields.js", "javascript", include_str!("page/fields.js")),
    ("/notice.js", "javascript", include_str!("page/notice.js")),
    ("/prompt.js", "javascript", include_str!("page/prompt.js")),
    ("/proof.js", "javascript", include_str!("page/proof.js")),
    ("/review.js", "javascript", include_str!("page/review.js")),
    ("/scans.js", "javascript", include_str!("page/scans.js")),
    ("/history.js", "javascript", include_str!("page/history.js")),
    (
        "/operator.js",
        "javascript",
        include_str!("page/operator.js"),
    ),
    ("/station.js", "javascript", include_str!("page/station.js")),
    ("/words.js", "javascript", include_str!("page/words.js")),
];

async fn words(
    State(site): State<Site>,
    Query(showing): Query<Showing>,
    Json(texts): Json<Vec<String>>,
) -> Response {
    let translate = move || {
        let language = site.language(showing.lang.as_deref());
        let known = Vec::from_iter(site.languages.iter().map(|one| [one.tag(), one.name()]));
        json!({"tag": language.tag(), "languages": known, "said": Vec::from_iter(texts.iter().map(|text| language.say(text)))})
    };
    // Beside this thread, which must stay free for an abort.
    match tokio::task::spawn_blocking(translate).await {
        Ok(reply) => Json(reply).into_response(),
        Err(error) => refuse(StatusCode::INTERNAL_SERVER_ERROR, error),
    }
}

pub(super) fn router(site: Site) -> Router {
    let mut router = Router::new();
    for (path, kind, text) in PAGE {
        router = router.route(
            path,
            get(async move || {
                (
                    [(header::CONTENT_TYPE, format!("text/{kind}; charset=utf-8"))],
                    text,
                )
            }),
        );
    }
    router
        .route("/api/words", post(words))
        .route("/api/state", get(orders::state))
        .route("/api/slots", get(orders::slots))
        .route("/api/events", get(events::events))
        .route("/api/scan", post(field::scan))
        .route("/api/shift", get(shift::count).post(shift::change))
        .route("/api/proof", get(proof::score))
        .route("/api/runs/{id}/proof.png", get(proof::picture))
        .route("/api/abort", post(orders::abort))
        .route("/api/confirm-off", post(orders::confirm_off))
        .route("/api/answer", post(orders::answer))
        .route("/api/step", post(orders::step))
        .route("/api/script", get(orders::script))
        .route("/api/defects.png", get(orders::picture))
        .route("/api/runs", get(archive::history).post(orders::start))
        .route("/api/runs/{id}", get(archive::record))
        .route("/api/runs/{id}/report", get(archive::report))
        .route("/api/runs/{id}/defect-map.png", get(archive::defect_map))
        .route("/api/runs/{id}/findings", get(review::list))
        .route("/api/runs/{id}/findings/{number}", get(review::crop))
        .route("/api/runs/{id}/review", post(review::file))
        .route("/api/history", get(archive::search))
        .route("/api/stats", get(archive::stats))
        .route("/stats", get(archive::charts))
        .layer(middleware::from_fn_with_state(site.clone(), access::admit))
        .with_state(site)
}

pub(super) fn listen(listener: TcpListener, site: Site) -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let serve =
        async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router(site)).await };
    std::thread::Builder::new()
        .spawn(move || runtime.block_on(serve))
        .map(drop)
}
