//! What a seed chooses. Each seed has only some of the troubles, since a shift with all of them seldom gets far.

use fastrand::Rng;
use nitpick_instruments::meter::MeterModel;
use nitpick_sim::{Fault, Glitch};
use nitpick_spec::Class;
use nitpick_spec::profile::BUILT_IN;

use super::program::Conduct;

/// Each fault that a module may have, the measurement that finds it, and the checks that it fails.
pub const FAULTS: [(Fault, &str, &[&str]); 5] = [
    (Fault::Dim, "luminance", &["luminance"]),
    (Fault::Uneven, "uniformity", &["uniformity"]),
    (Fault::LeakyBlack, "contrast", &["contrast"]),
    (Fault::Tinted, "chromaticity", &["white-x", "white-y"]),
    (Fault::Slow, "response-time", &["response-time"]),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Front {
    /// A conveyor loads each module as its serial comes up.
    List,
    Scanner,
    Page,
    Plc {
        /// It writes the serial and the request again in every cycle.
        is_cyclic: bool,
        /// A scanner reads the serial, and the PLC writes none.
        has_scanner: bool,
    },
}

#[derive(Debug, Clone)]
pub struct Setup {
    pub profile: &'static str,
    /// The measurements of the plan, each with the class of its limits.
    pub plan: Vec<(&'static str, Class)>,
    pub is_in_foot_lamberts: bool,
    /// The luminance limit comes from a second profile that tightens the first, and does not repeat its unit.
    pub is_tightened: bool,
    pub takes_means: bool,
    pub has_camera: bool,
    pub meter: MeterModel,
    pub slots: usize,
    pub shares_optics: bool,
    /// How long a golden check holds.
    pub golden_every_s: Option<f64>,
    pub front: Front,
    /// The command is `serve`, and not `line`.
    pub has_page: bool,
    pub flags: Vec<&'static str>,
    /// The exports are read too, and with `has_mes` what an MES is sent.
    pub has_exports: bool,
    pub has_mes: bool,
    /// The plan has a step of the user's own; `true` puts it before the readings.
    pub own_step: Option<bool>,
    /// A pattern box is the supply.
    pub has_box: bool,
    /// The relay board reads a lid and a module's presence, and has lamps.
    pub has_fixture: bool,
    pub has_grades: bool,
    pub most_retests: Option<u32>,
}

/// What a person does otherwise than the manual says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Habit {
    /// Scans the next module while this one is still being tested.
    ScansEarly,
    /// The scanner reads the label again after this many seconds.
    ScansTwice(f64),
    /// The first scan is misread and refused, and they scan the module's label again.
    Misreads,
    /// Scans the slot's label and the module while the slot is busy, and later the module again.
    ScansAgainAfterDrop,
    ForgetsSlotLabel,
    /// The PLC writes the serial of the unit that another slot is testing.
    CopiesSerial,
    /// Tests the module again where it is.
    Retests,
    /// Names the module, and leaves the last one in the fixture.
    ForgetsToChange,
    /// Takes a break before loading it.
    Rests,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Mishap {
    /// After so many more replies of the slot's instruments.
    Glitch(Glitch, u32),
    /// The supply or the relays of this index are gone for so many seconds.
    SwitchGoes(usize, f64),
    Short,
    Panic,
    /// The meter reads half as high again, until someone sees a golden check fail.
    MeterDrifts,
    Abort,
    Engineer {
        commands: Vec<&'static str>,
        walks_away: bool,
    },
    Terminate,
    Kill {
        with_guardian: bool,
    },
    /// By so many seconds.
    ClockSteps(i64),
    IndexLost,
    LidOpens,
    /// The slot's next own step does this.
    Program(Conduct),
}

/// One module's way through the station.
#[derive(Debug, Clone)]
pub struct Visit {
    pub serial: String,
    pub faults: Vec<Fault>,
    pub habits: Vec<Habit>,
    /// Each so many seconds after the module is first presented.
    pub mishaps: Vec<(f64, Mishap)>,
}

#[derive(Debug, Clone)]
pub struct Script {
    pub seed: u64,
    pub setup: Setup,
    pub visits: Vec<Visit>,
}

fn one_in(rng: &mut Rng, count: u32) -> bool {
    rng.u32(..count) == 0
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

impl Setup {
    fn new(rng: &mut Rng) -> Self {
        let slots = pick(rng, &[1, 1, 1, 2, 2, 2, 2, 2, 3, 4]);
        let shares_optics = slots > 1 && one_in(rng, 3);
        let mut meter = pick(rng, MeterModel::ALL);
        if shares_optics && meter == MeterModel::Ca310 {
            meter = MeterModel::Ca410;
        }
        let mut plan = Vec::new();
        for (_, measurement, _) in FAULTS {
            if measurement == "luminance" || one_in(rng, 5) {
                plan.push((measurement, pick(rng, &[Class::Major, Class::Minor])));
            }
        }
        let plc = Front::Plc {
            is_cyclic: rng.bool(),
            has_scanner: one_in(rng, 3),
        };
        let scanner = Front::Scanner;
        let front = pick(rng, &[Front::List, scanner, scanner, Front::Page, plc, plc]);
        let flags = [
            "--stop-at-first-failure",
            "--halt-after-errors=2",
            "--halt-after-failures=2",
        ];
        let has_camera = one_in(rng, 100);
        let profile = pick(rng, &BUILT_IN).0;
        Self {
            // Its rules hold for a panel of any size.
            profile: if has_camera { "atm0500m27k" } else { profile },
            plan,
            is_in_foot_lamberts: one_in(rng, 4),
            is_tightened: one_in(rng, 4),
            takes_means: one_in(rng, 8),
            has_camera,
            meter,
            slots,
            shares_optics,
            golden_every_s: pick(rng, &[None, None, None, Some(28_800.0), Some(200.0)]),
            front,
            has_page: front == Front::Page || front != Front::List && one_in(rng, 3),
            flags: flags.into_iter().filter(|_| one_in(rng, 3)).collect(),
            has_exports: one_in(rng, 8),
            has_mes: one_in(rng, 16),
            own_step: None,
            has_box: false,
            has_fixture: false,
            has_grades: false,
            most_retests: None,
        }
    }

    fn habits(&self, rng: &mut Rng) -> Vec<Habit> {
        let mut habits = vec![Habit::Retests, Habit::Rests];
        match self.front {
            Front::Scanner => habits.extend([
                Habit::ScansEarly,
                Habit::ScansTwice(pick(rng, &[0.1, 2.0, 8.0])),
                Habit::Misreads,
                Habit::ScansAgainAfterDrop,
                Habit::ForgetsSlotLabel,
            ]),
            Front::Plc {
                has_scanner: true, ..
            } => habits.extend([
                Habit::ScansTwice(pick(rng, &[0.1, 2.0, 8.0])),
                Habit::Misreads,
                Habit::ForgetsSlotLabel,
            ]),
            Front::Plc { .. } => habits.push(Habit::CopiesSerial),
            Front::Page => habits.extend([Habit::ScansEarly, Habit::Misreads]),
            Front::List => {}
        }
        habits
    }

    fn mishaps(&self, rng: &mut Rng) -> Vec<Mishap> {
        let mut mishaps = vec![
            Mishap::Glitch(pick(rng, &Glitch::ALL), rng.u32(..30)),
            Mishap::SwitchGoes(rng.usize(..8), pick(rng, &[3.0, 20.0, 90.0])),
            Mishap::Short,
            Mishap::Panic,
            Mishap::Terminate,
            Mishap::Kill {
                with_guardian: one_in(rng, 3),
            },
            Mishap::ClockSteps(pick(rng, &[-7200, -120, 120, 7200])),
            Mishap::IndexLost,
        ];
        if self.golden_every_s.is_some() {
            mishaps.push(Mishap::MeterDrifts);
        }
        if self.has_page {
            let mut commands = vec!["power on"];
            let more = ["pattern white", "move 1", "measure", "next", "power off"];
            for _ in 0..rng.usize(..4) {
                commands.push(pick(rng, &more));
            }
            // This channel of the simulated CA-410 reads 40 % high.
            if self.meter == MeterModel::Ca410 && rng.bool() {
                commands.push("raw MCH,1");
            }
            let engineer = Mishap::Engineer {
                commands,
                walks_away: rng.bool(),
            };
            mishaps.extend([Mishap::Abort, engineer]);
        }
        mishaps
    }
}

/// What needs several things to meet, and so would seldom come by chance.
fn add_meetings(rng: &mut Rng, setup: &mut Setup, visits: &mut [Visit]) {
    // A lot's only bad module is outside its sample, and has a major fault behind a minor one.
    if setup.flags.contains(&"--stop-at-first-failure") && one_in(rng, 8) {
        setup.plan = vec![("luminance", Class::Minor), ("response-time", Class::Major)];
        for visit in visits.iter_mut() {
            visit.faults.clear();
        }
        visits[visits.len() - 1].faults = vec![Fault::Dim, Fault::Slow];
    }
    let has_plc_and_scanner = matches!(
        setup.front,
        Front::Plc {
            has_scanner: true,
            ..
        }
    );
    if has_plc_and_scanner && setup.slots > 1 && rng.bool() {
        for visit in visits.iter_mut() {
            visit.habits.push(Habit::ForgetsSlotLabel);
        }
    }
    if setup.shares_optics && setup.has_page && rng.bool() {
        let engineer = Mishap::Engineer {
            commands: vec![
                "power on",
                "move 1",
                "measure",
                pick(rng, &["next", "power off"]),
            ],
            walks_away: true,
        };
        visits[0]
            .mishaps
            .push((f64::from(rng.u32(..40)) / 10.0, engineer));
    }
}

fn add_factory_options(rng: &mut Rng, setup: &mut Setup, visits: &mut [Visit]) {
    if one_in(rng, 50) {
        (setup.has_camera, setup.profile) = (true, "atm0500m27k");
        visits[0].faults.push(Fault::DeadLine);
    }
    setup.has_box = !setup.has_camera && one_in(rng, 6);
    setup.has_fixture = matches!(setup.front, Front::List | Front::Page) && rng.bool();
    setup.has_grades = one_in(rng, 4);
    setup.most_retests = one_in(rng, 5).then(|| rng.u32(..2));
    for visit in visits {
        // A box that refuses to power a short does not say why, so that unit gets no verdict.
        visit
            .faults
            .retain(|&fault| !setup.has_box || fault != Fault::Short);
        if setup.most_retests.is_some() {
            // A wrong serial would use up another module's tests.
            visit
                .habits
                .retain(|habit| !matches!(habit, Habit::ForgetsSlotLabel | Habit::CopiesSerial));
            visit.habits.extend(rng.bool().then_some(Habit::Retests));
        }
        if setup.has_fixture && one_in(rng, 3) {
            visit.habits.push(Habit::ForgetsToChange);
        }
        if setup.has_fixture && one_in(rng, 4) {
            visit
                .mishaps
                .push((f64::from(rng.u32(..80)) / 10.0, Mishap::LidOpens));
        }
    }
}

impl Script {
    pub fn new(seed: u64) -> Self {
        let mut script = Self::basic(seed);
        let rng = &mut Rng::with_seed(!seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        if one_in(rng, 4) {
            script.setup.own_step = Some(rng.bool());
            for visit in script.visits.iter_mut() {
                if one_in(rng, 3) {
                    let conduct = pick(rng, &[Conduct::Hangs, Conduct::Crashes, Conduct::Floods]);
                    visit.mishaps.push((0.0, Mishap::Program(conduct)));
                }
            }
        }
        add_factory_options(rng, &mut script.setup, &mut script.visits);
        script
    }

    /// With none of the options that [`Self::new`] adds, so that a seed which once showed a fault keeps its shift.
    pub fn basic(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let mut setup = Setup::new(rng);
        let (has_habit, has_mishap) = (rng.u64(..) & rng.u64(..), rng.u64(..) & rng.u64(..));
        let mut faults = vec![Fault::Short];
        for (fault, measurement, _) in FAULTS {
            if setup.plan.iter().any(|&(name, _)| name == measurement) {
                faults.extend([fault; 3]);
            }
        }
        let mut visits = Vec::new();
        for number in 1..=setup.slots + rng.usize(1..3) {
            let mut visit = Visit {
                serial: format!("M{number}"),
                faults: Vec::new(),
                habits: Vec::new(),
                mishaps: Vec::new(),
            };
            for _ in 0..pick(rng, &[0, 0, 0, 0, 1, 1, 2]) {
                visit.faults.push(pick(rng, &faults));
            }
            // Bad in two ways is where a check that is skipped matters.
            if setup.flags.contains(&"--stop-at-first-failure") && visit.faults.len() == 1 {
                visit.faults.push(pick(rng, &faults));
            }
            visit.faults.dedup();
            for (bit, habit) in setup.habits(rng).into_iter().enumerate() {
                if has_habit >> bit & 1 == 1 && one_in(rng, 3) {
                    visit.habits.push(habit);
                }
            }
            for (bit, mishap) in setup.mishaps(rng).into_iter().enumerate() {
                if has_mishap >> bit & 1 == 1 && one_in(rng, 4) {
                    let after_s = f64::from(rng.u32(..120)) / 10.0;
                    visit.mishaps.push((after_s, mishap));
                }
            }
            visits.push(visit);
        }
        add_meetings(rng, &mut setup, &mut visits);
        Self {
            seed,
            setup,
            visits,
        }
    }

    /// This script, each time with one thing less.
    pub fn simpler(&self) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |change: &dyn Fn(&mut Self)| {
            let mut script = self.clone();
            change(&mut script);
            all.push(script);
        };
        for (at, visit) in self.visits.iter().enumerate() {
            add(&|script| _ = script.visits.remove(at));
            for index in 0..visit.mishaps.len() {
                add(&|script| _ = script.visits[at].mishaps.remove(index));
            }
            for index in 0..visit.habits.len() {
                add(&|script| _ = script.visits[at].habits.remove(index));
            }
            for index in 0..visit.faults.len() {
                add(&|script| _ = script.visits[at].faults.remove(index));
            }
        }
        for index in 0..self.setup.flags.len() {
            add(&|script| _ = script.setup.flags.remove(index));
        }
        if self.setup.golden_every_s.is_some() {
            add(&|script| script.setup.golden_every_s = None);
        }
        if self.setup.shares_optics {
            add(&|script| script.setup.shares_optics = false);
        } else if self.setup.slots > 1 {
            add(&|script| script.setup.slots -= 1);
        }
        all
    }
}
