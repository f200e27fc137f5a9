//! Patterns, and meter readings of them.

use futures_util::future::try_join;
use nitpick_spec::{Observation, Pattern, Place, Purpose, Reading, Stop};

use super::Unit;
use super::optics::Optics;
use crate::device::Logged;
use crate::stale_reading::{Doubt, Expectation};
use crate::task::{Done, sleep_s};

/// A doubtful reading is taken again this often, after ever longer waits.
pub(super) const RETAKES: i32 = 4;
/// The first of those waits is at least this.
pub(super) const LEAST_WAIT_S: f64 = 0.1;
/// In cd/m². A white that is darker is no measure of what other patterns should give.
pub(super) const DIMMEST_WHITE: f64 = 5.0;
/// Two readings of black are steady within the first share of each other, or the second of white.
const STEADY_SHARE: f64 = 0.02;
const STEADY_OF_WHITE: f64 = 1e-5;

fn is_steady(earlier: Option<&Reading>, now: &Reading, white: Option<f64>) -> bool {
    let luminance = |reading: &Reading| reading.luminance.map_or(0.0, |luminance| luminance.value);
    let noise = (STEADY_SHARE * luminance(now)).max(STEADY_OF_WHITE * white.unwrap_or(0.0));
    earlier.is_some_and(|earlier| (luminance(earlier) - luminance(now)).abs() <= noise)
}

impl Unit<'_> {
    /// What is on the module, if that is known.
    pub fn pattern(&self) -> Option<Pattern> {
        self.roles.screen.borrow().pattern
    }

    /// Whether the module can only be showing white or black, however late the generator is.
    pub fn is_white_or_black(&self) -> bool {
        self.roles.screen.borrow().is_white_or_black()
    }

    pub async fn show(&self, pattern: Pattern) -> Done {
        if self.pattern() != Some(pattern) {
            self.show_again(pattern).await?;
        }
        Ok(())
    }

    /// Sends a pattern that may not have arrived.
    pub async fn show_again(&self, pattern: Pattern) -> Done {
        if self.rack().is_shown_by_hand() {
            return self.show_by_hand(pattern.into()).await;
        }
        self.roles
            .generator()?
            .show(pattern, self.planting.get())
            .await
    }

    /// How long the light takes to follow a change.
    pub fn settle_s(&self) -> f64 {
        self.rack().settings().patterns.settle_ms / 1e3
    }

    /// Waits for what is left of that time.
    pub async fn settle(&self) {
        let changed = self.roles.screen.borrow().changed;
        sleep_s(changed.map_or(0.0, |changed| {
            self.settle_s() - changed.elapsed().as_secs_f64()
        }))
        .await;
    }

    pub fn has_flicker_meter(&self) -> bool {
        self.rack().has_flicker_meter(self.profile())
    }
}

impl Optics<'_> {
    /// Changes the pattern and moves the probe side by side, and waits for both.
    pub async fn look(&self, pattern: Pattern, place: Place) -> Done {
        let unit = self.unit;
        if unit.rack().is_desk() {
            unit.show(pattern).await?;
            self.aim(place).await?;
        } else {
            try_join(unit.show(pattern), self.aim(place)).await?;
        }
        unit.settle().await;
        Ok(())
    }

    /// Observes a reading that is of this pattern, and not of the one before.
    pub async fn read(
        &self,
        pattern: Pattern,
        place: Place,
        purpose: Purpose,
    ) -> Result<Reading, Stop> {
        let unit = self.unit;
        self.look(pattern, place).await?;
        let before = unit.roles.screen.borrow().before;
        let brightness = unit.brightness();
        let white = unit.white.get().or(unit.profile().nominal("luminance"));
        let expectation = Expectation::new(
            unit.profile(),
            white.map(|white| white * brightness),
            (pattern, place),
            before,
            unit.last.borrow().clone(),
        );
        if unit.rack().is_read_by_hand() && unit.rack().meter_for(unit.profile(), place).is_none() {
            let reading = unit
                .read_by_hand((pattern.into(), place), purpose, &expectation)
                .await?;
            if pattern == Pattern::WHITE && !place.is_tilted() && unit.white.get().is_none() {
                unit.white.set(
                    reading
                        .luminance
                        .map(|white| white.value)
                        .filter(|&white| white > DIMMEST_WHITE),
                );
            }
            return Ok(reading);
        }
        // The tail of a slow fall looks like a plausible black, and a golden unit's error would go into every unit.
        let must_be_steady = unit.is_golden.get() && pattern == Pattern::BLACK;
        let mut earlier = None;
        for retake in 0..=RETAKES {
            // A chink of room light is enough to spoil black.
            let is_dark = pattern == Pattern::BLACK;
            if is_dark {
                unit.fixture.vouch().await?;
            }
            let Logged {
                value: reading,
                call,
            } = unit.roles.meter_for(self.turn, place)?.measure().await?;
            if is_dark {
                unit.fixture.vouch().await?;
            }
            let doubt = expectation.doubt(&reading, earlier.as_ref());
            // A module that stays dark is the module's fault; a picture that stays lit may be the generator's.
            let stands = doubt == Doubt::None || retake == RETAKES && doubt != Doubt::Unchanged;
            let is_moving =
                must_be_steady && !is_steady(earlier.as_ref(), &reading, unit.white.get());
            let stands = stands && !is_moving;
            let purpose = if stands { purpose } else { Purpose::Stale };
            unit.observe_from(
                Observation::Light {
                    pattern,
                    place,
                    purpose,
                    reading: reading.clone(),
                },
                call,
            );
            if stands {
                let is_white =
                    pattern == Pattern::WHITE && place.is(Place::CENTRE) && doubt == Doubt::None;
                if is_white
                    && let Some(white) = reading.luminance
                    && white.value > DIMMEST_WHITE
                {
                    unit.white.set(Some(white.value / brightness));
                }
                unit.roles.screen.borrow_mut().before = None;
                unit.last.replace(Some((pattern, place, reading.clone())));
                return Ok(reading);
            }
            if retake < RETAKES {
                unit.show_again(pattern).await?;
                sleep_s(unit.settle_s().max(LEAST_WAIT_S) * 2f64.powi(retake)).await;
                earlier = Some(reading);
            } else if is_moving {
                return Err(Stop::Error(
                    "the golden unit's black does not settle; shut out stray light, or use another unit".to_owned(),
                ));
            }
        }
        Err(unchanged(pattern))
    }

    /// Shows a pattern and, where there is a meter, sees that it has arrived: a capture or a current cannot tell.
    pub async fn confirm(&self, pattern: Pattern) -> Done {
        if self.unit.has_meter_at(Place::CENTRE) {
            self.read(pattern, Place::CENTRE, Purpose::Watched).await?;
        }
        Ok(())
    }

    /// Of whatever is up, at the centre.
    pub async fn read_flicker(&self) -> Result<Logged<Reading>, Stop> {
        self.unit
            .roles
            .meter_for(self.turn, Place::CENTRE)?
            .measure_flicker()
            .await
    }
}

pub(super) fn unchanged(pattern: impl std::fmt::Display) -> Stop {
    Stop::Error(format!(
        "the picture did not change to {pattern}; check the pattern generator and its cable"
    ))
}
