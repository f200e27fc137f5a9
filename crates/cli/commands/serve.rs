use std::net::{SocketAddr, TcpListener};
use std::pin::Pin;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::anyhow;
use futures_util::future::join_all;
use nitpick_console::web::{Desk, Host, Site, Unit};
use nitpick_spec::document::Problem;
use nitpick_spec::{Run, RunKind};
use nitpick_station::platform::catch_signals;
use nitpick_station::{Bench, Context, Filed, Interrupt, Session};

use super::run::UnitArgs;
use crate::bench::{BenchArgs, Rig};
use crate::console::{note, say_json};
use crate::courier::{Couriers, OutboxArgs};
use crate::language::words;
use crate::{Exit, Outcome, table};

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on; any but loopback needs a token
    #[arg(long, default_value = "127.0.0.1:8470")]
    listen: SocketAddr,
    /// 16 or more letters and digits, which every request must then carry
    #[arg(long, env = "NITPICK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    #[command(flatten)]
    outbox: OutboxArgs,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

struct Served<'a> {
    rig: &'a Rig,
    unit: &'a UnitArgs,
    opened: Instant,
    json: bool,
}

impl Host for Served<'_> {
    fn bench(&self) -> &Bench {
        &self.rig.bench
    }

    fn context(&self) -> &Context {
        &self.rig.context
    }

    fn start(&self, unit: Option<&Unit>) -> Result<Session<'_>, Problem> {
        let Some(unit) = unit else {
            return self.rig.start(self.unit.run("manual", RunKind::Manual));
        };
        let usual = self.unit.run(&unit.serial, RunKind::Production);
        self.rig.start_on_line(Run {
            lot: unit.lot.clone().or(usual.lot.clone()),
            operator: unit.operator.clone().or(usual.operator.clone()),
            ..usual
        })
    }

    fn test<'a>(&'a self, session: Session<'a>) -> Pin<Box<dyn Future<Output = Filed> + 'a>> {
        session.enter_slot(
            self.rig.number,
            self.opened.elapsed().as_millis() as f64 / 1e3,
        );
        Box::pin(async { self.unit.test(self.rig, session).await.filed })
    }

    fn file(&self, filed: &Filed) {
        self.rig.file(filed);
        table::warn_if_live(&filed.record);
        _ = if self.json {
            say_json(&filed.record)
        } else {
            note(table::verdict(&filed.record))
        };
    }

    fn blocked(&self) -> Option<String> {
        self.rig.blocked()
    }
}

/// Lets no slot take an order until all have opened their benches.
struct Muster {
    barrier: Barrier,
    has_failed: AtomicBool,
}

/// Serves the slots of one thread. The group that has the `listener` starts the page.
fn attend(
    args: &Args,
    json: bool,
    site: &Site,
    group: &[usize],
    muster: &Muster,
    listener: Option<TcpListener>,
) -> anyhow::Result<()> {
    let (plan, mut has_mustered) = (&args.unit.plan, false);
    let outcome = Rig::with_slots(&args.bench, Some(plan), group, async |rigs| {
        let mut desks = Vec::new();
        for rig in rigs.iter_mut() {
            rig.make_folder()?;
            // Here Ctrl-C too ends the process.
            catch_signals(rig.ending.clone(), Interrupt::default())?;
            desks.push(Desk::join(
                site,
                rig.number,
                &rig.bench,
                &mut rig.context,
                plan,
            ));
        }
        has_mustered = true;
        muster.barrier.wait();
        if muster.has_failed.load(Ordering::SeqCst) {
            return Ok(());
        }
        if let Some(listener) = listener {
            let address = listener.local_addr()?;
            site.serve(listener)?;
            note(format!("serving on http://{address}/"));
        }
        let opened = Instant::now();
        let serve = async |(rig, desk): (&Rig, Desk)| {
            desk.attend(
                &Served {
                    rig,
                    unit: &args.unit,
                    opened,
                    json,
                },
                &rig.ending,
            )
            .await
        };
        join_all(rigs.iter().zip(desks).map(serve)).await;
        Ok(())
    });
    if !has_mustered {
        muster.has_failed.store(true, Ordering::SeqCst);
        muster.barrier.wait();
    }
    outcome
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let is_sound = |token: &String| {
        token.len() >= 16
            && token
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    if !args
        .token
        .as_ref()
        .map_or(args.listen.ip().is_loopback(), is_sound)
    {
        return Err(Problem::new(
            args.listen,
            "this needs a token of 16 or more letters and digits",
            "set NITPICK_TOKEN, or listen on 127.0.0.1",
        )
        .into());
    }
    let listener = TcpListener::bind(args.listen).map_err(|error| {
        Problem::new(args.listen, error, "choose another address with --listen")
    })?;
    let groups = args.bench.groups(Some(&args.unit.plan))?;
    let couriers = Couriers::start(
        args.outbox.destinations(&args.bench.factory()?)?,
        &args.bench.out,
    )?;
    let site = &Site::new(&args.bench.out, args.token.clone(), words().clone());
    let muster = &Muster {
        barrier: Barrier::new(groups.len()),
        has_failed: AtomicBool::new(false),
    };
    let outcome = std::thread::scope(|scope| {
        let others = Vec::from_iter(
            groups[1..]
                .iter()
                .map(|group| scope.spawn(move || attend(args, json, site, group, muster, None))),
        );
        let mut outcome = attend(args, json, site, &groups[0], muster, Some(listener));
        for thread in others {
            outcome = outcome.and(
                thread
                    .join()
                    .unwrap_or_else(|_| Err(anyhow!("internal error"))),
            );
        }
        outcome
    });
    couriers.finish();
    outcome.map(|()| Exit::Pass)
}
