//! A folder that is pruned, added to and damaged still tells the truth.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Desk, PROFILES, project};

const BENCH: &str = "--profile p.toml --station sim --sim-no-camera";
const JUDGE: &str = "lot judge --profile p.toml --lot L --size 2 --simulated";

fn small_lot(serials: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "extends = 'atm0500m27k'\nplans.line.measure = ['luminance']",
    );
    desk.line(&format!("{BENCH} --lot L"), serials).0.exits(0);
    desk
}

fn is_packed(log: &&PathBuf) -> bool {
    log.extension().is_some_and(|ending| ending == "xz")
}

fn stats(desk: &Desk) -> Value {
    desk.run("stats --simulated --json").exits(0).json()
}

#[test]
fn a_packed_pass_takes_at_most_40_kb_and_every_command_reads_it() {
    let desk = Desk::new();
    for profile in PROFILES {
        desk.unit(profile, "--sim-no-camera").exits(0);
    }
    let before = stats(&desk);
    assert_eq!(desk.run("prune --days 1 --json").json()["runs"], 0);
    desk.run("prune --days 0 --dry-run")
        .exits(0)
        .says("would prune 5 runs");
    assert_eq!(desk.logs().iter().filter(is_packed).count(), 0);
    desk.run("prune --days 0").exits(0).says("pruned 5 runs");
    for log in desk.logs() {
        assert!(
            is_packed(&&log) && log.metadata().unwrap().len() <= 40_000,
            "{log:?}"
        );
    }
    assert_eq!(stats(&desk), before);
    desk.run("index --rebuild").exits(0);
    assert_eq!(stats(&desk), before);
    desk.run("replay --wire out").exits(0);
    desk.run("export out --simulated --format csv --to runs.csv")
        .exits(0);
    assert_eq!(desk.read("runs.csv").lines().count(), 6);
    let reported = desk.command("report").arg(&desk.logs()[0]).output();
    assert!(reported.unwrap().status.success());
}

#[test]
fn a_failed_unit_loses_its_frames_and_keeps_its_crops_and_its_verdict() {
    let desk = Desk::new();
    desk.unit("pv13904py24g", "--sim-fault mura").exits(1);
    let folder = desk.logs()[0].with_file_name("");
    assert!(folder.join("frames").is_dir());
    desk.run("prune --max-gb 0.01").exits(0);
    assert!(!folder.join("frames").exists() && folder.join("defect-map.png").exists());
    let replayed = desk.run("replay --json out").exits(0).json();
    assert_eq!(
        [&replayed["verdict"], &replayed["defects_from"]],
        ["fail", "log"]
    );
}

#[test]
fn what_is_in_the_outbox_is_not_pruned() {
    let desk = small_lot("A");
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    desk.write(
        "f.toml",
        format!("[mes]\nurl = 'http://{}/'", silent.local_addr().unwrap()),
    );
    drop(silent);
    desk.run(&format!("run {BENCH} --serial B --factory f.toml"))
        .exits(0);
    desk.run("index --rebuild").exits(0);
    desk.run("prune --days 0")
        .says("pruned 0 runs")
        .says("outbox");
    desk.run("prune --days 0 --ignore-outbox")
        .says("pruned 2 runs");
}

#[test]
fn a_kill_at_any_moment_of_pruning_loses_no_log() {
    let desk = small_lot("A B C D E F G H I J K L M N O P");
    let before = stats(&desk);
    for milliseconds in (0..200).step_by(10) {
        let mut pruning = desk.command("prune --days 0").spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(milliseconds));
        let _ = pruning.kill();
        pruning.wait().unwrap();
        assert_eq!(desk.logs().len(), 16);
    }
    desk.run("prune --days 0").exits(0);
    assert_eq!(desk.logs().iter().filter(is_packed).count(), 16);
    desk.run("replay out").exits(0);
    assert_eq!(stats(&desk), before);
}

