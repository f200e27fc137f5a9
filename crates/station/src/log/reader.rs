//! Reads a log, and checks its chain.

use std::collections::HashMap;
use std::path::Path;

use nitpick_instruments::Order;
use nitpick_spec::document::Problem;
use nitpick_spec::{
    Assessment, Datasheet, Evidence, Observation, Pattern, Place, Purpose, Reading, Record, Stop,
    assess,
};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Addenda, Call, FORMAT, HASH_KEY, Header, chain, packed, unsealed};
use crate::Rack;

/// A step of the run, in seconds from its start.
#[derive(Debug, Clone, PartialEq)]
pub struct Span {
    /// As the screen showed it.
    pub name: String,
    /// When it began.
    pub from_s: f64,
    /// When the next did.
    pub to_s: f64,
}

/// One run's log, read and verified.
#[derive(Debug, Clone)]
pub struct Log {
    /// Its first line.
    pub header: Header,
    /// What was seen, in order.
    pub observations: Vec<Observation>,
    /// For each observation, the call whose reply it holds.
    pub(crate) sources: Vec<Option<u64>>,
    /// For each observation, its seconds from the start.
    pub(crate) times_s: Vec<f64>,
    /// Empty unless asked for: they are most of a log.
    pub calls: Vec<Call>,
    /// Each step, with its times.
    pub steps: Vec<Span>,
    /// `None` where the log breaks off.
    pub result: Option<Record>,
    /// The time of its last line.
    pub seconds: f64,
    /// What was seen beside the observations.
    pub evidence: Vec<Evidence>,
    /// For each piece of evidence, the call whose reply it holds.
    pub(crate) evidence_sources: Vec<Option<u64>>,
    /// The result, where the log holds more of it than the record.
    whole_result: Option<Assessment>,
    pub(super) addenda: Addenda,
    /// By call, what was really asked where that is no plain request.
    pub(crate) orders: HashMap<u64, Order>,
    pub(crate) call_count: u64,
    pub(crate) hash: String,
    pub(crate) whole_bytes: u64,
}

#[derive(Deserialize)]
struct Line<'a> {
    t: f64,
    header: Option<Header>,
    addenda: Option<Addenda>,
    step: Option<String>,
    #[serde(borrow)]
    call: Option<&'a RawValue>,
    #[serde(borrow)]
    order: Option<&'a RawValue>,
    seen: Option<Observation>,
    evidence: Option<Evidence>,
    from: Option<u64>,
    result: Option<Assessment>,
}

/// The format that a first line declares, however else that format differs.
fn format_of(line: &[u8]) -> Option<u64> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    #[derive(Deserialize)]
    struct First {
        header: Versioned,
    }
    serde_json::from_slice::<First>(line)
        .ok()
        .map(|first| first.header.format)
}

/// The line's hash, if it follows from the hash before.
fn verify(line: &[u8], previous: &str) -> Option<String> {
    let (body, tail) = line.split_at(unsealed(line)?.len());
    let hash = chain(previous, body);
    (tail == [HASH_KEY, &hash, "\"}"].concat().as_bytes()).then_some(hash)
}

/// The last judged reading of a pattern at a place.
pub(crate) fn standing(
    observations: &[Observation],
    wanted: Pattern,
    at: Place,
) -> Option<&Reading> {
    observations.iter().rev().find_map(|seen| match seen {
        Observation::Light {
            pattern,
            place,
            purpose: Purpose::Judged,
            reading,
        } if *pattern == wanted && place.is(at) => Some(reading),
        _ => None,
    })
}

impl Log {
    /// What was planted in its pictures, if anything was.
    #[doc(hidden)]
    pub fn trial(&self) -> Option<nitpick_spec::internal::Trial> {
        self.evidence.iter().find_map(|evidence| match evidence {
            Evidence::Planted(trial) => Some(trial.clone()),
            _ => None,
        })
    }

    /// Reads a log of any released format, packed or not, and refuses one that was edited.
    pub fn read(path: &Path, with_calls: bool) -> Result<Self, Problem> {
        Self::parse(
            &path.display().to_string(),
            &packed::read(path)?,
            with_calls,
        )
    }

    /// As [`Self::read`], from its bytes. `name` is what errors call it.
    pub fn parse(name: &str, bytes: &[u8], with_calls: bool) -> Result<Self, Problem> {
        // Version control and editors on Windows add a mark and carriage returns; neither changes what was logged.
        let text = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        let mut lines = text.split_inclusive(|&byte| byte == b'\n').enumerate();
        let first = lines.next().map_or(&[][..], |(_, line)| line);
        match format_of(first) {
            Some(format) if format > FORMAT.into() => {
                return Err(Problem::new(
                    name,
                    format!(
                        "log format {format} is newer than this release, which reads format {FORMAT}"
                    ),
                    "upgrade nitpick",
                ));
            }
            Some(_) => {}
            None => {
                return Err(Problem::new(
                    name,
                    "no whole log header",
                    "give a run.jsonl that nitpick wrote",
                )
                .at(1, ""));
            }
        }
        let damaged = |index: usize, why: &str| {
            Problem::new(
                name,
                format!("the log was edited or corrupted here: {why}"),
                "restore it from a backup; it is no evidence as it is",
            )
            .at(index + 1, "")
        };
        let mut offset = bytes.len() - text.len();
        let mut log: Option<Log> = None;
        for (index, whole) in std::iter::once((0, first)).chain(lines) {
            let (line, is_ended) = (
                whole.trim_ascii_end(),
                log.as_ref().is_some_and(|log| log.result.is_some()),
            );
            offset += whole.len();
            if line.is_empty() {
                continue;
            }
            let Some(hash) =
                verify(line, log.as_ref().map_or("", |log| &log.hash)).filter(|_| !is_ended)
            else {
                // A line cut short is no JSON. One that is, and has lost its line end, was tampered with.
                if whole.ends_with(b"\n")
                    || is_ended
                    || serde_json::from_slice::<&RawValue>(line).is_ok()
                {
                    return Err(damaged(
                        index,
                        "its hash does not follow from the line before",
                    ));
                }
                break;
            };
            let mut parsed: Line =
                serde_json::from_slice(line).map_err(|error| damaged(index, &error.to_string()))?;
            if log.is_none() {
                let addenda = parsed.addenda.take().unwrap_or_default();
                log = parsed
                    .header
                    .take()
                    .map(|header| Self::new(header, addenda));
            }
            let log = log
                .as_mut()
                .ok_or_else(|| damaged(index, "there is no header"))?;
            log.add(parsed, with_calls)
                .map_err(|error| damaged(index, &error.to_string()))?;
            if whole.ends_with(b"\n") {
                (log.hash, log.whole_bytes) = (hash, offset as u64);
            }
        }
        let log = log.ok_or_else(|| damaged(0, "there is no header"))?;
        log.datasheet()
            .validate()
            .map_err(|mistake| damaged(0, &format!("{}: {}", mistake.key, mistake.cause)))?;
        Ok(log)
    }

