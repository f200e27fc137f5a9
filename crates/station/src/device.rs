//! One instrument on the bench: each attempt is logged, and attempts are bounded.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use nitpick_instruments::{Address, Driver, Fault, Link, Reply, Request};
use nitpick_spec::{Observation, Stop};
use tokio::sync::{Mutex, MutexGuard};

use crate::log::{Call, Journal};

pub(crate) const ATTEMPTS: u32 = 3;

pub(crate) struct Device {
    /// Its key in the station file.
    pub name: String,
    pub address: Option<Address>,
    /// Devices on one bus share this.
    pub link: Rc<Mutex<Link>>,
    pub driver: Mutex<Box<dyn Driver>>,
    /// Its identity and the calls that set it up. Forgotten after a fault, so that the next unit opens it afresh.
    opening: RefCell<Option<(String, Vec<Call>)>>,
}

/// Logs the attempt when it ends, even by being dropped.
struct Attempt<'a> {
    link: MutexGuard<'a, Link>,
    journal: &'a Journal,
    call: &'a mut Call,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.call.wire = self.link.take_events();
        self.call.seconds = self
            .call
            .seconds
            .map(|[began, _]| [began, self.journal.now_s()]);
        self.journal.call(self.call);
    }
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
        }
    }

    async fn attempt(&self, journal: &Journal, request: &Request) -> (Result<Reply, Fault>, Call) {
        let (mut driver, link) = (self.driver.lock().await, self.link.lock().await);
        let (seconds, error) = (Some([journal.now_s(); 2]), Some("abandoned".to_owned()));
        let mut call = Call {
            id: 0,
            device: self.name.clone(),
            request: request.clone(),
            seconds,
            wire: Vec::new(),
            error,
        };
        let opening = self.opening.take();
        let mut attempt = Attempt {
            link,
            journal,
            call: &mut call,
        };
        let reply = attempt.link.call(driver.as_mut(), request).await;
        attempt.call.error = reply.as_ref().err().map(Fault::to_string);
        drop(attempt);
        self.opening.replace(opening.filter(|_| reply.is_ok()));
        (reply, call)
    }

    async fn persist(
        &self,
        journal: &Journal,
        request: &Request,
        attempts: u32,
    ) -> Result<(Reply, Call), Stop> {
        let mut tried = 0;
        loop {
            tried += 1;
            match self.attempt(journal, request).await {
                (Ok(reply), call) => return Ok((reply, call)),
                (Err(fault), _) if tried >= attempts || matches!(fault, Fault::Setup(_)) => {
                    return Err(self.blame(&fault));
                }
                // An adapter that was pulled needs a moment to come back.
                (Err(Fault::Lost(_)), _) if tried > 1 => {
                    tokio::time::sleep(Duration::from_secs(2)).await
                }
                // Asked again at once, a slow instrument would stay one reply behind. A switch cannot wait.
                (Err(Fault::Garbled { .. } | Fault::Silent { .. }), _)
                    if !matches!(request, Request::Switch { .. }) =>
                {
                    tokio::time::sleep(Duration::from_millis(200)).await;
                }
                _ => {}
            }
        }
    }

    fn blame(&self, fault: &Fault) -> Stop {
        let place = self
            .address
            .as_ref()
            .map(|address| format!(" on {address}"))
            .unwrap_or_default();
        Stop::Error(format!("{}{place} {fault}", self.name))
    }

    pub async fn tell_within(
        &self,
        journal: &Journal,
        request: Request,
        attempts: u32,
    ) -> Result<(), Stop> {
        self.persist(journal, &request, attempts).await.map(drop)
    }

    pub async fn tell(&self, journal: &Journal, request: Request) -> Result<(), Stop> {
        self.tell_within(journal, request, ATTEMPTS).await
    }

    /// The reply, and the number of the call that gave it.
    pub async fn ask<T: TryFrom<Reply, Error = Fault>>(
        &self,
        journal: &Journal,
        request: Request,
    ) -> Result<(T, Option<u64>), Stop> {
        let (reply, call) = self.persist(journal, &request, ATTEMPTS).await?;
        Ok((
            reply.try_into().map_err(|fault| self.blame(&fault))?,
            Some(call.id),
        ))
    }

    pub fn identity(&self) -> Option<String> {
        self.opening
            .borrow()
            .as_ref()
            .map(|(identity, _)| identity.clone())
    }

    /// Sets it up, unless an earlier unit did; then this log gets a copy of those calls, so that it replays alone.
    pub async fn open(&self, journal: &Journal) -> Result<bool, Stop> {
        let earlier = self.opening.borrow().clone();
        let is_new = earlier.is_none();
        let identity = match earlier {
            Some((identity, calls)) => {
                calls.into_iter().for_each(|call| {
                    journal.call(&mut Call {
                        seconds: None,
                        ..call
                    })
                });
                identity
            }
            None => {
                let (reply, call) = self.persist(journal, &Request::Open, ATTEMPTS).await?;
                let identity = String::try_from(reply).map_err(|fault| self.blame(&fault))?;
                self.opening.replace(Some((identity.clone(), vec![call])));
                identity
            }
        };
        journal.observe(Observation::Instrument {
            device: self.name.clone(),
            identity,
        });
        Ok(is_new)
    }

    /// A request that is part of setting it up.
    pub async fn set_up(&self, journal: &Journal, request: Request) -> Result<(), Stop> {
        let (_, call) = self.persist(journal, &request, ATTEMPTS).await?;
        if let Some((_, calls)) = self
            .opening
            .borrow_mut()
            .as_mut()
            .filter(|(_, calls)| calls.len() == 1)
        {
            calls.push(call);
        }
        Ok(())
    }
}
