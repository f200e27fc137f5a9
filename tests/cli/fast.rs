//! The plan that reads its points by camera.

use serde_json::Value;

use crate::support::{Desk, assert_near};

const PROFILES: [&str; 5] = [
    "atm0500m27k",
    "leadtek-7in-mipi",
    "ltk104xgnct17",
    "pv13904py24g",
    "wks70003",
];
/// The first of them with a twentieth of its pixels, which are most of a test's time.
const SMALL: &str = "extends = 'atm0500m27k'\npanel = { columns = 200, rows = 120, width_mm = 54, height_mm = 32.4, diagonal_in = 2.48 }\n";

fn judged(record: &Value, verdicts: &[&str]) -> Vec<String> {
    let checks = record["checks"].as_array().unwrap().iter();
    checks
        .filter(|check| verdicts.iter().any(|verdict| check["verdict"] == *verdict))
        .map(|check| check["id"].to_string())
        .collect()
}

#[test]
fn it_judges_every_check_of_the_line_plan_and_agrees_with_the_moved_meter() {
    for profile in PROFILES {
        let desk = Desk::new();
        let [line, fast] = ["line", "fast"].map(|plan| {
            desk.unit(profile, &format!("--plan {plan} --sim-meter ca410"))
                .exits(0)
        });
        assert_eq!(
            judged(&fast.json(), &["pass"]),
            judged(&line.json(), &["pass"]),
            "{profile}"
        );
        assert_near(fast.value("uniformity"), line.value("uniformity"), 1.0);
        assert_near(fast.value("luminance") / line.value("luminance"), 1.0, 0.01);
        assert_eq!(
            fast.json()["sources"]["uniformity"],
            "camera, scaled by the meter"
        );
        assert_eq!(fast.json()["sources"]["white-x"], "meter");
        desk.run("replay out --wire").exits(0);
    }
}

#[test]
fn it_fails_what_the_line_plan_fails() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    for fault in [
        "dim",
        "uneven",
        "tinted",
        "leaky-black",
        "slow",
        "short",
        "hungry",
        "no-display",
        "bright-dots",
        "dark-dots",
        "particles",
        "mura",
        "light-leak",
        "dead-line",
        "open-led",
    ] {
        let [line, fast] = ["line", "fast"].map(|plan| {
            desk.unit("p.toml", &format!("--plan {plan} --sim-fault {fault}"))
                .json()
        });
        assert_eq!(
            fast["verdict"], line["verdict"],
            "{fault}: {}",
            fast["reason"]
        );
        if !["no-display", "open-led"].contains(&fault) {
            assert_eq!(
                judged(&fast, &["fail"]),
                judged(&line, &["fail"]),
                "{fault}"
            );
        }
    }
}

#[test]
fn a_unit_takes_six_seconds_of_the_bench_s_clock() {
    let (_, records) = Desk::new().line(
        "--profile atm0500m27k --station sim --plan fast --sim-meter ca410",
        "A B",
    );
    assert!(
        records[1]["takt_s"].as_f64().unwrap() < 6.05,
        "{}",
        records[1]["takt_s"]
    );
}

#[test]
fn a_doomed_unit_ends_early_and_never_passes_under_looser_limits() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    desk.write(
        "loose.toml",
        "extends = 'p.toml'\nlimits.luminance = { min = 100, typical = 600 }",
    );
    for plan in ["line", "fast"] {
        let whole = Desk::new();
        whole.write("p.toml", SMALL);
        let whole = whole
            .unit("p.toml", &format!("--plan {plan} --sim-fault dim"))
            .json();
        let cut = desk
            .unit(
                "p.toml",
                &format!("--plan {plan} --sim-fault dim --stop-at-first-failure"),
            )
            .exits(1)
            .json();
        assert!(cut["takt_s"].as_f64() < whole["takt_s"].as_f64());
        assert!(
            cut["skipped"]
                .as_array()
                .unwrap()
                .contains(&"defects".into())
        );
        assert!(
            cut["not_covered"]
                .as_array()
                .unwrap()
                .contains(&"uniformity".into())
        );
    }
    desk.run("replay out").exits(0);
    desk.run("replay out --profile loose.toml")
        .exits(1)
        .says("incomplete");
    assert!(
        desk.unit("p.toml", "--plan fast --stop-at-first-failure")
            .exits(0)
            .json()["skipped"]
            .is_null()
    );
}

#[test]
fn a_near_camera_gives_no_verdict_until_a_golden_unit_has_been_read_and_none_once_that_is_stale() {
    let desk = Desk::new();
    desk.write("p.toml", format!("{SMALL}method.contrast = 'mean'"));
    let near = "--plan fast --sim-distance 90 --sim-fault uneven";
    let unread = desk
        .unit("p.toml", near)
        .exits(3)
        .says("calibrate photometry")
        .json();
    assert_eq!(unread["power_sequence"], Value::Array(Vec::new()));
    desk.run("calibrate photometry --profile p.toml --station sim --sim-distance 90")
        .exits(0)
        .says("point 9");
    let (imaged, moved) = (
        desk.unit("p.toml", near).exits(1),
        desk.unit("p.toml", "--sim-fault uneven"),
    );
    assert_near(imaged.value("uniformity"), moved.value("uniformity"), 1.0);
    assert_near(
        imaged.value("contrast") / moved.value("contrast"),
        1.0,
        0.01,
    );

    desk.unit("p.toml", "--plan fast --sim-distance 95")
        .exits(3)
        .says("distance_mm");
    let mut file: Value = serde_json::from_str(&desk.read("photometry.json")).unwrap();
    file["profiles"]["p"]["made"] = "2026-01-02T00:00:00Z".into();
    desk.write("photometry.json", file.to_string());
    desk.unit("p.toml", near).exits(3).says("days old");
}

