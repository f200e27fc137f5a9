//! `calibrate inspection`: a camera's score on defects that the module is told to show.

use serde_json::Value;

use crate::support::*;

const PROVE: &str = "calibrate inspection --station sim --json --profile";
/// A quarter of the ATM0500M27K, since pixels are most of a test's time.
const SMALL: &str = "extends = 'atm0500m27k'\npanel = { columns = 400, rows = 240, width_mm = 54, height_mm = 32.4, diagonal_in = 2.48 }\n";

fn wrong(tally: &Value) -> u64 {
    let count = |key: &str| tally[key].as_u64().unwrap();
    count("planted") - count("found") + count("misjudged") + count("false_defects")
}

#[test]
fn a_good_camera_finds_all_and_its_frames_are_scored_again_by_replay() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    let score = desk
        .run(&format!("{PROVE} p.toml --seed 7"))
        .exits(0)
        .json();
    let planted = score["planted"].as_f64().unwrap();
    assert!(planted > 140.0 && wrong(&score) == 0, "{score}");
    assert_near(
        score["least_share"].as_f64().unwrap(),
        0.05_f64.powf(1.0 / planted),
        1e-6,
    );
    assert_eq!(score["rules"]["spots"], "trusted");
    assert_eq!(score["rules"]["no-display"], "not-tried");

    let mut found = 0.0;
    for log in score["logs"].as_array().unwrap() {
        let log = log.as_str().unwrap();
        assert!(desk.path(log).with_file_name("proof.png").exists());
        let replayed = desk
            .run(&format!("replay --json --wire {log}"))
            .exits(0)
            .json();
        assert_eq!(replayed["defects_from"], "frames");
        assert_ne!(replayed["kind"], "production");
        found += replayed["score"]["found"].as_f64().unwrap();
    }
    assert_eq!(found, planted);
    desk.unit("p.toml", "").exits(0);
    assert_eq!(desk.run("stats --simulated --json").json()["units"], 1);
}

#[test]
fn a_bad_lens_lowers_the_score_and_a_dirty_corner_is_named() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    let score = |lens: &str| {
        desk.run(&format!("{PROVE} p.toml --sim-lens {lens}"))
            .exits(1)
            .json()
    };
    let blurred = score("blurred");
    assert!(blurred["found"].as_u64() < blurred["planted"].as_u64());
    let dirty = score("dirty-corner");
    let zones = dirty["zones"].as_object().unwrap();
    let worst = zones.iter().max_by_key(|(_, tally)| wrong(tally)).unwrap();
    assert_eq!(worst.0, "top left");
    assert_eq!(wrong(&zones["bottom right"]), 0);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn the_simulated_camera_can_be_trusted_with_each_built_in_profile() {
    for (seed, profile) in PROFILES.into_iter().enumerate() {
        Desk::new()
            .run(&format!("{PROVE} {profile} --seed {seed}"))
            .exits(0);
    }
}

#[test]
fn the_module_s_own_defects_are_left_out_and_a_bench_with_no_camera_is_refused() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    let score = desk
        .run(&format!("{PROVE} p.toml --sim-fault particles"))
        .exits(0)
        .json();
    assert_eq!(score["own_defects"].as_array().unwrap().len(), 2);
    assert_eq!(score["false_defects"], 0);
    desk.run(&format!("{PROVE} p.toml --sim-no-camera"))
        .exits(2)
        .says("need a camera");
}

#[test]
fn a_limit_under_the_smallest_spot_is_not_trusted_and_a_doubt_is_told() {
    let desk = Desk::new();
    let rule = "defects.specks = { of = ['dark-spot'], class = 'minor', sizes = [{ when = 'D <= 0.05' }, { when = 'D > 0.05', max = 0 }] }";
    desk.write("p.toml", format!("{SMALL}{rule}"));
    let rules = &desk.run(&format!("{PROVE} p.toml")).json()["rules"];
    assert_eq!(
        [&rules["specks"], &rules["spots"]],
        ["not-tried", "trusted"]
    );
    desk.run(&format!("{PROVE} p.toml --sim-fault leaky-black"))
        .exits(3)
        .says("black gives");
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn any_seed_and_any_kind_of_panel_can_be_proven() {
    let panels = ["", "", "", "method.defects.greys = [32]", "panel.bits = 6"];
    for (seed, keys) in (1..).zip(panels) {
        let desk = Desk::new();
        desk.write("small.toml", SMALL);
        desk.write("p.toml", format!("extends = 'small.toml'\n{keys}"));
        desk.run(&format!("{PROVE} p.toml --seed {seed}")).exits(0);
    }
}

#[test]
fn a_planted_dot_is_in_each_picture_as_a_real_one_would_be() {
    let desk = Desk::new();
    desk.write("p.toml", SMALL);
    desk.run("patterns --profile p.toml --planted 3 --out pictures")
        .exits(0);
    let fine = |pattern: &str| {
        let files = std::fs::read_dir(desk.path("pictures")).unwrap();
        let is_it = |name: &str| {
            name.starts_with("planted-3-0-") && name.ends_with(&format!("-{pattern}.png"))
        };
        let file = files
            .map(Result::unwrap)
            .find(|file| is_it(file.file_name().to_str().unwrap()));
        image::open(file.unwrap().path())
            .unwrap()
            .into_rgb8()
            .into_raw()
    };
    let (black, grey) = (fine("black"), fine("gray128"));
    let lit = Vec::from_iter((0..black.len()).filter(|&at| black[at] > 0));
    // In each of nine zones two single dots and a pair, and four on the rim.
    assert_eq!(lit.len(), 9 * 4 + 4);
    assert!(lit.iter().all(|&at| black[at] == 255 && grey[at] == 255));
}
