//! Serials from standard input: a list, or what a person types or scans.

use std::io::IsTerminal;
use std::time::Duration;

use nitpick_console::internal::{Dispatcher, Line};

use crate::console;

/// While other slots test, a virtual clock waits this long for a serial, so that a list is never overtaken.
const GRACE: Duration = Duration::from_millis(200);

/// Returns once a list has ended. A terminal, and the labels for a PLC, are read on a thread of their own.
pub async fn read_standard_input(line: &Line, is_desk: bool) -> std::io::Result<()> {
    let has_plc = line.state().setup().has_plc;
    if has_plc || std::io::stdin().is_terminal() {
        return read_scans(line.clone(), has_plc && is_desk);
    }
    tokio::select! {
        biased;
        () = line.until(Dispatcher::is_over) => {}
        () = read_list(line) => line.close(),
    }
    Ok(())
}

/// Each is taken the moment it comes, since what it means depends on what the slots are doing then.
fn read_scans(line: Line, only_between_units: bool) -> std::io::Result<()> {
    let runtime = crate::runtime::runtime(false)?;
    let read = async move {
        loop {
            let text = if only_between_units {
                next_label(&line).await
            } else {
                console::next_unasked_line().await
            };
            let Some(text) = text else { break };
            line.scan(&text);
        }
        if !line.state().setup().has_plc {
            line.close();
        }
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(read))?;
    Ok(())
}

/// During a test, what a person at a desk types is meant for its prompts, and must not name the PLC's next unit.
async fn next_label(line: &Line) -> Option<String> {
    loop {
        line.until(Dispatcher::wants_serial).await;
        tokio::select! {
            biased;
            () = line.until(|state| !state.wants_serial()) => {}
            text = console::next_line() => return text,
        }
    }
}

/// A line is read only when a slot is free, since at a desk the answers to its prompts come next.
async fn read_list(line: &Line) {
    loop {
        line.until(Dispatcher::wants_serial).await;
        let (_held, release) = std::sync::mpsc::channel::<()>();
        tokio::task::spawn_blocking(move || release.recv_timeout(GRACE));
        match console::next_line().await {
            Some(text) => line.list(&text),
            None => return,
        }
    }
}
