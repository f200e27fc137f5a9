use std::path::PathBuf;
use std::sync::Mutex;

use nitpick_sim::{Generator, Positioning, State};
use nitpick_spec::Profile;
use nitpick_spec::document::Problem;
use nitpick_station::Interrupt;

use crate::console::{note, save};
use crate::simulator::SimArgs;
use crate::{Exit, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve simulated instruments on pseudo-terminals and loopback TCP, in real time, until signalled
    Serve {
        /// A profile file, or the name of a built-in profile
        #[arg(long)]
        profile: String,
        /// Written once the bench is ready
        #[arg(long, value_name = "FILE")]
        write_station: PathBuf,
        /// Kept current with whether the module is powered, and any abuse
        #[arg(long, value_name = "FILE")]
        state: Option<PathBuf>,
        #[command(flatten)]
        sim: SimArgs,
    },
    /// What a served station's command hooks run
    #[command(hide = true)]
    Hook { address: String, words: Vec<String> },
}

pub fn run(command: Command) -> Outcome {
    let (profile, station, state, sim) = match command {
        Command::Hook { address, words } => {
            return Ok(nitpick_sim::call_hook(&address, &words).map(|()| Exit::Pass)?);
        }
        Command::Serve {
            profile,
            write_station,
            state,
            sim,
        } => (Profile::load(&profile)?, write_station, state, sim),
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
    state
        .iter()
        .try_for_each(|path| save(path, serde_json::json!(State::default()).to_string()))?;
    let stop = Interrupt::default();
    nitpick_station::platform::catch_signals(stop.clone(), Interrupt::default())?;
    let last = Mutex::new(State::default());
    let publish = move |now: &State| {
        if let (Some(path), Ok(mut last)) = (&state, last.lock())
            && *last != *now
        {
            last.clone_from(now);
            save(path, serde_json::json!(now).to_string())
                .unwrap_or_else(|problem| _ = note(format!("error: {problem}")));
        }
    };
    let hook = vec![
        std::env::current_exe()?.display().to_string(),
        "sim".to_owned(),
        "hook".to_owned(),
    ];
    crate::runtime::runtime(false)?.block_on(async {
        save(
            &station,
            nitpick_sim::serve(sim.bench(&profile)?, hook, publish).await?,
        )?;
        note(format!(
            "serving a simulated {}; the station file is {}",
            profile.name,
            station.display()
        ));
        stop.raised(1).await;
        Ok(Exit::Pass)
    })
}
