//! Takes a unit's frames one by one, and then finds its defects.

use nitpick_spec::profile::{Panel, Shape};
use nitpick_spec::{Defect, Inspection, Kind, Pattern, Shot};
use rayon::prelude::*;

use crate::blob::Pixel;
use crate::bright::Black;
use crate::draw::Views;
use crate::grid::Grid;
use crate::map::{Map, median};
use crate::reduce::Reducer;
use crate::search::Search;
use crate::specks::Lit;
use crate::{Frame, Unfit};

/// The side, in display pixels, of the cells in which a frame's local level is taken.
pub(crate) const CELL: usize = 8;
/// A module with more than this has failed, whatever the rest are.
pub(crate) const MOST_BLOBS: usize = 300;

/// What a frame shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Marks,
    White,
    Black,
    Gray,
    Primary(usize),
    Dust,
}

impl Subject {
    pub fn of(pattern: &str) -> Result<Self, String> {
        if pattern.eq_ignore_ascii_case("dust") {
            return Ok(Self::Dust);
        }
        match pattern.parse()? {
            Pattern::MARKS => Ok(Self::Marks),
            Pattern::WHITE => Ok(Self::White),
            Pattern::BLACK => Ok(Self::Black),
            Pattern::Flat([red, green, blue]) if red == green && green == blue => Ok(Self::Gray),
            other => Pattern::PRIMARIES
                .iter()
                .position(|&primary| primary == other)
                .map(Self::Primary)
                .ok_or(format!("{other} is not inspected")),
        }
    }
}

/// A frame as light for each display pixel, in flat-corrected counts a millisecond.
struct Field {
    subject: Subject,
    exposure_ms: f64,
    map: Map,
    level: f32,
}

struct Registered {
    grid: Grid,
    reducer: Reducer,
    dark: Map,
    /// The inverse of the flat field; NaN outside the active area.
    gain: Map,
}

pub struct Inspector {
    full_scale: u16,
    size: Pixel,
    black_level: u16,
    bad_pixels: Vec<usize>,
    /// `None` where the marks did not show.
    registered: Option<Registered>,
    panel: Panel,
    is_anything_lit: bool,
    fields: Vec<Field>,
    /// White, and the shortest black with its exposure, are needed again at full resolution.
    white: Option<Frame>,
    black: Option<(f64, Frame)>,
    notes: Vec<String>,
}

pub struct Findings {
    pub inspection: Inspection,
    pub(crate) grid: Option<Grid>,
    pub(crate) views: Views,
    pub(crate) sensor: Pixel,
}

