//! From a unit's maps of light to its defects: which map is searched for what, and in which order.

use nitpick_spec::profile::{Panel, Subpixels};
use nitpick_spec::{Inspection, Kind};
use rayon::prelude::*;

use super::lit::Lit;
use super::search::{Search, least_mura};
use crate::camera::sensor::Sensor;
use crate::detect::bright_dots::Black;
use crate::detect::witness::Witnesses;
use crate::draw::views::Views;
use crate::image::CELL;
use crate::image::blob::Pixel;
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::register::layout::layout_of;
use crate::register::moire::Fringes;
use crate::register::registered::{Field, Registered};
use crate::register::rim;
use crate::{Findings, Frame, LightMap, Subject, Unfit, setup};

/// Bands that were this deep are noted in the record.
const NOTED_BANDS: f32 = 0.02;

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
    fn is_right_picture(&self, is_monochrome: bool) -> bool {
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
        if is_monochrome {
            return is_near(Subject::Black, -1.0, 0.5);
        }
        let sum: Option<f32> = (0..3).map(|stripe| level(Subject::Primary(stripe))).sum();
        is_near(Subject::Black, -1.0, 0.1)
            && is_near(Subject::Gray, 0.002, 0.9)
            && (0..3).all(|stripe| is_near(Subject::Primary(stripe), 0.01, 0.9))
            && sum.is_none_or(|sum| (0.6 * white..1.35 * white).contains(&sum))
    }

    /// `None` where the module shows the wrong picture.
    pub fn survey(
        mut self,
        mut registered: Registered,
        sensor: &Sensor,
    ) -> Result<Option<Findings>, Unfit> {
        let is_monochrome = registered.grid.layout == Subpixels::Monochrome;
        if !self.is_right_picture(is_monochrome) {
            return Ok(None);
        } else if is_monochrome {
            // It may have no grey, and has no colours.
            self.fields
                .retain(|field| matches!(field.subject, Subject::White | Subject::Black));
        }
        let fringes = self.fringes();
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
        let has_primaries = primaries.len() == 3;
        let mut notes = Vec::from_iter((fringes.bands > NOTED_BANDS).then(|| {
            format!(
                "bands of {:.0} % along the sensor's rows were taken out, as a pulsed light's",
                100.0 * fringes.bands
            )
        }));
        if has_primaries {
            notes.extend(learn_layout(&mut registered.grid, &primaries));
        }
        let Registered {
            grid, gain, depths, ..
        } = &registered;
        let lights = lights(
            &grid.panel,
            white.as_ref(),
            glow.as_ref().zip(black.as_ref()),
            sensor,
        );
        let sum = has_primaries.then(|| primaries.iter().map(|field| field.level).sum());
        let white_level = white.as_ref().map(|white| white.level).or(sum);
        let mut lit: Vec<Map> = match has_primaries {
            true => primaries.into_iter().map(|field| field.map).collect(),
            false => white.iter().map(|white| white.map.clone()).collect(),
        };
        let pitch_mm = grid.panel.pitch_mm()[0] as f32;
        let (mut levels, excess): (Vec<Map>, _) = rayon::join(
            || {
                lit.par_iter_mut()
                    .map(|map| flatten(map, depths, pitch_mm))
                    .collect()
            },
            || black.map(|black| above_floor(black.map)),
        );
        if levels.iter().any(is_patchy) {
            return Ok(None);
        }

        let mut found = Search {
            grid,
            depths,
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
        lit.iter_mut().for_each(rim::even_out_edges);
        let has_dots = has_primaries || is_monochrome && !lit.is_empty();
        if let (Some(excess), Some((exposure_ms, frame)), true) = (&excess, &self.black, has_dots) {
            let witnesses = Witnesses {
                grid,
                ratios: &lit,
                noises: lit.iter().map(Map::noise).collect(),
            };
            let levels = [0, 1, 2].map(|stripe| levels.get(stripe).unwrap_or(&levels[0]));
            let dots = Black {
                grid,
                frame,
                exposure_ms: *exposure_ms,
                gain,
                excess,
                levels,
                witnesses,
            }
            .find();
            found.bright_dots(dots, &mut lit);
        }
        if found.defects.iter().any(|defect| defect.kind == Kind::Line) {
            lit.par_iter_mut()
                .zip(&mut levels)
                .for_each(|(ratio, level)| level_again(ratio, level, &found.touched));
        }
        let mut speck_threshold = None;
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
            let (specks, touched, threshold) = Lit {
                grid,
                ratios,
                has_primaries,
                has_dots,
                white,
                glow,
            }
            .find();
            speck_threshold = Some(threshold);
            found.add(
                &[Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre],
                specks,
                touched,
            );
            found.covered.extend(
                has_dots
                    .then_some([Kind::DarkDot, Kind::Line])
                    .into_iter()
                    .flatten(),
            );
        }
        let [mura, leak] = broad_patches(
            &mut found,
            gray.or(white),
            glow,
            white_level,
            excess.as_ref(),
        );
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
        let mut aspects = setup::of_fringes(fringes).to_vec();
        aspects.extend(
            speck_threshold.into_iter().flat_map(|threshold| {
                setup::of_noise(grid, threshold, mura.as_ref().map(least_mura))
            }),
        );
        Ok(Some(Findings {
            inspection: Inspection {
                defects,
                covered,
                notes,
            },
            views: Views::new(&grid.panel, lit, excess.zip(white_level), mura, leak),
            grid: Some(registered.grid),
            sensor: sensor.size,
            setup: aspects,
            lights,
            doubt: None,
        }))
    }

    /// The worst of any frame.
    fn fringes(&self) -> Fringes {
        let most = |of: fn(&Fringes) -> f32| {
            self.fields
                .iter()
                .map(|field| of(&field.fringes))
                .fold(0.0, f32::max)
        };
        Fringes {
            moire: most(|fringes| fringes.moire),
            bands: most(|fringes| fringes.bands),
        }
    }
}

