//! Other datasheets' clauses, and the slips that are made in copying them.

use crate::support::*;

/// A desk with `p.toml`, which lays these keys over a small module.
pub fn small(keys: &str) -> Desk {
    let desk = Desk::new();
    std::fs::copy(project("fixtures/small.toml"), desk.path("small.toml")).unwrap();
    desk.write(
        "p.toml",
        format!("format = 1\nextends = \"small.toml\"\n{keys}"),
    );
    desk
}

fn whites(luminances: &[f64]) -> String {
    let rows = (1..)
        .zip(luminances)
        .map(|(point, luminance)| format!("white,{point},{luminance}\n"));
    rows.fold("pattern,point,luminance\n".to_owned(), |text, row| {
        text + &row
    })
}

fn judged(keys: &str, readings: &str) -> Ran {
    let desk = small(keys);
    desk.write("r.csv", readings);
    desk.run("judge --json --profile p.toml r.csv")
}

const NINE: [f64; 9] = [
    330.0, 210.0, 300.0, 305.0, 310.0, 315.0, 320.0, 318.0, 316.0,
];

#[test]
fn a_slip_is_refused_with_its_cure_and_check_still_prints_the_profile() {
    let spots =
        |sizes: &str| format!("defects.spots = {{ of = [\"dark-spot\"], sizes = [{sizes}] }}");
    for (keys, cure) in [
        ("limits.uniformity = { min = 0.75 }", "write 75"),
        (
            "limits.coverage-srgb = { above = 0.99, max = 1 }",
            "write 100",
        ),
        ("limits.uniformity = { max = 1.25 }", "write `min`"),
        ("limits.response-time = { min = 25 }", "write `max`"),
        ("limits.viewing-angle-up = { below = 80 }", "write `min`"),
        ("limits.white-x = { min = 280, max = 340 }", "write 0.28"),
        ("limits.colour-uniformity = { max = 4 }", "such as 0.02"),
        ("limits.crosstalk = { max = 4 }", "crosstalk-percent"),
        ("limits.crosstalk = { below = 0.04 }", "crosstalk-percent"),
        ("limits.flicker-vesa = { max = 10 }", "flicker-fma"),
        (
            "method.points = [[0.5, 0.5], [0.2, 0.2], [\"1/2\", \"120 px\"]]",
            "points 1 and 3 are the same",
        ),
        (
            "panel = { width_mm = 7.008, height_mm = 5.256 }",
            "in millimetres",
        ),
        (
            "panel.subpixels = \"monochrome\"\nlimits.gamut.min = 50",
            "no primaries",
        ),
        (
            "defects.mura = { of = [\"mura\"], max = 0, visible_through_percent = 0.05 }",
            "percent = 5",
        ),
        (
            &spots("{ when = \"D <= 0.4\", max = 2 }, { when = \"D > 0.4\" }"),
            "add `max = 0`",
        ),
        (
            &spots("{ when = \"L <= 200\" }, { when = \"L > 200\", max = 0 }"),
            "in millimetres",
        ),
    ] {
        let desk = small(keys);
        desk.run("check --profile p.toml")
            .exits(2)
            .says(cure)
            .says("absolute max");
        desk.unit("p.toml", "").exits(2).says(cure).says("p.toml:");
        judged(keys, &whites(&NINE)).exits(2).says(cure);
    }
}

#[test]
fn a_stated_unit_is_converted_and_never_doubted() {
    let ran = judged("[limits]\nuniformity = { min = 0.6, unit = \"ratio\" }\nluminance = { min = 90, unit = \"fL\" }", &whites(&NINE)).exits(0);
    assert_eq!(ran.check("uniformity")["min"], 60.0);
    assert_near(
        ran.check("luminance")["min"].as_f64().unwrap(),
        90.0 * 3.4263,
        0.01,
    );
    judged(
        "limits.uniformity = { min = 0.75, unit = \"%\" }",
        &whites(&NINE),
    )
    .exits(0);
    judged(
        "limits.flicker = { max = 10, unit = \"%\" }",
        &whites(&NINE),
    )
    .exits(2)
    .says("flicker-fma");

    let desk = Desk::new();
    desk.write(
        "buyer.toml",
        "format = 1\nextends = \"atm0500m27k\"\nlimits.luminance = { min = 300, unit = \"fL\" }",
    );
    desk.run("check --profile buyer.toml")
        .exits(0)
        .says("≥ 1027.9 cd/m², typ. 1100");
}

