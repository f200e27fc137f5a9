//! Each row of each datasheet's defect tables, just inside and just outside its limit.

use nitpick_spec::document::Layer;
use nitpick_spec::*;
use proptest::prelude::*;

const HAIR: f64 = 0.001;

fn failures(sheet: &Datasheet, defects: Vec<Defect>) -> String {
    let inspection = Inspection {
        defects,
        covered: Kind::ALL.to_vec(),
        notes: Vec::new(),
    };
    assess(
        sheet,
        &Run::default(),
        &[Observation::Inspection(inspection)],
        &[],
    )
    .record
    .failures()
    .map(|check| check.id.as_str())
    .collect::<Vec<_>>()
    .join(" ")
}

/// `count` particles in a row, `apart` mm from centre to centre, too faint for a rule on visibility.
fn particles(count: u32, length: f64, width: f64, apart: f64) -> Vec<Defect> {
    let one = |index| {
        Defect::new(
            Kind::DarkSpot,
            [1.0 + apart * f64::from(index), 9.0],
            [0.0; 2],
        )
    };
    (0..count)
        .map(|index| Defect {
            length_mm: Some(length),
            width_mm: Some(width),
            contrast_percent: Some(-0.1),
            surround: Some(1.0),
            ..one(index)
        })
        .collect()
}

/// Green sub-pixels at these columns of one row.
fn dots(
    sheet: &Datasheet,
    kind: Kind,
    row: u32,
    columns: impl IntoIterator<Item = u32>,
) -> Vec<Defect> {
    let [across, down] = sheet.profile.panel.pitch_mm();
    let dot = |column: u32| {
        Defect::new(
            kind,
            [
                (f64::from(column) + 0.5) * across,
                (f64::from(row) + 0.5) * down,
            ],
            [0.0; 2],
        )
    };
    columns
        .into_iter()
        .map(|column| Defect {
            column: Some(column),
            row: Some(row),
            ..dot(column)
        })
        .collect()
}

fn load(name: &str) -> Datasheet {
    Datasheet::load(name).unwrap()
}

#[test]
fn round_particles() {
    // Ignored up to, counted up to, how many, and the spacing that just passes and just fails.
    let tables = [
        ("leadtek-7in-mipi", 0.15, 0.30, 3, Some((10.0, 10.0 - HAIR))),
        ("atm0500m27k", 0.25, 0.5, 3, None),
        ("ltk104xgnct17", 0.25, 0.50, 5, Some((10.0, 10.0 - HAIR))),
        ("pv13904py24g", 0.10, 0.25, 2, Some((10.0 + HAIR, 10.0))),
        ("wks70003", 0.2, 0.5, 4, Some((5.0 + HAIR, 5.0))),
    ];
    for (name, ignored, counted, most, spacing) in tables {
        // D is the mean of unequal sides.
        let judge = |count, d: f64, apart| {
            failures(&load(name), particles(count, d + 0.02, d - 0.02, apart))
        };
        assert_eq!(
            [
                judge(9, ignored, 1.0),
                judge(most, counted, 11.0),
                judge(most, ignored + HAIR, 11.0)
            ],
            ["", "", ""],
            "{name}"
        );
        assert_eq!(
            [
                judge(most + 1, ignored + HAIR, 11.0),
                judge(most + 1, counted, 11.0),
                judge(1, counted + HAIR, 11.0)
            ],
            ["spots"; 3],
            "{name}"
        );
        let (passes, fails) = spacing.unwrap_or((0.6, f64::NAN));
        assert_eq!(judge(2, counted, passes), "", "{name}");
        assert!(
            spacing.is_none() || judge(2, counted, fails) == "spots",
            "{name}"
        );
    }
}

#[test]
fn only_one_of_pv13904py24g_s_two_spots_may_be_bright() {
    let judge = |bright: usize, d: f64| {
        let mut spots = particles(2, d, d, 16.0);
        spots[..bright]
            .iter_mut()
            .for_each(|spot| spot.kind = Kind::BrightSpot);
        failures(&load("pv13904py24g"), spots)
    };
    assert_eq!(
        [judge(1, 0.25), judge(2, 0.1), judge(2, 0.1 + HAIR)],
        ["", "", "bright-spots"]
    );
}

