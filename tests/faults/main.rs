//! Every fault of a link, a process or a module, at every step of every plan, on the virtual clock.

mod slots;

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use nitpick_instruments::meter::MeterModel;
use nitpick_sim::{Fault, Glitch, LeftOn, Options, Setup, Sim, SupplyFault};
use nitpick_spec::document::Layer;
use nitpick_spec::profile::BUILT_IN;
use nitpick_spec::{Datasheet, Profile, Record, Run, Verdict};
use nitpick_station::config::{Keep, StationFile};
use nitpick_station::log::{Log, Progress};
use nitpick_station::replay::decode_again;
use nitpick_station::{Bench, Context, Job, Session, Step, plan};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mishap {
    Link(Glitch),
    Interrupt,
    TwoInterrupts,
    Panic,
    Short,
}

#[derive(Debug, Clone, Copy)]
struct Case<'a> {
    profile: &'a str,
    plan: &'a str,
    /// The number of the step at whose start it strikes.
    at: Option<(usize, Mishap)>,
    is_bad: bool,
    has_camera: bool,
    /// How many pictures come on time before a stale one.
    fresh: u32,
    seed: u64,
}

/// Few pixels and a short warm-up keep every step, and make each quick.
fn quick(name: &str) -> Profile {
    let mut profile = Datasheet::load(name).unwrap().profile;
    let panel = &mut profile.panel;
    (panel.columns, panel.rows) = (160, 160);
    (panel.width_mm, panel.height_mm) = (24.0, 24.0);
    profile.conditions.warm_up_min = Some(0.02);
    profile.method.afterimage_s = [1.0, 2.0];
    profile
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
}

/// Supplies that a good module must pass on: as their makers say, or slower, or lying, or as their last user left them.
fn supplies(rng: &mut fastrand::Rng, profile: &str) -> Setup {
    let mut setup = Setup::default();
    setup.left_on = LeftOn::ALL
        .iter()
        .copied()
        // These rightly leave a good module without a verdict.
        .filter(|state| {
            !matches!(
                state,
                LeftOn::AreaCorrection | LeftOn::NarrowField | LeftOn::Drift
            )
        })
        .filter(|_| rng.u32(..4) == 0)
        .collect();
    // Its windows leave no room for slower ones.
    if profile != "ltk104xgnct17" {
        setup.supply_faults.extend(
            rng.choice([
                None,
                None,
                Some(SupplyFault::Slow),
                Some(SupplyFault::ReadsZero),
            ])
            .flatten(),
        );
    }
    setup
}

