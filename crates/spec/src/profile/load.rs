//! Finds a profile and what it extends.

use std::path::{Path, PathBuf};

use super::{FORMAT, Profile};
use crate::document::{Document, Layer, Mistake, Problem};
use crate::text;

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

impl Profile {
    /// `name` is a built-in profile or a file.
    pub fn load(name: &str) -> Result<Profile, Problem> {
        let (top, folder) = find(name, Path::new(""))?;
        Self::from_layer(top, folder)
    }

    /// `folder` is where a file that it extends is looked for.
    pub fn from_layer(top: Layer, mut folder: PathBuf) -> Result<Profile, Problem> {
        let mut document = Document(vec![top]);
        while let Some(base) = document.0[0].table.get("extends") {
            let blame = |cause: &str, cure: &str| {
                Document(document.0[..1].to_vec()).locate(&Mistake {
                    key: "extends".into(),
                    cause: cause.into(),
                    cure: cure.into(),
                })
            };
            let name = base
                .as_str()
                .ok_or_else(|| blame("not text", "put the profile's name or path in quotes"))?;
            if document.0.len() == MOST_LAYERS {
                return Err(blame(
                    "the profiles extend each other in a circle",
                    "end the chain at a complete profile",
                ));
            }
            let (layer, next) = find(name, &folder).map_err(|p| {
                if p.line.is_some() {
                    p
                } else {
                    blame(&format!("{}: {}", p.file, p.cause), &p.cure)
                }
            })?;
            folder = next;
            document.0.insert(0, layer);
        }
        let mut profile: Profile = document.decode(FORMAT)?;
        if let [_, .., top] = &document.0[..] {
            profile.credit(top);
        }
        profile
            .validate()
            .map_err(|mistake| document.locate(&mistake))?;
        Ok(profile)
    }

    /// A buyer's limits must not go on record under the maker's name or section.
    fn credit(&mut self, top: &Layer) {
        if !top.table.contains_key("name") {
            self.name = Path::new(&top.name)
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
        }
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

fn find(name: &str, folder: &Path) -> Result<(Layer, PathBuf), Problem> {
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
