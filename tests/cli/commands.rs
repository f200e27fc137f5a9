//! Step mode's commands as data: `--machine`, sweeps, and the export of readings.

use serde_json::{Value, json};

use crate::support::*;

/// The simulated module's exponent.
const GAMMA: f64 = 2.2;

fn converse(desk: &Desk, profile: &str, more: &str, lines: &[&str]) -> Vec<Value> {
    desk.write("commands", lines.join("\n") + "\n");
    let ran = desk.run(&format!(
        "step --machine commands --profile {profile} --station sim --sim-meter ca410 {more}"
    ));
    let replies = Vec::from_iter(
        ran.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap()),
    );
    assert_eq!(replies.len(), lines.len(), "{}{}", ran.stdout, ran.stderr);
    replies
}

/// A column of the one table that a sweep gave.
#[track_caller]
fn column(reply: &Value, heading: &str) -> Vec<f64> {
    let table = reply["tables"]
        .as_object()
        .unwrap_or_else(|| panic!("{reply}"))
        .values()
        .next()
        .unwrap();
    let at = table["columns"]
        .as_array()
        .unwrap()
        .iter()
        .position(|own| own == heading)
        .unwrap();
    table["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row[at].as_f64().unwrap_or(0.0))
        .collect()
}

fn luminances(reply: &Value) -> Vec<f64> {
    column(reply, "luminance (cd/m²)")
}

#[test]
fn each_line_gets_one_line_of_json_and_an_error_ends_nothing() {
    let desk = Desk::new();
    let lines = [
        "measure",
        "powr on",
        "",
        "power on",
        "pattern white",
        "measure",
        "rails",
        "watch 2",
        "list",
        "status",
        "quit",
    ];
    let replies = converse(&desk, "atm0500m27k", "", &lines);
    let failed = Vec::from_iter((0..lines.len()).filter(|&at| replies[at]["ok"] != true));
    assert_eq!(failed, [0, 1]);
    assert!(replies[1]["error"].as_str().unwrap().contains("power"));
    assert_eq!(replies[2], json!({"ok": true}));
    // The datasheet's typical values.
    assert_near(replies[5]["luminance"].as_f64().unwrap(), 1100.0, 70.0);
    assert_eq!(replies[5]["point"], 5);
    assert_near(
        replies[6]["rails"]["VDD"]["volts"].as_f64().unwrap(),
        3.3,
        0.05,
    );
    assert_eq!(replies[7]["readings"].as_array().unwrap().len(), 2);
    assert_eq!(replies[9]["powered"], true);
    assert_eq!(replies[10]["record"]["unconfirmed_off"], json!([]));
    desk.run("replay --wire out").exits(0);
}

#[test]
fn after_a_short_no_command_powers_the_module_again() {
    let desk = Desk::new();
    let replies = converse(
        &desk,
        "atm0500m27k",
        "--sim-fault short",
        &["power on", "power on", "quit"],
    );
    assert!(
        replies[1]["error"]
            .as_str()
            .unwrap()
            .starts_with("the session has ended")
    );
    assert_eq!(replies[2]["record"]["verdict"], "fail");
}

#[test]
fn a_ramp_follows_the_module_s_gamma_and_exports_a_row_for_each_reading() {
    let desk = Desk::new();
    let lines = [
        "power on",
        "pattern blue",
        "sweep gray",
        "sweep red,green 0 255 51",
        "status",
        "quit",
    ];
    let replies = converse(&desk, "atm0500m27k", "--serial A1", &lines);
    let ramp = luminances(&replies[2]);
    assert_eq!(ramp.len(), 256);
    for level in [64, 128, 192] {
        let share = (ramp[level] - ramp[0]) / (ramp[255] - ramp[0]);
        assert_near(share.ln() / (level as f64 / 255.0).ln(), GAMMA, 0.05);
    }
    assert!(replies[4]["state"].as_str().unwrap().contains("blue"));
    let tables = replies[5]["record"]["tables"].as_object().unwrap();
    assert_eq!(
        Vec::from_iter(tables.keys()),
        ["sweep-1-gray", "sweep-2-red", "sweep-3-green"]
    );

    desk.run("export --format readings --to r.csv").exits(0);
    let text = desk.read("r.csv");
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(text.as_bytes())
            .deserialize()
            .map(Result::unwrap)
            .collect();
    assert_eq!(rows.len(), 256 + 2 * 6);
    assert_eq!(
        (
            &*rows[128]["serial"],
            &*rows[128]["pattern"],
            &*rows[128]["point"]
        ),
        ("A1", "gray128", "5")
    );
    assert_eq!(rows[128]["luminance"].parse(), Ok(ramp[128]));
    assert_near(rows[128]["VDD_v"].parse().unwrap(), 3.3, 0.05);
    desk.run("report out --to r.html").exits(0);
    assert!(desk.read("r.html").contains("aria-label=\"sweep-2-red\""));
}

#[test]
fn a_sweep_stays_inside_the_datasheet_and_puts_things_back() {
    let desk = Desk::new();
    let lines = [
        "power on",
        "pattern white",
        "measure",
        "sweep VDD",
        "sweep LED 14 140 63",
        "sweep point",
        "sweep angle -60 60 30",
        "sweep time 0 30min 10min",
        "rails",
        "measure",
        "sweep VDD 3 3.7",
        "sweep LED 10 141",
        "sweep angle 0 120",
        "sweep backlight",
        "sweep gray 0 256",
        "quit",
    ];
    let replies = converse(&desk, "wks70003", "", &lines);
    let volts = column(&replies[3], "VDD (V)");
    assert_near(volts[0], 3.0, 0.03);
    assert_near(volts[volts.len() - 1], 3.6, 0.03);
    let dimming = luminances(&replies[4]);
    assert_near(dimming[0] / dimming[2], 0.1, 0.01);
    assert_near(column(&replies[4], "LED (mA)")[1], 77.0, 6.0);
    assert_eq!(luminances(&replies[5]).len(), 9);
    let angles = luminances(&replies[6]);
    assert!(angles[0] < angles[1] && angles[1] < angles[2] && angles[2] > angles[4]);
    assert_near(column(&replies[7], "time (s)")[3], 1800.0, 1.0);
    assert_near(
        replies[8]["rails"]["VDD"]["volts"].as_f64().unwrap(),
        3.3,
        0.03,
    );
    assert_eq!(replies[9]["point"], 5);
    assert_near(
        replies[9]["luminance"].as_f64().unwrap() / replies[2]["luminance"].as_f64().unwrap(),
        1.0,
        0.03,
    );
    for refused in &replies[10..15] {
        assert_eq!(refused["ok"], false, "{refused}");
    }
    assert_eq!(replies[15]["record"]["verdict"], "incomplete");
    desk.run("replay --wire out").exits(0);
}

#[test]
fn the_board_sets_the_backlight_and_gets_it_back() {
    let lines = [
        "power on",
        "pattern white",
        "sweep backlight 25 100 75",
        "measure",
        "backlight 20",
        "pattern gray128",
        "measure",
        "pattern white",
        "measure",
        "power off",
        "power on",
        "pattern white",
        "measure",
    ];
    let replies = converse(&Desk::new(), "pv13904py24g", "", &lines);
    let curve = luminances(&replies[2]);
    assert_near(curve[0] / curve[1], 0.25, 0.01);
    for (at, share) in [(3, 1.0), (8, 0.2), (12, 1.0)] {
        assert_near(
            replies[at]["luminance"].as_f64().unwrap() / curve[1],
            share,
            0.03,
        );
    }
}

#[test]
fn a_plan_s_warm_up_keeps_its_curve_and_its_length() {
    let desk = Desk::new();
    desk.write("p.toml", "extends = 'atm0500m27k'\nplans.line = { warm_up = 'fixed', warm_up_s = 1800, measure = ['luminance'] }");
    let record = desk.unit("p.toml", "").exits(0).json();
    assert_near(record["warm_up"]["seconds"].as_f64().unwrap(), 1800.0, 0.5);
    let times = column(&record, "time (s)");
    assert_eq!(times.len(), 60);
    assert_near(times[59], 1770.0, 2.0);
}

#[test]
fn a_new_limit_s_cost_is_counted_over_first_tests_of_the_same_product() {
    let desk = Desk::new();
    let plan = "plans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }";
    desk.write(
        "old.toml",
        format!("extends = 'atm0500m27k'\nlimits.luminance = {{ min = 500 }}\n{plan}"),
    );
    desk.write(
        "new.toml",
        "extends = 'old.toml'\nlimits.luminance = { min = 900 }\nlimits.contrast = { min = 650 }",
    );
    desk.line(
        "--profile old.toml --station sim --lot L1 --sim-fault dim --sim-every 2",
        "A B C D",
    );
    desk.line("--profile old.toml --station sim --lot L2", "B E");
    desk.unit("wks70003", "--sim-no-camera").exits(0);
    let ran = desk
        .run("replay out --profile new.toml --summary --json")
        .exits(1)
        .says("another product, wks70003");
    let cost = ran.json();
    assert_eq!(
        (&cost["units"], &cost["yield_before"], &cost["yield_after"]),
        (&json!(5), &json!(100.0), &json!(60.0))
    );
    assert_eq!(
        cost["turned"],
        json!({"luminance": {"to_fail": 2, "to_pass": 0}})
    );
    assert_eq!(cost["never_measured"], json!({"contrast": 5}));
    desk.run("replay out --profile new.toml")
        .says("after: 60.0 % (3 of 5)");

    let lots = desk
        .run("stats --simulated --json --lot L1 --lot L2 --profile old.toml")
        .exits(0)
        .json();
    assert_eq!(
        (&lots["lots"][0]["units"], &lots["lots"][1]["units"]),
        (&json!(4), &json!(2))
    );
    let logs = desk
        .run("stats --simulated --json --serial B")
        .exits(0)
        .json()["logs"]
        .take();
    assert_eq!(logs.as_array().unwrap().len(), 2);
    assert!(std::path::Path::new(logs[1]["log"].as_str().unwrap()).is_file());
}

#[test]
fn after_a_short_the_api_powers_nothing_until_quit() {
    let desk = Desk::new();
    let serve = "serve --profile atm0500m27k --station sim --sim-no-camera --sim-fault short --listen 127.0.0.1:0";
    let mut station = crate::peers::Running::new(&desk, serve);
    let api = station.api();
    for (command, logs) in [
        ("power on", 1),
        ("power on", 1),
        ("quit", 1),
        ("power on", 2),
    ] {
        let (_, reply) = api.post("step", json!({"command": command, "wait": true}));
        assert_eq!(reply["ok"], command == "quit", "{reply}");
        api.state(1, |state| state["phase"] == "idle");
        assert_eq!(desk.logs().len(), logs);
    }
}

#[test]
fn a_good_backlight_takes_its_whole_range_of_volts() {
    let replies = converse(&Desk::new(), "atm0500m27k", "", &["power on", "sweep VLED"]);
    assert_near(*column(&replies[1], "VLED (V)").last().unwrap(), 12.0, 0.07);
}
