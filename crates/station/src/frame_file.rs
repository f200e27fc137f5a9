//! One frame on its way to the disk, named by its content.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use nitpick_vision::Frame;

use crate::log::frame_name;

/// A frame's counts, in a temporary file with no name.
struct Spooled {
    file: File,
    width: usize,
    height: usize,
}

#[derive(Clone)]
pub(crate) struct FrameFile {
    name: String,
    /// `None` once they are on the disk.
    bytes: Option<Arc<Vec<u8>>>,
    /// Written, and not yet synced.
    open: Option<Arc<File>>,
    /// Where it has yet to be encoded, and so has neither a name nor bytes.
    spooled: Option<Arc<Spooled>>,
}

impl FrameFile {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self {
            name: frame_name(&bytes),
            bytes: Some(Arc::new(bytes)),
            open: None,
            spooled: None,
        }
    }

    /// For a frame that will most likely be dropped. So a passing unit costs no encoding, and 16 slots hold no frames in memory.
    pub fn for_now(frame: &Frame) -> Self {
        let spool = || {
            let mut file = tempfile::tempfile()?;
            file.write_all(bytemuck::cast_slice(&frame.counts))
                .map(|()| file)
        };
        let Ok(file) = spool() else {
            return Self::new(frame.png());
        };
        let spooled = Spooled {
            file,
            width: frame.width,
            height: frame.height,
        };
        Self {
            name: String::new(),
            bytes: None,
            open: None,
            spooled: Some(Arc::new(spooled)),
        }
    }

    fn encode(&mut self) -> io::Result<()> {
        if let Some(spooled) = &self.spooled {
            let (mut file, width, height) = (&spooled.file, spooled.width, spooled.height);
            let mut counts = vec![0_u16; width * height];
            file.rewind()?;
            file.read_exact(bytemuck::cast_slice_mut(&mut counts))?;
            *self = Self::new(
                Frame {
                    width,
                    height,
                    counts,
                }
                .png(),
            );
        }
        Ok(())
    }

    fn write(&self, bytes: &[u8], folder: &Path) -> io::Result<Arc<File>> {
        fs::create_dir_all(folder)?;
        let mut file = File::create(folder.join(&self.name))?;
        file.write_all(bytes).map(|()| Arc::new(file))
    }

    /// If this fails it is tried again at the end, and reported then.
    pub fn early(mut self, folder: &Path, is_synced: bool) -> Self {
        if is_synced {
            self.save(folder).ok();
        } else if self.encode().is_ok() {
            self.open = self
                .bytes
                .as_ref()
                .and_then(|bytes| self.write(bytes, folder).ok());
        }
        self
    }

    /// Gives its name.
    pub fn save(&mut self, folder: &Path) -> io::Result<String> {
        self.encode()?;
        if let Some(bytes) = &self.bytes {
            // After a failed sync the file is written afresh, as a second sync would not tell of the loss.
            self.open
                .take()
                .map_or_else(|| self.write(bytes, folder), Ok)?
                .sync_all()?;
        }
        self.bytes = None;
        Ok(self.name.clone())
    }

    /// Removes it, and its folder once that is empty. What cannot be removed only takes room.
    pub fn discard(self, folder: &Path) {
        fs::remove_file(folder.join(self.name)).ok();
        fs::remove_dir(folder).ok();
    }
}
