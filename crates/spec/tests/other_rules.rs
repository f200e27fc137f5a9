//! Defect rules as other datasheets write them.

use nitpick_spec::document::Layer;
use nitpick_spec::*;

fn judge(keys: &str, defects: &[Defect]) -> Record {
    let layer = Layer::parse(
        "p",
        &format!("format = 1\nextends = \"small.toml\"\n{keys}"),
    )
    .unwrap();
    let sheet = Datasheet::from_layer(
        layer,
        concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures").into(),
    )
    .unwrap();
    let inspection = Inspection {
        defects: defects.to_vec(),
        covered: Kind::ALL.to_vec(),
        notes: Vec::new(),
    };
    assess(
        &sheet,
        &Run::default(),
        &[Observation::Inspection(inspection)],
        &[],
    )
    .record
}

#[track_caller]
fn tells_apart(keys: &str, good: &[Defect], bad: &[Defect]) {
    assert_eq!(
        [good, bad].map(|defects| judge(keys, defects).verdict),
        [Verdict::Pass, Verdict::Fail]
    );
}

fn spot(x_mm: f64, y_mm: f64, length: f64, width: f64) -> Defect {
    Defect {
        length_mm: Some(length),
        width_mm: Some(width),
        ..Defect::new(Kind::DarkSpot, [x_mm, y_mm], [0.0; 2])
    }
}

fn dot(kind: Kind, row: u32, colour: Colour) -> Defect {
    Defect {
        column: Some(100),
        row: Some(row),
        colour: Some(colour),
        ..Defect::new(kind, [22.0, 0.219 * f64::from(row)], [0.0; 2])
    }
}

fn dark(row: u32) -> Defect {
    dot(Kind::DarkDot, row, Colour::Green)
}

const DOTS: &str = "[defects.dots]\nof = [\"bright-dot\", \"dark-dot\"]\nmax = 5\n";
const SPOTS: &str = "[defects.spots]\nof = [\"dark-spot\"]\n";

#[test]
fn a_defect_that_no_rule_is_about_leaves_no_verdict() {
    let line = [Defect::new(Kind::Line, [1.0; 2], [0.0; 2])];
    let record = judge(DOTS, &line);
    assert_eq!(record.verdict, Verdict::Incomplete);
    assert!(
        record
            .check("unruled-defects")
            .unwrap()
            .summary()
            .contains("#1, a line")
    );
    assert_eq!(
        judge(
            &format!("{SPOTS}max = 0\nshape = \"round\""),
            &[spot(9.0, 9.0, 1.5, 0.5)]
        )
        .verdict,
        Verdict::Incomplete
    );
    assert_eq!(
        judge(&format!("not_covered.line = \"by eye\"\n{DOTS}"), &line).verdict,
        Verdict::Pass
    );
    assert_eq!(
        judge(DOTS, &[Defect::new(Kind::Dust, [1.0; 2], [0.0; 2])]).verdict,
        Verdict::Pass
    );
}

#[test]
fn nothing_is_allowed_past_the_last_row_in_any_dimension() {
    let keys = format!("{SPOTS}sizes = [{{ when = \"W <= 0.1 and L <= 3\", max = 2 }}]");
    for (length, width) in [(3.01, 0.1), (1.0, 0.11), (9.0, 1.0)] {
        tells_apart(
            &keys,
            &[spot(9.0, 9.0, 3.0, 0.1)],
            &[spot(9.0, 9.0, length, width)],
        );
    }
}

#[test]
fn dots_that_touch_are_counted_as_the_datasheet_counts_them() {
    let three = [dark(1), dark(2), dark(3)];
    tells_apart(&format!("{DOTS}max_adjacent = 1"), &three[..2], &three);
    let bright = |row| dot(Kind::BrightDot, row, Colour::Red);
    tells_apart(
        &format!("{DOTS}max_adjacent = 0"),
        &[dark(1), bright(3)],
        &[dark(1), bright(2)],
    );
    tells_apart(
        &format!("{DOTS}max_adjacent = 0\nmax_longer = 1"),
        &three,
        &three[..2],
    );
    let pixel =
        [Colour::Red, Colour::Green, Colour::Blue].map(|colour| dot(Kind::DarkDot, 1, colour));
    tells_apart(
        &format!("method.defects.dot = \"pixel\"\n{DOTS}max_adjacent = 0"),
        &pixel,
        &three[..2],
    );
}

#[test]
fn shape_and_diameter_follow_the_datasheet() {
    let by_shape = format!(
        "method.defects.linear_ratio = 4\n{SPOTS}shape = \"round\"\nmax = 0\n[defects.fibres]\nof = [\"dark-spot\"]\nshape = \"linear\"\nmax = 1"
    );
    tells_apart(
        &by_shape,
        &[spot(9.0, 9.0, 2.0, 0.5)],
        &[spot(9.0, 9.0, 1.5, 0.5)],
    );
    let by_length = format!(
        "method.defects.diameter = \"L\"\n{SPOTS}sizes = [{{ when = \"D <= 0.5\", max = 1 }}]"
    );
    tells_apart(
        &by_length,
        &[spot(9.0, 9.0, 0.5, 0.5)],
        &[spot(9.0, 9.0, 0.6, 0.1)],
    );
    let disc = |diameter: f64| {
        [Defect {
            area_mm2: Some(std::f64::consts::FRAC_PI_4 * diameter * diameter),
            ..Defect::new(Kind::DarkSpot, [1.0; 2], [0.0; 2])
        }]
    };
    tells_apart(&by_length, &disc(0.499), &disc(0.501));
}

#[test]
fn density_counts_ignored_sizes_in_any_circle() {
    let keys = format!(
        "{SPOTS}sizes = [{{ when = \"D <= 0.2\" }}]\ndensity = {{ max = 2, diameter_mm = 10 }}"
    );
    // The corners of an even triangle lie on a circle of this diameter.
    let triangle = |diameter: f64| {
        [0.3_f64, 2.394_395, 4.488_79].map(|turn| {
            spot(
                30.0 + diameter / 2.0 * turn.cos(),
                20.0 + diameter / 2.0 * turn.sin(),
                0.1,
                0.1,
            )
        })
    };
    tells_apart(&keys, &triangle(10.01), &triangle(9.99));
}

#[test]
fn totals_spacing_zones_and_patterns_each_decide() {
    let total =
        format!("totals.all = {{ of = [\"dots\", \"spots\"], max = 2 }}\n{DOTS}{SPOTS}max = 3");
    let (small, large) = (|x| spot(x, 9.0, 0.2, 0.2), |x| spot(x, 9.0, 0.4, 0.4));
    tells_apart(
        &total,
        &[dark(1), small(9.0)],
        &[dark(1), small(9.0), small(30.0)],
    );
    let spaced = format!(
        "{SPOTS}max = 9\nspacing_min_mm = 5\nspacing_by_size = [{{ when = \"D > 0.3\", min_mm = 20 }}]"
    );
    tells_apart(
        &spaced,
        &[small(9.0), small(19.0)],
        &[small(9.0), large(19.0)],
    );
    let zoned = format!("{SPOTS}max = 0\ninside_mm = {{ x_mm = 30, y_mm = 20, diameter_mm = 20 }}");
    tells_apart(
        &zoned,
        &[spot(38.0, 28.0, 1.0, 1.0)],
        &[spot(37.0, 27.0, 1.0, 1.0)],
    );
    let on_red = "[defects.dots]\nof = [\"dark-dot\"]\nmax = 0\non = [\"red\"]";
    tells_apart(on_red, &[dark(1)], &[dot(Kind::DarkDot, 1, Colour::Red)]);
}
