//! Does jobs in order. Beside each, the rails are watched, and an interrupt or a panic ends it.

use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::rc::Rc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::try_join;
use nitpick_spec::{Evidence, Observation, Pattern, Purpose, Run, RunKind, Stop};
use tracing::Instrument;

use crate::frame_file::FrameFile;
use crate::log::Journal;
use crate::power::{Haste, Power, PowerState};
use crate::procedure::{self, warm_up::warm_up};
use crate::role::Roles;
use crate::task::{Done, sleep_s};
use crate::unit::{Exposure, Unit};
use crate::{Bench, Context, Interrupt, Job, Step, doomed, plan, prepare};

/// How long a run that has been stopped waits for a person to switch the module off.
const PATIENCE: Duration = Duration::from_secs(60);

/// A job's number in its plan, and the plan's length.
type Numbered = Option<(usize, usize)>;

pub(crate) struct Executor<'a> {
    pub roles: Rc<Roles<'a>>,
    pub power: Rc<Power<'a>>,
    pub unit: Unit<'a>,
    interrupt: Interrupt,
    is_prepared: Cell<bool>,
    pub stops_at_failure: Cell<bool>,
}

impl<'a> Executor<'a> {
    pub fn new(bench: &'a Bench, context: &Context, journal: Journal, run: Run) -> Self {
        let roles = Rc::new(Roles::new(bench, journal));
        let power = Rc::new(Power::new(roles.clone(), context.interrupt.clone()));
        let unit = Unit::new(roles.clone(), power.clone(), context.operator.clone(), run);
        Self {
            roles,
            power,
            unit,
            interrupt: context.interrupt.clone(),
            is_prepared: Cell::new(false),
            stops_at_failure: Cell::new(false),
        }
    }

    pub fn jobs(&self) -> Vec<Job> {
        plan::jobs(
            &self.roles.sheet,
            &self.roles.rack,
            self.unit.run.plan.as_deref().unwrap_or_default(),
        )
    }

    /// Stops at the first job that fails, and may then leave the module on.
    pub async fn run_plan(&self) -> Done {
        let jobs = self.jobs();
        let number = |index: usize| Some((index + 1, jobs.len()));
        let mut index = 0;
        while let Some(job) = jobs.get(index) {
            if self.stops_at_failure.get()
                && self.power.is_on()
                && !job.is(&Step::PowerOff)
                && let Some(names) = doomed::skippable(&self.unit, &jobs[index..])
            {
                self.unit.attest(Evidence::Skipped(names));
                return self
                    .perform(&Step::PowerOff.into(), number(jobs.len() - 1))
                    .await;
            }
            // Rails are read on white, so they need not wait for a meter that is reading white too.
            if job.is(&Step::Rails)
                && let Some(next @ Job::Step(Step::Read(Pattern::WHITE, _))) = jobs.get(index + 1)
            {
                self.guarded(try_join(
                    self.announce(job, number(index)),
                    self.announce(next, number(index + 1)),
                ))
                .await?;
                index += 2;
            } else {
                self.perform(job, number(index)).await?;
                index += 1;
            }
        }
        Ok(())
    }

    /// A fault on a rail, or a power-up that fails, leaves the module unpowered.
    pub async fn perform(&self, job: &Job, number: Numbered) -> Done {
        if job.is(&Step::PowerOff) {
            // Nothing interrupts this.
            return self.power_off(Haste::Orderly, number).await;
        }
        let outcome = self.guarded(self.announce(job, number)).await;
        if outcome.is_err() && job.is(&Step::PowerOn) {
            self.power_off(Haste::Orderly, None).await.ok();
        }
        outcome
    }

    pub async fn power_off(&self, haste: Haste, number: Numbered) -> Done {
        if !self.power.is_on() {
            return Ok(());
        }
        if self.roles.rack.is_powered_by_hand() {
            return Box::pin(self.power_off_by_hand(number)).await;
        }
        let span = tracing::info_span!("step", name = "power off");
        Box::pin(self.power.off(haste, number))
            .instrument(span)
            .await
    }