#[test]
fn an_offered_name_says_what_it_means() {
    small("limits.white-variation.max = 1.25")
        .run("check --profile p.toml")
        .exits(2)
        .says("CIE 1976 v' of white")
        .says("[values]");
}

#[test]
fn five_points_are_found_by_where_they_are() {
    let keys = "limits.uniformity-5.min = 80\nmethod.points = [[0.5, 0.5], [0.1, 0.1], [0.9, 0.1], [0.1, 0.9], [0.9, 0.9], [0.5, 0.1], [0.1, 0.5], [0.9, 0.5], [0.5, 0.9]]";
    assert_near(
        judged(keys, &whites(&NINE)).exits(1).value("uniformity-5"),
        100.0 * 210.0 / 330.0,
        1e-9,
    );
    judged("limits.uniformity-5.min = 80", &whites(&NINE)).exits(0);
}

#[test]
fn levels_follow_the_panel_s_depth_and_nothing_judged_is_no_pass() {
    let (limit, readings) = (
        "limits.contrast.min = 350\n",
        "pattern,luminance\ngray63,95\ngray0,0.5",
    );
    judged(limit, readings).exits(3);
    assert_eq!(
        judged(&format!("{limit}panel.bits = 6"), readings)
            .exits(1)
            .value("contrast"),
        190.0
    );
}

#[test]
fn computed_values_give_their_closed_forms() {
    let readings = whites(&NINE) + "black,5,0\ngray128,5,60\nboxed,5,63\nstandard,,1000\n";
    let mean = NINE.iter().sum::<f64>() / 9.0;
    for (formula, value) in [
        ("max(Y(white, all)) / min(Y(white, all))", 330.0 / 210.0),
        (
            "(max(Y(white, all)) - min(Y(white, all))) / mean(Y(white, all))",
            120.0 / mean,
        ),
        ("mean(Y(white, top))", 280.0),
        ("min(neighbours(white, all))", 210.0 / 310.0),
        ("100 * abs(Y(boxed) - Y(gray128)) / Y(white)", 300.0 / 310.0),
        ("100 * Y(white) / entered(standard) + 0 * Y(boxed)", 31.0),
        ("check(luminance) / Y(black, 5)", 31_000.0),
    ] {
        let keys = format!(
            "points.top = [1, 2, [\"5/6\", \"8.76 mm\"]]\npatterns.boxed = {{ colour = \"gray128\", background = \"white\", size = [0.3, \"10 mm\"] }}\n\
             values.own.formula = \"{formula}\"\nvalues.other.formula = \"entered(standard)\"\nlimits.own.min = 0.1"
        );
        assert_near(judged(&keys, &readings).exits(0).value("own"), value, 1e-9);
    }
    for (formula, why) in [
        ("Y(white, all)", "min, max or mean"),
        ("Y(whte)", "did you mean `white`"),
        ("1 +", "needs a number"),
        ("Y(white, 10)", "use 1 to 9"),
    ] {
        judged(&format!("values.own.formula = \"{formula}\""), &readings)
            .exits(2)
            .says(why)
            .says("p.toml:3");
    }
}

