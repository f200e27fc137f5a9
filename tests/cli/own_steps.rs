//! Steps of the user's own, as shell scripts.

use std::time::Duration;

use serde_json::json;

use crate::served::{Served, until};
use crate::support::*;

const PROFILE: &str = "extends = 'atm0500m27k'
name = 'own'
steps.selftest = { numbers = ['leak'], units = { leak = 'uA' }, texts = ['chip'] }
limits.leak = { max = 5 }
plans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance', 'selftest'] }
";
const GOOD: &str = "echo report leak 3.2; echo report chip A1 B2";

fn run(desk: &Desk, more_keys: &str, script: &str, more: &str) -> Ran {
    desk.write("base.toml", PROFILE);
    desk.write("p.toml", format!("extends = 'base.toml'\n{more_keys}"));
    desk.write("step.sh", format!("echo ran >> runs\n{script}"));
    let mut command = desk.command(&format!(
        "run --json --profile p.toml --station sim --serial A.1 {more}"
    ));
    command
        .args(["--sim-step", "selftest=sh step.sh"])
        .env("NITPICK_MES_TOKEN", "secret");
    command.output().unwrap().into()
}

#[test]
fn its_numbers_are_checks_and_its_texts_are_on_record_and_replay_never_runs_it() {
    let desk = Desk::new();
    let keys = "values.twice = { formula = '2 * check(leak)' }\nplans.line.measure = ['luminance', 'twice']";
    let ran = run(&desk, keys, GOOD, "").exits(0);
    assert_eq!((ran.value("leak"), ran.value("twice")), (3.2, 6.4));
    assert_eq!(ran.check("leak")["unit"], "uA");
    assert_eq!(ran.json()["texts"], json!({"chip": "A1 B2"}));
    desk.run("replay --wire out").exits(0);
    desk.write(
        "tight.toml",
        "extends = 'p.toml'\nlimits.leak = { max = 3 }",
    );
    assert_eq!(
        desk.run("replay --json --profile tight.toml out")
            .exits(1)
            .failures(),
        "leak"
    );
    assert_eq!(desk.read("runs"), "ran\n");
    assert_eq!(
        run(
            &desk,
            "",
            "echo report leak 5.1; printf 'report chip X'",
            ""
        )
        .exits(1)
        .failures(),
        "leak"
    );
}

#[test]
fn a_text_must_match_whole() {
    let desk = Desk::new();
    for (pattern, text, code) in [
        ("A1", "A1", 0),
        ("A1", "A12", 1),
        ("A|B", "AB", 1),
        ("{serial}", "$NITPICK_SERIAL", 0),
        ("{serial}", "AX1", 1),
        ("1", "$NITPICK_SLOT$NITPICK_MES_TOKEN", 0),
    ] {
        let keys = format!("steps.selftest.match.chip = '{pattern}'");
        run(
            &desk,
            &keys,
            &format!("echo report leak 1; echo report chip {text}"),
            "",
        )
        .exits(code);
    }
}

#[test]
fn a_program_that_does_not_end_well_leaves_no_verdict() {
    let desk = Desk::new();
    for (script, why) in [
        ("echo report leak 1", "did not report chip"),
        (
            "echo report leak nan; echo report chip A",
            "`report leak nan` was refused",
        ),
        (
            &*format!("{GOOD}; echo report leak inf"),
            "`report leak inf` was refused",
        ),
        (&*format!("{GOOD}; echo report lek 1"), "`lek`"),
        (&*format!("{GOOD}; echo broken >&2; exit 1"), "broken"),
        (&*format!("{GOOD}; kill -9 $$"), "signal"),
        (
            &*format!("echo report leak 9; {GOOD}"),
            "two values for leak",
        ),
        (&*format!("{GOOD}; yes"), "over 10000 lines"),
        (&*format!("{GOOD}; cat /dev/zero"), "over 4096 bytes"),
    ] {
        let ran = run(&desk, "", script, "").exits(3).says(why);
        assert_eq!(ran.check("leak")["verdict"], "incomplete");
        assert_eq!(ran.json()["unconfirmed_off"], json!([]));
    }
    desk.run("replay --wire out").exits(0);
}

#[test]
fn it_cannot_switch_power_or_change_what_the_plan_judges() {
    let desk = Desk::new();
    let script = format!(
        "echo power off; read reply; echo $reply > replies
        echo pattern lek; read reply; echo $reply >> replies
        echo set VDD 3.0; echo pattern gray64; echo move 1; echo measure; {GOOD}"
    );
    let keys = "plans.line.measure = ['selftest', 'luminance', 'rails']";
    let ran = run(&desk, keys, &script, "")
        .exits(0)
        .says("cannot switch power");
    assert_eq!(desk.read("replies").matches("\"ok\":false").count(), 2);
    assert!(desk.read("replies").contains("`lek`"));
    assert_near(ran.value("luminance"), 1100.0, 70.0);
    assert_near(ran.value("vdd-voltage"), 3.3, 0.05);
    let log = std::fs::read_to_string(&desk.logs()[0]).unwrap();
    assert!(log.find("\"step selftest\"").unwrap() < log.find("\"read white").unwrap());
}

