//! Where serials and starts come from.

use std::collections::HashMap;
use std::io::IsTerminal;

use nitpick_spec::text::printable;
use tokio::sync::mpsc;

use super::plc::Starts;
use crate::console::{self, note};

/// A unit to test.
pub(super) struct Order {
    /// From 1. Without it, the first that is free.
    pub slot: Option<usize>,
    /// Empty where the PLC started a unit that nobody has named.
    pub serial: String,
}

struct Scans {
    scanner: Option<mpsc::Receiver<String>>,
    slots: usize,
    /// The slot whose own label was scanned last.
    named: Option<usize>,
}

impl Scans {
    /// With several slots, `2:SERIAL` names one, and so does a scan of `SLOT2` before the serial.
    fn parse(&mut self, line: &str) -> Option<Order> {
        let line = Some(line.trim()).filter(|line| !line.is_empty())?;
        let slots = self.slots;
        let slot = |text: &str| text.trim().parse().ok().filter(|_| slots > 1);
        if let Some(number) = line
            .to_ascii_uppercase()
            .strip_prefix("SLOT")
            .and_then(slot)
        {
            self.named = Some(number);
            return None;
        }
        let named = self.named.take();
        Some(
            match line
                .split_once(':')
                .and_then(|(number, serial)| Some((slot(number)?, serial)))
            {
                Some((number, serial)) => Order {
                    slot: Some(number),
                    serial: serial.trim().to_owned(),
                },
                None => Order {
                    slot: named,
                    serial: line.to_owned(),
                },
            },
        )
    }

    async fn next(&mut self) -> Option<Order> {
        loop {
            let line = match &mut self.scanner {
                Some(scanner) => scanner.recv().await?,
                None => console::next_line().await?,
            };
            if let Some(order) = self.parse(&line) {
                return Some(order);
            }
        }
    }
}

pub(super) struct Feed {
    scans: Scans,
    starts: Option<Starts>,
    /// By slot, or for any, the label that the PLC's next start is for.
    scanned: HashMap<Option<usize>, String>,
}

pub(super) fn drop_scan(serial: &str, tested: &str) {
    note(format!(
        "dropped the scan of {:.80}, as {:.80} was still being tested",
        printable(serial),
        printable(tested)
    ));
}

impl Feed {
    pub fn new(
        scanner: Option<mpsc::Receiver<String>>,
        starts: Option<Starts>,
        slots: usize,
    ) -> Self {
        Self {
            scans: Scans {
                scanner,
                slots,
                named: None,
            },
            starts,
            scanned: HashMap::new(),
        }
    }

    /// Whether serials come as modules go in, and not from a list or a PLC.
    pub fn is_live(&self) -> bool {
        self.starts.is_none() && (self.scans.scanner.is_some() || std::io::stdin().is_terminal())
    }

    /// `tested` are the serials that are under test now.
    pub async fn next(&mut self, tested: &[String]) -> Option<Order> {
        let Some(starts) = &mut self.starts else {
            return self.scans.next().await;
        };
        loop {
            tokio::select! {
                biased;
                Some(Order { slot, serial }) = self.scans.next() => match tested.contains(&serial) {
                    true => drop_scan(&serial, &serial),
                    false => drop(self.scanned.insert(slot, serial)),
                },
                start = starts.recv() => {
                    let (slot, written) = start?;
                    let scanned = self.scanned.remove(&Some(slot)).or_else(|| self.scanned.remove(&None));
                    return Some(Order { slot: Some(slot), serial: written.or(scanned).unwrap_or_default() });
                }
            }
        }
    }

    /// Call it as a test ends that left no slot free. The module in the fixture is still that one, so a scan made
    /// meanwhile must not start another. A PLC changes the module before it starts one, and a list is no scan.
    pub async fn drop_stale(&mut self, tested: &str) {
        let lines = match &mut self.scans.scanner {
            Some(scanner) => std::iter::from_fn(|| scanner.try_recv().ok()).collect(),
            None => console::typed_ahead().await,
        };
        for line in lines {
            match self.scans.parse(&line) {
                Some(Order { slot, serial }) if self.starts.is_some() && serial != tested => {
                    drop(self.scanned.insert(slot, serial))
                }
                Some(order) => drop_scan(&order.serial, tested),
                None => {}
            }
        }
    }
}
