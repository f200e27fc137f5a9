//! Power, on supplies that are slow, inexact, or as their last user left them.
//!
//! The simulator judges by its own voltages, so these ask it, over real ports, what the module went through.

use serde_json::{Value, json};

use crate::served::Served;
use crate::support::*;

/// Only the rails, so that a case in real time is short.
fn brief(desk: &Desk, profile: &str, more: &str) {
    desk.write("p.toml", format!("extends = '{profile}'\nplans.line = {{ warm_up = 'fixed', warm_up_s = 0, measure = ['rails'] }}\n{more}"));
}

fn served(profile: &str, flags: &str, more: &str) -> (Ran, Value) {
    let served = Served::new(
        profile,
        &format!("--sim-no-camera --sim-stage fixed {flags}"),
    );
    brief(&served.desk, profile, more);
    let ran = served
        .desk
        .run("run --json --profile p.toml --station bench.toml --serial A1");
    served.desk.run("replay --wire out").exits(0);
    (ran, served.state())
}

fn switched_on(record: &Value) -> Vec<&str> {
    let steps = record["power_sequence"].as_array().unwrap().iter();
    steps
        .filter(|step| step["on"] == true)
        .map(|step| step["name"].as_str().unwrap())
        .collect()
}

fn ramp_ms(record: &Value, name: &str, on: bool) -> f64 {
    let mut ramps = record["ramps"].as_array().unwrap().iter();
    ramps
        .find(|ramp| ramp["name"] == name && ramp["on"] == on)
        .unwrap()["took_ms"]
        .as_f64()
        .unwrap()
}

/// Mostly waiting, so side by side.
#[test]
fn the_module_comes_to_no_harm_on_any_of_these_benches() {
    let benches = [
        "--sim-supply dp832",
        "--sim-supply dp832 --sim-supply-fault slow",
        "--sim-supply dp832 --sim-supply-fault reads-zero",
        "--sim-supply dp832 --sim-left-on tracking --sim-left-on timer --sim-left-on delay --sim-left-on coupling",
        "--sim-supply e36312a --sim-left-on tracking --sim-left-on timer --sim-left-on delay --sim-left-on coupling",
        "--sim-supply dps5005 --sim-left-on over-power",
        "--sim-supply rd60xx",
    ];
    std::thread::scope(|scope| {
        for flags in benches {
            scope.spawn(move || {
                let (ran, state) = served("wks70003", flags, "");
                let ran = ran.exits(0);
                assert_eq!(
                    state,
                    json!({"powered": false, "violations": [], "on": [], "power_downs": 1}),
                    "{flags}"
                );
                assert_eq!(
                    ran.stdout.contains("which was undone"),
                    flags.contains("left-on"),
                    "{flags}"
                );
            });
        }
    });
}

#[test]
fn a_wrong_number_in_a_profile_is_seen_to_do_harm() {
    // The datasheet's absolute maximum for VDD is 5 V.
    let slip = "rails.VDD = { volts = 5.5, min_v = 5, max_v = 6, absolute_max_v = 7 }";
    let served = Served::new("wks70003", "--sim-no-camera --sim-supply e36312a");
    brief(&served.desk, "wks70003", slip);
    served
        .desk
        .run("run --profile p.toml --station bench.toml --serial A1");
    assert_eq!(
        served.state()["violations"][0],
        "VDD was set to 5.5 V, past its rating of 5 V"
    );

    // An LED string that is given 0.9 V too little stays under its knee.
    let desk = Desk::new();
    brief(
        &desk,
        "wks70003",
        "rails.LED = { volts = 8.0, min_v = 7.0, max_v = 8.0 }",
    );
    desk.unit("p.toml", "").exits(0);
    desk.unit("p.toml", "--sim-module wks70003")
        .exits(1)
        .says("in place of 140 mA");
}

