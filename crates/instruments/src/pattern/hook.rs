//! Commands of the user's that drive a MIPI or SPI board, or a device over adb.

use std::path::Path;

use async_trait::async_trait;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Pattern, Picture};

use crate::{Driver, Fault, Link, Reply, Request, Result};

const HOOK_S: f64 = 15.0;

/// Saves a picture at the module's resolution, as a PNG.
pub fn write_picture(picture: Picture, panel: &Panel, path: &Path) -> image::ImageResult<()> {
    let pixels = picture.pixels(panel);
    image::save_buffer_with_format(
        path,
        pixels.as_flattened(),
        panel.columns,
        panel.rows,
        image::ColorType::Rgb8,
        image::ImageFormat::Png,
    )
}

pub(crate) fn scratch() -> Result<tempfile::TempDir> {
    tempfile::Builder::new()
        .prefix("nitpick")
        .tempdir()
        .map_err(unwritable)
}

fn unwritable(error: impl std::fmt::Display) -> Fault {
    Fault::Setup(format!(
        "needs a temporary file, which could not be written: {error}"
    ))
}

/// Hands each pattern to a command as a PNG.
pub struct PatternHook {
    command: Vec<String>,
    panel: Panel,
    /// Kept, since a viewer may read the file after its launcher has returned.
    folder: Option<tempfile::TempDir>,
}

impl PatternHook {
    /// In `command`, `{png}` and `{pattern}` are filled in.
    pub fn new(command: Vec<String>, panel: Panel) -> Self {
        Self {
            command,
            panel,
            folder: None,
        }
    }
}

#[async_trait]
impl Driver for PatternHook {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        let pattern = match request {
            Request::Open => return Ok(Reply::Text(format!("command {}", self.command.join(" ")))),
            Request::Close => return Ok(Reply::Done),
            Request::Show(pattern) => *pattern,
            Request::Video(_) => Pattern::BLACK,
            _ => return Err(Fault::unsupported()),
        };
        self.draw(link, pattern.into()).await.map(|()| Reply::Done)
    }

    async fn draw(&mut self, link: &mut Link, pattern: Picture) -> Result<()> {
        let folder = self.folder.take().map_or_else(scratch, Ok)?;
        let path = self
            .folder
            .insert(folder)
            .path()
            .join(format!("{pattern}.png"));
        if !path.exists() {
            write_picture(pattern, &self.panel, &path).map_err(unwritable)?;
        }
        let values = [
            ("png", &*path.to_string_lossy()),
            ("pattern", &pattern.to_string()),
        ];
        link.run(&self.command, &values, HOOK_S).await
    }
}

/// Tells the board that drives the module of an event, named in a [`Request::Raw`]: `init`, `video-on`,
/// `video-off` or a display mode. `{file}` holds the profile's initialisation code.
pub struct BoardHook {
    /// A program and its arguments; `{event}` and `{file}` are filled in.
    pub command: Vec<String>,
    /// The lines of the module's initialisation code.
    pub init: Vec<String>,
}

#[async_trait]
impl Driver for BoardHook {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => Ok(Reply::Text(format!("command {}", self.command.join(" ")))),
            Request::Close => Ok(Reply::Done),
            Request::Raw(event) => {
                let folder = if event == "init" {
                    Some(scratch()?)
                } else {
                    None
                };
                let path = folder.as_ref().map(|folder| folder.path().join("init.txt"));
                path.iter()
                    .try_for_each(|path| std::fs::write(path, self.init.join("\n") + "\n"))
                    .map_err(unwritable)?;
                let path = path.unwrap_or_default();
                let values = [("event", event.as_str()), ("file", &path.to_string_lossy())];
                link.run(&self.command, &values, HOOK_S)
                    .await
                    .map(|()| Reply::Done)
            }
            _ => Err(Fault::unsupported()),
        }
    }
}