impl Inspector {
    /// Registers on the frame of marks. `dark` and `flat` calibrate the camera.
    pub fn new(
        panel: &Panel,
        full_scale: u16,
        (shot, mut marks): (&Shot, Frame),
        dark: Option<&Frame>,
        flat: Option<&Frame>,
    ) -> Result<Self, Unfit> {
        let size = (marks.width, marks.height);
        if let Some((name, _)) = [("dark", dark), ("flat", flat)]
            .into_iter()
            .find(|(_, frame)| frame.is_some_and(|frame| (frame.width, frame.height) != size))
        {
            Err(Unfit::Incomplete(name.to_owned(), "its size differs from the others'"))?;
        }
        let black_level = dark.unwrap_or(&marks).quantile(0.5);
        let hot = black_level.saturating_add((full_scale / 100).max(4));
        // Without a dark frame, a hot pixel is known by standing alone: no dot of a display is that small.
        let is_alone = |count: u16, most: u16, _| most.saturating_sub(black_level) < (count - black_level) / 8;
        let mut bad_pixels = dark.map_or_else(
            || marks.outliers((0, hot), is_alone),
            |dark| dark.outliers((0, hot), |count, _, least| count > least.saturating_add(hot - black_level)),
        );
        bad_pixels.extend(flat.into_iter().flat_map(|flat| {
            flat.outliers((flat.quantile(0.02) / 5 * 4, u16::MAX), |count, most, _| count < most / 5 * 4)
        }));
        marks.repair(&bad_pixels);
        let notes = [(dark, "dark"), (flat, "flat")]
            .into_iter()
            .filter(|(frame, _)| frame.is_none())
            .map(|(_, name)| format!("the camera has no {name} frame"))
            .collect();
        let mut inspector = Self {
            full_scale,
            size,
            black_level,
            bad_pixels,
            registered: None,
            panel: panel.clone(),
            is_anything_lit: false,
            fields: Vec::new(),
            white: None,
            black: None,
            notes,
        };
        inspector.vet("marks", &marks)?;
        if marks.counts.iter().step_by(5).filter(|&&count| count >= full_scale).count() > 40 + 8 * shot.marks.len() {
            return Err(Unfit::Saturated("marks".to_owned()));
        }
        let Some(grid) =
            Grid::register(&marks, panel, &shot.marks, shot.mark_size_px.unwrap_or(nitpick_spec::MARK_SIZE))?
        else {
            return Ok(inspector);
        };
        let reducer = Reducer::new(&grid);
        // The frame of marks has served, and its memory takes the repaired copies in turn.
        let mut repaired = |frame: &Frame| {
            marks
                .counts
                .par_chunks_mut(1 << 18)
                .zip(frame.counts.par_chunks(1 << 18))
                .for_each(|(to, from)| to.copy_from_slice(from));
            marks.repair(&inspector.bad_pixels);
            reducer.reduce(&marks, 0.0)
        };
        let (columns, rows) = (panel.columns as usize, panel.rows as usize);
        let dark = dark.map_or_else(|| Map::from_fn(columns, rows, |_, _| black_level.into()), &mut repaired);
        let flat = flat.map(|flat| repaired(flat).zip(&dark, |flat, dark| flat - dark));
        let middle = flat.as_ref().map_or(1.0, Map::median);
        if flat.is_some() && middle < 0.05 * f32::from(full_scale) {
            return Err(Unfit::Dark("flat".to_owned()));
        }
        // A round module's rim is stepped, and no two makers step it alike.
        let (radius, is_round) = (columns as f32 / 2.0, panel.shape == Shape::Round);
        let is_outside = |x: usize, y: usize| {
            is_round
                && (x as f32 + 0.5 - radius).powi(2)
                    + ((y as f32 + 0.5) * columns as f32 / rows as f32 - radius).powi(2)
                    > (radius - 2.5).powi(2)
        };
        let gain = Map::from_fn(columns, rows, |x, y| {
            if is_outside(x, y) {
                f32::NAN
            } else {
                flat.as_ref().map_or(1.0, |flat| middle / flat.at(x, y).max(0.05 * middle))
            }
        });
        inspector.registered = Some(Registered { grid, reducer, dark, gain });
        Ok(inspector)
    }

    fn vet(&self, name: &str, frame: &Frame) -> Result<(), Unfit> {
        match () {
            () if (frame.width, frame.height) != self.size => {
                Err(Unfit::Incomplete(name.to_owned(), "its size differs from the others'"))
            }
            () if self.black_level >= 8 && frame.has_hole() => {
                Err(Unfit::Incomplete(name.to_owned(), "part of it is missing"))
            }
            () => Ok(()),
        }
    }

    /// A lit frame must be neither clipped nor softer than the marks were.
    fn vet_lit(&self, grid: &Grid, name: &str, subject: Subject, frame: &Frame) -> Result<(), Unfit> {
        let places = (0..25)
            .map(|index| [index % 5, index / 5])
            .map(|at| [0, 1].map(|axis| grid.middle()[axis] * (0.4 + 0.3 * f64::from(at[axis]))));
        let patches: Vec<Vec<f64>> = places
            .map(|place| grid.patch(frame, place, [3.0; 2]).into_iter().map(|sample| sample.1).collect())
            .collect();
        let clipped = patches.iter().flatten().filter(|&&count| count >= self.full_scale.into()).count();
        if clipped * if subject == Subject::Black { 4 } else { 50 } > patches.iter().map(Vec::len).sum() {
            return Err(Unfit::Saturated(name.to_owned()));
        }
        let mean = |patch: &[f64]| patch.iter().sum::<f64>() / patch.len() as f64;
        let light = |patch: &Vec<f64>| mean(patch) - f64::from(self.black_level);
        let ripple = |patch: &Vec<f64>| {
            ((patch.iter().map(|count| count * count).sum::<f64>() / patch.len() as f64 - mean(patch).powi(2))
                .max(0.0)
                .sqrt()
                / light(patch)) as f32
        };
        // The stripes' first harmonic, as the marks' blur would leave it. White has well under half of it.
        let expected = 1.2
            * libm::exp(-19.74 * grid.blur * grid.blur)
            * if matches!(subject, Subject::Primary(_)) { 1.0 } else { 0.2 };
        let is_lit = median(patches.iter().map(|patch| light(patch) as f32)) > 0.02 * f32::from(self.full_scale);
        let is_soft =
            is_lit && subject != Subject::Black && f64::from(median(patches.iter().map(ripple))) < 0.3 * expected;
        if is_soft { Err(Unfit::Blurred(name.to_owned())) } else { Ok(()) }
    }

