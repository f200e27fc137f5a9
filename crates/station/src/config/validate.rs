//! Finds, before anything is touched, what a station lacks or has wrong.

use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::{Address, Overrides};
use nitpick_spec::document::{Mistake, require};
use nitpick_spec::profile::INIT;
use nitpick_spec::text::suggest;
use nitpick_spec::{BESIDE_BOX, Measurement, Pattern, Place, Profile};

use super::{CameraDriver, Generator, Meter, Mover, Station};

const PIXELS: &str = "a generator that sets every pixel (a PGenerator needs `images`)";

fn serial(key: &str, line: &Overrides) -> Result<(), Mistake> {
    require(
        line.baud.is_none_or(|baud| baud >= 300),
        &format!("{key}.serial.baud"),
        "too low",
        "give the instrument's baud rate",
    )?;
    require(
        line.data_bits.is_none_or(|bits| bits == 7 || bits == 8),
        &format!("{key}.serial.data_bits"),
        "unsupported",
        "use 7 or 8",
    )?;
    require(
        line.stop_bits.is_none_or(|bits| bits == 1 || bits == 2),
        &format!("{key}.serial.stop_bits"),
        "unsupported",
        "use 1 or 2",
    )
}

impl Station {
    /// Each meter with its key in the file.
    pub(crate) fn meters(&self) -> impl Iterator<Item = (String, &Meter)> {
        let probes = self
            .probes
            .iter()
            .map(|(point, meter)| (format!("probes.{point}"), meter));
        self.meter
            .iter()
            .map(|meter| ("meter".to_owned(), meter))
            .chain(probes)
    }

