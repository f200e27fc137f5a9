//! The flags that choose a simulated bench.

use std::str::FromStr;

use nitpick_station::config::MOST_SLOTS;

use indexmap::IndexMap;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::supply::SupplyModel;
use nitpick_sim::{
    Fault, Flaw, Generator, LeftOn, LensFault, Options, Positioning, Setup, Sim, SupplyFault,
};
use nitpick_spec::Datasheet;
use nitpick_spec::document::Problem;
use nitpick_spec::text::suggest;
use serde_json::json;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Simulator")]
pub struct SimArgs {
    /// Give the module a fault: dim, uneven, tinted, leaky-black, slow, short, bright-dots, mura, dead-line and more
    #[arg(long, value_name = "FAULT")]
    sim_fault: Vec<ModuleFault>,
    /// Put the module of this profile in the fixture, in place of the one that --profile describes
    #[arg(long, value_name = "PROFILE")]
    sim_module: Option<String>,
    /// The state that the instruments were left in: tracking, timer, correction, nd-filter, narrow-field, hdr and more
    #[arg(long, value_name = "FUNCTION")]
    sim_left_on: Vec<LeftOn>,
    /// Make the supplies worse: slow, stuck, dead, reads-zero, reads-high, loses-protection or keeps-leftovers
    #[arg(long, value_name = "FAULT")]
    sim_supply_fault: Vec<SupplyFault>,
    /// bm7, ca310, ca410 or cs2000 [default: the datasheet's]
    #[arg(long, value_name = "DRIVER")]
    sim_meter: Option<MeterModel>,
    /// rd60xx, dps5005, dp832 or e36312a [default: a mix]
    #[arg(long, value_name = "DRIVER")]
    sim_supply: Option<SupplyModel>,
    /// pgenerator, resolve, framebuffer, command, or gecs, which is the supply too [default: pgenerator]
    #[arg(long, value_name = "DRIVER")]
    sim_patterns: Option<Patterns>,
    /// grbl, operator or fixed
    #[arg(long, value_name = "DRIVER", default_value_t)]
    sim_stage: Positioning,
    /// Give the faults only to every Nth unit
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    sim_every: Option<u64>,
    /// How long it takes to change a module
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u16))]
    pub sim_loading: Option<u16>,
    /// For benchmarks of `sim serve`: render each picture once, and then give that frame again
    #[arg(long, conflicts_with_all = ["sim_every", "sim_shared_optics"])]
    sim_reuse_frames: bool,
    /// Leave the camera out
    #[arg(long)]
    sim_no_camera: bool,
    /// Where the camera is [default: beside the meter for a plan with photometry, else behind it]
    #[arg(long, value_name = "PLACE", value_parser = ["beside", "behind"])]
    sim_camera: Option<String>,
    /// Bring the camera this near, so that photometry needs a golden unit
    #[arg(long, value_name = "MM", value_parser = clap::value_parser!(u32).range(1..100_000))]
    sim_distance: Option<u32>,
    /// Spoil the camera's lens: blurred or dirty-corner
    #[arg(long, value_name = "FAULT")]
    sim_lens: Option<LensFault>,
    /// The program of one of the profile's own steps, split at blanks [default: the step is waived]
    #[arg(long, value_name = "NAME=COMMAND")]
    sim_step: Vec<String>,
    /// Fixtures, each with its own instruments
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=MOST_SLOTS as i64))]
    sim_slots: Option<u8>,
    /// One stage carries one meter, photodiode and camera to all of them
    #[arg(long, requires = "sim_slots")]
    pub sim_shared_optics: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Patterns {
    Generator(Generator),
    Box,
}

impl FromStr for Patterns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("gecs") {
            Ok(Self::Box)
        } else {
            text.parse().map(Self::Generator)
        }
    }
}

#[derive(Clone, Copy)]
enum ModuleFault {
    Fault(Fault),
    Flaw(Flaw),
}

impl FromStr for ModuleFault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse()
            .map(Self::Fault)
            .or_else(|_| text.parse().map(Self::Flaw))
            .map_err(|_: String| {
                let faults = Fault::ALL.iter().map(|fault| fault.name());
                let names = faults.chain(Flaw::ALL.iter().map(|flaw| flaw.name()));
                format!("`{text}` is unknown; {}", suggest(text, names))
            })
    }
}

impl SimArgs {
    pub fn options(&self) -> Options {
        Options {
            meter: self.sim_meter,
            supply: self.sim_supply,
            generator: match self.sim_patterns {
                Some(Patterns::Generator(generator)) => generator,
                _ => Generator::default(),
            },
            positioning: self.sim_stage,
            no_camera: self.sim_no_camera,
            faults: self.faults().0,
        }
    }

    fn faults(&self) -> (Vec<Fault>, Vec<Flaw>) {
        let (mut faults, mut flaws) = (Vec::new(), Vec::new());
        for fault in &self.sim_fault {
            match *fault {
                ModuleFault::Fault(fault) => faults.push(fault),
                ModuleFault::Flaw(flaw) => flaws.push(flaw),
            }
        }
        (faults, flaws)
    }

    pub fn slots(&self) -> usize {
        self.sim_slots.unwrap_or(1).into()
    }

