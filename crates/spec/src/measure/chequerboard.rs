//! Contrast within one picture.

use nitpick_metrology::Estimate;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Missing, Seen, Value, all};
use crate::document::{Mistake, require};
use crate::picture::MOST_SQUARES;
use crate::{Datasheet, Pattern, Picture, Place};

/// The measurement, and its check.
pub const CHEQUERBOARD: &str = "chequerboard-contrast";

/// How chequerboard contrast is measured.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// Across and down. The top left one is white.
    squares: [u8; 2],
}

impl Default for Keys {
    fn default() -> Self {
        Self { squares: [4, 4] }
    }
}

impl Datasheet {
    /// The picture that chequerboard contrast is read on.
    pub fn chequerboard(&self) -> Picture {
        let keys: Keys = self.method(CHEQUERBOARD).unwrap_or_default();
        Picture::Squares {
            count: keys.squares,
            colours: [[255; 3], [0; 3]],
        }
    }
}

pub(super) struct Chequerboard;

impl Chequerboard {
    fn contrast(&self, seen: &Seen) -> Found<Estimate> {
        let squares = self.pictures(seen.sheet);
        let read = all(
            squares
                .iter()
                .map(|&(picture, place)| seen.luminance_of(picture, place)),
            "squares",
        )?;
        let (mut white, mut black) = (Vec::new(), Vec::new());
        for (&(picture, place), luminance) in squares.iter().zip(read) {
            if picture.stand_in(place) == Pattern::WHITE {
                white.push(luminance);
            } else {
                black.push(luminance);
            }
        }
        let means = Estimate::mean(&white).zip(Estimate::mean(&black));
        means
            .and_then(|(white, black)| white.over(black))
            .ok_or(Missing::out_of_range())
    }
}

impl Measure for Chequerboard {
    fn name(&self) -> &'static str {
        CHEQUERBOARD
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<(Picture, Place)> {
        let board = sheet.chequerboard();
        let lit = board
            .squares()
            .into_iter()
            .filter(|&place| sheet.panel_keys().contains(&sheet.profile.panel, place));
        lit.map(|place| (board, place)).collect()
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        vec![Value::new(CHEQUERBOARD, "", self.contrast(seen))]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let keys: Keys = sheet.method(CHEQUERBOARD)?;
        require(
            keys.squares
                .iter()
                .all(|count| (2..=MOST_SQUARES).contains(count)),
            "method.chequerboard-contrast.squares",
            "no chequerboard",
            format!("give from 2 to {MOST_SQUARES} squares each way"),
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
