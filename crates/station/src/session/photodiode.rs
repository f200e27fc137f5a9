//! Captures from the scope.

use futures_util::future::try_join;
use nitpick_instruments::Request;
use nitpick_spec::{Capture, Observation, Pattern, Stop};

use super::{Done, Session};
use crate::config::Scope;

/// Whether the light went the right way, and had half the capture left to settle in.
fn holds_edge(capture: &Capture, rising: bool) -> bool {
    let tenth = capture.codes.len() / 20;
    let level = |part: usize| {
        capture
            .codes
            .iter()
            .skip(part * tenth)
            .take(tenth)
            .map(|&code| f64::from(code))
            .sum::<f64>()
            / tenth as f64
    };
    let (step, by_half) = (level(19) - level(0), level(10) - level(0));
    (if rising { step } else { -step }) > 8.0 && by_half / step > 0.8
}

impl Session<'_> {
    pub(super) fn scope(&self) -> Result<&Scope, Stop> {
        self.bench
            .station
            .scope
            .as_ref()
            .ok_or_else(|| Stop::Error("the station has no [scope]".to_owned()))
    }

    /// Records for `span_s`, changing the picture to `then` just after the start.
    pub(super) async fn capture(
        &self,
        span_s: f64,
        volts: f64,
        then: Option<Pattern>,
    ) -> Result<(Capture, Option<u64>), Stop> {
        let scope = self.bench.device("scope")?;
        scope
            .tell(&self.journal, Request::Record { span_s, volts })
            .await?;
        if let Some(pattern) = then {
            self.show(pattern).await?;
        }
        scope.tell(&self.journal, Request::Finish).await?;
        scope.ask(&self.journal, Request::Fetch).await
    }

    pub(super) async fn response(&self) -> Done {
        let slowest_ms = self
            .bench
            .profile
            .limits
            .get("response-time")
            .and_then(|limit| limit.upper())
            .unwrap_or(40.0);
        let (mut span_s, mut volts) = (
            (self.scope()?.latency_ms + 3.0 * slowest_ms) / 1e3,
            self.scope()?.white_v,
        );
        let first = self.looking_at().0 != Some(Pattern::WHITE);
        for rising in [first, !first] {
            let (from, to) = if rising {
                (Pattern::BLACK, Pattern::WHITE)
            } else {
                (Pattern::WHITE, Pattern::BLACK)
            };
            // A slow module, a late generator or a bright one gets a longer or a coarser capture.
            for attempts_left in (0..4).rev() {
                try_join(self.show(from), self.lead()).await?;
                self.settle().await;
                let (capture, call) = self.capture(span_s, volts, Some(to)).await?;
                if attempts_left == 0 || !capture.is_clipped() && holds_edge(&capture, rising) {
                    self.journal
                        .observe_from(Observation::Edge { rising, capture }, call);
                    break;
                } else if capture.is_clipped() {
                    volts *= 2.5;
                } else {
                    span_s = (span_s * 2.5).min(10.0);
                }
            }
        }
        Ok(())
    }
}
