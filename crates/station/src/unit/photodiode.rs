//! Captures from the scope.

use futures_util::future::try_join;
use nitpick_spec::{Capture, Pattern, Place, Stop};

use super::Unit;
use super::optics::Optics;
use crate::config::Scope;
use crate::device::Logged;
use crate::role::missing;

/// A clipped capture is taken again on a scale this much coarser, this often.
const COARSER: f64 = 2.5;
const RETAKES: usize = 3;
/// The shares of white that the scope is scaled for: on a flat grey, and on a pattern that is half black.
const FLAT_SHARE: f64 = 0.4;
const INVERSION_SHARE: f64 = 0.2;

/// The response time to allow for where the datasheet gives none.
const USUAL_MS: f64 = 40.0;
/// A slow module, a late generator or a bright one gets a longer or a coarser capture, by this factor.
const GROWTH: f64 = 2.5;
const ATTEMPTS: usize = 4;
const LONGEST_S: f64 = 10.0;
/// The least step, in the scope's codes, that is an edge.
const LEAST_STEP: f64 = 8.0;

/// How long a capture lasts, and the signal that it is scaled for.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub span_s: f64,
    pub volts: f64,
}

impl Unit<'_> {
    /// For white, and for an edge as slow as the first of these limits that the profile has.
    pub fn reach(&self, limits: &[&str]) -> Result<Reach, Stop> {
        let scope = self.scope()?;
        let slowest_ms = limits
            .iter()
            .find_map(|id| self.profile().limits.get(*id)?.upper());
        Ok(Reach {
            span_s: (scope.latency_ms + 3.0 * slowest_ms.unwrap_or(USUAL_MS)) / 1e3,
            volts: scope.white_v,
        })
    }

    pub fn scope(&self) -> Result<&Scope, Stop> {
        self.rack()
            .settings()
            .scope
            .as_ref()
            .ok_or_else(|| missing("scope"))
    }
}

impl Optics<'_> {
    /// Records the change from one grey to another. `reach` grows until the edge fits.
    pub async fn capture_edge(
        &self,
        [from, to]: [u8; 2],
        reach: &mut Reach,
    ) -> Result<Logged<Capture>, Stop> {
        let mut attempt = 1;
        loop {
            try_join(self.unit.show(Pattern::gray(from)), self.lead()).await?;
            self.unit.settle().await;
            let taken = self
                .capture(reach.span_s, reach.volts, Some(Pattern::gray(to)))
                .await?;
            let is_clipped = taken.value.is_clipped();
            if attempt == ATTEMPTS || !is_clipped && holds_edge(&taken.value, to > from) {
                return Ok(taken);
            } else if is_clipped {
                reach.volts *= GROWTH;
            } else {
                reach.span_s = (reach.span_s * GROWTH).min(LONGEST_S);
            }
            attempt += 1;
        }
    }

    /// Records the change to a grey once, with `work` done from the change on. `None` where the capture does not hold the edge.
    pub async fn capture_edge_during<T>(
        &self,
        [from, to]: [u8; 2],
        reach: Reach,
        work: impl Future<Output = Result<T, Stop>>,
    ) -> Result<Option<(Logged<Capture>, T)>, Stop> {
        let (unit, scope) = (self.unit, self.unit.roles.scope(self.turn)?);
        try_join(unit.show(Pattern::gray(from)), self.lead()).await?;
        unit.settle().await;
        scope.record(reach.span_s, reach.volts).await?;
        unit.show(Pattern::gray(to)).await?;
        let (taken, done) = try_join(scope.fetch(), work).await?;
        Ok(
            (!taken.value.is_clipped() && holds_edge(&taken.value, to > from))
                .then_some((taken, done)),
        )
    }

    /// Sets the scope up ahead of a capture, which then starts at once.
    pub async fn prime(&self, reach: Reach) -> Result<(), Stop> {
        self.unit
            .roles
            .scope(self.turn)?
            .record(reach.span_s, reach.volts)
            .await
    }

    /// Records for `span_s`, changing the picture to `then` just after the start.
    async fn capture(
        &self,
        span_s: f64,
        volts: f64,
        then: Option<Pattern>,
    ) -> Result<Logged<Capture>, Stop> {
        let scope = self.unit.roles.scope(self.turn)?;
        scope.record(span_s, volts).await?;
        if let Some(pattern) = then {
            self.unit.show(pattern).await?;
        }
        scope.fetch().await
    }

    /// Records one pattern at the centre, on the finest scale that does not clip.
    pub async fn capture_steady(
        &self,
        pattern: Pattern,
        span_s: f64,
    ) -> Result<Logged<Capture>, Stop> {
        self.look(pattern, Place::CENTRE).await?;
        let share = if pattern.patch(&self.unit.profile().panel).is_some() {
            FLAT_SHARE
        } else {
            INVERSION_SHARE
        };
        let mut volts = share * self.unit.scope()?.white_v;
        for _ in 0..RETAKES {
            let capture = self.capture(span_s, volts, None).await?;
            if !capture.value.is_clipped() {
                return Ok(capture);
            }
            volts *= COARSER;
        }
        self.capture(span_s, volts, None).await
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
