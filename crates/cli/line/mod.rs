//! Tests unit after unit in every slot. `line` and `serve` are this, with different fronts.

mod courier;
mod crew;
mod feed;
mod fixture;
mod housekeeping;
mod plc;
mod remembered;
mod scanner;
mod waiting;
mod worker;

use std::io::IsTerminal;
use std::net::{SocketAddr, TcpListener};

use futures_util::future::{join, join_all};
use nitpick_console::internal::{Line, Post, Setup};
use nitpick_console::web::Site;
use nitpick_instruments::Address;
use nitpick_records::internal::Destination;
use nitpick_spec::document::Problem;
use nitpick_station::Interrupt;
use nitpick_station::config::Pruning;
use nitpick_station::platform::catch_signals;

use crate::commands::UnitArgs;
use crate::console::note;
use crate::language::words;
use crate::slot::{BenchArgs, Halts, Slot, on_threads};
use crate::{Exit, Outcome};
use courier::Couriers;
pub use crew::Crew;
pub use plc::Plc;

/// The flags that `line` and `serve` share.
#[derive(clap::Args)]
pub struct LineArgs {
    /// Read serials from a barcode scanner on this port
    #[arg(long, value_name = "PORT", value_parser = |text: &str| Address::try_from(text.to_owned()))]
    scanner: Option<Address>,
    /// The scanner's speed
    #[arg(long, default_value_t = 9600, value_name = "BAUD")]
    scanner_baud: u32,
    /// Serve Modbus TCP on this address; the PLC then starts each unit
    #[arg(long, value_name = "ADDRESS")]
    pub plc: Option<SocketAddr>,
    /// Send records to this PostgreSQL in the background
    #[arg(
        long,
        env = "NITPICK_DATABASE",
        hide_env_values = true,
        value_name = "URL"
    )]
    pub database: Option<String>,
    #[command(flatten)]
    unit: UnitArgs,
    #[command(flatten)]
    pub bench: BenchArgs,
}

/// Where a page is to be served.
pub struct Page {
    pub listener: TcpListener,
    pub token: Option<String>,
}

/// What opens once every slot has its bench.
struct Fronts {
    plc: Option<plc::Listener>,
    page: Option<(Site, TcpListener)>,
    reads_standard_input: bool,
    destinations: Vec<Destination>,
    pruning: Option<Pruning>,
}

impl Fronts {
    /// Returns once a list on standard input has ended, or at once where there is none. `first` is the first slot.
    async fn open(self, line: &Line, first: &Slot) -> anyhow::Result<Option<Couriers>> {
        line.until(|state| !state.is_opening()).await;
        if line.state().is_over() {
            return Ok(None);
        }
        let out = &first.context.out;
        if self.pruning.is_some() || self.page.is_some() {
            housekeeping::start(out.clone(), self.pruning, &self.destinations)?;
        }
        let couriers = Couriers::start(self.destinations, out, line)?;
        if let Some(plc) = self.plc {
            note(format!("Modbus TCP on {}", plc.serve(Plc::new(line))?));
        }
        if let Some((site, listener)) = self.page {
            let address = listener.local_addr()?;
            site.serve(listener)?;
            note(format!("serving on http://{address}/"));
        } else {
            note(first_words(line));
        }
        if self.reads_standard_input {
            feed::read_standard_input(line, first.bench.rack().is_desk()).await?;
        }
        Ok(Some(couriers))
    }
}

/// `ready`, or why a slot is not.
fn first_words(line: &Line) -> String {
    let state = line.state();
    for (number, slot) in state.slots() {
        match &slot.blocked {
            Some(why) if state.slots().len() > 1 => {
                return format!("blocked: {why} (slot {number})");
            }
            Some(why) => return format!("blocked: {why}"),
            None => {}
        }
    }
    "ready".to_owned()
}

/// Until the serials end, a signal comes, or no slot is left.
pub fn run(args: &LineArgs, halts: Halts, page: Option<Page>, json: bool) -> Outcome {
    let (bench, plan) = (&args.bench, args.unit.plan.as_str());
    let factory = bench.factory()?;
    let destinations = Destination::all(args.database.as_deref(), &factory)?;
    let setup = Setup {
        has_plc: args.plc.is_some(),
        has_page: page.is_some(),
        ..Setup::default()
    };
    let line = Line::new(setup, |why| _ = note(why));
    let mut groups = Vec::new();
    for numbers in bench.groups(Some(plan))? {
        let posts = Vec::from_iter(numbers.iter().map(|&number| line.add_slot(number)));
        groups.push((numbers, (posts, None)));
    }
    let is_alone = line.state().slots().len() == 1;

    let page = page.map(|Page { listener, token }| {
        let site = Site::of_line(line.clone(), &bench.out, token, words().clone());
        (site, listener)
    });
    let site = page.as_ref().map(|(site, _)| site.clone());
    if let Some(port) = &args.scanner {
        let (line, site) = (line.clone(), site.clone());
        let take = move |code: &str| match &site {
            Some(site) => site.scan(code),
            None => line.scan(code),
        };
        scanner::listen(port.clone(), args.scanner_baud, take).map_err(|error| {
            let cure = "check the scanner's port; `nitpick doctor` lists them";
            Problem::new(port, error, cure)
        })?;
    }
    let (_, (_, fronts)) = &mut groups[0];
    *fronts = Some(Fronts {
        plc: args.plc.map(plc::Listener::bind).transpose()?,
        reads_standard_input: args.scanner.is_none() && page.is_none(),
        page,
        destinations,
        pruning: factory.prune,
    });

    let crew = Crew {
        args,
        halts,
        site: site.as_ref(),
        json,
    };
    let attend = async |slots: &mut [Slot], (posts, fronts): (Vec<Post>, Option<Fronts>)| {
        for slot in slots.iter() {
            // Here Ctrl-C too ends the process.
            catch_signals(slot.ending.clone(), Interrupt::default())?;
        }
        let shows_steps = is_alone && std::io::stderr().is_terminal();
        let screens = crew.equip(slots, shows_steps)?;
        if site.is_none() {
            slots[0].ask_at_terminal().await;
        }
        let workers = crew.workers(slots, posts, screens);
        let workers = join_all(workers.into_iter().map(|worker| worker.work()));
        let fronts = async {
            let Some(fronts) = fronts else {
                return Ok(None);
            };
            let opened = fronts.open(&line, &slots[0]).await;
            opened.inspect_err(|_| line.close())
        };
        let (exits, couriers) = join(workers, fronts).await;
        Ok((exits, couriers?))
    };
    let mut exit = Exit::Pass;
    for (exits, couriers) in on_threads(bench, Some(plan), groups, attend)? {
        exit = exits.into_iter().fold(exit, Exit::max);
        couriers.into_iter().for_each(Couriers::finish);
    }
    if line.state().has_refused() {
        exit = exit.max(Exit::NoVerdict);
    }
    Ok(exit)
}
