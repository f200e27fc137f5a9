//! A lot is judged by its logs, whatever has become of the index.

use std::path::PathBuf;

use crate::support::*;

const PROFILE: &str = "extends = 'atm0500m27k'
plans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance', 'uniformity'] }
plans.centre = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }\n";
const BENCH: &str = "--profile p.toml --station sim --sim-no-camera --sim-meter ca410";

fn line(desk: &Desk, units: std::ops::Range<u32>, more: &str) -> Ran {
    desk.write(
        "serials",
        units.map(|unit| format!("U{unit}\n")).collect::<String>(),
    );
    let mut line = desk.command(&format!(
        "line {BENCH} --lot L --halt-after-failures 0 {more}"
    ));
    Ran::from(
        line.stdin(std::fs::File::open(desk.path("serials")).unwrap())
            .output()
            .unwrap(),
    )
    .exits(0)
}

fn judge(desk: &Desk, size: u32) -> Ran {
    desk.run(&format!(
        "lot judge --json --profile p.toml --lot L --simulated --size {size}"
    ))
}

fn eight_good() -> Desk {
    let desk = Desk::new();
    desk.write("p.toml", PROFILE);
    line(&desk, 0..8, "");
    judge(&desk, 8).exits(0);
    desk
}

fn failing_retest(desk: &Desk, more: &str) -> PathBuf {
    let ran = desk
        .run(&format!(
            "run --json {BENCH} --serial U3 --lot L --sim-fault uneven {more}"
        ))
        .exits(1);
    desk.path(ran.json()["log"].as_str().unwrap())
}

#[test]
fn a_log_counts_though_the_index_has_never_seen_it() {
    let desk = eight_good();
    let log = failing_retest(&desk, "--out elsewhere");
    std::fs::copy(log, desk.path("out/copied.jsonl")).unwrap();
    judge(&desk, 8).exits(1);
    desk.write("out/nitpick.db", "no database");
    judge(&desk, 8).exits(1);
    line(&desk, 8..9, "").says("not yet indexed");
    std::fs::rename(desk.path("out"), desk.path("moved")).unwrap();
    assert_eq!(
        desk.run("stats --json --simulated --out moved").json()["runs"],
        10
    );
}

#[test]
fn a_log_that_is_damaged_or_cut_keeps_its_lot_from_being_accepted() {
    let desk = eight_good();
    let log = failing_retest(&desk, "");
    let text = std::fs::read_to_string(&log).unwrap();
    for broken in [
        text.replace("\"fail\"", "\"pass\""),
        text[..text.len() - 40].to_owned(),
        String::new(),
    ] {
        std::fs::write(&log, broken).unwrap();
        desk.run("index --rebuild");
        judge(&desk, 8).exits(3).says("-U3");
    }
    let reported = desk.run("report out").exits(2);
    assert_eq!(reported.stdout.lines().count(), 8);
}

#[test]
fn only_a_test_of_the_failed_check_clears_it_and_blanks_make_no_other_lot() {
    let desk = eight_good();
    let retest = desk
        .command(&format!("run {BENCH} --serial U3 --sim-fault uneven --lot"))
        .arg("L ")
        .output()
        .unwrap();
    Ran::from(retest).exits(1);
    judge(&desk, 8).exits(1);
    line(&desk, 3..4, "--plan centre");
    judge(&desk, 8).exits(1);
    line(&desk, 3..4, "");
    judge(&desk, 8).exits(0);
    desk.write("p.toml", format!("{PROFILE}limits.luminance.min = 1300"));
    judge(&desk, 8).exits(1);
    desk.run(&format!(
        "run {BENCH} --serial A --lot {}",
        "L".repeat(1025)
    ))
    .exits(2)
    .says("longer than 1024");
}

/// A lot of 90 is sampled by 20 at AQL 0.65, and rejected with one.
#[test]
fn units_beyond_the_sample_count_too() {
    let desk = Desk::new();
    desk.write("p.toml", PROFILE);
    line(&desk, 0..21, "");
    line(&desk, 21..23, "--sim-fault dim");
    assert_eq!(judge(&desk, 90).exits(1).json()["classes"][0]["tested"], 23);
    judge(&desk, 20).exits(2).says("23 units were tested");
}

#[cfg(target_os = "linux")]
#[test]
fn results_that_cannot_be_written_are_no_success() {
    let desk = eight_good();
    for command in [
        "stats --simulated".to_owned(),
        "replay out".to_owned(),
        format!("run {BENCH} --serial A"),
    ] {
        let full = std::fs::File::create("/dev/full").unwrap();
        Ran::from(
            desk.command(&format!("{command} --json"))
                .stdout(full)
                .output()
                .unwrap(),
        )
        .exits(3)
        .says("standard output");
    }
}

/// Each unit reads 1000 cd/m² at its centre, and 867 as the mean of its points.
#[test]
fn a_change_of_method_is_a_change_of_limits_and_a_change_of_prose_is_none() {
    let desk = Desk::new();
    let profile =
        "extends = 'atm0500m27k'\nlimits.luminance.min = 900\nlimits.uniformity.min = 50\n";
    desk.write("p.toml", profile);
    let mut rows = "serial,pattern,point,luminance\n".to_owned();
    for unit in 0..8 {
        for point in 1..=9 {
            let luminance = if point == 5 { 1000 } else { 850 };
            rows += &format!("U{unit},white,{point},{luminance}\n");
        }
    }
    desk.write("lot.csv", rows);
    desk.run("judge --profile p.toml lot.csv --out out --lot L")
        .exits(0);
    judge(&desk, 8).exits(0);

    let by_mean = format!("{profile}method.luminance = 'mean'");
    desk.write("p.toml", &by_mean);
    let rejected = judge(&desk, 8).exits(1).json();
    assert_eq!(rejected["classes"][0]["defective"], 8);

    for log in desk.logs() {
        std::fs::remove_file(log).unwrap();
    }
    for other in [by_mean, format!("{profile}visibility.factor = 2")] {
        desk.write("p.toml", other);
        judge(&desk, 8).exits(3).says("judged by other limits");
    }
    let reworded = "title = 'Rev. B'\nmethod.note = 'agreed'\nlimits.luminance.section = '4.1'";
    desk.write("p.toml", format!("{profile}{reworded}"));
    judge(&desk, 8).exits(0);
}

