//! Takes out of a map what the sensor's sampling and its rolling shutter have put in.
//!
//! Every display pixel is alike, so what sampling adds can depend only on where the pixel falls between sensor
//! pixels, or in a colour camera's tile of four. That dependence is measured over the whole map and divided out, even
//! where its fringes are as broad as mura. Pulsed light adds [bands](super::bands) that repeat down the sensor's rows.

use rayon::prelude::*;

use crate::image::CELL;
use crate::image::map::Map;
use crate::register::bands::{Bands, swing};
use crate::register::course::{Course, Knot, SPAN};
use crate::register::rim::OUTERMOST;

const PHASE_BITS: u32 = 5;
const PHASES: usize = 1 << PHASE_BITS;

/// What the camera has put into one frame.
#[derive(Clone)]
pub(crate) struct Fringes {
    /// By phase across and down, the gain that undoes the moiré.
    gains: [[f32; PHASES]; 2],
    pub bands: Bands,
}

/// Where the centre of each pixel of a span falls within two sensor pixels, across and down.
fn phases([from, to]: [Knot; 2]) -> impl Iterator<Item = [usize; 2]> {
    // As a 32-bit fraction, from which the whole tiles drop out.
    let fraction = |pixels: f32| (f64::from(pixels) * 2_f64.powi(31)) as i64 as u32;
    let axes = [(from.x, to.x), (from.y, to.y)].map(|(from, to)| {
        let step = (to - from) / SPAN as f32;
        (fraction(from + step / 2.0), fraction(step))
    });
    (0..SPAN as u32).map(move |pixel| {
        axes.map(|(first, step)| {
            (first.wrapping_add(step.wrapping_mul(pixel)) >> (32 - PHASE_BITS)) as usize
        })
    })
}

/// The sensor row of each pixel of a span.
fn rows([from, to]: [Knot; 2]) -> impl Iterator<Item = usize> {
    let step = (to.y - from.y) / SPAN as f32;
    (0..SPAN).map(move |pixel| (from.y + step * (pixel as f32 + 0.5)) as usize)
}

/// A sum and a count, of values that are kept from straying far.
type Mean = (f32, f32);

fn add(mean: &mut Mean, value: f32, most: f32) {
    *mean = (mean.0 + value.clamp(-most, most), mean.1 + 1.0);
}

/// A sample of the pixels, each with its phases, its sensor row and its contrast. The outermost are dimmed by the dark
/// around the module, whatever their phase.
fn sample(map: &Map, smooth: &Map, course: &Course) -> Vec<Vec<([u8; 2], u32, f32)>> {
    const SPANS_PER_ROW: usize = 4;
    let every = (map.width.div_ceil(SPAN) / SPANS_PER_ROW).max(1);
    let inside = OUTERMOST..map.width.saturating_sub(OUTERMOST);
    let of_row = |y: usize| {
        let mut pixels = Vec::with_capacity((SPANS_PER_ROW + 2) * SPAN);
        let spans = course
            .spans(y as f32)
            .zip(map.row(y).chunks(SPAN))
            .enumerate();
        let levels = smooth.row(y / CELL);
        for (index, (span, values)) in spans.skip(y % every).step_by(every) {
            for (x, ((phase, row), value)) in
                (index * SPAN..).zip(phases(span).zip(rows(span)).zip(values))
            {
                let contrast = value / levels[x / CELL] - 1.0;
                if contrast.is_finite() && inside.contains(&x) {
                    pixels.push((phase.map(|phase| phase as u8), row as u32, contrast));
                }
            }
        }
        pixels
    };
    let rows = (OUTERMOST..map.height.saturating_sub(OUTERMOST)).into_par_iter();
    rows.with_min_len(32).map(of_row).collect()
}

/// At a simple ratio of pitches most phases are never sampled, and a row or two may yet slip into one. The fewer pixels
/// a phase has, the more it leans on its neighbours.
fn gains(table: [Mean; PHASES]) -> [f32; PHASES] {
    let all = table.iter().map(|mean| mean.0).sum::<f32>()
        / table.iter().map(|mean| mean.1).sum::<f32>().max(1.0);
    std::array::from_fn(|phase| {
        let (mut sum, mut count) = table[phase];
        for neighbour in [PHASES - 1, 1].map(|step| table[(phase + step) % PHASES]) {
            let weight = (1.0 - 2.0 * table[phase].1 / neighbour.1.max(1.0)).max(0.0);
            (sum, count) = (sum + weight * neighbour.0, count + weight * neighbour.1);
        }
        1.0 - (sum - all * count) / (count + 2.0)
    })
}

impl Fringes {
    pub fn none() -> Self {
        Self {
            gains: [[1.0; PHASES]; 2],
            bands: Bands::none(),
        }
    }

    /// `sensor_rows` is `None` where the map's bands are the module's own, and are to stay.
    pub fn measure(map: &Map, course: &Course, sensor_rows: Option<usize>) -> Self {
        let Some(smooth) = map.shrunk(CELL).surface(4, |_| true) else {
            return Self::none();
        };
        let pixels = sample(map, &smooth, course);
        let mut bands = Bands::none();
        if let Some(last) = sensor_rows {
            let mut by_row = vec![Mean::default(); last + 1];
            for &(_, row, contrast) in pixels.iter().flatten() {
                add(&mut by_row[(row as usize).min(last)], contrast, 0.25);
            }
            bands = Bands::of(&by_row);
        }
        let mut sums = [[Mean::default(); PHASES]; 2];
        for &(phases, row, contrast) in pixels.iter().flatten() {
            let contrast = (1.0 + contrast) * bands.gain(row as usize) - 1.0;
            for (table, phase) in sums.iter_mut().zip(phases) {
                add(&mut table[usize::from(phase) % PHASES], contrast, 0.12);
            }
        }
        Self {
            gains: sums.map(gains),
            bands,
        }
    }

    /// From the least to the most, as a share of the light.
    pub fn moire(&self) -> f32 {
        swing(&self.gains[0]).max(swing(&self.gains[1]))
    }

    pub fn remove(&self, map: &mut Map, course: &Course) {
        let has_bands = self.bands.depth() > 0.0;
        map.change_rows(|y, row| {
            for (span, values) in course.spans(y as f32).zip(row.chunks_mut(SPAN)) {
                for (value, [across, down]) in values.iter_mut().zip(phases(span)) {
                    *value *= self.gains[0][across] * self.gains[1][down];
                }
                if has_bands {
                    for (value, row) in values.iter_mut().zip(rows(span)) {
                        *value *= self.bands.gain(row);
                    }
                }
            }
        });
    }

    /// Undoes [`Self::remove`] for the bands.
    pub fn put_bands_back(&self, map: &mut Map, course: &Course) {
        map.change_rows(|y, row| {
            for (span, values) in course.spans(y as f32).zip(row.chunks_mut(SPAN)) {
                for (value, row) in values.iter_mut().zip(rows(span)) {
                    *value /= self.bands.gain(row);
                }
            }
        });
    }
}
