//! A station's instruments, wired up for one kind of module.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use indexmap::IndexMap;
use jiff::Timestamp;
use nitpick_instruments::pattern::{
    BoardHook, FramebufferDriver, PGenerator, PatternHook, Resolve, Window,
};
use nitpick_instruments::{
    Address, Driver, LineSettings, Link, Port, Request, Wiring, camera, device_path, fixture,
    scope, stage,
};
use nitpick_spec::{Addenda, Datasheet, Listing, Output, Profile};
use tokio::sync::{Mutex, watch};
use tokio::time::Instant;

use crate::camera_memory::CameraMemory;
use crate::config::{CameraDriver, FixtureSettings, Mover, OwnProgram, PatternDriver, supply_key};
use crate::device::Device;
use crate::log::Journal;
use crate::power::PowerState;
use crate::{Rack, Station};

/// How long a user's program may take, where the station file does not say.
const HOOK_S: f64 = 15.0;

type RailListener = Box<dyn Fn(&str, &Output)>;
type SweepListener = Box<dyn Fn(&str, &Listing, usize)>;

/// The instruments of one station, which stay open from one unit to the next.
pub struct Bench {
    /// What a [`Station`] can hold of [`Self::rack`].
    pub station: Station,
    /// The same of [`Self::datasheet`].
    pub profile: Profile,
    rack: Rack,
    addenda: Addenda,
    pub(crate) devices: IndexMap<String, Rc<Device>>,
    /// Held by the slot that has the optics, where several share them.
    pub(crate) turn: Arc<Mutex<()>>,
    /// How many slots wait for that.
    pub(crate) queue: watch::Sender<usize>,
    pub(crate) camera_memory: RefCell<CameraMemory>,
    /// When the module's last rail went down, as far as we know.
    pub(crate) off_since: Cell<Instant>,
    pub(crate) rail_listener: RefCell<RailListener>,
    pub(crate) sweep_listener: RefCell<SweepListener>,
    /// The percentage that its board was told, until it has been told to go back to its own level.
    pub(crate) backlight: Cell<Option<u8>>,
    /// How many sessions have it. The fixture's contacts are then theirs to read.
    pub(crate) sessions: Cell<usize>,
    /// The fixture may be holding a module that it has not released.
    pub(crate) is_loaded: Cell<bool>,
    pub(crate) wiring: Arc<dyn Wiring>,
    wall_clock: RefCell<Box<dyn Fn() -> Timestamp>>,
    pub(crate) power: RefCell<PowerState>,
    pub(crate) power_listener: RefCell<Box<dyn Fn(PowerState)>>,
}

impl Bench {
    /// Has `listener` told whenever the module's power changes. It must not block.
    #[doc(hidden)]
    pub fn hear_power(&self, listener: impl Fn(PowerState) + 'static) {
        *self.power_listener.borrow_mut() = Box::new(listener);
    }

    /// Whether its module is powered, as far as that was checked.
    #[doc(hidden)]
    pub fn power_state(&self) -> PowerState {
        self.power.borrow().clone()
    }

    /// Also for what another bench on the same ports has found, or a person has said.
    #[doc(hidden)]
    pub fn note_power(&self, state: PowerState) {
        self.power.replace(state.clone());
        self.power_listener.borrow()(state);
    }
}

impl Bench {
    /// Touches nothing: ports open when they are first used.
    pub fn wire(rack: Rack, sheet: Datasheet, wiring: Arc<dyn Wiring>) -> Self {
        let mut loom = Loom {
            wiring,
            buses: HashMap::new(),
            devices: IndexMap::new(),
        };
        loom.add_switches(&rack, &sheet.profile);
        loom.add_video(&rack, &sheet);
        loom.add_meters(&rack, &sheet);
        loom.add_others(&rack);
        let ports: Vec<Address> = loom
            .devices
            .values()
            .filter_map(|device| device.address.clone())
            .collect();
        for (key, device) in &mut loom.devices {
            device.wanted = rack.wanted(key);
        }
        for meter in rack
            .meters()
            .into_iter()
            .filter(|meter| meter.keys.model.is_program())
        {
            let others = ports.iter().filter(|&port| {
                *port != meter.keys.port && !matches!(port, Address::Tcp(_) | Address::Listen(_))
            });
            loom.devices[&meter.key].wanted.spared_ports =
                others.filter_map(|port| device_path(port).ok()).collect();
        }
        Self {
            station: rack.station(),
            profile: sheet.profile,
            rack,
            addenda: sheet.addenda,
            devices: loom
                .devices
                .into_iter()
                .map(|(name, device)| (name, Rc::new(device)))
                .collect(),
            turn: Arc::default(),
            queue: watch::Sender::default(),
            camera_memory: RefCell::default(),
            rail_listener: RefCell::new(Box::new(|_, _| {})),
            sweep_listener: RefCell::new(Box::new(|_, _, _| {})),
            backlight: Cell::new(None),
            sessions: Cell::new(0),
            is_loaded: Cell::new(false),
            wiring: loom.wiring,
            wall_clock: RefCell::new(Box::new(Timestamp::now)),
            power: RefCell::default(),
            power_listener: RefCell::new(Box::new(|_| {})),
            off_since: Cell::new(Instant::now()),
        }
    }

