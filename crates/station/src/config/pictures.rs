//! The pictures that a plan shows, and where a pattern box gets each from.

use nitpick_instruments::model::StoredAs;
use nitpick_instruments::pattern::BoxDriver;
use nitpick_spec::document::{Mistake, require};
use nitpick_spec::{Datasheet, Pattern, Picture};

use super::Rack;
use crate::procedure;

impl Rack {
    /// Every picture that a plan shows on this bench, each once.
    fn pictures(&self, sheet: &Datasheet, plan: &str) -> Vec<Picture> {
        let sheet = &*sheet.for_plan(plan);
        let mut all = vec![Pattern::WHITE.into(), Pattern::BLACK.into()];
        for name in self.due(sheet, plan) {
            all.extend(
                sheet
                    .readings(name)
                    .into_iter()
                    .map(|(pattern, _)| Picture::from(pattern)),
            );
            all.extend(
                procedure::of(name)
                    .into_iter()
                    .flat_map(|own| own.pictures(sheet)),
            );
        }
        let mut pictures = Vec::new();
        for picture in all {
            let is_for_no_camera = picture == Pattern::MARKS.into() && self.inspects_by_eye();
            if !pictures.contains(&picture) && !is_for_no_camera {
                pictures.push(picture);
            }
        }
        pictures
    }

    /// What its box stores. A name that means nothing to this profile may be for another.
    pub(crate) fn stored_pictures(&self, sheet: &Datasheet) -> Vec<(Picture, StoredAs)> {
        let patterns = &self.settings().patterns;
        let built_in = patterns.model.iter().flat_map(|model| &model.pictures);
        let mut stored = Vec::<(Picture, StoredAs)>::new();
        for (name, stored_as) in patterns.pictures.iter().chain(built_in) {
            // Levels are in 8 bits here, whatever the panel's depth, as `check` lists them.
            if let Ok(picture) = name.parse().or_else(|_| sheet.picture(name))
                && stored.iter().all(|(known, _)| *known != picture)
            {
                stored.push((picture, stored_as.clone()));
            }
        }
        stored
    }

    /// `None` where the generator is no box.
    pub(crate) fn box_driver(&self, sheet: &Datasheet) -> Option<BoxDriver> {
        let patterns = &self.settings().patterns;
        Some(BoxDriver::new(
            patterns.model.clone()?,
            patterns.channel.unwrap_or(1),
            sheet.profile.panel.clone(),
            self.stored_pictures(sheet),
            self.is_powered_by_box(),
        ))
    }

    /// Each picture of a plan, with how a box shows it.
    #[doc(hidden)]
    pub fn picture_list(&self, sheet: &Datasheet, plan: &str) -> Vec<(Picture, Option<String>)> {
        let driver = self.box_driver(sheet);
        let how = |picture| match driver.as_ref()?.stored_as(picture) {
            Some(stored) => Some(format!("stored as {stored}")),
            None => Some("drawn".to_owned()),
        };
        let pictures = self.pictures(sheet, plan).into_iter();
        pictures.map(|picture| (picture, how(picture))).collect()
    }

    pub(super) fn fits_pictures(&self, sheet: &Datasheet, plan: &str) -> Result<(), Mistake> {
        let Some(driver) = self.box_driver(sheet) else {
            return Ok(());
        };
        let mut lacking = self.pictures(sheet, plan);
        lacking.retain(|&picture| driver.stored_as(picture).is_none() && !driver.draws(picture));
        let names = Vec::from_iter(lacking.iter().map(Picture::to_string));
        require(
            names.is_empty(),
            "patterns",
            format!(
                "plan {plan} shows {}, which the box neither draws nor stores",
                names.join(", ")
            ),
            format!(
                "store each in the box (`nitpick patterns --all` writes the files), and list it under [patterns.pictures], as in \"{}\" = 1",
                names.first().map_or("", String::as_str)
            ),
        )
    }
}
