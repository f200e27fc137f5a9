//! Seeded traces with known edges, under any mixture of what a real recording has on it.

use std::f64::consts::TAU;

use fastrand::Rng;
use nitpick_metrology::waveform::{Trace, modulation, response};
use nitpick_metrology::{Bound, Estimate};

const INTERVAL_MS: f64 = 0.04;
const FRAME_MS: f64 = 1e3 / 60.0;
/// When the picture goes white, when it goes black, and when the trace ends.
const TIMES_MS: [f64; 3] = [60.0, 260.0, 460.0];

#[derive(Debug)]
struct Recording {
    is_oled: bool,
    /// The time constants of the rise and the fall.
    constants_ms: [f64; 2],
    /// How far the first frame gets.
    first_frame: f64,
    /// Each as its period, its phase, the share of the period that is dim, and its depth.
    blanking: Option<[f64; 4]>,
    pwm: Option<[f64; 4]>,
    /// From the start to the end, as a share of white.
    drift: f64,
    coupling_ms: Option<f64>,
    noise: f64,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

impl Recording {
    fn new(rng: &mut Rng) -> Self {
        let is_oled = rng.bool();
        let [low, high] = if is_oled { [0.5, 2.5] } else { [2.5, 10.0] };
        let constants_ms = [(); 2].map(|()| between(rng, low, high));
        let mut has = |share: f64| rng.f64() < share;
        let [is_stepped, blanks, has_pwm, drifts, is_coupled] =
            [0.4, 0.6, 0.4, 0.4, 0.03].map(&mut has);
        let frame_ms = if rng.bool() { FRAME_MS } else { FRAME_MS / 2.0 };
        let blanking = [
            frame_ms,
            rng.f64(),
            between(rng, 0.1, 0.5) / frame_ms,
            between(rng, 0.3, 1.0),
        ];
        let period_ms = if is_oled {
            between(rng, 0.5, 2.1)
        } else {
            between(rng, 1.0, 5.0)
        };
        let pwm = [
            period_ms,
            rng.f64(),
            between(rng, 0.1, 0.5),
            [0.1, 0.5, 1.0][rng.usize(..3)],
        ];
        Self {
            is_oled,
            constants_ms,
            first_frame: if is_oled && is_stepped {
                between(rng, 0.4, 0.88)
            } else {
                1.0
            },
            blanking: (is_oled && blanks).then_some(blanking),
            pwm: has_pwm.then_some(pwm),
            drift: if drifts {
                between(rng, -0.04, 0.04)
            } else {
                0.0
            },
            coupling_ms: is_coupled.then(|| between(rng, 20.0, 3000.0)),
            noise: between(rng, 0.001, 0.008),
        }
    }

    /// How far an edge has gone, so long after it began.
    fn step(&self, rising: bool, ms: f64) -> f64 {
        let curve = |ms: f64| {
            let u = ms.max(0.0) / self.constants_ms[usize::from(!rising)];
            1.0 - (-u).exp()
                * if self.is_oled || !rising {
                    1.0
                } else {
                    (1.0 + 2.0 * u) * (-u).exp()
                }
        };
        let first = if rising { self.first_frame } else { 1.0 };
        first * curve(ms) + (1.0 - first) * curve(ms - FRAME_MS)
    }

    fn true_ms(&self, rising: bool) -> f64 {
        let reach = |level: f64| {
            (0..)
                .map(|at| f64::from(at) * 1e-3)
                .find(|&ms| self.step(rising, ms) >= level)
        };
        reach(0.9).unwrap() - reach(0.1).unwrap()
    }

