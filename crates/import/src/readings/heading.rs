//! What one heading says of its column.

use nitpick_spec::{Datasheet, Picture};

use super::cell::{is_side, is_unit, picture, short_picture};
use super::context::Levels;
use crate::words::{Word, halves, key, meanings, narrow, tokens};

const LENGTHS: [&str; 12] = [
    "mm", "cm", "m", "um", "µm", "μm", "in", "inch", "px", "pix", "pixel", "pixels",
];
const PRIMES: [char; 7] = ['\'', '′', '’', '´', '`', 'ʹ', '‘'];
const NOISE: [&str; 5] = ["cie", "1931", "1976", "xyz", "yxy"];
/// A heading is cut in two in every way, and each half again. So no longer heading is tried, and no longer number.
const LONGEST_KEY: usize = 40;
const MOST_DIGITS: usize = 4;
/// In a heading such as `L32`, a higher number is a level.
const MOST_REPEATS: usize = 25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Serial,
    Pattern,
    Point,
    Level,
    Unit,
    Angle,
    Luminance,
    /// One of x, y, z, u and v, or of the capitals X, Y and Z.
    Part(char),
    /// R, G or B, which is a patch's level beside a luminance, and else a pattern.
    Channel(usize),
    Unknown,
    /// It is known to be nothing that is judged.
    Ignored,
}

#[derive(Debug, Clone)]
pub(super) struct Heading {
    pub text: String,
    pub role: Role,
    pub unit: Option<String>,
    /// The pattern that it names.
    pub picture: Option<Picture>,
    /// The point that it names, or the number of a repeat.
    pub mark: Option<String>,
    /// Its mark says that it is a point, as `P1` and `top left` do.
    pub is_point: bool,
    /// What its cells show their levels to be in.
    pub shown_levels: Option<Levels>,
    /// Of a part of a colour: what stands beside its letter, and pairs it with the others.
    pub family: String,
    /// It is a pattern's name and no more.
    pub is_bare: bool,
}

pub(super) const LABELS: [(Word, Role, &str); 6] = [
    (Word::Serial, Role::Serial, "serial"),
    (Word::Pattern, Role::Pattern, "pattern"),
    (Word::Point, Role::Point, "point"),
    (Word::Level, Role::Level, "level"),
    (Word::Unit, Role::Unit, "unit"),
    (Word::Angle, Role::Angle, "angle"),
];

fn is_light(key: &str) -> bool {
    let is_word = |key: &str| Word::Luminance.is(key) || Word::Measured.is(key);
    is_word(key)
        || halves(key).any(|(first, second)| {
            is_word(first) && (is_word(second) || second == "value")
                || Word::Measured.is(first) && second == "y"
        })
}

/// The name, and the unit in brackets or at its end.
fn split(text: &str) -> (String, Option<String>) {
    let text: String = text.chars().map(narrow).collect();
    if let Some((name, rest)) = text.split_once(['(', '[']) {
        let (unit, after) = rest.split_once([')', ']']).unwrap_or((rest, ""));
        return (format!("{name}{after}"), Some(unit.trim().to_owned()));
    }
    let is_any_unit = |text: &str| {
        is_unit(text)
            || LENGTHS.contains(&key(text).as_str())
            || text.ends_with("bit")
            || text == "ire"
            || text == "deg"
    };
    for (name, unit) in halves(&text) {
        let is_apart = name.ends_with([' ', '_', '/', ',', '-']) || unit == "%";
        if is_apart && is_any_unit(&unit.to_lowercase()) || is_unit(unit) && is_light(&key(name)) {
            return (
                name.trim_end_matches([' ', ','])
                    .trim_end_matches(" in")
                    .to_owned(),
                Some(unit.to_owned()),
            );
        }
    }
    (text, None)
}

impl Heading {
    pub fn new(text: &str, sheet: &Datasheet) -> Self {
        let (mut name, mut unit) = split(text);
        let mut heading = Self {
            text: text.to_owned(),
            role: Role::Unknown,
            unit: None,
            picture: None,
            mark: None,
            is_point: false,
            shown_levels: None,
            family: String::new(),
            is_bare: false,
        };
        // Brackets may hold a pattern or a point in place of a unit: `Lv (black)`.
        if let Some(inner) =
            unit.take_if(|inner| picture(inner, sheet).is_ok() && inner.len() > 1 || is_side(inner))
        {
            name = format!("{name} {inner}");
        }
        heading.unit =
            unit.filter(|unit| !key(unit).is_empty() && !NOISE.contains(&key(unit).as_str()));
        let key = key(&name);
        let label = LABELS
            .iter()
            .find(|(word, ..)| meanings(&key).contains(word));
        let is_no_point = |&(_, number): &(Picture, u16)| {
            number == 0 || usize::from(number) > sheet.profile.points().len().max(MOST_REPEATS)
        };
        if let Some(&(_, role, _)) = label {
            heading.role = role;
        } else if let Some(channel) = ["r", "g", "b"].iter().position(|letter| *letter == key) {
            heading.role = Role::Channel(channel);
        } else if key.is_empty() && heading.unit.as_deref().is_some_and(is_unit) {
            heading.role = Role::Luminance;
        } else if super::cell::candelas_in(&name).is_some() {
            (heading.role, heading.unit) = (Role::Luminance, Some(name));
        } else if key.contains('*') {
            heading.role = Role::Ignored;
        } else if let Some((picture, _)) = short_picture(&key, sheet).filter(is_no_point) {
            (heading.role, heading.picture) = (Role::Luminance, Some(picture));
        } else if heading.take_light(&key, sheet) {
            heading.role = Role::Luminance;
        } else {
            heading.take_part(&name, sheet);
        }
        heading
    }

