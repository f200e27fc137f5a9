//! Meter readings, typed in a spreadsheet or exported by a meter's software.

use std::collections::BTreeMap;

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::{Xy, Xyz};
use nitpick_spec::document::Problem;
use nitpick_spec::{Observation, Pattern, Place, Profile, Purpose, Reading};

use crate::number::Numbers;
use crate::table::{Row, Table, trim};

/// A larger file of readings is refused.
pub const MOST_READINGS_BYTES: u64 = 64 << 20;

const LUMINANCE: [&str; 12] = [
    "luminance",
    "lv",
    "l",
    "lum",
    "brightness",
    "cdm2",
    "cdm²",
    "cd㎡",
    "cdm",
    "nits",
    "nit",
    "亮度",
];
const PATTERN: [&str; 8] = [
    "pattern",
    "patch",
    "color",
    "colour",
    "testpattern",
    "画面",
    "图案",
    "颜色",
];
const POINT: [&str; 9] = [
    "point",
    "pt",
    "position",
    "pos",
    "location",
    "pointno",
    "点位",
    "测试点",
    "位置",
];
const LEVEL: [&str; 7] = [
    "level",
    "gray",
    "grey",
    "graylevel",
    "greylevel",
    "灰阶",
    "灰階",
];

/// In cd/m². Under this a meter may give no colour, or half of one.
const NEAR_BLACK: f64 = 2.0;

