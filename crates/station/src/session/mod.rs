//! One unit's time on the bench. A plan, a prompt and a web page all drive this.

mod camera;
mod extended;
mod frame_file;
mod freshness;
mod guard;
mod keepsakes;
mod light;
mod photodiode;
mod power;
mod prepare;

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use camera::Optics;
use futures_util::future::try_join;
use indexmap::IndexMap;
use nitpick_instruments::{Nobody, Operator};
use nitpick_spec::document::Problem;
use nitpick_spec::{Observation, Pattern, Place, Purpose, Record, Run, RunKind, Stop, evaluate};

use tokio::task::{JoinHandle, spawn_blocking};

use crate::log::{self, Header, Journal, Listener};
use crate::recovery::Marker;
use crate::{Bench, Interrupt, Step, plan};

/// Room for any log, so that a disk does not fill with the module powered.
const LEAST_FREE_BYTES: u64 = 16 << 20;

/// Everything around a run that is not the bench.
#[derive(Clone)]
pub struct Context {
    pub out: PathBuf,
    /// Where runs in progress are noted, so that the next start finds one that was cut short.
    pub state: PathBuf,
    pub interrupt: Interrupt,
    pub operator: Arc<dyn Operator>,
    pub listener: Listener,
}

impl Context {
    /// Headless and silent.
    pub fn new(out: PathBuf, state: PathBuf) -> Self {
        Self {
            out,
            state,
            interrupt: Interrupt::default(),
            operator: Arc::new(Nobody),
            listener: Rc::new(|_| {}),
        }
    }
}

/// A finished run.
pub struct Filed {
    pub header: Header,
    pub record: Record,
    pub seconds: f64,
}

pub struct Session<'a> {
    bench: &'a Bench,
    context: &'a Context,
    header: Header,
    pub(crate) journal: Journal,
    marker: Option<Marker>,
    prepared: Cell<bool>,
    /// The module is only being left to warm up.
    is_soaking: Cell<bool>,
    /// From before the first switch of a power-up until the end of its power-down.
    powered: Cell<bool>,
    /// Held while rails are being switched or polled.
    rail_access: tokio::sync::Mutex<()>,
    /// The rails that have come up.
    live: RefCell<IndexMap<String, f64>>,
    view: RefCell<light::View>,
    album: RefCell<camera::Album>,
    keepsakes: RefCell<keepsakes::Keepsakes>,
}

pub(crate) type Done = Result<(), Stop>;

async fn sleep_s(seconds: f64) {
    tokio::time::sleep(Duration::from_secs_f64(seconds.clamp(0.0, 1e6))).await;
}

/// Does `then` on another thread, as soon as `work` has ended there.
fn behind<A: Send + 'static, B: Send + 'static>(
    work: JoinHandle<A>,
    then: impl FnOnce(A) -> B + Send + 'static,
) -> JoinHandle<B> {
    let runtime = tokio::runtime::Handle::current();
    spawn_blocking(move || {
        then(
            runtime
                .block_on(work)
                .unwrap_or_else(|error| std::panic::resume_unwind(Box::new(error))),
        )
    })
}

