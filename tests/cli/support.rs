use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

pub const PROFILES: [&str; 5] = [
    "leadtek-7in-mipi",
    "atm0500m27k",
    "ltk104xgnct17",
    "pv13904py24g",
    "wks70003",
];

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An empty folder to work in.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at blanks.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nitpick"));
        command
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .env("NITPICK_STATE", self.path("state"));
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    /// Each record that a line prints for these serials.
    pub fn line(&self, more: &str, serials: &str) -> (Ran, Vec<Value>) {
        self.write("serials", serials.replace(' ', "\n"));
        let list = std::fs::File::open(self.path("serials")).unwrap();
        let ran: Ran = self
            .command(&format!("line --json {more}"))
            .stdin(list)
            .output()
            .unwrap()
            .into();
        let records = ran
            .stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        (ran, records)
    }

    /// One simulated unit.
    pub fn unit(&self, profile: &str, more: &str) -> Ran {
        self.run(&format!(
            "run --json --profile {profile} --station sim --serial A1 {more}"
        ))
    }

    pub fn logs(&self) -> Vec<PathBuf> {
        if self.path("out").exists() {
            nitpick_station::log::find(&self.path("out")).unwrap()
        } else {
            Vec::new()
        }
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{:.3000}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in:\n{:.3000}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}\n{}", self.stdout, self.stderr))
    }

    #[track_caller]
    pub fn check(&self, id: &str) -> Value {
        let record = self.json();
        record["checks"]
            .as_array()
            .unwrap()
            .iter()
            .find(|check| check["id"] == id)
            .unwrap_or_else(|| panic!("no {id} in {record}"))
            .clone()
    }

    #[track_caller]
    pub fn value(&self, id: &str) -> f64 {
        self.check(id)["value"].as_f64().unwrap()
    }

    /// The ids of the failed checks, joined by blanks.
    pub fn failures(&self) -> String {
        let checks = self.json()["checks"].as_array().unwrap().clone();
        checks
            .iter()
            .filter(|check| check["verdict"] == "fail")
            .map(|check| check["id"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}
