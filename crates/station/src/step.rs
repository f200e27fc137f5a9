//! The things that can be done on a bench.

use nitpick_spec::{Direction, Pattern, Picture, Place, Profile};

use crate::action::Action;

/// The id under which the operator is asked for the bare backlight's luminance.
pub const BACKLIGHT: &str = "backlight-luminance";

/// One thing that is done on the bench.
#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Open the instruments, and see that nothing is on.
    Prepare,
    /// Read the room.
    Ambient,
    /// Run the power-up.
    PowerOn,
    /// Leave the module on white, as the plan says.
    WarmUp,
    /// Read each rail on white.
    Rails,
    /// Read a pattern at a place.
    Read(Pattern, Place),
    /// Capture a rise and a fall.
    Response,
    /// Find the VCOM of least flicker.
    TuneVcom,
    /// Capture the flicker pattern.
    Flicker,
    /// Find where contrast is lost on one side.
    ViewingAngle(Direction),
    /// Hold a white box, and read what it leaves.
    Afterimage,
    /// In the display mode of this name.
    Power(String),
    /// Put an item of the checklist, or the question of the backlight's luminance, to the operator.
    Ask(String),
    /// Take the lit frames. Their analysis goes on behind the power-down.
    Photograph,
    /// Run the power-down.
    PowerOff,
    /// Take the dust frame, and collect the analysis.
    Analyse,

    // By hand only.
    /// Save one frame beside the log.
    Snapshot,
    /// Put a pattern up.
    Show(Pattern),
    /// Move the probe.
    Move(Place),
    /// Read the meter where it is; `judged` is false for a live reading.
    Measure {
        /// Whether it is held against the limits.
        judged: bool,
    },
    /// Set the rail of this name to these volts.
    SetRail(String, f64),
    /// Send this to the meter.
    Raw(String),
    /// Do nothing for so many seconds.
    Wait(f64),
}

impl Step {
    /// What a screen and the log call it.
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
    /// A step, which can also be done by hand.
    Step(Step),
    /// The procedure of the measurement of this name, where no [`Step`] stands for it.
    Procedure(&'static str),
    /// By hand only: put a box or a chequerboard up.
    #[doc(hidden)]
    Draw(Picture),
    /// What a command asks for, where no [`Step`] stands for it.
    #[doc(hidden)]
    Act(Action),
    /// The user's own step of this name.
    #[doc(hidden)]
    Own(String),
}

impl Job {
    /// What a screen and the log call it.
    pub fn name(&self, profile: &Profile) -> String {
        match self {
            Self::Step(step) => step.name(profile),
            Self::Procedure(name) => (*name).to_owned(),
            Self::Draw(picture) => format!("show {picture}"),
            Self::Act(action) => action.name(),
            Self::Own(name) => format!("step {name}"),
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
