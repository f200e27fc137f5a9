//! The simulated bench, as a station reaches it.

use std::io;

use async_trait::async_trait;
use nitpick_instruments::pattern::Framebuffer;
use nitpick_instruments::{
    Answer, Entry, Operator, Port, Prompt, Question, Stream, Task, Topic, Wiring,
};

use crate::{Fault, Sim, camera, hooks, wire};

#[async_trait]
impl Wiring for Sim {
    async fn open(&self, port: &Port) -> io::Result<Box<dyn Stream>> {
        let address = port.address.to_string();
        let name = address
            .trim_end_matches(":0")
            .rsplit([':', '/'])
            .next()
            .unwrap_or_default();
        let index = self
            .lock()
            .instruments
            .iter()
            .position(|(known, _)| known == name);
        let index = index
            .filter(|_| !self.lock().world.is_unplugged(name))
            .ok_or(io::ErrorKind::NotFound)?;
        let (near, far) = tokio::io::duplex(1 << 16);
        tokio::spawn(wire::attend(self.clone(), index, far));
        Ok(Box::new(near))
    }

    async fn run(&self, command: &[String]) -> io::Result<()> {
        hooks::hook(self, command.get(1..).unwrap_or_default()).await
    }

    async fn expose(&self, milliseconds: f64) -> io::Result<nitpick_vision::Frame> {
        let faced = self.faced("camera", &[]);
        let frame = camera::expose(
            &mut faced.as_ref().unwrap_or(self).lock().world,
            milliseconds,
        );
        tokio::time::sleep(std::time::Duration::from_secs_f64(
            (milliseconds + camera::READOUT_MS) / 1e3,
        ))
        .await;
        Ok(frame)
    }

    fn framebuffer(&self, _: &str) -> io::Result<Box<dyn Framebuffer>> {
        Ok(Box::new(hooks::Screen(self.clone())))
    }
}

/// An operator who does as asked, and sees what is there.
#[async_trait]
impl Operator for Sim {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        tokio::time::sleep(std::time::Duration::from_secs(2)).await;
        let world = &mut self.lock().world;
        Some(match prompt.task {
            Task::Confirm => Answer::Yes,
            Task::Aim(place) => {
                world.aim(place, 0.0);
                Answer::Yes
            }
            Task::Judge if world.module.has(Fault::Cracked) && prompt.id.contains("glass") => {
                Answer::No
            }
            Task::Judge => Answer::Yes,
            Task::Number => {
                let entry = world
                    .setup
                    .entries
                    .iter()
                    .find(|(name, _)| *name == prompt.id);
                Answer::Number(
                    entry.map_or(world.module.backlight_luminance(), |(_, number)| *number),
                )
            }
        })
    }

    /// The module has no defect of a profile's own kinds. Other defects, and readings, are for a person to type.
    async fn enter(&self, question: &Question) -> Option<Entry> {
        if question.own_kind.is_none() && matches!(question.kind, Topic::Reading | Topic::Defects) {
            return None;
        }
        self.ask(&question.prompt).await.map(Entry::Answer)
    }
}
