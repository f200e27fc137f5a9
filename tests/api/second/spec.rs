//! What `nitpick-spec` gained.

use std::fmt::Debug;

use indexmap::IndexMap;
use nitpick_metrology::area::Evenness;
use nitpick_metrology::{Accuracy, Estimate};
use nitpick_spec::document::{Mistake, Problem};
use nitpick_spec::profile::{Area, PanelKeys, Subpixels};
use nitpick_spec::{
    Acceptance, Addenda, AreaFilter, AreaReading, Assessment, Burn, CHEQUERBOARD, COMPUTED,
    Capture, CheckVerdict, Clause, Datasheet, DecisionRule, Evidence, Limit, Listing,
    MeterAccuracy, Observation, Pattern, Picture, Place, PointReading, Purpose, RailAccuracy, Ramp,
    Reading, Record, Run, RunKind, Sketch, Verdict, assess, measurements,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::common::{PLAN, PROFILE, assert_near, sheet, sheet_of};
use crate::is;

fn white(place: Place, purpose: Purpose, luminance: f64) -> Observation {
    Observation::Light {
        pattern: Pattern::WHITE,
        place,
        purpose,
        reading: Reading {
            luminance: Some(Estimate::exact(luminance)),
            ..Reading::default()
        },
    }
}

fn imported() -> Run {
    Run {
        serial: "A1".to_owned(),
        kind: RunKind::Imported,
        ..Run::default()
    }
}

#[test]
fn a_datasheet_holds_the_newer_keys_and_survives_being_stored_in_halves() {
    let sheet = sheet();
    sheet.vet().unwrap();
    assert_eq!(sheet.planned(PLAN), ["luminance", CHEQUERBOARD, COMPUTED]);
    assert!(measurements().any(|name| name == CHEQUERBOARD));
    assert_eq!(Vec::from_iter(sheet.value_names()), ["doubled"]);
    assert_eq!(Vec::from_iter(sheet.pattern_names()), ["board"]);
    assert_eq!(sheet.picture("board").unwrap().squares().len(), 9);
    assert_eq!(sheet.places("centre").unwrap(), [Place::CENTRE]);
    assert!(sheet.clauses().iter().any(|clause| clause.id == "doubled"));

    let (keys, panel) = (sheet.panel_keys(), &sheet.profile.panel);
    assert!(keys.contains(panel, Place::CENTRE));
    assert_near(keys.clearance_mm(panel, [20.0, 3.0]), -1.0, 1e-9);

    let stored = serde_json::to_string(&sheet.addenda).unwrap();
    let addenda: Addenda = serde_json::from_str(&stored).unwrap();
    assert_eq!(Datasheet::new(sheet.profile.clone(), addenda), sheet);
    assert_eq!(Datasheet::from(sheet.profile).value_names().count(), 0);
}

#[test]
fn the_text_of_the_limits_follows_their_numbers_and_not_their_prose() {
    let with = |keys: &str| sheet_of(&PROFILE.replace("min = 100", keys)).limits_text();
    assert_eq!(with("min = 100, note = 'assumed'"), sheet().limits_text());
    assert_ne!(with("min = 101"), sheet().limits_text());
}

#[test]
fn a_station_s_entry_for_a_profile_holds_for_one_that_extends_it() {
    let sheet = sheet_of("name = 'buyer'\nextends = 'atm0500m27k'");
    let kept = IndexMap::from([("other".to_owned(), 1), ("ATM0500M27K".to_owned(), 2)]);
    assert_eq!(sheet.pick(&kept).unwrap().1, &2);
}

#[test]
fn readings_and_their_evidence_give_an_assessment() {
    let sheet = sheet();
    let mut observations = vec![white(Place::CENTRE, Purpose::Judged, 450.0)];
    let mut evidence = vec![
        Evidence::MeterAccuracy(MeterAccuracy::new(
            "meter",
            Some(Accuracy::new(2.0, 0.0)),
            None,
        )),
        Evidence::Ramp(Ramp::new("VDD", true, 12.0, 3.3)),
        Evidence::ByHand("stage".to_owned()),
        Evidence::Takt(7.5),
        Evidence::Slot {
            number: 2,
            started_s: 30.0,
        },
    ];
    let picture = sheet.chequerboard();
    for (place, luminance) in picture.squares().into_iter().zip([440.0, 1.0, 3.0, 460.0]) {
        evidence.push(Evidence::Drawn {
            picture,
            light: observations.len(),
        });
        observations.push(white(place, Purpose::Watched, luminance));
    }

    let assessment = assess(&sheet, &imported(), &observations, &evidence);
    let value = |id| assessment.record.check(id).unwrap().value.unwrap();
    assert_eq!(assessment.record.verdict, Verdict::Pass);
    assert_eq!([value("luminance"), value("doubled")], [450.0, 900.0]);
    assert_near(value(CHEQUERBOARD), 225.0, 1e-9);
    assert!(assessment.uncertainties["luminance"] > 0.0);
    assert_eq!(assessment.ramps[0].took_ms, 12.0);
    assert_eq!(assessment.by_hand, ["stage"]);
    assert_eq!(
        (assessment.slot, assessment.started_s, assessment.takt_s),
        (Some(2), Some(30.0), Some(7.5))
    );

    // A reader that knows only records opens it too.
    let stored = serde_json::to_value(&assessment).unwrap();
    assert_eq!(
        (&stored["serial"], &stored["slot"]),
        (&json!("A1"), &json!(2))
    );
    let record: Record = serde_json::from_value(stored).unwrap();
    assert_eq!(record, assessment.record);
    assert_eq!(Assessment::new(record, &evidence).slot, Some(2));
}

#[test]
fn a_change_made_in_place_to_a_datasheet_s_profile_counts() {
    let mut sheet = sheet();
    sheet.profile.limits["doubled"].min = Some(1000.0);
    let observations = [white(Place::CENTRE, Purpose::Judged, 450.0)];
    let record = assess(&sheet, &imported(), &observations, &[]).record;
    assert_eq!(record.check("doubled").unwrap().verdict, CheckVerdict::Fail);
}

implements!(Datasheet: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
implements!(Assessment: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
implements!(Evidence: Clone, Debug, DeserializeOwned, PartialEq, Send, Serialize, Sync);
implements!(Picture: Copy, Debug, DeserializeOwned, From<Pattern>, PartialEq, Send, Serialize, Sync);

#[expect(dead_code)]
fn evidence(capture: Capture, filter: AreaFilter, evenness: Evenness, accuracy: Accuracy) {
    is([
        Evidence::Settings {
            device: String::new(),
            settings: IndexMap::<String, String>::new(),
        },
        Evidence::RailAccuracy(RailAccuracy::new("VDD", "main", accuracy, accuracy)),
        Evidence::Transition {
            levels: [0_u8, 255],
            capture,
        },
        Evidence::Entered {
            name: String::new(),
            value: 0_f64,
        },
        Evidence::Imaged { light: 0_usize },
        Evidence::Area(AreaReading::new(filter, evenness)),
        Evidence::Sketch(Sketch::new(1, vec![0_f32])),
        Evidence::Skipped(Vec::<String>::new()),
        Evidence::Waived {
            measurement: String::new(),
            reason: String::new(),
        },
    ]);
}

#[expect(dead_code)]
fn signatures(all: Assessment, keys: PanelKeys, decision: DecisionRule, clause: Clause) {
    is::<IndexMap<String, IndexMap<String, String>>>(all.settings);
    is::<IndexMap<String, Listing>>(all.tables);
    is::<Vec<PointReading>>(all.points);
    is::<IndexMap<String, String>>(all.sources);
    is::<Vec<String>>(all.skipped);
    is::<(Vec<Area>, Option<Subpixels>, Option<u8>)>((keys.cutouts, keys.subpixels, keys.bits));
    is::<(Acceptance, f64)>((decision.rule, decision.guard_factor));
    is::<(&str, Vec<String>, String)>((clause.coverage, clause.plans, clause.limit));

    is::<fn(&str) -> Result<Datasheet, Problem>>(Datasheet::load);
    is::<fn(&str) -> Result<Datasheet, Problem>>(Datasheet::load_for_judging);
    is::<fn(&str) -> Result<(Datasheet, Vec<Problem>), Problem>>(Datasheet::review);
    is::<fn(&Datasheet) -> Result<(), Mistake>>(Datasheet::validate);
    is::<fn(&Datasheet, &[Evidence]) -> Result<(), Mistake>>(Datasheet::vet_guard_bands);
    is::<fn(&Datasheet) -> Result<Burn, Mistake>>(Datasheet::burn);
    is::<fn(&Datasheet) -> Vec<[u8; 2]>>(Datasheet::grey_steps);
    is::<fn(&Datasheet) -> Option<&Limit>>(Datasheet::failed_limits);
    is::<fn(&Datasheet, &str) -> Vec<AreaFilter>>(Datasheet::area_filters);
    is::<fn(&Datasheet, &str) -> Vec<(Pattern, Place)>>(Datasheet::readings);
    is::<fn(&Datasheet, &str) -> Vec<(Picture, Place)>>(Datasheet::pictures);
    is::<fn(&Datasheet, &str) -> Vec<(String, Option<Limit>)>>(Datasheet::checks);
}