    /// Any frame but the marks and the dust.
    pub fn add(&mut self, shot: &Shot, mut frame: Frame) -> Result<(), Unfit> {
        let Ok(subject) = Subject::of(&shot.pattern) else { return Ok(()) };
        self.vet(&shot.pattern, &frame)?;
        let Some(Registered { grid, reducer, dark, gain }) = &self.registered else {
            self.is_anything_lit |= subject != Subject::Black
                && frame.quantile(0.9) > self.black_level.saturating_add(self.full_scale / 100 + 2);
            return Ok(());
        };
        frame.repair(&self.bad_pixels);
        self.vet_lit(grid, &shot.pattern, subject, &frame)?;
        let mut map = reducer
            .reduce(&frame, if let Subject::Primary(stripe) = subject { (stripe as f32 - 1.0) / 3.0 } else { 0.0 });
        let per_ms = 1.0 / shot.exposure_ms as f32;
        map.values
            .par_chunks_mut(1 << 14)
            .zip(dark.values.par_chunks(1 << 14).zip(gain.values.par_chunks(1 << 14)))
            .for_each(|(values, (dark, gain))| {
                values
                    .iter_mut()
                    .zip(dark.iter().zip(gain))
                    .for_each(|(value, (dark, gain))| *value = (*value - dark) * gain * per_ms);
            });
        let is_longest =
            self.fields.iter().all(|field| field.subject != subject || field.exposure_ms < shot.exposure_ms);
        self.fields.push(Field { subject, exposure_ms: shot.exposure_ms, level: map.median(), map });
        match subject {
            Subject::White if is_longest => self.white = Some(frame),
            Subject::Black if self.black.as_ref().is_none_or(|(shortest, _)| shot.exposure_ms < *shortest) => {
                self.black = Some((shot.exposure_ms, frame))
            }
            _ => {}
        }
        Ok(())
    }

    /// The longest exposure of a subject.
    fn take(&mut self, subject: Subject) -> Option<Field> {
        let of_it = (0..self.fields.len()).filter(|&index| self.fields[index].subject == subject);
        let longest = of_it.max_by(|&a, &b| self.fields[a].exposure_ms.total_cmp(&self.fields[b].exposure_ms))?;
        Some(self.fields.remove(longest))
    }

    fn level(&self, subject: Subject) -> Option<f32> {
        self.fields.iter().find(|field| field.subject == subject).map(|field| field.level)
    }

    /// Whether the frames' levels are those of the patterns that they are named for.
    fn is_right_picture(&self) -> bool {
        let Some(white) = self.level(Subject::White) else { return true };
        let is_near = |subject, low: f32, high: f32| {
            self.level(subject).is_none_or(|level| (low * white..=high * white).contains(&level))
        };
        let sum: Option<f32> = (0..3).map(|stripe| self.level(Subject::Primary(stripe))).sum();
        is_near(Subject::Black, -1.0, 0.1)
            && is_near(Subject::Gray, 0.002, 0.9)
            && (0..3).all(|stripe| is_near(Subject::Primary(stripe), 0.01, 0.9))
            && sum.is_none_or(|sum| (0.6 * white..1.35 * white).contains(&sum))
    }

