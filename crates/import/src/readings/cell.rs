//! What one cell says: a pattern, a point, a level, or a luminance and its unit.

use nitpick_metrology::Estimate;
use nitpick_spec::profile::FOOT_LAMBERT;
use nitpick_spec::{Datasheet, Pattern, Picture, Place};

use super::context::{Context, Flaw, Levels, flaw};
use crate::words::{Word, halves, key, meanings, narrow};

const COLOURS: [(Word, Pattern); 8] = [
    (Word::White, Pattern::WHITE),
    (Word::Black, Pattern::BLACK),
    (Word::Red, Pattern::PRIMARIES[0]),
    (Word::Green, Pattern::PRIMARIES[1]),
    (Word::Blue, Pattern::PRIMARIES[2]),
    (Word::Cyan, Pattern::Flat([0, 255, 255])),
    (Word::Magenta, Pattern::Flat([255, 0, 255])),
    (Word::Yellow, Pattern::Flat([255, 255, 0])),
];
/// Units that a luminance may be mistaken for.
const NO_LUMINANCE: [&str; 6] = ["%", "lx", "lux", "fc", "lm", "percent"];

/// The cd/m² in a unit. `None` for a text that is no unit of luminance.
pub(super) fn candelas_in(unit: &str) -> Option<f64> {
    match key(unit).replace(['^', '·', '*', '⁻'], "").as_str() {
        "cdm2" | "cdm²" | "cd㎡" | "cdm" | "cdsqm" | "nit" | "nits" | "nt" => Some(1.0),
        "fl" | "ftl" | "footlambert" | "footlamberts" => Some(FOOT_LAMBERT),
        // Where the ² was lost to an encoding.
        mangled
            if mangled
                .strip_prefix("cdm")
                .is_some_and(|rest| !rest.contains(|c: char| c.is_ascii())) =>
        {
            Some(1.0)
        }
        _ => None,
    }
}

/// Whether a text is a unit of light, be it of luminance or not.
pub(super) fn is_unit(text: &str) -> bool {
    candelas_in(text).is_some() || NO_LUMINANCE.contains(&key(text).as_str())
}

pub(super) fn factor_of(unit: &str) -> Result<f64, Flaw> {
    candelas_in(unit).ok_or_else(|| {
        flaw(
            format!("the luminance is in `{unit:.40}`, which is no unit known here"),
            "give it in cd/m2, nits or fL; if that is not its unit, say what is with --unit",
        )
    })
}

pub(super) fn is_empty(cell: &str) -> bool {
    let is_number = cell.bytes().any(|byte| byte.is_ascii_digit());
    !is_number && (key(cell).replace('—', "").is_empty() || Word::Nothing.is(cell))
}

/// A pattern by any of its names.
pub(super) fn picture(name: &str, sheet: &Datasheet) -> Result<Picture, String> {
    let why = match sheet.picture(name) {
        Ok(picture) => return Ok(picture),
        Err(why) => why,
    };
    let key = key(name);
    let words = meanings(&key);
    if let Some((_, pattern)) = COLOURS.iter().find(|(word, _)| words.contains(word)) {
        return Ok((*pattern).into());
    } else if words.contains(&Word::Chequerboard) {
        return Ok(sheet.chequerboard());
    }
    let level = halves(&key).find(|(word, _)| Word::Grey.is(word) || Word::Level.is(word));
    level
        .and_then(|(_, level)| sheet.picture(&format!("gray{level}")).ok())
        .ok_or(why)
}

/// A pattern that a letter and a level name, as in `L128`, `W255` or `R0`; and that level.
pub(super) fn short_picture(name: &str, sheet: &Datasheet) -> Option<(Picture, u16)> {
    let key = key(name);
    let (letter, digits) = key.split_at_checked(1)?;
    let level = digits.parse().ok()?;
    let channels = match letter {
        "l" | "w" => [1, 1, 1],
        "r" => [1, 0, 0],
        "g" => [0, 1, 0],
        "b" => [0, 0, 1],
        _ => return None,
    };
    let Ok(Picture::Plain(Pattern::Flat([drive, ..]))) = sheet.picture(&format!("gray{level}"))
    else {
        return None;
    };
    Some((Pattern::Flat(channels.map(|on| on * drive)).into(), level))
}

/// The pattern that a cell names. In a heading, `L1` and `W1` are points.
pub(super) fn named_picture(name: &str, sheet: &Datasheet) -> Result<Picture, String> {
    picture(name, sheet).or_else(|why| {
        short_picture(name, sheet)
            .map(|(picture, _)| picture)
            .ok_or(why)
    })
}