    pub async fn guarded<T>(&self, work: impl Future<Output = Result<T, Stop>>) -> Result<T, Stop> {
        let work = async {
            if let Some(why) = self.roles.journal.failure() {
                return Err(Stop::Error(why));
            }
            let outcome = work.await;
            self.power.finish_poll().await;
            outcome
        };
        let watched = async {
            tokio::select! {
                biased;
                why = self.interrupt.raised(1) => Err(Stop::Aborted(why)),
                stop = self.power.watch().boxed_local() => Err(stop),
                outcome = work => outcome,
            }
        };
        let outcome = AssertUnwindSafe(Box::pin(watched))
            .catch_unwind()
            .await
            .unwrap_or_else(|panic| {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(Stop::Error(format!(
                    "internal error: {}",
                    text.unwrap_or("panic")
                )))
            });
        self.power.is_soaking.set(false);
        if self.power.is_alarmed() {
            self.power_off(Haste::Emergency, None).await.ok();
        } else if let Err(Stop::Protection(_)) = outcome {
            self.power_off(Haste::Orderly, None).await.ok();
        }
        outcome
    }

    async fn announce(&self, job: &Job, number: Numbered) -> Done {
        let name = job.name(self.unit.profile());
        self.roles.journal.step(&name, number);
        let span = tracing::info_span!("step", name);
        let acted = async {
            self.act(job).await?;
            self.roles.vouch_for_window().await
        };
        match acted.boxed_local().instrument(span).await {
            Err(Stop::Error(why)) => Err(Stop::Error(format!("{name}: {why}"))),
            outcome => outcome,
        }
    }

    async fn act(&self, job: &Job) -> Done {
        if !self.is_prepared.get() {
            prepare::prepare(&self.roles, &self.power, &self.unit).await?;
            if self.jobs().contains(&Step::Analyse.into()) {
                self.unit.calibrated()?;
            }
            if self.unit.imaging().is_wanted() {
                self.unit.correction()?;
            }
            self.is_prepared.set(true);
        }
        if let Some(procedure) = procedure::ALL.iter().find(|procedure| procedure.takes(job)) {
            if procedure.needs_power(job) {
                self.require_power()?;
            }
            return procedure.acquire(&self.unit, job).await;
        }
        match job {
            Job::Step(step) => self.step(step).await,
            Job::Draw(picture) => {
                self.require_power()?;
                self.unit.draw(*picture).await
            }
            Job::Procedure(name) => Err(Stop::Error(format!("no procedure is called `{name}`"))),
        }
    }

    /// Video into an unpowered module can latch it up.
    fn require_power(&self) -> Done {
        if self.power.is_on() {
            Ok(())
        } else {
            Err(Stop::Error(
                "the module is not powered; power on first".to_owned(),
            ))
        }
    }

    /// The steps that are no measurement's own.
    async fn step(&self, step: &Step) -> Done {
        let unit = &self.unit;
        if matches!(
            step,
            Step::WarmUp
                | Step::Read(..)
                | Step::Show(_)
                | Step::Measure { .. }
                | Step::SetRail(..)
        ) {
            self.require_power()?;
        }
        match step {
            Step::PowerOn => self.power_on().await?,
            Step::WarmUp => warm_up(unit).await?,
            Step::Read(pattern, place) => {
                let optics = unit.optics().await?;
                optics.read(*pattern, *place, Purpose::Judged).await?;
            }
            Step::Snapshot => self.snapshot().await?,
            Step::Show(pattern) => unit.show(*pattern).await?,
            Step::Move(place) => unit.optics().await?.aim(*place).await?,
            Step::Measure { judged } => {
                let purpose = if *judged {
                    Purpose::Judged
                } else {
                    Purpose::Watched
                };
                unit.optics().await?.measure(purpose).await?;
            }
            Step::SetRail(name, volts) => {
                self.power.admit(name, *volts)?;
                unit.observe(Observation::Deviation(format!(
                    "{name} was set to {volts} V by hand"
                )));
                unit.set_rail(name, *volts).await?;
            }
            Step::Raw(command) => unit.optics().await?.send_raw(command).await?,
            Step::Wait(seconds) => sleep_s(*seconds).await,
            _ => {}
        }
        Ok(())
    }

