//! The profile and the station file of a shift, as an engineer would write them.

use std::fmt::Write;

use nitpick_sim::Sim;

use super::script::{FAULTS, Setup};

pub const GOLDEN: &str = "G";
pub const LOT: &str = "L";
pub const PASS_LAMP: usize = 8;
const FIXTURE: &str = "\n[fixture]\nclosed.input = 1\npresent.input = 2\npass.channel = 8\n";
/// What a good module gives, in cd/m².
const TYPICAL_LUMINANCE: f64 = 400.0;
const CANDELAS_A_FOOT_LAMBERT: f64 = 3.426_259;

/// The luminance limit, as a share of the typical value.
const LEAST_SHARE: f64 = 0.8;

/// The typical luminance, in the profile's unit.
fn typical(setup: &Setup) -> f64 {
    if setup.is_in_foot_lamberts {
        TYPICAL_LUMINANCE / CANDELAS_A_FOOT_LAMBERT
    } else {
        TYPICAL_LUMINANCE
    }
}

/// The profile of a buyer who wants more light than `base.toml` asks for.
pub fn tightened(setup: &Setup) -> String {
    let least = LEAST_SHARE * typical(setup);
    format!("extends = 'base.toml'\nname = 'shift'\nlimits.luminance = {{ min = {least} }}\n")
}

/// The simulator's good modules have these typical values, and each fault takes its value well past the limit.
fn limit(check: &str, setup: &Setup) -> String {
    match check {
        "luminance" => {
            let least = if setup.is_tightened { 0.5 } else { LEAST_SHARE };
            let unit = if setup.is_in_foot_lamberts {
                ", unit = 'fL'"
            } else {
                ""
            };
            format!(
                "min = {}, typical = {}{unit}",
                least * typical(setup),
                typical(setup)
            )
        }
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
        // Few pixels keep every step of the camera's, and make each quick.
        text += "panel = { columns = 160, rows = 160, width_mm = 24, height_mm = 24, diagonal_in = 1.34 }\n";
    }
    if let Some(is_early) = setup.own_step {
        measure.insert(if is_early { 0 } else { measure.len() }, "selftest");
        text += "steps.selftest = { numbers = ['leak'], only_if_passing = true }\nlimits.leak = { max = 5 }\n";
    }
    if setup.has_grades {
        // No module is bright enough for A, and B needs a check that the plan may lack.
        let [never, always] = [2.0, 0.85].map(|share| share * typical(setup));
        text += &format!(
            "grades.A.limits.luminance.min = {never}\ngrades.B.limits.contrast.min = 600\ngrades.C.limits.luminance.min = {always}\n"
        );
    }
    if let Some(most) = setup.most_retests {
        text += &format!("retests.max = {most}\n");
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
        files.push(own_ports + if setup.has_fixture { FIXTURE } else { "" });
    }
    let mut text = crate::simulator::join_stations(&files, setup.shares_optics).unwrap();
    if setup.own_step.is_some() {
        text += "\n[steps.selftest]\ncommand = ['selftest']\ntimeout_s = 20\n";
    }
    if let Some(every_s) = setup.golden_every_s {
        let range = [0.85, 1.15].map(|share| share * TYPICAL_LUMINANCE);
        let every_h = every_s / 3600.0;
        let keys =
            format!("serial = '{GOLDEN}'\nevery_h = {every_h:?}\nexpect.luminance = {range:?}");
        write!(text, "\n[golden.shift]\n{keys}\n").unwrap();
    }
    text
}
