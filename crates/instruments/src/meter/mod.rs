//! Light meters.

mod bm7;
mod ca;
mod cs2000;

use nitpick_metrology::colour::{Xy, Xyz};
use nitpick_spec::named_enum;

use crate::{Driver, Fault, Flow, LineSettings, Parity, Result};

named_enum! {
    pub enum MeterModel {
        Bm7 = "bm7",
        Ca310 = "ca310",
        Ca410 = "ca410",
        Cs2000 = "cs2000",
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct MeterOptions {
    /// The module's frame rate; without it the meter's own setting stands.
    pub sync_hz: Option<f64>,
    /// Which of a CA meter's probes.
    pub probe: Option<u8>,
    pub spectrum: bool,
}

impl MeterModel {
    pub fn line(self) -> LineSettings {
        let seven_bits = LineSettings {
            data_bits: 7,
            ..LineSettings::plain(38_400)
        };
        match self {
            Self::Bm7 => LineSettings {
                parity: Parity::Odd,
                ..seven_bits
            },
            Self::Ca310 => LineSettings {
                parity: Parity::Even,
                stop_bits: 2,
                ..seven_bits
            },
            Self::Ca410 => LineSettings {
                parity: Parity::Even,
                stop_bits: 2,
                flow: Flow::RtsCts,
                ..seven_bits
            },
            Self::Cs2000 => LineSettings {
                flow: Flow::RtsCts,
                ..LineSettings::plain(115_200)
            },
        }
    }

    /// The least luminance, in cd/m², that the usual probe or field resolves.
    pub fn floor(self) -> f64 {
        match self {
            Self::Bm7 => 0.01,
            Self::Ca310 => 0.005,
            Self::Ca410 => 0.001,
            Self::Cs2000 => 0.003,
        }
    }

    pub fn measures_flicker(self) -> bool {
        matches!(self, Self::Ca310 | Self::Ca410)
    }

    pub fn driver(self, options: MeterOptions) -> Box<dyn Driver> {
        match self {
            Self::Bm7 => Box::new(bm7::Bm7::default()),
            Self::Ca310 | Self::Ca410 => Box::new(ca::Ca::new(self == Self::Ca410, options)),
            Self::Cs2000 => Box::new(cs2000::Cs2000::new(options)),
        }
    }
}

/// Near black, meters send chromaticities that no light has.
fn chromaticity(x: Option<f64>, y: Option<f64>) -> Option<Xy> {
    x.zip(y)
        .filter(|&(x, y)| x > 0.0 && y > 0.0 && x + y <= 1.01)
        .map(|(x, y)| Xy::new(x, y))
}

/// These replies have no checksum, but some say everything twice, which catches a flipped digit.
fn cross_check(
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
fn check_raw(command: &str, erasing: &[&str]) -> Result<()> {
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

fn explain(code: &str, table: &[(&str, &str)]) -> String {
    table
        .iter()
        .find(|(known, _)| *known == code)
        .map_or(code.to_owned(), |(_, meaning)| format!("{code}, {meaning}"))
}
