//! What `nitpick-import` gained.

use nitpick_import::{
    Given, Hints, Levels, Recording, Seen, Source, TimeBase, answers, read_units, recording,
    seconds_in,
};
use nitpick_spec::{Run, RunKind, assess};

use super::common::{assert_near, sheet};
use crate::is;

const CANDELA_PER_FOOT_LAMBERT: f64 = 3.426_259;

#[test]
fn a_sheet_of_two_units_is_read_by_hints_and_judged() {
    let sheet = sheet();
    let source = Source::new("units.csv", b"Serial,Got\nA1,150\nA2,100\n");
    let mut hints = Hints::default();
    hints.columns = vec![("luminance".to_owned(), "Got".to_owned())];
    hints.unit = Some("fL".to_owned());
    hints.pattern = Some("white".to_owned());
    let readings = read_units(source, &sheet, &hints, 0.01).unwrap();
    assert_eq!(readings.serials(), [Some("A1"), Some("A2")]);
    assert!(readings.columns().any(|column| column.contains("Got")));

    let run = Run {
        kind: RunKind::Imported,
        ..Run::default()
    };
    for (index, foot_lamberts) in [150.0, 100.0].into_iter().enumerate() {
        let seen: Seen = readings.seen(index);
        let record = assess(&sheet, &run, &seen.observations, &seen.evidence).record;
        let luminance = record.check("luminance").unwrap().value.unwrap();
        assert_near(luminance, foot_lamberts * CANDELA_PER_FOOT_LAMBERT, 1e-3);
    }
}

#[test]
fn a_checklist_gives_judgements_and_numbers() {
    let source = Source::new("answers.csv", b"glass,pass\nlabel,fail\nmass,41.5\n");
    let given = answers(source, &["glass", "label"], &["mass"], "A1").unwrap();
    assert_eq!(
        Vec::from_iter(given.into_values()),
        [Given::Meets(true), Given::Meets(false), Given::Number(41.5)]
    );
}

#[test]
fn a_trace_takes_the_time_base_that_it_is_given() {
    let mut text = String::from("time,light\n");
    for row in 0..100 {
        text += &format!("{},{}\n", 2 * row, row % 7);
    }
    let read = |base| recording(Source::new("trace.csv", text.as_bytes()), None, base).unwrap();
    let own: Recording = read(TimeBase::Own);
    assert!(own.is_unit_assumed);
    assert_near(own.waveform.trace.interval_s, 2.0, 1e-9);
    let told = read(TimeBase::Unit(seconds_in("ms").unwrap()));
    assert_near(told.waveform.trace.interval_s, 0.002, 1e-12);
}

#[expect(dead_code)]
fn signatures(source: Source, mut hints: Hints) {
    is::<(&str, &[u8])>((source.name, source.bytes));
    is::<[Option<&str>; 2]>([source.sheet, source.encoding]);
    is(hints.levels.replace(Levels::Bits(10)) == Some(Levels::Percent));
    is(TimeBase::Rate(1e3));
}