    /// Findings that are about the whole picture.
    fn whole(self, kind: Kind) -> Findings {
        let defect = Defect::new(
            kind,
            [self.panel.width_mm / 2.0, self.panel.height_mm / 2.0],
            [self.size.0 as f64 / 2.0, self.size.1 as f64 / 2.0],
        );
        let inspection =
            Inspection { defects: vec![defect], covered: vec![Kind::NoDisplay, Kind::WrongPicture], notes: self.notes };
        Findings { inspection, grid: None, views: Views::blank(&self.panel), sensor: self.size }
    }

    pub fn finish(mut self) -> Result<Findings, Unfit> {
        let Some(Registered { grid, reducer, gain, .. }) = self.registered.take() else {
            return if self.is_anything_lit {
                Err(Unfit::Unregistered("the marks do not show".to_owned()))
            } else {
                Ok(self.whole(Kind::NoDisplay))
            };
        };
        if !self.is_right_picture() {
            return Ok(self.whole(Kind::WrongPicture));
        }
        let (white, gray, glow) = (self.take(Subject::White), self.take(Subject::Gray), self.take(Subject::Black));
        let primaries: Vec<Field> = (0..3).filter_map(|stripe| self.take(Subject::Primary(stripe))).collect();
        if let Some(dim) = primaries
            .iter()
            .chain(&white)
            .chain(&gray)
            .find(|field| field.level * (field.exposure_ms as f32) < 0.015 * f32::from(self.full_scale))
        {
            return Err(Unfit::Dark(
                format!("{:?}", dim.subject)
                    .to_lowercase()
                    .replace("primary(0)", "red")
                    .replace("primary(1)", "green")
                    .replace("primary(2)", "blue"),
            ));
        }
        let has_primaries = primaries.len() == 3;
        let white_level = white
            .as_ref()
            .map(|white| white.level)
            .or(has_primaries.then(|| primaries.iter().map(|field| field.level).sum()));
        let mut lit: Vec<Map> = if has_primaries {
            primaries.into_iter().map(|field| field.map).collect()
        } else {
            white.iter().map(|white| white.map.clone()).collect()
        };
        let levels: Vec<Map> = lit.par_iter_mut().map(flatten).collect();
        // Half a picture, or a block of it, is missing.
        let is_patchy = |level: &Map| {
            let usual = level.median();
            level.find(|value| value < 0.4 * usual || value > 2.5 * usual).len() * 200 > level.values.len()
        };
        if levels.iter().any(is_patchy) {
            return Ok(self.whole(Kind::WrongPicture));
        }
        let mut found = Search { grid: &grid, defects: Vec::new(), covered: Vec::new(), touched: Vec::new() };
        found.covered.extend(white.iter().flat_map(|_| [Kind::NoDisplay, Kind::WrongPicture]));
        found.dead_lines(&mut lit);
        let shortest = self.black.as_ref().and_then(|(exposure, _)| {
            self.fields
                .iter()
                .chain(&glow)
                .find(|field| field.subject == Subject::Black && field.exposure_ms == *exposure)
        });
        let excess = shortest.map(|field| {
            let mut excess = field.map.clone();
            excess.against(&field.map.shrunk(CELL).median_filtered(2), CELL, |value, floor| value - floor);
            excess
        });
        if let (Some(excess), Some((exposure_ms, frame)), Ok(levels)) =
            (&excess, &self.black, <&[Map; 3]>::try_from(&levels[..]))
        {
            let (dots, reached) =
                Black { grid: &grid, frame, exposure_ms: *exposure_ms, gain: &gain, excess, levels, blue: lit.get(2) }
                    .find();
            // A bright dot shines in the other colours' frames too.
            lit.iter_mut().for_each(|ratio| {
                reached
                    .iter()
                    .for_each(|&(x, y)| ratio.set(x, y, if ratio.at(x, y) > 0.85 { 1.0 } else { ratio.at(x, y) }))
            });
            found.add(&[Kind::BrightDot, Kind::FaintDot], dots, reached);
        }
        if let Some(first) = lit.first() {
            let ratios = [0, 1, 2].map(|stripe| lit.get(stripe).unwrap_or(first));
            let glow = glow
                .as_ref()
                .filter(|glow| glow.level * glow.exposure_ms as f32 > 0.002 * f32::from(self.full_scale))
                .map(|glow| &glow.map);
            let (specks, touched) = Lit {
                grid: &grid,
                ratios,
                has_primaries,
                white: self.white.as_ref().map(|frame| (frame, self.black_level.into())),
                glow,
            }
            .find();
            found.add(&[Kind::DarkSpot, Kind::BrightSpot, Kind::Fibre], specks, touched);
            found.covered.extend(has_primaries.then_some([Kind::DarkDot, Kind::Line]).into_iter().flatten());
        }
        let share = |field: &Field, usual: f32| f64::from(white_level.map_or(usual, |white| field.level / white));
        // Leaking light adds to grey as well, where it would be reported a second time as mura.
        let plain = gray.or(white).map(|field| {
            (
                share(&field, 0.22),
                glow.as_ref().map(|glow| field.map.zip(&glow.map, |lit, glow| lit - glow)).unwrap_or(field.map),
            )
        });
        let (mura, leak) = rayon::join(
            || plain.and_then(|(surround, map)| found.mura(surround, map, &reducer)),
            || glow.zip(white_level).map(|(glow, white)| found.leaks(glow.map, white)),
        );
        let views = Views::new(
            &self.panel,
            lit,
            excess.zip(white_level),
            mura.as_ref().map(|mura| mura.1.clone()),
            leak.as_ref().map(|leak| leak.1.clone()),
        );
        mura.into_iter().for_each(|(patches, _)| found.add(&[Kind::Mura], patches, Vec::new()));
        leak.into_iter().for_each(|(patches, _)| found.add(&[Kind::LightLeak], patches, Vec::new()));
        let Search { mut defects, covered, .. } = found;
        defects.sort_by(|a, b| a.kind.cmp(&b.kind).then(a.y_mm.total_cmp(&b.y_mm)).then(a.x_mm.total_cmp(&b.x_mm)));
        Ok(Findings {
            inspection: Inspection { defects, covered, notes: self.notes },
            grid: Some(grid),
            views,
            sensor: self.size,
        })
    }
}

