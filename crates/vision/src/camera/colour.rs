//! A colour camera's frames, as those of a mono camera.

use image::DynamicImage;
use rayon::prelude::*;

use crate::Frame;

/// What a finished picture's white becomes.
pub const LINEAR_FULL_SCALE: u16 = u16::MAX;

/// Undoes the sRGB curve.
pub(crate) fn linear(code: f32) -> f32 {
    if code <= 0.04045 {
        code / 12.92
    } else {
        libm::powf((code + 0.055) / 1.055, 2.4)
    }
}

impl Frame {
    /// The linear light of a finished picture, up to [`LINEAR_FULL_SCALE`]. Its channels are weighed as a sensor's
    /// tile weighs them, and clipping stays in sight: see [`is_overexposed`].
    pub(crate) fn of_srgb(image: DynamicImage) -> Self {
        let quarters: [u32; 256] = std::array::from_fn(|code| {
            (linear(code as f32 / 255.0) * f32::from(LINEAR_FULL_SCALE)).round() as u32
        });
        let image = image.into_rgb8();
        let shows_clipping = is_overexposed(image.chunks_exact(3).map(|rgb| rgb.contains(&255)));
        let light = |rgb: &[u8]| {
            let sum = quarters[usize::from(rgb[0])]
                + 2 * quarters[usize::from(rgb[1])]
                + quarters[usize::from(rgb[2])];
            if shows_clipping && rgb.contains(&255) {
                LINEAR_FULL_SCALE
            } else {
                ((sum + 2) / 4) as u16
            }
        };
        Self {
            width: image.width() as usize,
            height: image.height() as usize,
            counts: image.chunks_exact(3).map(light).collect(),
        }
    }

    /// Every tile of a mosaic has one red, two greens and a blue wherever it starts, so its mean is grey. For
    /// clipping, see [`is_overexposed`].
    pub(crate) fn blend_mosaic(&mut self, full_scale: u16) {
        let (width, height) = self.size();
        let shows_clipping = is_overexposed(self.counts.iter().map(|&count| count >= full_scale));
        let mut blended = vec![0; self.counts.len()];
        blended.par_chunks_mut(width).enumerate().for_each_init(
            || vec![0_u32; width + 2],
            |sums, (y, out)| {
                // The frame's edge is mirrored, which keeps the tile's order.
                let [above, own, below] =
                    [y.abs_diff(1), y, if y + 1 < height { y + 1 } else { y - 1 }]
                        .map(|y| &self.counts[y * width..][..width]);
                for (sum, ((a, b), c)) in sums[1..].iter_mut().zip(above.iter().zip(own).zip(below))
                {
                    *sum = u32::from(*a) + 2 * u32::from(*b) + u32::from(*c);
                }
                (sums[0], sums[width + 1]) = (sums[2], sums[width - 1]);
                for ((slot, three), &own) in out.iter_mut().zip(sums.windows(3)).zip(own) {
                    *slot = if shows_clipping && own >= full_scale {
                        own
                    } else {
                        ((three[0] + 2 * three[1] + three[2] + 8) / 16) as u16
                    };
                }
            },
        );
        self.counts = blended;
    }
}

/// One clipped channel hardly shows in a mean of three. So where many pixels have one, they are put at full scale, and
/// the frame is refused. A few are left as they are.
fn is_overexposed(is_clipped: impl ExactSizeIterator<Item = bool>) -> bool {
    const EVERY: usize = 211;
    let most = is_clipped.len() / EVERY / 50;
    is_clipped.step_by(EVERY).filter(|&is| is).count() > most
}
