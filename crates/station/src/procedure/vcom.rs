//! Tunes VCOM. Flicker against it is a V, so three readings find its point and a fourth confirms it.

use async_trait::async_trait;
use nitpick_spec::{
    Capture, Datasheet, Observation, Pattern, Picture, Stop, least_flicker, steady_flicker,
};

use super::{Phase, Procedure, flicker};
use crate::config::Need;
use crate::task::{Done, sleep_s};
use crate::unit::Unit;
use crate::{Job, Step};

/// Every supply can set this finely.
const STEPS_PER_VOLT: f64 = 100.0;

pub(super) struct Vcom;

#[async_trait(?Send)]
impl Procedure for Vcom {
    fn measurement(&self) -> &'static str {
        "vcom"
    }

    fn needs(&self, sheet: &Datasheet) -> Vec<Need> {
        [vec![Need::Supplies], flicker::needs_to_see(sheet)].concat()
    }

    fn jobs(&self, _: &Datasheet) -> Vec<(Phase, Job)> {
        vec![(Phase::AtCentre, Step::TuneVcom.into())]
    }

    fn takes(&self, job: &Job) -> bool {
        job.is(&Step::TuneVcom)
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<Picture> {
        vec![sheet.profile.method.flicker_pattern.into()]
    }

    async fn acquire(&self, unit: &Unit<'_>, _: &Job) -> Done {
        let profile = unit.profile();
        let Some((name, rail)) = profile
            .method
            .vcom_rail
            .as_ref()
            .and_then(|name| profile.rails.get_key_value(name))
        else {
            return Ok(());
        };
        let mut dark = None;
        let optics = unit.optics().await?;
        if !unit.has_flicker_meter() {
            optics.confirm(Pattern::BLACK).await?;
            dark = Some(
                optics
                    .capture_steady(Pattern::BLACK, flicker::DARK_S)
                    .await?
                    .value,
            );
        }
        optics.confirm(profile.method.flicker_pattern).await?;
        let low = rail.min_v.unwrap_or(rail.volts);
        let high = rail.max_v.unwrap_or(rail.volts);
        let settable =
            |volts: f64| ((volts * STEPS_PER_VOLT).round() / STEPS_PER_VOLT).clamp(low, high);
        let mut trials = [low, settable(low.midpoint(high)), high].map(|volts| (volts, f64::NAN));
        for (volts, percent) in &mut trials {
            *percent = try_at(unit, name, *volts, dark.as_ref())
                .await?
                .unwrap_or(f64::NAN);
        }
        let best = least_flicker(trials);
        try_at(
            unit,
            name,
            if best.is_finite() {
                settable(best)
            } else {
                rail.volts
            },
            dark.as_ref(),
        )
        .await?;
        Ok(())
    }
}

/// The flicker at one voltage, by the scope where there is a `dark` capture and else by the meter. A module too
/// dark to show any leaves the check incomplete, and fails its other checks.
async fn try_at(
    unit: &Unit<'_>,
    rail: &str,
    volts: f64,
    dark: Option<&Capture>,
) -> Result<Option<f64>, Stop> {
    unit.set_rail(rail, volts).await?;
    sleep_s(unit.settle_s()).await;
    let optics = unit.optics().await?;
    let found = match dark {
        Some(dark) => {
            let lit = optics
                .capture_steady(unit.profile().method.flicker_pattern, flicker::LIT_S / 2.0)
                .await?;
            steady_flicker(&lit.value, dark)
                .ok()
                .map(|flicker| flicker.fma_percent)
        }
        None => optics.read_flicker().await?.value.fma_percent,
    };
    if let Some(fma_percent) = found {
        unit.observe(Observation::Vcom { volts, fma_percent });
    }
    Ok(found)
}
