//! What an engineer may type.

use nitpick_spec::text::suggest;
use nitpick_spec::{Datasheet, Pattern};
use nitpick_station::language::{self, BENCH_COMMANDS};
use nitpick_station::{Job, Step};

/// The commands that walk the plan. Those that act on the bench stand between these two lists.
const WALKING: [(&str, &str); 8] = [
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
];
const LOOKING: [(&str, &str); 5] = [
    ("watch [N]", "live readings until Ctrl-C, or N of them"),
    (
        "wire [on|off]",
        "the latest traffic, or all of it as it passes",
    ),
    ("status", "power, pattern, probe, and every result so far"),
    ("help", "this list"),
    ("quit", "power down and file the record"),
];

/// Each command's use, and what it does.
pub(crate) fn commands() -> Vec<(&'static str, &'static str)> {
    [&WALKING[..], &BENCH_COMMANDS, &LOOKING].concat()
}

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
    Act(Job),
    Inspect,
    Watch(Option<usize>),
    Wire(Option<bool>),
    Status,
    Quit,
}

/// The words that may follow `before`.
pub fn next_words(before: &str, sheet: &Datasheet) -> Vec<String> {
    let profile = &sheet.profile;
    let own = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect();
    match before.split_whitespace().collect::<Vec<_>>()[..] {
        [] => commands()
            .iter()
            .filter_map(|(usage, _)| usage.split(' ').next())
            .map(str::to_owned)
            .collect(),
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
        ["sweep"] => language::sweep_names(sheet),
        ["report"] => sheet
            .own_steps()
            .values()
            .flat_map(|step| step.values().cloned())
            .collect(),
        _ => Vec::new(),
    }
}

/// `steps` are the names of the plan's steps.
pub(crate) fn parse(line: &str, sheet: &Datasheet, steps: &[String]) -> Result<Command, String> {
    let (verb, rest) = language::split(line);
    let lower = rest.to_lowercase();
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
    Ok(
        match (
            verb.as_str(),
            &lower.split_whitespace().collect::<Vec<_>>()[..],
        ) {
            ("", _) => Command::Nothing,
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
            ("watch", []) => Command::Watch(None),
            ("watch", [_]) => Command::Watch(Some(count()?)),

            ("wire", []) => Command::Wire(None),
            ("wire", [state @ ("on" | "off")]) => Command::Wire(Some(*state == "on")),

            ("status" | "results", []) => Command::Status,
            ("quit" | "exit", []) => Command::Quit,
            (verb, _) => match language::parse(verb, rest, sheet)? {
                Some(Job::Step(Step::Photograph)) => Command::Inspect,
                Some(job) => Command::Act(job),
                None => return Err(language::misuse(verb, &commands())),
            },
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
            if let Ok(Command::Act(Job::Step(Step::SetRail(name, volts)))) = parse(&line, &Datasheet::load("wks70003").unwrap(), &["one".to_owned()]) {
                let range = if name == "VDD" { 3.0..=3.6 } else { -7.1..=-6.5 };
                prop_assert!(range.contains(&volts));
            }
        }
    }
}
