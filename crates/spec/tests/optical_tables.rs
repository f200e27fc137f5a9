//! Each limit of each datasheet, with the readings of a module just inside it and of one just outside.
//!
//! The numbers are the datasheets' own. A profile's limit that is not listed here fails the test.

use nitpick_metrology::colour::Xy;
use nitpick_metrology::{Accuracy, Estimate};
use nitpick_spec::*;

#[derive(Clone, Copy, Debug)]
enum End {
    Min(f64),
    Max(f64),
}
use End::{Max, Min};

type Row = (String, End);

fn rows(list: &[(&str, End)]) -> Vec<Row> {
    list.iter().map(|&(id, end)| (id.to_owned(), end)).collect()
}

fn windows(list: &[(&str, f64, f64)]) -> Vec<Row> {
    list.iter()
        .flat_map(|&(id, low, high)| rows(&[(id, Min(low)), (id, Max(high))]))
        .collect()
}

fn angles(least: f64) -> Vec<Row> {
    Direction::ALL
        .iter()
        .map(|side| (format!("viewing-angle-{side}"), Min(least)))
        .collect()
}

#[rustfmt::skip]
fn datasheets() -> [(&'static str, Vec<Row>); 5] {
    [
        ("atm0500m27k", [
            rows(&[("luminance", Min(1000.0)), ("uniformity", Min(75.0)), ("contrast", Min(800.0)), ("response-time", Max(40.0))]),
            windows(&[("white-x", 0.26, 0.36), ("white-y", 0.28, 0.38), ("vdd-voltage", 3.0, 3.6), ("vled-voltage", 2.7, 12.0)]),
            windows(&[("ambient-temperature", 20.0, 30.0), ("ambient-humidity", 60.0, 70.0)]),
            angles(70.0),
        ].concat()),
        ("leadtek-7in-mipi", [
            // Semu 1 for a box of a quarter of the active area.
            rows(&[("uniformity", Min(85.0)), ("afterimage", Max(0.86))]),
            windows(&[("vdd-voltage", 1.71, 1.89), ("avdd-voltage", 9.4, 9.8), ("vgl-voltage", -7.0, -5.0)]),
            windows(&[("vgh-voltage", 17.0, 19.0), ("led-voltage", 9.0, 9.9)]),
            windows(&[("ambient-temperature", 23.0, 27.0), ("ambient-humidity", 50.0, 60.0)]),
        ].concat()),
        ("ltk104xgnct17", [
            rows(&[("uniformity", Min(85.0)), ("contrast", Min(800.0)), ("gamut", Min(55.0)), ("response-time", Max(35.0))]),
            rows(&[("transmittance", Min(5.16)), ("afterimage", Max(0.82)), ("vdd-current", Max(424.0))]),
            windows(&[("white-x", 0.299, 0.339), ("white-y", 0.349, 0.389), ("red-x", 0.625, 0.665), ("red-y", 0.314, 0.354)]),
            windows(&[("green-x", 0.264, 0.304), ("green-y", 0.544, 0.584), ("blue-x", 0.117, 0.157), ("blue-y", 0.101, 0.141)]),
            windows(&[("vdd-voltage", 3.0, 3.6), ("led-vccs-voltage", 11.0, 12.0)]),
            windows(&[("ambient-temperature", 20.0, 30.0), ("ambient-humidity", 50.0, 60.0)]),
            angles(80.0),
        ].concat()),
        ("pv13904py24g", [
            rows(&[("luminance", Min(300.0)), ("uniformity", Min(80.0)), ("contrast", Min(10_000.0)), ("response-time", Max(3.0))]),
            rows(&[("flicker", Max(-30.0)), ("crosstalk", Max(1.1))]),
            rows(&[("power-normal", Max(291.0)), ("power-idle", Max(15.0)), ("power-deep-standby", Max(0.01))]),
            windows(&[("white-x", 0.29, 0.35), ("white-y", 0.30, 0.36), ("gamma", 1.9, 2.5)]),
            windows(&[("vddio-voltage", 1.65, 1.95), ("vbat-voltage", 2.9, 4.8), ("ambient-temperature", 20.0, 30.0)]),
            angles(80.0),
        ].concat()),
        ("wks70003", [
            rows(&[("response-time", Max(50.0))]),
            windows(&[("vdd-voltage", 3.0, 3.6), ("avdd-voltage", 9.7, 10.3), ("vgl-voltage", -7.1, -6.5), ("vgh-voltage", 19.7, 20.3)]),
            windows(&[("vcom-voltage", 3.3, 4.3), ("vcom-best", 3.3, 4.3), ("led-voltage", 8.7, 9.9), ("ambient-temperature", 20.0, 30.0)]),
        ].concat()),
    ]
}

fn light(
    pattern: Pattern,
    place: Place,
    purpose: Purpose,
    luminance: f64,
    xy: Option<Xy>,
) -> Observation {
    let reading = Reading {
        luminance: Some(Estimate::exact(luminance)),
        xy,
        ..Reading::default()
    };
    Observation::Light {
        pattern,
        place,
        purpose,
        reading,
    }
}

fn plain(pattern: Pattern, place: Place, luminance: f64) -> Observation {
    light(pattern, place, Purpose::Judged, luminance, None)
}

fn colour(pattern: Pattern, x: f64, y: f64) -> Observation {
    light(
        pattern,
        Place::CENTRE,
        Purpose::Judged,
        100.0,
        Some(Xy::new(x, y)),
    )
}

/// 12,000 codes over `span_s`, dithered so that the codes' steps average out.
fn capture(span_s: f64, level: impl Fn(f64) -> f64) -> Capture {
    let interval_s = span_s / 12_000.0;
    let code = |index: u32| {
        (level(f64::from(index) * interval_s) + (f64::from(index) * 0.618_034).fract()) as u8
    };
    Capture {
        interval_s,
        volts_per_code: 0.01,
        zero_code: 0.0,
        codes: (0..12_000).map(code).collect(),
    }
}

fn output(volts: f64, milliamps: f64) -> Output {
    Output {
        volts: volts.abs(),
        amps: Estimate::exact(milliamps / 1e3),
        on: true,
        tripped: false,
    }
}

/// What a bench sees of a module whose value of `id` is `value`, by the definition of each.
fn module(profile: &Profile, id: &str, value: f64) -> Vec<Observation> {
    let centre = Place::CENTRE;
    let (stem, ending) = id.rsplit_once('-').unwrap_or((id, ""));
    let rail = || {
        profile
            .rails
            .keys()
            .find(|name| name.to_lowercase().replace('_', "-") == stem)
            .unwrap()
            .clone()
    };
    match (stem, ending) {
        ("luminance", _) => vec![plain(Pattern::WHITE, centre, value)],
        ("contrast", _) => vec![
            plain(Pattern::WHITE, centre, 400.0),
            plain(Pattern::BLACK, centre, 400.0 / value),
        ],
        ("uniformity", _) => {
            let points = profile.points().into_iter().enumerate();
            points
                .map(|(index, place)| {
                    plain(
                        Pattern::WHITE,
                        place,
                        if index == 1 { value } else { 100.0 },
                    )
                })
                .collect()
        }
        ("transmittance", _) => vec![
            Observation::Backlight(10_000.0),
            plain(Pattern::WHITE, centre, 100.0 * value),
        ],
        (name, "x") => vec![colour(name.parse().unwrap(), value, 0.3)],
        (name, "y") => vec![colour(name.parse().unwrap(), 0.3, value)],
        ("gamut", _) => {
            // NTSC's triangle, shrunk about a point inside it.
            let shrink = |from: f64| 0.33 + (from - 0.33) * (value / 100.0).sqrt();
            let corners =
                Pattern::PRIMARIES
                    .into_iter()
                    .zip([(0.67, 0.33), (0.21, 0.71), (0.14, 0.08)]);
            corners
                .map(|(pattern, (x, y))| colour(pattern, shrink(x), shrink(y)))
                .collect()
        }
        ("response", _) => {
            // An exponential edge takes ln 9 time constants from 10 to 90 %.
            let constant_s = value / 2e3 / 9_f64.ln();
            let edge = |rising: bool| {
                let risen = move |time: f64| 1.0 - (-(time / constant_s - 4.0).max(0.0)).exp();
                let capture = capture(24.0 * constant_s, |time| {
                    20.0 + 200.0
                        * if rising {
                            risen(time)
                        } else {
                            1.0 - risen(time)
                        }
                });
                Observation::Edge { rising, capture }
            };
            vec![edge(true), edge(false)]
        }
        ("flicker", _) => {
            let amplitude = 2_f64.sqrt() * 10_f64.powf(value / 20.0);
            let lit = capture(1.0, |time| {
                10.0 + 200.0 * (1.0 + amplitude * (std::f64::consts::TAU * 15.0 * time).sin())
            });
            vec![
                Observation::Steady {
                    lit: false,
                    capture: capture(0.05, |_| 10.0),
                },
                Observation::Steady {
                    lit: true,
                    capture: lit,
                },
            ]
        }
        ("gamma", _) => {
            let level = |&level: &u8| {
                plain(
                    Pattern::gray(level),
                    centre,
                    0.01 + 350.0 * (f64::from(level) / 255.0).powf(value),
                )
            };
            profile
                .method
                .gamma_levels
                .iter()
                .chain(&[0])
                .map(level)
                .collect()
        }
        ("crosstalk", _) => {
            let mut seen = Vec::new();
            for (index, place) in BESIDE_BOX.into_iter().enumerate() {
                seen.push(plain(Pattern::GRAY, place, 70.0));
                seen.push(plain(Pattern::Figure(Figure::BlackOnGray), place, 70.0));
                seen.push(plain(
                    Pattern::Figure(Figure::WhiteOnGray),
                    place,
                    if index == 2 { 70.0 * value } else { 70.0 },
                ));
            }
            seen
        }
        ("afterimage", _) => vec![
            light(Pattern::GRAY, centre, Purpose::BeforeBurn, 100.0, None),
            light(
                Pattern::GRAY,
                BESIDE_BOX[0],
                Purpose::BeforeBurn,
                90.0,
                None,
            ),
            light(
                Pattern::GRAY,
                centre,
                Purpose::AfterBurn,
                100.0 + value,
                None,
            ),
            light(Pattern::GRAY, BESIDE_BOX[0], Purpose::AfterBurn, 90.0, None),
        ],
        ("viewing-angle", side) => {
            let mut seen = Vec::new();
            for degrees in [0.0, 60.0, 85.0] {
                let place = side.parse::<Direction>().unwrap().place(degrees);
                let contrast = profile.method.viewing_contrast * ((value - degrees) / 20.0).exp();
                seen.extend([
                    plain(Pattern::WHITE, place, 100.0),
                    plain(Pattern::BLACK, place, 100.0 / contrast),
                ]);
            }
            seen
        }
        ("vcom", "best") => {
            let trials = [3.0, 3.8, 4.6, value].map(|volts| Observation::Vcom {
                volts,
                fma_percent: 1.0 + 30.0 * (volts - value).abs(),
            });
            trials.to_vec()
        }
        ("ambient", _) => vec![Observation::Climate(Climate {
            celsius: value,
            humidity_percent: value,
        })],
        (_, "voltage") => vec![Observation::Rail {
            name: rail(),
            output: output(value, 1.0),
        }],
        (_, "current") => vec![Observation::Rail {
            name: rail(),
            output: output(3.3, value),
        }],
        _ => {
            let mode = id.strip_prefix("power-").unwrap();
            let draw = |name: &String| Observation::Draw {
                mode: mode.to_owned(),
                name: name.clone(),
                output: output(2.0, value / 4.0),
            };
            profile.rails.keys().map(draw).collect()
        }
    }
}

fn judge(sheet: &Datasheet, id: &str, seen: &[Observation], evidence: &[Evidence]) -> Check {
    assess(sheet, &Run::default(), seen, evidence)
        .record
        .check(id)
        .unwrap_or_else(|| panic!("no {id}"))
        .clone()
}

#[test]
fn a_module_just_inside_each_limit_passes_and_one_just_outside_does_not() {
    for (name, rows) in datasheets() {
        let sheet = Datasheet::load(name).unwrap();
        for (id, end) in &rows {
            let (edge, inward) = match *end {
                Min(edge) => (edge, 1.0),
                Max(edge) => (edge, -1.0),
            };
            // A scope's codes give a time to a part in a hundred.
            let hair = inward * edge.abs() * if id == "response-time" { 0.01 } else { 0.001 };
            let verdicts = [edge + hair, edge - hair]
                .map(|value| judge(&sheet, id, &module(&sheet.profile, id, value), &[]).verdict);
            let outside = if id.starts_with("ambient") {
                CheckVerdict::Incomplete
            } else {
                CheckVerdict::Fail
            };
            assert_eq!(
                verdicts,
                [CheckVerdict::Pass, outside],
                "{name} {id} {end:?}"
            );
        }
        for (id, limit) in measurements().flat_map(|measurement| sheet.checks(measurement)) {
            if sheet.profile.checklist.contains_key(&id) {
                let answer = |meets| {
                    judge(
                        &sheet,
                        &id,
                        &[Observation::Answer {
                            id: id.clone(),
                            meets,
                        }],
                        &[],
                    )
                    .verdict
                };
                assert_eq!(
                    [true, false].map(answer),
                    [CheckVerdict::Pass, CheckVerdict::Fail]
                );
            } else if !sheet.profile.defects.contains_key(&id) {
                let ends = limit.map_or(0, |limit| {
                    limit.lower().iter().chain(&limit.upper()).count()
                });
                assert_eq!(
                    rows.iter().filter(|row| row.0 == id).count(),
                    ends,
                    "{name} {id}"
                );
            }
        }
    }
}

/// A DP832 reads volts to 0.05 % + 10 mV, and amps to 0.15 % + 5 mA.
fn dp832(sheet: &Datasheet) -> Vec<Evidence> {
    let of = |rail: &String| {
        RailAccuracy::new(
            rail,
            "supplies.a",
            Accuracy::new(0.05, 0.01),
            Accuracy::new(0.15, 0.005),
        )
    };
    sheet
        .profile
        .rails
        .keys()
        .map(|rail| Evidence::RailAccuracy(of(rail)))
        .collect()
}

#[test]
fn a_current_decides_only_where_its_whole_interval_does() {
    use CheckVerdict::{Fail, Incomplete, Pass};
    let sheet = Datasheet::load("ltk104xgnct17").unwrap();
    // 418.3 + 5.63 is under 424, and 429.7 - 5.64 over it.
    for (milliamps, verdict) in [
        (418.3, Pass),
        (418.5, Incomplete),
        (429.5, Incomplete),
        (429.7, Fail),
    ] {
        let check = judge(
            &sheet,
            "vdd-current",
            &module(&sheet.profile, "vdd-current", milliamps),
            &dp832(&sheet),
        );
        assert_eq!(check.verdict, verdict, "{milliamps}");
        assert_eq!(
            check.detail.is_some_and(|why| why.contains("supplies.a")),
            verdict == Incomplete
        );
    }
    // Two rails at 2 V are wrong by 20 mW together.
    let sheet = Datasheet::load("pv13904py24g").unwrap();
    for (milliwatts, verdict) in [
        (12.9, Incomplete),
        (24.0, Incomplete),
        (35.0, Incomplete),
        (35.6, Fail),
    ] {
        let seen = module(&sheet.profile, "power-idle", milliwatts);
        assert_eq!(
            judge(&sheet, "power-idle", &seen, &dp832(&sheet)).verdict,
            verdict,
            "{milliwatts}"
        );
    }
}

#[test]
fn a_voltage_that_the_station_sets_never_fails_and_one_at_its_ceiling_never_passes() {
    use CheckVerdict::{Fail, Incomplete, Pass};
    let sheet = Datasheet::load("wks70003").unwrap();
    let rows = [
        ("VGH", 20.31, 1.0, Pass),
        ("VGH", 20.33, 1.0, Incomplete),
        ("VGL", 6.48, 1.0, Incomplete),
        ("LED", 9.9, 128.0, Fail),
        ("LED", 9.89, 134.0, Fail),
        ("LED", 9.9, 136.0, Incomplete),
        ("LED", 9.89, 140.0, Pass),
        ("LED", 9.87, 130.0, Pass),
        ("LED", 8.6, 140.0, Fail),
    ];
    for (rail, volts, milliamps, verdict) in rows {
        let seen = [Observation::Rail {
            name: rail.to_owned(),
            output: output(volts, milliamps),
        }];
        let check = judge(
            &sheet,
            &format!("{}-voltage", rail.to_lowercase()),
            &seen,
            &dp832(&sheet),
        );
        assert_eq!(check.verdict, verdict, "{rail} {volts} {milliamps}");
    }
}
