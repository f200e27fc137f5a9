//! Writes one run's log.

use std::cell::{Ref, RefCell};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use nitpick_instruments::Order;
use nitpick_spec::internal::Light;
use nitpick_spec::{Assessment, Evidence, Observation};
use serde::Serialize;
use tokio::time::Instant;

use super::{Addenda, Call, Header, Log, seal, unsealed};

/// What a screen may show while a run goes on.
pub enum Progress<'a> {
    /// `place` is its number and how many there are, within a plan.
    Step {
        /// What the step is called.
        name: &'a str,
        /// `None` for a step by hand.
        place: Option<(usize, usize)>,
    },
    /// An attempt at a request has ended.
    Call(&'a Call),
    /// Something was observed.
    Seen(&'a Observation),
}

/// Hears a run's progress. It must not block, as the rails go unwatched meanwhile.
pub type Listener = Rc<dyn Fn(Progress<'_>)>;

#[derive(Default)]
struct State {
    file: Option<File>,
    hash: String,
    /// The first write that failed. Nothing follows it, so the file stays a valid log that breaks off.
    failure: Option<String>,
    calls: u64,
    observations: Vec<Observation>,
    evidence: Vec<Evidence>,
}

pub(crate) struct Journal {
    pub path: PathBuf,
    state: RefCell<State>,
    began: Instant,
    /// Where the clock stood when it was opened.
    offset_s: f64,
    listener: Listener,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry<'a> {
    Header {
        header: &'a Header,
        addenda: &'a Addenda,
    },
    Step {
        step: &'a str,
    },
    Call {
        call: &'a Call,
        /// What was really asked, where that is no plain request.
        #[serde(skip_serializing_if = "Option::is_none")]
        order: Option<&'a Order>,
    },
    Seen {
        seen: &'a Observation,
        /// The call whose reply it holds.
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<u64>,
    },
    Evidence {
        evidence: &'a Evidence,
        /// The call whose reply it holds.
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<u64>,
    },
    Result {
        result: &'a Assessment,
    },
}

#[derive(Serialize)]
struct Line<'a> {
    t: f64,
    #[serde(flatten)]
    entry: Entry<'a>,
}

impl Journal {
    /// A journal that keeps nothing, for work on the bench outside any run.
    pub fn unfiled(listener: Listener) -> Self {
        Self {
            path: PathBuf::new(),
            state: RefCell::default(),
            began: Instant::now(),
            offset_s: 0.0,
            listener,
        }
    }

    /// Writes the header, and leaves it to the system when that reaches the disk.
    pub fn begin(
        path: &Path,
        header: &Header,
        addenda: &Addenda,
        listener: Listener,
    ) -> io::Result<Self> {
        let journal = Self {
            path: path.to_owned(),
            ..Self::unfiled(listener)
        };
        let file = File::create_new(path)?;
        // It tells an index that the log is not cut short, and only not whole yet.
        let _ = file.lock();
        journal.state.borrow_mut().file = Some(file);
        journal.write(Entry::Header { header, addenda });
        Ok(journal)
    }

    /// Returns once the header is on the disk.
    pub fn create(
        path: &Path,
        header: &Header,
        addenda: &Addenda,
        listener: Listener,
    ) -> io::Result<Self> {
        let journal = Self::begin(path, header, addenda, listener)?;
        journal.sync().map_err(io::Error::other)?;
        // A new file is only as durable as the folders that name it. Windows cannot open those, and needs not.
        for folder in path.ancestors().skip(1).take(3) {
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(journal)
    }

    /// Goes on after the last whole line of a log that broke off.
    pub fn resume(path: &Path, log: Log, listener: Listener) -> io::Result<Self> {
        let mut file = File::options().write(true).open(path)?;
        file.set_len(log.whole_bytes)?;
        file.seek(io::SeekFrom::End(0))?;
        let calls = log.call_count;
        let state = State {
            file: Some(file),
            hash: log.hash,
            failure: None,
            calls,
            observations: log.observations,
            evidence: log.evidence,
        };
        Ok(Self {
            path: path.to_owned(),
            state: RefCell::new(state),
            offset_s: log.seconds,
            ..Self::unfiled(listener)
        })
    }

    /// Its further lines count on from this time.
    pub fn going_on_from(self, offset_s: f64) -> Self {
        Self { offset_s, ..self }
    }

    pub fn now_s(&self) -> f64 {
        ((self.offset_s + self.began.elapsed().as_secs_f64()) * 1e6).round() / 1e6
    }

    fn write(&self, entry: Entry<'_>) {
        let state = &mut *self.state.borrow_mut();
        let (Some(file), None) = (&mut state.file, &state.failure) else {
            return;
        };
        let written = serde_json::to_vec(&Line {
            t: self.now_s(),
            entry,
        })
        .map_err(io::Error::from)
        .and_then(|mut line| {
            // The hash goes in before the closing brace.
            line.pop();
            file.write_all(&seal(line, &mut state.hash))
        });
        state.failure = written.err().map(|error| error.to_string());
    }

    /// Takes over a line of another log, with its time.
    pub fn copy(&self, line: &[u8]) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        let line = seal(unsealed(line).unwrap_or_default().to_vec(), &mut state.hash);
        state
            .file
            .as_mut()
            .map_or(Ok(()), |file| file.write_all(&line))
    }

    pub fn step(&self, name: &str, place: Option<(usize, usize)>) {
        self.write(Entry::Step { step: name });
        (self.listener)(Progress::Step { name, place });
    }

    /// Numbers the call and writes it.
    pub fn call(&self, call: &mut Call, order: Option<&Order>) {
        call.id = self.state.borrow().calls + 1;
        self.state.borrow_mut().calls = call.id;
        self.write(Entry::Call { call, order });
        (self.listener)(Progress::Call(call));
    }

    pub fn observe_from(&self, observation: Observation, call: Option<u64>) {
        self.write(Entry::Seen {
            seen: &observation,
            from: call,
        });
        (self.listener)(Progress::Seen(&observation));
        self.state.borrow_mut().observations.push(observation);
    }

    pub fn observe(&self, observation: Observation) {
        self.observe_from(observation, None);
    }

    pub fn warn(&self, text: String) {
        self.observe(Observation::Warning(text));
    }

    /// `call` is the one whose reply it holds, if it came off a wire.
    pub fn observe_light(&self, light: Light, call: Option<u64>) {
        let (observation, about_it) = light.lines(&self.observations());
        self.observe_from(observation, call);
        for evidence in about_it {
            self.attest(evidence);
        }
    }

    pub fn attest(&self, evidence: Evidence) {
        self.attest_from(evidence, None);
    }

    pub fn attest_from(&self, evidence: Evidence, call: Option<u64>) {
        self.write(Entry::Evidence {
            evidence: &evidence,
            from: call,
        });
        self.state.borrow_mut().evidence.push(evidence);
    }

    pub fn evidence(&self) -> Ref<'_, [Evidence]> {
        Ref::map(self.state.borrow(), |state| state.evidence.as_slice())
    }

    pub fn observations(&self) -> Ref<'_, [Observation]> {
        Ref::map(self.state.borrow(), |state| state.observations.as_slice())
    }

    pub fn fail(&self, why: impl ToString) {
        self.state
            .borrow_mut()
            .failure
            .get_or_insert(why.to_string());
    }

    pub fn failure(&self) -> Option<String> {
        self.state.borrow().failure.as_ref().map(|why| {
            format!(
                "the log {} could not be written: {why}",
                self.path.display()
            )
        })
    }

    fn sync(&self) -> Result<(), String> {
        let synced = self
            .state
            .borrow()
            .file
            .as_ref()
            .map_or(Ok(()), File::sync_all);
        synced.unwrap_or_else(|error| self.fail(error));
        self.failure().map_or(Ok(()), Err)
    }

    /// Writes the last line.
    pub fn end(&self, result: &Assessment) {
        self.write(Entry::Result { result });
    }

    /// Returns once the whole log is on the disk.
    pub fn close(&self, result: &Assessment) -> Result<(), String> {
        self.end(result);
        // Writes to a file that someone deleted still succeed.
        if !self.path.exists() {
            self.fail("the file has gone");
        }
        let synced = self.sync();
        if let Some(file) = &self.state.borrow().file {
            let _ = file.unlock();
        }
        synced
    }
}
