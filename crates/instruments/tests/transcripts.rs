//! Every model file against a transcript of its instrument. A simulator made from the same file would prove nothing.
//!
//! `fixtures/transcripts/NAME.txt` has a line for each thing: `do` and an order as JSON; `>` and what must then be
//! sent; `<` and what comes back; `=` and part of what the order must give. `fence` names a query and its reply,
//! which may come at any time; `wake` does the same for a word with no line end. A file that `doctor` saved
//! has the exact bytes of a whole bench, and [`saved`] plays it.

mod saved;

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::model::{Meter, Model, Supply};
use nitpick_instruments::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

/// These have tests of their own, on captured replies and against other people's implementations.
const TESTED_ELSEWHERE: [&str; 18] = [
    "dp832",
    "e36312a",
    "rd60xx",
    "dps5005",
    "bm7",
    "ca310",
    "ca410",
    "cs2000",
    "hmp",
    "nge100",
    "keithley2230",
    "keithley2400",
    "gpp",
    "spd3303x",
    "ka3005p",
    "k10",
    "argyll",
    "command",
];

#[derive(Clone, Default)]
struct FarEnd {
    lines: Arc<Mutex<VecDeque<String>>>,
    fence: Option<(String, String)>,
    wake: Option<(String, String)>,
}

impl FarEnd {
    fn take(&self, mark: &str) -> Option<String> {
        let mut lines = self.lines.lock().unwrap();
        let text = lines.front()?.strip_prefix(mark)?.to_owned();
        lines.pop_front();
        Some(text)
    }

    /// A command that the transcript does not have next gets no reply, and that line stays.
    fn answer(&self, sent: &str) -> Option<String> {
        match &self.fence {
            Some((query, reply)) if query == sent => Some(reply.clone()),
            _ if self.lines.lock().unwrap().front() == Some(&format!("> {sent}")) => {
                self.take("> ").and_then(|_| self.take("< "))
            }
            _ => {
                self.lines
                    .lock()
                    .unwrap()
                    .push_front(format!("unexpected: {sent}"));
                None
            }
        }
    }
}

#[async_trait]
impl Wiring for FarEnd {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        let (near, mut far) = tokio::io::duplex(1 << 16);
        let own = self.clone();
        tokio::spawn(async move {
            let mut sent = String::new();
            while let Ok(byte) = far.read_u8().await {
                let is_end = b"\r\n".contains(&byte);
                sent.extend((!is_end).then_some(char::from(byte)));
                let reply = match &own.wake {
                    Some((word, reply)) if *word == sent => Some(reply.clone()),
                    _ if is_end && !sent.is_empty() => own.answer(&sent),
                    _ => continue,
                };
                sent.clear();
                if let Some(reply) = reply {
                    far.write_all(format!("{reply}\r\n").as_bytes()).await.ok();
                }
            }
        });
        Ok(Box::new(near))
    }
}

async fn play(name: &str, mut driver: Box<dyn Driver>) {
    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR"))
        .join(format!("../../fixtures/transcripts/{name}.txt"));
    let text =
        std::fs::read_to_string(&path).unwrap_or_else(|_| panic!("{name} has no transcript"));
    if saved::is_saved(&text) {
        assert_ne!(saved::play(&text).await.unwrap(), 0, "{name}");
        return;
    }
    let mut far = FarEnd::default();
    far.lines.lock().unwrap().extend(
        text.lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
            .map(str::to_owned),
    );
    let pair = |text: String| {
        text.split_once(" < ")
            .map(|(sent, reply)| (sent.to_owned(), reply.to_owned()))
    };
    far.wake = far.take("wake ").and_then(pair);
    far.fence = far.take("fence ").and_then(pair);
    let mut link = Link::new(
        Arc::new(far.clone()),
        Some(Port {
            address: Address::Tcp("test:0".to_owned()),
            line: fixture::LINE,
        }),
    );
    let mut orders = 0;
    while let Some(order) = far.take("do ") {
        let parsed = serde_json::from_str(&order)
            .or_else(|_| serde_json::from_str(&order).map(Order::Plain))
            .unwrap();
        let outcome = format!("{:?}", link.obey(driver.as_mut(), &parsed).await);
        // A last command with no reply may not have been read yet.
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
        let expected = far.take("= ").unwrap_or_else(|| {
            panic!(
                "{name}, {order}: {outcome} at {:?}",
                far.lines.lock().unwrap().iter().take(3).collect::<Vec<_>>()
            )
        });
        assert!(
            outcome.contains(&expected),
            "{name}, {order}: {outcome} lacks {expected}"
        );
        orders += 1;
    }
    assert!(
        orders > 0 && far.lines.lock().unwrap().is_empty(),
        "{name}: {:?}",
        far.lines
    );
}

#[tokio::test(start_paused = true)]
async fn every_built_in_model_loads_and_speaks_as_its_transcript_does() {
    for name in Supply::names() {
        let model = Supply::built_in(name).unwrap_or_else(|| {
            panic!(
                "{:?}",
                Supply::find(&format!("models/supplies/{name}.toml"), ".".as_ref())
            )
        });
        if !TESTED_ELSEWHERE.contains(&name) {
            play(name, model.driver(1)).await;
        }
    }
    for name in Meter::names() {
        let model = Meter::built_in(name).unwrap_or_else(|| {
            panic!(
                "{:?}",
                Meter::find(&format!("models/meters/{name}.toml"), ".".as_ref())
            )
        });
        if !TESTED_ELSEWHERE.contains(&name) {
            play(name, model.driver(MeterOptions::default())).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn every_transcript_that_doctor_saved_still_plays() {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/transcripts");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        if saved::is_saved(&text) {
            let played = saved::play(&text).await;
            assert!(matches!(played, Ok(1..)), "{}: {played:?}", path.display());
        }
    }
}
