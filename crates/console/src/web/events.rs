//! Pushes the station's whole state to a browser as it changes, as server-sent events.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::response::sse::{Event, Sse};
use futures_util::{Stream, stream};
use serde_json::json;

use super::Site;
use super::status::status;

const LOOK: Duration = Duration::from_millis(100);
/// A page that hears nothing for longer knows that the station has gone.
const HEARTBEAT: Duration = Duration::from_millis(700);

fn whole(site: &Site) -> String {
    let slots = Vec::from_iter(site.slots().iter().map(|slot| status(&site.line, slot)));
    json!({"slots": slots, "front": *site.front()}).to_string()
}

pub(super) async fn events(
    State(site): State<Site>,
) -> Sse<impl Stream<Item = Result<Event, Infallible>>> {
    Sse::new(stream::unfold(
        (site, String::new()),
        async |(site, sent)| {
            let began = Instant::now();
            loop {
                if !sent.is_empty() {
                    tokio::time::sleep(LOOK).await;
                }
                let now = whole(&site);
                if now != sent {
                    return Some((Ok(Event::default().data(&now)), (site, now)));
                }
                if began.elapsed() >= HEARTBEAT {
                    return Some((Ok(Event::default().data("same")), (site, sent)));
                }
            }
        },
    ))
}
