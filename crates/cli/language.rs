//! The language that this process speaks to people.

use std::sync::OnceLock;

use nitpick_records::Language;
use nitpick_spec::document::Problem;

static CHOSEN: OnceLock<Language> = OnceLock::new();

pub fn choose(name: &str) -> Result<(), Problem> {
    let _ = CHOSEN.set(Language::load(name)?);
    Ok(())
}

pub fn words() -> &'static Language {
    CHOSEN.get_or_init(Language::default)
}