#[test]
fn a_lot_is_not_accepted_over_a_log_that_was_damaged_after_it_was_indexed() {
    for is_pruned in [false, true] {
        let desk = small_lot("A B");
        if is_pruned {
            desk.run("prune --days 0").exits(0);
        }
        desk.run(JUDGE).exits(0);
        let log = &desk.logs()[1];
        let mut bytes = fs::read(log).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(log, bytes).unwrap();
        desk.run(JUDGE).exits(3);
    }
}

#[test]
fn a_log_that_is_copied_in_is_found_wherever_it_is_put() {
    let (desk, other) = (small_lot("A"), small_lot("B C D"));
    let day = desk.logs()[0].ancestors().nth(2).unwrap().to_owned();
    let places = [
        day.join("copied"),
        desk.path("out/other/day/run"),
        desk.path("out"),
    ];
    for (count, (log, place)) in (1..).zip(other.logs().iter().zip(places)) {
        assert_eq!(stats(&desk)["units"], count);
        fs::create_dir_all(&place).unwrap();
        fs::copy(log, place.join("run.jsonl")).unwrap();
    }
    assert_eq!(stats(&desk)["units"], 4);
}

#[test]
fn reading_does_not_upgrade_the_index_under_an_earlier_release() {
    let desk = Desk::new();
    fs::create_dir(desk.path("out")).unwrap();
    let old = fs::read(project("fixtures/format-1/nitpick.db")).unwrap();
    desk.write("out/nitpick.db", &old);
    stats(&desk);
    // SQLite's header has the user's version at this place.
    assert_eq!(
        fs::read(desk.path("out/nitpick.db")).unwrap()[60..64],
        [0, 0, 0, 1]
    );
}

#[test]
fn a_packed_log_of_format_1_opens() {
    let replayed = Desk::new()
        .command("replay")
        .arg(project("fixtures/packed-1.jsonl.xz"))
        .output();
    assert!(replayed.unwrap().status.success());
}

#[test]
fn a_run_is_found_again_when_the_copy_that_the_index_had_is_gone() {
    let desk = small_lot("A B");
    let (log, copy) = (desk.logs()[0].clone(), desk.path("out/backup.jsonl"));
    fs::copy(&log, &copy).unwrap();
    desk.run(JUDGE).exits(0);
    fs::remove_file(copy).unwrap();
    desk.run("export --lot L --simulated --format csv --to runs.csv")
        .exits(0);
    assert_eq!(desk.read("runs.csv").lines().count(), 3);
    fs::write(
        &log,
        fs::read_to_string(&log)
            .unwrap()
            .replacen("\"step\"", "\"stop\"", 1),
    )
    .unwrap();
    desk.run(JUDGE).exits(3);
}

#[test]
#[cfg(unix)]
fn a_failure_counts_beside_another_log_and_behind_a_link() {
    for is_linked in [false, true] {
        let (desk, other) = (small_lot("A B"), small_lot("C"));
        desk.run(JUDGE).exits(0);
        fs::remove_dir_all(other.path("out")).unwrap();
        other
            .run(&format!("run {BENCH} --lot L --serial A --sim-fault dim"))
            .exits(1);
        if is_linked {
            std::os::unix::fs::symlink(other.path("out"), desk.path("out/moved")).unwrap();
            std::os::unix::fs::symlink(desk.path(""), desk.path("out/circle")).unwrap();
        } else {
            fs::copy(
                &other.logs()[0],
                desk.logs()[0].with_file_name("second.jsonl"),
            )
            .unwrap();
        }
        desk.run(JUDGE).exits(1);
    }
}

#[test]
fn a_log_that_was_half_unpacked_does_not_replace_the_packed_one() {
    let desk = small_lot("A");
    let (plain, text) = (desk.logs()[0].clone(), fs::read(&desk.logs()[0]).unwrap());
    desk.run("prune --days 0").exits(0);
    fs::write(&plain, &text[..text.len() * 3 / 4]).unwrap();
    desk.run("prune --days 0").says("pruned 0 runs");
    fs::remove_file(plain).unwrap();
    assert_eq!(
        desk.run("replay --json out").exits(0).json()["verdict"],
        "pass"
    );
}
