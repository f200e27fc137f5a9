//! Which column holds what, from a row of headings.

use indexmap::{IndexMap, IndexSet};
use nitpick_spec::{Datasheet, Pattern, Picture};

use super::cell::{candelas_in, is_empty, is_unit, picture};
use super::context::{Flaw, Hints, flaw};
use super::heading::{Heading, LABELS, Role};
use crate::table::letter;
use crate::words::{Word, key};

/// The columns that make one reading of each row.
#[derive(Default)]
pub(super) struct Group {
    /// Where it is not the row's.
    pub picture: Option<Picture>,
    pub point: Option<String>,
    /// These must agree, unless they are repeats.
    pub luminance: Vec<usize>,
    pub are_repeats: bool,
    pub xy: Option<[usize; 2]>,
    pub uv: Option<[usize; 2]>,
    pub xyz: Option<[usize; 3]>,
    /// Parts of a colour whose other parts have no column.
    pub halves: Vec<usize>,
}

pub(super) struct Columns {
    pub headings: Vec<Heading>,
    pub groups: Vec<Group>,
    /// The pattern that heads a column of levels, as in `Red, X, Y, Z`.
    pub ramp: Option<Picture>,
    /// Columns such as `Lv1` and `Lv2` are repeats, and no points.
    has_repeats: bool,
}

fn doubt(what: &str, headings: &[Heading], found: &[usize]) -> Flaw {
    let names = Vec::from_iter(found.iter().map(|&at| format!("`{}`", headings[at].text)));
    flaw(
        format!(
            "more than one column could be {what}: {}",
            names.join(" and ")
        ),
        "say which with --column, or rename the one that is not to be judged",
    )
}

impl Hints {
    /// A column that the user has named is the only one of its kind.
    fn correct(&self, headings: &mut [Heading], sheet: &Datasheet) -> Option<()> {
        let mut said = Vec::new();
        for (what, name) in &self.columns {
            let by_text = |same: &dyn Fn(&str) -> bool| {
                headings.iter().position(|heading| same(&heading.text))
            };
            let at = by_text(&|text| text == name).or(by_text(&|text| key(text) == key(name)));
            let at = at.or((0..headings.len()).find(|&at| letter(at) == *name))?;
            let mut meant = Heading::new(what, sheet);
            if what == "ignore" {
                meant.role = Role::Ignored;
            } else if what == "u" || what == "v" {
                meant = Heading::new(&format!("{what}'"), sheet);
            }
            said.push((at, meant));
        }
        for (_, meant) in &said {
            for heading in headings
                .iter_mut()
                .filter(|heading| heading.picture == meant.picture)
            {
                let is_rival = meant.role == Role::Luminance && heading.role == Role::Part('Y');
                if is_rival {
                    heading.unit = Some("%".to_owned());
                } else if heading.role == meant.role
                    && (meant.mark.is_none() || heading.mark == meant.mark)
                {
                    heading.role = Role::Ignored;
                }
            }
        }
        for (at, meant) in said {
            let own = &headings[at];
            headings[at] = Heading {
                text: own.text.clone(),
                unit: Heading::new(&own.text, sheet).unit,
                is_bare: false,
                ..meant
            };
        }
        Some(())
    }

    /// Whether each column's role is one that is known.
    pub(super) fn vet(&self, sheet: &Datasheet) -> Result<(), Flaw> {
        for (what, _) in &self.columns {
            if matches!(
                Heading::new(what, sheet).role,
                Role::Unknown | Role::Ignored
            ) && !["ignore", "u", "v"].contains(&what.as_str())
            {
                return Err(flaw(
                    format!("no column can hold `{what}`"),
                    "use serial, pattern, point, level, unit, angle, luminance, x, y, u, v, X, Y, Z, a pattern's name, or ignore",
                ));
            }
        }
        Ok(())
    }
}

