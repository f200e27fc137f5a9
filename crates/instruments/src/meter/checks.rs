//! What meters' drivers check of a reply or of a command.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::{Xy, Xyz};
use nitpick_spec::Reading;

use crate::{Fault, Result, Settings};

/// Near black, meters send chromaticities that no light has.
pub(crate) fn chromaticity(x: Option<f64>, y: Option<f64>) -> Option<Xy> {
    x.zip(y)
        .filter(|&(x, y)| x > 0.0 && y > 0.0 && x + y <= 1.01)
        .map(|(x, y)| Xy::new(x, y))
}

/// No light has no colour.
pub(crate) fn from_xyz([x, y, z]: [f64; 3]) -> Reading {
    let xy = Xyz { x, y, z }
        .xy()
        .and_then(|xy| chromaticity(Some(xy.x), Some(xy.y)));
    let luminance = if y > 0.0 {
        Estimate::exact(y)
    } else {
        Estimate::at_most(0.0)
    };
    Reading {
        luminance: Some(luminance),
        xy,
        ..Reading::default()
    }
}

/// A status or a setting as a model file has it: a number without its padding.
pub(crate) fn code(field: &str) -> String {
    field
        .trim()
        .parse::<i64>()
        .map_or(field.trim().to_owned(), |number| number.to_string())
}

/// These replies have no checksum, but some say everything twice, which catches a flipped digit.
pub(crate) fn cross_check(
    asked: &str,
    luminance: Option<f64>,
    xy: Option<Xy>,
    xyz: [Option<f64>; 3],
) -> Result<()> {
    let (Some(luminance), [Some(x), Some(y), Some(z)]) = (luminance.filter(|&l| l > 0.1), xyz)
    else {
        return Ok(());
    };
    let is_same_colour = xy
        .zip(Xyz { x, y, z }.xy())
        .is_none_or(|(a, b)| (a.x - b.x).abs().max((a.y - b.y).abs()) < 0.005);
    if is_same_colour && (y / luminance - 1.0).abs() < 0.01 {
        return Ok(());
    }
    Err(Fault::garbled(
        asked,
        &format!("luminance {luminance} beside X, Y, Z of {x}, {y}, {z}"),
    ))
}

/// A command typed by an engineer: one line, and only one that is known to read, to measure or to set something
/// that can be set back. Any other may erase a calibration. The `lasting` ones are refused too, as nothing would set
/// them back before the next unit.
pub(crate) fn check_raw(command: &str, harmless: &[&str], lasting: &[&str]) -> Result<()> {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || " ,.-_".contains(letter);
    if command.is_empty() || !command.chars().all(is_plain) {
        return Err(Fault::Setup(
            "takes one line of plain ASCII as a raw command".to_owned(),
        ));
    }
    let name = command
        .trim()
        .split([',', ' '])
        .next()
        .unwrap_or_default()
        .to_uppercase();
    // A BM-7's commands run into their number, as `F3` does.
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    if lasting.contains(&stem) {
        return Err(Fault::Setup(format!(
            "is not sent {name}, as later units would be read with that setting"
        )));
    }
    if harmless.contains(&stem) {
        return Ok(());
    }
    Err(Fault::Setup(format!(
        "is never sent {name}, as it erases what is stored or is not known to be harmless; these are: {}",
        harmless.join(" ")
    )))
}

/// A setting that scales every reading, after it was read, set where it differed, and read again.
pub(crate) struct Scale<'a> {
    pub name: &'a str,
    pub wanted: u8,
    /// `None` where the meter would not say.
    pub before: Option<u8>,
    pub was_set: bool,
    pub after: Option<u8>,
}

impl Scale<'_> {
    pub fn enter(self, settings: &mut Settings) -> Result<()> {
        let Self { name, wanted, .. } = self;
        match self.after {
            Some(found) if found != wanted => {
                return Err(Fault::Setup(format!(
                    "keeps its {name} at {found}, where {wanted} is meant; set that on the meter, or give it in the station file"
                )));
            }
            None if !self.was_set => settings.unknown.push(name.to_owned()),
            _ => settings.note(name, wanted),
        }
        if let Some(before) = self.before.filter(|&before| before != wanted) {
            settings.changed.push(format!("{name} {before}"));
        }
        Ok(())
    }
}

pub(crate) fn explain(code: &str, table: &[(&str, &str)]) -> String {
    table
        .iter()
        .find(|(known, _)| *known == code)
        .map_or(code.to_owned(), |(_, meaning)| format!("{code}, {meaning}"))
}
