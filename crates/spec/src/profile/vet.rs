//! Slips in a profile that makes sense. A log whose profile has one still opens and replays.

use super::{Panel, Rule};
use crate::document::{Mistake, require};
use crate::measure::Seen;
use crate::observed::Observed;
use crate::text::figure;
use crate::{Datasheet, Evidence, Kind, Limit};

/// Two figures that should agree are doubted past this share. Makers round a diagonal to a tenth of an inch.
const AGREEMENT: f64 = 0.06;
/// Pixels that are this many times as long one way are doubted, where the other way round they would be squarer.
const OBLONG: f64 = 1.2;
/// A limit that is this many times from the typical value may have lost or gained digits.
const FAR: f64 = 20.0;
/// With less, the marks and the primaries do not stand clear of black.
const LEAST_CONTRAST: f64 = 10.0;

impl Rule {
    /// Whether it is for a module of this size.
    pub(crate) fn fits(&self, panel: &Panel) -> bool {
        self.diagonal_in
            .is_none_or(|[low, high]| (low..=high).contains(&panel.diagonal_in))
    }
}

impl Datasheet {
    /// Whether a module may be powered and judged by it.
    pub fn vet(&self) -> Result<(), Mistake> {
        self.profile.vet_signals()?;
        self.vet_rails().into_iter().try_for_each(Err)?;
        self.vet_limits()
    }

    pub(super) fn vet_limits(&self) -> Result<(), Mistake> {
        match self.slips().into_iter().next() {
            Some(slip) => Err(slip),
            None => self.vet_coverage(),
        }
    }

    /// Whether every limit can be met, and none drops out.
    pub(super) fn vet_coverage(&self) -> Result<(), Mistake> {
        let profile = &self.profile;
        let is_judged = |kind| {
            let mut rules = profile.defects.values();
            rules.any(|rule| {
                rule.fits(&profile.panel)
                    && rule.of.contains(kind)
                    && rule.visible_through_percent.is_none()
            })
        };
        for (id, rule) in &profile.defects {
            let has_twin = |kind| {
                let mut rules = profile.defects.values();
                rules.any(|other| {
                    other.diagonal_in.is_some()
                        && other.fits(&profile.panel)
                        && other.of.contains(kind)
                })
            };
            if let Some([low, high]) = rule.diagonal_in
                && let Some(kind) = rule
                    .of
                    .iter()
                    .find(|kind| !is_judged(kind) && !has_twin(kind))
            {
                return Err(Mistake {
                    key: "panel.diagonal_in".to_owned(),
                    cause: format!(
                        "no rule for {kind} fits {} inches; `{id}` is for {low} to {high}",
                        profile.panel.diagonal_in
                    ),
                    cure: format!(
                        "correct the diagonal, widen defects.{id}.diagonal_in, or add a rule for this size"
                    ),
                });
            }
        }
        self.vet_guard_bands(&[])
    }

    /// Whether the guard bands leave room to pass, with instruments of the accuracies in `evidence`.
    pub fn vet_guard_bands(&self, evidence: &[Evidence]) -> Result<(), Mistake> {
        let seen = Seen::new(
            self,
            Observed {
                observations: &[],
                evidence,
            },
        );
        for value in self.measures().flat_map(|measure| measure.values(&seen)) {
            let Some(limit) = self.profile.limits.get(&value.id) else {
                continue;
            };
            let (Some(low), Some(high)) = (limit.lower(), limit.upper()) else {
                continue;
            };
            let middle = low.midpoint(high);
            let band = self
                .addenda
                .decision
                .band(seen.uncertainty(&value, middle).unwrap_or(0.0));
            require(
                limit.is_cleared(middle, band),
                &format!("limits.{}", value.id),
                format!(
                    "no value could pass: a guard band of {} at each end fills {low} to {high}",
                    figure(band)
                ),
                "state a better accuracy, lower decision.guard_factor, or use simple acceptance",
            )?;
        }
        Ok(())
    }

