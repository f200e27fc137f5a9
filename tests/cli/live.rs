//! A module that is on is never forgotten: not over a lost supply, a slow index, a death or an engineer.

use std::io::Write;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex};

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::peers::Running;
use crate::served::{Served, until};
use crate::signals::send;
use crate::support::Desk;

const BENCH: &str = "--profile p.toml --station bench.toml --json";
const SERVE: &str = "serve --listen 127.0.0.1:0";

fn served(warm_up_s: u32, more: &str) -> Served {
    let served = Served::new(
        "atm0500m27k",
        &format!("--sim-no-camera --sim-meter ca410 {more}"),
    );
    let plan = format!("{{ warm_up = 'fixed', warm_up_s = {warm_up_s}, measure = ['luminance'] }}");
    let profile = format!("extends = 'atm0500m27k'\nplans.line = {plan}");
    served.desk.write("p.toml", profile);
    served
}

fn is_lit(state: &Value) -> bool {
    state["on"].as_array().unwrap().contains(&"BL_EN".into())
}

/// A network cable to an instrument. It holds its connections while it is plugged in.
#[derive(Clone)]
struct Cable(Arc<Mutex<Option<Vec<TcpStream>>>>);

impl Cable {
    /// Lays it before the first instrument of the station file that is on the network.
    fn lay(desk: &Desk) -> Self {
        let station = desk.read("bench.toml");
        let supplies = &station[station.find("[supplies").unwrap()..];
        let mut words = supplies.split('"');
        let far = words.find_map(|word| word.strip_prefix("tcp://")).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let near = listener.local_addr().unwrap().to_string();
        desk.write("bench.toml", station.replace(far, &near));
        let cable = Self(Arc::new(Mutex::new(Some(Vec::new()))));
        let (shared, far) = (cable.clone(), far.to_owned());
        std::thread::spawn(move || {
            for near in listener.incoming().map(Result::unwrap) {
                if let Some(held) = &mut *shared.0.lock().unwrap()
                    && let Ok(far) = TcpStream::connect(&far)
                {
                    carry(&near, &far);
                    carry(&far, &near);
                    held.extend([near, far]);
                }
            }
        });
        cable
    }

    fn pull(&self) {
        for stream in self.0.lock().unwrap().take().unwrap() {
            let _ = stream.shutdown(Shutdown::Both);
        }
    }

    fn plug_in(&self) {
        *self.0.lock().unwrap() = Some(Vec::new());
    }
}

