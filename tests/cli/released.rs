//! What a release has stored, every later one opens. fixtures/README.md says what each file is.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};

use crate::support::*;

/// The time of change, in seconds from 1970, by which the index in `line` knows each of its logs.
const INDEXED_AT_S: u64 = 1_798_156_800;
const SIM: &str = "--profile measurements.toml --station sim --sim-no-camera --sim-meter ca410";

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(&path));
        } else {
            found.push(path);
        }
    }
    found
}

fn logs(folder: &Path) -> Vec<PathBuf> {
    let mut found = files(folder);
    found.retain(|path| path.extension().is_some_and(|ending| ending == "jsonl"));
    found
}

/// Commands write beside what they read, so they are given a copy.
fn copy(format: &str, desk: &Desk) {
    let folder = project("fixtures").join(format);
    for file in files(&folder) {
        let to = desk.path("").join(file.strip_prefix(&folder).unwrap());
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(file, to).unwrap();
    }
}

fn desk(format: &str) -> Desk {
    let desk = Desk::new();
    copy(format, &desk);
    desk
}

fn stored_result(log: &Path) -> Value {
    let text = fs::read_to_string(log).unwrap();
    let mut last: Value = serde_json::from_str(text.lines().last().unwrap()).unwrap();
    last["result"].take()
}

#[track_caller]
fn assert_replays(log: &Path, flags: &[&str]) {
    let desk = Desk::new();
    let output = desk.command("replay --json").args(flags).arg(log).output();
    let ran = Ran::from(output.unwrap());
    let (replayed, name) = (ran.json(), log.display());
    assert_eq!(replayed["differences"], json!([]), "{name}");
    for (key, stored) in stored_result(log).as_object().unwrap() {
        // `log` is where the file lies now.
        if key != "log" {
            assert_eq!(&replayed[key], stored, "{key} of {name}");
        }
    }
    ran.exits(0);
}

#[test]
fn every_log_replays_to_its_stored_result() {
    let logs = logs(&project("fixtures"));
    assert!(!logs.is_empty());
    for log in logs {
        assert_replays(&log, &[]);
    }
}

#[test]
fn every_log_replays_from_its_bytes_to_its_stored_result() {
    let logs = logs(&project("fixtures"));
    assert!(!logs.is_empty());
    for log in logs {
        assert_replays(&log, &["--wire"]);
    }
}

/// These were printed by the release, which computes them from the evidence and stores none in its result.
#[test]
fn logs_give_what_their_evidence_adds_to_the_record() {
    let desk = desk("format-2");
    let by_hand = json!(["power", "patterns", "stage", "meter", "defects"]);
    let greys = json!([
        [64.0, null, 16.845385037510805],
        [192.0, 13.806614006730634, null]
    ]);
    let skipped = json!(["chequerboard-contrast", "values"]);
    let camera = json!("camera, scaled by the meter");
    let second = "line/2026-12-25/102820-B/run";
    for (log, pointer, expected) in [
        ("desk", "/by_hand", by_hand),
        ("grey-to-grey", "/tables/grey-to-grey/rows", greys),
        ("skipped", "/skipped", skipped),
        ("fast", "/sources/uniformity", camera),
        (
            "meter",
            "/uncertainties/luminance",
            json!(25.494171306660142),
        ),
        ("run", "/uncertainties/luminance", json!(19.385112638310876)),
        (second, "/slot", json!(2)),
        (second, "/takt_s", json!(9.148)),
    ] {
        let replayed = desk.run(&format!("replay --json {log}.jsonl")).exits(0);
        assert_eq!(replayed.json().pointer(pointer), Some(&expected), "{log}");
    }
}

