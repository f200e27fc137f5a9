//! A PLC that loads one slot, and keeps the handshake of docs/line.md. It knows nothing but the registers.

use std::cell::RefCell;

use futures_util::FutureExt;
use tokio_modbus::server::Service;
use tokio_modbus::{Request, Response};

use super::floor::{Floor, wait_s};
use super::script::Front;

const CYCLE_S: f64 = 0.25;
/// It gives a request up when the station has not been busy with it for this long.
const TIMEOUT_S: f64 = 30.0;

const REQUEST: usize = 0;
const ANSWERED: usize = 1;
const READY: usize = 2;
const BUSY: usize = 3;
const PASS: usize = 4;
const FAIL: usize = 5;
const BIN: usize = 7;
const SERIAL: u16 = 16;
const GOLDEN_BIN: u16 = 8;

pub struct Robot<'a> {
    floor: &'a Floor,
    slot: usize,
    is_cyclic: bool,
    has_scanner: bool,
}

/// A PLC's last request, and the serial that goes with it.
#[derive(Default)]
pub struct Outputs(RefCell<(u16, String)>);

impl<'a> Robot<'a> {
    pub fn of(floor: &'a Floor, slot: usize) -> Option<Self> {
        let Front::Plc {
            is_cyclic,
            has_scanner,
        } = floor.setup.front
        else {
            return None;
        };
        Some(Self {
            floor,
            slot,
            is_cyclic,
            has_scanner,
        })
    }

    fn outputs(&self) -> &RefCell<(u16, String)> {
        &self.floor.fixture(self.slot).plc_outputs.0
    }

    fn call(&self, request: impl FnOnce(u16) -> Request<'static>) -> Option<Response> {
        let first = (self.slot as u16 - 1) * 100;
        self.floor
            .running()?
            .plc
            .call(request(first))
            .now_or_never()?
            .ok()
    }

    /// All zero while the station does not answer.
    fn registers(&self) -> Vec<u16> {
        match self.call(|first| Request::ReadHoldingRegisters(first, 9)) {
            Some(Response::ReadHoldingRegisters(registers)) => registers,
            _ => vec![0; 9],
        }
    }

    fn write(&self) {
        let (number, serial) = self.outputs().borrow().clone();
        if number == 0 {
            return;
        }
        if !self.has_scanner {
            let mut bytes = serial.into_bytes();
            bytes.resize(8, 0);
            let words = Vec::from_iter(
                bytes
                    .chunks(2)
                    .map(|pair| u16::from_be_bytes([pair[0], pair[1]])),
            );
            self.call(|first| Request::WriteMultipleRegisters(first + SERIAL, words.into()));
        }
        self.call(|first| Request::WriteSingleRegister(first, number));
    }

    pub fn is_ready(&self) -> bool {
        self.registers()[READY] == 1
    }

    /// Its cycles go on whatever it waits for.
    pub async fn wait_s(&self, seconds: f64) {
        for _ in 0..(seconds / CYCLE_S).ceil() as usize {
            if self.is_cyclic {
                self.write();
            }
            wait_s(CYCLE_S).await;
        }
    }

    /// Asks for a test of the module that it has loaded, and gives the answer.
    pub async fn request(&self, serial: &str) -> Option<String> {
        let number = self.outputs().borrow().0 + 1;
        self.outputs().replace((number, serial.to_owned()));
        self.floor.tell(format!(
            "slot {}: request {number} is for {serial}",
            self.slot
        ));
        let mut idle_s = 0.0;
        while idle_s < TIMEOUT_S {
            let registers = self.registers();
            if registers[ANSWERED] == number {
                let verdict = match (registers[PASS], registers[FAIL]) {
                    (1, _) => "pass",
                    (_, 1) => "fail",
                    _ if registers[BIN] == GOLDEN_BIN => "golden",
                    _ => "no verdict",
                };
                self.floor.believe("PLC", self.slot, serial, verdict);
                return Some(verdict.to_owned());
            }
            if registers[REQUEST] != number && registers[READY] == 1 {
                self.write();
            }
            if registers[BUSY] == 0 {
                idle_s += CYCLE_S;
            }
            self.wait_s(CYCLE_S).await;
        }
        None
    }
}