    /// The whole station, with any change made to [`Self::station`].
    pub fn rack(&self) -> Rack {
        self.rack.with_station(self.station.clone())
    }

    pub(crate) fn fixture(&self) -> Option<&FixtureSettings> {
        self.rack.settings().fixture.as_ref()
    }

    pub(crate) fn after(&self) -> Option<OwnProgram> {
        self.rack.settings().after.clone()
    }

    /// The whole profile, with any change made to [`Self::profile`].
    pub fn datasheet(&self) -> Datasheet {
        Datasheet::new(self.profile.clone(), self.addenda.clone())
    }

    /// Each device's name, port and, while it is in good order, identity.
    pub fn instruments(&self) -> impl Iterator<Item = (&str, Option<&Address>, Option<String>)> {
        self.devices.values().map(|device| {
            (
                device.name.as_str(),
                device.address.as_ref(),
                device.identity(),
            )
        })
    }

    /// Has `listener` told of each reading of a powered rail. It must not block, as the rails go unwatched meanwhile.
    pub fn hear_rails(&self, listener: impl Fn(&str, &Output) + 'static) {
        *self.rail_listener.borrow_mut() = Box::new(listener);
    }

    /// Has `listener` told of each row of a sweep: the table's name, its rows so far, and how many it will have.
    #[doc(hidden)]
    pub fn hear_sweeps(&self, listener: impl Fn(&str, &Listing, usize) + 'static) {
        *self.sweep_listener.borrow_mut() = Box::new(listener);
    }

    /// The date and the time, for its records and its due dates.
    #[doc(hidden)]
    pub fn wall_clock(&self) -> Timestamp {
        self.wall_clock.borrow()()
    }

    /// For a simulation whose days pass on the virtual clock.
    #[doc(hidden)]
    pub fn set_wall_clock(&self, clock: impl Fn() -> Timestamp + 'static) {
        *self.wall_clock.borrow_mut() = Box::new(clock);
    }

    /// Hands the instruments back to their front panels, as far as that goes quickly. Optics that another slot is
    /// using are left to that slot.
    pub async fn close(&self) {
        let journal = Journal::unfiled(Rc::new(|_| {}));
        let turn = self.turn.try_lock();
        let mut closing = Vec::new();
        for device in self.devices.values() {
            let is_in_use = turn.is_err() && self.waits_for(&device.name);
            if device.identity().is_some() && !is_in_use {
                device.spoil();
                closing.push(device.logged_in(&journal).tell_within(Request::Close, 1));
            }
        }
        let _ = tokio::time::timeout(Duration::from_secs(1), join_all(closing)).await;
    }
}

/// Gathers devices, and gives those on one port one link.
struct Loom {
    wiring: Arc<dyn Wiring>,
    buses: HashMap<String, Rc<Mutex<Link>>>,
    devices: IndexMap<String, Device>,
}

fn port(address: &Address, line: LineSettings) -> Option<Port> {
    Some(Port {
        address: address.clone(),
        line,
    })
}

/// Line settings mean nothing to a socket.
fn socket(address: &Address) -> Option<Port> {
    port(address, fixture::LINE)
}

impl Loom {
    fn add(&mut self, name: &str, port: Option<Port>, driver: Box<dyn Driver>) {
        let address = port.as_ref().map(|port| port.address.clone());
        let bus = address.as_ref().map_or(name.to_owned(), Address::to_string);
        let link = self
            .buses
            .entry(bus)
            .or_insert_with(|| Rc::new(Mutex::new(Link::new(self.wiring.clone(), port))));
        self.devices.insert(
            name.to_owned(),
            Device::new(name.to_owned(), address, link.clone(), driver),
        );
    }

    fn add_hook(&mut self, name: &str, timeout_s: Option<f64>, driver: Box<dyn Driver>) {
        let mut link = Link::new(self.wiring.clone(), None);
        link.limit_hooks(timeout_s.unwrap_or(HOOK_S));
        let device = Device::new(name.to_owned(), None, Rc::new(Mutex::new(link)), driver);
        self.devices.insert(name.to_owned(), device);
    }

