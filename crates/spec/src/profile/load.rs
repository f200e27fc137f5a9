//! Finds a profile and what it extends.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use toml::{Table, Value};

use super::grade::{self, Grade};
use super::lift::lift;
use super::{FORMAT, Profile, mistakes};
use crate::document::{Document, Layer, Mistake, Problem, decode_value, merge, require};
use crate::{Datasheet, text};

macro_rules! built_in {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("../../../../profiles/", $name, ".toml")))),+] };
}

/// Name and text of each profile in the binary.
pub const BUILT_IN: [(&str, &str); 5] = built_in!(
    "leadtek-7in-mipi",
    "atm0500m27k",
    "ltk104xgnct17",
    "pv13904py24g",
    "wks70003"
);

const MOST_LAYERS: usize = 8;

impl Datasheet {
    /// `name` is a built-in profile or a file. A profile that could harm a module is refused.
    pub fn load(name: &str) -> Result<Self, Problem> {
        let (top, folder) = find(name, Path::new(""))?;
        Self::from_layer(top, folder)
    }

    /// As [`Self::load`], for a file that has been read. `folder` is where a file that it extends is looked for.
    pub fn from_layer(top: Layer, folder: PathBuf) -> Result<Self, Problem> {
        let document = stack(top, folder)?;
        let sheet = decode(&document)?;
        sheet.vet().map_err(|mistake| document.locate(&mistake))?;
        Ok(sheet)
    }

    /// Opens a profile whole, whatever slips it has, and gives each of those with its cure.
    pub fn review(name: &str) -> Result<(Self, Vec<Problem>), Problem> {
        let (top, folder) = find(name, Path::new(""))?;
        let document = stack(top, folder)?;
        let sheet = decode(&document)?;
        let problems = sheet
            .unfit()
            .iter()
            .map(|slip| document.locate(slip))
            .collect();
        Ok((sheet, problems))
    }

    /// Every mistake of a profile, where [`Self::review`] stops at the first that keeps it from opening.
    #[doc(hidden)]
    pub fn mistakes(name: &str) -> Result<Vec<Problem>, Problem> {
        let (top, folder) = find(name, Path::new(""))?;
        let document = stack(top, folder)?;
        // No patch suits a user's rails, so their mistakes are only listed.
        let open = |table| {
            let sheet = decode_table(&document, table)?;
            sheet.validate_but_for_power()?;
            Ok([sheet.profile.power_mistakes(), sheet.unfit()].concat())
        };
        let mistakes = mistakes::all(document.merged(FORMAT)?, &BUILT_IN, open);
        Ok(mistakes
            .iter()
            .map(|mistake| document.locate(mistake))
            .collect())
    }

    /// All that [`Self::vet`] could refuse it for.
    fn unfit(&self) -> Vec<Mistake> {
        let mut slips = [self.slips(), self.vet_rails()].concat();
        let vetted = [self.profile.vet_signals(), self.vet_coverage()];
        slips.extend(vetted.into_iter().filter_map(Result::err));
        slips
    }

    /// As [`Self::load`], for judging what has been measured already: it need not be fit to power a module.
    pub fn load_for_judging(name: &str) -> Result<Self, Problem> {
        let (top, folder) = find(name, Path::new(""))?;
        let document = stack(top, folder)?;
        let sheet = decode(&document)?;
        sheet
            .vet_limits()
            .map_err(|mistake| document.locate(&mistake))?;
        Ok(sheet)
    }

    /// As [`Self::from_layer`], whatever slips it has.
    pub(crate) fn unvetted(top: Layer, folder: PathBuf) -> Result<Self, Problem> {
        decode(&stack(top, folder)?)
    }
}

impl Profile {
    /// A buyer's limits must not go on record under the maker's name or section.
    fn credit(&mut self, top: &Layer) {
        self.name = name_of(top);
        for (id, limit) in &mut self.limits {
            if top
                .table
                .get("limits")
                .and_then(|limits| limits.get(id))
                .is_some_and(|own| own.get("section").is_none())
            {
                limit.section = self.name.clone();
            }
        }
    }
}

pub(crate) fn find(name: &str, folder: &Path) -> Result<(Layer, PathBuf), Problem> {
    if let Some((name, text)) = BUILT_IN
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
    {
        return Ok((Layer::parse(name, text)?, PathBuf::new()));
    }
    let path = folder.join(name);
    if !path.exists() {
        let cure = format!(
            "give a file's path or a built-in name; {}",
            text::suggest(name, BUILT_IN.map(|(name, _)| name))
        );
        return Err(Problem::new(path.display(), "no such profile", cure));
    }
    Ok((
        Layer::read(&path)?,
        path.parent().unwrap_or(folder).to_owned(),
    ))
}

