//! Keeps a line's folder in the background: its index in step, and its disk within bounds.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use nitpick_records::Store;
use nitpick_records::internal::{Destination, Pruner};
use nitpick_station::config::Pruning;

use crate::console::note;

const SHORTEST_PAUSE: Duration = Duration::from_secs(60);
/// A pass looks at every run, so it rests this many times as long as it worked, and at most the second figure.
const REST: u32 = 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// A kill at any moment loses nothing, so nobody waits for this thread.
pub fn start(
    out: PathBuf,
    rules: Option<Pruning>,
    destinations: &[Destination],
) -> anyhow::Result<()> {
    if rules.is_some() && !destinations.is_empty() {
        let store = Store::open(&out)?;
        destinations
            .iter()
            .try_for_each(|destination| destination.enrol(&store))?;
    }
    let keep = move || {
        let _ = Store::open(&out).and_then(|mut store| store.find_added());
        let (pruner, mut said) = (
            Pruner {
                out: &out,
                is_dry: false,
                ignores_outbox: false,
            },
            None,
        );
        while let Some(rules) = rules {
            let began = Instant::now();
            let warning = match pruner.prune(rules) {
                Ok(pruned) if pruned.bytes_over > 0 => Some("the folder is still larger than prune.max_gb; move old days to another disk, or empty the outbox".to_owned()),
                Ok(pruned) => pruned.problems.into_iter().next(),
                Err(error) => Some(format!("{error:#}")),
            };
            if let Some(warning) = warning.as_ref().filter(|_| warning != said) {
                note(format!("warning: prune: {warning}"));
            }
            said = warning;
            std::thread::sleep((began.elapsed() * REST).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
    };
    std::thread::Builder::new().spawn(keep)?;
    Ok(())
}
