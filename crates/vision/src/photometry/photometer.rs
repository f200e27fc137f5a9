//! One unit's maps, in cd/m².

use nitpick_metrology::Estimate;
use nitpick_metrology::area::evenness;
use nitpick_spec::internal::{Light, Source};
use nitpick_spec::{
    AreaFilter, AreaReading, Datasheet, Evidence, Observation, Pattern, Place, Purpose, Reading,
    Sketch,
};

use super::SPOT_MM;
use super::colour::Colorimeter;
use super::correction::{Correction, Surface};
use crate::{Findings, LightMap, Subject};

/// About so many cells lie along a sketch's longer side.
const SKETCH_CELLS: usize = 40;

/// Answers for any point as a spot meter would.
pub struct Photometer<'a> {
    /// Each map, and the cd/m² for one of its units.
    white: (&'a LightMap, f64),
    black: Option<(&'a LightMap, f64)>,
    log_gain: Surface,
    glow: Surface,
    colorimeter: Option<Colorimeter>,
}

impl<'a> Photometer<'a> {
    /// `references` are a meter's readings of this unit. Without a correction, the camera must see every point square
    /// on and its shading must have been taken out. `None` without white, in the frames or among the references.
    pub fn new(
        findings: &'a Findings,
        correction: Option<&Correction>,
        references: &[(Pattern, Place, f64)],
    ) -> Result<Option<Self>, String> {
        let reference = |subject, wanted| {
            let &(_, place, luminance) =
                references.iter().find(|(pattern, ..)| *pattern == wanted)?;
            let map = findings.light(subject)?;
            Some((
                map,
                place,
                luminance,
                map.spot(place, SPOT_MM).filter(|&seen| seen > 0.0)?,
            ))
        };
        let (Some((map, place, luminance, seen)), Some(view)) =
            (reference(Subject::White, Pattern::WHITE), findings.view())
        else {
            return Ok(None);
        };
        correction.map_or(Ok(()), |correction| correction.vet_view(view))?;
        let learnt = || correction.into_iter().flat_map(Correction::points);
        let log_gain = Surface::through(
            learnt()
                .map(|(place, gain, _)| (place, libm::log(gain)))
                .collect(),
        );
        let glows: Option<Vec<_>> = learnt()
            .map(|(place, _, glow)| Some((place, glow?)))
            .collect();
        let knows_black = glows.is_some();
        let mut photometer = Self {
            white: (map, luminance / seen),
            black: None,
            log_gain,
            glow: Surface::through(glows.unwrap_or_default()),
            colorimeter: None,
        };
        photometer.white.1 *= photometer.gain(place);
        if let Some((map, place, luminance, seen)) = reference(Subject::Black, Pattern::BLACK)
            && let Some(white) = photometer.point(Pattern::WHITE, place)
            && knows_black
        {
            let with_glow = luminance + photometer.glow.at(place) * white;
            photometer.black = Some((map, with_glow * photometer.gain(place) / seen));
        }
        Ok(Some(photometer))
    }

    /// Its readings of white then have a colour too.
    #[doc(hidden)]
    pub fn with_colour(self, colorimeter: Option<Colorimeter>) -> Self {
        Self {
            colorimeter,
            ..self
        }
    }

    fn gain(&self, place: Place) -> f64 {
        libm::exp(self.log_gain.at(place))
    }

    /// `light` takes from a map what it shows at the place. Glow is added light, so no ratio takes it out.
    fn luminance(
        &self,
        pattern: Pattern,
        place: Place,
        light: impl Fn(&LightMap) -> Option<f64>,
    ) -> Option<f64> {
        let scaled = |(map, scale): (&LightMap, f64)| Some(light(map)? * scale / self.gain(place));
        match pattern {
            Pattern::WHITE => scaled(self.white),
            Pattern::BLACK => {
                Some(scaled(self.black?)? - self.glow.at(place) * scaled(self.white)?)
            }
            _ => None,
        }
    }

    /// In cd/m².
    pub fn point(&self, pattern: Pattern, place: Place) -> Option<f64> {
        self.luminance(pattern, place, |map| map.spot(place, SPOT_MM))
            .filter(|&luminance| luminance > 0.0)
    }

    /// In cd/m².
    pub fn map(&self, pattern: Pattern) -> Option<LightMap> {
        let mut map = self.white.0.clone();
        for index in 0..map.values.len() {
            let luminance = self.luminance(pattern, map.place(index), |own| {
                Some(f64::from(own.values[index]))
            });
            map.values[index] = luminance? as f32;
        }
        Some(map)
    }

    /// The readings that are `wanted`, and the maps' figures through these filters, as a run's log takes them.
    /// `earlier` is what that log holds so far.
    pub fn testify(
        &self,
        sheet: &Datasheet,
        wanted: &[(Pattern, Place)],
        filters: &[AreaFilter],
        earlier: &[Observation],
    ) -> (Vec<Observation>, Vec<Evidence>) {
        let (mut observations, mut evidence) = (earlier.to_vec(), Vec::new());
        for &(pattern, place) in wanted {
            if let Some(luminance) = self.point(pattern, place) {
                let colorimeter = self
                    .colorimeter
                    .as_ref()
                    .filter(|_| pattern == Pattern::WHITE);
                let light = Light {
                    picture: pattern.into(),
                    place,
                    purpose: Purpose::Judged,
                    source: Source::Camera,
                    reading: Reading {
                        luminance: Some(Estimate::exact(luminance)),
                        xy: colorimeter.and_then(|colorimeter| colorimeter.point(place)),
                        ..Reading::default()
                    },
                };
                light.add_to(&mut observations, &mut evidence);
            }
        }
        evidence.extend(
            filters
                .iter()
                .filter_map(|&filter| self.area(sheet, filter))
                .map(Evidence::Area),
        );
        evidence.extend(
            self.map(Pattern::WHITE)
                .map(|map| Evidence::Sketch(sketch(&map))),
        );
        if let Some(mut map) = self.colorimeter.as_ref().map(Colorimeter::map) {
            // A sketch keeps tenths, and takes zero for no light.
            for shift in map.values.iter_mut().filter(|shift| shift.is_finite()) {
                *shift = (1e3 * *shift).max(0.1);
            }
            evidence.push(Evidence::ColourSketch(sketch(&map)));
        }
        (observations.split_off(earlier.len()), evidence)
    }

    fn area(&self, sheet: &Datasheet, filter: AreaFilter) -> Option<AreaReading> {
        let (mut map, panel) = (self.map(filter.pattern)?, &sheet.profile.panel);
        for index in 0..map.values.len() {
            let place = map.place(index);
            let at_mm = [place.x * panel.width_mm, place.y * panel.height_mm];
            let mut inside_mm = sheet.panel_keys().clearance_mm(panel, at_mm);
            if panel.shape == nitpick_spec::profile::Shape::Round {
                inside_mm = inside_mm
                    .min((0.5 - libm::hypot(place.x - 0.5, place.y - 0.5)) * panel.width_mm);
            }
            if inside_mm < filter.margin_mm {
                map.values[index] = f32::NAN;
            }
        }
        let nearest_odd = map
            .pitch_mm
            .map(|pitch| 2 * (filter.box_mm / pitch / 2.0) as usize + 1);
        Some(AreaReading::new(
            filter,
            evenness(&map.values, map.columns, map.pitch_mm, nearest_odd)?,
        ))
    }
}

fn sketch(map: &LightMap) -> Sketch {
    let side = map.columns.max(map.rows).div_ceil(SKETCH_CELLS);
    let whole = crate::image::map::Map {
        width: map.columns,
        height: map.rows,
        values: map.values.clone(),
    };
    let coarse = whole.shrunk(side);
    let rounded = |cell: &f32| {
        if cell.is_finite() {
            (cell * 10.0).round() / 10.0
        } else {
            0.0
        }
    };
    Sketch::new(coarse.width, coarse.values.iter().map(rounded).collect())
}
