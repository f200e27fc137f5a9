//! One output of a supply: late, slow and inexact, by the figures in docs/simulator.md.

use nitpick_instruments::supply::SupplyModel;

use crate::SupplyFault;

/// Makers give the time to within 1 %, which is this many time constants.
const TO_ONE_PERCENT: f64 = 4.605;
/// Across each output; an assumption.
const FARADS: f64 = 470e-6;
/// Longer than any reading lags.
const MEMORY_S: f64 = 3.0;

/// An error of a share of the reading, plus an offset.
#[derive(Debug, Clone, Copy)]
struct Error {
    share: f64,
    offset: f64,
}

#[derive(Debug, Clone, Copy)]
struct Figures {
    delay_s: f64,
    rise_s: f64,
    /// With no load.
    fall_s: f64,
    /// One that cannot falls as its load drains it.
    can_sink: bool,
    lag_s: f64,
    volts: Error,
    amps: Error,
    /// A finer range: the current under which it holds, and its error.
    low_amps: Option<(f64, Error)>,
}

fn figures(model: SupplyModel) -> Figures {
    let error = |percent: f64, offset| Error {
        share: percent / 100.0,
        offset,
    };
    match model {
        SupplyModel::Dp832 => Figures {
            delay_s: 0.118,
            rise_s: 0.05,
            fall_s: 0.4,
            can_sink: true,
            lag_s: 0.005,
            volts: error(0.05, 0.01),
            amps: error(0.15, 0.005),
            low_amps: None,
        },
        SupplyModel::E36312a => Figures {
            delay_s: 0.01,
            rise_s: 0.05,
            fall_s: 0.3,
            can_sink: true,
            lag_s: 0.005,
            volts: error(0.04, 0.005),
            amps: error(0.05, 0.003),
            low_amps: Some((0.01, error(0.25, 80e-6))),
        },
        SupplyModel::Riden | SupplyModel::Dps => Figures {
            delay_s: 0.01,
            rise_s: 0.05,
            fall_s: 2.0,
            can_sink: false,
            lag_s: 0.3,
            volts: error(0.3, 0.03),
            amps: error(0.5, 0.005),
            low_amps: None,
        },
    }
}

/// From a time on, the voltage heads from one value to another.
#[derive(Debug, Clone, Copy)]
struct Slope {
    start_s: f64,
    from: f64,
    to: f64,
    time_constant_s: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Output {
    /// Its setpoints.
    pub volts: f64,
    pub amps: f64,
    pub trip_volts: Option<f64>,
    pub trip_amps: Option<f64>,
    pub trip_watts: Option<f64>,
    /// Which protection has tripped.
    pub over_volts: bool,
    pub over_amps: bool,
    pub over_watts: bool,
    /// What a stored program drives it to, in place of `volts`.
    pub program_volts: Option<f64>,
    /// What a stored delay adds to each switch.
    pub extra_delay_s: f64,
    figures: Figures,
    faults: Vec<SupplyFault>,
    /// Where this unit's voltmeter and ammeter lie within their errors, from -1 to 1.
    bias: [f64; 2],
    slopes: Vec<Slope>,
}

impl Output {
    pub fn new(model: SupplyModel, faults: Vec<SupplyFault>, seed: u64) -> Self {
        let mut figures = figures(model);
        if faults.contains(&SupplyFault::Slow) {
            figures.rise_s *= 3.0;
            figures.fall_s *= 3.0;
        }
        let mut rng = fastrand::Rng::with_seed(seed);
        Self {
            volts: 0.0,
            amps: 0.0,
            trip_volts: None,
            trip_amps: None,
            trip_watts: None,
            over_volts: false,
            over_amps: false,
            over_watts: false,
            program_volts: None,
            extra_delay_s: 0.0,
            figures,
            faults,
            bias: [(); 2].map(|()| 2.0 * rng.f64() - 1.0),
            slopes: Vec::new(),
        }
    }

    pub fn has(&self, fault: SupplyFault) -> bool {
        self.faults.contains(&fault)
    }

    pub fn has_tripped(&self) -> bool {
        self.over_volts || self.over_amps || self.over_watts
    }

    /// From a command to its effect.
    pub fn delay_s(&self) -> f64 {
        self.figures.delay_s + self.extra_delay_s
    }

    /// How old a reading is.
    pub fn lag_s(&self) -> f64 {
        self.figures.lag_s
    }

    /// What it drives its output to while that is on.
    pub fn target(&self) -> f64 {
        self.program_volts.unwrap_or(self.volts)
    }

    /// The voltage at a time, were the current not limited.
    pub fn level(&self, time_s: f64) -> f64 {
        match self.slopes.iter().rfind(|slope| slope.start_s <= time_s) {
            Some(slope) => {
                slope.to
                    + (slope.from - slope.to)
                        * ((slope.start_s - time_s) / slope.time_constant_s).exp()
            }
            None => 0.0,
        }
    }

    /// From `start_s` on, heads for its target.
    pub fn drive(&mut self, start_s: f64) {
        let from = self.level(start_s);
        let to = if self.has(SupplyFault::Dead) {
            0.0
        } else {
            self.target()
        };
        self.add(Slope {
            start_s,
            from,
            to,
            time_constant_s: self.figures.rise_s / TO_ONE_PERCENT,
        });
    }

    /// From `start_s` on, falls from `from` to `floor`, where a load of so many `siemens` stops conducting.
    pub fn release(&mut self, start_s: f64, from: f64, floor: f64, siemens: f64) {
        // The others are given their unloaded time, which is the worst, except above an LED string's knee.
        let drain = if !self.figures.can_sink || floor > 0.0 {
            siemens / FARADS
        } else {
            0.0
        };
        let to = if self.has(SupplyFault::Stuck) {
            from
        } else {
            floor.min(from)
        };
        self.add(Slope {
            start_s,
            from,
            to,
            time_constant_s: 1.0 / (TO_ONE_PERCENT / self.figures.fall_s + drain),
        });
    }

    fn add(&mut self, slope: Slope) {
        self.slopes
            .retain(|earlier| earlier.start_s < slope.start_s);
        let is_forgotten = |next: &Slope| next.start_s < slope.start_s - self.delay_s() - MEMORY_S;
        let forgotten = self
            .slopes
            .iter()
            .skip(1)
            .take_while(|next| is_forgotten(next))
            .count();
        self.slopes.drain(..forgotten);
        self.slopes.push(slope);
    }

    /// What its meters show for these true volts and amps.
    pub fn show(&self, volts: f64, amps: f64, is_on: bool) -> (f64, f64) {
        if !is_on && self.has(SupplyFault::ReadsZero) {
            return (0.0, 0.0);
        }
        let wrong = |value: f64, error: Error, bias: f64| {
            (value + bias * (value * error.share + error.offset)).max(0.0)
        };
        let ammeter = match self.figures.low_amps {
            Some((under, error)) if amps < under => error,
            _ => self.figures.amps,
        };
        let volts = if self.has(SupplyFault::ReadsHigh) {
            volts * 1.01
        } else {
            wrong(volts, self.figures.volts, self.bias[0])
        };
        (volts, wrong(amps, ammeter, self.bias[1]))
    }
}