    fn trace(&self, rng: &mut Rng) -> Trace {
        let [rise_ms, fall_ms, end_ms] = TIMES_MS;
        let (mut samples, mut charge) = (Vec::new(), 0.0);
        for index in 0..(end_ms / INTERVAL_MS) as u32 {
            let ms = f64::from(index) * INTERVAL_MS;
            let mut light = self.step(true, ms - rise_ms) - self.step(false, ms - fall_ms);
            for [period, phase, dim, depth] in self.blanking.into_iter().chain(self.pwm) {
                light *= if (ms / period + phase).fract() < dim {
                    1.0 - depth
                } else {
                    1.0
                };
            }
            light *= 1.0 + self.drift * ms / end_ms;
            charge += self
                .coupling_ms
                .map_or(0.0, |constant| (light - charge) * INTERVAL_MS / constant);
            let gaussian = (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0;
            samples.push(0.05 + light - charge + self.noise * gaussian);
        }
        Trace {
            interval_s: INTERVAL_MS / 1e3,
            samples,
        }
    }
}

fn is_right(Estimate { value, bound }: Estimate, truth: f64) -> bool {
    match bound {
        None => (value / truth - 1.0).abs() <= 0.05,
        Some(Bound::AtMost) => truth <= value,
        Some(Bound::AtLeast) => truth >= 0.95 * value,
    }
}

/// `NITPICK_TRACES=5000..9000` asks for other seeds.
#[test]
fn each_edge_gives_its_value_a_true_bound_or_no_figure() {
    let asked = std::env::var("NITPICK_TRACES").unwrap_or("0..300".to_owned());
    let (first, end) = asked.split_once("..").unwrap();
    let (mut edges, mut values, mut bounds, mut wrong) = (0, 0, 0, Vec::new());
    let mut worst = 0.0_f64;
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let rng = &mut Rng::with_seed(seed);
        let recording = Recording::new(rng);
        let found = response(&recording.trace(rng)).ok();
        for rising in [true, false] {
            let truth = recording.true_ms(rising);
            let time = found.as_ref().and_then(|found| found.time_ms(rising));
            edges += 1;
            let Some(Estimate { value, bound }) = time else {
                continue;
            };
            *if bound.is_none() {
                &mut values
            } else {
                &mut bounds
            } += 1;
            if !is_right(Estimate { value, bound }, truth) {
                worst = worst.max(if bound.is_some() {
                    1.0
                } else {
                    (value / truth - 1.0).abs()
                });
                wrong.push(format!("seed {seed}, rising {rising}: {value:.2} {bound:?} for {truth:.2}; {recording:.3?}"));
            }
        }
    }
    println!(
        "of {edges} edges, {values} give a value and {bounds} a bound; {} are wrong",
        wrong.len()
    );
    // Noise has tails, so a rare value may miss by a little.
    assert!(
        wrong.len() * 300 <= edges && worst < 0.075,
        "{}",
        wrong.join("\n")
    );
    assert!(values * 100 >= edges * 95);
}

#[test]
fn a_picture_that_never_changes_gives_no_figure() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let mut trace = Recording {
            coupling_ms: None,
            ..Recording::new(rng)
        }
        .trace(rng);
        let [from, to] = [150.0, 255.0].map(|ms| (ms / INTERVAL_MS) as usize);
        trace.samples = trace.samples[from..to].to_vec();
        assert!(response(&trace).is_err(), "seed {seed}");
    }
}

/// Eight seconds of light with a swing of this amplitude, on a drift.
fn jeita_db(hz: f64, amplitude: f64, drift: impl Fn(f64) -> f64) -> (f64, Option<Bound>) {
    let at = |seconds: f64| {
        (1.0 + amplitude * (TAU * hz * seconds + 1.0).sin()) * (1.0 + drift(seconds))
    };
    let samples = (0..4000)
        .map(|index| at(f64::from(index) / 500.0))
        .collect();
    let found = modulation(&Trace {
        interval_s: 2e-3,
        samples,
    })
    .unwrap();
    (found.flicker.jeita_db.unwrap(), found.bound)
}

#[test]
fn drift_is_no_flicker_and_whole_slow_cycles_are() {
    let drifts: [fn(f64) -> f64; 4] = [
        |_| 0.0,
        |s| -0.015 * s,
        |s| 0.001 * s,
        |s| -0.1 * (-s / 2.0).exp(),
    ];
    for (number, drift) in drifts.into_iter().enumerate() {
        for (hz, amplitude, weight) in [(30.0, 0.003, 0.708), (2.0, 0.003, 1.0), (0.4, 0.01, 1.0)] {
            let truth = 20.0 * (weight * amplitude / 2_f64.sqrt()).log10();
            let (found, bound) = jeita_db(hz, amplitude, drift);
            assert!(
                (found - truth).abs() < 0.7 && bound.is_none(),
                "drift {number} at {hz} Hz: {found} {bound:?} for {truth}"
            );
        }
    }
    let (found, _) = jeita_db(0.14, 0.01, |_| 0.0);
    assert!((found + 43.0).abs() < 0.5, "{found}");
}

#[test]
fn long_blanking_gives_no_wrong_figure() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let recording = Recording {
            is_oled: true,
            constants_ms: [1.8, 1.1],
            first_frame: 1.0,
            blanking: Some([FRAME_MS, rng.f64(), between(rng, 0.5, 5.0) / FRAME_MS, 1.0]),
            pwm: None,
            drift: 0.0,
            coupling_ms: None,
            noise: 0.002,
        };
        let found = response(&recording.trace(rng)).ok();
        for rising in [true, false] {
            let (truth, time) = (
                recording.true_ms(rising),
                found.as_ref().and_then(|found| found.time_ms(rising)),
            );
            assert!(
                time.is_none_or(|time| is_right(time, truth)),
                "seed {seed}: {time:?} for {truth}; {:?}",
                recording.blanking
            );
        }
    }
}
