//! Bands that repeat down the sensor's rows. A rolling shutter makes them of a pulsed light, and then they move from
//! frame to frame. A module's own lie still.

use rayon::prelude::*;

use crate::image::map::median;

/// Fewer bands than this cannot be told from the module's own shading.
const FEWEST_BANDS: f32 = 4.0;
/// Bands of less than this amplitude do no harm.
const FAINT: f32 = 0.001;
/// The cosine of the least change of phase that shake cannot explain.
const MOVED: f32 = 0.94;

/// Those of one frame.
#[derive(Clone)]
pub(crate) struct Bands {
    /// Each sensor row that sees the module, with its mean contrast.
    profile: Vec<(f32, f32)>,
    /// In rows.
    period: Option<f32>,
    /// By sensor row, the gain that undoes them. It has at least one.
    gains: Vec<f32>,
}

impl Bands {
    pub fn none() -> Self {
        Self {
            profile: Vec::new(),
            period: None,
            gains: vec![1.0],
        }
    }

    /// `by_row` has the sum of the contrasts in each sensor row, and their number.
    pub fn of(by_row: &[(f32, f32)]) -> Self {
        let seen = by_row.iter().enumerate().filter(|(_, mean)| mean.1 >= 8.0);
        let profile = Vec::from_iter(seen.map(|(row, (sum, count))| (row as f32, sum / count)));
        let period = period(&profile);
        Self {
            gains: period.map_or(vec![1.0], |period| gains(&profile, period, by_row.len())),
            profile,
            period,
        }
    }

    pub fn gain(&self, row: usize) -> f32 {
        self.gains[row.min(self.gains.len() - 1)]
    }

    /// From the least to the most, as a share of the light.
    pub fn depth(&self) -> f32 {
        swing(&self.gains)
    }

    /// Whether another frame has them too, and somewhere else.
    pub fn have_moved_in(&self, other: &Self) -> bool {
        let Some(period) = self.period else {
            return false;
        };
        let [own, its] = [self, other].map(|bands| phasor(&bands.profile, period));
        let [own_size, its_size] = [own, its].map(|[cosine, sine]| libm::hypotf(cosine, sine));
        let is_clear = its_size > (FAINT / 2.0).max(0.03 * own_size);
        is_clear && own[0] * its[0] + own[1] * its[1] < MOVED * own_size * its_size
    }
}

/// From the least gain to the most.
pub(super) fn swing(gains: &[f32]) -> f32 {
    gains.iter().copied().fold(0.0, f32::max) - gains.iter().copied().fold(f32::MAX, f32::min)
}

/// By sensor row. A faulty row does not repeat, and stays.
fn gains(profile: &[(f32, f32)], period: f32, rows: usize) -> Vec<f32> {
    const BINS: usize = 40;
    let bins = BINS.min(period as usize);
    let position = |row: f32| (row / period).fract() * bins as f32;
    let mut folded = vec![Vec::new(); bins];
    for &(row, contrast) in profile {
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
    (0..rows).map(gain).collect()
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
        let [cosine, sine] = phasor(&joined, length / cycles);
        libm::hypotf(cosine, sine)
    };
    let most = MOST_BANDS.min(length / 10.0);
    let tried: Vec<(f32, f32)> = (0..((most - FEWEST_BANDS) / STEP) as usize)
        .into_par_iter()
        .with_min_len(64)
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

/// The amplitudes of the cosine and the sine of this period in a profile.
fn phasor(profile: &[(f32, f32)], period: f32) -> [f32; 2] {
    /// So many sums are kept apart, which lets the compiler use vector instructions without changing their order.
    const LANES: usize = 8;
    let (mut sums, frequency) = ([[0.0; LANES]; 2], period.recip());
    for rows in profile.chunks(LANES) {
        for (lane, &(row, contrast)) in rows.iter().enumerate() {
            sums[0][lane] += contrast * wave(row * frequency + 0.25);
            sums[1][lane] += contrast * wave(row * frequency);
        }
    }
    sums.map(|lanes| 2.0 * lanes.iter().sum::<f32>() / profile.len() as f32)
}

/// The sine of so many turns from 0 on, to a thousandth.
pub(super) fn wave(turns: f32) -> f32 {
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
