//! The fixture's contacts, lamps and actuators, which are on the relay board.

use nitpick_spec::document::{Mistake, require, within};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::number;

/// The fixture, on the inputs and outputs of `[relays]`. It is no safety function.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(
    default,
    rename = "Fixture",
    expecting = "a table",
    deny_unknown_fields
)]
pub(crate) struct FixtureSettings {
    /// True while the lid is shut. There is no power without it.
    pub closed: Option<Contact>,
    /// True while a module is in. There is no power without it, and it must go false between two serials.
    pub present: Option<Contact>,
    /// The button that starts a unit on `line` and `serve`.
    pub start: Option<Contact>,
    /// The button that stops a unit.
    pub abort: Option<Contact>,
    /// The lamp for a unit that has passed.
    pub pass: Option<Lamp>,
    /// The lamp for one that has failed.
    pub fail: Option<Lamp>,
    /// The lamp that is lit during a test.
    pub busy: Option<Lamp>,
    /// The steps that bring a module into place, before power.
    pub load: Vec<Stroke>,
    /// The steps that release it, once its rails are down.
    pub unload: Vec<Stroke>,
}

/// One input of the relay board.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, such as { input = 1 }")]
pub(crate) struct Contact {
    /// From 1, as on the case.
    pub input: u8,
    /// It is true while the input is not active.
    #[serde(default)]
    pub inverted: bool,
}

impl Contact {
    pub fn is_true(self, inputs: &[bool]) -> bool {
        inputs[usize::from(self.input) - 1] != self.inverted
    }
}

/// One output of the relay board.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a table, such as { channel = 5 }")]
pub(crate) struct Lamp {
    /// From 1, as on the case.
    pub channel: u8,
}

/// Sets an output, and waits.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stroke {
    /// The output, from 1.
    pub channel: u8,
    /// Whether it goes on or off.
    pub on: bool,
    /// The input that says that the actuator has arrived.
    pub until: Option<Contact>,
    /// How long that may take.
    #[serde(default = "number::<5>")]
    pub timeout_s: f64,
    /// A further wait, as for a clamp that has no sensor.
    #[serde(default)]
    pub wait_s: f64,
}

fn on_the_board(key: &str, number: u8) -> Result<(), Mistake> {
    require(
        (1..=8).contains(&number),
        key,
        format!("the board has no number {number}"),
        "use 1 to 8",
    )
}

impl FixtureSettings {
    /// `lines` are the channels that `[lines]` has taken.
    pub(super) fn validate(&self, lines: Vec<u8>) -> Result<(), Mistake> {
        let mut taken = Vec::new();
        for (name, contact) in [
            ("closed", self.closed),
            ("present", self.present),
            ("start", self.start),
            ("abort", self.abort),
        ] {
            if let Some(Contact { input, .. }) = contact {
                let key = format!("fixture.{name}");
                on_the_board(&key, input)?;
                require(
                    !taken.contains(&input),
                    &key,
                    "another contact has the same input",
                    "give each its own",
                )?;
                taken.push(input);
            }
        }
        let mut taken = lines;
        let is_taken = "a line or a lamp has the same channel";
        for (name, lamp) in [
            ("pass", self.pass),
            ("fail", self.fail),
            ("busy", self.busy),
        ] {
            if let Some(Lamp { channel }) = lamp {
                let key = format!("fixture.{name}");
                on_the_board(&key, channel)?;
                require(
                    !taken.contains(&channel),
                    &key,
                    is_taken,
                    "give each its own",
                )?;
                taken.push(channel);
            }
        }
        for (name, strokes) in [("load", &self.load), ("unload", &self.unload)] {
            for (index, stroke) in strokes.iter().enumerate() {
                let key = format!("fixture.{name}.{index}");
                on_the_board(&key, stroke.channel)?;
                on_the_board(&key, stroke.until.map_or(1, |contact| contact.input))?;
                require(
                    !taken.contains(&stroke.channel),
                    &key,
                    is_taken,
                    "give each its own",
                )?;
                within(&format!("{key}.timeout_s"), stroke.timeout_s, 0.1, 600.0)?;
                within(&format!("{key}.wait_s"), stroke.wait_s, 0.0, 600.0)?;
            }
        }
        require(
            self.load.is_empty() == self.unload.is_empty(),
            "fixture",
            "it has only one of `load` and `unload`",
            "give both",
        )
    }
}
