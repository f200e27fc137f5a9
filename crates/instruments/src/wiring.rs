//! The way out of the process: ports, commands and devices.

use std::io;

use std::time::Duration;

use async_trait::async_trait;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_serial::{DataBits, FlowControl, SerialPortBuilderExt, SerialPortType, StopBits};

use crate::pattern::Framebuffer;
use crate::{Address, Flow, LineSettings, Parity, Port, Program, platform, program, usbtmc};

/// Bytes, both ways.
pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// What lies at the far end of links: real ports, a simulator or a log.
#[async_trait]
pub trait Wiring: Send + Sync {
    /// Connects to a port.
    async fn open(&self, port: &Port) -> io::Result<Box<dyn Stream>>;

    /// Runs a program with its arguments, through no shell.
    async fn run(&self, _command: &[String]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// As [`Self::run`], and gives what it printed.
    async fn output(&self, _command: &[String]) -> io::Result<String> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Starts a program, and connects to its pipes.
    fn start(&self, _program: &Program) -> io::Result<Box<dyn Stream>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Starts a program of the user's that steers or follows a test. It is a real one even on a simulated bench.
    #[doc(hidden)]
    fn launch(
        &self,
        program: &Program,
        folder: &std::path::Path,
    ) -> io::Result<crate::talker::Talker> {
        crate::talker::Talker::start(program, folder)
    }

    /// Only a simulator has a camera of its own.
    async fn expose(&self, _milliseconds: f64) -> io::Result<nitpick_vision::Frame> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Opens video memory.
    fn framebuffer(&self, _device: &str) -> io::Result<Box<dyn Framebuffer>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// This computer's own ports.
pub struct Host;

#[async_trait]
impl Wiring for Host {
    async fn open(&self, port: &Port) -> io::Result<Box<dyn Stream>> {
        let socket = match &port.address {
            Address::Tcp(socket) => TcpStream::connect(socket).await?,
            Address::Listen(socket) => TcpListener::bind(socket).await?.accept().await?.0,
            address => {
                let path = device_path(address)?;
                if usbtmc::is_device(&path) {
                    return Ok(Box::new(usbtmc::open(&path)?));
                }
                return Ok(Box::new(serial(&path, port.line).open_native_async()?));
            }
        };
        socket.set_nodelay(true)?;
        Ok(Box::new(socket))
    }

    async fn run(&self, command: &[String]) -> io::Result<()> {
        program::run(command, false).await.map(drop)
    }

    async fn output(&self, command: &[String]) -> io::Result<String> {
        program::run(command, true).await
    }

    fn start(&self, program: &Program) -> io::Result<Box<dyn Stream>> {
        Ok(Box::new(program::start(program)?))
    }

    fn framebuffer(&self, device: &str) -> io::Result<Box<dyn Framebuffer>> {
        platform::framebuffer(device)
    }
}

fn serial(path: &str, line: LineSettings) -> serialport::SerialPortBuilder {
    let parity = match line.parity {
        Parity::None => tokio_serial::Parity::None,
        Parity::Even => tokio_serial::Parity::Even,
        Parity::Odd => tokio_serial::Parity::Odd,
    };
    let builder = serialport::new(path, line.baud)
        .data_bits(if line.data_bits == 7 {
            DataBits::Seven
        } else {
            DataBits::Eight
        })
        .parity(parity)
        .stop_bits(if line.stop_bits == 2 {
            StopBits::Two
        } else {
            StopBits::One
        })
        .flow_control(if line.flow == Flow::RtsCts {
            FlowControl::Hardware
        } else {
            FlowControl::None
        })
        .dtr_on_open(true)
        .timeout(Duration::from_secs(1));
    platform::shared(builder)
}

/// Each serial port's name, with its USB identity where it has one.
pub fn serial_ports() -> Vec<(String, Option<Address>)> {
    if !platform::can_list_ports() {
        return Vec::new();
    }
    let identity = |kind| match kind {
        SerialPortType::UsbPort(usb) => Some(Address::Usb {
            vendor: usb.vid,
            product: usb.pid,
            serial: usb.serial_number,
        }),
        _ => None,
    };
    serialport::available_ports()
        .unwrap_or_default()
        .into_iter()
        .map(|port| (port.port_name, identity(port.port_type)))
        .collect()
}

/// Each USBTMC instrument's device, with its USB identity. Only Linux has them.
pub fn usbtmc_ports() -> Vec<(String, Option<Address>)> {
    usbtmc::devices()
}

/// The name that a serial port goes by now.
pub fn device_path(address: &Address) -> io::Result<String> {
    match address {
        Address::Usb { .. } => choose(address, [serial_ports(), usbtmc::devices()].concat()),
        _ => Ok(address.to_string()),
    }
}

fn choose(wanted: &Address, ports: Vec<(String, Option<Address>)>) -> io::Result<String> {
    let fits = |found: &Address| match (wanted, found) {
        (
            Address::Usb {
                vendor,
                product,
                serial: None,
            },
            Address::Usb {
                vendor: v,
                product: p,
                ..
            },
        ) => (vendor, product) == (v, p),
        _ => wanted == found,
    };
    let names: Vec<String> = ports
        .into_iter()
        .filter(|(_, id)| id.as_ref().is_some_and(fits))
        .map(|(name, _)| name)
        .collect();
    match &names[..] {
        [name] => Ok(name.clone()),
        [] => Err(io::Error::new(
            io::ErrorKind::NotFound,
            "no such USB adapter is plugged in",
        )),
        _ => Err(io::Error::other(format!(
            "it could be {}; add the adapter's serial number",
            names.join(" or ")
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Overrides;
    use crate::meter::MeterModel;

    #[test]
    fn an_adapter_is_found_under_its_new_name_and_twins_are_refused() {
        let usb = |text: &str| Address::try_from(text.to_owned()).unwrap();
        let plugged = |a: &str, b: &str| {
            vec![
                (a.to_owned(), Some(usb("usb:0403:6001:A"))),
                (b.to_owned(), Some(usb("usb:0403:6001:B"))),
            ]
        };
        assert_eq!(
            choose(&usb("usb:0403:6001:B"), plugged("ttyUSB0", "ttyUSB1")).unwrap(),
            "ttyUSB1"
        );
        assert_eq!(
            choose(&usb("usb:0403:6001:B"), plugged("ttyUSB0", "ttyUSB2")).unwrap(),
            "ttyUSB2"
        );
        assert!(choose(&usb("usb:0403:6001"), plugged("ttyUSB0", "ttyUSB1")).is_err());
    }

    /// A pseudo-terminal drops data bits and parity, so they are asserted here.
    #[test]
    fn line_settings_reach_the_port() {
        let line = Overrides {
            baud: Some(19_200),
            ..Overrides::default()
        }
        .over(MeterModel::Ca410.line());
        let built = format!("{:?}", serial("COM7", line));
        for setting in [
            "baud_rate: 19200",
            "data_bits: Seven",
            "parity: Even",
            "stop_bits: Two",
            "flow_control: Hardware",
        ] {
            assert!(built.contains(setting), "{built}");
        }
    }
}
