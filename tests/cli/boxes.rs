//! Pattern boxes. The bytes that are expected here are from each maker's description, and not from the model files.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use crate::peers::Running;
use crate::served::{Served, until};
use crate::support::*;

const QUICK: &str = "extends = 'atm0500m27k'\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance', 'contrast'] }";

/// All that a box is sent while a person shows these patterns. `answer` is given what has come since its last reply.
fn heard(
    driver: &str,
    pictures: &str,
    patterns: &[&str],
    answer: fn(&[u8]) -> Option<Vec<u8>>,
) -> (Ran, String) {
    let (desk, listener) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = listener.local_addr().unwrap();
    let far_end = std::thread::spawn(move || {
        let (mut stream, mut all, mut answered) = (listener.accept().unwrap().0, Vec::new(), 0);
        let mut byte = [0];
        while stream.read_exact(&mut byte).is_ok() {
            all.extend(byte);
            if let Some(reply) = answer(&all[answered..]) {
                stream.write_all(&reply).unwrap();
                answered = all.len();
            }
        }
        all.escape_ascii().to_string()
    });
    let keys = format!(
        "driver = '{driver}'\nport = 'tcp://{port}'\nsettle_ms = 0\npictures = {{ {pictures} }}"
    );
    desk.write(
        "s.toml",
        format!("format = 1\nname = 'b'\npower.driver = 'operator'\n[patterns]\n{keys}"),
    );
    desk.write(
        "script",
        patterns.iter().fold("power on\n".to_owned(), |text, name| {
            text + "pattern " + name + "\n"
        }),
    );
    desk.write("answers", "ok\n".repeat(9));
    let mut step = desk.command("step script --profile atm0500m27k --station s.toml");
    let ran = step
        .stdin(std::fs::File::open(desk.path("answers")).unwrap())
        .output()
        .unwrap()
        .into();
    desk.run("replay --wire out").exits(0);
    (ran, far_end.join().unwrap())
}

#[track_caller]
fn assert_holds(heard: &str, wanted: &str) {
    assert!(heard.contains(wanted), "no {wanted} in {heard}");
}

#[test]
fn an_astro_gets_a_window_of_the_whole_panel_and_then_only_its_colour() {
    let ack = |request: &[u8]| [3, 5].contains(request.last()?).then(|| vec![6]);
    let (ran, heard) = heard("astro", "marks = 1001", &["red", "marks", "gray64"], ack);
    ran.exits(0);
    assert!(
        heard.starts_with(r"\x05") && heard.ends_with(r"\x04"),
        "{heard}"
    );
    let window =
        r"\x02\xfd(`\x03\x02\xfd(a0,0,799,479\x03\x02\xfd(b64,64,64,8\x03\x02\xfd$ 0,0\x03";
    assert_holds(
        &heard,
        &(r"$ 0,0\x03\x02\xfd(b255,0,0,8\x03\x02\xfd$ 0,0\x03\x02\xfd$ 1001,0\x03".to_owned()
            + window),
    );
}

#[test]
fn a_quantum_data_is_asked_for_each_name_before_power() {
    let prompt = |request: &[u8]| {
        let result = if request.starts_with(b"IMGL? Gone") {
            "0\r\n"
        } else if request.starts_with(b"IMGL?") {
            "1\r\n"
        } else {
            ""
        };
        request
            .ends_with(b"\r")
            .then(|| [request, b"\n", result.as_bytes(), b"R:\\>"].concat())
    };
    let (ran, all) = heard(
        "quantum-data",
        "black = 'Flat_0', white = 'Flat', red = 'Flat_R'",
        &["red"],
        prompt,
    );
    ran.exits(0);
    assert_holds(&all, r"IMGL? Flat_R\r");
    assert_holds(&all, r"IMGL Flat_R\rIMGU\r");
    let (ran, all) = heard("quantum-data", "black = 'Gone'", &[], prompt);
    assert!(
        !ran.exits(3)
            .says("no picture `Gone`")
            .stderr
            .contains("Switch")
            && !all.contains("IMGU")
    );
}

#[test]
fn a_user_s_box_is_one_file_and_its_refusal_is_no_picture() {
    let answer = |request: &[u8]| {
        let code = if request.starts_with(b"$c.SetColor,0x40") {
            "0007"
        } else {
            "0000"
        };
        request
            .ends_with(b"\n")
            .then(|| format!("$P,{code}\r\n").into_bytes())
    };
    let model = project("fixtures/box-1.toml");
    let (ran, heard) = heard(
        model.to_str().unwrap(),
        "",
        &["red", "marks", "gray64"],
        answer,
    );
    ran.exits(3).says("0007");
    assert_holds(&heard, r"$c.SetColor,0xFF,0x00,0x00\r\n$c.ShowImage,1A\r\n");
}

