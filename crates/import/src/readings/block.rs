//! Numbers that are laid out as the points are, under a title that names their pattern.

use nitpick_metrology::Estimate;
use nitpick_spec::{Picture, Place};

use super::cell::is_side;
use super::context::{Context, Flaw, flaw};
use super::units::Entry;

pub(super) struct Block {
    /// The position of its title's row.
    pub at: usize,
    /// The columns from its title up to the next one.
    pub columns: std::ops::Range<usize>,
    pub picture: Picture,
    pub unit: Option<String>,
    pub rows: Vec<Vec<Estimate>>,
}

impl Block {
    /// Takes its part of a row. Words for the sides may stand around the numbers.
    pub fn add(&mut self, row: &[&str], context: Context) -> Result<(), Flaw> {
        let mut numbers = Vec::new();
        for (_, cell) in row
            .iter()
            .enumerate()
            .filter(|(at, cell)| self.columns.contains(at) && !is_side(cell))
        {
            numbers.extend(context.luminance(cell, self.unit.as_deref())?);
        }
        if !numbers.is_empty() {
            self.rows.push(numbers);
        }
        Ok(())
    }

    pub fn entries(&self, context: Context) -> Result<Vec<Entry>, Flaw> {
        let mut points = self.picture.squares();
        if points.is_empty() {
            points = context.sheet.profile.points();
        }
        points.sort_by(|a, b| a.y.total_cmp(&b.y));
        let mut laid: Vec<Vec<Place>> = points
            .chunk_by(|a, b| b.y - a.y < 0.01)
            .map(<[Place]>::to_vec)
            .collect();
        for row in &mut laid {
            row.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        let shape = Vec::from_iter(self.rows.iter().map(Vec::len));
        let wanted = Vec::from_iter(laid.iter().map(Vec::len));
        if shape == [1] {
            laid = vec![vec![Place::CENTRE]];
        } else if shape != wanted && !shape.is_empty() {
            return Err(flaw(
                format!(
                    "the rows under this title hold {shape:?} numbers, and the points lie in rows of {wanted:?}"
                ),
                "lay the numbers out as the points are, or start with a row such as: pattern,point,luminance",
            ));
        }
        let pairs = laid.concat().into_iter().zip(self.rows.concat());
        Ok(pairs
            .map(|(place, luminance)| Entry {
                luminance: Some(luminance),
                ..Entry::new(self.picture, place)
            })
            .collect())
    }
}
