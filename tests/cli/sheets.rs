//! Sheets of readings and of answers, in the forms that people keep them.

use crate::support::*;

const WHITE: [u32; 9] = [1012, 1052, 1005, 1048, 1093, 1041, 984, 1032, 996];

/// `head`, then `row` for each point with its number and luminance filled in, then `tail`.
fn sheet(head: &str, row: &str, tail: &str) -> String {
    let rows = (1..).zip(WHITE).map(|(point, white)| {
        row.replace("{n}", &format!("{point}"))
            .replace("{L}", &white.to_string())
    });
    format!("{head}\n{}\n{tail}", Vec::from_iter(rows).join("\n"))
}

fn judge(bytes: impl AsRef<[u8]>, flags: &str) -> Ran {
    let desk = Desk::new();
    desk.write("u.csv", bytes);
    desk.run(&format!("judge --json --profile atm0500m27k u.csv {flags}"))
}

#[track_caller]
fn assert_plain(ran: Ran) {
    let ran = ran.exits(0);
    assert_eq!(ran.value("luminance"), 1093.0);
    assert_near(ran.value("uniformity"), 100.0 * 984.0 / 1093.0, 1e-9);
    assert_near(ran.value("contrast"), 1093.0 / 1.04, 1e-9);
}

#[test]
fn every_layout_gives_the_plain_result() {
    let wide = Vec::from_iter(WHITE.map(|white| white.to_string())).join(",");
    let sides = [
        "Upper-Left",
        "top",
        "TOP RIGHT",
        "Left",
        "middle center",
        "right",
        "lower left",
        "bottom centre",
        "右下",
    ];
    let by_side = sides.iter().zip(WHITE).fold(
        "pattern,point,Lv\nK,center,1.04".to_owned(),
        |text, (side, white)| format!("{text}\nW,{side},{white}"),
    );
    for text in [
        sheet("Point,White (nits),Black", "{n},{L},1.04", "Average,1029,1.04"),
        sheet("Pattern,Point,Lv,Lv black", "white,{n},{L},", "").replace("1093,", "1093,1.04"),
        sheet("pattern,point,Lv\n[-],[-],[cd/m2]\nwhite,,", ",{n},{L}", "BK,5,1.04\nUniformity,,90.0%"),
        sheet("Pattern,Point,X(mm),Y(mm),Z(mm),Lv,Tilt", "white,{n},18,10,500,{L},0", "black,5,1,1,1,1.04,0\nblack,5,1,1,1,4.2,60"),
        sheet("R,G,B,Point,Y,L*", "255,255,255,{n},{L},99", "0,0,0,5,1.04,1"),
        sheet("Level (%),Point,Lv1,Lv2", "100,{n},{L},{L}", "0,5,1.03,1.05"),
        sheet("Level (10 bit),Point,Measured", "1023,{n},{L}", "1,5,9\n0,5,1.04"),
        sheet("pattern, point, Lv", "\"white\", \"{n}\", \"{L},0\"", "\"black\", \"5\", \"1,04\""),
        format!("SN,P1,P2,P3,P4,P5,P6,P7,P8,P9,Black\n007,{wide},1.04"),
        format!("Point,1,2,3,4,5,6,7,8,9\nWhite,{wide}\nBlack,,,,,1.04"),
        "White (cd/m2),,,,Black\n1012,1052,1005,,1.04\n1048,1093,1041\n984,1032,996".to_owned(),
        "White\n,Left,Centre,Right\nTop,1012,1052,1005\nMiddle,1048,1093,1041\nBottom,984,1032,996\n\nBlack luminance\n1.04".to_owned(),
        by_side,
    ] {
        println!("{text}");
        assert_plain(judge(text, ""));
    }
}

#[test]
fn each_language_is_read_in_its_own_encoding() {
    for (encoding, head, white, black) in [
        (encoding_rs::GBK, "画面,点位,辉度", "白色", "黑"),
        (encoding_rs::BIG5, "畫面,測試點,亮度", "白", "黑色"),
        (encoding_rs::SHIFT_JIS, "パターン,測定点,輝度", "白", "黒"),
        (encoding_rs::EUC_KR, "pattern,point,Lv", "백색", "흑색"),
    ] {
        assert_plain(judge(
            encoding
                .encode(&sheet(
                    head,
                    &format!("{white},{{n}},{{L}}"),
                    &format!("{black},5,1.04"),
                ))
                .0,
            "",
        ));
    }
}

