//! One server, and the slots that it shows.

use std::collections::BTreeMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nitpick_records::Language;
use nitpick_records::internal::Archive;
use nitpick_records::shared::Server;

use super::Shared;
use super::front::Front;
use crate::line::{Line, Setup};

type Slots = BTreeMap<usize, Arc<Shared>>;

/// A station's page. Each of its slots has a [`Desk`](super::Desk), on any thread.
#[derive(Clone)]
pub struct Site {
    slots: Arc<Mutex<Slots>>,
    pub(crate) line: Line,
    pub(super) out: PathBuf,
    front: Arc<Mutex<Front>>,
    /// Scans are taken one at a time, as each may move the mark.
    pub(super) scanning: Arc<tokio::sync::Mutex<()>>,
    pub(super) archive: Archive,
    pub(super) token: Option<String>,
    /// The first is the one that the page opens in.
    pub(super) languages: Arc<[Language]>,
}

// It was released with these. Nothing in a server's address changes once it has been read.
impl UnwindSafe for Site {}
impl RefUnwindSafe for Site {}

impl Site {
    /// The page of a line whose logs are in `out`. It offers `language` beside those that are built in.
    #[doc(hidden)]
    pub fn of_line(line: Line, out: &Path, token: Option<String>, language: Language) -> Self {
        let mut languages = vec![language];
        for other in Language::names().flat_map(Language::load) {
            if other.tag() != languages[0].tag() {
                languages.push(other);
            }
        }
        Self {
            slots: Arc::default(),
            line,
            out: out.to_owned(),
            front: Arc::new(Front::of_folder(out).into()),
            scanning: Arc::default(),
            archive: Archive::Folder(out.to_owned()),
            token,
            languages: languages.into(),
        }
    }

    /// A page with no bench, which shows every station's runs.
    #[doc(hidden)]
    pub fn of_database(server: Server, token: Option<String>, language: Language) -> Self {
        let site = Self::of_line(
            Line::new(Setup::default(), drop),
            Path::new(""),
            token,
            language,
        );
        Self {
            archive: Archive::Shared(Box::new(server)),
            ..site
        }
    }

    fn lock(&self) -> MutexGuard<'_, Slots> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn front(&self) -> MutexGuard<'_, Front> {
        self.front.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add(&self, number: usize, slot: Arc<Shared>) {
        self.lock().insert(number, slot);
    }

    /// In the order of their numbers.
    pub(super) fn slots(&self) -> Vec<Arc<Shared>> {
        self.lock().values().cloned().collect()
    }

    /// The slot of this number, or the first.
    pub(super) fn slot(&self, number: Option<usize>) -> Option<Arc<Shared>> {
        let slots = self.lock();
        number
            .map_or(slots.values().next(), |number| slots.get(&number))
            .cloned()
    }

    /// The language of this tag, such as `zh`, or the first.
    pub(super) fn language(&self, tag: Option<&str>) -> &Language {
        let is_it = |language: &&Language| {
            tag.is_some_and(|tag| language.tag().split('-').next() == tag.split('-').next())
        };
        self.languages
            .iter()
            .find(is_it)
            .unwrap_or(&self.languages[0])
    }
}
