//! What an engineer is told while a command runs.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use nitpick_spec::text::{figure, printable};
use nitpick_spec::{Listing, Observation, Profile, Purpose};
use nitpick_station::Session;
use nitpick_station::log::{Listener, Progress};

const KEPT_LINES: usize = 24;

type RowListener = Box<dyn Fn(&str, &Listing, usize)>;

/// Hears what passes on the bench, and says the part that an engineer wants to see.
pub struct Tap {
    pub(crate) say: Box<dyn Fn(String)>,
    pub(crate) after_step: Box<dyn Fn(&Session<'_>)>,
    after_row: RowListener,
    pub(crate) is_live: Cell<bool>,
    pub(crate) recent: RefCell<VecDeque<String>>,
}

impl Tap {
    /// `say` is given each line.
    pub fn new(say: impl Fn(String) + 'static) -> Rc<Self> {
        Self::with_results(say, |_| {}, |_, _, _| {})
    }

    /// `after_step` is given the session after each step, and `after_row` a sweep's table after each row, so that a long
    /// command's results show as they come.
    pub(crate) fn with_results(
        say: impl Fn(String) + 'static,
        after_step: impl Fn(&Session<'_>) + 'static,
        after_row: impl Fn(&str, &Listing, usize) + 'static,
    ) -> Rc<Self> {
        Rc::new(Self {
            say: Box::new(say),
            after_step: Box::new(after_step),
            after_row: Box::new(after_row),
            is_live: Cell::new(false),
            recent: RefCell::default(),
        })
    }

    /// Says how far a sweep has got. Its table will have `length` rows.
    pub(crate) fn hear_row(&self, name: &str, table: &Listing, length: usize) {
        let value = table.rows.last().and_then(|row| row[0]).unwrap_or_default();
        (self.say)(format!(
            "[{}/{length}] {}: {value}",
            table.rows.len(),
            printable(&table.columns[0])
        ));
        (self.after_row)(name, table, length);
    }

    /// What a run must be given, for this to hear it.
    pub fn listener(self: Rc<Self>, profile: Profile) -> Listener {
        Rc::new(move |progress| match progress {
            Progress::Step {
                name,
                place: Some((number, count)),
            } => (self.say)(format!("[{number}/{count}] {name}")),
            Progress::Seen(seen) => describe(seen, &profile)
                .into_iter()
                .for_each(|text| (self.say)(format!("  {}", printable(&text)))),
            Progress::Call(call) => {
                let is_asked_for = self.is_live.get()
                    || matches!(call.request, nitpick_instruments::Request::Raw(_))
                        && call.device == "meter";
                for line in call
                    .wire
                    .iter()
                    .map(|event| format!("  {} {event}", call.device))
                {
                    is_asked_for.then(|| (self.say)(line.clone()));
                    let mut recent = self.recent.borrow_mut();
                    recent.push_back(line);
                    (recent.len() > KEPT_LINES).then(|| recent.pop_front());
                }
            }
            Progress::Step { .. } => {}
        })
    }
}

fn describe(seen: &Observation, profile: &Profile) -> Option<String> {
    Some(match seen {
        Observation::Light {
            pattern,
            place,
            purpose,
            reading,
        } => {
            let luminance = reading.luminance.map_or("no luminance".to_owned(), |l| {
                format!(
                    "{}{} cd/m²",
                    if l.bound.is_some() { "≤ " } else { "" },
                    figure(l.value)
                )
            });
            let xy = reading
                .xy
                .map(|xy| format!(", x {:.4}, y {:.4}", xy.x, xy.y))
                .unwrap_or_default();
            format!(
                "{pattern} at {}: {luminance}{xy}{}",
                profile.name_of(*place),
                if *purpose == Purpose::Stale {
                    " (doubted; taken again)"
                } else {
                    ""
                }
            )
        }
        Observation::Switched(step) => {
            format!("{} {}", step.name, if step.on { "on" } else { "off" })
        }
        Observation::Instrument { device, identity } => format!("{device}: {identity}"),
        Observation::Vcom { volts, fma_percent } => {
            format!("VCOM {volts} V: flicker {} %", figure(*fma_percent))
        }
        Observation::WarmUp(warm_up) => format!("warmed up for {warm_up}"),
        Observation::Warning(text) | Observation::Deviation(text) => text.clone(),
        _ => return None,
    })
}
