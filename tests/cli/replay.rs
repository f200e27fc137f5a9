//! Logs, as recorded by the release that introduced their format.

use crate::support::*;

fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["pass", "fail"] {
        std::fs::copy(
            project(&format!("fixtures/format-1/{name}.jsonl")),
            desk.path(&format!("{name}.jsonl")),
        )
        .unwrap();
    }
    desk
}

#[test]
fn recorded_logs_give_their_results_again_bit_for_bit() {
    let desk = desk();
    desk.run("replay --wire --junit junit.xml pass.jsonl fail.jsonl")
        .exits(0);
    assert!(
        desk.read("junit.xml")
            .contains(r#"tests="2" failures="0" errors="0""#)
    );
    let (replayed, log) = (
        desk.run("replay --json fail.jsonl").exits(0),
        desk.read("fail.jsonl"),
    );
    let recorded: serde_json::Value = serde_json::from_str(log.lines().last().unwrap()).unwrap();
    assert_eq!(
        (&replayed.json()["checks"], replayed.failures().as_str()),
        (&recorded["result"]["checks"], "luminance")
    );
}

/// A `full` run of each built-in profile, and one whose power sequence is now refused.
#[test]
fn every_released_log_replays_from_its_bytes() {
    let mut logs = PROFILES.map(|name| format!("full-{name}")).to_vec();
    logs.push("video-first".to_owned());
    for name in logs {
        let log = project(&format!("fixtures/format-1/{name}.jsonl"));
        let replayed = Desk::new()
            .run(&format!("replay --wire --json {}", log.display()))
            .exits(0)
            .json();
        let text = std::fs::read_to_string(log).unwrap();
        let last: serde_json::Value = serde_json::from_str(text.lines().last().unwrap()).unwrap();
        for key in ["verdict", "checks", "gaps", "power_sequence", "warnings"] {
            assert_eq!(replayed[key], last["result"][key], "{key} of {name}");
        }
    }
}

#[test]
fn new_limits_show_which_verdicts_would_change() {
    let desk = desk();
    desk.write(
        "tight.toml",
        "extends = 'atm0500m27k'\n[limits]\nuniformity = { min = 99 }\n",
    );
    desk.run("replay pass.jsonl --profile tight.toml --junit junit.xml")
        .exits(1)
        .says("verdict: pass -> fail")
        .says("uniformity: pass");
    assert!(desk.read("junit.xml").contains("<failure"));
    desk.write(
        "loose.toml",
        "extends = 'atm0500m27k'\n[limits]\nuniformity = { min = 60 }\n",
    );
    desk.run("replay pass.jsonl --profile loose.toml").exits(0);
}

#[test]
fn a_profile_and_a_station_of_format_1_still_open() {
    let [profile, station] =
        ["profile", "station"].map(|name| project(&format!("fixtures/format-1/{name}.toml")));
    Desk::new()
        .run(&format!(
            "check --profile {} --station {}",
            profile.display(),
            station.display()
        ))
        .exits(0);
}

/// The log keeps its own copy of each model file, and the keys that format 1 has no place for.
#[test]
fn a_log_of_format_2_replays_and_its_files_open() {
    let file = |name: &str| {
        project(&format!("fixtures/format-2/{name}"))
            .display()
            .to_string()
    };
    let desk = Desk::new();
    let replayed = desk
        .run(&format!("replay --wire --json {}", file("run.jsonl")))
        .exits(0);
    assert_eq!(replayed.check("grey-tracking")["verdict"], "pass");
    desk.run(&format!(
        "check --profile {} --station {}",
        file("profile.toml"),
        file("station.toml")
    ))
    .exits(0);
}

#[test]
fn a_golden_unit_s_file_a_fast_log_and_an_index_of_version_3_still_open() {
    let desk = Desk::new();
    let kept = |name: &str| std::fs::read(project(&format!("fixtures/format-2/{name}"))).unwrap();
    for name in ["fast.toml", "fast.jsonl"] {
        desk.write(name, kept(name));
    }
    let replayed = desk.run("replay --wire --json fast.jsonl").exits(0);
    assert_eq!(replayed.check("area-uniformity")["verdict"], "pass");

    std::fs::create_dir(desk.path("old")).unwrap();
    desk.write("old/nitpick.db", kept("nitpick.db"));
    assert_eq!(
        desk.run("stats --json --simulated --out old --lot L1")
            .json()["units"],
        1
    );

    // As if it had been made today, since it expires.
    let mut golden: serde_json::Value = serde_json::from_slice(&kept("photometry.json")).unwrap();
    golden["profiles"]["fast"]["made"] = jiff::Timestamp::now().to_string().into();
    desk.write("photometry.json", golden.to_string());
    desk.unit(
        "fast.toml",
        "--plan fast --sim-meter ca410 --sim-distance 120",
    )
    .exits(0);
}
