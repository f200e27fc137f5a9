//! A camera's usual PNG, 16-bit grey, inflated in one piece. That takes half the time of a streaming decoder.

use std::io::{Read, Seek};

use super::MOST_PIXELS;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR";
/// 16 bits of grey, deflated, filtered by row, and not interlaced.
const PLAIN_GREY: [u8; 5] = [16, 0, 0, 0, 0];
const CRC_BYTES: i64 = 4;

fn number(bytes: &[u8]) -> usize {
    bytes
        .iter()
        .fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}

/// Memory that has served, since fresh memory costs a fault for each page.
#[derive(Default)]
pub(crate) struct Spare {
    pub counts: Vec<u16>,
    pub deflated: Vec<u8>,
}

/// The width, the height and the counts. `None` for any other file, or a damaged one: the usual decoder says why.
pub(super) fn decode(
    source: &mut (impl Read + Seek),
    spare: &mut Spare,
) -> Option<(u32, u32, Vec<u16>)> {
    let mut head = [0; 29];
    source.read_exact(&mut head).ok()?;
    let (width, height) = (number(&head[16..20]), number(&head[20..24]));
    if !head.starts_with(SIGNATURE)
        || head[24..] != PLAIN_GREY
        || width.min(height) < 32
        || width as u64 * height as u64 > MOST_PIXELS
    {
        return None;
    }
    let deflated = &mut spare.deflated;
    deflated.clear();
    loop {
        let mut chunk = [0; 8];
        source
            .seek_relative(CRC_BYTES)
            .and_then(|()| source.read_exact(&mut chunk))
            .ok()?;
        let length = number(&chunk[..4]);
        match &chunk[4..] {
            b"IEND" => break,
            b"IDAT" if deflated.len() + length < 3 * width * height + 4096 => {
                _ = source.take(length as u64).read_to_end(deflated).ok()?
            }
            b"IDAT" => return None,
            _ => source.seek_relative(length as i64).ok()?,
        }
    }
    // Each row has a byte that names its filter.
    let row_bytes = 2 * width + 1;
    let room = (row_bytes * height).div_ceil(2);
    let mut counts = std::mem::take(&mut spare.counts);
    if counts.capacity() < room {
        counts = vec![0; room];
    }
    counts.resize(room, 0);
    let bytes = &mut bytemuck::cast_slice_mut::<u16, u8>(&mut counts)[..row_bytes * height];
    // The stream's own checksum covers every pixel.
    if libdeflater::Decompressor::new()
        .zlib_decompress(deflated, bytes)
        .ok()?
        != bytes.len()
    {
        return None;
    }
    let (mut above, mut row) = (vec![0; 2 * width], vec![0; 2 * width]);
    for y in 0..height {
        let (filter, filtered) = bytes[y * row_bytes..][..row_bytes].split_first()?;
        unfilter(*filter, filtered, &above, &mut row)?;
        to_native(&row, &mut bytes[y * 2 * width..]);
        std::mem::swap(&mut above, &mut row);
    }
    counts.truncate(width * height);
    Some((width as u32, height as u32, counts))
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn to_native(row: &[u8], out: &mut [u8]) {
    for (out, pair) in out
        .as_chunks_mut::<2>()
        .0
        .iter_mut()
        .zip(row.as_chunks::<2>().0)
    {
        *out = u16::from_be_bytes(*pair).to_ne_bytes();
    }
}

fn unfilter(filter: u8, filtered: &[u8], above: &[u8], row: &mut [u8]) -> Option<()> {
    match filter {
        0 => row.copy_from_slice(filtered),
        1 => predicted(filtered, above, row, |left, _, _| left),
        2 => row
            .iter_mut()
            .zip(filtered.iter().zip(above))
            .for_each(|(out, (own, above))| *out = own.wrapping_add(*above)),
        3 => predicted(filtered, above, row, |left, above, _| left.midpoint(above)),
        4 => predicted(filtered, above, row, paeth),
        _ => return None,
    }
    Some(())
}

/// `guess` has the bytes to the left, above, and above to the left.
#[inline(always)]
fn predicted(filtered: &[u8], above: &[u8], row: &mut [u8], guess: impl Fn(u8, u8, u8) -> u8) {
    let (mut left, mut corner) = ([0; 2], [0; 2]);
    let given = filtered
        .as_chunks::<2>()
        .0
        .iter()
        .zip(above.as_chunks::<2>().0);
    for (out, (own, above)) in row.as_chunks_mut::<2>().0.iter_mut().zip(given) {
        left = [
            own[0].wrapping_add(guess(left[0], above[0], corner[0])),
            own[1].wrapping_add(guess(left[1], above[1], corner[1])),
        ];
        (*out, corner) = (left, *above);
    }
}

#[inline(always)]
fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let plane = i16::from(left) + i16::from(above) - i16::from(corner);
    let from = |byte: u8| (plane - i16::from(byte)).abs();
    let (from_left, from_above, from_corner) = (from(left), from(above), from(corner));
    let second = if from_above <= from_corner {
        above
    } else {
        corner
    };
    if from_left <= from_above.min(from_corner) {
        left
    } else {
        second
    }
}

#[cfg(test)]
mod tests {
    use image::codecs::png::{CompressionType, FilterType, PngEncoder};

    #[test]
    fn every_filter_gives_back_what_another_encoder_was_given() {
        let counts: Vec<u16> = (0..33 * 41_u32)
            .map(|index| (index.wrapping_mul(2_654_435_761) >> 13) as u16)
            .collect();
        let image =
            image::ImageBuffer::<image::Luma<u16>, _>::from_raw(33, 41, counts.clone()).unwrap();
        for filter in [
            FilterType::NoFilter,
            FilterType::Sub,
            FilterType::Up,
            FilterType::Avg,
            FilterType::Paeth,
        ] {
            let mut png = Vec::new();
            image
                .write_with_encoder(PngEncoder::new_with_quality(
                    &mut png,
                    CompressionType::Best,
                    filter,
                ))
                .unwrap();
            assert_eq!(
                super::decode(
                    &mut std::io::Cursor::new(&png),
                    &mut super::Spare::default()
                ),
                Some((33, 41, counts.clone()))
            );
            png[200] ^= 1;
            assert_eq!(
                super::decode(
                    &mut std::io::Cursor::new(&png),
                    &mut super::Spare::default()
                ),
                None
            );
        }
    }
}
