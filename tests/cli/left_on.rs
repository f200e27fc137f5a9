//! Instruments as their last user left them.

use serde_json::json;

use crate::served::Served;
use crate::support::*;

const BRIEF: &str = "plans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }";

#[test]
fn a_correction_in_a_meter_is_undone_or_gives_no_verdict() {
    let desk = Desk::new();
    desk.write("p.toml", format!("extends = 'pv13904py24g'\n{BRIEF}"));
    for (meter, state, code) in [
        ("cs2000", "nd-filter", 1),
        ("cs2000", "correction", 1),
        ("cs2000", "measuring", 1),
        ("ca310", "correction", 1),
        ("ca410", "correction", 1),
        ("bm7", "correction", 1),
        ("bm7", "fixed-range", 1),
        ("bm7", "area-correction", 3),
    ] {
        let ran = desk
            .unit(
                "p.toml",
                &format!("--sim-fault dim --sim-meter {meter} --sim-left-on {state}"),
            )
            .exits(code);
        if code == 1 {
            assert_near(ran.value("luminance"), 0.6 * 350.0, 15.0);
            assert!(ran.json()["settings"]["meter"].is_object());
        } else {
            assert_eq!(
                ran.says("FG1, where FG0 is meant").json()["power_sequence"],
                json!([])
            );
        }
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn a_narrow_field_raises_the_floor_and_a_drifted_dark_decides_nothing() {
    let desk = Desk::new();
    let ran = desk
        .unit("atm0500m27k", "--sim-no-camera --sim-left-on narrow-field")
        .exits(3);
    assert_near(ran.value("contrast"), ran.value("luminance") / 4.0, 1e-6);
    assert_eq!(ran.json()["settings"]["meter"]["field"], "0.1°");
    for flags in [
        "--sim-left-on narrow-field",
        "--sim-meter ca310 --sim-left-on drift",
    ] {
        let ran = desk
            .unit("pv13904py24g", &format!("--sim-no-camera {flags}"))
            .exits(3);
        assert_eq!(ran.check("contrast")["verdict"], "incomplete", "{flags}");
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn a_generator_in_hdr_and_an_inverted_scope_are_put_right() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "extends = 'atm0500m27k'\nplans.line.measure = ['gamma', 'response-time']",
    );
    let ran = desk
        .unit("p.toml", "--sim-left-on hdr --sim-left-on inverted")
        .exits(0);
    assert_near(ran.value("gamma"), 2.2, 0.02);
    assert_eq!(ran.json()["settings"]["patterns"]["IS_HDR"], "0");
}

#[test]
fn a_stage_is_homed_once_and_each_later_log_replays_alone() {
    let desk = Desk::new();
    desk.write("serials", "A\nB\nC\n");
    let mut line = desk.command("line --profile pv13904py24g --station sim --sim-no-camera");
    Ran::from(
        line.stdin(std::fs::File::open(desk.path("serials")).unwrap())
            .output()
            .unwrap(),
    )
    .exits(0);
    let mut homings = 0;
    for path in desk.logs() {
        let calls = nitpick_station::log::Log::read(&path, true).unwrap().calls;
        let made = calls
            .iter()
            .filter(|call| call.device == "stage" && call.seconds.is_some());
        homings += made
            .flat_map(|call| &call.wire)
            .filter(|event| event.to_string().contains("$H\\n"))
            .count();
    }
    assert_eq!(homings, 1);
    desk.run("replay --wire out").exits(0);
}

#[test]
fn raw_sends_only_what_is_known_to_be_harmless() {
    let desk = Desk::new();
    for (meter, harmless, harmful) in [
        (
            "cs2000",
            "UCCR",
            &["STAD", "uccd,1", "BPSS,9600", "TGAD", "IDDR;INIT", "SPMS,1"][..],
        ),
        ("ca410", "SCS,1", &["MCW,1", "VSN,1"]),
        ("bm7", "WHO", &["CF1", "WF1", "TF"]),
    ] {
        for &command in harmful.iter().chain([&harmless]) {
            desk.write("script", format!("raw {command}\n"));
            let mut step = desk.command(&format!(
                "step --profile wks70003 --station sim --sim-meter {meter} -vv"
            ));
            let ran = Ran::from(
                step.stdin(std::fs::File::open(desk.path("script")).unwrap())
                    .output()
                    .unwrap(),
            );
            assert_eq!(
                ran.stderr
                    .contains(&format!("Raw(\"{command}\")}}: > {command}")),
                command == harmless,
                "{command}"
            );
        }
    }
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_station_says_what_state_and_accuracy_it_means_and_its_data_follow_a_profile_s_heirs() {
    let served = Served::new("atm0500m27k", "--sim-no-camera --sim-meter ca410");
    let desk = &served.desk;
    desk.write("heir.toml", format!("extends = 'atm0500m27k'\n{BRIEF}"));
    let station = |keys: &str| {
        desk.write(
            "s.toml",
            desk.read("bench.toml")
                .replace("[meter]", &format!("[meter]\n{keys}")),
        )
    };
    let run = || desk.run("run --json --profile heir.toml --station s.toml --serial A1");
    station("channel = 1\naccuracy = { percent = 0.5 }");
    let ran = run().exits(0);
    assert_near(ran.value("luminance"), 1.4 * 1100.0, 80.0);
    assert_near(
        ran.json()["uncertainties"]["luminance"].as_f64().unwrap(),
        ran.value("luminance") / 100.0 / 3_f64.sqrt(),
        1e-9,
    );
    station("corrections.ATM0500M27K = [[0.8, 0, 0], [0, 0.8, 0], [0, 0, 0.8]]");
    run().exits(1);
    desk.run("replay --wire out").exits(0);
    station("nd_filter = 10");
    run().exits(2).says("has no such setting");
    let trust = "[golden.Atm0500m27k]\nserial = 'G'\nevery_h = 8\nexpect.luminance = [1000, 1200]\n[calibration_due]\nmeter = 2026-01-01";
    desk.write("s.toml", desk.read("bench.toml") + trust);
    let warnings = run().exits(0).json()["warnings"].to_string();
    assert!(
        warnings.contains("calibration of meter") && warnings.contains("golden sample G"),
        "{warnings}"
    );
}

#[test]
fn a_ca310_s_own_usb_port_is_refused() {
    let desk = Desk::new();
    let station = std::fs::read_to_string(project("fixtures/format-1/station.toml")).unwrap();
    desk.write(
        "s.toml",
        station + "\n[probes.1]\ndriver = 'ca310'\nport = 'usb:0686:1002'\n",
    );
    desk.run("check --station s.toml").exits(2).says("RS-232C");
}
