//! One instrument on the bench: each attempt is logged, and attempts are bounded.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use nitpick_instruments::{
    Address, Driver, Fault, Link, Order, Outcome, Reply, Request, Settings, Wanted,
};
use nitpick_spec::{Evidence, Observation, Stop};
use tokio::sync::{Mutex, MutexGuard};
use tokio::time::sleep;
use tracing::Instrument;

use crate::log::{Call, Journal};
use crate::task::Done;

pub(crate) const ATTEMPTS: u32 = 3;
/// An adapter that was pulled needs a moment to come back.
const REPLUG: Duration = Duration::from_secs(2);
/// Asked again at once, a slow instrument would stay one reply behind.
const CATCH_UP: Duration = Duration::from_millis(200);

pub(crate) struct Device {
    /// Its key in the station file.
    pub name: String,
    pub address: Option<Address>,
    /// Devices on one bus share this.
    pub link: Rc<Mutex<Link>>,
    pub driver: Mutex<Box<dyn Driver>>,
    /// Forgotten after a fault, so that the next unit opens it afresh.
    opening: RefCell<Option<Opening>>,
    /// The state that it is meant to be in.
    pub wanted: Wanted,
    /// Where a stage last went.
    left_at: Cell<Option<[f64; 2]>>,
    /// Its last order needed more than one attempt.
    was_retried: Cell<bool>,
    /// Its driver turned its last order down, and sent nothing.
    pub was_refused: Cell<bool>,
    /// Every attempt, while a transcript is being kept.
    pub transcript: RefCell<Option<Vec<Exchange>>>,
}

/// One attempt, with what came of it.
pub(crate) struct Exchange {
    pub order: Order,
    pub call: Call,
    pub outcome: Result<Outcome, Fault>,
}

/// Who an instrument is, and the calls that set it up.
#[derive(Clone)]
struct Opening {
    settings: Settings,
    /// The first is its commissioning.
    calls: Vec<Call>,
    /// It was sent something by hand, or handed back to its front panel, so the next unit commissions it again.
    is_spoilt: bool,
}

/// A reply, and the number of the call that gave it.
pub(crate) struct Logged<T> {
    pub value: T,
    pub call: u64,
}

impl Device {
    pub fn new(
        name: String,
        address: Option<Address>,
        link: Rc<Mutex<Link>>,
        driver: Box<dyn Driver>,
    ) -> Self {
        Self {
            name,
            address,
            link,
            driver: Mutex::new(driver),
            opening: RefCell::new(None),
            wanted: Wanted::default(),
            left_at: Cell::new(None),
            was_retried: Cell::new(false),
            was_refused: Cell::new(false),
            transcript: RefCell::new(None),
        }
    }

    pub fn identity(&self) -> Option<String> {
        self.opening
            .borrow()
            .as_ref()
            .map(|opening| opening.settings.identity.clone())
    }

    /// Notes that its state is no longer known.
    pub fn spoil(&self) {
        if let Some(opening) = self.opening.borrow_mut().as_mut() {
            opening.is_spoilt = true;
        }
    }

    /// Whether both are reached over one link, as the probes of one meter are.
    pub fn is_on_link_of(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.link, &other.link)
    }

    pub fn logged_in<'a>(&'a self, journal: &'a Journal) -> Handle<'a> {
        Handle {
            device: self,
            journal,
        }
    }
}

/// A device, with the log that its calls go to. Each role wraps one.
#[derive(Clone, Copy)]
pub(crate) struct Handle<'a> {
    device: &'a Device,
    journal: &'a Journal,
}

/// Logs the attempt when it ends, even by being dropped.
struct Attempt<'a> {
    link: MutexGuard<'a, Link>,
    journal: &'a Journal,
    order: &'a Order,
    call: &'a mut Call,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.call.wire = self.link.take_events();
        self.call.seconds = self
            .call
            .seconds
            .map(|[began, _]| [began, self.journal.now_s()]);
        let is_plain = matches!(self.order, Order::Plain(_));
        self.journal
            .call(self.call, (!is_plain).then_some(self.order));
    }
}