#[test]
fn kept_frames_are_read_beside_their_log_and_by_themselves() {
    let desk = desk("format-2");
    let inspect = |folder: &str| {
        desk.run(&format!(
            "inspect --json --profile kept-frames/profile.toml {folder}/frames"
        ))
    };
    let dead_line = inspect("kept-frames").exits(1);
    assert_eq!(dead_line.failures(), "lines");
    let defects = dead_line.json()["defects"].take();
    let mut defects = defects.as_array().unwrap().iter();
    let line = defects.find(|defect| defect["kind"] == "line").unwrap();
    assert_eq!(
        (&line["column"], &line["colour"]),
        (&json!(43), &json!("green"))
    );
    assert_eq!(
        inspect("calibrated").exits(0).json()["defects"][0]["kind"],
        "dust"
    );

    // Other limits are applied to the frames, and not to the logged list.
    for (folder, verdict) in [("kept-frames", "fail"), ("calibrated", "pass")] {
        let replayed = desk
            .run(&format!(
                "replay --json --profile kept-frames/profile.toml {folder}"
            ))
            .exits(0)
            .json();
        assert_eq!(replayed["defects_from"], "frames");
        assert_eq!(replayed["verdict"], verdict);
    }
}

#[test]
fn each_station_can_run_its_profile() {
    for (format, profile, station, plan, name) in [
        ("format-1", "profile", "station", "line", "line-1"),
        ("format-2", "profile", "station", "line", "sim"),
        ("format-2", "measurements", "desk", "chequerboard", "desk"),
        ("format-2", "measurements", "slots", "greys", "pair"),
    ] {
        desk(format)
            .run(&format!(
                "check --profile {profile}.toml --station {station}.toml --plan {plan}"
            ))
            .exits(0)
            .says(&format!("station {name} can run its plan {plan}"));
    }
}

/// No command shows these keys without reaching for the hosts that they name.
#[test]
fn a_station_gives_its_slots_its_model_files_and_its_factory() {
    use nitpick_station::config::{OnSilence, StationFile};

    let path = project("fixtures/format-2/slots.toml");
    for (slot, supply, centre_x) in [(1, "DP832", -120.0), (2, "HMP", -380.0)] {
        let file = StationFile::read_slot(&path, slot).unwrap();
        assert_eq!(file.slots(), 2);
        assert!(
            file.rack()
                .supply_model("main")
                .unwrap()
                .title
                .contains(supply)
        );
        assert_eq!(
            file.station.stage.as_ref().unwrap().centre_mm,
            [centre_x, -100.0]
        );
        assert_eq!(file.station.golden["measurements"].serial, "GOLD");

        let mes = file.factory().mes.as_ref().unwrap();
        assert_eq!(mes.url.as_deref(), Some("https://mes.example/results"));
        assert_eq!(
            (mes.on_silence, mes.ask_timeout_s),
            (Some(OnSilence::Refuse), 2.0)
        );
        let mqtt = file.factory().mqtt.as_ref().unwrap();
        assert_eq!(mqtt.topic, "line3/optical");
        assert_eq!(mqtt.user.as_deref(), Some("station-7"));
    }
}

#[test]
fn a_profile_and_a_sheet_of_answers_give_a_computed_value() {
    let ran = desk("format-2")
        .run(&format!(
            "run --json {SIM} --serial A1 --plan reflectance --answers answers.csv"
        ))
        .exits(0);
    assert_near(
        ran.value("reflectance"),
        100.0 * ran.value("luminance") / 2200.0,
        1e-9,
    );
}

#[test]
fn a_meter_s_model_file_reads_a_meter() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let (stream, _) = listener.accept().unwrap();
        for command in BufReader::new(&stream).lines().map_while(Result::ok) {
            let reply = match command.as_str() {
                "MDS,04" => "OK00",
                "MES" => "OK00,+ 250.0,+.3127,+.3290",
                _ => "ER00",
            };
            write!(&stream, "{reply}\r\n").unwrap();
        }
    });
    let ran = desk("format-2")
        .run(&format!("probe --json meter.toml tcp://{address}"))
        .exits(0)
        .says("0.3127")
        .says("no reply shows its unit");
    assert_eq!(ran.json()["luminance"], 250.0);
}

