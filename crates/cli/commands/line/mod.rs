mod dispatch;
mod feed;
mod plc;
mod scanner;
mod slot;

use std::io::IsTerminal;
use std::net::SocketAddr;

use anyhow::anyhow;
use dispatch::Dispatcher;
use feed::Feed;
use futures_util::future::{join, join_all};
use nitpick_instruments::{Address, Nobody};
use nitpick_spec::document::Problem;
use nitpick_station::platform::catch_signals;
use nitpick_station::{Interrupt, in_real_time};
use plc::Plc;
use slot::{Halts, Slot};
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::run::UnitArgs;
use crate::bench::{BenchArgs, Rig};
use crate::console::note;
use crate::courier::{Couriers, OutboxArgs};
use crate::{Exit, Outcome};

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
    #[command(flatten)]
    halts: Halts,
    #[command(flatten)]
    outbox: OutboxArgs,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    bench: BenchArgs,
}

/// How each slot ended, and whether it halted.
type Ends = Vec<(Exit, bool)>;

fn make_headless(rigs: &mut [Rig], is_alone: bool) -> anyhow::Result<()> {
    for rig in rigs {
        rig.make_folder()?;
        catch_signals(rig.ending.clone(), Interrupt::default())?;
        if rig.sim.is_none() && !rig.bench.rack().is_desk() {
            rig.context.operator = std::sync::Arc::new(Nobody);
        }
        // A journal wants a line for each unit, and not for each step.
        if !is_alone || !std::io::stderr().is_terminal() {
            rig.context.listener = std::rc::Rc::new(|_| {});
        }
    }
    Ok(())
}

async fn work(rigs: &[Rig], slots: Vec<Slot<'_>>, began: Instant) -> Ends {
    join_all(
        rigs.iter()
            .zip(slots)
            .map(|(rig, slot)| slot.work(rig, began)),
    )
    .await
}

pub fn run(args: &Args, json: bool) -> Outcome {
    let plan = Some(args.unit.plan.as_str());
    let destinations = args.outbox.destinations(&args.bench.factory()?)?;
    let mut groups = args.bench.groups(plan)?;
    groups.iter_mut().for_each(|group| group.sort());
    let numbers = groups.concat();
    let (count, is_alone) = (
        numbers.iter().copied().max().unwrap_or(1),
        numbers.len() == 1,
    );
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
    let listen = |address| {
        Plc::listen(address, count)
            .map_err(|error| Problem::new(address, error, "choose another address with --plc"))
    };
    let (plc, starts) = args.plc.map(listen).transpose()?.unzip();

    let (tell, mut news) = mpsc::unbounded_channel();
    let mut orders = Vec::from_iter((0..count).map(|_| None));
    let mut crews = Vec::new();
    for group in &groups {
        let mut crew = Vec::new();
        for &number in group {
            let (sender, receiver) = mpsc::unbounded_channel();
            orders[number - 1] = Some(sender);
            crew.push(Slot {
                number,
                is_alone,
                orders: receiver,
                news: tell.clone(),
                plc: plc.clone(),
                unit: &args.unit,
                halts: args.halts,
                json,
            });
        }
        crews.push(crew);
    }
    let mut dispatcher = Dispatcher::new(Feed::new(scanner, starts, count), orders);
    let (own_crew, opened) = (crews.remove(0), Instant::now());
    let (mut couriers, ready_plc) = (None, plc.as_ref());
    let ends = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for (group, crew) in groups[1..].iter().zip(crews) {
            threads.push(scope.spawn(move || {
                Rig::with_slots(&args.bench, plan, group, async |rigs| {
                    make_headless(rigs, is_alone)?;
                    Ok(work(rigs, crew, opened).await)
                })
            }));
        }
        let couriers = &mut couriers;
        let own = Rig::with_slots(&args.bench, plan, &groups[0], async move |rigs| {
            make_headless(rigs, is_alone)?;
            let (rigs, ending) = (&*rigs, &rigs[0].ending);
            *couriers = Some(Couriers::start(destinations, &args.bench.out)?);
            // Its channels close as it ends, which ends the slots.
            let dispatch = async move {
                if dispatcher.muster(&mut news).await {
                    if let Some(plc) = ready_plc {
                        note(format!("Modbus TCP on {}", plc.open(&numbers)));
                    }
                    note(
                        rigs.iter()
                            .find_map(Rig::blocked)
                            .map_or("ready".to_owned(), |why| format!("blocked: {why}")),
                    );
                    dispatcher.run(&mut news, ending).await;
                }
                dispatcher.has_refused
            };
            let began = if args.bench.is_sim() {
                Instant::now()
            } else {
                opened
            };
            let (mut ends, has_refused) = join(work(rigs, own_crew, began), dispatch).await;
            // The PLC must still be able to read that the line has halted.
            if ready_plc.is_some() && ends.iter().all(|&(_, has_halted)| has_halted) {
                in_real_time(ending.raised(1)).await;
            }
            ends.extend(has_refused.then_some((Exit::NoVerdict, false)));
            Ok(ends)
        });
        let others = threads.into_iter().map(|thread| {
            thread
                .join()
                .unwrap_or_else(|_| Err(anyhow!("internal error")))
        });
        Vec::from_iter(others)
            .into_iter()
            .chain([own])
            .collect::<anyhow::Result<Vec<Ends>>>()
    });
    couriers.into_iter().for_each(Couriers::finish);
    let exits = Vec::from_iter(ends?.concat().into_iter().map(|(exit, _)| exit));
    Ok([Exit::Aborted, Exit::NoVerdict]
        .into_iter()
        .find(|exit| exits.contains(exit))
        .unwrap_or(Exit::Pass))
}
