//! Modbus RTU through tokio-modbus, without its habit of handing a late reply to the next request.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_modbus::client::{Client, rtu};
use tokio_modbus::{Request, Response, Slave};

use crate::link::Wait;
use crate::{Fault, Link, Result};

const REPLY_S: f64 = 0.5;
const READ_COILS: u16 = 1;
const READ_INPUTS: u16 = 2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Unit(pub u8);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Table {
    Holding = 3,
    Input = 4,
}

impl Unit {
    /// Each request gets a client of its own, so that nothing is left over in one.
    async fn exchange(self, link: &mut Link, request: Request<'static>) -> Result<Response> {
        let asked = format!("{request:?}");
        let wait = Wait::new(&asked, REPLY_S);
        let (near, mut far) = tokio::io::duplex(8192);
        let mut client = rtu::attach_slave(near, Slave(self.0));
        link.await_frame_gap().await;
        link.clear().await?;
        let carry = async {
            let mut frame = [0; 256];
            let length = far.read(&mut frame).await.unwrap_or(0);
            link.send(&frame[..length]).await?;
            while far.write_all(&link.some(&wait).await?).await.is_ok() {
                tokio::task::yield_now().await;
            }
            Err(wait.expired())
        };
        tokio::select! {
            biased;
            reply = client.call(request) => match reply {
                Ok(Ok(response)) => Ok(response),
                Ok(Err(exception)) => Err(Fault::refused(&asked, exception.to_string())),
                Err(error) => Err(Fault::garbled(&asked, &error.to_string())),
            },
            fault = carry => fault,
        }
    }

    async fn read_once(
        self,
        link: &mut Link,
        table: Table,
        address: u16,
        count: u16,
    ) -> Result<Vec<u16>> {
        link.last_frame = self.frame(table, count);
        let request = match table {
            Table::Holding => Request::ReadHoldingRegisters(address, count),
            Table::Input => Request::ReadInputRegisters(address, count),
        };
        match self.exchange(link, request).await? {
            Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words)
                if words.len() == usize::from(count) =>
            {
                Ok(words)
            }
            other => Err(Fault::garbled(
                &format!("a read of {count} registers at {address}"),
                &format!("{other:?}"),
            )),
        }
    }

    fn frame(self, table: Table, count: u16) -> [u16; 3] {
        [self.0.into(), table as u16, count]
    }

    /// A read's reply names no address, so two in a row must differ in length: the fence is a read of another.
    pub async fn read(
        self,
        link: &mut Link,
        table: Table,
        address: u16,
        count: u16,
    ) -> Result<Vec<u16>> {
        if link.suspect || link.last_frame == self.frame(table, count) {
            let mut other = if count == 1 { 2 } else { 1 };
            if table == Table::Holding && link.last_frame == self.frame(table, other) && count != 3
            {
                other = 3;
            }
            self.read_once(link, table, address, other).await?;
            link.clear().await?;
            link.suspect = false;
        }
        self.read_once(link, table, address, count).await
    }

    /// Reads at least `count` holding registers: one more where that saves a fence.
    pub async fn poll(self, link: &mut Link, address: u16, count: u16) -> Result<Vec<u16>> {
        let spare = u16::from(link.last_frame == self.frame(Table::Holding, count));
        self.read(link, Table::Holding, address, count + spare)
            .await
    }

    /// The board's eight inputs, fenced as its outputs are.
    pub async fn inputs(self, link: &mut Link, fence: u16) -> Result<Vec<bool>> {
        self.fence_bits(link, READ_INPUTS, fence).await?;
        match self
            .exchange(link, Request::ReadDiscreteInputs(0, 8))
            .await?
        {
            Response::ReadDiscreteInputs(inputs) if inputs.len() == 8 => Ok(inputs),
            other => Err(Fault::garbled(
                "a read of the inputs",
                &format!("{other:?}"),
            )),
        }
    }

    async fn fence_bits(self, link: &mut Link, function: u16, fence: u16) -> Result<()> {
        let frame = [self.0.into(), function, 8];
        if link.suspect || link.last_frame == frame {
            self.read_once(link, Table::Holding, fence, 1).await?;
            link.clear().await?;
            link.suspect = false;
        }
        link.last_frame = frame;
        Ok(())
    }

    /// The board's eight outputs. The fence is a read of `fence`, a holding register.
    pub async fn coils(self, link: &mut Link, fence: u16) -> Result<Vec<bool>> {
        self.fence_bits(link, READ_COILS, fence).await?;
        match self.exchange(link, Request::ReadCoils(0, 8)).await? {
            Response::ReadCoils(coils) if coils.len() == 8 => Ok(coils),
            other => Err(Fault::garbled(
                "a read of the outputs",
                &format!("{other:?}"),
            )),
        }
    }

    /// A write takes no fence: switching off must go out even where nothing comes back.
    async fn write(self, link: &mut Link, request: Request<'static>, echo: Response) -> Result<()> {
        link.last_frame = [0; 3];
        match self.exchange(link, request.clone()).await? {
            response if response == echo => Ok(()),
            other => Err(Fault::garbled(
                &format!("{request:?}"),
                &format!("{other:?}"),
            )),
        }
    }

    pub async fn write_one(self, link: &mut Link, address: u16, value: u16) -> Result<()> {
        self.write(
            link,
            Request::WriteSingleRegister(address, value),
            Response::WriteSingleRegister(address, value),
        )
        .await
    }

    pub async fn write_many(self, link: &mut Link, address: u16, values: &[u16]) -> Result<()> {
        let echo = Response::WriteMultipleRegisters(address, values.len() as u16);
        self.write(
            link,
            Request::WriteMultipleRegisters(address, values.to_vec().into()),
            echo,
        )
        .await
    }

    pub async fn write_coil(self, link: &mut Link, address: u16, on: bool) -> Result<()> {
        self.write(
            link,
            Request::WriteSingleCoil(address, on),
            Response::WriteSingleCoil(address, on),
        )
        .await
    }
}
