//! A small module, and a simulated bench to test it on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nitpick_sim::{Options, Setup, Sim};
use nitpick_spec::document::Layer;
use nitpick_spec::{Datasheet, Run};
use nitpick_station::config::StationFile;
use nitpick_station::{Bench, Context};

pub const PLAN: &str = "line";

/// It has keys that a `Profile` cannot hold: a cut-out, a pattern, a computed value and a newer measurement.
pub const PROFILE: &str = r#"
format = 1
name = "small"
video = { interface = "RGB", frame_hz = 60 }
rails.VDD = { volts = 3.3, min_v = 3.0, max_v = 3.6, typical_ma = 120, trip_ma = 400 }
method.chequerboard-contrast.squares = [2, 2]
patterns.board = { colour = "white", background = "black", squares = [3, 3] }
values.doubled.formula = "2 * Y(white)"

[panel]
technology = "lcd"
diagonal_in = 2.48
columns = 200
rows = 120
width_mm = 54
height_mm = 32.4
cutouts = [{ x_mm = 20, y_mm = 3, diameter_mm = 2 }]

[power]
on = [{ switch = "VDD" }, { switch = "video", after_ms = 10 }]
off = [{ switch = "video" }, { switch = "VDD", after_ms = 10 }]

[limits]
luminance = { min = 400, typical = 500 }
chequerboard-contrast = { min = 100 }
doubled = { min = 800 }

[plans.line]
warm_up = "fixed"
warm_up_s = 3
measure = ["luminance", "chequerboard-contrast", "doubled"]
"#;

pub fn sheet_of(text: &str) -> Datasheet {
    Datasheet::from_layer(Layer::parse("small.toml", text).unwrap(), PathBuf::new()).unwrap()
}

pub fn sheet() -> Datasheet {
    sheet_of(PROFILE)
}

pub fn station(text: &str) -> StationFile {
    StationFile::from_layer(Layer::parse("station.toml", text).unwrap()).unwrap()
}

pub fn bench(setup: &Setup) -> (Sim, Bench) {
    let sheet = sheet();
    let options = Options {
        no_camera: true,
        ..Options::default()
    };
    let sim = Sim::set_up(&sheet.profile, options, setup);
    let rack = station(&sim.station()).rack();
    let bench = Bench::wire(rack, sheet, Arc::new(sim.clone()));
    (sim, bench)
}

pub fn context(folder: &Path) -> Context {
    Context::new(folder.join("out"), folder.join("state"))
}

pub fn run(serial: &str) -> Run {
    Run {
        serial: serial.to_owned(),
        lot: Some("L1".to_owned()),
        operator: Some("OP-7".to_owned()),
        plan: Some(PLAN.to_owned()),
        ..Run::default()
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}
