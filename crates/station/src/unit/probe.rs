//! Where the probe is, and the angle that it sees the module from.

use futures_util::future::try_join;
use nitpick_instruments::Task;
use nitpick_spec::Place;

use super::Unit;
use super::optics::Optics;
use crate::config::Mover;
use crate::task::Done;

/// Off the module, as an operator's prompt shows it.
const AWAY: Place = Place::new(-1.0, -1.0);

impl Unit<'_> {
    pub fn place(&self) -> Option<Place> {
        self.place.get()
    }

    pub fn has_meter_at(&self, place: Place) -> bool {
        self.rack().meter_for(self.profile(), place).is_some()
    }
}

impl Optics<'_> {
    /// Brings the probe to the centre, where that takes no person.
    pub async fn lead(&self) -> Done {
        let unit = self.unit;
        let has_motor = unit.roles.stage(self.turn).is_ok() || unit.roles.turntable().is_ok();
        if has_motor && unit.has_meter_at(Place::CENTRE) {
            self.aim(Place::CENTRE).await?;
        }
        Ok(())
    }

    pub async fn aim(&self, place: Place) -> Done {
        let from = self.unit.place.take();
        try_join(self.shift(from, place), self.tilt(from, place)).await?;
        self.unit.place.set(Some(place));
        Ok(())
    }

    /// Takes the probe out of the camera's view.
    pub async fn park(&self) -> Done {
        let unit = self.unit;
        if unit.camera().is_ok_and(|camera| camera.beside_meter) {
            return self.aim(Place::CENTRE).await;
        }
        let from = unit.place.take();
        let Some(stage) = &unit.rack().settings().stage else {
            return Ok(());
        };
        match (stage.driver, stage.park_mm) {
            (Mover::Grbl, Some(park)) => unit.roles.stage(self.turn)?.move_to(park).await,
            (Mover::Operator, _) if from.is_some() => {
                unit.instruct(
                    "Take the probe out of the camera's view.".to_owned(),
                    Task::Aim(AWAY),
                )
                .await
            }
            _ => Ok(()),
        }
    }

    async fn tilt(&self, from: Option<Place>, place: Place) -> Done {
        let unit = self.unit;
        let Some(table) = &unit.rack().settings().turntable else {
            return Ok(());
        };
        if from.is_some_and(|from| from.tilt == place.tilt) {
            return Ok(());
        }
        if table.driver == Mover::Grbl {
            unit.roles
                .turntable()?
                .move_to(table.coordinates(place))
                .await?;
        } else if place.is_tilted() || from.is_some() {
            let text = format!(
                "Turn the module so that the probe sees {}.",
                unit.profile().name_of(place)
            );
            unit.instruct(text, Task::Aim(place)).await?;
        }
        Ok(())
    }

    async fn shift(&self, from: Option<Place>, place: Place) -> Done {
        let unit = self.unit;
        let is_read_by_hand = unit.rack().is_read_by_hand()
            && unit.rack().sees(unit.profile(), place)
            && !unit.has_meter_at(place);
        let is_fixed =
            !is_read_by_hand && unit.roles.meter_for(self.turn, place)?.mounted.key != "meter";
        let is_there = from.is_some_and(|from| {
            Place {
                tilt: place.tilt,
                ..from
            }
            .is(place)
        });
        let Some(stage) = unit
            .rack()
            .settings()
            .stage
            .as_ref()
            .filter(|_| !is_fixed && !is_there)
        else {
            return Ok(());
        };
        match stage.driver {
            Mover::Grbl => {
                unit.roles
                    .stage(self.turn)?
                    .move_to(stage.coordinates(unit.profile(), place))
                    .await
            }
            Mover::Operator => {
                unit.instruct(
                    format!("Put the probe on {}.", unit.profile().name_of(place)),
                    Task::Aim(place),
                )
                .await
            }
        }
    }
}
