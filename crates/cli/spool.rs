//! Output that cannot stall the bench.
//!
//! A write to a terminal that was stopped with Ctrl-S, or to a full pipe, blocks. The thread that watches the rails
//! must not, so once a bench is held it only queues its text, and another thread writes it.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use nitpick_station::Interrupt;

/// Past this much unwritten text, further notes are dropped. Results never are.
const MOST_BYTES: usize = 16 << 20;
/// After a signal, output that nobody reads holds the process up for no longer than this.
const LAST_WORDS: Duration = Duration::from_secs(2);
const GLANCE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    /// Standard output.
    Results,
    /// Standard error.
    Notes,
}

#[derive(Default)]
struct Queue {
    texts: VecDeque<(Stream, String)>,
    /// Of those, and of the one that is being written.
    bytes: usize,
    is_closed: bool,
}

struct Spool {
    queue: Mutex<Queue>,
    changed: Condvar,
    interrupt: Interrupt,
    ending: Interrupt,
}

static SPOOL: OnceLock<Spool> = OnceLock::new();
static LOST: OnceLock<io::Error> = OnceLock::new();

/// From now on output is queued. If its reader goes away, both interrupts are raised.
pub fn start(interrupt: Interrupt, ending: Interrupt) -> io::Result<()> {
    let spool = Spool {
        queue: Mutex::default(),
        changed: Condvar::new(),
        interrupt,
        ending,
    };
    if SPOOL.set(spool).is_ok() {
        std::thread::Builder::new().spawn(|| SPOOL.wait().pump())?;
    }
    Ok(())
}

/// `false` where nobody is reading any more.
pub fn write(stream: Stream, text: String) -> bool {
    #[cfg(test)]
    if let Some(hear) = CAPTURE.with_borrow(Clone::clone) {
        hear(stream, &text);
        return true;
    }
    let Some(spool) = SPOOL.get() else {
        return write_now(stream, &text);
    };
    let mut queue = spool.lock();
    if stream == Stream::Results || queue.bytes < MOST_BYTES {
        queue.bytes += text.len();
        queue.texts.push_back((stream, text));
        spool.changed.notify_all();
    }
    !queue.is_closed
}

/// Waits until all is written, and says whether it was.
pub fn finish() -> bool {
    SPOOL.get().is_none_or(Spool::drain)
}

/// As [`finish`], while the runtime goes on with its other work.
pub async fn drained() -> bool {
    SPOOL.get().is_none() || tokio::task::spawn_blocking(finish).await.unwrap_or(false)
}

/// Why results that someone wanted could not be written, if any could not.
pub fn lost() -> Option<&'static io::Error> {
    LOST.get()
}

fn write_now(stream: Stream, text: &str) -> bool {
    match stream {
        Stream::Results => {
            let Err(error) = io::stdout().write_all(text.as_bytes()) else {
                return true;
            };
            // A reader that has left, as `head` does, wanted no more.
            if error.kind() != io::ErrorKind::BrokenPipe {
                let _ = LOST.set(error);
            }
            false
        }
        Stream::Notes => io::stderr().write_all(text.as_bytes()).is_ok(),
    }
}

impl Spool {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pump(&self) {
        let mut queue = self.lock();
        loop {
            let Some((stream, text)) = queue.texts.pop_front() else {
                queue = self
                    .changed
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(queue);
            let is_written = write_now(stream, &text);
            queue = self.lock();
            if !is_written {
                queue.is_closed = true;
                for interrupt in [&self.ending, &self.interrupt] {
                    // A second one would hurry the power-down.
                    if interrupt.reason().is_none() {
                        interrupt.raise_once("the output was closed");
                    }
                }
            }
            queue.bytes -= text.len();
            self.changed.notify_all();
        }
    }

    fn drain(&self) -> bool {
        let mut signalled_at = None;
        let mut queue = self.lock();
        while queue.bytes > 0 {
            if self.ending.reason().is_some()
                && signalled_at.get_or_insert_with(Instant::now).elapsed() > LAST_WORDS
            {
                return false;
            }
            queue = self
                .changed
                .wait_timeout(queue, GLANCE)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        !queue.is_closed
    }
}

#[cfg(test)]
type Hearer = std::rc::Rc<dyn Fn(Stream, &str)>;

#[cfg(test)]
thread_local! {
    static CAPTURE: std::cell::RefCell<Option<Hearer>> = const { std::cell::RefCell::new(None) };
}

/// Gives `hear` this thread's output, until what it returns is dropped.
#[cfg(test)]
pub fn capture(hear: impl Fn(Stream, &str) + 'static) -> impl Drop {
    struct Capture;
    impl Drop for Capture {
        fn drop(&mut self) {
            CAPTURE.set(None);
        }
    }
    CAPTURE.set(Some(std::rc::Rc::new(hear)));
    Capture
}
