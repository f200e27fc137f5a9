//! Real processes, ended in every way, against `sim serve`.

use std::process::Child;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::served::{Served, until};
use crate::support::*;

const RUN: &str = "run --json --profile patient.toml --station bench.toml --serial A1";

fn powered() -> (Served, Child) {
    let served = Served::new("patient.toml", "--sim-no-camera");
    let child = served.desk.command(RUN).spawn().unwrap();
    until("lit", || {
        served.state()["on"]
            .as_array()
            .unwrap()
            .contains(&"LED_EN".into())
    });
    (served, child)
}

pub fn send(pid: u32, signal: Signal) {
    kill(Pid::from_raw(pid as i32), signal).unwrap();
}

fn verdicts(served: &Served) -> Vec<String> {
    let replayed = served.desk.run("replay --json out").stdout;
    replayed
        .lines()
        .map(|line| {
            serde_json::from_str::<serde_json::Value>(line).unwrap()["verdict"]
                .as_str()
                .unwrap()
                .to_owned()
        })
        .collect()
}

#[test]
fn a_signal_powers_down_once_and_files_the_run_as_aborted() {
    std::thread::scope(|scope| {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            scope.spawn(move || {
                let (served, child) = powered();
                send(child.id(), signal);
                let record = Ran::from(child.wait_with_output().unwrap())
                    .exits(130)
                    .json();
                served.assert_safe(1);
                assert_eq!(verdicts(&served), ["aborted"]);
                let video = record["power_sequence"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .rfind(|step| step["name"] == "video")
                    .unwrap()
                    .clone();
                assert!(
                    video["delay_ms"].as_f64().unwrap() >= 200.0,
                    "t5 is kept: {video}"
                );
            });
        }
    });
}

#[test]
fn a_second_ctrl_c_hurries_the_power_down_and_does_not_skip_it() {
    let (served, desk) = (
        Served::new("patient.toml", "--sim-no-camera"),
        "extends = 'patient.toml'\npower.off = [{ switch = 'LED_EN' }, { switch = 'LED_VCCS' }, { switch = 'video', after_ms = 60000 }, { switch = 'VDD' }]",
    );
    served.desk.write("slow.toml", desk);
    let child = served
        .desk
        .command(&RUN.replace("patient.toml", "slow.toml"))
        .spawn()
        .unwrap();
    let is_on = |name: &str| {
        served.state()["on"]
            .as_array()
            .unwrap()
            .contains(&name.into())
    };
    until("lit", || is_on("LED_EN"));
    send(child.id(), Signal::SIGINT);
    until("dark", || !is_on("LED_VCCS"));
    send(child.id(), Signal::SIGINT);
    Ran::from(child.wait_with_output().unwrap())
        .exits(130)
        .says("outside its window of 60000");
    served.assert_safe(1);
}

#[test]
fn a_closed_output_ends_the_run_safely() {
    let (served, mut child) = powered();
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    served.assert_safe(1);
    assert_eq!(verdicts(&served), ["aborted"]);
}

#[test]
fn after_sigkill_the_guardian_powers_down_and_files_the_run() {
    let (served, mut child) = powered();
    child.kill().unwrap();
    // The guardian shares the standard error, so this ends when it does.
    Ran::from(child.wait_with_output().unwrap()).says("filed as aborted");
    served.assert_safe(1);
    assert_eq!(verdicts(&served), ["aborted"]);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_guardian_powers_down_even_where_the_log_or_the_note_of_the_run_has_gone() {
    for lost in ["out", "state"] {
        let (served, mut child) = powered();
        std::fs::remove_dir_all(served.desk.path(lost)).unwrap();
        child.kill().unwrap();
        child.wait_with_output().unwrap();
        served.assert_safe(1);
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "slow; .ci/run runs it"]
fn with_the_guardian_killed_too_the_next_start_makes_the_bench_safe() {
    let (served, mut child) = powered();
    let children = std::process::Command::new("pgrep")
        .args(["-P", &child.id().to_string()])
        .output()
        .unwrap();
    send(
        Ran::from(children).stdout.trim().parse().unwrap(),
        Signal::SIGKILL,
    );
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(served.state()["powered"], true);
    served.desk.run(RUN).exits(0).says("filed as aborted");
    served.assert_safe(2);
    assert_eq!(verdicts(&served), ["aborted", "pass"]);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn two_processes_cannot_take_one_bench() {
    let (served, child) = powered();
    served
        .desk
        .run(&format!("{RUN} --out elsewhere"))
        .exits(2)
        .says("another nitpick process has this bench");
    Ran::from(child.wait_with_output().unwrap()).exits(0);
    served.assert_safe(1);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_log_that_can_no_longer_be_written_is_never_a_pass() {
    let (served, child) = powered();
    std::fs::remove_dir_all(served.desk.path("out")).unwrap();
    Ran::from(child.wait_with_output().unwrap())
        .exits(3)
        .says("could not be written");
    served.assert_safe(1);
}

#[test]
fn a_disk_that_fills_in_mid_run_ends_it_safely_with_a_log_that_opens() {
    let desk = Desk::new();
    let script = "trap '' XFSZ; ulimit -f 80; exec \"$0\" run --profile wks70003 --station sim --sim-no-camera --serial A";
    let limited = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_nitpick")])
        .current_dir(desk.path(""))
        .env("NITPICK_STATE", desk.path("state"))
        .output();
    Ran::from(limited.unwrap())
        .exits(3)
        .says("could not be written");
    desk.run("replay out").exits(3).says("breaks off");
}

/// A full pipe blocks a write just as Ctrl-S at a terminal does.
#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_stalled_reader_stops_neither_the_watch_nor_a_signal() {
    let served = Served::new("patient.toml", "--sim-no-camera");
    served.desk.write(
        "long.toml",
        "extends = 'patient.toml'\nplans.line = { warm_up = 'fixed', warm_up_s = 50 }",
    );
    let (unread, mut stalled) = std::io::pipe().unwrap();
    let mut command = served
        .desk
        .command(&RUN.replace("patient.toml", "long.toml"));
    let mut child = command
        .stderr(stalled.try_clone().unwrap())
        .spawn()
        .unwrap();
    drop(command);
    // This fills the pipe, and ends when the pipe is closed.
    let filler =
        std::thread::spawn(
            move || while std::io::Write::write_all(&mut stalled, &[b'.'; 4096]).is_ok() {},
        );
    let readings = || {
        served.desk.logs().first().map_or(0, |log| {
            std::fs::read_to_string(log)
                .unwrap()
                .matches("read-output")
                .count()
        })
    };
    until("lit", || {
        served.state()["on"]
            .as_array()
            .unwrap()
            .contains(&"LED_EN".into())
    });
    let before = readings();
    until("watched", || readings() > before + 8);
    send(child.id(), Signal::SIGTERM);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    served.assert_safe(1);
    drop(unread);
    filler.join().unwrap();
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn ctrl_z_is_ignored_and_a_stop_that_cannot_be_goes_on_record() {
    let (served, child) = powered();
    // Were it obeyed, the run would not go on to its next steps.
    send(child.id(), Signal::SIGTSTP);
    until("read", || {
        std::fs::read_to_string(&served.desk.logs()[0])
            .unwrap()
            .contains("\"light\"")
    });
    send(child.id(), Signal::SIGSTOP);
    std::thread::sleep(std::time::Duration::from_millis(5500));
    send(child.id(), Signal::SIGCONT);
    send(child.id(), Signal::SIGTERM);
    Ran::from(child.wait_with_output().unwrap())
        .exits(130)
        .says("its rails went unread for");
    served.assert_safe(1);
}