    /// The probe travels meanwhile. A plan goes on with white; by hand, power comes alone.
    async fn power_on(&self) -> Done {
        let light_up = async {
            if self.roles.rack.is_powered_by_hand() {
                self.power_on_by_hand().await?;
            } else {
                self.power.on().await?;
            }
            if self.unit.run.kind != RunKind::Manual {
                self.unit.show(Pattern::WHITE).await?;
            }
            Ok(())
        };
        let lead = async {
            // Optics that are shared come only once the module is lit, so that it warms up while it waits.
            if self.roles.bench.is_sharing() {
                Ok(())
            } else {
                self.unit.optics().await?.lead().await
            }
        };
        try_join(light_up, lead).await?;
        Ok(())
    }

    async fn power_on_by_hand(&self) -> Done {
        if self.power.is_on() {
            return Ok(());
        }
        // From the moment that it is asked for, it may have been done.
        self.power.take_as_on();
        match self.unit.switch_by_hand(true).await? {
            Some(true) => {}
            Some(false) => {
                return Err(Stop::Aborted(
                    "the operator declined to switch the module on".to_owned(),
                ));
            }
            None => {
                self.power.take_as_off();
                if self.roles.bench.power_state() == PowerState::On {
                    self.roles.bench.note_power(PowerState::Off);
                }
                return Err(Stop::Error(
                    "nobody is there to switch the module on".to_owned(),
                ));
            }
        }
        if let Ok(board) = self.roles.board() {
            board.send_init().await?;
            board.switch_video(true).await?;
        }
        match self.roles.generator() {
            Ok(generator) => generator.switch_video(true).await,
            Err(_) => Ok(()),
        }
    }

    /// It is asked for whatever has happened. A second interrupt stops the wait, as does a long one after the first.
    async fn power_off_by_hand(&self, number: Numbered) -> Done {
        self.roles.journal.step("power off", number);
        if number.is_none() {
            // The run has ended, so no reading can be taken again.
            self.power.take_as_off();
        }
        if let Ok(board) = self.roles.board() {
            board.switch_video(false).await.ok();
        }
        let abandoned = async {
            self.interrupt.raised(1).await;
            tokio::time::timeout(PATIENCE, self.interrupt.raised(2))
                .await
                .ok();
        };
        let said = tokio::select! { biased; said = self.unit.switch_by_hand(false) => said, () = abandoned => Ok(None) };
        self.power.take_as_off();
        if let Ok(generator) = self.roles.generator() {
            generator.switch_video(false).await.ok();
        }
        self.unit.forget_pattern();
        let rails = self.unit.profile().rails.keys().cloned();
        let unconfirmed: Vec<String> = rails.filter(|_| said != Ok(Some(true))).collect();
        self.power.note_down(unconfirmed);
        match said? {
            Some(true) => Ok(()),
            _ => Err(Stop::Error(
                "nobody said that the module is switched off".to_owned(),
            )),
        }
    }

    /// One well-exposed frame of whatever is up, as a file beside the log.
    async fn snapshot(&self) -> Done {
        let optics = self.unit.optics().await?;
        optics.park().await?;
        let exposed = optics.expose(Exposure::USUAL).await?;
        let saved = FrameFile::new(exposed.frame.png()).save(&self.unit.frames_folder());
        let file =
            saved.map_err(|error| Stop::Error(format!("the frame could not be saved: {error}")))?;
        self.roles.journal.warn(format!(
            "a frame of {:.1} ms was saved by hand as frames/{file}",
            exposed.milliseconds
        ));
        Ok(())
    }
}
