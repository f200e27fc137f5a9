//! Several fixtures in one process, on the virtual clock.

use serde_json::Value;

use crate::support::Desk;

const SMALL: &str = "extends = 'atm0500m27k'\npanel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }\n";
const LINE: &str = "--profile p.toml --station sim --plan fast --sim-meter ca410";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    desk
}

fn seconds(records: &[Value]) -> f64 {
    records
        .iter()
        .map(|record| record["started_s"].as_f64().unwrap() + record["takt_s"].as_f64().unwrap())
        .fold(0.0, f64::max)
}

fn serials(count: usize) -> String {
    (0..count).map(|number| format!("U{number} ")).collect()
}

#[test]
fn four_slots_test_four_times_the_units_in_the_same_time() {
    let (_, one) = desk().line(LINE, &serials(3));
    let desk = desk();
    let (ran, four) = desk.line(&format!("{LINE} --sim-slots 4"), &serials(12));
    ran.exits(0);
    assert!(four.len() == 12 && four.iter().all(|record| record["verdict"] == "pass"));
    assert!(4.0 * seconds(&one) / seconds(&four) >= 3.8);
    assert!(one.iter().all(|record| record["slot"] == 1));
    assert_eq!(four.iter().filter(|record| record["slot"] == 4).count(), 3);
    desk.run("replay out --wire").exits(0);
}

#[test]
fn a_serial_may_name_its_slot() {
    let (ran, records) = desk().line(&format!("{LINE} --sim-slots 2"), "2:A SLOT2 B 3:C D:1");
    ran.exits(3).says("no working slot 3");
    let slot = |serial: &str| {
        records
            .iter()
            .find(|record| record["serial"] == serial)
            .unwrap()["slot"]
            .clone()
    };
    assert_eq!([slot("A"), slot("B"), slot("D:1")], [2, 2, 1]);
    assert_eq!(desk().line(LINE, "1:A").1[0]["serial"], "1:A");
}

#[test]
fn slots_that_share_optics_each_get_their_own_module_s_readings() {
    for plan in ["fast", "line"] {
        let desk = desk();
        let more = format!(
            "--profile p.toml --station sim --plan {plan} --sim-meter ca410 --sim-slots 2 --sim-shared-optics"
        );
        let (_, records) = desk.line(
            &format!("{more} --sim-fault dim --sim-fault dead-line --sim-every 2"),
            "A B C D",
        );
        let verdicts = Vec::from_iter(records.iter().map(|record| {
            (
                record["serial"].as_str().unwrap(),
                record["verdict"].as_str().unwrap(),
            )
        }));
        assert_eq!(
            verdicts,
            [("A", "pass"), ("B", "fail"), ("C", "pass"), ("D", "fail")]
        );
        assert!(
            seconds(&records)
                < records
                    .iter()
                    .map(|record| record["takt_s"].as_f64().unwrap())
                    .sum()
        );
        desk.run("replay out --wire").exits(0);
    }
}

#[test]
fn a_halted_slot_leaves_the_others_working() {
    let (ran, records) = desk().line(
        &format!("{LINE} --sim-slots 2 --sim-fault short --sim-every 2 --halt-after-failures 1"),
        "A B C",
    );
    ran.exits(3).says("slot 2 has halted");
    assert_eq!(
        Vec::from_iter(
            records
                .iter()
                .filter(|record| record["verdict"] == "pass")
                .map(|record| &record["serial"])
        ),
        ["A", "C"]
    );
}

