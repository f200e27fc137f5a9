//! A byte stream with deadlines, a bounded buffer and a record of all that passed.
//!
//! None of these protocols numbers its requests, so a late or doubled reply looks like the next one. Drivers
//! therefore put a *fence* before each value: a query with a known, different reply. Instruments answer in
//! order, so whatever comes before the fence's reply is old, and whatever comes after it is new.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};

use crate::{Address, Fault, Port, Program, Result, Stream, Wiring};

/// The longest reply is a scope's block of 250,000 bytes; a call that gets more than this is being babbled at.
const MOST_BYTES_PER_CALL: usize = 1 << 19;
const MOST_LINE_BYTES: usize = 8192;
const QUIET: Duration = Duration::from_millis(30);

/// Bytes as text where they are text, else as hexadecimal.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Bytes {
    /// Printable ASCII and line ends.
    Text(String),
    /// Anything else.
    Binary {
        /// The bytes.
        #[serde(with = "hex")]
        hex: Vec<u8>,
    },
}

impl Bytes {
    /// In whichever form suits them.
    pub fn new(bytes: &[u8]) -> Self {
        let is_text = bytes
            .iter()
            .all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | 2));
        if is_text {
            Self::Text(String::from_utf8_lossy(bytes).into_owned())
        } else {
            Self::Binary {
                hex: bytes.to_vec(),
            }
        }
    }

    /// The bytes again.
    pub fn as_slice(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Binary { hex } => hex,
        }
    }
}

/// One thing that passed on a link.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// Bytes were sent.
    Tx(Bytes),
    /// Bytes came back.
    Rx(Bytes),
    /// The link failed, or could not be opened.
    Lost(String),
    /// A hook was run.
    Ran(Vec<String>),
}

impl std::fmt::Display for Event {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let show = |bytes: &Bytes| match bytes {
            Bytes::Text(text) => nitpick_spec::text::printable(text),
            Bytes::Binary { hex } => hex
                .iter()
                .take(40)
                .map(|byte| format!("{byte:02X} "))
                .collect(),
        };
        match self {
            Self::Tx(bytes) => write!(f, "> {}", show(bytes)),
            Self::Rx(bytes) => write!(f, "< {:.160}", show(bytes)),
            Self::Lost(why) => write!(f, "! {why}"),
            Self::Ran(command) => write!(f, "$ {command:?}"),
        }
    }
}

/// The way to one instrument, or to one bus of them.
pub struct Link {
    pub(crate) wiring: Arc<dyn Wiring>,
    port: Option<Port>,
    stream: Option<Box<dyn Stream>>,
    buffer: Vec<u8>,
    events: Vec<Event>,
    received: usize,
    in_call: bool,
    /// The far end is a program, and is not started again unasked.
    is_program: bool,
    /// The user's own limit for a hook, in place of its driver's.
    timeout_s: Option<f64>,
    /// When a byte last passed.
    heard_at: Instant,
    /// A reply to an earlier request may still be on its way.
    pub(crate) suspect: bool,
    /// The unit, function and length of the last Modbus reply.
    pub(crate) last_frame: [u16; 3],
}

impl Link {
    /// Hooks and framebuffers have no `port`.
    pub fn new(wiring: Arc<dyn Wiring>, port: Option<Port>) -> Self {
        let (buffer, events) = (Vec::new(), Vec::new());
        Self {
            wiring,
            port,
            stream: None,
            buffer,
            events,
            received: 0,
            in_call: false,
            is_program: false,
            timeout_s: None,
            heard_at: Instant::now(),
            suspect: true,
            last_frame: [0; 3],
        }
    }

    /// Gives each hook this long. One that takes longer is ended, and is not worth running again.
    #[doc(hidden)]
    pub fn limit_hooks(&mut self, timeout_s: f64) {
        self.timeout_s = Some(timeout_s);
    }

    pub(crate) fn begin_call(&mut self) {
        // Still set if the call before was dropped half-way.
        self.suspect |= self.in_call;
        self.in_call = true;
        self.received = 0;
    }

    pub(crate) fn end_call(&mut self, has_failed: bool) {
        self.in_call = false;
        self.suspect |= has_failed;
    }

    /// Forgets what it knew of the far end, as at the start of each unit.
    pub fn distrust(&mut self) {
        (self.suspect, self.last_frame) = (true, [0; 3]);
    }

