//! Hands each serial to a slot.

use std::time::Duration;

use nitpick_spec::text::printable;
use nitpick_station::{Interrupt, in_real_time};
use tokio::sync::{mpsc, oneshot};

use super::feed::{Feed, Order, drop_scan};
use crate::console::note;

/// While other slots test, a virtual clock waits this long for a serial, so that a list is never overtaken.
const GRACE: Duration = Duration::from_millis(200);

/// What a slot, by its number, tells the dispatcher.
pub(super) enum News {
    /// It can take a unit. It shows its verdict once this has been heard.
    Free(usize, oneshot::Sender<()>),
    /// It would not test that serial, and can take another at once.
    Refused(usize),
    /// It takes no more.
    Gone(usize),
}

#[derive(PartialEq)]
enum State {
    Opening,
    Free,
    Testing(String),
    Gone,
}

pub(super) struct Dispatcher {
    feed: Feed,
    /// By slot; `None` for one that this line does not use.
    orders: Vec<Option<mpsc::UnboundedSender<String>>>,
    states: Vec<State>,
    /// From a list, and for a slot that is busy.
    waiting: Option<Order>,
    pub has_refused: bool,
}

async fn patiently<T>(is_idle: bool, wait: impl Future<Output = T>) -> T {
    if is_idle {
        return in_real_time(wait).await;
    }
    let (_held, release) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || release.recv_timeout(GRACE));
    wait.await
}

impl Dispatcher {
    pub fn new(feed: Feed, orders: Vec<Option<mpsc::UnboundedSender<String>>>) -> Self {
        let states = orders
            .iter()
            .map(|orders| {
                if orders.is_some() {
                    State::Opening
                } else {
                    State::Gone
                }
            })
            .collect();
        Self {
            feed,
            orders,
            states,
            waiting: None,
            has_refused: false,
        }
    }

    fn tested(&self) -> Vec<String> {
        self.states
            .iter()
            .filter_map(|state| {
                if let State::Testing(serial) = state {
                    Some(serial.clone())
                } else {
                    None
                }
            })
            .collect()
    }

    fn place(&mut self, order: Order) {
        let first_free = self.states.iter().position(|state| *state == State::Free);
        let index = order
            .slot
            .map(|number| number.wrapping_sub(1))
            .or(first_free);
        let is_twice = self.feed.is_live() && self.tested().contains(&order.serial);
        match index.map(|index| (index, self.states.get(index))) {
            _ if is_twice => drop_scan(&order.serial, &order.serial),
            Some((index, Some(State::Free))) => {
                self.states[index] = State::Testing(order.serial.clone());
                let _ = self.orders[index]
                    .as_ref()
                    .map(|orders| orders.send(order.serial));
            }
            Some((_, Some(State::Testing(tested)))) if self.feed.is_live() => {
                drop_scan(&order.serial, tested)
            }
            Some((index, None | Some(State::Gone))) => {
                note(format!(
                    "refused {:.80}: there is no working slot {}",
                    printable(&order.serial),
                    index.wrapping_add(1)
                ));
                self.has_refused = true;
            }
            _ => self.waiting = Some(order),
        }
    }

    async fn hear(&mut self, news: News) {
        match news {
            News::Gone(number) => self.states[number - 1] = State::Gone,
            News::Refused(number) => self.states[number - 1] = State::Free,
            News::Free(number, heard) => {
                let was_full = !self.states.contains(&State::Free);
                if let State::Testing(tested) =
                    std::mem::replace(&mut self.states[number - 1], State::Free)
                    && was_full
                {
                    self.feed.drop_stale(&tested).await;
                }
                let _ = heard.send(());
            }
        }
        if let Some(order) = self.waiting.take() {
            self.place(order);
        }
    }

    /// Waits until every slot has opened its bench, and says whether all did.
    pub async fn muster(&mut self, news: &mut mpsc::UnboundedReceiver<News>) -> bool {
        while self.states.contains(&State::Opening) {
            let Some(news) = in_real_time(news.recv()).await else {
                return false;
            };
            self.hear(news).await;
        }
        self.orders
            .iter()
            .zip(&self.states)
            .all(|(orders, state)| orders.is_none() || *state != State::Gone)
    }

    /// Until the serials end, the process is told to, or no slot is left. Units under test are then still running.
    pub async fn run(&mut self, news: &mut mpsc::UnboundedReceiver<News>, ending: &Interrupt) {
        while self.states.iter().any(|state| *state != State::Gone) {
            let (tested, is_open) = (
                self.tested(),
                self.waiting.is_none() && self.states.contains(&State::Free),
            );
            tokio::select! {
                biased;
                _ = ending.raised(1) => break,
                Some(news) = news.recv() => self.hear(news).await,
                order = patiently(tested.is_empty(), self.feed.next(&tested)), if is_open => match order {
                    Some(order) => self.place(order),
                    None => break,
                },
            }
        }
    }
}