    /// One for each slot. Call it within a runtime. `is_imaged` says that the plan reads points by camera.
    pub fn benches(&self, sheet: &Datasheet, is_imaged: bool) -> Result<Vec<Sim>, Problem> {
        let (profile, mut setup) = (&sheet.profile, Setup::default());
        for name in sheet.entered() {
            setup.entries.extend(
                sheet
                    .good_entry(name)
                    .map(|number| (name.to_owned(), number)),
            );
        }
        if let Some(name) = &self.sim_module {
            setup.module = Some(Datasheet::review(name)?.0.profile);
        }
        setup.flaws = self.faults().1;
        setup.has_box = self.sim_patterns == Some(Patterns::Box);
        setup.stored_pictures = crate::pictures::drawn(sheet);
        setup.left_on.clone_from(&self.sim_left_on);
        setup.supply_faults.clone_from(&self.sim_supply_fault);
        setup.is_camera_beside = self
            .sim_camera
            .as_deref()
            .map_or(is_imaged, |place| place == "beside");
        setup.camera_distance_mm = self.sim_distance.map(f64::from);
        setup.lens_fault = self.sim_lens;
        setup.reuses_frames = self.sim_reuse_frames;
        let mut sims = Vec::new();
        for bay in 0..self.slots() {
            setup.bay = self.sim_shared_optics.then_some((bay, self.slots()));
            sims.push(Sim::set_up(profile, self.options(), &setup));
        }
        if self.sim_shared_optics {
            sims[0].carry_to(&sims[1..]);
        }
        Ok(sims)
    }

    /// A bench's station file, with the programs of the profile's own steps.
    pub fn station(&self, sim: &Sim, sheet: &Datasheet) -> Result<String, Problem> {
        let mut commands = IndexMap::new();
        for given in &self.sim_step {
            let (name, command) = given.split_once('=').unwrap_or((given, ""));
            if !sheet.own_steps().contains_key(name) {
                let cause = format!("the profile has no step `{name}`");
                return Err(Problem::new(
                    "--sim-step",
                    cause,
                    suggest(name, sheet.own_steps().keys()),
                ));
            }
            commands.insert(name, Vec::from_iter(command.split_whitespace()));
        }
        let (mut waivers, mut steps) = (String::from("[waive]\n"), String::new());
        for name in sheet.own_steps().keys() {
            let (key, command) = (json!(name), commands.get(name.as_str()));
            if command.is_none() {
                waivers += &format!("{key} = \"no --sim-step names its program\"\n");
            }
            steps += &format!(
                "\n[steps.{key}]\ncommand = {}\n",
                json!(command.unwrap_or(&Vec::new()))
            );
        }
        Ok(sim.station().replacen("[waive]\n", &waivers, 1) + &steps)
    }

    /// Whether only some modules have the faults.
    #[cfg(unix)]
    pub fn has_varied_modules(&self) -> bool {
        self.sim_every.is_some()
    }

    /// Puts the module in the fixture that is `number`th, from 1.
    pub fn load(&self, sim: &Sim, serial: &str, number: u64) {
        let is_faulty = number.is_multiple_of(self.sim_every.unwrap_or(1));
        let (faults, flaws) = if is_faulty {
            self.faults()
        } else {
            Default::default()
        };
        sim.load(serial, &faults);
        sim.flaw(&flaws);
    }

    /// Someone who asks a real bench for a fault would take its result for a trial of that fault.
    pub fn refuse_faults(&self) -> Result<(), Problem> {
        let flags = [
            ("--sim-fault", !self.sim_fault.is_empty()),
            ("--sim-lens", self.sim_lens.is_some()),
            ("--sim-step", !self.sim_step.is_empty()),
            ("--sim-loading", self.sim_loading.is_some()),
            ("--sim-every", self.sim_every.is_some()),
            ("--sim-slots", self.sim_slots.is_some()),
            ("--sim-module", self.sim_module.is_some()),
            ("--sim-left-on", !self.sim_left_on.is_empty()),
            ("--sim-supply-fault", !self.sim_supply_fault.is_empty()),
        ];
        match flags.into_iter().find(|&(_, is_given)| is_given) {
            Some((flag, _)) => Err(Problem::new(
                flag,
                "it works only with --station sim",
                "give it to `nitpick sim serve` instead",
            )),
            None => Ok(()),
        }
    }
}

/// One station file from each slot's own.
#[cfg(any(unix, test))]
pub fn join_stations(files: &[String], shares_optics: bool) -> anyhow::Result<String> {
    if let [only] = files {
        return Ok(only.clone());
    }
    let (mut whole, mut slots) = (toml::Table::new(), toml::Table::new());
    for (number, file) in (1_usize..).zip(files) {
        let mut own: toml::Table = file.parse()?;
        let optics = ["meter", "scope", "camera", "stage"]
            .into_iter()
            .filter(|_| shares_optics);
        for key in ["format", "name", "simulated"].into_iter().chain(optics) {
            let Some(mut value) = own.remove(key) else {
                continue;
            };
            if let Some(stage) = value.as_table_mut().filter(|_| key == "stage") {
                let places: toml::Table = ["centre_mm", "park_mm"]
                    .into_iter()
                    .filter_map(|key| stage.remove_entry(key))
                    .collect();
                own.insert(key.to_owned(), places.into());
            }
            whole.entry(key).or_insert(value);
        }
        if let Some(file) = own
            .get_mut("camera")
            .and_then(|camera| camera.get_mut("photometry"))
        {
            *file = format!("photometry-{number}.json").into();
        }
        slots.insert(number.to_string(), own.into());
    }
    whole.insert("slots".to_owned(), slots.into());
    Ok(toml::to_string(&whole)?)
}
