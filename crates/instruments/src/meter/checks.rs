//! What meters' drivers check of a reply or of a command.

use nitpick_metrology::colour::{Xy, Xyz};

use crate::{Fault, Result};

/// Near black, meters send chromaticities that no light has.
pub(crate) fn chromaticity(x: Option<f64>, y: Option<f64>) -> Option<Xy> {
    x.zip(y)
        .filter(|&(x, y)| x > 0.0 && y > 0.0 && x + y <= 1.01)
        .map(|(x, y)| Xy::new(x, y))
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

/// A command typed by an engineer: one line, and none of those that erase what the meter has stored.
pub(crate) fn check_raw(command: &str, erasing: &[&str]) -> Result<()> {
    if command.is_empty() || !command.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return Err(Fault::Setup(
            "takes one line of plain ASCII as a raw command".to_owned(),
        ));
    }
    match erasing
        .iter()
        .find(|name| command.trim().to_uppercase().starts_with(**name))
    {
        Some(name) => Err(Fault::Setup(format!(
            "is never sent {name}, which erases stored calibration or readings"
        ))),
        None => Ok(()),
    }
}

pub(crate) fn explain(code: &str, table: &[(&str, &str)]) -> String {
    table
        .iter()
        .find(|(known, _)| *known == code)
        .map_or(code.to_owned(), |(_, meaning)| format!("{code}, {meaning}"))
}
