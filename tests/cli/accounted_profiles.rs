//! A profile's numbers bound each other, nothing passes that no rule counts, and `check` tells all at once.

use serde_json::Value;

use crate::support::*;

const BASE: &str = "extends = 'small.toml'\nlimits.luminance = { min = 250, typical = 300 }\n";

fn desk(keys: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "small.toml",
        std::fs::read(project("fixtures/small.toml")).unwrap(),
    );
    desk.write("p.toml", format!("{BASE}{keys}"));
    desk
}

fn check(keys: &str) -> Ran {
    desk(keys).run("check --profile p.toml")
}

/// Runs the plan at a desk, where these lines are typed.
fn typed(keys: &str, lines: &str) -> Ran {
    let desk = desk(keys);
    desk.write(
        "desk.toml",
        "format = 1\nname = 'desk'\npower.driver = 'operator'\npatterns.driver = 'operator'",
    );
    desk.write("typed", lines);
    let mut command = desk.command("run --json --profile p.toml --station desk.toml --serial A1");
    let ran: Ran = command
        .stdin(std::fs::File::open(desk.path("typed")).unwrap())
        .output()
        .unwrap()
        .into();
    desk.run("replay out").exits(0);
    ran
}

#[test]
fn no_current_is_set_past_a_number_that_bounds_it() {
    let order = "power = { on = [{ switch = 'VDD' }, { switch = 'video' }, { switch = 'LED' }], off = [{ switch = 'LED' }, { switch = 'video' }, { switch = 'VDD' }] }";
    let led = |keys: &str| {
        format!("{order}\nrails.LED = {{ backlight = true, volts = 10, trip_ma = 500, {keys} }}")
    };
    check(&led(
        "constant_ma = 40, max_ma = 40, absolute_max_ma = 60, typical_v = 9.3",
    ))
    .exits(0)
    .says("typically 9.3 V")
    .says("60 mA");
    for (keys, bound) in [
        ("constant_ma = 300, max_ma = 40", "`max_ma` of 40"),
        (
            "constant_ma = 300, absolute_max_ma = 60",
            "`absolute_max_ma` of 60",
        ),
        (
            "constant_ma = 40, max_ma = 80, absolute_max_ma = 60",
            "`absolute_max_ma` of 60",
        ),
        ("constant_ma = 40, typical_v = 12", "`volts` of 10"),
        ("absolute_max_ma = 60", "trip_ma: 500 is past"),
    ] {
        check(&led(keys)).exits(2).says(bound);
        let desk = desk(&led(keys));
        desk.unit("p.toml", "").exits(2);
        assert!(desk.logs().is_empty());
    }
    check(&led("constant_ma = 300, typical_ma = 30")).says("DOUBT: LED: it is driven at 300 mA");
}

#[test]
fn a_rule_of_density_or_spacing_alone_passes_no_defect() {
    for bound in [
        "density = { max = 3, diameter_mm = 10 }",
        "spacing_min_mm = 5",
    ] {
        let keys = format!(
            "plans.line.measure = ['luminance', 'defects']\ndefects.dense = {{ of = ['dark-spot'], {bound} }}"
        );
        check(&keys).exits(0).says("no rule is about dark-spot");
        desk(&keys)
            .unit("p.toml", "--sim-fault particles")
            .exits(3)
            .says("no rule is about #");
        desk(&keys).unit("p.toml", "").exits(0);
    }
}

#[test]
fn a_dark_module_never_passes() {
    let desk = desk("");
    desk.write("p.toml", "extends = 'small.toml'\nlimits.luminance = { typical = 300 }\nplans.line.measure = ['rails', 'luminance']");
    desk.run("check --profile p.toml")
        .exits(0)
        .says("luminance has no minimum");
    desk.unit("p.toml", "").exits(0);
    desk.unit("p.toml", "--sim-fault no-display")
        .exits(1)
        .says("white gives no light");
}

#[test]
fn a_good_module_of_low_contrast_passes_the_camera_or_check_says_that_it_cannot() {
    let keys = |contrast: u32| {
        format!(
            "limits.contrast = {{ typical = {contrast} }}\nplans.line.measure = ['luminance', 'contrast', 'defects']\ndefects.dots = {{ of = ['dark-dot'], max = 0 }}"
        )
    };
    for contrast in [10, 20, 60] {
        desk(&keys(contrast)).unit("p.toml", "").exits(0);
    }
    check(&keys(5))
        .exits(0)
        .says("a camera needs a contrast of 10 or more");
}

#[test]
fn the_simulated_operator_types_a_good_module_s_numbers() {
    for (formula, limit) in [
        ("entered(gap)", "max = 1"),
        ("100 * Y(white) / entered(gap)", "min = 20, max = 30"),
        ("entered(gap) - 5", "min = -0.2, max = 0.2"),
    ] {
        let keys = format!(
            "values.gap.formula = '{formula}'\nlimits.gap = {{ {limit} }}\nplans.line.measure = ['luminance', 'gap']"
        );
        desk(&keys).unit("p.toml", "").exits(0);
    }
}

