//! What a model file says of itself: its leftovers, and how well it is confirmed. Every family says these alike.

use toml::{Table, Value};

use super::Source;

impl Source {
    /// Its leftovers and how well it is confirmed, in a sentence each.
    #[doc(hidden)]
    pub fn standing(&self) -> [String; 2] {
        [self.leftovers(), self.confirmation()]
    }

    fn leftovers(&self) -> String {
        let file: Table = self.text.parse().unwrap_or_default();
        let mut tables = vec![&file];
        tables.extend(file.values().filter_map(Value::as_table));
        let (mut names, mut are_none_known) = (Vec::new(), false);
        for table in tables {
            are_none_known |= table.get("no_leftovers_known") == Some(&Value::Boolean(true));
            let listed = table.get("leftovers").and_then(Value::as_array);
            for leftover in listed.into_iter().flatten() {
                if let Some(name) = leftover.get("name").unwrap_or(leftover).as_str()
                    && !names.contains(&name)
                {
                    names.push(name);
                }
            }
        }
        if !names.is_empty() {
            format!("its known leftovers are: {}", names.join("; "))
        } else if are_none_known {
            "no leftovers are known".to_owned()
        } else {
            "its model file states no leftovers, so what its last user left on may stay on; list them under \
             `leftovers`, or say `no_leftovers_known = true`"
                .to_owned()
        }
    }

    /// A file opens with a comment on its sources, and on what they leave open.
    #[doc(hidden)]
    pub fn confirmation(&self) -> String {
        let lines = self.text.lines().map_while(|line| line.strip_prefix('#'));
        // `#:schema` is for an editor.
        let words = Vec::from_iter(lines.filter(|line| !line.starts_with(':')).map(str::trim));
        if words.is_empty() {
            "its model file has no opening comment to say how well it is confirmed".to_owned()
        } else {
            format!("its model file says: {}", words.join(" "))
        }
    }
}