    pub(super) fn validate(&self) -> Result<(), Mistake> {
        require(
            !self.name.trim().is_empty(),
            "name",
            "empty",
            "name the station, as records are traced by it",
        )?;
        for (key, meter) in self.meters() {
            serial(&key, &meter.serial)?;
            require(
                meter.floor.is_none_or(|floor| floor > 0.0),
                &format!("{key}.floor"),
                "not above zero",
                "give the least luminance it resolves",
            )?;
            let is_shared = self.meters().any(|(other, twin)| {
                other != key
                    && twin.port == meter.port
                    && (twin.probe == meter.probe || meter.probe.is_none())
            });
            require(
                !is_shared,
                &format!("{key}.port"),
                "another meter has the same port and probe",
                "give each its own `port` or `probe`",
            )?;
            let has_probes = matches!(meter.driver, MeterModel::Ca310 | MeterModel::Ca410);
            require(
                meter.probe.is_none() || has_probes,
                &format!("{key}.probe"),
                "only CA meters have several probes",
                "remove `probe`",
            )?;
        }
        let supplies = self
            .supplies
            .iter()
            .map(|(name, s)| (format!("supplies.{name}"), &s.port, s.unit, &s.serial));
        let relays = self
            .relays
            .iter()
            .map(|r| ("relays".to_owned(), &r.port, r.unit, &r.serial));
        let units: Vec<_> = supplies
            .chain(relays)
            .chain(
                self.ambient
                    .iter()
                    .map(|a| ("ambient".to_owned(), &a.port, a.unit, &a.serial)),
            )
            .collect();
        for (index, (key, port, unit, line)) in units.iter().enumerate() {
            serial(key, line)?;
            // Unit 0 reaches every device on the bus.
            require(
                (1..=247).contains(unit),
                &format!("{key}.unit"),
                "not a Modbus address",
                "use 1 to 247",
            )?;
            let is_own = units[..index]
                .iter()
                .all(|other| (other.1, other.2) != (port, *unit));
            require(
                is_own,
                &format!("{key}.port"),
                "another device has the same port and unit",
                "give each its own `port` or `unit`",
            )?;
        }
        for (index, (name, feed)) in self.rails.iter().enumerate() {
            let (key, supply) = (format!("rails.{name}"), self.supplies.get(&feed.supply));
            require(
                supply.is_some(),
                &key,
                format!("no supply is called `{}`", feed.supply),
                suggest(&feed.supply, self.supplies.keys()),
            )?;
            let channels = supply.map_or(0, |supply| supply.driver.ratings().len());
            require(
                (1..=channels).contains(&feed.channel.into()),
                &key,
                format!("the supply has no channel {}", feed.channel),
                format!("use 1 to {channels}"),
            )?;
            let is_own = self
                .rails
                .values()
                .take(index)
                .all(|other| (&other.supply, other.channel) != (&feed.supply, feed.channel));
            require(
                is_own,
                &key,
                "another rail has the same output",
                "give each rail its own output",
            )?;
        }
        for (index, (name, relay)) in self.lines.iter().enumerate() {
            let key = format!("lines.{name}");
            require(
                relay.channel.is_some() != relay.tied.is_some(),
                &key,
                "needs one of `channel` and `tied`",
                "write { channel = 1 } or { tied = \"how\" }",
            )?;
            let Some(channel) = relay.channel else {
                continue;
            };
            require(
                self.relays.is_some(),
                &key,
                "there is no relay board",
                "add [relays]",
            )?;
            require(
                (1..=8).contains(&channel),
                &key,
                format!("the board has no channel {channel}"),
                "use 1 to 8",
            )?;
            require(
                self.lines
                    .values()
                    .take(index)
                    .all(|other| other.channel != relay.channel),
                &key,
                "another line has the same channel",
                "give each its own",
            )?;
        }
        let patterns = &self.patterns;
        let (is_complete, needs) = match patterns.driver {
            Generator::PGenerator => (
                matches!(patterns.port, Some(Address::Tcp(_))),
                "port = \"tcp://HOST:85\"",
            ),
            Generator::Resolve => (
                matches!(patterns.port, Some(Address::Listen(_))),
                "port = \"listen://ADDRESS:20002\"",
            ),
            Generator::Framebuffer => (
                matches!(patterns.port, Some(Address::Device(_))),
                "port = \"/dev/fb0\"",
            ),
            Generator::Command => (
                !patterns.command.is_empty(),
                "command = [\"program\", \"{png}\"]",
            ),
        };
        require(
            is_complete,
            "patterns.driver",
            format!("{} is not set up", patterns.driver),
            format!("add {needs}"),
        )?;
        let is_plain = |folder: &String| !folder.contains(|c: char| c == ';' || c.is_control());
        require(
            patterns.images.as_ref().is_none_or(is_plain),
            "patterns.images",
            "holds a character that ends a command",
            "use a plain path",
        )?;
        require(
            (0.0..=60_000.0).contains(&patterns.settle_ms),
            "patterns.settle_ms",
            "out of range",
            "give 0 to 60000",
        )?;
        require(
            self.board
                .as_ref()
                .is_none_or(|board| !board.command.is_empty()),
            "board.command",
            "empty",
            "name a program",
        )?;
        if let Some(stage) = self
            .stage
            .as_ref()
            .filter(|stage| stage.driver == Mover::Grbl)
        {
            serial("stage", &stage.serial)?;
            require(
                stage.port.is_some(),
                "stage",
                "`port` is missing",
                "add `port`",
            )?;
            require(
                stage.park_mm.is_none_or(|park| stage.reaches(park)),
                "stage.park_mm",
                "past the travel",
                "give machine coordinates, from minus `travel_mm` to 0",
            )?;
        }
        if let Some(table) = &self.turntable {
            serial("turntable", &table.serial)?;
            require(
                (5.0..90.0).contains(&table.reach_deg),
                "turntable.reach_deg",
                "out of range",
                "give 5 to 89",
            )?;
            let is_reached = table.port.is_some()
                && table
                    .upright_deg
                    .iter()
                    .all(|upright| upright + table.reach_deg <= 0.0);
            require(
                table.driver == Mover::Operator || is_reached,
                "turntable",
                "it has no `port`, or would turn past machine zero",
                "add `port`, and `upright_deg` of minus `reach_deg` or less",
            )?;
        }
        if let Some(scope) = &self.scope {
            require(
                (1..=4).contains(&scope.channel),
                "scope.channel",
                "no such channel",
                "use 1 to 4",
            )?;
            require(
                (0.005..=40.0).contains(&scope.white_v),
                "scope.white_v",
                "out of range",
                "give the photodiode's volts on white, from 0.005 to 40",
            )?;
            require(
                (0.0..=10_000.0).contains(&scope.latency_ms),
                "scope.latency_ms",
                "out of range",
                "give 0 to 10000",
            )?;
        }
        if let Some(camera) = &self.camera {
            require(
                [8, 10, 12, 16].contains(&camera.bits),
                "camera.bits",
                "unsupported",
                "use 8, 10, 12 or 16",
            )?;
            require(
                (1.0..=60_000.0).contains(&camera.longest_exposure_ms),
                "camera.longest_exposure_ms",
                "out of range",
                "give 1 to 60000",
            )?;
            require(
                camera.driver != CameraDriver::Command || !camera.command.is_empty(),
                "camera.driver",
                "`command` is missing",
                "add command = [\"program\", \"{exposure_ms}\", \"{file}\"]",
            )?;
            if camera.driver == CameraDriver::GenICam {
                require(
                    camera.address.is_some(),
                    "camera.driver",
                    "`address` is missing",
                    "add the camera's IP address",
                )?;
                require(
                    nitpick_instruments::camera::HAS_GENICAM,
                    "camera.driver",
                    "this build has no GenICam support",
                    "build with --features aravis",
                )?;
            }
        }
        self.waive.iter().try_for_each(|(what, why)| {
            require(
                !why.trim().is_empty(),
                &format!("waive.{what}"),
                "no reason is given",
                "say why; it goes into every record",
            )
        })
    }

