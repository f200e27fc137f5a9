//! Modules that a careless judgement would pass, or fail.

use std::f64::consts::TAU;

use serde_json::json;

use crate::support::*;

/// Note 6 of pv13904py24g's optical table.
const LEVELS: [u8; 30] = [
    8, 16, 25, 33, 41, 49, 58, 66, 74, 82, 90, 99, 107, 115, 123, 132, 140, 148, 156, 165, 173,
    181, 189, 197, 206, 214, 222, 230, 239, 255,
];

fn ramp(levels: &[u8], exponent: impl Fn(u8) -> f64) -> Ran {
    let mut text = "pattern,luminance\nblack,0.004\n".to_owned();
    for &level in levels {
        text += &format!(
            "gray{level},{}\n",
            0.004 + 350.0 * (f64::from(level) / 255.0).powf(exponent(level))
        );
    }
    let desk = Desk::new();
    desk.write("r.csv", text);
    desk.run("judge --json --profile pv13904py24g r.csv")
}

#[test]
fn every_listed_level_of_a_gamma_curve_is_read_and_judged() {
    ramp(&LEVELS, |level| if level == 16 { 2.49 } else { 1.91 }).exits(0);
    for (odd, exponent) in [(8, 2.52), (165, 1.38), (239, 0.0), (222, 3.15)] {
        let ran = ramp(&LEVELS, |level| if level == odd { exponent } else { 2.2 }).exits(1);
        assert_eq!(
            ran.check("gamma")["detail"],
            format!("level {odd} has a gamma of {exponent:.2}")
        );
    }
    let eighths = [32, 64, 96, 128, 160, 192, 224, 255];
    ramp(&eighths, |_| 2.2).exits(0).says("gamma-levels");
    ramp(&eighths, |level| if level == 64 { 2.6 } else { 2.2 }).exits(1);
    for levels in [&[33, 90, 148, 206, 255][..], &[90, 148, 255], &LEVELS[1..]] {
        assert_eq!(
            ramp(levels, |_| 2.2).exits(3).check("gamma")["verdict"],
            "incomplete"
        );
    }
}

#[test]
fn three_colour_ramps_hold_black_once() {
    let mut text = "pattern,luminance\nblack,0.75\n".to_owned();
    for (colour, white) in [("red", 66.0), ("green", 205.0), ("blue", 29.0)] {
        for level in [32, 64, 96, 128, 160, 192, 224, 255] {
            text += &format!(
                "{colour}{level},{}\n",
                0.75 + white * (f64::from(level) / 255.0).powf(2.2)
            );
        }
    }
    let desk = Desk::new();
    desk.write("r.csv", text);
    assert_near(
        desk.run("judge --json --profile wks70003 r.csv")
            .value("gamma"),
        2.2,
        1e-6,
    );
}

#[test]
fn half_a_colour_is_refused() {
    let desk = Desk::new();
    for (columns, cells, code) in [
        ("luminance,x,y", "1100,0.45,", 2),
        ("luminance,x,y", "1100,,0.33", 2),
        ("luminance,x", "1100,0.45", 2),
        ("X,Y", "1500,1100", 2),
        ("X,Y,Z", "1500,1100,", 2),
        ("luminance,x,y", "1100,,", 0),
    ] {
        desk.write("r.csv", format!("pattern,{columns}\nwhite,{cells}\n"));
        let ran = desk.run("judge --profile atm0500m27k r.csv").exits(code);
        assert_eq!(ran.stderr.contains("r.csv:"), code == 2);
    }
}

#[test]
fn a_size_that_no_rule_fits_is_refused() {
    let desk = Desk::new();
    desk.write("p.toml", "extends = 'wks70003'\npanel.diagonal_in = 7.1");
    desk.write("r.csv", "pattern,luminance\nwhite,300\n");
    for command in [
        "check",
        "judge r.csv",
        "inspect .",
        "run --station sim --serial A",
        "lot judge --lot L --size 8",
    ] {
        desk.run(&format!("{command} --profile p.toml"))
            .exits(2)
            .says("p.toml:2")
            .says("no rule for bright-dot fits 7.1");
    }
    desk.write("p.toml", "extends = 'wks70003'\ndefects.large = { of = ['bright-dot'], diagonal_in = [7.1, 10.1], max = 2 }");
    desk.run("check --profile p.toml").exits(0);
}

