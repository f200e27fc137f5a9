//! What two slots of a station file may have in common, and what each must have of its own.

use std::path::{Path, PathBuf};

use nitpick_instruments::Address;
use nitpick_instruments::meter::MeterModel;
use nitpick_instruments::model::Model;
use nitpick_spec::Profile;
use nitpick_spec::document::Problem;

use crate::Rack;
use crate::config::{Mover, supply_key};
use crate::endpoint::{is_same_path, is_same_port};

/// What a stage can carry from one fixture to another.
pub(crate) const OPTICS: [&str; 4] = ["meter", "stage", "scope", "camera"];
const OWN_EACH: &str = "give each slot its own, under [slots.N]";

pub(crate) fn refuse<T>(cause: impl Into<String>, cure: &str) -> Result<T, Problem> {
    Err(Problem::new("slots", cause.into(), cure))
}

fn is_one_program(own: &[String], other: &[String]) -> bool {
    let (Some((program, words)), Some((its, its_words))) = (own.split_first(), other.split_first())
    else {
        return false;
    };
    words == its_words && is_same_path(Path::new(program), Path::new(its))
}

/// A shared instrument has one driver and one state, so a key that only the later slot gives it would be ignored.
fn is_set_alike(name: &str, mine: &Rack, theirs: &Rack) -> bool {
    let (own, other) = (mine.settings(), theirs.settings());
    let is_driven_alike = match name {
        "meter" => own.meter.iter().zip(&other.meter).all(|(own, other)| {
            own.model.source().name == other.model.source().name
                && own.probe == other.probe
                && own.keep_sync == other.keep_sync
                && own.skip_spectrum == other.skip_spectrum
        }),
        "scope" => own
            .scope
            .iter()
            .zip(&other.scope)
            .all(|(own, other)| own.channel == other.channel),
        "ambient" => own.ambient == other.ambient,
        _ => true,
    };
    is_driven_alike && mine.wanted(name) == theirs.wanted(name)
}

impl Rack {
    /// Each instrument's key and port. A supply counts if it feeds the module or, without a profile, any rail.
    fn ports(&self, profile: Option<&Profile>) -> Vec<(String, &Address)> {
        let settings = self.settings();
        let mut ports = Vec::new();
        for (name, supply) in &settings.supplies {
            let is_used = settings.rails.iter().any(|(rail, feed)| {
                feed.supply == *name
                    && profile.is_none_or(|profile| profile.rails.contains_key(rail))
            });
            if is_used {
                ports.push((supply_key(name), &supply.port));
            }
        }
        for meter in self.meters() {
            ports.push((meter.key, &meter.keys.port));
        }
        let stage = settings
            .stage
            .as_ref()
            .filter(|own| own.driver == Mover::Grbl);
        let turntable = settings
            .turntable
            .as_ref()
            .filter(|own| own.driver == Mover::Grbl);
        let others = [
            ("relays", settings.relays.as_ref().map(|own| &own.port)),
            ("patterns", settings.patterns.port.as_ref()),
            ("stage", stage.and_then(|own| own.port.as_ref())),
            ("turntable", turntable.and_then(|own| own.port.as_ref())),
            ("scope", settings.scope.as_ref().map(|own| &own.port)),
            ("ambient", settings.ambient.as_ref().map(|own| &own.port)),
        ];
        for (key, port) in others {
            ports.extend(port.map(|port| (key.to_owned(), port)));
        }
        ports
    }

    /// Within a slot, instruments take turns on a bus only where they give its port the same name.
    fn vet_spelling(&self, profile: Option<&Profile>) -> Result<(), Problem> {
        let ports = self.ports(profile);
        for (index, (key, port)) in ports.iter().enumerate() {
            for (its_key, its) in &ports[..index] {
                if port != its && is_same_port(port, its) {
                    return refuse(
                        format!("{key}.port: {port} leads to {its}, the port of {its_key}"),
                        "give each its own port, or write a bus that they share the same way",
                    );
                }
            }
        }
        Ok(())
    }

    /// The keys of the instruments that both slots name. Whatever powers or drives a module must be a slot's own.
    pub(crate) fn common_with(
        &self,
        earlier: &Rack,
        profile: Option<&Profile>,
    ) -> Result<Vec<String>, Problem> {
        let (settings, other) = (self.settings(), earlier.settings());
        if self.is_desk() || earlier.is_desk() {
            return refuse(
                "a person cannot attend several slots",
                "use one station for each desk",
            );
        }
        let boards = settings.board.as_ref().zip(other.board.as_ref());
        let (patterns, its) = (&settings.patterns, &other.patterns);
        let generators = patterns.port.as_ref().zip(its.port.as_ref());
        let are_windows = patterns.is_window() && its.is_window();
        if is_one_program(&patterns.command, &its.command)
            || generators.is_some_and(|(own, other)| is_same_port(own, other))
            || are_windows && patterns.monitor().eq_ignore_ascii_case(&its.monitor())
            || boards.is_some_and(|(own, other)| is_one_program(&own.command, &other.command))
        {
            return refuse("two slots have the same [patterns] or [board]", OWN_EACH);
        }
        if are_windows && patterns.names_monitor() != its.names_monitor() {
            return refuse(
                "one slot names its monitor and another numbers it, so they could be the same",
                "give every patterns.monitor as a name",
            );
        }
        let mut common = Vec::from_iter(self.has_camera_of(earlier)?.then(|| "camera".to_owned()));
        let taken = earlier.ports(profile);
        for (key, port) in self.ports(profile) {
            let twins = Vec::from_iter(taken.iter().filter(|(_, its)| is_same_port(port, its)));
            let is_sharable = OPTICS.contains(&key.as_str()) || key == "ambient";
            if is_sharable && twins.iter().any(|(twin, _)| *twin == key) {
                common.push(key);
            } else if let Some((twin, its)) = twins.first() {
                return refuse(
                    format!("{key} is on the port of another slot's {twin}, {its}"),
                    OWN_EACH,
                );
            }
        }
        Ok(common)
    }

