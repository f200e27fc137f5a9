//! Makes the pages of docs/reference from the schemas, and fails where one is stale.
//! `NITPICK_WRITE_REFERENCE=1 cargo test reference` writes them.

use std::path::{Path, PathBuf};

use serde_json::Value;
use toml::Table;

use crate::support::Desk;

const ANY: &str = "NAME";
const EACH: &str = "[]";
const LONGEST_EXAMPLE_LINE: usize = 110;

/// Each schema, its page's title, the manual's page on it, and the folders that examples are taken from.
const PAGES: [(&str, &str, &str, &[&str]); 5] = [
    (
        "box",
        "Keys of a pattern box's model file",
        "fixture.md#a-box-of-your-own",
        &["crates/instruments/models/boxes"],
    ),
    (
        "profile",
        "Profile keys",
        "profiles.md",
        &["profiles", "profiles/examples"],
    ),
    (
        "station",
        "Station keys",
        "stations.md",
        &["profiles/examples"],
    ),
    (
        "supply",
        "Keys of a supply's model file",
        "ARCHITECTURE.md#adding-a-supply",
        &["crates/instruments/models/supplies"],
    ),
    (
        "meter",
        "Keys of a meter's model file",
        "ARCHITECTURE.md#adding-a-meter",
        &["crates/instruments/models/meters"],
    ),
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(
        std::fs::read_dir(root().join(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path()),
    );
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    paths.sort();
    paths
}

/// The files of these folders, and the manual's own examples.
fn samples(folders: &[&str]) -> Vec<Table> {
    let read = |path: PathBuf| std::fs::read_to_string(path).unwrap();
    let mut texts = Vec::from_iter(
        folders
            .iter()
            .flat_map(|folder| files(folder, "toml"))
            .map(read),
    );
    for page in files("docs", "md").into_iter().map(read) {
        texts.extend(
            page.split("```toml\n")
                .skip(1)
                .map(|block| block.split("```").next().unwrap().to_owned()),
        );
    }
    texts.iter().map(|text| text.parse().expect(text)).collect()
}

/// Each table at `path` under `value`, with its heading.
fn tables_at<'a>(
    value: &'a toml::Value,
    path: &[String],
    heading: String,
) -> Vec<(String, &'a Table)> {
    let below = |key: &str| {
        format!("{heading}.{key}")
            .trim_start_matches('.')
            .to_owned()
    };
    match (path.split_first(), value) {
        (None, toml::Value::Table(table)) => vec![(heading, table)],
        (Some((step, rest)), toml::Value::Array(items)) if step == EACH => items
            .iter()
            .flat_map(|item| {
                tables_at(
                    item,
                    rest,
                    if rest.is_empty() {
                        format!("[{heading}]")
                    } else {
                        heading.clone()
                    },
                )
            })
            .collect(),
        (Some((step, rest)), toml::Value::Table(table)) => table
            .iter()
            .filter(|(key, _)| step == ANY || step == *key)
            .flat_map(|(key, inner)| tables_at(inner, rest, below(key)))
            .collect(),
        _ => Vec::new(),
    }
}

struct Page<'a> {
    schema: &'a Value,
    samples: Vec<toml::Value>,
    /// The keys of each table that has a section, and its name.
    listed: Vec<(&'a Value, String)>,
    sections: Vec<String>,
}

fn one_line(text: &Value) -> String {
    text.as_str()
        .unwrap_or_default()
        .replace('\n', " ")
        .replace('|', "\\|")
        .replace("[`", "`")
        .replace("`]", "`")
}

impl<'a> Page<'a> {
    /// The sample that has the most of the table's keys, and no other.
    fn example(&self, path: &[String], keys: &Value) -> Option<String> {
        let mut texts = Vec::new();
        for (heading, table) in self
            .samples
            .iter()
            .flat_map(|sample| tables_at(sample, path, String::new()))
        {
            let mut lines = Vec::from_iter(
                table
                    .iter()
                    .filter(|(_, value)| !value.is_table() || !path.is_empty())
                    .map(|(key, value)| format!("{key} = {value}")),
            );
            lines.retain(|line| line.len() <= LONGEST_EXAMPLE_LINE && !line.contains('\n'));
            if !lines.is_empty() && table.keys().all(|key| keys.get(key).is_some()) {
                texts.push(Vec::from_iter(
                    (!path.is_empty())
                        .then(|| format!("[{heading}]"))
                        .into_iter()
                        .chain(lines),
                ));
            }
        }
        Some(texts.into_iter().rev().max_by_key(Vec::len)?.join("\n"))
    }

