use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use nitpick_sim::{Generator, Positioning, State};
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;
use nitpick_station::Interrupt;

use crate::console::{note, save};
use crate::simulator::{SimArgs, join_stations};
use crate::{Exit, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve simulated instruments on pseudo-terminals and loopback TCP, in real time, until signalled
    Serve {
        /// A profile file, or the name of a built-in profile
        #[arg(long)]
        profile: String,
        /// Written once the bench is ready, and removed at the end
        #[arg(long, value_name = "FILE")]
        write_station: PathBuf,
        /// Kept current with whether the module is powered, and any abuse
        #[arg(long, value_name = "FILE")]
        state: Option<PathBuf>,
        #[command(flatten)]
        sim: Box<SimArgs>,
    },
    /// What a served station's command hooks run
    #[command(hide = true)]
    Hook { address: String, words: Vec<String> },
}

pub fn run(command: Command) -> Outcome {
    let (sheet, station, state, sim) = match command {
        Command::Hook { address, words } => {
            return Ok(nitpick_sim::call_hook(&address, &words).map(|()| Exit::Pass)?);
        }
        Command::Serve {
            profile,
            write_station,
            state,
            sim,
        } => (Datasheet::review(&profile)?.0, write_station, state, sim),
    };
    let options = sim.options();
    if options.generator == Generator::Framebuffer || options.positioning == Positioning::Operator {
        return Err(Problem::new(
            "sim serve",
            "a framebuffer and an operator cannot be served",
            "simulate them with `run --station sim`",
        )
        .into());
    }
    state.iter().try_for_each(|path| {
        save(
            path,
            summary(&vec![State::default(); sim.slots()]).to_string(),
        )
    })?;
    let stop = Interrupt::default();
    nitpick_station::platform::catch_signals(stop.clone(), Interrupt::default())?;
    let states = Arc::new(Mutex::new(vec![State::default(); sim.slots()]));
    // The bench is locked while it tells its state, so modules are changed from outside.
    let (power_downs, mut emptied) = tokio::sync::mpsc::unbounded_channel();
    let publisher = |slot: usize| {
        let (states, state, power_downs) = (states.clone(), state.clone(), power_downs.clone());
        move |now: &State| {
            let Ok(mut states) = states.lock() else {
                return;
            };
            if states[slot] == *now {
                return;
            }
            if now.power_downs > states[slot].power_downs {
                let _ = power_downs.send(slot);
            }
            states[slot].clone_from(now);
            if let Some(path) = &state {
                save(path, summary(&states).to_string())
                    .unwrap_or_else(|problem| _ = note(format!("error: {problem}")));
            }
        }
    };
    let hook = vec![
        std::env::current_exe()?.display().to_string(),
        "sim".to_owned(),
        "hook".to_owned(),
    ];
    crate::runtime::runtime(false)?.block_on(async {
        let mut files = Vec::new();
        let benches = sim.benches(&sheet, false)?;
        let mut modules = 0;
        let mut load = |slot: usize| {
            if sim.has_varied_modules() {
                modules += 1;
                sim.load(&benches[slot], &format!("served-{modules}"), modules);
            }
        };
        for (slot, bench) in benches.iter().enumerate() {
            load(slot);
            files.push(nitpick_sim::serve(bench.clone(), hook.clone(), publisher(slot)).await?);
        }
        let text = join_stations(&files, sim.sim_shared_optics)?;
        save(&station, &text)?;
        note(format!(
            "serving a simulated {}; the station file is {}",
            sheet.profile.name,
            station.display()
        ));
        loop {
            tokio::select! {
                _ = stop.raised(1) => break,
                Some(slot) = emptied.recv() => load(slot),
            }
        }
        withdraw(&station, &text);
        Ok(Exit::Pass)
    })
}

/// Another program may get the station's terminals next. A file that has been changed is someone's work, and stays.
fn withdraw(station: &Path, written: &str) {
    if !station
        .symlink_metadata()
        .is_ok_and(|found| found.is_file())
    {
        return;
    }
    let is_ours = std::fs::read_to_string(station).is_ok_and(|text| text == written);
    if !is_ours || std::fs::remove_file(station).is_err() {
        note(format!(
            "warning: {} stays, and the ports that were served may go to another program; do not use them again",
            station.display()
        ));
    }
}

/// With several slots, the whole bench's state and then each one's.
fn summary(states: &[State]) -> serde_json::Value {
    match states {
        [only] => serde_json::json!(only),
        _ => serde_json::json!({
        "powered": states.iter().any(|state| state.powered),
        "violations": Vec::from_iter(states.iter().flat_map(|state| &state.violations)),
        "slots": states,
        }),
    }
}
