//! The routes by which a person overrules findings of the camera's.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use nitpick_spec::document::Problem;
use nitpick_spec::internal::{Ruling, choices};
use nitpick_spec::{Assessment, Kind, RunKind};
use nitpick_station::internal::Overruling;
use serde::Serialize;
use serde_json::json;

use super::Site;
use super::archive::{Showing, with_log};
use super::reply::{png, refuse};
use nitpick_records::Language;

/// One that could be overruled.
#[derive(Serialize)]
struct Finding<'a> {
    number: usize,
    /// What the camera took it for.
    kind: Kind,
    text: String,
    broke_a_rule: bool,
    choices: Vec<&'static str>,
    ruling: Option<&'a Ruling>,
}

/// Each defect that could be overruled: its number, what the camera took it for, and any ruling on it.
pub(super) fn reviewable(assessment: &Assessment) -> Vec<(usize, Kind, Option<&Ruling>)> {
    let (record, mut found) = (&assessment.record, Vec::new());
    if record.run.kind == RunKind::Manual || assessment.by_hand.iter().any(|role| role == "defects")
    {
        return found;
    }
    for (number, defect) in (1..).zip(&record.defects) {
        let mut rulings = assessment
            .review
            .iter()
            .flat_map(|review| &review.overruled);
        let ruling = rulings.find(|ruling| ruling.defect == number);
        let kind = ruling.map_or(defect.kind, |ruling| ruling.was);
        if !choices(kind).is_empty() {
            found.push((number, kind, ruling));
        }
    }
    found
}

fn findings<'a>(assessment: &'a Assessment, words: &Language) -> Vec<Finding<'a>> {
    let record = &assessment.record;
    let (mut findings, culprits) = (Vec::new(), record.culprits());
    for (number, kind, ruling) in reviewable(assessment) {
        findings.push(Finding {
            number,
            kind,
            text: words.describe(&record.defects[number - 1]),
            broke_a_rule: culprits.contains(&number),
            choices: choices(kind),
            ruling,
        });
    }
    findings.sort_by_key(|finding| !finding.broke_a_rule);
    findings
}

pub(super) async fn list(
    State(site): State<Site>,
    Path(id): Path<String>,
    Query(showing): Query<Showing>,
) -> Response {
    let words = showing
        .lang
        .map(|tag| site.language(Some(&tag)).clone())
        .unwrap_or_default();
    with_log(site, id, move |log, _| {
        let assessment = log.assessment();
        let record = &assessment.record;
        Json(json!({"serial": record.run.serial, "verdict": record.verdict, "findings": findings(&assessment, &words)})).into_response()
    })
    .await
}

pub(super) async fn crop(
    State(site): State<Site>,
    Path((id, number)): Path<(String, usize)>,
) -> Response {
    with_log(site, id, move |_, path| {
        png(
            std::fs::read(path.with_file_name(format!("defect-{number}.png"))).ok(),
            "this defect has no crop",
        )
    })
    .await
}

pub(super) async fn file(
    State(site): State<Site>,
    Path(of): Path<String>,
    Json(asked): Json<Overruling>,
) -> Response {
    with_log(
        site.clone(),
        of.clone(),
        move |_, path| match nitpick_records::internal::review(&path, &site.out, &asked) {
            Ok((id, assessment)) => {
                site.line.review(&of, &id, &assessment);
                (
                    StatusCode::CREATED,
                    Json(json!({"id": id, "record": assessment})),
                )
                    .into_response()
            }
            Err(error) => match error.downcast_ref::<Problem>() {
                Some(problem) => refuse(
                    StatusCode::UNPROCESSABLE_ENTITY,
                    format!("{}; {}", problem.cause, problem.cure),
                ),
                None => refuse(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")),
            },
        },
    )
    .await
}
