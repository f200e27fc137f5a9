//! Everything that a command needs before it may touch a bench: the lock, the guardian, signals and recovery.

use std::cell::{Cell, RefCell};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context as _;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_instruments::{Host, Wiring};
use nitpick_records::{Store, Summary};
use nitpick_sim::{Fault, Generator, Positioning, Sim};
use nitpick_spec::document::{Layer, Problem};
use nitpick_spec::{Profile, Run, RunKind};
use nitpick_station::config::StationFile;
use nitpick_station::recovery::{BenchLock, recover};
use nitpick_station::{Bench, Context, Filed, Interrupt, Session, Station};
use tokio::runtime::Runtime;

use crate::console::{self, Keyboard, note};
use crate::guardian::Guardian;
use crate::trust;

#[derive(clap::Args, Clone)]
pub struct BenchArgs {
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    pub profile: String,
    /// A station file, or `sim`
    #[arg(long)]
    pub station: String,
    /// The folder for logs
    #[arg(long, default_value = "out")]
    pub out: PathBuf,
    #[command(flatten)]
    pub sim: SimArgs,
}

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Simulator")]
pub struct SimArgs {
    /// Give the module a fault: dim, uneven, tinted, leaky-black, slow, short, bright-dots, mura, dead-line and more
    #[arg(long, value_name = "FAULT")]
    pub sim_fault: Vec<Fault>,
    /// bm7, ca310, ca410 or cs2000 [default: the datasheet's]
    #[arg(long, value_name = "DRIVER")]
    sim_meter: Option<MeterModel>,
    /// rd60xx, dps5005, dp832 or e36312a [default: a mix]
    #[arg(long, value_name = "DRIVER")]
    sim_supply: Option<SupplyModel>,
    /// pgenerator, resolve, framebuffer or command
    #[arg(long, value_name = "DRIVER", default_value_t)]
    sim_patterns: Generator,
    /// grbl, operator or fixed
    #[arg(long, value_name = "DRIVER", default_value_t)]
    sim_stage: Positioning,
    /// Give the faults only to every Nth unit
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    sim_every: Option<u64>,
    /// Leave the camera out
    #[arg(long)]
    sim_no_camera: bool,
}

impl SimArgs {
    pub fn options(&self) -> nitpick_sim::Options {
        let faults = self.sim_fault.clone();
        nitpick_sim::Options {
            meter: self.sim_meter,
            supply: self.sim_supply,
            generator: self.sim_patterns,
            positioning: self.sim_stage,
            no_camera: self.sim_no_camera,
            faults,
        }
    }
}

/// A virtual clock jumps over every wait, so a 40-minute warm-up takes no time.
pub fn runtime(is_virtual: bool) -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .start_paused(is_virtual)
        .build()
}

/// Where runs in progress are noted.
pub fn state_folder() -> PathBuf {
    let variable = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let home = variable("XDG_STATE_HOME")
        .or(variable("LOCALAPPDATA"))
        .or(variable("HOME").map(|home| home.join(".local/state")));
    let usable = home
        .map(|folder| folder.join("nitpick"))
        .filter(|folder| std::fs::create_dir_all(folder).is_ok());
    variable("NITPICK_STATE")
        .or(usable)
        .unwrap_or_else(|| std::env::temp_dir().join("nitpick-state"))
}

/// From now on a signal raises `interrupt`, and `ending` too unless it is Ctrl-C. The handlers have a thread of
/// their own, so that they are heard on a busy or a virtual clock.
pub fn catch_signals(interrupt: Interrupt, ending: Interrupt) -> std::io::Result<()> {
    let runtime = runtime(false)?;
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind as Kind, signal};
        let _inside = runtime.enter();
        for (kind, name) in [
            (Kind::interrupt(), "Ctrl-C"),
            (Kind::terminate(), "SIGTERM"),
            (Kind::hangup(), "SIGHUP"),
            (Kind::quit(), "SIGQUIT"),
        ] {
            let (mut signal, interrupt, ending) =
                (signal(kind)?, interrupt.clone(), ending.clone());
            runtime.spawn(async move {
                while signal.recv().await.is_some() {
                    if kind != Kind::interrupt() {
                        ending.raise(name);
                    }
                    interrupt.raise(&format!("stopped by {name}"));
                }
            });
        }
    }
    #[cfg(not(unix))]
    runtime.spawn(async move {
        let _ending = ending;
        while tokio::signal::ctrl_c().await.is_ok() {
            interrupt.raise("stopped by Ctrl-C");
        }
    });
    std::thread::Builder::new()
        .spawn(move || runtime.block_on(std::future::pending::<()>()))
        .map(drop)
}

/// `station` is a file, or `sim`. Call it within a runtime.
pub fn load_station(
    station: &str,
    profile: &Profile,
    sim: &SimArgs,
) -> Result<(StationFile, Option<Sim>), Problem> {
    if station != "sim" {
        if !sim.sim_fault.is_empty() {
            return Err(Problem::new(
                "--sim-fault",
                "it works only with --station sim",
                "give it to `nitpick sim serve` instead",
            ));
        }
        return Ok((StationFile::read(Path::new(station))?, None));
    }
    let sim = Sim::new(profile, sim.options());
    Ok((
        StationFile::from_layer(Layer::parse("sim", &sim.station())?)?,
        Some(sim),
    ))
}

