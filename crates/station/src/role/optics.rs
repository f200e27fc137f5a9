//! The instruments that slots may share. Each is given only against a [`Turn`].

use nitpick_spec::{Place, Stop};

use super::{Camera, Meter, Roles, Scope, Stage, missing};
use crate::config::Mounted;
use crate::sharing::Turn;

impl Roles<'_> {
    fn meter<'a>(&'a self, mounted: Mounted<'a>) -> Result<Meter<'a>, Stop> {
        Ok(Meter {
            handle: self.handle(&mounted.key)?,
            mounted,
            sheet: &self.sheet,
        })
    }

    /// Without the turn, only the meters that need none.
    pub fn meters(&self, turn: Option<&Turn>) -> Result<Vec<Meter<'_>>, Stop> {
        let mut meters = Vec::new();
        for mounted in self.rack.meters() {
            if turn.is_some() || !self.bench.waits_for(&mounted.key) {
                meters.push(self.meter(mounted)?);
            }
        }
        Ok(meters)
    }

    /// The meter on the stage, or fixed over the centre.
    pub fn main_meter(&self, turn: &Turn) -> Result<Meter<'_>, Stop> {
        self.meters(Some(turn))?
            .into_iter()
            .find(|meter| meter.mounted.key == "meter")
            .ok_or_else(|| missing("meter"))
    }

    pub fn meter_for(&self, _: &Turn, place: Place) -> Result<Meter<'_>, Stop> {
        let profile = &self.sheet.profile;
        match self.rack.meter_for(profile, place) {
            Some(mounted) if profile.panel.contains(place) => self.meter(mounted),
            _ => Err(Stop::Error(format!(
                "no meter of this station reaches {}",
                profile.name_of(place)
            ))),
        }
    }

    /// An error where it is moved by hand.
    pub fn stage(&self, _: &Turn) -> Result<Stage<'_>, Stop> {
        self.handle("stage").map(Stage)
    }

    pub fn scope(&self, _: &Turn) -> Result<Scope<'_>, Stop> {
        self.handle("scope").map(Scope)
    }

    pub fn camera(&self, _: &Turn) -> Result<Camera<'_>, Stop> {
        self.handle("camera").map(Camera)
    }
}
