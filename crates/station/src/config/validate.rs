//! Finds, before anything is touched, what a station file has wrong in itself.

use nitpick_instruments::model::check_accuracy;
use nitpick_instruments::{Address, Overrides};
use nitpick_spec::document::{Mistake, require, within};
use nitpick_spec::measurements;
use nitpick_spec::profile::VIDEO;
use nitpick_spec::text::suggest;

use super::settings::Monitor;
use super::settings::{OPERATOR, PATTERNS};
use super::{CameraDriver, Mover, PatternDriver, Settings, supply_key};

/// As [`within`], for a key that may be left out.
fn within_if_given(key: &str, value: Option<f64>, low: f64, high: f64) -> Result<(), Mistake> {
    value.map_or(Ok(()), |value| within(key, value, low, high))
}

impl Settings {
    pub(super) fn validate(&self) -> Result<(), Mistake> {
        require(
            !self.name.trim().is_empty(),
            "name",
            "empty",
            "name the station, as records are traced by it",
        )?;
        self.validate_meters()?;
        self.validate_buses()?;
        self.validate_supplies()?;
        self.validate_rails()?;
        self.validate_lines()?;
        self.validate_patterns()?;
        self.validate_box()?;
        self.validate_fixture()?;
        self.validate_movers()?;
        self.validate_sensors()?;
        self.validate_programs()?;
        for (what, why) in &self.waive {
            let key = format!("waive.{what}");
            require(
                measurements().any(|name| name == what) || self.steps.contains_key(what),
                &key,
                format!("unknown value `{what}`"),
                suggest(what, measurements()),
            )?;
            require(
                !why.trim().is_empty(),
                &key,
                "no reason is given",
                "say why; it goes into every record",
            )?;
        }
        Ok(())
    }

    fn validate_programs(&self) -> Result<(), Mistake> {
        let steps = self
            .steps
            .iter()
            .filter(|(name, _)| !self.waive.contains_key(*name));
        let steps = steps.map(|(name, keys)| (format!("steps.{name}"), keys));
        for (key, keys) in steps.chain(self.after.iter().map(|keys| ("after".to_owned(), keys))) {
            require(
                !keys.command.is_empty(),
                &key,
                "it names no program",
                "add command = [\"python3\", \"step.py\"]",
            )?;
            within(&format!("{key}.timeout_s"), keys.timeout_s, 0.1, 86_400.0)?;
        }
        Ok(())
    }

    fn validate_meters(&self) -> Result<(), Mistake> {
        if let Some(meter) = self.hand_meter {
            within_if_given("meter.floor", meter.floor, 1e-9, 100.0)?;
        }
        let meters = self.meters();
        for meter in &meters {
            let (key, keys) = (&meter.key, meter.keys);
            keys.serial.validate(&format!("{key}.serial"))?;
            if let Some(lacked) = keys.model.lacks(&meter.wanted()) {
                return require(
                    false,
                    &format!("{key}.{lacked}"),
                    format!("a {} has no such setting", keys.model.title),
                    "remove the key, or correct its value",
                );
            }
            check_accuracy(&format!("{key}.accuracy"), keys.accuracy)?;
            within_if_given(&format!("{key}.xy_accuracy"), keys.xy_accuracy, 0.0, 0.1)?;
            let is_corrected_twice = !keys.corrections.is_empty()
                && keys.command.iter().any(|word| word.starts_with("-X"));
            require(
                !is_corrected_twice,
                &format!("{key}.corrections"),
                "its command corrects each reading too",
                "take out one of the two",
            )?;
            require(
                keys.floor.is_none_or(|floor| floor > 0.0),
                &format!("{key}.floor"),
                "not above zero",
                "give the least luminance it resolves",
            )?;
            let is_shared = meters.iter().any(|twin| {
                twin.key != *key
                    && twin.keys.port == keys.port
                    && (twin.keys.probe == keys.probe || keys.probe.is_none())
            });
            require(
                !is_shared,
                &format!("{key}.port"),
                "another meter has the same port and probe",
                "give each its own `port` or `probe`",
            )?;
            require(
                keys.probe.is_none() || keys.model.has_probes,
                &format!("{key}.probe"),
                "only CA meters have several probes",
                "remove `probe`",
            )?;
        }
        Ok(())
    }

