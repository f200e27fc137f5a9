//! Finds and reads model files.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use nitpick_metrology::Accuracy;
use nitpick_spec::document::{Document, Layer, Mistake, Problem, require};
use nitpick_spec::text::suggest;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The newest version of model files that this release reads.
pub const FORMAT: u32 = 1;

/// A model file as it was read. A log keeps this, so that it replays whatever becomes of the file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Source {
    /// A built-in model's name, or a file's path.
    pub name: String,
    /// The whole file.
    pub text: String,
}

/// What supplies, meters and pattern boxes share as files. Only this crate's types can have it.
pub trait Model: sealed::Described {
    /// The names of the models in the binary.
    fn names() -> impl Iterator<Item = &'static str> {
        Self::BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The model of this name in the binary.
    fn built_in(name: &str) -> Option<Arc<Self>> {
        let index = Self::names().position(|known| known.eq_ignore_ascii_case(name))?;
        let (name, text) = Self::BUILT_IN[index];
        let shelf =
            Self::shelf().get_or_init(|| Self::BUILT_IN.iter().map(|_| OnceLock::new()).collect());
        shelf[index]
            .get_or_init(|| Layer::parse(name, text).and_then(decode).ok())
            .clone()
    }

    /// A built-in model or, where `name` ends in `.toml`, a file, which is looked for from `folder`.
    fn find(name: &str, folder: &Path) -> Result<Arc<Self>, Problem> {
        if name.to_lowercase().ends_with(".toml") {
            return decode(Layer::read(&folder.join(name))?);
        }
        Self::built_in(name).ok_or_else(|| {
            let cure = format!(
                "{} (or give the path of a model file)",
                suggest(name, Self::names())
            );
            Problem::new(name, format!("unknown value `{name}`"), cure)
        })
    }

    /// The model as a log has it.
    fn from_source(source: &Source) -> Result<Arc<Self>, Problem> {
        match Self::built_in(&source.name) {
            Some(model) if model.source() == source => Ok(model),
            _ => decode(Layer::parse(&source.name, &source.text)?),
        }
    }

    /// The file that it was read from.
    fn source(&self) -> &Source;
}

/// Refuses an accuracy, under this dotted key, that no instrument has.
pub fn check_accuracy(key: &str, accuracy: Option<Accuracy>) -> Result<(), Mistake> {
    require(
        accuracy.is_none_or(|accuracy| accuracy.is_plausible(1.0)),
        key,
        "out of range",
        "give `percent` from 0 to 50, and `plus` from 0 to 1 in volts, amps or cd/m²",
    )
}

fn decode<T: sealed::Described>(layer: Layer) -> Result<Arc<T>, Problem> {
    let source = Source {
        name: layer.name.clone(),
        text: layer.text().to_owned(),
    };
    let document = Document(vec![layer]);
    let mut model: T = document.decode(FORMAT)?;
    model
        .validate()
        .map_err(|mistake| document.locate(&mistake))?;
    model.keep(source);
    Ok(Arc::new(model))
}

pub(super) mod sealed {
    use super::{Arc, DeserializeOwned, Mistake, OnceLock, Source};

    /// Each built-in model, decoded when it is first needed.
    pub type Shelf<T> = OnceLock<Vec<OnceLock<Option<Arc<T>>>>>;

    pub trait Described: DeserializeOwned + 'static {
        /// Name and text.
        const BUILT_IN: &[(&str, &str)];
        fn shelf() -> &'static Shelf<Self>;
        fn validate(&self) -> Result<(), Mistake>;
        fn keep(&mut self, source: Source);
    }
}
