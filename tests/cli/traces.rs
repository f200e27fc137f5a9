//! Waveforms from loggers, and ones that can give no figure.

use crate::support::*;

/// A row for each 0.4 ms. The light rises with a time constant of 12 ms, and falls with one of 8.
fn trace(head: &str, noise: f64, row: impl Fn(usize, f64, f64) -> String) -> String {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut text = head.to_owned();
    for index in 0..1000 {
        let ms = 0.4 * index as f64;
        let step = |from: f64, constant: f64| 1.0 - (-(ms - from).max(0.0) / constant).exp();
        let light =
            0.1 + step(40.0, 12.0) - step(240.0, 8.0) + noise * (rng.f64() + rng.f64() - 1.0);
        text += &format!("\n{}", row(index, ms, light));
    }
    text
}

fn analyse(what: &str, text: String, flags: &str) -> Ran {
    let desk = Desk::new();
    desk.write("t.csv", text);
    desk.run(&format!("waveform {what} --json t.csv {flags}"))
}

#[track_caller]
fn assert_plain(text: String, flags: &str) {
    println!("{text:.80}");
    assert_near(
        analyse("response", text, flags).exits(0).json()["total_ms"]
            .as_f64()
            .unwrap(),
        20.0 * 9_f64.ln(),
        0.8,
    );
}

#[test]
fn the_time_is_found_wherever_it_is_written() {
    for head in [
        "millis,adc",
        "timeMs,v",
        "时间(毫秒),电压",
        "Horizontal Units,ms\nVertical Units,V\nTime,CH1",
        "Time,Channel A\n(ms),(mV)\n",
    ] {
        assert_plain(
            trace(head, 0.01, |_, ms, light| format!("{ms:.1},{light:.3}")),
            "",
        );
    }
    for head in [",time,volts", "n,Zeit (s),Spannung (V)", ""] {
        assert_plain(
            trace(head, 0.01, |index, ms, light| {
                format!("{index},{:.4},{light:.3}", ms / 1e3)
            }),
            "",
        );
    }
    assert_plain(
        trace(
            "Time interval\t:,400.00uS\n\nindex,CH1(mV)",
            0.01,
            |index, _, light| format!("{index},{light:.3}"),
        ),
        "--channel 1",
    );
    assert_plain(
        trace("; Samplerate: 2.5 kHz\nV,V", 0.01, |_, _, light| {
            format!("{light:.3},0.5")
        }),
        "",
    );
    assert_plain(
        trace("Delta_X\t0.0004\nX_Value\tLight", 0.01, |_, _, light| {
            format!("\t{light:.3}")
        }),
        "",
    );
    assert_plain(
        trace("in s,C1", 0.01, |_, ms, light| {
            format!(
                "{0:.4},{1:.3}\n{0:.4},{2:.3}",
                ms / 1e3,
                light - 0.02,
                light + 0.02
            )
        }),
        "",
    );
    let stamp = |ms: f64| {
        if ms < 199.9 {
            format!("2025-03-04T23:59:{:.4}", 59.8 + ms / 1e3)
        } else {
            format!("2025-03-05T00:00:{:07.4}", (ms / 1e3 - 0.2).abs())
        }
    };
    assert_plain(
        trace("stamp,v", 0.01, |_, ms, light| {
            format!("{},{light:.3}", stamp(ms))
        }),
        "",
    );
    assert_plain(
        trace("0,255,400000,1000", 0.01, |_, _, light| {
            format!("{:.0}", light * 2e4)
        })
        .replace('\n', ","),
        "",
    );
}

#[test]
fn a_time_with_no_unit_is_refused_until_a_flag_gives_one() {
    let bare = trace("time,light", 0.01, |_, ms, light| {
        format!("{ms:.1},{light:.3}")
    });
    analyse("response", bare.clone(), "")
        .exits(2)
        .says("--time-unit");
    assert!(analyse("flicker", bare.clone(), "").exits(0).json()["jeita_db"].is_null());
    assert_plain(bare, "--time-unit ms");
    let counted = trace("Sample No,V", 0.01, |index, _, light| {
        format!("{index},{light:.3}")
    });
    analyse("response", counted.clone(), "")
        .exits(2)
        .says("--rate");
    assert_plain(counted, "--rate 2500");
}

#[test]
fn a_clipped_trace_gives_no_figure_and_one_that_settles_does() {
    for (noise, low, high) in [
        (0.01, 0.0, 0.9),
        (0.01, 0.2, 2.0),
        (0.0, 0.0, 0.9),
        (0.0, 0.3, 2.0),
    ] {
        let clipped = trace("ms,v", noise, |_, ms, light| {
            format!("{ms:.1},{:.4}", light.clamp(low, high))
        });
        analyse("response", clipped, "").exits(3).says("clipped");
    }
    analyse(
        "flicker",
        trace("ms,v", 0.0, |_, ms, _| format!("{ms:.1},4.096")),
        "",
    )
    .exits(3)
    .says("clipped");
    assert_plain(
        trace("ms,v", 0.0, |_, ms, light| format!("{ms:.1},{light:.4}")),
        "",
    );
    assert_plain(
        trace("ms,v", 0.003, |_, ms, light| {
            format!("{ms:.1},{:.0}", 200.0 * light)
        }),
        "",
    );
}

#[test]
fn a_sample_past_the_range_is_named_and_ac_coupling_gives_no_figure() {
    let desk = Desk::new();
    let light = |ms: f64, since: f64| {
        let ms = (ms - since).max(0.0);
        (-ms / 300.0).exp() - (-ms / 8.0).exp()
    };
    let row = |ms: u32| {
        format!(
            "{:e},{:.4}\n",
            f64::from(ms) / 1e3,
            light(ms.into(), 100.0) - light(ms.into(), 350.0)
        )
    };
    let rows = String::from_iter((0..600).map(row));
    desk.write("ac.csv", &rows);
    desk.run("waveform response ac.csv --not-clipped")
        .exits(3)
        .says("DC coupling");
    desk.write("over.csv", rows + "0.6,9.9e37\n");
    desk.run("waveform response over.csv")
        .exits(2)
        .says("over.csv:601")
        .says("over its range");
}
