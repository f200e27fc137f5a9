//! Writes what a bench's instruments said as a transcript, which the instruments' tests can play to their drivers.

use indexmap::IndexMap;
use nitpick_instruments::model::Model;
use nitpick_instruments::{Event, Order, Outcome, Reply};
use serde_json::{Value, json};

use crate::Bench;
use crate::config::{PatternDriver, supply_key};
use crate::device::Exchange;

/// A built-in model by its name, so that a later release's is tested. Any other in full.
fn model<M: Model>(model: &M) -> Value {
    let source = model.source();
    if M::names().any(|name| name == source.name) {
        json!(source.name)
    } else {
        json!(source)
    }
}

/// By device, all that it takes to make its driver.
fn drivers(bench: &Bench) -> IndexMap<String, Value> {
    let rack = bench.rack();
    let settings = rack.settings();
    let mut drivers = IndexMap::new();
    let mut add = |key: &str, driver: Value| drivers.insert(key.to_owned(), driver);
    for (name, supply) in &settings.supplies {
        let driver = json!({"kind": "supply", "model": model(&*supply.model), "unit": supply.unit});
        add(&supply_key(name), driver);
    }
    for meter in rack.meters() {
        let options = meter.options(&bench.profile);
        let driver = json!({
            "kind": "meter",
            "model": model(&*meter.keys.model),
            "sync_hz": options.sync_hz,
            "probe": options.probe,
            "spectrum": options.spectrum,
        });
        add(&meter.key, driver);
    }
    if let Some(relays) = &settings.relays {
        add("relays", json!({"kind": "relays", "unit": relays.unit}));
    }
    if let Some(own) = &settings.ambient {
        let driver = json!({"kind": "thermometer", "unit": own.unit, "counts_per_unit": own.counts_per_unit});
        add("ambient", driver);
    }
    if let Some(scope) = &settings.scope {
        add(
            "scope",
            json!({"kind": "ds1000z", "channel": scope.channel}),
        );
    }
    if settings.patterns.driver == PatternDriver::PGenerator {
        let (panel, images) = (&bench.profile.panel, &settings.patterns.images);
        add(
            "patterns",
            json!({"kind": "pgenerator", "panel": panel, "images": images}),
        );
    }
    for key in ["stage", "turntable"] {
        add(key, json!({"kind": "grbl"}));
    }
    drivers
}

/// The part of an outcome that should hold in every release.
fn gist(exchange: &Exchange) -> String {
    match &exchange.outcome {
        Ok(Outcome::Settings(settings)) => format!("identity: {:?}", settings.identity),
        Ok(Outcome::Plain(Reply::Reading(reading))) => {
            format!("luminance: {:?}, xy: {:?}", reading.luminance, reading.xy)
        }
        Ok(outcome) => format!("{outcome:?}"),
        Err(_) => "Err(".to_owned(),
    }
}

fn lines(exchange: &Exchange) -> String {
    let mut text = match &exchange.order {
        Order::Plain(request) => format!("\ndo {}\n", json!(request)),
        order => format!("\ndo {}\n", json!(order)),
    };
    for event in &exchange.call.wire {
        match event {
            Event::Tx(bytes) => text += &format!("> {}\n", json!(bytes)),
            Event::Rx(bytes) => text += &format!("< {}\n", json!(bytes)),
            Event::Lost(why) => text += &format!("! {}\n", json!(why)),
            Event::Ran(_) => {}
        }
    }
    if let Err(fault) = &exchange.outcome {
        text += &format!("# {}\n", nitpick_spec::text::printable(&fault.to_string()));
    }
    text + &format!("= {}\n", gist(exchange))
}

/// Takes each device's transcript. Those on one port stay in the order that they had there.
pub(crate) fn text(bench: &Bench) -> String {
    let drivers = drivers(bench);
    let mut ports: IndexMap<String, Vec<Exchange>> = IndexMap::new();
    for device in bench.devices.values() {
        let kept = device.transcript.take().unwrap_or_default();
        if let Some(address) = &device.address
            && drivers.contains_key(&device.name)
        {
            ports.entry(address.to_string()).or_default().extend(kept);
        }
    }
    let whose = if bench.station.simulated {
        "the simulator's"
    } else {
        "as it came from the port"
    };
    let version = env!("CARGO_PKG_VERSION");
    let mut text = format!("# Saved by `nitpick doctor` {version}. Every reply is {whose}.\n");
    for (port, mut exchanges) in ports {
        exchanges.sort_by_key(|exchange| exchange.call.id);
        let mut last = None;
        for exchange in &exchanges {
            let name = &exchange.call.device;
            if last.replace(name) != Some(name) {
                let head = json!({"name": name, "port": port, "driver": drivers[name]});
                text += &format!("\ninstrument {head}\n");
            }
            text += &lines(exchange);
        }
    }
    text
}
