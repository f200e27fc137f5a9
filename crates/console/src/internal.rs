//! What the binary needs of this crate. Nothing here is promised to other programs.

pub use crate::command::next_words;
pub use crate::line::{
    Backlog, Bin, Denial, Dispatcher, Line, News, Occupant, Outcome, Phase, PlcRequest, Post,
    Setup, SlotState, Task, Typed,
};
pub use crate::reply::Reply;
pub use crate::web::Screen;
