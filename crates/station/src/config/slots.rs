//! Several fixtures in one station file. Each is the file with its own `[slots.N]` laid over it.

use nitpick_spec::document::{Mistake, require};
use toml::{Table, Value};

/// More would not fit a PLC's registers or a page.
pub const MOST_SLOTS: usize = 16;
/// The same for every slot.
const COMMON: [&str; 7] = [
    "format",
    "name",
    "simulated",
    "mes",
    "mqtt",
    "prune",
    "slots",
];

fn lay_over(below: &mut Table, above: Table) {
    for (key, value) in above {
        match (below.get_mut(&key), value) {
            (Some(Value::Table(below)), Value::Table(above)) => lay_over(below, above),
            (_, value) => drop(below.insert(key, value)),
        }
    }
}

/// Lays the slot of this number over the rest of the table. A table that names no slots is slot 1.
pub(super) fn choose(table: &mut Table, number: usize) -> Result<(), Mistake> {
    let cure = format!("write [slots.1], [slots.2] and so on, up to {MOST_SLOTS}");
    let Some(slots) = table.get("slots") else {
        return require(
            number == 1,
            "",
            format!("the station has no slot {number}"),
            "leave --slot out",
        );
    };
    let mut slots = slots.as_table().cloned().unwrap_or_default();
    let count = slots.len();
    let is_numbered =
        (1..=count).all(|number| slots.get(&number.to_string()).is_some_and(Value::is_table));
    require(
        is_numbered && (1..=MOST_SLOTS).contains(&count),
        "slots",
        "they are not numbered from 1",
        cure,
    )?;
    let Some(Value::Table(own)) = slots.remove(&number.to_string()) else {
        return require(
            false,
            "slots",
            format!("there is no slot {number}"),
            format!("choose from 1 to {count}"),
        );
    };
    for key in COMMON {
        require(
            !own.contains_key(key),
            &format!("slots.{number}.{key}"),
            "it is the same for every slot",
            "move it to the top level",
        )?;
    }
    lay_over(table, own);
    Ok(())
}
