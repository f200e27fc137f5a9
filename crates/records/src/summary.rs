//! What the store keeps of a run, and how runs are chosen.

use nitpick_spec::{CheckVerdict, Class, Kind, Record, RunKind, Verdict};
use nitpick_station::log::Header;
use serde::{Deserialize, Serialize};

/// A measured value that is no mere bound or count, with its limits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measured(pub String, pub f64, pub Option<f64>, pub Option<f64>);

/// What an index keeps of one run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// Unique to the run.
    pub id: String,
    /// The unit's serial number.
    pub serial: String,
    /// The lot that it belongs to.
    pub lot: Option<String>,
    /// The profile's name.
    pub profile: String,
    /// The station's name.
    pub station: String,
    /// RFC 3339, in UTC.
    pub started: String,
    /// Why it was tested.
    pub kind: RunKind,
    /// The bench was simulated.
    pub simulated: bool,
    /// What was concluded.
    pub verdict: Verdict,
    /// How long it took.
    pub seconds: f64,
    /// The path of its log.
    pub log: String,
    /// Each failed check's id and class.
    pub failures: Vec<(String, Class)>,
    /// Its measured values.
    pub values: Vec<Measured>,
    /// Each as shares of the active area's width and height.
    pub defects: Vec<[f32; 2]>,
}

impl Summary {
    /// The summary of a run that took `seconds`.
    pub fn new(header: &Header, record: &Record, seconds: f64) -> Self {
        let (run, profile, panel) = (&record.run, &header.profile, &header.profile.panel);
        let is_tracked = |check: &&nitpick_spec::Check| {
            check.bound.is_none()
                && check.verdict != CheckVerdict::Incomplete
                && (profile.limits.contains_key(&check.id) || check.id.ends_with("-current"))
        };
        let is_placed = |defect: &&nitpick_spec::Defect| {
            !matches!(
                defect.kind,
                Kind::Dust | Kind::FaintDot | Kind::NoDisplay | Kind::WrongPicture
            )
        };
        let log = record.log.as_deref().unwrap_or_default();
        Self {
            id: header.id.clone(),
            serial: run.serial.clone(),
            lot: run.lot.clone(),
            profile: record.profile.clone(),
            station: run.station.clone(),
            started: run.started.clone(),
            kind: run.kind,
            simulated: run.simulated,
            verdict: record.verdict,
            seconds,
            log: std::path::absolute(log).map_or(log.to_owned(), |path| path.display().to_string()),
            failures: record
                .failures()
                .map(|check| (check.id.clone(), check.class.unwrap_or_default()))
                .collect(),
            values: record
                .checks
                .iter()
                .filter(is_tracked)
                .filter_map(|check| {
                    Some(Measured(
                        check.id.clone(),
                        check.value?,
                        check.min,
                        check.max,
                    ))
                })
                .collect(),
            defects: record
                .defects
                .iter()
                .filter(is_placed)
                .map(|defect| {
                    [defect.x_mm / panel.width_mm, defect.y_mm / panel.height_mm]
                        .map(|share| share as f32)
                })
                .collect(),
        }
    }

    /// It says something about the module, and not only about the station.
    pub fn is_conclusive(&self) -> bool {
        matches!(self.verdict, Verdict::Pass | Verdict::Fail)
    }

    /// The text of each column that [`Filter::terms`] may name.
    pub(crate) fn column(&self, name: &str) -> Option<&str> {
        match name {
            "id" => Some(&self.id),
            "serial" => Some(&self.serial),
            "lot" => self.lot.as_deref(),
            "profile" => Some(&self.profile),
            "station" => Some(&self.station),
            "started" => Some(&self.started),
            "kind" => Some(self.kind.name()),
            "verdict" => Some(self.verdict.name()),
            _ => Some(if self.simulated { "simulated" } else { "real" }),
        }
    }
}

/// The text columns of both databases, in order.
pub(crate) const COLUMNS: [&str; 9] = [
    "id", "serial", "lot", "profile", "station", "started", "kind", "verdict", "bench",
];

/// Which runs are wanted. What is `None` does not matter.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Filter {
    /// The run of this id.
    pub id: Option<String>,
    /// Those of this unit.
    pub serial: Option<String>,
    /// Those of this lot.
    pub lot: Option<String>,
    /// Those by this profile.
    pub profile: Option<String>,
    /// Those on this station.
    pub station: Option<String>,
    /// Dates or times in UTC, as RFC 3339 starts.
    pub since: Option<String>,
    /// Those that started before this.
    pub before: Option<String>,
    /// Take simulated runs too.
    pub simulated: bool,
    /// Take every run: manual, reference and simulated.
    pub all: bool,
}

/// The kind of run that counts toward yield and lots. So does an imported one that names its lot.
const PRODUCTION: &str = "production";

impl Filter {
    /// Column, comparison and value. Only the value ever comes from a user.
    pub(crate) fn terms(&self) -> Vec<(&'static str, &'static str, &str)> {
        let equal = [
            ("id", &self.id),
            ("serial", &self.serial),
            ("lot", &self.lot),
            ("profile", &self.profile),
            ("station", &self.station),
        ]
        .map(|(column, value)| {
            let value = value.as_deref();
            (
                column,
                "=",
                if ["lot", "serial"].contains(&column) {
                    value.map(str::trim)
                } else {
                    value
                },
            )
        });
        let times = [
            ("started", ">=", self.since.as_deref()),
            ("started", "<", self.before.as_deref()),
        ];
        let kinds = [
            ("kind", "=", (!self.all).then_some(PRODUCTION)),
            (
                "bench",
                "=",
                (!self.all && !self.simulated).then_some("real"),
            ),
        ];
        equal
            .into_iter()
            .chain(times)
            .chain(kinds)
            .filter_map(|(column, sign, value)| Some((column, sign, value?)))
            .collect()
    }

    /// The WHERE clause, with placeholders that both databases take, and its values.
    pub(crate) fn sql(&self) -> (String, Vec<&str>) {
        let (tests, values): (Vec<String>, Vec<&str>) = (1..)
            .zip(self.terms())
            .map(|(number, (column, sign, value))| {
                (
                    if column == "kind" {
                        format!(" AND (kind = ${number} OR kind = 'imported' AND lot IS NOT NULL)")
                    } else {
                        format!(" AND {column} {sign} ${number}")
                    },
                    value,
                )
            })
            .unzip();
        (format!("WHERE true{}", tests.concat()), values)
    }

    /// Whether a run is wanted.
    pub fn takes(&self, run: &Summary) -> bool {
        self.terms()
            .into_iter()
            .all(|(column, sign, value)| match (run.column(column), sign) {
                (Some(own), ">=") => own >= value,
                (Some(own), "<") => own < value,
                (Some("imported"), _) if column == "kind" => run.lot.is_some(),
                (own, _) => own == Some(value),
            })
    }
}
