//! The unit under test, as a procedure may use it: show, ask and observe and, through its [`Optics`], read, capture
//! and expose. It can set a rail within its range, and it cannot switch power.

mod arrangement;
mod camera;
mod curve;
mod hand;
mod imaging;
mod light;
mod optics;
mod photodiode;
mod picture;
mod probe;

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) use arrangement::Arrangement;
pub(crate) use camera::{Exposed, Exposure};
pub(crate) use curve::Curve;
use futures_util::future::LocalBoxFuture;
use nitpick_instruments::{Operator, Wiring};
use nitpick_spec::internal::Planting;
use nitpick_spec::{
    Assessment, Datasheet, Evidence, Observation, Output, Pattern, Place, Profile, Reading, Run,
    Stop, assess,
};
pub(crate) use photodiode::Reach;

use tokio::sync::{Mutex, OnceCell};

use crate::Rack;
use crate::fixture::Fixture;
use crate::kept_frames::Album;
use crate::power::Power;
use crate::role::{Board, Roles, Thermometer};
use crate::sharing::Turn;
use crate::task::Done;

/// Puts a question once more, and records the new answer, which then stands in place of the old.
type Again = Box<dyn for<'u> FnOnce(&'u Unit<'_>) -> LocalBoxFuture<'u, Done>>;

/// The last answer that a person gave, while it can be taken back.
struct LastAnswer {
    /// As the log names it.
    what: String,
    /// It was read off the lit module.
    needs_light: bool,
    again: Again,
}

pub(crate) struct Unit<'a> {
    roles: Rc<Roles<'a>>,
    power: Rc<Power<'a>>,
    fixture: Rc<Fixture<'a>>,
    operator: Arc<dyn Operator>,
    pub run: Run,
    /// Where the probe is, if that is known.
    place: Cell<Option<Place>>,
    /// Where it was when another slot took it away.
    left_at: Cell<Option<Place>>,
    /// The defects that are drawn into each of its flat patterns.
    pub planting: Cell<Option<Planting>>,
    /// The last reading that stood.
    last: RefCell<Option<(Pattern, Place, Reading)>>,
    /// The luminance of white at the centre, once it has been read.
    white: Cell<Option<f64>>,
    is_side_lit: Cell<bool>,
    last_answer: RefCell<Option<LastAnswer>>,
    /// A person answers one question at a time.
    asking: Mutex<()>,
    pub album: RefCell<Option<Album>>,
    /// It is read both ways, to calibrate the camera.
    pub is_golden: Cell<bool>,
    /// Its hold on optics that slots share.
    turn: OnceCell<Turn>,
}

impl<'a> Unit<'a> {
    pub fn new(
        roles: Rc<Roles<'a>>,
        power: Rc<Power<'a>>,
        fixture: Rc<Fixture<'a>>,
        operator: Arc<dyn Operator>,
        run: Run,
    ) -> Self {
        Self {
            roles,
            power,
            fixture,
            operator,
            run,
            place: Cell::new(None),
            left_at: Cell::new(None),
            planting: Cell::new(None),
            last: RefCell::new(None),
            white: Cell::new(None),
            is_side_lit: Cell::new(false),
            last_answer: RefCell::new(None),
            asking: Mutex::new(()),
            album: RefCell::new(None),
            is_golden: Cell::new(false),
            turn: OnceCell::new(),
        }
    }

    pub fn sheet(&self) -> &Datasheet {
        &self.roles.sheet
    }

    pub fn profile(&self) -> &Profile {
        &self.roles.sheet.profile
    }

    pub fn rack(&self) -> &Rack {
        &self.roles.rack
    }

    pub fn board(&self) -> Result<Board<'_>, Stop> {
        self.roles.board()
    }

    pub fn thermometer(&self) -> Result<Thermometer<'_>, Stop> {
        self.roles.thermometer()
    }

    pub fn observe(&self, observation: Observation) {
        self.roles.journal.observe(observation);
    }

    /// For an observation that holds the reply to `call`, so that a replay can decode it again.
    pub fn observe_from(&self, observation: Observation, call: u64) {
        self.roles.journal.observe_from(observation, Some(call));
    }

    pub fn observations(&self) -> Ref<'_, [Observation]> {
        self.roles.journal.observations()
    }

    pub fn evidence(&self) -> Ref<'_, [Evidence]> {
        self.roles.journal.evidence()
    }

    /// Puts something on record that changes no verdict.
    pub fn warn(&self, text: String) {
        self.roles.journal.warn(text);
    }

    /// Logs the start of a part of a job.
    pub fn begin_part(&self, name: &str) {
        self.roles.journal.step(name, None);
    }

    pub fn wiring(&self) -> &dyn Wiring {
        &*self.roles.bench.wiring
    }

    /// The result as it would stand now.
    pub fn assess(&self) -> Assessment {
        assess(
            self.sheet(),
            &self.run,
            &self.observations(),
            &self.roles.journal.evidence(),
        )
    }

    pub fn attest(&self, evidence: Evidence) {
        self.roles.journal.attest(evidence);
    }

    /// As [`Self::observe_from`], for evidence.
    pub fn attest_from(&self, evidence: Evidence, call: u64) {
        self.roles.journal.attest_from(evidence, Some(call));
    }

    /// Returns once the rail is there. Anything outside its range is refused.
    pub async fn set_rail(&self, name: &str, volts: f64) -> Done {
        self.power.set_rail(name, volts).await?;
        self.power.follow(name).await;
        Ok(())
    }

    /// Observes each rail, once its supply's readings have followed the last change.
    pub async fn observe_rails(&self, observation: impl Fn(String, Output) -> Observation) -> Done {
        for (name, output) in self.power.read_settled().await? {
            self.observe_from(observation(name, output.value), output.call);
        }
        Ok(())
    }

    /// For the rest of this job nothing changes, so the rails need reading less often.
    pub fn soak(&self) {
        self.power.is_soaking.set(true);
    }
}
