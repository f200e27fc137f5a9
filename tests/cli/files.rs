//! Readings, waveforms and settings as people save them.

use crate::support::*;

fn clean() -> String {
    std::fs::read_to_string(project("fixtures/readings.csv")).unwrap()
}

fn judge(bytes: impl AsRef<[u8]>) -> Ran {
    let desk = Desk::new();
    desk.write("unit.csv", bytes);
    desk.run("judge --json --profile atm0500m27k unit.csv")
}

#[test]
fn readings_give_the_closed_form_values_however_they_were_saved() {
    let clean = clean();
    let gbk = [
        &b"\xB2\xE2\xCA\xD4\xBC\xC7\xC2\xBC\n"[..],
        b"\xBB\xAD\xC3\xE6,point,\xC1\xC1\xB6\xC8",
        &clean.as_bytes()["pattern,point,luminance".len()..],
    ]
    .concat();
    let western = [
        &b"pattern,point,cd/m\xB2"[..],
        &clean.as_bytes()["pattern,point,luminance".len()..],
    ]
    .concat();
    let utf16: Vec<u8> = clean
        .replace(',', "\t")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    let texts = [
        clean.clone(),
        clean.to_uppercase(),
        clean.replace(',', ";").replace('.', ","),
        clean
            .replace("luminance", "nits")
            .replace(",5,", ",Center,")
            .replace('\n', ",note\r\n\r\n"),
    ];
    for bytes in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([gbk, western, utf16])
    {
        let ran = judge(bytes).exits(0);
        assert_eq!(
            [ran.value("luminance"), ran.value("white-x")],
            [1093.2, 0.3102]
        );
        assert_near(ran.value("uniformity"), 90.0, 1e-9);
        assert_near(ran.value("contrast"), 1093.2 / 1.04, 1e-9);
    }
}

#[test]
fn capitals_beside_x_and_y_are_tristimulus_values() {
    for text in [
        "pattern,X,Y,Z\nwhite,1100,1200,1300",
        "pattern,X,Y,x,y\nwhite,1100,1200,0.3055555555555556,0.3333333333333333",
        "pattern;Y;x;y\nwhite;1200;0,3055555555555556;0,3333333333333333",
    ] {
        let ran = judge(text).exits(0);
        assert_eq!(ran.value("luminance"), 1200.0);
        assert_near(ran.value("white-x"), 11.0 / 36.0, 1e-12);
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_with_its_line() {
    let refused = [
        ("pattern;Lv\nwhite;1,093", "unit.csv:2: `1,093` could have"),
        (
            "pattern,point,Lv\nwhite,5,1093,2",
            "more cells than the header",
        ),
        (
            "pattern,point,Lv\nwhite,5,1093\n\nwhite,center,400",
            "unit.csv:4: white at point 5 comes twice",
        ),
        ("pattern,point,Lv\nwhite,5,inf", "not a number"),
        ("pattern,point,Lv\nwhite,10,1", "use 1 to 9"),
        ("pattern,point,Lv\nwhtie,1,1", "did you mean `white`?"),
        ("pattern,Lv,X,Y\nwhite,1100,54,32.4", "no chromaticity"),
        ("pattern,Lv (lux)\nwhite,1100", "no unit known"),
        ("", "no header row"),
    ];
    for (text, cause) in refused {
        judge(text).exits(2).says(cause);
    }
}

#[test]
fn a_missing_point_never_passes_and_a_black_of_zero_is_a_bound() {
    assert_eq!(
        judge(clean().replace("white,7,983.88,0.3105,0.3295\n", ""))
            .exits(3)
            .check("uniformity")["verdict"],
        "incomplete"
    );
    assert_eq!(
        judge(clean().replace("983.88", ""))
            .exits(3)
            .check("uniformity")["verdict"],
        "incomplete"
    );
    assert_eq!(
        judge(clean().replace("black,5,1.04", "black,5,0"))
            .exits(0)
            .check("contrast")["bound"],
        "at-least"
    );
    assert_eq!(
        judge(clean().replace("983.88", "819.9"))
            .exits(0)
            .value("uniformity"),
        75.0
    );
}

#[test]
fn each_scope_s_layout_gives_the_same_response_time() {
    let volts = |index: i32| {
        let step = |from: i32| 1.0 - (-f64::from((index - from).max(0)) / 40.0).exp();
        step(200) - step(1100)
    };
    let time = |index: i32| f64::from(index) * 1e-4 - 0.02;
    let settings = [
        "Record Length,2000",
        "Sample Interval,1e-4",
        "Trigger Point,200",
    ];
    let layouts: [(&str, &dyn Fn(i32) -> String); 9] = [
        ("signal,t [us]\n", &|n| {
            format!("{},{:.0}", volts(n), time(n) * 1e6)
        }),
        ("Index,Time (s),signal\n", &|n| {
            format!("{n},{:.4},{}", time(n), volts(n))
        }),
        (
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-2,1.000000e-04\n",
            &|n| format!("{},0.1,{:e},", n + 22, volts(n)),
        ),
        (",CH1,CH2\nSecond,Volt,Volt\n", &|n| {
            format!("{:.5e},0.1,{:e}, ", time(n), volts(n))
        }),
        ("x-axis,1,2\nsecond,Volt,Volt\n", &|n| {
            if n == 1999 {
                format!("{:+E},,", time(n))
            } else {
                format!("{:+E},0.1,{:+E}", time(n), volts(n))
            }
        }),
        (
            "Model,MSO64\nLabel,\n\nSample Interval,1e-4\nRecord Length,2000\n\nTIME,CH1,CH2,CH2 Peak Detect\n",
            &|n| format!("{:e},0.1,{},9", time(n), volts(n)),
        ),
        (
            "Record Length,Analog:2000\nHorizontal Units,us,,,\nHorizontal Scale,20000.0,,,\nSource,CH2\nSecond,Volt\n",
            &|n| format!(" {:.9},{}", time(n), volts(n)),
        ),
        ("", &|n| {
            format!(
                "{},,  {:016.12},  {},",
                settings.get(n as usize).unwrap_or(&","),
                time(n),
                volts(n)
            )
        }),
        ("time (ms) signal\n", &|n| {
            format!("{:.2}\t{}", time(n) * 1e3, volts(n))
        }),
    ];
    let desk = Desk::new();
    for (head, row) in layouts {
        desk.write(
            "a.csv",
            (0..2000).fold(head.replace(" signal", "\tsignal"), |text, index| {
                text + &row(index) + "\r\n"
            }),
        );
        let found = desk
            .run(&format!(
                "waveform response --json a.csv {}",
                if head.contains('2') {
                    "--channel ch2"
                } else {
                    ""
                }
            ))
            .exits(0)
            .json();
        assert_near(found["rise_ms"].as_f64().unwrap(), 4.0 * 9_f64.ln(), 0.02);
        assert_near(found["total_ms"].as_f64().unwrap(), 8.0 * 9_f64.ln(), 0.04);
    }
    desk.run("waveform response a.csv --channel 3")
        .exits(2)
        .says("use one of: signal");
}

#[test]
fn a_profile_saved_by_notepad_reads_the_same() {
    let (desk, text) = (
        Desk::new(),
        std::fs::read_to_string(project("profiles/wks70003.toml"))
            .unwrap()
            .replace('\n', "\r\n"),
    );
    let expected = desk.run("check --json --profile wks70003").stdout;
    for bytes in [
        format!("\u{FEFF}{text}").into_bytes(),
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    ] {
        desk.write("p.toml", bytes);
        assert_eq!(
            desk.run("check --json --profile p.toml").exits(0).stdout,
            expected
        );
    }
}
