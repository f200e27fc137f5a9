//! A profile's own names for points and for patterns, and levels in the panel's depth.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Value;

use super::Panel;
use crate::Pattern;
use crate::document::Mistake;

/// A distance across or down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "not a share, or a length in quotes such as \"10 mm\""
)]
pub(crate) enum Length {
    /// Of the width, or of the height.
    Share(f64),
    /// "10 mm", "20 px" or "1/6". With a minus sign it is counted from the right, or from the bottom.
    Text(String),
}

impl Length {
    /// `axis` is 0 across and 1 down.
    pub fn share(&self, panel: &Panel, axis: usize) -> Result<f64, String> {
        let text = match self {
            Self::Share(share) => return Ok(*share),
            Self::Text(text) => text.trim(),
        };
        let size = text.trim_start_matches(['-', '−']);
        let (part, whole) = if let Some(mm) = size.strip_suffix("mm") {
            (mm, Some([panel.width_mm, panel.height_mm][axis]))
        } else if let Some(pixels) = size.strip_suffix("px") {
            (pixels, Some([panel.columns, panel.rows][axis].into()))
        } else {
            let (part, whole) = size.split_once('/').unwrap_or_default();
            (part, whole.trim().parse().ok())
        };
        match part
            .trim()
            .parse::<f64>()
            .ok()
            .zip(whole)
            .map(|(part, whole)| part / whole)
        {
            Some(share) if share.is_finite() => Ok(if size == text { share } else { 1.0 - share }),
            _ => Err(format!(
                "{text:?} is not a length such as \"10 mm\", \"-20 px\" or \"1/6\""
            )),
        }
    }
}

/// A member of a named set of points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "not a point's number, or a pair such as [0.5, \"10 mm\"]"
)]
pub(crate) enum Point {
    /// Its number among `method.points`, from 1.
    Number(usize),
    /// Across and down from the top left.
    At([Length; 2]),
}

/// A box or a chequerboard.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drawing {
    /// Of the box, or of the top left square: `white`, `gray128`, `#ff8000`.
    pub colour: String,
    /// Of the rest.
    pub background: String,
    /// The width and the height of a centred box.
    pub size: Option<[Length; 2]>,
    /// A chequerboard's squares, across and down.
    pub squares: Option<[u8; 2]>,
}

/// The 8-bit level that is nearest to one of a ramp that ends at `top`.
pub(super) fn eight_bit(level: f64, top: u32) -> Option<u8> {
    (0.0..=top.into())
        .contains(&level)
        .then(|| (level * 255.0 / f64::from(top)).round() as u8)
}

/// A pattern whose level, if it has one, is of a ramp that ends at `top`.
pub(super) fn in_depth(name: &str, top: u32) -> Result<Pattern, String> {
    let name = name.trim();
    let ramp = name.trim_end_matches(|c: char| c.is_ascii_digit());
    match name[ramp.len()..].parse() {
        Ok(level) if !name.starts_with('#') && top != 255 => match eight_bit(level, top) {
            Some(level) => format!("{ramp}{level}").parse(),
            None => Err(format!(
                "`{name}` is past this panel's white, which is level {top}"
            )),
        },
        _ => name.parse(),
    }
}

/// Puts the levels and the patterns that `value` names into 8 bits, which is what a generator sends.
pub(super) fn rescale(value: &mut Value, key: &str, top: u32) -> Result<(), Mistake> {
    let wrong = |cause: String| Mistake {
        key: key.to_owned(),
        cause,
        cure: format!("give levels from 0 to {top}, as panel.bits says"),
    };
    match value {
        Value::Table(table) => {
            for (name, inner) in table {
                rescale(inner, &format!("{key}.{name}"), top)?;
            }
        }
        Value::Array(levels) if key.ends_with("levels") => {
            for level in levels {
                let scaled = level
                    .as_integer()
                    .and_then(|level| eight_bit(level as f64, top));
                *level = scaled
                    .ok_or_else(|| wrong(format!("{level} is not a level")))?
                    .into();
            }
        }
        Value::String(name) if key.ends_with("pattern") => {
            *name = in_depth(name, top).map_err(wrong)?.to_string()
        }
        _ => {}
    }
    Ok(())
}
