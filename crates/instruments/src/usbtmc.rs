//! USBTMC through Linux's own driver: one write is one message, and a read asks for a reply and waits for it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};

use crate::Address;

const CLASS: &str = "/sys/class/usbmisc";
const MOST_REPLY: usize = 1 << 16;

/// By its own name, or by a link to it.
pub(crate) fn is_device(path: &str) -> bool {
    let real = std::fs::canonicalize(path).unwrap_or_default();
    [Path::new(path), &real]
        .iter()
        .filter_map(|path| path.file_name()?.to_str())
        .any(|name| name.starts_with("usbtmc"))
}

pub(crate) fn devices() -> Vec<(String, Option<Address>)> {
    let mut devices = Vec::new();
    for entry in std::fs::read_dir(CLASS).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let read = |key: &str| {
            Some(
                std::fs::read_to_string(entry.path().join("device/..").join(key))
                    .ok()?
                    .trim()
                    .to_owned(),
            )
        };
        let id = |key: &str| u16::from_str_radix(&read(key)?, 16).ok();
        if name.starts_with("usbtmc") {
            let identity = id("idVendor")
                .zip(id("idProduct"))
                .map(|(vendor, product)| Address::Usb {
                    vendor,
                    product,
                    serial: read("serial"),
                });
            devices.push((format!("/dev/{name}"), identity));
        }
    }
    devices
}

/// A read with no reply due blocks for seconds, and is an error to the instrument. An Admesy's measuring commands
/// have no question mark.
fn has_reply(message: &[u8]) -> bool {
    message.contains(&b'?') || message.to_ascii_lowercase().starts_with(b":meas:")
}

pub(crate) fn open(path: &str) -> io::Result<DuplexStream> {
    Ok(carry(File::options().read(true).write(true).open(path)?))
}

/// Each line that is written goes as one message.
fn carry(mut device: impl Read + Write + Send + 'static) -> DuplexStream {
    let (near, far) = tokio::io::duplex(MOST_REPLY);
    tokio::spawn(async move {
        let mut far = BufReader::new(far);
        loop {
            let mut message = Vec::new();
            if far.read_until(b'\n', &mut message).await? == 0 {
                return Ok::<(), io::Error>(());
            }
            let exchange = move || {
                device.write_all(&message)?;
                let mut reply = vec![0; MOST_REPLY];
                let count = match has_reply(&message).then(|| device.read(&mut reply)) {
                    Some(Err(error)) if error.kind() == io::ErrorKind::TimedOut => 0,
                    read => read.unwrap_or(Ok(0))?,
                };
                reply.truncate(count);
                // The message's own end stands for a line end.
                if count > 0 && !reply.ends_with(b"\n") {
                    reply.push(b'\n');
                }
                Ok::<_, io::Error>((device, reply))
            };
            let reply;
            (device, reply) = tokio::task::spawn_blocking(exchange).await??;
            far.write_all(&reply).await?;
        }
    });
    near
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;

    /// Answers a query with the number of messages so far, and fails a read that no query went before.
    #[derive(Default)]
    struct Counter(u8, bool);

    impl Write for Counter {
        fn write(&mut self, message: &[u8]) -> io::Result<usize> {
            *self = Self(self.0 + 1, message.ends_with(b"?\n"));
            Ok(message.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Read for Counter {
        fn read(&mut self, reply: &mut [u8]) -> io::Result<usize> {
            assert!(std::mem::take(&mut self.1));
            reply[0] = b'0' + self.0;
            Ok(1)
        }
    }

    #[tokio::test]
    async fn each_line_is_a_message_and_only_a_query_is_read() {
        let mut stream = carry(Counter::default());
        stream
            .write_all(b"VOLT 3\nVOLT?\nOUTP ON\nOUTP?\n")
            .await
            .unwrap();
        let mut replies = [0; 4];
        stream.read_exact(&mut replies).await.unwrap();
        assert_eq!(&replies, b"2\n4\n");
    }
}
