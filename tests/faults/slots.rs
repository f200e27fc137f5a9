//! Two slots on the fast plan, with optics of their own or shared. A mishap strikes one, or an engineer works in it,
//! and the other must never notice.

use std::rc::Rc;
use std::sync::Arc;

use futures_util::future::join;
use nitpick_instruments::meter::MeterModel;
use nitpick_sim::{Fault, Glitch, Options, Setup, Sim};
use nitpick_spec::document::Layer;
use nitpick_spec::{Datasheet, Place, Record, Run, RunKind, Verdict};
use nitpick_station::config::StationFile;
use nitpick_station::log::Progress;
use nitpick_station::{Bench, Context, Session, Step, plan};
use tokio::sync::Notify;

use crate::{Mishap, runtime};

fn slots(sheet: &Datasheet, is_shared: bool) -> ([Sim; 2], [Bench; 2]) {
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
    (sims, [first, second])
}

fn run(serial: &str) -> Run {
    Run {
        serial: serial.to_owned(),
        plan: Some("fast".to_owned()),
        ..Run::default()
    }
}

/// Gives both records, and the number of steps. `skip` replies or pictures come on time before a glitch.
async fn attempt(
    sheet: &Datasheet,
    is_shared: bool,
    (step, mishap, skip): (usize, Mishap, u32),
) -> ([Record; 2], usize) {
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    let (sims, [first, second]) = slots(sheet, is_shared);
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
    let (a, b) = join(
        Session::start(&first, &struck, run("A")).unwrap().test(),
        Session::start(&second, &calm, run("B")).unwrap().test(),
    )
    .await;

    let about = format!(
        "{mishap:?} at step {step} after {skip}, shared {is_shared}: {:?}, {:?}",
        a.assessment.record.reason, b.assessment.record.reason
    );
    let (own, other) = (sims[0].state(), sims[1].state());
    assert!(
        own.on
            .iter()
            .all(|name| a.assessment.record.unconfirmed_off.contains(name)),
        "left on in silence: {about}"
    );
    assert!(
        mishap == Mishap::Short || a.assessment.record.verdict != Verdict::Fail,
        "a good module failed: {about}"
    );
    assert!(
        other.on.is_empty() && other.violations.is_empty() && other.power_downs == 1,
        "the other slot's power: {about}"
    );
    // A shared instrument that has died has died for both.
    let is_both = is_shared && matches!(mishap, Mishap::Link(Glitch::Mute | Glitch::Dead));
    assert!(
        b.assessment.record.verdict == Verdict::Pass
            || is_both && b.assessment.record.verdict == Verdict::Error,
        "the other slot's record: {about}"
    );
    (
        [a.assessment.record, b.assessment.record],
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
#[ignore = "slow; .ci/run runs it"]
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

/// Tests a dim unit in the first slot. As that comes to the step of this number, an engineer in the second slot does
/// `action` and leaves. Then the unit is tested again. Gives both of its records.
async fn beside_an_engineer(sheet: &Datasheet, step: usize, action: &[Step]) -> [Record; 2] {
    let folder = tempfile::tempdir().unwrap();
    let (sims, [first, second]) = slots(sheet, true);
    sims[0].load("A", &[Fault::Dim]);
    let [mut line, desk] =
        [(); 2].map(|()| Context::new(folder.path().join("out"), folder.path().join("state")));
    let cue = Rc::new(Notify::new());
    let heard = cue.clone();
    line.listener = Rc::new(move |progress| {
        if matches!(progress, Progress::Step { place: Some((number, _)), .. } if number == step) {
            heard.notify_one();
        }
    });
    let engineer = async {
        let manual = Run {
            kind: RunKind::Manual,
            ..run("B")
        };
        let session = Session::start(&second, &desk, manual).unwrap();
        session
            .perform_job(&Step::Prepare.into(), None)
            .await
            .unwrap();
        cue.notified().await;
        for step in action {
            session
                .perform_job(&step.clone().into(), None)
                .await
                .unwrap();
        }
        session.conclude(None).await;
    };
    let test = || Session::start(&first, &line, run("A")).unwrap().test();
    let (during, ()) = join(test(), engineer).await;
    [during.assessment.record, test().await.assessment.record]
}

#[test]
fn an_engineer_in_one_slot_changes_no_reading_in_the_other() {
    // The datasheet's typical 1100 cd/m², of which a dim module gives 60 %.
    const DIM: f64 = 660.0;
    let sheet = small();
    let raw = |command: &str| Step::Raw(command.to_owned());
    let actions = [
        // The simulated meter reads 40 % high on this channel.
        vec![raw("MCH,1")],
        // Foot-lamberts, which only a new commissioning undoes.
        vec![raw("LUS,0")],
        vec![Step::Move(Place::new(0.1, 0.1)), Step::Snapshot],
    ];
    let (_, steps) = runtime().block_on(attempt(&sheet, true, (0, Mishap::Short, 0)));
    for action in &actions {
        for step in 1..=steps {
            for record in runtime().block_on(beside_an_engineer(&sheet, step, action)) {
                let about = format!("{action:?} at step {step}: {:?}", record.reason);
                let luminance = record.check("luminance").and_then(|check| check.value);
                assert!(
                    luminance.is_some_and(|read| (read / DIM - 1.0).abs() < 0.1),
                    "read {luminance:?} after {about}"
                );
                assert_eq!(record.verdict, Verdict::Fail, "{about}");
            }
        }
    }
}
