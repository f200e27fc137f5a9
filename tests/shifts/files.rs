//! The profile and the station file of a shift, as an engineer would write them.

use std::fmt::Write;

use nitpick_sim::Sim;

use super::script::{FAULTS, Setup};

pub const GOLDEN: &str = "G";
pub const LOT: &str = "L";
/// What a good module gives, in cd/m².
const TYPICAL_LUMINANCE: f64 = 400.0;
const CANDELAS_A_FOOT_LAMBERT: f64 = 3.426_259;

/// The simulator's good modules have these typical values, and each fault takes its value well past the limit.
fn limit(check: &str, setup: &Setup) -> String {
    match check {
        "luminance" if setup.is_in_foot_lamberts => {
            let typical = TYPICAL_LUMINANCE / CANDELAS_A_FOOT_LAMBERT;
            format!("min = {}, typical = {typical}, unit = 'fL'", 0.8 * typical)
        }
        "luminance" => format!(
            "min = {}, typical = {TYPICAL_LUMINANCE}",
            0.8 * TYPICAL_LUMINANCE
        ),
        "uniformity" => "min = 78, typical = 85".to_owned(),
        "contrast" => "min = 500, typical = 1000".to_owned(),
        "white-x" => "min = 0.27, typical = 0.31, max = 0.35".to_owned(),
        "white-y" => "min = 0.29, typical = 0.33, max = 0.37".to_owned(),
        _ => "typical = 25, max = 40".to_owned(),
    }
}

pub fn profile(setup: &Setup) -> String {
    let mut measure = Vec::from_iter(setup.plan.iter().map(|&(name, _)| name));
    let mut text = format!(
        "extends = '{}'\nname = 'shift'\nserial_pattern = '[A-Z][0-9]*'\nsampling = {{ level = 'II', major = 0.65, minor = 6.5, total = 6.5 }}\n",
        setup.profile
    );
    if setup.has_camera {
        measure.push("defects");
        text += "panel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24 }\n";
    }
    if setup.takes_means {
        text += "method.luminance = 'mean'\n";
    }
    for (_, measurement, checks) in FAULTS {
        if let Some((_, class)) = setup.plan.iter().find(|(name, _)| *name == measurement) {
            for check in checks {
                let limit = limit(check, setup);
                writeln!(text, "limits.{check} = {{ {limit}, class = '{class}' }}").unwrap();
            }
        }
    }
    text + &format!("plans.line = {{ warm_up = 'fixed', warm_up_s = 1, measure = {measure:?} }}\n")
}

pub fn station(setup: &Setup, sims: &[Sim]) -> String {
    let mut files = Vec::new();
    for (number, sim) in (1..).zip(sims) {
        let own_ports = sim
            .station()
            .replace("\"sim:", &format!("\"sim:{number}/"))
            .replace("[\"sim\"", &format!("[\"sim{number}\""))
            .replace("tcp://", &format!("tcp://{number}/"))
            .replace(
                "[camera]",
                &format!("[camera]\naddress = '{number}'\nkeep = 'none'"),
            );
        files.push(own_ports);
    }
    let mut text = crate::simulator::join_stations(&files, setup.shares_optics).unwrap();
    if let Some(every_s) = setup.golden_every_s {
        let range = [0.85, 1.15].map(|share| share * TYPICAL_LUMINANCE);
        let every_h = every_s / 3600.0;
        let keys =
            format!("serial = '{GOLDEN}'\nevery_h = {every_h:?}\nexpect.luminance = {range:?}");
        write!(text, "\n[golden.shift]\n{keys}\n").unwrap();
    }
    text
}