    /// What a profile leaves unjudged, which may be meant.
    pub fn loopholes(&self) -> Vec<String> {
        let profile = &self.profile;
        let mut loopholes = self.doubts_of_grades();
        for &kind in Kind::ALL
            .iter()
            .filter(|kind| !matches!(kind, Kind::Dust | Kind::FaintDot))
        {
            let mut rules = Vec::from_iter(profile.defects.iter());
            rules.retain(|(id, rule)| {
                rule.fits(&profile.panel) && rule.of.contains(&kind) && self.bounds_each(id, rule)
            });
            let is_partial = |(id, rule): &(&String, &Rule)| self.is_partial(id, rule);
            if rules.is_empty()
                && !profile.defects.is_empty()
                && !profile.not_covered.contains_key(kind.name())
            {
                loopholes.push(format!(
                    "no rule is about {kind}, so a unit that has one gets no verdict"
                ));
            } else if !rules.is_empty() && rules.iter().all(is_partial) {
                loopholes.push(format!(
                    "{kind} is judged only in some zones or on some patterns, and passes elsewhere"
                ));
            }
        }
        let binds = |id: &str| profile.limits.get(id).is_some_and(Limit::binds);
        let is_planned = |what| {
            profile
                .plans
                .keys()
                .any(|plan| self.planned(plan).contains(&what))
        };
        if profile
            .limits
            .get("luminance")
            .and_then(Limit::lower)
            .is_none()
        {
            loopholes.push("luminance has no minimum, so a dim module passes".to_owned());
        } else if !is_planned("luminance") {
            loopholes.push("no plan measures luminance, so a dim module passes".to_owned());
        }
        for (id, limit) in profile
            .limits
            .iter()
            .filter(|(id, _)| *id != "luminance" || binds(id))
        {
            let Some(typical) = limit.typical.filter(|&typical| typical > 0.0) else {
                continue;
            };
            let is_far = limit
                .lower()
                .is_some_and(|least| least > 0.0 && least * FAR < typical)
                || limit.upper().is_some_and(|most| most > FAR * typical);
            if !limit.binds() {
                loopholes.push(format!(
                    "{id} has only a typical value, so it is shown and not judged"
                ));
            } else if is_far {
                loopholes.push(format!(
                    "{id} may be over {FAR} times from its typical value, {typical}, and still pass"
                ));
            }
        }
        if is_planned("defects")
            && profile
                .nominal("contrast")
                .is_some_and(|contrast| contrast < LEAST_CONTRAST)
        {
            loopholes.push(format!(
                "a camera needs a contrast of {LEAST_CONTRAST} or more to look for defects"
            ));
        }
        if (binds("grey-to-grey") || binds("grey-to-grey-worst"))
            && !binds("grey-to-grey-overshoot")
        {
            loopholes.push(
                "overdrive shortens grey-to-grey times, and nothing limits grey-to-grey-overshoot"
                    .to_owned(),
            );
        }
        for id in self.value_names().filter(|id| !binds(id)) {
            loopholes.push(format!("{id} is computed and has no limit"));
        }
        for (name, step) in self.own_steps() {
            let is_used = |id: &str| self.addenda.values.values().any(|value| value.uses(id));
            for id in step.numbers.iter().filter(|id| !binds(id) && !is_used(id)) {
                loopholes.push(format!("{id} is reported by {name} and has no limit"));
            }
        }
        loopholes
    }

    /// Figures that do not agree with each other, so that one of them may be mistyped.
    pub fn doubts(&self) -> Vec<String> {
        let profile = &self.profile;
        let (panel, video) = (&profile.panel, &profile.video);
        let differ = |a: f64, b: f64| (a / b - 1.0).abs() > AGREEMENT;
        let mut doubts = Vec::new();
        let inches = panel.measured_diagonal_in();
        if differ(inches, panel.diagonal_in) {
            doubts.push(format!("panel: the diagonal is given as {} inches, and the active area's size makes it {inches:.2}", panel.diagonal_in));
        }
        let ([across, down], sides) = (panel.pitch_mm(), panel.width_mm / panel.height_mm);
        let oblong = |aspect: f64| aspect.max(aspect.recip());
        let swapped = sides * f64::from(panel.columns) / f64::from(panel.rows);
        if oblong(across / down) > OBLONG && oblong(swapped) < oblong(across / down) {
            doubts.push(format!("panel: its pixels would be {across:.2} by {down:.2} mm, so columns and rows, or width and height, may be swapped"));
        }
        if let (Some(clock_mhz), Some(clocks), Some(lines)) =
            (video.clock_mhz, video.line_clocks, video.frame_lines)
        {
            let hz = clock_mhz * 1e6 / (f64::from(clocks) * f64::from(lines));
            if differ(hz, video.frame_hz) {
                doubts.push(format!("video: the frame rate is given as {} Hz, and a clock of {clock_mhz} MHz makes it {hz:.1}", video.frame_hz));
            }
            if clocks < panel.columns / 2 || lines < panel.rows {
                doubts.push(format!(
                    "video: {clocks} clocks by {lines} lines cannot hold the panel's pixels"
                ));
            }
        }
        for (id, limit) in &profile.limits {
            if let Some(typical) = limit
                .typical
                .filter(|&typical| !limit.is_cleared(typical, 0.0))
            {
                doubts.push(format!(
                    "{id}: the typical value, {typical}, is outside its limits"
                ));
            }
        }
        for (name, rail) in &profile.rails {
            if rail
                .typical_ma
                .zip(rail.max_ma)
                .is_some_and(|(typical, most)| typical > most)
            {
                doubts.push(format!("{name}: the typical current is over its limit"));
            }
            if let Some((set, typical)) = rail.constant_ma.zip(rail.typical_ma)
                && set > typical
                && differ(set, typical)
            {
                doubts.push(format!(
                    "{name}: it is driven at {set} mA, and its typical current is {typical} mA"
                ));
            }
        }
        doubts
    }
}