#[test]
fn fibres() {
    // The widest ignored with its length, the widest counted with its length, and how many.
    let tables = [
        ("leadtek-7in-mipi", (0.07, 5.0), (0.12, 10.0), 3),
        ("atm0500m27k", (0.01, 3.0), (0.05, 3.0), 3),
        ("ltk104xgnct17", (0.10, 5.0), (0.15, 5.0), 5),
        ("pv13904py24g", (0.05 - HAIR, 10.0), (0.1, 10.0), 2),
        ("wks70003", (0.05, 5.0), (0.1, 5.0), 4),
    ];
    for (name, (thin, short), (wide, long), most) in tables {
        let judge =
            |count, length, width| failures(&load(name), particles(count, length, width, 11.0));
        assert_eq!(
            [
                judge(9, short, thin),
                judge(most, long, wide),
                judge(most, short, thin + HAIR)
            ],
            ["", "", ""],
            "{name}"
        );
        assert_eq!(
            [
                judge(most + 1, short, thin + HAIR),
                judge(most + 1, long, wide),
                judge(1, long + HAIR, wide),
                judge(1, 1.0, wide + HAIR)
            ],
            ["fibres"; 4],
            "{name}"
        );
    }
    for (name, near) in [
        ("leadtek-7in-mipi", 10.0 - HAIR),
        ("ltk104xgnct17", 10.0 - HAIR),
        ("pv13904py24g", 10.0),
    ] {
        let width = if name == "ltk104xgnct17" { 0.11 } else { 0.1 };
        assert_eq!(
            [near, near + HAIR].map(|apart| failures(&load(name), particles(2, 1.0, width, apart))),
            ["fibres", ""],
            "{name}"
        );
    }
    // Wider than 0.1 mm refers to the dot table.
    assert_eq!(
        [0.38, 0.39].map(|length| failures(&load("pv13904py24g"), particles(1, length, 0.12, 0.0))),
        ["", "fibres"]
    );
    assert_eq!(
        failures(&load("wks70003"), particles(9, 50.0, 0.05, 1.0)),
        ""
    );
}

#[test]
fn a_line_starts_at_twice_its_width_and_a_gap_takes_the_stricter_row() {
    let leadtek = load("leadtek-7in-mipi");
    assert_eq!(
        [0.26 - HAIR, 0.26].map(|length| failures(&leadtek, particles(1, length, 0.13, 0.0))),
        ["", "fibres"]
    );
    // Thin enough to ignore and longer than that row allows: counted, as in the next row.
    assert_eq!(
        [3, 4].map(|count| failures(&leadtek, particles(count, 7.0, 0.05, 11.0))),
        ["", "fibres"]
    );
    assert!(
        leadtek.profile.defects["fibres"].flaws()[0].starts_with("a gap")
            && load("atm0500m27k").profile.defects["fibres"].flaws()[0].starts_with("an overlap")
    );
}

#[test]
fn dots_by_count() {
    let judge = |name: &str, bright: u32, dark: u32| {
        let (sheet, apart) = (load(name), |count| (0..count).map(|index| 10 + 100 * index));
        failures(
            &sheet,
            [
                dots(&sheet, Kind::BrightDot, 10, apart(bright)),
                dots(&sheet, Kind::DarkDot, 300, apart(dark)),
            ]
            .concat(),
        )
    };
    let atm = [
        (2, 2, ""),
        (1, 3, ""),
        (3, 0, "bright-dots"),
        (0, 4, "dark-dots"),
        (2, 3, "dots"),
    ];
    let wks = [
        (1, 4, ""),
        (2, 0, "bright-dots"),
        (0, 5, "dark-dots"),
        (2, 4, "bright-dots dots"),
    ];
    let round = [(1, 0, ""), (0, 1, ""), (1, 1, "dots"), (0, 2, "dots")];
    // One sub-pixel is under these two's least size, and never a line.
    let sized = [(9, 9, "")];
    for (name, rows) in [
        ("atm0500m27k", &atm[..]),
        ("wks70003", &wks),
        ("pv13904py24g", &round),
        ("leadtek-7in-mipi", &sized),
        ("ltk104xgnct17", &sized),
    ] {
        rows.iter().for_each(|&(bright, dark, failed)| {
            assert_eq!(judge(name, bright, dark), failed, "{name} {bright} {dark}")
        });
    }
}

#[test]
fn dots_that_touch_or_lie_close() {
    let (wks, leadtek) = (load("wks70003"), load("leadtek-7in-mipi"));
    // 33 columns are 4.97 mm, and 34 are 5.12 mm.
    assert_eq!(
        [11, 43, 44].map(|second| failures(&wks, dots(&wks, Kind::DarkDot, 9, [10, second]))),
        ["dark-dots", "dots", ""]
    );
    // Three in a row are 0.35 by 0.14 mm, and four 0.50 by 0.14.
    assert_eq!(
        [3, 4].map(|count| failures(&leadtek, dots(&leadtek, Kind::BrightDot, 9, 0..count))),
        ["", "spots"]
    );
}

