//! `run`, `line` and `serve` are fronts of one path, and the PLC and the page show one state.

use std::collections::BTreeSet;
use std::io::Write;
use std::net::TcpListener;

use serde_json::{Value, json};

use crate::peers::{Running, mes};
use crate::served::Served;
use crate::support::Desk;

const BENCH: &str = "--profile atm0500m27k --station sim --sim-no-camera --json";
const SERVE: &str = "serve --listen 127.0.0.1:0";
const SERVER_DEVICE_BUSY: u8 = 6;

fn keys(record: &Value) -> BTreeSet<&str> {
    let keys = record.as_object().unwrap().keys();
    keys.map(String::as_str).collect()
}

#[test]
fn every_front_gives_the_same_record() {
    let (desk, bench) = (Desk::new(), format!("{BENCH} --sim-slots 2"));
    let run = desk.run(&format!("run {bench} --slot 2 --serial A")).json();
    let line = desk.line(&bench.replace("--json", ""), "2:A").1.remove(0);

    let (desk, (url, messages)) = (Desk::new(), mes());
    desk.write("factory.toml", format!("[mes]\nurl = '{url}'"));
    let mut serve = Running::new(&desk, &format!("{SERVE} {bench} --factory factory.toml"));
    let api = serve.api();
    let (status, started) = api.post("runs", json!({"serial": "A", "slot": 2}));
    assert_eq!(status, 202);
    let printed = serve.record();
    let path = format!("runs/{}", started["id"].as_str().unwrap());
    let current = api.get(&path);
    let shown = api.get("state?slot=2")["record"].clone();
    let mut message = messages.recv().unwrap();
    assert_eq!(
        message.as_object_mut().unwrap().remove("id"),
        Some(started["id"].clone())
    );
    api.post("runs", json!({"serial": "B", "slot": 2}));
    let archived = api.get(&path);

    assert!(keys(&run).is_superset(&["takt_s", "slot", "started_s", "settings"].into()));
    for record in [&line, &printed, &current, &shown, &message, &archived] {
        assert_eq!(keys(record), keys(&run));
        assert_eq!(record["checks"], run["checks"]);
        assert_eq!([&record["slot"], &run["slot"]], [2, 2]);
    }
}

#[test]
fn a_plc_reads_each_result_under_its_own_request() {
    for front in ["line", SERVE] {
        let desk = Desk::new();
        let faults = "--sim-slots 2 --sim-fault dim --sim-every 2 --halt-after-failures 1";
        let command = format!("{front} {BENCH} {faults} --plc 127.0.0.1:0");
        let mut line = Running::new(&desk, &command);
        let mut plc = line.plc();
        // Request, answered, ready, busy, pass, fail, error, bin, halted.
        assert_eq!(plc.registers(2), [0, 0, 1, 0, 0, 0, 0, 0, 0]);
        assert_eq!(plc.test(2, 7, b"A1"), [7, 7, 1, 0, 1, 0, 0, 1, 0]);
        assert_eq!(plc.write(100, 7), Ok(()));
        assert_eq!(plc.registers(2), [7, 7, 1, 0, 1, 0, 0, 1, 0]);
        assert_eq!(plc.test(2, 8, b"\0\0"), [8, 8, 1, 0, 0, 0, 1, 9, 0]);
        assert_eq!(plc.test(2, 9, b"A2"), [9, 9, 0, 0, 0, 1, 0, 3, 1]);
        assert_eq!(plc.write(100, 10), Err(SERVER_DEVICE_BUSY));
        assert_eq!(plc.test(1, 1, b"A3"), [1, 1, 1, 0, 1, 0, 0, 1, 0]);
        let serials = [(); 3].map(|()| line.record()["serial"].clone());
        assert_eq!(serials, ["A1", "A2", "A3"]);
        assert_eq!(desk.logs().len(), 3);
    }
}

#[test]
fn the_page_and_the_plc_show_one_state() {
    let desk = Desk::new();
    let mut serve = Running::new(&desk, &format!("{SERVE} {BENCH} --plc 127.0.0.1:0"));
    let (mut plc, api) = (serve.plc(), serve.api());
    plc.test(1, 1, b"A1");
    let state = api.get("state");
    assert_eq!(
        [
            &state["serial"],
            &state["record"]["verdict"],
            &state["power"]
        ],
        ["A1", "pass", "off"]
    );

    api.post("step", json!({"command": "power on"}));
    let state = api.state(1, |state| state["working"] == false);
    assert_eq!([&state["phase"], &state["power"]], ["manual", "on"]);
    assert_eq!(state["record"], Value::Null);
    assert_eq!(plc.registers(1), [1, 1, 0, 1, 1, 0, 0, 1, 0]);
    assert_eq!(plc.write(0, 2), Err(SERVER_DEVICE_BUSY));
    assert_eq!(api.post("runs", json!({"serial": "A2"})).0, 409);

    api.post("step", json!({"command": "quit"}));
    assert_eq!(
        api.state(1, |state| state["phase"] == "idle")["power"],
        "off"
    );
    assert_eq!(plc.test(1, 2, b"A2")[4], 1);

    api.post("runs", json!({"serial": "A3"}));
    api.state(1, |state| state["phase"] == "idle");
    assert_eq!(plc.registers(1), [2, 2, 1, 0, 0, 0, 1, 9, 0]);
}