impl Columns {
    /// `None` for a row that is no header. `below` are the first rows under it.
    pub fn find(
        row: &[&str],
        below: &[Vec<String>],
        sheet: &Datasheet,
        hints: &Hints,
    ) -> Result<Option<Self>, Flaw> {
        let mut headings: Vec<Heading> = row.iter().map(|text| Heading::new(text, sheet)).collect();
        if hints.correct(&mut headings, sheet).is_none() {
            return Ok(None);
        }
        let mut columns = Self {
            headings,
            groups: Vec::new(),
            ramp: None,
            has_repeats: false,
        };
        let is_light = |heading: &Heading| {
            heading.role == Role::Luminance
                || matches!(heading.role, Role::Part('Y' | 'y'))
                    && (heading.family.is_empty() || heading.picture.is_some() || heading.is_point)
        };
        let has_plain_light = columns.headings.iter().any(|heading| {
            is_light(heading) && heading.picture.is_none() && heading.mark.is_none()
        });
        columns.name_by_cells(below, sheet);
        columns.settle_channels(has_plain_light);
        let is_labelled = [
            Role::Serial,
            Role::Pattern,
            Role::Point,
            Role::Level,
            Role::Channel(0),
        ]
        .iter()
        .any(|&role| !columns.all(role).is_empty());
        let first = columns
            .headings
            .iter_mut()
            .find(|heading| !heading.text.is_empty());
        if let Some(first) = first.filter(|first| first.is_bare && has_plain_light && !is_labelled)
        {
            (columns.ramp, first.role) = (first.picture.take(), Role::Level);
        }
        // `Window (%)` beside a luminance is a size, though a pattern has that name.
        for heading in columns
            .headings
            .iter_mut()
            .filter(|heading| has_plain_light && heading.is_bare)
        {
            if heading.role == Role::Luminance
                && heading
                    .unit
                    .as_deref()
                    .is_some_and(|unit| is_unit(unit) && candelas_in(unit).is_none())
            {
                (heading.role, heading.picture) = (Role::Unknown, None);
            }
        }
        let known = columns
            .headings
            .iter()
            .filter(|heading| !matches!(heading.role, Role::Unknown | Role::Ignored));
        // Patterns' names alone are the titles of blocks.
        let is_titles = known.clone().all(|heading| {
            heading.picture.is_some() && heading.mark.is_none() && heading.role == Role::Luminance
        });
        if row.iter().filter(|cell| !cell.is_empty()).count() < 2
            || is_titles
            || !known.clone().any(is_light)
        {
            return Ok(None);
        }
        for (_, role, name) in LABELS {
            if let found @ [_, _, ..] = &columns.all(role)[..]
                && role != Role::Angle
            {
                return Err(doubt(&format!("the {name}"), &columns.headings, found));
            }
        }
        columns.has_repeats = columns.numbers_are_repeats(sheet);
        columns.group_lights();
        columns.group_colours()?;
        if columns
            .groups
            .iter()
            .all(|group| group.luminance.is_empty())
        {
            return Err(flaw(
                "no column holds the luminance",
                "name it `luminance`, `Lv`, `cd/m2` or `nits`, or say which it is with --column luminance=HEADING",
            ));
        }
        Ok(Some(columns))
    }

    pub fn all(&self, role: Role) -> Vec<usize> {
        (0..self.headings.len())
            .filter(|&at| self.headings[at].role == role)
            .collect()
    }

    pub fn of(&self, role: Role) -> Option<usize> {
        self.headings
            .iter()
            .position(|heading| heading.role == role)
    }

    /// A column of colours' names holds the patterns, and a barcode is the serial, where no other column is.
    fn name_by_cells(&mut self, below: &[Vec<String>], sheet: &Datasheet) {
        if self.of(Role::Serial).is_none() {
            for heading in &mut self.headings {
                if heading.role == Role::Unknown && heading.is_identity() {
                    heading.role = Role::Serial;
                }
            }
        }
        let names_patterns = |&column: &usize| {
            let cells = below.iter().filter_map(|row| row.get(column));
            let mut cells = cells
                .filter(|cell| !is_empty(cell) && !Word::Summary.is(cell))
                .peekable();
            cells.peek().is_some()
                && cells.all(|cell| {
                    cell.starts_with(char::is_alphabetic) && picture(cell, sheet).is_ok()
                })
        };
        let has_pictures = self
            .headings
            .iter()
            .any(|heading| heading.role == Role::Luminance && heading.picture.is_some());
        if self.of(Role::Pattern).is_none()
            && !has_pictures
            && let Some(column) = self.all(Role::Unknown).into_iter().find(names_patterns)
        {
            self.headings[column].role = Role::Pattern;
        }
    }

    /// They are where the row says what and where. Beside a level alone, as many as the profile has points are points.
    fn numbers_are_repeats(&self, sheet: &Datasheet) -> bool {
        let marks = self
            .all(Role::Luminance)
            .into_iter()
            .filter_map(|at| self.headings[at].mark.as_ref());
        let (count, points) = (
            IndexSet::<_>::from_iter(marks).len(),
            sheet.profile.points().len(),
        );
        self.of(Role::Point).is_some()
            || self.of(Role::Level).is_some() && (count != points || points < 5)
    }

    /// The point that a heading names, or `None` for a repeat and for no mark.
    fn point_of(&self, heading: &Heading) -> Option<String> {
        heading
            .mark
            .clone()
            .filter(|_| heading.is_point || !self.has_repeats)
    }

