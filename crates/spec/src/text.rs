//! Text as people save it, and as it is safe to show.

use std::borrow::Cow;

use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16 with or without a mark, GBK or Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| guess(bytes), |(encoding, _)| encoding);
    encoding.decode_with_bom_removal(bytes).0
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(512)];
    let is_blank = |first: usize| {
        head.iter()
            .skip(first)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
            * 4
            > head.len()
    };
    if is_blank(1) {
        return UTF_16LE;
    } else if is_blank(0) {
        return UTF_16BE;
    } else if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    // Chinese comes as pairs of high bytes; a Western accent or unit sign mostly stands alone.
    let high = bytes.iter().filter(|&&b| b >= 0x80).count();
    let paired = bytes
        .windows(2)
        .filter(|pair| pair[0] >= 0x80 && pair[1] >= 0x80)
        .count();
    let is_chinese = paired * 4 > high
        && GBK
            .decode_without_bom_handling_and_without_replacement(bytes)
            .is_some();
    if is_chinese { GBK } else { WINDOWS_1252 }
}

/// A cure for an unknown word: the nearest known one, or else the list.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known
        .into_iter()
        .map(|name| name.as_ref().to_owned())
        .collect();
    let word: String = word.to_lowercase().chars().take(64).collect();
    let likeness =
        |name: &&String| (1e3 * strsim::jaro_winkler(&word, &name.to_lowercase())) as u32;
    match known.iter().max_by_key(likeness) {
        Some(nearest) if likeness(&nearest) >= 800 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("use one of: {}", known.join(", ")),
        None => "none is defined".to_owned(),
    }
}

/// Outside text with its control characters spelt out, so that it cannot steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// A number to about five significant digits, for people. Verdicts use the unrounded value.
pub fn figure(value: f64) -> String {
    if value.abs() >= 1e15 {
        return format!("{value:.4e}");
    }
    let decimals = if value == 0.0 {
        0.0
    } else {
        (4.0 - value.abs().log10().floor()).clamp(0.0, 4.0)
    };
    let text = format!("{value:.*}", decimals as usize);
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

/// Gives an enum its names in files, in messages and on the command line, from one list.
#[macro_export]
macro_rules! named_enum {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$inner:meta])* $variant:ident = $text:literal,)+ }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        pub enum $name {
            $($(#[$inner])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            /// Every variant, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// What files and the command line call it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                let found = Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(text));
                let names = Self::ALL.iter().map(|known| known.name());
                found.copied().ok_or_else(|| format!("`{text}` is unknown; {}", $crate::text::suggest(text, names)))
            }
        }
    };
}

/// To two significant digits, as an uncertainty is given.
pub fn rough(value: f64) -> String {
    figure(format!("{value:.1e}").parse().unwrap_or(value))
}

/// A phrase with a value in each of its holes, `{1}`, `{2}` and so on. A value is never searched for holes.
#[doc(hidden)]
pub fn fill(phrase: &str, values: &[&dyn std::fmt::Display]) -> String {
    let mut pieces = phrase.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let hole = piece.split_once('}').and_then(|(number, rest)| {
            Some((
                values.get(number.parse::<usize>().ok()?.checked_sub(1)?)?,
                rest,
            ))
        });
        text += &hole.map_or_else(
            || format!("{{{piece}"),
            |(value, rest)| format!("{value}{rest}"),
        );
    }
    text
}
