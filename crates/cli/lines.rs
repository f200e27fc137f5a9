//! Cuts the bytes from a scanner, a keyboard or a pipe into lines.

/// Many scanners send a code between these two.
const STX: u8 = 0x02;
const ETX: u8 = 0x03;

pub struct Lines {
    line: Vec<u8>,
    /// The rest of a longer line is passed over.
    most: usize,
    /// The byte that ended the last line, while more of that line's ending may follow.
    ending: Option<u8>,
}

impl Lines {
    pub fn new(most: usize) -> Self {
        Self {
            line: Vec::new(),
            most,
            ending: None,
        }
    }

    /// Gives the line that this byte ends, if it ends one. ETX, CR and LF in that order are one ending.
    pub fn push(&mut self, byte: u8) -> Option<String> {
        let ending = self.ending.take();
        match byte {
            ETX | b'\r' | b'\n' => {
                self.ending = Some(byte);
                let goes_on = matches!(
                    (ending, byte),
                    (Some(ETX), b'\r' | b'\n') | (Some(b'\r'), b'\n' | ETX) | (Some(b'\n'), ETX)
                );
                (!goes_on).then(|| self.rest().unwrap_or_default())
            }
            _ => {
                if byte != STX && self.line.len() < self.most {
                    self.line.push(byte);
                }
                None
            }
        }
    }

    /// What has come since the last ending, if anything has.
    pub fn rest(&mut self) -> Option<String> {
        let line = std::mem::take(&mut self.line);
        (!line.is_empty()).then(|| nitpick_spec::text::decode(&line).into_owned())
    }
}
