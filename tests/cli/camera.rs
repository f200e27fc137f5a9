//! Camera inspection on the simulated bench, and of saved frames.

use nitpick_vision::Frame;
use serde_json::Value;

use crate::support::*;

type Spoiler<'a> = &'a dyn Fn(&mut Frame);

#[test]
#[ignore = "slow; .ci/run runs it"]
fn each_camera_fault_breaks_the_rule_it_should_and_no_other() {
    let expected = [
        (
            "bright-dots",
            [
                "spots",
                "bright-dots dots",
                "spots",
                "dots",
                "bright-dots dots",
            ],
        ),
        ("mura", ["mura"; 5]),
        ("dead-line", ["lines"; 5]),
    ];
    let one_each = [
        ("dark-dots", 1, "dark-dots dots"),
        ("particles", 0, "spots"),
        ("light-leak", 2, "light-leak"),
        ("no-display", 4, "luminance no-display"),
    ];
    for (fault, profile, failures) in expected
        .into_iter()
        .flat_map(|(fault, each)| (0..5).map(move |at| (fault, at, each[at])))
        .chain(one_each)
    {
        let ran = Desk::new()
            .unit(PROFILES[profile], &format!("--sim-fault {fault}"))
            .exits(1);
        assert_eq!(ran.failures(), failures, "{} {fault}", PROFILES[profile]);
    }
}

/// A failing unit's desk, and the folder of its frames.
fn kept() -> (Desk, Value, std::path::PathBuf) {
    let desk = Desk::new();
    let record = desk
        .unit(
            "pv13904py24g",
            "--sim-fault particles --sim-fault dead-line",
        )
        .exits(1)
        .json();
    let frames = desk.logs()[0].with_file_name("frames");
    (desk, record, frames)
}

#[test]
fn kept_frames_are_analysed_again_and_give_the_same_defects() {
    let (desk, record, frames) = kept();
    let kinds: Vec<&Value> = record["defects"]
        .as_array()
        .unwrap()
        .iter()
        .map(|defect| &defect["kind"])
        .collect();
    assert_eq!(kinds.iter().filter(|kind| **kind == "dust").count(), 1);
    let line = record["defects"]
        .as_array()
        .unwrap()
        .iter()
        .find(|defect| defect["kind"] == "line")
        .unwrap();
    assert_eq!(
        (&line["column"], &line["colour"]),
        (&(454 * 9 / 20).into(), &"green".into())
    );
    assert!(
        frames.with_file_name("defect-map.png").exists()
            && frames.with_file_name("defect-4.png").exists()
    );
    let inspected = desk
        .run(&format!(
            "inspect --json --profile pv13904py24g {}",
            frames.display()
        ))
        .exits(1);
    assert_eq!(inspected.json()["defects"], record["defects"]);
    assert!(
        inspected.check("spots")["detail"]
            .as_str()
            .unwrap()
            .contains("2 with D > 0.25, 0 allowed: #")
    );
    desk.run("replay out")
        .exits(0)
        .says("kept frames analysed again");
    let first = std::fs::read_dir(&frames)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .find(|path| path.extension().unwrap() == "png")
        .unwrap();
    std::fs::write(first, "edited").unwrap();
    desk.run("replay out").exits(2).says("edited or corrupted");
    std::fs::remove_dir_all(&frames).unwrap();
    desk.run("replay out")
        .exits(0)
        .says("only the logged defect list");
}

#[test]
fn frames_are_kept_where_a_particle_fails_the_unit_and_not_where_it_proves_to_be_dust() {
    for profile in PROFILES {
        let desk = Desk::new();
        assert_eq!(
            desk.unit(profile, "").exits(0).json()["defects"][0]["kind"],
            "dust"
        );
        assert!(
            !desk.logs()[0].with_file_name("frames").exists(),
            "{profile}"
        );
    }
    let desk = Desk::new();
    desk.unit("pv13904py24g", "--sim-fault particles").exits(1);
    desk.run("replay out")
        .exits(0)
        .says("kept frames analysed again");
}

#[test]
fn a_module_gives_the_same_defects_whichever_way_it_lies() {
    let desk = Desk::new();
    desk.unit(
        "pv13904py24g",
        "--sim-fault bright-dots --sim-fault dark-dots --sim-fault dead-line",
    )
    .exits(1);
    let frames = desk.logs()[0].with_file_name("frames");
    let places = || {
        let record = desk
            .run(&format!(
                "inspect --json --profile pv13904py24g {}",
                frames.display()
            ))
            .exits(1)
            .json();
        let place =
            |defect: &Value| ["kind", "column", "row", "colour"].map(|key| defect[key].to_string());
        let mut places: Vec<_> = record["defects"]
            .as_array()
            .unwrap()
            .iter()
            .map(place)
            .collect();
        places.sort();
        places
    };
    let upright = places();
    assert!(upright.len() > 30);
    for _quarter_turn in 0..3 {
        let files = std::fs::read_dir(&frames)
            .unwrap()
            .map(|entry| entry.unwrap().path());
        for path in files.filter(|path| path.extension().unwrap() == "png") {
            let Frame {
                width,
                height,
                counts,
            } = Frame::read(&path).unwrap();
            let counts = (0..counts.len())
                .map(|at| counts[(height - 1 - at % height) * width + at / height])
                .collect();
            std::fs::write(
                path,
                Frame {
                    width: height,
                    height: width,
                    counts,
                }
                .png(),
            )
            .unwrap();
        }
        assert_eq!(places(), upright);
    }
}

