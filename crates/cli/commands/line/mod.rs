mod feed;
mod plc;
mod scanner;

use std::collections::HashMap;
use std::net::SocketAddr;

use feed::Feed;
use nitpick_instruments::{Address, Nobody};
use nitpick_records::shared::Server;
use nitpick_spec::document::Problem;
use nitpick_spec::text::printable;
use nitpick_spec::{Record, RunKind, Verdict};
use nitpick_station::{Interrupt, in_real_time};
use plc::Plc;

use super::run::UnitArgs;
use super::sync::Courier;
use crate::bench::{BenchArgs, Rig};
use crate::console::{self, note, say, say_json};
use crate::{Exit, Outcome, table, trust};

#[derive(clap::Args)]
pub struct Args {
    /// Read serials from a barcode scanner on this port, in place of standard input
    #[arg(long, value_name = "PORT", value_parser = |text: &str| Address::try_from(text.to_owned()))]
    scanner: Option<Address>,
    #[arg(long, default_value_t = 9600, value_name = "BAUD")]
    scanner_baud: u32,
    /// Serve Modbus TCP on this address; the PLC then starts each unit
    #[arg(long, value_name = "ADDRESS")]
    plc: Option<SocketAddr>,
    /// Halt after this many units in a row with no verdict; 0 never does
    #[arg(long, default_value_t = 3, value_name = "N")]
    halt_after_errors: u32,
    /// Halt after this many units in a row fail the same check; 0 never does
    #[arg(long, default_value_t = 5, value_name = "N")]
    halt_after_failures: u32,
    /// Send records to this PostgreSQL in the background
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    database: Option<String>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

/// Runs of the same trouble.
#[derive(Default)]
struct Streaks {
    errors: u32,
    failures: HashMap<String, u32>,
}

impl Streaks {
    /// Why the line must halt after this unit, if it must.
    fn after(&mut self, record: &Record, args: &Args) -> Option<String> {
        let is_conclusive = matches!(record.verdict, Verdict::Pass | Verdict::Fail);
        self.errors = if is_conclusive { 0 } else { self.errors + 1 };
        if is_conclusive {
            self.failures = record
                .failures()
                .map(|check| {
                    (
                        check.id.clone(),
                        self.failures.get(&check.id).unwrap_or(&0) + 1,
                    )
                })
                .collect();
        }
        let repeated = record
            .failures()
            .find(|check| self.failures.get(&check.id) == Some(&args.halt_after_failures));
        match () {
            () if !record.unconfirmed_off.is_empty() => Some(format!(
                "{} may still be on",
                record.unconfirmed_off.join(", ")
            )),
            () if !is_conclusive && self.errors == args.halt_after_errors => Some(format!(
                "{} units in a row gave no verdict: {}",
                self.errors,
                record.reason.as_deref().unwrap_or("a check is incomplete")
            )),
            () => repeated.map(|check| {
                format!(
                    "{} units in a row failed {}",
                    args.halt_after_failures, check.id
                )
            }),
        }
    }
}

/// Gives why the line halted, or else how it ended.
async fn work(
    rig: &Rig,
    args: &Args,
    mut feed: Feed,
    plc: Option<&Plc>,
    json: bool,
) -> Result<Exit, String> {
    let (mut streaks, mut was_refused) = (Streaks::default(), false);
    loop {
        let next = tokio::select! { biased; _ = rig.ending.raised(1) => None, serial = feed.next() => serial };
        let Some(serial) = next else {
            return Ok(if was_refused {
                Exit::NoVerdict
            } else {
                Exit::Pass
            });
        };
        let session = match rig.start_on_line(args.unit.run(&serial, RunKind::Production)) {
            Ok(session) => session,
            Err(problem) => {
                // A bad scan or a golden sample that is due is put right by the next scan; the rest are not.
                let is_final = trust::overdue(&rig.bench).is_some()
                    || rig.bench.profile.check_serial(&serial).is_ok() && rig.blocked().is_none();
                if let Some(plc) = plc {
                    plc.answer(None, is_final);
                }
                note(format!(
                    "refused {:.80}: {}",
                    printable(&serial),
                    printable(&problem.cause)
                ));
                was_refused = true;
                if is_final {
                    return Err(problem.cause);
                }
                continue;
            }
        };
        let conclusion = session.test().await;
        feed.drop_stale(&serial).await;
        let filed = conclusion.filed;
        let (record, halt) = (&filed.record, streaks.after(&filed.record, args));
        if let Some(plc) = plc {
            plc.answer(Some(record), halt.is_some());
        }
        console::end_progress();
        table::warn_if_live(record);
        let why = record.reason.clone().unwrap_or_else(|| {
            record
                .failures()
                .map(|check| check.id.as_str())
                .collect::<Vec<_>>()
                .join(", ")
        });
        if json {
            say_json(&conclusion.assessment);
        } else {
            say(format!("{}  {}", table::verdict(record), printable(&why)).trim_end());
        }
        rig.file(&filed);
        // The next unit waits until this verdict is out, now that nothing is powered.
        let is_heard = crate::spool::drained().await;
        if record.verdict == Verdict::Aborted || !is_heard {
            return Ok(Exit::Aborted);
        }
        if let Some(why) = halt {
            return Err(why);
        }
    }
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let server = args.database.as_deref().map(Server::parse).transpose()?;
    let scanner = |port: &Address| {
        scanner::listen(port.clone(), args.scanner_baud).map_err(|error| {
            Problem::new(
                port,
                error,
                "check the scanner's port; `nitpick doctor` lists them",
            )
        })
    };
    let scanner = args.scanner.as_ref().map(scanner).transpose()?;
    Rig::with(&args.bench, Some(&args.unit.plan), async |rig| {
        rig.make_folder()?;
        nitpick_station::platform::catch_signals(rig.ending.clone(), Interrupt::default())?;
        if rig.sim.is_none() && !rig.bench.rack().is_desk() {
            rig.context.operator = std::sync::Arc::new(Nobody);
        }
        // A journal wants a line for each unit, and not for each step.
        if !std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            rig.context.listener = std::rc::Rc::new(|_| {});
        }
        let listen = |address| {
            Plc::listen(address)
                .map_err(|error| Problem::new(address, error, "choose another address with --plc"))
        };
        let (plc, starts) = args
            .plc
            .map(listen)
            .transpose()?
            .map(|(plc, address, starts)| {
                (note(format!("Modbus TCP on {address}")), (plc, starts)).1
            })
            .unzip();
        let courier = server
            .map(|server| Courier::start(server, rig.context.out.clone()))
            .transpose()?;
        note(
            rig.blocked()
                .map_or("ready".to_owned(), |why| format!("blocked: {why}")),
        );
        let ended = work(rig, args, Feed::new(scanner, starts), plc.as_ref(), json).await;
        if let Err(why) = &ended {
            note(format!("the line has halted: {}", printable(why)));
            // The PLC must still be able to read that it has.
            if plc.is_some() {
                in_real_time(rig.ending.raised(1)).await;
            }
        }
        courier.into_iter().for_each(Courier::finish);
        Ok(ended.unwrap_or(Exit::NoVerdict))
    })
}
