//! nitpick's words in another language.
//!
//! What is worded as it is shown looks its phrase up, and fills it afterwards. Only stored text is searched for phrases.
//! Logs and records hold English, so that they read the same everywhere. They are translated as they are shown, by
//! the phrases of one file.

use std::collections::HashMap;
use std::path::Path;

use indexmap::IndexMap;
use nitpick_spec::document::{Document, Layer, Mistake, Problem};
use serde::Deserialize;

const FORMAT: u32 = 1;
const ENGLISH: &str = "en";
/// Each language that is built in, by the name that `--lang` takes.
const BUILT_IN: [(&str, &str); 1] = [("zh", include_str!("../languages/zh.toml"))];
/// Longer text is shown as it is, and so is whatever is left after this many tries at one text.
const MOST_BYTES: usize = 4000;
const MOST_TRIES: usize = 200_000;
/// A phrase with fewer letters than this, such as `{1} on`, could be found by chance in someone's own sentence.
const DISTINCT_LETTERS: usize = 12;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    name: String,
    tag: String,
    #[serde(default)]
    keep: Vec<String>,
    #[serde(default)]
    joins: IndexMap<String, String>,
    phrases: IndexMap<String, String>,
}

/// A phrase with holes.
#[derive(Debug, Clone)]
struct Template {
    /// The English before, between and after them.
    pieces: Vec<String>,
    /// For each, whether it holds someone's own text, which is never translated.
    is_verbatim: Vec<bool>,
    translation: String,
    /// Whether what stands in a hole may stay English.
    is_distinct: bool,
    /// Its first hole is a whole sentence, with its full stop.
    joins_sentences: bool,
}

/// A text in the language, and how much of it is still English.
#[derive(Clone)]
struct Said {
    text: String,
    english_words: usize,
}

/// The language of screens and reports. The default is English.
#[derive(Debug, Clone)]
pub struct Language {
    name: String,
    tag: String,
    keep: Vec<String>,
    phrases: HashMap<String, String>,
    /// Those that are distinct first, and then the longest.
    templates: Vec<Template>,
}

impl Default for Language {
    fn default() -> Self {
        Self {
            name: "English".to_owned(),
            tag: ENGLISH.to_owned(),
            keep: Vec::new(),
            phrases: HashMap::new(),
            templates: Vec::new(),
        }
    }
}

/// The text around each `{1}` or `{=1}`, and what is between the braces.
fn holes(phrase: &str) -> (Vec<&str>, Vec<&str>) {
    let (mut pieces, mut names, mut rest) = (Vec::new(), Vec::new(), phrase);
    while let Some((piece, after)) = rest.split_once('{')
        && let Some((name, after)) = after.split_once('}')
    {
        pieces.push(piece);
        names.push(name);
        rest = after;
    }
    pieces.push(rest);
    (pieces, names)
}

/// Whether a text has parts between commas, other than a place's two numbers. A short phrase would take them for its own.
fn is_list(text: &str) -> bool {
    let is_place = text
        .trim_end_matches(" mm")
        .split(", ")
        .all(|part| part.parse::<f64>().is_ok());
    text.ends_with(',') || text.contains(", ") && !is_place
}

impl Template {
    fn new(english: &str, translation: String) -> Result<Self, &'static str> {
        let (pieces, names) = holes(english);
        let numbers = Vec::from_iter((1..=names.len()).map(|number| number.to_string()));
        let mut used = holes(&translation).1;
        used.sort_unstable();
        if !names
            .iter()
            .map(|name| name.trim_start_matches('='))
            .eq(&numbers)
            || used != numbers
        {
            return Err("its holes are not {1}, {2} and so on, each once on both sides");
        }
        if pieces.concat().is_empty() || pieces[1..names.len()].contains(&"") {
            return Err("nothing tells where one of its holes ends");
        }
        let letters = pieces
            .concat()
            .chars()
            .filter(char::is_ascii_alphabetic)
            .count();
        Ok(Self {
            pieces: pieces.into_iter().map(str::to_owned).collect(),
            is_verbatim: names.iter().map(|name| name.starts_with('=')).collect(),
            translation,
            is_distinct: letters >= DISTINCT_LETTERS,
            joins_sentences: false,
        })
    }

    /// Whether a text can stand in a hole. One that took too much would carry other clauses to its own place.
    fn takes(&self, hole: usize, filler: &str) -> bool {
        let (before, after) = (&self.pieces[hole], &self.pieces[hole + 1]);
        let is_last = hole + 1 == self.is_verbatim.len();
        let has_clauses = filler.contains(": ") || filler.contains("; ");
        let has_letters =
            |piece: &String| piece.contains(|letter: char| letter.is_ascii_alphabetic());
        if !self.is_distinct && is_list(filler) && self.pieces.iter().any(has_letters) {
            false
        } else if self.joins_sentences && !is_last {
            filler.ends_with('.') && filler.contains(' ')
        } else if before.ends_with('-') || after.starts_with('-') {
            // It is part of a name, such as `power-idle`.
            !filler.contains(' ')
        } else if self.is_verbatim[hole] {
            is_last || !has_clauses
        } else {
            !(has_clauses && after.is_empty() && before.trim_end().ends_with(char::is_alphabetic))
        }
    }

    fn fill(&self, parts: &[Said]) -> Said {
        let (pieces, names) = holes(&self.translation);
        let mut text = pieces[0].to_owned();
        for (name, piece) in names.iter().zip(&pieces[1..]) {
            let part = name
                .parse::<usize>()
                .ok()
                .and_then(|number| parts.get(number - 1));
            text += part.map_or("", |part| &part.text);
            text += piece;
        }
        Said {
            text,
            english_words: parts.iter().map(|part| part.english_words).sum(),
        }
    }
}

