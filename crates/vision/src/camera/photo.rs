//! An ordinary photograph, as maps of light.

use image::DynamicImage;

use crate::Subject;
use crate::image::map::{Map, quantile};

/// A larger photograph is averaged down to about this many pixels.
const WORKING_PIXELS: usize = 12_000_000;

/// Under this sum of its channels a pixel has no colour to speak of.
const DIM: f32 = 0.2;

pub(crate) struct Photo {
    /// The pattern's own light, from 0 to 1.
    pub light: Map,
    /// How much each pixel looks like the pattern.
    pub likeness: Map,
    /// The share of red, green and blue in each pixel, unless the picture is grey.
    pub shares: Option<[Map; 3]>,
    /// The side of these maps' pixels, in the photograph's.
    pub step: usize,
    /// The light of one code value.
    pub one_code: f32,
}

pub(crate) fn develop(image: &DynamicImage, subject: Subject) -> Photo {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let step = ((width * height) as f64 / WORKING_PIXELS as f64)
        .sqrt()
        .ceil() as usize;
    let small = if step > 1 {
        image
            .thumbnail_exact((width / step).max(1) as u32, (height / step).max(1) as u32)
            .into_rgb32f()
    } else {
        image.to_rgb32f()
    };
    let plane = |of: &(dyn Fn([f32; 3]) -> f32 + Sync)| {
        Map::from_fn(small.width() as usize, small.height() as usize, |x, y| {
            of(small.get_pixel(x as u32, y as u32).0)
        })
    };
    let is_grey = |[r, g, b]: [f32; 3]| r == g && g == b;
    let is_grey_image = small
        .pixels()
        .step_by(13)
        .filter(|pixel| !is_grey(pixel.0))
        .count()
        * 13
        * 30
        < small.pixels().len();
    let light = match subject {
        // Colour in a grey image is someone's annotation.
        _ if is_grey_image => plane(&|rgb| if is_grey(rgb) { rgb[0] } else { f32::NAN }),
        Subject::Primary(stripe) => plane(&|rgb| rgb[stripe]),
        _ => plane(&|[r, g, b]| 0.3 * r + 0.59 * g + 0.11 * b),
    };
    let brightest = plane(&|[r, g, b]| r.max(g).max(b));
    let mut likeness = match subject {
        Subject::Primary(stripe) if !is_grey_image => {
            plane(&|rgb| rgb[stripe] - rgb[(stripe + 1) % 3].midpoint(rgb[(stripe + 2) % 3]))
        }
        _ => light.clone(),
    };
    // A picture of another colour is still the module, and is to be judged as such.
    let top = |map: &Map| quantile(map.values.iter().copied().step_by(11), 0.9);
    if top(&likeness) < 0.15 * top(&brightest) {
        likeness = brightest;
    }
    let shares = (!is_grey_image).then(|| {
        [0, 1, 2].map(|channel| {
            plane(&|rgb| {
                if rgb.iter().sum::<f32>() > DIM {
                    rgb[channel] / rgb.iter().sum::<f32>()
                } else {
                    f32::NAN
                }
            })
        })
    });
    let is_deep = image.color().bytes_per_pixel() > image.color().channel_count();
    Photo {
        light,
        likeness,
        shares,
        step,
        one_code: 1.0 / if is_deep { 65_535.0 } else { 255.0 },
    }
}
