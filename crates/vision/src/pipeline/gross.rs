//! What is wrong with a photograph's whole picture: its colour, or a large part of it.

use nitpick_spec::{Defect, Kind};

use crate::Subject;
use crate::camera::colour::linear;
use crate::camera::photo::Photo;
use crate::detect::mura;
use crate::image::blob::{Moments, around, grow};
use crate::image::map::{Map, quantile};
use crate::register::Locate;
use crate::register::outline::Outline;

/// The lit area is looked at in about this many cells along its longer side.
const CELLS: f64 = 70.0;
/// No lens or viewing angle takes a code value down to this share of the usual one.
const DARK: f32 = 0.55;
/// A channel's share of white or grey is this near to a third under any white balance.
const OFF_WHITE: f32 = 0.1;
/// How far a channel's share may wander over an even white, and over an even primary.
const SHADING: [f32; 2] = [0.02, 0.2];
/// A leak at least doubles the light of black.
const LEAK: f32 = 1.0;

fn cells(map: &Map, outline: &Outline) -> (Map, usize) {
    let side = ((outline.size[0].max(outline.size[1]) / CELLS) as usize).max(2);
    (
        map.zip(&outline.mask, |value, inside| value * inside)
            .shrunk(side),
        side,
    )
}

fn wrong_picture(odd: &[(usize, usize)], side: usize, outline: &Outline) -> Defect {
    let centre = Moments::of(&Vec::from_iter(
        odd.iter()
            .map(|&(x, y)| ([x as f64 + 0.5, y as f64 + 0.5], 1.0)),
    ))
    .centre;
    outline.locate(Kind::WrongPicture, centre.map(|at| at * side as f64))
}

/// Dark parts that are too broad for a line or a crack.
pub(super) fn dark_parts(photo: &Photo, outline: &Outline) -> Vec<Defect> {
    let (cells, side) = cells(&photo.light, outline);
    let least = DARK * quantile(cells.values.iter().copied(), 0.7);
    let mut seeds = cells.find(|light| light < least);
    seeds.retain(|&cell| {
        around(cell, 1, cells.size())
            .filter(|&(x, y)| cells.at(x, y) < least)
            .count()
            == 9
    });
    let parts = grow(seeds, cells.size(), |x, y| cells.at(x, y) < least);
    parts
        .iter()
        .map(|part| wrong_picture(part, side, outline))
        .collect()
}

/// Where the colour is not the pattern's, or not one colour; and what is wrong with it.
pub(super) fn wrong_colour(
    photo: &Photo,
    outline: &Outline,
    subject: Subject,
) -> Option<(Defect, &'static str)> {
    let shares = photo
        .shares
        .as_ref()?
        .each_ref()
        .map(|share| cells(share, outline));
    let (usual, side) = (
        shares.each_ref().map(|(share, _)| share.median()),
        shares[0].1,
    );
    let (is_right, most) = match subject {
        Subject::Primary(own) => (
            (0..3).all(|other| other == own || usual[own] > 1.25 * usual[other]),
            SHADING[1],
        ),
        _ => (
            usual
                .iter()
                .all(|share| (share - 1.0 / 3.0).abs() < OFF_WHITE),
            SHADING[0],
        ),
    };
    if !is_right {
        return Some((
            wrong_picture(&shares[0].0.find(f32::is_finite), side, outline),
            "the picture is not of the pattern's colour",
        ));
    }
    shares.iter().zip(usual).find_map(|((share, _), usual)| {
        let [low, high] = [0.03, 0.97].map(|part| quantile(share.values.iter().copied(), part));
        let odd = share.find(|own| {
            if high - usual > usual - low {
                own >= high
            } else {
                own <= low
            }
        });
        (high - low > most).then(|| {
            (
                wrong_picture(&odd, side, outline),
                "the picture's colour changes from place to place",
            )
        })
    })
}

/// On black. `floor` is the code value under which nothing is known.
pub(super) fn leaks(photo: &Photo, outline: &Outline, floor: f32) -> (Vec<Defect>, Map) {
    let (cells, side) = cells(&photo.light, outline);
    let black = linear(cells.median().max(floor));
    let contrast = cells.zip(&cells, |code, _| linear(code) / black - 1.0);
    (
        mura::patches(
            Kind::LightLeak,
            &mura::Cells {
                contrast: &contrast,
                side,
                surround: 1e-3,
                least_if_soft: 0.0,
            },
            LEAK,
            outline,
        ),
        contrast,
    )
}
