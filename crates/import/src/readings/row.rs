//! Makes readings of one row under a header.

use std::collections::HashMap;

use indexmap::IndexSet;
use nitpick_metrology::Estimate;
use nitpick_metrology::colour::{Xy, Xyz};
use nitpick_spec::{Pattern, Picture, Place};

use super::cell::{self, is_empty};
use super::columns::{Columns, Group};
use super::context::{Context, Flaw, flaw};
use super::heading::Role;
use super::repeats;
use super::units::Entry;
use crate::words::Word;

/// In cd/m². Under this a meter may give no colour, or half of one.
const NEAR_BLACK: f64 = 2.0;
/// Two columns of one luminance agree to this share, or to their last digit.
const AGREEMENT: f64 = 0.005;

/// A header, and what the rows under it carry down.
pub(super) struct Body<'a> {
    pub columns: Columns,
    pub context: Context<'a>,
    /// What a title says, for rows that name no pattern.
    pub titled: Option<Picture>,
    /// What a title says, for columns that name no unit.
    pub unit: Option<String>,
    /// By column, the last cell that was filled. A merged cell is saved only in its first row.
    above: Vec<String>,
    /// Names come again for each unit, and are slow to look up.
    pictures: HashMap<String, Picture>,
    places: HashMap<String, Place>,
}

/// What a row is about.
#[derive(Clone, Copy, Default)]
struct Subject {
    picture: Option<Picture>,
    /// How far its level was from a whole one of 8 bits, where it has a level.
    rounding: Option<f64>,
}

fn at<'a>(row: &[&'a str], column: usize) -> &'a str {
    row.get(column).copied().unwrap_or("")
}

/// Half of the last digit that is written.
fn rounding_of(cell: &str) -> f64 {
    let decimals = cell.rsplit_once(['.', ',']).map_or(0, |(_, rest)| {
        rest.chars().take_while(char::is_ascii_digit).count()
    });
    0.5 * 0.1_f64.powi(decimals.min(9) as i32)
}

impl<'a> Body<'a> {
    pub fn new(columns: Columns, context: Context<'a>) -> Self {
        let above = vec![String::new(); columns.headings.len()];
        Self {
            titled: columns.ramp,
            columns,
            context,
            unit: None,
            above,
            pictures: HashMap::new(),
            places: HashMap::new(),
        }
    }

