//! What every simulated instrument does.

use crate::world::World;

/// Each part of a reply, after its delay in milliseconds.
pub(crate) type Replies = Vec<(f64, Vec<u8>)>;

pub(crate) trait Instrument: Send {
    /// Takes one whole request off the front of `input`, if there is one.
    fn receive(&mut self, input: &mut Vec<u8>, world: &mut World) -> Option<Replies>;

    /// How long a driver waits for a quick reply, so that a late one can come just after.
    fn patience_s(&self) -> f64 {
        2.0
    }
}

/// The next line and its ending. Either byte of CR LF ends a line; an empty one is passed over.
pub(super) fn take_line(input: &mut Vec<u8>) -> Option<(String, &'static str)> {
    input.drain(
        ..input
            .iter()
            .take_while(|byte| b"\r\n".contains(byte))
            .count(),
    );
    let end = input.iter().position(|byte| b"\r\n".contains(byte))?;
    let ending = ["\r\n", "\r", "\n"]
        .into_iter()
        .find(|ending| input[end..].starts_with(ending.as_bytes()))?;
    let line: Vec<u8> = input.drain(..end + ending.len()).take(end).collect();
    Some((String::from_utf8_lossy(&line).into_owned(), ending))
}
