//! Any meter that ArgyllCMS knows, through the user's own copy of `spotread` as a separate process.

use async_trait::async_trait;
use nitpick_spec::Reading;

use super::checks::from_xyz;
use crate::link::Wait;
use crate::request::number;
use crate::{Driver, Fault, Link, Program, Reply, Request, Result, Settings, Wanted};

const START_S: f64 = 45.0;
const MEASURE_S: f64 = 120.0;
/// Each of these would correct every reading without a word.
const CORRECTIONS: [&str; 2] = ["ARGYLL_COLMTER_COR_MATRIX", "ARGYLL_COLMTER_CAL_SPEC_SET"];
const RESULT: &str = "Result is XYZ:";

/// Its prompts end with no line feed.
#[derive(Clone, Copy, PartialEq)]
enum Waiting {
    Ready,
    Retry,
    Calibration,
    Ended,
}

const PROMPTS: [(&str, Waiting); 5] = [
    ("to take a reading:", Waiting::Ready),
    ("any other key to retry:", Waiting::Retry),
    ("or hit Esc or Q to abort:", Waiting::Calibration),
    ("or S to skip:", Waiting::Calibration),
    ("or Esc or Q to abort:", Waiting::Ended),
];

#[derive(Default)]
pub(super) struct Spotread {
    wanted: Wanted,
    /// What it last asked for, while that is a calibration.
    calibration: Option<String>,
    /// It is at its prompt for a reading. Keys that are sent at any other time are commands.
    is_ready: bool,
}

/// All that it says up to its next prompt, or its end.
async fn listen(link: &mut Link, seconds: f64) -> Result<(String, Waiting)> {
    let wait = Wait::new("spotread", seconds);
    let mut said = String::new();
    loop {
        match link.some(&wait).await {
            Ok(bytes) => said += &String::from_utf8_lossy(&bytes),
            Err(Fault::Lost(_)) => return Ok((said, Waiting::Ended)),
            Err(fault) => return Err(fault),
        }
        if let Some(&(_, waiting)) = PROMPTS
            .iter()
            .find(|(prompt, _)| said.trim_end().ends_with(prompt))
        {
            return Ok((said, waiting));
        }
    }
}

/// The line that says what went wrong or what is wanted.
fn gist(said: &str) -> String {
    let lines = || said.lines().map(str::trim).filter(|line| !line.is_empty());
    let wanted = [
        "Error",
        "error",
        "failed",
        "Diagnostic",
        "Place ",
        "Set instrument",
    ];
    let found = wanted
        .iter()
        .find_map(|word| lines().find(|line| line.contains(word)));
    format!(
        "{:.200}",
        found
            .or(lines().next_back())
            .unwrap_or("it ended without a word")
    )
}

fn real(path: &str) -> String {
    std::fs::canonicalize(path).map_or(path.to_owned(), |real| real.display().to_string())
}

/// Whether `part` is in `name`, and is not the start of a longer number, as ttyUSB1 is of ttyUSB10.
fn holds(name: &str, part: &str) -> bool {
    let (name, part) = (name.to_lowercase(), part.to_lowercase());
    let is_digit = |letter: char| letter.is_ascii_digit();
    name.match_indices(&part)
        .any(|(at, _)| !(part.ends_with(is_digit) && name[at + part.len()..].starts_with(is_digit)))
}

