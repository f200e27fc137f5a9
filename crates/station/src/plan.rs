//! Turns a plan's list of measurements into jobs, on a short route that visits each point once.

use nitpick_spec::{Datasheet, Measurement, Pattern, Place, Profile};

use crate::config::{Stage, offset};
use crate::procedure::{self, Phase};
pub use crate::released::steps;
pub use crate::step::{BACKLIGHT, Job, Step};
use crate::{Rack, route};

/// All that a run of the plan of this name does, in order.
pub fn jobs(sheet: &Datasheet, rack: &Rack, plan: &str) -> Vec<Job> {
    let sheet = &*sheet.for_plan(plan);
    let due = rack.due(sheet, plan);
    let imaging = rack.imaging(sheet, &due);
    let mut readings = Readings::new(sheet, &due);
    readings.left.retain(|&reading| !imaging.has(reading));
    let in_phase = |wanted: Phase| {
        let procedures = procedure::ALL
            .iter()
            .filter(|procedure| due.contains(&procedure.measurement()));
        let all = procedures.flat_map(|procedure| procedure.jobs(sheet));
        all.filter(move |(phase, _)| *phase == wanted)
            .map(|(_, job)| job)
    };
    let own_steps = |wanted: bool| {
        let steps = rack.steps_due(sheet, plan).into_iter();
        steps
            .filter(move |&(_, is_early)| is_early == wanted)
            .map(|(name, _)| Job::Own(name.to_owned()))
    };
    let stage = rack.settings().stage.as_ref();
    let is_photographed = in_phase(Phase::Last).any(|job| job.is(&Step::Photograph));
    let park = stage
        .filter(|_| is_photographed)
        .and_then(Stage::park_offset);

    let mut jobs = vec![Step::Prepare.into()];
    jobs.extend(in_phase(Phase::BeforePower));
    jobs.extend([Step::PowerOn.into(), Step::WarmUp.into()]);
    jobs.extend(in_phase(Phase::OnWhite));
    if rack.is_shown_by_hand() {
        jobs.extend(readings.by_pattern(&sheet.profile));
    }
    jobs.extend(readings.take(Place::CENTRE));
    jobs.extend(in_phase(Phase::AtCentre));
    for place in readings.route(&sheet.profile, park) {
        jobs.extend(readings.take(place));
    }
    jobs.extend(in_phase(Phase::Last));
    jobs.extend(own_steps(false));
    jobs.push(Step::PowerOff.into());
    jobs.extend(in_phase(Phase::AfterPower));
    if imaging.is_at_once {
        procedure::sweep::fold_in(
            &mut jobs,
            procedure::warm_up::is_watched(&sheet.profile, plan),
        );
    }
    if is_tuned_first(&sheet.profile, plan) {
        let tuning = Vec::from_iter(jobs.extract_if(.., |job| job.is(&Step::TuneVcom)));
        let lit = after_warm_up(&jobs);
        // The rails are read on the white that the warm-up leaves.
        let after = lit + usize::from(jobs[lit].is(&Step::Rails));
        jobs.splice(after..after, tuning);
    }
    let lit = after_warm_up(&jobs);
    jobs.splice(lit..lit, own_steps(true));
    if rack.inspects_by_eye() {
        jobs.retain(|job| !job.is(&Step::Analyse));
        for job in jobs.iter_mut().filter(|job| job.is(&Step::Photograph)) {
            *job = Job::Procedure(procedure::BY_EYE);
        }
    }
    jobs
}

/// The index of the first job on a module that is lit and warm.
fn after_warm_up(jobs: &[Job]) -> usize {
    let is_lighting = |job: &Job| job.is(&Step::PowerOn) || job.is(&Step::WarmUp);
    jobs.iter().rposition(is_lighting).map_or(0, |at| at + 1)
}

/// Whether the plan lists `vcom` before a measurement of light, which is then made at the tuned voltage.
fn is_tuned_first(profile: &Profile, plan: &str) -> bool {
    use Measurement::{Chromaticity, Contrast, Gamma, Gamut, Luminance, Uniformity, Vcom};
    let listed = profile
        .plans
        .get(plan)
        .into_iter()
        .flat_map(|plan| &plan.measure);
    let mut later = listed.skip_while(|what| **what != Vcom);
    later.any(|what| [Luminance, Uniformity, Contrast, Chromaticity, Gamut, Gamma].contains(what))
}

/// The plain readings that are still to be planned.
struct Readings {
    left: Vec<(Pattern, Place)>,
    /// The pattern that the last of those planned leaves up.
    showing: Pattern,
}

impl Readings {
    fn new(sheet: &Datasheet, measurements: &[&str]) -> Self {
        let mut left: Vec<(Pattern, Place)> = Vec::new();
        for name in measurements {
            for (pattern, place) in sheet.readings(name) {
                if !left
                    .iter()
                    .any(|(known, at)| *known == pattern && at.is(place))
                {
                    left.push((pattern, place));
                }
            }
        }
        Self {
            left,
            showing: Pattern::WHITE,
        }
    }

    /// All of one place's readings, starting with the pattern that is already up.
    fn take(&mut self, place: Place) -> Vec<Job> {
        let here = self.left.extract_if(.., |(_, at)| at.is(place));
        let mut patterns: Vec<Pattern> = here.map(|(pattern, _)| pattern).collect();
        patterns.sort_by_key(|&pattern| pattern != self.showing);
        if let Some(&last) = patterns.last() {
            self.showing = last;
        }
        patterns
            .into_iter()
            .map(|pattern| Step::Read(pattern, place).into())
            .collect()
    }

    /// For a person who changes the pattern: each one that is read off centre, once. The probe goes to and fro, so
    /// that a pattern starts where the last one ended, and the last of them ends at the centre.
    fn by_pattern(&mut self, profile: &Profile) -> Vec<Job> {
        let mut patterns = Vec::new();
        for &(pattern, place) in &self.left {
            if !place.is(Place::CENTRE) && !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
        }
        patterns.sort_by_key(|&pattern| pattern != self.showing);
        let mut places = self.route(profile, None);
        places.sort_by_key(|place| !place.is(Place::CENTRE));
        if patterns.len() % 2 == 1 {
            places.reverse();
        }
        let mut jobs = Vec::new();
        for pattern in patterns {
            for place in &places {
                let due = self
                    .left
                    .extract_if(.., |(own, at)| *own == pattern && at.is(*place));
                jobs.extend(due.map(|(pattern, place)| Job::from(Step::Read(pattern, place))));
            }
            places.reverse();
            self.showing = pattern;
        }
        jobs
    }

    fn route(&self, profile: &Profile, end: Option<route::Mm>) -> Vec<Place> {
        let mut places: Vec<Place> = Vec::new();
        for &(_, place) in &self.left {
            if !places.iter().any(|known| known.is(place)) {
                places.push(place);
            }
        }
        let points: Vec<route::Mm> = places.iter().map(|&place| offset(profile, place)).collect();
        route::order(&points, end)
            .into_iter()
            .map(|index| places[index])
            .collect()
    }
}
