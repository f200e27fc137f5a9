//! Luminance from saved frames, scaled by the readings that `frames.json` gives.

use std::path::Path;

use nitpick_import::{Hints, MOST_READINGS_BYTES, Source, read_units};
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::internal::Shading;
use nitpick_spec::{
    Datasheet, Evidence, Observation, Pattern, Place, Purpose, Reading, measurements,
};
use nitpick_vision::internal::{Colorimeter, inspect_unit};
use nitpick_vision::{Correction, Findings, FrameList, Photometer};

use crate::commands::calibrate::golden_warning;
use crate::commands::judge::USUAL_FLOOR;

/// What gives a folder's frames their scale and their shape.
pub(super) struct Scale {
    references: Vec<(Pattern, Place, f64)>,
    /// The colour of each of those, where it was read.
    colours: Vec<Option<Xy>>,
    correction: Option<Correction>,
    golden_warning: Option<String>,
    /// What the camera's shading is unknown for want of, if it is.
    lacks: Option<&'static str>,
}

impl Scale {
    pub fn read(
        folder: &Path,
        list: &FrameList,
        golden: Option<&Path>,
        sheet: &Datasheet,
    ) -> Result<Self, Problem> {
        let wrong = |cause: String| {
            let cure =
                "give a meter's reading of white, and perhaps one of black, each with its point";
            Problem::new(
                folder.join("frames.json").display(),
                format!("reference: {cause}"),
                cure,
            )
        };
        let (mut references, mut colours) = (Vec::new(), Vec::new());
        for reading in &list.reference {
            let pattern: Pattern = reading.pattern.parse().map_err(wrong)?;
            let point = reading
                .point
                .as_str()
                .map_or(reading.point.to_string(), str::to_owned);
            let place = if reading.point.is_null() {
                Ok(Place::CENTRE)
            } else {
                sheet.profile.point(&point)
            };
            let place = place.map_err(wrong)?;
            let is_same = |&(own, at, _): &(Pattern, Place, f64)| own == pattern && at.is(place);
            if references.iter().any(is_same) {
                let name = sheet.profile.name_of(place);
                return Err(wrong(format!("{pattern} at {name} comes twice")));
            }
            references.push((pattern, place, reading.luminance));
            colours.push(match (reading.x, reading.y) {
                (None, None) => None,
                (Some(x), Some(y)) if x > 0.0 && y > 0.0 && x + y <= 1.0 => Some(Xy::new(x, y)),
                _ => return Err(wrong(format!("the x and y of {pattern} are no colour"))),
            });
        }
        let has_white = references
            .iter()
            .any(|(pattern, ..)| *pattern == Pattern::WHITE);
        if !has_white && !references.is_empty() {
            return Err(wrong("none is of white".to_owned()));
        }
        let lacks = match (golden, list.distance_mm, &list.manifest.flat) {
            (None, Some(_), _) => Some("a near camera sees the points from the side"),
            (None, _, None) => Some("without a flat frame the lens's shading is unknown"),
            _ => None,
        };
        let learnt = golden.map(|golden| learn(golden, list, &references, sheet));
        let (correction, warning) = learnt.transpose()?.unzip();
        Ok(Self {
            references,
            colours,
            correction,
            golden_warning: warning.flatten(),
            lacks,
        })
    }

    /// The golden unit's, if there is one.
    pub fn shading(&self) -> Option<&Shading> {
        self.correction.as_ref()?.shading()
    }

