//! The parts of the bench that are no port: commands, and the framebuffer.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use nitpick_instruments::pattern::{Framebuffer, Layout};
use nitpick_spec::profile::INIT;

use crate::Sim;
use crate::world::Picture;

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
            let frame = nitpick_instruments::Wiring::expose(
                sim,
                milliseconds.parse().map_err(io::Error::other)?,
            )
            .await?;
            // Off the runtime's thread, where the other instruments must go on answering.
            let file = file.to_owned();
            return tokio::task::spawn_blocking(move || std::fs::write(file, frame.png())).await?;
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
