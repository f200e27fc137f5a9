//! Carries events to the dispatcher from any thread, and its orders to the slots.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nitpick_spec::Assessment;
use nitpick_station::{Bench, Interrupt};
use tokio::sync::{mpsc, oneshot, watch};

use super::dispatcher::{BY_THE_PAGE, Dispatcher};
use super::events::{Backlog, Denial, News, Order, Setup, Task};
use super::state::Outcome;
use super::typed::Typed;
use crate::web::Unit;

const TICK: Duration = Duration::from_millis(100);

/// A run's id, or why the slot refused its unit.
type Admission = Result<String, String>;

/// How one slot is reached.
struct Mailbox {
    tasks: mpsc::UnboundedSender<Task>,
    interrupt: Interrupt,
    /// The page's request that waits to hear whether its unit was admitted.
    caller: Option<oneshot::Sender<Admission>>,
}

type Mailboxes = BTreeMap<usize, Mailbox>;

struct Shared {
    dispatcher: watch::Sender<Dispatcher>,
    mailboxes: Mutex<Mailboxes>,
    turn_away: Box<dyn Fn(String) + Send + Sync>,
}

/// A station's slots, as every front sees them.
#[derive(Clone)]
pub struct Line(Arc<Shared>);

// `Site` holds a line, and was released with these. No lock here is poisoned by a panic.
impl UnwindSafe for Line {}
impl RefUnwindSafe for Line {}

impl Line {
    /// `turn_away` is told of each scan that no slot takes. It must not block.
    pub fn new(setup: Setup, turn_away: impl Fn(String) + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared {
            dispatcher: watch::Sender::new(Dispatcher::new(setup)),
            mailboxes: Mutex::default(),
            turn_away: Box::new(turn_away),
        }))
    }

    /// Adds the slot of this number, from 1, and gives its end of the line.
    pub fn add_slot(&self, number: usize) -> Post {
        let (sender, tasks) = mpsc::unbounded_channel();
        self.change(|dispatcher, mailboxes| {
            dispatcher.add_slot(number);
            let mailbox = Mailbox {
                tasks: sender,
                interrupt: Interrupt::default(),
                caller: None,
            };
            mailboxes.insert(number, mailbox);
        });
        Post {
            line: self.clone(),
            number,
            tasks,
            results: Mutex::default(),
        }
    }

    /// Nothing changes while this is held, so hold it briefly.
    pub fn state(&self) -> impl Deref<Target = Dispatcher> {
        self.0.dispatcher.borrow()
    }

    /// Waits until the state is as `holds` wants it.
    pub async fn until(&self, holds: impl FnMut(&Dispatcher) -> bool) {
        let _ = self.0.dispatcher.subscribe().wait_for(holds).await;
    }

    /// A code was scanned or typed as a module went in.
    pub fn scan(&self, text: &str) {
        self.change(|dispatcher, _| dispatcher.scan(text));
    }

    /// A code was scanned that cannot be taken, for this reason.
    pub fn turn_away(&self, why: &str) {
        self.change(|dispatcher, _| dispatcher.turn_away(why.to_owned()));
    }

    /// The next line of a list, which waits for its slot.
    pub fn list(&self, text: &str) {
        self.change(|dispatcher, _| dispatcher.list(text));
    }

    /// The PLC's request, with the serial if it wrote one. `Ok(false)` where that starts nothing.
    pub fn request(
        &self,
        slot: usize,
        number: u16,
        serial: Option<String>,
    ) -> Result<bool, Denial> {
        self.change(|dispatcher, _| dispatcher.request(slot, number, serial))
    }

    /// A unit from the page. Gives the slot that has it, and where that slot will say whether it is admitted.
    pub fn post(
        &self,
        slot: Option<usize>,
        unit: Unit,
    ) -> Result<(usize, oneshot::Receiver<Admission>), Denial> {
        self.change(|dispatcher, mailboxes| {
            let number = dispatcher.post(slot, unit)?;
            let (caller, admission) = oneshot::channel();
            if let Some(mailbox) = mailboxes.get_mut(&number) {
                mailbox.caller = Some(caller);
            }
            Ok((number, admission))
        })
    }

    /// The last label was for an answer, and is not for the next serial.
    pub(crate) fn forget_label(&self) {
        self.change(|dispatcher, _| dispatcher.named = None);
    }

    pub(crate) fn miss(&self, slot: usize, serial: &str, why: &str) {
        self.change(|dispatcher, _| dispatcher.miss(slot, serial, why));
    }

    /// An engineer's command.
    pub fn command(&self, slot: usize, command: Typed) -> Result<(), Denial> {
        self.change(|dispatcher, _| dispatcher.command(slot, command))
    }

    /// Powers this slot down, or every slot, and says whether a unit or an engineer had any.
    pub fn abort(&self, slot: Option<usize>) -> bool {
        self.change(|dispatcher, _| dispatcher.abort(slot, BY_THE_PAGE))
    }

    /// What waits for a system; `None` once it keeps up.
    pub fn note_backlog(&self, system: &'static str, backlog: Option<Backlog>) {
        self.change(|dispatcher, _| match backlog {
            Some(backlog) => dispatcher.backlogs.insert(system, backlog),
            None => dispatcher.backlogs.remove(system),
        });
    }

    /// The PLC breaks off its request of this number.
    pub fn abort_request(&self, slot: usize, number: u16) {
        self.change(|dispatcher, _| dispatcher.abort_request(slot, number));
    }

    /// The run of the id `of` has been reviewed.
    pub(crate) fn review(&self, of: &str, id: &str, assessment: &Assessment) {
        self.change(|dispatcher, _| dispatcher.review(of, id, assessment));
    }

    /// A person says that this slot's module is off.
    pub fn confirm_off(&self, slot: usize) -> Result<(), Denial> {
        self.change(|dispatcher, _| dispatcher.confirm_off(slot))
    }

    /// Waits for a person. A virtual clock keeps pace with the wall's meanwhile, so rails are read and other slots go on.
    pub async fn at_a_persons_pace<T>(&self, wait: impl Future<Output = T>) -> T {
        if self.state().setup().has_simulated_people {
            return wait.await;
        }
        let mut wait = pin!(wait);
        loop {
            let tick = async {
                let (_held, release) = std::sync::mpsc::channel::<()>();
                let _ = tokio::task::spawn_blocking(move || release.recv_timeout(TICK)).await;
                tokio::time::sleep(TICK).await;
            };
            tokio::select! {
                biased;
                value = &mut wait => return value,
                () = tick => {}
            }
        }
    }

    /// Starts no further unit. Those under test go on.
    pub fn close(&self) {
        self.change(|dispatcher, _| dispatcher.close());
    }

    fn mailboxes(&self) -> MutexGuard<'_, Mailboxes> {
        let mailboxes = self.0.mailboxes.lock();
        mailboxes.unwrap_or_else(PoisonError::into_inner)
    }

    /// Orders are carried out under the same lock as the event, so an abort can never reach the wrong unit.
    fn change<T>(&self, event: impl FnOnce(&mut Dispatcher, &mut Mailboxes) -> T) -> T {
        let mut mailboxes = self.mailboxes();
        let mut answer = None;
        self.0.dispatcher.send_modify(|dispatcher| {
            answer = Some(event(dispatcher, &mut mailboxes));
            while let Some(order) = dispatcher.next_order() {
                match order {
                    Order::Give { slot, task } => {
                        mailboxes[&slot].interrupt.reset();
                        let _ = mailboxes[&slot].tasks.send(task);
                    }
                    Order::Abort { slot, why } => {
                        mailboxes[&slot].interrupt.raise_once(why);
                    }
                    Order::TurnAway(why) => (self.0.turn_away)(why),
                }
            }
        });
        answer.expect("`send_modify` always calls its closure")
    }

    /// A slot's news, from whoever does not hold its [`Post`].
    pub fn hear(&self, number: usize, news: News) {
        self.change(|dispatcher, mailboxes| {
            let admission = match &news {
                News::Started(id) | News::Waiting { id, .. } => Some(Ok(id.clone())),
                News::Ended {
                    outcome: Some(Outcome::Refused(why)),
                    ..
                } => Some(Err(why.clone())),
                _ => None,
            };
            if let Some(admission) = admission
                && let Some(mailbox) = mailboxes.get_mut(&number)
                && let Some(caller) = mailbox.caller.take()
            {
                let _ = caller.send(admission);
            }
            if matches!(news, News::Closed) {
                mailboxes.remove(&number);
            }
            dispatcher.hear(number, news);
        });
    }
}

