//! Every command sees the whole profile, and every export the whole result.

use nitpick_vision::Frame;
use serde_json::Value;

use crate::clauses::small;
use crate::support::*;

/// A module of 108 by 64.8 mm at 5 pixels a millimetre, turned by 1.5°. It has corners of 8 mm, a notch and a hole.
fn notched_photograph(speck_mm: Option<[f64; 2]>) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let (sin, cos) = 1.5_f64.to_radians().sin_cos();
    let level = |at: usize| {
        let (right, down) = ((at % 640) as f64 - 320.0, (at / 640) as f64 - 210.0);
        let x = 54.0 + (right * cos + down * sin) / 5.0;
        let y = 32.4 + (down * cos - right * sin) / 5.0;
        let from = |[across, down]: [f64; 2]| (x - across).hypot(y - down);
        let is_outside = from([x.clamp(8.0, 100.0), y.clamp(8.0, 56.8)]) > 8.0;
        let is_cut = (x - 36.0).abs() < 10.0 && y < 6.0 || from([80.0, 20.0]) < 2.5;
        if is_outside || is_cut {
            500
        } else if speck_mm.is_some_and(|speck| from(speck) < 0.9) {
            9000
        } else {
            30_000 + rng.u16(..600)
        }
    };
    Frame {
        width: 640,
        height: 420,
        counts: (0..640 * 420).map(level).collect(),
    }
    .png()
}

#[test]
fn a_declared_cut_out_in_a_photograph_is_no_defect() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "extends = 'atm0500m27k'
panel.corner_radius_mm = 8
panel.cutouts = [{ x_mm = 36, y_mm = 3, size_mm = [20, 6] }, { x_mm = 80, y_mm = 20, diameter_mm = 5 }]",
    );
    let inspect = |profile: &str| {
        desk.run(&format!(
            "inspect --json --profile {profile} a.png --pattern white"
        ))
    };
    desk.write("a.png", notched_photograph(None));
    inspect("atm0500m27k").exits(1);
    let clean = inspect("p.toml").exits(0).json();
    assert_eq!(clean["defects"], serde_json::json!([]));

    desk.write("a.png", notched_photograph(Some([72.0, 20.0])));
    let defects = inspect("p.toml").exits(1).json()["defects"].take();
    assert_eq!(defects.as_array().unwrap().len(), 1, "{defects}");
    assert_near(defects[0]["x_mm"].as_f64().unwrap(), 72.0, 0.5);
    assert_near(defects[0]["y_mm"].as_f64().unwrap(), 20.0, 0.5);
}

#[test]
fn step_mode_takes_the_panel_s_depth_its_patterns_and_its_cut_outs() {
    let desk = small(
        "panel.bits = 6
panel.cutouts = [{ x_mm = 22, y_mm = 3, diameter_mm = 4 }]
patterns.board = { colour = 'white', background = 'black', squares = [2, 2] }
values.lit = { formula = 'Y(board, 1)' }
values.dark = { formula = 'Y(board, 3)' }
limits.luminance.min = 100",
    );
    let step = |script: &str| {
        desk.write("script", script.replace("; ", "\n"));
        desk.run("step script --json --profile p.toml --station sim")
    };
    // Level 63 of 6 bits is white.
    let ran = step(
        "power on; pattern gray63; move center; measure; pattern board; move 1; measure; move 3; measure; status",
    )
    .exits(0)
    .says("POWERED, squares-2x2-white-black");
    let white = ran.value("luminance");
    assert_near(ran.value("lit"), white, 0.25 * white);
    assert_near(ran.value("dark"), 0.0, 0.02 * white);
    step("pattern gray64").exits(2).says("level 63");
    step("move 22 3").exits(2).says("cut-out");
}

#[test]
fn the_log_and_every_export_hold_the_slot_the_takt_and_the_uncertainty() {
    let desk = small("limits.luminance.min = 100\ndecision.uncertainty.luminance = 7.5");
    let (ran, printed) = desk.line("--profile p.toml --station sim --sim-slots 2", "A");
    ran.exits(0);
    let takt = printed[0]["takt_s"].as_f64().unwrap();
    // The plan warms up for 3 s.
    assert!(takt > 3.0);
    let holds_them = |result: &Value| {
        assert_eq!(result["slot"], 1);
        assert_eq!(result["takt_s"], takt);
        assert_eq!(result["uncertainties"]["luminance"], 7.5);
    };
    let log = std::fs::read_to_string(&desk.logs()[0]).unwrap();
    let line = |text: Option<&str>| serde_json::from_str::<Value>(text.unwrap()).unwrap();
    holds_them(&line(log.lines().last())["result"]);

    desk.run("export --format openhtf --to htf").exits(0);
    let id = line(log.lines().next())["header"]["id"].take();
    let exported = desk.read(&format!("htf/{}.json", id.as_str().unwrap()));
    holds_them(&line(Some(&exported))["metadata"]["nitpick"]);

    desk.run("export --format csv --to a.csv").exits(0);
    desk.run("export --format junit --to a.xml").exits(0);
    let csv = desk.read("a.csv");
    let rows = Vec::from_iter(csv.lines().map(|row| Vec::from_iter(row.split(','))));
    for (name, value) in [
        ("slot", 1.0),
        ("takt (s)", takt),
        ("luminance uncertainty (cd/m²)", 7.5),
    ] {
        let column = rows[0].iter().position(|&heading| heading == name);
        assert_eq!(rows[1][column.unwrap()], value.to_string());
        let property = format!(r#"<property name="{name}" value="{value}">"#);
        assert!(desk.read("a.xml").contains(&property), "{property}");
    }
}