/// Gives a note where the frames gainsay what was stated.
fn learn_layout(grid: &mut Grid, primaries: &[Field]) -> Option<String> {
    let stated = grid.keys.subpixels;
    let layout = layout_of(
        &Vec::from_iter(primaries.iter().map(|field| field.lattice)),
        stated,
    );
    grid.set_layout(layout);
    grid.parities = [0, 1, 2].map(|stripe| primaries[stripe].parity);
    stated.filter(|&stated| stated != layout).map(|stated| {
        format!("the sub-pixels are stated as {stated}, and the frames show {layout}")
    })
}

/// White, and black from its long exposure but where something shines enough to clip that.
fn lights(
    panel: &Panel,
    white: Option<&Field>,
    blacks: Option<(&Field, &Field)>,
    sensor: &Sensor,
) -> Vec<(Subject, LightMap)> {
    let mut lights =
        Vec::from_iter(white.map(|white| (Subject::White, LightMap::of(&white.map, panel))));
    if let Some((long, short)) = blacks {
        let most = (3.0 * long.level).max(sensor.share(0.15) / long.exposure_ms as f32);
        let map = long.map.zip(
            &short.map,
            |long, short| if long > most { long.max(short) } else { long },
        );
        lights.push((Subject::Black, LightMap::of(&map, panel)));
    }
    lights
}

/// Finds mura on the `plain` field and leaks in the `glow`, and gives the map of each one's contrast.
fn broad_patches(
    found: &mut Search,
    mut plain: Option<Field>,
    glow: Option<Field>,
    white: Option<f32>,
    shine: Option<&Map>,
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
                .and_then(|(glow, white)| found.leaks(glow.map, white, shine))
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
fn flatten(map: &mut Map, depths: &Map, pitch_mm: f32) -> Map {
    // First too, as a corner has two rims in its surround and would seem darker than it.
    rim::even_out(map, depths, pitch_mm);
    let level = local_level(map);
    map.against(&level, CELL, |value, level| value / level);
    rim::even_out(map, depths, pitch_mm);
    level
}

/// A line has pulled the local level toward itself, most where it meets another or the rim.
fn level_again(ratio: &mut Map, level: &mut Map, touched: &[Pixel]) {
    let painted = Vec::from_iter(touched.iter().map(|&(x, y)| ratio.at(x, y)));
    ratio.against(level, CELL, |ratio, level| ratio * level);
    for &(x, y) in touched {
        ratio.set(x, y, f32::NAN);
    }
    *level = local_level(ratio).zip(level, |new, old| if new.is_nan() { old } else { new });
    ratio.against(level, CELL, |value, level| value / level);
    for (&(x, y), value) in touched.iter().zip(painted) {
        ratio.set(x, y, value);
    }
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
