//! Where an instrument is plugged in.

use std::fmt;

use nitpick_spec::document::{Mistake, require};
use nitpick_spec::named_enum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

named_enum! {
    /// A serial line's parity bit.
    pub enum Parity {
        /// There is none.
        None = "none",
        /// It makes the count of ones even.
        Even = "even",
        /// It makes it odd.
        Odd = "odd",
    }
}

named_enum! {
    /// A serial line's handshake.
    pub enum Flow {
        /// There is none.
        None = "none",
        /// By the RTS and CTS wires.
        RtsCts = "rts-cts",
    }
}

/// How a serial port is set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineSettings {
    /// Bits a second.
    pub baud: u32,
    /// 7 or 8.
    pub data_bits: u8,
    /// The parity bit.
    pub parity: Parity,
    /// 1 or 2.
    pub stop_bits: u8,
    /// The handshake.
    pub flow: Flow,
}

impl LineSettings {
    /// 8N1 with no handshake.
    pub const fn plain(baud: u32) -> Self {
        Self {
            baud,
            data_bits: 8,
            parity: Parity::None,
            stop_bits: 1,
            flow: Flow::None,
        }
    }
}

/// Serial settings that differ from the driver's own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Overrides {
    /// Bits a second.
    pub baud: Option<u32>,
    /// 7 or 8.
    pub data_bits: Option<u8>,
    /// The parity bit.
    pub parity: Option<Parity>,
    /// 1 or 2.
    pub stop_bits: Option<u8>,
    /// The handshake.
    pub flow: Option<Flow>,
}

impl Overrides {
    /// Whether a port can be set so. `key` is where they stand in their file.
    pub fn validate(&self, key: &str) -> Result<(), Mistake> {
        require(
            self.baud.is_none_or(|baud| baud >= 300),
            &format!("{key}.baud"),
            "too low",
            "give the instrument's baud rate",
        )?;
        require(
            self.data_bits.is_none_or(|bits| bits == 7 || bits == 8),
            &format!("{key}.data_bits"),
            "unsupported",
            "use 7 or 8",
        )?;
        require(
            self.stop_bits.is_none_or(|bits| bits == 1 || bits == 2),
            &format!("{key}.stop_bits"),
            "unsupported",
            "use 1 or 2",
        )
    }

    /// The usual settings, with these in their places.
    pub fn over(self, usual: LineSettings) -> LineSettings {
        LineSettings {
            baud: self.baud.unwrap_or(usual.baud),
            data_bits: self.data_bits.unwrap_or(usual.data_bits),
            parity: self.parity.unwrap_or(usual.parity),
            stop_bits: self.stop_bits.unwrap_or(usual.stop_bits),
            flow: self.flow.unwrap_or(usual.flow),
        }
    }
}

/// Where an instrument is.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Address {
    /// `/dev/ttyUSB0` or `COM7`.
    Device(String),
    /// `usb:VID:PID` or `usb:VID:PID:SERIAL`, looked up again whenever the link is reopened.
    Usb {
        /// Its maker's USB id.
        vendor: u16,
        /// Its product's.
        product: u16,
        /// To tell twins apart.
        serial: Option<String>,
    },
    /// `tcp://HOST:PORT`.
    Tcp(String),
    /// `listen://HOST:PORT`: the instrument connects to us.
    Listen(String),
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let socket = |rest: &str| match rest
            .rsplit_once(':')
            .map(|(host, port)| (host, port.parse::<u16>()))
        {
            Some((host, Ok(_))) if !host.is_empty() => Ok(rest.to_owned()),
            _ => Err(format!(
                "{text:?} needs a host and a port number, as in tcp://192.0.2.7:5555"
            )),
        };
        match text.split_once(':') {
            Some(("tcp", rest)) => socket(rest.trim_start_matches('/')).map(Self::Tcp),
            Some(("listen", rest)) => socket(rest.trim_start_matches('/')).map(Self::Listen),
            Some(("usb", rest)) => {
                let mut parts = rest.splitn(3, ':');
                let mut id = || {
                    parts
                        .next()
                        .and_then(|part| u16::from_str_radix(part, 16).ok())
                };
                let ids = id().zip(id()).ok_or_else(|| {
                    format!("{text:?} needs two hexadecimal ids, as in usb:132b:210d")
                })?;
                Ok(Self::Usb {
                    vendor: ids.0,
                    product: ids.1,
                    serial: parts.next().map(str::to_owned),
                })
            }
            _ if text.trim().is_empty() => Err("the port is empty".to_owned()),
            _ => Ok(Self::Device(text)),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(path) => f.write_str(path),
            Self::Usb {
                vendor,
                product,
                serial: None,
            } => write!(f, "usb:{vendor:04x}:{product:04x}"),
            Self::Usb {
                vendor,
                product,
                serial: Some(serial),
            } => write!(f, "usb:{vendor:04x}:{product:04x}:{serial}"),
            Self::Tcp(socket) => write!(f, "tcp://{socket}"),
            Self::Listen(socket) => write!(f, "listen://{socket}"),
        }
    }
}

impl From<Address> for String {
    fn from(address: Address) -> String {
        address.to_string()
    }
}

impl JsonSchema for Address {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Address".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({"type": "string", "description": "A serial device, usb:VID:PID[:SERIAL], tcp://HOST:PORT or listen://HOST:PORT"})
    }
}

/// All that it takes to open a link.
#[derive(Debug, Clone, PartialEq)]
pub struct Port {
    /// Where.
    pub address: Address,
    /// How, if it is a serial port.
    pub line: LineSettings,
}