/// The file with all that it extends beneath it.
fn stack(top: Layer, mut folder: PathBuf) -> Result<Document, Problem> {
    let mut layers = vec![top];
    while let Some(base) = layers[0].table.get("extends") {
        let blame = |cause: &str, cure: &str| {
            let mistake = Mistake {
                key: "extends".into(),
                cause: cause.into(),
                cure: cure.into(),
            };
            Document(layers[..1].to_vec()).locate(&mistake)
        };
        let Some(name) = base.as_str() else {
            return Err(blame(
                "not text",
                "put the profile's name or path in quotes",
            ));
        };
        if layers.len() == MOST_LAYERS {
            return Err(blame(
                "the profiles extend each other in a circle",
                "end the chain at a complete profile",
            ));
        }
        let (layer, its_folder) = match find(name, &folder) {
            Ok(found) => found,
            Err(problem) if problem.line.is_some() => return Err(problem),
            Err(problem) => {
                return Err(blame(
                    &format!("{}: {}", problem.file, problem.cause),
                    &problem.cure,
                ));
            }
        };
        folder = its_folder;
        layers.insert(0, layer);
    }
    Ok(Document(layers))
}

fn decode(document: &Document) -> Result<Datasheet, Problem> {
    let sheet = decode_table(document, document.merged(FORMAT)?);
    let valid = sheet.and_then(|sheet| sheet.validate().map(|()| sheet));
    valid.map_err(|mistake| document.locate(&mistake))
}

/// `table` is the document's layers as one.
fn decode_table(document: &Document, mut table: Table) -> Result<Datasheet, Mistake> {
    let grades = table.remove("grades").unwrap_or(Table::new().into());
    let mut sheet = decode_ungraded(document, table.clone())?;
    let mut grades = decode_value::<IndexMap<String, Table>>(grades, "grades", &[])?;
    // The last file that names them all gives their order.
    let mut lists = document
        .0
        .iter()
        .filter_map(|layer| layer.table.get("grades")?.as_table());
    if let Some(order) = lists.rfind(|list| list.len() == grades.len()) {
        grades.sort_by_key(|name, _| order.keys().position(|listed| listed == name));
    }
    for (name, tables) in grades {
        // Otherwise a mistake of the profile's own would be blamed on the grade.
        sheet.validate()?;
        let grade = decode_grade(document, table.clone(), &name, &tables);
        sheet
            .addenda
            .grades
            .push(grade.map_err(|mistake| mistake.under(&format!("grades.{name}")))?);
    }
    Ok(sheet)
}

/// A grade is read as one more file, which extends the profile.
fn decode_grade(
    document: &Document,
    mut table: Table,
    name: &str,
    tables: &Table,
) -> Result<Grade, Mistake> {
    for key in tables.keys() {
        let cure = text::suggest(key, grade::TABLES);
        require(
            grade::TABLES.contains(&key.as_str()),
            key,
            format!("unknown key `{key}`"),
            cure,
        )?;
    }
    merge(&mut table, tables);
    let mut document = document.clone();
    document.0.push(Layer::of_table(name, tables.clone()));
    let merged = decode_ungraded(&document, table)?;
    merged.validate()?;
    Ok(Grade::new(name, tables, &merged))
}

fn decode_ungraded(document: &Document, mut table: Table) -> Result<Datasheet, Mistake> {
    let (mut addenda, lifted) = lift(&mut table)?;
    addenda.lineage = document.0.iter().rev().map(name_of).collect();
    let lifted: Vec<(&str, &str)> = lifted
        .iter()
        .map(|(under, word)| (*under, word.as_str()))
        .collect();
    let mut profile: Profile = decode_value(Value::Table(table), "", &lifted)?;
    if let [_, .., top] = &document.0[..] {
        profile.credit(top);
    }
    let mut sheet = Datasheet::new(profile, addenda);
    sheet.convert_units(document)?;
    Ok(sheet)
}

/// What a file calls its profile or, where it does not say, what the file is called.
fn name_of(layer: &Layer) -> String {
    match layer.table.get("name").and_then(|name| name.as_str()) {
        Some(name) => name.to_owned(),
        None => Path::new(&layer.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
    }
}
