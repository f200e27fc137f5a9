//! Chooses a bench for a profile, and writes its station file.

use std::fmt::Write;

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_spec::profile::{INIT, VIDEO};
use nitpick_spec::{Profile, named_enum};

use crate::Fault;
use crate::instruments::{self, Instrument, stage};

named_enum! {
    #[derive(Default)]
    pub enum Generator {
        #[default]
        PGenerator = "pgenerator",
        Resolve = "resolve",
        Framebuffer = "framebuffer",
        Command = "command",
    }
}

named_enum! {
    #[derive(Default)]
    pub enum Positioning {
        #[default]
        Grbl = "grbl",
        Operator = "operator",
        Fixed = "fixed",
    }
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The default is the one that the datasheet names.
    pub meter: Option<MeterModel>,
    /// The default is a mix of all four.
    pub supply: Option<SupplyModel>,
    pub generator: Generator,
    pub positioning: Positioning,
    /// Leave the camera out, and waive what it would find.
    pub no_camera: bool,
    pub faults: Vec<Fault>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Connector {
    Serial,
    Tcp,
    /// It connects to the station.
    Caller,
}

fn meter(profile: &Profile, options: &Options) -> MeterModel {
    let named = [
        ("CA-3", MeterModel::Ca310),
        ("CA-4", MeterModel::Ca410),
        ("CS-2", MeterModel::Cs2000),
    ];
    options
        .meter
        .or(named
            .into_iter()
            .find(|(name, _)| profile.conditions.meter.contains(name))
            .map(|(_, model)| model))
        .unwrap_or(MeterModel::Bm7)
}

/// Each supply's name and model, and the rail on each of its channels.
fn supplies(
    profile: &Profile,
    options: &Options,
) -> Vec<(String, SupplyModel, Vec<Option<String>>)> {
    use SupplyModel::{Dp832, Dps, E36312a, Riden};
    let mut supplies: Vec<(String, SupplyModel, Vec<Option<String>>)> = Vec::new();
    for (index, (name, rail)) in profile.rails.iter().enumerate() {
        let fits =
            |&(volts, amps): &(f64, f64)| rail.trip_v() <= volts && rail.trip_ma <= amps * 1e3;
        let usual = if rail.backlight {
            Riden
        } else {
            [Dp832, Dp832, E36312a, E36312a, Dps][index % 5]
        };
        let model = Some(options.supply.unwrap_or(usual))
            .filter(|model| model.ratings().iter().any(fits))
            .unwrap_or(Riden);
        let free = |channels: &[Option<String>]| {
            channels
                .iter()
                .zip(model.ratings())
                .position(|(used, rating)| used.is_none() && fits(rating))
        };
        if !supplies
            .iter()
            .any(|(_, other, channels)| *other == model && free(channels).is_some())
        {
            supplies.push((
                format!("{model}-{}", supplies.len() + 1),
                model,
                vec![None; model.ratings().len()],
            ));
        }
        if let Some((channel, channels)) = supplies
            .iter_mut()
            .filter(|supply| supply.1 == model)
            .find_map(|supply| Some((free(&supply.2)?, &mut supply.2)))
        {
            channels[channel] = Some(name.clone());
        }
    }
    supplies
}

/// Relay channels from 1. The video signal passes a relay too, as a PGenerator cannot stop it.
fn lines(profile: &Profile) -> Vec<String> {
    profile
        .power
        .lines
        .iter()
        .cloned()
        .chain([VIDEO, "side-light"].map(str::to_owned))
        .collect()
}

pub(crate) fn instruments(
    profile: &Profile,
    options: &Options,
) -> Vec<(String, Box<dyn Instrument>)> {
    let mut all: Vec<(String, Box<dyn Instrument>)> = vec![
        (
            "fixture".to_owned(),
            Box::new(instruments::FixtureBus::new(lines(profile))),
        ),
        ("scope".to_owned(), Box::<instruments::Scope>::default()),
    ];
    all.extend(
        supplies(profile, options)
            .into_iter()
            .map(|(name, model, rails)| (name, instruments::supply(model, rails))),
    );
    match options.generator {
        Generator::PGenerator => {
            all.push(("patterns".to_owned(), Box::new(instruments::PGenerator)))
        }
        Generator::Resolve => all.push(("patterns".to_owned(), Box::new(instruments::Resolve))),
        Generator::Framebuffer | Generator::Command => {}
    }
    if options.positioning != Positioning::Operator {
        all.push(("turntable".to_owned(), Box::new(stage::Grbl::new(true))));
    }
    let meter = |place| instruments::meter(meter(profile, options), place);
    match options.positioning {
        Positioning::Fixed => all.extend(
            (1..)
                .zip(profile.points())
                .map(|(number, place)| (format!("probe-{number}"), meter(Some(place)))),
        ),
        Positioning::Operator => all.push(("meter".to_owned(), meter(None))),
        Positioning::Grbl => all.extend([
            ("meter".to_owned(), meter(None)),
            ("stage".to_owned(), Box::new(stage::Grbl::new(false)) as _),
        ]),
    }
    all
}

pub(crate) fn connector(name: &str, options: &Options) -> Connector {
    match name {
        "patterns" if options.generator == Generator::Resolve => Connector::Caller,
        "patterns" | "scope" => Connector::Tcp,
        _ if name.starts_with("dp832") || name.starts_with("e36312a") => Connector::Tcp,
        _ => Connector::Serial,
    }
}

/// `port` says where each instrument is, and `hook` is the command that reaches the simulator.
pub(crate) fn station(
    profile: &Profile,
    options: &Options,
    port: &dyn Fn(&str, Connector) -> String,
    hook: &[String],
) -> String {
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let port = |name: &str| format!("port = {}", quoted(&port(name, connector(name, options))));
    let command = |words: &[&str]| {
        let words: Vec<String> = hook
            .iter()
            .map(String::as_str)
            .chain(words.iter().copied())
            .map(quoted)
            .collect();
        format!("command = [{}]", words.join(", "))
    };
    let mut text = String::from("format = 1\nname = \"sim\"\nsimulated = true\n");
    let mut table =
        |name: &str, keys: &[String]| _ = write!(text, "\n[{name}]\n{}\n", keys.join("\n"));
    let (driver, supplies) = (
        |name: &str| format!("driver = \"{name}\""),
        supplies(profile, options),
    );
    let meter = driver(meter(profile, options).name());
    if options.positioning == Positioning::Fixed {
        (1..=profile.points().len()).for_each(|number| {
            table(
                &format!("probes.{number}"),
                &[meter.clone(), port(&format!("probe-{number}"))],
            )
        });
    } else {
        table("meter", &[meter, port("meter")]);
    }
    let mut feeds = Vec::new();
    for (name, model, rails) in &supplies {
        table(
            &format!("supplies.{name}"),
            &[driver(model.name()), port(name)],
        );
        for (channel, rail) in (1..)
            .zip(rails)
            .filter_map(|(channel, rail)| Some((channel, rail.as_ref()?)))
        {
            let reversed = if profile.rails[rail].volts < 0.0 {
                ", reversed = true"
            } else {
                ""
            };
            feeds.push(format!(
                "{} = {{ supply = \"{name}\", channel = {channel}{reversed} }}",
                quoted(rail)
            ));
        }
    }
    table("rails", &feeds);
    table("relays", &[port("fixture")]);
    table(
        "lines",
        &(1..)
            .zip(lines(profile))
            .map(|(channel, line)| format!("{} = {{ channel = {channel} }}", quoted(&line)))
            .collect::<Vec<_>>(),
    );
    table("ambient", &[port("fixture"), "unit = 2".to_owned()]);
    let generator = driver(options.generator.name());
    match options.generator {
        Generator::PGenerator => table(
            "patterns",
            &[
                generator,
                port("patterns"),
                "images = \"/patterns\"".to_owned(),
            ],
        ),
        Generator::Resolve => table("patterns", &[generator, port("patterns")]),
        Generator::Framebuffer => table("patterns", &[generator, "port = \"/dev/fb0\"".to_owned()]),
        Generator::Command => table("patterns", &[generator, command(&["show", "{png}"])]),
    }
    if profile.power.on.iter().any(|step| step.switch == INIT) {
        table("board", &[command(&["board", "{event}", "{file}"])]);
    }
    let (centre, travel) = (stage::centre_mm(profile), stage::travel_mm(profile));
    let geometry = format!(
        "centre_mm = {centre:?}\ntravel_mm = {travel:?}\npark_mm = [{:?}, -1.0]",
        centre[0]
    );
    match options.positioning {
        Positioning::Grbl => table("stage", &[driver("grbl"), port("stage"), geometry]),
        Positioning::Operator => table("stage", &[driver("operator")]),
        Positioning::Fixed => {}
    }
    match (
        options.positioning,
        format!("reach_deg = {}", stage::TILT_DEG),
    ) {
        (Positioning::Operator, reach) => table("turntable", &[driver("operator"), reach]),
        (_, reach) => table(
            "turntable",
            &[
                driver("grbl"),
                port("turntable"),
                format!("upright_deg = {:?}", [-stage::TILT_DEG; 2]),
                reach,
            ],
        ),
    }
    table("scope", &[port("scope"), "white_v = 1.0".to_owned()]);
    let mut waivers = Vec::new();
    match (options.no_camera, options.generator, hook) {
        (true, ..) => waivers.push("defects = \"no camera is simulated\"".to_owned()),
        (_, Generator::Resolve, _) => {
            waivers.push("defects = \"a Resolve generator cannot draw the marks\"".to_owned())
        }
        (_, _, [_]) => table("camera", &[driver("sim"), "bits = 12".to_owned()]),
        _ => table(
            "camera",
            &[
                driver("command"),
                command(&["expose", "{exposure_ms}", "{file}"]),
                "bits = 12".to_owned(),
            ],
        ),
    }
    table("waive", &waivers);
    if profile.modes.contains_key("deep-standby") {
        table(
            "waive_bounds",
            &["power-deep-standby = \"a bench supply resolves only 1 mA\"".to_owned()],
        );
    }
    text
}
