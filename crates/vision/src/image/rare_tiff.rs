//! The TIFFs that scientific cameras write and the usual decoder refuses: grey floats, packed bits, and palettes.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::MOST_PIXELS;

const PALETTE: u32 = 3;
const BLACK_IS_ZERO: u32 = 1;
const FLOAT: u32 = 3;

/// Rewrites a one-number tag of a classic TIFF's first directory, so that the decoder takes the samples for plain bytes.
fn retag(bytes: &mut [u8], tag: Tag, value: u32) -> Option<()> {
    const ENTRY: usize = 12;
    const LONG: u16 = 4;
    let is_little = bytes.starts_with(b"II*\0");
    let number = |bytes: &[u8]| {
        let ordered: Vec<&u8> = if is_little {
            bytes.iter().rev().collect()
        } else {
            bytes.iter().collect()
        };
        ordered
            .into_iter()
            .fold(0, |sum, &byte| sum << 8 | usize::from(byte))
    };
    let directory = number(bytes.get(4..8)?);
    let count = number(bytes.get(directory..directory + 2)?);
    let mut entries = bytes
        .get_mut(directory + 2..)?
        .chunks_exact_mut(ENTRY)
        .take(count);
    let entry = entries.find(|entry| number(&entry[..2]) == usize::from(tag.to_u16()))?;
    entry[2..4].copy_from_slice(&if is_little {
        LONG.to_le_bytes()
    } else {
        LONG.to_be_bytes()
    });
    entry[8..].copy_from_slice(&if is_little {
        value.to_le_bytes()
    } else {
        value.to_be_bytes()
    });
    Some(())
}

fn samples(bytes: &[u8]) -> Option<DecodingResult> {
    Decoder::new(Cursor::new(bytes))
        .ok()?
        .with_limits(Limits::unlimited())
        .read_image()
        .ok()
}

/// Floats up to 1 are shares of full scale, and larger ones are counts. What is no number is black.
fn counts(floats: Vec<f64>) -> Vec<u16> {
    let most = floats
        .iter()
        .copied()
        .filter(|value| value.is_finite())
        .fold(0.0, f64::max);
    let scale = if most <= 1.0 {
        65_535.0
    } else {
        f64::min(1.0, 65_535.0 / most)
    };
    floats
        .into_iter()
        .map(|value| (value * scale).round() as u16)
        .collect()
}

/// `None` for any other file.
pub(super) fn decode(mut bytes: Vec<u8>) -> Option<DynamicImage> {
    let mut decoder = Decoder::new(Cursor::new(&bytes)).ok()?;
    let (width, height) = decoder.dimensions().ok().filter(|&(width, height)| {
        width.min(height) >= 32 && u64::from(width) * u64::from(height) <= MOST_PIXELS
    })?;
    let mut tag = |tag| decoder.get_tag_u32(tag).ok();
    let (bits, meaning, format) = (
        tag(Tag::BitsPerSample)?,
        tag(Tag::PhotometricInterpretation)?,
        tag(Tag::SampleFormat),
    );
    if tag(Tag::SamplesPerPixel).is_some_and(|samples| samples != 1)
        || ![PALETTE, BLACK_IS_ZERO].contains(&meaning)
    {
        return None;
    } else if format == Some(FLOAT) {
        let floats = match samples(&bytes)? {
            DecodingResult::F32(floats) => floats.into_iter().map(f64::from).collect(),
            DecodingResult::F64(floats) => floats,
            _ => return None,
        };
        return ImageBuffer::from_raw(width, height, counts(floats)).map(DynamicImage::ImageLuma16);
    } else if !(1..16).contains(&bits)
        || bits != 8
            && (tag(Tag::TileWidth).is_some()
                || tag(Tag::Predictor).is_some_and(|predictor| predictor != 1))
    {
        return None;
    }
    let palette = decoder
        .get_tag_u16_vec(Tag::ColorMap)
        .ok()
        .filter(|_| meaning == PALETTE);
    let row_bytes = (width * bits).div_ceil(8);
    for (tag, value) in [
        (Tag::PhotometricInterpretation, BLACK_IS_ZERO),
        (Tag::BitsPerSample, 8),
        (Tag::ImageWidth, row_bytes),
    ] {
        retag(&mut bytes, tag, value)?;
    }
    let DecodingResult::U8(packed) = samples(&bytes)? else {
        return None;
    };
    let mut values = Vec::with_capacity(width as usize * height as usize);
    for row in packed.chunks(row_bytes as usize) {
        for start in (0..width * bits).step_by(bits as usize) {
            let byte = |offset: u32| {
                u32::from(row.get((start / 8 + offset) as usize).copied().unwrap_or(0))
            };
            let three = byte(0) << 16 | byte(1) << 8 | byte(2);
            values.push((three >> (24 - bits - start % 8) & ((1 << bits) - 1)) as u16);
        }
    }
    let Some(palette) = palette else {
        return ImageBuffer::from_raw(width, height, values).map(DynamicImage::ImageLuma16);
    };
    let colour = |index: u16| {
        [0, 1, 2].map(|channel| {
            palette
                .get((channel << bits) + usize::from(index))
                .map_or(0, |deep| (deep >> 8) as u8)
        })
    };
    ImageBuffer::from_raw(width, height, values.into_iter().flat_map(colour).collect())
        .map(DynamicImage::ImageRgb8)
}
