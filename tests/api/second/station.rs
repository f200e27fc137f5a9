//! What `nitpick-station` gained.

use std::cell::Cell;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use nitpick_instruments::Address;
use nitpick_sim::Setup;
use nitpick_spec::document::{Mistake, Problem};
use nitpick_spec::{CHEQUERBOARD, Datasheet, Evidence, Record, Run, Stop, Verdict, assess};
use nitpick_station::config::{
    Addenda, CameraKeys, Factory, MOST_SLOTS, MeterKeys, OnSilence, StationFile, SupplyKeys,
};
use nitpick_station::log::{Filer, Log, is_being_written};
use nitpick_station::recovery::{BenchLock, recover_rack};
use nitpick_station::replay::decode_again;
use nitpick_station::{Bench, Conclusion, Job, Rack, Session, Step, plan};
use nitpick_vision::{Aspect, Correction};

use super::common::{PLAN, assert_near, bench, context, run, sheet, station};
use crate::is;

/// It is only read, and never opened. A `Station` can hold neither its supply nor its meter.
const TWO_SLOTS: &str = r#"
format = 1
name = "pair"
meter = { driver = "cs100a", port = "meter" }
patterns = { driver = "operator" }
stage = { driver = "operator" }
rails.VDD = { supply = "main", channel = 1 }
mes = { ask_url = "https://mes.example/may-test", on_silence = "refuse" }
mqtt = { url = "mqtts://broker.example:8883", topic = "line3/optical" }
slots.1.supplies.main = { driver = "it6300", port = "left" }
slots.2.supplies.main = { driver = "hmp", port = "right", settle_ms = 250 }
"#;

fn log_of(record: &Record) -> Log {
    Log::read(Path::new(record.log.as_ref().unwrap()), true).unwrap()
}

