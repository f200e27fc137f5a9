//! JSON Schemas of the files that users write, for their editors.

use nitpick_instruments::model::{Meter, PatternBox, Supply};
use nitpick_spec::{Datasheet, Profile, measurements};
use nitpick_station::config::StationFile;
use schemars::generate::SchemaSettings;
use schemars::{SchemaGenerator, schema_for};
use serde_json::{Value, json};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Schema {
    Profile,
    Station,
    /// A supply's model file
    Supply,
    /// A meter's model file
    Meter,
    /// A pattern box's model file
    Box,
}

pub fn schema_of(which: Schema) -> String {
    let schema = match which {
        Schema::Profile => profile(),
        Schema::Station => StationFile::schema(),
        Schema::Supply => schema_for!(Supply).to_value(),
        Schema::Box => schema_for!(PatternBox).to_value(),
        Schema::Meter => schema_for!(Meter).to_value(),
    };
    format!("{schema:#}")
}

fn measurement() -> Value {
    json!({"type": "string", "enum": Vec::from_iter(measurements())})
}

fn inlining() -> SchemaGenerator {
    SchemaSettings::default()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator()
}

fn add_keys(table: &mut Value, extra: schemars::Schema) {
    if let Value::Object(keys) = extra.to_value()["properties"].take() {
        for (key, described) in keys {
            table["properties"][key] = described;
        }
    }
}

fn profile() -> Value {
    let mut schema = schema_for!(Profile).to_value();
    schema["properties"]["extends"] = json!({"type": "string", "description": "A built-in profile or a file, which this one is laid over."});
    schema["$defs"]["Measurement"] = measurement();
    let mut generator = inlining();
    for (name, table) in Datasheet::table_schemas(&mut generator) {
        schema["properties"][name] = table.to_value();
    }
    for (name, meaning) in [
        (
            "patterns",
            "Boxes and chequerboards, by a name that formulas and methods can use.",
        ),
        (
            "points",
            "Sets of points, by name: each point by its number in `method.points`, or as [across, down].",
        ),
        ("retests", "How often a unit may be tested again."),
        (
            "steps",
            "Steps that programs of your own carry out, by a name that a plan can list.",
        ),
        (
            "totals",
            "Limits on the count of defects over several rules.",
        ),
        (
            "values",
            "Values that are computed from readings. Each is a check of its own name.",
        ),
    ] {
        schema["properties"][name]["description"] = json!(meaning);
    }
    for (table, extra) in Datasheet::key_schemas(&mut generator) {
        add_keys(&mut schema["$defs"][table], extra);
    }
    schema["$defs"]["Limit"]["properties"]["unit"] = json!({"type": "string", "description": "What its numbers are in, such as \"%\", \"ratio\" or \"fL\". A limit that states it is taken as written."});
    schema["$defs"]["Method"]["properties"]["points"]["items"]["items"] =
        json!({"type": ["number", "string"]});
    schema["$defs"]["Plan"]["properties"]["measure"]["items"] = json!({"anyOf": [measurement(), {"type": "string", "description": "The name of a computed value, or of a step."}]});
    for (name, keys) in Datasheet::method_schemas(&mut generator) {
        schema["$defs"]["Method"]["properties"][name] = keys.to_value();
    }
    schema["$defs"]["Band"]["properties"]["as"] = json!({"type": "string", "description": "Another rule, which judges the defects of this row whatever their kind and shape."});
    let kind = schema["$defs"]["Rule"]["properties"]["of"]["items"].take();
    schema["$defs"]["Rule"]["properties"]["of"]["items"] = json!({"anyOf": [kind, {"type": "string", "description": "One of `method.defects.kinds`."}]});
    let mut tables = json!({});
    for name in ["limits", "defects", "totals"] {
        tables[name] = json!({"type": "object", "description": format!("Laid over the profile's `{name}`, key by key.")});
    }
    schema["properties"]["grades"] = json!({
        "type": "object",
        "description": "Tighter limits, by the grade's name and with the best first. A unit that passes gets the first that it meets.",
        "additionalProperties": {"type": "object", "properties": tables, "additionalProperties": false},
    });
    relax(&mut schema);
    schema
}

/// A file that extends another may leave out any key, so an editor must not insist on one. `x-required` still lists them.
fn relax(value: &mut Value) {
    if let Value::Object(object) = value {
        if object.get("required").is_some_and(Value::is_array) {
            let required = object.remove("required").unwrap_or_default();
            object.insert("x-required".to_owned(), required);
        }
        for inner in object.values_mut() {
            relax(inner);
        }
    }
}