#[test]
fn slots_that_would_switch_each_other_s_power_are_refused() {
    let desk = Desk::new();
    let common = "format = 1\nname = 'pair'\nrails.VDD = { supply = 'a' }\nrails.VLED = { supply = 'b' }\nlines = { RESET.tied = 'x', BL_EN.tied = 'x' }
        waive = { ambient = 'x', luminance = 'x', uniformity = 'x', contrast = 'x', chromaticity = 'x', response-time = 'x', defects = 'x' }\n";
    let slot = |number: u8, port: u8| {
        format!("[slots.{number}]\npatterns = {{ driver = 'command', command = ['show{number}'] }}
            supplies = {{ a = {{ driver = 'rd60xx', port = 'A{number}' }}, b = {{ driver = 'rd60xx', port = 'B{port}' }} }}\n")
    };
    let check = |second: String| {
        desk.write("s.toml", format!("{common}{}{second}", slot(1, 1)));
        desk.run("check --profile atm0500m27k --station s.toml")
    };
    check(slot(2, 2)).exits(0);
    check(slot(2, 1))
        .exits(2)
        .says("supplies.b is on the port of another slot's");
    check(slot(3, 3)).exits(2).says("not numbered from 1");

    let optics = |channel: u8| {
        format!("{}meter.channel = {channel}\nstage.centre_mm = [-380, -100]\n[slots.1.stage]\ncentre_mm = [-120, -100]
            [meter]\ndriver = 'ca410'\nport = 'M'\n[stage]\ndriver = 'grbl'\nport = 'S'\ntravel_mm = [500, 200]\npark_mm = [-1, -1]", slot(2, 2))
    };
    check(optics(0)).exits(0);
    check(optics(1))
        .exits(2)
        .says("share the meter, and want it set differently");
}

/// Ports that lead nowhere, and a plan that needs only supplies. `own` is added to each slot.
fn pair(desk: &Desk, common: &str, own: [&str; 2]) {
    desk.write("p.toml", "extends = 'atm0500m27k'\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['rails'] }");
    let mut text = format!(
        "format = 1\nname = 'pair'\nrails.VDD = {{ supply = 'a' }}\nrails.VLED = {{ supply = 'b' }}
        lines = {{ RESET.tied = 'x', BL_EN.tied = 'x' }}\n{common}\n"
    );
    for (number, own) in (1..).zip(own) {
        text += &format!(
            "[slots.{number}]\npatterns = {{ driver = 'command', command = ['./show{number}'] }}
            supplies.a = {{ driver = 'rd60xx', port = './A{number}' }}\n{own}\n"
        );
        if !own.contains("supplies.b") {
            text += &format!("supplies.b = {{ driver = 'rd60xx', port = './B{number}' }}\n");
        }
    }
    desk.write("s.toml", text);
}

const PAIR: &str = "--profile p.toml --station s.toml";

#[test]
fn one_supply_in_two_slots_is_refused_under_any_name_and_by_any_command() {
    let desk = Desk::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let number = listener.local_addr().unwrap().port();
    let supply = |port: &str| format!("supplies.b = {{ driver = 'dp832', port = '{port}' }}");
    let mut twins = vec![
        ["./B".to_owned(), "./B".to_owned()],
        ["127.0.0.1", "localhost"].map(|host| format!("tcp://{host}:{number}")),
    ];
    #[cfg(unix)]
    {
        desk.write("tty", "");
        std::os::unix::fs::symlink("tty", desk.path("link")).unwrap();
        twins.push(["./tty", "./link"].map(str::to_owned));
    }
    for [first, second] in twins {
        pair(&desk, "", [&supply(&first), &supply(&second)]);
        for command in [
            "check --station s.toml".to_owned(),
            format!("check {PAIR}"),
            format!("run {PAIR} --serial A --slot 2"),
            format!("doctor {PAIR}"),
        ] {
            desk.run(&command)
                .exits(2)
                .says("slots 1 and 2: supplies.b is on the port of another slot's");
        }
    }
    desk.write("A1", "");
    pair(&desk, "", [&supply("A1"), ""]);
    desk.run(&format!("check {PAIR}"))
        .exits(2)
        .says("slot 1: supplies.")
        .says("leads to");
}

/// The module is 108 × 64.8 mm.
#[test]
fn modules_that_would_overlap_under_one_stage_are_refused() {
    let desk = Desk::new();
    let stage = "stage = { driver = 'grbl', port = './S', travel_mm = [500, 300] }";
    for (centre, code) in [
        ("-130, -100", 2),
        ("-220, -160", 2),
        ("-230, -100", 0),
        ("-120, -170", 0),
    ] {
        pair(
            &desk,
            stage,
            [
                "stage.centre_mm = [-120, -100]",
                &format!("stage.centre_mm = [{centre}]"),
            ],
        );
        let ran = desk.run(&format!("check {PAIR}")).exits(code);
        assert_eq!(ran.stderr.contains("would overlap"), code == 2);
    }
}

#[test]
fn two_cameras_keep_their_calibrations_apart() {
    let desk = Desk::new();
    for key in ["photometry", "calibration"] {
        let camera = |name: &str, path: &str| {
            format!(
                "camera = {{ driver = 'command', bits = 12, command = ['./{name}', '{{exposure_ms}}', '{{file}}'], {key} = '{path}' }}"
            )
        };
        pair(
            &desk,
            "",
            [&camera("left", "kept"), &camera("right", "./kept")],
        );
        desk.run(&format!("check {PAIR}"))
            .exits(2)
            .says(&format!("the same camera.{key}"));
        pair(
            &desk,
            "",
            [&camera("left", "kept"), &camera("right", "other")],
        );
        desk.run(&format!("check {PAIR}")).exits(0);
    }
    #[cfg(unix)]
    crate::served::Served::new("atm0500m27k", "--sim-slots 2 --sim-distance 200")
        .desk
        .run("check --profile atm0500m27k --station bench.toml")
        .exits(0);
}
