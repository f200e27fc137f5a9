//! Captures from the scope.

use nitpick_spec::{Capture, Pattern, Place, Stop};

use super::Unit;
use crate::config::Scope;
use crate::device::Logged;

/// A clipped capture is taken again on a scale this much coarser, this often.
const COARSER: f64 = 2.5;
const RETAKES: usize = 3;
/// The shares of white that the scope is scaled for: on a flat grey, and on a pattern that is half black.
const FLAT_SHARE: f64 = 0.4;
const INVERSION_SHARE: f64 = 0.2;

impl Unit<'_> {
    pub fn scope(&self) -> Result<&Scope, Stop> {
        Ok(self.roles.scope()?.keys)
    }

    /// Records for `span_s`, changing the picture to `then` just after the start.
    pub async fn capture(
        &self,
        span_s: f64,
        volts: f64,
        then: Option<Pattern>,
    ) -> Result<Logged<Capture>, Stop> {
        let scope = self.roles.scope()?;
        scope.record(span_s, volts).await?;
        if let Some(pattern) = then {
            self.show(pattern).await?;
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
        let share = if pattern.patch(&self.profile().panel).is_some() {
            FLAT_SHARE
        } else {
            INVERSION_SHARE
        };
        let mut volts = share * self.scope()?.white_v;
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