#[test]
fn a_box_as_the_supply_gives_the_same_verdicts_and_covers_no_rail() {
    let desk = Desk::new();
    for profile in PROFILES {
        let ran = desk
            .unit(profile, "--sim-patterns gecs --sim-no-camera")
            .exits(0);
        let gaps = ran.json()["not_covered"].to_string();
        assert!(
            gaps.contains("\"rails\"") && gaps.contains("\"power-timing\""),
            "{gaps}"
        );
    }
    for (fault, failure) in [("dim", "luminance"), ("dead-line", "lines")] {
        let ran = desk.unit(
            "atm0500m27k",
            &format!("--sim-patterns gecs --sim-fault {fault}"),
        );
        assert_eq!(ran.exits(1).failures(), failure);
    }
    desk.unit("atm0500m27k", "--sim-patterns gecs --sim-fault short")
        .exits(3);
    let log = desk
        .logs()
        .into_iter()
        .map(|log| std::fs::read_to_string(log).unwrap())
        .find(|log| log.contains("END,NG"))
        .unwrap();
    assert_eq!(
        log.lines()
            .filter(|line| line.contains(r#""on":true"#) && line.contains("\"call\""))
            .count(),
        1
    );
    desk.run("replay --wire out").exits(0);
}

#[test]
fn a_picture_that_the_box_lacks_is_refused_and_a_wrong_one_is_found() {
    let served = Served::new(
        "atm0500m27k",
        "--sim-patterns gecs --sim-no-camera --sim-meter ca410 --sim-stage fixed",
    );
    let desk = &served.desk;
    desk.write("p.toml", QUICK.replace("'contrast'", "'flicker'"));
    let bench = desk.read("bench.toml");
    let (head, rest) = bench.split_once("[patterns.pictures]").unwrap();
    let station = |pictures: &str| {
        desk.write(
            "s.toml",
            format!(
                "{head}[patterns.pictures]\n{pictures}\n{}",
                &rest[rest.find("\n[").unwrap()..]
            ),
        )
    };
    station("");
    desk.run("run --profile p.toml --station s.toml --serial A")
        .exits(2)
        .says("dot-inversion, which the box neither draws nor stores");
    served.assert_safe(0);
    station("dot-inversion = 'dot-inversion'\nred = 'green'\ngray128 = 'gray160'");
    desk.run("check --profile p.toml --station s.toml")
        .exits(0)
        .says("stored as dot-inversion");
    let found = desk
        .run("doctor --profile p.toml --station s.toml --pictures --json")
        .exits(3)
        .json();
    let wrong = found["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|one| one["ok"] == false);
    assert_eq!(
        json!(Vec::from_iter(wrong.map(|one| &one["name"]))),
        json!(["red", "gray128"])
    );
    served.assert_safe(1);
}

#[test]
fn every_way_out_switches_the_box_off() {
    let served = Served::new(
        "atm0500m27k",
        "--sim-patterns gecs --sim-no-camera --sim-meter ca410",
    );
    let desk = &served.desk;
    desk.write("slow.toml", QUICK.replace("= 0", "= 600"));
    // A signal, a kill that the guardian sees, and one that only the next start does.
    for (count, script) in (1..).zip(["kill $0", "kill -9 $0", "pkill -9 -P $0; kill -9 $0"]) {
        let mut run = desk
            .command("run --profile slow.toml --station bench.toml --serial A")
            .spawn()
            .unwrap();
        until("powered", || served.state()["powered"] == true);
        Command::new("sh")
            .args(["-c", script, &run.id().to_string()])
            .status()
            .unwrap();
        run.wait().unwrap();
        if count == 3 {
            assert_eq!(served.state()["powered"], true);
            desk.run("doctor --profile slow.toml --station bench.toml")
                .says("an interrupted run was filed");
        }
        until("off", || served.state()["powered"] == false);
        served.assert_safe(count);
    }
}

#[test]
fn the_station_that_init_writes_tests_a_unit_and_remembers_it_across_a_restart() {
    let served = Served::new(
        "atm0500m27k",
        "--sim-patterns gecs --sim-no-camera --sim-meter ca410",
    );
    let desk = &served.desk;
    desk.run("init --bench box").exits(0);
    let [mut station, bench] =
        ["station.toml", "bench.toml"].map(|name| desk.read(name).parse::<toml::Table>().unwrap());
    for role in ["patterns", "meter", "stage", "relays"] {
        station[role]["port"] = bench[role]["port"].clone();
    }
    station["stage"] = bench["stage"].clone();
    // The simulator's fixture has no button.
    station["fixture"].as_table_mut().unwrap().remove("start");
    desk.write("station.toml", station.to_string());
    let files = "--profile profile.toml --station station.toml";
    desk.run(&format!("run {files} --serial A1")).exits(0);
    served.assert_safe(1);

    desk.write(
        "out/nitpick.fixture-box_1-1.json",
        std::fs::read(project("fixtures/fixture-state-1.json")).unwrap(),
    );
    let mut line = Running::new(desk, &format!("line {files}"));
    line.list("A8");
    assert_eq!(line.note("A8: "), "Take A7 out of the fixture.");
    served.assert_safe(1);
}