    /// Whether both name one camera. Two cameras would overwrite each other's calibration in one place.
    fn has_camera_of(&self, earlier: &Rack) -> Result<bool, Problem> {
        let (Some(own), Some(other)) = (&self.settings().camera, &earlier.settings().camera) else {
            return Ok(false);
        };
        let is_run_alike =
            own.command == other.command || is_one_program(&own.command, &other.command);
        if own.driver == other.driver && own.address == other.address && is_run_alike {
            return Ok(true);
        }
        let is_shared = |own: &Option<PathBuf>, other: &Option<PathBuf>| {
            own.iter()
                .zip(other)
                .any(|(own, other)| is_same_path(own, other))
        };
        for (key, own, other) in [
            ("photometry", &own.photometry, &other.photometry),
            ("calibration", &own.calibration, &other.calibration),
        ] {
            if is_shared(own, other) {
                return refuse(
                    format!(
                        "two cameras have the same camera.{key}, and calibrating one would spoil the other"
                    ),
                    OWN_EACH,
                );
            }
        }
        Ok(false)
    }

    /// Whether both slots can take turns with the instruments of these keys.
    pub(crate) fn vet_sharing(
        &self,
        earlier: &Rack,
        common: &[String],
        profile: Option<&Profile>,
    ) -> Result<(), Problem> {
        let (settings, other) = (self.settings(), earlier.settings());
        let is_common = |key: &str| common.iter().any(|name| name == key);
        if OPTICS.into_iter().any(is_common) {
            let stages = settings.stage.as_ref().zip(other.stage.as_ref());
            let apart_mm = stages.map_or([0.0; 2], |(own, other)| {
                [0, 1].map(|axis| (own.centre_mm[axis] - other.centre_mm[axis]).abs())
            });
            if !is_common("stage") || apart_mm == [0.0; 2] {
                return refuse(
                    "two slots share optics that no stage carries from one to the other",
                    "share the [stage] too, and give each slot its own stage.centre_mm",
                );
            }
            if let Some(Profile { panel, .. }) = profile
                && apart_mm[0] < panel.width_mm
                && apart_mm[1] < panel.height_mm
            {
                return refuse(
                    format!(
                        "modules of {} × {} mm would overlap, as their centres are {:.1} mm apart in X and {:.1} mm in Y",
                        panel.width_mm, panel.height_mm, apart_mm[0], apart_mm[1]
                    ),
                    "correct each slot's stage.centre_mm",
                );
            }
            let needs_dark = settings.meter.as_ref().is_some_and(|meter| {
                meter.model.source().name == MeterModel::Ca310.name() && !meter.zero_by_hand
            });
            if needs_dark && is_common("meter") {
                return refuse(
                    "a shared CA-310 meets no dark module to be zeroed on",
                    "set meter.zero_by_hand, or use a meter with a shutter",
                );
            }
        }
        for name in common {
            if !is_set_alike(name, self, earlier) {
                return refuse(
                    format!("two slots share the {name}, and want it set differently"),
                    "move its keys out of [slots.N]",
                );
            }
        }
        Ok(())
    }

    /// Whether the slots of the station file of this name can work side by side, with this module if one is given.
    #[doc(hidden)]
    pub fn vet_slots(file: &str, slots: &[Rack], profile: Option<&Profile>) -> Result<(), Problem> {
        let locate = |place: String, problem: Problem| {
            Problem::new(file, place + &problem.cause, problem.cure)
        };
        for (number, rack) in (1..).zip(slots) {
            let place = if slots.len() > 1 {
                format!("slot {number}: ")
            } else {
                String::new()
            };
            rack.vet_spelling(profile)
                .map_err(|problem| locate(place, problem))?;
            for (its_number, earlier) in (1..number).zip(slots) {
                rack.common_with(earlier, profile)
                    .and_then(|common| rack.vet_sharing(earlier, &common, profile))
                    .map_err(|problem| {
                        locate(format!("slots {its_number} and {number}: "), problem)
                    })?;
            }
        }
        Ok(())
    }
}
