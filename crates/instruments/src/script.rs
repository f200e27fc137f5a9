//! Wiring that plays recorded bytes back to a driver.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use async_trait::async_trait;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::{Bytes, Event, Port, Program, Stream, Wiring};

/// What was received becomes readable once the driver has sent what went before it. Run it on a paused clock, so
/// that a recorded silence times out at once.
#[derive(Clone, Default)]
pub struct Script(Arc<Mutex<VecDeque<Event>>>);

impl Script {
    /// Replaces what is left to play.
    pub fn load(&self, events: impl IntoIterator<Item = Event>) {
        *self.events() = events.into_iter().collect();
    }

    fn events(&self) -> MutexGuard<'_, VecDeque<Event>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl Wiring for Script {
    async fn open(&self, _: &Port) -> io::Result<Box<dyn Stream>> {
        Ok(Box::new(self.clone()))
    }

    async fn output(&self, _: &[String]) -> io::Result<String> {
        match self.events().pop_front() {
            Some(Event::Rx(bytes)) => Ok(String::from_utf8_lossy(bytes.as_slice()).into_owned()),
            _ => Err(io::Error::other("the log has no output of it")),
        }
    }

    fn start(&self, _: &Program) -> io::Result<Box<dyn Stream>> {
        Ok(Box::new(self.clone()))
    }
}

impl AsyncRead for Script {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut events = self.events();
        match events.pop_front() {
            Some(Event::Rx(bytes)) => {
                let (now, later) = bytes
                    .as_slice()
                    .split_at(bytes.as_slice().len().min(buffer.remaining()));
                buffer.put_slice(now);
                if !later.is_empty() {
                    events.push_front(Event::Rx(Bytes::new(later)));
                }
                Poll::Ready(Ok(()))
            }
            Some(Event::Lost(why)) => Poll::Ready(Err(io::Error::other(why))),
            other => {
                other.into_iter().for_each(|event| events.push_front(event));
                Poll::Pending
            }
        }
    }
}

impl AsyncWrite for Script {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        sent: &[u8],
    ) -> Poll<io::Result<usize>> {
        Poll::Ready(match self.events().pop_front() {
            Some(Event::Tx(bytes)) if bytes.as_slice() == sent => Ok(sent.len()),
            Some(Event::Lost(why)) => Err(io::Error::other(why)),
            other => {
                let logged = other.map_or("nothing".to_owned(), |event| event.to_string());
                Err(io::Error::other(format!(
                    "the driver sent {} where the log has {logged}",
                    Event::Tx(Bytes::new(sent))
                )))
            }
        })
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
