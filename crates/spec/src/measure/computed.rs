//! Values that a profile computes from readings by a formula of its own.

use super::list::MEASURED;
use nitpick_metrology::colour::Xy;

use super::{Found, Gauge, Measure, Missing, Seen, Value, all};
use crate::document::{Mistake, require};
use crate::formula::{Computed, Interval, Term};
use crate::text::suggest;
use crate::{Datasheet, Evidence, Observation, Pattern, Picture, Place};

/// The measurement that stands for all of a profile's computed values.
pub const COMPUTED: &str = "values";
const TERMS: &str =
    "Y, x, y, u, v or neighbours of (PATTERN, POINTS); mA(RAIL, MODE); check(ID); or entered(NAME)";
/// Points that are this much further than the nearest one are neighbours too.
const AS_NEAR: f64 = 1.05;

/// What a term of a formula stands for.
enum Source<'a> {
    Luminance(Picture, Vec<Place>),
    Colour(fn(Xy) -> f64, Picture, Vec<Place>),
    Neighbours(Picture, Vec<Place>),
    Current { rail: &'a str, mode: &'a str },
    Check(&'static dyn Measure, &'a str),
    Entered(&'a str),
}

impl<'a> Source<'a> {
    fn of(term: &'a Term, sheet: &Datasheet) -> Result<Self, String> {
        let profile = &sheet.profile;
        let words: Vec<&str> = term.words.iter().map(String::as_str).collect();
        let (pattern, points) = match (term.name.as_str(), &words[..]) {
            ("entered", &[name]) if !name.is_empty() => return Ok(Self::Entered(name)),
            ("mA", &[rail, _]) if !profile.rails.contains_key(rail) => {
                return Err(format!(
                    "no rail is called `{rail}`; {}",
                    suggest(rail, profile.rails.keys())
                ));
            }
            ("mA", &[_, mode]) if !profile.modes.contains_key(mode) => {
                return Err(format!(
                    "no mode is called `{mode}`; {}",
                    suggest(mode, profile.modes.keys())
                ));
            }
            ("mA", &[rail, mode]) => return Ok(Self::Current { rail, mode }),
            ("check", &[id]) => return Self::check(id, sheet),
            ("Y" | "x" | "y" | "u" | "v", &[pattern]) => (pattern, "centre"),
            ("Y" | "x" | "y" | "u" | "v" | "neighbours", &[pattern, points]) => (pattern, points),
            (name, _) => return Err(format!("`{name}` is not one of {TERMS}")),
        };
        let (picture, places) = (sheet.picture(pattern)?, sheet.places(points)?);
        Ok(match term.name.as_str() {
            "Y" => Self::Luminance(picture, places),
            "x" => Self::Colour(|xy| xy.x, picture, places),
            "y" => Self::Colour(|xy| xy.y, picture, places),
            "u" => Self::Colour(|xy| xy.uv().u, picture, places),
            "v" => Self::Colour(|xy| xy.uv().v, picture, places),
            _ if places.len() < 2 => return Err("one point has no neighbours".to_owned()),
            _ => Self::Neighbours(picture, places),
        })
    }

    fn check(id: &'a str, sheet: &Datasheet) -> Result<Self, String> {
        let mut known = Vec::new();
        for &measure in MEASURED {
            known.extend(
                measure
                    .values(&Seen::nothing(sheet))
                    .into_iter()
                    .map(|value| value.id),
            );
            if known.iter().any(|known| known == id) {
                return Ok(Self::Check(measure, id));
            }
        }
        Err(format!("no check is called `{id}`; {}", suggest(id, known)))
    }

    fn light(&self) -> Option<(Picture, &[Place])> {
        match self {
            Self::Luminance(picture, places)
            | Self::Colour(_, picture, places)
            | Self::Neighbours(picture, places) => Some((*picture, places)),
            _ => None,
        }
    }

    fn read(&self, seen: &Seen) -> Found<Vec<Interval>> {
        let luminances = |picture, places: &[Place]| {
            all(
                places
                    .iter()
                    .map(|&place| seen.luminance_of(picture, place).map(Interval::from)),
                "points",
            )
        };
        let one = match self {
            Self::Luminance(picture, places) => return luminances(*picture, places),
            Self::Neighbours(picture, places) => {
                return Ok(neighbours(seen, places, &luminances(*picture, places)?));
            }
            Self::Colour(part, picture, places) => {
                let colours = all(
                    places.iter().map(|&place| seen.xy_of(*picture, place)),
                    "points",
                )?;
                return Ok(colours
                    .into_iter()
                    .map(|xy| Interval::exact(part(xy)))
                    .collect());
            }
            Self::Current { rail, mode: wanted } => {
                let output = seen.last(|observation| match observation {
                    Observation::Draw { mode, name, output } if mode == wanted && name == rail => {
                        Some(output)
                    }
                    _ => None,
                })?;
                output.amps.scaled(1e3).into()
            }
            Self::Check(measure, id) => {
                let value = measure
                    .values(seen)
                    .into_iter()
                    .find(|value| value.id == *id);
                value.ok_or(Missing::Absent)?.found?.into()
            }
            Self::Entered(wanted) => Interval::exact(seen.attested(|evidence| match evidence {
                Evidence::Entered { name, value } if name == wanted => Some(*value),
                _ => None,
            })?),
        };
        Ok(vec![one])
    }
}

