//! One unit's time on the bench, from the first line of its log to the last.

use nitpick_instruments::Request;
use nitpick_spec::document::Problem;
use nitpick_spec::internal::{Planting, Trial};
use nitpick_spec::{
    Assessment, Defect, Evidence, Observation, Pattern, Picture, Place, Record, Run, RunKind, Stop,
    assess,
};
use nitpick_vision::{Aspect, Correction, Frame};

use crate::executor::Executor;
use crate::language::Finding;
use crate::log::{self, Addenda, Header, Journal, clock, tidy};
use crate::marker::Marker;
use crate::power::Haste;
use crate::{Bench, Context, Job, Step, platform, prepare, transcript};

/// Room for any log, so that a disk does not fill with the module powered.
const LEAST_FREE_BYTES: u64 = 16 << 20;

/// A finished run.
pub struct Filed {
    /// The first line of its log.
    pub header: Header,
    /// The last.
    pub record: Record,
    /// From its start to its verdict.
    pub seconds: f64,
}

/// A finished run, with the parts of its result that a [`Record`] has no field for.
#[non_exhaustive]
pub struct Conclusion {
    /// The run.
    pub filed: Filed,
    /// Its whole result.
    pub assessment: Assessment,
    /// Why the fixture's lamps may not show it, if they may not.
    #[doc(hidden)]
    pub dark_lamps: Option<Stop>,
}

/// One unit on the bench. A plan, a prompt and a web page all drive this.
pub struct Session<'a> {
    executor: Executor<'a>,
    header: Header,
    marker: Option<Marker>,
    _awake: platform::Awake,
}

impl<'a> Session<'a> {
    /// Starts the log. No instrument has been touched when this fails.
    pub fn start(bench: &'a Bench, context: &'a Context, run: Run) -> Result<Self, Problem> {
        Self::start_as(bench, context, run, None)
    }

    /// An id for a run that has yet to start.
    #[doc(hidden)]
    pub fn reserve_id(bench: &Bench, slot: usize) -> String {
        log::run_id(
            &bench.station.name,
            jiff::Timestamp::now(),
            slot.to_string().as_ref(),
        )
    }

