//! What the page shows of one slot beside its state: the progress, the readings and the prompt.

use std::collections::VecDeque;
use std::time::Instant;

use nitpick_instruments::{Entry, Question};
use nitpick_spec::internal::LUMINANCE;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Check, CheckVerdict, Class, Listing, Pattern, Place, Profile, Record, Scale};
use nitpick_station::Bench;
use serde::{Serialize, Serializer};
use tokio::sync::oneshot;

use super::warm_up::WarmUp;

/// A check, ready to be drawn.
#[derive(Serialize)]
pub(super) struct Value {
    id: String,
    text: String,
    limit: String,
    verdict: CheckVerdict,
    class: Option<Class>,
    detail: Option<String>,
    scale: Option<Scale>,
}

impl From<&Check> for Value {
    fn from(check: &Check) -> Self {
        Self {
            id: check.id.clone(),
            text: check.value.map_or(String::new(), |_| {
                format!("{} {}", check.value_text(), check.unit)
                    .trim_end()
                    .to_owned()
            }),
            limit: check.limit_shown(),
            verdict: check.verdict,
            class: check.class,
            detail: check.detail.clone(),
            scale: check.scale(),
        }
    }
}

/// Those of a record's checks that the datasheet speaks of.
pub(super) fn values(record: &Record) -> Vec<Value> {
    let is_shown = |check: &&Check| {
        check.is_specified()
            && (check.value.is_some()
                || record.reason.is_none()
                || check.verdict == CheckVerdict::Fail)
    };
    record
        .checks
        .iter()
        .filter(is_shown)
        .map(Value::from)
        .collect()
}

#[derive(Serialize)]
pub(super) struct Rail {
    pub name: String,
    /// `None` while it is off, or not read yet.
    pub volts: Option<f64>,
    /// For people, as it may be only a bound.
    pub milliamps: Option<String>,
    pub on: bool,
    /// When the volts were read. The page is given their age, since its clock is another.
    #[serde(rename = "age_s", serialize_with = "as_age")]
    pub read: Option<Instant>,
}

impl Rail {
    /// A reading from before the switch says nothing of the rail now.
    pub fn switch(&mut self, on: bool) {
        (self.on, self.volts, self.milliamps, self.read) = (on, None, None, None);
    }
}

fn as_age<S: Serializer>(read: &Option<Instant>, serializer: S) -> Result<S::Ok, S::Error> {
    let age_s = read.map(|read| read.elapsed().as_millis() as f64 / 1e3);
    age_s.serialize(serializer)
}

/// The latest sweep, as far as it has got.
#[derive(Serialize)]
pub(super) struct Swept {
    name: String,
    /// What is varied.
    heading: String,
    /// That, and the luminance in cd/m².
    points: Vec<[f64; 2]>,
    done: usize,
    length: usize,
}

impl Swept {
    pub fn new(name: &str, table: &Listing, length: usize) -> Self {
        Self {
            name: name.to_owned(),
            heading: table.columns[0].clone(),
            points: table.curve(LUMINANCE),
            done: table.rows.len(),
            length,
        }
    }
}

