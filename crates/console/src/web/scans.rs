//! A scanner on the station's own port, beside a page. Its codes mean what they do in the page's field.

use nitpick_instruments::Answer;

use super::Site;
use crate::line::Label;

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
        for shared in slots {
            let mut view = shared.view();
            if view.prompt.is_some() && slot.is_none_or(|named| named == view.slot) {
                let answered = view.take_answer(text);
                drop(view);
                if let Err(why) = answered {
                    self.line.turn_away(&why);
                }
                return;
            }
        }
        // One scan too many of OK or NG is no serial.
        if matches!(text.parse(), Ok(Answer::Yes | Answer::No)) {
            self.line
                .turn_away("No question is open; that answer was not taken.");
        } else {
            self.line.scan(code);
        }
    }
}
