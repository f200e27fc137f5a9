//! From a station file, or the simulator, to a bench for each slot. Nothing here touches an instrument.

use crate::simulator::SimArgs;
use nitpick_instruments::{Host, Wiring};
use nitpick_sim::Sim;
use nitpick_spec::Datasheet;
use nitpick_spec::document::{Layer, Problem};
use nitpick_station::config::Factory;
use nitpick_station::config::StationFile;
use nitpick_station::{Bench, Rack};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(clap::Args, Clone, Default)]
pub struct BenchArgs {
    /// A profile file, or the name of a built-in profile
    #[arg(long)]
    pub profile: String,
    /// A station file, or `sim`
    #[arg(long)]
    pub station: String,
    /// The folder for logs
    #[arg(long, default_value = "out")]
    pub out: PathBuf,
    /// Which of the station's slots to use [default: all on a line or a page, else the first]
    #[arg(long, value_name = "N")]
    pub slot: Option<usize>,
    /// Take [mes], [mqtt] and [prune] from this file, in place of the station's
    #[arg(long, value_name = "FILE")]
    pub factory: Option<PathBuf>,
    #[command(flatten)]
    pub sim: SimArgs,
}

/// One slot, wired up.
pub struct Wired {
    /// From 1.
    pub number: usize,
    /// The station has no other slot.
    pub is_only: bool,
    pub bench: Bench,
    pub wiring: Arc<dyn Wiring>,
    pub sim: Option<Sim>,
}

impl BenchArgs {
    pub fn is_sim(&self) -> bool {
        self.station == "sim"
    }

    pub fn factory(&self) -> Result<Factory, Problem> {
        match &self.factory {
            Some(path) => Factory::read(path),
            None if self.is_sim() => Ok(Factory::default()),
            None => Ok(StationFile::read(Path::new(&self.station))?
                .factory()
                .clone()),
        }
    }

    /// Every slot, or those of these numbers. For the simulator, call it within a runtime.
    pub fn wire(
        &self,
        plan: Option<&str>,
        numbers: Option<&[usize]>,
    ) -> Result<Vec<Wired>, Problem> {
        self.wire_through(plan, numbers, &|_| Arc::new(Host))
    }

    /// As [`Self::wire`]. `ports` gives, by a slot's number, what opens the ports that its station file names.
    pub fn wire_through(
        &self,
        plan: Option<&str>,
        numbers: Option<&[usize]>,
        ports: &dyn Fn(usize) -> Arc<dyn Wiring>,
    ) -> Result<Vec<Wired>, Problem> {
        let sheet = Datasheet::load(&self.profile)?;
        let mut files = Vec::new();
        if self.is_sim() {
            let is_imaged = sheet
                .planned(plan.unwrap_or_default())
                .contains(&nitpick_spec::PHOTOMETRY);
            for sim in self.sim.benches(&sheet, is_imaged)? {
                let layer = Layer::parse("sim", &self.sim.station(&sim, &sheet)?)?;
                files.push((StationFile::from_layer(layer)?, Some(sim)));
            }
        } else {
            self.sim.refuse_faults()?;
            let path = Path::new(&self.station);
            for number in 1..=StationFile::read(path)?.slots().max(1) {
                files.push((StationFile::read_slot(path, number)?, None));
            }
            // All of them, as one slot's ports may be another's whichever is opened.
            let racks = Vec::from_iter(files.iter().map(|(file, _)| file.rack()));
            Rack::vet_slots(&self.station, &racks, Some(&sheet.profile))?;
        }
        if let Some(number) = numbers
            .into_iter()
            .flatten()
            .find(|number| !(1..=files.len()).contains(number))
        {
            return Err(Problem::new(
                "--slot",
                format!("{} has no slot {number}", self.station),
                format!("choose from 1 to {}", files.len()),
            ));
        }
        let is_only = files.len() == 1;
        let mut slots: Vec<Wired> = Vec::new();
        for (number, (file, sim)) in (1..)
            .zip(files)
            .filter(|(number, _)| numbers.is_none_or(|numbers| numbers.contains(number)))
        {
            file.fits(&sheet, plan)?;
            let wiring: Arc<dyn Wiring> = match &sim {
                Some(sim) => Arc::new(sim.clone()),
                None => ports(number),
            };
            let mut bench = Bench::wire(file.rack(), sheet.clone(), wiring.clone());
            for earlier in &slots {
                // Simulated benches all name the same ports, each in a world of its own.
                let shared = match &sim {
                    None => bench.share_with(&earlier.bench),
                    Some(_) if self.sim.sim_shared_optics => bench.share_optics(&earlier.bench),
                    Some(_) => Ok(()),
                };
                shared.map_err(|problem| {
                    Problem::new(
                        &self.station,
                        format!("slots {} and {number}: {}", earlier.number, problem.cause),
                        problem.cure,
                    )
                })?;
            }
            slots.push(Wired {
                number,
                is_only,
                bench,
                wiring,
                sim,
            });
        }
        Ok(slots)
    }

    /// The slots' numbers, in groups that can each have a thread. Then one slot's disk never delays another's power.
    pub fn groups(&self, plan: Option<&str>) -> Result<Vec<Vec<usize>>, Problem> {
        if let Some(number) = self.slot {
            return Ok(vec![vec![number]]);
        }
        if self.is_sim() {
            // They have one virtual clock.
            return Ok(vec![Vec::from_iter(1..=self.sim.slots())]);
        }
        let slots = self.wire(plan, None)?;
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for slot in &slots {
            let is_joined = |group: &mut Vec<usize>| {
                group
                    .iter()
                    .any(|&other| slot.bench.shares_with(&slots[other - 1].bench))
            };
            let mut joined = Vec::from_iter(groups.extract_if(.., is_joined).flatten());
            joined.push(slot.number);
            joined.sort();
            groups.push(joined);
        }
        Ok(groups)
    }
}
