//! Finds all of a profile's mistakes at once. Each is patched in a copy, which is then opened again.

use toml::{Table, Value};

use crate::document::Mistake;

const MOST_TRIES: usize = 100;

/// The word in the first pair of backticks after `lead`.
fn quoted<'a>(text: &'a str, lead: &str) -> Option<&'a str> {
    text.split_once(lead)?.1.split('`').nth(1)
}

fn child<'a>(value: &'a mut Value, part: &str) -> Option<&'a mut Value> {
    match value {
        Value::Array(items) => items.get_mut(part.parse::<usize>().ok()?),
        other => other.get_mut(part),
    }
}

/// What a sound profile has at such a place. Where it lacks the user's own name, as of a rail, its first entry serves.
fn sample<'a>(value: &'a Value, path: &[&str], depth: usize) -> Option<&'a Value> {
    let Some((part, rest)) = path.split_first() else {
        return Some(value);
    };
    let inner = match value {
        Value::Array(items) => items.first(),
        Value::Table(table) => table.get(*part).or(table
            .values()
            .next()
            .filter(|first| depth == 1 && first.is_table())),
        _ => None,
    };
    sample(inner?, rest, depth + 1)
}

struct Patched {
    root: Value,
    samples: Vec<Value>,
    /// The keys whose values are no longer the user's.
    touched: Vec<String>,
}

impl Patched {
    /// Takes a value out, and puts another in if one is given.
    fn swap(&mut self, path: &[&str], new: Option<Value>) -> Option<Value> {
        let (last, parents) = path.split_last()?;
        match parents
            .iter()
            .try_fold(&mut self.root, |value, part| child(value, part))?
        {
            Value::Table(table) => match new {
                Some(new) => table.insert((*last).to_owned(), new),
                None => table.remove(*last),
            },
            // The places of the later items must not change.
            Value::Array(items) => Some(std::mem::replace(
                items.get_mut(last.parse::<usize>().ok()?)?,
                new?,
            )),
            _ => None,
        }
    }

    fn patch(&mut self, mistake: &Mistake) {
        let mut path = Vec::from_iter(mistake.key.split('.').filter(|part| !part.is_empty()));
        if let Some(word) = quoted(&mistake.cause, "unknown key") {
            path.extend((path.last() != Some(&word)).then_some(word));
            let value = self.swap(&path, None);
            path.pop();
            if let Some(meant) = quoted(&mistake.cure, "did you mean") {
                path.push(meant);
                // The meant key may be there too.
                if let Some(own) = self.swap(&path, value) {
                    self.swap(&path, Some(own));
                }
            }
            return;
        }
        path.extend(quoted(&mistake.cause, "").filter(|_| mistake.cause.ends_with("` is missing")));
        // First a sample's value, then none, and then none for all that it stands in.
        let (mut key, mut new) = (path.join("."), None);
        let tries = self.touched.iter().filter(|own| **own == key).count();
        match tries {
            0 => {
                new = self
                    .samples
                    .iter()
                    .find_map(|root| sample(root, &path, 0))
                    .cloned()
            }
            _ => path.truncate((path.len() + 1).saturating_sub(tries)),
        }
        self.swap(&path, new);
        self.touched
            .push(std::mem::replace(&mut key, path.join(".")));
        self.touched.extend((tries > 1).then_some(key));
    }

    /// Whether a patch may have caused it.
    fn is_echo(&self, mistake: &Mistake) -> bool {
        let is_unknown = mistake.cause.starts_with("unknown key");
        let missing =
            quoted(&mistake.cause, "").filter(|_| mistake.cause.ends_with("` is missing"));
        let key = missing.map_or(mistake.key.clone(), |word| {
            format!("{}.{word}", mistake.key)
        });
        let own = Vec::from_iter(key.split('.').filter(|part| !part.is_empty()));
        let is_of_form = is_unknown
            || missing.is_some()
            || mistake.cause.starts_with("invalid ")
            || mistake.cause.starts_with("unknown value");
        self.touched.iter().any(|touched| {
            let parts = Vec::from_iter(touched.split('.'));
            let shared = parts.iter().zip(&own).take_while(|(a, b)| a == b).count();
            // A wrong form is the user's own, unless it is of the very key. Any other mistake weighs keys against each
            // other: those of one entry, of the panel and all that lies on it, or of the rails and their sequence.
            let is_weighed = shared >= 2.min(parts.len())
                || parts[0] == "panel"
                    && ["panel", "method", "points", "patterns"]
                        .contains(own.first().unwrap_or(&""))
                || parts[0] == "rails" && parts.len() < 3 && own.first() == Some(&"power")
                || parts[0] == "power" && own.first() == Some(&"power")
                || parts.len() == 1;
            shared == parts.len().min(own.len()) || !is_of_form && is_weighed
        })
    }
}

/// `open` gives the mistake that keeps a table from opening, or else those that it still has. `samples` are sound
/// profiles, by name and text.
pub(super) fn all(
    table: Table,
    samples: &[(&str, &str)],
    open: impl Fn(Table) -> Result<Vec<Mistake>, Mistake>,
) -> Vec<Mistake> {
    let parsed = samples.iter().filter_map(|(_, text)| text.parse().ok());
    let mut patched = Patched {
        root: Value::Table(table),
        samples: parsed.map(Value::Table).collect(),
        touched: Vec::new(),
    };
    let mut found = Vec::new();
    for _ in 0..MOST_TRIES {
        match open(patched.root.as_table().cloned().unwrap_or_default()) {
            Ok(rest) => {
                found.extend(rest.into_iter().filter(|mistake| !patched.is_echo(mistake)));
                break;
            }
            Err(mistake) => {
                if !patched.is_echo(&mistake) && !found.contains(&mistake) {
                    found.push(mistake.clone());
                }
                patched.patch(&mistake);
            }
        }
    }
    found
}