#[test]
fn check_doubts_figures_that_disagree_and_shows_the_rails() {
    let desk = Desk::new();
    for profile in PROFILES {
        assert_eq!(
            desk.run(&format!("check --json --profile {profile}"))
                .json()["doubts"],
            json!([]),
            "{profile}"
        );
    }
    desk.write("p.toml", "extends = 'atm0500m27k'\npanel.diagonal_in = 5.4\nvideo.clock_mhz = 250\nlimits.contrast.typical = 100");
    let checked = desk
        .run("check --profile p.toml")
        .exits(0)
        .says("makes it 4.96")
        .says("makes it 617.7");
    checked
        .says("contrast: the typical value, 100, is outside")
        .says("3.66 V");
}

#[test]
fn a_guard_band_is_as_wide_as_the_uncertainty() {
    let desk = Desk::new();
    let profile = |decision: &str| {
        desk.write(
            "p.toml",
            format!("extends = 'atm0500m27k'\n[decision]\n{decision}"),
        )
    };
    let judge = |luminance: f64| {
        desk.write("r.csv", format!("pattern,luminance\nwhite,{luminance}\n"));
        desk.run("judge --json --profile p.toml r.csv")
    };
    profile("uncertainty.luminance = 14");
    assert_eq!(
        judge(1000.0).exits(0).json()["uncertainties"]["luminance"],
        14.0
    );
    profile("rule = 'guarded'\nuncertainty.luminance = 14");
    judge(1014.0).exits(0);
    judge(1013.9).exits(1).says("guard band of 14");
    profile("rule = 'guarded'\nguard_factor = 0.5\nuncertainty.luminance = 14");
    judge(1007.0).exits(0);
    profile("rule = 'guarded'");
    judge(1000.0).exits(0).says("its uncertainty is not known");
    // A BM-7's ± 2 % is a U of 4 % / √3.
    let ran = desk.unit("p.toml", "--sim-no-camera").exits(0);
    assert_near(
        ran.json()["uncertainties"]["luminance"].as_f64().unwrap(),
        ran.value("luminance") * 0.04 / 3_f64.sqrt(),
        1e-9,
    );
    profile("rule = 'guarded'\nuncertainty.white-x = 0.051");
    desk.run("check --profile p.toml")
        .exits(2)
        .says("no value could pass");
    profile("rule = 'guarded'\n[limits]\nwhite-x = { min = 0.308, max = 0.312 }");
    desk.unit("p.toml", "").exits(2).says("no value could pass");
}

fn flicker(span_s: f64, light: impl Fn(f64) -> f64) -> serde_json::Value {
    let mut text = "time,volts\n".to_owned();
    let mut rng = fastrand::Rng::with_seed(4);
    for index in 0..6000 {
        let time = span_s * f64::from(index) / 6000.0;
        text += &format!("{time},{}\n", light(time) + 0.01 * (rng.f64() - 0.5));
    }
    let desk = Desk::new();
    desk.write("w.csv", text);
    desk.run("waveform flicker --json w.csv").exits(0).json()
}