#[test]
fn an_unfit_frame_is_a_station_error_and_never_a_defect() {
    let (desk, _, frames) = kept();
    let manifest: Value =
        serde_json::from_slice(&std::fs::read(frames.join("frames.json")).unwrap()).unwrap();
    let blur = |frame: &mut Frame| {
        for step in [1, 2, 4, frame.width, 2 * frame.width, 4 * frame.width] {
            (0..frame.counts.len() - step).for_each(|at| {
                frame.counts[at] = frame.counts[at].midpoint(frame.counts[at + step])
            });
        }
    };
    let spoilers: [(&str, Spoiler, &str); 6] = [
        (
            "white",
            &|frame| {
                frame
                    .counts
                    .iter_mut()
                    .for_each(|count| *count = (*count * 3).min(4095))
            },
            "saturated",
        ),
        ("red", &blur, "blurred"),
        ("marks", &blur, "blurred"),
        (
            "green",
            &|frame| frame.counts[700_000..701_400].fill(0),
            "incomplete",
        ),
        (
            "marks",
            &|frame| frame.counts[..800_000].fill(64),
            "not registered",
        ),
        ("marks", &|frame| frame.counts.fill(64), "not registered"),
    ];
    for (pattern, spoil, cause) in spoilers {
        let path = frames.join(
            manifest["frames"]
                .as_array()
                .unwrap()
                .iter()
                .find(|shot| shot["pattern"] == pattern)
                .unwrap()["file"]
                .as_str()
                .unwrap(),
        );
        let (good, mut frame) = (std::fs::read(&path).unwrap(), Frame::read(&path).unwrap());
        spoil(&mut frame);
        std::fs::write(&path, frame.png()).unwrap();
        let record = desk
            .run(&format!(
                "inspect --json --profile pv13904py24g {}",
                frames.display()
            ))
            .exits(3)
            .says(cause)
            .json();
        assert_eq!(
            (&record["verdict"], &record["defects"]),
            (&"error".into(), &serde_json::json!([]))
        );
        std::fs::write(&path, good).unwrap();
    }
}

#[test]
fn a_photograph_gives_what_it_can_and_a_broken_or_huge_one_is_refused() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(1));
    let level = |at: usize| match (at % 600, at / 600) {
        (..50 | 550.., _) | (_, ..50 | 350..) => 500,
        (200..208, 120..128) => 9000,
        _ => 30_000 + rng.u16(..600),
    };
    let png = Frame {
        width: 600,
        height: 400,
        counts: (0..240_000).map(level).collect(),
    }
    .png();
    desk.write("photo.png", &png);
    let ran = desk
        .run("inspect --json --profile atm0500m27k photo.png --pattern white --out pictures")
        .exits(1);
    let record = ran.json();
    assert_eq!(
        (
            ran.failures().as_str(),
            record["defects"].as_array().unwrap().len()
        ),
        ("spots", 1)
    );
    assert_near(
        record["defects"][0]["x_mm"].as_f64().unwrap(),
        154.0 / 500.0 * 108.0,
        0.5,
    );
    assert!(
        record["not_covered"]
            .as_array()
            .unwrap()
            .contains(&"bright-dots".into())
            && desk.path("pictures/defect-1.png").exists()
    );
    desk.write("cut.png", &png[..png.len() / 2]);
    desk.run("inspect --profile atm0500m27k cut.png --pattern white")
        .exits(2)
        .says("not a readable image");
    let header = [
        &b"BM\0\0\0\0\0\0\0\0\x36\0\0\0\x28\0\0\0"[..],
        &20_000_u32.to_le_bytes(),
        &20_000_u32.to_le_bytes(),
        b"\x01\0\x18\0",
        &[0; 24],
    ]
    .concat();
    desk.write("huge.bmp", header);
    desk.run("inspect --profile atm0500m27k huge.bmp --pattern white")
        .exits(2)
        .says("200 megapixels");
}

#[test]
fn the_visibility_factor_is_fitted_between_limit_samples() {
    let desk = Desk::new();
    let log = |fault: &str| {
        desk.unit("pv13904py24g", fault).json()["log"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let (mura, leak) = (log("--sim-fault mura"), log("--sim-fault light-leak"));
    let fit = |accept: &str, reject: &str| {
        desk.run(&format!(
            "calibrate visibility --profile pv13904py24g --accept {accept} --reject {reject}"
        ))
    };
    fit(&leak, &mura).exits(3).says("no factor parts");
    desk.write(
        "fitted.toml",
        format!(
            "extends = 'pv13904py24g'\n{}",
            fit(&mura, &leak).exits(0).stdout
        ),
    );
    let verdict = |log: &str| {
        desk.run(&format!("replay --json --profile fitted.toml {log}"))
            .json()["verdict"]
            .clone()
    };
    assert_eq!([verdict(&mura), verdict(&leak)], ["pass", "fail"]);
}

#[test]
fn calibration_takes_a_dark_frame_and_refuses_an_unlit_flat() {
    let (desk, command) = (
        Desk::new(),
        "calibrate camera --profile pv13904py24g --station sim --to camera --count 2 --only",
    );
    desk.run(&format!("{command} dark")).exits(0);
    assert_eq!(
        Frame::read(&desk.path("camera/dark.png"))
            .unwrap()
            .quantile(0.5),
        64
    );
    desk.run(&format!("{command} flat"))
        .exits(3)
        .says("light the whole view");
}

#[test]
fn calibration_shows_the_set_up_in_figures_and_the_smallest_spot_that_it_can_see() {
    let desk = Desk::new();
    let mut shown = desk
        .run("calibrate camera --profile pv13904py24g --station sim")
        .exits(0);
    for aspect in [
        "focus",
        "exposure",
        "fill",
        "tilt",
        "moiré",
        "smallest spot",
    ] {
        shown = shown.says(aspect);
    }
}
