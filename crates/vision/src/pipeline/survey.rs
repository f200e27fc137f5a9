//! From a unit's maps of light to its defects: which map is searched for what, and in which order.

use nitpick_spec::profile::{Panel, Subpixels};
use nitpick_spec::{Inspection, Kind};
use rayon::prelude::*;

use super::broad::{self, Broad, Maps};
use super::fields::{Fields, Sorted};
use super::flat::Flat;
use super::levels;
use super::search::Search;
use super::sharp::Sharp;
use super::spares::Spares;
use crate::camera::sensor::Sensor;
use crate::draw::views::Views;
use crate::image::map::Map;
use crate::register::grid::Grid;
use crate::register::layout::layout_of;
use crate::register::registered::{Field, Registered};
use crate::usual::Usual;
use crate::{Findings, LightMap, Subject, Unfit, setup};

/// Bands that were this deep are noted in the record.
const NOTED_BANDS: f32 = 0.02;

/// `None` where the module shows the wrong picture.
pub(super) fn survey(
    mut taken: Fields,
    mut registered: Registered,
    sensor: &Sensor,
    usual: &Usual,
) -> Result<Option<Findings>, Unfit> {
    let is_monochrome = registered.grid.layout == Subpixels::Monochrome;
    let mut notes = Vec::new();
    if is_monochrome {
        notes = taken.keep_white_and_black();
    }
    let unproven_bands = taken.settle_bands(&registered)?;
    let mut fields = taken.sort();
    if levels::are_wrong(&fields, is_monochrome, usual) {
        return Ok(None);
    }
    if let Some(dim) = fields.lit().find(|lit| lit.counts() < sensor.share(0.015)) {
        return Err(Unfit::Dark(dim.pattern().to_string()));
    }
    let most = |of: fn(&Field) -> f32| fields.lit().map(of).fold(0.0, f32::max);
    let (moire, bands) = (
        most(|lit| lit.fringes.moire()),
        most(|lit| lit.fringes.bands.depth()),
    );
    notes.extend((bands > NOTED_BANDS).then(|| {
        format!(
            "bands of {:.0} % along the sensor's rows were taken out, as a pulsed light's",
            100.0 * bands
        )
    }));
    notes.extend(learn_layout(&mut registered.grid, &fields.primaries));
    let grid = &registered.grid;
    let mut doubt = levels::doubt(&fields, grid, usual);
    if unproven_bands > NOTED_BANDS {
        doubt.get_or_insert("one frame cannot show that its bands are not the module's own; expose for whole periods of the light's pulses".to_owned());
    }
    let (lights, white_level) = (lights(&grid.panel, &fields, sensor), fields.white_level());

    if fields.greys.is_empty() && !is_monochrome {
        notes.push("with no frame of grey, mura was sought only at full drive".to_owned());
    }
    let mut spares = Spares::of(&mut fields, &registered.rim);
    notes.append(&mut spares.notes);

    let mut found = Search::new(grid);
    if fields.white.is_some() {
        found.covered.extend([Kind::NoDisplay, Kind::WrongPicture]);
    }
    let white = match fields.white.as_ref() {
        Some(white) => Some(white.map.clone()),
        None => sum(&fields.primaries),
    };
    let sharp = Sharp::search(&mut found, &mut fields, &taken, &registered, sensor);
    notes.extend(sharp.notes);
    let colours = sharp.colours;
    let maps = match white {
        Some(white) => {
            let shine = sharp.excess.as_ref().filter(|_| !found.touched.is_empty());
            in_cells(&found, white, fields, shine, &registered, usual, &colours).search(&mut found)
        }
        None => Maps::default(),
    };
    found.net(&sharp.lit);
    spares.search(&mut found);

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
    let mut aspects = setup::of_fringes(moire, bands).to_vec();
    if let Some(threshold) = sharp.speck_threshold {
        let least_mura = maps.mura.as_ref().map(broad::least_mura);
        aspects.extend(setup::of_noise(grid, threshold, least_mura));
    }
    let ratios = sharp
        .with_missing_parts
        .unwrap_or_else(|| Vec::from_iter(sharp.lit.into_iter().map(|Flat { ratio, .. }| ratio)));
    Ok(Some(Findings {
        inspection: Inspection {
            defects,
            covered,
            notes,
        },
        views: Views::new(
            &grid.panel,
            ratios,
            sharp.excess.zip(white_level),
            maps.mura,
            maps.leak,
        ),
        grid: Some(registered.grid),
        sensor: sensor.size,
        setup: aspects,
        lights,
        colours,
        ratios: maps.ratios,
        doubt: doubt.or(sharp.doubt).or(spares.doubt),
    }))
}

fn sum(fields: &[Field]) -> Option<Map> {
    let maps = fields.iter().map(|field| field.map.clone());
    maps.reduce(|sum, map| sum.zip(&map, |sum, light| sum + light))
}

fn in_cells<'a>(
    found: &Search,
    white: Map,
    fields: Sorted,
    shine: Option<&Map>,
    registered: &Registered,
    usual: &'a Usual,
    colours: &'a [Map],
) -> Broad<'a> {
    let patterns = Vec::from_iter(fields.greys.iter().map(Field::pattern));
    let has_black = fields.long_black.is_some();
    let mut maps = vec![registered.rim.depths.clone(), white];
    maps.extend(
        fields
            .greys
            .into_iter()
            .chain(fields.long_black)
            .map(|field| field.map),
    );
    let mut cells: Vec<Map> = maps
        .into_par_iter()
        .map(|map| broad::cells(found, map))
        .collect();
    let black = has_black.then(|| cells.pop()).flatten();
    let greys = patterns.into_iter().zip(cells.split_off(2)).collect();
    let (white, depths) = (cells.remove(1), cells.remove(0));
    Broad {
        usual,
        depths,
        white,
        greys,
        black,
        shine: shine.map(|shine| shine.shrunk(broad::side(&found.grid.panel))),
        colours,
    }
}

/// Gives a note where the frames gainsay what was stated.
fn learn_layout(grid: &mut Grid, primaries: &[Field]) -> Option<String> {
    let [red, green, blue] = primaries else {
        return None;
    };
    let stated = grid.keys.subpixels;
    let layout = layout_of(&[red.lattice, green.lattice, blue.lattice], stated);
    grid.set_layout(layout);
    grid.parities = [red.parity, green.parity, blue.parity];
    stated.filter(|&stated| stated != layout).map(|stated| {
        format!("the sub-pixels are stated as {stated}, and the frames show {layout}")
    })
}

/// White, and black from its long exposure but where something shines enough to clip that.
fn lights(panel: &Panel, fields: &Sorted, sensor: &Sensor) -> Vec<(Subject, LightMap)> {
    let white = || {
        Some((
            Subject::White,
            LightMap::of(&fields.white.as_ref()?.map, panel),
        ))
    };
    let black = || {
        let (long, short) = fields
            .long_black
            .as_ref()
            .zip(fields.short_black.as_ref())?;
        let most = (3.0 * long.level).max(sensor.share(0.15) / long.exposure_ms as f32);
        let map = long.map.zip(
            &short.map,
            |long, short| if long > most { long.max(short) } else { long },
        );
        Some((Subject::Black, LightMap::of(&map, panel)))
    };
    let (white, black) = rayon::join(white, black);
    white.into_iter().chain(black).collect()
}