fn carry(from: &TcpStream, to: &TcpStream) {
    to.set_nodelay(true).unwrap();
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut from, &mut to);
        let _ = to.shutdown(Shutdown::Both);
    });
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_module_goes_off_when_its_supply_comes_back_and_the_slot_then_works_again() {
    let served = served(1, "");
    let cable = Cable::lay(&served.desk);
    let mut serve = Running::new(&served.desk, &format!("{SERVE} {BENCH}"));
    let api = serve.api();
    api.state(1, |state| state["phase"] == "idle");
    api.post("runs", json!({"serial": "A"}));
    until("lit", || is_lit(&served.state()));
    cable.pull();
    serve.note("DANGER");
    let state = api.state(1, |state| state["phase"] == "idle");
    assert_eq!(state["power"], "unconfirmed");
    assert_eq!(api.post("runs", json!({"serial": "B"})).0, 422);
    assert_eq!(served.state()["powered"], true);

    cable.plug_in();
    serve.note("the module is now confirmed off");
    until("off", || served.state()["on"] == json!([]));
    assert_eq!(api.get("state")["power"], "off");
    assert_eq!(api.post("runs", json!({"serial": "B"})).0, 202);
    let verdicts = [(); 2].map(|()| serve.record()["verdict"].clone());
    assert_eq!(verdicts, ["error", "pass"]);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_line_with_nothing_left_to_do_waits_for_its_supply() {
    let served = served(1, "");
    let cable = Cable::lay(&served.desk);
    let mut line = Running::new(&served.desk, &format!("line {BENCH}"));
    line.list("A");
    until("lit", || is_lit(&served.state()));
    cable.pull();
    line.note("the line has halted");
    cable.plug_in();
    line.note("the module is now confirmed off");
    until("off", || served.state()["on"] == json!([]));
}

/// An old log is a pipe here, so the making of the index lasts until the test lets it end.
#[test]
fn a_slot_goes_on_while_the_index_is_made_for_another() {
    let served = served(1, "--sim-slots 2 --sim-shared-optics");
    let desk = &served.desk;
    std::fs::create_dir_all(desk.path("out/2020-01-01/old")).unwrap();
    let old = desk.path("out/2020-01-01/old/run.jsonl");
    let made = std::process::Command::new("mkfifo").arg(&old).status();
    assert!(made.unwrap().success());
    let mut line = Running::new(desk, &format!("line {BENCH}"));
    line.list("A\nB");
    let _being_read = std::fs::File::create(&old).unwrap();
    std::fs::remove_file(old).unwrap();
    let verdicts = [(); 2].map(|()| line.record()["verdict"].clone());
    assert_eq!(verdicts, ["pass", "pass"]);
    assert_eq!(served.state()["powered"], false);
}

fn kill_with_guardians(line: &mut Child) {
    let threads = std::fs::read_dir(format!("/proc/{}/task", line.id())).unwrap();
    for thread in threads {
        let children = std::fs::read_to_string(thread.unwrap().path().join("children"));
        for child in children.unwrap_or_default().split_whitespace() {
            send(child.parse().unwrap(), Signal::SIGKILL);
        }
    }
    line.kill().unwrap();
    line.wait().unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn a_start_in_one_slot_makes_every_interrupted_slot_safe() {
    let served = served(60, "--sim-slots 3");
    let desk = &served.desk;
    let mut command = desk.command(&format!("line {BENCH}"));
    let mut line = command.stdin(Stdio::piped()).spawn().unwrap();
    writeln!(line.stdin.as_ref().unwrap(), "A\nB\nC").unwrap();
    until("lit", || {
        served.state()["slots"]
            .as_array()
            .unwrap()
            .iter()
            .all(is_lit)
    });
    kill_with_guardians(&mut line);
    assert_eq!(served.state()["powered"], true);

    let doctor = desk.run("doctor --profile p.toml --station bench.toml");
    assert_eq!(doctor.stderr.matches("interrupted run").count(), 3);
    let state = served.state();
    assert_eq!(state["powered"], false);
    assert_eq!(state["violations"], json!([]));
}

#[test]
fn a_second_sigterm_keeps_the_datasheet_s_waits() {
    let served = Served::new("patient.toml", "--sim-no-camera");
    let run = "run --profile patient.toml --station bench.toml --serial A";
    let mut child = served.desk.command(run).spawn().unwrap();
    let is_on = || {
        served.state()["on"]
            .as_array()
            .unwrap()
            .contains(&"LED_EN".into())
    };
    until("lit", is_on);
    send(child.id(), Signal::SIGTERM);
    until("going down", || !is_on());
    send(child.id(), Signal::SIGTERM);
    child.wait().unwrap();
    served.assert_safe(1);
}

fn by_hand(more: &str) -> (Desk, Running, crate::peers::Api) {
    let desk = Desk::new();
    let bench = "--profile atm0500m27k --station sim --sim-no-camera --json";
    let mut serve = Running::new(&desk, &format!("{SERVE} {bench} {more}"));
    let api = serve.api();
    api.state(1, |state| state["phase"] == "idle");
    for command in ["power on", "pattern white", "move 1", "measure"] {
        assert_eq!(api.post("step", json!({"command": command})).0, 202);
        api.state(1, |state| state["working"] == false);
    }
    (desk, serve, api)
}

#[test]
fn an_idle_engineer_gives_the_optics_to_a_unit_and_gets_them_back() {
    let (_desk, mut serve, api) = by_hand("--sim-slots 2 --sim-shared-optics");
    api.post("runs", json!({"serial": "A", "slot": 2}));
    assert_eq!(serve.record()["verdict"], "pass");
    assert_eq!(api.get("state")["phase"], "manual");
    api.post("step", json!({"command": "measure"}));
    let state = api.state(1, |state| state["working"] == false);
    let said = state["transcript"].as_array().unwrap();
    let is_reading = |line: &&Value| line.as_str().unwrap().contains("cd/m²");
    let readings = Vec::from_iter(said.iter().filter(is_reading));
    assert_eq!(readings.len(), 2, "{said:?}");
    assert!(
        readings[1].as_str().unwrap().contains("point 1"),
        "{said:?}"
    );
}

#[test]
fn abort_powers_an_idle_engineer_s_module_down() {
    let (_desk, mut serve, api) = by_hand("");
    let state = api.get("state");
    assert_eq!(state["power"], "on");
    assert!(state["idle_seconds_left"].as_f64().unwrap() <= 600.0);
    assert_eq!(api.post("abort", json!({})).0, 204);
    assert_eq!(serve.record()["verdict"], "aborted");
    let state = api.state(1, |state| state["phase"] == "idle");
    assert_eq!(state["power"], "off");
}

#[test]
fn power_off_breaks_into_a_command_and_stop_only_ends_it() {
    let (_desk, _serve, api) = by_hand("");
    for (urgent, power) in [("stop", "on"), ("power off", "off")] {
        assert_eq!(api.post("step", json!({"command": "watch"})).0, 202);
        assert_eq!(api.post("step", json!({"command": "measure"})).0, 409);
        assert_eq!(api.post("step", json!({"command": urgent})).0, 202);
        let state = api.state(1, |state| state["working"] == false);
        assert_eq!([&state["phase"], &state["power"]], ["manual", power]);
    }
}
