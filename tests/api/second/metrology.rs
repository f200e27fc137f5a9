//! What `nitpick-metrology` gained.

use std::f64::consts::TAU;
use std::fmt::Debug;

use nitpick_metrology::area::{Evenness, evenness};
use nitpick_metrology::colour::Xy;
use nitpick_metrology::difference::Lab;
use nitpick_metrology::process::{Control, Rules};
use nitpick_metrology::waveform::{
    Flicker, Modulation, Response, Trace, Transition, clipped_at, modulation, transition,
    transitions,
};
use nitpick_metrology::{Accuracy, Bound, LowRange};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::common::assert_near;
use crate::is;

const INTERVAL_S: f64 = 1e-4;

/// A second of light.
fn trace(light: impl Fn(f64) -> f64) -> Trace {
    Trace {
        interval_s: INTERVAL_S,
        samples: Vec::from_iter((0..10_000).map(|at| light(f64::from(at) * INTERVAL_S))),
    }
}

#[test]
fn an_accuracy_is_a_share_of_the_reading_and_an_offset() {
    assert_near(Accuracy::new(2.0, 0.5).margin(100.0), 2.5, 1e-12);
    let ranged: Accuracy =
        toml::from_str("percent = 1\nlow_range = { under = 1, percent = 4 }").unwrap();
    assert_near(ranged.margin(0.5), 0.02, 1e-12);
    assert!(ranged.is_plausible(1.0) && !Accuracy::new(60.0, 0.0).is_plausible(1.0));
}

#[test]
fn two_greys_differ_by_their_lightness() {
    let grey = |luminance| Xy::new(0.3127, 0.329).with_luminance(luminance);
    let lab = |lightness: f64| Lab::new(grey(((lightness + 16.0) / 116.0).powi(3)), grey(1.0));
    // CIEDE2000 weighs lightness by 1 where the mean is 50.
    assert_near(lab(49.0).delta_e2000(lab(51.0)), 2.0, 1e-6);
}

#[test]
fn a_slope_s_evenness_is_its_ends_and_its_gradient() {
    let cells = Vec::from_iter((0..100_u8).map(|at| f32::from(100 + at % 10)));
    let found: Evenness = evenness(&cells, 10, [2.0, 2.0], [1, 1]).unwrap();
    assert_eq!((found.least, found.most), (100.0, 109.0));
    assert_near(found.mean, 104.5, 1e-6);
    assert_near(found.steepest, 0.5, 1e-6);
}

#[test]
fn nine_points_on_one_side_raise_an_alarm_only_by_the_second_rule() {
    let control = Control {
        centre: 0.0,
        low: -3.0,
        high: 3.0,
    };
    let alarms = |rules: &str| control.alarms_by(rules.parse().unwrap(), &[0.5; 9]).count();
    assert_eq!((alarms("1"), alarms("2")), (0, 1));
    assert_eq!(Vec::from_iter(Rules::default().numbers()), [1, 2, 3]);
}

#[test]
fn an_exponential_edge_takes_its_time_constant_times_the_logarithm_of_nine() {
    let rising = trace(|time| 2.0 - (-(time - 0.5).max(0.0) / 0.005).exp());
    let found: Transition = transition(&rising).unwrap();
    assert_near(found.duration_ms.value, 5.0 * 9_f64.ln(), 0.2);
    assert_near(found.from, 1.0, 0.01);
    assert_near(found.to, 2.0, 0.01);
    assert_near(found.overshoot.value, 0.0, 0.01);
}

#[test]
fn a_sine_s_modulation_is_its_swing_over_its_mean() {
    let found: Modulation =
        modulation(&trace(|time| 1.0 + 0.05 * (TAU * 30.0 * time).sin())).unwrap();
    assert_near(found.flicker.fma_percent, 10.0, 0.1);
    assert_near(found.flicker.frequency_hz.unwrap(), 30.0, 0.5);
}

implements!(Accuracy: Copy, Debug, Default, DeserializeOwned, PartialEq, Send, Serialize, Sync);
implements!(Evenness: Copy, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);

#[expect(dead_code)]
fn signatures(low: LowRange, modulation: Modulation, transition: Transition) {
    is::<[f64; 3]>([low.under, low.percent, low.plus]);
    is::<(Flicker, f64, Option<Bound>)>((
        modulation.flicker,
        modulation.visible_fma_percent,
        modulation.bound,
    ));
    is::<f64>(transition.settled_ms);
    is::<fn(&Trace) -> Option<f64>>(clipped_at);
    is::<fn(&Trace, &Response) -> Vec<Transition>>(transitions);
}
