//! The handshake with a PLC, over Modbus TCP.
//!
//! The PLC numbers its requests, and a result carries the number that it answers. Taking a request clears the
//! last result in the same step, so no read can ever pair a new request with an old result.

use std::future::{Ready, ready};
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nitpick_spec::{Class, Record, Verdict};
use tokio::sync::{Notify, mpsc};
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

/// Each start's slot, and its serial if the PLC wrote one.
pub(super) type Starts = mpsc::UnboundedReceiver<(usize, Option<String>)>;

struct Table {
    slot: usize,
    registers: [u16; SERIAL.end],
    starts: mpsc::UnboundedSender<(usize, Option<String>)>,
}

#[derive(Clone)]
pub struct Plc {
    tables: Arc<Vec<Mutex<Table>>>,
    address: SocketAddr,
    opened: Arc<Notify>,
}

impl Table {
    fn write(&mut self, first: usize, values: &[u16]) -> Result<(), ExceptionCode> {
        match (first, values) {
            // A PLC that repeats its write must not start a second test.
            (REQUEST, [number]) if *number == self.registers[REQUEST] && *number != 0 => {}
            (REQUEST, [0]) => return Err(ExceptionCode::IllegalDataValue),
            (REQUEST, [_]) if self.registers[READY] == 0 => {
                return Err(ExceptionCode::ServerDeviceBusy);
            }
            (REQUEST, &[number]) => {
                let bytes: Vec<u8> = self.registers[SERIAL]
                    .iter()
                    .flat_map(|word| word.to_be_bytes())
                    .take_while(|&byte| byte != 0)
                    .collect();
                // The serial goes too, so that it cannot be taken for the next unit's.
                self.registers.fill(0);
                (self.registers[REQUEST], self.registers[BUSY]) = (number, 1);
                let _ = self.starts.send((
                    self.slot,
                    Some(String::from_utf8_lossy(&bytes).trim().to_owned())
                        .filter(|serial| !serial.is_empty()),
                ));
            }
            _ if SERIAL.contains(&first) && first + values.len() <= SERIAL.end => {
                self.registers[first..][..values.len()].copy_from_slice(values)
            }
            _ => return Err(ExceptionCode::IllegalDataAddress),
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
        let table = |at: u16| {
            self.table(usize::from(at) / STRIDE + 1)
                .ok_or(ExceptionCode::IllegalDataAddress)
        };
        let read = |at: u16, count: u16| {
            let first = usize::from(at) % STRIDE;
            table(at)?
                .registers
                .get(first..first + usize::from(count))
                .map(<[u16]>::to_vec)
                .ok_or(ExceptionCode::IllegalDataAddress)
        };
        let write = |at: u16, values: &[u16]| table(at)?.write(usize::from(at) % STRIDE, values);
        ready(match request {
            Request::ReadHoldingRegisters(first, count) => {
                read(first, count).map(Response::ReadHoldingRegisters)
            }
            Request::ReadInputRegisters(first, count) => {
                read(first, count).map(Response::ReadInputRegisters)
            }
            Request::WriteSingleRegister(at, value) => {
                write(at, &[value]).map(|()| Response::WriteSingleRegister(at, value))
            }
            Request::WriteMultipleRegisters(at, values) => write(at, &values)
                .map(|()| Response::WriteMultipleRegisters(at, values.len() as u16)),
            _ => Err(ExceptionCode::IllegalFunction),
        })
    }
}

impl Plc {
    /// Serves on a thread of its own, and gives each start as it comes. A request waits for [`Self::open`].
    pub fn listen(address: SocketAddr, slots: usize) -> std::io::Result<(Self, Starts)> {
        let (runtime, (starts, started)) =
            (crate::runtime::runtime(false)?, mpsc::unbounded_channel());
        let listener = std::net::TcpListener::bind(address)?;
        let tables = (1..=slots).map(|slot| {
            Mutex::new(Table {
                slot,
                registers: [0; SERIAL.end],
                starts: starts.clone(),
            })
        });
        let plc = Self {
            tables: Arc::new(tables.collect()),
            address: listener.local_addr()?,
            opened: Arc::default(),
        };
        let served = plc.clone();
        listener.set_nonblocking(true)?;
        let serve = async move {
            served.opened.notified().await;
            let connected = |stream, _| ready(Ok(Some((served.clone(), stream))));
            tcp::Server::new(tokio::net::TcpListener::from_std(listener)?)
                .serve(&connected, |_| {})
                .await
        };
        std::thread::Builder::new().spawn(move || runtime.block_on(serve))?;
        Ok((plc, started))
    }

    /// Makes these slots ready, and gives its address.
    pub fn open(&self, slots: &[usize]) -> SocketAddr {
        for mut table in slots.iter().filter_map(|&slot| self.table(slot)) {
            table.registers[READY] = 1;
        }
        self.opened.notify_one();
        self.address
    }

    fn table(&self, slot: usize) -> Option<MutexGuard<'_, Table>> {
        Some(
            self.tables
                .get(slot - 1)?
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Without a record, the unit was refused and not tested.
    pub fn answer(&self, slot: usize, record: Option<&Record>, is_halted: bool) {
        let (flag, bin) = match record.map(|record| {
            (
                record.verdict,
                record.failures().filter_map(|check| check.class).min(),
            )
        }) {
            Some((Verdict::Pass, _)) => (PASS, 1),
            Some((Verdict::Fail, Some(Class::Minor))) => (FAIL, 2),
            Some((Verdict::Fail, Some(Class::Critical))) => (FAIL, 4),
            Some((Verdict::Fail, _)) => (FAIL, 3),
            _ => (ERROR, 9),
        };
        let Some(mut table) = self.table(slot) else {
            return;
        };
        let registers = &mut table.registers;
        (registers[flag], registers[BIN], registers[ANSWERED]) = (1, bin, registers[REQUEST]);
        (registers[BUSY], registers[READY], registers[HALTED]) =
            (0, (!is_halted).into(), is_halted.into());
    }
}
