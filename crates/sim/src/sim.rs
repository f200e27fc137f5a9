//! The simulated bench, as a test steers it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nitpick_spec::Profile;

use crate::instruments::Instrument;
use crate::world::World;
use crate::{Fault, Flaw, Glitch, Options, Setup, State, bench, fault};

pub(crate) struct Inner {
    pub world: World,
    pub instruments: Vec<(String, Box<dyn Instrument>)>,
}

type Watcher = Arc<dyn Fn(&State) + Send + Sync>;

/// A module on a bench. Its clones are the same bench.
#[derive(Clone)]
pub struct Sim {
    inner: Arc<Mutex<Inner>>,
    pub(crate) options: Options,
    pub(crate) watcher: Option<Watcher>,
    /// The PNG of each view, where frames are reused.
    pub(crate) rendered: Arc<Mutex<std::collections::HashMap<u64, Arc<Vec<u8>>>>>,
    /// The fixtures that its stage goes on to, and which of all it is over.
    bays: Arc<Mutex<(Vec<Sim>, usize)>>,
}

impl Sim {
    /// A bench for testing by `profile`. Call it within a runtime, whose clock it follows.
    pub fn set_up(profile: &Profile, options: Options, setup: &Setup) -> Self {
        let world = World::new(
            profile,
            &options,
            setup,
            bench::outputs(profile, &options, setup),
        );
        let instruments = bench::instruments(profile, &options, setup);
        Self {
            inner: Arc::new(Mutex::new(Inner { world, instruments })),
            options,
            watcher: None,
            rendered: Arc::default(),
            bays: Arc::default(),
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has this bench's stage carry its meter, photodiode and camera to these further fixtures too.
    pub fn carry_to(&self, others: &[Sim]) {
        self.bays.lock().unwrap_or_else(PoisonError::into_inner).0 = others.to_vec();
    }

    /// The other fixture that the instrument of this name faces, if it faces one. `input` may send the stage there.
    pub(crate) fn faced(&self, name: &str, input: &[u8]) -> Option<Sim> {
        let (others, over) = &mut *self.bays.lock().unwrap_or_else(PoisonError::into_inner);
        if others.is_empty() || !["meter", "stage", "scope", "camera"].contains(&name) {
            return None;
        }
        if name == "stage"
            && let Some(x) = String::from_utf8_lossy(input)
                .split(' ')
                .find_map(|word| word.strip_prefix('X')?.parse().ok())
        {
            *over = crate::instruments::stage::bay_at(&self.lock().world.profile, x);
        }
        others.get(over.checked_sub(1)?).cloned()
    }

    /// The station file that reaches this bench in memory.
    pub fn station(&self) -> String {
        let port = |name: &str, kind| match kind {
            bench::Connector::Serial => format!("sim:{name}"),
            bench::Connector::Tcp => format!("tcp://{name}:0"),
            bench::Connector::Caller => format!("listen://{name}:0"),
        };
        crate::station_file::station(
            &self.lock().world,
            &self.options,
            &port,
            &["sim".to_owned()],
        )
    }

    /// Puts another module in the fixture. The serial seeds how it differs from the typical one.
    pub fn load(&self, serial: &str, faults: &[Fault]) {
        self.lock().world.load(serial, faults);
    }

    /// Gives the module that was last loaded these flaws, beside its faults.
    pub fn flaw(&self, flaws: &[Flaw]) {
        self.lock().world.module.flaws = flaws.to_vec();
    }

    /// What is on, and what the module has been put through.
    pub fn state(&self) -> State {
        self.lock().world.state()
    }

    /// Makes an instrument misbehave after `skip` more replies or pictures; without a name, whichever answers then.
    pub fn inject(&self, glitch: Glitch, instrument: Option<&str>, skip: u32) {
        self.lock().world.pending = Some(fault::Pending {
            glitch,
            instrument: instrument.map(str::to_owned),
            skip,
        });
    }

    /// The instrument that the last injected glitch struck.
    pub fn struck(&self) -> Option<String> {
        self.lock().world.struck.clone()
    }

    /// Ends every glitch, as someone who mends the cable would.
    pub fn repair(&self) {
        let world = &mut self.lock().world;
        (world.pending, world.broken) = (None, Vec::new());
    }

    /// A fault that appears in the middle of a run.
    pub fn damage(&self, fault: Fault) {
        self.lock().world.module.faults.push(fault);
    }
}
