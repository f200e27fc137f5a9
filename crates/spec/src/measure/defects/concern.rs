//! Which defects a rule is about, and which of those it counts.

use super::Case;
use crate::limit::at_most;
use crate::profile::{Area, Outline};
use crate::{Defect, Kind, Pattern, Picture, Rgb};

/// In cd/m², for a profile that gives no luminance.
const USUAL_WHITE: f64 = 300.0;

/// Whatever might show does. Only a sub-pixel's own drive, or the want of any light, rules a defect out.
fn can_show(defect: &Defect, picture: Rgb) -> bool {
    let levels = match defect.colour {
        Some(colour) => &picture[colour as usize..][..1],
        None => &picture[..],
    };
    match defect.kind {
        Kind::BrightDot => levels.iter().any(|&level| level < 255),
        Kind::LightLeak => picture != [255; 3],
        Kind::DarkDot | Kind::DarkSpot => levels.iter().any(|&level| level > 0),
        _ => true,
    }
}

impl Case<'_> {
    /// By its kind and its shape.
    pub fn is_about(&self, index: usize) -> bool {
        let defect = &self.defects[index];
        let is_of_kind = match self.own_kinds.get(index) {
            Some(kind) => self.more.own_kinds.iter().any(|own| own == kind),
            None => self.rule.of.contains(&defect.kind),
        };
        // A sub-pixel is three times as long as it is wide, and still no line.
        let is_linear = defect
            .length_mm
            .zip(defect.width_mm)
            .is_some_and(|(length, width)| at_most(self.keys.linear_ratio * width, length));
        is_of_kind
            && self
                .rule
                .shape
                .is_none_or(|shape| (shape == Outline::Linear) == is_linear)
    }

    /// Also by where it is, and whether it can be seen.
    pub fn concerns(&self, index: usize) -> bool {
        let defect = &self.defects[index];
        let (profile, panel) = (self.seen.profile, &self.seen.profile.panel);
        let is_in = |[left, top, right, bottom]: [f64; 4]| {
            (left..=right).contains(&(defect.x_mm / panel.width_mm))
                && (top..=bottom).contains(&(defect.y_mm / panel.height_mm))
        };
        let is_within = |area: Area| area.distance_mm([defect.x_mm, defect.y_mm]) <= 0.0;
        let white = profile.nominal("luminance").unwrap_or(USUAL_WHITE);
        let is_visible = |filter| {
            profile
                .visibility
                .thresholds(defect, white, filter)
                .is_none_or(|thresholds| thresholds > profile.visibility.factor)
        };
        let shows_on = |name: &String| match self.seen.sheet.picture(name) {
            Ok(Picture::Plain(Pattern::Flat(colour))) => can_show(defect, colour),
            _ => true,
        };
        (self.is_about(index) || self.adopted.contains(&index))
            && self.rule.inside.is_none_or(is_in)
            && !self.rule.outside.is_some_and(is_in)
            && self.more.inside_mm.is_none_or(is_within)
            && !self.more.outside_mm.is_some_and(is_within)
            && (self.more.on.is_empty() || self.more.on.iter().any(shows_on))
            && self.rule.visible_through_percent.is_none_or(is_visible)
    }
}