#[test]
fn a_language_gives_its_phrases_holes_and_joins() {
    let desk = desk("format-2");
    desk.run("report chequerboard.jsonl --lang language.toml")
        .exits(0);
    let report = desk.read("chequerboard.html");
    for text in [
        "lang=\"de\"",
        "BESTANDEN",
        "Leuchtdichte",
        "nicht im Plan chequerboard",
    ] {
        assert!(report.contains(text), "{text}");
    }
}

#[test]
fn a_sheet_of_readings_and_a_trace_give_the_values_that_they_gave() {
    let desk = desk("format-2");
    let judge = "judge --json readings.csv --profile measurements.toml --serial";
    let first = desk.run(&format!("{judge} S1")).exits(0);
    let stored = stored_result(&desk.path("imported.jsonl"));
    assert_eq!(first.json()["checks"], stored["checks"]);
    assert_eq!(
        desk.run(&format!("{judge} S2")).exits(1).failures(),
        "luminance"
    );

    let edges = desk
        .run("waveform response --json trace.csv")
        .exits(0)
        .json();
    assert_near(edges["rise_ms"].as_f64().unwrap(), 26.2, 0.3);
    assert_near(edges["fall_ms"].as_f64().unwrap(), 17.6, 0.3);
}

#[test]
fn an_index_counts_its_runs_without_their_logs() {
    for (index, lot, units, first_pass_yield) in [
        ("format-1/nitpick.db", "L1", 2, 50.0),
        ("format-2/nitpick.db", "L1", 1, 100.0),
        ("format-2/line/nitpick.db", "L3", 3, 66.67),
    ] {
        let desk = Desk::new();
        fs::copy(project("fixtures").join(index), desk.path("nitpick.db")).unwrap();
        let stats = desk
            .run(&format!("stats --json --simulated --out . --lot {lot}"))
            .exits(0)
            .json();
        assert_eq!(stats["units"], units, "{index}");
        assert_near(
            stats["first_pass_yield"].as_f64().unwrap(),
            first_pass_yield,
            0.01,
        );
    }
}

/// `line` as its station left it. A log with another time of change would be indexed anew.
fn line() -> Desk {
    let desk = desk("format-2");
    for log in logs(&desk.path("line")) {
        let file = File::options().write(true).open(log).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(INDEXED_AT_S))
            .unwrap();
    }
    desk
}

#[test]
fn a_lot_is_judged_from_an_index_with_no_doubt_of_its_limits() {
    let lot = line()
        .run(
            "lot judge --json --profile measurements.toml --lot L3 --size 3 --simulated --out line",
        )
        .exits(1)
        .json();
    assert_eq!(
        (&lot["decision"], &lot["doubts"]),
        (&json!("reject"), &json!([]))
    );
    let major = &lot["classes"][0];
    assert_eq!(
        (&major["tested"], &major["defective"]),
        (&json!(3), &json!(1))
    );
}

/// The index has only the digest of the limits, which a change of method leaves alone.
#[test]
fn a_lot_in_an_index_is_judged_again_by_another_method() {
    let desk = line();
    let by_mean = desk
        .read("measurements.toml")
        .replace("[limits]", "method.luminance = 'mean'\n[limits]");
    desk.write("measurements.toml", by_mean);
    // Its units were read only at the centre, so none of the three has a mean.
    desk.run("lot judge --profile measurements.toml --lot L3 --size 3 --simulated --out line")
        .exits(1)
        .says("A was judged by other limits")
        .says("C was judged by other limits");
}

/// Accepts one message as an MES would, and gives it.
fn receive(listener: &TcpListener) -> Value {
    let (stream, _) = listener.accept().unwrap();
    let mut reader = BufReader::new(&stream);
    let mut length = 0;
    for header in reader.by_ref().lines() {
        let header = header.unwrap().to_lowercase();
        if header.is_empty() {
            break;
        }
        if let Some(value) = header.strip_prefix("content-length:") {
            length = value.trim().parse().unwrap();
        }
    }
    let message = serde_json::from_reader(reader.take(length)).unwrap();
    write!(
        &stream,
        "HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
    )
    .unwrap();
    message
}

