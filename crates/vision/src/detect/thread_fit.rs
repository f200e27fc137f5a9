//! Measures a fibre's width on the sensor's own pixels, by its outline. A fibre that lets light through is wider
//! than the light that it stops would say.

use super::ellipse_fit::{Sample, samples};
use super::particles::Spot;
use crate::Frame;
use crate::image::blob::Moments;
use crate::register::grid::{Grid, below};

/// A fibre is taken as straight for this many display pixels to each side of a place.
const REACH: f64 = 4.0;
const MOST_PIECES: usize = 5;
/// The widths that are tried: from the least that its shade allows, each this much wider.
const WIDER: f64 = 1.08;
const WIDTHS: usize = 36;
/// How far a piece may lie from where the map put it, in display pixels.
const OFFSETS: [f64; 5] = [-0.2, -0.1, 0.0, 0.1, 0.2];
/// An outline shows a width only from this many times the blur. Under that, a slight error in the blur would pass
/// for one.
const RESOLVED: f64 = 2.7;

/// A sensor pixel beside a piece: its distance from the middle line in mm, its count, and its count without the fibre.
struct Beside {
    offset_mm: f64,
    count: f64,
    clean: f64,
}

/// `guess` and its `points`, in mm and with their depth, come from the display-pixel map. `None` where it is too
/// thin for its outline to say more than its shade.
pub(crate) fn measure(
    grid: &Grid,
    white: &Frame,
    black_level: f64,
    guess: &Spot,
    points: &[([f64; 2], f64)],
) -> Option<Spot> {
    let pitch = grid.panel.pitch_mm()[0];
    let blur_mm = grid.blur * pitch;
    let pieces = pieces(grid, white, black_level, guess, points);
    let mut best: Option<(f64, f64, f64)> = None;
    let mut width_mm = 0.9 * guess.width_mm;
    for _ in 0..WIDTHS {
        let (mut explained, mut contrast) = (0.0, 0.0);
        for piece in &pieces {
            let fits = OFFSETS.map(|offset| fit(piece, offset * pitch, width_mm, blur_mm));
            let (energy, depth) = fits.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
            explained += energy;
            contrast += depth / pieces.len() as f64;
        }
        if best.is_some_and(|(most, ..)| explained < most) {
            break;
        }
        best = Some((explained, width_mm, contrast));
        width_mm *= WIDER;
    }
    let (_, width_mm, contrast) = best?;
    let is_shown = width_mm > RESOLVED * blur_mm && contrast * guess.contrast > 0.0;
    is_shown.then_some(Spot {
        width_mm,
        contrast: contrast.max(-1.0),
        ..*guess
    })
}

fn pieces(
    grid: &Grid,
    white: &Frame,
    black_level: f64,
    guess: &Spot,
    points: &[([f64; 2], f64)],
) -> Vec<Vec<Beside>> {
    let pitch = grid.panel.pitch_mm()[0];
    let reach_mm = (REACH * pitch)
        .max(2.0 * guess.width_mm)
        .min(0.4 * guess.length_mm);
    let whole = Moments::of(points);
    let along = |at: [f64; 2]| {
        (at[0] - whole.centre[0]) * whole.axis[0] + (at[1] - whole.centre[1]) * whole.axis[1]
    };
    let count = ((0.4 * guess.length_mm / reach_mm) as usize).clamp(1, MOST_PIECES);
    let mut pieces = Vec::new();
    for index in 0..count {
        let middle = 0.8 * guess.length_mm * ((index as f64 + 0.5) / count as f64 - 0.5);
        let near: Vec<_> = points
            .iter()
            .copied()
            .filter(|&(at, _)| (along(at) - middle).abs() < 1.5 * reach_mm)
            .collect();
        let Moments {
            centre,
            axis,
            weight,
            ..
        } = Moments::of(&near);
        if weight <= 0.0 {
            continue;
        }
        let beside = |Sample(at, count, clean): Sample| Beside {
            offset_mm: (at[1] - centre[1]) * axis[0] - (at[0] - centre[0]) * axis[1],
            count,
            clean,
        };
        pieces.push(
            samples(grid, white, black_level, centre, reach_mm)
                .into_iter()
                .map(beside)
                .collect(),
        );
    }
    pieces
}

/// How much of a piece's misfit a blurred bar explains, and the bar's contrast.
fn fit(piece: &[Beside], offset_mm: f64, width_mm: f64, blur_mm: f64) -> (f64, f64) {
    let (mut matched, mut energy) = (0.0, 1e-9);
    for pixel in piece {
        let inside = width_mm / 2.0 - (pixel.offset_mm - offset_mm).abs();
        if inside > -4.0 * blur_mm {
            let bar =
                pixel.clean * (below(inside / blur_mm) - below((inside - width_mm) / blur_mm));
            // Shot noise grows with the root of the light.
            let weight = 1.0 / (pixel.clean + 20.0);
            matched += weight * bar * (pixel.count - pixel.clean);
            energy += weight * bar * bar;
        }
    }
    (matched * matched / energy, matched / energy)
}
