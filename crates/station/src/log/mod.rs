//! The log: append-only JSON Lines, each line chained to the one before by a hash.

mod folder;
mod reader;
mod writer;

pub(crate) use folder::create;
pub use folder::find;
use nitpick_instruments::{Event, Request};
use nitpick_spec::{Profile, Run};
pub use reader::{Log, Span};
use serde::{Deserialize, Serialize};
pub(crate) use writer::Journal;
pub use writer::{Listener, Progress};

use crate::Station;

/// The version of the logs that this release writes. Format 2 only adds keys to format 1.
pub const FORMAT: u32 = 2;
pub const FILE_NAME: &str = "run.jsonl";
pub const FRAMES_FOLDER: &str = "frames";

/// A kept frame is named by its content, so the log's chain covers it too.
pub(crate) fn frame_name(png: &[u8]) -> String {
    format!("{}.png", &blake3::hash(png).to_hex()[..HASH_DIGITS])
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    /// The release that wrote it.
    pub nitpick: String,
    /// Unique to this run, on any station.
    pub id: String,
    pub run: Run,
    pub profile: Profile,
    pub station: Station,
}

/// One attempt at one request.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub id: u64,
    pub device: String,
    pub request: Request,
    /// Seconds from the start of the run. `None` for set-up done before it, on a bench that stays open.
    pub seconds: Option<[f64; 2]>,
    pub wire: Vec<Event>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// The keys of the profile and of the station that a [`Header`] has no field for. They stand beside it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Addenda {
    pub profile: nitpick_spec::Addenda,
    pub station: crate::config::Addenda,
}

const HASH_KEY: &str = ",\"hash\":\"";
const HASH_DIGITS: usize = 32;

/// Over the hash before, and the line up to its own hash.
fn chain(previous: &str, body: &[u8]) -> String {
    blake3::Hasher::new()
        .update(previous.as_bytes())
        .update(body)
        .finalize()
        .to_hex()[..HASH_DIGITS]
        .to_owned()
}
