//! Reads the files that a station file names, and puts what each holds in place of its name. Decoding then needs
//! no folder, and a mistake in such a file is shown at its own line.

use std::path::Path;
use std::sync::Arc;

use nitpick_instruments::model::{self, Model, PatternBox};
use nitpick_spec::document::{Document, Mistake, Problem, decode_value};
use toml::{Table, Value};

use super::{PatternDriver, ccmx, probe_key, supply_key};

/// Paths count from `folder`. Whatever has the wrong shape is left for the decoder to refuse.
pub(super) fn files(
    station: &mut Table,
    document: &Document,
    folder: &Path,
) -> Result<(), Problem> {
    for (name, supply) in tables(station.get_mut("supplies")) {
        model::<model::Supply>(supply, &supply_key(name), document, folder)?;
    }
    if let Some(Value::Table(main)) = station.get_mut("meter") {
        meter(main, "meter", document, folder)?;
    }
    for (point, probe) in tables(station.get_mut("probes")) {
        meter(probe, &probe_key(point), document, folder)?;
    }
    Ok(())
}

/// The model of `[patterns]`, where its driver is a box.
pub(super) fn pattern_box(
    station: &mut Table,
    document: &Document,
    folder: &Path,
) -> Result<Option<Arc<PatternBox>>, Problem> {
    let Some(Value::Table(keys)) = station.get_mut("patterns") else {
        return Ok(None);
    };
    let name = keys
        .get("driver")
        .and_then(Value::as_str)
        .unwrap_or_default();
    if !name.to_lowercase().ends_with(".toml") && PatternBox::built_in(name).is_none() {
        return Ok(None);
    }
    let model = model::<PatternBox>(keys, "patterns", document, folder)?;
    keys.insert("driver".to_owned(), PatternDriver::Box.name().into());
    Ok(model)
}

fn tables(outer: Option<&mut Value>) -> impl Iterator<Item = (&String, &mut Table)> {
    let entries = outer.and_then(Value::as_table_mut).into_iter().flatten();
    entries.filter_map(|(name, value)| Some((name, value.as_table_mut()?)))
}

/// Includes a meter's model and its corrections.
fn meter(keys: &mut Table, key: &str, document: &Document, folder: &Path) -> Result<(), Problem> {
    let model = model::<model::Meter>(keys, key, document, folder)?;
    let mut title = None;
    match &model {
        Some(model) if model.is_program() => {
            // Spotread's first instrument, or a name for the lock of a program that has no port.
            let is_spotread = model.source().name == "argyll";
            keys.entry("port")
                .or_insert(if is_spotread { "1" } else { key }.into());
        }
        Some(model) => title = Some(model.title.as_str()),
        None => {}
    }
    if let Some(Value::Table(corrections)) = keys.get_mut("corrections") {
        for (_, correction) in corrections {
            if let Some(name) = correction.as_str() {
                let matrix = ccmx::read(&folder.join(name), title)?;
                *correction = matrix.map(Vec::from).to_vec().into();
            }
        }
    }
    Ok(())
}

/// Includes the model that the table at `key` names as its `driver`, if it names one.
fn model<M: Model>(
    keys: &mut Table,
    key: &str,
    document: &Document,
    folder: &Path,
) -> Result<Option<Arc<M>>, Problem> {
    let Some(driver) = keys.get_mut("driver") else {
        return Ok(None);
    };
    let key = format!("{key}.driver");
    let name: String =
        decode_value(driver.clone(), &key, &[]).map_err(|mistake| document.locate(&mistake))?;
    let model = M::find(&name, folder).map_err(|problem| {
        if problem.line.is_some() {
            return problem;
        }
        let cause = if problem.file == name && !name.contains('.') {
            problem.cause
        } else {
            format!("{}: {}", problem.file, problem.cause)
        };
        let cure = problem.cure;
        document.locate(&Mistake { key, cause, cure })
    })?;
    *driver = Value::try_from(model.source()).expect("a name and a text are valid TOML");
    Ok(Some(model))
}