/// The row and the column, each -1, 0 or 1, that words such as `top left` name.
fn side(key: &str) -> Option<(f64, f64)> {
    let one = |key: &str| {
        let sides = [
            (Word::Top, (-1.0, 0.0)),
            (Word::Bottom, (1.0, 0.0)),
            (Word::Left, (0.0, -1.0)),
            (Word::Right, (0.0, 1.0)),
            (Word::Centre, (0.0, 0.0)),
        ];
        sides
            .into_iter()
            .find(|(word, _)| meanings(key).contains(word))
            .map(|(_, side)| side)
    };
    let two = |(first, second)| {
        let (first, second): ((f64, f64), (f64, f64)) = (one(first)?, one(second)?);
        (first.0 * second.0 == 0.0 && first.1 * second.1 == 0.0)
            .then_some((first.0 + second.0, first.1 + second.1))
    };
    one(key).or_else(|| halves(key).find_map(two))
}

pub(super) fn is_side(text: &str) -> bool {
    side(&key(text)).is_some()
}

/// A point by its number or its name. On a chequerboard, numbers count its squares.
pub(super) fn place(name: &str, picture: Picture, sheet: &Datasheet) -> Result<Place, String> {
    let squares = picture.squares();
    if let Ok(number) = name.parse::<usize>()
        && !squares.is_empty()
    {
        return squares
            .get(number.wrapping_sub(1))
            .copied()
            .ok_or(format!("the chequerboard has no square {number}"));
    }
    let why = match sheet
        .places(
            &name
                .chars()
                .map(narrow)
                .collect::<String>()
                .replace(',', "."),
        )
        .as_deref()
    {
        Ok(&[place]) => return Ok(place),
        Ok(_) => return Err(format!("`{name}` is more than one point")),
        Err(_) => sheet.profile.point(name).err().unwrap_or_default(),
    };
    let Some((down, across)) = side(&key(name)) else {
        return Err(why);
    };
    let way = |share: f64| {
        if (share - 0.5).abs() < 0.01 {
            0.0
        } else {
            (share - 0.5).signum()
        }
    };
    let mut points = sheet.profile.points();
    points.retain(|point| (way(point.y), way(point.x)) == (down, across));
    match points[..] {
        _ if (down, across) == (0.0, 0.0) => Ok(Place::CENTRE),
        [place] => Ok(place),
        _ => Err(format!(
            "{} of the profile's points could be `{name}`",
            points.len()
        )),
    }
}

impl Context<'_> {
    pub fn number(self, cell: &str) -> Result<Option<f64>, Flaw> {
        if is_empty(cell) {
            return Ok(None);
        }
        self.numbers
            .parse(cell)
            .map(Some)
            .map_err(|cause| flaw(cause, "write a plain number, such as 1093.2"))
    }

    /// On the scale of 8 bits, and not yet rounded. `stated` is what the heading says.
    pub fn level(self, cell: &str, stated: Option<Levels>) -> Result<Option<f64>, Flaw> {
        let bare = cell.trim_end_matches(['%', '％']);
        let levels = self
            .hints
            .levels
            .or((bare != cell).then_some(Levels::Percent))
            .or(stated);
        let (black, white) = match levels {
            Some(Levels::Percent) => (0, 100),
            Some(Levels::Share) => (0, 1),
            Some(Levels::Video) => (16, 235),
            Some(Levels::Bits(bits)) => (0, (1 << bits) - 1),
            None => (0, self.sheet.panel_keys().top_level()),
        };
        let may_be_part = matches!(levels, Some(Levels::Percent | Levels::Share));
        let range = f64::from(black)..=f64::from(white);
        match self.number(bare.trim())? {
            None => Ok(None),
            Some(level) if range.contains(&level) && (level.fract() == 0.0 || may_be_part) => Ok(
                Some((level - range.start()) * 255.0 / f64::from(white - black)),
            ),
            Some(_) => Err(flaw(
                format!("the level is not a whole number from {black} to {white}"),
                "say what the levels are with --levels, such as 10, percent, share or video",
            )),
        }
    }

    /// In cd/m². `unit` is what the column or the row says; the cell may say it too.
    pub fn luminance(self, cell: &str, unit: Option<&str>) -> Result<Option<Estimate>, Flaw> {
        let text = cell.trim_start_matches(['<', '≤']).trim_start();
        let is_bound = text.len() < cell.len();
        let unit_at = text
            .find(|c: char| c == '%' || c.is_alphabetic() && !"eE".contains(c))
            .filter(|&at| at > 0 && is_unit(&text[at..]));
        let (digits, own) = text.split_at(unit_at.unwrap_or(text.len()));
        let Some(number) = self.number(digits.trim_end())? else {
            return Ok(None);
        };
        let unit = self.hints.unit.as_deref().or(unit_at.map(|_| own)).or(unit);
        let value = number * unit.map_or(Ok(1.0), factor_of)?;
        if value < -0.05 {
            return Err(flaw(
                format!("a luminance of {value} is impossible"),
                "correct it, or leave the cell empty",
            ));
        }
        Ok(Some(if is_bound {
            Estimate::at_most(value)
        } else {
            Estimate::exact(value)
        }))
    }
}
