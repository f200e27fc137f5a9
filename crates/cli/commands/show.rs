use std::sync::mpsc;

use nitpick_spec::document::Problem;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Datasheet, Pattern};
use nitpick_station::Interrupt;

use crate::console::{note, say};
use crate::{Exit, Outcome, window};

#[derive(clap::Args)]
pub struct Args {
    /// Such as white, gray128, red or dot-inversion; or one of the profile's own
    pattern: String,
    /// A profile file, or the name of a built-in profile
    #[arg(long, required_unless_present = "attend")]
    profile: Option<String>,
    /// Its name, or its number from 1, as `nitpick doctor` lists them
    #[arg(long, default_value = "1")]
    monitor: String,
    /// The panel as TOML. Patterns then come on standard input, from the station's driver
    #[arg(long, hide = true)]
    attend: Option<String>,
}

fn attend(panel: &Panel, args: &Args) -> Outcome {
    let (sender, requests) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        let mut lines = std::io::stdin().lines().map_while(Result::ok);
        lines.try_for_each(|line| sender.send(line.parse().ok()))
    })?;
    let shown = |monitor: &str| {
        say(format!("ok {monitor}"));
    };
    if let Err(why) = window::show(panel, &args.monitor, Pattern::BLACK.into(), requests, shown) {
        say(format!("error {why}"));
        return Ok(Exit::NoVerdict);
    }
    Ok(Exit::Pass)
}

pub fn run(args: &Args) -> Outcome {
    if let Some(panel) = &args.attend {
        return attend(&toml::from_str(panel)?, args);
    }
    let sheet = Datasheet::review(args.profile.as_deref().unwrap_or_default())?.0;
    let picture = sheet
        .picture(&args.pattern)
        .or_else(|why| args.pattern.parse().or(Err(why)));
    let picture = picture.map_err(|why| Problem::new("PATTERN", why, "name a pattern"))?;
    let (sender, requests) = mpsc::channel();
    let stop = Interrupt::default();
    nitpick_station::platform::catch_signals(stop.clone(), Interrupt::default())?;
    let runtime = crate::runtime::runtime(false)?;
    std::thread::Builder::new().spawn(move || {
        runtime.block_on(stop.raised(1));
        drop(sender);
    })?;
    let mut was_shown = false;
    let shown = |monitor: &str| {
        was_shown = true;
        note(format!(
            "showing {} on {monitor}; Ctrl-C ends it",
            args.pattern
        ));
    };
    match window::show(
        &sheet.profile.panel,
        &args.monitor,
        picture,
        requests,
        shown,
    ) {
        Ok(()) => Ok(Exit::Pass),
        Err(why) if was_shown => Err(anyhow::anyhow!(why)),
        Err(why) => Err(Problem::new(
            "--monitor",
            why,
            "`nitpick doctor` lists the monitors; set the module's to its own resolution",
        )
        .into()),
    }
}