#[test]
fn function_defects_mura_and_decoys() {
    for (name, _) in profile::BUILT_IN {
        let (sheet, plain) = (load(name), |kind| Defect::new(kind, [9.0; 2], [0.0; 2]));
        assert_eq!(
            [
                Kind::Line,
                Kind::NoDisplay,
                Kind::WrongPicture,
                Kind::Dust,
                Kind::FaintDot
            ]
            .map(|kind| failures(&sheet, vec![plain(kind)])),
            ["lines", "no-display", "wrong-picture", "", ""]
        );
        for (id, rule) in sheet
            .profile
            .defects
            .iter()
            .filter(|(_, rule)| rule.visible_through_percent.is_some() && rule.max == Some(0))
        {
            let patch = |percent| Defect {
                contrast_percent: Some(percent),
                area_mm2: Some(30.0),
                surround: Some(0.22),
                ..plain(rule.of[0])
            };
            let at_one = sheet
                .profile
                .visibility
                .thresholds(
                    &patch(1.0),
                    sheet.profile.nominal("luminance").unwrap(),
                    rule.visible_through_percent.unwrap(),
                )
                .unwrap();
            assert_eq!(
                [0.99, 1.01].map(|share| failures(&sheet, vec![patch(share / at_one)])),
                ["", id],
                "{name}"
            );
        }
    }
    let plain_to_see = |count, d| {
        particles(count, d, d, 11.0)
            .into_iter()
            .map(|spot| Defect {
                contrast_percent: Some(-90.0),
                ..spot
            })
            .collect()
    };
    assert_eq!(
        [(5, 0.15), (4, 0.151), (5, 0.151), (1, 0.501)]
            .map(|(count, d)| failures(&load("wks70003"), plain_to_see(count, d))),
        ["", "", "mura-dots", "spots mura-dots"]
    );
}

#[test]
fn zones_size_classes_and_edge_spacing() {
    let text = "extends = 'wks70003'\n[defects]\nspots.spacing_from_edges = true\nmiddle = { of = ['dark-spot'], inside = [0.25, 0, 0.75, 1], max = 0 }\nlarge = { of = ['dark-spot'], diagonal_in = [10, 20], max = 0 }";
    let sheet =
        Datasheet::from_layer(Layer::parse("zoned", text).unwrap(), Default::default()).unwrap();
    assert_eq!(
        [37.0, 38.0].map(|apart| failures(&sheet, particles(2, 0.1, 0.1, apart))),
        ["", "middle"]
    );
    assert_eq!(
        [5.39, 5.41].map(|apart| failures(&sheet, particles(2, 0.4, 0.4, apart))),
        ["spots", ""]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn one_more_or_a_larger_particle_never_turns_a_fail_into_a_pass(which in 0..5_usize, count in 1..7_u32, width in 0.005..0.6, aspect in 1.0..40.0_f64, growth in 1.0..3.0) {
        let sheet = load(profile::BUILT_IN[which].0);
        let fails = |count, width: f64| !failures(&sheet, particles(count, width * aspect, width, 11.0)).is_empty();
        prop_assert!(!fails(count, width) || fails(count + 1, width) && fails(count, width * growth));
    }

    #[test]
    fn a_damaged_profile_is_read_or_refused_without_a_panic(which in 0..5_usize, at in 0..9000_usize, length in 0..12_usize, with in "[-0-9.eE\"'=\\[\\]{},\n a-zD<≤]{0,6}") {
        let mut text: Vec<char> = profile::BUILT_IN[which].1.chars().collect();
        let at = at % (text.len() - 12);
        text.splice(at..at + length, with.chars());
        match Layer::parse("file", &text.into_iter().collect::<String>()).and_then(|layer| Datasheet::from_layer(layer, Default::default())) {
            Ok(sheet) => prop_assert!(sheet.profile.rails.values().all(|rail| rail.absolute_max_v.is_none_or(|most| rail.trip_v() <= most.abs()))),
            Err(problem) => prop_assert!(problem.file == "file" && !problem.cure.is_empty()),
        }
    }

    #[test]
    fn a_pattern_s_name_reads_back(rgb: [u8; 3], mask in 0..8_u8) {
        let pattern = Pattern::Flat([0, 1, 2].map(|at| if mask == 0 { rgb[at] } else { rgb[0] * (mask >> at & 1) }));
        prop_assert_eq!(pattern.to_string().to_uppercase().parse(), Ok(pattern));
    }
}
