//! CIELAB, and the CIEDE2000 difference between two colours.

use libm::{atan2, cbrt, cos, exp, hypot, sin};

use crate::colour::Xyz;

/// A colour in CIELAB.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lab {
    lightness: f64,
    a: f64,
    b: f64,
}

/// From 0 for a grey to 1 for a vivid colour.
fn vividness(chroma: f64) -> f64 {
    let seventh = libm::pow(chroma, 7.0);
    (seventh / (seventh + libm::pow(25.0, 7.0))).sqrt()
}

impl From<[f64; 3]> for Lab {
    fn from([lightness, a, b]: [f64; 3]) -> Self {
        Self { lightness, a, b }
    }
}

impl Lab {
    /// A colour as it looks beside a white.
    pub fn new(colour: Xyz, white: Xyz) -> Self {
        let compress = |share: f64| {
            if share > 216.0 / 24389.0 {
                cbrt(share)
            } else {
                share * 841.0 / 108.0 + 4.0 / 29.0
            }
        };
        let [x, y, z] = [colour.x / white.x, colour.y / white.y, colour.z / white.z].map(compress);
        Self {
            lightness: 116.0 * y - 16.0,
            a: 500.0 * (x - y),
            b: 200.0 * (y - z),
        }
    }

    /// With all three weights at 1.
    pub fn delta_e2000(self, other: Self) -> f64 {
        let stretch =
            1.5 - vividness(hypot(self.a, self.b).midpoint(hypot(other.a, other.b))) / 2.0;
        let polar = |lab: Self| {
            (
                hypot(stretch * lab.a, lab.b),
                atan2(lab.b, stretch * lab.a).to_degrees().rem_euclid(360.0),
            )
        };
        let ((chroma1, hue1), (chroma2, hue2)) = (polar(self), polar(other));
        let (mut turn, mut hue) = (hue2 - hue1, hue1.midpoint(hue2));
        if turn.abs() > 180.0 {
            turn -= 360.0 * turn.signum();
            hue = (hue + 180.0).rem_euclid(360.0);
        }
        let wave = |degrees: f64| cos(degrees.to_radians());
        let hue_weight =
            1.0 - 0.17 * wave(hue - 30.0) + 0.24 * wave(2.0 * hue) + 0.32 * wave(3.0 * hue + 6.0)
                - 0.20 * wave(4.0 * hue - 63.0);
        let chroma = chroma1.midpoint(chroma2);
        let off_middle = (self.lightness.midpoint(other.lightness) - 50.0).powi(2);
        let in_lightness = (other.lightness - self.lightness)
            / (1.0 + 0.015 * off_middle / (20.0 + off_middle).sqrt());
        let in_chroma = (chroma2 - chroma1) / (1.0 + 0.045 * chroma);
        let in_hue = 2.0 * (chroma1 * chroma2).sqrt() * sin(turn.to_radians() / 2.0)
            / (1.0 + 0.015 * chroma * hue_weight);
        let blue_turn = 2.0
            * vividness(chroma)
            * sin((60.0 * exp(-((hue - 275.0) / 25.0).powi(2))).to_radians());
        (in_lightness.powi(2) + in_chroma.powi(2) + in_hue.powi(2) - blue_turn * in_chroma * in_hue)
            .sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::Lab;

    #[test]
    fn differences_are_those_that_two_other_programs_give() {
        for (first, second, wanted) in [
            ([50.0, 10.0, -20.0], [50.0, 10.0, -20.0], 0.0),
            ([40.0, 0.0, 0.0], [60.0, 0.0, 0.0], 20.0),
            ([70.0, 0.0, 0.0], [70.0, 2.0, -3.0], 3.8729),
            ([100.0, 0.0, 0.0], [99.0, -1.5, 2.2], 2.9944),
            ([1.0, 0.2, -0.4], [2.5, -0.3, 0.1], 1.2468),
            ([55.0, 30.0, -2.0], [55.0, 30.0, 3.0], 3.0806),
            ([50.0, 3.0, -0.01], [50.0, -3.0, 0.02], 8.6389),
            ([50.0, 3.0, -0.02], [50.0, -3.0, 0.01], 8.5775),
            ([32.0, 20.0, -75.0], [33.0, 26.0, -78.0], 2.8254),
            ([33.0, 26.0, -78.0], [32.0, 20.0, -75.0], 2.8254),
            ([53.2, 80.1, 67.2], [51.0, 74.0, 61.0], 2.7119),
            ([87.7, -86.2, 83.2], [86.0, -79.0, 77.0], 1.8949),
            ([60.0, 10.0, -30.0], [60.0, 8.0, 25.0], 34.8652),
            ([90.0, -20.0, 60.0], [30.0, 50.0, -70.0], 91.7644),
        ] {
            let found = Lab::from(first).delta_e2000(second.into());
            assert!((found - wanted).abs() < 1e-4, "{first:?}: {found}");
        }
    }
}
