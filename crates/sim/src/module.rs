//! The module itself: its light and its currents, from its profile's typical values.

use nalgebra::{Matrix3, Vector3};
use nitpick_metrology::colour::Xy;
use nitpick_spec::profile::{Rail, Technology};
use nitpick_spec::{Place, Profile};

use crate::{Fault, Flaw};

pub(crate) struct Module {
    pub faults: Vec<Fault>,
    pub flaws: Vec<Flaw>,
    pub seed: u64,
    pub is_oled: bool,
    /// Columns are the XYZ of full red, green and blue.
    pub primaries: Matrix3<f64>,
    pub contrast: f64,
    transmittance: f64,
    /// Of the rising and of the falling edge.
    time_constants_s: [f64; 2],
    viewing_deg: f64,
    viewing_contrast: f64,
    /// Where flicker is least.
    pub best_vcom: f64,
}

impl Module {
    pub fn new(profile: &Profile, serial: &str, faults: &[Fault]) -> Self {
        let seed = serial.bytes().fold(7_u64, |seed, byte| {
            seed.wrapping_mul(1_099_511_628_211) ^ u64::from(byte)
        });
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut vary = |share: f64| 1.0 + share * (rng.f64() + rng.f64() - 1.0);
        let worse = |fault, factor: f64| if faults.contains(&fault) { factor } else { 1.0 };
        // Where a profile has a limit and no typical value, a good module clears the limit by a sixth.
        let typical = |id: &str, usual: f64| {
            let Some(limit) = profile.limits.get(id) else {
                return usual;
            };
            let middle = limit
                .lower()
                .zip(limit.upper())
                .map(|(low, high)| (low + high) / 2.0);
            limit
                .typical
                .or(middle)
                .or(limit.lower().map(|low| low * 1.17))
                .or(limit.upper().map(|high| high / 1.17))
                .unwrap_or(usual)
        };
        let usual = match typical("gamut", 72.0) {
            90.0.. => [0.675, 0.325, 0.235, 0.715, 0.14, 0.047],
            ..55.0 => [0.59, 0.35, 0.33, 0.57, 0.15, 0.11],
            _ => [0.64, 0.33, 0.30, 0.60, 0.15, 0.06],
        };
        let xy = |name: &str, x: f64, y: f64| {
            Xy::new(
                typical(&format!("{name}-x"), x),
                typical(&format!("{name}-y"), y),
            )
        };
        let column =
            |xy: Xy, luminance: f64| Vector3::from(xy.with_luminance(luminance).to_array());
        let corners = [
            xy("red", usual[0], usual[1]),
            xy("green", usual[2], usual[3]),
            xy("blue", usual[4], usual[5]),
        ];
        let unit = Matrix3::from_columns(&corners.map(|xy| column(xy, 1.0)));
        let (white, tint) = (
            xy("white", 0.31, 0.33),
            if faults.contains(&Fault::Tinted) {
                0.065
            } else {
                0.0
            },
        );
        let white = Xy::new(white.x * vary(0.01) + tint, white.y * vary(0.01) + tint);
        let luminance = typical("luminance", 400.0)
            * vary(0.03)
            * worse(Fault::Dim, 0.6)
            * worse(Fault::Murky, 0.7);
        let weights =
            unit.try_inverse().unwrap_or_else(Matrix3::identity) * column(white, luminance);
        let is_oled = profile.panel.technology == Technology::Oled;
        let response_s =
            typical("response-time", 25.0) / 1e3 * vary(0.05) * worse(Fault::Slow, 2.6)
                / 9_f64.ln();
        let vcom = profile.rails.get("VCOM").map_or((0.0, 0.0), Rail::range_v);
        Self {
            faults: faults.to_vec(),
            flaws: Vec::new(),
            seed,
            is_oled,
            primaries: unit * Matrix3::from_diagonal(&weights),
            contrast: if faults.contains(&Fault::LeakyBlack) {
                200.0
            } else {
                typical("contrast", 800.0) * vary(0.05) * if is_oled { 10.0 } else { 1.0 }
            },
            transmittance: typical("transmittance", 5.0) / 100.0 * worse(Fault::Murky, 0.7),
            time_constants_s: [0.55 * response_s, 0.45 * response_s],
            viewing_deg: typical("viewing-angle-left", 85.0).min(88.0)
                * worse(Fault::NarrowView, 0.6),
            viewing_contrast: profile.method.viewing_contrast,
            best_vcom: (vcom.0 + vcom.1) / 2.0
                + (vcom.1 - vcom.0)
                    * (vary(0.25) - 1.0
                        + if faults.contains(&Fault::VcomOffset) {
                            0.9
                        } else {
                            0.0
                        }),
        }
    }

