//! What an engineer may type.

use nitpick_spec::text::suggest;
use nitpick_spec::{Datasheet, Pattern, Picture, Place};
use nitpick_station::Step;

/// Each command's use, and what it does.
pub const HELP: [(&str, &str); 20] = [
    ("list", "the plan, and where you are in it"),
    ("next [N]", "run the next step, or the next N"),
    ("repeat", "run the last step or action again"),
    (
        "skip",
        "pass over the next step; the record then cannot pass",
    ),
    (
        "goto STEP",
        "make a step the next, by its number or part of its name",
    ),
    ("until STEP", "run up to a step, and stop before it"),
    ("run", "run to the end, or to a pause"),
    (
        "pause [STEP]",
        "set or clear a pause before a step; alone, wait for Enter",
    ),
    ("power on|off", "the datasheet's power sequence"),
    (
        "pattern NAME",
        "show white, gray128, red128, #ff8000 or one of the profile's",
    ),
    (
        "move POINT|X Y",
        "move the probe to a point, to center, or to mm from the top left",
    ),
    ("measure", "read the light meter where it is"),
    (
        "set RAIL VOLTS",
        "set a rail within its limits; the record then cannot pass",
    ),
    (
        "capture WHAT",
        "a camera `frame`, both edges as a `waveform`, or the `defects`",
    ),
    ("watch [N]", "live readings until Ctrl-C, or N of them"),
    (
        "raw COMMAND",
        "send a line to the light meter; the record then cannot pass",
    ),
    (
        "wire [on|off]",
        "the latest traffic, or all of it as it passes",
    ),
    ("wait SECONDS", "do nothing for a while"),
    ("status", "power, pattern, probe, and every result so far"),
    ("quit", "power down and file the record"),
];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Command {
    Nothing,
    Help,
    List,
    Next(usize),
    Repeat,
    Skip,
    Goto(usize),
    Until(usize),
    Run,
    Pause(Option<usize>),
    Act(Step),
    Draw(Picture),
    Inspect,
    Watch(Option<usize>),
    Wire(Option<bool>),
    Status,
    Quit,
}

fn verbs() -> impl Iterator<Item = &'static str> {
    HELP.iter()
        .filter_map(|(usage, _)| usage.split(' ').next())
        .chain(["help"])
}

/// The words that may follow `before`.
pub fn next_words(before: &str, sheet: &Datasheet) -> Vec<String> {
    let profile = &sheet.profile;
    let own = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect();
    match before.split_whitespace().collect::<Vec<_>>()[..] {
        [] => verbs().map(str::to_owned).collect(),
        ["power" | "wire"] => own(&["on", "off"]),
        ["capture"] => own(&["frame", "waveform", "defects"]),
        ["pattern"] => {
            let mut names = Vec::from_iter(Pattern::names().map(str::to_owned));
            names.extend(sheet.pattern_names().map(str::to_owned));
            names
        }
        ["move"] => (1..=profile.points().len())
            .map(|point| point.to_string())
            .chain(["center".to_owned()])
            .collect(),
        ["set"] => profile.rails.keys().cloned().collect(),
        _ => Vec::new(),
    }
}

