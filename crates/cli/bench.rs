//! Everything that a command needs before it may touch a bench: the lock, the guardian, signals and recovery.

use crate::admission::Gate;
use crate::slots::Wired;
use std::cell::{Cell, RefCell};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context as _;

use nitpick_records::{Store, Summary};
use nitpick_sim::Sim;
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Run, RunKind};
use nitpick_station::platform::{catch_signals, refuse_suspension, state_folder};
use nitpick_station::recovery::BenchLock;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};

use crate::console::{self, Keyboard, note};
use crate::guardian::Guardian;
use crate::runtime::runtime;
use crate::takeover::{pick_up, take};
use crate::{spool, trust};

pub use crate::slots::BenchArgs;

pub struct Rig {
    /// Its slot, from 1.
    pub number: usize,
    gate: Option<Gate>,
    pub bench: Bench,
    pub context: Context,
    /// Raised by a signal that asks the whole process to end.
    pub ending: Interrupt,
    pub sim: Option<Sim>,
    /// Of all slots on this thread.
    units: Rc<Cell<u64>>,
    /// The files that it was made from, and the station's bytes as they were then.
    args: BenchArgs,
    station_bytes: Option<Vec<u8>>,
    /// The golden sample's last check. While this holds the bench, no other process makes one.
    last_check: RefCell<Option<Summary>>,
    /// The logs that the index has yet to take.
    unindexed: RefCell<Vec<PathBuf>>,
    // Dropped in this order: the guardian stands down before another process can have the bench.
    _guardian: Option<Guardian>,
    _lock: Option<BenchLock>,
}

impl Rig {
    /// Runs `work` with one slot's bench open, and hands the instruments back afterwards.
    pub fn with<T>(
        args: &BenchArgs,
        plan: Option<&str>,
        work: impl AsyncFnOnce(&mut Rig) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        Self::with_slots(args, plan, &[args.slot.unwrap_or(1)], async |rigs| {
            work(&mut rigs[0]).await
        })
    }

    /// The same for the slots of these numbers, in order.
    pub fn with_slots<T>(
        args: &BenchArgs,
        plan: Option<&str>,
        numbers: &[usize],
        work: impl AsyncFnOnce(&mut [Rig]) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let runtime = runtime(args.is_sim())?;
        let outcome = runtime.block_on(async {
            let (mut rigs, units) = (Vec::new(), Rc::default());
            for wired in args.wire(plan, Some(numbers))? {
                let rig = Self::open(args, wired, &rigs, Rc::clone(&units)).await?;
                rigs.push(rig);
            }
            let outcome = work(&mut rigs).await;
            for rig in &rigs {
                rig.bench.close().await;
            }
            outcome
        });
        runtime.shutdown_background();
        outcome
    }

    async fn open(
        args: &BenchArgs,
        wired: Wired,
        earlier: &[Rig],
        units: Rc<Cell<u64>>,
    ) -> anyhow::Result<Self> {
        let Wired {
            number,
            bench,
            wiring,
            sim,
        } = wired;
        let (mut context, ending) = (
            Context::new(args.out.clone(), state_folder()),
            Interrupt::default(),
        );
        let (mut guardian, mut lock) = (None, None);
        if let Some(sim) = &sim {
            context.operator = Arc::new(sim.clone());
        } else {
            refuse_suspension()?;
            let is_held = |port| {
                earlier.iter().any(|rig| {
                    rig.bench
                        .instruments()
                        .any(|(_, held, _)| held == Some(port))
                })
            };
            let ports = Vec::from_iter(
                bench
                    .instruments()
                    .filter_map(|(_, port, _)| port)
                    .filter(|&port| !is_held(port)),
            );
            lock = Some(take(&ports, Duration::from_secs(2)).await?);
            if !bench.rack().by_hand().contains(&"power") {
                guardian =
                    Some(Guardian::start(&bench).context("the guardian process did not start")?);
            }
            if std::io::stdin().is_terminal() || bench.rack().is_desk() {
                context.operator = Arc::new(Keyboard);
            }
        }
        catch_signals(context.interrupt.clone(), ending.clone())?;
        spool::start(context.interrupt.clone(), ending.clone())?;
        pick_up(&bench, &wiring, &context).await;
        context.listener = console::progress();
        Ok(Self {
            last_check: RefCell::new(trust::last_check(&bench, &args.out)),
            bench,
            context,
            ending,
            sim,
            args: args.clone(),
            station_bytes: std::fs::read(&args.station).ok(),
            units,
            number,
            gate: Gate::of(&args.factory()?)?,
            unindexed: RefCell::default(),
            _guardian: guardian,
            _lock: lock,
        })
    }

