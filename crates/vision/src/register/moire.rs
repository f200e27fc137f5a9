//! Takes out of a map what the sensor's sampling and its rolling shutter have put in.
//!
//! Every display pixel is alike, so what sampling adds can depend only on where the pixel falls between sensor
//! pixels, or in a colour camera's tile of four. That dependence is measured over the whole map and divided out, even
//! where its fringes are as broad as mura. Pulsed light adds bands that repeat down the sensor's rows. A faulty row
//! does not repeat, and stays.

use crate::image::CELL;
use crate::image::map::{Map, median};
use crate::register::course::{Course, Knot, SPAN};

const PHASE_BITS: u32 = 5;
const PHASES: usize = 1 << PHASE_BITS;
/// The outermost pixels are dimmed by the dark around the module, whatever their phase.
const RIM: usize = 2;
/// Fewer bands than this cannot be told from the module's own shading.
const FEWEST_BANDS: f32 = 4.0;
/// Bands of less than this amplitude do no harm.
const FAINT: f32 = 0.001;

/// What was taken out of a frame, each from its least to its most as a share of the light.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Fringes {
    pub moire: f32,
    pub bands: f32,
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

/// Calls `visit` for a sample of the pixels, with each one's phases, its sensor row and its contrast.
fn sample(map: &Map, smooth: &Map, course: &Course, mut visit: impl FnMut([usize; 2], usize, f32)) {
    const SPANS_PER_ROW: usize = 4;
    let every = (map.width.div_ceil(SPAN) / SPANS_PER_ROW).max(1);
    for y in RIM..map.height.saturating_sub(RIM) {
        let spans = course
            .spans(y as f32)
            .zip(map.row(y).chunks(SPAN))
            .enumerate();
        for (index, (span, values)) in spans.skip(y % every).step_by(every) {
            for (x, ((phase, row), value)) in
                (index * SPAN..).zip(phases(span).zip(rows(span)).zip(values))
            {
                let contrast = value / smooth.at(x / CELL, y / CELL) - 1.0;
                if contrast.is_finite() && (RIM..map.width.saturating_sub(RIM)).contains(&x) {
                    visit(phase, row, contrast);
                }
            }
        }
    }
}

pub(crate) fn remove(map: &mut Map, course: &Course, sensor_rows: usize) -> Fringes {
    let Some(smooth) = map.shrunk(CELL).surface(4, |_| true) else {
        return Fringes::default();
    };
    let mut by_row = vec![Mean::default(); sensor_rows + 1];
    sample(map, &smooth, course, |_, row, contrast| {
        add(&mut by_row[row.min(sensor_rows)], contrast, 0.25)
    });
    let bands = bands(&by_row);
    let mut sums = [[Mean::default(); PHASES]; 2];
    sample(map, &smooth, course, |phase, row, contrast| {
        for (table, phase) in sums.iter_mut().zip(phase) {
            add(
                &mut table[phase],
                (1.0 + contrast) * bands[row.min(sensor_rows)] - 1.0,
                0.12,
            );
        }
    });
    let gains = sums.map(|table| {
        let all = table.iter().map(|mean| mean.0).sum::<f32>()
            / table.iter().map(|mean| mean.1).sum::<f32>().max(1.0);
        // At a simple ratio of pitches most phases are never sampled, and a row or two may yet slip into one. The
        // fewer pixels a phase has, the more it leans on its neighbours.
        std::array::from_fn::<_, PHASES, _>(|phase| {
            let (mut sum, mut count) = table[phase];
            for neighbour in [PHASES - 1, 1].map(|step| table[(phase + step) % PHASES]) {
                let weight = (1.0 - 2.0 * table[phase].1 / neighbour.1.max(1.0)).max(0.0);
                (sum, count) = (sum + weight * neighbour.0, count + weight * neighbour.1);
            }
            1.0 - (sum - all * count) / (count + 2.0)
        })
    });
    map.change_rows(|y, row| {
        for (span, values) in course.spans(y as f32).zip(row.chunks_mut(SPAN)) {
            for (value, ([across, down], row)) in
                values.iter_mut().zip(phases(span).zip(rows(span)))
            {
                *value *= gains[0][across] * gains[1][down] * bands[row.min(sensor_rows)];
            }
        }
    });
    let swing = |gains: &[f32]| {
        gains.iter().copied().fold(0.0, f32::max) - gains.iter().copied().fold(f32::MAX, f32::min)
    };
    Fringes {
        moire: swing(&gains[0]).max(swing(&gains[1])),
        bands: swing(&bands),
    }
}

