//! Takes the last of the moiré out of a map.
//!
//! Every display pixel is alike, so what the sensor's sampling adds can depend only on where the pixel falls
//! between sensor pixels. That dependence is measured over the whole map and divided out, even where its fringes
//! are as broad as mura.

use crate::register::course::{Course, Knot, SPAN};

use crate::image::map::Map;

const PHASE_BITS: u32 = 4;
const PHASES: usize = 1 << PHASE_BITS;

/// Where the centre of each pixel of a span falls within a sensor pixel, across and down.
fn phases([from, to]: [Knot; 2]) -> impl Iterator<Item = [usize; 2]> {
    // As a 32-bit fraction, from which the whole pixels drop out.
    let fraction = |pixels: f32| (f64::from(pixels) * 2_f64.powi(32)) as i64 as u32;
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

/// The map's values lie around 1.
pub(crate) fn remove(map: &mut Map, course: &Course) {
    let (mut sums, most) = ([[(0.0_f32, 0.0_f32); PHASES]; 2], 3.0 * map.noise());
    for y in (0..map.height).step_by(5) {
        for (span, values) in course.spans(y as f32).zip(map.row(y).chunks(SPAN)) {
            for (phase, &value) in phases(span)
                .zip(values)
                .filter(|(_, value)| !value.is_nan())
            {
                for (table, phase) in sums.iter_mut().zip(phase) {
                    table[phase] = (
                        table[phase].0 + (value - 1.0).clamp(-most, most),
                        table[phase].1 + 1.0,
                    );
                }
            }
        }
    }
    let gains = sums.map(|table| table.map(|(sum, count)| 1.0 - sum / (count + 20.0)));
    map.change_rows(|y, row| {
        for (span, values) in course.spans(y as f32).zip(row.chunks_mut(SPAN)) {
            for (value, [across, down]) in values.iter_mut().zip(phases(span)) {
                *value *= gains[0][across] * gains[1][down];
            }
        }
    });
}
