//! A unit that has its serial, and waits for its fixture.

use nitpick_console::internal::{News, Post, Task};
use nitpick_spec::text::printable;

use super::fixture::{Button, Fixture, Need};
use crate::console::note;
use crate::language::words;
use crate::slot::{Refusal, Slot};
use crate::table;

const LET_GO: &str = "Let go of the abort button.";
const PRESS_START: &str = "Press start.";
const PRESS_TO_RELEASE: &str = "Press start to release the last module.";

pub enum Waited {
    Ready,
    /// Another serial was given for the slot.
    Replaced(Task),
    Refused(Refusal),
}

/// Releases a module that an abort, a fault or a crash has left in the fixture.
pub async fn release(slot: &Slot) {
    if let Err(stop) = Box::pin(slot.bench.unload()).await {
        note(format!(
            "{}warning: the fixture was not unloaded: {stop}",
            table::in_slot(slot.label())
        ));
    }
}

/// Ends at a press of start while the fixture still holds a module.
pub async fn asked_to_release(slot: &Slot, fixture: Option<&Fixture<'_>>) {
    let Some(fixture) = fixture else {
        return std::future::pending().await;
    };
    let mut button = Button::default();
    while !button.is_pressed(
        fixture.next_reading().await.ok().flatten(),
        slot.bench.is_loaded(),
    ) {}
}

/// `id` is the one that its run will have.
pub async fn wait(
    slot: &Slot,
    fixture: &Fixture<'_>,
    post: &mut Post,
    serial: &str,
    id: &str,
) -> Waited {
    let (mut button, mut said, mut was_released) = (Button::default(), None, false);
    loop {
        let contacts = tokio::select! {
            biased;
            why = slot.ending.raised(1) => Err(Refusal::Stopped(why)),
            why = slot.context.interrupt.raised(1) => Err(Refusal::Stopped(why)),
            contacts = fixture.next_reading() => contacts.map_err(Refusal::FixtureLost),
        };
        if let Some(task) = post.replacement() {
            return Waited::Replaced(task);
        }
        let need = fixture.need(serial);
        let is_held = slot.bench.is_loaded() && matches!(need, Some(Need::TakeOut(_)));
        let now = contacts.as_ref().ok().copied().flatten();
        let abort = now.and_then(|now| now.abort);
        let text = match &need {
            _ if abort == Some(true) => LET_GO.to_owned(),
            _ if is_held => PRESS_TO_RELEASE.to_owned(),
            Some(need) => need.words(),
            None => PRESS_START.to_owned(),
        };

        let is_wanted = (need.is_none() || is_held) && abort != Some(true);
        let is_told =
            button.is_pressed(now, is_wanted) || is_wanted && fixture.wired.start.is_none();
        // One press stops one unit, however long it is.
        let is_aborted = abort == Some(true) && was_released;
        was_released |= abort == Some(false);
        if contacts.is_ok() && !is_aborted && !is_told && said.as_ref() == Some(&text) {
            continue;
        }
        // While the slot is claimed, no scan can come between a decision and its news.
        if said.is_some() && !post.claim() {
            continue;
        }
        match contacts {
            Err(refusal) => return Waited::Refused(refusal),
            _ if is_aborted => {
                return Waited::Refused(Refusal::Stopped(
                    "stopped by the fixture's abort button".to_owned(),
                ));
            }
            _ if is_told && !is_held => return Waited::Ready,
            _ if is_told => {
                release(slot).await;
                if slot.bench.is_loaded() {
                    return Waited::Refused(Refusal::Stopped(
                        "the last module could not be released".to_owned(),
                    ));
                }
            }
            _ if need != Some(Need::Settle) => {
                note(format!(
                    "{}{}: {}",
                    table::in_slot(slot.label()),
                    printable(serial),
                    words().say(printable(&text))
                ));
            }
            _ => {}
        }
        post.tell(News::Waiting {
            id: id.to_owned(),
            need: text.clone(),
        });
        said = Some(text);
    }
}