#[test]
fn a_leak_fails_black_mura_and_a_tilt_fails_area_uniformity() {
    let desk = Desk::new();
    let limits = "limits.area-uniformity.min = 75\nlimits.black-mura.min = 50\nlimits.black-mura-gradient.max = 0.02
        plans.maps = { warm_up = 'stable', measure = ['defects', 'area-uniformity', 'black-mura'] }\n";
    desk.write("p.toml", format!("{SMALL}{limits}"));
    desk.unit("p.toml", "--plan maps").exits(2).says("box_mm");
    let keys = "method.area-uniformity = { box_mm = 3, margin_mm = 2 }
        method.black-mura = { box_mm = 3, margin_mm = 2, gradient_of = 'white', gradient_per = 'mm' }";
    desk.write("p.toml", format!("{SMALL}{limits}{keys}"));
    // The simulated dome, at the corner box: u = 23.5 / 27 and v = -12.7 / 16.2.
    let (u, v): (f64, f64) = (0.870, -0.784);
    assert_near(
        desk.unit("p.toml", "--plan maps")
            .exits(0)
            .value("area-uniformity"),
        100.0 * (1.0 - 0.05 * u * u - 0.04 * v * v + 0.01 * v),
        0.5,
    );
    assert!(
        desk.unit("p.toml", "--plan maps --sim-fault uneven")
            .failures()
            .contains("area-uniformity")
    );
    assert!(
        desk.unit("p.toml", "--plan maps --sim-fault light-leak")
            .failures()
            .contains("black-mura black-mura-gradient")
    );
}

#[test]
fn a_slow_golden_unit_teaches_the_same_glow_as_a_quick_one() {
    let desk = Desk::new();
    desk.write("p.toml", "extends = 'atm0500m27k'\npanel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }");
    let glows = |more: &str| {
        let ran = desk.run(&format!("calibrate photometry --json --profile p.toml --station sim --serial GOLD --sim-distance 200 {more}"));
        let points = ran.exits(0).json()["correction"]["points"].take();
        Vec::from_iter(
            points
                .as_array()
                .unwrap()
                .iter()
                .map(|point| point["glow"].as_f64().unwrap()),
        )
    };
    for (slow, quick) in glows("--sim-fault slow").into_iter().zip(glows("")) {
        assert_near(slow, quick, 3e-5);
    }
}

#[test]
fn colour_uniformity_costs_no_travel_and_agrees_with_the_moved_meter() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        format!("{SMALL}limits.colour-uniformity = {{ max = 0.003 }}"),
    );
    for (fault, code) in [("", 0), ("--sim-fault colour-shading", 1)] {
        let [line, fast] = ["line", "fast"].map(|plan| {
            desk.unit(
                "p.toml",
                &format!("--plan {plan} --sim-meter ca410 {fault}"),
            )
            .exits(code)
        });
        let id = "colour-uniformity";
        assert_near(fast.value(id), line.value(id), 0.001);
        assert_eq!(fast.json()["sources"][id], "camera, scaled by the meter");
        assert!(
            fast.check(id)["detail"]
                .as_str()
                .unwrap()
                .contains("wavelength")
        );
        assert!(!fast.stderr.contains("at point"), "{}", fast.stderr);
        let log = desk.path(fast.json()["log"].as_str().unwrap());
        let report = std::fs::read_to_string(log.with_file_name("report.html")).unwrap();
        assert!(report.contains("Colour of white"));
    }
    desk.run("replay out --wire").exits(0);
}

#[test]
fn a_further_grey_shows_mura_that_mid_grey_hides() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    desk.write("low.toml", format!("{SMALL}method.defects.greys = [32]"));
    for plan in ["line", "fast"] {
        let faulty = format!("--plan {plan} --sim-fault low-grey-mura");
        desk.unit("p.toml", &faulty).exits(0);
        assert_eq!(desk.unit("low.toml", &faulty).exits(1).failures(), "mura");
        desk.unit("low.toml", &format!("--plan {plan}")).exits(0);
    }
    desk.run("replay out").exits(0);
}

#[test]
fn a_golden_unit_that_fails_by_the_meter_is_refused() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        format!("{SMALL}limits.colour-uniformity = {{ max = 0.003 }}"),
    );
    desk.run("calibrate photometry --profile p.toml --station sim --sim-distance 150 --sim-fault colour-shading")
        .exits(3)
        .says("it fails colour-uniformity");
    assert!(!desk.path("photometry.json").exists());
}