    pub fn fits(&self, profile: &Profile, plan: Option<&str>) -> Result<(), Mistake> {
        for (name, rail) in &profile.rails {
            let key = format!("rails.{name}");
            let Some((feed, supply)) = self
                .rails
                .get(name)
                .and_then(|feed| Some((feed, self.supplies.get(&feed.supply)?)))
            else {
                return require(
                    false,
                    &key,
                    format!("{} needs this rail", profile.name),
                    format!("add {name} = {{ supply = \"NAME\", channel = 1 }} under [rails]"),
                );
            };
            let cure = "wire a negative rail's plus to the module's ground, and mark it, and no other, `reversed = true`";
            require(
                feed.reversed == (rail.volts < 0.0),
                &key,
                format!(
                    "the rail is {} V, which its wiring does not match",
                    rail.volts
                ),
                cure,
            )?;
            let (volts, amps) = supply
                .driver
                .ratings()
                .get(usize::from(feed.channel).wrapping_sub(1))
                .copied()
                .unwrap_or_default();
            let is_enough = rail.volts.abs() <= volts && rail.trip_ma <= amps * 1e3;
            require(
                is_enough,
                &key,
                format!(
                    "needs {} V and {} mA; the output gives {volts} V and {amps} A",
                    rail.volts, rail.trip_ma
                ),
                "use another output",
            )?;
        }
        for name in &profile.power.lines {
            let cure = format!(
                "add {name} = {{ channel = 1 }}, or {name} = {{ tied = \"how\" }}, under [lines]"
            );
            require(
                self.lines.contains_key(name),
                &format!("lines.{name}"),
                format!("{} needs this line", profile.name),
                cure,
            )?;
        }
        let has_init = profile.power.on.iter().any(|step| step.switch == INIT);
        require(
            !has_init || self.board.is_some(),
            "board",
            format!("{} needs its initialisation code sent", profile.name),
            "add [board] with a command that sends {file}",
        )?;
        for point in self.probes.keys() {
            profile.point(point).map(drop).or_else(|why| {
                require(
                    false,
                    &format!("probes.{point}"),
                    why,
                    "name each probe after its point",
                )
            })?;
        }
        if let Some(golden) = self.golden.get(&profile.name) {
            let key = format!("golden.{}", profile.name);
            require(
                !golden.expect.is_empty() && golden.every_h > 0.0,
                &key,
                "it could never fail, or never hold",
                "give `every_h` above 0, and a range under `expect`",
            )?;
            for id in golden.expect.keys() {
                require(
                    profile.limits.contains_key(id),
                    &format!("{key}.expect.{id}"),
                    "the profile has no such limit",
                    suggest(id, profile.limits.keys()),
                )?;
            }
        }
        let Some(name) = plan else { return Ok(()) };
        let plan = profile.plan(name).map_err(|cause| Mistake {
            key: String::new(),
            cause,
            cure: "name one of its plans".to_owned(),
        })?;
        plan.measure
            .iter()
            .filter(|what| !self.waive.contains_key(*what))
            .try_for_each(|&what| match self.lacks(profile, what) {
                Some(need) => require(
                    false,
                    "waive",
                    format!("plan {name} measures {what}, which needs {need}"),
                    format!("add that, or put {what} = \"the reason\" under [waive]"),
                ),
                None => Ok(()),
            })
    }

