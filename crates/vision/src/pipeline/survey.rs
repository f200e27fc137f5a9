//! From a unit's maps of light to its defects: which map is searched for what, and in which order.

use nitpick_spec::{Inspection, Kind};
use rayon::prelude::*;

use super::lit::Lit;
use super::search::Search;
use crate::camera::sensor::Sensor;
use crate::detect::bright_dots::Black;
use crate::draw::views::Views;
use crate::image::CELL;
use crate::image::map::Map;
use crate::register::registered::{Field, Registered};
use crate::{Findings, Frame, Subject, Unfit};

#[derive(Default)]
pub(crate) struct Fields {
    fields: Vec<Field>,
    /// White, and the shortest black with its exposure, are needed again at full resolution.
    white: Option<Frame>,
    black: Option<(f64, Frame)>,
}

impl Fields {
    /// Gives back a frame that is not needed again.
    pub fn add(&mut self, field: Field, frame: Frame) -> Option<Frame> {
        let others = || {
            self.fields
                .iter()
                .filter(|other| other.subject == field.subject)
                .map(|other| other.exposure_ms)
        };
        let spare = match field.subject {
            Subject::White if others().all(|other| other < field.exposure_ms) => {
                self.white.replace(frame)
            }
            Subject::Black if others().all(|other| other > field.exposure_ms) => self
                .black
                .replace((field.exposure_ms, frame))
                .map(|(_, frame)| frame),
            _ => Some(frame),
        };
        self.fields.push(field);
        spare
    }

    /// The exposure of a subject that has the highest `merit`.
    fn take(&mut self, subject: Subject, merit: fn(f64) -> f64) -> Option<Field> {
        let of_it = self
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| field.subject == subject);
        let (best, _) =
            of_it.max_by(|a, b| merit(a.1.exposure_ms).total_cmp(&merit(b.1.exposure_ms)))?;
        Some(self.fields.remove(best))
    }

    fn longest(&mut self, subject: Subject) -> Option<Field> {
        self.take(subject, |exposure| exposure)
    }

    /// Whether the frames' levels are those of the patterns that they are named for.
    fn is_right_picture(&self) -> bool {
        let level = |subject| {
            self.fields
                .iter()
                .find(|field| field.subject == subject)
                .map(|field| field.level)
        };
        let Some(white) = level(Subject::White) else {
            return true;
        };
        let is_near = |subject, low: f32, high: f32| {
            level(subject).is_none_or(|level| (low * white..=high * white).contains(&level))
        };
        let sum: Option<f32> = (0..3).map(|stripe| level(Subject::Primary(stripe))).sum();
        is_near(Subject::Black, -1.0, 0.1)
            && is_near(Subject::Gray, 0.002, 0.9)
            && (0..3).all(|stripe| is_near(Subject::Primary(stripe), 0.01, 0.9))
            && sum.is_none_or(|sum| (0.6 * white..1.35 * white).contains(&sum))
    }

    /// `None` where the module shows the wrong picture.
    pub fn survey(
        mut self,
        registered: Registered,
        sensor: &Sensor,
    ) -> Result<Option<Findings>, Unfit> {
        if !self.is_right_picture() {
            return Ok(None);
        }
        let [white, gray, glow] =
            [Subject::White, Subject::Gray, Subject::Black].map(|subject| self.longest(subject));
        let black = self
            .take(Subject::Black, |exposure| -exposure)
            .or_else(|| glow.clone());
        let primaries: Vec<Field> = (0..3)
            .filter_map(|stripe| self.longest(Subject::Primary(stripe)))
            .collect();
        if let Some(dim) = primaries
            .iter()
            .chain(&white)
            .chain(&gray)
            .find(|lit| lit.counts() < sensor.share(0.015))
        {
            return Err(Unfit::Dark(dim.subject.to_string()));
        }
        let (Registered { grid, gain, .. }, has_primaries) = (registered, primaries.len() == 3);
        let sum = has_primaries.then(|| primaries.iter().map(|field| field.level).sum());
        let white_level = white.as_ref().map(|white| white.level).or(sum);
        let mut lit: Vec<Map> = match has_primaries {
            true => primaries.into_iter().map(|field| field.map).collect(),
            false => white.iter().map(|white| white.map.clone()).collect(),
        };
        let (levels, excess): (Vec<Map>, _) = rayon::join(
            || lit.par_iter_mut().map(flatten).collect(),
            || black.map(|black| above_floor(black.map)),
        );
        if levels.iter().any(is_patchy) {
            return Ok(None);
        }

        let mut found = Search {
            grid: &grid,
            defects: Vec::new(),
            covered: Vec::new(),
            touched: Vec::new(),
        };
        found.covered.extend(
            white
                .iter()
                .flat_map(|_| [Kind::NoDisplay, Kind::WrongPicture]),
        );
        found.dead_lines(&mut lit);
        if let (Some(excess), Some((exposure_ms, frame)), Ok(levels)) =
            (&excess, &self.black, levels[..].try_into())
        {
            let (grid, gain, exposure_ms) = (&grid, &gain, *exposure_ms);
            let dots = Black {
                grid,
                frame,
                exposure_ms,
                gain,
                excess,
                levels,
                blue: lit.get(2),
            }
            .find();
            found.bright_dots(dots, &mut lit);
        }
        if let Some(first) = lit.first() {
            let ratios = [0, 1, 2].map(|stripe| lit.get(stripe).unwrap_or(first));
            let glow = glow
                .as_ref()
                .filter(|glow| glow.counts() > sensor.share(0.002))
                .map(|glow| &glow.map);
            let white = self
                .white
                .as_ref()
                .map(|frame| (frame, sensor.black_level.into()));
            let (specks, touched) = Lit {
                grid: &grid,
                ratios,
                has_primaries,
                white,
                glow,
            }
            .find();
            found.add(
                &[Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre],
                specks,
                touched,
            );
            found.covered.extend(
                has_primaries
                    .then_some([Kind::DarkDot, Kind::Line])
                    .into_iter()
                    .flatten(),
            );
        }
        let [mura, leak] = broad_patches(&mut found, gray.or(white), glow, white_level);
        if let Some(white) = white_level.filter(|_| has_primaries) {
            found.colour_mura(&levels, white);
        }

        let Search {
            mut defects,
            covered,
            ..
        } = found;
        defects.sort_by(|a, b| {
            a.kind
                .cmp(&b.kind)
                .then(a.y_mm.total_cmp(&b.y_mm))
                .then(a.x_mm.total_cmp(&b.x_mm))
        });
        Ok(Some(Findings {
            inspection: Inspection {
                defects,
                covered,
                notes: Vec::new(),
            },
            views: Views::new(&grid.panel, lit, excess.zip(white_level), mura, leak),
            grid: Some(grid),
            sensor: sensor.size,
        }))
    }
}