/// Files each interrupted run of this bench, and makes the bench safe. Hold its lock.
pub async fn pick_up(
    station: &Station,
    profile: &Profile,
    wiring: &Arc<dyn Wiring>,
    context: &Context,
) {
    let rewire = |earlier: &Profile| {
        let profile = if station.fits(earlier, None).is_ok() {
            earlier
        } else {
            profile
        };
        Bench::new(station.clone(), profile.clone(), wiring.clone())
    };
    for record in recover(station, context, rewire).await {
        note(format!(
            "an interrupted run was filed as {}: {}",
            record.verdict,
            record.log.as_deref().unwrap_or_default()
        ));
        crate::table::warn_if_live(&record);
        // Its folder is OUT/DATE/RUN.
        let path = PathBuf::from(record.log.unwrap_or_default());
        if let (Some(out), Ok(log)) = (
            path.ancestors().nth(3),
            nitpick_station::log::Log::read(&path, false),
        ) {
            let _ =
                Store::open(out).and_then(|mut store| store.add(&[Summary::of_log(&log, &path)]));
        }
    }
}

pub struct Rig {
    pub bench: Bench,
    pub context: Context,
    /// Raised by a signal that asks the whole process to end.
    pub ending: Interrupt,
    pub sim: Option<Sim>,
    faults: Vec<Fault>,
    fault_every: u64,
    units: Cell<u64>,
    store: RefCell<Option<Store>>,
    // Dropped in this order: the guardian stands down before another process can have the bench.
    _guardian: Option<Guardian>,
    _lock: Option<BenchLock>,
}

impl Rig {
    /// Runs `work` with the bench open, and hands the instruments back afterwards.
    pub fn with<T>(
        args: &BenchArgs,
        plan: Option<&str>,
        work: impl AsyncFnOnce(&mut Rig) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let runtime = runtime(args.station == "sim")?;
        let outcome = runtime.block_on(async {
            let mut rig = Self::open(args, plan).await?;
            let outcome = work(&mut rig).await;
            rig.bench.close().await;
            outcome
        });
        runtime.shutdown_background();
        outcome
    }

    async fn open(args: &BenchArgs, plan: Option<&str>) -> anyhow::Result<Self> {
        let profile = Profile::load(&args.profile)?;
        let (file, sim) = load_station(&args.station, &profile, &args.sim)?;
        file.check(&profile, plan)?;
        let wiring: Arc<dyn Wiring> = sim.clone().map_or(Arc::new(Host), |sim| Arc::new(sim));
        let bench = Bench::new(file.station, profile, wiring.clone());
        let (mut context, ending) = (
            Context::new(args.out.clone(), state_folder()),
            Interrupt::default(),
        );
        let (mut guardian, mut lock) = (None, None);
        if let Some(sim) = &sim {
            context.operator = Arc::new(sim.clone());
        } else {
            lock = Some(take(&bench, Duration::from_secs(2)).await?);
            guardian = Some(Guardian::start(&bench).context("the guardian process did not start")?);
            if std::io::stdin().is_terminal() {
                context.operator = Arc::new(Keyboard);
            }
        }
        catch_signals(context.interrupt.clone(), ending.clone())?;
        pick_up(&bench.station, &bench.profile, &wiring, &context).await;
        context.listener = console::progress(context.interrupt.clone());
        Ok(Self {
            bench,
            context,
            ending,
            sim,
            faults: args.sim.sim_fault.clone(),
            fault_every: args.sim.sim_every.unwrap_or(1),
            units: Cell::new(0),
            store: RefCell::new(None),
            _guardian: guardian,
            _lock: lock,
        })
    }

    pub fn start(&self, run: Run) -> Result<Session<'_>, Problem> {
        self.units.set(self.units.get() + 1);
        let faults = if self.units.get().is_multiple_of(self.fault_every) {
            &self.faults[..]
        } else {
            &[]
        };
        self.sim
            .iter()
            .for_each(|sim| sim.load(&run.serial, faults));
        Session::start(&self.bench, &self.context, run)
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
        trust::overdue(&self.bench).or_else(|| {
            self.with_store(|store| Ok(trust::golden_wanted(&self.bench, store)))
                .unwrap_or_else(|error| trust::golden(&self.bench).map(|_| error.to_string()))
        })
    }

    pub fn with_store<T>(
        &self,
        work: impl FnOnce(&mut Store) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut slot = self.store.borrow_mut();
        std::fs::create_dir_all(&self.context.out)?;
        let store = slot
            .take()
            .map_or_else(|| Store::open(&self.context.out), Ok)?;
        work(slot.insert(store))
    }

    /// Indexes a run. Its log is on disk already, so a failure here loses nothing.
    pub fn file(&self, filed: &Filed) {
        if let Err(error) = self.with_store(|store| {
            store.add(&[Summary::new(&filed.header, &filed.record, filed.seconds)])
        }) {
            note(format!(
                "warning: the run is logged and not indexed; run `nitpick index` later: {error:#}"
            ));
        }
    }
}

/// Waits a little, as a guardian may be finishing its power-down.
pub async fn take(bench: &Bench, patience: Duration) -> Result<BenchLock, Problem> {
    let deadline = tokio::time::Instant::now() + patience;
    loop {
        match BenchLock::take(bench)? {
            Ok(lock) => return Ok(lock),
            Err(port) if tokio::time::Instant::now() >= deadline => {
                return Err(Problem::new(
                    port,
                    "another nitpick process has this bench",
                    "wait for it to finish, or stop it",
                ));
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(20)).await,
        }
    }
}