#[test]
fn a_rack_holds_newer_instruments_and_survives_being_stored_in_halves() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("station.toml");
    std::fs::write(&path, TWO_SLOTS).unwrap();
    let file = StationFile::read_slot(&path, 2).unwrap();
    file.vet().unwrap();
    assert_eq!((file.slots(), MOST_SLOTS), (2, 16));
    let mes = file.factory().mes.as_ref().unwrap();
    assert_eq!(mes.on_silence, Some(OnSilence::Refuse));
    let mqtt = Factory::read(&path).unwrap().mqtt.unwrap();
    assert_eq!(mqtt.topic, "line3/optical");

    let half = file.rack().station();
    assert!(half.supplies.is_empty() && half.meter.is_none());
    let stored = serde_json::to_string(&file.rack().addenda()).unwrap();
    let addenda: Addenda = serde_json::from_str(&stored).unwrap();
    for rack in [file.rack(), Rack::restore(half, addenda).unwrap()] {
        assert_eq!(rack.name(), "pair");
        assert_eq!(rack.by_hand(), ["patterns", "stage"]);
        assert!(rack.is_desk());
        assert_eq!(rack.supplies_of(&sheet().profile), ["main"]);
        assert!(rack.supply_model("main").unwrap().title.contains("HMP"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_made_in_place_to_a_half_shows_in_the_whole() {
    let (sim, mut bench) = bench(&Setup::default());
    let mut file = station(&sim.station());
    file.fits(&sheet(), Some(PLAN)).unwrap();
    file.station.rails.clear();
    assert!(file.rack().fits(&sheet(), Some(PLAN)).is_err());
    assert_eq!(Rack::from(file.station).name(), "sim");

    bench.station.name = "renamed".to_owned();
    bench.profile.limits["doubled"].min = Some(5000.0);
    assert_eq!(bench.rack().name(), "renamed");
    assert_eq!(
        bench.datasheet().profile.limits["doubled"].min,
        Some(5000.0)
    );
    assert_eq!(bench.datasheet().addenda, sheet().addenda);
}

#[tokio::test(start_paused = true)]
async fn a_unit_is_tested_in_a_slot_and_its_log_gives_the_same_assessment() {
    let folder = tempfile::tempdir().unwrap();
    let ((sim, bench), context) = (bench(&Setup::default()), context(folder.path()));
    let volts = Rc::new(Cell::new(0.0));
    let heard = volts.clone();
    bench.hear_rails(move |_, output| heard.set(output.volts.max(heard.get())));

    let session = Session::start(&bench, &context, run("A1")).unwrap();
    let id = session.id().to_owned();
    session.enter_slot(2, 30.0);
    session.stop_at_first_failure();
    let Conclusion {
        filed, assessment, ..
    } = session.test().await;
    assert_eq!(assessment.record.verdict, Verdict::Pass);
    assert_eq!(assessment.record, filed.record);
    assert_eq!((assessment.slot, filed.header.id), (Some(2), id));
    assert_near(volts.get(), 3.3, 0.1);
    assert!(!sim.state().powered);

    let mut log = log_of(&filed.record);
    assert!(!is_being_written(
        filed.record.log.as_ref().unwrap().as_ref()
    ));
    assert_eq!(log.datasheet(), sheet());
    assert_eq!(log.rack().unwrap().name(), "sim");
    assert_eq!(log.made(), filed.record.run.started);
    assert_eq!(log.assessment().takt_s, assessment.takt_s);
    let is_drawn = |evidence: &&Evidence| matches!(evidence, Evidence::Drawn { .. });
    assert_eq!(log.evidence.iter().filter(is_drawn).count(), 4);
    assert_eq!(decode_again(&mut log).await, [""; 0]);
    assert_eq!(log.assess(None).record.checks, filed.record.checks);

    let mut tight = sheet();
    tight.profile.limits[CHEQUERBOARD].min = Some(1e6);
    assert_eq!(log.assess(Some(&tight)).record.verdict, Verdict::Fail);
}

#[tokio::test(start_paused = true)]
async fn a_caller_takes_a_unit_through_its_jobs_one_by_one() {
    let folder = tempfile::tempdir().unwrap();
    let ((_, bench), context) = (bench(&Setup::default()), context(folder.path()));
    let session = Session::start(&bench, &context, run("A1")).unwrap();
    let jobs = plan::jobs(&sheet(), &bench.rack(), PLAN);
    assert_eq!(session.jobs(), jobs);
    assert_eq!(jobs[0], Job::from(Step::Prepare));
    assert!(jobs.iter().any(|job| job.is(&Step::PowerOff)));
    assert!(jobs.iter().any(|job| matches!(job, Job::Procedure(_))));
    assert_eq!(Job::Step(Step::PowerOn).name(&bench.profile), "power on");
    for job in &jobs {
        session.perform_job(job, None).await.unwrap();
    }
    let record = session.conclude(None).await.assessment.record;
    assert_eq!(record.verdict, Verdict::Pass);
    assert!(record.check(CHEQUERBOARD).is_some());
}

#[tokio::test(start_paused = true)]
async fn a_run_that_was_dropped_under_power_is_made_safe_and_filed() {
    let folder = tempfile::tempdir().unwrap();
    let ((sim, bench), context) = (bench(&Setup::default()), context(folder.path()));
    let session = Session::start(&bench, &context, run("A1")).unwrap();
    for step in [Step::Prepare, Step::PowerOn] {
        session.perform_job(&step.into(), None).await.unwrap();
    }
    drop(session);
    assert!(sim.state().powered);

    let rack = bench.rack();
    let rewire =
        |sheet: &Datasheet| Bench::wire(rack.clone(), sheet.clone(), Arc::new(sim.clone()));
    let records = recover_rack(&rack, &context, rewire).await;
    assert_eq!((records.len(), records[0].verdict), (1, Verdict::Aborted));
    assert!(!sim.state().powered);
}

#[tokio::test(start_paused = true)]
async fn two_benches_can_share_their_optics() {
    let [first, mut second] = [0, 1].map(|bay| {
        let mut setup = Setup::default();
        setup.bay = Some((bay, 2));
        bench(&setup).1
    });
    assert!(!second.shares_with(&first));
    second.share_optics(&first).unwrap();
    assert!(second.shares_with(&first));
}

#[test]
fn a_result_from_elsewhere_is_filed_as_a_log() {
    let (folder, sheet) = (tempfile::tempdir().unwrap(), sheet());
    let filer = Filer::new(folder.path(), &sheet).unwrap();
    let unit = Run {
        plan: None,
        ..run("A1")
    };
    let evidence = [Evidence::Takt(4.0)];
    let record = assess(&sheet, &filer.stamp(unit).unwrap(), &[], &evidence).record;
    let (path, header) = filer.write(&[], &evidence, &record).unwrap();
    filer.sync(std::slice::from_ref(&path)).unwrap();
    let log = Log::read(&path, false).unwrap();
    assert_eq!((&log.header.id, log.made()), (&header.id, filer.made()));
    assert_eq!(log.evidence, evidence);
    assert_eq!(log.record().run.serial, "A1");
}

implements!(Rack: Clone, Debug, Send, Sync);
implements!(Job: Clone, Debug, PartialEq, Send, Sync);

#[expect(dead_code)]
async fn signatures(
    session: Session<'_>,
    ports: &[Address],
    keys: (SupplyKeys, MeterKeys, CameraKeys),
) {
    is::<Result<(), Stop>>(session.prove_supply("main").await);
    is::<Result<Correction, Stop>>(session.calibrate_photometry().await);
    is::<Vec<Aspect>>(session.camera_setup());
    is::<Option<Vec<u8>>>(session.defect_picture());
    is::<Result<Result<BenchLock, String>, Problem>>(BenchLock::take_ports(ports));
    is::<fn(&mut Bench, &Bench) -> Result<(), Problem>>(Bench::share_with);
    is::<fn(&Rack, &Datasheet, Option<&str>) -> Result<(), Mistake>>(Rack::fits);

    let (supply, meter, camera) = keys;
    is::<[Option<f64>; 2]>([supply.settle_ms, supply.fall_ms]);
    is::<(Vec<String>, u8, bool)>((meter.command, meter.nd_filter, meter.close_up_lens));
    is::<(Option<PathBuf>, bool)>((camera.photometry, camera.beside_meter));
}