impl<'a> Session<'a> {
    /// Starts the log. No instrument has been touched when this fails.
    pub fn start(bench: &'a Bench, context: &'a Context, run: Run) -> Result<Self, Problem> {
        // An engineer's session need not be of a unit with a proper serial.
        let is_unnamed = run.kind == RunKind::Manual && run.serial == "manual";
        bench
            .profile
            .check_serial(&run.serial)
            .or_else(|why| if is_unnamed { Ok(()) } else { Err(why) })
            .map_err(|why| Problem::new("serial", why, "scan or type it again"))?;
        let (station, profile) = (bench.station.clone(), bench.profile.clone());
        let now = jiff::Timestamp::now();
        let started = now.strftime("%Y-%m-%dT%H:%M:%S%.3fZ").to_string();
        let run = Run {
            station: station.name.clone(),
            simulated: station.simulated,
            waived: station.waive.clone(),
            waived_bounds: station.waive_bounds.clone(),
            started,
            ..run
        };
        let unwritable = |why: String| {
            Problem::new(
                context.out.display(),
                format!("no log can be written here: {why}"),
                "free some space, or give another --out",
            )
        };
        let folder =
            log::create(&context.out, &run).map_err(|error| unwritable(error.to_string()))?;
        let path = folder.join(log::FILE_NAME);
        let id = blake3::hash(
            format!(
                "{} {now} {} {}",
                station.name,
                std::process::id(),
                path.display()
            )
            .as_bytes(),
        )
        .to_hex()[..32]
            .to_owned();
        let header = Header {
            format: log::FORMAT,
            nitpick: env!("CARGO_PKG_VERSION").to_owned(),
            id,
            run,
            profile,
            station,
        };
        let begun = match log::free_bytes(&folder).filter(|&free| free < LEAST_FREE_BYTES) {
            Some(free) => Err(unwritable(format!("only {} KiB are free", free >> 10))),
            None => Marker::create(&context.state, &header.id, &path).and_then(|marker| {
                Ok((
                    Journal::create(&path, &header, context.listener.clone())
                        .map_err(|error| unwritable(error.to_string()))?,
                    marker,
                ))
            }),
        };
        let (journal, marker) = begun.inspect_err(|_| drop(std::fs::remove_dir_all(&folder)))?;
        Ok(Self::over(bench, context, header, journal, Some(marker)))
    }

    /// For work on the bench that tests no unit, and so leaves no log.
    pub fn unfiled(bench: &'a Bench, context: &'a Context) -> Self {
        let (station, profile) = (bench.station.clone(), bench.profile.clone());
        let header = Header {
            format: log::FORMAT,
            nitpick: String::new(),
            id: String::new(),
            run: Run::default(),
            profile,
            station,
        };
        Self::over(
            bench,
            context,
            header,
            Journal::unfiled(context.listener.clone()),
            None,
        )
    }

    pub(crate) fn over(
        bench: &'a Bench,
        context: &'a Context,
        header: Header,
        journal: Journal,
        marker: Option<Marker>,
    ) -> Self {
        let (prepared, is_soaking, powered, rail_access, live, view, album, keepsakes) =
            Default::default();
        Self {
            bench,
            context,
            header,
            journal,
            marker,
            prepared,
            is_soaking,
            powered,
            rail_access,
            live,
            view,
            album,
            keepsakes,
        }
    }

    pub fn steps(&self) -> Vec<Step> {
        plan::steps(
            &self.bench.profile,
            &self.bench.station,
            self.header.run.plan.as_deref().unwrap_or_default(),
        )
    }

    /// Runs the whole plan and files it.
    pub async fn run(self) -> Filed {
        let steps = self.steps();
        let mut outcome = Ok(());
        let mut numbered = steps.iter().enumerate().peekable();
        while outcome.is_ok()
            && let Some((index, step)) = numbered.next()
        {
            let place = |index: usize| Some((index + 1, steps.len()));
            // Rails are read on white, so they need not wait for a meter that is reading white too.
            let beside = numbered.next_if(|(_, next)| {
                *step == Step::Rails && matches!(next, Step::Read(Pattern::WHITE, _))
            });
            outcome = match beside {
                Some((second, next)) => {
                    self.guarded(async {
                        try_join(
                            self.announce(step, place(index)),
                            self.announce(next, place(second)),
                        )
                        .await
                        .map(drop)
                    })
                    .await
                }
                None => self.perform(step, place(index)).await,
            };
        }
        self.finish(outcome.err()).await
    }

    /// One step, with the rails watched. A protection stop or a power-up that fails leaves the module unpowered.
    pub async fn perform(&self, step: &Step, place: Option<(usize, usize)>) -> Done {
        if *step == Step::PowerOff {
            // Nothing interrupts this.
            return self.power_off(false, place).await;
        }
        let outcome = self.guarded(self.announce(step, place)).await;
        if let (Err(stop), Step::PowerOn) = (&outcome, step) {
            self.power_off(matches!(stop, Stop::Protection(_)), None)
                .await
                .ok();
        }
        outcome
    }

    async fn announce(&self, step: &Step, place: Option<(usize, usize)>) -> Done {
        let name = step.name(&self.bench.profile);
        self.journal.step(&name, place);
        self.act(step).await.map_err(|stop| match stop {
            Stop::Error(why) => Stop::Error(format!("{name}: {why}")),
            other => other,
        })
    }