    pub fn cell<'r>(&self, row: &[&'r str], role: Role) -> Option<&'r str> {
        self.columns.of(role).map(|column| at(row, column))
    }

    /// Notes the cells that the rows below may leave empty.
    pub fn carry(&mut self, row: &[&str]) {
        for (column, heading) in self.columns.headings.iter().enumerate() {
            let cell = at(row, column);
            if matches!(
                heading.role,
                Role::Serial | Role::Pattern | Role::Unit | Role::Angle
            ) && !cell.is_empty()
                && self.above[column] != cell
            {
                self.above[column] = cell.to_owned();
            }
        }
    }

    /// The row's own cell, or the nearest above it.
    pub fn carried(&self, role: Role) -> Option<&str> {
        self.columns
            .of(role)
            .map(|column| self.above[column].as_str())
    }

    /// Whether each row holds all that was read of its unit.
    pub fn has_whole_rows(&self) -> bool {
        let labels = [
            Role::Pattern,
            Role::Point,
            Role::Level,
            Role::Channel(0),
            Role::Angle,
        ];
        self.columns.of(Role::Serial).is_some()
            && labels
                .into_iter()
                .all(|role| self.columns.of(role).is_none())
    }

    /// Whether it was read from an angle.
    pub fn is_oblique(&self) -> Result<bool, Flaw> {
        for column in self.columns.all(Role::Angle) {
            let degrees = self.above[column]
                .trim_end_matches("deg")
                .trim_end_matches(['°', ' ']);
            if self
                .context
                .number(degrees)?
                .is_some_and(|degrees| degrees != 0.0)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn named(&mut self) -> Result<Option<Picture>, Flaw> {
        let Some(name) = self.carried(Role::Pattern).filter(|name| !name.is_empty()) else {
            return Ok(self.titled);
        };
        if let Some(&picture) = self.pictures.get(name) {
            return Ok(Some(picture));
        }
        let picture = if Word::Grey.is(name) && self.columns.of(Role::Level).is_some() {
            // It stands for the ramp, and is never read without a level.
            Pattern::gray(1).into()
        } else {
            cell::named_picture(name, self.context.sheet).map_err(|cause| {
                flaw(
                    cause,
                    "use white, black, red, green, blue, or gray0 to gray255",
                )
            })?
        };
        self.pictures.insert(name.to_owned(), picture);
        Ok(Some(picture))
    }

    fn level(&self, row: &[&str], role: Role) -> Result<Option<f64>, Flaw> {
        match self.columns.of(role) {
            Some(column) => self
                .context
                .level(at(row, column), self.columns.headings[column].levels()),
            None => Ok(None),
        }
    }

    fn subject(&mut self, row: &[&str]) -> Result<Subject, Flaw> {
        let named = self.named()?;
        let levels = if self.columns.of(Role::Channel(0)).is_some() {
            match [0, 1, 2].map(|channel| self.level(row, Role::Channel(channel))) {
                [Ok(Some(red)), Ok(Some(green)), Ok(Some(blue))] => [red, green, blue],
                others => {
                    return Err(others
                        .into_iter()
                        .find_map(Result::err)
                        .unwrap_or(flaw("the patch lacks one of R, G and B", "give all three")));
                }
            }
        } else {
            match (
                named.unwrap_or(Pattern::WHITE.into()),
                self.level(row, Role::Level)?,
            ) {
                (_, None)
                    if self
                        .carried(Role::Pattern)
                        .is_some_and(|name| Word::Grey.is(name)) =>
                {
                    return Err(flaw("the grey has no level", "give its level"));
                }
                (_, None) => {
                    return Ok(Subject {
                        picture: named,
                        rounding: None,
                    });
                }
                (Picture::Plain(Pattern::Flat(colour)), Some(level))
                    if colour != [0; 3] || level == 0.0 =>
                {
                    colour.map(|on| if on > 0 { level } else { 0.0 })
                }
                (picture, Some(_)) => {
                    return Err(flaw(
                        format!("{picture} has no levels"),
                        "leave the level empty",
                    ));
                }
            }
        };
        // A level on a half goes up, wherever binary rounding has left it.
        let whole = levels.map(|level| (level + 1e-9).round());
        let rounding = levels
            .iter()
            .zip(whole)
            .map(|(level, whole)| (level - whole).abs())
            .sum();
        Ok(Subject {
            picture: Some(Pattern::Flat(whole.map(|level| level as u8)).into()),
            rounding: Some(rounding),
        })
    }

    fn place(&mut self, name: &str, picture: Picture) -> Result<Place, Flaw> {
        let is_plain = matches!(picture, Picture::Plain(_));
        if let Some(&place) = self.places.get(name).filter(|_| is_plain) {
            return Ok(place);
        }
        let place = cell::place(name, picture, self.context.sheet)
            .map_err(|cause| flaw(cause, "points count row by row from the top left"))?;
        if is_plain {
            self.places.insert(name.to_owned(), place);
        }
        Ok(place)
    }

    pub fn entries(
        &mut self,
        row: &[&str],
        warnings: &mut IndexSet<String>,
    ) -> Result<Vec<Entry>, Flaw> {
        let subject = self.subject(row)?;
        let has_points = self
            .columns
            .groups
            .iter()
            .any(|group| group.point.is_some() || group.picture == Some(Pattern::WHITE.into()));
        let mut entries = Vec::new();
        for index in 0..self.columns.groups.len() {
            let group = &self.columns.groups[index];
            let luminance = self.luminance(group, row, warnings)?;
            let xy = self.colour(group, row, luminance)?;
            // A reading that was left out is on record as such, where the row is for nothing else.
            if luminance.is_none()
                && xy.is_none()
                && (group.picture.is_some() || group.luminance.is_empty())
            {
                continue;
            }
            let picture = match (group.picture, subject.picture) {
                (
                    Some(Picture::Plain(Pattern::Flat(own))),
                    Some(Picture::Plain(Pattern::Flat(levels))),
                ) if subject.rounding.is_some() => {
                    Pattern::Flat([0, 1, 2].map(|channel| own[channel].min(levels[channel]))).into()
                }
                (Some(picture), _) | (None, Some(picture)) => picture,
                (None, None) if has_points => Pattern::WHITE.into(),
                (None, None) => {
                    return Err(flaw(
                        "nothing says which pattern this is",
                        "add a `pattern` column, or give --pattern",
                    ));
                }
            };
            let point = group.point.clone();
            let place = match point.as_deref().or(self.cell(row, Role::Point)) {
                Some(name) => self.place(name, picture)?,
                None => Place::CENTRE,
            };
            entries.push(Entry {
                picture,
                place,
                luminance,
                xy,
                rounding: subject.rounding,
            });
        }
        Ok(entries)
    }

    fn luminance(
        &self,
        group: &Group,
        row: &[&str],
        warnings: &mut IndexSet<String>,
    ) -> Result<Option<Estimate>, Flaw> {
        let of_row = self.carried(Role::Unit).filter(|unit| !is_empty(unit));
        let mut found = Vec::new();
        for &column in &group.luminance {
            let unit = of_row
                .or(self.columns.headings[column].unit.as_deref())
                .or(self.unit.as_deref());
            let in_column = |wrong: Flaw| {
                flaw(
                    format!(
                        "{} (under `{:.60}`)",
                        wrong.cause, self.columns.headings[column].text
                    ),
                    wrong.cure,
                )
            };
            let luminance = self
                .context
                .luminance(at(row, column), unit)
                .map_err(in_column)?;
            found.extend(luminance.map(|luminance| (column, luminance)));
        }
        if group.are_repeats {
            let repeats = Vec::from_iter(found.iter().map(|(_, luminance)| *luminance));
            return repeats::merge(&repeats, 0.0, warnings);
        }
        let Some(&(first, luminance)) = found.first() else {
            return Ok(None);
        };
        for &(other, rival) in &found[1..] {
            let slack = AGREEMENT * luminance.value
                + rounding_of(at(row, first))
                + rounding_of(at(row, other));
            if (rival.value - luminance.value).abs() > slack {
                let [first, other] =
                    [first, other].map(|column| &self.columns.headings[column].text);
                return Err(flaw(
                    format!(
                        "`{first}` and `{other}` could each be the luminance, and they disagree"
                    ),
                    format!("say which is meant, such as --column \"luminance={other}\""),
                ));
            }
        }
        Ok(Some(luminance))
    }

    fn colour(
        &self,
        group: &Group,
        row: &[&str],
        luminance: Option<Estimate>,
    ) -> Result<Option<Xy>, Flaw> {
        let number = |column: usize| self.context.number(at(row, column));
        let pair = |columns: Option<[usize; 2]>| match columns {
            Some([first, second]) => Ok::<_, Flaw>(number(first)?.zip(number(second)?)),
            None => Ok(None),
        };
        let mut xy = pair(group.xy)?.map(|(x, y)| Xy::new(x, y));
        if let (None, Some((u, v))) = (xy, pair(group.uv)?) {
            let divisor = 6.0 * u - 16.0 * v + 12.0;
            xy = Some(Xy::new(9.0 * u / divisor, 4.0 * v / divisor));
        }
        if let (None, Some([x, y, z])) = (xy, group.xyz) {
            xy = pair(Some([x, y]))?
                .zip(number(z)?)
                .and_then(|((x, y), z)| Xyz { x, y, z }.xy());
        }
        // Near black a meter's x and y are noise; anywhere else they must be a colour.
        let is_lit = luminance.is_none_or(|luminance| luminance.value > NEAR_BLACK);
        let outer = group.xyz.map(|[x, _, z]| [x, z]);
        let mut parts = [group.xy, group.uv, outer]
            .into_iter()
            .flatten()
            .flatten()
            .chain(group.halves.iter().copied());
        match xy {
            Some(xy) if xy.x > 0.0 && xy.y > 0.0 && xy.x + xy.y <= 1.01 => Ok(Some(xy)),
            _ if !is_lit => Ok(None),
            Some(xy) => Err(flaw(
                format!("x {} and y {} are no chromaticity", xy.x, xy.y),
                "give x and y between 0 and 1; if they are a place, add --column ignore=HEADING for each",
            )),
            None if parts.any(|column| !is_empty(at(row, column))) => Err(flaw(
                "the row has only a part of a colour",
                "give both x and y, or all of X, Y and Z; or leave them all empty",
            )),
            None => Ok(None),
        }
    }
}
