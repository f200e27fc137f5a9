//! A physical model of a module on a bench, behind the same bytes as real instruments.
//!
//! The instruments here share no codec with the drivers, since a shared mistake would cancel out.

mod bench;
mod camera;
mod fault;
mod instruments;
mod module;
#[cfg(unix)]
mod serve;
mod wire;
mod world;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
pub use bench::{Generator, Options, Positioning};
pub use fault::{Fault, Glitch};
use nitpick_instruments::pattern::Framebuffer;
use nitpick_instruments::{Answer, Operator, Port, Prompt, Stream, Task, Wiring};
use nitpick_spec::Profile;
#[cfg(unix)]
pub use serve::{call_hook, serve};
pub use world::State;

use crate::instruments::Instrument;
use crate::world::World;

struct Inner {
    world: World,
    instruments: Vec<(String, Box<dyn Instrument>)>,
}

type Watcher = Arc<dyn Fn(&State) + Send + Sync>;

#[derive(Clone)]
pub struct Sim {
    inner: Arc<Mutex<Inner>>,
    options: Options,
    watcher: Option<Watcher>,
}

impl Sim {
    /// Call it within a runtime, whose clock it follows.
    pub fn new(profile: &Profile, options: Options) -> Self {
        let world = World::new(profile, &options);
        let instruments = bench::instruments(profile, &options);
        Self {
            inner: Arc::new(Mutex::new(Inner { world, instruments })),
            options,
            watcher: None,
        }
    }

    fn lock(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The station file that reaches this bench in memory.
    pub fn station(&self) -> String {
        let port = |name: &str, kind| match kind {
            bench::Connector::Serial => format!("sim:{name}"),
            bench::Connector::Tcp => format!("tcp://{name}:0"),
            bench::Connector::Caller => format!("listen://{name}:0"),
        };
        bench::station(
            &self.lock().world.profile,
            &self.options,
            &port,
            &["sim".to_owned()],
        )
    }

    /// Puts another module in the fixture. The serial seeds how it differs from the typical one.
    pub fn load(&self, serial: &str, faults: &[Fault]) {
        self.lock().world.load(serial, faults);
    }

    pub fn state(&self) -> State {
        self.lock().world.state()
    }

    /// Makes an instrument misbehave after `skip` more replies or pictures; without a name, whichever answers then.
    pub fn inject(&self, glitch: Glitch, instrument: Option<&str>, skip: u32) {
        self.lock().world.pending = Some(fault::Pending {
            glitch,
            instrument: instrument.map(str::to_owned),
            skip,
        });
    }

    /// The instrument that the last injected glitch struck.
    pub fn struck(&self) -> Option<String> {
        self.lock().world.struck.clone()
    }

    /// Ends every glitch, as someone who mends the cable would.
    pub fn repair(&self) {
        let world = &mut self.lock().world;
        (world.pending, world.broken) = (None, Vec::new());
    }

    /// A fault that appears in the middle of a run.
    pub fn damage(&self, fault: Fault) {
        self.lock().world.module.faults.push(fault);
    }
}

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
        instruments::hook(self, command.get(1..).unwrap_or_default()).await
    }

    async fn expose(&self, milliseconds: f64) -> io::Result<nitpick_vision::Frame> {
        let frame = camera::expose(&mut self.lock().world, milliseconds);
        tokio::time::sleep(std::time::Duration::from_secs_f64(
            (milliseconds + camera::READOUT_MS) / 1e3,
        ))
        .await;
        Ok(frame)
    }

    fn framebuffer(&self, _: &str) -> io::Result<Box<dyn Framebuffer>> {
        Ok(Box::new(instruments::Screen(self.clone())))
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
            Task::Number => Answer::Number(world.module.backlight_luminance()),
        })
    }
}