    pub fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    pub fn has_flaw(&self, flaw: Flaw) -> bool {
        self.flaws.contains(&flaw)
    }

    pub fn backlight_luminance(&self) -> f64 {
        self.primaries.row(1).sum() / self.transmittance
    }

    /// The share of full light that a grey level gives.
    pub fn drive(&self, level: u8) -> f64 {
        let level = if self.has(Fault::CrushedShadows) {
            (f64::from(level) - 48.0).max(0.0) / 207.0
        } else {
            f64::from(level) / 255.0
        };
        level.powf(2.2)
    }

    /// How far a change of picture has got.
    pub fn progress(&self, rising: bool, seconds: f64) -> f64 {
        1.0 - (-seconds.max(0.0) / self.time_constants_s[usize::from(!rising)]).exp()
    }

    /// The same where one end is neither black nor white.
    pub fn grey_progress(&self, rising: bool, ends_midway: bool, seconds: f64) -> f64 {
        const DAMPING: f64 = 0.35;
        let seconds = seconds.max(0.0)
            / if self.has_flaw(Flaw::SlowGreys) {
                3.0
            } else {
                1.0
            };
        if !self.has_flaw(Flaw::Overdrive) || !ends_midway {
            return self.progress(rising, seconds);
        }
        let turn = seconds / self.time_constants_s[usize::from(!rising)];
        let ring = (1.0 - DAMPING * DAMPING).sqrt();
        1.0 - (-DAMPING * turn).exp() * ((ring * turn).cos() + DAMPING / ring * (ring * turn).sin())
    }

    /// Brightness relative to the centre.
    pub fn falloff(&self, place: Place) -> f64 {
        let (u, v) = (2.0 * place.x - 1.0, 2.0 * place.y - 1.0);
        1.0 - 0.05 * u * u - 0.04 * v * v
            + 0.01 * v
            + if self.has(Fault::Uneven) {
                0.3 * u
            } else {
                0.0
            }
    }

    /// Blue's light relative to the centre's, beyond what all colours share.
    pub fn blue_gain(&self, place: Place) -> f64 {
        let slope = if self.has_flaw(Flaw::ColourShading) {
            0.1
        } else {
            0.0
        };
        1.0 + slope * (place.x - 0.5)
    }

    /// A quick settling of the LEDs, then a slow one of the whole module.
    pub fn warmth(&self, lit_s: f64) -> f64 {
        1.0 + 0.015 * (-lit_s / 0.4).exp() + 0.01 * (-lit_s / 300.0).exp()
    }

    /// What is left of white, and black as a share of white, from an angle.
    pub fn oblique(&self, place: Place) -> (f64, f64) {
        let degrees = place.tilt[0].hypot(place.tilt[1]);
        let fall = (self.contrast / self.viewing_contrast).max(1.0).ln()
            * (degrees / self.viewing_deg).powi(2);
        (
            0.25 + 0.75 * degrees.to_radians().cos().powi(2),
            (fall.exp() / self.contrast).min(0.5),
        )
    }

    /// In amps, at the rail's own voltage. `demand` is the share of full white's, and `is_first` marks the logic rail.
    pub fn current(&self, rail: &Rail, is_first: bool, demand: f64) -> f64 {
        let usual = rail
            .typical_ma
            .or(rail.max_ma.map(|most| most * 0.8))
            .unwrap_or(rail.trip_ma * 0.3)
            / 1e3;
        let is_hungry = self.has(Fault::Hungry);
        if is_first && self.has(Fault::Short) {
            100.0
        } else if self.is_oled {
            usual * demand * if is_hungry { 1.5 } else { 1.0 }
        } else if is_first && is_hungry {
            usual * 1.25
        } else {
            usual
        }
    }
}
