//! What the MES's answer does to a unit.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::support::*;

/// Gives the next question this answer.
fn answer(listener: &TcpListener, body: &[u8]) {
    let (mut stream, mut length) = (BufReader::new(listener.accept().unwrap().0), 0);
    for line in (&mut stream).lines().map(Result::unwrap) {
        if let Some(number) = line.to_lowercase().strip_prefix("content-length: ") {
            length = number.parse().unwrap();
        } else if line.is_empty() {
            break;
        }
    }
    stream.read_exact(&mut vec![0; length]).unwrap();
    let head = format!(
        "HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    );
    let _ = stream
        .get_mut()
        .write_all(&[head.as_bytes(), body].concat());
}

#[test]
fn a_legible_no_is_never_silence() {
    let desk = Desk::new();
    desk.write("p.toml", "extends = 'atm0500m27k'\nplans.line = { warm_up = 'fixed', warm_up_s = 0, measure = ['luminance'] }");
    let ask = |body: Vec<u8>| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        desk.write(
            "f.toml",
            format!("[mes]\nask_url = 'http://{address}/'\non_silence = 'test'"),
        );
        std::thread::spawn(move || answer(&listener, &body));
        desk.unit("p.toml", "--factory f.toml --sim-no-camera")
    };
    let wide = "\u{FEFF}{\"allow\": false, \"reason\": \"报废\"}".encode_utf16();
    let long = format!(r#"{{"allow": false, "reason": "{}"}}"#, "x".repeat(70_000));
    let noes: [(Vec<u8>, &str); 6] = [
        (br#"{"allow": false, "reason": 1042}"#.into(), "1042"),
        ("\u{FEFF}{\"allow\": false}".into(), "no reason"),
        (wide.flat_map(u16::to_le_bytes).collect(), "报废"),
        (
            b"{\"reason\": \"\xB3\x5C\", \"allow\": false}".into(),
            "no reason",
        ),
        (
            br#"{"Allow": "false", "reason": "scrapped"}"#.into(),
            "scrapped",
        ),
        (long.into(), "no reason"),
    ];
    for (body, reason) in noes {
        let ran = ask(body).exits(3).says("does not admit").says(reason);
        assert_eq!(ran.json()["power_sequence"], serde_json::json!([]));
    }
    ask(b"<html>".into())
        .exits(0)
        .says("without the MES's leave");
    let yes = ask("\u{FEFF}{\"allow\": true, \"reason\": 0}".into()).exits(0);
    assert!(!yes.stdout.contains("without the MES's leave"));
}

#[test]
fn units_that_the_mes_turns_down_do_not_halt_the_line() {
    let (desk, listener) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    desk.write(
        "f.toml",
        format!("[mes]\nask_url = 'http://{address}/'\non_silence = 'refuse'"),
    );
    std::thread::spawn(move || {
        for allow in [false, false, false, false, true] {
            answer(&listener, format!(r#"{{"allow": {allow}}}"#).as_bytes());
        }
    });
    let bench = "--profile atm0500m27k --station sim --sim-no-camera --factory f.toml";
    let (_, records) = desk.line(bench, "A B C D E");
    assert_eq!(records[4]["verdict"], "pass");
}