#[test]
fn a_plan_measures_the_values_that_it_lists_and_their_log_replays() {
    let desk = small(
        r#"modes.normal.pattern = "white"
points.beside = [["-8 mm", 0.5]]
patterns.hole = { colour = "black", background = "gray128", size = [0.4, 0.4] }
values.across.formula = "check(viewing-angle-left) + check(viewing-angle-right)"
values.draw = { formula = "mA(VDD, normal)", unit = "mA" }
values.shade = { formula = "100 * abs(Y(hole, beside) / Y(gray128, beside) - 1)", unit = "%" }
limits = { across.min = 140, draw.max = 150, shade.max = 2 }
plans.line.measure = ["draw", "shade"]
plans.full = { warm_up = "stable", measure = ["across"] }"#,
    );
    let ran = desk.unit("p.toml", "").exits(0);
    // A DP832 reads currents to 0.15 % and 5 mA.
    assert_near(ran.value("draw"), 120.0, 5.2);
    assert!(
        ran.json()["not_covered"]
            .as_array()
            .unwrap()
            .contains(&"across".into())
    );
    assert_eq!(
        desk.unit("p.toml", "--sim-fault crosstalk")
            .exits(1)
            .failures(),
        "shade"
    );
    assert_eq!(
        desk.unit("p.toml", "--plan full --sim-fault narrow-view")
            .exits(1)
            .failures(),
        "across"
    );
    desk.run("replay --wire out").exits(0);
}

#[test]
fn each_newer_measurement_has_a_fault_that_fails_it() {
    let desk = small(
        r#"patterns.board = { colour = "white", background = "black", squares = [2, 2] }
points.pair = [[0.25, 0.25], [0.75, 0.25]]
method.afterimage = { held = "board", points = "pair" }
method.grey-to-grey.levels = [0, 64, 192, 255]
plans.line.measure = ["grey-to-grey", "chequerboard-contrast", "grey-tracking", "afterimage"]
[limits]
grey-to-grey-worst.max = 20
grey-to-grey-overshoot.max = 10
chequerboard-contrast.min = 300
grey-tracking-de.max = 1
afterimage.max = 2"#,
    );
    let ran = desk.unit("p.toml", "").exits(0);
    // The simulated module's edges add up to 25 ms, within 5 %.
    assert_near(ran.value("grey-to-grey"), 12.5, 0.9);
    assert_eq!(
        ran.json()["tables"]["grey-to-grey"]["rows"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    for (fault, check) in [
        ("slow-greys", "grey-to-grey-worst"),
        ("overdrive", "grey-to-grey-overshoot"),
        ("halo", "chequerboard-contrast"),
        ("blue-shadows", "grey-tracking-de"),
        ("afterimage", "afterimage"),
    ] {
        assert_eq!(
            desk.unit("p.toml", &format!("--sim-fault {fault}"))
                .exits(1)
                .failures(),
            check
        );
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn a_small_panel_is_measured_and_a_point_in_a_notch_is_refused() {
    small("panel = { columns = 128, rows = 32 }\nlimits.luminance.min = 100")
        .unit("p.toml", "")
        .exits(0);
    let notch = "panel.cutouts = [{ x_mm = 35, y_mm = 5, size_mm = [10, 10] }]";
    small(notch)
        .run("check --profile p.toml")
        .exits(2)
        .says("method.points.1: outside the active area");
}

#[test]
fn a_unit_holds_in_the_profiles_that_extend_its_own() {
    let desk = Desk::new();
    desk.write(
        "maker.toml",
        "extends = 'atm0500m27k'\nlimits.luminance = { min = 300, unit = 'fL' }",
    );
    desk.write(
        "buyer.toml",
        "extends = 'maker.toml'\nlimits.luminance.min = 340",
    );
    // 332 fL.
    desk.write("r.csv", "pattern,luminance\nwhite,1137.5\n");
    desk.run("judge r.csv --profile maker.toml").exits(0);
    let check = desk
        .run("judge --json r.csv --profile buyer.toml")
        .exits(1)
        .check("luminance");
    assert_near(check["min"].as_f64().unwrap(), 1164.93, 0.01);
    assert_eq!(check["typical"], 1100.0);
    desk.write(
        "buyer.toml",
        "extends = 'maker.toml'\nlimits.luminance = { min = 1000, unit = 'nit' }",
    );
    desk.run("judge r.csv --profile buyer.toml").exits(0);
}
