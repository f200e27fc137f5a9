//! The first byte picks a reader, and the rest is its file.
#![no_main]

use std::sync::LazyLock;

use nitpick_metrology::waveform;
use nitpick_spec::document::Layer;
use nitpick_spec::{Profile, Run, evaluate, text};
use nitpick_station::config::StationFile;
use nitpick_station::log::Log;

static PROFILE: LazyLock<Profile> = LazyLock::new(|| Profile::load("pv13904py24g").unwrap());

/// Gives each line a valid hash, so that the fuzzer reaches what lies behind the chain.
fn chained(bytes: &[u8]) -> Vec<u8> {
    let (mut log, mut hash) = (Vec::new(), String::new());
    for body in bytes.split(|&byte| byte == b'\n') {
        hash = blake3::hash(&[hash.as_bytes(), body].concat()).to_hex()[..32].to_owned();
        log.extend([body, format!(",\"hash\":\"{hash}\"}}\n").as_bytes()].concat());
    }
    log
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&pick, file)) = bytes.split_first() else {
        return;
    };
    let layer = || Layer::parse("file", &text::decode(file)).ok();
    match pick % 8 {
        0 => drop(
            nitpick_import::readings("file", file, &PROFILE, 0.01)
                .map(|seen| evaluate(&PROFILE, &Run::default(), &seen)),
        ),
        1 => drop(nitpick_import::waveform("file", file, None).map(|read| {
            (
                waveform::response(&read.trace),
                waveform::modulation(&read.trace), waveform::clipped_at(&read.trace), waveform::transition(&read.trace),
            )
        })),
        // `extends` would read whatever file the fuzzer names.
        2 => drop(
            layer()
                .filter(|layer| !layer.table.contains_key("extends"))
                .map(|layer| nitpick_spec::Datasheet::from_layer(layer, Default::default()).map(|sheet| sheet.clauses())),
        ),
        3 => drop(layer().map(|layer| {
            StationFile::from_layer(layer).map(|file| file.check(&PROFILE, Some("full")))
        })),
        4 => drop(Log::parse("file", file, true)),
        5 => drop(Log::parse("file", &chained(file), true).map(|log| log.evaluate(None))),
        6 => drop(nitpick_import::answers(nitpick_import::Source::new("file", file), &["glass", "fpc"], &["lamp"], "A1")),
        _ => {
            let folder = tempfile::tempdir().unwrap();
            std::fs::write(folder.path().join("frames.json"), file).unwrap();
            let _ = nitpick_vision::read_manifest(folder.path());
            if file.starts_with(b"P") && file.len() > 64 {
                // Plain grey levels, so that the analysis is reached and not only the decoder's checksums.
                let frame = nitpick_vision::Frame {
                    width: 48,
                    height: 40,
                    counts: file
                        .iter()
                        .cycle()
                        .take(48 * 40)
                        .map(|&level| u16::from(level) << 8)
                        .collect(),
                };
                std::fs::write(folder.path().join("photo.png"), frame.png()).unwrap();
                let _ = nitpick_vision::inspect_photo(
                    &folder.path().join("photo.png"),
                    nitpick_vision::Subject::White,
                    &PROFILE.panel,
                );
            }
        }
    }
});
