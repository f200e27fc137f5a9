//! Holds a box's stored pictures against the meter. An acknowledgement says only that the box has a picture of that name.

use nitpick_spec::profile::Panel;
use nitpick_spec::text::figure;
use nitpick_spec::{Pattern, Picture, Place, Purpose, Reading, Stop};

use crate::Bench;
use crate::stale_reading::{hue, primary, share};
use crate::task::sleep_s;
use crate::unit::Unit;

/// A good module's gamma lies between these.
const GAMMAS: [f64; 2] = [2.7, 1.8];
/// A grey may be further off by this factor, and a colour by the second, as panels' primaries differ.
const GREY_SPREAD: f64 = 1.1;
const COLOUR_SPREAD: f64 = 2.0;
/// White is held against the datasheet's value, within this factor.
const WHITE_SPREAD: f64 = 1.5;
/// The most that black gives, as a share of white.
const MOST_BLACK: f64 = 0.01;
/// A meter's spot may cover any number of pixels, so squares with these half sides are all allowed for.
const SPOTS_PX: [i64; 2] = [2, 40];
/// The wait for a picture. Nothing here takes a reading again.
const LEAST_SETTLE_S: f64 = 0.5;

/// The mean linear drive of the pixels around a place.
fn drive(pixels: &[[u8; 3]], panel: &Panel, place: Place, half_side: i64, gamma: f64) -> [f64; 3] {
    let around = |share: f64, count: u32| {
        let middle = (share * f64::from(count)) as i64;
        (middle - half_side).max(0)..(middle + half_side).min(count.into())
    };
    let (mut sum, mut count) = ([0.0; 3], 0.0);
    for row in around(place.y, panel.rows) {
        for column in around(place.x, panel.columns) {
            let pixel = pixels[(row * i64::from(panel.columns) + column) as usize];
            for (sum, level) in sum.iter_mut().zip(pixel) {
                *sum += (f64::from(level) / 255.0).powf(gamma);
            }
            count += 1.0;
        }
    }
    sum.map(|sum| sum / count)
}

fn luminance(reading: &Reading) -> f64 {
    reading.luminance.map_or(0.0, |luminance| luminance.value)
}

/// What is wrong with a picture's reading at a place, where white gave `white`.
fn objection(
    unit: &Unit<'_>,
    picture: Picture,
    place: Place,
    reading: &Reading,
    white: f64,
) -> Option<String> {
    let (profile, found) = (unit.profile(), luminance(reading));
    let pixels = picture.pixels(&profile.panel);
    let drives =
        GAMMAS.map(|gamma| SPOTS_PX.map(|spot| drive(&pixels, &profile.panel, place, spot, gamma)));
    let [red, green, blue] = drives[0][0];
    let (white, spread) = match profile.nominal("luminance") {
        Some(nominal) if picture == Pattern::WHITE.into() => (nominal, WHITE_SPREAD),
        _ if red == green && green == blue => (white, GREY_SPREAD),
        _ => (white, COLOUR_SPREAD),
    };
    let (least, most) =
        nitpick_metrology::stats::range(&Vec::from_iter(drives.into_iter().flatten().map(share)));
    let (least, most) = (white * least / spread, white * (most * spread + MOST_BLACK));
    let at = profile.name_of(place);
    if !(least..=most).contains(&found) {
        let [found, least, most] = [found, least, most].map(figure);
        return Some(format!(
            "it gives {found} cd/m² at {at}, and should give {least} to {most}"
        ));
    }
    let is_lit = share(drives[0][0]) > 3.0 * MOST_BLACK;
    let is_wrong = reading
        .xy
        .is_some_and(|xy| is_lit && hue(xy) != primary(drives[0][0]));
    is_wrong.then(|| format!("it has the wrong colour at {at}"))
}

pub(crate) async fn prove(unit: &Unit<'_>) -> Result<Vec<(Picture, Result<String, String>)>, Stop> {
    let optics = unit.optics().await?;
    let read = async |picture: Picture, place: Place| {
        match picture {
            Picture::Plain(pattern) => unit.show(pattern).await?,
            drawing => unit.draw(drawing).await?,
        }
        sleep_s(LEAST_SETTLE_S).await;
        optics.read_picture(picture, place, Purpose::Watched).await
    };
    let mut found = Vec::new();
    for (picture, stored) in unit.rack().stored_pictures(unit.sheet()) {
        // A place in each of its colours: the middle of two squares, or a box and its background.
        let mut places = picture.squares();
        places.truncate(2);
        if places.is_empty() {
            places.push(Place::CENTRE);
            if !matches!(picture, Picture::Plain(Pattern::Flat(_))) {
                places.extend(unit.profile().points().first());
            }
        }
        places.retain(|&place| unit.has_meter_at(place));
        let mut state = Err("no meter reaches a place that would show it".to_owned());
        for place in places {
            let white = luminance(&read(Pattern::WHITE.into(), place).await?);
            let reading = read(picture, place).await?;
            state = match objection(unit, picture, place, &reading, white) {
                None => Ok(format!("stored as {stored}, and its light is right")),
                Some(why) => Err(format!(
                    "stored as {stored}, but {why}; store the right picture"
                )),
            };
            if state.is_err() {
                break;
            }
        }
        found.push((picture, state));
    }
    Ok(found)
}

impl Bench {
    /// Whether its generator is a box that stores pictures.
    #[doc(hidden)]
    pub fn has_stored_pictures(&self) -> bool {
        !self.rack().stored_pictures(&self.datasheet()).is_empty()
    }
}
