//! What the operator is asked to do, and to read.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use nitpick_instruments::{Answer, Entry, Prompt, Question, Task, Topic};
use nitpick_spec::internal::{Light, Source};
use nitpick_spec::profile::{INIT, Switch, VIDEO};
use nitpick_spec::text::figure;
use nitpick_spec::{Pattern, Picture, Place, Profile, Purpose, Reading, Stop};

use super::{LastAnswer, Unit};
use crate::stale_reading::Expectation;
use crate::task::Done;

/// In cd/m², where neither the station file nor the profile gives one.
const USUAL_FLOOR: f64 = 0.01;
/// A reading that is typed again within this share of the first confirms it.
const SAME: f64 = 0.05;
/// The measurements that need x and y.
const IN_COLOUR: [&str; 3] = ["chromaticity", "gamut", "grey-tracking"];

fn as_pattern(picture: Picture) -> Option<Pattern> {
    match picture {
        Picture::Plain(pattern) => Some(pattern),
        _ => None,
    }
}

fn nobody(text: &str) -> Stop {
    Stop::Error(format!("nobody is there to do this: {text}"))
}

impl Unit<'_> {
    /// Lets the next questions take back the answer that was just given. `again` asks for it once more.
    pub fn offer_back(
        &self,
        what: String,
        needs_light: bool,
        again: impl for<'u> FnOnce(&'u Unit<'_>) -> LocalBoxFuture<'u, Done> + 'static,
    ) {
        self.last_answer.replace(Some(LastAnswer {
            what,
            needs_light,
            again: Box::new(again),
        }));
    }

    /// From now on the last answer stands.
    pub fn close_last_answer(&self) {
        self.last_answer.take();
    }

    /// Whether the last answer could be given again before this question.
    fn can_go_back_from(&self, question: &Question) -> bool {
        let last = self.last_answer.borrow();
        last.as_ref().is_some_and(|last| match question.kind {
            Topic::PowerOn => false,
            // A run that has ended takes its module as off before it asks.
            Topic::PowerOff => self.power.is_on(),
            _ => self.power.is_on() || !last.needs_light,
        })
    }

    /// Asks for the last answer again, and leaves the pattern and the probe as they were.
    async fn take_back(&self) -> Done {
        let Some(last) = self.last_answer.take() else {
            return Ok(());
        };
        let warning = format!("{} was taken back", last.what);
        self.roles.journal.warn(warning);
        let (shown, aimed) = (self.pattern(), self.place());
        (last.again)(self).await?;
        if last.needs_light {
            if let Some(place) = aimed {
                self.optics().await?.aim(place).await?;
            }
            if let Some(pattern) = shown {
                self.show(pattern).await?;
            }
        }
        Ok(())
    }

    /// `None` where nobody answers. Unless the question has something of its own to take back, that takes back the
    /// last answer, and then the question is put once more.
    pub fn enter(&self, question: Question) -> LocalBoxFuture<'_, Result<Option<Entry>, Stop>> {
        async move {
            loop {
                let goes_back = !question.can_take_back && self.can_go_back_from(&question);
                let mut put = question.clone();
                put.can_take_back |= goes_back;
                let entry = {
                    let _alone = self.asking.lock().await;
                    self.operator.enter(&put).await
                };
                if !goes_back || entry != Some(Entry::TakeBack) {
                    return Ok(entry);
                }
                self.take_back().await?;
            }
        }
        .boxed_local()
    }

    /// Has `record` put the answer on record. Without one, its check stays incomplete and the run goes on.
    pub async fn ask(&self, prompt: Prompt, record: fn(&Unit<'_>, &Prompt, Answer)) -> Done {
        let entry = self.enter(prompt.clone().into()).await?;
        if let Some(answer) = entry.and_then(Entry::answer)
            && prompt.task.takes(answer)
        {
            record(self, &prompt, answer);
            let what = format!("the answer for {}", prompt.id);
            self.offer_back(what, false, move |unit| {
                unit.ask(prompt, record).boxed_local()
            });
        }
        Ok(())
    }

    /// A question that the run cannot go on without.
    pub async fn put(&self, question: Question) -> Result<Entry, Stop> {
        let text = question.prompt.text.clone();
        match self.enter(question).await? {
            Some(Entry::Answer(Answer::No)) => {
                Err(Stop::Aborted(format!("the operator declined: {text}")))
            }
            entry => entry.ok_or_else(|| nobody(&text)),
        }
    }

    /// Has the operator do something that the run cannot go on without.
    pub async fn instruct(&self, text: String, task: Task) -> Done {
        let mut question = Question::from(Prompt {
            id: String::new(),
            text,
            task,
        });
        if let Task::Aim(place) = task {
            question = question.at(self.profile(), place);
        }
        self.put(question).await.map(drop)
    }

    pub(super) async fn show_by_hand(&self, picture: Picture) -> Done {
        let pattern = as_pattern(picture);
        let mut question = Question::new(Topic::Pattern, format!("Show the pattern {picture}."));
        question.pattern = pattern;
        let before = self.pattern().filter(|&shown| Some(shown) != pattern);
        self.forget_pattern();
        self.put(question).await?;
        let mut screen = self.roles.screen.borrow_mut();
        screen.pattern = pattern;
        screen.drawing = pattern.is_none().then_some(picture);
        screen.before = before;
        screen.disturb();
        // A reading that was taken back now would leave its own pattern up.
        if pattern.is_none() {
            let mut last = self.last_answer.borrow_mut();
            last.take_if(|last| last.needs_light);
        }
        Ok(())
    }

    /// The operator may have put up anything.
    pub fn forget_pattern(&self) {
        let mut screen = self.roles.screen.borrow_mut();
        (screen.pattern, screen.drawing) = (None, None);
    }

    /// A reading far from what the pattern should give is asked for again. It may be a slip, or a bad module.
    pub(super) async fn read_by_hand(
        &self,
        (picture, place): (Picture, Place),
        purpose: Purpose,
        expected: &Expectation,
    ) -> Result<Reading, Stop> {
        let profile = self.profile();
        let floor = self
            .rack()
            .settings()
            .hand_meter
            .and_then(|meter| meter.floor)
            .or(profile.conditions.meter_floor)
            .unwrap_or(USUAL_FLOOR);
        let pattern = picture.stand_in(place);
        let wanted = format!("Read {picture} at {}.", profile.name_of(place));
        let luminance =
            |reading: &Reading| reading.luminance.map_or(0.0, |luminance| luminance.value);
        let mut doubted: Option<f64> = None;
        loop {
            let text = doubted.map_or(wanted.clone(), |odd| {
                format!(
                    "{} cd/m² is far from what is usual. {wanted} Type the same to keep it.",
                    figure(odd)
                )
            });
            let mut question = Question::new(Topic::Reading, text).at(profile, place);
            question.pattern = Some(pattern);
            let is_judged_flat = purpose == Purpose::Judged && as_pattern(picture).is_some();
            question.colour = is_judged_flat && self.needs_colour(pattern, place)
                || self.sheet().computes_colour(picture, place);
            let Entry::Reading(reading) = self.put(question).await? else {
                return Err(nobody(&wanted));
            };
            let reading = reading.floored(floor);
            let stands = expected.is_plausible(&reading)
                || doubted.is_some_and(|odd| (luminance(&reading) - odd).abs() <= SAME * odd);
            let purpose = if stands { purpose } else { Purpose::Stale };
            let light = Light {
                picture,
                place,
                purpose,
                source: Source::Meter,
                reading: reading.clone(),
            };
            self.roles.journal.observe_light(light, None);
            if stands {
                self.offer_reading_back(picture, place, purpose);
                return Ok(reading);
            }
            doubted = Some(luminance(&reading));
        }
    }

    fn offer_reading_back(&self, picture: Picture, place: Place, purpose: Purpose) {
        let Some(pattern) = as_pattern(picture) else {
            self.last_answer.take();
            return;
        };
        let point = self.profile().name_of(place);
        let what = format!("the reading of {pattern} at {point}");
        self.offer_back(what, true, move |unit| {
            async move {
                let optics = unit.optics().await?;
                optics.read(pattern, place, purpose).await.map(drop)
            }
            .boxed_local()
        });
    }

    fn needs_colour(&self, pattern: Pattern, place: Place) -> bool {
        let sheet = self.sheet();
        let is_in_colour = |name: &&str| {
            IN_COLOUR.contains(name)
                || *name == "uniformity" && sheet.profile.limits.contains_key("colour-uniformity")
        };
        let planned = sheet.planned(self.run.plan.as_deref().unwrap_or_default());
        let due = planned
            .into_iter()
            .filter(is_in_colour)
            .filter(|name| self.rack().excuse(sheet, name).is_none());
        due.flat_map(|name| sheet.readings(name))
            .any(|(own, at)| own == pattern && at.is(place))
    }

    /// Whether the operator says that it is done; `None` where nobody answers.
    pub async fn switch_by_hand(&self, on: bool) -> Result<Option<bool>, Stop> {
        let profile = self.profile();
        let (kind, way, steps) = if on {
            (Topic::PowerOn, "on", &profile.power.on)
        } else {
            (Topic::PowerOff, "off", &profile.power.off)
        };
        let mut text = format!("Switch the module {way}, in this order:");
        for (number, step) in (1..).zip(steps) {
            text += &format!("\n{number}. {}", describe(profile, step, on));
        }
        let entry = self.enter(Question::new(kind, text)).await?;
        Ok(entry.map(|entry| entry == Entry::Answer(Answer::Yes)))
    }
}

/// One step of a power sequence, with the datasheet's volts and delay.
fn describe(profile: &Profile, step: &Switch, on: bool) -> String {
    let name = &step.switch;
    let what = match (profile.rails.get(name), name.as_str(), on) {
        (Some(rail), _, true) => match rail.constant_ma {
            Some(milliamps) => format!("{name} at {milliamps} mA, up to {} V", rail.volts),
            None => format!("{name} at {} V, limited to {} mA", rail.volts, rail.trip_ma),
        },
        (Some(rail), _, false) => format!("{name} ({} V)", rail.volts),
        (None, VIDEO, _) => "the video signal".to_owned(),
        (None, INIT, _) => "the initialisation code".to_owned(),
        (None, _, _) => format!("{name} {}", if on { "high" } else { "low" }),
    };
    match step.within_ms {
        Some(most) => format!("{what}, after {} to {most} ms", step.after_ms),
        None if step.after_ms > 0.0 => format!("{what}, after {} ms or more", step.after_ms),
        None => what,
    }
}
