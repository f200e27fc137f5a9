//! Real processes against `sim serve`, over pseudo-terminals and TCP, in real time.

use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::*;

/// `patient.toml`, in each served desk: the LTK104 without its longest delays, which a busy computer can overrun in
/// real time. They are tested on the virtual clock.
const PATIENT: &str = "extends = 'ltk104xgnct17'
power.on = [{ switch = 'VDD' }, { switch = 'video', after_ms = 10 }, { switch = 'LED_VCCS', after_ms = 200 }, { switch = 'LED_EN' }]
power.off = [{ switch = 'LED_EN' }, { switch = 'LED_VCCS' }, { switch = 'video', after_ms = 200 }, { switch = 'VDD', after_ms = 50 }]";

pub struct Served {
    pub desk: Desk,
    server: Child,
}

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !holds() {
        assert!(Instant::now() < deadline, "never {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

impl Served {
    pub fn new(profile: &str, more: &str) -> Self {
        let desk = Desk::new();
        desk.write("patient.toml", PATIENT);
        let server = desk
            .command(&format!(
                "sim serve --profile {profile} --write-station bench.toml --state state.json {more}"
            ))
            .spawn()
            .unwrap();
        until("served", || desk.path("bench.toml").exists());
        Self { desk, server }
    }

    pub fn state(&self) -> Value {
        serde_json::from_str(&self.desk.read("state.json")).unwrap()
    }

    #[track_caller]
    pub fn assert_safe(&self, power_downs: u32) {
        assert_eq!(
            self.state(),
            serde_json::json!({"powered": false, "violations": [], "on": [], "power_downs": power_downs})
        );
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.server.kill().unwrap();
        self.server.wait().unwrap();
    }
}

/// Mostly waiting, so side by side.
#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_unit_passes_over_real_ports_with_each_meter() {
    let benches = [
        ("atm0500m27k", "bm7", "command"),
        ("patient.toml", "ca310", "pgenerator"),
        ("wks70003", "ca410", "resolve"),
        ("pv13904py24g", "cs2000", "pgenerator"),
    ];
    std::thread::scope(|scope| {
        for (profile, meter, generator) in benches {
            scope.spawn(move || {
                let served = Served::new(
                    profile,
                    &format!("--sim-meter {meter} --sim-patterns {generator}"),
                );
                served
                    .desk
                    .run(&format!(
                        "run --profile {profile} --station bench.toml --serial A1"
                    ))
                    .exits(0);
                served.assert_safe(1);
                served.desk.run("replay --wire out").exits(0);
                let station = served.desk.read("bench.toml");
                let port = station
                    .split('"')
                    .find(|word| word.starts_with("/dev/"))
                    .unwrap();
                assert!(
                    served
                        .desk
                        .run(&format!("probe {meter} {port} --json"))
                        .exits(0)
                        .json()["luminance"]
                        .as_f64()
                        .unwrap()
                        < 0.02
                );
            });
        }
    });
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_calibrated_camera_that_keeps_all_keeps_a_passing_unit_s_frames_with_its_dark_and_flat() {
    let served = Served::new("pv13904py24g", "--sim-meter ca410");
    let (desk, bench) = (&served.desk, "--profile pv13904py24g --station kept.toml");
    desk.write(
        "kept.toml",
        desk.read("bench.toml")
            .replace("[camera]", "[camera]\nkeep = 'all'\ncalibration = 'camera'"),
    );
    desk.run(&format!("calibrate camera {bench} --only dark --count 2"))
        .exits(0);
    desk.run(&format!("run {bench} --serial A1"))
        .exits(3)
        .says("flat.png");
    let mut flat = nitpick_vision::Frame::read(&desk.path("camera/dark.png")).unwrap();
    flat.counts.fill(2000);
    desk.write("camera/flat.png", flat.png());
    let record = desk
        .run(&format!("run {bench} --serial A2 --json"))
        .exits(0)
        .json();
    served.assert_safe(1);
    let log = desk.path(record["log"].as_str().unwrap());
    let manifest: Value =
        serde_json::from_slice(&std::fs::read(log.with_file_name("frames/frames.json")).unwrap())
            .unwrap();
    assert_eq!(
        std::fs::read(
            log.with_file_name("frames")
                .join(manifest["flat"].as_str().unwrap())
        )
        .unwrap(),
        flat.png()
    );
    desk.run(&format!("replay {}", log.display()))
        .exits(0)
        .says("kept frames analysed again");
}

#[test]
fn the_station_file_goes_with_the_ports_that_it_names() {
    let mut served = Served::new("atm0500m27k", "");
    let id = served.server.id().to_string();
    std::process::Command::new("sh")
        .args(["-c", "kill $0", &id])
        .status()
        .unwrap();
    assert!(served.server.wait().unwrap().success());
    assert!(!served.desk.path("bench.toml").exists());
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_next_module_goes_in_after_each_power_down() {
    let served = Served::new(
        "wks70003",
        "--sim-no-camera --sim-stage fixed --sim-meter ca410 --sim-supply e36312a --sim-fault dim --sim-every 2",
    );
    let desk = &served.desk;
    desk.write("p.toml", "extends = 'wks70003'\npower.rest_ms = 0\nlimits.luminance = { min = 250, typical = 300 }\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }");
    let (_, records) = desk.line("--profile p.toml --station bench.toml", "A B C");
    let verdicts = Vec::from_iter(records.iter().map(|record| &record["verdict"]));
    assert_eq!(verdicts, ["pass", "fail", "pass"]);
}