    /// Luminance, with a pattern or a point before or after it; or either of those alone.
    fn take_light(&mut self, key: &str, sheet: &Datasheet) -> bool {
        if key.chars().count() > LONGEST_KEY {
            return false;
        }
        let is_point = |key: &str| {
            let digits = key
                .trim_start_matches(['p', '#'])
                .trim_start_matches("oint")
                .trim_start_matches('t');
            let number = digits
                .parse::<u16>()
                .ok()
                .filter(|_| digits.len() <= MOST_DIGITS);
            let number = number.map(|number| number.to_string());
            let mark = number.or((key.len() > 1 && is_side(key)).then(|| key.to_owned()))?;
            Some((mark, key.starts_with(char::is_alphabetic)))
        };
        let subject = |key: &str| match picture(key, sheet) {
            Ok(picture) => Some((Some(picture), None)),
            Err(_) if is_light(key) => Some((None, None)),
            Err(_) => halves(key).find_map(|(first, second)| {
                let named = if is_light(first) {
                    second
                } else {
                    Some(first).filter(|_| is_light(second))?
                };
                Some((Some(picture(named, sheet).ok()?), None))
            }),
        };
        // `White 1` is a point, though `gray1` is a level.
        let marked = || {
            halves(key).find_map(
                |(first, second)| match (is_point(second), is_point(first)) {
                    (Some(mark), _) => Some((subject(first)?.0, Some(mark))),
                    (_, Some(mark)) => Some((subject(second)?.0, Some(mark))),
                    _ => None,
                },
            )
        };
        let Some((picture, mark)) = subject(key)
            .or(is_point(key).map(|mark| (None, Some(mark))))
            .or_else(marked)
        else {
            return false;
        };
        self.is_bare = super::cell::picture(key, sheet).is_ok();
        self.is_point = mark.as_ref().is_some_and(|(_, is_point)| *is_point);
        (self.picture, self.mark) = (picture, mark.map(|(mark, _)| mark));
        true
    }

    /// A letter of a colour at the start or at the end. It counts once its partner is found.
    fn take_part(&mut self, name: &str, sheet: &Datasheet) {
        let is_primed = name.contains(PRIMES) || name.to_lowercase().contains("prime");
        let mut bare = name.replace(PRIMES, "");
        for noise in NOISE.into_iter().chain(["prime"]) {
            if let Some(at) = bare.to_ascii_lowercase().find(noise) {
                bare.replace_range(at..at + noise.len(), "");
            }
        }
        let bare = bare.trim_matches([' ', '_', '-', '.']);
        let letters = if is_primed { "uvUV" } else { "xyzXYZ" };
        let is_letter = |c: &char| letters.contains(*c);
        let last = bare
            .chars()
            .next_back()
            .filter(is_letter)
            .map(|letter| (letter, &bare[..bare.len() - 1]));
        let first = bare
            .chars()
            .next()
            .filter(is_letter)
            .map(|letter| (letter, &bare[1..]));
        // `x_grey` ends in a y, and begins with its letter.
        let starts_apart = bare
            .chars()
            .nth(1)
            .is_some_and(|second| !second.is_ascii_lowercase());
        let Some((letter, rest)) = (if starts_apart {
            first.or(last)
        } else {
            last.or(first)
        }) else {
            return;
        };
        self.family = key(rest);
        let family = self.family.clone();
        let is_placed = self.take_light(&family, sheet) && self.mark.is_some();
        self.is_bare = false;
        let is_length = self
            .unit
            .as_deref()
            .is_some_and(|unit| LENGTHS.contains(&key(unit).as_str()))
            || LENGTHS.contains(&self.family.as_str());
        let is_other = [
            Word::Point,
            Word::Stage,
            Word::Target,
            Word::Summary,
            Word::Angle,
        ]
        .iter()
        .any(|word| word.is_in(rest) && !(is_placed && *word == Word::Point));
        self.role = match letter {
            _ if is_length || is_other => Role::Ignored,
            'U' | 'V' => Role::Part(letter.to_ascii_lowercase()),
            _ => Role::Part(letter),
        };
    }

    /// Whether it may name the unit, though it is not the word for a serial.
    pub fn is_identity(&self) -> bool {
        let ends_so = key(&self.text).ends_with("sn")
            || tokens(&self.text)
                .iter()
                .any(|token| Word::Serial.is(token));
        Word::Identity.is(&self.text) || ends_so && !Word::Instrument.is_in(&self.text)
    }

    /// What its cells show of levels, or else what its text and its unit say.
    pub fn levels(&self) -> Option<Levels> {
        if self.shown_levels.is_some() {
            return self.shown_levels;
        }
        let text = key(&format!(
            "{} {}",
            self.text,
            self.unit.as_deref().unwrap_or_default()
        ));
        if text.contains('%') || text.contains("ire") || text.contains("percent") {
            return Some(Levels::Percent);
        }
        let says = |bits: &u8| {
            text.contains(&format!("{bits}bit"))
                || text.ends_with(&format!("0{}", (1_u32 << bits) - 1))
        };
        (4..=16).rev().find(says).map(Levels::Bits)
    }
}
