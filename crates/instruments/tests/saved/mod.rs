//! Plays a transcript that `nitpick doctor --transcript` saved.
//!
//! Each `instrument` line says whose driver the orders after it go to. Bytes are given as JSON, with their line
//! ends and in the pieces that they came in, and `!` is where the link failed. Run it on a paused clock.

use std::collections::HashMap;
use std::sync::Arc;

use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::model::{Meter, Model, Supply};
use nitpick_instruments::script::Script;
use nitpick_instruments::{
    Address, Driver, Event, Link, Order, Port, fixture, pattern, scope, stage,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, from_str};

pub fn is_saved(text: &str) -> bool {
    text.lines().any(|line| line.starts_with("instrument "))
}

fn field<T: DeserializeOwned>(keys: &Value, name: &str) -> T {
    serde_json::from_value(keys[name].clone()).unwrap()
}

fn model<M: Model>(keys: &Value) -> Arc<M> {
    match keys["model"].as_str() {
        Some(name) => M::built_in(name).unwrap(),
        None => M::from_source(&field(keys, "model")).unwrap(),
    }
}

fn driver(keys: &Value) -> Box<dyn Driver> {
    match keys["kind"].as_str().unwrap() {
        "supply" => model::<Supply>(keys).driver(field(keys, "unit")),
        "meter" => model::<Meter>(keys).driver(MeterOptions {
            sync_hz: field(keys, "sync_hz"),
            probe: field(keys, "probe"),
            spectrum: field(keys, "spectrum"),
        }),
        "relays" => Box::new(fixture::Relays {
            unit: field(keys, "unit"),
        }),
        "thermometer" => Box::new(fixture::Thermometer {
            unit: field(keys, "unit"),
            counts_per_unit: field(keys, "counts_per_unit"),
        }),
        "ds1000z" => Box::new(scope::Ds1000z::new(field(keys, "channel"))),
        "pgenerator" => Box::new(pattern::PGenerator::new(
            field(keys, "panel"),
            field(keys, "images"),
        )),
        "grbl" => Box::<stage::Grbl>::default(),
        kind => panic!("no driver is called {kind}"),
    }
}

fn sent(events: &[Event]) -> Vec<&Event> {
    Vec::from_iter(events.iter().filter(|event| matches!(event, Event::Tx(_))))
}

/// Gives how many orders it played, or the first that went otherwise.
pub async fn play(text: &str) -> Result<usize, String> {
    let script = Script::default();
    let (mut drivers, mut links) = (HashMap::new(), HashMap::new());
    let (mut name, mut port, mut order) = (String::new(), String::new(), "");
    let (mut wire, mut orders) = (Vec::new(), 0);
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        match line.split_once(' ').unwrap_or_default() {
            ("instrument", head) => {
                let head: Value = from_str(head).unwrap();
                (name, port) = (field(&head, "name"), field(&head, "port"));
                let (address, line) = (Address::try_from(port.clone()).unwrap(), fixture::LINE);
                let link = Link::new(Arc::new(script.clone()), Some(Port { address, line }));
                links.entry(port.clone()).or_insert(link);
                drivers
                    .entry(name.clone())
                    .or_insert(driver(&head["driver"]));
            }
            ("do", json) => order = json,
            (">", bytes) => wire.push(Event::Tx(from_str(bytes).unwrap())),
            ("<", bytes) => wire.push(Event::Rx(from_str(bytes).unwrap())),
            ("!", why) => wire.push(Event::Lost(from_str(why).unwrap())),
            ("=", expected) => {
                let parsed = from_str(order).or_else(|_| from_str(order).map(Order::Plain));
                let (link, driver) = (
                    links.get_mut(&port).unwrap(),
                    drivers.get_mut(&name).unwrap(),
                );
                script.load(wire.clone());
                let outcome = format!("{:?}", link.obey(driver.as_mut(), &parsed.unwrap()).await);
                if !outcome.contains(expected) {
                    return Err(format!("{name}, {order}: {outcome} lacks {expected}"));
                }
                if sent(&link.take_events()) != sent(&wire) {
                    return Err(format!("{name}, {order}: other bytes were sent"));
                }
                wire.clear();
                orders += 1;
            }
            _ => return Err(format!("{line} is no line of a transcript")),
        }
    }
    Ok(orders)
}
