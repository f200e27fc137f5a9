//! Other programs as far ends: one that is run to its end, and one that is talked to through its pipes.

use std::io;
use std::process::Stdio;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::process::Command;

use crate::platform;

/// How much of the end of a program's output, and of its complaint, is kept.
const MOST_OUTPUT: usize = 8192;
const MOST_COMPLAINT: usize = 400;

/// A program to be started, through no shell.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// Its name and its arguments.
    pub command: Vec<String>,
    /// Variables that it gets, and with `None` those that it must not inherit.
    pub environment: Vec<(String, Option<String>)>,
}

fn prepare(words: &[String]) -> io::Result<Command> {
    let (program, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let mut command = Command::new(program);
    command
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    // A Ctrl-C at the terminal must not kill a hook that is part of the power-down.
    platform::detach(command.as_std_mut());
    Ok(command)
}

/// Reads to the end, and keeps the last `most` bytes. Says whether any were dropped.
async fn keep_end(
    mut from: impl AsyncRead + Unpin,
    kept: &mut Vec<u8>,
    most: usize,
) -> io::Result<bool> {
    let (mut chunk, mut is_cut) = (vec![0; 4096], false);
    loop {
        let count = from.read(&mut chunk).await?;
        if count == 0 {
            return Ok(is_cut);
        }
        kept.extend(&chunk[..count]);
        is_cut |= kept.len() > most;
        kept.drain(..kept.len().saturating_sub(most));
    }
}

/// Runs it to its end. Gives the last whole lines that it printed, if that is wanted.
pub(crate) async fn run(words: &[String], is_heard: bool) -> io::Result<String> {
    let mut command = prepare(words)?;
    if is_heard {
        command.stdout(Stdio::piped());
    }
    let mut child = command.spawn()?;
    let stderr = child.stderr.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let (mut complaint, mut output) = (Vec::new(), Vec::new());
    let listen = async {
        let _ = keep_end(stderr, &mut complaint, MOST_COMPLAINT).await;
        std::future::pending().await
    };
    let end = async {
        if let Some(stdout) = child.stdout.take()
            && keep_end(stdout, &mut output, MOST_OUTPUT).await?
        {
            // What is left of a line that was cut could pass for a reading.
            let first_end = output.iter().position(|&byte| byte == b'\n');
            output.drain(..first_end.map_or(output.len(), |at| at + 1));
        }
        child.wait().await
    };
    // A hook may leave a viewer running that holds its stderr open, so only its exit is waited for.
    let status = tokio::select! { biased; never = listen => never, status = end => status? };
    if !status.success() {
        return Err(io::Error::other(format!(
            "{status}: {}",
            String::from_utf8_lossy(&complaint).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output).into_owned())
}

/// Its input, and both of its outputs, as one stream. It is ended when that is dropped.
pub(crate) fn start(program: &Program) -> io::Result<tokio::io::DuplexStream> {
    let mut command = prepare(&program.command)?;
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    for (name, value) in &program.environment {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    platform::end_with_us(command.as_std_mut());
    let named =
        |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", program.command[0]));
    let mut child = command.spawn().map_err(named)?;
    let (Some(mut stdin), Some(mut stdout), Some(mut stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err(io::ErrorKind::BrokenPipe.into());
    };
    let (near, far) = tokio::io::duplex(1 << 16);
    tokio::spawn(async move {
        let _child = child;
        let (mut orders, mut replies) = tokio::io::split(far);
        let relay = async {
            let (mut said, mut complained) = ([0; 4096], [0; 4096]);
            loop {
                let chunk = tokio::select! {
                    Ok(count @ 1..) = stdout.read(&mut said) => &said[..count],
                    Ok(count @ 1..) = stderr.read(&mut complained) => &complained[..count],
                    else => return,
                };
                if replies.write_all(chunk).await.is_err() {
                    return;
                }
            }
        };
        let feed = async {
            // Where it has stopped reading, its last words are still to be passed on.
            if tokio::io::copy(&mut orders, &mut stdin).await.is_err() {
                std::future::pending::<()>().await;
            }
        };
        tokio::select! { () = relay => {} () = feed => {} }
    });
    Ok(near)
}
