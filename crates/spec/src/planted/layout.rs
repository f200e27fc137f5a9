//! Which defects are planted, and where.

use std::f64::consts::{FRAC_PI_4, PI, TAU};
use std::fmt;

use fastrand::Rng;

use crate::profile::{Panel, Shape};
use crate::visibility::noticeable_percent;
use crate::{Colour, Defect, Kind};

/// A picture's levels are taken to follow this. It sets only how deep a planted thing is, which is not scored.
pub(super) const GAMMA: f64 = 2.2;
/// The share of light that a planted spot or fibre stops. With more, it could not be told from dead sub-pixels.
pub(super) const SPOT_OPACITY: f64 = 0.45;
/// In pixels. A thinner fibre is drawn as a paler one that stops as much light, so it can be found and not sized.
pub(super) const LEAST_SIZED: f64 = 1.5;
/// Each of the nine zones has so many places across and down.
const PLACES: [usize; 2] = [4, 3];
const RIM_DOTS: usize = 8;

/// Fine and broad defects are shown in turn, so that none lies on another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Round {
    /// Dots, spots and fibres.
    Fine,
    /// Mura, leaks and lines.
    Broad,
}

/// All that decides one round's pictures, beside the panel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Planting {
    pub(super) round: Round,
    pub(super) seed: u32,
    /// A picture can set one sub-pixel.
    pub(super) has_dots: bool,
    /// Diameters and widths in micrometres.
    pub(super) spots_um: [u32; 4],
    pub(super) fibres_um: [u32; 2],
    /// By how many levels mura differs, and the level of a leak.
    pub(super) mura_levels: u8,
    pub(super) leak_level: u8,
}

/// A planted defect, and the angle at which it lies.
pub(super) struct Plant {
    pub defect: Defect,
    pub angle: f64,
}

fn shorter_mm(panel: &Panel) -> f64 {
    panel.width_mm.min(panel.height_mm)
}

pub(super) fn light(level: f64) -> f64 {
    libm::pow(level / 255.0, GAMMA)
}

pub(super) fn spot(at_mm: [f64; 2], diameter_mm: f64) -> Defect {
    Defect {
        length_mm: Some(diameter_mm),
        width_mm: Some(diameter_mm),
        contrast_percent: Some(-100.0 * SPOT_OPACITY),
        surround: Some(1.0),
        ..Defect::new(Kind::DarkSpot, at_mm, [0.0; 2])
    }
}

pub(super) fn fibre(panel: &Panel, at_mm: [f64; 2], width_mm: f64) -> Defect {
    Defect {
        kind: Kind::Fibre,
        length_mm: Some(shorter_mm(panel) / 30.0),
        ..spot(at_mm, width_mm)
    }
}

fn patch(panel: &Panel, kind: Kind, at_mm: [f64; 2], contrast: f64, surround: f64) -> Defect {
    let area_mm2 = FRAC_PI_4 * (shorter_mm(panel) / 9.0).powi(2);
    Defect {
        contrast_percent: Some(100.0 * contrast),
        area_mm2: Some(area_mm2),
        semu: Some(100.0 * contrast.abs() / noticeable_percent(area_mm2)),
        surround: Some(surround),
        ..Defect::new(kind, at_mm, [0.0; 2])
    }
}

/// As grey 128 shows it.
pub(super) fn mura(panel: &Panel, at_mm: [f64; 2], levels: f64) -> Defect {
    let grey = light(128.0);
    patch(
        panel,
        Kind::Mura,
        at_mm,
        light(128.0 + levels) / grey - 1.0,
        grey,
    )
}

/// On the darkest black that a camera sees.
pub(super) fn leak(panel: &Panel, at_mm: [f64; 2], level: u8) -> Defect {
    const BLACK: f64 = 1e-3;
    patch(
        panel,
        Kind::LightLeak,
        at_mm,
        light(level.into()) / BLACK,
        BLACK,
    )
}

