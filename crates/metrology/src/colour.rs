//! Tristimulus values, chromaticity and colour temperature for the CIE 1931 2° observer.

use serde::{Deserialize, Serialize};

use crate::observer::{CIE_1931, FIRST_NM};

/// Tristimulus values; `y` is the luminance in cd/m².
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Xyz {
    /// Tristimulus X.
    pub x: f64,
    /// Tristimulus Y, which is the luminance in cd/m².
    pub y: f64,
    /// Tristimulus Z.
    pub z: f64,
}

/// CIE 1931 chromaticity.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Xy {
    /// CIE 1931 x.
    pub x: f64,
    /// CIE 1931 y.
    pub y: f64,
}

/// CIE 1976 chromaticity, u' and v'.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Uv {
    /// CIE 1976 u'.
    pub u: f64,
    /// CIE 1976 v'.
    pub v: f64,
}

/// Where a colour lies along the Planckian locus, and how far from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Temperature {
    /// The correlated colour temperature.
    pub kelvin: f64,
    /// Distance from the Planckian locus in CIE 1960 uv, positive above it.
    pub duv: f64,
}

/// Spectral radiance in W/(sr m² nm) at even steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Spectrum {
    /// The wavelength of the first value.
    pub start_nm: f64,
    /// From one value to the next.
    pub step_nm: f64,
    /// In W/(sr m² nm).
    pub radiance: Vec<f64>,
}

impl Spectrum {
    /// As the CIE 1931 observer sees it.
    pub fn xyz(&self) -> Xyz {
        let mut sum = [0.0; 3];
        for (index, radiance) in self.radiance.iter().enumerate() {
            let offset = (self.start_nm + index as f64 * self.step_nm - FIRST_NM).round();
            if let Some(row) = CIE_1931.get(offset as usize).filter(|_| offset >= 0.0) {
                sum = [0, 1, 2].map(|axis| sum[axis] + radiance * row[axis]);
            }
        }
        sum.map(|total| 683.0 * total * self.step_nm).into()
    }
}

impl From<[f64; 3]> for Xyz {
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self { x, y, z }
    }
}

impl Xyz {
    /// `None` for black, which has no chromaticity.
    pub fn xy(self) -> Option<Xy> {
        let sum = self.x + self.y + self.z;
        (sum > 0.0 && self.y > 0.0 && sum.is_finite()).then(|| Xy {
            x: self.x / sum,
            y: self.y / sum,
        })
    }

    /// X, Y and Z, in that order.
    pub fn to_array(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }
}

impl Xy {
    /// A chromaticity from its coordinates.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The light of this colour at a luminance in cd/m².
    pub fn with_luminance(self, luminance: f64) -> Xyz {
        Xyz {
            x: self.x / self.y * luminance,
            y: luminance,
            z: (1.0 - self.x - self.y) / self.y * luminance,
        }
    }

    /// The same colour in the CIE 1976 diagram.
    pub fn uv(self) -> Uv {
        let divisor = -2.0 * self.x + 12.0 * self.y + 3.0;
        Uv {
            u: 4.0 * self.x / divisor,
            v: 9.0 * self.y / divisor,
        }
    }

    /// The nearest point of the Planckian locus. `None` outside 1,000 to 100,000 K, or further than 0.06 from
    /// the locus, where a temperature means nothing.
    pub fn temperature(self) -> Option<Temperature> {
        const MIREDS: (f64, f64) = (10.0, 1000.0);
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let here = self.uv();
        let offset = |mired: f64| {
            let locus = planckian(1e6 / mired);
            (here.u - locus.u, (here.v - locus.v) * 2.0 / 3.0)
        };
        let distance = |mired: f64| {
            let (du, dv) = offset(mired);
            (du * du + dv * dv).sqrt()
        };
        let (mut far, mut near) = MIREDS;
        let mut inner = far + GOLDEN * (near - far);
        let mut least = distance(inner);
        while (near - far).abs() > 2e-3 {
            let probe = near + GOLDEN * (far - near);
            match distance(probe) {
                closer if closer < least => (near, inner, least) = (inner, probe, closer),
                _ => (far, near) = (near, probe),
            }
        }
        let inside = inner > MIREDS.0 + 0.01 && inner < MIREDS.1 - 0.01 && least <= 0.06;
        inside.then(|| Temperature {
            kelvin: 1e6 / inner,
            duv: least.copysign(offset(inner).1),
        })
    }
}

