//! A log keeps the result of its edition, and today's edition judges only what is due.

use std::path::Path;

use serde_json::Value;

use crate::clauses::small;
use crate::support::*;

const GREYS: &str = "method.grey-to-grey.levels = [64, 192]
limits.luminance.min = 100
limits.grey-to-grey-worst.max = 1
";

/// Changes a log's lines, and chains them again as docs/logs.md describes.
fn rewrite(log: &Path, change: impl Fn(&str) -> String) {
    let (mut hash, mut text) = (String::new(), String::new());
    for line in std::fs::read_to_string(log).unwrap().lines() {
        let body = change(line.rsplit_once(r#","hash":"#).unwrap().0);
        hash = blake3::hash(format!("{hash}{body}").as_bytes()).to_hex()[..32].to_owned();
        text += &format!("{body},\"hash\":\"{hash}\"}}\n");
    }
    std::fs::write(log, text).unwrap();
}

fn as_edition_2(line: &str) -> String {
    let Some((before, rest)) = line.split_once(r#""edition":"#) else {
        return line.to_owned();
    };
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    format!(r#"{before}"edition":2{after}"#)
}

/// No simulated edge takes under a millisecond, so the unit fails wherever grey to grey is judged.
fn too_slow() -> Desk {
    let desk = small(&format!(
        "{GREYS}plans.line.measure = ['luminance', 'grey-to-grey']"
    ));
    assert_eq!(
        desk.unit("p.toml", "").exits(1).failures(),
        "grey-to-grey-worst"
    );
    desk
}

#[test]
fn grey_to_grey_is_not_judged_where_the_plan_omits_it() {
    let desk = too_slow();
    desk.write(
        "short.toml",
        format!("extends = 'small.toml'\n{GREYS}plans.long = {{ warm_up = 'fixed', measure = ['grey-to-grey'] }}"),
    );
    let replayed = desk
        .run("replay out --json --profile short.toml")
        .exits(1)
        .json();
    assert_eq!(replayed["verdict"], "pass");
    assert_eq!(replayed["not_covered"][0], "grey-to-grey-worst");

    // Edition 2 judged whatever captures a log held, and its logs keep that result.
    let log = &desk.logs()[0];
    rewrite(log, |line| {
        line.replace(r#""plans":{"line":["grey-to-grey"]},"#, "")
    });
    desk.run("replay out")
        .exits(1)
        .says("verdict: fail -> pass");
    // Its edges were timed otherwise then, so the last digits of this log's are not its own.
    rewrite(log, as_edition_2);
    assert_eq!(desk.run("replay out --json").json()["verdict"], "fail");
}

#[test]
fn grey_to_grey_captures_are_decoded_again_from_the_wire() {
    let desk = too_slow();
    rewrite(&desk.logs()[0], |line| {
        if line.contains(r#""evidence":{"transition":"#) {
            line.replace(r#""interval_s":"#, r#""interval_s":1.0,"was":"#)
        } else {
            line.to_owned()
        }
    });
    desk.run("replay out").exits(1).says("grey-to-grey");
    desk.run("replay --wire out").exits(0);
}

#[test]
fn the_logged_defects_stand_only_where_an_earlier_edition_s_detectors_found_them() {
    let desk = small(
        "plans.line.measure = ['defects']
defects.dots = { of = ['bright-dot'], max = 0 }",
    );
    desk.unit("p.toml", "--sim-fault bright-dots").exits(1);
    let replay = |more: &str| desk.run(&format!("replay out --json {more}"));
    let source = |ran: Ran| -> Value { ran.json()["defects_from"].take() };
    assert_eq!(source(replay("").exits(0)), "frames");

    // As if its detectors had put the dot elsewhere.
    let log = &desk.logs()[0];
    rewrite(log, |line| {
        if line.contains(r#""defects":[{"#) {
            line.replace(r#""x_mm":"#, r#""x_mm":1.0,"was":"#)
        } else {
            line.to_owned()
        }
    });
    replay("").exits(1).says("their places or sizes");
    rewrite(log, as_edition_2);
    assert_eq!(source(replay("").exits(0)), "log");
    assert_eq!(source(replay("--profile p.toml").exits(0)), "frames");
}