fn dot(panel: &Panel, kind: Kind, [column, row]: [u32; 2], colour: Colour) -> Defect {
    let [across, down] = panel.pitch_mm();
    let at_mm = [
        (f64::from(column) + 0.5) * across,
        (f64::from(row) + 0.5) * down,
    ];
    Defect {
        column: Some(column),
        row: Some(row),
        colour: Some(colour),
        ..Defect::new(kind, at_mm, [0.0; 2])
    }
}

/// From shares of a square to millimetres. A round panel takes the square pressed into its circle.
fn on_panel(panel: &Panel, shares: [f64; 2]) -> [f64; 2] {
    let [mut u, mut v] = shares.map(|share| 2.0 * share - 1.0);
    if panel.shape == Shape::Round {
        let press = |along: f64, aside: f64| 0.96 * along * (1.0 - aside * aside / 2.0).sqrt();
        (u, v) = (press(u, v), press(v, u));
    }
    [
        (u + 1.0) / 2.0 * panel.width_mm,
        (v + 1.0) / 2.0 * panel.height_mm,
    ]
}

fn pixel_at(panel: &Panel, at_mm: [f64; 2]) -> [u32; 2] {
    let last = [panel.columns - 1, panel.rows - 1];
    [0, 1].map(|axis| ((at_mm[axis] / panel.pitch_mm()[axis]) as u32).min(last[axis]))
}

/// In the second pixel from a straight edge, and just inside a curve's steps.
fn by_rim(panel: &Panel, angle: f64) -> [u32; 2] {
    let toward = [libm::cos(angle), libm::sin(angle)];
    let (reach, inset) = match panel.shape {
        Shape::Round => (1.0, 4.5),
        Shape::Rectangle => (toward[0].abs().max(toward[1].abs()), 1.5),
    };
    let size = [panel.columns, panel.rows].map(f64::from);
    [0, 1].map(|axis| (size[axis] / 2.0 + toward[axis] / reach * (size[axis] / 2.0 - inset)) as u32)
}

impl Planting {
    /// The seed that chose the places.
    pub fn seed(&self) -> u32 {
        self.seed
    }

    /// What a perfect inspection would list.
    pub fn defects(&self, panel: &Panel) -> Vec<Defect> {
        self.plants(panel)
            .into_iter()
            .map(|plant| plant.defect)
            .collect()
    }

    pub(super) fn plants(&self, panel: &Panel) -> Vec<Plant> {
        let rng = &mut Rng::with_seed(self.seed.into());
        let mut defects = Vec::new();
        for zone in 0..9 {
            let corner = [zone % 3, zone / 3].map(|at| at as f64 / 3.0);
            match self.round {
                Round::Fine => defects.extend(self.fine(panel, corner, zone, rng)),
                Round::Broad => {
                    let at_mm =
                        on_panel(panel, corner.map(|at| at + (0.45 + 0.1 * rng.f64()) / 3.0));
                    // A panel with no dots to plant may have no grey, and white cannot be made brighter.
                    let sign = if zone % 2 == 1 && self.has_dots {
                        1.0
                    } else {
                        -1.0
                    };
                    defects.push(mura(panel, at_mm, sign * f64::from(self.mura_levels)));
                    defects.push(leak(panel, at_mm, self.leak_level));
                }
            }
        }
        if self.round == Round::Broad {
            defects.extend(lines(panel, rng));
        } else if self.has_dots {
            let first = rng.f64();
            for index in 0..RIM_DOTS {
                let pixel = by_rim(panel, TAU * (index as f64 + first) / RIM_DOTS as f64);
                let kind = [Kind::BrightDot, Kind::DarkDot][index % 2];
                defects.push(dot(panel, kind, pixel, Colour::ALL[index % 3]));
            }
        }
        let plant = |defect| Plant {
            defect,
            angle: PI * rng.f64(),
        };
        defects.into_iter().map(plant).collect()
    }

