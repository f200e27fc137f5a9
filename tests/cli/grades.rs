//! Grades, and limits on retests. The simulator's good module gives about 1100 cd/m², and a dim one 60 % of that.

use serde_json::json;

use crate::support::*;

const PLAN: &str = "extends = 'atm0500m27k'\nname = 'p'\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance', 'contrast'] }\n";
const GRADES: &str = "limits.luminance = { min = 500 }\ngrades.Z.limits.luminance = { min = 1500 }\ngrades.A.limits.luminance = { min = 950 }\n";

fn desk(keys: &str) -> Desk {
    let desk = Desk::new();
    desk.write("p.toml", format!("{PLAN}{keys}"));
    desk
}

#[test]
fn a_unit_gets_the_first_grade_that_it_meets_on_every_front() {
    let desk = desk(GRADES);
    let (_, records) = desk.line(
        "--profile p.toml --station sim --sim-fault dim --sim-every 2",
        "A B C",
    );
    let graded = Vec::from_iter(
        records
            .iter()
            .map(|record| json!([record["verdict"], record["grade"]])),
    );
    assert_eq!(
        json!(graded),
        json!([["pass", "A"], ["pass", null], ["pass", "A"]])
    );
    assert_eq!(
        desk.run("stats --simulated --json").json()["grades"],
        json!({"A": 2})
    );
    desk.run("export --format csv --to runs.csv").exits(0);
    assert!(
        desk.read("runs.csv").contains(",grade\r\n") && desk.read("runs.csv").contains(",A\r\n")
    );
    desk.run("replay out --wire").exits(0).says("grade A");
    desk.run("check --profile p.toml").exits(0).says("≥ 1500");
    desk.write(
        "q.toml",
        "extends = 'p.toml'\ngrades.B.limits.luminance = { min = 600 }",
    );
    let cost = desk
        .run("replay out --profile q.toml --summary --json")
        .exits(0)
        .json();
    assert_eq!(cost["grades"], json!({"A": 2, "B": 1}));
    assert_eq!(
        desk.unit("p.toml", "--sim-fault leaky-black")
            .exits(1)
            .json()["grade"],
        json!(null)
    );
}

#[test]
fn no_grade_rests_on_a_check_that_was_not_measured() {
    let desk = desk(
        "grades.A.limits.uniformity = { min = 76 }\ngrades.B.defects.bright-dots.max = 0\ngrades.C.limits.contrast = { min = 801 }",
    );
    for more in ["", "--stop-at-first-failure"] {
        assert_eq!(desk.unit("p.toml", more).exits(0).json()["grade"], "C");
    }
}

#[test]
fn a_grade_s_mistakes_are_named_at_its_line() {
    for (keys, why) in [
        ("grades.A.rails.VDD.volts = 3.0", "`rails`"),
        ("grades.A.limits.luminence = { min = 1 }", "luminance"),
        ("grades.A.limits.uniformity = { min = 0.8 }", "grades.A"),
        ("retests.max = -1", "retests"),
    ] {
        desk(keys)
            .unit("p.toml", "")
            .exits(2)
            .says(why)
            .says("p.toml:4");
    }
}

#[test]
fn a_test_past_the_limit_is_refused_before_power_until_a_rework() {
    let desk = desk("retests.max = 1");
    assert_eq!(
        desk.unit("p.toml", "--sim-fault dim").exits(1).json()["try"],
        1
    );
    desk.unit("p.toml", "--sim-supply-fault dead").exits(3);
    desk.unit("p.toml", "--reference").exits(0);
    assert_eq!(
        desk.unit("p.toml", "--sim-fault dim").exits(1).json()["try"],
        2
    );
    desk.run("index --rebuild").exits(0);
    desk.unit("p.toml", "").exits(2).says("all 2 of the tests");
    let (ran, records) = desk.line("--profile p.toml --station sim", "A1 A2");
    assert_eq!((ran.code, records.len(), desk.logs().len()), (3, 1, 5));
    desk.run("rework A9 --profile p.toml --by RW-1 --why LED")
        .exits(2);
    desk.run("rework A1 --profile p.toml --by RW-1 --why LED")
        .exits(0);
    assert_eq!(desk.unit("p.toml", "").exits(0).json()["try"], 1);
    let stats = desk.run("stats --simulated --json").json();
    assert_eq!(
        json!([stats["first_pass_yield"], stats["final_yield"]]),
        json!([50.0, 100.0])
    );
    desk.run("replay out").exits(0);
}

#[test]
fn no_test_follows_a_short_or_a_critical_failure_where_the_profile_says_so() {
    for (rule, fault, code) in [
        ("short", "short", 2),
        ("short", "dim", 0),
        ("critical", "dim", 2),
        ("critical", "leaky-black", 0),
    ] {
        let desk = desk(&format!(
            "limits.luminance.class = 'critical'\nretests.not_after = ['{rule}']"
        ));
        desk.unit("p.toml", &format!("--sim-fault {fault}"))
            .exits(1);
        desk.unit("p.toml", "").exits(code);
    }
}

#[test]
fn a_retest_that_leaves_the_failed_check_out_raises_no_yield() {
    let desk = desk("plans.short = { warm_up = 'fixed', warm_up_s = 0, measure = ['contrast'] }");
    desk.unit("p.toml", "--sim-fault dim").exits(1);
    desk.unit("p.toml", "--sim-fault dim --plan short").exits(0);
    assert_eq!(
        desk.run("stats --simulated --json").json()["final_yield"],
        0.0
    );
}

#[cfg(unix)]
#[test]
fn the_plc_gets_the_grade_and_can_abort_only_its_own_request() {
    use crate::served::{Served, until};
    let served = Served::new("atm0500m27k", "--sim-no-camera --sim-meter ca410");
    served.desk.write(
        "p.toml",
        format!("{PLAN}{GRADES}").replace("_s = 0", "_s = 2"),
    );
    let mut line = crate::peers::Running::new(
        &served.desk,
        "line --profile p.toml --station bench.toml --json --plc 127.0.0.1:0",
    );
    let (mut plc, mut block) = (line.plc(), [0; 17]);
    (block[0], block[10], block[16]) = (1, 7, u16::from_be_bytes(*b"A1"));
    until("answered", || plc.exchange(&block)[1] == 1);
    assert_eq!(plc.exchange(&block)[7..10], [1, 0, 2]);
    block[0] = 2;
    until("powered", || {
        plc.exchange(&block)[3] == 1 && served.state()["powered"] == true
    });
    block[10] = 2;
    until("answered", || plc.exchange(&block)[1] == 2);
    assert_eq!(
        (
            line.record()["verdict"].take(),
            line.record()["reason"].take()
        ),
        (json!("pass"), json!("stopped by the PLC"))
    );
    assert_eq!(plc.exchange(&block)[2..10], [1, 0, 0, 0, 1, 9, 0, 0]);
    served.assert_safe(2);
}

#[test]
fn a_grade_that_cannot_be_earned_is_named_and_a_buyer_can_put_it_first() {
    let desk = desk("grades.B.limits.luminance.min = 1010\ngrades.C.limits.luminance.min = 105");
    let better = "extends = 'p.toml'\ngrades.A.limits.luminance.min = 1020\n";
    desk.write("q.toml", better);
    desk.run("check --profile q.toml")
        .says("no unit can get grade A")
        .says("grade C asks less of luminance");
    desk.write(
        "q.toml",
        format!("{better}grades.B = {{}}\ngrades.C = {{}}"),
    );
    assert_eq!(desk.unit("q.toml", "").exits(0).json()["grade"], "A");
}