/// Why a row cannot be read, and the cure.
type Flaw = (String, &'static str);

#[derive(Default)]
struct Columns {
    pattern: Option<usize>,
    point: Option<usize>,
    level: Option<usize>,
    /// With the factor from its unit to cd/m².
    luminance: Option<(usize, f64)>,
    xy: Option<[usize; 2]>,
    xyz: Option<[usize; 3]>,
    /// Parts of a colour whose other parts have no column.
    halves: Vec<usize>,
    width: usize,
}

fn squash(text: &str) -> String {
    text.chars()
        .filter(|&c| c.is_alphanumeric() || c == '㎡')
        .collect()
}

impl Columns {
    /// `None` for a row that is no header.
    fn find(row: &Row) -> Result<Option<Self>, Flaw> {
        let split = |cell: &str| {
            let (name, unit) = trim(cell)
                .split_once(['(', '[', '（'])
                .unwrap_or((cell, ""));
            (
                squash(name)
                    .trim_start_matches("CIE")
                    .trim_start_matches("cie")
                    .to_owned(),
                squash(unit).to_lowercase(),
            )
        };
        let cells: Vec<(String, String)> = row.iter().map(split).collect();
        let every = |is: &dyn Fn(&str) -> bool| {
            (0..cells.len())
                .filter(|&at| is(&cells[at].0))
                .collect::<Vec<_>>()
        };
        let only = |what: &str, found: Vec<usize>| match found[..] {
            [_, _, ..] => Err((
                format!("more than one column could be {what}"),
                "rename or remove the one that is not to be judged",
            )),
            _ => Ok(found.first().copied()),
        };
        let named = |names: &[&str]| every(&|name| names.contains(&name.to_lowercase().as_str()));
        // "Lv cd/m2" and "luminance_nits" carry their unit without brackets.
        let is_luminance = |name: &str| {
            let name = name.to_lowercase();
            LUMINANCE.contains(&name.as_str())
                || LUMINANCE[..5].iter().any(|word| {
                    name.strip_prefix(word)
                        .is_some_and(|unit| LUMINANCE[5..].contains(&unit))
                })
        };
        let lights = every(&is_luminance);
        if cells.iter().filter(|cell| !cell.0.is_empty()).count() < 2
            || lights.is_empty() && named(&["y"]).is_empty()
        {
            return Ok(None);
        }
        let exact = |letter: &'static str| only(letter, every(&|name| name == letter));
        let ([x, y, z], [big_x, big_y, big_z]) = (
            [exact("x")?, exact("y")?, exact("z")?],
            [exact("X")?, exact("Y")?, exact("Z")?],
        );
        let mut luminance = only("the luminance", lights)?;
        let (mut xy, mut xyz) = (x.zip(y).map(<[usize; 2]>::from), None);
        match (big_x, big_y, big_z) {
            (Some(x), Some(y), Some(z)) => xyz = Some([x, y, z]),
            (_, Some(y), _) if xy.is_some() => luminance = luminance.or(Some(y)),
            (Some(_), Some(_), None) if luminance.is_none() => {
                return Err((
                    "there are columns X and Y, and no Z".to_owned(),
                    "add Z, or give the luminance with x and y",
                ));
            }
            // With no lower-case twin and no Z, capitals are only someone's way of writing x and y.
            (Some(x), Some(y), _) => xy = Some([x, y]),
            (_, Some(y), _) => luminance = luminance.or(Some(y)),
            _ if luminance.is_none() => xyz = xy.take().zip(z).map(|([x, y], z)| [x, y, z]),
            _ => {}
        }
        let Some(light) = luminance.or(xyz.map(|xyz| xyz[1])) else {
            return Err((
                "no column holds the luminance".to_owned(),
                "name it `luminance`, `Lv`, `cd/m2` or `nits`, or give X, Y and Z",
            ));
        };
        let mut halves = Vec::new();
        if xy.is_none() && xyz.is_none() {
            halves.extend(
                [x, y, big_x, big_y, big_z]
                    .into_iter()
                    .flatten()
                    .filter(|&at| at != light),
            );
        }
        let factor = match cells[light].1.as_str() {
            "fl" | "ftl" => 3.426_259,
            unit if unit.is_empty() || LUMINANCE.contains(&unit) || unit.starts_with("cdm") => 1.0,
            unit => {
                return Err((
                    format!("the luminance is in `{unit}`, which is no unit known here"),
                    "give it in cd/m2, nits or fL",
                ));
            }
        };
        let (pattern, point, level) = (
            only("the pattern", named(&PATTERN))?,
            only("the point", named(&POINT))?,
            only("the level", named(&LEVEL))?,
        );
        Ok(Some(Self {
            pattern,
            point,
            level,
            luminance: Some((light, factor)),
            xy,
            xyz,
            halves,
            width: row.len(),
        }))
    }

    fn reading(&self, row: &Row, numbers: Numbers, floor: f64) -> Result<Reading, Flaw> {
        let cell = |at: usize| {
            Some(trim(row.get(at).unwrap_or(""))).filter(|cell| {
                !["", "-", "--", "—", "n/a", "na"].contains(&cell.to_lowercase().as_str())
            })
        };
        let parse = |text: &str| {
            numbers
                .parse(text)
                .map_err(|cause| (cause, "write a plain number, such as 1093.2"))
        };
        let number = |at: usize| cell(at).map(parse).transpose();
        let (at, factor) = self.luminance.unwrap_or_default();
        let luminance = cell(at).map(|text| {
            let lower = text.to_lowercase();
            let bare = ["cd/m2", "cd/m²", "nits", "nit"]
                .iter()
                .find_map(|unit| lower.strip_suffix(unit))
                .unwrap_or(&lower)
                .trim();
            Ok::<_, Flaw>(match bare.strip_prefix(['<', '≤']) {
                Some(most) => Estimate::at_most(parse(most.trim())? * factor),
                None => Estimate::exact(parse(bare)? * factor),
            })
        });
        let mut reading = Reading {
            luminance: luminance.transpose()?,
            ..Reading::default()
        };
        let level = reading
            .luminance
            .map_or(f64::MAX, |luminance| luminance.value);
        if level < -0.05 {
            return Err((
                format!("a luminance of {level} is impossible"),
                "correct it, or leave the cell empty",
            ));
        }
        let mut parts = Vec::new();
        for at in self
            .xy
            .into_iter()
            .flatten()
            .chain(self.halves.iter().copied())
        {
            parts.push(number(at)?);
        }
        if let Some([x, _, z]) = self.xyz {
            parts.extend([number(x)?, number(z)?]);
        }
        if let Some([x, y]) = self.xy {
            reading.xy = number(x)?.zip(number(y)?).map(|(x, y)| Xy::new(x, y));
        }
        if let Some([x, y, z]) = self.xyz.filter(|_| reading.xy.is_none()) {
            reading.xy = number(x)?
                .zip(number(y)?)
                .zip(number(z)?)
                .and_then(|((x, y), z)| Xyz { x, y, z }.xy());
        }
        if reading.xy.is_none() && level > NEAR_BLACK && parts.iter().any(Option::is_some) {
            return Err((
                "the row has only a part of a colour".to_owned(),
                "give both x and y, or all of X, Y and Z; or leave them all empty",
            ));
        }
        // Near black a meter's x and y are noise; anywhere else they must be a colour.
        match reading
            .xy
            .take_if(|xy| xy.x <= 0.0 || xy.y <= 0.0 || xy.x + xy.y > 1.01)
        {
            Some(xy) if level > NEAR_BLACK => Err((
                format!("x {} and y {} are no chromaticity", xy.x, xy.y),
                "give x and y between 0 and 1, or tristimulus X, Y and Z",
            )),
            _ => Ok(reading.floored(floor)),
        }
    }
}

/// The pattern that a row speaks of. `section` is the colour named above a ramp.
fn pattern_of(
    columns: &Columns,
    row: &Row,
    section: Option<Pattern>,
    numbers: Numbers,
) -> Result<Pattern, Flaw> {
    let cell = |at: usize| trim(row.get(at).unwrap_or(""));
    let named = match columns.pattern.map(cell).filter(|name| !name.is_empty()) {
        Some(name)
            if ["gray", "grey"].contains(&name.to_lowercase().as_str())
                && columns.level.is_some() =>
        {
            Some(Pattern::WHITE)
        }
        Some(name) => Some(name.parse().map_err(|cause| {
            (
                cause,
                "use white, black, red, green, blue, or gray0 to gray255",
            )
        })?),
        None if columns.pattern.is_some() => {
            return Err((
                "the pattern is empty".to_owned(),
                "name the pattern in every row; merged cells leave it out",
            ));
        }
        None => section,
    };
    let level = columns
        .level
        .or(
            (columns.pattern.is_none() && columns.point.is_none() && section.is_some())
                .then_some(0),
        )
        .map(cell);
    match (named, level.filter(|level| !level.is_empty())) {
        (named, Some(level)) => {
            let level = numbers
                .parse(level)
                .ok()
                .filter(|level| level.fract() == 0.0 && (0.0..=255.0).contains(level));
            let level = level.ok_or((
                "the level is not a whole number from 0 to 255".to_owned(),
                "give 8-bit grey levels",
            ))?;
            let Pattern::Flat(colour) = named.unwrap_or(Pattern::WHITE) else {
                return Err((
                    "this pattern has no levels".to_owned(),
                    "leave the level empty",
                ));
            };
            Ok(Pattern::Flat(
                colour.map(|channel| if channel > 0 { level as u8 } else { 0 }),
            ))
        }
        (Some(pattern), None) => Ok(pattern),
        (None, None) => Err((
            "nothing says which pattern this is".to_owned(),
            "add a `pattern` column",
        )),
    }
}

/// `floor` is the least luminance that the meter resolves; anything under it becomes a bound.
pub fn readings(
    name: &str,
    bytes: &[u8],
    profile: &Profile,
    floor: f64,
) -> Result<Vec<Observation>, Problem> {
    let table = Table::new(name, bytes)?;
    let numbers = Numbers::of(&table)?;
    let (mut columns, mut section) = (None::<Columns>, None);
    let (mut found, mut warnings) = (
        BTreeMap::<(Pattern, String), (Place, Reading)>::new(),
        Vec::new(),
    );
    let mut read_row = |row: &Row| -> Result<(), Flaw> {
        let mut filled = row.iter().map(trim).filter(|cell| !cell.is_empty());
        let (first, is_alone) = (filled.next().unwrap_or(""), filled.next().is_none());
        let is_data = row.iter().any(|cell| numbers.parse(trim(cell)).is_ok());
        let header = if is_data { None } else { Columns::find(row)? };
        if header.is_some()
            || is_alone && !is_data
            || first.starts_with('#') && first.parse::<Pattern>().is_err() && !is_data
        {
            section = first.parse().ok().or(section);
            columns = header.or(columns.take());
            return Ok(());
        }
        let Some(columns) = &columns else {
            return Ok(());
        };
        if row
            .iter()
            .skip(columns.width)
            .any(|cell| numbers.parse(trim(cell)).is_ok())
        {
            return Err((
                "the row has more cells than the header".to_owned(),
                "a decimal comma in a comma-separated file needs quotes; or use semicolons",
            ));
        }
        let pattern = pattern_of(columns, row, section, numbers)?;
        let point = columns
            .point
            .map_or("center", |at| trim(row.get(at).unwrap_or("")));
        let place = profile
            .point(&point.replace(',', "."))
            .map_err(|cause| (cause, "points count row by row from the top left"))?;
        let reading = columns.reading(row, numbers, floor)?;
        let level = |reading: &Reading| {
            reading
                .luminance
                .map_or(f64::MAX, |luminance| luminance.value)
        };
        match found.get_mut(&(pattern, profile.name_of(place))) {
            None => drop(found.insert((pattern, profile.name_of(place)), (place, reading))),
            Some((_, earlier)) if *earlier == reading => {}
            // Every ramp has its own level 0. One far above the rest was taken before the pattern changed.
            Some((_, earlier)) if pattern == Pattern::BLACK && section.is_some() => {
                let brighter = if level(&reading) < level(earlier) {
                    std::mem::replace(earlier, reading)
                } else {
                    reading
                };
                if level(&brighter) > 2.0 * level(earlier) + 0.05 {
                    warnings.push(format!(
                        "a black of {} cd/m² was passed over as taken before the pattern changed",
                        level(&brighter)
                    ));
                }
            }
            Some(_) => {
                return Err((
                    format!(
                        "{pattern} at {} comes twice, with different values",
                        profile.name_of(place)
                    ),
                    "keep one unit in a file, and one row for each reading",
                ));
            }
        }
        Ok(())
    };
    table.each_row(|at, row| {
        read_row(row)
            .map(|()| true)
            .map_err(|(cause, cure)| table.problem(at, cause, cure))
    })?;
    if found.is_empty() {
        let cause = if columns.is_some() {
            "there are no readings under the header"
        } else {
            "no header row names a luminance column"
        };
        return Err(Problem::new(
            name,
            cause,
            "start with a row such as: pattern,point,luminance,x,y",
        ));
    }
    let lights = found
        .into_iter()
        .map(|((pattern, _), (place, reading))| Observation::Light {
            pattern,
            place,
            purpose: Purpose::Judged,
            reading,
        });
    Ok(lights
        .chain(warnings.into_iter().map(Observation::Warning))
        .collect())
}
