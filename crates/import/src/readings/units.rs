//! Readings, gathered by the unit that they are of.

use std::collections::HashMap;

use indexmap::IndexSet;
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;
use nitpick_spec::internal::{Light, Source};
use nitpick_spec::profile::Technology;
use nitpick_spec::text::figure;
use nitpick_spec::{
    Evidence, Observation, Pattern, Picture, Place, Profile, Purpose, Reading, Stop,
};

use super::context::{Flaw, flaw};
use super::repeats;

const MOST_UNITS: usize = 250_000;
/// Of one unit. A cube of 17 levels has 4,913.
const MOST_READINGS: usize = 10_000;
/// A black that is this many times the darkest, and this many cd/m² more, was read before the pattern changed.
const STALE: (f64, f64) = (10.0, 0.05);
/// Of white: a spectrometer's noise, and the light from which repeats agree to so much in x and y.
const NOISE: f64 = 3e-4;
const BRIGHT: f64 = 0.05;
const SAME_COLOUR: f64 = 0.01;
/// An LCD whose black should be this many times the floor does not give less than that.
const FAR_ABOVE: f64 = 10.0;

/// One reading, as a sheet gives it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub picture: Picture,
    pub place: Place,
    pub luminance: Option<Estimate>,
    pub xy: Option<Xy>,
    /// How far its level was from a whole one of 8 bits, where it is a step of a ramp.
    pub rounding: Option<f64>,
}

impl Entry {
    pub fn new(picture: Picture, place: Place) -> Self {
        Self {
            picture,
            place,
            luminance: None,
            xy: None,
            rounding: None,
        }
    }

    fn is_of(&self, other: &Self) -> bool {
        self.picture == other.picture && self.place.is(other.place)
    }

    fn differs_from(&self, other: &Self) -> bool {
        self.luminance
            .zip(other.luminance)
            .is_some_and(|(a, b)| a != b)
            || self.xy.zip(other.xy).is_some_and(|(a, b)| a != b)
    }

    fn light(&self) -> f64 {
        self.luminance.map_or(0.0, |luminance| luminance.value)
    }
}

#[derive(Debug, Default)]
pub(super) struct Unit {
    serial: String,
    /// Why one of its rows could not be read. It then gets no verdict.
    pub spoilt: Option<String>,
    /// A patch may come more than once, where [`Readings::add`] allows it.
    entries: Vec<Entry>,
    pub entered: Vec<(String, f64)>,
    pub warnings: IndexSet<String>,
}

/// A sheet's readings.
#[derive(Debug)]
pub struct Readings {
    /// A unit's retest is one more.
    units: Vec<Unit>,
    /// By serial, its last test among those.
    latest: HashMap<String, usize>,
    floor: f64,
    has_repeats: bool,
    pub(super) has_serial_column: bool,
    pub(super) columns: IndexSet<String>,
    pub(super) warnings: IndexSet<String>,
}

/// What a sheet says of one unit.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Seen {
    /// Its readings, and warnings about them.
    pub observations: Vec<Observation>,
    /// What those have no place for.
    pub evidence: Vec<Evidence>,
}

