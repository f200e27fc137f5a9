//! The four-colour matrix (Ohno and Hardis), which matches a filter colorimeter to a reference on one kind of
//! display. It rests on chromaticities alone, so noise in luminance does not bend it.

use nalgebra::{Matrix3, Vector3};

use crate::colour::Xyz;

/// Row by row.
pub type Matrix = [[f64; 3]; 3];

/// The primaries as columns, weighted so that they add up to white at unit luminance.
fn mixture([white, primaries @ ..]: [Xyz; 4]) -> Option<Matrix3<f64>> {
    let unit = |xyz: Xyz| Some(Vector3::from(xyz.xy()?.with_luminance(1.0).to_array()));
    let columns = Matrix3::from_columns(&[
        unit(primaries[0])?,
        unit(primaries[1])?,
        unit(primaries[2])?,
    ]);
    let weights = columns.try_inverse()? * unit(white)?;
    weights
        .iter()
        .all(|&weight| weight > 0.0)
        .then(|| columns * Matrix3::from_diagonal(&weights))
}

/// From white, red, green and blue as each instrument read them. `None` unless white lies among the primaries.
pub fn fit(reference: [Xyz; 4], colorimeter: [Xyz; 4]) -> Option<Matrix> {
    let matrix = mixture(reference)?
        * mixture(colorimeter)?.try_inverse()?
        * (reference[0].y / colorimeter[0].y);
    Some(matrix.transpose().into())
}

/// What the reference meter would have read.
pub fn apply(matrix: &Matrix, xyz: Xyz) -> Xyz {
    matrix
        .map(|[a, b, c]| a * xyz.x + b * xyz.y + c * xyz.z)
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_error_is_undone_for_colours_that_were_not_fitted() {
        let error = [[1.03, 0.02, -0.01], [0.015, 0.96, 0.004], [0.0, 0.03, 1.08]];
        let srgb = [
            [95.05, 100.0, 108.9],
            [41.24, 21.26, 1.93],
            [35.76, 71.52, 11.92],
            [18.05, 7.22, 95.05],
        ]
        .map(Xyz::from);
        let (matrix, yellow) = (
            fit(srgb, srgb.map(|xyz| apply(&error, xyz))).unwrap(),
            Xyz::from([77.0, 92.78, 13.85]),
        );
        assert!(
            apply(&matrix, apply(&error, yellow))
                .to_array()
                .iter()
                .zip(yellow.to_array())
                .all(|(a, b)| (a - b).abs() < 1e-9)
        );
    }
}
