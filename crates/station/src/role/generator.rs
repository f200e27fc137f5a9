//! What puts a picture on the module, and what is known of that picture.

use std::cell::RefCell;

use nitpick_instruments::{Order, Request};
use nitpick_spec::internal::Planting;
use nitpick_spec::profile::INIT;
use nitpick_spec::{Pattern, Picture};
use tokio::time::Instant;

use crate::device::Handle;
use crate::task::Done;

/// What is on the module. `None` is unknown.
#[derive(Default)]
pub(crate) struct Screen {
    pub pattern: Option<Pattern>,
    /// The box or the chequerboard that is up, in place of a pattern.
    pub drawing: Option<Picture>,
    /// What was up before, until a reading has shown the change.
    pub before: Option<Pattern>,
    /// When the pattern, the display mode or a rail's setpoint last changed.
    pub changed: Option<Instant>,
}

impl Screen {
    /// Whether the module can only be showing white or black, however late the generator is.
    pub fn is_white_or_black(&self) -> bool {
        let is_plain = |pattern: Pattern| pattern == Pattern::WHITE || pattern == Pattern::BLACK;
        self.pattern.is_some_and(is_plain) && self.before.is_none_or(is_plain)
    }

    /// The light and the currents need time to follow from now.
    pub fn disturb(&mut self) {
        self.changed = Some(Instant::now());
    }

    fn change(&mut self, pattern: Option<Pattern>) {
        self.before = self.pattern.or(self.before);
        self.pattern = pattern;
        self.drawing = None;
        self.disturb();
    }
}

pub(crate) struct Generator<'a> {
    pub(super) handle: Handle<'a>,
    pub(super) screen: &'a RefCell<Screen>,
}

impl Generator<'_> {
    /// Sends the pattern, even if it should be up already.
    pub async fn show(&self, pattern: Pattern, planting: Option<Planting>) -> Done {
        let before = {
            let screen = self.screen.borrow();
            screen
                .pattern
                .filter(|&shown| shown != pattern)
                .or(screen.before)
        };
        self.screen.borrow_mut().change(None);
        let order = match (planting, pattern) {
            (Some(planting), Pattern::Flat(colour)) => {
                Order::Draw(Picture::Planted(planting, colour))
            }
            _ => Request::Show(pattern).into(),
        };
        self.handle.order(order).await?;
        let mut screen = self.screen.borrow_mut();
        screen.change(Some(pattern));
        screen.before = before;
        Ok(())
    }

    /// After this no pattern is up.
    pub async fn draw(&self, picture: Picture) -> Done {
        self.screen.borrow_mut().change(None);
        self.handle.order(Order::Draw(picture)).await?;
        let mut screen = self.screen.borrow_mut();
        screen.drawing = Some(picture);
        screen.disturb();
        Ok(())
    }

    /// The picture starts black.
    pub async fn switch_video(&self, on: bool) -> Done {
        self.screen.borrow_mut().change(None);
        let told = self.handle.tell(Request::Video(on)).await;
        self.screen
            .borrow_mut()
            .change(on.then_some(Pattern::BLACK));
        told
    }
}

/// The user's program that talks to the module's controller.
pub(crate) struct Board<'a> {
    pub(super) handle: Handle<'a>,
    pub(super) screen: &'a RefCell<Screen>,
}

impl Board<'_> {
    pub async fn send_init(&self) -> Done {
        self.tell(INIT).await
    }

    pub async fn switch_video(&self, on: bool) -> Done {
        self.tell(if on { "video-on" } else { "video-off" }).await
    }

    pub async fn enter_mode(&self, mode: &str) -> Done {
        self.tell(mode).await
    }

    pub async fn leave_mode(&self) -> Done {
        self.tell("normal").await
    }

    async fn tell(&self, event: &str) -> Done {
        // It may write to the module, so it is never run twice.
        let told = self
            .handle
            .tell_within(Request::Raw(event.to_owned()), 1)
            .await;
        self.screen.borrow_mut().disturb();
        told
    }
}
