//! Reports and statistics say what is so: numbers keep their labels, bars agree with verdicts, and no unit is dropped.

use nitpick_records::Language;
use nitpick_spec::{Check, CheckVerdict, Colour, Defect, Kind};

use crate::support::Desk;

#[test]
fn every_number_of_a_defect_stays_with_its_label_in_both_languages() {
    let (chinese, mut random) = (Language::load("zh").unwrap(), fastrand::Rng::with_seed(1));
    for _ in 0..200 {
        let [x, y, column, row, area, semu] = [(); 6].map(|()| random.u32(1..900));
        let mut defect = Defect::new(Kind::Mura, [x.into(), y.into()], [0.0; 2]);
        let mut labels = vec![[
            format!("at {x}.0, {y}.0 mm"),
            format!("位于 {x}.0, {y}.0 mm"),
        ]];
        defect.colour = random.bool().then_some(Colour::Green);
        if random.bool() {
            defect.column = Some(column);
            labels.push([format!("column {column}"), format!("第 {column} 列")]);
        }
        if random.bool() {
            defect.row = Some(row);
            labels.push([format!("row {row}"), format!("第 {row} 行")]);
        }
        if random.bool() {
            (defect.contrast_percent, defect.area_mm2, defect.semu) =
                (Some(-4.0), Some(area.into()), Some(semu.into()));
            labels.push([
                format!("over {area} mm², Semu {semu}.0"),
                format!("面积 {area} mm²，Semu {semu}.0"),
            ]);
        }
        // The second is how a description is translated that a log has stored.
        let (worded, stored) = (chinese.describe(&defect), chinese.say(defect.describe()));
        for [english, wanted] in labels {
            assert!(defect.describe().contains(&english));
            assert!(
                worded.contains(&wanted) && stored.contains(&wanted),
                "{wanted}: {worded} | {stored}"
            );
        }
    }
}

#[test]
fn no_bar_disagrees_with_its_verdict() {
    let desk = Desk::new();
    for (profile, more) in [
        ("atm0500m27k", "--sim-fault particles"),
        ("pv13904py24g", "--plan full --sim-fault dim"),
    ] {
        let record = desk.unit(profile, more).exits(1).json();
        let checks: Vec<Check> = serde_json::from_value(record["checks"].clone()).unwrap();
        for check in checks.iter().filter(|check| check.class.is_some()) {
            if let Some(bar) = check.scale() {
                let is_green = (bar.from..=bar.to).contains(&bar.at);
                assert_eq!(
                    check.verdict,
                    if is_green {
                        CheckVerdict::Pass
                    } else {
                        CheckVerdict::Fail
                    },
                    "{}",
                    check.id
                );
            }
        }
    }
}

#[test]
fn statistics_count_the_units_that_have_only_a_bound_and_give_no_cpk() {
    let desk = Desk::new();
    let mut sheet = "serial,pattern,point,luminance\n".to_owned();
    for unit in 0..12 {
        let black = if unit < 9 {
            "<0.1".to_owned()
        } else {
            format!("1.{unit}")
        };
        sheet += &format!("U{unit},white,5,{}\nU{unit},black,5,{black}\n", 1100 + unit);
    }
    desk.write("sheet.csv", sheet);
    desk.run("judge sheet.csv --profile atm0500m27k --out out --lot L7");
    let stats = desk.run("stats --json --html stats.html").exits(0).json();
    let of = |list: &str, check: &str| {
        stats[list]
            .as_array()
            .unwrap()
            .iter()
            .find(|one| one["check"] == check)
            .unwrap()
            .clone()
    };
    assert_eq!(of("inexact", "contrast")["units"], 9);
    assert!(
        of("characteristics", "contrast")["cpk"].is_null()
            && of("characteristics", "luminance")["cpk"].is_number()
    );
    // Each unit is 1 cd/m² brighter than the last.
    crate::support::assert_near(
        of("histograms", "luminance")["sigma"].as_f64().unwrap(),
        1.0 / 1.128,
        1e-3,
    );
    for text in [
        "9 units have only a bound",
        "Lot L7",
        "serial U11",
        "cd/m²",
        "Tested from 20",
    ] {
        assert!(desk.read("stats.html").contains(text), "{text}");
    }
}

#[test]
fn a_lot_s_table_says_how_many_defectives_are_in_the_sample() {
    let desk = Desk::new();
    desk.write(
        "p.toml",
        "extends = 'atm0500m27k'\nplans.line.measure = ['luminance']\nsampling.major = 1.0",
    );
    let rows = (1..=80).map(|unit| {
        format!(
            "U{unit},white,5,{}\n",
            if [7, 61, 75].contains(&unit) {
                500
            } else {
                1100
            }
        )
    });
    desk.write(
        "sheet.csv",
        format!(
            "serial,pattern,point,luminance\n{}",
            String::from_iter(rows)
        ),
    );
    desk.run("judge sheet.csv --profile p.toml --out out --lot L");
    let lot = desk
        .run("lot judge --profile p.toml --lot L --size 500 --json")
        .json();
    let major = lot["classes"]
        .as_array()
        .unwrap()
        .iter()
        .find(|class| class["class"] == "major")
        .unwrap();
    assert_eq!(
        [
            &major["sample"],
            &major["defective_in_sample"],
            &major["defective"]
        ],
        [50, 1, 3]
    );
}