/// Runs a case, checks what must hold whatever happened, and gives its record and its plan.
async fn attempt(case: Case<'_>, profile: &Profile, folder: &Path) -> (Record, Vec<Step>) {
    let mut rng = fastrand::Rng::with_seed(case.seed);
    let meter = rng.choice(MeterModel::ALL).copied();
    let sim = Sim::set_up(
        profile,
        Options {
            meter,
            no_camera: !case.has_camera,
            ..Options::default()
        },
        &supplies(&mut rng, case.profile),
    );
    // Every profile has a limit on one or the other.
    let flaw = if case.profile == "wks70003" {
        Fault::Slow
    } else {
        Fault::Uneven
    };
    sim.load("A", case.is_bad.then_some(flaw).as_slice());
    let mut station = StationFile::from_layer(Layer::parse("sim", &sim.station()).unwrap())
        .unwrap()
        .station;
    let keep = [Keep::All, Keep::Failing]
        .get(case.seed as usize % 11)
        .copied()
        .unwrap_or(Keep::None);
    station
        .camera
        .iter_mut()
        .for_each(|camera| camera.keep = keep);
    let bench = Bench::wire(
        station.into(),
        profile.clone().into(),
        Arc::new(sim.clone()),
    );
    let mut context = Context::new(folder.join("out"), folder.join("state"));
    let (bench_side, interrupt, skip) = (sim.clone(), context.interrupt.clone(), rng.u32(..8));
    context.operator = Arc::new(sim.clone());
    context.listener = Rc::new(move |progress| {
        let Progress::Step {
            place: Some((number, _)),
            ..
        } = progress
        else {
            return;
        };
        match case.at.filter(|at| at.0 == number).map(|at| at.1) {
            Some(Mishap::Link(Glitch::StalePicture)) => {
                bench_side.inject(Glitch::StalePicture, None, case.fresh)
            }
            Some(Mishap::Link(glitch)) => bench_side.inject(glitch, None, skip),
            Some(Mishap::Interrupt) => interrupt.raise("test"),
            Some(Mishap::TwoInterrupts) => (0..2).for_each(|_| interrupt.raise("test")),
            // Unlike panic!, this prints nothing.
            Some(Mishap::Panic) => std::panic::resume_unwind(Box::new("test")),
            Some(Mishap::Short) => bench_side.damage(Fault::Short),
            None => {}
        }
    });
    let run = Run {
        serial: "A".to_owned(),
        plan: Some(case.plan.to_owned()),
        ..Run::default()
    };
    let record = Session::start(&bench, &context, run.clone())
        .unwrap()
        .test()
        .await
        .assessment
        .record;
    let (state, mishap, struck) = (
        sim.state(),
        case.at.map(|at| at.1),
        sim.struck().unwrap_or_default(),
    );
    let about = format!(
        "{case:?} struck {struck:?}: {} {:?}, {state:?}",
        record.verdict, record.reason
    );

    let mut log = Log::read(record.log.as_ref().unwrap().as_ref(), true).unwrap();
    assert_eq!(
        log.result.as_ref().map(|result| result.verdict),
        Some(record.verdict),
        "no record: {about}"
    );
    assert!(
        !(case.is_bad && record.verdict == Verdict::Pass),
        "a bad module passed: {about}"
    );
    assert!(
        case.is_bad || mishap == Some(Mishap::Short) || record.verdict != Verdict::Fail,
        "a good module failed {:?}: {about}",
        record.failures().collect::<Vec<_>>()
    );
    if case.seed.is_multiple_of(8) {
        assert_eq!(
            (
                decode_again(&mut log).await,
                &log.assess(None).record.checks
            ),
            (Vec::new(), &record.checks),
            "{about}"
        );
    }
    let is_switch =
        !["meter", "scope", "stage", "turntable", "patterns", ""].contains(&struck.as_str());
    if mishap == Some(Mishap::Link(Glitch::Dead)) && is_switch {
        // Nothing can switch a dead supply off. All else must be off, it must be said, and it must block the next unit.
        assert!(
            state
                .on
                .iter()
                .all(|name| record.unconfirmed_off.contains(name)),
            "left on in silence: {about}"
        );
        let is_its = |name: &String| {
            bench
                .station
                .rails
                .get(name)
                .map_or("fixture", |feed| &feed.supply)
                == struck
        };
        assert!(
            state.on.iter().all(is_its) && record.verdict == Verdict::Error,
            "{about}"
        );
        context.listener = Rc::new(|_| {});
        let next = Session::start(&bench, &context, run.clone())
            .unwrap()
            .test()
            .await
            .assessment
            .record;
        assert!(
            next.verdict == Verdict::Error && next.power_sequence.iter().all(|step| !step.on),
            "not blocked: {about}"
        );
        sim.repair();
        context.interrupt.reset();
        Session::start(&bench, &context, run).unwrap().test().await;
        assert!(
            sim.state().on.is_empty(),
            "not made safe once mended: {about}"
        );
    } else {
        // A second interrupt waits for nothing, so it keeps the order of the commands and not that of the voltages.
        let is_excused = |what: &String| {
            mishap == Some(Mishap::TwoInterrupts) && what.contains(" went off with ")
        };
        assert!(
            state.on.is_empty()
                && state.violations.iter().all(is_excused)
                && state.power_downs <= 1,
            "not safe: {about}"
        );
    }
    let mut steps = Vec::new();
    for job in plan::jobs(&bench.datasheet(), &bench.rack(), case.plan) {
        if let Job::Step(step) = job {
            steps.push(step);
        }
    }
    (record, steps)
}

fn run(case: Case<'_>, profile: &Profile) -> (Record, Vec<Step>) {
    // In memory where there is some: thousands of logs are synced to disk.
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    runtime().block_on(attempt(case, profile, folder.path()))
}

fn is_exhaustive() -> bool {
    std::env::var_os("NITPICK_ALL_FAULTS").is_some()
}

