//! A profile with the keys that [`Profile`] has no field for.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::Profile;
use crate::document::{Mistake, decode_value};

/// All that a profile file says.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Datasheet {
    /// The keys of the first release. Callers build it by literal, so it gains no field.
    pub profile: Profile,
    /// Every newer key.
    pub addenda: Addenda,
}

/// The newer keys of a profile file. A log keeps them beside its header.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Addenda {
    /// By plan, the newer measurements that it lists.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) plans: IndexMap<String, Vec<String>>,
    /// By measurement, what stands under `[method.NAME]`. The measurement's own file decodes it.
    #[serde(skip_serializing_if = "Table::is_empty")]
    method: Table,
}

impl Datasheet {
    /// Joins the two parts again, as when they are read from a log.
    pub fn new(profile: Profile, addenda: Addenda) -> Self {
        Self { profile, addenda }
    }

    /// The keys under `[method.NAME]`, or their defaults.
    pub fn method<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Mistake> {
        match self.addenda.method.get(name) {
            Some(keys) => decode_value(keys.clone(), &format!("method.{name}"), &[]),
            None => Ok(T::default()),
        }
    }
}

impl From<Profile> for Datasheet {
    fn from(profile: Profile) -> Self {
        Self::new(profile, Addenda::default())
    }
}

impl Addenda {
    /// Takes all mention of the `newer` measurements out of a profile's table.
    pub(crate) fn lift(table: &mut Table, newer: &[&str]) -> Self {
        let mut addenda = Self::default();
        if let Some(Value::Table(method)) = table.get_mut("method") {
            for &name in newer {
                if let Some(keys) = method.remove(name) {
                    addenda.method.insert(name.to_owned(), keys);
                }
            }
        }
        if let Some(Value::Table(plans)) = table.get_mut("plans") {
            for (plan, keys) in plans {
                let Some(Value::Array(listed)) = keys.get_mut("measure") else {
                    continue;
                };
                for item in listed.extract_if(.., |item| {
                    item.as_str().is_some_and(|name| newer.contains(&name))
                }) {
                    let names = addenda.plans.entry(plan.clone()).or_default();
                    names.extend(item.as_str().map(str::to_owned));
                }
            }
        }
        addenda
    }

    /// Whether a plan lists the measurement, or it has keys.
    pub(crate) fn names(&self, measurement: &str) -> bool {
        self.method.contains_key(measurement)
            || self
                .plans
                .values()
                .flatten()
                .any(|name| name == measurement)
    }
}
