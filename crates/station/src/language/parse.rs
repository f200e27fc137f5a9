//! From a line to a job.

use nitpick_spec::profile::Reported;
use nitpick_spec::text::suggest;
use nitpick_spec::{Datasheet, Picture, Place};

use super::sweep;
use super::words::{self, MILLIAMPS, PERCENT, PLAIN, SECONDS, VOLTS, number};
use crate::action::Action;
use crate::{Job, Step};

/// As for a serial.
const MOST_TEXT_BYTES: usize = 1024;

/// Each command's use, and what it does.
pub const BENCH_COMMANDS: [(&str, &str); 14] = [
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
    ("rails", "read each rail's voltage and current"),
    (
        "set RAIL VALUE",
        "set a rail's volts, or an LED string's current as 60mA, within its range",
    ),
    (
        "backlight PERCENT|normal",
        "have the station's board program set the backlight",
    ),
    (
        "sweep WHAT [FROM TO [STEP]]",
        "measure at each value of gray, red, green, blue, a rail, backlight, point, angle or time",
    ),
    (
        "capture WHAT",
        "a camera `frame`, both edges as a `waveform`, or the `defects`",
    ),
    ("raw COMMAND", "send a line to the light meter"),
    ("wait SECONDS", "do nothing for a while"),
    ("ask QUESTION", "have the operator answer yes or no"),
    ("enter QUESTION", "have the operator type a number"),
    (
        "report NAME VALUE",
        "give a value that the profile declares under [steps]",
    ),
];

/// A line's verb in lower case, and the rest of it. A blank line or a comment has an empty verb.
pub fn split(line: &str) -> (String, &str) {
    let line = line.trim();
    let (verb, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    if verb.starts_with('#') {
        (String::new(), "")
    } else {
        (verb.to_lowercase(), rest.trim())
    }
}

/// What to say of a line that begins with `verb`, and is none of these commands.
pub fn misuse(verb: &str, commands: &[(&str, &str)]) -> String {
    let verbs = Vec::from_iter(
        commands
            .iter()
            .filter_map(|(usage, _)| usage.split(' ').next()),
    );
    match verbs.iter().position(|known| *known == verb) {
        Some(at) => format!("write: {} ({})", commands[at].0, commands[at].1),
        None => format!("`{verb:.60}` is not a command; {}", suggest(verb, verbs)),
    }
}

/// `verb` is in lower case, and `rest` follows it. `None` where they are no command of the bench's.
pub fn parse(verb: &str, rest: &str, sheet: &Datasheet) -> Result<Option<Job>, String> {
    let lower = rest.to_lowercase();
    let typed = Vec::from_iter(rest.split_whitespace());
    Ok(Some(
        match (verb, &Vec::from_iter(lower.split_whitespace())[..]) {
            ("power", ["on"]) => Step::PowerOn.into(),
            ("power", ["off"]) => Step::PowerOff.into(),
            ("pattern", [_, ..]) => match sheet.picture(rest)? {
                Picture::Plain(pattern) => Step::Show(pattern).into(),
                drawing => Job::Draw(drawing),
            },
            ("move", [x, y])
                if x.starts_with(|first: char| first.is_ascii_digit() || first == '-') =>
            {
                Step::Move(place(x, y, sheet)?).into()
            }
            ("move", [_, ..]) => Step::Move(sheet.profile.point(rest)?).into(),
            ("measure", []) => Step::Measure { judged: true }.into(),
            ("rails", []) => Job::Act(Action::ReadRails),
            ("set", [_, value @ ..]) if (1..=2).contains(&value.len()) => {
                set(typed[0], &value.join(" "), sheet)?
            }
            ("backlight", ["normal"]) => Job::Act(Action::Backlight(None)),
            ("backlight", [level]) => Job::Act(Action::Backlight(Some(words::percent(number(
                level, PERCENT,
            )?)?))),
            ("sweep", [_, ..]) => Job::Act(Action::Sweeps(sweep::parse(&typed, sheet)?)),
            ("capture", ["frame"]) => Step::Snapshot.into(),
            ("capture", ["waveform"]) => Step::Response.into(),
            ("capture", ["defects"]) => Step::Photograph.into(),
            ("raw", [_, ..]) => Step::Raw(rest.to_owned()).into(),
            ("wait", [seconds]) => Step::Wait(number(seconds, SECONDS)?).into(),
            ("ask", [_, ..]) => Job::Act(Action::Ask(rest.to_owned())),
            ("enter", [_, ..]) => Job::Act(Action::Enter(rest.to_owned())),
            ("report", [_, _, ..]) => report(typed[0], rest[typed[0].len()..].trim(), sheet)?,
            _ => return Ok(None),
        },
    ))
}

fn place(x: &str, y: &str, sheet: &Datasheet) -> Result<Place, String> {
    let panel = &sheet.profile.panel;
    let place = Place::new(
        number(x.trim_end_matches(','), PLAIN)? / panel.width_mm,
        number(y, PLAIN)? / panel.height_mm,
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
    Ok(place)
}

fn set(wanted: &str, value: &str, sheet: &Datasheet) -> Result<Job, String> {
    let (name, rail) = words::rail(&sheet.profile, wanted)?;
    if value.ends_with("ma") {
        let milliamps = number(value, MILLIAMPS)?;
        rail.admit_current(name, milliamps)?;
        return Ok(Job::Act(Action::SetCurrent(name.clone(), milliamps)));
    }
    if let Some(rated) = rail.constant_ma {
        return Err(format!(
            "{name} is driven by current, so its voltage cannot be set; write: set {name} {rated}mA"
        ));
    }
    let volts = number(value, VOLTS)?;
    rail.admit(name, volts)?;
    Ok(Step::SetRail(name.clone(), volts).into())
}

fn report(name: &str, value: &str, sheet: &Datasheet) -> Result<Job, String> {
    let Some((_, step)) = sheet.step_of(name) else {
        let declared = Vec::from_iter(sheet.own_steps().values().flat_map(|step| step.values()));
        let cure = if declared.is_empty() {
            "declare it under [steps]".to_owned()
        } else {
            suggest(name, declared)
        };
        return Err(format!(
            "the profile declares no value `{name:.60}`; {cure}"
        ));
    };
    let value = if step.numbers.iter().any(|known| known == name) {
        Reported::Number(number(value, PLAIN)?)
    } else if value.len() > MOST_TEXT_BYTES {
        return Err(format!("{name} is longer than {MOST_TEXT_BYTES} bytes"));
    } else {
        Reported::Text(value.to_owned())
    };
    Ok(Job::Act(Action::Report(name.to_owned(), value)))
}
