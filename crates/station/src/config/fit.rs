//! Whether a station can power a module, and run a plan on it.

use nitpick_instruments::Address;
use nitpick_spec::document::{Mistake, require};
use nitpick_spec::profile::{INIT, Rail};
use nitpick_spec::text::suggest;
use nitpick_spec::{Datasheet, Measurement, OWN_STEPS, Profile};

use super::{Feed, Imaging, Mounted, Need, Rack, Settings};
use crate::procedure::{self, Procedure};

impl Rack {
    /// Whether this bench can power the module and, if one is named, run the plan.
    pub fn fits(&self, sheet: &Datasheet, plan: Option<&str>) -> Result<(), Mistake> {
        let profile = &sheet.profile;
        if self.has_supplies() {
            for (name, rail) in &profile.rails {
                self.fits_rail(profile, name, rail)?;
            }
            self.settings().fits_switches(profile)?;
        }
        self.vet()?;
        self.settings().fits_fixture(sheet)?;
        sheet.vet_guard_bands(&Vec::from_iter(self.meters().iter().map(Mounted::accuracy)))?;
        let Some(plan) = plan else { return Ok(()) };
        if let Err(cause) = profile.plan(plan) {
            return require(false, "", cause, "name one of its plans");
        }
        let sheet = &*sheet.for_plan(plan);
        let due = self.due(sheet, plan);
        let imaging = self.imaging(sheet, &due);
        if imaging.is_wanted() {
            self.vet_imaging()?;
        }
        for (name, _) in self.steps_due(sheet, plan) {
            require(
                self.settings().steps.contains_key(name),
                "steps",
                format!("plan {plan} has the step {name}, and the station names no program for it"),
                format!(
                    "add [steps.{name}] with its `command`; to go without, leave that table empty and put {name} = \"the reason\" under [waive]"
                ),
            )?;
        }
        for what in due {
            if let Some(need) = self.lacks_for(sheet, what, &imaging) {
                return require(
                    false,
                    "waive",
                    format!("plan {plan} measures {what}, which needs {need}"),
                    format!("add that, or put {what} = \"the reason\" under [waive]"),
                );
            }
        }
        self.fits_pictures(sheet, plan)
    }

    /// What no module can be tested with, and a released file may yet hold.
    pub(super) fn vet(&self) -> Result<(), Mistake> {
        for meter in self.meters() {
            require(
                !matches!(
                    meter.keys.port,
                    Address::Usb {
                        vendor: 0x0686,
                        product: 0x1002,
                        ..
                    }
                ),
                &format!("{}.port", meter.key),
                "a CA-310's own USB port is no serial port",
                "use its RS-232C port, through an adapter if need be",
            )?;
        }
        self.check_grounds()
    }

    fn fits_rail(&self, profile: &Profile, name: &str, rail: &Rail) -> Result<(), Mistake> {
        let key = format!("rails.{name}");
        let feed = self.settings().rails.get(name);
        let Some((feed, model)) =
            feed.and_then(|feed| Some((feed, self.supply_model(&feed.supply)?)))
        else {
            return require(
                false,
                &key,
                format!("{} needs this rail", profile.name),
                format!("add {name} = {{ supply = \"NAME\", channel = 1 }} under [rails]"),
            );
        };
        require(
            feed.reversed == (rail.volts < 0.0),
            &key,
            format!(
                "the rail is {} V, which its wiring does not match",
                rail.volts
            ),
            "wire a negative rail's plus to the module's ground, and mark it, and no other, `reversed = true`",
        )?;
        let rating = model
            .channels
            .get(usize::from(feed.channel).wrapping_sub(1));
        let (volts, amps) = rating.map_or((0.0, 0.0), |rating| (rating.volts, rating.amps));
        require(
            rail.volts.abs() <= volts && rail.trip_ma <= amps * 1e3,
            &key,
            format!(
                "needs {} V and {} mA; the output gives {volts} V and {amps} A",
                rail.volts, rail.trip_ma
            ),
            "use another output",
        )
    }

