//! Measures at each value of a sweep, and puts things back.

use indexmap::IndexMap;
use nitpick_spec::internal::SWEEP;
use nitpick_spec::{Evidence, Listing, Pattern, Picture, Place, Purpose, Stop};
use tokio::time::Instant;

use crate::action::{Setting, Sweep};
use crate::config::Need;
use crate::language::Finding;
use crate::task::{Done, sleep_s};
use crate::unit::{Curve, Unit};

pub(super) async fn run(unit: &Unit<'_>, sweeps: &[Sweep]) -> Result<Finding, Stop> {
    let before = unit.arrangement();
    let home = before.place.unwrap_or(Place::CENTRE);
    for (_, setting) in sweeps.iter().flat_map(|sweep| &sweep.settings) {
        vet(unit, setting, home)?;
    }
    // Black is what a module shows after its power-up, and is seldom what is meant.
    let shown = before
        .picture
        .filter(|&picture| picture != Pattern::BLACK.into());
    let mut tables = IndexMap::new();
    for sweep in sweeps {
        let picture = sweep.picture.or(shown).unwrap_or(Pattern::WHITE.into());
        let (name, table) = one(unit, sweep, picture, home).await?;
        tables.insert(name, table);
        unit.put_back(&before).await?;
    }
    // This brings the probe back.
    unit.optics().await?;
    Ok(Finding::Tables { tables })
}

fn place_for(setting: &Setting, home: Place) -> Place {
    match *setting {
        Setting::Point(place) => place,
        Setting::Tilt(tilt) => Place { tilt, ..home },
        _ => home,
    }
}

/// Whether this station can make the reading, so that no sweep stops half-way for what was known.
fn vet(unit: &Unit<'_>, setting: &Setting, home: Place) -> Done {
    let rack = unit.rack();
    let equipment = match setting {
        Setting::Volts(..) | Setting::Milliamps(..) => Some(Need::Supplies),
        Setting::Backlight(_) => Some(Need::Board),
        Setting::Tilt(_) => Some(Need::Turntable),
        _ => None,
    };
    for need in equipment
        .into_iter()
        .chain([Need::Meter(place_for(setting, home))])
    {
        if let Some(lacked) = rack.lacks(unit.profile(), need) {
            return Err(Stop::Error(format!("the station would need {lacked}")));
        }
    }
    if let (Setting::Tilt([right, up]), Some(table)) = (setting, &rack.settings().turntable)
        && right.abs().max(up.abs()) > table.reach_deg
    {
        return Err(Stop::Error(format!(
            "the turntable reaches only {}°",
            table.reach_deg
        )));
    }
    Ok(())
}

async fn one(
    unit: &Unit<'_>,
    sweep: &Sweep,
    picture: Picture,
    home: Place,
) -> Result<(String, Listing), Stop> {
    let is_sweep = |evidence: &&Evidence| matches!(evidence, Evidence::Table { name, .. } if name.starts_with(SWEEP));
    let number = unit.evidence().iter().filter(is_sweep).count() + 1;
    let mut name = format!("{SWEEP}{number}-{}", sweep.name);
    let first = &sweep.settings[0].1;
    let optics = unit.optics().await?;
    if !matches!(first, Setting::Pattern(_)) {
        name += &format!("-on-{picture}");
        optics.confirm_picture_at(picture, home).await?;
    }
    let is_electrical = matches!(
        first,
        Setting::Volts(..) | Setting::Milliamps(..) | Setting::Backlight(_)
    );
    let reads_rails = is_electrical && unit.rack().has_supplies();
    let mut curve = Curve::begin(
        unit,
        name,
        Some(&sweep.heading),
        reads_rails,
        Some(sweep.settings.len()),
    );
    let began = Instant::now();
    for (value, setting) in &sweep.settings {
        let mut shown = picture;
        match setting {
            Setting::Pattern(pattern) => shown = (*pattern).into(),
            Setting::Volts(rail, volts) => unit.set_rail(rail, *volts).await?,
            Setting::Milliamps(rail, milliamps) => unit.set_current(rail, *milliamps).await?,
            Setting::Backlight(percent) => unit.set_backlight(Some(*percent)).await?,
            Setting::Time(due_s) => sleep_s(due_s - began.elapsed().as_secs_f64()).await,
            Setting::Point(_) | Setting::Tilt(_) => {}
        }
        // First, so that the rails as last read are those of this value.
        let rails = if reads_rails {
            unit.read_rails().await?
        } else {
            IndexMap::new()
        };
        let place = place_for(setting, home);
        let reading = match shown {
            Picture::Plain(pattern) => optics.read(pattern, place, Purpose::Watched).await?,
            drawing => {
                optics
                    .read_picture(drawing, place, Purpose::Watched)
                    .await?
            }
        };
        curve.add(Some(*value), &reading, &rails);
    }
    Ok(curve.finish())
}
