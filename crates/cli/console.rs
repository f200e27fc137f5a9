//! The terminal. Nothing here panics when the other end has gone.

use std::fmt::Display;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::rc::Rc;
use std::sync::{LazyLock, Mutex, PoisonError};

use std::time::Duration;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question};
use nitpick_spec::document::Problem;

use nitpick_spec::text::printable;
use nitpick_station::log::{Listener, Progress};
use serde::Serialize;
use tokio::sync::{mpsc, watch};

use crate::drawing::drawing;
use crate::language::words;
use crate::spool::{self, Stream};

/// Longer than any serial, answer or command. The rest of such a line is passed over, up to the second figure.
const MOST_LINE_BYTES: usize = 1 << 16;
const ENDLESS_BYTES: u64 = 1 << 24;
/// Lines that were typed earlier come faster than this.
const TYPING_PAUSE: Duration = Duration::from_millis(30);

/// A line of results. `false` where nobody is reading any more.
pub fn say(text: impl Display) -> bool {
    spool::write(Stream::Results, format!("{text}\n"))
}

pub fn say_json(value: &impl Serialize) -> bool {
    serde_json::to_string(value).is_ok_and(say)
}

/// A line of progress or of warning.
pub fn note(text: impl Display) -> bool {
    let clear = if io::stderr().is_terminal() {
        "\r\x1b[K"
    } else {
        ""
    };
    spool::write(Stream::Notes, format!("{clear}{text}\n"))
}

/// Bold and coloured, on a terminal that wants it.
pub fn paint(text: &str, colour: u8) -> String {
    let is_wanted = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    if is_wanted {
        format!("\x1b[1;{colour}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

/// Shows each step: in place on a terminal, else a line each.
pub fn progress() -> Listener {
    Rc::new(move |progress| {
        let Progress::Step {
            name,
            place: Some((number, count)),
        } = progress
        else {
            return;
        };
        let line = format!("[{number:2}/{count}] {}", words().say(name));
        if io::stderr().is_terminal() {
            spool::write(Stream::Notes, format!("\r\x1b[K{line}"));
        } else {
            note(line);
        }
    })
}

/// Takes the last step off a terminal.
pub fn end_progress() {
    if io::stderr().is_terminal() {
        spool::write(Stream::Notes, "\r\x1b[K".to_owned());
    }
}

/// Writes a file whole or not at all.
pub fn save(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), Problem> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.part", std::process::id()));
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    // A device such as /dev/stdout is written to, never replaced.
    let saved = match path.metadata() {
        Ok(found) if !found.is_file() => std::fs::write(path, bytes),
        _ => folder
            .and_then(|()| std::fs::write(&draft, bytes))
            .and_then(|()| std::fs::rename(&draft, path)),
    };
    saved.map_err(|error| {
        let _ = std::fs::remove_file(&draft);
        Problem::new(path.display(), error, "choose a place that can be written")
    })
}

fn pass_lines(sender: &mpsc::Sender<String>) -> Option<()> {
    let mut lines = crate::lines::Lines::new(MOST_LINE_BYTES);
    let mut length = 0;
    for byte in io::stdin().lock().bytes().map_while(Result::ok) {
        length += 1;
        if let Some(line) = lines.push(byte) {
            sender.blocking_send(line).ok()?;
            length = 0;
        } else if length == ENDLESS_BYTES {
            note("error: standard input has a line without end, and is read no further");
            break;
        }
    }
    sender.blocking_send(lines.rest()?).ok()
}

/// As [`next_line`], while a virtual clock stands still.
pub async fn read_line() -> Option<String> {
    nitpick_station::in_real_time(next_line()).await
}

/// The next line of standard input. Its thread reads on demand, so that dropping this loses nothing.
pub async fn next_line() -> Option<String> {
    type Lines = tokio::sync::Mutex<mpsc::Receiver<String>>;
    static LINES: LazyLock<Mutex<&'static Lines>> = LazyLock::new(|| {
        let (sender, receiver) = mpsc::channel(1);
        std::thread::spawn(move || pass_lines(&sender));
        Mutex::new(Box::leak(Box::new(Lines::new(receiver))))
    });
    let lines = *LINES.lock().unwrap_or_else(PoisonError::into_inner);
    lines.lock().await.recv().await
}

/// How many prompts wait for an answer from standard input.
static PROMPTS: LazyLock<watch::Sender<usize>> = LazyLock::new(watch::Sender::default);

/// Counts as one of the [`PROMPTS`] while it lives.
struct OpenPrompt;

impl OpenPrompt {
    fn new() -> Self {
        PROMPTS.send_modify(|count| *count += 1);
        Self
    }
}

impl Drop for OpenPrompt {
    fn drop(&mut self) {
        PROMPTS.send_modify(|count| *count -= 1);
    }
}

/// The next line of standard input that answers no prompt.
pub async fn next_unasked_line() -> Option<String> {
    let mut prompts = PROMPTS.subscribe();
    loop {
        let _ = prompts.wait_for(|&count| count == 0).await;
        tokio::select! {
            biased;
            _ = prompts.changed() => {}
            line = next_line() => return line,
        }
    }
}

/// Takes the lines that were typed at a terminal before anything asked for them.
async fn typed_ahead() -> Vec<String> {
    let mut lines = Vec::new();
    while io::stdin().is_terminal() {
        // On the wall's clock, whichever the runtime has.
        let pause = tokio::task::spawn_blocking(|| std::thread::sleep(TYPING_PAUSE));
        tokio::select! {
            biased;
            Some(line) = read_line() => lines.push(line),
            _ = pause => break,
        }
    }
    lines
}

/// The person at this terminal.
pub struct Keyboard;

#[async_trait]
impl Operator for Keyboard {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        self.enter(&prompt.clone().into()).await?.answer()
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        let _open = OpenPrompt::new();
        typed_ahead().await;
        if let Some(drawing) = drawing(question) {
            note(drawing);
        }
        let hint = words().say(question.hint());
        let break_or_blank = if question.prompt.text.contains('\n') {
            '\n'
        } else {
            ' '
        };
        note(format!(
            "{}{break_or_blank}[{}]",
            words().say(&question.prompt.text),
            hint
        ));
        loop {
            match question.parse(&read_line().await?) {
                Ok(entry) => return Some(entry),
                Err(why) => note(format!("{} [{}]", words().say(printable(&why)), hint)),
            };
        }
    }
}
