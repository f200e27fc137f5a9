//! Grbl 1.1, as the XY stage or as the turntable that tilts the module.

use nitpick_spec::{Place, Profile};

use super::{Instrument, Replies};
use crate::world::World;

const SPEED_MM_S: f64 = 150.0;
const ACCELERATION_MM_S2: f64 = 1000.0;
/// Each axis of the turntable turns this far either way.
pub(crate) const TILT_DEG: f64 = 86.0;

pub(crate) fn travel_mm(profile: &Profile) -> [f64; 2] {
    [profile.panel.width_mm, profile.panel.height_mm].map(|side| side.ceil() + 40.0)
}

pub(crate) fn centre_mm(profile: &Profile) -> [f64; 2] {
    travel_mm(profile).map(|travel| -travel / 2.0)
}

/// Which of the fixtures under one stage a machine X lies over.
pub(crate) fn bay_at(profile: &Profile, x: f64) -> usize {
    (-x / travel_mm(profile)[0]) as usize
}

/// The centre of this world's module, and the travel over all fixtures.
pub(crate) fn geometry(world: &World) -> ([f64; 2], [f64; 2]) {
    let (bay, bays) = world.setup.bay.unwrap_or((0, 1));
    let ([x, y], [across, down]) = (centre_mm(&world.profile), travel_mm(&world.profile));
    ([x - across * bay as f64, y], [across * bays as f64, down])
}

pub(crate) struct Grbl {
    tilts: bool,
    is_homed: bool,
    at: [f64; 2],
    arrives: f64,
}

impl Grbl {
    pub fn new(tilts: bool) -> Self {
        Self {
            tilts,
            is_homed: false,
            at: [0.0; 2],
            arrives: 0.0,
        }
    }

    fn go(&mut self, to: [f64; 2], world: &mut World) {
        let distance = (to[0] - self.at[0]).abs().max((to[1] - self.at[1]).abs());
        let ramp_s = SPEED_MM_S / ACCELERATION_MM_S2;
        let seconds = if distance > SPEED_MM_S * ramp_s {
            distance / SPEED_MM_S + ramp_s
        } else {
            2.0 * (distance / ACCELERATION_MM_S2).sqrt()
        };
        (self.at, self.arrives) = (to, world.now() + seconds);
        let (centre, panel, was) = (geometry(world).0, &world.profile.panel, world.target());
        let place = match self.tilts {
            true => Place {
                tilt: to.map(|angle| angle + TILT_DEG),
                ..was
            },
            false => Place {
                x: 0.5 + (to[0] - centre[0]) / panel.width_mm,
                y: 0.5 + (to[1] - centre[1]) / panel.height_mm,
                ..was
            },
        };
        world.aim(place, seconds);
    }

    fn rapid(&mut self, words: &str, world: &mut World) -> &'static str {
        let axis = |letter: char| {
            words
                .split(' ')
                .find_map(|word| word.strip_prefix(letter)?.parse::<f64>().ok())
        };
        let travel = if self.tilts {
            [2.0 * TILT_DEG; 2]
        } else {
            geometry(world).1
        };
        match axis('X').zip(axis('Y')) {
            _ if !self.is_homed => "error:9",
            Some((x, y)) if (-travel[0]..=0.0).contains(&x) && (-travel[1]..=0.0).contains(&y) => {
                self.go([x, y], world);
                "ok"
            }
            Some(target) => {
                world.violate(format!("the stage was sent past its travel, to {target:?}"));
                self.is_homed = false;
                "ALARM:2\r\n[MSG:Reset to continue]"
            }
            None => "error:2",
        }
    }
}

impl Instrument for Grbl {
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies> {
        let say = |after_ms: f64, text: &str| {
            Some(vec![(after_ms + 2.0, format!("{text}\r\n").into_bytes())])
        };
        let end = input.iter().position(|byte| b"\n\r?\x18".contains(byte))?;
        let request: Vec<u8> = input.drain(..=end).collect();
        let left_s = (self.arrives - world.now()).max(0.0);
        match (request[end], &*String::from_utf8_lossy(&request[..end])) {
            (0x18, _) => {
                self.is_homed &= left_s == 0.0;
                say(
                    30.0,
                    "\r\nGrbl 1.1h ['$' for help]\r\n[MSG:'$H'|'$X' to unlock]",
                )
            }
            (b'?', _) => {
                let state = if !self.is_homed {
                    "Alarm"
                } else if left_s > 0.0 {
                    "Run"
                } else {
                    "Idle"
                };
                say(
                    0.0,
                    &format!(
                        "<{state}|MPos:{:.3},{:.3},-1.000|FS:0,0>",
                        self.at[0], self.at[1]
                    ),
                )
            }
            (_, "$I") => say(0.0, "[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok"),
            (_, "$H") => {
                self.is_homed = true;
                self.go([-1.0; 2], world);
                say((self.arrives - world.now()) * 1e3 + 300.0, "ok")
            }
            (_, "" | "G21 G90 G94") => say(0.0, "ok"),
            (_, "G4 P0.01") => say(left_s * 1e3 + 10.0, "ok"),
            (_, line) => say(
                0.0,
                line.strip_prefix("G53 G0 ")
                    .map_or("error:20", |words| self.rapid(words, world)),
            ),
        }
    }
}
