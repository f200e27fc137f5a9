//! The whole incoming inspection.

use crate::support::*;

fn full(desk: &Desk, profile: &str, more: &str) -> Ran {
    desk.unit(profile, &format!("--plan full --sim-no-camera {more}"))
}

#[test]
fn each_clause_has_a_fault_that_fails_it_and_no_other() {
    let angles = "viewing-angle-left viewing-angle-right viewing-angle-up viewing-angle-down";
    let expected = [
        ("pv13904py24g", "crushed-shadows", "gamma"),
        ("pv13904py24g", "flicker", "flicker"),
        ("pv13904py24g", "crosstalk", "crosstalk"),
        ("pv13904py24g", "hungry", "power-normal power-idle"),
        ("wks70003", "vcom-offset", "vcom-best"),
        ("leadtek-7in-mipi", "afterimage", "afterimage"),
        ("ltk104xgnct17", "murky", "transmittance"),
        ("atm0500m27k", "narrow-view", angles),
        ("atm0500m27k", "narrow-view --sim-stage operator", angles),
        ("wks70003", "cracked", "glass"),
    ];
    let desk = Desk::new();
    for (profile, fault, failures) in expected {
        assert_eq!(
            full(&desk, profile, &format!("--sim-fault {fault}"))
                .exits(1)
                .failures(),
            failures,
            "{fault}"
        );
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn a_good_module_gives_its_datasheet_s_typical_values_or_bounds() {
    let desk = Desk::new();
    let (round, large) = (
        full(&desk, "pv13904py24g", "").exits(0),
        full(&desk, "ltk104xgnct17", "").exits(0),
    );
    assert_near(round.value("gamma"), 2.2, 0.01);
    assert_near(round.value("viewing-angle-up"), 85.0, 0.3);
    assert_near(large.value("transmittance"), 5.64, 0.05);
    assert_near(
        large.value("flicker-fma") / large.value("flicker-fma-meter"),
        1.0,
        0.3,
    );
    assert_eq!(large.check("viewing-angle-left")["bound"], "at-least");
    let standby = round.check("power-deep-standby");
    assert!(
        standby["bound"] == "at-most"
            && standby["verdict"] != "pass"
            && round.json()["not_covered"]
                .as_array()
                .unwrap()
                .contains(&standby["id"])
    );
}

#[test]
fn vcom_is_tuned_in_four_readings_by_scope_or_by_meter() {
    for meter in ["bm7", "ca310", "ca410"] {
        let desk = Desk::new();
        // A tenth of a volt off would give 5 %.
        assert!(
            full(&desk, "wks70003", &format!("--sim-meter {meter}"))
                .exits(0)
                .value("vcom-flicker")
                < 1.5
        );
        assert_eq!(
            std::fs::read_to_string(&desk.logs()[0])
                .unwrap()
                .matches("\"seen\":{\"vcom\"")
                .count(),
            4
        );
    }
}

#[test]
fn answers_come_from_a_file_and_an_unanswered_item_never_passes() {
    let desk = Desk::new();
    let answers = "Item;Answer\nglass-bubbles;OK\nbezel;pass\nlabel;yes\nscrews;合格\nconnector;pass\nfpc;pass\n";
    let run = |last: &str| {
        desk.write("answers.csv", format!("{answers}{last}"));
        full(&desk, "atm0500m27k", "--answers answers.csv")
    };
    run("pass;dimensions").exits(0);
    run("dimensions;pass").exits(0);
    assert_eq!(
        run("dimensions;NG").exits(1).check("dimensions")["class"],
        "major"
    );
    assert_eq!(
        run("").exits(3).check("dimensions")["verdict"],
        "incomplete"
    );
    run("dimension;pass")
        .exits(2)
        .says("answers.csv:8")
        .says("did you mean `dimensions`?");
    desk.write("answers.csv", "Item;Answer\n");
    full(&desk, "atm0500m27k", "--answers answers.csv")
        .exits(2)
        .says("answers no item");
}

#[test]
fn records_from_before_and_after_a_stress_test_are_compared() {
    let desk = Desk::new();
    let log = |faults: &str| {
        desk.unit("wks70003", &format!("--sim-supply e36312a {faults}"))
            .json()["log"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let (before, same, worn) = (
        log("--sim-fault particles"),
        log("--sim-fault particles"),
        log("--sim-fault particles --sim-fault dim --sim-fault dead-line --sim-fault hungry"),
    );
    assert_eq!(
        desk.run(&format!("compare --json {before} {same}"))
            .exits(0)
            .value("new-defects"),
        0.0
    );
    let ran = desk
        .run(&format!("compare --json {before} {worn}"))
        .exits(1);
    assert_eq!(
        (ran.failures().as_str(), ran.value("new-defects")),
        ("new-function-defects", 1.0)
    );
    assert_near(ran.value("luminance-loss"), 40.0, 0.3);
    // 10 mA and 12.5 mA, from a supply that reads to 3 mA.
    assert_near(ran.value("current-ratio"), 1.25, 0.4);
    desk.write(
        "strict.toml",
        "extends = 'wks70003'\nreliability.current-ratio.below = 1.05",
    );
    assert!(
        desk.run(&format!(
            "compare --json {before} {worn} --profile strict.toml"
        ))
        .failures()
        .contains("current-ratio")
    );
    desk.run(&format!("compare {worn} {before}")).exits(2);
}

#[test]
fn check_says_what_covers_each_clause() {
    let listed = Desk::new()
        .run("check --json --profile ltk104xgnct17")
        .exits(0)
        .json();
    let coverage = |id: &str| {
        listed["clauses"]
            .as_array()
            .unwrap()
            .iter()
            .find(|clause| clause["id"] == id)
            .unwrap()["coverage"]
            .clone()
    };
    assert_eq!(
        ["transmittance", "touch", "led-life"].map(coverage),
        ["measured", "operator-checked", "not-covered"]
    );
}

/// The shifts are worked out by hand from u' = 4x / (3 - 2x + 12y) and v' = 9y / (3 - 2x + 12y).
#[test]
fn grey_tracking_is_the_largest_shift_from_white_over_the_profile_s_levels() {
    let desk = Desk::new();
    desk.write("ramp.csv", "pattern,point,luminance,x,y\nwhite,5,1100,0.3085,0.3270\ngray128,5,240,0.2990,0.3137\ngray64,5,53,0.2902,0.3004\ngray32,5,12,0.2820,0.2871\n");
    let profile = |levels: &str| {
        desk.write("p.toml", format!("extends = 'atm0500m27k'\nmethod.grey-tracking.levels = [{levels}]\nlimits.grey-tracking.max = 0.01\nplans.line.measure = ['grey-tracking']"))
    };
    for (levels, shift, code) in [
        ("128", 0.00894, 0),
        ("64, 128", 0.01810, 1),
        ("32, 64, 128", 0.02755, 1),
    ] {
        profile(levels);
        assert_near(
            desk.run("judge --json --profile p.toml ramp.csv")
                .exits(code)
                .value("grey-tracking"),
            shift,
            2e-5,
        );
    }
    desk.unit("p.toml", "").exits(0);
    assert_eq!(
        desk.unit("p.toml", "--sim-fault blue-shadows")
            .exits(1)
            .failures(),
        "grey-tracking"
    );
    desk.run("replay --wire out").exits(0);
    profile("255");
    desk.run("check --profile p.toml").exits(2).says("p.toml:2");

    // A profile from before it may have given its name to something else.
    desk.write("old.toml", "extends = 'atm0500m27k'\nchecklist.grey-tracking = { text = 'Greys are neutral', class = 'minor' }");
    desk.run("check --profile old.toml").exits(0);
}