/// Looks for the translation of one text that leaves the least English.
struct Search<'a> {
    language: &'a Language,
    found: HashMap<&'a str, Said>,
    tries: usize,
}

impl<'a> Search<'a> {
    fn as_it_is(&self, text: &str) -> Said {
        let is_english = |word: &&str| {
            word.len() > 1
                && word.contains(|letter: char| letter.is_ascii_lowercase())
                && !self.language.keep.iter().any(|kept| kept == word)
        };
        let words = text.split(|letter: char| !letter.is_ascii_alphabetic());
        Said {
            text: text.to_owned(),
            english_words: words.filter(is_english).count(),
        }
    }

    fn say(&mut self, text: &'a str) -> Said {
        let language = self.language;
        if let Some(phrase) = language.phrases.get(text) {
            return Said {
                text: phrase.clone(),
                english_words: 0,
            };
        }
        if let Some(said) = self.found.get(text) {
            return said.clone();
        }
        let mut best = self.as_it_is(text);
        for template in &language.templates {
            if best.english_words == 0 || self.tries > MOST_TRIES {
                break;
            }
            if let Some(rest) = text.strip_prefix(&template.pieces[0])
                && text.ends_with(&template.pieces[template.is_verbatim.len()])
            {
                self.fit(template, rest, &mut Vec::new(), &mut best);
            }
        }
        self.found.insert(text, best.clone());
        best
    }

    /// Tries each place where the next hole could end. `parts` are the holes before it.
    fn fit(&mut self, template: &Template, rest: &'a str, parts: &mut Vec<Said>, best: &mut Said) {
        let hole = parts.len();
        let after = template.pieces[hole + 1].as_str();
        let is_last = hole + 1 == template.is_verbatim.len();
        let ends = if is_last {
            Vec::from_iter(rest.strip_suffix(after).map(str::len))
        } else {
            Vec::from_iter(rest.match_indices(after).map(|(end, _)| end))
        };
        for end in ends {
            if best.english_words == 0 || self.tries > MOST_TRIES {
                return;
            }
            let filler = &rest[..end];
            if !template.takes(hole, filler) {
                continue;
            }
            self.tries += 1;
            let part = if template.is_verbatim[hole] {
                Said {
                    text: filler.to_owned(),
                    english_words: 0,
                }
            } else {
                self.say(filler)
            };
            let is_sentence =
                filler.contains(' ') && (part.english_words > 0 || template.is_verbatim[hole]);
            if filler.is_empty() || is_sentence && !template.is_distinct {
                continue;
            }
            parts.push(part);
            if !is_last {
                self.fit(template, &rest[end + after.len()..], parts, best);
            } else if let said = template.fill(parts)
                && said.english_words < best.english_words
            {
                *best = said;
            }
            parts.pop();
        }
    }
}

