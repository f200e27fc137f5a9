//! Replies that several routes give.

use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

pub(super) fn refuse(status: StatusCode, why: impl ToString) -> Response {
    (status, Json(json!({"error": why.to_string()}))).into_response()
}

/// `lacking` says why there may be none.
pub(super) fn png(bytes: Option<Vec<u8>>, lacking: &str) -> Response {
    match bytes {
        Some(bytes) => ([(header::CONTENT_TYPE, "image/png")], bytes).into_response(),
        None => refuse(StatusCode::NOT_FOUND, lacking),
    }
}