    fn new(header: Header, addenda: Addenda) -> Self {
        Self {
            header,
            addenda,
            observations: Vec::new(),
            evidence: Vec::new(),
            times_s: Vec::new(),
            sources: Vec::new(),
            evidence_sources: Vec::new(),
            calls: Vec::new(),
            orders: HashMap::new(),
            steps: Vec::new(),
            result: None,
            whole_result: None,
            seconds: 0.0,
            call_count: 0,
            hash: String::new(),
            whole_bytes: 0,
        }
    }

    fn add(&mut self, line: Line<'_>, with_calls: bool) -> serde_json::Result<()> {
        self.seconds = line.t;
        if let Some(step) = self.steps.last_mut() {
            step.to_s = line.t;
        }
        self.steps.extend(line.step.map(|name| Span {
            name,
            from_s: line.t,
            to_s: line.t,
        }));
        self.call_count += u64::from(line.call.is_some());
        if let Some(call) = line.call.filter(|_| with_calls) {
            let call: Call = serde_json::from_str(call.get())?;
            if let Some(order) = line.order {
                self.orders
                    .insert(call.id, serde_json::from_str(order.get())?);
            }
            self.calls.push(call);
        }
        if let Some(observation) = line.seen {
            self.observations.push(observation);
            self.times_s.push(line.t);
            self.sources.push(line.from);
        }
        if let Some(evidence) = line.evidence {
            self.evidence.push(evidence);
            self.evidence_sources.push(line.from);
        }
        if let Some(result) = line.result {
            let bare = Assessment::new(result.record.clone(), &[]);
            self.whole_result = (result != bare).then_some(result);
            self.result = Some(bare.record);
        }
        Ok(())
    }

    /// When the run was made, as text that sorts the runs of one folder even where the clock stepped back.
    pub fn made(&self) -> &str {
        self.addenda
            .made
            .as_ref()
            .unwrap_or(&self.header.run.started)
    }

    /// The logged profile, whole.
    pub fn datasheet(&self) -> Datasheet {
        Datasheet::new(self.header.profile.clone(), self.addenda.profile.clone())
    }

    /// The logged station, with the model files that it had then.
    pub fn rack(&self) -> Result<Rack, Problem> {
        Rack::restore(self.header.station.clone(), self.addenda.station.clone())
    }

    pub(crate) fn camera_keys(&self) -> crate::config::CameraKeys {
        self.addenda.station.camera_keys.clone().unwrap_or_default()
    }

    /// The ports of whatever powered the logged station's module.
    pub(crate) fn supply_ports(&self) -> impl Iterator<Item = &nitpick_instruments::Address> {
        let pattern_box = self.header.station.patterns.port.as_ref();
        self.header
            .station
            .supplies
            .values()
            .chain(self.addenda.station.supplies.values())
            .map(|supply| &supply.port)
            .chain(pattern_box.filter(|_| self.addenda.station.is_powered_by_box()))
    }

    /// Judges what was seen again, by the logged profile or by another.
    pub fn assess(&self, sheet: Option<&Datasheet>) -> Assessment {
        let Some(sheet) = sheet else {
            return self.assess(Some(&self.datasheet()));
        };
        if self.result.is_some() {
            return assess(sheet, &self.header.run, &self.observations, &self.evidence);
        }
        let cut = Observation::Stopped(Stop::Incomplete(
            "the log breaks off before its end".to_owned(),
        ));
        assess(
            sheet,
            &self.header.run,
            &[&[cut], &self.observations[..]].concat(),
            &self.evidence,
        )
    }

    /// The reading that stands for a pattern at a place.
    pub fn reading(&self, wanted: Pattern, at: Place) -> Option<&Reading> {
        standing(&self.observations, wanted, at)
    }

    /// The whole result as it was recorded or, where the log breaks off, an incomplete run. Of a log that holds only the
    /// record, the rest is computed.
    pub fn assessment(&self) -> Assessment {
        let mut assessment = match (&self.result, &self.whole_result) {
            (Some(_), Some(whole)) => whole.clone(),
            _ => self.assess(None),
        };
        if let Some(record) = &self.result {
            assessment.record.clone_from(record);
        }
        assessment
    }
}
