//! A sensor's raw counts.

use super::MOST_PIXELS;
use super::quick_png::{self, Spare};
use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageReader, Luma};
use nitpick_spec::document::Problem;
use rayon::prelude::*;

use crate::Unfit;
use crate::image::blob::Pixel;

/// One picture from a monochrome camera.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    /// In sensor pixels.
    pub width: usize,
    /// In sensor pixels.
    pub height: usize,
    /// Row by row from the top left.
    pub counts: Vec<u16>,
}

/// Any PNG, TIFF, BMP or JPEG, told by its content. The size is checked before any pixel is read. A camera's
/// usual 16-bit grey goes into `spare`.
fn decode(
    name: &str,
    mut source: impl std::io::BufRead + Seek,
    spare: &mut Spare,
) -> Result<DynamicImage, Problem> {
    let quick = quick_png::decode(&mut source, spare);
    if let Some(image) =
        quick.and_then(|(width, height, counts)| ImageBuffer::from_raw(width, height, counts))
    {
        return Ok(DynamicImage::ImageLuma16(image));
    }
    decode_usual(name, &mut source, std::mem::take(&mut spare.counts)).or_else(|problem| {
        let mut bytes = Vec::new();
        let is_tiff = source
            .rewind()
            .and_then(|()| source.fill_buf())
            .is_ok_and(|start| start.starts_with(b"II*\0") || start.starts_with(b"MM\0*"));
        let is_read = is_tiff && source.take(8 * MOST_PIXELS).read_to_end(&mut bytes).is_ok();
        is_read
            .then(|| super::rare_tiff::decode(bytes))
            .flatten()
            .ok_or(problem)
    })
}

fn decode_usual(
    name: &str,
    source: impl std::io::BufRead + Seek,
    mut spare: Vec<u16>,
) -> Result<DynamicImage, Problem> {
    let broken = |error: &dyn std::fmt::Display| {
        Problem::new(
            name,
            format!("not a readable image: {error}"),
            "give a whole PNG, TIFF, BMP or JPEG",
        )
    };
    let mut source = source;
    let mut ending = Vec::new();
    let length = source
        .seek(std::io::SeekFrom::End(0))
        .map_err(|error| broken(&error))?;
    let is_jpeg = source
        .rewind()
        .and_then(|()| source.fill_buf())
        .is_ok_and(|start| start.starts_with(b"\xFF\xD8"));
    if is_jpeg && length < 1 << 30 {
        // The decoder would fill a cut JPEG in with grey, which would then be inspected.
        source
            .read_to_end(&mut ending)
            .and_then(|_| source.rewind())
            .map_err(|error| broken(&error))?;
        let last = |marker: &[u8]| ending.windows(2).rposition(|pair| pair == marker);
        if last(b"\xFF\xD9") < last(b"\xFF\xDA") && !ending.windows(4).any(|word| word == b"ftyp") {
            return Err(broken(&"it is cut short"));
        }
    }
    // The guess knows a classic TIFF and no BigTIFF, which camera software writes too.
    let is_big_tiff = source
        .fill_buf()
        .is_ok_and(|start| start.starts_with(b"II+\0") || start.starts_with(b"MM\0+"));
    let mut reader = ImageReader::new(source)
        .with_guessed_format()
        .map_err(|error| broken(&error))?;
    if is_big_tiff {
        reader.set_format(image::ImageFormat::Tiff);
    }
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(8 * MOST_PIXELS);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(|error| broken(&error))?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > MOST_PIXELS {
        return Err(Problem::new(
            name,
            format!("{width} by {height} is past the limit of 200 megapixels"),
            "crop or scale it down",
        ));
    } else if width.min(height) < 32 {
        return Err(Problem::new(
            name,
            format!("{width} by {height} is too small to inspect"),
            "give at least 32 pixels each way",
        ));
    }
    if decoder.color_type() == ColorType::L16 {
        let pixels = width as usize * height as usize;
        if spare.len() != pixels {
            spare = vec![0; pixels];
        }
        decoder
            .read_image(bytemuck::cast_slice_mut(&mut spare))
            .map_err(|error| broken(&error))?;
        let image = ImageBuffer::from_raw(width, height, spare)
            .ok_or_else(|| broken(&"it is cut short"))?;
        return Ok(DynamicImage::ImageLuma16(image));
    }
    let orientation = decoder.orientation();
    let mut image = DynamicImage::from_decoder(decoder).map_err(|error| broken(&error))?;
    // A phone stores which way up it was held.
    orientation
        .into_iter()
        .for_each(|orientation| image.apply_orientation(orientation));
    Ok(image)
}

pub(crate) fn open(path: &Path, spare: &mut Spare) -> Result<DynamicImage, Problem> {
    let file = File::open(path).map_err(|error| {
        Problem::new(path.display(), error, "check the path and its permissions")
    })?;
    decode(
        &path.display().to_string(),
        BufReader::with_capacity(1 << 18, file),
        spare,
    )
}