/// Divides a map by its local level, which it gives back by cell.
fn flatten(map: &mut Map) -> Map {
    let level = map.shrunk(CELL).median_filtered(2);
    map.against(&level, CELL, |value, level| value / level);
    level
}

impl Findings {
    /// Whatever shines under side light lies on the surface, and is no defect.
    pub fn dust(&mut self, frame: &Frame) -> Result<(), Unfit> {
        let Some(grid) = &self.grid else { return Ok(()) };
        if (frame.width, frame.height) != self.sensor {
            return Err(Unfit::Incomplete("dust".to_owned(), "its size differs from the others'"));
        }
        let pitch = grid.panel.pitch_mm();
        for defect in self
            .inspection
            .defects
            .iter_mut()
            .filter(|defect| matches!(defect.kind, Kind::DarkSpot | Kind::DarkDot | Kind::Fibre))
        {
            let (centre, length) =
                ([defect.x_mm / pitch[0], defect.y_mm / pitch[1]], defect.length_mm.unwrap_or(0.0).min(8.0));
            let counts = |reach_mm: f64| {
                grid.patch(frame, centre, pitch.map(|pitch| reach_mm / pitch + 0.7))
                    .into_iter()
                    .map(|sample| sample.1 as f32)
                    .collect::<Vec<_>>()
            };
            let (near, far) = (counts(length / 2.0), counts(length + 1.0));
            let base = median(far.iter().copied());
            let noise = 1.5 * median(far.iter().map(|count| (count - base).abs())).max(1.0);
            let shining = near.iter().filter(|&&count| count > base + 8.0 * noise).count() as f64;
            // Much of it must shine: a grain of dust on top of a fibre excuses nothing.
            let own = 0.785 * length * defect.width_mm.unwrap_or(0.0) * (grid.scale(centre)[0] / pitch[0]).powi(2);
            if shining >= (0.4 * own).max(3.0) {
                *defect = Defect { kind: Kind::Dust, column: None, row: None, colour: None, ..defect.clone() };
            }
        }
        self.inspection.covered.push(Kind::Dust);
        Ok(())
    }
}