#[test]
fn an_outbox_sends_only_the_run_that_was_waiting() {
    let (desk, listener) = (line(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    desk.write("mes.toml", format!("mes.url = 'http://{address}'"));
    let mes = std::thread::spawn(move || receive(&listener));
    let synced = desk
        .run("sync --json --out line --factory mes.toml")
        .exits(0);
    assert_eq!(synced.json()["sent"], 1);
    assert_eq!(mes.join().unwrap()["serial"], "C");
}

#[test]
fn a_clock_file_puts_the_next_run_after_its_time() {
    let desk = line();
    // A century on, so that the computer's clock is behind it.
    let ahead = desk.read("line/nitpick.clock").replacen("2026", "2126", 1);
    desk.write("line/nitpick.clock", ahead);
    let ran = desk
        .run(&format!(
            "run --json {SIM} --serial D --plan short --out line"
        ))
        .exits(0);
    let log = desk.read(ran.json()["log"].as_str().unwrap());
    assert!(log.contains("2126-12-25T10:28:20.842Z"));
}

#[test]
fn a_marker_has_its_interrupted_run_powered_down_and_filed() {
    let desk = desk("format-2");
    fs::rename(
        desk.path("interrupted/run.cut"),
        desk.path("interrupted/run.jsonl"),
    )
    .unwrap();
    desk.run("replay interrupted").exits(3).says("breaks off");

    let marker = "6812b858cdb216fa468b13b1fce15d60.run";
    let noted = desk.path("state").join(marker);
    fs::create_dir(desk.path("state")).unwrap();
    fs::rename(desk.path("interrupted").join(marker), &noted).unwrap();
    desk.run(&format!("run {SIM} --serial A1 --plan short"))
        .exits(0)
        .says("an interrupted run was filed as aborted");
    assert!(!noted.exists());
    let filed = stored_result(&desk.path("interrupted/run.jsonl"));
    let released = stored_result(&desk.path("recovered.jsonl"));
    for key in ["verdict", "checks", "unconfirmed_off"] {
        assert_eq!(filed[key], released[key], "{key}");
    }
}

#[test]
fn a_golden_unit_s_file_of_each_format_corrects_the_camera() {
    for file in ["format-2/photometry.json", "photometry-2.json"] {
        let desk = desk("format-2");
        let text = std::fs::read_to_string(project("fixtures").join(file)).unwrap();
        // As if it had been made today, since it expires.
        let mut golden: Value = serde_json::from_str(&text).unwrap();
        golden["profiles"]["fast"]["made"] = jiff::Timestamp::now().to_string().into();
        desk.write("photometry.json", golden.to_string());
        let bench = "--plan fast --sim-meter ca410 --sim-distance 120";
        let ran = desk.unit("fast.toml", bench).exits(0);
        assert_near(ran.value("uniformity"), 95.2, 1.5);
    }
}

/// Only a station file can name these, so the bench is served.
#[cfg(unix)]
#[test]
fn a_camera_s_dark_and_flat_frames_and_a_meter_s_matrix_are_applied() {
    let profile = project("fixtures/format-2/kept-frames/profile.toml");
    let served = crate::served::Served::new(profile.to_str().unwrap(), "--sim-meter ca410");
    let desk = &served.desk;
    copy("format-2", desk);
    let station = desk
        .read("bench.toml")
        .replace("[camera]", "[camera]\ncalibration = 'camera'")
        .replace("[meter]", "[meter]\ncorrections.tiny = 'panel.ccmx'");
    desk.write("bench.toml", station);
    let ran = desk
        .run("run --json --profile kept-frames/profile.toml --station bench.toml --serial F2")
        .exits(0);
    assert!(
        !ran.json()["warnings"]
            .to_string()
            .contains("the camera has no")
    );
    let log = desk.read(ran.json()["log"].as_str().unwrap());
    assert!(log.contains("[1.006732,-0.013453,-0.002218]") && log.contains("\"raw\":{"));
}