impl Uv {
    /// Δu'v'.
    pub fn distance(self, other: Self) -> f64 {
        libm::hypot(self.u - other.u, self.v - other.v)
    }
}

fn planckian(kelvin: f64) -> Uv {
    const C2_NM_K: f64 = 1.4388e7;
    let mut sum = [0.0; 3];
    for (index, row) in CIE_1931.iter().enumerate() {
        let nm = FIRST_NM + index as f64;
        let power = 1.0 / (nm * nm * nm * nm * nm * (libm::exp(C2_NM_K / (nm * kelvin)) - 1.0));
        sum = [0, 1, 2].map(|axis| sum[axis] + power * row[axis]);
    }
    let total: f64 = sum.iter().sum();
    Xy::new(sum[0] / total, sum[1] / total).uv()
}

/// The chromaticities of pure colours from 400 to 700 nm: the outline of the CIE diagram.
pub fn spectral_locus() -> impl Iterator<Item = Xy> {
    CIE_1931[40..=340]
        .iter()
        .step_by(3)
        .filter_map(|&row| Xyz::from(row).xy())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// x, y, u', v', CCT and Duv as colour-science 0.4.7 computes them (Ohno 2013).
    const WHITES: [[f64; 6]; 13] = [
        [0.3127, 0.329, 0.197830, 0.468320, 6504.3, 0.00321],
        [0.31, 0.33, 0.195584, 0.468454, 6643.2, 0.00509],
        [0.319, 0.369, 0.187923, 0.489102, 6021.4, 0.01948],
        [0.32, 0.33, 0.202532, 0.469937, 6112.7, 0.00010],
        [0.26, 0.28, 0.178082, 0.431507, 13688.5, 0.00902],
        [0.36, 0.38, 0.210526, 0.500000, 4611.6, 0.00811],
        [0.29, 0.3, 0.192691, 0.448505, 8562.2, 0.00050],
        [0.35, 0.36, 0.211480, 0.489426, 4850.8, 0.00225],
        [0.26, 0.38, 0.147727, 0.485795, 8525.9, 0.05188],
        [0.36, 0.28, 0.255319, 0.446809, 3691.0, -0.04707],
        [0.44757, 0.40745, 0.255964, 0.524294, 2855.6, 0.00000],
        [0.3457, 0.3585, 0.209179, 0.488080, 5000.7, 0.00319],
        [0.2831, 0.2971, 0.188765, 0.445724, 9299.8, 0.00311],
    ];

    #[test]
    fn white_points_match_an_independent_library() {
        for [x, y, u, v, kelvin, duv] in WHITES {
            let (uv, found) = (Xy::new(x, y).uv(), Xy::new(x, y).temperature().unwrap());
            assert!(uv.distance(Uv { u, v }) < 1e-6, "{x} {y}: {uv:?}");
            assert!(
                (found.kelvin - kelvin).abs() < 2.0 && (found.duv - duv).abs() < 2e-5,
                "{x} {y}: {found:?}"
            );
        }
    }

    #[test]
    fn black_and_saturated_colours_have_no_temperature() {
        assert_eq!(Xyz::default().xy(), None);
        assert_eq!(Xy::new(0.14, 0.05).temperature(), None);
        assert_eq!(Xy::new(f64::NAN, 0.3).temperature(), None);
    }

    #[test]
    fn one_watt_at_555_nm_is_683_lumens() {
        let xyz = Spectrum {
            start_nm: 555.0,
            step_nm: 1.0,
            radiance: vec![1.0],
        }
        .xyz();
        assert!((xyz.y - 683.0).abs() < 1e-6);
    }
}