#[test]
fn a_change_to_a_plan_that_a_lot_never_ran_leaves_it_accepted_without_its_logs() {
    let desk = eight_good();
    for log in desk.logs() {
        std::fs::remove_file(log).unwrap();
    }
    desk.write("p.toml", format!("{PROFILE}plans.full.warm_up_s = 1234"));
    judge(&desk, 8).exits(0);
    desk.write("p.toml", PROFILE.replace("'uniformity'", "'contrast'"));
    judge(&desk, 8).exits(3);
}

#[test]
fn blanks_make_no_other_serial() {
    let desk = eight_good();
    let with_serial = |line: &str, serial: &str| {
        Ran::from(
            desk.command(line)
                .args(["--serial", serial])
                .output()
                .unwrap(),
        )
    };
    let retest = with_serial(
        &format!("run --json {BENCH} --lot L --sim-fault dim"),
        "U3 ",
    );
    assert_eq!(retest.exits(1).json()["serial"], "U3");
    assert_eq!(judge(&desk, 8).exits(1).json()["classes"][0]["tested"], 8);
    desk.write("r.csv", "pattern,luminance\nwhite,1100\n");
    with_serial("judge r.csv --profile p.toml --out out --lot L", " U3").exits(0);
    let stats = with_serial("stats --json --simulated", "U3\t").json();
    assert_eq!([&stats["units"], &stats["runs"]], [1, 3]);
}

/// Luminance is minor, and a third unit is outside that class's sample of two.
#[test]
fn a_check_that_was_not_measured_stays_open_until_it_is() {
    let profile = format!(
        "{PROFILE}limits.luminance.class = 'minor'\nsampling = {{ major = 0.65, minor = 6.5 }}"
    );
    let desk = Desk::new();
    desk.write("p.toml", profile);
    line(&desk, 0..7, "");
    line(
        &desk,
        7..8,
        "--sim-fault dim --sim-fault uneven --stop-at-first-failure",
    );
    judge(&desk, 8)
        .exits(3)
        .says("U7 has no result for uniformity");
    line(&desk, 7..8, "--plan centre");
    judge(&desk, 8).exits(3);
    line(&desk, 7..8, "--sim-fault dim");
    judge(&desk, 8).exits(0);

    line(&desk, 7..8, "--sim-fault short");
    judge(&desk, 8).exits(1);
    line(&desk, 7..8, "--plan centre");
    judge(&desk, 8)
        .exits(3)
        .says("U7 has no result for uniformity");
    line(&desk, 7..8, "");
    judge(&desk, 8).exits(0);
}

#[test]
fn a_whole_retest_settles_all_that_a_built_in_plan_left_open() {
    let desk = Desk::new();
    desk.write("p.toml", "extends = 'atm0500m27k'\npanel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }");
    let bench = "--profile p.toml --station sim --sim-meter ca410 --lot L";
    desk.line(&format!("{bench} --sim-fault short"), "A");
    desk.line(
        &format!("{bench} --sim-fault dim --stop-at-first-failure"),
        "B",
    );
    judge(&desk, 2)
        .exits(1)
        .says("A has no result")
        .says("B has no result");
    desk.line(bench, "A B");
    judge(&desk, 2).exits(0);
}

#[test]
fn readings_that_are_filed_already_are_no_retest() {
    let desk = Desk::new();
    desk.write("p.toml", PROFILE);
    let file = |luminance: u32, more: &str| {
        desk.write(
            "r.csv",
            format!("serial,pattern,luminance\nU2,white,1100\nU3,white,{luminance}\n"),
        );
        desk.run(&format!(
            "judge r.csv --profile p.toml --out out --lot L {more}"
        ))
        .exits(0)
    };
    file(1100, "");
    judge(&desk, 2).exits(0);
    line(&desk, 3..4, "--sim-fault dim");
    file(1100, "");
    judge(&desk, 2).exits(1);
    file(1100, "--operator other");
    judge(&desk, 2).exits(1);
    assert_eq!(
        desk.run("stats --json --simulated").json()["final_yield"],
        50.0
    );
    file(1090, "");
    judge(&desk, 2).exits(0);
}

/// One run with a clock that was ahead has left the folder's order in the future.
#[test]
fn a_folder_s_order_holds_only_among_its_own_runs() {
    let desk = Desk::new();
    desk.write("p.toml", PROFILE);
    std::fs::create_dir(desk.path("out")).unwrap();
    desk.write("out/nitpick.clock", "2126-01-01T00:00:00Z");
    line(&desk, 2..4, "");
    failing_retest(&desk, "--out out/b");
    judge(&desk, 2).exits(1).says("the clocks disagree");
    assert_eq!(
        desk.run("stats --json --simulated").json()["final_yield"],
        50.0
    );

    failing_retest(&desk, "");
    line(&desk, 3..4, "--out out/b");
    judge(&desk, 2)
        .exits(3)
        .says("which test of U3 was the last");
    line(&desk, 3..4, "");
    judge(&desk, 2).exits(0);
}
