//! What a person judged. Each item counts 1 where the module does not meet it.

use super::{Measure, Seen, Value};
use crate::{Limit, Observation};

pub(super) struct Checklist;

impl Measure for Checklist {
    fn name(&self) -> &'static str {
        "checklist"
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let mut values = Vec::new();
        for (wanted, item) in &seen.profile.checklist {
            let meets = seen.last(|observation| match observation {
                Observation::Answer { id, meets } if id == wanted => Some(*meets),
                _ => None,
            });
            let limit = Limit {
                max: Some(0.0),
                class: item.class,
                section: item.section.clone(),
                ..Limit::default()
            };
            let mut value =
                Value::exact(wanted, "", meets.map(|meets| f64::from(!meets))).limited(limit);
            let is_unmet =
                seen.is_accounted() && matches!(value.found, Ok(found) if found.value > 0.0);
            value.remark = Some(if is_unmet {
                format!("not met: {}", item.text)
            } else {
                item.text.clone()
            });
            values.push(value);
        }
        values.extend(super::defects::own_values(seen));
        values
    }
}
