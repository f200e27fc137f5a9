//! The rails as the module feels them, and what it holds against whoever switched them.

use nitpick_spec::profile::{INIT, Rail, VIDEO};

use crate::world::{BOX, World};
use crate::{Fault, Flaw};

/// An LED string starts to conduct at this share of its voltage at the rated current.
const KNEE: f64 = 0.88;
/// A backlight's converter stops under this share of its least input.
const LOCKOUT: f64 = 0.9;
/// The module minds a rail under this share of its range's lower end when the next goes on.
const UP: f64 = 0.97;
/// It minds one over this share of its voltage, and over a junction's drop, when the next goes off.
const DOWN: f64 = 0.11;
const JUNCTION_V: f64 = 0.6;
/// A backlight is lit while it takes more than this share of the current that would trip it.
const LIT: f64 = 0.15;

/// Nothing up to a knee, and a straight line from there.
#[derive(Default)]
struct Load {
    knee_v: f64,
    siemens: f64,
}

impl World {
    fn was_on(&self, name: &str, time: f64) -> bool {
        let has_changed = self.switched_at.get(name).is_some_and(|&at| at > time);
        self.is_on(name) != has_changed
    }

    /// What the module puts on a rail, at a time and near a voltage.
    fn load_on(&self, name: &str, time: f64, volts: f64) -> Load {
        let Some((index, _, rail)) = self.profile.rails.get_full(name) else {
            return Load::default();
        };
        let (low, high) = rail.range_v();
        if self.seated.is_none() || rail.backlight && self.module.has_flaw(Flaw::OpenLed) {
            return Load::default();
        }
        let amps = self.module.current(rail, index == 0, self.demand(time));
        let is_shorted = index == 0 && self.module.has(Fault::Short);
        if let Some(rated_ma) = rail.constant_ma
            && !is_shorted
        {
            let forward_v = if self.module.has_flaw(Flaw::HighLedVoltage) {
                rail.volts.abs() * 1.01
            } else {
                low.midpoint(high).min(rail.volts.abs() * 0.97)
            };
            return Load {
                knee_v: KNEE * forward_v,
                siemens: rated_ma / 1e3 / ((1.0 - KNEE) * forward_v),
            };
        }
        if rail.backlight && !is_shorted && (volts < low * LOCKOUT || !self.is_enabled(name, time))
        {
            return Load::default();
        }
        // A backlight's driver takes no more power from a higher voltage.
        let excess = if rail.backlight && !is_shorted {
            (volts / rail.volts.abs()).max(1.0)
        } else {
            1.0
        };
        Load {
            knee_v: 0.0,
            siemens: amps / rail.volts.abs() / excess.powi(2),
        }
    }

    /// The lines that go on after a backlight's rail are its enables.
    fn is_enabled(&self, name: &str, time: f64) -> bool {
        let power = &self.profile.power;
        let after = power
            .on
            .iter()
            .skip_while(|step| step.switch != name)
            .skip(1);
        after
            .take_while(|step| power.lines.contains(&step.switch))
            .all(|step| self.was_on(&step.switch, time))
    }

    /// The true volts and amps of a rail at a time, which may lie a little ahead.
    fn terminals(&self, name: &str, time: f64) -> (f64, f64) {
        let Some(output) = self.outputs.get(name) else {
            return (0.0, 0.0);
        };
        let volts = output.level(time);
        let load = self.load_on(name, time, volts);
        let amps = (volts - load.knee_v).max(0.0) * load.siemens;
        if amps > output.amps {
            (load.knee_v + output.amps / load.siemens, output.amps)
        } else {
            (volts, amps)
        }
    }

    /// The volts and amps that a rail's supply shows.
    pub fn measure(&mut self, name: &str) -> (f64, f64) {
        self.protect(name);
        let Some(output) = self.outputs.get(name) else {
            return (0.0, 0.0);
        };
        let (volts, amps) = self.terminals(name, self.now() - output.lag_s());
        output.show(volts, amps, self.is_on(name))
    }

    /// Protection that is due trips here.
    fn protect(&mut self, name: &str) {
        let now = self.now();
        let (volts, amps) = self.terminals(name, now);
        let is_on = self.is_on(name);
        let Some(output) = self.outputs.get_mut(name).filter(|_| is_on) else {
            return;
        };
        let over_volts = output.trip_volts.is_some_and(|trip| volts > trip);
        let over_amps = output.trip_amps.is_some_and(|trip| amps >= trip);
        let over_watts = output.trip_watts.is_some_and(|trip| volts * amps > trip);
        if over_volts || over_amps || over_watts {
            output.over_volts = over_volts;
            output.over_amps = over_amps;
            output.over_watts = over_watts;
            self.drop_out(name, now);
        }
    }

