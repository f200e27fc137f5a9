//! Units on the simulated bench.

use crate::support::*;

#[test]
fn a_good_module_passes_both_plans_of_every_profile_and_its_log_replays() {
    let desk = Desk::new();
    for profile in PROFILES {
        for plan in ["line", "full"] {
            let record = desk
                .unit(profile, &format!("--plan {plan}"))
                .exits(0)
                .json();
            assert_eq!(
                (&record["verdict"], &record["simulated"]),
                (&"pass".into(), &true.into())
            );
            assert!(
                record["warnings"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|w| !w.as_str().unwrap().contains("power sequence")),
                "{record}"
            );
        }
    }
    assert_eq!(
        desk.run("replay --wire out")
            .exits(0)
            .stdout
            .matches("reproduced")
            .count(),
        10
    );
}

#[test]
fn each_fault_fails_the_check_it_should_and_no_other() {
    // By profile, in the order of PROFILES. A datasheet with no limit for a fault passes it.
    let expected = [
        ("dim", ["", "luminance", "", "luminance", ""]),
        (
            "uneven",
            ["uniformity", "uniformity", "uniformity", "uniformity", ""],
        ),
        (
            "tinted",
            [
                "",
                "white-x white-y",
                "white-x white-y",
                "white-x white-y",
                "",
            ],
        ),
        ("leaky-black", ["", "contrast", "contrast", "contrast", ""]),
        (
            "slow",
            [
                "",
                "response-time",
                "response-time",
                "response-time",
                "response-time",
            ],
        ),
        ("hungry", ["", "", "vdd-current", "", ""]),
        ("short", ["protection"; 5]),
    ];
    for (fault, failures) in expected {
        for (profile, failures) in PROFILES.into_iter().zip(failures) {
            let ran = Desk::new().unit(profile, &format!("--sim-no-camera --sim-fault {fault}"));
            assert_eq!(
                (ran.failures().as_str(), ran.code),
                (failures, i32::from(!failures.is_empty())),
                "{profile} {fault}"
            );
        }
    }
}

#[test]
fn every_driver_reads_the_same_module_alike() {
    let desk = Desk::new();
    let choices = [
        "meter ca310",
        "meter ca410",
        "meter cs2000",
        "supply rd60xx",
        "supply dps5005",
        "supply dp832",
        "supply e36312a",
        "patterns resolve",
        "patterns framebuffer",
        "patterns command",
        "stage operator",
        "stage fixed",
    ];
    let usual = desk.unit("wks70003", "").exits(0);
    for choice in choices {
        let ran = desk
            .unit("wks70003", &format!("--sim-{choice} --sim-no-camera"))
            .exits(0);
        for id in [
            "luminance",
            "uniformity",
            "contrast",
            "white-x",
            "response-time",
            "led-current",
        ] {
            assert_near(ran.value(id) / usual.value(id), 1.0, 0.025);
        }
        // The least exact of the supplies reads to 0.3 % and 30 mV.
        assert_near(ran.value("vgl-voltage"), -6.8, 0.051);
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn the_record_says_how_the_module_was_warmed_up() {
    let warm_up = |plan| {
        Desk::new()
            .unit("ltk104xgnct17", &format!("--sim-no-camera {plan}"))
            .json()["warm_up"]
            .clone()
    };
    assert_eq!(
        warm_up("--plan full"),
        serde_json::json!({"seconds": 2400.0, "ended_by": "datasheet-time"})
    );
    assert_eq!(warm_up("")["ended_by"], "stable-reading");
}

#[test]
fn an_oled_s_black_gives_a_bound_that_passes() {
    let contrast = Desk::new()
        .unit("pv13904py24g", "")
        .exits(0)
        .check("contrast");
    assert_eq!(
        (&contrast["bound"], &contrast["verdict"]),
        (&"at-least".into(), &"pass".into())
    );
}

#[test]
fn the_table_shows_values_limits_and_the_verdict() {
    let ran = Desk::new()
        .run("run --profile atm0500m27k --station sim --serial DEMO-1 --sim-fault dim")
        .exits(1);
    ran.says("≥ 1000")
        .says("FAIL  DEMO-1")
        .says("read white at point 9");
}
