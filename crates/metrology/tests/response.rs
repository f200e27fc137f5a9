//! Response time against closed forms.

use nitpick_metrology::waveform::{Trace, response};
use nitpick_metrology::{Bound, Estimate};

type Shape = fn(f64) -> f64;

const SHAPES: [(&str, Shape); 5] = [
    ("exponential", |u| 1.0 - (-u).exp()),
    ("ramp", |u| (u / 2.5).min(1.0)),
    ("s-curve", |u| 1.0 - (1.0 + 2.0 * u) * (-2.0 * u).exp()),
    ("ringing", |u| {
        1.0 - (-0.5 * u).exp() * ((0.866 * u).cos() + 0.577 * (0.866 * u).sin())
    }),
    ("overdrive", |u| {
        1.0 - (-u).exp() + 0.25 * u * (-u * u / 12.0).exp()
    }),
];

/// From 10 to 90 %, in the shape's own unit.
fn length(shape: Shape) -> f64 {
    let reach = |level: f64| {
        (0..)
            .map(|i| f64::from(i) * 1e-4)
            .find(|&u| shape(u) >= level)
            .unwrap()
    };
    reach(0.9) - reach(0.1)
}

/// A rise at 40 ms and a fall at 190 ms, both of `edge_ms`, at 25 kS/s through an 8-bit converter.
fn trace(
    shape: Shape,
    edge_ms: f64,
    noise: f64,
    backlight: impl Fn(f64) -> f64,
    rng: &mut fastrand::Rng,
) -> Trace {
    let unit = edge_ms / length(shape);
    let step = |ms: f64| if ms > 0.0 { shape(ms / unit) } else { 0.0 };
    let sample = |index: i32| {
        let ms = f64::from(index) * 0.04;
        let gaussian = (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0;
        (50.0 + 150.0 * ((step(ms - 40.0) - step(ms - 190.0)) * backlight(ms) + noise * gaussian))
            .round()
    };
    Trace {
        interval_s: 4e-5,
        samples: (0..8500).map(sample).collect(),
    }
}

/// Each edge's error as a share of its length, or zero within two samples.
fn errors(trace: &Trace, edge_ms: f64) -> [f64; 2] {
    let found = response(trace).unwrap();
    [true, false].map(|rising| {
        let time = found.time_ms(rising).unwrap();
        assert_eq!(time.bound, None);
        if (time.value - edge_ms).abs() <= 0.08 {
            0.0
        } else {
            (time.value / edge_ms - 1.0).abs()
        }
    })
}

/// Noise has tails, so one edge in a hundred may miss the target, and none by as much again.
fn assert_within(errors: &[f64], target: f64) {
    let misses: Vec<&f64> = errors.iter().filter(|&&error| error > target).collect();
    println!(
        "{} of {} edges miss {target}: {misses:?}",
        misses.len(),
        errors.len()
    );
    assert!(
        misses.len() * 100 <= errors.len() && misses.iter().all(|&&error| error < 2.0 * target)
    );
}

#[test]
fn noisy_eight_bit_edges_are_within_two_percent() {
    let (mut rng, mut all) = (fastrand::Rng::with_seed(1), Vec::new());
    for (_, shape) in SHAPES {
        for _ in 0..40 {
            let (edge_ms, noise) = (1.0 + 14.0 * rng.f64(), 0.003 + 0.007 * rng.f64());
            all.extend(errors(
                &trace(shape, edge_ms, noise, |_| 1.0, &mut rng),
                edge_ms,
            ));
        }
    }
    assert_within(&all, 0.02);
}

#[test]
fn edges_of_two_pwm_periods_or_more_are_within_five_percent() {
    let (mut rng, mut all) = (fastrand::Rng::with_seed(2), Vec::new());
    for (_, shape) in &SHAPES[..4] {
        for case in 0..60 {
            let (period, phase, duty) = (1.0 + 4.0 * rng.f64(), rng.f64(), 0.4 + 0.5 * rng.f64());
            let (depth, edge_ms) = ([1.0, 0.5, 0.1][case % 3], period * (2.0 + rng.f64()));
            let pwm = |ms: f64| {
                if (ms / period + phase).fract() < duty {
                    1.0
                } else {
                    1.0 - depth
                }
            };
            let trace = trace(*shape, edge_ms, 0.004, pwm, &mut rng);
            all.extend(errors(&trace, edge_ms));
            assert!(
                (response(&trace).unwrap().ripple_hz.unwrap() * period / 1e3 - 1.0).abs() < 0.01
            );
        }
    }
    assert_within(&all, 0.05);
}

#[test]
fn a_square_wave_is_edges_faster_than_the_sampling_and_not_ripple() {
    let samples = (0..4000).map(|index| f64::from(index / 200 % 2)).collect();
    let found = response(&Trace {
        interval_s: 1e-3,
        samples,
    })
    .unwrap();
    assert_eq!(
        (found.time_ms(true), found.ripple_hz),
        (Some(Estimate::at_most(2.0)), None)
    );
}

#[test]
fn an_edge_that_has_not_settled_is_a_lower_bound() {
    let samples = (0..2000)
        .map(|index| 1.0 - (-f64::from(index - 300).max(0.0) / 900.0).exp())
        .collect();
    assert_eq!(
        response(&Trace {
            interval_s: 1e-4,
            samples
        })
        .unwrap()
        .time_ms(true)
        .unwrap()
        .bound,
        Some(Bound::AtLeast)
    );
}

#[test]
fn noise_alone_has_no_edge() {
    let mut rng = fastrand::Rng::with_seed(3);
    assert!(response(&trace(SHAPES[0].1, 5.0, 0.01, |_| 0.0, &mut rng)).is_err());
    assert!(
        response(&Trace {
            interval_s: 1e-3,
            samples: vec![1.0; 100]
        })
        .is_err()
    );
}
