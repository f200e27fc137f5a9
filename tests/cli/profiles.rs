//! Profiles and station files, right and wrong.

use crate::support::*;

fn edited(file: &str, from: &str, to: &str) -> (Desk, usize) {
    let (desk, text) = (Desk::new(), std::fs::read_to_string(project(file)).unwrap());
    desk.write("edited.toml", text.replacen(from, to, 1));
    (
        desk,
        1 + text[..text.find(from).unwrap()].matches('\n').count(),
    )
}

#[test]
fn a_mistake_in_a_profile_is_pointed_at() {
    let mistakes = [
        ("width_mm", "widht_mm", "did you mean `width_mm`?"),
        ("{ min = 1000", "{ mni = 1000", "unknown key `mni`"),
        (
            "uniformity = {",
            "uniformty = {",
            "did you mean `uniformity`?",
        ),
        ("min = 800", "min = nan", "not a finite number"),
        ("min = 0.26", "min = 0.46", "above the upper"),
        ("volts = 3.3", "volts = 3.7", "past the absolute maximum"),
        ("volts = 3.3", "volts = 3,3", "not valid TOML"),
        ("volts = 3.3", "volts = \"3.3 V\"", "no quotes"),
        (
            "switch = \"VDD\"",
            "switch = \"VDDD\"",
            "did you mean `VDD`?",
        ),
        ("format = 1", "format = 2", "format 2 is newer"),
    ];
    for (from, to, cause) in mistakes {
        let (desk, line) = edited("profiles/atm0500m27k.toml", from, to);
        desk.run("check --profile edited.toml")
            .exits(2)
            .says(&format!("edited.toml:{line}:"))
            .says(cause);
    }
}

#[test]
fn a_station_that_cannot_run_the_plan_stops_before_anything_is_touched() {
    let example = "profiles/examples/station.toml";
    Desk::new()
        .run(&format!(
            "check --profile atm0500m27k --station {}",
            project(example).display()
        ))
        .exits(0);
    for (from, to, cause) in [
        (
            "driver = \"ca410\"",
            "driver = \"ca401\"",
            "did you mean `ca410`?",
        ),
        ("VLED = {", "VLEDS = {", "needs this rail"),
        ("travel_mm = [300", "travel_mm = [160", "brings to point"),
    ] {
        let (desk, _) = edited(example, from, to);
        desk.run("run --profile atm0500m27k --station edited.toml --serial A")
            .exits(2)
            .says(cause);
        assert!(desk.logs().is_empty());
    }
}

#[test]
fn a_buyer_s_limits_lie_over_the_datasheet_s() {
    let (desk, buyer) = (Desk::new(), project("profiles/examples/buyer.toml"));
    let run = |serial: &str| {
        desk.run(&format!(
            "run --json --profile {} --station sim --sim-fault dim --serial {serial}",
            buyer.display()
        ))
    };
    let ran = run("W000001").exits(1);
    assert_eq!(
        (
            ran.failures(),
            &ran.check("luminance")["typical"],
            &ran.check("response-time")["max"]
        ),
        ("luminance".to_owned(), &300.0.into(), &50.0.into())
    );
    run("X1").exits(2).says("does not match");
    desk.write("loop.toml", "extends = 'loop.toml'");
    desk.run("check --profile loop.toml")
        .exits(2)
        .says("circle");
}

#[test]
fn the_ltk104_s_typical_primaries_give_the_gamut_that_its_datasheet_prints() {
    let desk = Desk::new();
    desk.write(
        "a.csv",
        "pattern,point,luminance,x,y\nred,5,200,0.645,0.334\ngreen,5,550,0.284,0.564\nblue,5,100,0.137,0.121\n",
    );
    let ran = desk
        .run("judge --json --profile ltk104xgnct17 a.csv")
        .exits(0);
    assert_near(ran.value("gamut"), 61.2, 0.05);
    assert!(
        ran.json()["not_covered"]
            .as_array()
            .unwrap()
            .contains(&"contrast".into())
    );
}
