//! The handshake with a PLC, over Modbus TCP.
//!
//! The PLC numbers its requests, and a result carries the number that it answers. The registers are made from the
//! slot's state at each read, so no read can ever pair a new request with an old result.

use std::future::{Ready, ready};
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nitpick_console::internal::{Bin, Line, SlotState};
use nitpick_spec::document::Problem;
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
const GRADE: usize = 9;
const ABORT: usize = 10;
/// Two bytes a register, the first in the high half, up to the first zero.
const SERIAL: std::ops::Range<usize> = 16..48;

/// Each slot has its own registers, so many after those of the slot before.
const STRIDE: usize = 100;

/// Those that have no meaning read as 0.
type Registers = [u16; STRIDE];

#[derive(Clone)]
pub struct Plc {
    line: Line,
    /// From the first slot on, the serial that the PLC has written since its last request.
    written: Arc<Mutex<Vec<Registers>>>,
}

fn show(slot: &SlotState, registers: &mut Registers) {
    registers[READY] = slot.is_free().into();
    registers[BUSY] = slot.is_in_use().into();
    registers[HALTED] = slot.halted().is_some().into();
    let Some(request) = &slot.request else {
        return;
    };
    registers[REQUEST] = request.number;
    if let Some(bin) = request.bin {
        (registers[ANSWERED], registers[BIN]) = (request.number, bin as u16);
        match bin {
            Bin::Pass => (registers[PASS], registers[GRADE]) = (1, request.grade),
            Bin::Minor | Bin::Major | Bin::Critical => registers[FAIL] = 1,
            Bin::NoVerdict => registers[ERROR] = 1,
            Bin::Golden => {}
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
        Self {
            line: line.clone(),
            written: Arc::new(Mutex::new(vec![[0; STRIDE]; last])),
        }
    }

    fn written(&self) -> MutexGuard<'_, Vec<Registers>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn read(&self, address: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
        let mut all = self.written().clone();
        for (number, state) in self.line.state().slots() {
            show(state, &mut all[number - 1]);
        }
        let first = usize::from(address);
        let wanted = all.as_flattened().get(first..first + usize::from(count));
        wanted
            .map(<[u16]>::to_vec)
            .ok_or(ExceptionCode::IllegalDataAddress)
    }

    /// A PLC's scanner writes a whole block in every cycle, so registers that are only to be read are passed over.
    fn write(&self, address: u16, values: &[u16]) -> Result<(), ExceptionCode> {
        let (mut written, first) = (self.written(), usize::from(address));
        if first + values.len() > written.len() * STRIDE {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        let mut requests = Vec::new();
        for (address, &value) in (first..).zip(values) {
            let (index, register) = (address / STRIDE, address % STRIDE);
            if register == REQUEST {
                requests.push((index, value));
            } else if register == ABORT {
                self.line.abort_request(index + 1, value);
            } else if SERIAL.contains(&register) {
                written[index][register] = value;
            }
        }
        // After the serials, which may come in the same block.
        for (index, number) in requests {
            match self
                .line
                .request(index + 1, number, serial(&written[index]))
            {
                // The serial goes with its request, so that it cannot be taken for the next unit's.
                Ok(true) => written[index].fill(0),
                Err(_) if values.len() == 1 => return Err(ExceptionCode::ServerDeviceBusy),
                // An exception would fault a scanner, which writes the request again anyway.
                Ok(false) | Err(_) => {}
            }
        }
        Ok(())
    }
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
            Request::ReadWriteMultipleRegisters(first, count, at, values) => self
                .write(at, &values)
                .and_then(|()| self.read(first, count))
                .map(Response::ReadWriteMultipleRegisters),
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