    /// What has passed since this was last called.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    pub(crate) fn is_serial(&self) -> bool {
        self.port
            .as_ref()
            .is_some_and(|port| !matches!(port.address, Address::Tcp(_)))
    }

    fn record(&mut self, event: Event) {
        tracing::debug!("{event}");
        self.heard_at = Instant::now();
        self.events.push(event);
    }

    /// Waits for the silence that parts two Modbus RTU frames: 3.5 characters of 11 bits, and 1.75 ms at least.
    pub(crate) async fn await_frame_gap(&mut self) {
        if let Some(port) = self.port.as_ref().filter(|_| self.is_serial()) {
            let gap_s = (3.5 * 11.0 / f64::from(port.line.baud.max(1))).max(1.75e-3);
            tokio::time::sleep_until(self.heard_at + Duration::from_secs_f64(gap_s)).await;
        }
    }

    fn lose(&mut self, why: impl ToString) -> Fault {
        self.stream = None;
        self.buffer.clear();
        self.record(Event::Lost(why.to_string()));
        Fault::Lost(why.to_string())
    }

    pub(crate) fn address(&self) -> Option<&Address> {
        self.port.as_ref().map(|port| &port.address)
    }

    /// Makes a program the far end, in place of any that was.
    pub(crate) fn start(&mut self, program: &Program) -> Result<()> {
        self.stop();
        self.record(Event::Ran(program.command.clone()));
        let started = self
            .wiring
            .start(program)
            .map_err(|error| Fault::Setup(format!("could not be started: {error}")))?;
        self.stream = Some(started);
        Ok(())
    }

    /// Ends the program.
    pub(crate) fn stop(&mut self) {
        self.is_program = true;
        self.stream = None;
        self.buffer.clear();
    }

    /// Runs a program to its end, and gives what it printed.
    pub(crate) async fn output(&mut self, command: &[String], seconds: f64) -> Result<String> {
        self.record(Event::Ran(command.to_vec()));
        let wait = Wait::new(command.first().map_or("", String::as_str), seconds);
        let ended = timeout_at(wait.deadline, self.wiring.output(command))
            .await
            .map_err(|_| wait.expired())?;
        let output = ended.map_err(|error| Fault::refused(wait.asked, error.to_string()))?;
        self.record(Event::Rx(Bytes::new(output.as_bytes())));
        Ok(output)
    }

    pub(crate) async fn connect(&mut self) -> Result<()> {
        if self.is_program && self.stream.is_none() {
            return Err(Fault::Setup(
                "has ended, and is started again only before power".to_owned(),
            ));
        }
        let Some(port) = self.port.as_ref().filter(|_| self.stream.is_none()) else {
            return Ok(());
        };
        let patience = Duration::from_secs(if matches!(port.address, Address::Listen(_)) {
            20
        } else {
            2
        });
        match timeout(patience, self.wiring.open(port)).await {
            Ok(Ok(stream)) => self.stream = Some(stream),
            Ok(Err(error)) => return Err(self.lose(error)),
            Err(_) => return Err(self.lose("no connection was made in time")),
        }
        Ok(())
    }

    pub(crate) async fn send(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.connect().await?;
        let stream = self.stream.as_mut().ok_or_else(Fault::unsupported)?;
        match timeout(Duration::from_secs(2), stream.write_all(bytes.as_ref())).await {
            Ok(Ok(())) => self.record(Event::Tx(Bytes::new(bytes.as_ref()))),
            Ok(Err(error)) => return Err(self.lose(error)),
            Err(_) => return Err(self.lose("it takes no data; check the handshake setting")),
        }
        Ok(())
    }

    /// Adds to the buffer. `false` where the deadline came first.
    async fn fill(&mut self, deadline: Instant) -> Result<bool> {
        self.connect().await?;
        let stream = self.stream.as_mut().ok_or_else(Fault::unsupported)?;
        let mut chunk = [0; 4096];
        let read = std::pin::pin!(tokio::task::unconstrained(stream.read(&mut chunk)));
        let arrived = if deadline <= Instant::now() {
            ready(read).await
        } else {
            timeout_at(deadline, read).await.ok()
        };
        let count = match arrived {
            None => return Ok(false),
            Some(Ok(0)) => return Err(self.lose("the other end closed")),
            Some(Ok(count)) => count,
            Some(Err(error)) => return Err(self.lose(error)),
        };
        self.received += count;
        if self.received > MOST_BYTES_PER_CALL {
            return Err(self.lose("it sends without end"));
        }
        self.record(Event::Rx(Bytes::new(&chunk[..count])));
        self.buffer.extend(&chunk[..count]);
        Ok(true)
    }

    /// Throws away what has arrived and, on a suspect link, what arrives until it falls quiet.
    pub(crate) async fn clear(&mut self) -> Result<()> {
        let (quiet, latest) = (
            if self.suspect { QUIET } else { Duration::ZERO },
            Instant::now() + 30 * QUIET,
        );
        self.buffer.clear();
        while self.fill((Instant::now() + quiet).min(latest)).await? {
            self.buffer.clear();
        }
        Ok(())
    }

    /// Whatever is in hand, or else the next bytes to arrive.
    pub(crate) async fn some(&mut self, wait: &Wait<'_>) -> Result<Vec<u8>> {
        if self.buffer.is_empty() && !self.fill(wait.deadline).await? {
            return Err(wait.expired());
        }
        Ok(std::mem::take(&mut self.buffer))
    }

    pub(crate) async fn exactly(&mut self, count: usize, wait: &Wait<'_>) -> Result<Vec<u8>> {
        while self.buffer.len() < count {
            if !self.fill(wait.deadline).await? {
                return Err(wait.expired());
            }
        }
        Ok(self.buffer.drain(..count).collect())
    }

    /// The text up to `end`, without it and without blanks and line ends around it.
    pub(crate) async fn line(&mut self, end: u8, wait: &Wait<'_>) -> Result<String> {
        self.line_to_any(&[end], wait).await
    }

    /// The same, up to whichever of `ends` comes first.
    pub(crate) async fn line_to_any(&mut self, ends: &[u8], wait: &Wait<'_>) -> Result<String> {
        let mut line = self.through_any(ends, wait).await?;
        line.pop();
        Ok(String::from_utf8_lossy(&line).trim().to_owned())
    }

    /// The bytes up to whichever of `ends` comes first, with that one.
    pub(crate) async fn through_any(&mut self, ends: &[u8], wait: &Wait<'_>) -> Result<Vec<u8>> {
        loop {
            if let Some(at) = self.buffer.iter().position(|byte| ends.contains(byte)) {
                return Ok(self.buffer.drain(..=at).collect());
            } else if self.buffer.len() > MOST_LINE_BYTES {
                // Opening it afresh sheds whatever more of this is on its way.
                return Err(self.lose("it sends without a line end; check the line settings"));
            } else if !self.fill(wait.deadline).await? {
                return Err(wait.expired());
            }
        }
    }

    /// Sends a command and reads one line.
    pub(crate) async fn ask(
        &mut self,
        framing: Framing<'_>,
        command: &str,
        seconds: f64,
    ) -> Result<String> {
        self.clear().await?;
        self.send(format!("{command}{}", framing.send)).await?;
        self.line(framing.end, &Wait::new(command, seconds)).await
    }

    /// Sends `command` and skips everything up to its known `reply`.
    pub(crate) async fn fence(
        &mut self,
        framing: Framing<'_>,
        command: &str,
        reply: &str,
        seconds: f64,
    ) -> Result<()> {
        self.buffer.clear();
        self.send(format!("{command}{}", framing.send)).await?;
        let wait = Wait::new(command, seconds);
        while !self.line(framing.end, &wait).await?.ends_with(reply) {}
        self.clear().await?;
        self.suspect = false;
        Ok(())
    }

    /// Runs a hook, with each `{name}` in its arguments replaced by the value.
    pub(crate) async fn run(
        &mut self,
        command: &[String],
        values: &[(&str, &str)],
        seconds: f64,
    ) -> Result<()> {
        let fill = |word: &String| {
            values.iter().fold(word.clone(), |word, (name, value)| {
                word.replace(&format!("{{{name}}}"), value)
            })
        };
        let command: Vec<String> = command.iter().map(fill).collect();
        self.record(Event::Ran(command.clone()));
        let program = command.first().map_or("", String::as_str);
        let wait = Wait::new(program, self.timeout_s.unwrap_or(seconds));
        let ended = timeout_at(wait.deadline, self.wiring.run(&command))
            .await
            .map_err(|_| match self.timeout_s {
                Some(limit) => Fault::Setup(format!("did not finish {program} within {limit} s; mend the program, or raise timeout_s")),
                None => wait.expired(),
            })?;
        ended.map_err(|error| Fault::refused(wait.asked, error.to_string()))
    }
}

/// The future's output if it has one now. A zero time-out would wait for the timer's next tick.
async fn ready<F: Future + Unpin>(future: F) -> Option<F::Output> {
    tokio::select! { biased; output = future => Some(output), () = std::future::ready(()) => None }
}

/// How a text protocol ends a command, and the last byte of its replies.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framing<'a> {
    pub send: &'a str,
    pub end: u8,
}

/// The deadline for the whole reply to one command.
pub(crate) struct Wait<'a> {
    asked: &'a str,
    waited: Duration,
    deadline: Instant,
}

impl<'a> Wait<'a> {
    pub fn new(asked: &'a str, seconds: f64) -> Self {
        let waited = Duration::from_secs_f64(seconds);
        Self {
            asked,
            waited,
            deadline: Instant::now() + waited,
        }
    }

    pub fn expired(&self) -> Fault {
        Fault::Silent {
            asked: self.asked.to_owned(),
            waited: self.waited,
        }
    }

    pub fn is_over(&self) -> bool {
        Instant::now() >= self.deadline
    }
}
