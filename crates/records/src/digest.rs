//! Digests by which an index tells whether a run was judged as a sheet would judge it.

use nitpick_spec::Datasheet;
use serde_json::{Value, json};

const DIGITS: usize = 16;

/// The keys of a profile that no unit's result depends on. `sampling` is applied to a lot as a whole.
const BESIDE_THE_POINT: [&str; 6] = [
    "name",
    "title",
    "datasheet",
    "notes",
    "not_covered",
    "sampling",
];

/// The keys that hold words for people, in whichever table they stand.
const PROSE: [&str; 3] = ["section", "note", "text"];

/// Stands for the limits that a run was judged by.
pub struct LimitsDigest(pub(crate) Digests);

pub(crate) struct Digests {
    /// Of [`Datasheet::limits_text`]. Some indexes hold no other.
    pub limits: String,
    /// Of the whole sheet without its prose. A key counts unless it is named above, so none can be forgotten.
    pub sheet: String,
}

impl LimitsDigest {
    /// That of a sheet's.
    pub fn of(sheet: &Datasheet) -> Self {
        Self(Digests {
            limits: hash(&sheet.limits_text()),
            sheet: hash(&without_prose(sheet).to_string()),
        })
    }
}

fn hash(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_hex()[..DIGITS].to_owned()
}

fn without_prose(sheet: &Datasheet) -> Value {
    let mut whole = json!(sheet);
    for key in BESIDE_THE_POINT {
        whole["profile"][key].take();
    }
    whole["addenda"]["lineage"].take();
    drop_prose(&mut whole);
    whole.sort_all_objects();
    whole
}

fn drop_prose(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_prose),
        Value::Object(table) => {
            // A rule or a value that a profile calls `note` is a table, and stays.
            table.retain(|key, held| {
                !(PROSE.contains(&key.as_str()) && (held.is_string() || held.is_null()))
            });
            table.values_mut().for_each(drop_prose);
        }
        _ => {}
    }
}
