//! A scanner on the station's own port, beside a page. Its codes mean what they do in the page's field.

use nitpick_instruments::Answer;

use super::Site;
use crate::line::Label;

pub(super) const NO_QUESTION: &str = "No question is open; that answer was not taken.";

/// One scan too many of these is no serial.
pub(super) fn is_answer(text: &str) -> bool {
    matches!(text.parse(), Ok(Answer::Yes | Answer::No))
        || ["back", "undo", "返回", "撤销"].contains(&text.to_lowercase().as_str())
}

impl Site {
    /// Takes an abort, an answer to a prompt, or a label for the line.
    #[doc(hidden)]
    pub fn scan(&self, code: &str) {
        let slots = self.slots();
        let Label::Unit { slot, serial: text } = Label::parse(code, slots.len() > 1) else {
            return self.line.scan(code);
        };
        if text.eq_ignore_ascii_case("abort") {
            self.line.abort(slot);
            return;
        }
        // What follows a slot's label is for that slot, although another one asks.
        let named = slot.or(self.line.state().named());
        for shared in slots {
            let mut view = shared.view();
            if view.prompt.is_some() && named.is_none_or(|named| named == view.slot) {
                let answered = view.take_answer(text);
                drop(view);
                self.line.forget_label();
                if let Err(why) = answered {
                    self.line.turn_away(&why);
                }
                return;
            }
        }
        if is_answer(text) {
            self.line.forget_label();
            self.line.turn_away(NO_QUESTION);
        } else {
            self.line.scan(code);
        }
    }
}
