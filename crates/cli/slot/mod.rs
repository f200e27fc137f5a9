//! One fixture with its bench. Every command that powers a module does so through a [`Slot`].

mod admission;
mod gate;
mod golden;
mod guardian;
mod halt;
mod live;
mod recovery;
mod threads;
mod wiring;

use std::cell::{Cell, OnceCell, RefCell};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Context as _;
use nitpick_records::{Store, Summary};
use nitpick_sim::Sim;
use nitpick_spec::document::Problem;
use nitpick_spec::{Datasheet, Run, Stop};
use nitpick_station::platform::{catch_signals, refuse_suspension, state_folder};
use nitpick_station::recovery::BenchLock;
use nitpick_station::{Bench, Conclusion, Context, Interrupt, Session};
use tokio::time::Instant;

use crate::console::{self, Keyboard, note};
use crate::spool;
use gate::Gate;
use golden::GoldenCheck;
use guardian::Guardian;
use halt::Streaks;
use wiring::Wired;

pub use admission::{Admitted, Refusal, Tested, UnitRequest};
pub use guardian::guard;
#[cfg(test)]
pub use guardian::make_safe_after_death;
pub use halt::Halts;
pub use threads::on_threads;
pub use wiring::BenchArgs;

/// Another process's guardian may be finishing its power-down for this long.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

pub struct Slot {
    /// From 1.
    pub number: usize,
    pub bench: Bench,
    pub context: Context,
    /// Raised by a signal that asks the whole process to end.
    pub ending: Interrupt,
    pub sim: Option<Sim>,
    /// When it takes no more units.
    pub halts: Halts,
    /// What each record's `started_s` counts from.
    began: Instant,
    /// The station has no other slot.
    is_only: bool,
    /// The logs that its last process left unfinished, and that were filed as it opened.
    pub recovered: Vec<PathBuf>,
    /// The station's other slots whose modules may be on, although no process has them.
    pub live_neighbours: Vec<usize>,
    /// A person has said that its module is off, and no reading has.
    is_taken_as_off: Cell<bool>,
    gate: Option<Gate>,
    /// Read from the index when first needed, by when no slot has a module left on.
    golden: OnceCell<Option<GoldenCheck>>,
    streaks: RefCell<Streaks>,
    /// How many units this thread's slots have started.
    units: Rc<Cell<u64>>,
    /// Held by the one of this thread's slots that is asking the index.
    lookups: Rc<tokio::sync::Mutex<()>>,
    /// The files that it was made from, and the station's bytes as they were then.
    args: BenchArgs,
    station_bytes: Option<Vec<u8>>,
    /// The logs of this thread's slots that the index has yet to take.
    unindexed: Arc<Mutex<Vec<PathBuf>>>,
    // Dropped in this order: the guardian stands down before another process can have the bench.
    _guardian: Option<Guardian>,
    _lock: Option<BenchLock>,
}

impl Slot {
    /// Takes the bench over: its lock, its guardian, the signals, and any run that was cut short on it.
    async fn open(args: &BenchArgs, wired: Wired, earlier: &[Slot]) -> anyhow::Result<Self> {
        let (bench, sim) = (&wired.bench, &wired.sim);
        let mut context = Context::new(args.out.clone(), state_folder());
        let ending = Interrupt::default();
        let (mut guardian, mut lock) = (None, None);
        if let Some(sim) = sim {
            context.operator = Arc::new(sim.clone());
        } else {
            refuse_suspension()?;
            let mut ports = Vec::from_iter(bench.instruments().filter_map(|(_, port, _)| port));
            for (_, held, _) in earlier.iter().flat_map(|slot| slot.bench.instruments()) {
                ports.retain(|&port| Some(port) != held);
            }
            lock = Some(recovery::take(&ports, LOCK_PATIENCE).await?);
            if !bench.rack().by_hand().contains(&"power") {
                guardian =
                    Some(Guardian::start(bench).context("the guardian process did not start")?);
            }
            if std::io::stdin().is_terminal() || bench.rack().is_desk() {
                context.operator = Arc::new(Keyboard);
            }
        }
        catch_signals(context.interrupt.clone(), ending.clone())?;
        spool::start(context.interrupt.clone(), ending.clone())?;
        let mut slot = Self::resume(args, wired, context, ending, earlier).await?;
        (slot._guardian, slot._lock) = (guardian, lock);
        Ok(slot)
    }

