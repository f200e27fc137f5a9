//! A prompt with all that a screen needs to draw it, and what a person may type in answer.

use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Pattern, Place, Profile, Reading, named_enum};
use serde::Serialize;

use crate::typed::{defect, plain, reading};
use crate::{Answer, Prompt, Task};

const TAKE_BACK: [&str; 4] = ["back", "undo", "返回", "撤销"];

named_enum! {
    /// What a question is about.
    #[non_exhaustive]
    pub enum Topic {
        /// Switch the module on.
        PowerOn = "power-on",
        /// Switch it off.
        PowerOff = "power-off",
        /// Put a pattern up.
        Pattern = "pattern",
        /// Aim the probe.
        Point = "point",
        /// Type what a meter shows.
        Reading = "reading",
        /// Type a defect that is seen by eye, or say that there is no other.
        Defects = "defects",
        /// Do something else.
        Confirm = "confirm",
        /// Say whether the module meets a clause.
        Judge = "judge",
        /// Type some other number.
        Number = "number",
    }
}

/// One question to a person.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Question {
    /// Its text and its task.
    #[serde(flatten)]
    pub prompt: Prompt,
    /// What it is about.
    pub kind: Topic,
    /// The pattern that it speaks of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<Pattern>,
    /// The number of the point that it speaks of, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<usize>,
    /// Where that is, or any other place that it speaks of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    /// A reading must have x and y.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub colour: bool,
    /// The last answer can be taken back.
    pub can_take_back: bool,
    /// The active area, to be drawn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub panel: Option<Panel>,
    /// The points on it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<Place>,
    /// It asks only for this kind of defect, which is the profile's own. Each is sized as a spot is.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_kind: Option<String>,
}

/// What a person says to a [`Question`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Entry {
    /// Done, yes, no or a number.
    Answer(Answer),
    /// What a meter shows.
    Reading(Reading),
    /// A defect that was seen by eye.
    Defect(Defect),
    /// The last answer was wrong.
    TakeBack,
}

impl Entry {
    /// The answer, if it is a plain one.
    pub fn answer(self) -> Option<Answer> {
        match self {
            Self::Answer(answer) => Some(answer),
            _ => None,
        }
    }
}

impl From<Prompt> for Question {
    fn from(prompt: Prompt) -> Self {
        let kind = match prompt.task {
            Task::Confirm => Topic::Confirm,
            Task::Aim(_) => Topic::Point,
            Task::Judge => Topic::Judge,
            Task::Number => Topic::Number,
        };
        Self {
            prompt,
            kind,
            pattern: None,
            point: None,
            place: None,
            colour: false,
            can_take_back: false,
            panel: None,
            points: Vec::new(),
            own_kind: None,
        }
    }
}

impl Question {
    /// A question of this kind, in these words.
    pub fn new(kind: Topic, text: String) -> Self {
        let task = match kind {
            Topic::Reading | Topic::Number => Task::Number,
            Topic::Judge => Task::Judge,
            _ => Task::Confirm,
        };
        Self {
            kind,
            ..Prompt {
                id: String::new(),
                text,
                task,
            }
            .into()
        }
    }

    /// The same, about a place on the module.
    pub fn at(self, profile: &Profile, place: Place) -> Self {
        let points = profile.points();
        let upright = Place {
            tilt: [0.0; 2],
            ..place
        };
        let point = points
            .iter()
            .position(|point| point.is(upright))
            .map(|index| index + 1);
        Self {
            point,
            place: Some(place),
            panel: Some(profile.panel.clone()),
            points,
            ..self
        }
    }

    /// What to type, in a few words.
    pub fn hint(&self) -> String {
        let hint = match self.kind {
            Topic::Reading if self.colour => "luminance, x and y, as 1093 0.310 0.329",
            Topic::Reading => "luminance in cd/m²",
            Topic::Defects => "a defect, or Enter when there is no other",
            Topic::Judge => "pass or fail",
            Topic::Number => "a number",
            _ => "Enter when done",
        };
        format!(
            "{hint}{}",
            if self.can_take_back {
                "; `back` to take the last answer back"
            } else {
                ""
            }
        )
    }

    /// What a typed line says, or why it is no answer.
    pub fn parse(&self, line: &str) -> Result<Entry, String> {
        let line = plain(line);
        if self.can_take_back && TAKE_BACK.contains(&line.as_str()) {
            return Ok(Entry::TakeBack);
        }
        let answer = line
            .replace(',', ".")
            .parse::<Answer>()
            .ok()
            .filter(|&answer| self.prompt.task.takes(answer));
        let is_done = line.is_empty() && matches!(self.prompt.task, Task::Confirm | Task::Aim(_));
        match (self.kind, &self.panel) {
            (Topic::Reading, _) => reading(&line, self.colour).map(Entry::Reading),
            _ if is_done => Ok(Entry::Answer(Answer::Yes)),
            (Topic::Defects, _) if ["none", "无"].contains(&line.as_str()) => {
                Ok(Entry::Answer(Answer::Yes))
            }
            // "No" could mean that there is none, or that the module is no good.
            (Topic::Defects, Some(panel)) if answer != Some(Answer::Yes) => {
                let Some(kind) = &self.own_kind else {
                    return defect(&line, panel).map(Entry::Defect);
                };
                let sizes = line.strip_prefix(&plain(kind)).unwrap_or(&line);
                let wrong = |_| {
                    "type X and Y in mm from the top left, on the active area, and then its length and its width; or type ok".to_owned()
                };
                defect(&format!("dark-spot {sizes}"), panel)
                    .map(Entry::Defect)
                    .map_err(wrong)
            }
            _ => answer
                .map(Entry::Answer)
                .ok_or_else(|| "that does not answer the question".to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_read_as_people_type_it_or_refused() {
        let question = Question::new(Topic::Reading, String::new());
        let read = |text: &str| match question.parse(text) {
            Ok(Entry::Reading(reading)) => {
                Some((reading.luminance.unwrap().value, reading.xy.map(|xy| xy.y)))
            }
            _ => None,
        };
        for text in ["1093,2", " 1093.2 cd/m2", "１０９３。２", "1.0932e3"] {
            assert_eq!(read(text), Some((1093.2, None)), "{text}");
        }
        for text in [
            "1093 0.310 0.329",
            "1093;0,310;0,329",
            "1093, 0.31, .329",
            "1093,0.310,0.329",
        ] {
            assert_eq!(read(text), Some((1093.0, Some(0.329))), "{text}");
        }
        for text in [
            "",
            "ok",
            "1,093",
            "1 093",
            "-5",
            "nan",
            "1093 0.310",
            "1093 310 329",
            "0.31 0.33 1093 4",
            "back",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn whatever_is_typed_a_defect_lies_on_the_module(text in "(dark-spot|bright dot|fibre|line|.{0,3})( -?[0-9]{1,3}[.,]?[0-9]?){0,5}") {
            let profile = nitpick_spec::Datasheet::load("pv13904py24g").unwrap().profile;
            let question = Question::new(Topic::Defects, String::new()).at(&profile, Place::CENTRE);
            if let Ok(Entry::Defect(defect)) = question.parse(&text) {
                proptest::prop_assert!((defect.x_mm - 17.705).hypot(defect.y_mm - 17.705) < 17.71);
            }
        }
    }
}
