//! A two-axis stage under Grbl 1.1.

use async_trait::async_trait;

use crate::link::Wait;
use crate::request::number;
use crate::{Driver, Fault, LineSettings, Link, Reply, Request, Result, Settings};

/// Grbl's usual serial settings.
pub const LINE: LineSettings = LineSettings::plain(115_200);
const RESET: [u8; 1] = [0x18];
/// At Grbl's default rates, homing searches 300 mm for 36 s in each of several phases.
const HOMING_S: f64 = 180.0;
const MOVE_S: f64 = 90.0;

/// The driver of a Grbl 1.1 controller.
#[derive(Default)]
pub struct Grbl {
    is_homed: bool,
}

/// Sends one line, and gives the lines that came before its `ok`.
async fn order(link: &mut Link, command: &str, seconds: f64) -> Result<Vec<String>> {
    link.clear().await?;
    // CR LF would count as two lines and earn two replies.
    link.send(format!("{command}\n")).await?;
    let (wait, mut lines) = (Wait::new(command, seconds), Vec::new());
    loop {
        match link.line(b'\n', &wait).await? {
            line if line == "ok" => return Ok(lines),
            // After an alarm an `ok` may still follow, and is no success.
            line if line.starts_with("error:") || line.starts_with("ALARM:") => {
                return Err(Fault::refused(command, explain(&line)));
            }
            line if is_banner(&line) => {
                return Err(Fault::refused(command, "the controller restarted"));
            }
            line if lines.len() < 64 => lines.push(line),
            _ => {}
        }
    }
}

/// What a controller says when it starts.
fn is_banner(line: &str) -> bool {
    line.starts_with("Grbl ") || line.starts_with("GrblHAL ")
}

async fn report(link: &mut Link) -> Result<String> {
    link.clear().await?;
    link.send("?").await?;
    let wait = Wait::new("?", 2.0);
    loop {
        let line = link.line(b'\n', &wait).await?;
        if line.starts_with('<') {
            return Ok(line);
        } else if is_banner(&line) {
            return Err(Fault::refused("?", "the controller restarted"));
        }
    }
}

fn is_at(found: [f64; 2], target: [f64; 2]) -> bool {
    (found[0] - target[0])
        .abs()
        .max((found[1] - target[1]).abs())
        < 0.05
}

fn explain(code: &str) -> String {
    let meaning = match code {
        "error:5" => "homing is not enabled; set $22=1",
        "error:9" => "it is in alarm",
        "ALARM:1" => "it hit a limit switch",
        "ALARM:2" => "the move is past its travel",
        "ALARM:8" | "ALARM:9" => "homing failed; check the limit switches",
        _ => return code.to_owned(),
    };
    format!("{code}, {meaning}")
}

/// The state, and the first two machine coordinates.
fn decode(report: &str) -> Option<(&str, [f64; 2])> {
    let mut fields = report.strip_prefix('<')?.strip_suffix('>')?.split('|');
    let state = fields.next()?;
    let mut axes = fields
        .find_map(|field| field.strip_prefix("MPos:"))?
        .split(',')
        .map(number);
    Some((state, [axes.next()??, axes.next()??]))
}

impl Grbl {
    async fn home(&mut self, link: &mut Link) -> Result<String> {
        let banner = async |link: &mut Link, seconds| {
            let wait = Wait::new("a reset", seconds);
            while !is_banner(&link.line(b'\n', &wait).await?) {}
            Ok::<_, Fault>(())
        };
        link.clear().await?;
        link.send(RESET).await?;
        // Most boards restart when the port opens and miss that byte, but then greet by themselves.
        banner(link, 3.0).await?;
        link.suspect = true;
        let version = order(link, "$I", 2.0)
            .await?
            .into_iter()
            .find(|line| line.starts_with("[VER:"))
            .unwrap_or_default();
        link.suspect = false;
        order(link, "$H", HOMING_S).await?;
        order(link, "G21 G90 G94", 2.0).await?;
        self.is_homed = true;
        Ok(format!(
            "Grbl {}",
            version
                .trim_start_matches("[VER:")
                .trim_end_matches([':', ']'])
        ))
    }

    async fn move_to(&mut self, link: &mut Link, [x, y]: [f64; 2]) -> Result<()> {
        // After any failure its position is in doubt.
        if !self.is_homed || link.suspect {
            self.home(link).await?;
        }
        order(link, &format!("G53 G0 X{x:.3} Y{y:.3}"), 2.0).await?;
        // The move's own `ok` means accepted; a dwell's means arrived.
        order(link, "G4 P0.01", MOVE_S).await?;
        let report = report(link).await?;
        match decode(&report) {
            Some(("Idle", at)) if is_at(at, [x, y]) => Ok(()),
            Some((state, at)) => Err(Fault::refused(
                &format!("a move to {x:.2}, {y:.2}"),
                format!("it is {state} at {at:?}"),
            )),
            None => Err(Fault::garbled("? (set $10=1 and $13=0)", &report)),
        }
    }
}

#[async_trait]
impl Driver for Grbl {
    /// A controller that has restarted or hit a switch is not idle where it was left, and is homed before it moves.
    async fn resume(&mut self, link: &mut Link, at: Option<[f64; 2]>) -> Result<Settings> {
        let report = report(link).await.unwrap_or_default();
        self.is_homed = matches!((decode(&report), at), (Some(("Idle", found)), Some(left)) if is_at(found, left));
        link.suspect = !self.is_homed;
        Ok(Settings::default())
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match *request {
            Request::Open => self.home(link).await.map(Reply::Text),
            Request::Close => Ok(Reply::Done),
            Request::MoveTo(target) => self.move_to(link, target).await.map(|()| Reply::Done),
            _ => Err(Fault::unsupported()),
        }
    }
}