    /// Goes on from where the last process left a bench that is now this one's. `earlier` are this thread's other slots.
    pub async fn resume(
        args: &BenchArgs,
        wired: Wired,
        mut context: Context,
        ending: Interrupt,
        earlier: &[Slot],
    ) -> Result<Self, Problem> {
        let Wired {
            number,
            is_only,
            bench,
            wiring,
            sim,
        } = wired;
        let recovered = recovery::pick_up(&bench, &wiring, &context).await;
        recovery::warn_if_live(&bench, (!is_only).then_some(number));
        if !recovered.is_empty() {
            bench.take_as_loaded();
        }
        context.listener = console::progress();
        Ok(Self {
            number,
            is_only,
            recovered,
            live_neighbours: Vec::new(),
            is_taken_as_off: Cell::new(false),
            golden: OnceCell::new(),
            bench,
            context,
            ending,
            sim,
            halts: Halts::default(),
            began: Instant::now(),
            gate: Gate::of(&args.factory()?)?,
            streaks: RefCell::default(),
            units: earlier
                .first()
                .map_or_else(Rc::default, |slot| slot.units.clone()),
            lookups: earlier
                .first()
                .map_or_else(Rc::default, |slot| slot.lookups.clone()),
            args: args.clone(),
            station_bytes: std::fs::read(&args.station).ok(),
            unindexed: earlier
                .first()
                .map_or_else(Arc::default, |slot| slot.unindexed.clone()),
            _guardian: None,
            _lock: None,
        })
    }

    /// Its number, where the station has several slots.
    pub fn label(&self) -> Option<usize> {
        (!self.is_only).then_some(self.number)
    }

    fn golden(&self) -> Option<&GoldenCheck> {
        let read = || GoldenCheck::of(&self.bench, self.number, self.is_only, &self.context.out);
        self.golden.get_or_init(read).as_ref()
    }

    /// Call it once all of this thread's slots are open, and so safe.
    pub fn index_recovered(&self) {
        recovery::index(&self.recovered);
    }

    /// Begins a run's log. A unit that is to be judged comes through [`Self::admit`], and an engineer comes here.
    pub fn start(&self, run: Run) -> Result<Session<'_>, Problem> {
        self.start_as(run, None)
    }

    fn start_as(&self, run: Run, id: Option<String>) -> Result<Session<'_>, Problem> {
        self.units.set(self.units.get() + 1);
        if let Some(sim) = &self.sim {
            self.args.sim.load(sim, &run.serial, self.units.get());
        }
        let golden_due = self.golden_due().filter(|_| !self.is_golden(&run.serial));
        let session = Session::start_as(&self.bench, &self.context, run, id)?;
        session.enter_slot(self.number, self.began.elapsed().as_millis() as f64 / 1e3);
        let warnings = [self.calibration_due(), golden_due, self.changed_file()];
        for warning in warnings.into_iter().flatten() {
            note(format!("warning: {warning}"));
            session.warn(warning);
        }
        Ok(session)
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

    /// A relay keeps its state when the computer dies.
    pub async fn clear_lamps(&self) {
        self.warn_of_lamps(Box::pin(self.bench.show_lamps(None)).await.err().as_ref());
    }

    fn warn_of_lamps(&self, trouble: Option<&Stop>) {
        if let Some(stop) = trouble {
            note(format!(
                "{}warning: the lamps may be wrong: {stop}",
                crate::table::in_slot(self.label())
            ));
        }
    }

    /// Makes the folder for logs, so that one that cannot be made is found before a unit goes in.
    pub fn make_folder(&self) -> Result<(), Problem> {
        let out = &self.context.out;
        std::fs::create_dir_all(out)
            .map_err(|error| Problem::new(out.display(), error, "give another --out"))
    }

    /// Indexes a run. Its log is on disk already, so a failure here loses nothing.
    pub async fn index(&self, conclusion: &Conclusion) {
        let log = PathBuf::from(summary(conclusion).log);
        let (out, unindexed) = (self.context.out.clone(), self.unindexed.clone());
        // On another thread, since a lost index is made anew, and this one may be watching another slot's rails.
        let indexed = tokio::task::spawn_blocking(move || {
            let mut unindexed = unindexed.lock().unwrap_or_else(PoisonError::into_inner);
            unindexed.push(log);
            // Opened anew each time, as the folder may have been moved away.
            Store::open_at_once(&out)?.index(&unindexed)?;
            unindexed.clear();
            anyhow::Ok(())
        });
        if let Err(error) = indexed.await.unwrap_or_else(|panic| Err(panic.into())) {
            note(format!(
                "warning: the run is logged and not yet indexed: {error:#}"
            ));
        }
    }
}

/// What the index will hold of a run.
pub fn summary(conclusion: &Conclusion) -> Summary {
    let filed = &conclusion.filed;
    Summary::new(&filed.header, &filed.record, filed.seconds)
}
