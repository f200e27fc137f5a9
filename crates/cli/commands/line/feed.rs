//! Where serials and starts come from.

use nitpick_spec::text::printable;
use nitpick_station::in_real_time;
use tokio::sync::mpsc;

use crate::console::{self, note};

type Starts = mpsc::UnboundedReceiver<Option<String>>;

pub(super) struct Feed {
    scanner: Option<mpsc::Receiver<String>>,
    starts: Option<Starts>,
    /// The label that the PLC's next start is for.
    scanned: Option<String>,
}

async fn scan(scanner: &mut Option<mpsc::Receiver<String>>) -> Option<String> {
    loop {
        let line = match scanner {
            Some(scanner) => in_real_time(scanner.recv()).await?,
            None => console::read_line().await?,
        };
        if !line.trim().is_empty() {
            return Some(line.trim().to_owned());
        }
    }
}

impl Feed {
    pub fn new(scanner: Option<mpsc::Receiver<String>>, starts: Option<Starts>) -> Self {
        Self {
            scanner,
            starts,
            scanned: None,
        }
    }

    /// The next unit's serial; empty where the PLC started a unit that nobody has named.
    pub async fn next(&mut self) -> Option<String> {
        let Some(starts) = &mut self.starts else {
            return scan(&mut self.scanner).await;
        };
        loop {
            tokio::select! {
                biased;
                Some(serial) = scan(&mut self.scanner) => self.scanned = Some(serial),
                written = in_real_time(starts.recv()) => return Some(written?.or(self.scanned.take()).unwrap_or_default()),
            }
        }
    }

    /// Call it as a test ends. The module in the fixture is still that one, so a scan made meanwhile must not start
    /// another. A PLC changes the module before it starts one, and a list that is piped in is no scan.
    pub async fn drop_stale(&mut self, tested: &str) {
        let scans = match &mut self.scanner {
            Some(scanner) => std::iter::from_fn(|| scanner.try_recv().ok()).collect(),
            None => console::typed_ahead().await,
        };
        for serial in scans
            .iter()
            .map(|line| line.trim())
            .filter(|serial| !serial.is_empty())
        {
            if self.starts.is_some() && serial != tested {
                self.scanned = Some(serial.to_owned());
            } else {
                note(format!(
                    "dropped the scan of {:.80}, as {:.80} was still being tested",
                    printable(serial),
                    printable(tested)
                ));
            }
        }
    }
}