    fn validate_supplies(&self) -> Result<(), Mistake> {
        require(
            self.power.is_none() || self.is_powered_by(OPERATOR) || self.is_powered_by(PATTERNS),
            "power.driver",
            "only `operator` or `patterns` can stand here",
            "list programmable supplies under [supplies]",
        )?;
        for (name, supply) in &self.supplies {
            let key = supply_key(name);
            within_if_given(&format!("{key}.settle_ms"), supply.settle_ms, 0.0, 10_000.0)?;
            within_if_given(&format!("{key}.fall_ms"), supply.fall_ms, 0.0, 60_000.0)?;
            check_accuracy(&format!("{key}.ammeter"), supply.ammeter)?;
            check_accuracy(&format!("{key}.voltmeter"), supply.voltmeter)?;
            let usable = supply.model.usable();
            for function in &supply.uses {
                require(
                    usable.contains(&function.as_str()),
                    &format!("{key}.uses"),
                    format!("its model cannot switch `{function}` on"),
                    suggest(function, &usable),
                )?;
            }
        }
        Ok(())
    }

    fn validate_rails(&self) -> Result<(), Mistake> {
        for (index, (name, feed)) in self.rails.iter().enumerate() {
            let key = format!("rails.{name}");
            let Some(supply) = self.supplies.get(&feed.supply) else {
                return require(
                    false,
                    &key,
                    format!("no supply is called `{}`", feed.supply),
                    suggest(&feed.supply, self.supplies.keys()),
                );
            };
            let channels = supply.model.channels.len();
            require(
                (1..=channels).contains(&feed.channel.into()),
                &key,
                format!("the supply has no channel {}", feed.channel),
                format!("use 1 to {channels}"),
            )?;
            let mut earlier = self.rails.values().take(index);
            let is_own =
                earlier.all(|other| other.supply != feed.supply || other.channel != feed.channel);
            require(
                is_own,
                &key,
                "another rail has the same output",
                "give each rail its own output",
            )?;
        }
        Ok(())
    }

    fn validate_buses(&self) -> Result<(), Mistake> {
        let mut taken: Vec<(&Address, u8)> = Vec::new();
        let mut devices: Vec<(String, &Address, u8, &Overrides)> = Vec::new();
        for (name, supply) in &self.supplies {
            devices.push((
                format!("supplies.{name}"),
                &supply.port,
                supply.unit,
                &supply.serial,
            ));
        }
        if let Some(relays) = &self.relays {
            devices.push((
                "relays".to_owned(),
                &relays.port,
                relays.unit,
                &relays.serial,
            ));
        }
        if let Some(ambient) = &self.ambient {
            devices.push((
                "ambient".to_owned(),
                &ambient.port,
                ambient.unit,
                &ambient.serial,
            ));
        }
        for (key, port, unit, serial) in devices {
            serial.validate(&format!("{key}.serial"))?;
            // Unit 0 reaches every device on the bus.
            require(
                (1..=247).contains(&unit),
                &format!("{key}.unit"),
                "not a Modbus address",
                "use 1 to 247",
            )?;
            require(
                !taken.contains(&(port, unit)),
                &format!("{key}.port"),
                "another device has the same port and unit",
                "give each its own `port` or `unit`",
            )?;
            taken.push((port, unit));
        }
        Ok(())
    }

    fn validate_lines(&self) -> Result<(), Mistake> {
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

        Ok(())
    }

