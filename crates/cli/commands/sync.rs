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

pub fn require_folder(out: &Path) -> Result<(), Problem> {
    if out.is_dir() {
        return Ok(());
    }
    Err(Problem::new(
        out.display(),
        "no such folder",
        "give the folder of logs with --out",
    ))
}

fn open(out: &Path) -> anyhow::Result<Store> {
    require_folder(out)?;
    Store::open(out)
}

/// Sends the outbox of `out`, and gives how many runs went.
fn deliver(server: &Server, out: &Path) -> anyhow::Result<usize> {
    let mut store = Store::open(out)?;
    let mut count = 0;
    let send = move |shared: &mut Shared, report: &mut dyn FnMut(usize)| {
        while let Some(sent) = shared.send_batch(&mut store)? {
            report(sent);
        }
        shared.refusals()
    };
    server.attend(send, &mut |sent| count += sent)?;
    Ok(count)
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
    let sent = deliver(&server, &args.out);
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
        let (stop, stopped) = mpsc::channel();
        let (finished, done) = mpsc::channel();
        let carry = move || {
            let _finished = finished;
            let mut trouble = None;
            let mut is_in_step = false;
            let mut is_last = false;
            loop {
                // The index is opened anew each time, as its folder may have been moved away.
                let round = Store::open_at_once(&out).and_then(|mut store| {
                    if !is_in_step {
                        store.catch_up(&out)?;
                    }
                    is_in_step = true;
                    if store.unsent()? == 0 {
                        Ok(0)
                    } else {
                        deliver(&server, &out)
                    }
                });
                let now = round.err().map(|error| format!("{error:#}"));
                if now != trouble {
                    note(now.as_ref().map_or(
                        "the shared database is back, and the outbox is empty".to_owned(),
                        |why| format!("warning: records wait in the outbox: {why}"),
                    ));
                }
                trouble = now;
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
