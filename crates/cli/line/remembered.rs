//! What a slot must still know after a restart.
//!
//! A PLC goes on writing its last request in every cycle, and a new process would take that for a start while the
//! module is being changed. And the module in the fixture may be one that has been tested already.

use std::path::PathBuf;

use nitpick_console::internal::PlcRequest;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::console::{note, save};
use crate::slot::Slot;

const FORMAT: u32 = 1;

/// Several stations may share a folder, so the name holds the station's.
fn path(slot: &Slot, what: &str) -> PathBuf {
    let station = slot
        .bench
        .station
        .name
        .replace(|c: char| !c.is_alphanumeric(), "_");
    slot.context
        .out
        .join(format!("nitpick.{what}-{station:.40}-{}.json", slot.number))
}

fn read<T: DeserializeOwned>(slot: &Slot, what: &str, key: &str) -> Option<T> {
    let mut kept: Value = serde_json::from_slice(&std::fs::read(path(slot, what)).ok()?).ok()?;
    let value = kept.get_mut(key)?.take();
    serde_json::from_value(value)
        .ok()
        .filter(|_| kept["format"] == FORMAT)
}

pub fn recall(slot: &Slot) -> Option<PlcRequest> {
    read(slot, "plc", "request")
}

pub fn keep(slot: &Slot, request: PlcRequest) {
    if let Err(problem) = save(
        &path(slot, "plc"),
        json!({"format": FORMAT, "request": request}).to_string(),
    ) {
        note(format!(
            "warning: a restart may repeat the PLC's last request: {problem}"
        ));
    }
}

/// The serial of the last unit, if its module was not seen to leave.
pub fn recall_tested(slot: &Slot) -> Option<String> {
    read(slot, "fixture", "tested")
}

pub fn keep_tested(slot: &Slot, serial: Option<&str>) {
    if let Err(problem) = save(
        &path(slot, "fixture"),
        json!({"format": FORMAT, "tested": serial}).to_string(),
    ) {
        note(format!(
            "warning: a restart may forget which module is in the fixture: {problem}"
        ));
    }
}
