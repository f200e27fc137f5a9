//! What stands around a line: a process that keeps running, a PLC, a program that calls the API, and an MES.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, ChildStdout, Stdio};
use std::sync::mpsc;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::served::until;
use crate::support::Desk;

/// `line` or `serve`, until this is dropped.
pub struct Running {
    child: Child,
    stdout: BufReader<ChildStdout>,
    stderr: BufReader<ChildStderr>,
}

impl Running {
    pub fn new(desk: &Desk, line: &str) -> Self {
        let mut child = desk.command(line).stdin(Stdio::piped()).spawn().unwrap();
        Self {
            stdout: BufReader::new(child.stdout.take().unwrap()),
            stderr: BufReader::new(child.stderr.take().unwrap()),
            child,
        }
    }

    /// The rest of the next note that begins so.
    pub fn note(&mut self, beginning: &str) -> String {
        let mut passed = String::new();
        for line in (&mut self.stderr).lines().map(Result::unwrap) {
            match line.strip_prefix(beginning) {
                Some(rest) => return rest.to_owned(),
                None => passed += &line,
            }
        }
        panic!("no {beginning:?} in {passed}");
    }

    /// Serials on its standard input, a line each.
    pub fn list(&mut self, serials: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{serials}").unwrap();
    }

    pub fn record(&mut self) -> Value {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    pub fn plc(&mut self) -> Plc {
        Plc(TcpStream::connect(self.note("Modbus TCP on ")).unwrap())
    }

    pub fn api(&mut self) -> Api {
        Api(self.note("serving on http://").replace('/', ""))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Not killed: its guardian would outlive the test, and hold terminals that another test may get.
        let _ = kill(Pid::from_raw(self.child.id() as i32), Signal::SIGTERM);
        let _ = self.child.wait();
    }
}

/// Modbus TCP, byte by byte.
pub struct Plc(TcpStream);

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn words(bytes: &[u8]) -> Vec<u16> {
    let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair[1]]);
    bytes.chunks(2).map(word).collect()
}

impl Plc {
    /// The reply's data, or its exception code.
    fn call(&mut self, function: u8, fields: &[u8]) -> Result<Vec<u8>, u8> {
        let frame = [
            &[0, 1, 0, 0, 0, fields.len() as u8 + 2, 1, function],
            fields,
        ]
        .concat();
        self.0.write_all(&frame).unwrap();
        let mut head = [0; 8];
        self.0.read_exact(&mut head).unwrap();
        let mut data = vec![0; usize::from(head[5]) - 2];
        self.0.read_exact(&mut data).unwrap();
        if head[7] == function {
            Ok(data)
        } else {
            Err(data[0])
        }
    }

    pub fn write(&mut self, address: u16, word: u16) -> Result<(), u8> {
        self.call(6, &bytes(&[address, word])).map(drop)
    }

    /// A slot's registers 0 to 8.
    pub fn registers(&mut self, slot: u16) -> Vec<u16> {
        words(&self.call(3, &bytes(&[(slot - 1) * 100, 9])).unwrap()[1..])
    }

    /// Function 23: writes a block from register 0, and reads the first 100.
    pub fn exchange(&mut self, block: &[u16]) -> Vec<u16> {
        let mut fields = bytes(&[0, 100, 0, block.len() as u16]);
        fields.push(2 * block.len() as u8);
        fields.extend(bytes(block));
        words(&self.call(23, &fields).unwrap()[1..])
    }

    /// Starts a unit whose serial has two letters, and gives the registers that answer it.
    pub fn test(&mut self, slot: u16, request: u16, serial: &[u8; 2]) -> Vec<u16> {
        let first = (slot - 1) * 100;
        self.write(first + 16, u16::from_be_bytes(*serial)).unwrap();
        self.write(first, request).unwrap();
        let mut registers = Vec::new();
        until("answered", || {
            registers = self.registers(slot);
            assert!(registers[1] == request || registers[4..8] == [0; 4]);
            registers[1] == request
        });
        registers
    }
}

pub struct Api(String);

impl Api {
    fn call(&self, request: &str, body: &str) -> (u16, Value) {
        let (mut stream, mut reply) = (TcpStream::connect(&self.0).unwrap(), String::new());
        let head = format!(
            "{request} HTTP/1.0\r\nHost: {}\r\nContent-Type: application/json\r\nContent-Length: {}",
            self.0,
            body.len()
        );
        write!(stream, "{head}\r\n\r\n{body}").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        let body = reply.split_once("\r\n\r\n").unwrap().1;
        let body = serde_json::from_str(body).unwrap_or_default();
        (reply[9..12].parse().unwrap(), body)
    }

    pub fn get(&self, path: &str) -> Value {
        self.call(&format!("GET /api/{path}"), "").1
    }

    pub fn post(&self, path: &str, body: Value) -> (u16, Value) {
        self.call(&format!("POST /api/{path}"), &body.to_string())
    }

    /// The state of a slot, once it is as `holds` wants it.
    pub fn state(&self, slot: usize, holds: impl Fn(&Value) -> bool) -> Value {
        let mut state = Value::Null;
        until("in that state", || {
            state = self.get(&format!("state?slot={slot}"));
            holds(&state)
        });
        state
    }
}

/// An MES that takes everything. Gives its URL, and each message as it comes.
pub fn mes() -> (String, mpsc::Receiver<Value>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let (sender, messages) = mpsc::channel();
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let (mut stream, mut length) = (BufReader::new(stream.unwrap()), 0);
            for line in (&mut stream).lines().map(Result::unwrap) {
                if let Some(number) = line.to_lowercase().strip_prefix("content-length: ") {
                    length = number.parse().unwrap();
                } else if line.is_empty() {
                    break;
                }
            }
            let mut body = vec![0; length];
            stream.read_exact(&mut body).unwrap();
            let reply = b"HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n";
            stream.get_mut().write_all(reply).unwrap();
            let _ = sender.send(serde_json::from_slice(&body).unwrap());
        }
    });
    (url, messages)
}