    /// R, G and B name the patch, or the patterns, or nothing where another column names it. B alone may be black.
    fn settle_channels(&mut self, has_plain_light: bool) {
        let spelt = Pattern::PRIMARIES.map(|primary| {
            self.headings
                .iter()
                .position(|heading| heading.is_bare && heading.picture == Some(primary.into()))
        });
        let is_named = self.of(Role::Pattern).or(self.of(Role::Level)).is_some();
        if has_plain_light
            && !is_named
            && let [Some(red), Some(green), Some(blue)] = spelt
        {
            for (channel, at) in [red, green, blue].into_iter().enumerate() {
                (self.headings[at].role, self.headings[at].picture) =
                    (Role::Channel(channel), None);
            }
        }
        let is_whole = (0..3).all(|channel| self.of(Role::Channel(channel)).is_some());
        for heading in &mut self.headings {
            match heading.role {
                Role::Channel(_) if !is_whole || is_named && has_plain_light => {
                    heading.role = Role::Ignored
                }
                Role::Channel(channel) if !has_plain_light => {
                    (heading.role, heading.picture) =
                        (Role::Luminance, Some(Pattern::PRIMARIES[channel].into()))
                }
                _ => {}
            }
        }
    }

    fn group(&mut self, picture: Option<Picture>, point: Option<String>) -> &mut Group {
        let at = self
            .groups
            .iter()
            .position(|group| group.picture == picture && group.point == point);
        let at = at.unwrap_or_else(|| {
            self.groups.push(Group {
                picture,
                point,
                ..Group::default()
            });
            self.groups.len() - 1
        });
        &mut self.groups[at]
    }

    fn group_lights(&mut self) {
        for at in self.all(Role::Luminance) {
            let (heading, point) = (&self.headings[at], self.point_of(&self.headings[at]));
            let is_repeat = heading.mark.is_some() && point.is_none();
            let group = self.group(heading.picture, point);
            group.are_repeats = is_repeat && (group.are_repeats || group.luminance.is_empty());
            group.luminance.push(at);
        }
    }

    fn group_colours(&mut self) -> Result<(), Flaw> {
        let mut families = IndexMap::new();
        for heading in self
            .headings
            .iter()
            .filter(|heading| matches!(heading.role, Role::Part(_)))
        {
            families.insert(
                heading.family.clone(),
                (heading.picture, self.point_of(heading)),
            );
        }
        for (family, (picture, point)) in families {
            self.group_family(&family, picture, point)?;
        }
        Ok(())
    }

    /// The parts of a colour whose headings differ only in their letter.
    fn group_family(
        &mut self,
        family: &str,
        picture: Option<Picture>,
        point: Option<String>,
    ) -> Result<(), Flaw> {
        let every = |letter: char| {
            Vec::from_iter(
                self.all(Role::Part(letter))
                    .into_iter()
                    .filter(|&at| self.headings[at].family == family),
            )
        };
        for letter in "xyzuvXZ".chars() {
            if let found @ [_, _, ..] = &every(letter)[..] {
                return Err(doubt(&letter.to_string(), &self.headings, found));
            }
        }
        let [x, y, z, u, v, big_x, big_y, big_z] =
            ['x', 'y', 'z', 'u', 'v', 'X', 'Y', 'Z'].map(|letter| every(letter).first().copied());
        let is_plain = family.is_empty() || picture.is_some() || point.is_some();
        let has_light = self.groups.iter().any(|group| !group.luminance.is_empty());
        let mut found = Group {
            xy: x.zip(y).map(Into::into),
            uv: u.zip(v).map(Into::into),
            ..Group::default()
        };
        match (big_x, big_y, big_z) {
            (Some(x), Some(y), Some(z)) => {
                (found.xyz, found.luminance) = (Some([x, y, z]), every('Y'))
            }
            (_, Some(_), _) if found.xy.or(found.uv).is_some() => found.luminance = every('Y'),
            (Some(_), Some(_), None) if !has_light => {
                return Err(flaw(
                    "there are columns X and Y, and no Z",
                    "add Z, or give the luminance with x and y",
                ));
            }
            // With no lower-case twin and no Z, capitals are only someone's way of writing x and y.
            (Some(x), Some(y), _) => found.xy = Some([x, y]),
            (_, Some(_), _) if is_plain => found.luminance = every('Y'),
            _ if !has_light && let (Some([x, y]), Some(z)) = (found.xy, z) => {
                (found.xy, found.xyz, found.luminance) = (None, Some([x, y, z]), vec![y])
            }
            _ => {}
        }
        if found.xy.or(found.uv).is_none() && found.xyz.is_none() {
            // `Humidity` ends in a y, and `Cx` is half a colour.
            if !is_plain
                && (family.chars().count() > 1 && family.is_ascii()
                    || x.or(y).or(u).or(v).is_none())
            {
                return Ok(());
            }
            found.halves = [x, y, u, v, big_x, big_z].into_iter().flatten().collect();
        }
        // Beside a luminance, a Y in % gives only the colour.
        let is_relative = |at: &usize| {
            self.headings[*at]
                .unit
                .as_deref()
                .is_some_and(|unit| candelas_in(unit).is_none())
        };
        found.luminance.retain(|at| !has_light || !is_relative(at));
        let known = self.group(picture, point);
        if let Some((own, other)) = known.xy.zip(found.xy).or(known.uv.zip(found.uv)) {
            return Err(doubt("the colour", &self.headings, &[own[0], other[0]]));
        }
        known.luminance.extend(found.luminance);
        known.halves.extend(found.halves);
        (known.xy, known.uv, known.xyz) = (
            known.xy.or(found.xy),
            known.uv.or(found.uv),
            known.xyz.or(found.xyz),
        );
        Ok(())
    }