#[test]
fn a_colour_is_found_under_any_pair_of_headings() {
    for (head, cells) in [
        ("Cx,Cy", "0.385,0.402"),
        ("x_1931,y_1931", "0.385,0.402"),
        ("色坐标x,色坐标y", "0.385,0.402"),
        ("Wx,Wy", "0.385,0.402"),
        ("u',v'", "0.21832,0.5129"),
        ("u prime,v prime", "0.21832,0.5129"),
    ] {
        assert_near(
            judge(format!("pattern,Lv,{head}\nwhite,1093,{cells}"), "")
                .exits(1)
                .value("white-x"),
            0.385,
            1e-4,
        );
    }
}

#[test]
fn what_is_in_doubt_is_refused_and_a_flag_settles_it() {
    for (text, doubt, flags, luminance) in [
        (
            "pattern,Luminance,Measured\nwhite,1100,874",
            "`Luminance` and `Measured`",
            "--column luminance=Measured",
            874.0,
        ),
        (
            "pattern,Brightness,X,Y,Z\nwhite,1023,821.9,874,953.1",
            "disagree",
            "--column ignore=B",
            874.0,
        ),
        (
            "pattern,Wert\nwhite,874",
            "no header row",
            "--column luminance=Wert",
            874.0,
        ),
        (
            "pattern,Lv,Unit\nwhite,874,lx",
            "`lx`",
            "--unit nits",
            874.0,
        ),
        ("point,Lv\n5,874", "which pattern", "--pattern white", 874.0),
        ("Level,Lv\n1023,874", "from 0 to 255", "--levels 10", 874.0),
    ] {
        judge(text, "").exits(2).says(doubt);
        assert_eq!(judge(text, flags).exits(1).value("luminance"), luminance);
    }
    for (text, doubt) in [
        ("pattern,L*,a*,b*\nwhite,100,0,0", "lightness"),
        ("pattern,Y(%),x,y\nwhite,100,0.31,0.33", "`%`"),
        ("pattern,Lv\n,lux\nwhite,1100", "`lux`"),
        (
            "black,5,2.9\npattern,point,Lv\nwhite,5,1093",
            "u.csv:1: this row looks like a reading",
        ),
        ("pattern,Lv\nW,1093\nB,1.04", "u.csv:3: `B` could be"),
        ("pattern,Lv,Cx\nwhite,1093,0.385", "part of a colour"),
        ("White\n1,2\n3,4", "rows of [3, 3, 3]"),
    ] {
        judge(text, "").exits(2).says(doubt);
    }
}

#[test]
fn units_ramps_and_unused_columns_are_on_record() {
    for text in [
        "pattern,Lv\n,fL\nwhite,319",
        "pattern,Lv,Unit\nwhite,319,ftL",
        "Unit: fL\npattern,Lv\nwhite,319",
        "pattern,Lv_fL\nwhite,319",
    ] {
        assert_near(judge(text, "").exits(0).value("luminance"), 1093.0, 0.1);
    }
    let ramps = "Level,Lv,Temp\nWhite\n0,1.9,25\n255,1092,25\nRed\n0,1.2,25\nGreen\n0,230,25";
    let ran = judge(ramps, "")
        .exits(1)
        .says("`Level` as level, `Lv` as luminance");
    assert_near(ran.value("contrast"), 1092.0 / 1.9, 1e-9);
    let warnings = ran.json()["warnings"].to_string();
    assert!(
        warnings.contains("column C (`Temp`)") && warnings.contains("a black of 230"),
        "{warnings}"
    );
    judge("pattern,Lv\nblack,9.5", "").exits(3);
    let ti3 = "CTI3\nLUMINANCE_XYZ_CDM2 \"1 1100 1\"\nBEGIN_DATA_FORMAT\nID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\nEND_DATA_FORMAT\nBEGIN_DATA\n\
        1 100 100 100 95 101 109\n2 0 0 0 0.1 0.1 0.1\n3 100 100 100 95 99 109\nEND_DATA\nBEGIN_DATA\n0 0\nEND_DATA";
    assert_near(judge(ti3, "").exits(0).value("contrast"), 1000.0, 1e-6);
}

