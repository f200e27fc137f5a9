//! A program of the user's that prints lines, and may read a reply to each.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdout, Command};
use tokio::sync::mpsc;

use crate::{Program, platform};

/// Longer than any command.
const MOST_LINE_BYTES: u64 = 4096;
/// How much of the end of its error output is kept.
const MOST_COMPLAINT: usize = 2000;
/// A child that has left its process group may hold the pipes open for ever.
const LAST_WORDS: std::time::Duration = std::time::Duration::from_millis(500);

/// What comes from the program.
#[derive(Debug)]
pub enum Heard {
    /// Without its line end.
    Line(String),
    /// Nothing follows this. The error says how it ended badly.
    End(Result<(), String>),
}

/// A program that is running. It is ended, with all that it has started, when this is dropped.
pub struct Talker {
    /// Its standard output, and then its end.
    pub heard: mpsc::Receiver<Heard>,
    /// Lines for its standard input. They wait in memory for a program that does not read.
    pub replies: mpsc::UnboundedSender<String>,
    complaint: Arc<Mutex<Vec<u8>>>,
    group: Option<Arc<Group>>,
}

/// The processes of one program, until they have been ended.
struct Group(Mutex<Option<u32>>);

impl Group {
    fn end(&self) {
        if let Some(leader) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() {
            platform::end_group(leader);
        }
    }
}

impl Drop for Talker {
    fn drop(&mut self) {
        if let Some(group) = &self.group {
            group.end();
        }
    }
}

impl Talker {
    /// One that is no process, and lives on the runtime's clock.
    pub fn simulated(heard: mpsc::Receiver<Heard>, replies: mpsc::UnboundedSender<String>) -> Self {
        Self {
            heard,
            replies,
            complaint: Arc::default(),
            group: None,
        }
    }

    /// Whether it lives on the wall's clock.
    pub fn is_real(&self) -> bool {
        self.group.is_some()
    }

    /// The end of its error output so far.
    pub fn complaint(&self) -> String {
        let bytes = self
            .complaint
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        String::from_utf8_lossy(&bytes).trim().to_owned()
    }

    /// Starts it in `folder`, through no shell.
    pub fn start(program: &Program, folder: &Path) -> io::Result<Self> {
        let (name, arguments) = program
            .command
            .split_first()
            .ok_or(io::ErrorKind::InvalidInput)?;
        // Systems differ in the folder from which a program's own path counts.
        let is_path = Path::new(name).components().count() > 1;
        let mut command = Command::new(if is_path {
            folder.join(name)
        } else {
            name.into()
        });
        command
            .args(arguments)
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        for (name, value) in &program.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        platform::detach(command.as_std_mut());
        platform::end_with_us(command.as_std_mut());
        let mut child = command.spawn()?;
        let group = Arc::new(Group(Mutex::new(child.id())));
        let (Some(mut stdin), Some(stdout)) = (child.stdin.take(), child.stdout.take()) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let (replies, mut unsent) = mpsc::unbounded_channel::<String>();
        tokio::spawn(async move {
            while let Some(line) = unsent.recv().await {
                if stdin
                    .write_all(format!("{line}\n").as_bytes())
                    .await
                    .is_err()
                {
                    return;
                }
            }
        });
        let (sender, heard) = mpsc::channel(1);
        let complaint = Arc::<Mutex<Vec<u8>>>::default();
        tokio::spawn(attend(
            child,
            stdout,
            group.clone(),
            complaint.clone(),
            sender,
        ));
        Ok(Self {
            heard,
            replies,
            complaint,
            group: Some(group),
        })
    }
}

/// Passes on what it says until it has ended, or nobody listens.
async fn attend(
    mut child: Child,
    stdout: ChildStdout,
    group: Arc<Group>,
    complaint: Arc<Mutex<Vec<u8>>>,
    sender: mpsc::Sender<Heard>,
) {
    let mut stderr = child.stderr.take();
    let (exit, mut has_exited) = tokio::sync::watch::channel(false);
    let mut has_exited_too = has_exited.clone();
    let keep_complaint = async {
        let mut chunk = [0; 4096];
        while let Some(stderr) = &mut stderr
            && let Some(Ok(count @ 1..)) =
                unless_orphaned(stderr.read(&mut chunk), &mut has_exited_too).await
        {
            let mut kept = complaint.lock().unwrap_or_else(PoisonError::into_inner);
            kept.extend(&chunk[..count]);
            let excess = kept.len().saturating_sub(MOST_COMPLAINT);
            kept.drain(..excess);
        }
    };
    let pass_lines = async {
        let mut stdout = BufReader::new(stdout);
        loop {
            let (mut line, mut capped) = (Vec::new(), (&mut stdout).take(MOST_LINE_BYTES));
            unless_orphaned(capped.read_until(b'\n', &mut line), &mut has_exited).await;
            let is_whole = line.ends_with(b"\n");
            if !is_whole && line.len() as u64 == MOST_LINE_BYTES {
                group.end();
                return Err(format!("printed a line of over {MOST_LINE_BYTES} bytes"));
            }
            if !line.is_empty() {
                let text = nitpick_spec::text::decode(line.trim_ascii_end()).into_owned();
                sender.send(Heard::Line(text)).await.ok();
            }
            if !is_whole {
                return Ok(());
            }
        }
    };
    let wait = async {
        let status = child.wait().await;
        group.end();
        exit.send_replace(true);
        match status {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(format!("ended with {status}")),
            Err(error) => Err(error.to_string()),
        }
    };
    let all = async {
        let (lines, status, ()) = tokio::join!(pass_lines, wait, keep_complaint);
        sender.send(Heard::End(lines.and(status))).await.ok();
    };
    tokio::select! { () = all => {} () = sender.closed() => {} }
}

/// `None` where the program has ended, and `read` has then had nothing for a while.
async fn unless_orphaned<T>(
    read: impl Future<Output = T>,
    has_exited: &mut tokio::sync::watch::Receiver<bool>,
) -> Option<T> {
    let silence = async {
        has_exited.wait_for(|&has_exited| has_exited).await.ok();
        wall_pause(LAST_WORDS).await;
    };
    tokio::select! { biased; read = read => Some(read), () = silence => None }
}

/// Waits on the wall's clock. A virtual clock stands still meanwhile.
pub async fn wall_pause(time: std::time::Duration) {
    let (_held, release) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || release.recv_timeout(time))
        .await
        .ok();
}