/// Finds mura on the `plain` field and leaks in the `glow`, and gives the map of each one's contrast.
fn broad_patches(
    found: &mut Search,
    mut plain: Option<Field>,
    glow: Option<Field>,
    white: Option<f32>,
) -> [Option<Map>; 2] {
    // Leaking light adds to grey as well, where it would be reported a second time as mura.
    if let (Some(plain), Some(glow)) = (&mut plain, &glow) {
        plain.map.change_rows(|y, row| {
            row.iter_mut()
                .zip(glow.map.row(y))
                .for_each(|(lit, glow)| *lit -= glow)
        });
    }
    let (mura, leak) = rayon::join(
        || {
            plain.and_then(|plain| {
                found.mura(
                    white.map_or(0.22, |white| plain.level / white).into(),
                    plain.map,
                )
            })
        },
        || {
            glow.zip(white)
                .map(|(glow, white)| found.leaks(glow.map, white))
        },
    );
    [(Kind::Mura, mura), (Kind::LightLeak, leak)].map(|(kind, searched)| {
        let (patches, contrast) = searched?;
        found.add(&[kind], patches, Vec::new());
        Some(contrast)
    })
}

fn local_level(map: &Map) -> Map {
    map.shrunk(CELL).median_filtered(2)
}

/// Divides a map by its local level, which it gives back by cell.
fn flatten(map: &mut Map) -> Map {
    let level = local_level(map);
    map.against(&level, CELL, |value, level| value / level);
    level
}

fn above_floor(mut black: Map) -> Map {
    black.against(&local_level(&black), CELL, |value, floor| value - floor);
    black
}

/// Half a picture, or a block of it, is missing.
fn is_patchy(level: &Map) -> bool {
    let usual = level.median();
    level
        .find(|value| value < 0.4 * usual || value > 2.5 * usual)
        .len()
        * 200
        > level.values.len()
}