    pub fn start(&self, run: Run) -> Result<Session<'_>, Problem> {
        self.units.set(self.units.get() + 1);
        if let Some(sim) = &self.sim {
            self.args.sim.load(sim, &run.serial, self.units.get());
        }
        let is_golden =
            trust::golden(&self.bench).is_some_and(|golden| golden.serial == run.serial);
        let session = Session::start(&self.bench, &self.context, run)?;
        let golden = self.golden_wanted().filter(|_| !is_golden);
        for warning in [trust::overdue(&self.bench), golden, self.changed_file()]
            .into_iter()
            .flatten()
        {
            note(format!("warning: {warning}"));
            session.warn(warning);
        }
        Ok(session)
    }

    /// Asks the MES, where the station has one, whether this unit may be powered.
    pub async fn admit(&self, session: &Session<'_>) -> Result<(), nitpick_spec::Stop> {
        match &self.gate {
            Some(gate) => gate.admit(session, self.number).await,
            None => Ok(()),
        }
    }

    /// Someone who edits a limit expects it to hold from the next unit.
    fn changed_file(&self) -> Option<String> {
        let BenchArgs {
            profile, station, ..
        } = &self.args;
        let file = if Path::new(profile).is_file()
            && Datasheet::load(profile).ok() != Some(self.bench.datasheet())
        {
            profile
        } else if self.sim.is_none() && std::fs::read(station).ok() != self.station_bytes {
            station
        } else {
            return None;
        };
        Some(format!(
            "{file} has changed since it was read, and the old one still holds; start again to use it"
        ))
    }

    fn golden_wanted(&self) -> Option<String> {
        trust::golden_wanted(
            trust::golden(&self.bench)?,
            self.last_check.borrow().as_ref(),
        )
    }

    /// As [`Self::start`], unless the station is blocked. The golden sample is never blocked by its own check.
    pub fn start_on_line(&self, mut run: Run) -> Result<Session<'_>, Problem> {
        let is_golden =
            trust::golden(&self.bench).is_some_and(|golden| golden.serial == run.serial);
        if let Some(why) = if is_golden {
            trust::overdue(&self.bench)
        } else {
            self.blocked()
        } {
            return Err(Problem::new(
                &self.bench.station.name,
                why,
                "production units are refused until that is put right",
            ));
        }
        run.kind = if is_golden {
            RunKind::Reference
        } else {
            run.kind
        };
        self.start(run)
    }

    pub fn blocked(&self) -> Option<String> {
        trust::overdue(&self.bench).or_else(|| self.golden_wanted())
    }

    /// Makes the folder for logs, so that one that cannot be made is found before a unit goes in.
    pub fn make_folder(&self) -> Result<(), Problem> {
        let out = &self.context.out;
        std::fs::create_dir_all(out)
            .map_err(|error| Problem::new(out.display(), error, "give another --out"))
    }

    /// Indexes a run. Its log is on disk already, so a failure here loses nothing.
    pub fn file(&self, filed: &Filed) {
        let summary = Summary::new(&filed.header, &filed.record, filed.seconds);
        let mut unindexed = self.unindexed.borrow_mut();
        unindexed.push(PathBuf::from(&summary.log));
        // Opened anew each time, as the folder may have been moved away.
        match Store::open_at_once(&self.context.out).and_then(|mut store| store.index(&unindexed)) {
            Ok(()) => unindexed.clear(),
            Err(error) => {
                note(format!(
                    "warning: the run is logged and not yet indexed: {error:#}"
                ));
            }
        }
        if trust::is_check(&self.bench, &summary) {
            self.last_check.replace(Some(summary));
        }
    }
}
