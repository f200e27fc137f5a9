//! What `nitpick-vision` gained.

use std::io;
use std::path::{Path, PathBuf};

use nitpick_spec::document::Problem;
use nitpick_spec::profile::{Panel, PanelKeys, Subpixels};
use nitpick_spec::{AreaFilter, Datasheet, Evidence, Kind, Observation, Pattern, Place, Shot};
use nitpick_vision::{
    Aspect, Bayer, Calibration, Correction, Encoding, Findings, Frame, FrameList, Inspector,
    LINEAR_FULL_SCALE, LightMap, Photometer, Reference, Subject, Unfit, inspect_frames,
};

use super::common::assert_near;
use crate::is;

const CENTRE_LUMINANCE: f64 = 1000.0;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("fixtures/format-2/kept-frames")
        .join(name)
}

/// Of a simulated module with a dead line.
fn findings() -> (Datasheet, Findings) {
    let sheet = Datasheet::load(fixture("profile.toml").to_str().unwrap()).unwrap();
    let folder = fixture("frames");
    let list = FrameList::read(&folder).unwrap();
    let inspected =
        inspect_frames(&folder, &list, &sheet.profile.panel, sheet.panel_keys()).unwrap();
    assert!(inspected.setup.iter().any(|aspect| aspect.name == "focus"));
    (sheet, inspected.findings.unwrap())
}

#[test]
fn kept_frames_give_their_defects_and_a_map_of_the_light() {
    let (sheet, findings) = findings();
    let defects = &findings.inspection.defects;
    assert!(defects.iter().any(|defect| defect.kind == Kind::Line));
    assert_eq!(findings.doubt(), None);
    let png = findings
        .pictures(&[], &sheet.profile.panel)
        .map_png()
        .unwrap();
    assert!(png.starts_with(b"\x89PNG"));

    let map: &LightMap = findings.light(Subject::White).unwrap();
    assert_eq!(map.values.len(), map.columns * map.rows);
    assert!(map.spot(Place::CENTRE, 3.0).unwrap() > 0.0);
}

#[test]
fn a_photometer_takes_its_scale_from_a_meter_and_its_shading_from_a_golden_unit() {
    let (sheet, findings) = findings();
    let references = [(Pattern::WHITE, Place::CENTRE, CENTRE_LUMINANCE)];
    let plain = Photometer::new(&findings, None, &references)
        .unwrap()
        .unwrap();
    let centre = plain.point(Pattern::WHITE, Place::CENTRE).unwrap();
    assert_near(centre, CENTRE_LUMINANCE, 1.0);

    // A meter that reads this unit as even makes the camera do so.
    let places = sheet.profile.points();
    let read = |pattern, _| {
        Some(if pattern == Pattern::WHITE {
            CENTRE_LUMINANCE
        } else {
            1.0
        })
    };
    let correction = Correction::learn(&findings, Some(400.0), &places, read).unwrap();
    assert!(correction.vet(Some(400.0), &places).is_ok());
    assert!(correction.vet(Some(300.0), &places).is_err());
    let corrected = Photometer::new(&findings, Some(&correction), &references)
        .unwrap()
        .unwrap();
    let corner = corrected.point(Pattern::WHITE, places[0]).unwrap();
    assert_near(corner, CENTRE_LUMINANCE, 5.0);

    let wanted = [(Pattern::WHITE, places[0])];
    let (observations, evidence) = corrected.testify(&sheet, &wanted, &[], &[]);
    assert!(matches!(observations[..], [Observation::Light { place, .. }] if place == places[0]));
    assert!(evidence.contains(&Evidence::Imaged { light: 0 }));
}

#[test]
fn a_finished_picture_is_read_as_linear_light() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("greys.png");
    let greys = image::GrayImage::from_raw(33, 32, [0, 128, 255].repeat(11 * 32)).unwrap();
    greys.save(&path).unwrap();
    let counts = Frame::read_srgb(&path).unwrap().counts;
    assert_eq!((counts[0], counts[2]), (0, LINEAR_FULL_SCALE));
    // By the curve of sRGB.
    assert_near(f64::from(counts[1]) / f64::from(counts[2]), 0.2159, 1e-3);
}

implements!(Correction: Clone, serde::Serialize, serde::de::DeserializeOwned, Send, Sync);

#[expect(dead_code)]
fn signatures(list: FrameList, aspect: Aspect, photometer: Photometer, filter: AreaFilter) {
    is::<(Option<Bayer>, Option<Encoding>)>((list.bayer, list.encoding));
    is::<(Option<Subpixels>, Vec<Reference>)>((list.subpixels, list.reference));
    is::<(f64, &str, Option<&str>)>((aspect.value, aspect.unit, aspect.advice));
    is::<Option<LightMap>>(photometer.map(filter.pattern));
    is::<io::Result<()>>(photometer.save(Path::new("maps")));
    is::<fn(&FrameList, &PanelKeys) -> PanelKeys>(FrameList::panel_keys);
    is::<fn(&Path) -> Result<FrameList, Problem>>(FrameList::read);
    is::<fn(u16, Option<Frame>, Option<Frame>) -> Calibration>(Calibration::of_mosaic);
    is::<fn(u16, Option<Frame>, Option<Frame>) -> Calibration>(Calibration::of_finished);
    is::<
        fn(
            &Panel,
            &PanelKeys,
            &Calibration,
            &Shot,
            &mut Frame,
        ) -> (Result<Inspector, Unfit>, Vec<Aspect>),
    >(Inspector::begin);
}
