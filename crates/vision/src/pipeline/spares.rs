//! Frames beyond those that the searches need. Each is still searched for what is gross.

use super::fields::Sorted;
use super::flat::Flat;
use super::search::Search;
use crate::Subject;
use crate::image::CELL;
use crate::register::registered::Field;
use crate::register::rim::{self, Rim};

/// Of white. Two frames of black that differ by more in some cell are not of one picture.
const SAME_BLACK: f32 = 0.03;

#[derive(Default)]
pub(super) struct Spares {
    lit: Vec<Flat>,
    pub notes: Vec<String>,
    pub doubt: Option<String>,
}

impl Spares {
    /// Takes them out of `fields`.
    pub fn of(fields: &mut Sorted, rim: &Rim) -> Self {
        let mut spares = Self::default();
        for field in std::mem::take(&mut fields.spares) {
            spares.notes.push(format!(
                "a frame of {} was searched only for gross defects",
                field.pattern()
            ));
            if field.subject != Subject::Black {
                spares.lit.push(Flat::new(field.map, rim));
            } else if differs(&field, fields) {
                spares.doubt = Some(
                    "the frames of black differ from each other; check the video signal".to_owned(),
                );
            }
        }
        spares
    }

    /// Call it last, so that what is known is not listed again.
    pub fn search(&mut self, found: &mut Search) {
        for flat in &mut self.lit {
            found.missing_parts(flat);
            found.paint_out(&mut flat.ratio);
            rim::even_out_edges(&mut flat.ratio);
        }
        found.net(&self.lit);
    }
}

fn differs(black: &Field, fields: &Sorted) -> bool {
    let (Some(short), Some(white)) = (&fields.short_black, fields.white_level()) else {
        return false;
    };
    let added = black.map.zip(&short.map, |own, short| own - short);
    let brighter = added.shrunk(CELL).find(|light| light > SAME_BLACK * white);
    !brighter.is_empty()
}
