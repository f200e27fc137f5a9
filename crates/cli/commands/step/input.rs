//! Commands that nobody types: from a file, or from a pipe.

use std::collections::VecDeque;
use std::path::Path;

use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::decode;

const MOST_BYTES: u64 = 16 << 20;

pub struct Input {
    /// What errors call it.
    pub name: String,
    /// `None` for standard input.
    lines: Option<VecDeque<String>>,
}

impl Input {
    pub fn open(path: Option<&Path>) -> Result<Self, Problem> {
        let Some(path) = path else {
            return Ok(Self {
                name: "standard input".to_owned(),
                lines: None,
            });
        };
        let text = decode(&read_file(path, MOST_BYTES)?)
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        Ok(Self {
            name: path.display().to_string(),
            lines: Some(text.lines().map(str::to_owned).collect()),
        })
    }

    pub async fn next(&mut self) -> Option<String> {
        match &mut self.lines {
            Some(lines) => lines.pop_front(),
            None => crate::console::read_line().await,
        }
    }
}