/// One slot's end of the line: its tasks come from here, and its news goes here.
pub struct Post {
    line: Line,
    number: usize,
    tasks: mpsc::UnboundedReceiver<Task>,
    /// Results that wait until the slot can take the next command.
    results: Mutex<Vec<(Typed, serde_json::Value)>>,
}

impl Post {
    /// The line that the slot belongs to.
    pub fn line(&self) -> &Line {
        &self.line
    }

    /// From 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Puts the slot into service. An abort raises `interrupt`.
    pub fn open(&self, bench: &Bench, interrupt: &Interrupt) {
        if let Some(mailbox) = self.line.mailboxes().get_mut(&self.number) {
            mailbox.interrupt = interrupt.clone();
        }
        let (line, number) = (self.line.clone(), self.number);
        bench.hear_power(move |power| line.hear(number, News::Power(power)));
        self.tell(News::Power(bench.power_state()));
        self.tell(News::Opened);
    }

    /// Changes the slot's state on every front at once.
    pub fn tell(&self, news: News) {
        let is_ready = matches!(news, News::Paused | News::Ended { .. });
        self.line.hear(self.number, news);
        if is_ready {
            let mut results = self.results.lock().unwrap_or_else(PoisonError::into_inner);
            results
                .drain(..)
                .for_each(|(typed, result)| typed.answer(result));
        }
    }

    /// Gives a command's caller its result, with the next news that the slot has paused or ended.
    pub fn answer_when_ready(&self, typed: Typed, result: serde_json::Value) {
        let mut results = self.results.lock().unwrap_or_else(PoisonError::into_inner);
        results.push((typed, result));
    }

    /// Whether the unit that has waited is still the slot's, and may start.
    pub fn claim(&self) -> bool {
        self.line
            .change(|dispatcher, _| dispatcher.claim(self.number))
    }

    /// The task that has taken the place of a unit that waited, if one has.
    pub fn replacement(&mut self) -> Option<Task> {
        self.tasks.try_recv().ok()
    }

    /// Throws away a task that has come and not been taken, and says whether there was one.
    pub fn drop_task(&mut self) -> bool {
        self.replacement().is_some()
    }

    /// The slot's next task, or `None` once the line is over or `ending` is raised.
    pub async fn next(&mut self, ending: &Interrupt) -> Option<Task> {
        tokio::select! {
            biased;
            _ = ending.raised(1) => None,
            task = self.tasks.recv() => task,
            () = self.line.until(Dispatcher::is_over) => self.tasks.try_recv().ok(),
        }
    }
}

/// However a slot ends, even before its bench is open.
impl Drop for Post {
    fn drop(&mut self) {
        self.tell(News::Closed);
    }
}