impl Spotread {
    /// At each start it writes to every serial adapter that it is not told to spare.
    fn program(&self, port: &str, arguments: &[&str]) -> Program {
        let mut spared: Vec<String> = self
            .wanted
            .spared_ports
            .iter()
            .map(|path| real(path))
            .collect();
        if port.parse::<u8>().is_err() {
            let devices = std::fs::read_dir("/dev")
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path().display().to_string());
            spared.extend(
                devices.filter(|path| path.starts_with("/dev/ttyUSB") && *path != real(port)),
            );
        }
        let mut command = self.wanted.command.clone();
        if command.is_empty() {
            command.push("spotread".to_owned());
        }
        command.extend(arguments.iter().map(|&word| word.to_owned()));
        let mut environment = Vec::from(CORRECTIONS.map(|name| (name.to_owned(), None)));
        environment.push(("ARGYLL_NOT_INTERACTIVE".to_owned(), Some("1".to_owned())));
        environment.push((
            "ARGYLL_EXCLUDE_SERIAL_SCAN".to_owned(),
            Some(spared.join(",")),
        ));
        Program {
            command,
            environment,
        }
    }

    /// Its number in spotread's list, which moves as devices come and go.
    async fn find(&self, link: &mut Link, port: &str) -> Result<String> {
        if port.parse::<u8>().is_ok() {
            return Ok(port.to_owned());
        }
        link.start(&self.program(port, &["-?"]))?;
        let (said, _) = listen(link, START_S).await?;
        let list = said
            .lines()
            .filter_map(|line| line.trim().split_once(" = '"))
            .filter(|(number, _)| number.parse::<u8>().is_ok());
        let is_it = |name: &str| holds(name, port) || holds(name, &real(port));
        match Vec::from_iter(list.filter(|(_, name)| is_it(name)))[..] {
            [(number, _)] => Ok(number.to_owned()),
            _ => Err(Fault::Setup(
                "is not one of the instruments that `spotread -?` lists".to_owned(),
            )),
        }
    }

    async fn open(&mut self, link: &mut Link) -> Result<String> {
        let port = link.address().map(ToString::to_string).unwrap_or_default();
        let number = self.find(link, &port).await?;
        link.start(&self.program(&port, &["-v", "-c", &number, "-e", "-x"]))?;
        let said = self.hear(link, START_S).await?;
        let fact = |line: &str| {
            let (name, value) = line.split_once(':')?;
            ["Model", "Serial", "Instrument Type"]
                .iter()
                .any(|key| name.trim().starts_with(key))
                .then(|| value.replace('\'', "").trim().to_owned())
        };
        Ok(format!(
            "{} through spotread",
            Vec::from_iter(said.lines().filter_map(fact)).join(" ")
        )
        .trim()
        .to_owned())
    }

    /// Waits for a prompt from which it can go on.
    async fn hear(&mut self, link: &mut Link, seconds: f64) -> Result<String> {
        self.is_ready = false;
        let (said, mut waiting) = listen(link, seconds).await?;
        if waiting == Waiting::Retry {
            // This takes no reading.
            link.send(" \n").await?;
            waiting = listen(link, START_S).await?.1;
        }
        self.calibration = (waiting == Waiting::Calibration).then(|| gist(&said));
        self.is_ready = waiting == Waiting::Ready;
        if !self.is_ready && self.calibration.is_none() {
            link.stop();
            return Err(Fault::Setup(format!("stopped: {}", gist(&said))));
        }
        Ok(said)
    }

    async fn measure(&mut self, link: &mut Link) -> Result<Reading> {
        if !self.is_ready && self.calibration.is_none() {
            // A reading was abandoned, and its result is of an earlier picture.
            self.hear(link, MEASURE_S).await?;
        }
        if let Some(asked) = &self.calibration {
            return Err(Fault::Setup(format!(
                "wants a calibration ({asked}), which only a person can give: set `zero_by_hand`"
            )));
        }
        // A press of its button gives a result that nobody asked for.
        link.clear().await?;
        link.send(" \n").await?;
        let said = self.hear(link, MEASURE_S).await?;
        let values = said.split_once(RESULT).and_then(|(_, rest)| {
            rest.split(',')
                .next()?
                .split_whitespace()
                .map(number)
                .collect::<Option<Vec<f64>>>()
        });
        match values.as_deref() {
            Some(&[x, y, z]) => Ok(from_xyz([x, y, z])),
            _ if said.contains("Over High Range") => Ok(Reading {
                warnings: vec!["over range".to_owned()],
                ..Reading::default()
            }),
            _ => Err(Fault::refused("a reading", gist(&said))),
        }
    }
}

#[async_trait]
impl Driver for Spotread {
    async fn commission(&mut self, link: &mut Link, wanted: &Wanted) -> Result<Settings> {
        self.wanted = wanted.clone();
        let mut settings = Settings::of(self.open(link).await?);
        settings.note("command", self.program("1", &[]).command.join(" "));
        Ok(settings)
    }

    async fn resume(&mut self, _: &mut Link, _: Option<[f64; 2]>) -> Result<Settings> {
        Ok(Settings {
            needs_zero: self.calibration.is_some(),
            ..Settings::default()
        })
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        match request {
            Request::Open => return self.open(link).await.map(Reply::Text),
            Request::Measure => return self.measure(link).await.map(Reply::Reading),
            Request::Close => link.stop(),
            // A zero that is taken in the light lowers every later black.
            Request::Zero => match &self.calibration {
                Some(asked) if self.wanted.is_zeroed_by_hand && !asked.contains("patch") => {
                    link.send(" \n").await?;
                    self.hear(link, MEASURE_S).await?;
                }
                Some(asked) => {
                    return Err(Fault::Setup(format!(
                        "wants a calibration ({asked}): set `zero_by_hand`, or give `-Y n` for a white patch"
                    )));
                }
                None => {}
            },
            _ => return Err(Fault::unsupported()),
        }
        Ok(Reply::Done)
    }
}

#[test]
fn a_port_is_not_taken_for_one_with_a_longer_number() {
    assert!(holds("/dev/ttyUSB1 (Klein K-10)", "/dev/ttyUSB1"));
    assert!(!holds("/dev/ttyUSB10 (Klein K-10)", "/dev/ttyUSB1"));
    assert!(holds("usb:/bus0/dev1 (X-Rite i1Pro)", "I1"));
}
