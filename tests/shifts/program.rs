//! The user's own step of a shift: a program on the virtual clock, which now and then misbehaves.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use nitpick_instruments::talker::{Heard, Talker};
use nitpick_instruments::{Port, Program, Stream, Wiring};
use nitpick_sim::Sim;
use tokio::sync::mpsc;
use tokio::time::Instant;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Conduct {
    Hangs,
    Crashes,
    Floods,
}

/// What one slot's program will do next, and has done.
#[derive(Default)]
pub struct Programs {
    pub next: Option<Conduct>,
    /// Each start, and how it then misbehaved.
    pub starts: Vec<(Instant, Option<Conduct>)>,
}

/// A simulated bench, with such a program.
pub struct Scripted(pub Sim, pub Arc<Mutex<Programs>>);

/// It reports a good value first, so that only its end can keep a unit from passing.
async fn talk(conduct: Option<Conduct>, lines: mpsc::Sender<Heard>) -> Option<()> {
    let say = async |line: &str| lines.send(Heard::Line(line.to_owned())).await.ok();
    for line in [
        "report leak 1",
        "power off",
        "pattern gray64",
        "measure",
        "wait 1",
    ] {
        say(line).await?;
    }
    let end = match conduct {
        None => Ok(()),
        Some(Conduct::Crashes) => Err("ended with exit status: 1".to_owned()),
        Some(Conduct::Hangs) => {
            lines.closed().await;
            return None;
        }
        Some(Conduct::Floods) => loop {
            say("# and so on").await?;
        },
    };
    lines.send(Heard::End(end)).await.ok()
}

#[async_trait]
impl Wiring for Scripted {
    async fn open(&self, port: &Port) -> io::Result<Box<dyn Stream>> {
        self.0.open(port).await
    }

    async fn run(&self, command: &[String]) -> io::Result<()> {
        self.0.run(command).await
    }

    async fn expose(&self, milliseconds: f64) -> io::Result<nitpick_vision::Frame> {
        self.0.expose(milliseconds).await
    }

    fn launch(&self, _: &Program, _: &Path) -> io::Result<Talker> {
        let mut programs = self.1.lock().unwrap();
        let conduct = programs.next.take();
        programs.starts.push((Instant::now(), conduct));
        let (lines, heard) = mpsc::channel(1);
        tokio::spawn(talk(conduct, lines));
        Ok(Talker::simulated(heard, mpsc::unbounded_channel().0))
    }
}