    /// Adds the references and the camera's readings to what was seen, and writes the maps into `out`.
    pub fn apply(
        &self,
        findings: &Findings,
        sheet: &Datasheet,
        out: Option<&Path>,
        seen: &mut Vec<Observation>,
    ) -> anyhow::Result<Vec<Evidence>> {
        for (&(pattern, place, luminance), &xy) in self.references.iter().zip(&self.colours) {
            let reading = Reading {
                luminance: Some(Estimate::exact(luminance)),
                xy,
                ..Reading::default()
            };
            seen.push(Observation::Light {
                pattern,
                place,
                purpose: Purpose::Judged,
                reading,
            });
        }
        seen.extend(self.golden_warning.clone().map(Observation::Warning));
        if let Some(why) = self.lacks.filter(|_| !self.references.is_empty()) {
            seen.push(Observation::Warning(format!(
                "no point was read by camera, as {why}; give --golden"
            )));
            return Ok(Vec::new());
        }
        let photometer = Photometer::new(findings, self.correction.as_ref(), &self.references)
            .map_err(|why| {
                Problem::new(
                    "--golden",
                    why,
                    "photograph both on the same bench, the same way up",
                )
            })?;
        let Some(photometer) = photometer else {
            return Ok(Vec::new());
        };
        let at_centre = |wanted: Pattern| {
            let is_it = |&(pattern, place, _): &(Pattern, Place, f64)| {
                pattern == wanted && place.is(Place::CENTRE)
            };
            self.colours[self.references.iter().position(is_it)?]
        };
        let colorimeter = Colorimeter::new(findings, self.correction.as_ref(), at_centre);
        if colorimeter.is_none() && sheet.has_colour_by_camera() {
            seen.push(Observation::Warning(
                "no colour was read by camera; that needs frames of red, green and blue, and references with the x and y of those and of white".to_owned(),
            ));
        }
        let photometer = photometer.with_colour(colorimeter);
        let mut wanted = Vec::new();
        for pattern in [Pattern::WHITE, Pattern::BLACK] {
            for place in [sheet.profile.points(), vec![Place::CENTRE]].concat() {
                let is_known = self
                    .references
                    .iter()
                    .any(|&(own, at, _)| own == pattern && at.is(place));
                if !is_known && !wanted.contains(&(pattern, place)) {
                    wanted.push((pattern, place));
                }
            }
        }
        let mut filters = Vec::from_iter(measurements().flat_map(|name| sheet.area_filters(name)));
        filters.retain(|filter| filter.box_mm > 0.0);
        let (observations, evidence) = photometer.testify(sheet, &wanted, &filters, seen);
        seen.extend(observations);
        if let Some(out) = out {
            photometer
                .save(out)
                .map_err(|error| Problem::new(out.display(), error, "give another --out"))?;
        }
        Ok(evidence)
    }
}

/// From the golden unit's frames, and its `readings.csv`. A warning may come with it.
fn learn(
    folder: &Path,
    unit: &FrameList,
    references: &[(Pattern, Place, f64)],
    sheet: &Datasheet,
) -> Result<(Correction, Option<String>), Problem> {
    let (profile, path) = (&sheet.profile, folder.join("readings.csv"));
    let (name, bytes) = (
        path.display().to_string(),
        read_file(&path, MOST_READINGS_BYTES)?,
    );
    let floor = profile.conditions.meter_floor.unwrap_or(USUAL_FLOOR);
    let observations = read_units(Source::new(&name, &bytes), sheet, &Hints::default(), floor)?
        .seen(0)
        .observations;
    let whole = |wanted: Pattern, at: Place| {
        observations.iter().rev().find_map(|seen| match seen {
            Observation::Light {
                pattern,
                place,
                reading,
                ..
            } if *pattern == wanted && place.is(at) => Some(reading),
            _ => None,
        })
    };
    let reading = |pattern, place| whole(pattern, place)?.luminance;
    let cure = "read the golden unit at every point and at the centre, on each pattern that has a reference";
    for &(pattern, ..) in references
        .iter()
        .filter(|(pattern, ..)| [Pattern::WHITE, Pattern::BLACK].contains(pattern))
    {
        let mut places = profile.points().into_iter().chain([Place::CENTRE]);
        if let Some(place) = places.find(|&place| reading(pattern, place).is_none()) {
            return Err(Problem::new(
                &name,
                format!("{pattern} at {} is missing", profile.name_of(place)),
                cure,
            ));
        }
    }
    let has_no_colour =
        |&place: &Place| whole(Pattern::WHITE, place).is_none_or(|white| white.xy.is_none());
    if sheet.has_colour_by_camera() && profile.points().iter().any(has_no_colour) {
        return Err(Problem::new(
            &name,
            "white lacks x and y, and the profile limits colour-uniformity",
            "read the golden unit's colour at every point",
        ));
    }
    let list = FrameList::read(folder)?;
    let unusable = |why: String| {
        Problem::new(
            folder.join("frames.json").display(),
            why,
            "photograph the golden unit again, on the same bench",
        )
    };
    let findings = inspect_unit(folder, &list, sheet, None)?
        .findings
        .map_err(|unfit| unusable(unfit.to_string()))?;
    let exact = |pattern, place| {
        reading(pattern, place)
            .filter(|found| found.bound.is_none())
            .map(|found| found.value)
    };
    let mut correction = Correction::learn(&findings, list.distance_mm, &profile.points(), exact)
        .map_err(|why| Problem::new(&name, why, cure))?;
    correction.learn_tints(|place| whole(Pattern::WHITE, place)?.xy);
    correction
        .vet(unit.distance_mm, &profile.points())
        .map_err(unusable)?;
    Ok((correction, golden_warning(&findings.inspection.defects)))
}
