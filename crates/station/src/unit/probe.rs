//! Where the probe is, and the angle that it sees the module from.

use futures_util::future::try_join;
use nitpick_instruments::Task;
use nitpick_spec::Place;

use super::Unit;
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

    /// Brings the probe to the centre, where that takes no person.
    pub async fn lead(&self) -> Done {
        let has_motor = self.roles.stage().is_ok() || self.roles.turntable().is_ok();
        if has_motor && self.has_meter_at(Place::CENTRE) {
            self.aim(Place::CENTRE).await?;
        }
        Ok(())
    }

    pub async fn aim(&self, place: Place) -> Done {
        self.take_turn().await?;
        let from = self.place.take();
        try_join(self.shift(from, place), self.turn(from, place)).await?;
        self.place.set(Some(place));
        Ok(())
    }

    /// Takes the probe out of the camera's view.
    pub async fn park(&self) -> Done {
        self.take_turn().await?;
        if self.rack().camera_keys().beside_meter {
            return self.aim(Place::CENTRE).await;
        }
        let from = self.place.take();
        let Some(stage) = &self.rack().whole().stage else {
            return Ok(());
        };
        match (stage.driver, stage.park_mm) {
            (Mover::Grbl, Some(park)) => self.roles.stage()?.move_to(park).await,
            (Mover::Operator, _) if from.is_some() => {
                self.instruct(
                    "Take the probe out of the camera's view.".to_owned(),
                    Task::Aim(AWAY),
                )
                .await
            }
            _ => Ok(()),
        }
    }

    async fn turn(&self, from: Option<Place>, place: Place) -> Done {
        let Some(table) = &self.rack().whole().turntable else {
            return Ok(());
        };
        if from.is_some_and(|from| from.tilt == place.tilt) {
            return Ok(());
        }
        if table.driver == Mover::Grbl {
            self.roles
                .turntable()?
                .move_to(table.coordinates(place))
                .await?;
        } else if place.is_tilted() || from.is_some() {
            let text = format!(
                "Turn the module so that the probe sees {}.",
                self.profile().name_of(place)
            );
            self.instruct(text, Task::Aim(place)).await?;
        }
        Ok(())
    }

    async fn shift(&self, from: Option<Place>, place: Place) -> Done {
        let is_read_by_hand = self.rack().hand().meter
            && self.rack().sees(self.profile(), place)
            && !self.has_meter_at(place);
        let is_fixed = !is_read_by_hand && self.roles.meter_for(place)?.mounted.key != "meter";
        let is_there = from.is_some_and(|from| {
            Place {
                tilt: place.tilt,
                ..from
            }
            .is(place)
        });
        let Some(stage) = self
            .rack()
            .whole()
            .stage
            .as_ref()
            .filter(|_| !is_fixed && !is_there)
        else {
            return Ok(());
        };
        match stage.driver {
            Mover::Grbl => {
                self.roles
                    .stage()?
                    .move_to(stage.coordinates(self.profile(), place))
                    .await
            }
            Mover::Operator => {
                self.instruct(
                    format!("Put the probe on {}.", self.profile().name_of(place)),
                    Task::Aim(place),
                )
                .await
            }
        }
    }
}
