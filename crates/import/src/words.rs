//! The words that sheets use. Each language is one file under `words`.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::Deserialize;

const LANGUAGES: [&str; 4] = [
    include_str!("../words/en.toml"),
    include_str!("../words/zh.toml"),
    include_str!("../words/ja.toml"),
    include_str!("../words/ko.toml"),
];

/// What a word may mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Word {
    Serial,
    Identity,
    Thing,
    Number,
    Setting,
    Instrument,
    Pattern,
    Point,
    Level,
    Luminance,
    Measured,
    Target,
    Unit,
    Angle,
    Stage,
    White,
    Black,
    Red,
    Green,
    Blue,
    Cyan,
    Magenta,
    Yellow,
    Grey,
    Chequerboard,
    Top,
    Bottom,
    Left,
    Right,
    Centre,
    Summary,
    Nothing,
    Result,
    Defect,
    Remark,
    Pass,
    Fail,
    Yes,
    No,
    Cross,
    Time,
    Index,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    TimeUnit,
    Interval,
    Rate,
    SignalUnit,
}

static MEANINGS: LazyLock<HashMap<String, Vec<Word>>> = LazyLock::new(|| {
    let mut meanings = HashMap::<_, Vec<_>>::new();
    for language in LANGUAGES {
        let words: HashMap<Word, Vec<String>> =
            toml::from_str(language).expect("every test of a reader parses these");
        for (word, spellings) in words {
            for spelling in spellings {
                meanings.entry(key(&spelling)).or_default().push(word);
            }
        }
    }
    meanings
});

/// A full-width letter, digit or sign as its plain twin.
pub(crate) fn narrow(c: char) -> char {
    const WIDE_OFFSET: u32 = 0xFEE0;
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - WIDE_OFFSET).unwrap_or(c),
        _ => c,
    }
}

/// In lower case, without blanks and the signs that only join words. `L*` keeps its star.
pub(crate) fn key(text: &str) -> String {
    let is_joint = |c: &char| c.is_whitespace() || "_-–./:?()[];\u{FE0F}".contains(*c);
    text.chars()
        .map(narrow)
        .filter(|c| !is_joint(c))
        .flat_map(char::to_lowercase)
        .collect()
}

/// All that a [`key`] may mean.
pub(crate) fn meanings(key: &str) -> &'static [Word] {
    MEANINGS.get(key).map_or(&[], Vec::as_slice)
}

/// The words of a heading such as `Time (ms)`, `t_us` or `timeUs`.
pub(crate) fn tokens(text: &str) -> Vec<String> {
    let mut tokens = vec![String::new()];
    let mut last = ' ';
    for c in text.chars().map(narrow) {
        // The S of `uS` begins no word.
        let is_hump =
            last.is_lowercase() && c.is_uppercase() && !(c == 'S' && "mnuµμ".contains(last));
        if !c.is_alphabetic() || is_hump {
            tokens.push(String::new());
        }
        if let Some(token) = tokens.last_mut().filter(|_| c.is_alphabetic()) {
            token.extend(c.to_lowercase());
        }
        last = c;
    }
    tokens.retain(|token| !token.is_empty());
    tokens
}

/// Each way to cut a key in two.
pub(crate) fn halves(key: &str) -> impl Iterator<Item = (&str, &str)> {
    const LONGEST: usize = 64;
    key.char_indices()
        .skip(1)
        .take(LONGEST)
        .map(|(at, _)| key.split_at(at))
}

impl Word {
    /// Whether a text is this word and no more.
    pub fn is(self, text: &str) -> bool {
        meanings(&key(text)).contains(&self)
    }

    /// Whether it is among a text's words.
    pub fn is_in(self, text: &str) -> bool {
        self.is(text) || tokens(text).iter().any(|token| self.is(token))
    }
}

/// How many runs of letters outside ASCII are known words.
pub(crate) fn known_in(text: &str) -> usize {
    let runs = text.split(|c: char| c.is_ascii() || !c.is_alphabetic());
    runs.filter(|run| run.len() > 2 && !meanings(run).is_empty())
        .count()
}
