//! A station's instruments, wired up for one kind of module.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use indexmap::IndexMap;
use nitpick_instruments::meter::MeterOptions;
use nitpick_instruments::pattern::{
    BoardHook, FramebufferDriver, PGenerator, PatternHook, Resolve,
};
use nitpick_instruments::{
    Address, Driver, LineSettings, Link, Overrides, Port, Request, Wiring, camera, fixture, scope,
    stage,
};
use nitpick_spec::{Profile, Stop};
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::Station;
use crate::config::{CameraDriver, Generator, Mover};
use crate::device::Device;
use crate::log::Journal;

pub struct Bench {
    pub station: Station,
    pub profile: Profile,
    pub(crate) devices: IndexMap<String, Device>,
    pub(crate) optics: RefCell<crate::session::Optics>,
    /// When the module last lost power, as far as we know.
    pub(crate) off_since: Cell<Instant>,
}

impl Bench {
    /// Touches nothing: ports open when they are first used.
    pub fn new(station: Station, profile: Profile, wiring: Arc<dyn Wiring>) -> Self {
        let (mut devices, mut buses) = (IndexMap::new(), HashMap::new());
        let mut add = |name: &str,
                       port: Option<(&Address, Overrides, LineSettings)>,
                       driver: Box<dyn Driver>| {
            let port = port.map(|(address, overrides, usual)| Port {
                address: address.clone(),
                line: overrides.over(usual),
            });
            let address = port.as_ref().map(|port| port.address.clone());
            let bus = buses.entry(address.as_ref().map_or(name.to_owned(), Address::to_string));
            let link = bus
                .or_insert_with(|| Rc::new(Mutex::new(Link::new(wiring.clone(), port))))
                .clone();
            devices.insert(
                name.to_owned(),
                Device::new(name.to_owned(), address, link, driver),
            );
        };
        let network = |address| (address, Overrides::default(), fixture::LINE);
        for (name, supply) in &station.supplies {
            if profile.rails.keys().any(|rail| {
                station
                    .rails
                    .get(rail)
                    .is_some_and(|feed| feed.supply == *name)
            }) {
                add(
                    &format!("supplies.{name}"),
                    Some((&supply.port, supply.serial, supply.driver.line())),
                    supply.driver.driver(supply.unit),
                );
            }
        }
        if let Some(relays) = &station.relays {
            add(
                "relays",
                Some((&relays.port, relays.serial, fixture::LINE)),
                Box::new(fixture::Relays { unit: relays.unit }),
            );
        }
        let (patterns, panel) = (&station.patterns, profile.panel.clone());
        let port = patterns.port.as_ref();
        match patterns.driver {
            Generator::PGenerator => add(
                "patterns",
                port.map(network),
                Box::new(PGenerator::new(panel, patterns.images.clone())),
            ),
            Generator::Resolve => add("patterns", port.map(network), Box::new(Resolve(panel))),
            Generator::Command => add(
                "patterns",
                None,
                Box::new(PatternHook::new(patterns.command.clone(), panel)),
            ),
            Generator::Framebuffer => add(
                "patterns",
                None,
                Box::new(FramebufferDriver {
                    device: port.map(Address::to_string).unwrap_or_default(),
                    panel,
                }),
            ),
        }
        if let Some(board) = &station.board {
            add(
                "board",
                None,
                Box::new(BoardHook {
                    command: board.command.clone(),
                    init: profile.video.init.clone(),
                }),
            );
        }
        for (name, meter) in station.meters() {
            let sync_hz = (!meter.keep_sync).then_some(profile.video.frame_hz);
            let driver = meter.driver.driver(MeterOptions {
                sync_hz,
                probe: meter.probe,
                spectrum: !meter.skip_spectrum,
            });
            add(
                &name,
                Some((&meter.port, meter.serial, meter.driver.line())),
                driver,
            );
        }
        if let Some(own) = station
            .stage
            .as_ref()
            .filter(|own| own.driver == Mover::Grbl)
        {
            add(
                "stage",
                own.port
                    .as_ref()
                    .map(|port| (port, own.serial, stage::LINE)),
                Box::<stage::Grbl>::default(),
            );
        }
        if let Some(own) = station
            .turntable
            .as_ref()
            .filter(|own| own.driver == Mover::Grbl)
        {
            add(
                "turntable",
                own.port
                    .as_ref()
                    .map(|port| (port, own.serial, stage::LINE)),
                Box::<stage::Grbl>::default(),
            );
        }
        if let Some(own) = &station.scope {
            add(
                "scope",
                Some(network(&own.port)),
                Box::new(scope::Ds1000z::new(own.channel)),
            );
        }
        if let Some(own) = &station.ambient {
            let driver = fixture::Thermometer {
                unit: own.unit,
                counts_per_unit: own.counts_per_unit,
            };
            add(
                "ambient",
                Some((&own.port, own.serial, fixture::LINE)),
                Box::new(driver),
            );
        }
        if let Some(own) = &station.camera {
            let driver: Box<dyn Driver> = match own.driver {
                CameraDriver::GenICam => {
                    camera::genicam(own.address.clone().unwrap_or_default(), own.bits)
                }
                CameraDriver::Command => Box::new(camera::CameraHook(own.command.clone())),
                CameraDriver::Sim => Box::new(camera::Wired),
            };
            add("camera", None, driver);
        }
        Self {
            station,
            profile,
            devices,
            optics: RefCell::default(),
            off_since: Cell::new(Instant::now()),
        }
    }

    pub(crate) fn device(&self, name: &str) -> Result<&Device, Stop> {
        self.devices
            .get(name)
            .ok_or_else(|| Stop::Error(format!("the station has no [{name}]")))
    }

    /// The supply or relay board behind a rail or a line, and its channel.
    pub(crate) fn output(&self, name: &str) -> Option<(&Device, u8)> {
        match self.station.rails.get(name) {
            Some(feed) => Some((
                self.devices.get(&format!("supplies.{}", feed.supply))?,
                feed.channel,
            )),
            None => self
                .devices
                .get("relays")
                .zip(self.station.lines.get(name)?.channel),
        }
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

    /// Hands the instruments back to their front panels, as far as that goes quickly.
    pub async fn close(&self) {
        let journal = Journal::unfiled(Rc::new(|_| {}));
        let open = self
            .devices
            .values()
            .filter(|device| device.identity().is_some());
        let closing = join_all(open.map(|device| device.tell_within(&journal, Request::Close, 1)));
        let _ = tokio::time::timeout(Duration::from_secs(1), closing).await;
    }
}