    /// The meter that can look at a place, by its key in the file.
    pub(crate) fn meter_for(&self, profile: &Profile, place: Place) -> Option<(String, &Meter)> {
        let upright = Place {
            tilt: [0.0; 2],
            ..place
        };
        let is_reached = match &self.stage {
            Some(stage) => {
                stage.driver == Mover::Operator || stage.reaches(stage.coordinates(profile, place))
            }
            None => upright.is(Place::CENTRE),
        };
        let looks = |key: &str| {
            key.strip_prefix("probes.").map_or(is_reached, |point| {
                profile.point(point).is_ok_and(|at| at.is(upright))
            })
        };
        self.meters().filter(|(key, _)| looks(key)).last()
    }

    fn draws_pixels(&self) -> bool {
        matches!(
            self.patterns.driver,
            Generator::Framebuffer | Generator::Command
        ) || self.patterns.driver == Generator::PGenerator && self.patterns.images.is_some()
    }

    fn lacks(&self, profile: &Profile, what: Measurement) -> Option<String> {
        let unseen = what
            .readings(profile)
            .into_iter()
            .find(|&(_, place)| self.meter_for(profile, place).is_none());
        let unseen = unseen.or([Place::CENTRE, BESIDE_BOX[0]]
            .into_iter()
            .find(|&place| {
                what == Measurement::Afterimage && self.meter_for(profile, place).is_none()
            })
            .map(|place| (Pattern::GRAY, place)));
        let has_flicker_meter = self
            .meter_for(profile, Place::CENTRE)
            .is_some_and(|(_, meter)| meter.driver.measures_flicker());
        let is_in_decibels = ["flicker", "flicker-jeita", "flicker-vesa"]
            .iter()
            .any(|id| profile.limits.contains_key(*id));
        let need = match what {
            Measurement::Flicker if self.scope.is_none() && is_in_decibels => "[scope]",
            Measurement::Flicker | Measurement::Vcom
                if self.scope.is_none() && !has_flicker_meter =>
            {
                "[scope], or a CA meter"
            }
            Measurement::Flicker | Measurement::Vcom
                if profile
                    .method
                    .flicker_pattern
                    .patch(&profile.panel)
                    .is_none()
                    && !self.draws_pixels() =>
            {
                PIXELS
            }
            Measurement::ViewingAngle if self.turntable.is_none() => "[turntable]",
            Measurement::Power
                if self.board.is_none() && profile.modes.values().any(|mode| mode.commanded) =>
            {
                "[board]"
            }
            Measurement::Ambient if self.ambient.is_none() => "[ambient]",
            Measurement::ResponseTime if self.scope.is_none() => "[scope]",
            Measurement::Defects if self.camera.is_none() => "[camera]",
            Measurement::Defects if !self.draws_pixels() => PIXELS,
            Measurement::Defects
                if self.stage.as_ref().is_some_and(|stage| {
                    stage.driver == Mover::Grbl && stage.park_mm.is_none()
                }) =>
            {
                "stage.park_mm"
            }
            _ => {
                return unseen.map(|(_, place)| {
                    format!(
                        "a [meter] that a [stage] brings to {}, or a fixed probe there",
                        profile.name_of(place)
                    )
                });
            }
        };
        Some(need.to_owned())
    }
}