    /// As [`Self::start`], with the id that was reserved for it, if one was.
    #[doc(hidden)]
    pub fn start_as(
        bench: &'a Bench,
        context: &'a Context,
        mut run: Run,
        id: Option<String>,
    ) -> Result<Self, Problem> {
        run.serial = run.serial.trim().to_owned();
        // An engineer's session need not be of a unit with a proper serial.
        let is_unnamed = run.kind == RunKind::Manual && run.serial == "manual";
        if !is_unnamed && let Err(why) = bench.profile.check_serial(&run.serial) {
            return Err(Problem::new("serial", why, "scan or type it again"));
        }
        let station = &bench.station;
        let now = clock::vet(bench.wall_clock())?;
        let (rack, sheet) = (bench.rack(), bench.datasheet());
        let plan = run.plan.as_deref().unwrap_or_default();
        let (planned, due) = (sheet.planned(plan), sheet.for_plan(plan));
        let mut waived = station.waive.clone();
        let mut evidence = Vec::from_iter(
            rack.by_hand()
                .into_iter()
                .map(|role| Evidence::ByHand(role.to_owned())),
        );
        evidence.extend(rack.is_powered_by_box().then_some(Evidence::PoweredByBox));
        for &name in &planned {
            match (rack.excuse(&due, name), name.parse()) {
                (Some(reason), Ok(measurement)) => {
                    waived.insert(measurement, reason);
                }
                (Some(reason), Err(_)) => evidence.push(Evidence::Waived {
                    measurement: name.to_owned(),
                    reason,
                }),
                (None, _) => {}
            }
        }
        for (name, _) in sheet.steps_of_plan(plan) {
            if let Some(reason) = rack.settings().waive.get(name) {
                evidence.push(Evidence::Waived {
                    measurement: name.to_owned(),
                    reason: reason.clone(),
                });
            }
        }
        let run = Run {
            lot: tidy("lot", run.lot)?,
            operator: tidy("operator", run.operator)?,
            station: station.name.clone(),
            simulated: station.simulated,
            waived,
            waived_bounds: station.waive_bounds.clone(),
            started: clock::text(now),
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
        let id = id.unwrap_or_else(|| log::run_id(&station.name, now, &path));
        let header = header(bench, id, run);
        let begin = || {
            if let Some(free) = platform::free_bytes(&folder)
                && free < LEAST_FREE_BYTES
            {
                return Err(unwritable(format!("only {} KiB are free", free >> 10)));
            }
            let marker = Marker::create(&context.state, &header.id, &path)?;
            let addenda = Addenda {
                profile: sheet.addenda.clone(),
                station: rack.addenda(),
                made: Some(clock::advance(&context.out, now)),
            };
            let journal = Journal::create(&path, &header, &addenda, context.listener.clone())
                .map_err(|error| unwritable(error.to_string()))?;
            Ok((journal, marker))
        };
        let (journal, marker) = begin().inspect_err(|_| {
            let _ = std::fs::remove_dir_all(&folder);
        })?;
        for evidence in evidence {
            journal.attest(evidence);
        }
        for role in rack.by_hand() {
            journal.observe(Observation::Instrument {
                device: role.to_owned(),
                identity: "the operator, by hand".to_owned(),
            });
        }
        Ok(Self::over(bench, context, header, journal, Some(marker)))
    }

    /// For work on the bench that tests no unit, and so leaves no log.
    pub fn unfiled(bench: &'a Bench, context: &'a Context) -> Self {
        let journal = Journal::unfiled(context.listener.clone());
        Self::over(
            bench,
            context,
            header(bench, String::new(), Run::default()),
            journal,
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
        Self {
            executor: Executor::new(bench, context, journal, header.run.clone()),
            header,
            marker,
            _awake: platform::Awake::keep(),
        }
    }

    /// Unique to this run, on any station.
    pub fn id(&self) -> &str {
        &self.header.id
    }

    /// All that its plan does, in order.
    pub fn jobs(&self) -> Vec<Job> {
        self.executor.jobs()
    }

    /// Runs the whole plan and files it.
    pub async fn test(self) -> Conclusion {
        let outcome = Box::pin(self.executor.run_plan()).await;
        self.conclude(outcome.err()).await
    }

    /// One job, with the rails watched. A fault on a rail, or a power-up that fails, leaves the module unpowered.
    /// `place` is its number in the plan, and the plan's length.
    pub async fn perform_job(&self, job: &Job, place: Option<(usize, usize)>) -> Result<(), Stop> {
        self.find(job, place).await.map(drop)
    }

    /// As [`Self::perform_job`], with the job's result.
    #[doc(hidden)]
    pub async fn find(&self, job: &Job, place: Option<(usize, usize)>) -> Result<Finding, Stop> {
        Box::pin(self.executor.perform(job, place)).await
    }

    /// Does `work`, such as waiting on a person, while the rails are watched and an interrupt is heard.
    pub async fn guarded<T>(&self, work: impl Future<Output = Result<T, Stop>>) -> Result<T, Stop> {
        self.executor.guarded(work).await
    }

    /// Powers down whatever an earlier run, or anyone else, left on.
    pub async fn make_safe(&self) -> Result<(), Stop> {
        Box::pin(self.executor.power.make_safe()).await
    }

    /// Asks the person who switches this bench to switch its module off.
    #[doc(hidden)]
    pub async fn ask_for_power_down(&self) -> Result<(), Stop> {
        self.executor.power.take_as_on();
        self.executor.power_off(Haste::Orderly, None).await
    }

    /// For a session by hand: lets another slot have the optics, if one waits for them.
    #[doc(hidden)]
    pub fn give_way(&mut self) {
        self.executor.unit.give_way();
    }

    /// Ends once another slot waits for optics that this session holds.
    #[doc(hidden)]
    pub async fn until_in_the_way(&self) {
        self.executor.unit.until_in_the_way().await;
    }

    /// The power-down, even if everything reads as off. What it cannot confirm goes into the log.
    pub(crate) async fn force_off(&self) {
        if self.executor.roles.rack.by_hand().contains(&"power") {
            self.warn("power is switched by hand, and may have been left on".to_owned());
            let rails = self.header.profile.rails.keys().cloned();
            self.executor.power.note_down(rails.collect());
            return;
        }
        Box::pin(self.executor.power.force_off()).await.ok();
    }

    /// Identifies every instrument and looks for what would stop a run, with no output switched on.
    pub async fn examine(&self) -> Vec<(String, Result<String, String>)> {
        let Executor {
            roles, power, unit, ..
        } = &self.executor;
        prepare::examine(roles, power, unit).await
    }

    /// From now on, keeps what passes between each instrument and its driver.
    #[doc(hidden)]
    pub fn begin_transcript(&self) {
        for device in self.executor.roles.bench.devices.values() {
            device.transcript.replace(Some(Vec::new()));
        }
    }

    /// Has each meter that is open take one reading, and gives all that was kept, as a file.
    #[doc(hidden)]
    pub async fn end_transcript(&self) -> String {
        let Executor { roles, unit, .. } = &self.executor;
        let _turn = unit.reserve_optics().await;
        let read = async {
            for meter in roles.rack.meters() {
                let device = &roles.bench.devices[&meter.key];
                if device.identity().is_some() {
                    // A refusal is as much worth having as a reading.
                    let handle = device.logged_in(&roles.journal);
                    handle.tell_within(Request::Measure, 1).await.ok();
                }
            }
            Ok(())
        };
        self.guarded(read).await.ok();
        transcript::text(roles.bench)
    }

    /// Switches each output of a supply on in turn, at about a volt, and sees that it alone follows. The fixture must
    /// be empty.
    pub async fn prove_supply(&self, name: &str) -> Result<(), Stop> {
        crate::power::prove(&self.executor.roles, name).await
    }

    /// The mean of several frames: dark if no exposure is sought. The module stays unpowered.
    pub async fn calibration_frame(&self, is_flat: bool, count: usize) -> Result<Frame, Stop> {
        let optics = self.executor.unit.optics().await?;
        optics.calibration_frame(is_flat, count).await
    }

    /// Has [`Self::test`] power the unit down as soon as it has failed, and list what that skips.
    pub fn stop_at_first_failure(&self) {
        self.executor.stops_at_failure.set(true);
    }

    /// Puts on record which slot of a line the unit is in, from 1, and how long that line has run.
    pub fn enter_slot(&self, number: usize, started_s: f64) {
        self.executor
            .unit
            .attest(Evidence::Slot { number, started_s });
    }

    /// Puts on record which test of the unit this is, from 1.
    #[doc(hidden)]
    pub fn enter_try(&self, number: u32) {
        self.executor.unit.attest(Evidence::Try(number));
    }

    /// Powers the module, and holds each picture that the box stores against the meter. Gives what each one showed.
    #[doc(hidden)]
    pub async fn prove_pictures(&self) -> Result<Vec<(Picture, Result<String, String>)>, Stop> {
        self.perform_job(&Step::PowerOn.into(), None).await?;
        self.guarded(crate::picture_proof::prove(&self.executor.unit))
            .await
    }

    /// Reads a golden unit at every point by meter and by camera, and keeps what that teaches in the station's file.
    pub async fn calibrate_photometry(&self) -> Result<Correction, Stop> {
        let unit = &self.executor.unit;
        unit.is_golden.set(true);
        let mut steps = vec![Step::PowerOn, Step::WarmUp];
        let mut places = vec![Place::CENTRE];
        places.extend(
            unit.profile()
                .points()
                .into_iter()
                .filter(|place| !place.is(Place::CENTRE)),
        );
        for place in places {
            steps.extend([
                Step::Read(Pattern::WHITE, place),
                Step::Read(Pattern::BLACK, place),
            ]);
        }
        steps.extend([Step::Photograph, Step::PowerOff, Step::Analyse]);
        for (index, step) in steps.iter().enumerate() {
            self.perform_job(&step.clone().into(), Some((index + 1, steps.len())))
                .await?;
        }
        unit.learn_photometry()
    }

    /// From now on each flat pattern shows these defects. `own` is what the module has with none planted.
    #[doc(hidden)]
    pub fn plant(&self, planting: Planting, own: &[Defect]) {
        let unit = &self.executor.unit;
        unit.planting.set(Some(planting));
        unit.attest(Evidence::Planted(Trial {
            seed: planting.seed(),
            planted: planting.defects(&unit.profile().panel),
            own: own.to_vec(),
        }));
        unit.observe(Observation::Deviation(
            "defects were planted in its pictures".to_owned(),
        ));
    }

    /// What the frames taken so far show of the camera's set-up.
    pub fn camera_setup(&self) -> Vec<Aspect> {
        let mut aspects = Vec::new();
        if let Some(album) = &*self.executor.unit.album.borrow() {
            aspects.extend(album.setup.get().into_iter().flatten().cloned());
            aspects.extend(
                album
                    .findings
                    .iter()
                    .flat_map(|findings| findings.setup().to_vec()),
            );
        }
        aspects
    }

    /// The module as the last inspection saw it, with its defects ringed, as a PNG.
    pub fn defect_picture(&self) -> Option<Vec<u8>> {
        let culprits = self.assessment().record.culprits();
        let album = self.executor.unit.album.borrow();
        album
            .as_ref()?
            .findings
            .as_ref()?
            .pictures(&culprits, &self.header.profile.panel)
            .map_png()
    }

    /// Whether a power-up has begun, and its power-down has not.
    pub fn is_powered(&self) -> bool {
        self.executor.power.is_on()
    }

    /// The pattern that is up and the place that the probe is at, where those are known.
    pub fn looking_at(&self) -> (Option<Pattern>, Option<Place>) {
        (self.executor.unit.pattern(), self.executor.unit.place())
    }

    /// The box or the chequerboard that is up, if one is.
    #[doc(hidden)]
    pub fn drawing(&self) -> Option<Picture> {
        self.executor.roles.screen.borrow().drawing
    }

    /// Notes that the run left its plan, so that it cannot pass.
    pub fn deviate(&self, what: String) {
        self.executor.unit.observe(Observation::Deviation(what));
    }

    /// Puts something on record that changes no verdict.
    pub fn warn(&self, text: String) {
        self.executor.roles.journal.warn(text);
    }

    /// The result as it would stand now.
    #[doc(hidden)]
    pub fn assessment(&self) -> Assessment {
        self.executor.unit.assess()
    }

    /// Powers down if that is still to do, then files the record. A record that is not on the disk never passes.
    pub async fn conclude(self, stop: Option<Stop>) -> Conclusion {
        let Executor {
            roles,
            unit,
            fixture,
            ..
        } = &self.executor;
        let is_aborted = matches!(stop, Some(Stop::Aborted(_)));
        if let Some(stop) = stop {
            unit.observe(Observation::Stopped(stop));
        } else {
            self.executor.undim().await;
        }
        self.executor.power_off(Haste::Orderly, None).await.ok();
        if let Some(side_light) = unit.side_light()
            && unit.douse().await.is_err()
        {
            let mut unconfirmed = self.assessment().record.unconfirmed_off;
            unconfirmed.push(side_light.to_owned());
            self.executor.power.note_down(unconfirmed);
        }
        // Whoever aborts wants nothing more to move.
        if !is_aborted && let Err(stop) = Box::pin(fixture.open()).await {
            unit.observe(Observation::Stopped(stop));
        }
        let mut assessment = unit.assess();
        if let Some(album) = unit.album.take() {
            match album.save(&assessment.record, &unit.profile().panel).await {
                Ok(Some(manifest)) => unit.observe(Observation::Frames(manifest)),
                Ok(None) => {}
                Err(error) => {
                    unit.observe(Observation::Stopped(Stop::Error(format!(
                        "the frames or pictures could not be saved: {error}"
                    ))));
                    assessment = unit.assess();
                }
            }
        }
        let takt_s = (roles.journal.now_s() * 1e3).round() / 1e3;
        unit.attest(Evidence::Takt(takt_s));
        assessment.takt_s = Some(takt_s);
        if let Err(why) = roles.journal.close(&assessment) {
            let seen = [
                &[Observation::Stopped(Stop::Error(why))],
                &*unit.observations(),
            ]
            .concat();
            assessment = assess(unit.sheet(), &unit.run, &seen, &roles.journal.evidence());
        }
        // The marker of a bench that may be live stays, so that the next start begins by making it safe.
        if let Some(marker) = self.marker
            && assessment.record.unconfirmed_off.is_empty()
        {
            marker.remove();
        }
        // Only now, as a pass that is not on the disk is none.
        let dark_lamps = Box::pin(roles.bench.show_lamps(Some(&assessment.record)))
            .await
            .err();
        assessment.record.log = Some(roles.journal.path.display().to_string());
        let filed = Filed {
            header: self.header,
            record: assessment.record.clone(),
            seconds: roles.journal.now_s(),
        };
        Conclusion {
            filed,
            assessment,
            dark_lamps,
        }
    }
}

fn header(bench: &Bench, id: String, run: Run) -> Header {
    Header {
        format: log::FORMAT,
        nitpick: env!("CARGO_PKG_VERSION").to_owned(),
        id,
        run,
        profile: bench.profile.clone(),
        station: bench.station.clone(),
    }
}
