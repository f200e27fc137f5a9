//! Readings, gathered by the unit that they are of.

use indexmap::{IndexMap, IndexSet};
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;
use nitpick_spec::internal::{Light, Source};
use nitpick_spec::{Evidence, Observation, Pattern, Picture, Place, Profile, Purpose, Reading};

use super::context::{Flaw, flaw};

const MOST_UNITS: usize = 250_000;
/// Of one unit. A cube of 17 levels has 4,913.
const MOST_READINGS: usize = 10_000;
/// A black that is this many times the darkest, and this many cd/m² more, was read before the pattern changed.
const STALE: (f64, f64) = (10.0, 0.05);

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

    fn light(&self) -> f64 {
        self.luminance.map_or(0.0, |luminance| luminance.value)
    }
}

#[derive(Debug, Default)]
pub(super) struct Unit {
    /// A patch may come more than once, where [`Readings::add`] allows it.
    entries: Vec<Entry>,
    pub entered: Vec<(String, f64)>,
    pub warnings: IndexSet<String>,
}

/// A sheet's readings.
#[derive(Debug)]
pub struct Readings {
    units: IndexMap<String, Unit>,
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
            units: IndexMap::new(),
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

    pub(super) fn unit(&mut self, serial: &str) -> Result<&mut Unit, Flaw> {
        if !self.units.contains_key(serial) {
            if self.units.len() == MOST_UNITS {
                return Err(flaw(
                    format!("past the limit of {MOST_UNITS} units"),
                    "split the sheet",
                ));
            }
            self.units.insert(serial.to_owned(), Unit::default());
        }
        Ok(&mut self.units[serial])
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
        let differ = earlier
            .luminance
            .zip(entry.luminance)
            .is_some_and(|(a, b)| a != b)
            || earlier.xy.zip(entry.xy).is_some_and(|(a, b)| a != b);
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

    /// Each unit's serial, in the order of their first rows. `None` where the sheet names none. One serial in a title
    /// may be the meter's, and names none.
    pub fn serials(&self) -> Vec<Option<&str>> {
        let are_named = self.has_serial_column || self.units.len() > 1;
        self.units
            .keys()
            .map(|serial| Some(serial.as_str()).filter(|serial| are_named && !serial.is_empty()))
            .collect()
    }

    /// Which column was taken for what.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(String::as_str)
    }

    /// What it says of the unit at this place among [`Self::serials`].
    pub fn seen(&self, index: usize) -> Seen {
        let mut seen = Seen::default();
        let Some((_, unit)) = self.units.get_index(index) else {
            return seen;
        };
        let mut warnings = Vec::from_iter(self.warnings.iter().chain(&unit.warnings).cloned());
        for (number, first) in unit.entries.iter().enumerate() {
            if unit.entries[..number]
                .iter()
                .any(|earlier| earlier.is_of(first))
            {
                continue;
            }
            let repeats = Vec::from_iter(
                unit.entries[number..]
                    .iter()
                    .filter(|entry| entry.is_of(first))
                    .copied(),
            );
            let entry = if self.has_repeats {
                mean(&repeats)
            } else {
                worst_black(&repeats, &mut warnings)
            };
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

fn mean(repeats: &[Entry]) -> Entry {
    let luminances = Vec::from_iter(repeats.iter().filter_map(|entry| entry.luminance));
    let colours = Vec::from_iter(repeats.iter().filter_map(|entry| entry.xy));
    let of = |part: fn(&Xy) -> f64| colours.iter().map(part).sum::<f64>() / colours.len() as f64;
    Entry {
        luminance: Estimate::mean(&luminances),
        xy: (!colours.is_empty()).then(|| Xy::new(of(|xy| xy.x), of(|xy| xy.y))),
        ..repeats[0]
    }
}

/// Every ramp has its own level 0, and the best of them would flatter the module.
fn worst_black(repeats: &[Entry], warnings: &mut Vec<String>) -> Entry {
    let mut read = Vec::from_iter(repeats.iter().filter(|entry| entry.luminance.is_some()));
    read.sort_by(|a, b| a.light().total_cmp(&b.light()));
    let darkest = read.first().map_or(0.0, |entry| entry.light());
    while let Some(stale) =
        read.pop_if(|entry| entry.light() > STALE.0 * darkest.max(0.0) + STALE.1)
    {
        warnings.push(format!(
            "a black of {} cd/m² was passed over as taken before the pattern changed",
            stale.light()
        ));
    }
    *read.pop().unwrap_or(&repeats[0])
}
