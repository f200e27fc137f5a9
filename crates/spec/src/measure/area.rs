//! Area uniformity and Black Mura, from the camera's maps. No parameter has a default: none is confirmed.

use nitpick_metrology::area::Evenness;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;

use super::{Found, Measure, Missing, Seen, Value, each_at};
use crate::document::{Mistake, require, within};
use crate::{AreaFilter, Datasheet, Evidence, Pattern, Place};

/// The measurement, and its check.
pub const AREA_UNIFORMITY: &str = "area-uniformity";
/// The measurement, and its check of black's uniformity.
pub const BLACK_MURA: &str = "black-mura";

/// How white's map is filtered.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AreaKeys {
    /// The side of the box that slides over the map.
    box_mm: f64,
    /// What is left out along the rim.
    margin_mm: f64,
}

#[derive(Default, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Divisor {
    #[default]
    White,
    Black,
}

#[derive(Default, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Run {
    #[default]
    Mm,
    Pixel,
}

/// How Black Mura's maps are filtered, and what its gradient is in.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct MuraKeys {
    /// The side of the box that slides over the maps.
    box_mm: f64,
    /// What is left out along the rim.
    margin_mm: f64,
    /// Whose mean the gradient is a percentage of.
    gradient_of: Divisor,
    /// The distance that the gradient is stated for.
    gradient_per: Run,
}

impl Datasheet {
    /// How the measurement of this name wants its maps filtered, if it has any.
    pub fn area_filters(&self, measurement: &str) -> Vec<AreaFilter> {
        let filter = |pattern, box_mm, margin_mm| AreaFilter {
            pattern,
            box_mm,
            margin_mm,
        };
        match measurement {
            AREA_UNIFORMITY => {
                let keys: AreaKeys = self.method(measurement).unwrap_or_default();
                vec![filter(Pattern::WHITE, keys.box_mm, keys.margin_mm)]
            }
            BLACK_MURA => {
                let keys: MuraKeys = self.method(measurement).unwrap_or_default();
                [Pattern::WHITE, Pattern::BLACK]
                    .map(|pattern| filter(pattern, keys.box_mm, keys.margin_mm))
                    .to_vec()
            }
            _ => Vec::new(),
        }
    }
}

fn evenness(seen: &Seen, filter: AreaFilter) -> Found<Evenness> {
    seen.attested(|evidence| match evidence {
        // Before the edition `DUE_ONLY`, a measurement that is not due is denied only the observations.
        Evidence::Area(area) if area.filter == filter && !seen.observed.observations.is_empty() => {
            Some(area.evenness)
        }
        _ => None,
    })
}

fn stating(filter: AreaFilter, value: Value) -> Value {
    let remark = format!(
        "a box of {} mm, {} mm inside the rim",
        filter.box_mm, filter.margin_mm
    );
    Value {
        remark: Some(remark),
        ..value
    }
}

fn uniformity(seen: &Seen, id: &str, filter: AreaFilter) -> Value {
    let percent = evenness(seen, filter).map(|map| 100.0 * map.least / map.most);
    stating(filter, Value::exact(id, "%", percent))
}

fn validate_filter(sheet: &Datasheet, name: &str, keys: &str) -> Result<(), Mistake> {
    let (key, panel) = (format!("method.{name}"), &sheet.profile.panel);
    require(
        sheet.addenda.method.contains_key(name),
        &key,
        "it is missing",
        format!("add [{key}] with {keys}"),
    )?;
    let (filter, shorter_mm) = (
        sheet.area_filters(name)[0],
        panel.width_mm.min(panel.height_mm),
    );
    within(
        &format!("{key}.box_mm"),
        filter.box_mm,
        panel.pitch_mm()[0],
        shorter_mm / 3.0,
    )?;
    within(
        &format!("{key}.margin_mm"),
        filter.margin_mm,
        0.0,
        shorter_mm / 4.0,
    )
}

pub(super) struct AreaUniformity;

impl Measure for AreaUniformity {
    fn name(&self) -> &'static str {
        AREA_UNIFORMITY
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        vec![(Pattern::WHITE, Place::CENTRE)]
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        vec![uniformity(
            seen,
            AREA_UNIFORMITY,
            seen.sheet.area_filters(AREA_UNIFORMITY)[0],
        )]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        sheet.method::<AreaKeys>(AREA_UNIFORMITY)?;
        validate_filter(sheet, AREA_UNIFORMITY, "box_mm and margin_mm")
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<AreaKeys>())
    }
}

pub(super) struct BlackMura;

impl Measure for BlackMura {
    fn name(&self) -> &'static str {
        BLACK_MURA
    }

    fn readings(&self, _: &Datasheet) -> Vec<(Pattern, Place)> {
        each_at(&[Pattern::WHITE, Pattern::BLACK], &[Place::CENTRE])
    }

    fn values(&self, seen: &Seen) -> Vec<Value> {
        let keys: MuraKeys = seen.sheet.method(BLACK_MURA).unwrap_or_default();
        let filters = seen.sheet.area_filters(BLACK_MURA);
        let (white, black) = (filters[0], filters[1]);
        let (divisor, name) = match keys.gradient_of {
            Divisor::White => (white, "white"),
            Divisor::Black => (black, "black"),
        };
        let (run_mm, unit) = match keys.gradient_per {
            Run::Mm => (1.0, "%/mm"),
            Run::Pixel => (seen.profile.panel.pitch_mm()[0], "%/pixel"),
        };
        let gradient = || {
            Ok::<_, Missing>(
                100.0 * evenness(seen, black)?.steepest * run_mm / evenness(seen, divisor)?.mean,
            )
        };
        let mut gradient = stating(black, Value::exact("black-mura-gradient", unit, gradient()));
        gradient.remark = gradient
            .remark
            .map(|remark| format!("of {name}'s mean; {remark}"));
        vec![
            uniformity(seen, BLACK_MURA, black),
            uniformity(seen, "black-mura-white", white),
            gradient,
        ]
    }

    fn validate(&self, sheet: &Datasheet) -> Result<(), Mistake> {
        sheet.method::<MuraKeys>(BLACK_MURA)?;
        validate_filter(
            sheet,
            BLACK_MURA,
            "box_mm, margin_mm, gradient_of and gradient_per",
        )
    }

    fn schema(&self, generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<MuraKeys>())
    }
}