#[test]
fn a_slow_swing_is_flicker_and_fma_has_one_meaning() {
    let sine = |hz: f64, amplitude: f64, time: f64| amplitude * (TAU * hz * time + 0.4).sin();
    for (span_s, hz) in [(1.0, 1.0), (10.0, 0.4), (1.0, 1.6), (1.0, 2.2), (4.0, 0.3)] {
        let found = flicker(span_s, |time| 1.0 + sine(hz, 0.1, time));
        assert_near(found["jeita_db"].as_f64().unwrap(), -23.0, 0.7);
        assert_near(found["frequency_hz"].as_f64().unwrap(), hz, 0.05 * hz);
    }
    assert_eq!(
        flicker(1.0, |time| 1.0 + sine(0.3, 0.1, time))["bound"],
        "at-least"
    );
    let steady = flicker(1.0, |time| 1.0 + 0.001 * time);
    assert!(steady["jeita_db"].as_f64().unwrap() < -60.0 && steady["bound"].is_null());
    assert!(steady["fma_percent"].as_f64().unwrap() < 0.2);
    for (visible, fma) in [(0.0, 40.0), (0.001, 40.2)] {
        let found = flicker(1.0, |time| {
            1.0 + sine(120.0, 0.2, time) + sine(30.0, visible, time)
        });
        assert_near(found["fma_percent"].as_f64().unwrap(), fma, 0.5);
        assert_near(
            found["visible_fma_percent"].as_f64().unwrap(),
            200.0 * visible,
            0.05,
        );
    }
}

#[test]
fn wks70003_keeps_its_optical_limits_after_stress_and_the_others_only_their_function() {
    for (profile, code) in [("wks70003", 1), ("atm0500m27k", 0)] {
        let desk = Desk::new();
        let log = |more: &str| {
            desk.unit(profile, &format!("--reference {more}")).json()["log"]
                .as_str()
                .unwrap()
                .to_owned()
        };
        let (before, after) = (log(""), log("--sim-fault slow"));
        desk.run(&format!("compare {before} {before}")).exits(0);
        let compared = desk
            .run(&format!("compare --json {before} {after}"))
            .exits(code);
        assert_eq!(compared.failures().contains("response-time"), code == 1);
    }
}

#[test]
fn mura_in_one_colour_fails() {
    for fault in ["blue-mura", "tinted-patch"] {
        let ran = Desk::new()
            .unit("wks70003", &format!("--sim-fault {fault}"))
            .exits(1);
        assert_eq!(ran.failures(), "mura");
    }
}

#[test]
fn a_rail_is_the_module_s_fault_only_where_the_module_sets_it() {
    let desk = Desk::new();
    let ran = desk
        .unit("wks70003", "--sim-no-camera --sim-fault high-led-voltage")
        .exits(1);
    assert_eq!(
        (ran.failures().as_str(), &ran.check("led-voltage")["bound"]),
        ("led-voltage", &json!("at-least"))
    );
    desk.write(
        "high.toml",
        "extends = 'ltk104xgnct17'\nrails.LED_VCCS.volts = 11.95",
    );
    let ran = desk
        .unit("high.toml", "--sim-no-camera --sim-supply-fault reads-high")
        .exits(3);
    assert_eq!(
        (ran.failures().as_str(), &ran.json()["verdict"]),
        ("", &json!("error"))
    );
    let text = std::fs::read_to_string(project("profiles/wks70003.toml")).unwrap();
    desk.write("open.toml", text.replace("min_v = 8.7\nmax_v = 9.9\n", ""));
    desk.unit("open.toml", "--sim-no-camera --sim-module wks70003")
        .exits(0);
}

#[test]
fn a_record_says_where_it_left_the_datasheet_s_conditions() {
    let desk = Desk::new();
    let short = desk
        .unit("atm0500m27k", "--sim-no-camera")
        .exits(0)
        .says("where the datasheet asks for 30 min");
    assert!(
        short.json()["not_covered"]
            .as_array()
            .unwrap()
            .contains(&json!("warm-up"))
    );
    desk.write(
        "p.toml",
        "extends = 'atm0500m27k'\nplans.line = { warm_up = 'datasheet', measure = ['rails'] }",
    );
    assert!(
        !desk
            .unit("p.toml", "")
            .exits(0)
            .stdout
            .contains("\"warm-up\"")
    );
    desk.write("p.toml", "extends = 'wks70003'\nplans.line = { warm_up_s = 0.1, stable_percent = 0.001, measure = ['ambient'] }\nmethod.ambient.inspection_c = [20, 21]");
    desk.unit("p.toml", "")
        .exits(0)
        .says("still drifting")
        .says("25 °C is outside the 20 to 21");
}