/// By sensor row, the gain that undoes the bands.
fn bands(by_row: &[Mean]) -> Vec<f32> {
    const BINS: usize = 40;
    let seen = by_row.iter().enumerate().filter(|(_, mean)| mean.1 >= 8.0);
    let profile: Vec<(f32, f32)> = seen
        .map(|(row, (sum, count))| (row as f32, sum / count))
        .collect();
    let Some(period) = period(&profile) else {
        return vec![1.0; by_row.len()];
    };
    let bins = BINS.min(period as usize);
    let position = |row: f32| (row / period).fract() * bins as f32;
    let mut folded = vec![Vec::new(); bins];
    for &(row, contrast) in &profile {
        folded[(position(row) as usize).min(bins - 1)].push(contrast);
    }
    let shape: Vec<f32> = folded
        .into_iter()
        .map(|bin| if bin.is_empty() { 0.0 } else { median(bin) })
        .collect();
    let level = 1.0 + shape.iter().sum::<f32>() / bins as f32;
    let gain = |row: usize| {
        let at = position(row as f32) + bins as f32 - 0.5;
        let (before, after) = (shape[at as usize % bins], shape[(at as usize + 1) % bins]);
        level / (1.0 + before + at.fract() * (after - before))
    };
    (0..by_row.len()).map(gain).collect()
}

/// In rows, of the strongest wave down a profile, if that stands clear of the others.
fn period(profile: &[(f32, f32)]) -> Option<f32> {
    const MOST_BANDS: f32 = 128.0;
    const STEP: f32 = 0.25;
    let length = profile.last()?.0 - profile.first()?.0;
    // Neighbouring rows are joined, as the search needs far fewer than there are.
    let join = profile.len().div_ceil(4 * MOST_BANDS as usize);
    let mean = |rows: &[(f32, f32)]| {
        rows.iter().fold((0.0, 0.0), |sum, row| {
            (
                sum.0 + row.0 / rows.len() as f32,
                sum.1 + row.1 / rows.len() as f32,
            )
        })
    };
    let joined: Vec<(f32, f32)> = profile.chunks(join).map(mean).collect();
    let amplitude = |cycles: f32| {
        let (mut a, mut b) = (0.0, 0.0);
        for &(row, contrast) in &joined {
            let turn = (row * cycles / length).fract();
            (a, b) = (a + contrast * wave(turn + 0.25), b + contrast * wave(turn));
        }
        2.0 * libm::hypotf(a, b) / joined.len() as f32
    };
    let most = MOST_BANDS.min(length / 10.0);
    let tried: Vec<(f32, f32)> = (0..((most - FEWEST_BANDS) / STEP) as usize)
        .map(|step| FEWEST_BANDS + STEP * step as f32)
        .map(|cycles| (cycles, amplitude(cycles)))
        .collect();
    let clearness = |&(cycles, own): &(f32, f32)| {
        let near = tried
            .iter()
            .filter(|other| (1.0..4.0).contains(&(other.0 - cycles).abs()));
        own / median(near.map(|other| other.1))
    };
    let strong = tried
        .iter()
        .filter(|tried| tried.1 > FAINT && clearness(tried) > 3.5);
    let (rough, _) = strong.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let fine = (-20..=20)
        .map(|step| rough + STEP * step as f32 / 20.0)
        .map(|cycles| (cycles, amplitude(cycles)));
    Some(length / fine.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
}

/// The sine of so many turns, to a thousandth.
fn wave(turns: f32) -> f32 {
    let half = turns - (turns + 0.5) as i32 as f32;
    let parabola = 8.0 * half * (1.0 - 2.0 * half.abs());
    parabola * (0.775 + 0.225 * parabola.abs())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_quick_sine_is_near_the_true_one() {
        for step in 0..125 {
            let turns = step as f32 / 100.0;
            assert!((super::wave(turns) - (std::f32::consts::TAU * turns).sin()).abs() < 0.0012);
        }
    }
}
