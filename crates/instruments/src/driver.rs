//! What every driver does.

use async_trait::async_trait;
use nitpick_spec::Picture;

use crate::{Fault, Link, Order, Outcome, Reply, Request, Result, Settings, Wanted};

/// Turns requests into an instrument's bytes, and its bytes into replies.
#[async_trait]
pub trait Driver: Send {
    /// One attempt. It ends within a deadline, and may be dropped at any await.
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply>;

    /// Carries out [`Order::Commission`]. An instrument with no state to set is only opened.
    async fn commission(&mut self, link: &mut Link, _: &Wanted) -> Result<Settings> {
        Ok(Settings::of(
            self.call(link, &Request::Open).await?.try_into()?,
        ))
    }

    /// Carries out [`Order::Resume`].
    async fn resume(&mut self, _: &mut Link, _at: Option<[f64; 2]>) -> Result<Settings> {
        Ok(Settings::default())
    }

    /// Carries out [`Order::Draw`].
    async fn draw(&mut self, _: &mut Link, _: Picture) -> Result<()> {
        Err(Fault::unsupported())
    }

    /// As [`Self::call`], for the other orders too.
    async fn obey(&mut self, link: &mut Link, order: &Order) -> Result<Outcome> {
        match order {
            Order::Plain(request) => self.call(link, request).await.map(Outcome::Plain),
            _ => Err(Fault::unsupported()),
        }
    }
}

impl Link {
    /// One attempt at a request.
    pub async fn call(&mut self, driver: &mut dyn Driver, request: &Request) -> Result<Reply> {
        self.obey(driver, &Order::Plain(request.clone()))
            .await?
            .try_into()
    }

    /// One attempt at an order.
    pub async fn obey(&mut self, driver: &mut dyn Driver, order: &Order) -> Result<Outcome> {
        self.begin_call();
        let outcome = match order {
            Order::Commission(wanted) => {
                driver.commission(self, wanted).await.map(Outcome::Settings)
            }
            Order::Resume { at } => driver.resume(self, *at).await.map(Outcome::Settings),
            Order::Draw(picture) => driver
                .draw(self, *picture)
                .await
                .map(|()| Outcome::Plain(Reply::Done)),
            _ => driver.obey(self, order).await,
        };
        self.end_call(outcome.is_err());
        outcome
    }
}
