//! The roles that a person or this computer's own screen takes, which the first release's types cannot name.

use nitpick_spec::document::{Mistake, decode_value, require, within};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

pub(crate) const OPERATOR: &str = "operator";
const WINDOW: &str = "window";

/// Which roles those are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Hand {
    pub power: bool,
    pub patterns: bool,
    pub meter: bool,
    /// The least that the operator's meter resolves, if the file says.
    pub floor: Option<f64>,
    /// The monitor that shows the patterns, from 1.
    pub monitor: Option<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PowerKeys {
    driver: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MeterKeys {
    #[serde(rename = "driver")]
    _driver: String,
    floor: Option<f64>,
}

fn is_driven_by(table: &Table, role: &str, driver: &str) -> bool {
    let named = table
        .get(role)
        .and_then(|keys| keys.get("driver")?.as_str());
    named.is_some_and(|name| name.eq_ignore_ascii_case(driver))
}

impl Hand {
    /// Takes these roles out of a station's table, and leaves what a [`Station`](super::Station) needs in their place.
    pub(super) fn lift(table: &mut Table) -> Result<Self, Mistake> {
        let mut hand = Self::default();
        if let Some(keys) = table.remove("power") {
            let keys: PowerKeys = decode_value(keys, "power", &[])?;
            require(
                keys.driver.eq_ignore_ascii_case(OPERATOR),
                "power.driver",
                "only `operator` can stand here",
                "list programmable supplies under [supplies]",
            )?;
            for key in ["supplies", "rails"] {
                require(
                    !table.contains_key(key),
                    key,
                    "the operator switches the power",
                    "take out [power], or this table",
                )?;
                table.insert(key.to_owned(), Table::new().into());
            }
            hand.power = true;
        }
        if is_driven_by(table, "meter", OPERATOR)
            && let Some(keys) = table.remove("meter")
        {
            hand.floor = decode_value::<MeterKeys>(keys, "meter", &[])?.floor;
            within("meter.floor", hand.floor.unwrap_or(1.0), 1e-9, 100.0)?;
            hand.meter = true;
        }
        hand.patterns = is_driven_by(table, "patterns", OPERATOR);
        let is_window = is_driven_by(table, "patterns", WINDOW);
        if let Some(Value::Table(keys)) = table
            .get_mut("patterns")
            .filter(|_| hand.patterns || is_window)
        {
            if is_window {
                let monitor: u8 = decode_value(
                    keys.remove("monitor").unwrap_or(1.into()),
                    "patterns.monitor",
                    &[],
                )?;
                within("patterns.monitor", monitor.into(), 1.0, 64.0)?;
                hand.monitor = Some(monitor);
            }
            let name = keys.insert("driver".to_owned(), "command".into());
            keys.insert("command".to_owned(), Value::Array(Vec::from_iter(name)));
        }
        Ok(hand)
    }

    /// Whether a person stands in for an instrument.
    pub fn is_desk(self) -> bool {
        self.power || self.patterns || self.meter
    }
}
