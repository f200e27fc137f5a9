use std::sync::Arc;

use anyhow::anyhow;
use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::model::{Meter, Model};
use nitpick_instruments::{
    Address, Fault, Flow, Host, Link, Order, Outcome as Obeyed, Overrides, Parity, Port, Request,
    Wanted,
};
use nitpick_spec::Reading;
use nitpick_spec::document::Problem;
use nitpick_spec::text::{figure, printable};
use nitpick_station::recovery::BenchLock;
use serde_json::json;

use crate::console::{note, say, say_json};
use crate::{Exit, Outcome};

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = drivers())]
    driver: String,
    /// Such as /dev/ttyUSB0, COM7, usb:132b:210d or tcp://HOST:PORT
    #[arg(value_parser = |text: &str| Address::try_from(text.to_owned()))]
    port: Address,
    /// Zero a CA-310 first; its probe must be in the dark
    #[arg(long)]
    zero: bool,
    /// Synchronise to this frame rate
    #[arg(long, value_name = "HZ")]
    sync: Option<f64>,
    #[arg(long)]
    baud: Option<u32>,
    #[arg(long, value_parser = clap::value_parser!(u8).range(7..=8))]
    data_bits: Option<u8>,
    /// none, even or odd
    #[arg(long)]
    parity: Option<Parity>,
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: Option<u8>,
    /// none or rts-cts
    #[arg(long)]
    flow: Option<Flow>,
}

fn drivers() -> String {
    let names: Vec<&str> = Meter::names().collect();
    format!("{}, or a model file", names.join(", "))
}

async fn read(args: &Args, model: &Meter) -> Result<(String, Reading), Fault> {
    let overrides = Overrides {
        baud: args.baud,
        data_bits: args.data_bits,
        parity: args.parity,
        stop_bits: args.stop_bits,
        flow: args.flow,
    };
    let mut link = Link::new(
        Arc::new(Host),
        Some(Port {
            address: args.port.clone(),
            line: overrides.over(model.line()),
        }),
    );
    let mut driver = model.driver(MeterOptions {
        sync_hz: args.sync,
        probe: None,
        spectrum: true,
    });
    // Line noise is worth a second try; silence and refusals are what someone probing a port wants to hear of.
    let mut call = async |order: Order| match link.obey(driver.as_mut(), &order).await {
        Err(Fault::Garbled { .. }) => link.obey(driver.as_mut(), &order).await,
        outcome => outcome,
    };
    let mut wanted = Wanted::default();
    wanted.floors.clone_from(&model.floors);
    wanted.is_zeroed_by_hand = args.zero;
    let Obeyed::Settings(settings) = call(Order::Commission(wanted)).await? else {
        return Err(Fault::unsupported());
    };
    if args.zero {
        call(Request::Zero.into()).await?;
    }
    let reading = call(Request::Measure.into()).await;
    call(Request::Close.into()).await.ok();
    let mut reading: Reading = nitpick_instruments::Reply::try_from(reading?)?.try_into()?;
    if reading
        .luminance
        .is_some_and(|luminance| luminance.bound.is_some())
    {
        reading = reading.floored(model.floor);
    }
    for setting in &settings.changed {
        reading.warnings.push(format!(
            "it had been left with {setting} set, which was undone"
        ));
    }
    for setting in &settings.unknown {
        reading
            .warnings
            .push(format!("it would neither tell nor set its {setting}"));
    }
    Ok((settings.identity, reading))
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let model = Meter::find(&args.driver, std::path::Path::new(""))?;
    let _lock = BenchLock::take_ports([&args.port])?.map_err(|port| {
        Problem::new(
            port,
            "another nitpick process has this meter",
            "wait for it to finish, or stop it",
        )
    })?;
    let (identity, reading) = crate::runtime::runtime(false)?
        .block_on(read(args, &model))
        .map_err(|fault| anyhow!("{} on {} {fault}", args.driver, args.port))?;
    let (xy, uv, temperature) = (
        reading.xy,
        reading.xy.map(|xy| xy.uv()),
        reading.xy.and_then(|xy| xy.temperature()),
    );
    let fields = [
        (
            "luminance",
            reading.luminance.map(|luminance| luminance.value),
        ),
        ("x", xy.map(|xy| xy.x)),
        ("y", xy.map(|xy| xy.y)),
        ("u", uv.map(|uv| uv.u)),
        ("v", uv.map(|uv| uv.v)),
        ("cct", temperature.map(|temperature| temperature.kelvin)),
        ("duv", temperature.map(|temperature| temperature.duv)),
        ("fma_percent", reading.fma_percent),
    ];
    if json {
        let mut result = json!({"instrument": identity, "warnings": reading.warnings});
        fields
            .into_iter()
            .for_each(|(name, value)| result[name] = json!(value));
        reading
            .luminance
            .and_then(|luminance| luminance.bound)
            .into_iter()
            .for_each(|bound| result["bound"] = json!(bound));
        reading
            .spectrum
            .iter()
            .for_each(|spectrum| result["spectrum"] = json!(spectrum));
        say_json(&result);
    } else {
        say(printable(&identity));
        fields
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .for_each(|(name, value)| _ = say(format!("{name:12}{}", figure(value))));
        reading
            .warnings
            .iter()
            .for_each(|warning| _ = say(format!("warning: {warning}")));
    }
    if reading.luminance.is_none() {
        note(format!(
            "error: the meter gave no luminance ({})",
            reading.warnings.join("; ")
        ));
        return Ok(Exit::NoVerdict);
    }
    Ok(Exit::Pass)
}
