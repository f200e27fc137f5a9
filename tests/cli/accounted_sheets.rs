//! Every cell of a sheet is used or named, and two numbers are merged only where they agree.

use serde_json::Value;

use crate::support::*;

const LCD: &str = "atm0500m27k";
const OLED: &str = "pv13904py24g";
const NINE: &str = "P1,P2,P3,P4,P5,P6,P7,P8,P9";
const EVEN: &str = "1150,1150,1150,1150,1250,1150,1150,1150,1150";
const UNEVEN: &str = "1150,1150,1150,1150,1250,1150,1150,1150,500";

fn judge(profile: &str, sheet: &str) -> Ran {
    let desk = Desk::new();
    desk.write("s.csv", sheet);
    desk.run(&format!("judge --json --profile {profile} s.csv"))
}

fn verdicts(ran: &Ran) -> Vec<String> {
    let records = ran
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let brief =
        |record: Value| format!("{} {}", record["serial"], record["verdict"]).replace('"', "");
    records.map(brief).collect()
}

/// A ramp of gamma 2.2 up to 350 cd/m², at these shares of white.
fn ramp(
    header: &str,
    shares: impl Iterator<Item = f64>,
    row: impl Fn(f64, f64) -> String,
) -> String {
    let rows = shares.map(|share| row(share, 0.01 + 350.0 * share.powf(2.2)) + "\n");
    format!("{header}\n{}", String::from_iter(rows))
}

fn steps(count: u8) -> impl Iterator<Item = f64> {
    (0..=count).map(move |step| f64::from(step) / f64::from(count))
}

#[test]
fn points_are_not_averaged_beside_a_level() {
    for points in [
        NINE.to_owned(),
        NINE.replace('P', "Point "),
        NINE.replace('P', "L"),
    ] {
        let ran = judge(LCD, &format!("Gray,{points}\n255,{UNEVEN}")).exits(1);
        assert_near(ran.value("uniformity"), 40.0, 1e-9);
    }
}

#[test]
fn repeats_must_agree_but_for_a_missed_reading() {
    let ran = judge(LCD, "Level,Lv1,Lv2,Lv3\n255,1200,1210,1190\n0,0,2,2").exits(1);
    assert_near(ran.says("a repeat of 0").value("contrast"), 600.0, 1e-9);
    judge(LCD, "Level,Lv1,Lv2,Lv3\n255,1200,1190,700")
        .exits(2)
        .says("from 700 to 1200");
    judge(LCD, "Level,Lv1,Lv2\n255,1200,1190\n0,0,2")
        .exits(2)
        .says("s.csv:3");
}

#[test]
fn an_argyll_file_s_noise_and_missed_readings_are_borne_and_its_own_line_is_quoted() {
    let file = |rows: &str| {
        let head = "CTI3\nLUMINANCE_XYZ_CDM2 \"1140 1200 1300\"\nBEGIN_DATA_FORMAT\nRGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT";
        let white = "100 100 100 95 100 108\n";
        judge(
            LCD,
            &format!("{head}\nBEGIN_DATA\n{white}{white}{rows}\nEND_DATA"),
        )
    };
    assert_near(
        file("100 100 100 0 0 0\n3 3 3 -0.01 -0.03 0.01")
            .exits(0)
            .value("luminance"),
        1200.0,
        1e-9,
    );
    file("100 100 100 57 60 65").exits(2).says("disagree");
    file("3 3 3 -9 -9.5 -9").exits(2).says("3 3 3 -9 -9.5 -9");
}

#[test]
fn a_column_that_could_tell_units_or_patterns_apart_is_used_or_stops_the_verdict() {
    let two = |heading: &str| {
        judge(
            LCD,
            &format!("{heading},Pattern,Lv\nK7,white,1200\nK8,black,1.1"),
        )
    };
    for heading in ["Barcode", "Panel ID", "DUT", "条码", "Module SN"] {
        assert_eq!(verdicts(&two(heading)), ["K7 pass", "K8 incomplete"]);
    }
    two("Sample")
        .exits(2)
        .says("--column serial=Sample")
        .says("`K7` and `K8`");
    two("Meter SN")
        .exits(0)
        .says("(`Meter SN`) holds text, and was not used");
    let green = ramp("Ch,Gray,Lv", steps(15), |share, light| {
        format!("Green,{:.0},{light}", 255.0 * share)
    });
    assert!(
        !judge(OLED, &green)
            .stdout
            .contains("\"id\":\"luminance\",\"value\"")
    );
    judge(
        OLED,
        &ramp("Code,Lv1,Lv2", steps(5), |share, light| {
            format!("{:.0},{light},{light}", 255.0 * share)
        }),
    )
    .exits(2)
    .says("--column level=Code");
    judge(LCD, "Pattern,Window (%),Lv\nwhite,100,1200")
        .exits(0)
        .says("(`Window (%)`) holds numbers");
}

#[test]
fn a_row_of_limits_is_no_unit_and_a_bad_row_costs_only_its_own() {
    let rows = format!(
        "SN,{NINE}\nSpec min,{EVEN}\nA,{EVEN}\n1.23457E+12,{EVEN}\nB,{}\nC,{UNEVEN}",
        EVEN.replace("1250", "12x0")
    );
    let ran = judge(LCD, &rows)
        .exits(1)
        .says("the row `Spec min` was not used")
        .says("line 5: `12x0` is not a number (under `P5`)");
    assert_eq!(
        verdicts(&ran),
        ["A pass", "1.23457E+12 error", "B error", "C fail"]
    );
}

