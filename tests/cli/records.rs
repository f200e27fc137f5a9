//! Logs that are cut, edited or hard to place.

use nitpick_spec::Verdict;
use nitpick_station::log::Log;

use crate::support::*;

fn recorded() -> Vec<u8> {
    std::fs::read(project("fixtures/format-1/pass.jsonl")).unwrap()
}

#[test]
fn a_log_cut_at_any_byte_opens_as_an_incomplete_run() {
    let (log, mut rng) = (recorded(), fastrand::Rng::with_seed(1));
    let ends: Vec<usize> = (0..log.len() - 1).filter(|&at| log[at] == b'\n').collect();
    let anywhere: Vec<usize> = (0..300)
        .map(|_| rng.usize(ends[0]..log.len() - 1))
        .collect();
    for cut in ends
        .iter()
        .step_by(3)
        .flat_map(|&end| end..end + 3)
        .chain(anywhere)
    {
        assert_eq!(
            Log::parse("cut", &log[..cut], false)
                .unwrap()
                .assessment()
                .record
                .verdict,
            Verdict::Incomplete,
            "at {cut}"
        );
    }
    let desk = Desk::new();
    desk.write("cut.jsonl", &log[..log.len() - 100]);
    assert_eq!(
        desk.run("replay --json cut.jsonl").exits(3).json()["verdict"],
        "incomplete"
    );
    desk.write("cut.jsonl", &log[..100]);
    desk.run("replay cut.jsonl")
        .exits(2)
        .says("no whole log header");
}

#[test]
fn an_edited_log_is_detected() {
    let (log, mut rng) = (recorded(), fastrand::Rng::with_seed(2));
    for _ in 0..300 {
        let (mut edited, at) = (log.clone(), rng.usize(..log.len() - 1));
        edited[at] ^= 1 << rng.u8(..8);
        assert!(Log::parse("edited", &edited, false).is_err(), "at {at}");
    }
    let (desk, text) = (Desk::new(), String::from_utf8(log).unwrap());
    desk.write(
        "a.jsonl",
        text.lines()
            .enumerate()
            .filter(|(index, _)| *index != 30)
            .map(|(_, line)| format!("{line}\n"))
            .collect::<String>(),
    );
    desk.run("replay a.jsonl")
        .exits(2)
        .says("a.jsonl:31: the log was edited");
    desk.write("a.jsonl", text.replacen("\"format\":1", "\"format\":7", 1));
    desk.run("replay a.jsonl")
        .exits(2)
        .says("log format 7 is newer");
    desk.write("a.jsonl", format!("\u{FEFF}{}", text.replace('\n', "\r\n")));
    desk.run("replay a.jsonl").exits(0);
}

#[test]
fn any_serial_is_stored_exactly_under_the_output_folder_and_a_retest_overwrites_nothing() {
    let (desk, long) = (Desk::new(), "長".repeat(300));
    let serials = [
        "A/B",
        "../../x",
        "..",
        "/etc/x",
        "a b",
        "屏幕-01",
        "a\tb\n\u{1B}[2J",
        &long,
        "CON",
        "CON",
        "-1",
        "C:\\x",
    ];
    let run = |serial: &str| {
        Ran::from(
            desk.command("run --json --profile wks70003 --station sim --sim-no-camera --serial")
                .arg(serial)
                .output()
                .unwrap(),
        )
    };
    for serial in serials {
        let record = run(serial).exits(0).json();
        assert_eq!(
            desk.run(&format!(
                "replay --json {}",
                record["log"].as_str().unwrap()
            ))
            .json()["serial"],
            serial
        );
    }
    run(" ").exits(2).says("empty");
    assert_eq!(desk.logs().len(), serials.len());
}

#[test]
fn an_unwritable_folder_is_found_before_any_power() {
    let desk = Desk::new();
    desk.write("out", "a file, not a folder");
    assert!(
        !desk
            .unit("wks70003", "")
            .exits(2)
            .says("no log can be written")
            .stderr
            .contains("power on")
    );
}

#[test]
fn a_station_fault_is_an_error_and_every_attempt_is_logged() {
    let desk = Desk::new();
    assert_eq!(
        desk.unit("ltk104xgnct17", "--sim-fault dead-meter --sim-fault uneven")
            .exits(3)
            .says("gave no reply")
            .json()["verdict"],
        "error"
    );
    let calls = Log::read(&desk.logs()[0], true).unwrap().calls;
    assert_eq!(
        calls
            .iter()
            .filter(|call| call.device == "meter" && call.error.is_some())
            .count(),
        3
    );
}

#[test]
fn a_delay_outside_its_window_and_a_room_outside_its_conditions_are_reported() {
    let desk = Desk::new();
    desk.write("tight.toml", "extends = 'ltk104xgnct17'\npower.on = [{ switch = 'VDD' }, { switch = 'video', within_ms = 1 }, { switch = 'LED_VCCS' }, { switch = 'LED_EN' }]");
    desk.unit("tight.toml", "--sim-no-camera")
        .exits(3)
        .says("too slow to show")
        .says("video went on after")
        .says("window of 0 to 1 ms");
    #[cfg(unix)]
    {
        let served = crate::served::Served::new("wks70003", "");
        served.desk.write(
            "hot.toml",
            "extends = 'wks70003'\nconditions.temperature_c = [40, 50]",
        );
        served
            .desk
            .run("run --profile hot.toml --station bench.toml --serial A")
            .exits(3)
            .says("25 °C is outside the datasheet's conditions");
        served.assert_safe(0);
    }
}
