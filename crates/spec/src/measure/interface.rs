//! What a measurement must say of itself.

use schemars::{Schema, SchemaGenerator};

use super::{Seen, Value};
use crate::document::Mistake;
use crate::{Datasheet, Pattern, Picture, Place};

pub(crate) trait Measure {
    /// What a plan lists. Unless it is a `Measurement`, one of its checks has this id and any other begins with it.
    fn name(&self) -> &'static str;

    /// The plain meter readings that it needs. Readings that two measurements share are taken once.
    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        Vec::new()
    }

    /// The readings that it needs of boxes and chequerboards.
    fn pictures(&self, _: &Datasheet) -> Vec<(Picture, Place)> {
        Vec::new()
    }

    /// What the check of this id is taken on, and where, for a person to hold against the datasheet.
    fn basis(&self, sheet: &Datasheet, _id: &str) -> Vec<(Picture, Place)> {
        let plain = self
            .readings(sheet)
            .into_iter()
            .map(|(pattern, place)| (pattern.into(), place));
        plain.chain(self.pictures(sheet)).collect()
    }

    /// Every value that it can give, found or not.
    fn values(&self, seen: &Seen) -> Vec<Value>;

    /// Checks its keys, which stand under `[method.NAME]`.
    fn validate(&self, _: &Datasheet) -> Result<(), Mistake> {
        Ok(())
    }

    /// Describes those keys to an editor.
    fn schema(&self, _: &mut SchemaGenerator) -> Option<Schema> {
        None
    }

    /// Whether it has such keys.
    fn has_keys(&self) -> bool {
        self.schema(&mut SchemaGenerator::default()).is_some()
    }
}

/// Each pattern at each place.
pub(super) fn each_at(patterns: &[Pattern], places: &[Place]) -> Vec<(Pattern, Place)> {
    let mut readings = Vec::new();
    for &place in places {
        for &pattern in patterns {
            readings.push((pattern, place));
        }
    }
    readings
}