#[test]
fn a_second_whole_row_is_a_retest_and_the_last_counts() {
    let ran = judge(LCD, &format!("SN,{NINE}\nA,{UNEVEN}\nB,{EVEN}\nA,{EVEN}")).exits(0);
    assert_eq!(verdicts(&ran), ["A fail", "B pass", "A pass"]);
    judge(LCD, &format!("SN,{NINE}\nA,{EVEN}\nA,{UNEVEN}")).exits(1);
    judge(LCD, &format!("SN,{NINE}\nA,{UNEVEN}\nA,,,,,,,,,1150"))
        .exits(2)
        .says("comes twice");
}

#[test]
fn nothing_but_a_true_retest_clears_a_failure() {
    for sheet in [
        "SN,White,Black\nA,800,1.1\n,1100,1.1",
        "SN,White,Black\nNOREAD,800,1.1\nNOREAD,1100,1.1",
        "SN,Site,White\nA,1,800\nB,1,1100\nA,2,1100",
        "SN,Time,White\nA,10:30,800\nA,09:15,1100",
        "SN,White,x,y\nA,1100,0.4,0.33\nA,1110,,",
        "SN,White,Black\nA,1100,oops\nA,1100,",
    ] {
        assert_ne!(judge(LCD, sheet).code, 0, "{sheet}");
    }
    judge(
        LCD,
        "No,SN,Time,White,x,y\n1,A,09:15,1100,0.4,0.33\n2,A,10:30,1100,0.31,0.33",
    )
    .exits(0);
}

#[test]
fn ids_of_any_form_stop_the_verdict_and_a_meter_s_settings_do_not() {
    let two = |[heading, one, other]: [&str; 3]| {
        judge(
            LCD,
            &format!("{heading},Pattern,Lv\n{one},white,1200\n{other},black,1.1"),
        )
    };
    for column in [
        ["Lot Number", "A17", "A18"],
        ["Ref", "24A0017", "24A0018"],
        ["Tag", "A/1", "A/2"],
        ["样品", "1号", "2号"],
        ["Module", "1", "2"],
    ] {
        two(column).exits(2).says("could be two units");
    }
    for column in [
        ["Exposure (us)", "100000", "2000000"],
        ["Range", "R3", "R1"],
        ["Test ID", "T01", "T02"],
        ["No.", "1", "2"],
        ["Wait", "50ms", "900ms"],
    ] {
        two(column).exits(0).says("was not used");
    }
}

#[test]
fn an_lcd_s_black_of_nothing_is_named() {
    let sheet = |white: u32| format!("Pattern,Lv\nwhite,{white}\nblack,0");
    judge(LCD, &sheet(1200)).says("black is under the meter's floor");
    assert_eq!(
        judge(OLED, &sheet(350)).exits(0).json()["warnings"],
        serde_json::json!([])
    );
}

#[test]
fn a_ramp_is_read_on_any_scale_and_in_any_steps() {
    let by = |header, count, level: fn(f64) -> f64| {
        ramp(header, steps(count), |share, light| {
            format!("{},{light}", level(share))
        })
    };
    let across = |name: &str, cell: &dyn Fn(f64) -> f64| {
        format!(
            "{name};{}\n",
            Vec::from_iter(steps(10).map(|share| cell(share).to_string())).join(";")
        )
    };
    let light = |share: f64| 0.01 + 350.0 * share.powf(2.2);
    let rows = [
        ("X", 0.95),
        ("Y", 1.0),
        ("Z", 1.08),
        ("R", 1.0),
        ("G", 1.0),
        ("B", 1.0),
    ];
    let hcfr = across("Measure", &|share| (10.0 * share).round())
        + &across("% Blanc", &|share| 100.0 * share)
        + &String::from_iter(rows.map(|(name, part)| across(name, &|share| part * light(share))));
    let video = ramp(
        "Gray,Lv",
        (0..=219).step_by(3).map(|step| f64::from(step) / 219.0),
        |share, light| format!("{:.0},{light}", 16.0 + 219.0 * share),
    );
    for sheet in [
        by("Level,Lv", 10, |share| share),
        by("Level,Lv", 10, |share| (100.0 * share).round()),
        by("IRE,Lv", 31, |share| 100.0 * share),
        video,
        hcfr,
    ] {
        assert_near(judge(OLED, &sheet).exits(0).value("gamma"), 2.2, 0.03);
    }
    // Past the listed levels, 1 % of light is a large part of the exponent.
    let bent = |at: f64, gain: f64| {
        ramp("IRE,Lv", steps(50), |share, light| {
            format!(
                "{},{}",
                100.0 * share,
                if (share - at).abs() < 1e-6 {
                    gain * light
                } else {
                    light
                }
            )
        })
    };
    judge(OLED, &bent(0.98, 1.01)).exits(0);
    judge(OLED, &bent(0.5, 1.3)).exits(1);
}

#[test]
fn patterns_and_points_are_read_however_they_are_headed() {
    for sheet in [
        "Pattern,Lv\nW255,1200\nW0,2",
        "SN,L255,L0\nA,1200,2",
        ",White,,,Black\nSN,Lv,x,y,Lv\nA,1200,0.31,0.33,2",
        "SN,White,White,White,Black\n,Lv,x,y,Lv\nA,1200,0.31,0.33,2",
        "Measure;White;Black;Cyan\nX;1140;1.9;500\nY;1200;2;800\nZ;1300;2.2;1100",
    ] {
        assert_near(judge(LCD, sheet).exits(1).value("contrast"), 600.0, 1e-9);
    }
    let headings =
        Vec::from_iter((1..=9).map(|point| format!("P{point} Lv,P{point} x,P{point} y")));
    let cells = Vec::from_iter((1..=9).map(|point| format!("1200,0.3{point},0.33")));
    let ran = judge(
        LCD,
        &format!("SN,{}\nA,{}", headings.join(","), cells.join(",")),
    );
    assert_near(ran.value("white-x"), 0.35, 1e-9);
}
