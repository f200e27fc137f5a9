//! Rules 5 to 7: every run replays, has arrived everywhere, and is the same everywhere.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use nitpick_records::{Filter, Store};
use nitpick_spec::Verdict;
use serde_json::{Value, json};

use super::{attempt, nitpick};
use crate::shifts::files::GOLDEN;
use crate::shifts::floor::Floor;
use crate::shifts::truth::Run;

pub fn hold(floor: &Floor, runs: &[Run]) {
    // First, since every command brings the index into step.
    index(floor, runs);
    for replayed in nitpick(floor, "replay --wire @out") {
        if replayed["reproduced"] != true {
            floor.breach(
                5,
                "a log does not replay",
                format!("{}: {}", replayed["serial"], replayed["differences"]),
            );
        }
    }
    let events = floor.events.borrow();
    records(
        floor,
        runs,
        &events.printed,
        "standard output differs from the log",
    );
    records(floor, runs, &events.served, "the API differs from the log");
    for run in runs.iter().filter(|run| run.until_s.is_finite()) {
        if events
            .printed
            .iter()
            .filter(|record| is_of(record, run))
            .count()
            != 1
        {
            floor.breach(6, "a run is not printed once", run.about());
        }
    }
    beliefs(floor, runs);
    if floor.setup.has_exports {
        floor.count("the exports");
        exports(floor, runs);
    }
    if floor.setup.has_mes {
        let messages = sent_to_an_mes(floor);
        records(
            floor,
            runs,
            &messages,
            "the MES's message differs from the log",
        );
        if messages.len() != runs.len() {
            floor.breach(
                7,
                "the MES does not get each run once",
                format!("{} of {}", messages.len(), runs.len()),
            );
        }
    }
}

fn is_of(record: &Value, run: &Run) -> bool {
    record["log"].as_str() == run.path.to_str()
}

fn records(floor: &Floor, runs: &[Run], records: &[Value], what: &'static str) {
    for record in records
        .iter()
        .filter(|record| record["verdict"].is_string())
    {
        let is_same = |run: &Run| {
            let logged = json!(run.assessment);
            let mut fields = logged.as_object().unwrap().iter();
            fields.all(|(key, value)| key == "log" || record[key] == *value)
        };
        let run = runs
            .iter()
            .find(|run| is_of(record, run) || record["id"] == run.id.as_str());
        if !run.is_some_and(is_same) {
            floor.breach(6, what, record["serial"].to_string());
        }
    }
}

/// What a person or the PLC took away is the verdict of a run of that serial in that slot.
fn beliefs(floor: &Floor, runs: &[Run]) {
    for belief in &floor.events.borrow().beliefs {
        if belief.front == "PLC" && belief.serial == GOLDEN && belief.verdict == "pass" {
            floor.breach(
                2,
                "the PLC sorts the golden sample as a good unit",
                String::new(),
            );
        }
        let is_its = |run: &Run| {
            run.slot == belief.slot
                && run.serial() == belief.serial
                && run.from_s < belief.at_s
                && run.verdict().name() == belief.verdict
        };
        if ["pass", "fail"].contains(&belief.verdict.as_str()) && !runs.iter().any(is_its) {
            let detail = format!(
                "the {} said {} of {} at {:.1} s",
                belief.front, belief.verdict, belief.serial, belief.at_s
            );
            floor.breach(6, "a front gives a verdict that no log has", detail);
        }
    }
}

fn index(floor: &Floor, runs: &[Run]) {
    let filter = Filter {
        all: true,
        simulated: true,
        ..Filter::default()
    };
    let entries = Store::open(&floor.path("out"))
        .unwrap()
        .entries(&filter)
        .unwrap();
    for run in runs {
        match entries.iter().find(|entry| entry.summary.id == run.id) {
            None => floor.breach(7, "a run is not in the index", run.about()),
            Some(entry) => {
                let summary = &entry.summary;
                if (summary.verdict, summary.serial.as_str(), entry.slot)
                    != (run.verdict(), run.serial(), Some(run.slot))
                {
                    floor.breach(6, "the index differs from the log", run.about());
                }
            }
        }
    }
}

