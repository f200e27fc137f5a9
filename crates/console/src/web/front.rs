//! What all browsers share beside the slots: the marked slot, the notice, the lot, the operator and the shift.

use std::collections::VecDeque;
use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

const FILE_NAME: &str = "nitpick.shift.json";
const FORMAT: u32 = 1;
const DAY: SignedDuration = SignedDuration::from_hours(24);
const REMEMBERED_SCANS: usize = 256;

/// How the slot for the next serial was chosen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Mark {
    #[default]
    InTurn,
    /// By its label, or a touch.
    Named,
    /// A label was refused, so no serial starts.
    None,
}

/// The part that outlives a restart.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Shift {
    format: u32,
    pub since: Option<Timestamp>,
    pub lot: String,
    pub operator: String,
}

/// Why a scan was not taken.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Notice {
    /// The unit that was not tested for it.
    pub serial: Option<String>,
    pub why: String,
}

#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Front {
    /// `None` is the first.
    pub slot: Option<usize>,
    pub mark: Mark,
    pub notice: Option<Notice>,
    pub shift: Shift,
    /// The ids of the latest scans, so that one which is sent twice counts once.
    #[serde(skip)]
    scans: VecDeque<String>,
}

impl Shift {
    /// `midnight` is the last one where the station stands. Nobody may have begun a shift for a day.
    pub fn start(&self, midnight: Timestamp) -> Timestamp {
        let is_recent = |since: &Timestamp| {
            (SignedDuration::ZERO..DAY).contains(&Timestamp::now().duration_since(*since))
        };
        self.since.filter(is_recent).unwrap_or(midnight)
    }

    pub fn save(&self, out: &Path) -> std::io::Result<()> {
        let (path, draft) = (
            out.join(FILE_NAME),
            out.join(FILE_NAME).with_extension("new"),
        );
        std::fs::write(
            &draft,
            serde_json::to_vec(&Self {
                format: FORMAT,
                ..self.clone()
            })?,
        )?;
        std::fs::rename(draft, path)
    }
}

impl Front {
    pub fn of_folder(out: &Path) -> Self {
        let kept = std::fs::read(out.join(FILE_NAME))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Shift>(&bytes).ok());
        Self {
            shift: kept
                .filter(|shift| shift.format == FORMAT)
                .unwrap_or_default(),
            ..Self::default()
        }
    }

    /// Whether no scan of this id has come before.
    pub fn is_new(&mut self, id: &str) -> bool {
        let is_new = !self.scans.iter().any(|known| known == id);
        self.scans.push_front(id.to_owned());
        self.scans.truncate(REMEMBERED_SCANS);
        is_new
    }

    pub fn tell(&mut self, serial: Option<&str>, why: impl ToString) {
        self.notice = Some(Notice {
            serial: serial.map(|serial| format!("{serial:.80}")),
            why: why.to_string(),
        });
    }
}