    fn add_switches(&mut self, rack: &Rack, profile: &Profile) {
        let settings = rack.settings();
        for (name, supply) in &settings.supplies {
            let feeds = |rail: &String| {
                settings
                    .rails
                    .get(rail)
                    .is_some_and(|feed| feed.supply == *name)
            };
            if profile.rails.keys().any(feeds) {
                self.add(
                    &supply_key(name),
                    port(&supply.port, supply.serial.over(supply.model.line())),
                    supply.model.driver_using(supply.unit, &supply.uses),
                );
            }
        }
        if let Some(relays) = &settings.relays {
            self.add(
                "relays",
                port(&relays.port, relays.serial.over(fixture::LINE)),
                Box::new(fixture::Relays { unit: relays.unit }),
            );
        }
    }

    fn add_video(&mut self, rack: &Rack, sheet: &Datasheet) {
        let (settings, profile) = (rack.settings(), &sheet.profile);
        let patterns = &settings.patterns;
        let panel = profile.panel.clone();
        let socket = patterns.port.as_ref().and_then(socket);
        match patterns.driver {
            PatternDriver::Operator => {}
            PatternDriver::Box => {
                if let (Some(model), Some(address), Some(driver)) =
                    (&patterns.model, &patterns.port, rack.box_driver(sheet))
                {
                    self.add(
                        "patterns",
                        port(address, patterns.serial.over(model.line())),
                        Box::new(driver),
                    );
                }
            }
            PatternDriver::Window => self.add(
                "patterns",
                None,
                Box::new(Window::named(patterns.monitor(), panel)),
            ),
            PatternDriver::PGenerator => self.add(
                "patterns",
                socket,
                Box::new(PGenerator::new(panel, patterns.images.clone())),
            ),
            PatternDriver::Resolve => self.add("patterns", socket, Box::new(Resolve(panel))),
            PatternDriver::Command => self.add_hook(
                "patterns",
                patterns.timeout_s,
                Box::new(PatternHook::new(patterns.command.clone(), panel)),
            ),
            PatternDriver::Framebuffer => {
                let device = patterns
                    .port
                    .as_ref()
                    .map(Address::to_string)
                    .unwrap_or_default();
                self.add(
                    "patterns",
                    None,
                    Box::new(FramebufferDriver { device, panel }),
                );
            }
        }
        if let Some(board) = &settings.board {
            self.add_hook(
                "board",
                board.timeout_s,
                Box::new(BoardHook {
                    command: board.command.clone(),
                    init: profile.video.init.clone(),
                }),
            );
        }
    }

    fn add_meters(&mut self, rack: &Rack, sheet: &Datasheet) {
        for meter in rack.meters() {
            let keys = meter.keys;
            let options = meter.options(&sheet.profile);
            self.add(
                &meter.key,
                port(&keys.port, keys.serial.over(keys.model.line())),
                keys.model
                    .driver_for_edition(options, sheet.drops_dim_readings()),
            );
        }
    }

    fn add_others(&mut self, rack: &Rack) {
        let settings = rack.settings();
        let stage = settings
            .stage
            .as_ref()
            .map(|own| ("stage", own.driver, &own.port, own.serial));
        let turntable = settings
            .turntable
            .as_ref()
            .map(|own| ("turntable", own.driver, &own.port, own.serial));
        for (name, driver, address, serial) in stage.into_iter().chain(turntable) {
            if driver == Mover::Grbl {
                let port = address
                    .as_ref()
                    .and_then(|address| port(address, serial.over(stage::LINE)));
                self.add(name, port, Box::<stage::Grbl>::default());
            }
        }
        if let Some(own) = &settings.scope {
            self.add(
                "scope",
                socket(&own.port),
                Box::new(scope::Ds1000z::new(own.channel)),
            );
        }
        if let Some(own) = &settings.ambient {
            let driver = fixture::Thermometer {
                unit: own.unit,
                counts_per_unit: own.counts_per_unit,
            };
            self.add(
                "ambient",
                port(&own.port, own.serial.over(fixture::LINE)),
                Box::new(driver),
            );
        }
        if let Some(own) = &settings.camera {
            let driver: Box<dyn Driver> = match own.driver {
                CameraDriver::GenICam => {
                    camera::genicam(own.address.clone().unwrap_or_default(), own.bits)
                }
                CameraDriver::Command if own.is_srgb() => {
                    Box::new(camera::SrgbHook(camera::CameraHook(own.command.clone())))
                }
                CameraDriver::Command => Box::new(camera::CameraHook(own.command.clone())),
                CameraDriver::Sim => Box::new(camera::Wired),
            };
            self.add("camera", None, driver);
        }
    }
}