    /// One zone's: of each kind of dot two single ones and a pair, and a spot and a fibre of each size.
    fn fine(&self, panel: &Panel, corner: [f64; 2], zone: usize, rng: &mut Rng) -> Vec<Defect> {
        let mut places = Vec::from_iter((0..PLACES[0] * PLACES[1]).map(|index| {
            let cell = [index % PLACES[0], index / PLACES[0]];
            let share =
                |axis: usize| (cell[axis] as f64 + 0.45 + 0.1 * rng.f64()) / PLACES[axis] as f64;
            let shares = [0, 1].map(share);
            on_panel(panel, [0, 1].map(|axis| corner[axis] + shares[axis] / 3.0))
        }));
        rng.shuffle(&mut places);
        let mut defects = Vec::new();
        for (micrometres, at_mm) in self.spots_um.into_iter().zip(places.drain(..4)) {
            defects.push(spot(at_mm, f64::from(micrometres) / 1e3));
        }
        for (micrometres, at_mm) in self.fibres_um.into_iter().zip(places.drain(..2)) {
            defects.push(fibre(panel, at_mm, f64::from(micrometres) / 1e3));
        }
        for (index, at_mm) in places.into_iter().enumerate().filter(|_| self.has_dots) {
            let kind = [Kind::BrightDot, Kind::DarkDot][index % 2];
            let ([column, row], colour) =
                (pixel_at(panel, at_mm), Colour::ALL[(zone + index / 2) % 3]);
            defects.push(dot(panel, kind, [column, row], colour));
            if index < 2 {
                defects.push(dot(panel, kind, [column, row + 1], colour));
            }
        }
        defects
    }
}

/// A dead column of one colour and a dead row, each between two zones.
fn lines(panel: &Panel, rng: &mut Rng) -> [Defect; 2] {
    let size_mm = [panel.width_mm, panel.height_mm];
    [0, 1].map(|axis| {
        let mut at_mm = size_mm.map(|side| side / 2.0);
        at_mm[axis] = size_mm[axis] * (f64::from(rng.u8(1..3)) + 0.02 * rng.f64()) / 3.0;
        let [column, row] = pixel_at(panel, at_mm);
        Defect {
            column: (axis == 0).then_some(column),
            row: (axis == 1).then_some(row),
            colour: (axis == 0).then(|| Colour::ALL[rng.usize(..3)]),
            ..Defect::new(Kind::Line, at_mm, [0.0; 2])
        }
    })
}

/// Its numbers, joined by hyphens, so that they can name a file.
impl fmt::Display for Planting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([a, b, c, d], [e, g]) = (self.spots_um, self.fibres_um);
        let (round, dots) = (self.round as u8, u8::from(self.has_dots));
        let (seed, mura, leak) = (self.seed, self.mura_levels, self.leak_level);
        write!(
            f,
            "{seed}-{round}-{dots}-{a}-{b}-{c}-{d}-{e}-{g}-{mura}-{leak}"
        )
    }
}

impl Planting {
    /// Reads what `Display` writes.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        const LARGEST_UM: u32 = 20_000;
        let numbers: Option<Vec<u32>> = text.split('-').map(|word| word.parse().ok()).collect();
        let [
            seed,
            round @ 0..2,
            dots @ 0..2,
            a,
            b,
            c,
            d,
            e,
            g,
            mura,
            leak,
        ] = numbers?[..]
        else {
            return None;
        };
        let planting = Self {
            round: [Round::Fine, Round::Broad][round as usize],
            seed,
            has_dots: dots == 1,
            spots_um: [a, b, c, d],
            fibres_um: [e, g],
            mura_levels: mura.try_into().ok()?,
            leak_level: leak.try_into().ok()?,
        };
        [a, b, c, d, e, g]
            .iter()
            .all(|&size| size <= LARGEST_UM)
            .then_some(planting)
    }
}
