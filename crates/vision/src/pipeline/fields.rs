//! A unit's maps of light, as they come and then sorted by what they show.

use crate::register::registered::{Field, Registered};
use crate::{Frame, Subject, Unfit};

/// Deeper bands are no longer shown to repeat exactly.
const DEEPEST_BANDS: f32 = 0.4;
/// Bands that are this faint are taken out, whoever's they are.
const FAINT_BANDS: f32 = 0.005;

#[derive(Default)]
pub(crate) struct Fields {
    fields: Vec<Field>,
    /// White, and the shortest black with its exposure, are needed again at full resolution.
    pub white_frame: Option<Frame>,
    pub black_frame: Option<(f64, Frame)>,
}

/// Each pattern's longest exposure.
pub(super) struct Sorted {
    pub white: Option<Field>,
    /// The one nearest to mid grey first.
    pub greys: Vec<Field>,
    /// All three, or none.
    pub primaries: Vec<Field>,
    pub long_black: Option<Field>,
    /// The same, where there is only one.
    pub short_black: Option<Field>,
    /// Further frames of those patterns, and primaries that are not all three.
    pub spares: Vec<Field>,
}

impl Sorted {
    pub fn lit(&self) -> impl Iterator<Item = &Field> {
        self.primaries.iter().chain(&self.white).chain(&self.greys)
    }

    /// White's level, or that of the primaries together.
    pub fn white_level(&self) -> Option<f32> {
        let sum = self
            .primaries
            .iter()
            .map(|field| field.level)
            .reduce(|a, b| a + b);
        self.white.as_ref().map(|white| white.level).or(sum)
    }
}

impl Fields {
    /// Gives back a frame that is not needed again.
    pub fn add(&mut self, field: Field, frame: Frame) -> Option<Frame> {
        let others = || {
            self.fields
                .iter()
                .filter(|other| other.subject == field.subject)
                .map(|other| other.exposure_ms)
        };
        let spare = match field.subject {
            Subject::White if others().all(|other| other < field.exposure_ms) => {
                self.white_frame.replace(frame)
            }
            Subject::Black if others().all(|other| other > field.exposure_ms) => self
                .black_frame
                .replace((field.exposure_ms, frame))
                .map(|(_, frame)| frame),
            _ => Some(frame),
        };
        self.fields.push(field);
        spare
    }

    /// A monochrome module may have no grey, and has no colours. Gives a note on each frame that goes.
    pub fn keep_white_and_black(&mut self) -> Vec<String> {
        let is_other =
            |field: &mut Field| !matches!(field.subject, Subject::White | Subject::Black);
        let others = self.fields.extract_if(.., is_other);
        let note = |field: Field| {
            format!(
                "the frame of {} was not used, as the panel is monochrome",
                field.pattern()
            )
        };
        others.map(note).collect()
    }

    /// Leaves out of each map only the bands that another frame shows to be a pulsed light's. Gives the depth of those
    /// that are left out with no second frame to ask.
    pub fn settle_bands(&mut self, registered: &Registered) -> Result<f32, Unfit> {
        let is_lit = |field: &&Field| field.subject != Subject::Black;
        let is_alone = self.fields.iter().filter(is_lit).count() < 2;
        let (mut still, mut unproven) = (Vec::new(), 0.0);
        for (index, field) in self.fields.iter().enumerate() {
            let bands = &field.fringes.bands;
            let has_moved = |other: &Field| bands.have_moved_in(&other.fringes.bands);
            if bands.depth() < FAINT_BANDS {
                continue;
            } else if !is_alone && !self.fields.iter().filter(is_lit).any(has_moved) {
                still.push(index);
            } else if bands.depth() > DEEPEST_BANDS {
                return Err(Unfit::Unregistered(format!(
                    "the {} frame has bands of {:.0} %, so expose for more of the light's pulses",
                    field.subject,
                    100.0 * bands.depth()
                )));
            } else if is_alone {
                unproven = bands.depth();
            }
        }
        for index in still {
            registered.put_bands_back(&mut self.fields[index]);
        }
        Ok(unproven)
    }

    /// The exposure with the highest `merit`, of the fields that are `wanted`. The others of that pattern stay.
    fn take(&mut self, wanted: impl Fn(&Field) -> bool, merit: fn(f64) -> f64) -> Option<Field> {
        let of_it = self
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| wanted(field));
        let (best, _) =
            of_it.max_by(|a, b| merit(a.1.exposure_ms).total_cmp(&merit(b.1.exposure_ms)))?;
        Some(self.fields.remove(best))
    }

    fn longest(&mut self, subject: Subject) -> Option<Field> {
        self.take(|field| field.subject == subject, |exposure| exposure)
    }

    pub(super) fn sort(&mut self) -> Sorted {
        let (mut greys, mut spares): (Vec<Field>, _) = (Vec::new(), Vec::new());
        while let Some(grey) = self.longest(Subject::Gray) {
            if greys.iter().all(|known| known.drive != grey.drive) {
                greys.push(grey);
            } else {
                spares.push(grey);
            }
        }
        greys.sort_by_key(|grey| grey.drive.abs_diff(128));
        let mut primaries =
            Vec::from_iter((0..3).filter_map(|stripe| self.longest(Subject::Primary(stripe))));
        if primaries.len() < 3 {
            spares.append(&mut primaries);
        }
        let long_black = self.longest(Subject::Black);
        let short_black = self.take(
            |field| field.subject == Subject::Black,
            |exposure| -exposure,
        );
        let white = self.longest(Subject::White);
        spares.append(&mut self.fields);
        Sorted {
            white,
            spares,
            greys,
            primaries,
            short_black: short_black.or_else(|| long_black.clone()),
            long_black,
        }
    }
}