#[test]
fn check_doubts_swapped_sides_and_prints_the_power_sequence() {
    check("panel = { columns = 240, rows = 320 }").says("may be swapped");
    let printed = check("").exits(0).stdout;
    assert!(!printed.contains("DOUBT"));
    let words = Vec::from_iter(printed.split_whitespace()).join(" ");
    assert!(
        words.contains("on VDD 0 ms or more on video 10 ms or more off video"),
        "{printed}"
    );
}

#[test]
fn check_gives_every_mistake_in_one_run_and_none_that_is_not_there() {
    let desk = desk("");
    let sound = desk.read("small.toml");
    let wrong = sound
        .replace("frame_hz = 60", "")
        .replace("volts = 3.3", "volts = 5")
        .replace("typical_ma", "typicl_ma")
        .replace("rows = 240", "rows = '240'")
        .replace("warm_up_s = 3", "warm_up_s = -3")
        + "[checklist.glass]\ntext = 'whole'\n[patterns]\nb = { colour = 'white', background = 'black', squares = [300, 2] }\n[limits]\nuniformity = { min = 0.8 }\nluminanse = { min = 1 }";
    desk.write("p.toml", wrong);
    let said = desk.run("check --profile p.toml").exits(2).stderr;
    let causes = [
        "`frame_hz` is missing",
        "did you mean `typical_ma`",
        "panel.rows",
        "5 V is outside",
        "warm_up_s",
        "`class` is missing",
        "from 0 to 255",
        "0.8 is a share",
        "`luminanse`",
    ];
    assert!(causes.iter().all(|cause| said.contains(cause)), "{said}");
    assert_eq!(said.matches("error: ").count(), causes.len(), "{said}");
}

#[test]
fn a_mode_shows_a_pattern_of_the_profile_s_own() {
    let desk = desk("");
    let keys = "extends = 'pv13904py24g'\npatterns.board = { colour = 'white', background = 'black', squares = [8, 8] }\n\
        modes = { board.pattern = 'board', all.pattern = 'white', none.pattern = 'black' }\nplans.line.measure = ['power']";
    desk.write("p.toml", keys);
    let ran = desk.unit("p.toml", "");
    let [board, all, none] =
        ["board", "all", "none"].map(|mode| ran.value(&format!("power-{mode}")));
    assert_near((board - none) / (all - none), 0.5, 0.05);
    desk.run("replay out --wire").exits(0);
}

#[test]
fn a_wide_line_is_judged_as_a_spot() {
    let keys = "plans.line.measure = ['defects']\n\
        defects.lines = { of = ['fibre'], sizes = [{ when = 'W <= 0.03' }, { when = '0.03 < W <= 0.08 and L <= 4', max = 2 }, { when = 'W > 0.08', as = 'spots' }] }\n\
        defects.spots = { of = ['dark-spot'], sizes = [{ when = 'D <= 0.3' }, { when = 'D > 0.3', max = 1 }] }";
    check(keys).exits(0).says("judged as spots");
    let seen = |defects: &str| typed(keys, &format!("ok\nok\n{defects}\nok\nok\n"));
    assert_eq!(
        seen("fibre 9 9 0.3 0.1\nfibre 20 9 1 0.1\nfibre 30 9 3 0.05")
            .exits(0)
            .value("spots"),
        1.0
    );
    assert_eq!(
        seen("fibre 20 9 1 0.1\ndark-spot 40 9 0.5")
            .exits(1)
            .failures(),
        "spots"
    );
    assert_eq!(seen("fibre 35 26 30 0.05").exits(1).failures(), "lines");
    check(&keys.replace("['dark-spot']", "['dark-spot'], inside = [0, 0, 0.5, 1]")).exits(2);
    check(&keys.replace("as = 'spots'", "as = 'spot'"))
        .exits(2)
        .says("`spot` is no rule");
}

#[test]
fn a_person_types_the_profile_s_own_kinds_of_defect() {
    let keys = "plans.line.measure = ['checklist']\nmethod.defects.kinds = ['bubble', 'dent']\n\
        defects.bubbles = { of = ['bubble'], sizes = [{ when = 'D <= 0.2' }, { when = 'D > 0.2', max = 1 }] }\n\
        defects.dents = { of = ['dent'], max = 0 }";
    desk(keys).unit("p.toml", "").exits(0);
    let seen =
        |bubbles: &str, dents: &str| typed(keys, &format!("ok\nok\n{bubbles}ok\n{dents}ok\nok\n"));
    seen("5 5 0.1\nbubble 9 9 0.5\n", "").exits(0);
    assert_eq!(
        seen("5 5 0.3\n9 9 0.5\n", "")
            .exits(1)
            .says("#2 bubble")
            .failures(),
        "bubbles"
    );
    assert_eq!(seen("", "5 5 0.1\n").exits(1).failures(), "dents");
}