/// The dimmer over the brighter, for each point and those that lie nearest to it.
fn neighbours(seen: &Seen, places: &[Place], luminances: &[Interval]) -> Vec<Interval> {
    let panel = &seen.profile.panel;
    let mut ratios = Vec::new();
    for (place, &own) in places.iter().zip(luminances) {
        let apart_mm = |other: &Place| {
            libm::hypot(
                (other.x - place.x) * panel.width_mm,
                (other.y - place.y) * panel.height_mm,
            )
        };
        let nearest = places
            .iter()
            .map(apart_mm)
            .filter(|&mm| mm > 0.0)
            .fold(f64::MAX, f64::min);
        for (other, &theirs) in places.iter().zip(luminances) {
            if other != place && apart_mm(other) <= AS_NEAR * nearest {
                ratios.push(own.min(theirs).over(own.max(theirs)));
            }
        }
    }
    ratios
}

impl Computed {
    fn sources<'a>(&'a self, sheet: &Datasheet) -> Vec<Source<'a>> {
        self.formula
            .terms()
            .into_iter()
            .filter_map(|term| Source::of(term, sheet).ok())
            .collect()
    }

    fn lights(&self, sheet: &Datasheet) -> Vec<(Picture, Place)> {
        let mut lights = Vec::new();
        for (picture, places) in self.sources(sheet).iter().filter_map(Source::light) {
            lights.extend(places.iter().map(|&place| (picture, place)));
        }
        lights
    }

    /// The measurements whose results it takes.
    pub fn builds_on(&self, sheet: &Datasheet) -> Vec<&'static str> {
        let measurement = |source: Source| match source {
            Source::Check(measure, _) => Some(measure.name()),
            Source::Current { .. } => Some("power"),
            _ => None,
        };
        self.sources(sheet)
            .into_iter()
            .filter_map(measurement)
            .collect()
    }

    /// Whether it takes the result of the check of this id.
    pub fn uses(&self, id: &str) -> bool {
        let terms = self.formula.terms();
        terms
            .iter()
            .any(|term| term.name == "check" && term.words == [id])
    }

    /// How far it moves if every supply that it reads is wrong by as much as it may be.
    fn gauge(&self, seen: &Seen, read: &dyn Fn(&Term) -> Found<Vec<Interval>>) -> Option<Gauge> {
        let accuracy =
            |term: &Term| seen.rail_accuracy(term.words.first().filter(|_| term.name == "mA")?);
        let value = self.formula.value(read).ok()?.value;
        let mut margin = 0.0;
        let mut supplies = indexmap::IndexSet::new();
        for wrong in self.formula.terms() {
            let Some(accuracy) = accuracy(wrong) else {
                continue;
            };
            let shifted = |term: &Term| {
                let off = |milliamps: Interval| {
                    milliamps.plus(Interval::exact(
                        1e3 * accuracy.amps.margin(milliamps.value / 1e3),
                    ))
                };
                Ok(read(term)?
                    .into_iter()
                    .map(|own| {
                        if std::ptr::eq(term, wrong) {
                            off(own)
                        } else {
                            own
                        }
                    })
                    .collect())
            };
            margin += (self.formula.value(&shifted).ok()?.value - value).abs();
            supplies.insert(accuracy.supply.as_str());
        }
        (!supplies.is_empty()).then(|| Gauge::Interval {
            margin,
            supplies: Vec::from_iter(supplies).join(" and "),
        })
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), String> {
        let stand_in = |term: &Term| {
            let source = Source::of(term, sheet).map_err(Missing::Unusable)?;
            let mut numbers =
                vec![Interval::exact(1.0); source.light().map_or(1, |(_, places)| places.len())];
            if let Source::Neighbours(_, places) = &source {
                numbers = neighbours(&Seen::nothing(sheet), places, &numbers);
            }
            Ok(numbers)
        };
        match self.formula.value(&stand_in) {
            Err(Missing::Unusable(why)) => Err(why),
            _ if self.formula.terms().is_empty() => Err("it reads nothing".to_owned()),
            _ => Ok(()),
        }
    }
}

impl Datasheet {
    fn terms(&self) -> impl Iterator<Item = &Term> {
        self.addenda
            .values
            .values()
            .flat_map(|computed| computed.formula.terms())
    }

