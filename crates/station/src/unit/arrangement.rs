//! What commands can change about a powered module, and putting that back.

use indexmap::IndexMap;
use nitpick_spec::{Picture, Place, Stop};

use super::Unit;
use crate::language::Drawn;
use crate::task::Done;

/// How things stood at one moment. `None` is unknown.
pub(crate) struct Arrangement {
    pub picture: Option<Picture>,
    pub place: Option<Place>,
    /// By rail: its volts or, for an LED string, its milliamps.
    levels: IndexMap<String, f64>,
    /// In percent; `None` is the board's own level.
    backlight: Option<u8>,
}

impl Unit<'_> {
    pub fn arrangement(&self) -> Arrangement {
        let screen = self.roles.screen.borrow();
        Arrangement {
            picture: screen.drawing.or(screen.pattern.map(Picture::from)),
            place: self.place().or(self.left_at.get()),
            levels: self.power.setpoints(),
            backlight: self.roles.bench.backlight.get(),
        }
    }

    /// The rails, the backlight and the picture. The probe goes back when the optics are next used.
    pub async fn put_back(&self, before: &Arrangement) -> Done {
        let now = self.arrangement();
        for (name, &level) in &before.levels {
            if now.levels[name] == level {
                continue;
            } else if self.profile().rails[name].constant_ma.is_some() {
                self.set_current(name, level).await?;
            } else {
                self.set_rail(name, level).await?;
            }
        }
        if now.backlight != before.backlight {
            self.set_backlight(before.backlight).await?;
        }
        match before.picture.filter(|_| now.picture != before.picture) {
            Some(Picture::Plain(pattern)) => self.show(pattern).await?,
            Some(drawing) => self.draw(drawing).await?,
            None => {}
        }
        if now.place != before.place && self.turn.initialized() {
            self.left_at
                .set(before.place.or(now.place.map(|_| Place::CENTRE)));
        }
        Ok(())
    }

    /// The share of its usual light that the backlight is set to give, as far as that can be guessed.
    pub(super) fn brightness(&self) -> f64 {
        const DIMMEST: f64 = 0.01;
        let percent = self.roles.bench.backlight.get().unwrap_or(100);
        let mut share = f64::from(percent) / 100.0;
        for (name, level) in self.power.setpoints() {
            if let Some(rated) = self.profile().rails[&name].constant_ma {
                share *= level / rated;
            }
        }
        share.max(DIMMEST)
    }

    /// What was read before says nothing of what a pattern gives now.
    pub fn forget_light(&self) {
        self.last.take();
        self.roles.screen.borrow_mut().disturb();
    }

    /// Returns once the current is there. Anything over its rating is refused.
    pub async fn set_current(&self, name: &str, milliamps: f64) -> Done {
        self.forget_light();
        self.power.set_current(name, milliamps).await
    }

    /// `None` hands it back to the board.
    pub async fn set_backlight(&self, percent: Option<u8>) -> Done {
        let (board, level) = (self.board()?, &self.roles.bench.backlight);
        self.forget_light();
        match percent {
            Some(percent) => {
                // A program that fails may yet have done it.
                level.set(Some(percent));
                board.enter_mode(&format!("backlight-{percent}")).await
            }
            None => board.leave_mode().await.inspect(|()| level.set(None)),
        }
    }

    /// Each rail, once its supply's readings have followed the last change.
    pub async fn read_rails(&self) -> Result<IndexMap<String, Drawn>, Stop> {
        if !self.rack().has_supplies() {
            return Err(Stop::Error("the station would need [supplies]".to_owned()));
        }
        let outputs = self.power.read_settled().await?.into_iter();
        Ok(outputs
            .map(|(name, output)| (name, output.value.into()))
            .collect())
    }
}
