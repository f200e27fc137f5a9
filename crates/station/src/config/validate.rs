//! Finds, before anything is touched, what a station file has wrong in itself.

use nitpick_instruments::{Address, Overrides};
use nitpick_spec::document::{Mistake, require};
use nitpick_spec::text::suggest;

use super::{CameraDriver, Generator, Mover, Rack, Station};

impl Rack {
    pub(super) fn validate(&self) -> Result<(), Mistake> {
        let station = self.whole();
        require(
            !station.name.trim().is_empty(),
            "name",
            "empty",
            "name the station, as records are traced by it",
        )?;
        self.validate_meters()?;
        station.validate_buses()?;
        self.validate_rails()?;
        station.validate_lines()?;
        station.validate_patterns()?;
        station.validate_movers()?;
        station.validate_sensors()?;
        if let Some(camera) = &station.camera {
            self.camera_keys().validate(camera)?;
        }
        for (what, why) in self.waivers() {
            require(
                !why.trim().is_empty(),
                &format!("waive.{what}"),
                "no reason is given",
                "say why; it goes into every record",
            )?;
        }
        Ok(())
    }

    fn validate_meters(&self) -> Result<(), Mistake> {
        let meters = self.meters();
        for meter in &meters {
            let (key, keys) = (&meter.key, meter.keys);
            keys.serial.validate(&format!("{key}.serial"))?;
            meter.newer.validate(key, &meter.model)?;
            let is_corrected_twice = !keys.corrections.is_empty()
                && meter
                    .newer
                    .command
                    .iter()
                    .any(|word| word.starts_with("-X"));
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
                keys.probe.is_none() || meter.model.has_probes,
                &format!("{key}.probe"),
                "only CA meters have several probes",
                "remove `probe`",
            )?;
        }
        Ok(())
    }

    fn validate_rails(&self) -> Result<(), Mistake> {
        let station = self.whole();
        for name in station.supplies.keys() {
            self.supply_keys(name)
                .validate(&format!("supplies.{name}"))?;
        }
        for (index, (name, feed)) in station.rails.iter().enumerate() {
            let key = format!("rails.{name}");
            let Some(model) = self.supply_model(&feed.supply) else {
                return require(
                    false,
                    &key,
                    format!("no supply is called `{}`", feed.supply),
                    suggest(&feed.supply, station.supplies.keys()),
                );
            };
            let channels = model.channels.len();
            require(
                (1..=channels).contains(&feed.channel.into()),
                &key,
                format!("the supply has no channel {}", feed.channel),
                format!("use 1 to {channels}"),
            )?;
            let mut earlier = station.rails.values().take(index);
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
}

impl Station {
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
        }

        Ok(())
    }
}