    /// What a key takes, in words. A table gets a section of its own.
    fn kind(&mut self, node: &'a Value, path: &[String]) -> String {
        let deeper = |step: &str| [path, &[step.to_owned()]].concat();
        if let Some(reference) = node["$ref"].as_str() {
            return self.kind(self.schema.pointer(&reference[1..]).unwrap(), path);
        }
        if let Some(choices) = node
            .get("anyOf")
            .or(node.get("oneOf"))
            .and_then(Value::as_array)
        {
            let kinds = choices
                .iter()
                .filter(|choice| choice["type"] != "null")
                .map(|choice| self.kind(choice, path));
            return Vec::from_iter(kinds).join(", ");
        }
        if let Some(word) = node.get("const") {
            return format!("`{word}`");
        }
        if let Some(words) = node["enum"].as_array() {
            return Vec::from_iter(
                words
                    .iter()
                    .filter(|word| !word.is_null())
                    .map(|word| format!("`{word}`")),
            )
            .join(", ");
        }
        if node.get("properties").is_some() {
            let name = self.section(node, path);
            return format!(
                "[table](#{})",
                name.to_lowercase().replace(['.', '[', ']'], "")
            );
        }
        let types = node["type"]
            .as_array()
            .map_or(vec![&node["type"]], |types| types.iter().collect());
        let mut kinds = Vec::new();
        for name in types
            .into_iter()
            .filter_map(Value::as_str)
            .filter(|&name| name != "null")
        {
            kinds.push(
                match (name, node.get("items"), node.get("additionalProperties")) {
                    ("array", Some(items), _) => match node["maxItems"].as_u64() {
                        Some(count) => format!("{count} × {}", self.kind(items, &deeper(EACH))),
                        None => format!("list of {}", self.kind(items, &deeper(EACH))),
                    },
                    ("object", _, Some(each)) => {
                        format!("by name: {}", self.kind(each, &deeper(ANY)))
                    }
                    ("array", ..) => "list".to_owned(),
                    ("object", ..) => "table".to_owned(),
                    ("string", ..) => "text".to_owned(),
                    ("integer", ..) => "whole number".to_owned(),
                    ("boolean", ..) => "true or false".to_owned(),
                    _ => name.to_owned(),
                },
            );
        }
        kinds.join(", ")
    }

    /// Gives the name of the table's section, which is an earlier one's where they have the same keys.
    fn section(&mut self, node: &'a Value, path: &[String]) -> String {
        let keys = &node["properties"];
        if let Some((_, name)) = self.listed.iter().find(|(listed, _)| *listed == keys) {
            return name.clone();
        }
        let name = if path.is_empty() {
            "Top level".to_owned()
        } else {
            path.join(".").replace(".[]", EACH)
        };
        self.listed.push((keys, name.clone()));
        let index = self.sections.len();
        self.sections.push(String::new());
        let mut rows: Vec<(String, String)> = Vec::new();
        for (key, described) in keys.as_object().unwrap() {
            let meaning = one_line(&described["description"]);
            assert!(
                !meaning.is_empty(),
                "the schema does not describe {name}: {key}"
            );
            let default = match &described["default"] {
                _ if node["required"]
                    .as_array()
                    .or(node["x-required"].as_array())
                    .is_some_and(|required| required.iter().any(|one| one == key)) =>
                {
                    "required".to_owned()
                }
                Value::Null | Value::Object(_) => String::new(),
                other if other == "" || *other == Value::Array(Vec::new()) => String::new(),
                other => format!("`{other}`").replace(',', ", "),
            };
            let rest = format!(
                "{} | {default} | {meaning}",
                self.kind(described, &[path, std::slice::from_ref(key)].concat())
            );
            match rows.last_mut() {
                Some((names, last)) if *last == rest => *names += &format!(", `{key}`"),
                _ => rows.push((format!("`{key}`"), rest)),
            }
        }
        let example = self
            .example(path, keys)
            .unwrap_or_else(|| panic!("no file or page of the manual has an example of {name}"));
        let rows: String = rows
            .iter()
            .map(|(names, rest)| format!("| {names} | {rest} |\n"))
            .collect();
        self.sections[index] = format!(
            "## {name}\n\n```toml\n{example}\n```\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n{rows}"
        );
        name
    }
}

#[test]
fn the_reference_has_every_key_of_the_schemas() {
    for (kind, title, manual, folders) in PAGES {
        let schema: Value =
            serde_json::from_str(&Desk::new().run(&format!("schema {kind}")).stdout).unwrap();
        let samples = samples(folders)
            .into_iter()
            .map(toml::Value::Table)
            .collect();
        let mut page = Page {
            schema: &schema,
            samples,
            listed: Vec::new(),
            sections: Vec::new(),
        };
        page.section(&schema, &[]);
        let text = format!(
            "# {title}\n\nThis page is made from `nitpick schema {kind}`, and [the manual](../{manual}) explains how the keys work together.\n\
            `NAME` stands for a name of your own, and `[]` for each entry of a list.\n\n{}",
            page.sections.join("\n")
        );
        let path = root().join(format!("docs/reference/{kind}.md"));
        if std::env::var_os("NITPICK_WRITE_REFERENCE").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        let kept = std::fs::read_to_string(&path).unwrap().replace('\r', "");
        assert!(
            kept == text,
            "{} is stale; run NITPICK_WRITE_REFERENCE=1 cargo test reference",
            path.display()
        );
    }
}