    /// The names of the numbers that a person must enter for its computed values.
    pub fn entered(&self) -> Vec<&str> {
        let terms = self.terms().filter(|term| term.name == "entered");
        let names: indexmap::IndexSet<&str> = terms
            .flat_map(|term| &term.words)
            .map(String::as_str)
            .collect();
        names.into_iter().collect()
    }

    /// A number for `entered(NAME)` that puts the values which use it well inside their limits, as a good module's would.
    #[doc(hidden)]
    pub fn good_entry(&self, name: &str) -> Option<f64> {
        let is_it = |term: &Term| {
            term.name == "entered" && term.words.first().is_some_and(|word| word == name)
        };
        let (computed, limit) = self.addenda.values.iter().find_map(|(id, computed)| {
            let limit = self.profile.limits.get(id)?;
            computed
                .formula
                .terms()
                .into_iter()
                .any(is_it)
                .then_some((computed, limit))
        })?;
        let aim = limit.typical.or(match (limit.lower(), limit.upper()) {
            (Some(low), Some(high)) => Some(low.midpoint(high)),
            (Some(low), None) => Some(low + 0.3 * low.abs().max(0.1)),
            (None, high) => high.map(|high| high - 0.3 * high.abs().max(0.1)),
        })?;
        let white = self.profile.nominal("luminance").unwrap_or(1.0);
        let miss = |number: &f64| {
            let read = |term: &Term| {
                let other = if term.name == "Y" { white } else { 1.0 };
                Ok(vec![Interval::exact(if is_it(term) {
                    *number
                } else {
                    other
                })])
            };
            computed
                .formula
                .value(&read)
                .map_or(f64::MAX, |found| (found.value - aim).abs())
        };
        // From a ten-thousandth to a million, in steps of a thousandth.
        let sizes = (-9200..13800).map(|step| libm::exp(f64::from(step) / 1e3));
        let tried = sizes
            .clone()
            .chain(sizes.map(|size| -size))
            .map(|number| (miss(&number), number));
        tried
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, number)| number)
    }

    /// The names of its computed values.
    pub fn value_names(&self) -> impl Iterator<Item = &str> {
        self.addenda.values.keys().map(String::as_str)
    }

    /// Whether a computed value needs the colour of a picture at a place.
    pub fn computes_colour(&self, wanted: Picture, at: Place) -> bool {
        self.terms().any(|term| match Source::of(term, self) {
            Ok(Source::Colour(_, picture, places)) => {
                picture == wanted && places.iter().any(|place| place.is(at))
            }
            _ => false,
        })
    }
}

pub(super) struct Values;

fn lights(sheet: &Datasheet) -> impl Iterator<Item = (Picture, Place)> {
    sheet
        .addenda
        .values
        .values()
        .flat_map(|computed| computed.lights(sheet))
}

impl Measure for Values {
    fn name(&self) -> &'static str {
        COMPUTED
    }

    fn readings(&self, sheet: &Datasheet) -> Vec<(Pattern, Place)> {
        let plain = lights(sheet).filter(|(picture, _)| matches!(picture, Picture::Plain(_)));
        plain
            .map(|(picture, place)| (picture.stand_in(place), place))
            .collect()
    }

    fn pictures(&self, sheet: &Datasheet) -> Vec<(Picture, Place)> {
        lights(sheet)
            .filter(|(picture, _)| !matches!(picture, Picture::Plain(_)))
            .collect()
    }

    fn basis(&self, sheet: &Datasheet, id: &str) -> Vec<(Picture, Place)> {
        sheet
            .addenda
            .values
            .get(id)
            .map_or(Vec::new(), |computed| computed.lights(sheet))
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let read = |term: &Term| {
            Source::of(term, seen.sheet)
                .map_err(Missing::Unusable)?
                .read(seen)
        };
        let mut values = Vec::new();
        for (id, computed) in &seen.sheet.addenda.values {
            let mut value = Value::new(
                id,
                "",
                computed.formula.value(&read).and_then(Interval::estimate),
            );
            value.unit = computed.unit.clone().into();
            value.gauge = computed.gauge(seen, &read).unwrap_or_default();
            values.push(value);
        }
        values
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        for (id, computed) in &sheet.addenda.values {
            let key = format!("values.{id}");
            let is_taken = Source::check(id, sheet).is_ok()
                || id == COMPUTED
                || MEASURED.iter().any(|measure| measure.name() == id);
            require(
                !is_taken,
                &key,
                "a measurement or another check has this id",
                "give the value another name",
            )?;
            if let Err(why) = computed.validate(sheet) {
                return require(
                    false,
                    &format!("{key}.formula"),
                    why,
                    "see `Computed values` in the manual's page on profiles",
                );
            }
        }
        Ok(())
    }
}
