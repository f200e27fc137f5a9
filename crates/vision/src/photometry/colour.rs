//! White's colour at every point, from the maps of red, green and blue and a meter's colours at the centre.
//!
//! It sees a change in the balance of the three. A shift in a primary's wavelength leaves all three maps as they were.

use nalgebra::{Matrix3, Vector3};
use nitpick_metrology::colour::{Uv, Xy};
use nitpick_spec::profile::Panel;
use nitpick_spec::{Pattern, Place};

use super::SPOT_MM;
use super::correction::{Correction, Surface};
use crate::image::CELL;
use crate::usual::Usual;
use crate::{Findings, LightMap};

/// An area in x and y, where sRGB has 0.11. Primaries that lie closer would hide any change in their balance.
const LEAST_GAMUT: f64 = 0.004;

/// Answers for any point as a colorimeter would.
pub struct Colorimeter {
    /// Red and blue, each over green and over its value at the centre.
    balances: [LightMap; 2],
    /// Columns are the XYZ of each primary in the centre's white.
    primaries: Matrix3<f64>,
    /// The golden unit's own u' and v', from its centre's. Its maps took those out along with the bench's shading.
    golden: [Surface; 2],
}

fn of_uv(Uv { u, v }: Uv) -> Xy {
    let divisor = 6.0 * u - 16.0 * v + 12.0;
    Xy::new(9.0 * u / divisor, 4.0 * v / divisor)
}

impl Colorimeter {
    /// `read` gives the meter's colour of a pattern at the centre. `None` where a frame or a reading is missing, or
    /// where the primaries cannot mix to that white.
    pub fn new(
        findings: &Findings,
        correction: Option<&Correction>,
        read: impl Fn(Pattern) -> Option<Xy>,
    ) -> Option<Self> {
        let [red, green, blue] = &findings.colours[..] else {
            return None;
        };
        let panel: &Panel = &findings.grid.as_ref()?.panel;
        let usual = Usual::of_golden(correction.and_then(Correction::shading));
        let balance = |own: &crate::image::map::Map, pattern: Pattern| {
            let ratio = own.zip(green, |own, green| own / green);
            let mut map =
                LightMap::of_cells(usual.discount(&pattern.to_string(), &ratio), CELL, panel);
            let centre = map.spot(Place::CENTRE, SPOT_MM)? as f32;
            map.values.iter_mut().for_each(|value| *value /= centre);
            Some(map)
        };
        let xyz = |pattern| Some(Vector3::from(read(pattern)?.with_luminance(1.0).to_array()));
        let [of_red, of_green, of_blue] = Pattern::PRIMARIES;
        let units = Matrix3::from_columns(&[xyz(of_red)?, xyz(of_green)?, xyz(of_blue)?]);
        let shares = units.try_inverse()? * xyz(Pattern::WHITE)?;
        let corners =
            Matrix3::from_columns(&[0, 1, 2].map(|at| units.column(at) / units.column(at).sum()));
        if shares.min() <= 0.0 || corners.determinant().abs() / 2.0 < LEAST_GAMUT {
            return None;
        }
        let tints = Vec::from_iter(correction.into_iter().flat_map(Correction::tints));
        let golden = |axis: usize| {
            Surface::through(
                tints
                    .iter()
                    .map(|&(place, tint)| (place, tint[axis]))
                    .collect(),
            )
        };
        Some(Self {
            balances: [balance(red, of_red)?, balance(blue, of_blue)?],
            primaries: units * Matrix3::from_diagonal(&shares),
            golden: [0, 1].map(golden),
        })
    }

    fn mix(&self, [red, blue]: [f64; 2], place: Place) -> Uv {
        let [x, y, z] = (self.primaries * Vector3::new(red, 1.0, blue)).into();
        let divisor = x + 15.0 * y + 3.0 * z;
        Uv {
            u: 4.0 * x / divisor + self.golden[0].at(place),
            v: 9.0 * y / divisor + self.golden[1].at(place),
        }
    }

    /// Over a meter's spot.
    pub fn point(&self, place: Place) -> Option<Xy> {
        let [red, blue] = self.balances.each_ref().map(|map| map.spot(place, SPOT_MM));
        Some(of_uv(self.mix([red?, blue?], place))).filter(|xy| (xy.x + xy.y).is_finite())
    }

    /// Δu'v' from the centre.
    pub fn map(&self) -> LightMap {
        let ([red, blue], centre) = (&self.balances, self.mix([1.0; 2], Place::CENTRE));
        let mut map = red.clone();
        for (index, value) in map.values.iter_mut().enumerate() {
            let balance = [red, blue].map(|map| f64::from(map.values[index]));
            *value = self.mix(balance, red.place(index)).distance(centre) as f32;
        }
        map
    }
}
