//! The page's one field for every scan: a slot's label, a serial, an answer to a prompt, and ABORT at any time.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;

use super::front::{Front, Mark};
use super::scans::{NO_QUESTION, is_answer};
use super::{Site, Unit};
use crate::line::{Denial, Label, Phase};

const NO_SUCH_SLOT: &str = "There is no such slot. Scan a slot's label, or touch its tile.";
const TOO_SOON: &str = "That answer came before the question could be read, and was not taken.";
const LOST: &str = "That scan did not reach the station. Scan it again.";

#[derive(Deserialize)]
pub(super) struct Scan {
    id: String,
    code: String,
    lot: Option<String>,
    operator: Option<String>,
    /// The slot and the number of the prompt that has been on the screen long enough to be read.
    read: Option<(usize, u64)>,
    /// It was made while the station did not answer. The module may have been changed since, so only an abort is carried out.
    #[serde(default)]
    is_late: bool,
}

impl Site {
    /// The slot whose prompt a text answers. A serial is for a slot that was named, although another one asks.
    fn asking(&self, front: &Front, marked: usize, has_label: bool, text: &str) -> Option<usize> {
        let views = self.slots();
        let asking = Vec::from_iter(
            views
                .iter()
                .map(|slot| slot.view())
                .filter(|view| view.prompt.is_some())
                .map(|view| view.slot),
        );
        if asking.contains(&marked) {
            return Some(marked);
        }
        let is_for_marked = has_label || front.mark == Mark::Named && !is_answer(text);
        asking.first().copied().filter(|_| !is_for_marked)
    }

    fn answer(&self, slot: usize, text: &str, scan: &Scan) -> Result<(), String> {
        let shared = self.slot(Some(slot)).ok_or(NO_SUCH_SLOT)?;
        let mut view = shared.view();
        if view.prompt.as_ref().map(|&(number, _)| (slot, number)) != scan.read {
            return Err(TOO_SOON.to_owned());
        }
        view.take_answer(text)
    }

    /// A serial that a tile shows is of the module in that slot, unless a person has named another.
    fn place(&self, front: &Front, marked: usize, serial: &str) -> Result<usize, &'static str> {
        let state = self.line.state();
        let showing = state
            .slots()
            .iter()
            .filter(|(_, slot)| slot.shown_serial() == Some(serial));
        match (
            front.mark,
            &Vec::from_iter(showing.map(|(&number, _)| number))[..],
        ) {
            (Mark::None, _) => Err(NO_SUCH_SLOT),
            (Mark::Named, _) | (_, []) => Ok(marked),
            (_, &[only]) => Ok(only),
            _ => Err("Several tiles show it. Scan its slot's label first."),
        }
    }

    /// Gives the slot and the serial, where the scan is of a unit that is to start.
    fn read(&self, front: &mut Front, scan: &Scan) -> Option<(usize, String)> {
        let numbers = Vec::from_iter(self.line.state().slots().keys().copied());
        let (label, text) = match Label::parse(&scan.code, numbers.len() > 1) {
            Label::Blank => return None,
            Label::Slot(slot) => (Some(slot), ""),
            Label::Unit { slot, serial } => (slot, serial),
        };
        if let Some(slot) = label {
            if !numbers.contains(&slot) {
                front.mark = Mark::None;
                front.tell(None, NO_SUCH_SLOT);
                return None;
            }
            front.notice.take_if(|notice| notice.why == NO_SUCH_SLOT);
            (front.slot, front.mark) = (Some(slot), Mark::Named);
        }
        let marked = front
            .slot
            .or(numbers.first().copied())
            .filter(|_| !text.is_empty())?;
        let (is_abort, asking) = (
            text.eq_ignore_ascii_case("abort"),
            self.asking(front, marked, label.is_some(), text),
        );
        // A prompt that is open now may not have been when a late scan was made.
        let outcome = if !is_abort && (asking.is_none() || scan.is_late) && !is_answer(text) {
            return self
                .place(front, marked, text)
                .map_err(|why| front.tell(Some(text), why))
                .ok()
                .map(|slot| (slot, text.to_owned()));
        } else if is_abort {
            self.line
                .abort(label)
                .then_some(())
                .ok_or("nothing is running".to_owned())
        } else if scan.is_late {
            Err(LOST.to_owned())
        } else {
            asking.map_or(Err(NO_QUESTION.to_owned()), |slot| {
                self.answer(slot, text, scan)
            })
        };
        front.notice = None;
        if let Err(why) = outcome {
            front.tell(None, why);
        }
        // The label was for this code, and not for the next serial.
        if front.mark == Mark::Named {
            front.mark = Mark::InTurn;
        }
        None
    }

    async fn start(&self, slot: usize, unit: Unit) -> Result<(), String> {
        let (_, admission) = self
            .line
            .post(Some(slot), unit)
            .map_err(|denial| denial.to_string())?;
        admission
            .await
            .unwrap_or(Err(Denial::Closed.to_string()))
            .map(drop)
    }

    /// Moves the mark on from a slot that has taken its unit. A retest elsewhere leaves it where it is.
    fn move_on(&self, front: &mut Front, from: usize) {
        let numbers = Vec::from_iter(self.line.state().slots().keys().copied());
        if front.slot.or(numbers.first().copied()) == Some(from) {
            front.slot = numbers.into_iter().find(|&number| number > from);
        }
        (front.mark, front.notice) = (Mark::InTurn, None);
    }

    /// The operator went on to the next slot, so the mark does too.
    fn note_lost(&self, slot: usize, serial: &str) {
        self.line.miss(slot, serial, LOST);
        let mut front = self.front();
        let earlier = front
            .notice
            .take()
            .filter(|notice| notice.why == LOST)
            .and_then(|notice| notice.serial);
        self.move_on(&mut front, slot);
        front.tell(
            Some(&earlier.map_or(serial.to_owned(), |earlier| format!("{earlier}, {serial}"))),
            LOST,
        );
    }

    async fn take(self, scan: Scan) {
        let _turn = self.scanning.lock().await;
        let unit = {
            let mut front = self.front();
            front
                .is_new(&scan.id)
                .then(|| self.read(&mut front, &scan))
                .flatten()
        };
        let Some((slot, serial)) = unit else { return };
        if matches!(
            self.line.state().slots()[&slot].phase,
            Phase::Starting | Phase::Testing
        ) {
            return self
                .front()
                .tell(None, "A unit is being tested; that scan was not taken.");
        }
        if scan.is_late {
            return self.note_lost(slot, &serial);
        }
        let outcome = self
            .start(
                slot,
                Unit {
                    serial: serial.clone(),
                    lot: scan.lot,
                    operator: scan.operator,
                },
            )
            .await;
        let mut front = self.front();
        match outcome {
            Ok(()) => self.move_on(&mut front, slot),
            Err(why) => front.tell(Some(&serial), why),
        }
    }
}

/// What came of it is in the state that every browser is sent.
pub(super) async fn scan(State(site): State<Site>, Json(scan): Json<Scan>) -> StatusCode {
    // In a task of its own, so that a browser which hangs up cannot leave it half done.
    match tokio::spawn(site.take(scan)).await {
        Ok(()) => StatusCode::NO_CONTENT,
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR,
    }
}