    fn validate_patterns(&self) -> Result<(), Mistake> {
        let patterns = &self.patterns;
        let (is_complete, needs) = match patterns.driver {
            PatternDriver::PGenerator => (
                matches!(patterns.port, Some(Address::Tcp(_))),
                "port = \"tcp://HOST:85\"",
            ),
            PatternDriver::Resolve => (
                matches!(patterns.port, Some(Address::Listen(_))),
                "port = \"listen://ADDRESS:20002\"",
            ),
            PatternDriver::Framebuffer => (
                matches!(patterns.port, Some(Address::Device(_))),
                "port = \"/dev/fb0\"",
            ),
            PatternDriver::Command => (
                !patterns.command.is_empty(),
                "command = [\"program\", \"{png}\"]",
            ),
            PatternDriver::Window | PatternDriver::Operator => (true, ""),
            PatternDriver::Box if patterns.model.is_none() => {
                (false, "the box's model as its `driver`, such as \"gecs\"")
            }
            PatternDriver::Box => (patterns.port.is_some(), "its `port`"),
        };
        require(
            is_complete,
            "patterns.driver",
            format!("{} is not set up", patterns.driver),
            format!("add {needs}"),
        )?;
        if let Some(monitor) = &patterns.monitor {
            require(
                patterns.is_window(),
                "patterns.monitor",
                "only a window has a monitor",
                "remove the key, or set driver = \"window\"",
            )?;
            match monitor {
                Monitor::Number(number) => within("patterns.monitor", (*number).into(), 1.0, 64.0)?,
                Monitor::Name(name) => require(
                    !name.trim().is_empty() && name.parse::<i64>().is_err(),
                    "patterns.monitor",
                    "this is no monitor's name",
                    "give a name that `nitpick doctor` lists, or a number without quotes",
                )?,
            }
        }
        let board_s = self.board.as_ref().and_then(|board| board.timeout_s);
        within_if_given("board.timeout_s", board_s, 0.1, 3600.0)?;
        within_if_given("patterns.timeout_s", patterns.timeout_s, 0.1, 3600.0)?;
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

        Ok(())
    }

    fn validate_fixture(&self) -> Result<(), Mistake> {
        let Some(fixture) = &self.fixture else {
            return Ok(());
        };
        require(
            self.relays.is_some(),
            "fixture",
            "there is no relay board",
            "add [relays]",
        )?;
        fixture.validate(
            self.lines
                .values()
                .filter_map(|relay| relay.channel)
                .collect(),
        )
    }

    fn validate_box(&self) -> Result<(), Mistake> {
        let patterns = &self.patterns;
        require(
            !self.is_powered_by(PATTERNS)
                || patterns
                    .model
                    .as_ref()
                    .is_some_and(|model| model.switches_power()),
            "power.driver",
            "this generator cannot switch power and read it back",
            "use a box whose model file has [power], or list [supplies] and [rails]",
        )?;
        let Some(model) = &patterns.model else {
            let has_none = patterns.channel.is_none()
                && patterns.pictures.is_empty()
                && patterns.serial == Overrides::default();
            return require(
                has_none,
                "patterns",
                "only a pattern box takes `channel`, `pictures` and `serial`",
                "remove the key",
            );
        };
        patterns.serial.validate("patterns.serial")?;
        within(
            "patterns.channel",
            patterns.channel.unwrap_or(1).into(),
            1.0,
            model.channels.into(),
        )?;
        for (name, picture) in &patterns.pictures {
            model.vet_picture(&format!("patterns.pictures.{name}"), picture)?;
        }
        for (name, relay) in &self.lines {
            require(
                !self.is_powered_by(PATTERNS)
                    || relay.channel.is_none()
                    || [VIDEO, "side-light"].contains(&name.as_str()),
                &format!("lines.{name}"),
                "the box runs the power sequence, so this relay would never be switched",
                "wire the line to the box, and remove it here",
            )?;
        }
        Ok(())
    }

    fn validate_movers(&self) -> Result<(), Mistake> {
        if let Some(stage) = self
            .stage
            .as_ref()
            .filter(|stage| stage.driver == Mover::Grbl)
        {
            stage.serial.validate("stage.serial")?;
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
            table.serial.validate("turntable.serial")?;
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

        Ok(())
    }

    fn validate_sensors(&self) -> Result<(), Mistake> {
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
            within_if_given(
                "camera.photometry_days",
                camera.photometry_days,
                0.01,
                3660.0,
            )?;
            within_if_given("camera.distance_mm", camera.distance_mm, 1.0, 1e5)?;
            require(
                !camera.is_srgb()
                    || camera.bits == 16 && !camera.command.is_empty() && camera.bayer.is_none(),
                "camera.encoding",
                "finished pictures come from a `command`, have no mosaic, and are kept in 16 bits",
                "set bits = 16, and remove `bayer`",
            )?;
        }

        Ok(())
    }
}
