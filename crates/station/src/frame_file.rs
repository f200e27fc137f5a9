//! One frame on its way to the disk, named by its content.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use crate::log::frame_name;

#[derive(Clone)]
pub(crate) struct FrameFile {
    name: String,
    /// `None` once they are on the disk.
    bytes: Option<Arc<Vec<u8>>>,
    /// Written, and not yet synced.
    open: Option<Arc<File>>,
}

impl FrameFile {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self {
            name: frame_name(&bytes),
            bytes: Some(Arc::new(bytes)),
            open: None,
        }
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
        } else {
            self.open = self
                .bytes
                .as_ref()
                .and_then(|bytes| self.write(bytes, folder).ok());
        }
        self
    }

    /// Gives its name.
    pub fn save(&mut self, folder: &Path) -> io::Result<String> {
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
