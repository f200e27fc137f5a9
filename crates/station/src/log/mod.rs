//! The log: append-only JSON Lines, each line chained to the one before by a hash.

pub(crate) mod clock;
mod folder;
mod imported;
mod packed;
mod reader;
pub(crate) mod review;
mod writer;

pub(crate) use folder::create;
#[doc(hidden)]
pub use folder::is_log;
#[doc(hidden)]
pub use folder::leads_out_of;
pub use folder::{find, is_being_written};
pub use imported::Filer;
use nitpick_instruments::{Event, Request};
use nitpick_spec::document::Problem;
use nitpick_spec::{Profile, Run};
#[doc(hidden)]
pub use packed::{first_line, on_disk, pack, plain_name};
pub(crate) use reader::standing;
pub use reader::{Log, Span};
use serde::{Deserialize, Serialize};
pub(crate) use writer::Journal;
pub use writer::{Listener, Progress};

use crate::Station;

/// The version of the logs that this release writes. Format 2 only adds keys to format 1.
pub const FORMAT: u32 = 2;
/// What a log is called in its run's folder.
pub const FILE_NAME: &str = "run.jsonl";
/// The folder of kept frames beside it.
pub const FRAMES_FOLDER: &str = "frames";

/// The file that says that those were removed on purpose.
#[doc(hidden)]
pub const FRAMES_REMOVED: &str = "frames-removed.txt";

/// A kept frame is named by its content, so the log's chain covers it too.
pub(crate) fn frame_name(png: &[u8]) -> String {
    format!("{}.png", &blake3::hash(png).to_hex()[..HASH_DIGITS])
}

/// A log's first line: all that is needed to judge the run again.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Header {
    /// The version of the log's format.
    pub format: u32,
    /// The release that wrote it.
    pub nitpick: String,
    /// Unique to this run, on any station.
    pub id: String,
    /// Who and what the run is about.
    pub run: Run,
    /// The profile as it was then.
    pub profile: Profile,
    /// The station as it was then.
    pub station: Station,
}

/// One attempt at one request.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Call {
    /// Its number in the log, from 1.
    pub id: u64,
    /// The instrument's key in the station file.
    pub device: String,
    /// What was asked.
    pub request: Request,
    /// Seconds from the start of the run. `None` for set-up done before it, on a bench that stays open.
    pub seconds: Option<[f64; 2]>,
    /// The bytes that passed.
    pub wire: Vec<Event>,
    /// Why it failed, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// The keys of the profile and of the station that a [`Header`] has no field for. They stand beside it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Addenda {
    pub profile: nitpick_spec::Addenda,
    pub station: crate::config::Addenda,
    /// When the run was made, by a clock that never steps back within its folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub made: Option<String>,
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

/// Ends a line with its hash, which becomes `hash`.
fn seal(mut body: Vec<u8>, hash: &mut String) -> Vec<u8> {
    *hash = chain(hash, &body);
    body.extend([HASH_KEY, hash, "\"}\n"].concat().bytes());
    body
}

/// A line without its line end, up to its hash.
fn unsealed(line: &[u8]) -> Option<&[u8]> {
    Some(&line[..line.len().checked_sub(HASH_KEY.len() + HASH_DIGITS + 2)?])
}

/// As for a serial. A longer name would fit neither a database's index nor a spreadsheet's cell.
const MOST_NAME_BYTES: usize = 1024;

/// A lot's or an operator's name, without the blanks that would make it another.
pub(crate) fn tidy(what: &str, name: Option<String>) -> Result<Option<String>, Problem> {
    let name = name
        .as_deref()
        .map(str::trim)
        .filter(|name| !name.is_empty());
    if name.is_some_and(|name| name.len() > MOST_NAME_BYTES) {
        return Err(Problem::new(
            what,
            format!("the {what} is longer than {MOST_NAME_BYTES} bytes"),
            "give a shorter name",
        ));
    }
    Ok(name.map(str::to_owned))
}

/// Unique to a run, on any station.
pub(crate) fn run_id(station: &str, now: jiff::Timestamp, log: &std::path::Path) -> String {
    let unique = format!("{station} {now} {} {}", std::process::id(), log.display());
    blake3::hash(unique.as_bytes()).to_hex()[..HASH_DIGITS].to_owned()
}