#[test]
fn a_plc_is_not_told_ready_after_an_engineer_has_left_a_rail_on() {
    let desk = Desk::new();
    let command = format!("{SERVE} {BENCH} --plc 127.0.0.1:0 --sim-supply-fault stuck");
    let mut serve = Running::new(&desk, &command);
    let (mut plc, api) = (serve.plc(), serve.api());
    for command in ["power on", "quit"] {
        api.post("step", json!({"command": command}));
        api.state(1, |state| state["working"] == false);
    }
    assert_eq!(api.get("state")["unconfirmed_off"], json!(["VDD"]));
    assert_eq!(plc.registers(1), [0, 0, 0, 0, 0, 0, 0, 0, 1]);
}

#[test]
fn a_scanner_beside_the_page_takes_no_answer_and_no_abort_for_a_serial() {
    let (desk, scanner) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = scanner.local_addr().unwrap();
    let mut serve = Running::new(&desk, &format!("{SERVE} {BENCH} --scanner tcp://{port}"));
    let (api, mut scanner) = (serve.api(), scanner.accept().unwrap().0);
    scanner.write_all(b"ABORT\rOK\r").unwrap();
    api.state(1, |state| state["turned_away"].is_string());
    scanner.write_all(b"A1\r").unwrap();
    assert_eq!(serve.record()["serial"], "A1");
    assert_eq!(api.get("state")["turned_away"], Value::Null);
}

#[test]
fn a_line_halts_by_default_and_a_page_only_when_told_to() {
    let bench = "--profile atm0500m27k --station sim --sim-no-camera";
    for (fault, count, why) in [
        ("dead-meter", 3, "3 units in a row gave no verdict"),
        ("dim", 5, "5 units in a row failed luminance"),
    ] {
        let faulty = format!("{bench} --sim-fault {fault}");
        let (ran, records) = Desk::new().line(&faulty, "A B C D E F G");
        ran.exits(3).says(&format!("the line has halted: {why}"));
        assert_eq!(records.len(), count);
    }
    let every_other = format!("{bench} --sim-fault dim --sim-every 2 --halt-after-failures 2");
    let (ran, records) = Desk::new().line(&every_other, "A B C D E");
    ran.exits(0);
    assert_eq!(records.len(), 5);

    for (flag, taken) in [("", 4), ("--halt-after-errors 2", 2)] {
        let desk = Desk::new();
        let command = format!("{SERVE} {BENCH} --sim-fault dead-meter {flag}");
        let mut serve = Running::new(&desk, &command);
        let api = serve.api();
        for number in 0..4 {
            let (status, _) = api.post("runs", json!({"serial": format!("A{number}")}));
            assert_eq!(status, if number < taken { 202 } else { 422 });
            api.state(1, |state| state["phase"] == "idle");
        }
        assert_eq!(api.get("state")["halted"].is_string(), taken == 2);
    }
}

/// The simulated ATM0500M27K's white has an x of about 0.31.
#[test]
fn each_slot_needs_its_own_golden_check_also_after_a_restart() {
    let served = Served::new(
        "atm0500m27k",
        "--sim-no-camera --sim-meter ca410 --sim-slots 2",
    );
    let desk = &served.desk;
    desk.write("p.toml", "extends = 'atm0500m27k'\nname = 'quick'\nplans.line = { warm_up = 'fixed', warm_up_s = 0.1, measure = ['chromaticity'] }");
    let golden = |slot: u8, range: &str| {
        format!(
            "[slots.{slot}.golden.quick]\nserial = 'G'\nevery_h = 8\nexpect.white-x = {range}\n"
        )
    };
    let station = [
        desk.read("bench.toml"),
        golden(1, "[0.29, 0.33]"),
        golden(2, "[0.34, 0.35]"),
    ];
    desk.write("s.toml", station.concat());
    let bench = "--profile p.toml --station s.toml";
    let tested = |serials: &str, refusal: &str| {
        let (ran, records) = desk.line(bench, serials);
        ran.exits(3).says(refusal);
        Vec::from_iter(records.iter().map(|record| record["serial"].clone()))
    };
    let run = desk.run(&format!("run {bench} --slot 1 --serial G --json"));
    assert_eq!(run.json()["kind"], "reference");
    let due = "refused B: the golden sample G is due";
    assert_eq!(tested("1:A 2:B", due), ["A"]);
    let outside = "refused C: the golden sample G gave white-x";
    assert_eq!(tested("2:G 2:C", outside), ["G"]);

    // By slot 1's limits slot 2's check passes, so only the slot on record tells the two apart.
    desk.write(
        "s.toml",
        station.concat().replace("[0.34, 0.35]", "[0.29, 0.33]"),
    );
    std::fs::remove_dir_all(desk.path("out")).unwrap();
    desk.line(bench, "1:G").0.exits(0);
    assert_eq!(tested("1:A 2:B", due), ["A"]);
    let run = desk.run(&format!("run {bench} --slot 2 --serial D"));
    run.exits(0).says("warning: the golden sample G is due");
}

#[test]
fn a_program_that_waits_gets_its_command_s_result_from_the_api() {
    let desk = Desk::new();
    let serve = "serve --profile atm0500m27k --station sim --sim-no-camera --listen 127.0.0.1:0";
    let mut server = Running::new(&desk, serve);
    let api = server.api();
    let ask = |command: &str| {
        api.post("step", json!({"command": command, "wait": true}))
            .1
    };
    assert_eq!(ask("measure")["ok"], false);
    for command in ["power on", "pattern white", "move center"] {
        assert_eq!(ask(command)["ok"], true, "{command}");
    }
    // The datasheet's typical value is 1100 cd/m².
    assert!((1000.0..1250.0).contains(&ask("measure")["luminance"].as_f64().unwrap()));
    assert_eq!(ask("quit")["record"]["kind"], "manual");
}