    /// A reversed output puts its plus on the module's ground. Where its minus is joined to that of another output,
    /// which is on that ground too, it is shorted; and two reversed ones are tied together.
    pub(crate) fn check_grounds(&self) -> Result<(), Mistake> {
        let rails = &self.settings().rails;
        for (name, feed) in rails.iter().filter(|(_, feed)| feed.reversed) {
            let Some(model) = self.supply_model(&feed.supply) else {
                continue;
            };
            let is_joined = |other: &Feed| {
                let has_both = |group: &Vec<u8>| {
                    group.contains(&feed.channel) && group.contains(&other.channel)
                };
                other.supply == feed.supply
                    && other.channel != feed.channel
                    && model.shared_ground.iter().any(has_both)
            };
            if let Some((other, its)) = rails.iter().find(|(_, other)| is_joined(other)) {
                let cause = format!(
                    "channels {} and {} of a {} share a ground, so reversing one shorts it through {other}'s",
                    feed.channel, its.channel, model.title
                );
                return require(
                    false,
                    &format!("rails.{name}"),
                    cause,
                    format!("move {name} to an insulated channel, or to another supply"),
                );
            }
        }
        Ok(())
    }

    /// The first thing that a measurement needs and that this bench has not got.
    fn lacks_for(&self, sheet: &Datasheet, measurement: &str, imaging: &Imaging) -> Option<String> {
        let mut places = sheet
            .readings(measurement)
            .into_iter()
            .filter(|reading| !imaging.has(*reading))
            .map(|(_, place)| place);
        let profile = &sheet.profile;
        self.lacks_equipment(sheet, measurement)
            .or_else(|| places.find_map(|place| self.lacks(profile, Need::Meter(place))))
    }

    fn lacks_equipment(&self, sheet: &Datasheet, measurement: &str) -> Option<String> {
        if measurement == Measurement::Defects.name() && self.inspects_by_eye() {
            return None;
        }
        let needs = procedure::of(measurement)?.needs(sheet);
        needs
            .into_iter()
            .find_map(|need| self.lacks(&sheet.profile, need))
    }

    /// The measurements of a plan that this bench makes.
    pub(crate) fn due(&self, sheet: &Datasheet, plan: &str) -> Vec<&'static str> {
        let sheet = &*sheet.for_plan(plan);
        let mut due = sheet.planned(plan);
        due.retain(|name| self.excuse(sheet, name).is_none());
        due
    }

    /// The own steps of a plan that this bench runs, each with whether it comes before the optical readings.
    pub(crate) fn steps_due<'a>(&self, sheet: &'a Datasheet, plan: &str) -> Vec<(&'a str, bool)> {
        let waive = &self.settings().waive;
        let mut steps = sheet.steps_of_plan(plan);
        steps.retain(|(name, _)| !waive.contains_key(*name) && !waive.contains_key(OWN_STEPS));
        steps
    }

    /// Why this bench does not make a measurement. A desk need not list all that it lacks.
    pub(crate) fn excuse(&self, sheet: &Datasheet, measurement: &str) -> Option<String> {
        if let Some(why) = self.settings().waive.get(measurement) {
            return Some(why.clone());
        }
        let needs_supplies = |own: &dyn Procedure| {
            own.needs(sheet)
                .iter()
                .any(|need| matches!(need, Need::Supplies))
        };
        if self.is_powered_by_box() && procedure::of(measurement).is_some_and(needs_supplies) {
            return Some("the pattern box powers the module".to_owned());
        }
        let lacked = self
            .is_desk()
            .then(|| self.lacks_equipment(sheet, measurement))??;
        Some(format!("a desk would need {lacked}"))
    }
}

impl Settings {
    fn fits_switches(&self, profile: &Profile) -> Result<(), Mistake> {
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
        Ok(())
    }

    fn fits_fixture(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        let profile = &sheet.profile;
        for point in self.probes.keys() {
            if let Err(why) = profile.point(point) {
                return require(
                    false,
                    &format!("probes.{point}"),
                    why,
                    "name each probe after its point",
                );
            }
        }
        if let Some((name, golden)) = sheet.pick(&self.golden) {
            let key = format!("golden.{name}");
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
        Ok(())
    }
}
