//! Captures the light as the picture goes from white to black, and back.

use async_trait::async_trait;
use futures_util::future::try_join;
use nitpick_spec::{Capture, Datasheet, Observation, Pattern};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

/// The response time to allow for where the datasheet gives none.
const USUAL_MS: f64 = 40.0;
/// A slow module, a late generator or a bright one gets a longer or a coarser capture, by this factor.
const GROWTH: f64 = 2.5;
const ATTEMPTS: usize = 4;
const LONGEST_S: f64 = 10.0;
/// The least step, in the scope's codes, that is an edge.
const LEAST_STEP: f64 = 8.0;

pub(super) struct Response;

#[async_trait(?Send)]
impl Procedure for Response {
    fn measurement(&self) -> &'static str {
        "response-time"
    }

    fn needs(&self, _: &Datasheet) -> Vec<Need> {
        vec![Need::Scope]
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::AtCentre, Step::Response.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Response)
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let scope = unit.scope()?;
        let limit = unit.profile().limits.get("response-time");
        let slowest_ms = limit.and_then(|limit| limit.upper()).unwrap_or(USUAL_MS);
        let mut span_s = (scope.latency_ms + 3.0 * slowest_ms) / 1e3;
        let mut volts = scope.white_v;
        let rises_first = unit.pattern() != Some(Pattern::WHITE);
        for rising in [rises_first, !rises_first] {
            let (from, to) = if rising {
                (Pattern::BLACK, Pattern::WHITE)
            } else {
                (Pattern::WHITE, Pattern::BLACK)
            };
            for attempt in 1..=ATTEMPTS {
                try_join(unit.show(from), unit.lead()).await?;
                unit.settle().await;
                let taken = unit.capture(span_s, volts, Some(to)).await?;
                let capture = taken.value;
                if attempt == ATTEMPTS || !capture.is_clipped() && holds_edge(&capture, rising) {
                    unit.observe_from(Observation::Edge { rising, capture }, taken.call);
                    break;
                }
                if capture.is_clipped() {
                    volts *= GROWTH;
                } else {
                    span_s = (span_s * GROWTH).min(LONGEST_S);
                }
            }
        }
        Ok(())
    }
}

/// Whether the light went the right way, and had half the capture left to settle in.
fn holds_edge(capture: &Capture, rising: bool) -> bool {
    const PARTS: usize = 20;
    let length = capture.codes.len() / PARTS;
    let level = |part: usize| {
        let codes = capture.codes.iter().skip(part * length).take(length);
        codes.map(|&code| f64::from(code)).sum::<f64>() / length as f64
    };
    let step = level(PARTS - 1) - level(0);
    let by_half = level(PARTS / 2) - level(0);
    let forward = if rising { step } else { -step };
    forward > LEAST_STEP && by_half / step > 0.8
}
