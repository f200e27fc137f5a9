//! Carries bytes to and from one simulated instrument, with its delays and any glitch.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::sleep;

use crate::sim::Inner;
use crate::{Glitch, Sim};

/// Serves one connection until it ends. Like a real instrument, it answers one request at a time, in order.
pub(crate) async fn attend(
    sim: Sim,
    index: usize,
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
) -> io::Result<()> {
    let (mut input, mut echo) = (Vec::new(), Vec::new());
    let own_name = sim.lock().instruments[index].0.clone();
    while stream.read_buf(&mut input).await? > 0 {
        stream.write_all(&std::mem::take(&mut echo)).await?;
        loop {
            let (replies, glitch, patience_s) = {
                let faced = sim.faced(&own_name, &input);
                let Inner { world, instruments } = &mut *sim.lock();
                let mut other = faced.as_ref().map(Sim::lock);
                let (name, instrument) = &mut instruments[index];
                if world.is_unplugged(name) {
                    return Ok(());
                }
                let Some(replies) = instrument.receive(
                    &mut input,
                    other.as_mut().map_or(&mut *world, |other| &mut other.world),
                ) else {
                    break;
                };
                if let Some(watcher) = &sim.watcher {
                    watcher(&world.state());
                }
                let glitch = world.glitch_of(name).or_else(|| {
                    if replies.is_empty() {
                        None
                    } else {
                        world.strike(name)
                    }
                });
                (replies, glitch, instrument.patience_s())
            };
            for (part, (delay_ms, mut bytes)) in replies.into_iter().enumerate() {
                sleep(Duration::from_secs_f64(delay_ms / 1e3)).await;
                match glitch
                    .filter(|&glitch| part == 0 || matches!(glitch, Glitch::Mute | Glitch::Silent))
                {
                    Some(Glitch::Late) => sleep(Duration::from_secs_f64(patience_s * 1.2)).await,
                    Some(Glitch::Twice) => echo = bytes.clone(),
                    Some(Glitch::Garbage) => stream.write_all(b"\xFF\x00\xFE").await?,
                    Some(Glitch::Corrupt) => bytes
                        .iter_mut()
                        .rev()
                        .nth(2)
                        .into_iter()
                        .for_each(|byte| *byte ^= 0x80),
                    Some(Glitch::Babble) => bytes = vec![b'7'; 1 << 20],
                    Some(Glitch::Silent | Glitch::Mute) => bytes.clear(),
                    Some(Glitch::Unplug | Glitch::Dead) => return Ok(()),
                    Some(Glitch::Pieces) => {
                        for byte in bytes.drain(..bytes.len().min(24)) {
                            stream.write_all(&[byte]).await?;
                            sleep(Duration::from_millis(2)).await;
                        }
                    }
                    Some(Glitch::StalePicture) | None => {}
                }
                stream.write_all(&bytes).await?;
            }
        }
        if input.len() > 1 << 17 {
            input.clear();
        }
    }
    Ok(())
}
