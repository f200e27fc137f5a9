//! The one path of a unit: admitted or refused, then tested, announced and indexed.

use nitpick_records::internal::next_try;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_spec::{Assessment, Run, RunKind, Stop};
use nitpick_station::{Conclusion, Session};

use super::{Slot, summary};
use crate::console::note;

/// A unit that a front wants tested.
pub struct UnitRequest {
    pub run: Run,
    pub stops_at_first_failure: bool,
    /// A calibration or a golden check that is due refuses it. Otherwise its record only warns of that.
    pub is_on_line: bool,
    /// The id that was reserved for its run, if one was.
    pub id: Option<String>,
}

/// Why a unit was not tested. No instrument has been touched.
pub enum Refusal {
    BadSerial(String),
    GoldenDue(String),
    CalibrationDue(String),
    /// The profile allows it no further test.
    NoRetest(Problem),
    /// It was given up while it waited for its fixture.
    Stopped(String),
    FixtureLost(String),
    /// Its log could not be begun.
    Unwritable(Problem),
}

impl Refusal {
    /// Whether the next unit would meet it too, whatever is scanned.
    pub fn is_final(&self) -> bool {
        matches!(
            self,
            Self::CalibrationDue(_) | Self::FixtureLost(_) | Self::Unwritable(_)
        )
    }

    pub fn problem(self) -> Problem {
        match self {
            Self::BadSerial(why) => Problem::new("serial", why, "scan or type it again"),
            Self::GoldenDue(why) | Self::CalibrationDue(why) => Problem::new(
                "the station",
                why,
                "production units are refused until that is put right",
            ),
            Self::Stopped(why) => Problem::new("the station", why, "scan the unit again"),
            Self::FixtureLost(why) => Problem::new("the fixture", why, "check the relay board"),
            Self::NoRetest(problem) | Self::Unwritable(problem) => problem,
        }
    }
}

/// A unit whose log has begun.
pub struct Admitted<'a> {
    slot: &'a Slot,
    session: Session<'a>,
}

pub struct Tested {
    pub conclusion: Conclusion,
    /// Why the slot must take no more units, if it must not.
    pub halt: Option<String>,
}

impl Slot {
    /// Whether the unit would be admitted now. Gives the number of a production unit's try, where that is known.
    pub async fn vet(&self, unit: &UnitRequest) -> Result<Option<u32>, Refusal> {
        let run = &unit.run;
        let is_golden = self.is_golden(&run.serial);
        if unit.is_on_line {
            if let Some(why) = self.calibration_due() {
                return Err(Refusal::CalibrationDue(why));
            }
            if !is_golden && let Some(why) = self.golden_due() {
                return Err(Refusal::GoldenDue(why));
            }
        }
        let profile = &self.bench.profile;
        profile
            .check_serial(&run.serial)
            .map_err(Refusal::BadSerial)?;
        if is_golden || run.kind != RunKind::Production {
            return Ok(None);
        }
        self.next_try(run).await.map_err(Refusal::NoRetest)
    }

    async fn next_try(&self, run: &Run) -> Result<Option<u32>, Problem> {
        let (out, sheet) = (self.context.out.clone(), self.bench.datasheet());
        let binds = sheet.retests().binds();
        let (serial, run) = (
            printable(&run.serial),
            Run {
                simulated: self.bench.station.simulated,
                ..run.clone()
            },
        );
        // Slots that share a clock start in the order that they asked.
        let _turn = self.lookups.lock().await;
        let found = tokio::task::spawn_blocking(move || {
            next_try(&out, &run, &sheet.profile.name, sheet.retests())
        })
        .await;
        match found.unwrap_or_else(|panic| Err(panic.into())) {
            Ok(Ok(number)) => Ok(Some(number)),
            Ok(Err(why)) => Err(Problem::new(
                serial,
                why,
                "after a repair, record it with `nitpick rework`",
            )),
            Err(error) if binds => Err(Problem::new(
                serial,
                format!("its earlier tests cannot be counted: {error:#}"),
                "check --out",
            )),
            Err(_) => Ok(None),
        }
    }

    pub async fn admit(&self, unit: UnitRequest) -> Result<Admitted<'_>, Refusal> {
        let try_number = self.vet(&unit).await?;
        if let Some(seconds) = self.args.sim.sim_loading {
            tokio::time::sleep(std::time::Duration::from_secs(seconds.into())).await;
        }
        let mut run = unit.run;
        if self.is_golden(&run.serial) {
            run.kind = RunKind::Reference;
        }
        let session = self.start_as(run, unit.id).map_err(Refusal::Unwritable)?;
        if let Some(number) = try_number {
            session.enter_try(number);
        }
        if unit.stops_at_first_failure {
            session.stop_at_first_failure();
        }
        Ok(Admitted {
            slot: self,
            session,
        })
    }

    /// The record is filed, so whatever becomes of this program changes no verdict.
    async fn run_after(&self, unit: &Assessment) {
        let outcome = tokio::select! {
            biased;
            why = self.context.interrupt.raised(2) => Err(why),
            outcome = self.bench.run_after(unit) => outcome,
        };
        if let Err(why) = outcome {
            let serial = &unit.record.run.serial;
            note(printable(&format!(
                "warning: [after] failed for {serial}: {why}"
            )));
        }
    }

    /// Why a production unit would be refused now.
    pub fn blocked(&self) -> Option<String> {
        self.calibration_due().or_else(|| self.golden_due())
    }

    pub fn calibration_due(&self) -> Option<String> {
        let today = self
            .bench
            .wall_clock()
            .to_zoned(jiff::tz::TimeZone::UTC)
            .date();
        let dates = &self.bench.station.calibration_due;
        let (name, due) = dates.iter().find(|(_, due)| **due < today)?;
        Some(format!("the calibration of {name} was due on {due}"))
    }

    pub(super) fn golden_due(&self) -> Option<String> {
        self.golden()?.due(self.bench.wall_clock())
    }

    pub fn golden_serial(&self) -> Option<&str> {
        Some(self.golden()?.serial())
    }

    pub(super) fn is_golden(&self, serial: &str) -> bool {
        self.golden_serial() == Some(serial)
    }
}

impl Admitted<'_> {
    /// Its run's id.
    pub fn id(&self) -> &str {
        self.session.id()
    }

    /// Runs the plan, if the MES admits the unit. `announce` has the verdict before the index does, which may be slow.
    pub async fn test(self, announce: impl FnOnce(&Tested)) -> Tested {
        let Self { slot, session } = self;
        let leave = match &slot.gate {
            Some(gate) => gate.admit(&session, slot.number).await,
            None => Ok(()),
        };
        // A unit that the MES turns down says nothing against the slot.
        let is_turned_down = matches!(leave, Err(Stop::Incomplete(_)));
        let conclusion = match leave {
            Ok(()) => session.test().await,
            Err(stop) => session.conclude(Some(stop)).await,
        };
        slot.warn_of_lamps(conclusion.dark_lamps.as_ref());
        if let Some(golden) = slot.golden() {
            golden.note(summary(&conclusion));
        }
        let record = &conclusion.assessment.record;
        let mut halt = None;
        if !is_turned_down {
            halt = slot.streaks.borrow_mut().after(record, slot.halts);
        }
        let tested = Tested { conclusion, halt };
        announce(&tested);
        slot.index(&tested.conclusion).await;
        slot.run_after(&tested.conclusion.assessment).await;
        tested
    }
}
