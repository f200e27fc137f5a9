//! Digests by which an index tells whether a run was judged as a sheet would judge it.

use std::collections::HashMap;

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
    /// Of the whole sheet without its prose and its plans. A key counts unless it is named above, so none can be
    /// forgotten.
    sheet: String,
    /// By name, of that together with one plan. So a change to a plan concerns only the runs that followed it.
    plans: HashMap<String, String>,
}

impl Digests {
    /// That of a run which followed the plan of this name.
    pub fn of_plan(&self, plan: Option<&str>) -> &String {
        plan.and_then(|name| self.plans.get(name))
            .unwrap_or(&self.sheet)
    }

    /// Whether a run with this digest was judged as the sheet would judge it.
    pub fn has(&self, digest: &String) -> bool {
        *digest == self.sheet || self.plans.values().any(|known| known == digest)
    }
}

impl LimitsDigest {
    /// That of a sheet's.
    pub fn of(sheet: &Datasheet) -> Self {
        let mut whole = without_prose(sheet);
        let parts = ["profile", "addenda"].map(|half| whole[half]["plans"].take());
        let common = hash(&whole.to_string());
        let mut plans = HashMap::new();
        for name in sheet.profile.plans.keys() {
            let own = json!([common, name, parts[0][name], parts[1][name]]);
            plans.insert(name.clone(), hash(&own.to_string()));
        }
        Self(Digests {
            limits: hash(&sheet.limits_text()),
            sheet: common,
            plans,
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
    // Neither decides a pass. A sheet that has neither lacks their keys.
    if let Some(addenda) = whole["addenda"].as_object_mut() {
        addenda.remove("grades");
        addenda.remove("retests");
    }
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