#[test]
fn a_step_for_passing_units_is_left_out_and_looser_limits_then_pass_nothing() {
    for more in ["", "--stop-at-first-failure"] {
        let desk = Desk::new();
        let ran = run(
            &desk,
            "steps.selftest.only_if_passing = true",
            GOOD,
            &format!("--sim-fault dim {more}"),
        )
        .exits(1);
        assert_eq!(ran.json()["skipped"], json!(["selftest"]));
        assert!(!desk.path("runs").exists());
        desk.write(
            "loose.toml",
            "extends = 'p.toml'\nlimits.luminance = { min = 500 }",
        );
        assert_eq!(
            desk.run("replay --json --profile loose.toml out").json()["verdict"],
            "incomplete"
        );
    }
}

#[test]
fn it_is_never_run_twice_by_hand() {
    let desk = Desk::new();
    run(&desk, "", GOOD, "").exits(0);
    desk.write("commands", "until selftest\nnext\nrepeat\n");
    let mut step = desk.command("step commands --profile p.toml --station sim");
    Ran::from(
        step.args(["--sim-step", "selftest=sh step.sh"])
            .output()
            .unwrap(),
    )
    .exits(3)
    .says("never run twice");
    assert_eq!(desk.read("runs"), "ran\nran\n");
}

#[test]
fn a_profile_s_and_a_station_s_mistakes_are_named() {
    let desk = Desk::new();
    for (keys, why) in [
        (
            "steps.selftest.numbers = ['leak', 'contrast']",
            "another check is called `contrast`",
        ),
        ("steps.selftest.match.chp = 'A'", "no text `chp`"),
        ("steps.selftest.match.chip = 'A)|(B'", "regular expression"),
        ("steps.gamma = {}", "steps.gamma"),
        (
            "steps.selftest.only_if_passing = true\nplans.line.measure = ['luminance', 'selftest', 'contrast']",
            "listed ahead of it",
        ),
        ("steps.selftest.command = ['sh']", "command"),
    ] {
        run(&desk, keys, GOOD, "").exits(2).says(why);
    }
    assert_eq!(
        desk.unit("base.toml", "").exits(0).json()["not_covered"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|id| *id == "leak")
            .count(),
        1
    );
}

#[test]
fn in_real_time_a_hung_program_is_ended_with_its_children_and_a_label_follows_the_record() {
    let served = Served::new("atm0500m27k", "--sim-no-camera --sim-meter ca410");
    let desk = &served.desk;
    desk.write("p.toml", PROFILE);
    let unit = "run --profile p.toml --station s.toml --serial A1";
    desk.write("s.toml", desk.read("bench.toml"));
    desk.run(unit).exits(2).says("add [steps.selftest]");
    let station = |timeout_s: u32| {
        let hung = "(while sleep 0.05; do echo >> alive; done) & wait";
        let label = "cat > label; echo $NITPICK_VERDICT >> label";
        let keys = format!(
            "[steps.selftest]\ncommand = ['sh', '-c', '{hung}']\ntimeout_s = {timeout_s}\n[after]\ncommand = ['sh', '-c', '{label}']"
        );
        desk.write("s.toml", desk.read("bench.toml") + &keys);
    };
    let assert_ended = || {
        std::fs::remove_file(desk.path("alive")).unwrap();
        std::thread::sleep(Duration::from_millis(300));
        assert!(!desk.path("alive").exists());
    };
    station(1);
    desk.run(unit).exits(3).says("did not finish within 1 s");
    assert_ended();
    assert!(
        desk.read("label").contains("\"serial\":\"A1\"") && desk.read("label").ends_with("error\n")
    );

    station(3600);
    let running = desk.command(unit).spawn().unwrap();
    until("started", || desk.path("alive").exists());
    std::process::Command::new("kill")
        .arg(running.id().to_string())
        .status()
        .unwrap();
    Ran::from(running.wait_with_output().unwrap()).exits(130);
    assert_ended();
    served.assert_safe(2);
}

#[test]
fn a_lot_is_not_accepted_over_a_failure_that_a_step_s_crash_left_without_a_verdict() {
    let desk = Desk::new();
    run(&desk, "", "exit 1", "--sim-fault dim --lot L").exits(3);
    desk.line("--profile p.toml --station sim --lot L", "B C");
    let judge = "lot judge --profile p.toml --size 3 --lot L --simulated";
    desk.run(judge)
        .exits(3)
        .says("A.1 was outside its limit for luminance");
    run(&desk, "", GOOD, "--lot L").exits(0);
    desk.run(judge).exits(0);
}