impl Readings {
    pub(super) fn new(floor: f64, has_repeats: bool) -> Self {
        Self {
            units: Vec::new(),
            latest: HashMap::new(),
            floor,
            has_repeats,
            has_serial_column: false,
            columns: IndexSet::new(),
            warnings: IndexSet::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    pub(super) fn are_all_spoilt(&self) -> bool {
        self.units.iter().all(|unit| unit.spoilt.is_some())
    }

    fn begin_test(&mut self, serial: &str) -> Result<(), Flaw> {
        if self.units.len() == MOST_UNITS {
            return Err(flaw(
                format!("past the limit of {MOST_UNITS} units"),
                "split the sheet",
            ));
        }
        self.latest.insert(serial.to_owned(), self.units.len());
        self.units.push(Unit {
            serial: serial.to_owned(),
            ..Unit::default()
        });
        Ok(())
    }

    pub(super) fn unit(&mut self, serial: &str) -> Result<&mut Unit, Flaw> {
        if !self.latest.contains_key(serial) {
            self.begin_test(serial)?;
        }
        Ok(&mut self.units[self.latest[serial]])
    }

    /// Call it before each row of a unit. `is_whole` says that the row is a test by itself.
    pub(super) fn open(&mut self, serial: &str, is_whole: bool) -> Result<(), Flaw> {
        if self.unit(serial)?.spoilt.is_some() && is_whole {
            self.begin_test(serial)?;
        }
        Ok(())
    }

    /// Call it with a whole row of a unit. Where that reads anew all that the unit has, a retest begins.
    pub(super) fn note_whole_row(&mut self, serial: &str, row: &[Entry]) -> Result<(), Flaw> {
        let (mut is_whole, mut is_new) = (true, false);
        for earlier in &self.unit(serial)?.entries {
            let again = || row.iter().filter(|entry| entry.is_of(earlier));
            is_whole &=
                earlier.luminance.is_none() || again().any(|entry| entry.luminance.is_some());
            is_whole &= earlier.xy.is_none() || again().any(|entry| entry.xy.is_some());
            is_new |= again().any(|entry| entry.differs_from(earlier));
        }
        if is_whole && is_new {
            self.begin_test(serial)?;
        }
        Ok(())
    }

    pub(super) fn add(
        &mut self,
        serial: &str,
        entry: Entry,
        profile: &Profile,
    ) -> Result<(), Flaw> {
        let has_repeats = self.has_repeats;
        let entries = &mut self.unit(serial)?.entries;
        if entries.len() == MOST_READINGS {
            return Err(flaw(
                format!("past the limit of {MOST_READINGS} readings of one unit"),
                "keep the readings that are to be judged",
            ));
        }
        let Some(earlier) = entries.iter_mut().find(|earlier| earlier.is_of(&entry)) else {
            entries.push(entry);
            return Ok(());
        };
        let is_ramp_s_black =
            entry.picture == Pattern::BLACK.into() && entry.rounding.or(earlier.rounding).is_some();
        let differ = earlier.differs_from(&entry);
        match (
            earlier.rounding.unwrap_or(0.0),
            entry.rounding.unwrap_or(0.0),
        ) {
            // Several levels of a finer ramp fall on one of 8 bits, and the nearest stands for it.
            (before, now) if now < before - 1e-6 => *earlier = entry,
            (before, now) if now > before + 1e-6 => {}
            _ if has_repeats || is_ramp_s_black => entries.push(entry),
            _ if differ => {
                return Err(flaw(
                    format!(
                        "{} at {} comes twice, with different values",
                        entry.picture,
                        profile.name_of(entry.place)
                    ),
                    "keep one row for each reading, and give each unit its serial in a `serial` column",
                ));
            }
            _ => {
                (earlier.luminance, earlier.xy) = (
                    earlier.luminance.or(entry.luminance),
                    earlier.xy.or(entry.xy),
                )
            }
        }
        Ok(())
    }

    /// Leaves one entry for each patch of each unit, and warns of a black that cannot be the module's.
    pub(super) fn settle(&mut self, profile: &Profile) -> Result<(), Flaw> {
        for unit in &mut self.units {
            let mut left = std::mem::take(&mut unit.entries);
            let brightest = left.iter().map(Entry::light).fold(0.0, f64::max);
            while let Some(&first) = left.first() {
                let repeats = Vec::from_iter(left.extract_if(.., |entry| entry.is_of(&first)));
                let in_patch =
                    |wrong: Flaw| flaw(format!("{}: {}", first.picture, wrong.cause), wrong.cure);
                unit.entries.push(match self.has_repeats {
                    true => mean(&repeats, brightest, &mut unit.warnings).map_err(in_patch)?,
                    false => worst_black(&repeats, &mut unit.warnings),
                });
            }
            let is_unlit = |entry: &Entry| {
                entry.picture == Pattern::BLACK.into()
                    && entry.luminance.is_some()
                    && entry.light() <= self.floor
            };
            let usual = profile
                .nominal("contrast")
                .map_or(0.0, |contrast| brightest / contrast);
            if profile.panel.technology != Technology::Oled
                && usual > FAR_ABOVE * self.floor
                && unit.entries.iter().any(is_unlit)
            {
                unit.warnings.insert(format!("black is under the meter's floor, where about {} cd/m² is usual; the meter may have missed it", figure(usual)));
            }
        }
        Ok(())
    }

    /// Each unit's serial, in the order of their first rows, and again for each retest. `None` where the sheet names none. One serial in a title
    /// may be the meter's, and names none.
    pub fn serials(&self) -> Vec<Option<&str>> {
        let are_named = self.has_serial_column || self.units.len() > 1;
        self.units
            .iter()
            .map(|unit| Some(unit.serial.as_str()).filter(|serial| are_named && !serial.is_empty()))
            .collect()
    }

    /// Which column was taken for what.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(String::as_str)
    }

    /// What it says of the unit at this place among [`Self::serials`].
    pub fn seen(&self, index: usize) -> Seen {
        let mut seen = Seen::default();
        let Some(unit) = self.units.get(index) else {
            return seen;
        };
        let mut warnings =
            IndexSet::<_>::from_iter(self.warnings.iter().chain(&unit.warnings).cloned());
        if let Some(why) = &unit.spoilt {
            seen.observations
                .push(Observation::Stopped(Stop::Error(why.clone())));
        }
        let entries = unit.entries.iter().filter(|_| unit.spoilt.is_none());
        for entry in entries {
            if let Picture::Plain(Pattern::Flat([255, 255, 0] | [255, 0, 255] | [0, 255, 255])) =
                entry.picture
            {
                warnings.insert(
                    "cyan, magenta and yellow were passed over, as no limit is about them"
                        .to_owned(),
                );
            }
            let reading = Reading {
                luminance: entry.luminance,
                xy: entry.xy,
                ..Reading::default()
            };
            let light = Light {
                picture: entry.picture,
                place: entry.place,
                purpose: Purpose::Judged,
                source: Source::Meter,
                reading: reading.floored(self.floor),
            };
            light.add_to(&mut seen.observations, &mut seen.evidence);
        }
        seen.observations
            .extend(warnings.into_iter().map(Observation::Warning));
        seen.evidence.extend(
            unit.entered
                .iter()
                .cloned()
                .map(|(name, value)| Evidence::Entered { name, value }),
        );
        seen
    }
}

/// `brightest` is the unit's brightest reading.
fn mean(repeats: &[Entry], brightest: f64, warnings: &mut IndexSet<String>) -> Result<Entry, Flaw> {
    let luminances = Vec::from_iter(repeats.iter().filter_map(|entry| entry.luminance));
    let colours = Vec::from_iter(repeats.iter().filter_map(|entry| entry.xy));
    let of = |part: fn(&Xy) -> f64| colours.iter().map(part).sum::<f64>() / colours.len() as f64;
    let (luminance, xy) = (
        repeats::merge(&luminances, NOISE * brightest, warnings)?,
        Xy::new(of(|xy| xy.x), of(|xy| xy.y)),
    );
    let is_bright = luminance.is_some_and(|light| light.value > BRIGHT * brightest);
    if is_bright
        && colours
            .iter()
            .any(|own| (own.x - xy.x).hypot(own.y - xy.y) > SAME_COLOUR)
    {
        return Err(flaw(
            "the repeats of one reading disagree in their colour",
            "remove the wrong one",
        ));
    }
    Ok(Entry {
        luminance,
        xy: (!colours.is_empty()).then_some(xy),
        ..repeats[0]
    })
}

/// Every ramp has its own level 0, and the best of them would flatter the module.
fn worst_black(repeats: &[Entry], warnings: &mut IndexSet<String>) -> Entry {
    let mut read = Vec::from_iter(repeats.iter().filter(|entry| entry.luminance.is_some()));
    read.sort_by(|a, b| a.light().total_cmp(&b.light()));
    let darkest = read.first().map_or(0.0, |entry| entry.light());
    while let Some(stale) =
        read.pop_if(|entry| entry.light() > STALE.0 * darkest.max(0.0) + STALE.1)
    {
        warnings.insert(format!(
            "a black of {} cd/m² was passed over as taken before the pattern changed",
            stale.light()
        ));
    }
    *read.pop().unwrap_or(&repeats[0])
}