fn sweep(plan: &str, share: u64) {
    let mishaps: Vec<Mishap> = Glitch::ALL
        .into_iter()
        .map(Mishap::Link)
        .chain([
            Mishap::Interrupt,
            Mishap::TwoInterrupts,
            Mishap::Panic,
            Mishap::Short,
        ])
        .collect();
    let (mut total, mut recovered, mut passing) = (0, 0, 0);
    for (name, _) in BUILT_IN {
        let profile = quick(name);
        let run = |case: Case<'_>| run(case, &profile);
        let calm = Case {
            profile: name,
            plan,
            at: None,
            is_bad: false,
            has_camera: true,
            fresh: 0,
            seed: 0,
        };
        let (record, steps) = run(calm);
        assert_eq!(
            (
                record.verdict,
                run(Case {
                    is_bad: true,
                    ..calm
                })
                .0
                .verdict
            ),
            (Verdict::Pass, Verdict::Fail),
            "{record:?}"
        );
        // Frames are most of a case's time, so a mishap long before them has a camera in one case of eight.
        let near_camera = steps
            .iter()
            .position(|step| *step == Step::Photograph)
            .unwrap();
        let case = |(seed, at): (u64, (usize, Mishap))| {
            let has_camera = is_exhaustive() || at.0 >= near_camera || seed / share % 16 < 2;
            Case {
                at: Some(at),
                is_bad: seed / share % 2 == 1,
                has_camera,
                seed,
                ..calm
            }
        };
        let strikes =
            (1..=steps.len()).flat_map(|step| mishaps.iter().map(move |&mishap| (step, mishap)));
        let cases: Vec<Case> = (1..)
            .zip(strikes)
            .filter(|(seed, _)| seed % share == 0)
            .map(case)
            .collect();
        // Threads of their own: the analysis needs rayon's, and would wait for ever behind these.
        let verdicts: Vec<(Verdict, Option<String>)> = std::thread::scope(|scope| {
            let workers: Vec<_> = cases
                .chunks(cases.len().div_ceil(rayon::current_num_threads()))
                .map(|cases| {
                    scope.spawn(|| {
                        cases
                            .iter()
                            .map(|&case| run(case).0)
                            .map(|record| (record.verdict, record.reason))
                            .collect::<Vec<_>>()
                    })
                })
                .collect();
            workers
                .into_iter()
                .flat_map(|worker| worker.join().unwrap())
                .collect()
        });
        for (case, (verdict, reason)) in cases.iter().zip(verdicts) {
            let is_passing = matches!(case.at, Some((_, Mishap::Link(glitch))) if !matches!(glitch, Glitch::Mute | Glitch::Dead ))
                && !case.is_bad;
            if is_passing && verdict != Verdict::Pass {
                println!("{case:?}: {reason:?}");
            }
            (total, passing, recovered) = (
                total + 1,
                passing + usize::from(is_passing),
                recovered + usize::from(is_passing && verdict == Verdict::Pass),
            );
        }
    }
    println!(
        "plan {plan}: {total} cases; {recovered} of {passing} good modules passed through a passing glitch"
    );
    assert!(
        recovered * 100 >= passing * 97,
        "retries should ride out a single glitch"
    );
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn every_mishap_at_every_step_of_the_line_plans() {
    sweep("line", 1);
}

/// These plans are four times as long, so by default each step meets two of the fifteen mishaps, in rotation.
/// `NITPICK_ALL_FAULTS=1` runs them all.
#[test]
#[ignore = "slow; .ci/run runs it"]
fn mishaps_at_every_step_of_the_full_plans() {
    sweep("full", if is_exhaustive() { 1 } else { 7 });
}

/// The camera's step shows ten pictures at most, and in a `full` plan it follows one that is neither white nor black.
#[test]
#[ignore = "slow; .ci/run runs it"]
fn a_good_module_passes_whichever_of_the_camera_s_pictures_is_late() {
    for ((name, _), plan) in BUILT_IN
        .into_iter()
        .flat_map(|profile| [(profile, "line"), (profile, "full")])
    {
        let calm = Case {
            profile: name,
            plan,
            at: None,
            is_bad: false,
            has_camera: true,
            fresh: 0,
            seed: 2,
        };
        let profile = quick(name);
        let step = 1 + run(calm, &profile)
            .1
            .iter()
            .position(|step| *step == Step::Photograph)
            .unwrap();
        for fresh in 0..10 {
            let case = Case {
                at: Some((step, Mishap::Link(Glitch::StalePicture))),
                fresh,
                ..calm
            };
            let record = run(case, &profile).0;
            assert_eq!(
                record.verdict,
                Verdict::Pass,
                "{case:?}: {:?}",
                record.reason
            );
        }
    }
}
