//! The line editor, on a thread of its own so that the rails are watched while someone types.

use std::sync::mpsc;

use async_trait::async_trait;
use nitpick_instruments::{Answer, Entry, Operator, Prompt, Question};
use nitpick_spec::Datasheet;
use nitpick_station::{Interrupt, in_real_time};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::{
    CompletionType, Config, Helper, highlight::Highlighter, hint::Hinter, validate::Validator,
};
use tokio::sync::Mutex;

use crate::console;
use crate::platform::Modes;

struct Words(Datasheet);

impl Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind(' ').map_or(0, |blank| blank + 1);
        let words = nitpick_console::internal::next_words(&line[..start], &self.0).into_iter();
        Ok((
            start,
            words
                .filter(|word| {
                    word.to_lowercase()
                        .starts_with(&line[start..cursor].to_lowercase())
                })
                .map(|word| word + " ")
                .collect(),
        ))
    }
}

impl Hinter for Words {
    type Hint = String;
}
impl Highlighter for Words {}
impl Validator for Words {}
impl Helper for Words {}

pub enum Typed {
    Line(String),
    CtrlC,
    End,
}

pub struct Editor {
    prompts: mpsc::Sender<String>,
    /// With whether a prompt is up that nobody has taken the answer to.
    lines: Mutex<(tokio::sync::mpsc::Receiver<Typed>, bool)>,
    interrupt: Interrupt,
    terminal: Modes,
}

impl Editor {
    pub fn new(sheet: Datasheet, interrupt: Interrupt) -> rustyline::Result<Self> {
        let terminal = Modes::save();
        let config = Config::builder()
            .auto_add_history(true)
            .completion_type(CompletionType::List)
            .behavior(rustyline::Behavior::PreferTerm)
            .build();
        let (mut editor, history) = (
            rustyline::Editor::with_config(config)?,
            nitpick_station::platform::state_folder().join("step-history"),
        );
        editor.set_helper(Some(Words(sheet)));
        let _ = rustyline::Editor::<Words, rustyline::history::DefaultHistory>::load_history(
            &mut editor,
            &history,
        );
        let ((prompts, asked), (typed, lines)) =
            (mpsc::channel::<String>(), tokio::sync::mpsc::channel(1));
        std::thread::spawn(move || {
            asked.iter().try_for_each(|prompt| {
                let line = match editor.readline(&prompt) {
                    Ok(line) => Typed::Line(line),
                    Err(ReadlineError::Interrupted) => Typed::CtrlC,
                    Err(_) => Typed::End,
                };
                let _ = editor.save_history(&history);
                typed.blocking_send(line).ok()
            })
        });
        Ok(Self {
            prompts,
            lines: Mutex::new((lines, false)),
            interrupt,
            terminal,
        })
    }

    pub async fn read(&self, prompt: String) -> Typed {
        // The editor writes to the terminal itself, so what is queued must be out first.
        crate::spool::drained().await;
        let (lines, is_waiting) = &mut *self.lines.lock().await;
        if !std::mem::replace(is_waiting, true) {
            let _ = self.prompts.send(prompt);
        }
        let typed = in_real_time(lines.recv()).await.unwrap_or(Typed::End);
        *is_waiting = false;
        typed
    }

    /// A session that ends in mid-line would otherwise leave the terminal raw.
    pub fn restore(&self) {
        self.terminal.restore();
    }
}

#[async_trait]
impl Operator for Editor {
    async fn ask(&self, prompt: &Prompt) -> Option<Answer> {
        self.enter(&prompt.clone().into()).await?.answer()
    }

    async fn enter(&self, question: &Question) -> Option<Entry> {
        crate::platform::discard_typed();
        if let Some(drawing) = crate::drawing::drawing(question) {
            console::note(drawing);
        }
        console::note(&question.prompt.text);
        loop {
            let Typed::Line(line) = self.read(format!("[{}] ", question.hint())).await else {
                self.interrupt.raise("stopped by Ctrl-C");
                return std::future::pending().await;
            };
            match question.parse(&line) {
                Ok(entry) => return Some(entry),
                Err(why) => console::note(why),
            };
        }
    }
}
