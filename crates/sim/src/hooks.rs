//! The parts of the bench that are no port: commands, and the framebuffer.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use nitpick_instruments::pattern::{Framebuffer, Layout};
use nitpick_spec::profile::INIT;

use crate::Sim;
use crate::camera::READOUT_MS;
use crate::world::Picture;
use tokio::task::spawn_blocking;

const MOST_REUSED: usize = 32;

/// XRGB8888, with padded rows.
pub(crate) struct Screen(pub Sim);

impl Framebuffer for Screen {
    fn layout(&self) -> Layout {
        let panel = self.0.lock().world.profile.panel.clone();
        Layout {
            size: [panel.columns, panel.rows],
            bytes_per_pixel: 4,
            bytes_per_row: 4 * panel.columns as usize + 64,
            fields: [(16, 8), (8, 8), (0, 8)],
        }
    }

    fn write(&mut self, rows: &[u8]) -> io::Result<()> {
        let pixels = rows
            .chunks(self.layout().bytes_per_row)
            .flat_map(|row| row[..row.len() - 64].chunks(4))
            .map(|bgr| [bgr[2], bgr[1], bgr[0]]);
        self.0
            .lock()
            .world
            .show(Picture::Pixels(Arc::new(pixels.collect())));
        Ok(())
    }

    fn set_blank(&mut self, _: bool) -> io::Result<()> {
        Ok(())
    }
}

/// What a frame depends on, while the module stays the same. `None` where frames are not reused.
fn view(sim: &Sim, milliseconds: f64) -> Option<u64> {
    let (world, mut hasher) = (&sim.lock().world, DefaultHasher::new());
    world.setup.reuses_frames.then(|| {
        match world.picture() {
            Picture::Patch(patch) => format!("{patch:?}").hash(&mut hasher),
            Picture::Pixels(pixels) => hasher.write(pixels.as_flattened()),
        }
        format!(
            "{milliseconds} {} {} {:?}",
            world.is_lit(),
            world.is_on("side-light"),
            world.place()
        )
        .hash(&mut hasher);
        hasher.finish()
    })
}

async fn expose(sim: &Sim, milliseconds: f64, file: String) -> io::Result<()> {
    let rendered = || sim.rendered.lock().unwrap_or_else(PoisonError::into_inner);
    let view = view(sim, milliseconds);
    let known = view.and_then(|view| rendered().get(&view).cloned());
    // Encoding and writing are kept off the runtime's thread, where the other instruments must go on answering.
    let png = if let Some(png) = known {
        tokio::time::sleep(Duration::from_secs_f64((milliseconds + READOUT_MS) / 1e3)).await;
        png
    } else {
        let frame = nitpick_instruments::Wiring::expose(sim, milliseconds).await?;
        Arc::new(spawn_blocking(move || frame.png()).await?)
    };
    if let Some(view) = view.filter(|_| rendered().len() < MOST_REUSED) {
        rendered().insert(view, png.clone());
    }
    spawn_blocking(move || std::fs::write(file, &*png)).await?
}

/// What the simulated station's commands do.
pub(crate) async fn hook(sim: &Sim, words: &[String]) -> io::Result<()> {
    let busy_ms = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["show", png] => {
            let pixels = image::open(png)
                .map_err(io::Error::other)?
                .into_rgb8()
                .pixels()
                .map(|pixel| pixel.0)
                .collect();
            sim.lock().world.show(Picture::Pixels(Arc::new(pixels)));
            5
        }
        ["expose", milliseconds, file] => {
            return expose(
                sim,
                milliseconds.parse().map_err(io::Error::other)?,
                file.to_owned(),
            )
            .await;
        }
        ["board", INIT, file] => {
            let (code, world) = (std::fs::read_to_string(file)?, &mut sim.lock().world);
            if code.lines().eq(&world.profile.video.init) {
                world.switch(INIT, true);
            }
            130
        }
        ["board", "video-on" | "video-off", _] => 5,
        ["board", mode, _] => {
            let world = &mut sim.lock().world;
            // It keeps its level until it is told otherwise, as a real board may.
            match mode.strip_prefix("backlight-").map(str::parse::<f64>) {
                Some(percent) => world.backlight = percent.map_err(io::Error::other)? / 100.0,
                None if mode == "normal" => {
                    world.backlight = 1.0;
                    world.enter_mode(mode);
                }
                None => world.enter_mode(mode),
            }
            5
        }
        _ => {
            return Err(io::Error::other(format!(
                "the simulator has no hook {words:?}"
            )));
        }
    };
    tokio::time::sleep(Duration::from_millis(busy_ms)).await;
    Ok(())
}
