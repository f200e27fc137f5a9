//! Two slots on the fast plan, with optics of their own or shared. A mishap strikes the first, and the second must
//! never notice.

use std::rc::Rc;
use std::sync::Arc;

use futures_util::future::join;
use nitpick_instruments::meter::MeterModel;
use nitpick_sim::{Fault, Glitch, Options, Setup, Sim};
use nitpick_spec::document::Layer;
use nitpick_spec::{Datasheet, Record, Run, Verdict};
use nitpick_station::config::StationFile;
use nitpick_station::log::Progress;
use nitpick_station::{Bench, Context, Session, plan};

use crate::{Mishap, runtime};

/// Gives both records, and the number of steps. `skip` replies or pictures come on time before a glitch.
async fn attempt(
    sheet: &Datasheet,
    is_shared: bool,
    (step, mishap, skip): (usize, Mishap, u32),
) -> ([Record; 2], usize) {
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    let sims = [0, 1].map(|bay| {
        let mut setup = Setup::default();
        (setup.is_camera_beside, setup.bay) = (true, is_shared.then_some((bay, 2)));
        Sim::set_up(
            &sheet.profile,
            Options {
                meter: Some(MeterModel::Ca410),
                ..Options::default()
            },
            &setup,
        )
    });
    let [first, mut second] = sims.each_ref().map(|sim| {
        let text = sim.station().replace("[camera]", "[camera]\nkeep = 'none'");
        let file = StationFile::from_layer(Layer::parse("sim", &text).unwrap()).unwrap();
        Bench::wire(file.rack(), sheet.clone(), Arc::new(sim.clone()))
    });
    if is_shared {
        sims[0].carry_to(&sims[1..]);
        second.share_optics(&first).unwrap();
    }
    let [mut struck, calm] =
        [(); 2].map(|()| Context::new(folder.path().join("out"), folder.path().join("state")));
    let (sim, interrupt) = (sims[0].clone(), struck.interrupt.clone());
    struck.listener = Rc::new(move |progress| {
        if matches!(progress, Progress::Step { place: Some((number, _)), .. } if number == step) {
            match mishap {
                Mishap::Link(glitch) => sim.inject(glitch, None, skip),
                Mishap::Interrupt => interrupt.raise("test"),
                Mishap::TwoInterrupts => (0..2).for_each(|_| interrupt.raise("test")),
                Mishap::Panic => std::panic::resume_unwind(Box::new("test")),
                Mishap::Short => sim.damage(Fault::Short),
            }
        }
    });
    let run = |serial: &str| Run {
        serial: serial.to_owned(),
        plan: Some("fast".to_owned()),
        ..Run::default()
    };
    let (a, b) = join(
        Session::start(&first, &struck, run("A")).unwrap().run(),
        Session::start(&second, &calm, run("B")).unwrap().run(),
    )
    .await;

    let about = format!(
        "{mishap:?} at step {step} after {skip}, shared {is_shared}: {:?}, {:?}",
        a.record.reason, b.record.reason
    );
    let (own, other) = (sims[0].state(), sims[1].state());
    assert!(
        own.on
            .iter()
            .all(|name| a.record.unconfirmed_off.contains(name)),
        "left on in silence: {about}"
    );
    assert!(
        mishap == Mishap::Short || a.record.verdict != Verdict::Fail,
        "a good module failed: {about}"
    );
    assert!(
        other.on.is_empty() && other.violations.is_empty() && other.power_downs == 1,
        "the other slot's power: {about}"
    );
    // A shared instrument that has died has died for both.
    let is_both = is_shared && matches!(mishap, Mishap::Link(Glitch::Mute | Glitch::Dead));
    assert!(
        b.record.verdict == Verdict::Pass || is_both && b.record.verdict == Verdict::Error,
        "the other slot's record: {about}"
    );
    (
        [a.record, b.record],
        plan::jobs(sheet, &first.rack(), "fast").len(),
    )
}

fn small() -> Datasheet {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.toml");
    let text = "extends = 'atm0500m27k'\npanel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }";
    std::fs::write(&path, text).unwrap();
    Datasheet::load(path.to_str().unwrap()).unwrap()
}

#[test]
fn no_mishap_in_one_slot_touches_the_other() {
    let (sheet, mut rng) = (small(), fastrand::Rng::with_seed(1));
    let others = [
        Mishap::Interrupt,
        Mishap::TwoInterrupts,
        Mishap::Panic,
        Mishap::Short,
    ];
    for is_shared in [false, true] {
        let (_, steps) = runtime().block_on(attempt(&sheet, is_shared, (0, Mishap::Short, 0)));
        for step in 1..=steps {
            for mishap in Glitch::ALL.into_iter().map(Mishap::Link).chain(others) {
                runtime().block_on(attempt(&sheet, is_shared, (step, mishap, rng.u32(..24))));
            }
        }
    }
}

#[test]
fn a_good_module_passes_whichever_of_the_fast_plan_s_pictures_is_late() {
    let sheet = small();
    for fresh in 0..10 {
        let ([record, _], _) = runtime().block_on(attempt(
            &sheet,
            false,
            (3, Mishap::Link(Glitch::StalePicture), fresh),
        ));
        assert_eq!(
            record.verdict,
            Verdict::Pass,
            "{fresh}: {:?}",
            record.reason
        );
    }
}