#[derive(Default, Serialize)]
pub(super) struct View {
    /// From 1.
    pub slot: usize,
    pub station: String,
    pub profile: String,
    pub plan: String,
    pub simulated: bool,
    pub step: Option<(String, usize, usize)>,
    /// With the number that an answer must quote.
    pub prompt: Option<(u64, Question)>,
    /// Of an engineer's session so far.
    pub values: Vec<Value>,
    /// Name, port, identity and last fault.
    pub instruments: Vec<(String, String, Option<String>, Option<String>)>,
    pub steps: Vec<String>,
    /// The step that is running or, between commands, the next; from 0.
    pub position: usize,
    pub reading: Option<String>,
    /// What that was a reading of, and each of its values beside the limit for that pattern.
    pub read: Option<(String, Vec<Value>)>,
    /// The latest luminances, in cd/m², since the pattern last changed.
    pub strip: VecDeque<f64>,
    pub sweep: Option<Swept>,
    pub rails: Vec<Rail>,
    pub panel: Option<Panel>,
    pub points: Vec<Place>,
    pub pattern: Option<Pattern>,
    pub place: Option<Place>,
    /// Counts the camera's pictures, so that the page knows a new one.
    pub pictures: u64,
    pub transcript: VecDeque<String>,
    /// The PNG of an engineer's last inspection.
    #[serde(skip)]
    pub picture: Option<Vec<u8>>,
    /// The commands of the engineer's session that were carried out.
    #[serde(skip)]
    pub script: Vec<String>,
    /// When an engineer's session will be ended, if no command comes.
    #[serde(skip)]
    pub idle_until: Option<Instant>,
    /// Why a supply cut an engineer's module off, until they have said `quit` or a unit starts.
    #[serde(skip)]
    pub trip: Option<String>,
    /// Gives the points their names.
    #[serde(skip)]
    pub module: Option<Profile>,
    #[serde(skip)]
    pub answer: Option<oneshot::Sender<Entry>>,
    #[serde(skip)]
    pub prompts: u64,
    /// When the unit under test began, and how long the last that went through its whole plan took.
    #[serde(skip)]
    pub began: Option<Instant>,
    #[serde(skip)]
    pub usual_s: Option<f64>,
    #[serde(skip)]
    pub warm_up: WarmUp,
}

impl View {
    pub fn new(slot: usize, bench: &Bench, plan: &str) -> Self {
        let (station, profile) = (&bench.station, &bench.profile);
        let jobs = nitpick_station::plan::jobs(&bench.datasheet(), &bench.rack(), plan);
        Self {
            slot,
            station: station.name.clone(),
            profile: profile.name.clone(),
            plan: plan.to_owned(),
            simulated: station.simulated,
            instruments: bench
                .instruments()
                .map(|(name, port, _)| {
                    (
                        name.to_owned(),
                        port.map(ToString::to_string).unwrap_or_default(),
                        None,
                        None,
                    )
                })
                .collect(),
            steps: jobs.iter().map(|job| job.name(profile)).collect(),
            module: Some(profile.clone()),
            rails: profile
                .rails
                .keys()
                .map(|name| Rail {
                    name: name.clone(),
                    volts: None,
                    milliamps: None,
                    on: false,
                    read: None,
                })
                .collect(),
            panel: Some(profile.panel.clone()),
            points: profile.points(),
            warm_up: WarmUp::of(profile, plan, &jobs),
            ..Self::default()
        }
    }

    /// Takes the last unit's readings off the screen.
    pub fn clear(&mut self) {
        (self.reading, self.read, self.picture) = (None, None, None);
        self.strip.clear();
        self.sweep = None;
        self.warm_up.reset();
    }

    /// Call it when a run has ended, or none was made.
    pub fn rest(&mut self) {
        let is_whole = self
            .step
            .take()
            .is_some_and(|(_, number, count)| number == count);
        if let Some(began) = self.began.take().filter(|_| is_whole) {
            self.usual_s = Some(began.elapsed().as_secs_f64());
        }
        (self.prompt, self.pattern, self.place) = (None, None, None);
        self.position = 0;
        self.values.clear();
    }

    /// Gives the open prompt its answer, or says why this text is none.
    pub fn take_answer(&mut self, text: &str) -> Result<(), String> {
        // A stray Enter does nothing on the page.
        let Some((_, question)) = self.prompt.as_ref().filter(|_| !text.trim().is_empty()) else {
            return Err("that does not answer the question".to_owned());
        };
        let entry = question.parse(text)?;
        self.prompt = None;
        if let Some(sender) = self.answer.take() {
            sender.send(entry).ok();
        }
        Ok(())
    }

    /// By the last unit's time or, for the first, by the share of the steps that is done.
    pub fn seconds_left(&self) -> Option<f64> {
        let spent_s = self.began?.elapsed().as_secs_f64();
        let by_steps = self.step.as_ref().map(|&(_, number, count)| {
            let warming_s = self.warm_up.spent_s();
            (spent_s - warming_s) * count as f64 / (number as f64 - 0.5)
                + warming_s
                + self.warm_up.left_s()
        });
        Some((self.usual_s.or(by_steps)? - spent_s).max(0.0).ceil())
    }
}