#[test]
fn a_sheet_of_many_units_is_judged_filed_and_counted() {
    let desk = Desk::new();
    desk.write(
        "lot.csv",
        "S/N,pattern,luminance\n00123,white,1093\n../B,white,700\n00123,black,1.04\nC,black,1\n",
    );
    let ran = desk
        .run("judge --json --profile atm0500m27k lot.csv")
        .exits(1);
    let records: Vec<serde_json::Value> = ran
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let said = Vec::from_iter(records.iter().map(|record| {
        format!(
            "{} {}",
            record["serial"].as_str().unwrap(),
            record["verdict"].as_str().unwrap()
        )
    }));
    assert_eq!(said, ["00123 pass", "../B fail", "C incomplete"]);
    assert!(desk.logs().is_empty());
    desk.run("judge --profile atm0500m27k lot.csv --serial C")
        .exits(3);
    desk.run("judge --profile atm0500m27k lot.csv --serial D")
        .exits(2);

    desk.run("judge --profile atm0500m27k lot.csv --out out --lot L7")
        .exits(1)
        .says("1 passed, 1 failed, 1 without");
    assert_eq!(desk.logs().len(), 3);
    desk.run("replay --wire out").exits(0);
    desk.run("stats --lot L7").exits(0).says("50");
    desk.run("lot judge --profile atm0500m27k --lot L7 --size 2")
        .exits(1);
    desk.run(&format!("report {}", desk.logs()[0].display()))
        .exits(0);
}

#[test]
fn answers_are_this_unit_s_results_or_are_refused() {
    let desk = crate::clauses::small(
        "checklist.bezel = { class = \"minor\", text = \"\" }\nchecklist.fpc = { class = \"minor\", text = \"\" }\nplans.line.measure = [\"checklist\"]",
    );
    let answered = |text: &str| {
        desk.write("a.csv", text);
        desk.unit("p.toml", "--answers a.csv")
    };
    for text in [
        "Item,Expected,Result,Remark\nbezel,OK,OK,no\nfpc,OK,NG,ok",
        "Item,A0,A1\nbezel,NG,OK\nfpc,OK,NG",
        "Item,Defect found\nbezel,no\nfpc,yes",
        "Item,OK,NG\nbezel,✓,\nfpc,,✓",
        "S/N:,A1\nNo.,Item,Description,Actual\n1,bezel,see the drawing,Passed\n2,FPC,,NOK",
        "Serial,bezel,fpc\nA0,F,P\nA1,✓,✗",
        "Serial,Item,Result\nA1,bezel,P\n,fpc,F\nA2,fpc,P",
        "bezel,yes,a scratch that is allowed\nfpc,fail",
    ] {
        assert_eq!(answered(text).exits(1).failures(), "fpc", "{text}");
    }
    for (text, why) in [
        ("SN: A2\nbezel,OK\nfpc,OK", "answers for A2"),
        ("Item,A2\nbezel,OK\nfpc,OK", "another unit's"),
        ("Serial,bezel,fpc\nA2,OK,OK", "other units"),
        ("bezel,OK,OK\nfpc,OK,NG", "a.csv:2: fpc is answered twice"),
        ("Item,Scratched\nbezel,yes", "need a heading"),
    ] {
        answered(text).exits(2).says(why);
    }
}

#[test]
fn a_scanner_s_framing_is_no_part_of_a_serial() {
    let desk = crate::clauses::small("limits.luminance.min = 100");
    desk.write("scans", "\x02A1\x03\r\n\x02A2\x03\x02A3\x03A4\rA5\r");
    let mut line = desk.command("line --json --profile p.toml --station sim");
    let ran = Ran::from(
        line.stdin(std::fs::File::open(desk.path("scans")).unwrap())
            .output()
            .unwrap(),
    );
    let serials = ran
        .stdout
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["serial"].clone());
    assert_eq!(Vec::from_iter(serials), ["A1", "A2", "A3", "A4", "A5"]);
}

#[test]
fn full_width_digits_are_digits() {
    let text = sheet("pattern,point,Lv", "white,{n},{L}", "black,5,１．０４");
    assert_plain(judge(text.replace("1093", "１０９３"), ""));
}
