//! A barcode scanner on a serial port.

use std::time::Duration;

use nitpick_instruments::{Address, Host, LineSettings, Port, Wiring};
use tokio::io::AsyncReadExt;

use crate::console::note;
use crate::lines::Lines;

/// Longer than any serial that would be accepted.
const MOST_BYTES: usize = 2048;

/// Reads on a thread of its own, and opens the port again whenever it is lost.
pub fn listen(
    address: Address,
    baud: u32,
    take: impl Fn(&str) + Send + 'static,
) -> std::io::Result<()> {
    let runtime = crate::runtime::runtime(false)?;
    let port = Port {
        address,
        line: LineSettings::plain(baud),
    };
    let (opened, first) = std::sync::mpsc::channel();
    let read = async move {
        let mut stream = Host.open(&port).await;
        let _ = opened.send(stream.as_ref().err().map(ToString::to_string));
        loop {
            let mut lines = Lines::new(MOST_BYTES);
            while let Ok(open) = &mut stream {
                match open.read_u8().await {
                    Ok(byte) => {
                        if let Some(code) = lines.push(byte) {
                            take(&code);
                        }
                    }
                    Err(error) => {
                        note(format!(
                            "warning: the scanner on {} was lost: {error}",
                            port.address
                        ));
                        break;
                    }
                }
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
            stream = Host.open(&port).await;
        }
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(read))?;
    first
        .recv()
        .ok()
        .flatten()
        .map_or(Ok(()), |why| Err(std::io::Error::other(why)))
}
