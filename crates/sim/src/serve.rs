//! The bench in real time, on pseudo-terminals and loopback TCP.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_serial::{SerialPort, SerialStream};

use crate::bench::{self, Connector};
use crate::wire::attend;
use crate::{Sim, State, hooks, station_file};

const LOOPBACK: &str = "127.0.0.1:0";

/// Starts every instrument, and gives the station file that reaches them. `hook` is a command that passes its
/// further arguments to [`call_hook`]; `watcher` hears the state after every request.
pub async fn serve(
    mut sim: Sim,
    mut hook: Vec<String>,
    watcher: impl Fn(&State) + Send + Sync + 'static,
) -> io::Result<String> {
    watcher(&sim.state());
    sim.watcher = Some(Arc::new(watcher));
    let names: Vec<String> = sim
        .lock()
        .instruments
        .iter()
        .map(|(name, _)| name.clone())
        .collect();
    let mut ports = HashMap::new();
    for (index, name) in names.into_iter().enumerate() {
        let port = match bench::connector(&name, &sim.options) {
            Connector::Serial => terminal(sim.clone(), index)?,
            Connector::Tcp => listen(sim.clone(), move |sim, socket| attend(sim, index, socket))
                .await
                .map(|at| format!("tcp://{at}"))?,
            Connector::Caller => call(sim.clone(), index).await?,
        };
        ports.insert(name, port);
    }
    hook.push(listen(sim.clone(), answer_hook).await?);
    let port = |name: &str, _| ports.get(name).cloned().unwrap_or_default();
    Ok(station_file::station(
        &sim.lock().world,
        &sim.options,
        &port,
        &hook,
    ))
}

fn terminal(sim: Sim, index: usize) -> io::Result<String> {
    let (master, mut port) = SerialStream::pair()?;
    port.set_exclusive(false)?;
    let path = port.name().ok_or(io::ErrorKind::NotFound)?;
    tokio::spawn(async move {
        // Holding the port's side open keeps the master readable between clients.
        let _port = port;
        attend(sim, index, master).await
    });
    Ok(path)
}

async fn listen<F: Future<Output = io::Result<()>> + Send + 'static>(
    sim: Sim,
    talk: impl Fn(Sim, TcpStream) -> F + Send + 'static,
) -> io::Result<String> {
    let listener = TcpListener::bind(LOOPBACK).await?;
    let address = listener.local_addr()?.to_string();
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let _ = socket.set_nodelay(true);
            tokio::spawn(talk(sim.clone(), socket));
        }
    });
    Ok(address)
}

/// Picks a free port for the station to listen on, and keeps calling it.
async fn call(sim: Sim, index: usize) -> io::Result<String> {
    let address = TcpListener::bind(LOOPBACK).await?.local_addr()?;
    tokio::spawn(async move {
        loop {
            if let Ok(socket) = TcpStream::connect(address).await {
                let _ = attend(sim.clone(), index, socket).await;
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    });
    Ok(format!("listen://{address}"))
}

async fn answer_hook(sim: Sim, mut socket: TcpStream) -> io::Result<()> {
    let mut request = Vec::new();
    (&mut socket)
        .take(1 << 16)
        .read_to_end(&mut request)
        .await?;
    let words: Vec<String> = serde_json::from_slice(&request)?;
    let reply = hooks::hook(&sim, &words)
        .await
        .map_or_else(|error| error.to_string(), |()| "ok".to_owned());
    socket.write_all(reply.as_bytes()).await
}

/// The other end of a served station's command hooks.
pub fn call_hook(address: &str, words: &[String]) -> io::Result<()> {
    let socket = std::net::TcpStream::connect(address)?;
    serde_json::to_writer(&socket, words)?;
    socket.shutdown(std::net::Shutdown::Write)?;
    match io::read_to_string(socket)?.as_str() {
        "ok" => Ok(()),
        why => Err(io::Error::other(why)),
    }
}
