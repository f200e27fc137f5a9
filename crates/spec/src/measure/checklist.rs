//! What a person judged. Each item counts 1 where the module does not meet it.

use super::{Seen, Value};
use crate::profile::Item;
use crate::{Limit, Observation};

pub(super) fn checklist(seen: &Seen) -> Vec<Value> {
    let value = |(wanted, item): (&String, &Item)| {
        let meets = seen.last(|seen| {
            if let Observation::Answer { id, meets } = seen {
                (id == wanted).then_some(*meets)
            } else {
                None
            }
        });
        let limit = Limit {
            max: Some(0.0),
            class: item.class,
            section: item.section.clone(),
            ..Limit::default()
        };
        Value {
            remark: Some(item.text.clone()),
            ..Value::exact(wanted, "", meets.map(|meets| f64::from(!meets))).limited(limit)
        }
    };
    seen.profile.checklist.iter().map(value).collect()
}
