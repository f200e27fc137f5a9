//! Klein K-10 and K-10A. A reply echoes its command and has a fixed length; its data may hold any byte.

use async_trait::async_trait;
use nitpick_spec::Reading;

use super::checks::from_xyz;
use crate::link::Wait;
use crate::{Driver, Fault, Link, Reply, Request, Result};

const REPLY_S: f64 = 3.0;
/// It answers with no reading while its range changes.
const RANGE_CHANGES: usize = 4;
const IDENTITY_BYTES: usize = 16;
/// X, Y and Z, and the range.
const READING_BYTES: usize = 10;

pub(super) struct Klein;

/// The data and the status of a reply that has `length` bytes of data.
async fn ask(link: &mut Link, command: &str, length: usize) -> Result<(Vec<u8>, u8)> {
    link.clear().await?;
    link.send(format!("{command}\r")).await?;
    let reply = link
        .exactly(command.len() + length + 3, &Wait::new(command, REPLY_S))
        .await?;
    match reply.strip_prefix(command.as_bytes()) {
        Some([data @ .., b'<', status, b'>']) => Ok((data.to_vec(), *status)),
        _ => Err(Fault::garbled(command, &String::from_utf8_lossy(&reply))),
    }
}

/// A sign bit, 15 bits of mantissa, and a signed exponent.
fn value(bytes: &[u8]) -> f64 {
    let mantissa = f64::from(u16::from_be_bytes([bytes[0] & 0x7F, bytes[1]]));
    let sign = if bytes[0] & 0x80 == 0 { 1.0 } else { -1.0 };
    sign * mantissa * 2_f64.powi(i32::from(bytes[2] as i8) - 16)
}

/// Also the fence before a reading.
async fn identify(link: &mut Link) -> Result<String> {
    let (identity, _) = ask(link, "P0", IDENTITY_BYTES).await?;
    link.suspect = false;
    Ok(format!(
        "Klein {}",
        String::from_utf8_lossy(&identity).trim()
    ))
}

async fn measure(link: &mut Link) -> Result<Reading> {
    identify(link).await?;
    for _ in 0..=RANGE_CHANGES {
        let (data, status) = ask(link, "N5", READING_BYTES).await?;
        let why = match status {
            b'0' => return Ok(from_xyz([0, 3, 6].map(|at| value(&data[at..])))),
            b'w' => {
                return Ok(Reading {
                    warnings: vec!["over range".to_owned()],
                    ..Reading::default()
                });
            }
            b'u' | b'v' => continue,
            b'L' => "its aiming lights are on",
            b'b' | b's' | b't' => "its stored zero is bad",
            _ => "it reports a fault",
        };
        return Err(Fault::refused(
            "N5",
            format!("{:?}, {why}", char::from(status)),
        ));
    }
    Err(Fault::refused("N5", "its range does not settle"))
}

#[async_trait]
impl Driver for Klein {
    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => {
                let identity = identify(link).await?;
                ask(link, "L0", 0).await?;
                // Sources differ on how long the reply to automatic range is, so it is drained.
                link.send("J8\r").await?;
                link.exactly(1, &Wait::new("J8", REPLY_S)).await?;
                link.suspect = true;
                link.clear().await?;
                Ok(Reply::Text(identity))
            }
            // It keeps its zero in flash, and that is never written unasked.
            Request::Zero | Request::Close => Ok(Reply::Done),
            Request::Measure => measure(link).await.map(Reply::Reading),
            _ => Err(Fault::unsupported()),
        }
    }
}
