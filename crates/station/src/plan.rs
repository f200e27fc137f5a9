//! Turns a plan's list of measurements into steps, on a short route that visits each point once.

use nitpick_spec::{Direction, Measurement, Pattern, Place, Profile};

use crate::config::{Stage, offset};
use crate::{Station, route};

/// The id under which the operator is asked for the bare backlight's luminance.
pub const BACKLIGHT: &str = "backlight-luminance";

#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Open the instruments, and see that nothing is on.
    Prepare,
    Ambient,
    PowerOn,
    WarmUp,
    Rails,
    Read(Pattern, Place),
    Response,
    TuneVcom,
    Flicker,
    ViewingAngle(Direction),
    Afterimage,
    /// In the display mode of this name.
    Power(String),
    /// Put an item of the checklist, or the question of the backlight's luminance, to the operator.
    Ask(String),
    /// Take the lit frames. Their analysis goes on behind the power-down.
    Photograph,
    PowerOff,
    /// Take the dust frame, and collect the analysis.
    Analyse,

    // By hand only.
    Snapshot,
    Show(Pattern),
    Move(Place),
    /// Read the meter where it is; `judged` is false for a live reading.
    Measure {
        judged: bool,
    },
    SetRail(String, f64),
    Raw(String),
    Wait(f64),
}

impl Step {
    pub fn name(&self, profile: &Profile) -> String {
        match self {
            Self::Prepare => "open instruments".to_owned(),
            Self::Ambient => "ambient".to_owned(),
            Self::PowerOn => "power on".to_owned(),
            Self::WarmUp => "warm up".to_owned(),
            Self::Rails => "rails".to_owned(),
            Self::Read(pattern, place) => format!("read {pattern} at {}", profile.name_of(*place)),
            Self::Response => "response time".to_owned(),
            Self::TuneVcom => "tune VCOM".to_owned(),
            Self::Flicker => "flicker".to_owned(),
            Self::ViewingAngle(direction) => format!("viewing angle {direction}"),
            Self::Afterimage => "afterimage".to_owned(),
            Self::Power(mode) => format!("power in mode {mode}"),
            Self::Ask(id) => format!("ask {id}"),
            Self::Photograph => "camera frames".to_owned(),
            Self::Analyse => "dust and analysis".to_owned(),
            Self::PowerOff => "power off".to_owned(),
            Self::Snapshot => "capture a frame".to_owned(),
            Self::Show(pattern) => format!("show {pattern}"),
            Self::Move(place) => format!("move to {}", profile.name_of(*place)),
            Self::Measure { .. } => "measure".to_owned(),
            Self::SetRail(name, volts) => format!("set {name} to {volts} V"),
            Self::Raw(command) => format!("send {command:?}"),
            Self::Wait(seconds) => format!("wait {seconds} s"),
        }
    }
}

pub fn steps(profile: &Profile, station: &Station, plan: &str) -> Vec<Step> {
    let listed = profile
        .plans
        .get(plan)
        .map_or(&[][..], |plan| &plan.measure);
    let due: Vec<Measurement> = listed
        .iter()
        .copied()
        .filter(|what| !station.waive.contains_key(what))
        .collect();
    let mut readings: Vec<(Pattern, Place)> = Vec::new();
    for (pattern, place) in due.iter().flat_map(|what| what.readings(profile)) {
        if !readings
            .iter()
            .any(|known| known.0 == pattern && known.1.is(place))
        {
            readings.push((pattern, place));
        }
    }
    let only = |what: Measurement, step: Step| due.contains(&what).then_some(step);
    let mut steps = vec![Step::Prepare];
    steps.extend(only(Measurement::Ambient, Step::Ambient));
    steps.extend([Step::PowerOn, Step::WarmUp]);
    steps.extend(only(Measurement::Rails, Step::Rails));
    let mut showing = Pattern::WHITE;
    visit(&mut steps, &mut readings, Place::CENTRE, &mut showing);
    steps.extend(only(Measurement::ResponseTime, Step::Response));
    steps.extend(
        [
            only(Measurement::Vcom, Step::TuneVcom),
            only(Measurement::Flicker, Step::Flicker),
        ]
        .into_iter()
        .flatten(),
    );
    steps.extend(
        profile
            .modes
            .keys()
            .filter_map(|mode| only(Measurement::Power, Step::Power(mode.clone()))),
    );
    steps.extend(
        Direction::ALL.iter().filter_map(|&direction| {
            only(Measurement::ViewingAngle, Step::ViewingAngle(direction))
        }),
    );
    let park = station
        .stage
        .as_ref()
        .filter(|_| due.contains(&Measurement::Defects))
        .and_then(Stage::park_offset);
    for place in on_a_short_route(profile, &readings, park) {
        visit(&mut steps, &mut readings, place, &mut showing);
    }
    steps.extend(only(Measurement::Defects, Step::Photograph));
    // What it leaves behind would spoil any reading after it.
    steps.extend(only(Measurement::Afterimage, Step::Afterimage));
    steps.extend(
        only(Measurement::Transmittance, Step::Ask(BACKLIGHT.to_owned()))
            .filter(|_| profile.method.backlight_luminance.is_none()),
    );
    steps.extend(
        profile
            .checklist
            .keys()
            .filter_map(|id| only(Measurement::Checklist, Step::Ask(id.clone()))),
    );
    steps.push(Step::PowerOff);
    steps.extend(only(Measurement::Defects, Step::Analyse));
    steps
}

fn on_a_short_route(
    profile: &Profile,
    readings: &[(Pattern, Place)],
    end: Option<route::Mm>,
) -> Vec<Place> {
    let mut places: Vec<Place> = Vec::new();
    for &(_, place) in readings {
        places.extend(places.iter().all(|known| !known.is(place)).then_some(place));
    }
    let points: Vec<route::Mm> = places.iter().map(|&place| offset(profile, place)).collect();
    route::order(&points, end)
        .into_iter()
        .map(|index| places[index])
        .collect()
}

/// Takes all of one place's readings, starting with the pattern that is already up.
fn visit(
    steps: &mut Vec<Step>,
    readings: &mut Vec<(Pattern, Place)>,
    place: Place,
    showing: &mut Pattern,
) {
    let mut patterns: Vec<Pattern> = readings
        .extract_if(.., |reading| reading.1.is(place))
        .map(|reading| reading.0)
        .collect();
    patterns.sort_by_key(|pattern| pattern != showing);
    *showing = patterns.last().copied().unwrap_or(*showing);
    steps.extend(
        patterns
            .into_iter()
            .map(|pattern| Step::Read(pattern, place)),
    );
}
