//! A stage or a turntable.

use nitpick_instruments::Request;

use crate::device::Handle;
use crate::task::Done;

pub(crate) struct Stage<'a>(pub(super) Handle<'a>);

impl Stage<'_> {
    /// Returns once it is at these machine coordinates.
    pub async fn move_to(&self, coordinates: [f64; 2]) -> Done {
        self.0.tell(Request::MoveTo(coordinates)).await
    }
}