    /// Under a title that names a pattern, a first column of no other meaning holds its levels.
    pub fn take_first_as_levels(&mut self) {
        let is_labelled = [Role::Pattern, Role::Point, Role::Level, Role::Channel(0)]
            .iter()
            .any(|&role| self.of(role).is_some());
        if let Some(first) = self
            .headings
            .first_mut()
            .filter(|first| first.role == Role::Unknown && !is_labelled)
        {
            first.role = Role::Level;
        }
    }

    /// What each column that is used was taken for, by its place.
    pub fn uses(&self) -> Vec<(usize, String)> {
        let mut uses = Vec::new();
        for (_, role, name) in LABELS {
            uses.extend(self.all(role).into_iter().map(|at| (at, name.to_owned())));
        }
        for (channel, primary) in Pattern::PRIMARIES.iter().enumerate() {
            uses.extend(
                self.of(Role::Channel(channel))
                    .map(|at| (at, format!("{primary} level"))),
            );
        }
        for group in &self.groups {
            let of = group
                .picture
                .map_or(String::new(), |picture| format!(" of {picture}"));
            let at = group
                .point
                .as_ref()
                .map_or(String::new(), |point| format!(" at {point}"));
            let mut parts = Vec::from_iter(group.luminance.iter().map(|&column| {
                (
                    column,
                    if group.are_repeats {
                        "a repeat of luminance"
                    } else {
                        "luminance"
                    },
                )
            }));
            parts.extend(group.xy.into_iter().flatten().zip(["x", "y"]));
            parts.extend(group.uv.into_iter().flatten().zip(["u'", "v'"]));
            parts.extend(group.xyz.into_iter().flatten().zip(["X", "Y", "Z"]));
            uses.extend(
                parts
                    .into_iter()
                    .map(|(column, what)| (column, format!("{what}{of}{at}"))),
            );
        }
        uses.sort_by_key(|(at, _)| *at);
        uses.dedup_by_key(|(at, _)| *at);
        uses
    }
}

/// The pattern that a title names, and its unit.
pub(super) fn title(text: &str, sheet: &Datasheet) -> Option<(Picture, Option<String>)> {
    let heading = Heading::new(text, sheet);
    let named = heading
        .picture
        .filter(|_| heading.role == Role::Luminance && heading.mark.is_none());
    let in_words = || {
        let mut found = text
            .split([' ', ',', ':', '(', ')'])
            .filter(|word| word.len() > 2)
            .filter_map(|word| picture(word, sheet).ok());
        found
            .next()
            .filter(|_| found.next().is_none() && !text.contains('*'))
    };
    Some((named.or_else(in_words)?, heading.unit))
}

/// One header from two rows, where patterns or points stand over what was read of each. A merged cell is saved only
/// in its first column.
pub(super) fn joined(upper: &[String], lower: &[&str], sheet: &Datasheet) -> Option<Vec<String>> {
    let is_subject = |text: &str| {
        let heading = Heading::new(text, sheet);
        heading.role == Role::Luminance && (heading.picture.is_some() || heading.mark.is_some())
    };
    let is_quantity = |text: &str| {
        let heading = Heading::new(text, sheet);
        matches!(heading.role, Role::Luminance | Role::Part(_)) && heading.picture.is_none()
    };
    if upper.iter().filter(|text| is_subject(text)).count() < 2
        || lower.iter().filter(|text| is_quantity(text)).count() < 2
    {
        return None;
    }
    let (mut headings, mut subject) = (Vec::new(), "");
    for (column, own) in lower.iter().enumerate() {
        let over = upper.get(column).map_or("", String::as_str);
        if !over.is_empty() {
            subject = if is_subject(over) { over } else { "" };
        }
        headings.push(match *own {
            "" => over.to_owned(),
            own if is_quantity(own) => format!("{subject} {own}").trim().to_owned(),
            own => own.to_owned(),
        });
    }
    Some(headings)
}
