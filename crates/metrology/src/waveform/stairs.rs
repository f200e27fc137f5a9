//! Times an edge that comes in steps, as where an OLED's first frame falls short. No smooth shape fits that.

use super::edge::Gated;
use crate::Estimate;

/// A stair rises by less than the first share of the step, over the second share of the edge's time. The slowest part
/// of an exponential rises twice as much.
const FLAT: (f64, f64) = (0.035, 0.25);
/// A sample with less of the backlight than this tells too little.
const LEAST_GAIN: f64 = 0.25;
/// A time that is known to this share is a value.
const PRECISE: f64 = 0.04;

/// Neighbouring samples, and their mean.
struct Pool {
    first: usize,
    last: usize,
    level: f64,
    weight: f64,
}

/// The closest curve that never goes back. It is flat where the light is, and keeps each step sharp.
fn pools(gated: &Gated) -> Vec<Pool> {
    let mut pools: Vec<Pool> = Vec::new();
    for (at, (&lit, &gain)) in gated.lit.iter().zip(&gated.backlight).enumerate() {
        if gated.weights[at] == 0.0 || gain < LEAST_GAIN {
            continue;
        }
        let mut pool = Pool {
            first: at,
            last: at,
            level: lit / gain,
            weight: gain * gain,
        };
        while let Some(earlier) = pools.pop_if(|earlier| earlier.level >= pool.level) {
            let weight = earlier.weight + pool.weight;
            pool.level = (earlier.level * earlier.weight + pool.level * pool.weight) / weight;
            (pool.first, pool.weight) = (earlier.first, weight);
        }
        pools.push(pool);
    }
    pools
}

/// The samples between which the curve passes a level.
fn passage(pools: &[Pool], level: f64) -> Option<[usize; 2]> {
    let above = pools.iter().position(|pool| pool.level >= level)?;
    Some([pools[above.checked_sub(1)?].last, pools[above].first])
}

/// In samples, from the last that is seen well under 10 % to the first well over 90 %.
pub(super) fn longest(gated: &Gated) -> Option<f64> {
    let pools = pools(gated);
    Some((passage(&pools, 0.91)?[1] - passage(&pools, 0.09)?[0]) as f64)
}

/// When the edge passes 10 %, and its duration, both in samples. `None` for an edge with no stair in it.
pub(super) fn time(gated: &Gated) -> Option<(f64, Estimate)> {
    let pools = pools(gated);
    let (start, end) = (passage(&pools, 0.1)?, passage(&pools, 0.9)?);
    let (least, most) = (
        end[0].checked_sub(start[1])? as f64,
        (end[1] - start[0]) as f64,
    );
    let inside = Vec::from_iter(pools.iter().filter(|pool| (0.1..0.9).contains(&pool.level)));
    let mut lowest = 0;
    let mut has_stair = false;
    for pool in &inside {
        while pool.level - inside[lowest].level >= FLAT.0 {
            lowest += 1;
        }
        has_stair |= (pool.last - inside[lowest].first) as f64 > (FLAT.1 * most).max(4.0);
    }
    let duration = match most - least < 2.0 * PRECISE * least {
        true => Estimate::exact(least.midpoint(most)),
        false => Estimate::at_most(most),
    };
    has_stair.then(|| ((start[0] as f64).midpoint(start[1] as f64), duration))
}
