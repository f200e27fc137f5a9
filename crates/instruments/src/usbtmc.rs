//! USBTMC through Linux's own driver: one write is one message, and a read asks for a reply and waits for it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, DuplexStream};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::{Address, platform};

/// How long a SCPI query may take, on any port.
pub(crate) const REPLY_S: f64 = 2.0;
/// It goes before every other SCPI query.
pub(crate) const FENCE: &str = "*IDN?";

const CLASS: &str = "/sys/class/usbmisc";
const MOST_REPLY: usize = 1 << 16;
/// The kernel's own time-out, which a meter's longest reading needs.
const USUAL_PATIENCE: Duration = Duration::from_secs(5);
/// The read for a fence ends just before the driver gives it up, so that the next command finds the device free.
const FENCE_PATIENCE: Duration = Duration::from_millis((REPLY_S * 1e3) as u64 - 100);

/// What the kernel's driver can do besides reading and writing.
trait Device: Read + Write + Send + 'static {
    fn set_time_out(&mut self, patience: Duration);
    /// The kernel does not abort a read that has timed out, and the instrument would answer it later.
    fn clear(&mut self);
}

impl Device for File {
    fn set_time_out(&mut self, patience: Duration) {
        platform::set_usbtmc_time_out(self, patience);
    }

    fn clear(&mut self) {
        platform::clear_usbtmc(self);
    }
}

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
fn carry(device: impl Device) -> DuplexStream {
    let (near, far) = tokio::io::duplex(MOST_REPLY);
    let (lines, replies) = tokio::io::split(far);
    let (post, queue) = unbounded_channel();
    tokio::spawn(
        async move { tokio::try_join!(gather(lines, post), deliver(device, queue, replies)) },
    );
    near
}

/// Whatever ends a line on the instrument's serial port, its message ends in LF.
async fn gather(lines: impl AsyncRead + Unpin, post: UnboundedSender<Vec<u8>>) -> io::Result<()> {
    let (mut lines, mut message) = (BufReader::new(lines), Vec::new());
    while let Ok(byte) = lines.read_u8().await {
        if !b"\r\n".contains(&byte) {
            message.push(byte);
        } else if !message.is_empty() {
            message.push(b'\n');
            post.send(std::mem::take(&mut message))
                .map_err(io::Error::other)?;
        }
    }
    Ok(())
}

async fn deliver(
    mut device: impl Device,
    mut queue: UnboundedReceiver<Vec<u8>>,
    mut replies: impl AsyncWrite + Unpin,
) -> io::Result<()> {
    while let Some(message) = queue.recv().await {
        // A driver sends nothing while it waits for a reply, so a query with anything behind it was given up.
        if has_reply(&message) && !queue.is_empty() {
            continue;
        }
        let reply;
        (device, reply) = tokio::task::spawn_blocking(move || {
            let reply = exchange(&mut device, &message);
            (device, reply)
        })
        .await?;
        // Even if the link has been closed, the commands that are queued still go out.
        replies.write_all(&reply?).await.ok();
    }
    Ok(())
}

/// Sends one message, and gives its reply if it has one in time.
fn exchange(device: &mut impl Device, message: &[u8]) -> io::Result<Vec<u8>> {
    let is_fence = message.trim_ascii_end() == FENCE.as_bytes();
    device.set_time_out(if is_fence {
        FENCE_PATIENCE
    } else {
        USUAL_PATIENCE
    });
    device.write_all(message)?;
    if !has_reply(message) {
        return Ok(Vec::new());
    }
    let mut reply = vec![0; MOST_REPLY];
    let count = match device.read(&mut reply) {
        Err(error) if error.kind() == io::ErrorKind::TimedOut => {
            device.clear();
            0
        }
        read => read?,
    };
    reply.truncate(count);
    // The message's own end stands for a line end.
    if count > 0 && !reply.ends_with(b"\n") {
        reply.push(b'\n');
    }
    Ok(reply)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Receiver, Sender, channel};

    use super::*;

    /// Tells all that is done to it. A read blocks until it is handed a reply, or `None` for a time-out.
    struct Puppet {
        told: UnboundedSender<String>,
        replies: Receiver<Option<&'static str>>,
        patience: Duration,
    }

    impl Write for Puppet {
        fn write(&mut self, message: &[u8]) -> io::Result<usize> {
            self.told.send(String::from_utf8_lossy(message).into()).ok();
            Ok(message.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Read for Puppet {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.told.send(format!("read {:?}", self.patience)).ok();
            match self.replies.recv() {
                Ok(Some(reply)) => std::io::Read::read(&mut reply.as_bytes(), buffer),
                _ => Err(io::ErrorKind::TimedOut.into()),
            }
        }
    }

    impl Device for Puppet {
        fn set_time_out(&mut self, patience: Duration) {
            self.patience = patience;
        }

        fn clear(&mut self) {
            self.told.send("clear".to_owned()).ok();
        }
    }

    fn puppet() -> (
        DuplexStream,
        Sender<Option<&'static str>>,
        UnboundedReceiver<String>,
    ) {
        let ((told, heard), (answer, replies)) = (unbounded_channel(), channel());
        let patience = Duration::ZERO;
        (
            carry(Puppet {
                told,
                replies,
                patience,
            }),
            answer,
            heard,
        )
    }

    async fn expect(heard: &mut UnboundedReceiver<String>, deeds: &[&str]) {
        for deed in deeds {
            assert_eq!(heard.recv().await.unwrap(), *deed);
        }
    }

    #[tokio::test]
    async fn each_line_is_a_message_that_ends_in_lf_and_only_a_query_is_read() {
        let (mut stream, answer, mut heard) = puppet();
        stream
            .write_all(b"VOLT 3\r\nOUTP ON\rVOLT?\r")
            .await
            .unwrap();
        expect(&mut heard, &["VOLT 3\n", "OUTP ON\n", "VOLT?\n", "read 5s"]).await;
        answer.send(Some("3")).unwrap();
        let mut reply = [0; 2];
        stream.read_exact(&mut reply).await.unwrap();
        assert_eq!(&reply, b"3\n");
    }

    #[tokio::test]
    async fn switching_off_waits_only_for_the_read_that_is_under_way() {
        let (mut stream, answer, mut heard) = puppet();
        stream.write_all(b"*IDN?\n").await.unwrap();
        expect(&mut heard, &["*IDN?\n", "read 1.9s"]).await;
        stream.write_all(b"*IDN?\n*IDN?\nOUTP OFF\n").await.unwrap();
        drop(stream);
        answer.send(None).unwrap();
        expect(&mut heard, &["clear", "OUTP OFF\n"]).await;
        assert_eq!(heard.recv().await, None);
    }
}
