//! An engineer's session as a script that does the same, also where a command was stopped part of the way.

use std::ops::Range;

use nitpick_spec::text::printable;

use crate::command::Command;

/// How far a command got.
pub(crate) struct Extent {
    /// The plan's steps that it finished, from 0.
    pub steps: Range<usize>,
    pub readings: usize,
    /// A person stopped it. Otherwise it ended in an error.
    pub is_aborted: bool,
}

#[derive(Default)]
pub(crate) struct Script {
    pub lines: Vec<String>,
    /// What `repeat` stands for while the last action is one that the script lacks.
    stopped: Option<Vec<String>>,
}

impl Script {
    pub fn add_whole(&mut self, line: &str, command: &Command) {
        let acts = matches!(
            command,
            Command::Next(_)
                | Command::Until(_)
                | Command::Run
                | Command::Repeat
                | Command::Act(_)
                | Command::Inspect
                | Command::Watch(_)
        );
        match (command, self.stopped.take_if(|_| acts)) {
            (Command::Nothing | Command::Quit, _) => {}
            (Command::Repeat, Some(lines)) => self.lines.extend(lines),
            _ => self.lines.push(printable(line.trim())),
        }
    }

    pub fn add_stopped(
        &mut self,
        line: &str,
        command: &Command,
        Extent {
            steps,
            readings,
            is_aborted,
        }: Extent,
    ) {
        let line = printable(line.trim());
        self.lines
            .extend(is_aborted.then(|| format!("# stopped: {line}")));
        match command {
            Command::Next(_) | Command::Until(_) | Command::Run => {
                self.lines
                    .extend((!steps.is_empty()).then(|| format!("next {}", steps.len())));
                self.stopped = Some(vec!["next".to_owned(), format!("goto {}", steps.end + 1)]);
            }
            Command::Watch(_) => {
                self.lines
                    .extend((readings > 0).then(|| format!("watch {readings}")));
                self.stopped = Some(vec!["watch 1".to_owned()]);
            }
            Command::Act(_) | Command::Inspect => self.stopped = Some(vec![line]),
            _ => {}
        }
    }
}