#[test]
fn light_is_read_at_the_tuned_vcom_where_the_plan_lists_that_first() {
    for (plan, is_first) in [
        ("'vcom', 'luminance'", true),
        ("'luminance', 'vcom'", false),
    ] {
        let desk = Desk::new();
        desk.write(
            "p.toml",
            format!("extends = 'wks70003'\nplans.line.measure = [{plan}]"),
        );
        let log = desk.read(
            desk.unit("p.toml", "").exits(0).json()["log"]
                .as_str()
                .unwrap(),
        );
        let is_judged =
            |line: &str| line.contains("\"seen\":{\"light\"") && line.contains("\"judged\"");
        let read = log.lines().position(is_judged).unwrap();
        let tuned = log
            .lines()
            .position(|line| line.contains("\"seen\":{\"vcom\""))
            .unwrap();
        assert_eq!(tuned < read, is_first);
    }
}

#[test]
fn compare_takes_a_run_s_folder() {
    let desk = desk("reliability.luminance-loss = { max = 10 }");
    let folder = || {
        desk.unit("p.toml", "").json()["log"]
            .as_str()
            .unwrap()
            .replace("run.jsonl", "")
    };
    desk.run(&format!("compare {} {}", folder(), folder()))
        .exits(0);
    desk.run("compare out out").exits(2).says("it holds 2 logs");
}

/// The dotted path of every value under a table, and that value.
fn leaves(value: &toml::Value, path: &[String], found: &mut Vec<Vec<String>>) {
    match value.as_table() {
        Some(table) => table.iter().for_each(|(key, inner)| {
            leaves(inner, &[path, std::slice::from_ref(key)].concat(), found)
        }),
        None => found.push(path.to_vec()),
    }
}

/// Each key of a limit, a rule or the plan is dropped in turn, and each number made a hundredth and a hundred times.
fn mutants(profile: &toml::Value) -> Vec<(Vec<String>, toml::Value)> {
    let (mut paths, mut mutants) = (Vec::new(), Vec::new());
    leaves(profile, &[], &mut paths);
    let is_prose = |path: &Vec<String>| {
        ["section", "note", "class", "typical"].contains(&path[path.len() - 1].as_str())
    };
    for path in paths
        .into_iter()
        .filter(|path| !is_prose(path) && path.len() > 2)
    {
        let (last, parents) = path.split_last().unwrap();
        for factor in [None, Some(0.01), Some(100.0)] {
            let mut mutant = profile.clone();
            let table = parents
                .iter()
                .fold(&mut mutant, |value, key| &mut value[key.as_str()])
                .as_table_mut()
                .unwrap();
            match (table.remove(last).unwrap(), factor) {
                (_, None) => {}
                (toml::Value::Integer(number), Some(factor)) => {
                    _ = table.insert(last.clone(), ((number as f64 * factor) as i64).into())
                }
                (toml::Value::Float(number), Some(factor)) => {
                    _ = table.insert(last.clone(), (number * factor).into())
                }
                _ => continue,
            }
            mutants.push((path.clone(), mutant));
        }
    }
    mutants
}

/// A module that is grossly bad in what a key is about must not pass, unless `check` shows the change.
#[test]
#[ignore = "slow; .ci/run runs it"]
fn no_changed_key_lets_a_grossly_bad_module_pass_unannounced() {
    let text = std::fs::read_to_string(project("profiles/atm0500m27k.toml")).unwrap();
    let mut profile: toml::Value = toml::Value::Table(text.parse().unwrap());
    (profile["panel"]["columns"], profile["panel"]["rows"]) = (200.into(), 120.into());
    let desk = Desk::new();
    desk.write("true.toml", toml::to_string(&profile).unwrap());
    let notes = |name: &str| {
        let ran = desk.run(&format!("check --json --profile {name}"));
        (ran.code == 0).then(|| ran.json()["notes"].as_array().unwrap().clone())
    };
    let (usual, mut tried, mut silent) = (notes("true.toml").unwrap(), 0, Vec::new());
    for (path, mutant) in mutants(&profile) {
        let fault = match (path[0].as_str(), path[1].as_str()) {
            ("limits", "luminance") | ("plans", "line") => "no-display",
            ("limits", "uniformity") => "uneven",
            ("limits", "contrast") => "leaky-black",
            ("limits", "white-x" | "white-y") => "tinted",
            ("limits", "response-time") => "slow",
            ("defects", "bright-dots" | "dots") => "bright-dots",
            ("defects", "spots") => "particles",
            ("defects", "mura") => "mura",
            ("defects", "lines") => "dead-line",
            ("rails", _) => "short",
            _ => continue,
        };
        desk.write("p.toml", toml::to_string(&mutant).unwrap());
        tried += 1;
        let is_announced = |now: Vec<Value>| now.iter().any(|note| !usual.contains(note));
        if !notes("p.toml").is_none_or(is_announced)
            && desk
                .unit(
                    "p.toml",
                    &format!("--sim-module true.toml --sim-fault {fault}"),
                )
                .code
                == 0
        {
            silent.push(format!(
                "{}: {:?}",
                path.join("."),
                mutant[&path[0]][&path[1]].get(&path[2])
            ));
        }
    }
    assert!(tried > 70 && silent.is_empty(), "of {tried}: {silent:#?}");
}
