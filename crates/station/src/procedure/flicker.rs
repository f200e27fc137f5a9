//! Records the flicker pattern, and black for the photodiode's offset.

use async_trait::async_trait;
use nitpick_spec::{Datasheet, Observation, Pattern, Picture, Place, Purpose};

use super::{Phase, Procedure};
use crate::config::Need;
use crate::task::Done;
use crate::unit::Unit;
use crate::{Job, Step};

/// Long enough to part lines 1 Hz apart.
pub(super) const LIT_S: f64 = 1.0;
pub(super) const DARK_S: f64 = 0.05;

pub(super) struct Flicker;

#[async_trait(?Send)]
impl Procedure for Flicker {
    fn measurement(&self) -> &'static str {
        "flicker"
    }

    fn needs(&self, sheet: &Datasheet) -> Vec<Need> {
        let mut needs = Vec::new();
        // A meter gives only the contrast method's percentage.
        if ["flicker", "flicker-jeita", "flicker-vesa"]
            .iter()
            .any(|&id| sheet.profile.limits.contains_key(id))
        {
            needs.push(Need::Scope);
        }
        needs.extend(needs_to_see(sheet));
        needs
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::AtCentre, Step::Flicker.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::Flicker)
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        vec![sheet.profile.method.flicker_pattern.into()]
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let pattern = unit.profile().method.flicker_pattern;
        let optics = unit.optics().await?;
        for (lit, pattern, span_s) in [(false, Pattern::BLACK, DARK_S), (true, pattern, LIT_S)] {
            optics.confirm(pattern).await?;
            if unit.scope().is_ok() {
                let taken = optics.capture_steady(pattern, span_s).await?;
                unit.observe_from(
                    Observation::Steady {
                        lit,
                        capture: taken.value,
                    },
                    taken.call,
                );
            }
        }
        if unit.has_flicker_meter() {
            let taken = optics.read_flicker().await?;
            unit.observe_from(
                Observation::Light {
                    pattern,
                    place: Place::CENTRE,
                    purpose: Purpose::Flicker,
                    reading: taken.value,
                },
                taken.call,
            );
        }
        Ok(())
    }
}

/// What it takes to show the flicker pattern, and to measure its flicker at all.
pub(super) fn needs_to_see(sheet: &Datasheet) -> Vec<Need> {
    let profile = &sheet.profile;
    let mut needs = vec![Need::FlickerGauge];
    if profile
        .method
        .flicker_pattern
        .patch(&profile.panel)
        .is_none()
    {
        needs.push(Need::Pixels);
    }
    needs
}
