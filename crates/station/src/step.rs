//! The things that can be done on a bench.

use nitpick_spec::{Direction, Pattern, Place, Profile};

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

/// One entry of a plan.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Job {
    /// One of the first release's steps.
    Step(Step),
    /// The procedure of the measurement of this name, where no [`Step`] stands for it.
    Procedure(&'static str),
}

impl Job {
    /// What a screen and the log call it.
    pub fn name(&self, profile: &Profile) -> String {
        match self {
            Self::Step(step) => step.name(profile),
            Self::Procedure(name) => (*name).to_owned(),
        }
    }

    /// Whether it is this step.
    pub fn is(&self, step: &Step) -> bool {
        matches!(self, Self::Step(own) if own == step)
    }
}

impl From<Step> for Job {
    fn from(step: Step) -> Self {
        Self::Step(step)
    }
}
