//! Boxes and chequerboards of a profile's own, and meter readings of them.

use nitpick_spec::internal::{Light, Source};
use nitpick_spec::{Pattern, Picture, Place, Purpose, Reading, Stop};

use super::Unit;
use super::light::{LEAST_WAIT_S, RETAKES, unchanged};
use super::optics::Optics;
use crate::stale_reading::Expectation;
use crate::task::{Done, sleep_s};

/// Two readings within this share of each other are of one picture.
const SAME: f64 = 0.05;

fn luminance(reading: &Reading) -> f64 {
    reading.luminance.map_or(0.0, |luminance| luminance.value)
}

fn are_alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME * a.max(b)
}

impl Unit<'_> {
    /// Puts a box or a chequerboard up.
    pub async fn draw(&self, picture: Picture) -> Done {
        if self.rack().is_shown_by_hand() {
            return self.show_by_hand(picture).await;
        }
        self.roles.generator()?.draw(picture).await
    }
}

impl Optics<'_> {
    /// Reads whatever is up, wherever the probe is.
    pub async fn measure(&self, purpose: Purpose) -> Result<(Picture, Place, Reading), Stop> {
        let unit = self.unit;
        let place = unit.place().unwrap_or(Place::CENTRE);
        let drawing = unit.roles.screen.borrow().drawing;
        let Some(picture) = drawing else {
            let pattern = unit.pattern().unwrap_or(Pattern::BLACK);
            return Ok((
                pattern.into(),
                place,
                self.read(pattern, place, purpose).await?,
            ));
        };
        if purpose == Purpose::Judged {
            self.confirm_picture(picture, place).await?;
        }
        Ok((
            picture,
            place,
            self.read_picture(picture, place, purpose).await?,
        ))
    }

    /// As [`Self::confirm_picture`], but a flat pattern that is up already and has been seen is left alone.
    pub async fn confirm_picture_at(&self, picture: Picture, place: Place) -> Done {
        let Picture::Plain(pattern) = picture else {
            return self.confirm_picture(picture, place).await;
        };
        self.unit.show(pattern).await?;
        let is_unseen = self.unit.roles.screen.borrow().before.is_some();
        if is_unseen && self.unit.has_meter_at(place) {
            self.read(pattern, place, Purpose::Watched).await?;
        }
        Ok(())
    }

    /// Puts a picture up, and sees at this place that it has come.
    pub async fn confirm_picture(&self, picture: Picture, place: Place) -> Done {
        let unit = self.unit;
        if let Picture::Plain(pattern) = picture {
            return self.confirm(pattern).await;
        } else if unit.rack().is_shown_by_hand() || !unit.has_meter_at(place) {
            return unit.draw(picture).await;
        }
        // The light can only be seen to change from something unlike it.
        let is_bright = matches!(picture.stand_in(place), Pattern::Flat([_, 128..=255, _]));
        let start = if is_bright {
            Pattern::BLACK
        } else {
            Pattern::WHITE
        };
        let before = luminance(&self.read(start, place, Purpose::Watched).await?);
        let mut last = before;
        for retake in 0..=RETAKES {
            unit.draw(picture).await?;
            sleep_s(unit.settle_s().max(LEAST_WAIT_S) * 2f64.powi(retake)).await;
            let now = luminance(&self.glance(picture, place, Purpose::Watched).await?);
            if !are_alike(now, before) && are_alike(now, last) {
                return Ok(());
            }
            last = now;
        }
        // A module that stays dark is the module's fault; a picture that stays lit may be the generator's.
        if start == Pattern::WHITE
            && before > super::light::DIMMEST_WHITE
            && are_alike(last, before)
        {
            return Err(unchanged(picture));
        }
        Ok(())
    }

    /// Observes one reading, and trusts that the picture is up.
    async fn glance(
        &self,
        picture: Picture,
        place: Place,
        purpose: Purpose,
    ) -> Result<Reading, Stop> {
        let unit = self.unit;
        let pattern = picture.stand_in(place);
        if !unit.has_meter_at(place) && unit.rack().is_read_by_hand() {
            let expected = Expectation::new(
                unit.profile(),
                unit.white.get(),
                (pattern, place),
                None,
                None,
            );
            return unit
                .read_by_hand((picture, place), purpose, &expected)
                .await;
        }
        let taken = unit.roles.meter_for(self.turn, place)?.measure().await?;
        let light = Light {
            picture,
            place,
            purpose,
            source: Source::Meter,
            reading: taken.value.clone(),
        };
        unit.roles.journal.observe_light(light, Some(taken.call));
        Ok(taken.value)
    }

    /// Reads the picture that [`Self::confirm_picture`] has put up.
    pub async fn read_picture(
        &self,
        picture: Picture,
        place: Place,
        purpose: Purpose,
    ) -> Result<Reading, Stop> {
        let unit = self.unit;
        self.aim(place).await?;
        unit.settle().await;
        self.glance(picture, place, purpose).await
    }
}
