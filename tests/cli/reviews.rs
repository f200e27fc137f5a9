//! A person overrules the camera.

use serde_json::json;

use crate::support::*;

const PROFILE: &str = "extends = 'atm0500m27k'
name = 'p'
panel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }
defects.bright-dots.max = 0
plans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance', 'defects'] }";

/// The log of a unit that fails, and the numbers of its bright dots.
fn failing(desk: &Desk, more: &str) -> (String, Vec<usize>) {
    desk.write("p.toml", PROFILE);
    let record = desk
        .unit("p.toml", &format!("--lot L --sim-fault bright-dots {more}"))
        .exits(1)
        .json();
    let dots = (1..)
        .zip(record["defects"].as_array().unwrap())
        .filter(|(_, defect)| defect["kind"] == "bright-dot");
    (
        record["log"].as_str().unwrap().to_owned(),
        dots.map(|(number, _)| number).collect(),
    )
}

fn review(desk: &Desk, log: &str, dots: &[usize], now: &str) -> Ran {
    let flags = String::from_iter(dots.iter().map(|number| format!("--defect {number} ")));
    desk.run(&format!(
        "review {log} {flags} --as {now} --by <QA> --why wiped --json"
    ))
}

#[test]
fn a_review_is_a_new_record_and_leaves_the_first_and_the_first_pass_yield() {
    let desk = Desk::new();
    let (log, dots) = failing(&desk, "");
    let first = desk.read(&log);
    desk.line("--profile p.toml --station sim --lot L", "B");
    let lot = "lot judge --profile p.toml --lot L --size 2 --simulated --html lot.html";
    desk.run(lot).exits(1);
    review(&desk, &log, &dots[1..], "dust").exits(1);
    let record = review(&desk, &log, &dots[..1], "nothing").exits(0).json();
    assert_eq!(
        (&record["reviewed_by"], desk.read(&log)),
        (&json!("<QA>"), first)
    );
    let report = record["log"]
        .as_str()
        .unwrap()
        .replace("run.jsonl", "report.html");
    assert!(desk.read(&report).contains("&lt;QA&gt;: wiped"));
    for _ in 0..2 {
        let stats = desk.run("stats --simulated --json").json();
        assert_eq!(
            json!([
                stats["runs"],
                stats["first_pass_yield"],
                stats["final_yield"],
                stats["reviewed"]
            ]),
            json!([2, 50.0, 100.0, 1])
        );
        assert_eq!(
            stats["false_calls"]["bright-dot"],
            json!({"found": dots.len(), "overruled": dots.len()})
        );
        desk.run("index --rebuild").exits(0);
    }
    desk.run(lot).exits(0).says("A1 was reviewed by <QA>");
    assert!(desk.read("lot.html").contains("Reviewed units"));
    desk.run("replay --wire out").exits(0);
    assert_eq!(desk.unit("p.toml", "").json()["try"], 2);
}

#[test]
fn a_review_overrules_no_reading_and_clears_no_later_failure() {
    let desk = Desk::new();
    let (log, dots) = failing(&desk, "--sim-fault dim");
    assert_eq!(
        review(&desk, &log, &dots, "dust").exits(1).failures(),
        "luminance"
    );
    review(&desk, &log, &[99], "dust")
        .exits(2)
        .says("no defect #99");
    review(&desk, &log, &dots, "mura")
        .exits(2)
        .says("cannot be overruled as `mura`");

    let desk = Desk::new();
    let (log, dots) = failing(&desk, "");
    failing(&desk, "");
    review(&desk, &log, &dots, "dust")
        .exits(2)
        .says("failed a later test");
    assert_eq!(
        desk.run("stats --simulated --json").json()["final_yield"],
        0.0
    );
}

#[test]
fn reviews_at_the_same_time_keep_each_other_s_rulings() {
    let desk = Desk::new();
    let (log, dots) = failing(&desk, "");
    std::thread::scope(|scope| {
        for dot in &dots[..3] {
            scope.spawn(|| review(&desk, &log, &[*dot], "dust").exits(1));
        }
    });
    review(&desk, &log, &dots[3..], "dust").exits(0);
}
