//! Points in a pixel, and where each layout has its sub-pixels.

use nitpick_spec::profile::Subpixels;

pub(super) type Point = [f64; 2];

pub(super) fn distance(a: Point, b: Point) -> f64 {
    libm::hypot(a[0] - b[0], a[1] - b[1])
}

/// The middle of a colour's sub-pixel, from the top left corner of its pixel.
pub(crate) fn site(layout: Subpixels, stripe: usize) -> Point {
    let third = (stripe as f64 + 0.5) / 3.0;
    match layout {
        Subpixels::Bgr => [1.0 - third, 0.5],
        Subpixels::RgbHorizontal => [0.5, third],
        Subpixels::BgrHorizontal => [0.5, 1.0 - third],
        Subpixels::Diamond if stripe != 1 => [0.0; 2],
        Subpixels::Diamond | Subpixels::Monochrome => [0.5; 2],
        _ => [third, 0.5],
    }
}

/// The opening of a sub-pixel of this layout, given that of an upright stripe which is as open.
pub(crate) fn opening(layout: Subpixels, [narrow, long]: Point) -> Point {
    match layout {
        Subpixels::RgbHorizontal | Subpixels::BgrHorizontal => [long, narrow],
        Subpixels::Diamond => [(narrow * long).sqrt(); 2],
        Subpixels::Monochrome => [long; 2],
        _ => [narrow, long],
    }
}
