//! What `replay` reports. released.rs replays every stored log.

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
fn a_failed_unit_whose_log_is_reproduced_is_a_passed_case() {
    let desk = desk();
    desk.run("replay --wire --junit junit.xml pass.jsonl fail.jsonl")
        .exits(0);
    assert!(
        desk.read("junit.xml")
            .contains(r#"tests="2" failures="0" errors="0""#)
    );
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
