//! What is usual for a kind of module on one bench, by its profile and by a golden unit.

use nitpick_spec::Datasheet;
use nitpick_spec::internal::Shading;

use crate::detect::backdrop::{centred, quadratic, spread};
use crate::image::fit::{FREE, Samples, weighed};
use crate::image::map::Map;

/// Black may be so many times what the profile's least contrast allows, or its typical one. Past that, the camera has
/// not seen black.
const OVER_LIMIT: f64 = 2.5;
const OVER_TYPICAL: f64 = 4.0;
/// Of white. Stray light may give this much.
const STRAY: f64 = 0.0015;
/// Of white, where the profile gives no contrast.
const ANY_BLACK: f64 = 0.01;

const TERMS: usize = 7;

/// What the frames are held against.
#[derive(Debug, Clone, Default)]
pub struct Usual {
    /// As a share of white.
    pub(crate) brightest_black: Option<f32>,
    /// The levels that must have a frame, beside mid grey.
    pub(crate) greys: Vec<u8>,
    shading: Shading,
}

fn terms(map: &Map, at: usize) -> [f32; TERMS] {
    let [one, u, v, uu, uv, vv] = quadratic(centred(map, at));
    [one, u, v, uu, uv, vv, uu * vv]
}

impl Usual {
    /// `shading` is a golden unit's, on the same bench.
    pub fn new(sheet: &Datasheet, shading: Option<&Shading>) -> Self {
        let limit = sheet.profile.limits.get("contrast");
        let by_limit = limit.and_then(|limit| Some(OVER_LIMIT / limit.lower()?));
        let by_typical = limit.and_then(|limit| Some(OVER_TYPICAL / limit.typical?));
        let black = by_limit.or(by_typical).unwrap_or(ANY_BLACK).max(STRAY);
        Self {
            brightest_black: Some(black as f32),
            greys: sheet.further_greys(),
            ..Self::of_golden(shading)
        }
    }

    pub(crate) fn of_golden(shading: Option<&Shading>) -> Self {
        Self {
            shading: shading.cloned().unwrap_or_default(),
            ..Self::default()
        }
    }

    /// Takes out of a ratio of two frames what the golden unit's had too.
    pub(crate) fn discount(&self, name: &str, ratio: &Map) -> Map {
        let weights = self.shading.get(name).map(Vec::as_slice);
        let Some(Ok(weights)) = weights.map(<[f64; TERMS]>::try_from) else {
            return ratio.clone();
        };
        Map::from_fn(ratio.width, ratio.height, |x, y| {
            let usual = weighed(&terms(ratio, y * ratio.width + x), &weights);
            ratio.at(x, y) / usual.clamp(0.3, 10.0)
        })
    }
}

/// The smooth shape of a golden unit's ratio, which is 1 in the centre. `None` where the ratio is mostly noise.
pub(crate) fn shape(ratio: &Map) -> Option<Vec<f64>> {
    let usual = ratio.median();
    let rows = spread(ratio, 2000).map(|at| (terms(ratio, at), ratio.values[at] / usual));
    let samples = Samples::new(rows);
    let weights = samples.fit(&[FREE; TERMS])?;
    let weights = samples.refit(&weights, &[FREE; TERMS], |usual_miss| 3.0 * usual_miss)?;
    (usual > 0.0 && ratio.noise() < usual)
        .then(|| weights.map(|weight| weight / weights[0]).to_vec())
}
