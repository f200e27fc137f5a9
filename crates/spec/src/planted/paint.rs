//! Draws planted defects into a flat picture. Each is in every picture, as a real one would be.

use std::f64::consts::FRAC_PI_4;

use super::layout::{GAMMA, LEAST_SIZED, Plant, Planting, SPOT_OPACITY, light};
use crate::profile::Panel;
use crate::{Kind, Rgb};

/// A pixel's cover is found from so many points along each side.
const POINTS: u8 = 8;

/// The share of a pixel that a spot, a fibre or a patch covers.
fn cover(plant: &Plant, panel: &Panel, [column, row]: [usize; 2]) -> f64 {
    let (defect, [across, down]) = (&plant.defect, panel.pitch_mm());
    let diameter = defect.area_mm2.map(|area| (area / FRAC_PI_4).sqrt());
    let [length, width] =
        [defect.length_mm, defect.width_mm].map(|side| side.or(diameter).unwrap_or(0.0));
    let (sine, cosine) = libm::sincos(plant.angle);
    let is_inside = |point: &u8| {
        let within =
            [point % POINTS, point / POINTS].map(|at| (f64::from(at) + 0.5) / f64::from(POINTS));
        let x = (column as f64 + within[0]) * across - defect.x_mm;
        let y = (row as f64 + within[1]) * down - defect.y_mm;
        let (along, aside) = (x * cosine + y * sine, y * cosine - x * sine);
        match defect.kind {
            Kind::Fibre => along.abs() < length / 2.0 && aside.abs() < width / 2.0,
            _ => x * x + y * y < length * length / 4.0,
        }
    };
    (0..POINTS * POINTS).filter(is_inside).count() as f64 / f64::from(POINTS * POINTS)
}

impl Planting {
    /// Every pixel, row by row, of a picture that is otherwise of one colour.
    pub(crate) fn pixels(&self, panel: &Panel, colour: Rgb) -> Vec<Rgb> {
        let (columns, rows) = (panel.columns as usize, panel.rows as usize);
        let mut pixels = vec![colour; columns * rows];
        for plant in self.plants(panel) {
            let defect = &plant.defect;
            let span = |axis: usize, fixed: Option<u32>, count: usize| {
                let (at, pitch) = ([defect.x_mm, defect.y_mm][axis], panel.pitch_mm()[axis]);
                match (fixed, defect.kind) {
                    (Some(at), _) => at as usize..(at as usize + 1).min(count),
                    (None, Kind::Line) => 0..count,
                    (None, _) => {
                        let end = ((at + defect.reach_mm()) / pitch) as usize + 2;
                        ((at - defect.reach_mm()) / pitch) as usize..end.min(count)
                    }
                }
            };
            for row in span(1, defect.row, rows) {
                for column in span(0, defect.column, columns) {
                    let is_whole = defect.is_dot() || defect.kind == Kind::Line;
                    let cover = if is_whole {
                        1.0
                    } else {
                        cover(&plant, panel, [column, row])
                    };
                    for (stripe, level) in pixels[row * columns + column].iter_mut().enumerate() {
                        if cover > 0.0 && defect.colour.is_none_or(|own| own as usize == stripe) {
                            *level = self.changed(*level, &plant, cover, panel.pitch_mm()[0]);
                        }
                    }
                }
            }
        }
        pixels
    }

    fn changed(&self, level: u8, plant: &Plant, cover: f64, pitch_mm: f64) -> u8 {
        let dimmed = |opacity: f64| {
            (f64::from(level) * libm::pow(1.0 - opacity * cover, 1.0 / GAMMA)).round() as u8
        };
        // Its contrast is no higher on a dark grey than on mid grey. On white it is as high only where no grey may come.
        let in_proportion = (u16::from(self.mura_levels) * (u16::from(level) + 1) / 128) as u8;
        let most = if self.has_dots {
            self.mura_levels
        } else {
            u8::MAX
        };
        let mura = in_proportion.min(most);
        let is_bright = plant.defect.contrast_percent > Some(0.0);
        match plant.defect.kind {
            Kind::BrightDot => u8::MAX,
            Kind::DarkSpot => dimmed(SPOT_OPACITY),
            Kind::Mura | Kind::LightLeak if cover < 0.5 => level,
            Kind::Fibre if plant.defect.width_mm >= Some(LEAST_SIZED * pitch_mm) => {
                dimmed(SPOT_OPACITY)
            }
            Kind::Fibre => dimmed((SPOT_OPACITY / cover).min(1.0)),
            Kind::Mura if is_bright => level.saturating_add(mura),
            Kind::Mura => level.saturating_sub(mura),
            Kind::LightLeak => {
                let both = light(level.into()) + light(self.leak_level.into());
                (255.0 * libm::pow(both, 1.0 / GAMMA)).round() as u8
            }
            _ => dimmed(1.0),
        }
    }
}