    /// Switches a rail, a line or the video, and notes any step that should have come first.
    pub fn switch(&mut self, name: &str, on: bool) {
        if self.is_on(name) == on {
            return;
        }
        let now = self.now();
        let due = now
            + self
                .outputs
                .get(name)
                .map_or(0.0, |output| output.delay_s());
        if let Some(what) = self.out_of_turn(name, on, due) {
            self.violate(what);
        }
        self.switched_at.insert(name.to_owned(), now);
        if on {
            if self.outputs.contains_key(name) && !self.is_powered() {
                self.note_power_up();
            }
            self.on.push(name.to_owned());
            self.lit_at = now;
            self.follow_setting(name);
        } else {
            self.drop_out(name, due);
        }
    }

    /// A pattern box runs the module's whole sequence by itself.
    pub fn switch_box(&mut self, on: bool) {
        if self.is_on(BOX) == on {
            return;
        }
        let steps = self.profile.power.on.iter().map(|step| step.switch.clone());
        let mut names = Vec::from_iter(steps.chain([VIDEO, BOX].map(str::to_owned)));
        self.on.retain(|name| !names.contains(name));
        if on {
            self.note_power_up();
            self.lit_at = self.now();
            self.on.append(&mut names);
        } else {
            self.power_downs += 1;
        }
    }

    /// What the module has against a switch that takes effect at `due`.
    fn out_of_turn(&self, name: &str, on: bool, due: f64) -> Option<String> {
        let sequence = if on {
            &self.profile.power.on
        } else {
            &self.profile.power.off
        };
        let place = sequence.iter().position(|step| step.switch == name)?;
        let way = if on { "on" } else { "off" };
        // After a fault it is right to cut everything at once.
        let is_emergency = self.module.has(Fault::Short)
            || self.module.has_flaw(Flaw::OpenLed)
            || self.outputs.values().any(|output| output.has_tripped());
        for earlier in sequence[..place].iter().map(|step| &step.switch) {
            let has_tripped = self
                .outputs
                .get(earlier)
                .is_some_and(|output| output.has_tripped());
            if self.is_on(earlier) != on && !has_tripped {
                return Some(format!("{name} went {way} before {earlier}"));
            }
            let Some(rail) = self.profile.rails.get(earlier) else {
                continue;
            };
            let (volts, amps) = self.terminals(earlier, due);
            let is_wrong = if on {
                volts < UP * rail.range_v().0
            } else {
                !is_emergency && is_live(rail, volts, amps)
            };
            if is_wrong {
                return Some(format!("{name} went {way} with {earlier} at {volts:.1} V"));
            }
        }
        None
    }

    fn drop_out(&mut self, name: &str, due: f64) {
        let (volts, _) = self.terminals(name, due);
        let load = self.load_on(name, due, volts);
        self.on.retain(|on| on != name);
        let Some(output) = self.outputs.get_mut(name) else {
            return;
        };
        output.release(due, volts, load.knee_v, load.siemens);
        self.on.retain(|on| on != INIT);
        if !self.is_powered() {
            self.power_downs += 1;
            self.enter_mode("");
        }
    }

    /// Call it after any change to an output's settings. It notes one that could harm the module.
    pub fn follow_setting(&mut self, name: &str) {
        let (now, is_on) = (self.now(), self.is_on(name));
        let Some(output) = self.outputs.get_mut(name) else {
            return;
        };
        if is_on {
            output.drive(now + output.delay_s());
        }
        let Some(rail) = self.profile.rails.get(name) else {
            return;
        };
        let rating = rail.absolute_max_v.map_or(rail.range_v().1, f64::abs);
        let volts = if is_on { output.target() } else { output.volts };
        let harm = if volts > rating + 1e-9 {
            format!("{name} was set to {volts} V, past its rating of {rating} V")
        } else if is_on && output.trip_volts.is_none() {
            format!("{name} is on without over-voltage protection")
        } else if is_on
            && rail
                .constant_ma
                .is_some_and(|rated| output.amps * 1e3 > rated * 1.01)
        {
            format!("{name} is on at {} A, past its rated current", output.amps)
        } else {
            return;
        };
        self.violate(harm);
    }
}

fn is_live(rail: &Rail, volts: f64, amps: f64) -> bool {
    if rail.backlight {
        amps * 1e3 > LIT * rail.trip_ma
    } else {
        volts > (DOWN * rail.volts.abs()).max(JUNCTION_V)
    }
}