    async fn act(&self, step: &Step) -> Done {
        if !self.prepared.get() {
            self.prepare().await?;
        }
        match step {
            Step::Prepare | Step::PowerOff => Ok(()),
            Step::Ambient => self.ambient().await,
            Step::PowerOn => try_join(self.light_up(), self.lead()).await.map(drop),
            Step::Analyse => self.analyse().await,
            Step::Ask(id) => self.question(id).await,
            Step::Snapshot => self.snapshot().await,
            Step::Move(place) => self.aim(*place).await,
            Step::Raw(command) => self.raw(command).await,
            Step::Wait(seconds) => {
                sleep_s(*seconds).await;
                Ok(())
            }
            // Video into an unpowered module can latch it up.
            _ if !self.powered.get() => Err(Stop::Error(
                "the module is not powered; power on first".to_owned(),
            )),
            Step::WarmUp => self.warm_up().await,
            Step::Rails => self.read_rails().await,
            Step::Read(pattern, place) => {
                self.read(*pattern, *place, Purpose::Judged).await.map(drop)
            }
            Step::Response => self.response().await,
            Step::Flicker => self.flicker().await,
            Step::TuneVcom => self.tune_vcom().await,
            Step::Afterimage => self.afterimage().await,
            Step::ViewingAngle(direction) => self.viewing_angle(*direction).await,
            Step::Power(mode) => self.power_in(mode).await,
            Step::Photograph => self.photograph().await,
            Step::Show(pattern) => self.show(*pattern).await,
            Step::Measure { judged } => {
                let (pattern, place) = self.looking_at();
                let purpose = if *judged {
                    Purpose::Judged
                } else {
                    Purpose::Watched
                };
                self.read(
                    pattern.unwrap_or(Pattern::BLACK),
                    place.unwrap_or(Place::CENTRE),
                    purpose,
                )
                .await
                .map(drop)
            }
            Step::SetRail(name, volts) => self.set_rail_by_hand(name, *volts).await,
        }
    }

    /// A plan goes on with white, which can settle while the probe is still on its way. By hand, power comes alone.
    async fn light_up(&self) -> Done {
        self.power_on().await?;
        if self.header.run.kind == RunKind::Manual {
            Ok(())
        } else {
            self.show(Pattern::WHITE).await
        }
    }

    pub fn id(&self) -> &str {
        &self.header.id
    }

    pub fn is_powered(&self) -> bool {
        self.powered.get()
    }

    /// Notes that the run left its plan, so that it cannot pass.
    pub fn deviate(&self, what: String) {
        self.journal.observe(Observation::Deviation(what));
    }

    /// The record as it would stand now.
    pub fn record(&self) -> Record {
        evaluate(
            &self.bench.profile,
            &self.header.run,
            &self.journal.observations(),
        )
    }

    /// Powers down if that is still to do, then files the record. A record that is not on the disk never passes.
    pub async fn finish(mut self, stop: Option<Stop>) -> Filed {
        if let Some(stop) = &stop {
            self.journal.observe(Observation::Stopped(stop.clone()));
        }
        self.power_off(false, None).await.ok();
        if self.douse().await.is_err() {
            // Left on, it would light the next unit's black.
            let mut unconfirmed = self.record().unconfirmed_off;
            unconfirmed.push(camera::SIDE_LIGHT.to_owned());
            self.journal
                .observe(Observation::PoweredDown { unconfirmed });
        }
        let mut record = self.record();
        if let Err(error) = self.save_keepsakes(&record).await {
            self.journal
                .observe(Observation::Stopped(Stop::Error(format!(
                    "the frames or pictures could not be saved: {error}"
                ))));
            record = self.record();
        }
        if let Err(why) = self.journal.close(&record) {
            let lost = Observation::Stopped(Stop::Error(why));
            record = evaluate(
                &self.bench.profile,
                &self.header.run,
                &[&[lost], &*self.journal.observations()].concat(),
            );
        }
        // The marker of a bench that may be live stays, so that the next start begins by making it safe.
        if let Some(marker) = self
            .marker
            .take()
            .filter(|_| record.unconfirmed_off.is_empty())
        {
            marker.remove();
        }
        record.log = Some(self.journal.path.display().to_string());
        Filed {
            seconds: self.journal.now_s(),
            header: self.header,
            record,
        }
    }
}
