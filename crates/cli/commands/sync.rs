use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nitpick_records::Store;
use nitpick_records::shared::{Server, Shared};
use nitpick_spec::document::Problem;
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Such as postgresql://USER@HOST/NAME, with the password in PGPASSWORD
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: String,
}

#[derive(clap::Args)]
pub struct IndexArgs {
    /// The folder of logs
    #[arg(long, default_value = "out")]
    out: PathBuf,
    /// Throw the index away first; stop every station that uses this folder before
    #[arg(long)]
    rebuild: bool,
}

pub fn open(out: &Path) -> anyhow::Result<Store> {
    if !out.is_dir() {
        return Err(Problem::new(
            out.display(),
            "no such folder",
            "give the folder of logs with --out",
        )
        .into());
    }
    Store::open(out)
}

pub fn index(args: &IndexArgs) -> Outcome {
    if args.rebuild {
        Store::remove(&args.out);
    }
    let problems = open(&args.out)?.catch_up(&args.out)?;
    problems
        .iter()
        .for_each(|problem| _ = note(format!("error: {problem}")));
    Ok(if problems.is_empty() {
        Exit::Pass
    } else {
        Exit::Unusable
    })
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let (server, mut store) = (Server::parse(&args.database)?, open(&args.out)?);
    // A run whose process died between its log and its index is in no outbox yet.
    store
        .catch_up(&args.out)?
        .iter()
        .for_each(|problem| _ = note(format!("warning: {problem}")));
    let sent = server
        .connect()
        .and_then(|mut shared| shared.send(&mut store));
    let sent = sent.map_err(|error| {
        error.context(format!(
            "{} runs wait in the outbox",
            store.unsent().unwrap_or(0)
        ))
    })?;
    _ = if json {
        say_json(&json!({"sent": sent}))
    } else {
        say(format!("sent {sent} runs"))
    };
    Ok(Exit::Pass)
}

/// Empties the outbox behind a line's back, so that testing never waits for the network.
pub struct Courier {
    stop: mpsc::Sender<()>,
    done: mpsc::Receiver<()>,
}

impl Courier {
    pub fn start(server: Server, out: PathBuf) -> anyhow::Result<Self> {
        let ((stop, stopped), (finished, done), mut store) =
            (mpsc::channel(), mpsc::channel(), Store::open(&out)?);
        let carry = move || {
            let (_finished, mut shared, mut was_down, mut is_last) =
                (finished, None::<Shared>, false, false);
            loop {
                let sent = shared
                    .take()
                    .map_or_else(|| server.connect(), Ok)
                    .and_then(|mut open| open.send(&mut store).map(|_| open));
                match (&sent, was_down) {
                    (Err(error), false) => {
                        _ = note(format!("warning: records wait in the outbox: {error:#}"))
                    }
                    (Ok(_), true) => {
                        _ = note("the shared database is back, and the outbox is empty")
                    }
                    _ => {}
                }
                (was_down, shared) = (sent.is_err(), sent.ok());
                if is_last {
                    break;
                }
                is_last =
                    stopped.recv_timeout(Duration::from_secs(1)) != Err(RecvTimeoutError::Timeout);
            }
        };
        std::thread::Builder::new().spawn(carry)?;
        Ok(Self { stop, done })
    }

    /// One last try, which is not waited for long: what stays is sent next time.
    pub fn finish(self) {
        drop(self.stop);
        let _ = self.done.recv_timeout(Duration::from_secs(8));
    }
}