fn exports(floor: &Floor, runs: &[Run]) {
    let sorted = |mut rows: Vec<String>| {
        rows.sort();
        rows
    };
    nitpick(floor, "export @out --simulated --format csv --to @runs.csv");
    let text = std::fs::read_to_string(floor.path("runs.csv")).unwrap();
    let mut sheet = csv::Reader::from_reader(text.as_bytes());
    let headings = sheet.headers().unwrap().clone();
    let mut rows = Vec::new();
    for row in sheet.records().map(Result::unwrap) {
        let cell = |name| &row[headings.iter().position(|heading| heading == name).unwrap()];
        rows.push(format!(
            "{} {} {}",
            cell("serial"),
            cell("slot"),
            cell("verdict")
        ));
    }
    let logged = runs
        .iter()
        .map(|run| format!("{} {} {}", run.serial(), run.slot, run.verdict()));
    if sorted(rows.clone()) != sorted(logged.collect()) {
        floor.breach(6, "the CSV differs from the logs", rows.join(", "));
    }

    nitpick(floor, "export @out --simulated --format openhtf --to @htf");
    let mut outcomes = Vec::new();
    for file in std::fs::read_dir(floor.path("htf")).unwrap() {
        let record: Value =
            serde_json::from_slice(&std::fs::read(file.unwrap().path()).unwrap()).unwrap();
        let outcome = ["PASS", "FAIL"]
            .into_iter()
            .find(|&outcome| record["outcome"] == outcome);
        outcomes.push(format!("{} {outcome:?}", record["dut_id"]));
    }
    let outcome = |run: &Run| match run.verdict() {
        Verdict::Pass => Some("PASS"),
        Verdict::Fail => Some("FAIL"),
        _ => None,
    };
    let logged = runs
        .iter()
        .map(|run| format!("{:?} {:?}", run.serial(), outcome(run)));
    if sorted(outcomes.clone()) != sorted(logged.collect()) {
        floor.breach(
            6,
            "OpenHTF's records differ from the logs",
            outcomes.join(", "),
        );
    }
}

/// What an MES has stored once `nitpick sync` has sent everything. It turns down every third run at first.
fn sent_to_an_mes(floor: &Floor) -> Vec<Value> {
    floor.count("an MES");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::fs::write(
        floor.path("f.toml"),
        format!("[mes]\nurl = 'http://{address}/'"),
    )
    .unwrap();
    let mes = std::thread::spawn(move || {
        let (mut offered, mut stored) = (HashSet::new(), Vec::new());
        for stream in listener.incoming().map_while(Result::ok) {
            let Some(message) = take_message(&stream) else {
                break;
            };
            let is_refused = offered.insert(message["id"].to_string()) && offered.len() % 3 == 1;
            let status = if is_refused {
                "500 Internal Server Error"
            } else {
                "204 No Content"
            };
            write!(
                &stream,
                "HTTP/1.1 {status}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
            )
            .unwrap();
            stored.extend((!is_refused).then_some(message));
        }
        stored
    });
    let sync = "sync --out @out --factory @f.toml";
    if attempt(floor, sync).is_err() {
        floor.count("an MES that refuses runs");
    }
    nitpick(floor, sync);
    // A connection with no message ends it.
    drop(TcpStream::connect(address));
    mes.join().unwrap()
}

fn take_message(stream: &TcpStream) -> Option<Value> {
    let (mut stream, mut length) = (BufReader::new(stream), 0);
    for line in (&mut stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
    {
        if let Some(number) = line.to_lowercase().strip_prefix("content-length: ") {
            length = number.parse().ok()?;
        }
    }
    let mut body = vec![0; length];
    stream.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
