use nitpick_import::{Hints, Readings, Recording, Source, TimeBase, read_units, recording};
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Observation};
use proptest::prelude::*;

fn readings(bytes: &[u8]) -> Result<Readings, Problem> {
    let sheet = Datasheet::load("wks70003").unwrap();
    read_units(Source::new("file", bytes), &sheet, &Hints::default(), 0.01)
}

fn waveform(bytes: &[u8]) -> Result<Recording, Problem> {
    recording(Source::new("file", bytes), None, TimeBase::Own)
}

fn spelt(rows: &[Vec<String>], style: usize) -> Vec<u8> {
    let (delimiter, mark, ending) = [
        (",", ".", "\n"),
        (";", ",", "\r\n"),
        ("\t", ",", "\r\n"),
        ("\t", ".", "\r"),
    ][style % 4];
    let text: String = rows
        .iter()
        .map(|row| row.join(delimiter).replace('.', mark) + ending)
        .collect();
    match style / 4 {
        0 => text.into_bytes(),
        1 => format!("\u{FEFF}Tested on line 2{ending}{ending}{text}{ending}").into_bytes(),
        _ => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn readings_come_back_however_they_were_saved(levels in proptest::collection::vec(100..2_000_000_u32, 9), style in 0..12_usize) {
        let row = |(point, level): (u32, &u32)| vec!["White".to_owned(), point.to_string(), (f64::from(*level) / 1e3).to_string(), "0.3102".to_owned(), "0.33".to_owned()];
        let rows: Vec<_> = [["Pattern", "Point", "Lv (cd/m²)", "x", "y"].map(str::to_owned).to_vec()].into_iter().chain((1..).zip(&levels).map(row)).collect();
        let found = readings(&spelt(&rows, style)).unwrap().seen(0).observations;
        let luminance = |seen: &Observation| if let Observation::Light { reading, .. } = seen { reading.luminance.unwrap().value } else { 0.0 };
        prop_assert_eq!(found.iter().map(luminance).collect::<Vec<_>>(), levels.iter().map(|&level| f64::from(level) / 1e3).collect::<Vec<_>>());
    }

    #[test]
    fn a_waveform_comes_back_however_it_was_saved(samples in proptest::collection::vec(-5.0..5.0_f64, 16..80), style in 0..12_usize) {
        let rows: Vec<_> = (0..).zip(&samples).map(|(index, sample): (u32, _)| vec![format!("{:.4e}", f64::from(index) * 2e-4 - 0.001), sample.to_string()]).collect();
        let trace = waveform(&spelt(&rows, style)).unwrap().waveform.trace;
        prop_assert!(trace.samples == samples && (trace.interval_s - 2e-4).abs() < 1e-12);
    }

    #[test]
    #[ignore = "slow; .ci/run runs it"]
    fn no_text_makes_a_reader_panic(text in "(pattern|point|Lv|[xyXYZ]|white|Red|Start|Increment|Record Length|[,;\t\n\"]|-?[0-9.]{1,4}|\\PC){0,60}") {
        let refusals = [readings(text.as_bytes()).err(), waveform(text.as_bytes()).err()];
        prop_assert!(refusals.into_iter().flatten().all(|problem| problem.file == "file" && !problem.cure.is_empty()));
    }
}