/// A DP832 acts after 118 ms, rises to within 1 % in 50 ms, and falls as far in 400 ms.
#[test]
fn delays_count_from_the_reading_that_shows_a_rail_up_or_down() {
    let desk = Desk::new();
    brief(&desk, "wks70003", "");
    let record = desk.unit("p.toml", "--sim-supply dp832").exits(0).json();
    let after = |full_ms: f64, left: f64| 118.0 + full_ms * left.ln() / 0.01_f64.ln();
    // A reading takes 12 ms, is 5 ms old, and comes every 22 ms.
    assert_near(
        ramp_ms(&record, "VDD", true),
        after(50.0, 0.3 / 3.3) + 28.0,
        16.0,
    );
    assert_near(
        ramp_ms(&record, "VGH", false),
        after(400.0, 0.1) + 28.0,
        16.0,
    );
    let avdd = &record["power_sequence"][1];
    assert_eq!(avdd["name"], "AVDD");
    assert_near(avdd["delay_ms"].as_f64().unwrap(), 13.0, 3.0);
    assert_eq!(
        record["settings"]["supplies.dp832-1"]["over-voltage protection 1"],
        "ON"
    );
}

#[test]
fn a_tight_window_waits_for_its_rail_and_a_supply_too_slow_to_show_it_gives_no_verdict() {
    let desk = Desk::new();
    brief(&desk, "ltk104xgnct17", "");
    let record = desk.unit("p.toml", "--sim-supply dp832").exits(0).json();
    assert_eq!(record["warnings"], json!([]));
    let shorted = desk
        .unit("p.toml", "--sim-supply dp832 --sim-fault short")
        .exits(1);
    assert_eq!(switched_on(&shorted.json()), ["VDD"]);
    desk.unit("p.toml", "--sim-supply rd60xx")
        .exits(3)
        .says("too slow to show that video came on within 50 ms of VDD");
}

#[test]
fn a_rail_that_never_falls_is_given_up_after_five_seconds_and_reported() {
    let desk = Desk::new();
    brief(&desk, "wks70003", "");
    let ran = desk
        .unit("p.toml", "--sim-supply-fault stuck")
        .exits(3)
        .says("5 s after it was switched off");
    assert_eq!(ran.json()["unconfirmed_off"], json!(["VCOM"]));
    assert_eq!(
        ran.json()["power_sequence"]
            .as_array()
            .unwrap()
            .last()
            .unwrap()["name"],
        "VDD"
    );
}

#[test]
fn a_station_s_fault_is_never_the_module_s() {
    let desk = Desk::new();
    brief(&desk, "wks70003", "");
    let dead = desk
        .unit("p.toml", "--sim-supply-fault dead")
        .exits(3)
        .says("check supplies.dps5005");
    assert_eq!(
        switched_on(&dead.json()),
        ["VDD", "AVDD", "VGL", "VGH", "VCOM"]
    );
    desk.unit("p.toml", "--sim-fault open-led")
        .exits(1)
        .says("LED takes");
    for flags in [
        "dp832 --sim-supply-fault loses-protection",
        "e36312a --sim-supply-fault loses-protection",
        "rd60xx --sim-supply-fault loses-protection",
        "dp832 --sim-supply-fault keeps-leftovers --sim-left-on tracking",
        "e36312a --sim-supply-fault keeps-leftovers --sim-left-on delay",
        "dps5005 --sim-supply-fault keeps-leftovers --sim-left-on over-power",
    ] {
        let ran = desk
            .unit("p.toml", &format!("--sim-supply {flags}"))
            .exits(3)
            .says("refused");
        assert_eq!(ran.json()["power_sequence"], json!([]), "{flags}");
    }
}

/// The simulated OLED takes 60 mA from VBAT on white, and a twenty-fifth of that on black.
#[test]
fn a_current_is_read_only_once_a_lagging_supply_has_followed_the_pattern() {
    let desk = Desk::new();
    brief(&desk, "pv13904py24g", "");
    let ran = desk.unit("p.toml", "--sim-supply rd60xx").exits(0);
    assert_near(ran.value("vbat-current"), 60.0, 6.0);
}

