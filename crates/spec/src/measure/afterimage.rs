//! What a picture that was held leaves behind on grey.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{BESIDE_BOX, Measure, Seen, Value};
use crate::document::Mistake;
use crate::{Datasheet, Figure, Pattern, Picture, Place, Purpose};

const NAME: &str = "afterimage";

/// How an afterimage is provoked.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    /// The picture that is held. The default is `white-on-black`.
    held: Option<String>,
    /// The flat pattern that is read before and after. The default is `gray128`.
    #[schemars(with = "Option<String>")]
    pattern: Option<Pattern>,
    /// A set of two points, on the two colours of the held picture. The default is the centre, and beside the box.
    points: Option<String>,
}

/// How an afterimage is provoked, and where it is looked for.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Burn {
    /// The picture that is held.
    pub held: Picture,
    /// What is read before and after.
    pub pattern: Pattern,
    /// The first is held against the second.
    pub places: [Place; 2],
}

impl Datasheet {
    /// What `[method.afterimage]` says.
    pub fn burn(&self) -> Result<Burn, Mistake> {
        let keys: Keys = self.method(NAME)?;
        let wrong = |field: &str, cause: String| Mistake {
            key: format!("method.{NAME}.{field}"),
            cause,
            cure:
                "name a pattern under [patterns], and under [points] a point on each of its colours"
                    .to_owned(),
        };
        let held = match &keys.held {
            Some(name) => self.picture(name).map_err(|why| wrong("held", why))?,
            None => Pattern::Figure(Figure::WhiteOnBlack).into(),
        };
        let places = match &keys.points {
            Some(name) => self.places(name).map_err(|why| wrong("points", why))?,
            None => vec![Place::CENTRE, BESIDE_BOX[0]],
        };
        let colour = |place| {
            held.patch(&self.profile.panel)
                .map_or(held.stand_in(place), |patch| Pattern::Flat(patch.at(place)))
        };
        match places[..] {
            [first, second] if colour(first) != colour(second) => Ok(Burn {
                held,
                pattern: keys.pattern.unwrap_or(Pattern::GRAY),
                places: [first, second],
            }),
            _ => Err(wrong(
                "points",
                "not two points on different colours of the held picture".to_owned(),
            )),
        }
    }
}

pub(super) struct Afterimage;

impl Measure for Afterimage {
    fn name(&self) -> &'static str {
        NAME
    }

    fn basis(&self, sheet: &Datasheet, _: &str) -> Vec<(Picture, Place)> {
        sheet.burn().map_or(Vec::new(), |burn| {
            vec![
                (burn.held, burn.places[0]),
                (burn.pattern.into(), burn.places[1]),
            ]
        })
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let Ok(Burn {
            pattern, places, ..
        }) = seen.sheet.burn()
        else {
            return Vec::new();
        };
        let ratio = |purpose| {
            Ok(seen.exact_luminance(pattern, places[0], purpose)?
                / seen.exact_luminance(pattern, places[1], purpose)?)
        };
        let left = ratio(Purpose::AfterBurn)
            .and_then(|after: f64| Ok(100.0 * (after / ratio(Purpose::BeforeBurn)? - 1.0).abs()));
        vec![Value::exact(NAME, "%", left)]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        sheet.burn().map(drop)
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<Keys>())
    }
}
