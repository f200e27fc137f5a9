//! What a scan says: a serial, a slot, or both.

/// One code from a scanner, or one line of a list.
#[derive(Debug, PartialEq)]
pub(crate) enum Label<'a> {
    Blank,
    /// `SLOT2`: the label on a fixture.
    Slot(usize),
    /// `SERIAL` or `2:SERIAL`.
    Unit {
        slot: Option<usize>,
        serial: &'a str,
    },
}

impl<'a> Label<'a> {
    /// On a station of one slot, `2:SERIAL` is a serial as it stands.
    pub fn parse(text: &'a str, has_slots: bool) -> Self {
        let text = text.trim();
        if text.is_empty() {
            return Self::Blank;
        }
        if let Some(number) = text.to_ascii_uppercase().strip_prefix("SLOT")
            && let Ok(number) = number.trim().parse()
        {
            return Self::Slot(number);
        }
        if has_slots
            && let Some((number, serial)) = text.split_once(':')
            && let Ok(number) = number.trim().parse()
        {
            return Self::Unit {
                slot: Some(number),
                serial: serial.trim(),
            };
        }
        Self::Unit {
            slot: None,
            serial: text,
        }
    }
}
