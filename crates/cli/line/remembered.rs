//! A slot's last request from the PLC, kept across restarts. A PLC goes on writing it in every cycle, and a new process
//! would otherwise take it for a start while the module is being changed.

use std::path::PathBuf;

use nitpick_console::internal::PlcRequest;
use serde::{Deserialize, Serialize};

use crate::console::{note, save};
use crate::slot::Slot;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Remembered {
    format: u32,
    request: PlcRequest,
}

/// Several stations may share a folder, so the name holds the station's.
fn path(slot: &Slot) -> PathBuf {
    let station = &slot.bench.station.name;
    let station = station.replace(|c: char| !c.is_alphanumeric(), "_");
    let name = format!("nitpick.plc-{station:.40}-{}.json", slot.number);
    slot.context.out.join(name)
}

pub fn recall(slot: &Slot) -> Option<PlcRequest> {
    let bytes = std::fs::read(path(slot)).ok()?;
    let remembered: Remembered = serde_json::from_slice(&bytes).ok()?;
    (remembered.format == FORMAT).then_some(remembered.request)
}

pub fn keep(slot: &Slot, request: PlcRequest) {
    let format = FORMAT;
    let text = serde_json::json!(Remembered { format, request }).to_string();
    if let Err(problem) = save(&path(slot), text) {
        note(format!(
            "warning: a restart may repeat the PLC's last request: {problem}"
        ));
    }
}
