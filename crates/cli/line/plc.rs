//! The handshake with a PLC, over Modbus TCP.
//!
//! The PLC numbers its requests, and a result carries the number that it answers. The registers are made from the
//! slot's state at each read, so no read can ever pair a new request with an old result.

use std::collections::HashMap;
use std::future::{Ready, ready};
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nitpick_console::internal::{Line, Outcome, SlotState};
use nitpick_spec::document::Problem;
use nitpick_spec::{Class, Verdict};
use tokio_modbus::server::{Service, tcp};
use tokio_modbus::{ExceptionCode, Request, Response};

const REQUEST: usize = 0;
const ANSWERED: usize = 1;
const READY: usize = 2;
const BUSY: usize = 3;
const PASS: usize = 4;
const FAIL: usize = 5;
const ERROR: usize = 6;
const BIN: usize = 7;
const HALTED: usize = 8;
/// Two bytes a register, the first in the high half, up to the first zero.
const SERIAL: std::ops::Range<usize> = 16..48;

/// Each slot has its own registers, so many after those of the slot before.
const STRIDE: usize = 100;

type Registers = [u16; SERIAL.end];

#[derive(Clone)]
pub struct Plc {
    line: Line,
    /// By slot, what the PLC has written since its last request.
    written: Arc<Mutex<HashMap<usize, Registers>>>,
}

/// The register that an outcome sets, and its bin.
fn sort(outcome: &Outcome) -> (usize, u16) {
    let Some(assessment) = outcome.assessment() else {
        return (ERROR, 9);
    };
    let record = &assessment.record;
    let worst = record.failures().filter_map(|check| check.class).min();
    match (record.verdict, worst) {
        (Verdict::Pass, _) => (PASS, 1),
        (Verdict::Fail, Some(Class::Minor)) => (FAIL, 2),
        (Verdict::Fail, Some(Class::Critical)) => (FAIL, 4),
        (Verdict::Fail, _) => (FAIL, 3),
        _ => (ERROR, 9),
    }
}

fn show(slot: &SlotState, registers: &mut Registers) {
    registers[READY] = slot.is_free().into();
    registers[BUSY] = slot.is_in_use().into();
    registers[HALTED] = slot.halted.is_some().into();
    if let Some(request) = &slot.request {
        registers[REQUEST] = request.number;
        if let Some(outcome) = &request.outcome {
            let (flag, bin) = sort(outcome);
            (registers[ANSWERED], registers[flag], registers[BIN]) = (request.number, 1, bin);
        }
    }
}

fn serial(registers: &Registers) -> Option<String> {
    let bytes = registers[SERIAL].iter().flat_map(|word| word.to_be_bytes());
    let bytes = Vec::from_iter(bytes.take_while(|&byte| byte != 0));
    let serial = String::from_utf8_lossy(&bytes).trim().to_owned();
    (!serial.is_empty()).then_some(serial)
}

impl Plc {
    pub fn new(line: &Line) -> Self {
        let last = line.state().slots().keys().max().copied().unwrap_or(1);
        let written = (1..=last).map(|slot| (slot, [0; SERIAL.end]));
        Self {
            line: line.clone(),
            written: Arc::new(Mutex::new(written.collect())),
        }
    }

    fn written(&self) -> MutexGuard<'_, HashMap<usize, Registers>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read(&self, address: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
        let (slot, first) = locate(address);
        let written = self.written().get(&slot).copied();
        let mut registers = written.ok_or(ExceptionCode::IllegalDataAddress)?;
        if let Some(state) = self.line.state().slots().get(&slot) {
            show(state, &mut registers);
        }
        let wanted = registers.get(first..first + usize::from(count));
        wanted
            .map(<[u16]>::to_vec)
            .ok_or(ExceptionCode::IllegalDataAddress)
    }

    fn write(&self, address: u16, values: &[u16]) -> Result<(), ExceptionCode> {
        let (slot, first) = locate(address);
        let mut written = self.written();
        let registers = written
            .get_mut(&slot)
            .ok_or(ExceptionCode::IllegalDataAddress)?;
        match (first, values) {
            (REQUEST, [0]) => return Err(ExceptionCode::IllegalDataValue),
            (REQUEST, &[number]) => {
                let request = self.line.request(slot, number, serial(registers));
                // The serial goes with its request, so that it cannot be taken for the next unit's.
                if request.map_err(|_| ExceptionCode::ServerDeviceBusy)? {
                    registers.fill(0);
                }
            }
            _ if SERIAL.contains(&first) && first + values.len() <= SERIAL.end => {
                registers[first..][..values.len()].copy_from_slice(values);
            }
            _ => return Err(ExceptionCode::IllegalDataAddress),
        }
        Ok(())
    }
}

/// The slot that an address belongs to, and its place among that slot's registers.
fn locate(address: u16) -> (usize, usize) {
    let address = usize::from(address);
    (address / STRIDE + 1, address % STRIDE)
}

impl Service for Plc {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Request<'static>) -> Self::Future {
        ready(match request {
            Request::ReadHoldingRegisters(first, count) => {
                self.read(first, count).map(Response::ReadHoldingRegisters)
            }
            Request::ReadInputRegisters(first, count) => {
                self.read(first, count).map(Response::ReadInputRegisters)
            }
            Request::WriteSingleRegister(at, value) => self
                .write(at, &[value])
                .map(|()| Response::WriteSingleRegister(at, value)),
            Request::WriteMultipleRegisters(at, values) => self
                .write(at, &values)
                .map(|()| Response::WriteMultipleRegisters(at, values.len() as u16)),
            _ => Err(ExceptionCode::IllegalFunction),
        })
    }
}

/// A port on which the PLC's requests wait until the line is ready for them.
pub struct Listener(TcpListener);

impl Listener {
    pub fn bind(address: SocketAddr) -> Result<Self, Problem> {
        TcpListener::bind(address)
            .map(Self)
            .map_err(|error| Problem::new(address, error, "choose another address with --plc"))
    }

    /// Answers on a thread of its own, and gives its address.
    pub fn serve(self, plc: Plc) -> std::io::Result<SocketAddr> {
        let (runtime, address) = (crate::runtime::runtime(false)?, self.0.local_addr()?);
        self.0.set_nonblocking(true)?;
        let serve = async move {
            let connected = |stream, _| ready(Ok(Some((plc.clone(), stream))));
            tcp::Server::new(tokio::net::TcpListener::from_std(self.0)?)
                .serve(&connected, |_| {})
                .await
        };
        std::thread::Builder::new().spawn(move || runtime.block_on(serve))?;
        Ok(address)
    }
}
