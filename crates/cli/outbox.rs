//! Takes runs from the outbox to each of the factory's systems.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nitpick_records::Store;
use nitpick_records::factory::{Broker, Mes};
use nitpick_records::shared::{Server, Shared};
use nitpick_spec::document::Problem;
use nitpick_station::config::Factory;

use crate::console::note;

const ROUND: Duration = Duration::from_secs(1);
const LAST_TRY: Duration = Duration::from_secs(8);

/// The flag of each command that empties the outbox in the background.
#[derive(clap::Args)]
pub struct OutboxArgs {
    /// Send records to this PostgreSQL in the background
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: Option<String>,
}

impl OutboxArgs {
    pub fn destinations(&self, factory: &Factory) -> Result<Vec<Destination>, Problem> {
        Destination::all(self.database.as_deref(), factory)
    }
}

pub enum Destination {
    Database(Box<Server>),
    Mes(Mes),
    Broker(Box<Broker>),
}

impl Destination {
    /// Those that a URL and a station file name.
    pub fn all(database: Option<&str>, factory: &Factory) -> Result<Vec<Self>, Problem> {
        let mut all = Vec::new();
        if let Some(url) = database {
            all.push(Self::Database(Box::new(Server::parse(url)?)));
        }
        if let Some(keys) = factory.mes.as_ref().filter(|keys| keys.url.is_some()) {
            all.push(Self::Mes(Mes::new(keys)?));
        }
        if let Some(keys) = &factory.mqtt {
            all.push(Self::Broker(Box::new(Broker::new(keys)?)));
        }
        Ok(all)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Database(_) => "the shared database",
            Self::Mes(_) => "the MES",
            Self::Broker(_) => "the broker",
        }
    }

    pub fn unsent(&self, store: &Store) -> anyhow::Result<u32> {
        match self {
            Self::Database(_) => store.unsent(),
            Self::Mes(mes) => mes.unsent(store),
            Self::Broker(broker) => broker.unsent(store),
        }
    }

    /// Sends its part of the outbox of `out`, and gives how many runs went.
    pub fn deliver(&self, out: &Path) -> anyhow::Result<usize> {
        let mut store = Store::open(out)?;
        let server = match self {
            Self::Mes(mes) => return mes.send(&mut store),
            Self::Broker(broker) => return broker.send(&mut store),
            Self::Database(server) => server,
        };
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

    /// Until `stopped` is closed, and once more then.
    fn serve(&self, out: &Path, stopped: &mpsc::Receiver<()>) {
        let (mut trouble, mut is_in_step, mut is_last) = (None, false, false);
        loop {
            // The index is opened anew each time, as its folder may have been moved away.
            let round = Store::open_at_once(out).and_then(|mut store| {
                if !is_in_step {
                    store.catch_up(out)?;
                }
                is_in_step = true;
                if self.unsent(&store)? == 0 {
                    Ok(0)
                } else {
                    self.deliver(out)
                }
            });
            let now = round.err().map(|error| format!("{error:#}"));
            if now != trouble {
                let back = format!("{} is back, and the outbox is empty", self.name());
                note(now.as_ref().map_or(back, |why| {
                    format!("warning: records wait in the outbox: {why}")
                }));
            }
            trouble = now;
            if is_last {
                break;
            }
            is_last = stopped.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout);
        }
    }
}

/// Empties the outbox behind a line's back, on a thread for each destination. So testing never waits for the
/// network, and no system waits for another.
pub struct Couriers {
    stops: Vec<mpsc::Sender<()>>,
    done: mpsc::Receiver<()>,
}

impl Couriers {
    pub fn start(destinations: Vec<Destination>, out: &Path) -> anyhow::Result<Self> {
        let (finished, done) = mpsc::channel();
        let mut stops = Vec::new();
        for destination in destinations {
            let (stop, stopped) = mpsc::channel();
            let (finished, out): (mpsc::Sender<()>, PathBuf) = (finished.clone(), out.to_owned());
            stops.push(stop);
            std::thread::Builder::new().spawn(move || {
                destination.serve(&out, &stopped);
                drop(finished);
            })?;
        }
        Ok(Self { stops, done })
    }

    /// One last try, which is not waited for long: what stays is sent next time.
    pub fn finish(self) {
        drop(self.stops);
        let _ = self.done.recv_timeout(LAST_TRY);
    }
}