/// `steps` are the names of the plan's steps.
pub(crate) fn parse(line: &str, sheet: &Datasheet, steps: &[String]) -> Result<Command, String> {
    let profile = &sheet.profile;
    let (verb, rest) = line
        .trim()
        .split_once(char::is_whitespace)
        .map_or((line.trim(), ""), |(verb, rest)| (verb, rest.trim()));
    let (verb, lower) = (verb.to_lowercase(), rest.to_lowercase());
    let step = || match lower.parse::<usize>() {
        Ok(number) => number
            .checked_sub(1)
            .filter(|&index| index < steps.len())
            .ok_or(format!("the plan has steps 1 to {}", steps.len())),
        Err(_) => steps
            .iter()
            .position(|name| name.to_lowercase().contains(&lower))
            .ok_or(format!(
                "no step is called `{rest}`; {}",
                suggest(rest, steps)
            )),
    };
    let count = || {
        lower
            .parse::<usize>()
            .ok()
            .filter(|&count| count > 0)
            .ok_or(format!("`{rest}` is not a count"))
    };
    let number = |text: &str| {
        text.trim_end_matches(['v', 's'])
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
            .ok_or(format!("`{text}` is not a number"))
    };
    Ok(
        match (
            verb.as_str(),
            &lower.split_whitespace().collect::<Vec<_>>()[..],
        ) {
            (verb, _) if verb.is_empty() || verb.starts_with('#') => Command::Nothing,
            ("help" | "?", _) => Command::Help,
            ("list" | "plan", []) => Command::List,
            ("next" | "n", []) => Command::Next(1),
            ("next" | "n", [_]) => Command::Next(count()?),
            ("repeat", []) => Command::Repeat,
            ("skip", []) => Command::Skip,
            ("goto", [_, ..]) => Command::Goto(step()?),
            ("until", [_, ..]) => Command::Until(step()?),
            ("run" | "continue", []) => Command::Run,
            ("pause", []) => Command::Pause(None),
            ("pause", _) => Command::Pause(Some(step()?)),
            ("power", ["on"]) => Command::Act(Step::PowerOn),
            ("power", ["off"]) => Command::Act(Step::PowerOff),
            ("pattern", [_, ..]) => match sheet.picture(rest)? {
                Picture::Plain(pattern) => Command::Act(Step::Show(pattern)),
                drawing => Command::Draw(drawing),
            },
            ("move", [x, y])
                if x.starts_with(|first: char| first.is_ascii_digit() || first == '-') =>
            {
                let panel = &profile.panel;
                let place = Place::new(
                    number(x.trim_end_matches(','))? / panel.width_mm,
                    number(y)? / panel.height_mm,
                );
                if !panel.contains(place) {
                    return Err(format!(
                        "{x} {y} is outside the active area of {} × {} mm",
                        panel.width_mm, panel.height_mm
                    ));
                }
                if !sheet.panel_keys().contains(panel, place) {
                    return Err(format!(
                        "{x} {y} is in a cut-out or beyond a rounded corner"
                    ));
                }
                Command::Act(Step::Move(place))
            }
            ("move", [_, ..]) => Command::Act(Step::Move(profile.point(rest)?)),
            ("measure", []) => Command::Act(Step::Measure { judged: true }),
            ("set", [wanted, volts]) => {
                let found = profile
                    .rails
                    .iter()
                    .find(|(name, _)| name.eq_ignore_ascii_case(wanted));
                let ((name, rail), volts) = (
                    found.ok_or(format!(
                        "no rail is called `{wanted}`; {}",
                        suggest(wanted, profile.rails.keys())
                    ))?,
                    number(volts)?,
                );
                rail.admit(name, volts)?;
                Command::Act(Step::SetRail(name.clone(), volts))
            }
            ("capture", ["frame"]) => Command::Act(Step::Snapshot),
            ("capture", ["waveform"]) => Command::Act(Step::Response),
            ("capture", ["defects"]) => Command::Inspect,
            ("watch", []) => Command::Watch(None),
            ("watch", [_]) => Command::Watch(Some(count()?)),
            ("raw", [_, ..]) => Command::Act(Step::Raw(rest.to_owned())),
            ("wire", []) => Command::Wire(None),
            ("wire", [state @ ("on" | "off")]) => Command::Wire(Some(*state == "on")),
            ("wait", [seconds]) => Command::Act(Step::Wait(number(seconds)?)),
            ("status" | "results", []) => Command::Status,
            ("quit" | "exit", []) => Command::Quit,
            (verb, _) => {
                let usage = HELP
                    .iter()
                    .find(|(usage, _)| usage.split(' ').next() == Some(verb));
                return Err(usage.map_or_else(
                    || format!("`{verb}` is not a command; {}", suggest(verb, verbs())),
                    |(usage, what)| format!("write: {usage} ({what})"),
                ));
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn no_line_panics_or_sets_a_rail_past_its_range(line in "(set vdd|set VGL|goto|next|move|pattern|\\PC{0,4}) (-?[0-9]{1,2}\\.[0-9]|nan|\\PC{0,4})") {
            if let Ok(Command::Act(Step::SetRail(name, volts))) = parse(&line, &Datasheet::load("wks70003").unwrap(), &["one".to_owned()]) {
                let range = if name == "VDD" { 3.0..=3.6 } else { -7.1..=-6.5 };
                prop_assert!(range.contains(&volts));
            }
        }
    }
}
