//! Video memory, and how pixels lie in it.

use std::io;

use nitpick_spec::Rgb;

/// How pixels lie in video memory.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Layout {
    /// Columns and rows.
    pub size: [u32; 2],
    /// Two, three or four.
    pub bytes_per_pixel: usize,
    /// Rows may be padded.
    pub bytes_per_row: usize,
    /// The lowest bit and the number of bits of red, green and blue.
    pub fields: [(u32, u32); 3],
}

/// Video memory.
pub trait Framebuffer: Send {
    /// How its pixels lie.
    fn layout(&self) -> Layout;
    /// Replaces the visible rows.
    fn write(&mut self, rows: &[u8]) -> io::Result<()>;
    /// Stops or starts its signal, where it can.
    fn set_blank(&mut self, blank: bool) -> io::Result<()>;
}

impl Layout {
    pub(super) fn pack(&self, pixels: &[Rgb]) -> Vec<u8> {
        let mut rows = vec![0; self.bytes_per_row * self.size[1] as usize];
        for (row, pixels) in rows
            .chunks_mut(self.bytes_per_row)
            .zip(pixels.chunks(self.size[0] as usize))
        {
            for (bytes, pixel) in row.chunks_exact_mut(self.bytes_per_pixel).zip(pixels) {
                let field = |(&level, (lowest, bits)): (&u8, (u32, u32))| {
                    ((u32::from(level) * ((1 << bits) - 1) + 127) / 255) << lowest
                };
                let word: u32 = pixel.iter().zip(self.fields).map(field).sum();
                bytes.copy_from_slice(&word.to_le_bytes()[..self.bytes_per_pixel]);
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixels_are_packed_by_the_reported_fields_into_padded_rows() {
        let xrgb = Layout {
            size: [1, 2],
            bytes_per_pixel: 4,
            bytes_per_row: 6,
            fields: [(16, 8), (8, 8), (0, 8)],
        };
        assert_eq!(
            xrgb.pack(&[[1, 2, 3], [4, 5, 6]]),
            [3, 2, 1, 0, 0, 0, 6, 5, 4, 0, 0, 0]
        );
        let rgb565 = Layout {
            size: [1, 1],
            bytes_per_pixel: 2,
            bytes_per_row: 2,
            fields: [(11, 5), (5, 6), (0, 5)],
        };
        assert_eq!(rgb565.pack(&[[255, 0, 0]]), [0x00, 0xF8]);
    }
}
