//! Makes workers of slots whose benches are open.

use std::rc::Rc;
use std::sync::Arc;

use nitpick_console::internal::{Post, Screen};
use nitpick_console::web::Site;
use nitpick_instruments::Nobody;
use nitpick_spec::document::Problem;

use super::LineArgs;
use super::worker::Worker;
use crate::slot::{Halts, Slot};

/// What all of a line's workers have in common.
pub struct Crew<'a> {
    pub args: &'a LineArgs,
    pub halts: Halts,
    pub site: Option<&'a Site>,
    pub json: bool,
}

impl<'a> Crew<'a> {
    /// Sets slots up for a line, and gives each one's part of the page. A journal wants a line for each unit, so
    /// only a terminal that shows one slot `shows_steps`.
    pub fn equip(
        &self,
        slots: &mut [Slot],
        shows_steps: bool,
    ) -> Result<Vec<Option<Screen>>, Problem> {
        let mut screens = Vec::new();
        for slot in slots {
            slot.make_folder()?;
            let has_start = slot
                .bench
                .wired_contacts()
                .is_some_and(|wired| wired.start.is_some());
            if slot.bench.has_actuators() && !has_start && self.args.plc.is_none() {
                let cause = "fixture.load would move at a scan, while a hand may be in the fixture";
                return Err(Problem::new(
                    &self.args.bench.station,
                    cause,
                    "add fixture.start, or give --plc",
                ));
            }
            slot.halts = self.halts;
            // With no page, nobody answers prompts but the person at a desk.
            if slot.sim.is_none() && !slot.bench.rack().is_desk() {
                slot.context.operator = Arc::new(Nobody);
            }
            if !shows_steps {
                slot.context.listener = Rc::new(|_| {});
            }
            let plan = &self.args.unit.plan;
            screens.push(
                self.site.map(|site| {
                    Screen::join(site, slot.number, &slot.bench, &mut slot.context, plan)
                }),
            );
        }
        Ok(screens)
    }

    /// Puts the slots into service.
    pub fn workers(
        &self,
        slots: &'a [Slot],
        posts: Vec<Post>,
        screens: Vec<Option<Screen>>,
    ) -> Vec<Worker<'a>> {
        let mut workers = Vec::new();
        for ((slot, post), screen) in slots.iter().zip(posts).zip(screens) {
            workers.push(Worker::new(slot, post, screen, &self.args.unit, self.json));
        }
        workers
    }
}
