//! The module as text, with the place that the probe should go to.

use nitpick_instruments::{Question, Topic};
use nitpick_spec::Place;

const ROWS: usize = 7;
/// A letter is about twice as tall as it is wide.
const LETTERS_PER_ROW: f64 = 2.2;

/// `None` for a question that moves no probe over the module.
pub fn drawing(question: &Question) -> Option<String> {
    let (panel, wanted) = (question.panel.as_ref()?, question.place?);
    if question.kind != Topic::Point || !panel.contains(wanted) {
        return None;
    }
    let columns =
        ((LETTERS_PER_ROW * ROWS as f64 * panel.width_mm / panel.height_mm) as usize).clamp(12, 60);
    let mut rows = Vec::new();
    for row in 0..ROWS {
        let is_on = |column: usize| {
            panel.contains(Place::new(
                (column as f64 + 0.5) / columns as f64,
                (row as f64 + 0.5) / ROWS as f64,
            ))
        };
        rows.push(Vec::from_iter(
            (0..columns).map(|column| if is_on(column) { ' ' } else { '.' }),
        ));
    }
    let mut mark = |place: Place, text: String| {
        let row = &mut rows[((place.y * ROWS as f64) as usize).min(ROWS - 1)];
        let first = ((place.x * columns as f64) as usize)
            .saturating_sub(text.len() / 2)
            .min(columns - text.len());
        row.splice(first..first + text.len(), text.chars());
    };
    for (number, &point) in (1..).zip(&question.points) {
        mark(point, format!("{number}"));
    }
    mark(
        wanted,
        format!(
            ">{}<",
            question
                .point
                .map_or("+".to_owned(), |number| number.to_string())
        ),
    );
    let rim = format!("+{}+", "-".repeat(columns));
    let inside: String = rows
        .iter()
        .map(|row| format!("|{}|\n", String::from_iter(row)))
        .collect();
    Some(format!("{rim}\n{inside}{rim}"))
}