impl<'a> Handle<'a> {
    pub fn name(self) -> &'a str {
        &self.device.name
    }

    async fn attempt(self, order: &Order) -> (Result<Outcome, Fault>, Call) {
        let Self { device, journal } = self;
        let mut driver = device.driver.lock().await;
        let link = device.link.lock().await;
        let mut call = Call {
            id: 0,
            device: device.name.clone(),
            request: order.as_request(),
            seconds: Some([journal.now_s(); 2]),
            wire: Vec::new(),
            error: Some("abandoned".to_owned()),
        };
        let span = tracing::info_span!("call", device = %device.name, request = ?call.request);
        let opening = device.opening.take();
        device.was_refused.set(false);
        let mut attempt = Attempt {
            link,
            journal,
            order,
            call: &mut call,
        };
        let outcome = attempt
            .link
            .obey(driver.as_mut(), order)
            .instrument(span.clone())
            .await;
        match &outcome {
            Ok(_) => {
                attempt.call.error = None;
                device.opening.replace(opening);
                if let Order::Plain(Request::MoveTo(target)) = order {
                    device.left_at.set(Some(*target));
                }
            }
            Err(fault) => {
                attempt.call.error = Some(fault.to_string());
                tracing::warn!(parent: &span, "{fault}");
            }
        }
        drop(attempt);
        device
            .was_refused
            .set(call.wire.is_empty() && matches!(outcome, Err(Fault::Setup(_))));
        if let Some(transcript) = device.transcript.borrow_mut().as_mut() {
            transcript.push(Exchange {
                order: order.clone(),
                call: call.clone(),
                outcome: outcome.clone(),
            });
        }
        (outcome, call)
    }

    async fn persist(self, order: &Order, attempts: u32) -> Result<(Outcome, Call), Stop> {
        let is_switch = matches!(order, Order::Plain(Request::Switch { .. }));
        let mut tried = 0;
        loop {
            tried += 1;
            self.device.was_retried.set(tried > 1);
            // Boxed, or every caller's future would carry a copy of this one.
            let fault = match Box::pin(self.attempt(order)).await {
                (Ok(outcome), call) => return Ok((outcome, call)),
                (Err(fault), _) => fault,
            };
            if tried >= attempts || matches!(fault, Fault::Setup(_)) {
                return Err(self.blame(&fault));
            }
            match fault {
                Fault::Lost(_) if tried > 1 => sleep(REPLUG).await,
                Fault::Garbled { .. } | Fault::Silent { .. } if !is_switch => sleep(CATCH_UP).await,
                _ => {}
            }
        }
    }

    pub fn blame(self, fault: &Fault) -> Stop {
        match &self.device.address {
            Some(address) => Stop::Error(format!("{} on {address} {fault}", self.name())),
            None => Stop::Error(format!("{} {fault}", self.name())),
        }
    }

    pub async fn tell_within(self, request: Request, attempts: u32) -> Done {
        self.persist(&request.into(), attempts).await?;
        Ok(())
    }

    pub async fn tell(self, request: Request) -> Done {
        self.tell_within(request, ATTEMPTS).await
    }

    pub async fn order(self, order: Order) -> Result<Outcome, Stop> {
        self.order_within(order, ATTEMPTS).await
    }

    pub async fn order_within(self, order: Order, attempts: u32) -> Result<Outcome, Stop> {
        Ok(self.persist(&order, attempts).await?.0)
    }

    pub async fn ask<T: TryFrom<Reply, Error = Fault>>(
        self,
        request: Request,
    ) -> Result<Logged<T>, Stop> {
        let (outcome, call) = self.persist(&request.into(), ATTEMPTS).await?;
        match Reply::try_from(outcome).and_then(T::try_from) {
            Ok(value) => Ok(Logged {
                value,
                call: call.id,
            }),
            Err(fault) => Err(self.blame(&fault)),
        }
    }

    async fn settings(self, order: &Order) -> Result<(Settings, Call), Stop> {
        match self.persist(order, ATTEMPTS).await? {
            (Outcome::Settings(settings), call) => Ok((settings, call)),
            _ => Err(self.blame(&Fault::unsupported())),
        }
    }

    /// Puts it into a known state or, where an earlier unit did, sees that it still is. Then this log gets a copy of
    /// those calls, so that it replays alone. Says whether it has yet to be zeroed, were it a meter.
    pub async fn open(self) -> Result<bool, Stop> {
        let commission = Order::Commission(self.device.wanted.clone());
        let earlier = self
            .device
            .opening
            .borrow()
            .clone()
            .filter(|opening| !opening.is_spoilt);
        let (mut state, found, needs_zero) = if let Some(opening) = earlier {
            let was_zeroed = opening.calls.len() > 1;
            for (index, call) in opening.calls.into_iter().enumerate() {
                self.journal.call(
                    &mut Call {
                        seconds: None,
                        ..call
                    },
                    (index == 0).then_some(&commission),
                );
            }
            let (found, _) = self
                .settings(&Order::Resume {
                    at: self.device.left_at.get(),
                })
                .await?;
            let needs_zero = found.needs_zero || !was_zeroed;
            (opening.settings, found, needs_zero)
        } else {
            let (found, call) = self.settings(&commission).await?;
            self.device.opening.replace(Some(Opening {
                settings: found.clone(),
                calls: vec![call],
                // A retry's bytes depend on the attempt before it, so a copy of it alone would not replay.
                is_spoilt: self.device.was_retried.get(),
            }));
            (found.clone(), found, true)
        };
        let device = self.name().to_owned();
        if !found.unknown.is_empty() {
            self.device.opening.take();
            return Err(self.blame(&Fault::Setup(format!(
                "would neither tell nor set its {}",
                found.unknown.join(", ")
            ))));
        }
        if !found.changed.is_empty() {
            self.journal.warn(format!(
                "{device} had been left with {} set, which was undone",
                found.changed.join(", ")
            ));
        }
        self.journal.observe(Observation::Instrument {
            device: device.clone(),
            identity: state.identity,
        });
        state.values.extend(found.values);
        if !state.values.is_empty() {
            self.journal.attest(Evidence::Settings {
                device,
                settings: state.values,
            });
        }
        Ok(needs_zero)
    }

    /// A request that is part of setting it up.
    pub async fn set_up(self, request: Request) -> Done {
        let (_, call) = self.persist(&request.into(), ATTEMPTS).await?;
        if let Some(opening) = self.device.opening.borrow_mut().as_mut()
            && opening.calls.len() == 1
        {
            opening.calls.push(call);
        }
        Ok(())
    }
}
