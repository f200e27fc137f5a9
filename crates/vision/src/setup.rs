//! How well a camera is set up, in figures and with advice.

use serde::Serialize;

use crate::register::grid::{Grid, MOST_BLUR};
use crate::register::layout::aliased;

/// In display pixels. Past this a dot's neighbours share most of its light.
const SOFT: f64 = 0.45;
/// A speck is found from this many times the noise of its map.
pub(crate) const SIGMAS: f32 = 6.5;

/// Spots are listed from 0.1 mm, and a little under so that none that a rule counts is lost.
pub(crate) const LEAST_SPOT_MM: f64 = 0.08;

/// One aspect of a set-up.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Aspect {
    /// Such as `focus`.
    pub name: &'static str,
    /// What was measured.
    pub value: f64,
    /// What that is in.
    pub unit: &'static str,
    /// What to change, where something should be.
    pub advice: Option<&'static str>,
}

fn aspect(
    name: &'static str,
    value: f64,
    unit: &'static str,
    advice: &[(bool, &'static str)],
) -> Aspect {
    Aspect {
        name,
        value,
        unit,
        advice: advice
            .iter()
            .find(|(holds, _)| *holds)
            .map(|(_, text)| *text),
    }
}

/// What the frame of marks shows.
pub(crate) fn of_grid(grid: &Grid, sensor: (usize, usize), least_scale: f64) -> Vec<Aspect> {
    let middle = grid.middle();
    let scale = grid.scale(middle)[0];
    let corners = [[0.2, 0.2], [1.8, 0.2], [1.8, 1.8], [0.2, 1.8]]
        .map(|[u, v]| [u * middle[0], v * middle[1]]);
    let softest = corners
        .iter()
        .map(|&corner| grid.near(corner).blur)
        .fold(grid.blur, f64::max);
    let scales = corners.map(|corner| grid.scale(corner)[0]);
    let keystone = 100.0
        * (scales.into_iter().fold(0.0, f64::max) / scales.into_iter().fold(f64::MAX, f64::min)
            - 1.0);
    let [across, _] = grid.steps(middle);
    let turn = (libm::atan2(across[1], across[0]).to_degrees() + 405.0) % 90.0 - 45.0;
    let fill = 100.0 * 4.0 * middle[0] * middle[1] * scale * grid.scale(middle)[1]
        / (sensor.0 * sensor.1) as f64;
    // A harmonic of the pixels that aliases to a slow wave passes for shading.
    let beats = (2..=3).any(|harmonic| aliased(f64::from(harmonic) / scale) < 0.01);
    vec![
        aspect(
            "resolution",
            scale,
            "sensor pixels a display pixel",
            &[
                (
                    scale < least_scale,
                    "move closer, or use a longer lens or a finer sensor",
                ),
                (
                    beats,
                    "move a little closer or further: this ratio beats with the pixels",
                ),
            ],
        ),
        aspect(
            "focus",
            grid.near(middle).blur,
            "display pixels of blur",
            &[(grid.near(middle).blur > SOFT, "focus the lens")],
        ),
        aspect(
            "corner focus",
            softest,
            "display pixels of blur",
            &[(
                softest > MOST_BLUR.min(SOFT + 0.15),
                "stop the lens down, or square the camera to the module",
            )],
        ),
        aspect(
            "fill",
            fill,
            "% of the frame",
            &[
                (fill < 40.0, "move closer"),
                (
                    fill > 95.0,
                    "leave a dark margin, by which shake is measured",
                ),
            ],
        ),
        aspect(
            "tilt",
            keystone,
            "% of keystone",
            &[(keystone > 5.0, "square the camera to the module")],
        ),
        aspect(
            "turn",
            turn,
            "°",
            &[(
                turn.abs() > 5.0,
                "turn the camera to lie along the module's rows",
            )],
        ),
    ]
}

impl Aspect {
    /// How near the brightest pixels of a white frame come to full scale.
    pub fn of_exposure(white: &crate::Frame, full_scale: u16) -> Self {
        let top = f64::from(white.quantile(0.999)) / f64::from(full_scale);
        aspect(
            "exposure",
            100.0 * top,
            "% of full scale",
            &[
                (top > 0.95, "shorten the exposure, or stop the lens down"),
                (top < 0.25, "lengthen the exposure, or open the lens"),
            ],
        )
    }
}

/// Each is the most that was taken out of any frame, as a share of its light.
pub(crate) fn of_fringes(moire: f32, bands: f32) -> [Aspect; 2] {
    [
        aspect(
            "moiré",
            100.0 * f64::from(moire),
            "%, taken out",
            &[(moire > 0.05, "defocus a little, or change the distance")],
        ),
        aspect(
            "bands",
            100.0 * f64::from(bands),
            "%, taken out",
            &[(bands > 0.1, "expose for whole periods of the module's PWM")],
        ),
    ]
}

/// The smallest black spot that stands clear of the noise, and the faintest mura.
pub(crate) fn of_noise(
    grid: &Grid,
    speck_threshold: f32,
    mura_threshold: Option<f32>,
) -> Vec<Aspect> {
    let [across, down] = grid.panel.pitch_mm();
    // At its worst a speck lies where four pixels meet.
    let share = 0.25_f64.min(
        crate::detect::dark_dots::spill(grid, 0, 0) * crate::detect::dark_dots::spill(grid, 1, 0),
    );
    let diameter =
        (f64::from(speck_threshold) / share * across * down / std::f64::consts::FRAC_PI_4).sqrt();
    let mut aspects = vec![aspect(
        "smallest spot",
        diameter.max(LEAST_SPOT_MM),
        "mm",
        &[],
    )];
    aspects.extend(
        mura_threshold.map(|least| aspect("faintest mura", 100.0 * f64::from(least), "%", &[])),
    );
    aspects
}
