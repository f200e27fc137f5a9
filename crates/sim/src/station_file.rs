//! Writes the station file that reaches a simulated bench.

use std::fmt::Write;

use nitpick_spec::profile::INIT;

use crate::bench::{Connector, Supply, connector, lines, meter, supplies};
use crate::instruments::stage;
use crate::world::World;
use crate::{Generator, Options, Positioning};

/// `port` says where each instrument is, and `hook` is the command that reaches the simulator.
pub(crate) fn station(
    world: &World,
    options: &Options,
    port: &dyn Fn(&str, Connector) -> String,
    hook: &[String],
) -> String {
    let profile = &world.tested;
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
        supplies(profile, options, &world.setup),
    );
    let meter = driver(meter(profile, options).name());
    if options.positioning == Positioning::Fixed {
        for number in 1..=profile.points().len() {
            table(
                &format!("probes.{number}"),
                &[meter.clone(), port(&format!("probe-{number}"))],
            );
        }
    } else {
        table("meter", &[meter, port("meter")]);
    }
    let mut feeds = Vec::new();
    for Supply { name, model, rails } in &supplies {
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
    if world.setup.has_box {
        table("power", &[driver("patterns")]);
    } else {
        table("rails", &feeds);
    }
    table("relays", &[port("fixture")]);
    table(
        "lines",
        &(1..)
            .zip(lines(profile, &world.setup))
            .map(|(channel, line)| format!("{} = {{ channel = {channel} }}", quoted(&line)))
            .collect::<Vec<_>>(),
    );
    table("ambient", &[port("fixture"), "unit = 2".to_owned()]);
    let generator = driver(options.generator.name());
    match options.generator {
        _ if world.setup.has_box => {
            table("patterns", &[driver("gecs"), port("patterns")]);
            let stored = world
                .setup
                .stored_pictures
                .iter()
                .map(|picture| format!("\"{picture}\" = \"{picture}\""));
            table("patterns.pictures", &Vec::from_iter(stored));
        }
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
    if !world.setup.has_box && profile.power.on.iter().any(|step| step.switch == INIT) {
        table("board", &[command(&["board", "{event}", "{file}"])]);
    }
    let (centre, travel) = stage::geometry(world);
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
    let mut optics = vec!["bits = 12".to_owned()];
    optics.push(match world.setup.camera_distance_mm {
        Some(mm) => format!("distance_mm = {mm:?}\nphotometry = \"photometry.json\""),
        None => "telecentric = true".to_owned(),
    });
    optics.extend(
        world
            .setup
            .is_camera_beside
            .then(|| "beside_meter = true".to_owned()),
    );
    let mut waivers = Vec::new();
    match (options.no_camera, options.generator, hook) {
        (true, ..) => waivers.push("defects = \"no camera is simulated\"".to_owned()),
        (_, Generator::Resolve, _) => {
            waivers.push("defects = \"a Resolve generator cannot draw the marks\"".to_owned())
        }
        (_, _, [_]) => table("camera", &[driver("sim"), optics.join("\n")]),
        _ => table(
            "camera",
            &[
                driver("command"),
                command(&["expose", "{exposure_ms}", "{file}"]),
                optics.join("\n"),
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
