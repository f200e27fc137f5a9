//! Maps of luminance, as files for other programs.

use std::fmt::Write;
use std::io::{self, Cursor};
use std::path::Path;

use nitpick_spec::Pattern;
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use super::photometer::Photometer;
use crate::LightMap;

/// The first row and the first column hold the cells' centres in mm. A cell outside the active area is empty.
fn csv(map: &LightMap) -> String {
    let centre = |cell: usize, axis: usize| (cell as f64 + 0.5) * map.pitch_mm[axis];
    let mut text = String::from("y_mm \\ x_mm");
    for column in 0..map.columns {
        let _ = write!(text, ",{:.3}", centre(column, 0));
    }
    for (row, cells) in map.values.chunks(map.columns).enumerate() {
        let _ = write!(text, "\n{:.3}", centre(row, 1));
        for cell in cells {
            let _ = if cell.is_finite() {
                write!(text, ",{cell}")
            } else {
                write!(text, ",")
            };
        }
    }
    text + "\n"
}

fn tiff(map: &LightMap) -> tiff::TiffResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    TiffEncoder::new(&mut bytes)?.write_image::<Gray32Float>(
        map.columns as u32,
        map.rows as u32,
        &map.values,
    )?;
    Ok(bytes.into_inner())
}

impl Photometer<'_> {
    /// Writes `luminance-white.csv` and `.tiff`, and the same of black where that has a scale.
    pub fn save(&self, folder: &Path) -> io::Result<()> {
        std::fs::create_dir_all(folder)?;
        for pattern in [Pattern::WHITE, Pattern::BLACK] {
            if let Some(map) = self.map(pattern) {
                let path = folder.join(format!("luminance-{pattern}.csv"));
                std::fs::write(&path, csv(&map))?;
                std::fs::write(
                    path.with_extension("tiff"),
                    tiff(&map).map_err(io::Error::other)?,
                )?;
            }
        }
        Ok(())
    }
}