#[test]
fn a_signal_into_an_unpowered_module_is_refused() {
    let desk = Desk::new();
    let sequence = |names: &str| {
        let steps: Vec<String> = names
            .split(' ')
            .map(|name| format!("{{ switch = '{name}' }}"))
            .collect();
        steps.join(", ")
    };
    for (profile, key, names, code) in [
        ("ltk104xgnct17", "on", "video VDD LED_VCCS LED_EN", 2),
        ("ltk104xgnct17", "on", "LED_VCCS video VDD LED_EN", 2),
        ("ltk104xgnct17", "off", "LED_EN VDD video LED_VCCS", 2),
        ("pv13904py24g", "on", "VCI_EN init VDDIO VBAT XRES video", 2),
        ("pv13904py24g", "on", "VCI_EN VDDIO video VBAT XRES init", 0),
        ("pv13904py24g", "off", "XRES VBAT video VDDIO VCI_EN", 0),
    ] {
        desk.write(
            "p.toml",
            format!("extends = '{profile}'\npower.{key} = [{}]", sequence(names)),
        );
        let checked = desk.run("check --profile p.toml").exits(code);
        if code == 2 {
            checked
                .says("p.toml:2")
                .says("a rail that is not a backlight");
            desk.unit("p.toml", "").exits(2);
        }
    }
    assert!(desk.logs().is_empty());
}

#[test]
fn a_reversed_rail_is_refused_on_channels_that_share_a_ground() {
    let desk = Desk::new();
    for (vgl, vdd, code) in [(2, 3, 2), (3, 2, 2), (1, 3, 0), (2, 1, 0)] {
        desk.write(
            "s.toml",
            format!(
                "format = 1\nname = 's'\npatterns = {{ driver = 'command', command = ['true'] }}\n\
                 supplies.a = {{ driver = 'dp832', port = 'COM1' }}\n\
                 rails.VGL = {{ supply = 'a', channel = {vgl}, reversed = true }}\n\
                 rails.VDD = {{ supply = 'a', channel = {vdd} }}"
            ),
        );
        let checked = desk.run("check --station s.toml").exits(code);
        if code == 2 {
            checked.says("s.toml:5").says("share a ground");
        }
    }
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_station_file_can_give_a_supply_its_times_and_a_model_file_of_its_own() {
    let served = Served::new(
        "patient.toml",
        "--sim-no-camera --sim-stage fixed --sim-supply-fault reads-zero",
    );
    let desk = &served.desk;
    brief(desk, "patient.toml", "");
    std::fs::copy(
        project("crates/instruments/models/supplies/dp832.toml"),
        desk.path("mine.toml"),
    )
    .unwrap();
    let station = desk.read("bench.toml");
    desk.write(
        "own.toml",
        station.replace(
            "driver = \"dp832\"",
            "driver = 'mine.toml'\nfall_ms = 900\nsettle_ms = 50",
        ),
    );
    let record = desk
        .run("run --json --profile p.toml --station own.toml --serial A1")
        .json();
    assert!(ramp_ms(&record, "VDD", false) >= 900.0);
    served.assert_safe(1);

    // The log has its own copy.
    desk.write(
        "mine.toml",
        desk.read("mine.toml").replace(
            " CH{channel},OFF\", query = \":OUTP? ",
            " OFF\", query = \":OUTP? ",
        ),
    );
    desk.run("replay --wire out").exits(0);
    desk.run("check --station own.toml")
        .exits(2)
        .says("mine.toml:")
        .says("it could reach the wrong channel");
    desk.write(
        "own.toml",
        station.replace("driver = \"dp832\"", "driver = 'dp832'\nfal_ms = 900"),
    );
    desk.run("check --station own.toml")
        .exits(2)
        .says("did you mean `fall_ms`?");
}

#[test]
fn verbose_shows_spans_and_twice_the_bytes() {
    let desk = Desk::new();
    brief(&desk, "ltk104xgnct17", "");
    let spans = desk
        .unit("p.toml", "-v")
        .exits(0)
        .says("step{name=\"power on\"}:call{device=supplies.dp832-1");
    assert!(!spans.stderr.contains(":OUTP CH1,ON"));
    assert_eq!(
        desk.unit("p.toml", "-vv")
            .exits(0)
            .says("> :OUTP CH1,ON")
            .json()["verdict"],
        "pass"
    );
}