impl Language {
    /// The names of the languages that are built in.
    pub fn names() -> impl Iterator<Item = &'static str> {
        [ENGLISH].into_iter().chain(BUILT_IN.map(|(name, _)| name))
    }

    /// A language that is built in, by its name or a tag such as `zh-CN`; or a file of phrases.
    pub fn load(name: &str) -> Result<Self, Problem> {
        let path = Path::new(name);
        if path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            return Self::from_layer(Layer::read(path)?);
        }
        let first = name
            .split(['-', '_'])
            .next()
            .unwrap_or_default()
            .to_lowercase();
        match BUILT_IN.iter().find(|(known, _)| *known == first) {
            Some((known, text)) => Self::from_layer(Layer::parse(known, text)?),
            None if first == ENGLISH => Ok(Self::default()),
            None => Err(Problem::new(
                "--lang",
                format!("no language is called `{name}`"),
                format!(
                    "use {}, or a .toml file of phrases",
                    Vec::from_iter(Self::names()).join(", ")
                ),
            )),
        }
    }

    fn from_layer(layer: Layer) -> Result<Self, Problem> {
        let document = Document(vec![layer]);
        let file: File = document.decode(FORMAT)?;
        let mut language = Self {
            name: file.name,
            tag: file.tag,
            keep: file.keep,
            ..Self::default()
        };
        for (english, translation) in file.phrases {
            if holes(&english).1.is_empty() {
                language.phrases.insert(english, translation);
                continue;
            }
            let template = Template::new(&english, translation).map_err(|cause| {
                document.locate(&Mistake {
                    key: format!("phrases.{english}"),
                    cause: cause.to_owned(),
                    cure: "write it as \"read {1} at {2}\" = \"{2}: {1}\"".to_owned(),
                })
            })?;
            language
                .phrases
                .insert(english.replace("{=", "{"), template.translation.clone());
            language.templates.push(template);
        }
        for (english, translation) in file.joins {
            let between = english.trim_start_matches('.');
            if !between.is_empty() {
                language.templates.push(Template {
                    pieces: vec![String::new(), between.to_owned(), String::new()],
                    is_verbatim: vec![false; 2],
                    translation: format!("{{1}}{translation}{{2}}"),
                    is_distinct: true,
                    joins_sentences: between != english,
                });
            }
        }
        language.templates.sort_by_key(|template| {
            std::cmp::Reverse((template.is_distinct, template.pieces.concat().len()))
        });
        Ok(language)
    }

    /// What it calls itself.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// As HTML's `lang` takes it.
    pub fn tag(&self) -> &str {
        &self.tag
    }

    /// Looks a phrase such as `column {1}` up, and then puts the values into its holes as they are.
    #[doc(hidden)]
    pub fn fill(&self, phrase: &str, values: &[&dyn std::fmt::Display]) -> String {
        nitpick_spec::text::fill(&self.say(phrase), values)
    }

    /// Texts of this language, as a list.
    pub(crate) fn list(&self, parts: Vec<String>) -> String {
        parts
            .into_iter()
            .reduce(|all, next| self.fill("{1}, {2}", &[&all, &next]))
            .unwrap_or_default()
    }

    /// Where a defect is, and how large.
    #[doc(hidden)]
    pub fn describe(&self, defect: &nitpick_spec::Defect) -> String {
        self.list(defect.worded(&|phrase, values| self.fill(phrase, values)))
    }

    /// `english` in this language. What it has no phrase for stays as it is.
    pub fn say(&self, english: impl AsRef<str>) -> String {
        let mut lines = Vec::new();
        for line in english.as_ref().split('\n') {
            let text = line.trim_start();
            let mut search = Search {
                language: self,
                found: HashMap::new(),
                tries: 0,
            };
            let said = if text.len() > MOST_BYTES {
                text.to_owned()
            } else {
                search.say(text).text
            };
            lines.push(format!("{}{said}", &line[..line.len() - text.len()]));
        }
        lines.join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn german(phrases: &str) -> Result<Language, Problem> {
        Language::from_layer(Layer::parse(
            "de",
            &format!(
                "format = 1\nname = 'Deutsch'\ntag = 'de'\nkeep = ['mm']\njoins.': ' = ' - '\n[phrases]\n{phrases}"
            ),
        )?)
    }

    #[test]
    fn phrases_nest_and_leave_other_text_alone() {
        let phrases = "white = 'Weiß'\n'point {1}' = 'Punkt {1}'\n'read {1} at {2}' = 'an {2} {1} messen'\n'{1} on' = '{1} ein'\n'Lot {=1}' = 'Los {1}'";
        let language = german(phrases).unwrap();
        for (english, german) in [
            ("read white at point 5", "an Punkt 5 Weiß messen"),
            (
                "read white at 1.0, 2.0 mm: meter gave no reply",
                "an 1.0, 2.0 mm Weiß messen - meter gave no reply",
            ),
            ("  vcom on\nwhite", "  vcom ein\nWeiß"),
            ("the label is stuck on", "the label is stuck on"),
            ("Lot white", "Los white"),
        ] {
            assert_eq!(language.say(english), german);
            assert_eq!(Language::default().say(english), english);
        }
    }

    #[test]
    fn a_phrase_that_would_drop_a_value_is_refused() {
        for phrase in [
            "'at {1}' = 'an'",
            "'at {1}' = '{2}'",
            "'{1}{2} x' = '{1} {2}'",
            "'{1}' = '{1}'",
            "'{2} at {1}' = '{1} {2}'",
        ] {
            assert!(german(phrase).is_err(), "{phrase}");
        }
    }

    #[test]
    fn a_hole_does_not_take_the_clauses_after_it() {
        let chinese = Language::load("zh").unwrap();
        assert_eq!(
            chinese.say("viewing-angle-left, contrast"),
            "左侧视角，对比度"
        );
        assert_eq!(
            chinese.say("viewing angle left: not measured"),
            "左侧视角：未测量"
        );
    }

    #[test]
    fn no_text_loses_a_number() {
        let chinese = Language::load("zh-CN").unwrap();
        let mut words = Vec::from_iter(
            chinese
                .templates
                .iter()
                .flat_map(|template| &template.pieces)
                .map(String::as_str)
                .filter(|piece| !piece.contains(|letter: char| letter.is_ascii_digit())),
        );
        words.sort_unstable();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let numbers =
                Vec::from_iter((0..random.usize(1..6)).map(|_| random.u32(100_000..).to_string()));
            let text: String = numbers
                .iter()
                .map(|number| format!("{}{number}", words[random.usize(..words.len())]))
                .collect();
            let said = chinese.say(&text);
            assert!(
                numbers.iter().all(|number| said.contains(number)),
                "{text} became {said}"
            );
        }
    }
}
