//! Does jobs in order. Beside each, the rails are watched, and an interrupt or a panic ends it.

use std::cell::Cell;
use std::panic::AssertUnwindSafe;
use std::rc::Rc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::try_join;
use nitpick_spec::{Evidence, Observation, Pattern, Purpose, Run, RunKind, Stop};
use tracing::Instrument;

use crate::action::Action;
use crate::fixture::Fixture;
use crate::language::Finding;
use crate::log::Journal;
use crate::power::{Haste, Power, PowerState};
use crate::procedure::{self, warm_up::warm_up};
use crate::role::Roles;
use crate::task::Done;
use crate::unit::{Arrangement, Unit};
use crate::{Bench, Context, Interrupt, Job, Step, acting, doomed, plan, prepare};

/// How long a run that has been stopped waits for a person to switch the module off.
const PATIENCE: Duration = Duration::from_secs(60);

/// A module that takes longer to be put back after a stop is powered down.
const LONGEST_PUT_BACK: Duration = Duration::from_secs(5);

/// A job's number in its plan, and the plan's length.
type Numbered = Option<(usize, usize)>;

pub(crate) struct Executor<'a> {
    pub roles: Rc<Roles<'a>>,
    pub power: Rc<Power<'a>>,
    pub fixture: Rc<Fixture<'a>>,
    pub unit: Unit<'a>,
    interrupt: Interrupt,
    is_prepared: Cell<bool>,
    pub stops_at_failure: Cell<bool>,
}

