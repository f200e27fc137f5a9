//! Empties one recipient's part of the outbox.

use anyhow::{Result, ensure};
use nitpick_spec::text::printable;
use nitpick_station::log::Log;
use serde_json::json;

use crate::store::Recipient;
use crate::{Entry, Store};

const BATCH: usize = 100;

/// The whole record with the run's id or, where its log has been cleared away, all that the index has.
fn message(entry: &Entry) -> String {
    let Ok(log) = Log::read(entry.summary.log.as_ref(), false) else {
        return json!(entry).to_string();
    };
    let mut message = json!(log.assessment());
    message["id"] = json!(entry.summary.id);
    message.to_string()
}

/// `offer` takes an id and a message, and gives the reason if that one alone is refused. Such runs stay, and are
/// named in an error once all others have gone.
pub(super) fn empty(
    store: &mut Store,
    recipient: Recipient,
    mut offer: impl FnMut(&str, String) -> Result<Option<String>>,
) -> Result<usize> {
    let (mut count, mut refused, mut reasons) = (0, Vec::new(), Vec::new());
    loop {
        let mut entries = store.outbox(recipient, BATCH + refused.len())?;
        entries.retain(|entry| !refused.contains(&entry.summary.id));
        if entries.is_empty() {
            break;
        }
        for entry in &entries {
            let run = &entry.summary;
            if let Some(why) = offer(&run.id, message(entry))? {
                refused.push(run.id.clone());
                reasons.push(format!(
                    "{:.60} in {}: {why}",
                    printable(&run.serial),
                    run.log
                ));
            } else {
                store.mark_sent(recipient, &[run])?;
                count += 1;
            }
        }
    }
    ensure!(
        reasons.is_empty(),
        "{} runs were refused, first {}",
        reasons.len(),
        reasons[0]
    );
    Ok(count)
}