impl Frame {
    /// Reads a PNG, TIFF, BMP or JPEG file.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        Self::read_over(path, &mut Spare::default())
    }

    /// Reads a finished picture as linear light, up to [`LINEAR_FULL_SCALE`](crate::LINEAR_FULL_SCALE).
    pub fn read_srgb(path: &Path) -> Result<Self, Problem> {
        open(path, &mut Spare::default()).map(Self::of_srgb)
    }

    pub(crate) fn read_over(path: &Path, spare: &mut Spare) -> Result<Self, Problem> {
        open(path, spare).map(Self::of)
    }

    /// As [`Self::read`], from its bytes. `name` is what errors call it.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        decode(name, std::io::Cursor::new(bytes), &mut Spare::default()).map(Self::of)
    }

    /// Counts are kept as they are, whatever the file's depth.
    fn of(image: DynamicImage) -> Self {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let is_deep = image.color().bytes_per_pixel() > image.color().channel_count();
        let counts = if is_deep {
            image.into_luma16().into_raw()
        } else {
            image
                .into_luma8()
                .iter()
                .map(|&count| count.into())
                .collect()
        };
        Self {
            width,
            height,
            counts,
        }
    }

    /// As a 16-bit PNG file, with no loss.
    pub fn png(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let encoder =
            PngEncoder::new_with_quality(&mut bytes, CompressionType::Fast, FilterType::Up);
        let image = ImageBuffer::<Luma<u16>, _>::from_raw(
            self.width as u32,
            self.height as u32,
            &self.counts[..],
        );
        // Writing to memory cannot fail.
        image.map(|image| image.write_with_encoder(encoder));
        bytes
    }

    pub(crate) fn size(&self) -> Pixel {
        (self.width, self.height)
    }

    pub(crate) fn vet_size(&self, name: &str, size: Pixel) -> Result<(), Unfit> {
        if self.size() != size {
            return Err(Unfit::Incomplete(
                name.to_owned(),
                "its size differs from the others'",
            ));
        }
        Ok(())
    }

    /// How many pixels have this count or more.
    pub(crate) fn count_from(&self, least: u16) -> usize {
        let runs = self
            .counts
            .par_chunks(1 << 12)
            .filter(|run| has_outlier(run, (0, least - 1)));
        runs.map(|run| run.iter().filter(|&&count| count >= least).count())
            .sum()
    }

    pub(crate) fn at(&self, x: usize, y: usize) -> f32 {
        self.counts[y * self.width + x].into()
    }

    /// The count that `share` of the pixels stay under, from a sample that no stripe pitch lines up with.
    pub fn quantile(&self, share: f64) -> u16 {
        let mut sample: Vec<u16> = self
            .counts
            .iter()
            .copied()
            .step_by(if self.counts.len() > 1 << 20 { 211 } else { 7 })
            .collect();
        let rank = ((sample.len() - 1) as f64 * share) as usize;
        *sample.select_nth_unstable(rank).1
    }

    /// The mean of several, to calibrate with.
    pub fn mean(frames: &[Frame]) -> Option<Frame> {
        let first = frames.first().filter(|first| {
            frames
                .iter()
                .all(|frame| (frame.width, frame.height) == (first.width, first.height))
        })?;
        let mean = |at: usize| {
            ((frames
                .iter()
                .map(|frame| usize::from(frame.counts[at]))
                .sum::<usize>()
                + frames.len() / 2)
                / frames.len()) as u16
        };
        Some(Frame {
            counts: (0..first.counts.len()).into_par_iter().map(mean).collect(),
            ..*first
        })
    }

    /// The pixels that `is_bad` picks from their count and the greatest and least of their four neighbours, among
    /// those outside `usual`.
    pub(crate) fn outliers(
        &self,
        usual: (u16, u16),
        is_bad: impl Fn(u16, u16, u16) -> bool + Sync,
    ) -> Vec<usize> {
        const RUN: usize = 256;
        let (width, counts, is_bad) = (self.width, &self.counts, &is_bad);
        let odd_runs = counts[width..counts.len() - width]
            .par_chunks(RUN)
            .with_min_len(4096)
            .enumerate()
            .filter(|(_, run)| has_outlier(run, usual));
        let pick = |(index, run): (usize, &[u16])| {
            (width + index * RUN..width + index * RUN + run.len()).filter(move |&at| {
                let around = || {
                    [at - 1, at + 1, at - width, at + width]
                        .into_iter()
                        .map(|at| counts[at])
                };
                !(usual.0..=usual.1).contains(&counts[at])
                    && is_bad(
                        counts[at],
                        around().max().unwrap_or(0),
                        around().min().unwrap_or(0),
                    )
            })
        };
        odd_runs.flat_map_iter(pick).collect()
    }

    /// Replaces each bad pixel by the mean of those `step` above and below, which see the same stripe.
    pub(crate) fn repair(&mut self, bad: &[usize], step: usize) {
        for &at in bad {
            let [above, below] = [at.wrapping_sub(step * self.width), at + step * self.width]
                .map(|at| self.counts.get(at).copied());
            self.counts[at] = above
                .or(below)
                .unwrap_or(0)
                .midpoint(below.or(above).unwrap_or(0));
        }
    }

    /// A lost packet leaves a run of zeros, which a sensor with a black level never gives.
    pub(crate) fn has_hole(&self) -> bool {
        self.counts
            .par_chunks_exact(512)
            .with_min_len(1024)
            .any(|run| run[0] == 0 && (run[..128].iter().all(|&count| count == 0)))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn has_outlier(run: &[u16], usual: (u16, u16)) -> bool {
    let (least, most) = run.iter().fold((u16::MAX, 0), |(least, most), &count| {
        (least.min(count), most.max(count))
    });
    least < usual.0 || most > usual.1
}