impl<'a> Executor<'a> {
    pub fn new(bench: &'a Bench, context: &Context, journal: Journal, run: Run) -> Self {
        let roles = Rc::new(Roles::new(bench, journal));
        let power = Rc::new(Power::new(roles.clone(), context.interrupt.clone()));
        let fixture = Rc::new(Fixture::new(roles.clone(), power.clone()));
        let unit = Unit::new(
            roles.clone(),
            power.clone(),
            fixture.clone(),
            context.operator.clone(),
            run,
        );
        Self {
            roles,
            power,
            fixture,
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
                self.perform(&Step::PowerOff.into(), number(jobs.len() - 1))
                    .await?;
                return Ok(());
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
    pub async fn perform(&self, job: &Job, number: Numbered) -> Result<Finding, Stop> {
        if job.is(&Step::PowerOff) {
            self.undim().await;
            let vouched = self.vouch_for_last_readings().await;
            // Nothing interrupts this.
            self.power_off(Haste::Orderly, number).await?;
            return vouched.map(|()| Finding::Nothing);
        }
        let before = self.unit.arrangement();
        let outcome = self.guarded(self.announce(job, number)).await;
        if outcome.is_err() && job.is(&Step::PowerOn) {
            self.power_off(Haste::Orderly, None).await.ok();
        }
        // A plan that is stopped powers down, and only an engineer goes on.
        let is_left_half_way =
            outcome.is_err() && matches!(job, Job::Own(_) | Job::Act(Action::Sweeps(_)));
        if is_left_half_way && self.unit.run.kind == RunKind::Manual && self.power.is_on() {
            Box::pin(self.put_back(job, &before)).await;
        }
        outcome
    }

    /// The fixture and a box are only polled, so either may have spoilt what was read since their last poll.
    async fn vouch_for_last_readings(&self) -> Done {
        let rack = &self.roles.rack;
        if !self.power.is_on() || rack.settings().fixture.is_none() && !rack.is_powered_by_box() {
            return Ok(());
        }
        let vouch = async {
            self.fixture.vouch().await?;
            self.power.vouch_for_box().await
        };
        Box::pin(self.guarded(vouch)).await
    }

    /// After a job that was stopped. A module that cannot be put back is not left as it is.
    async fn put_back(&self, job: &Job, before: &Arrangement) {
        self.unit.warn(format!(
            "{} did not reach its end",
            job.name(self.unit.profile())
        ));
        let watched = async {
            tokio::select! {
                            biased;
                            why = self.interrupt.raised(2) => Err(Stop::Aborted(why)),
                            stop = self.power.watch() => Err(stop),
            stop = self.fixture.watch() => Err(stop),
                            outcome = self.unit.put_back(before) => outcome,
                        }
        };
        let patience = if self.roles.rack.is_desk() {
            PATIENCE
        } else {
            LONGEST_PUT_BACK
        };
        let outcome = tokio::time::timeout(patience, watched).await;
        if let Ok(Err(stop @ Stop::Protection(_))) = &outcome {
            self.unit.observe(Observation::Stopped(stop.clone()));
        }
        if outcome != Ok(Ok(())) {
            self.unit.warn(
                "the module could not be put back as it was, so it was powered down".to_owned(),
            );
            self.power_off(Haste::Orderly, None).await.ok();
        }
    }

    /// Before an orderly power-down. A board may keep its level, and the next module would be judged at it.
    pub async fn undim(&self) {
        if self.power.is_on() && self.roles.bench.backlight.get().is_some() {
            let undim = self.guarded(self.unit.set_backlight(None));
            if Box::pin(undim).await.is_err() {
                self.unit
                    .warn("the board may have kept its backlight level".to_owned());
            }
        }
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
            self.fixture.finish_poll().await;
            outcome
        };
        let watched = async {
            tokio::select! {
                            biased;
                            why = self.interrupt.raised(1) => Err(Stop::Aborted(why)),
                            stop = self.power.watch().boxed_local() => Err(stop),
            stop = self.fixture.watch().boxed_local() => Err(stop),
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
        let alarm = self.fixture.take_alarm();
        if let Some(stop) = alarm
            .as_ref()
            .filter(|_| self.unit.run.kind == RunKind::Manual)
        {
            // An engineer's session goes on, and its readings must give no verdict.
            self.unit.observe(Observation::Stopped(stop.clone()));
        }
        if self.power.is_alarmed() {
            self.power_off(Haste::Emergency, None).await.ok();
        } else if alarm.is_some() || matches!(outcome, Err(Stop::Protection(_))) {
            self.power_off(Haste::Orderly, None).await.ok();
        }
        outcome
    }

    async fn announce(&self, job: &Job, number: Numbered) -> Result<Finding, Stop> {
        let name = job.name(self.unit.profile());
        self.roles.journal.step(&name, number);
        let span = tracing::info_span!("step", name);
        let acted = async {
            let finding = self.act(job).await?;
            self.roles.vouch_for_window().await?;
            Ok(finding)
        };
        match acted.boxed_local().instrument(span).await {
            Err(Stop::Error(why)) => Err(Stop::Error(format!("{name}: {why}"))),
            outcome => outcome,
        }
    }

    async fn act(&self, job: &Job) -> Result<Finding, Stop> {
        if !self.is_prepared.get() {
            prepare::prepare(&self.roles, &self.power, &self.fixture, &self.unit).await?;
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
            procedure.acquire(&self.unit, job).await?;
            return Ok(Finding::Nothing);
        }
        match job {
            Job::Step(Step::Prepare) => {}
            Job::Step(Step::PowerOn) => self.power_on().await?,
            Job::Step(Step::WarmUp) => {
                self.require_power()?;
                warm_up(&self.unit).await?;
            }
            Job::Step(Step::Read(pattern, place)) => {
                self.require_power()?;
                self.unit
                    .optics()
                    .await?
                    .read(*pattern, *place, Purpose::Judged)
                    .await?;
            }
            _ => return self.by_hand(job).await,
        }
        Ok(Finding::Nothing)
    }

    async fn by_hand(&self, job: &Job) -> Result<Finding, Stop> {
        if acting::needs_power(job) {
            self.require_power()?;
        }
        if let Job::Step(Step::SetRail(name, volts)) = job {
            self.power.admit(name, *volts)?;
        }
        if let Some(what) = acting::deviation(job) {
            self.unit.observe(Observation::Deviation(what));
        }
        acting::perform(&self.unit, job).await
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

    /// The probe travels meanwhile. A plan goes on with white; by hand, power comes alone.
    async fn power_on(&self) -> Done {
        self.fixture.close().await?;
        let light_up = async {
            if self.roles.rack.is_powered_by_hand() {
                self.power_on_by_hand().await?;
            } else {
                self.power.on().await?;
            }
            if self.roles.bench.backlight.get().is_some() {
                self.unit.set_backlight(None).await?;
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
}
