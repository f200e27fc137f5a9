//! What a bad lens does to a picture. It moves light about, and loses none.

use crate::LensFault;

/// What a blurred lens gives each neighbouring pixel of the display.
const SPILL: f32 = 0.2;
/// The share of the light that a smear scatters, and over how many pixels of the display to each side.
const SCATTERED: f32 = 0.65;
const HAZE: usize = 12;

/// `rows` has a row of light for each row of the display, with `scale` values to a pixel.
pub(crate) fn spoil(fault: LensFault, rows: &mut Vec<Vec<f32>>, scale: f32) {
    match fault {
        LensFault::Blurred => blur(rows, scale),
        LensFault::DirtyCorner => smear(rows, scale),
    }
}

fn blur(rows: &mut Vec<Vec<f32>>, scale: f32) {
    let step = scale.round() as usize;
    let at = |x: usize, y: usize| {
        rows.get(y)
            .and_then(|row| row.get(x))
            .copied()
            .unwrap_or(0.0)
    };
    let mix = |[before, own, after]: [f32; 3]| own + SPILL * (before + after - 2.0 * own);
    let blurred = |x: usize, y: usize| {
        let along = |y: usize| mix([x.wrapping_sub(step), x, x + step].map(|x| at(x, y)));
        mix([y.wrapping_sub(1), y, y + 1].map(along))
    };
    let row = |y: usize| Vec::from_iter((0..rows[y].len()).map(|x| blurred(x, y)));
    *rows = (0..rows.len()).map(row).collect();
}

fn smear(rows: &mut [Vec<f32>], scale: f32) {
    let (reach, count) = ((HAZE as f32 * scale) as usize, rows.len());
    for row in &mut rows[..count / 3] {
        let clean = row.clone();
        for (x, light) in row[..clean.len() / 3].iter_mut().enumerate() {
            let near = &clean[x.saturating_sub(reach)..x + reach];
            *light += SCATTERED * (near.iter().sum::<f32>() / near.len() as f32 - *light);
        }
    }
}
