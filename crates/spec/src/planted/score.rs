//! Holds what an inspection listed against what was planted.

use indexmap::IndexMap;
use serde::Serialize;

use super::layout::{LEAST_SIZED, spot};
use super::rules::counted_by;
use super::trial::Trial;
use crate::profile::Panel;
use crate::{Datasheet, Defect, Kind, Place};

const ZONES: [&str; 9] = [
    "top left",
    "top",
    "top right",
    "left",
    "centre",
    "right",
    "bottom left",
    "bottom",
    "bottom right",
];
const RIM: &str = "rim";
/// In pixels.
const RIM_DEPTH: f64 = 6.0;
/// What lies this near to one of the module's own defects, or to a cut-out, is not scored.
const CLEARANCE_MM: f64 = 0.5;
const CONFIDENCE: f64 = 0.95;

/// How the defects of one kind and size, or of one zone, were seen.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Tally {
    /// How many there were.
    pub planted: usize,
    /// How many of those were listed at their place.
    pub found: usize,
    /// How many of those the rules count otherwise than the true ones, for a wrong size or kind.
    pub misjudged: usize,
    /// How many were listed where nothing was.
    pub false_defects: usize,
    /// The share that would be found is at least this, at 95 % confidence.
    pub least_share: f64,
    /// The greatest error in a diameter, a width or an area, as a share of the true one.
    pub size_error: Option<f64>,
}

/// Whether a set-up can judge by a rule.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Trust {
    /// It counted each planted defect as it should, and no false one.
    Trusted,
    /// It did not.
    NotTrusted,
    /// No picture can show what the rule is about, or the least that it counts.
    NotTried,
}

/// The result of some trials.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Score {
    /// Of all defects.
    #[serde(flatten)]
    pub all: Tally,
    /// How many more were planted in a cut-out, or on what was found with nothing planted.
    pub left_out: usize,
    /// By kind and size.
    pub kinds: IndexMap<String, Tally>,
    /// By ninth of the module, and its rim.
    pub zones: IndexMap<String, Tally>,
    /// By the name of each of the profile's defect rules.
    pub rules: IndexMap<String, Trust>,
    /// Each planted defect that was missed or misjudged, and each false one.
    pub wrong: Vec<Defect>,
}

/// The lower bound of Clopper and Pearson: the share at which so many finds or more would be just unlikely.
fn least_share(found: usize, planted: usize) -> f64 {
    let chance = |share: f64| {
        let ln_factorial = |count: usize| libm::lgamma(count as f64 + 1.0);
        let exactly = |hits: usize| {
            let misses = planted - hits;
            let ways = ln_factorial(planted) - ln_factorial(hits) - ln_factorial(misses);
            libm::exp(
                ways + hits as f64 * libm::log(share) + misses as f64 * libm::log(1.0 - share),
            )
        };
        (found..=planted).map(exactly).sum::<f64>()
    };
    let (mut low, mut high) = (0.0_f64, 1.0);
    for _ in 0..30 {
        let middle = low.midpoint(high);
        if chance(middle) < 1.0 - CONFIDENCE {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

fn zone(panel: &Panel, defect: &Defect) -> &'static str {
    let shares = [defect.x_mm / panel.width_mm, defect.y_mm / panel.height_mm];
    let counts = [panel.columns, panel.rows].map(f64::from);
    let [x, y] =
        [0, 1].map(|axis| shares[axis] + (shares[axis] - 0.5) * 2.0 * RIM_DEPTH / counts[axis]);
    if !panel.contains(Place::new(x, y)) {
        return RIM;
    }
    let [across, down] = shares.map(|share| ((3.0 * share) as usize).min(2));
    ZONES[3 * down + across]
}

/// The size that rules go by.
fn size(defect: &Defect) -> Option<f64> {
    let diameter = defect
        .length_mm
        .zip(defect.width_mm)
        .map(|(long, short)| long.midpoint(short));
    match defect.kind {
        Kind::Fibre => defect.width_mm,
        _ => defect.area_mm2.or(diameter),
    }
}

fn group(defect: &Defect) -> String {
    match (defect.kind, size(defect)) {
        (Kind::Fibre | Kind::DarkSpot, Some(size)) => format!("{} {size:.2} mm", defect.kind),
        (kind, _) => kind.to_string(),
    }
}

fn is_match(planted: &Defect, listed: &Defect, panel: &Panel) -> bool {
    let is_particle = |defect: &Defect| matches!(defect.kind, Kind::DarkSpot | Kind::Fibre);
    let is_near = |own: Option<u32>, its: Option<u32>| match (own, its) {
        (Some(own), Some(its)) => own.abs_diff(its) <= 1,
        _ => own == its,
    };
    if planted.is_dot() || planted.kind == Kind::Line {
        listed.kind == planted.kind
            && is_near(planted.column, listed.column)
            && is_near(planted.row, listed.row)
    } else {
        (listed.kind == planted.kind || is_particle(planted) && is_particle(listed))
            && planted.distance_mm(listed) < planted.reach_mm() + panel.pitch_mm()[0]
    }
}

impl Trial {
    fn is_scored(&self, sheet: &Datasheet, defect: &Defect) -> bool {
        let room = defect.reach_mm().min(2.0) + CLEARANCE_MM;
        let is_on = |own: &Defect| {
            let is_alike = own.area_mm2.is_some() == defect.area_mm2.is_some();
            is_alike && own.distance_mm(defect) < own.reach_mm() + room
        };
        let (keys, at_mm) = (sheet.panel_keys(), [defect.x_mm, defect.y_mm]);
        let is_cut = |cutout: &crate::profile::Area| cutout.distance_mm(at_mm) < room;
        keys.clearance_mm(&sheet.profile.panel, at_mm) >= 0.0
            && !keys.cutouts.iter().any(is_cut)
            && !self.own.iter().any(is_on)
    }
}

impl Score {
    /// Each trial comes with what the inspection listed.
    pub fn of(sheet: &Datasheet, trials: &[(Trial, Vec<Defect>)]) -> Self {
        let mut score = Self::default();
        for zone in ZONES.into_iter().chain([RIM]) {
            score.zones.insert(zone.to_owned(), Tally::default());
        }
        for (name, rule) in &sheet.profile.defects {
            if rule.fits(&sheet.profile.panel) {
                score.rules.insert(name.clone(), Trust::NotTried);
            }
        }
        for (trial, listed) in trials {
            score.add(sheet, trial, listed.clone());
        }
        score.doubt_finer_rules(sheet, trials);
        score.kinds.sort_keys();
        let tallies = score.kinds.values_mut().chain(score.zones.values_mut());
        for tally in tallies.chain([&mut score.all]) {
            tally.least_share = least_share(tally.found, tally.planted);
        }
        score
    }

    /// Whether nearly all of the module was tried, and no rule has been found wanting. A smear on the lens shows with
    /// nothing planted too, and must not excuse its own zone.
    pub fn is_trusted(&self) -> bool {
        self.left_out * 15 < self.all.planted
            && !self.rules.values().any(|&trust| trust == Trust::NotTrusted)
    }

    /// A rule that counts spots of half the smallest that a picture can show has not been tried at its limit.
    fn doubt_finer_rules(&mut self, sheet: &Datasheet, trials: &[(Trial, Vec<Defect>)]) {
        let planted = trials.iter().flat_map(|(trial, _)| &trial.planted);
        let spots = planted.filter(|defect| defect.kind == Kind::DarkSpot);
        let Some(least_mm) = spots.filter_map(size).reduce(f64::min) else {
            return;
        };
        let panel = &sheet.profile.panel;
        let finer = spot(
            [panel.width_mm / 2.0, panel.height_mm / 2.0],
            least_mm / 2.0,
        );
        for (rule, _) in counted_by(sheet, &finer) {
            if let Some(trust @ Trust::Trusted) = self.rules.get_mut(&rule) {
                *trust = Trust::NotTried;
            }
        }
    }

    fn count(
        &mut self,
        panel: &Panel,
        defect: &Defect,
        group: String,
        change: impl Fn(&mut Tally),
    ) {
        change(&mut self.all);
        change(self.kinds.entry(group).or_default());
        change(
            self.zones
                .entry(zone(panel, defect).to_owned())
                .or_default(),
        );
    }

    /// What the rules should have made of a defect, and what they did.
    fn try_rules(&mut self, due: &[(String, bool)], done: &[(String, bool)]) {
        for count in due.iter().chain(done) {
            let trust = self.rules.entry(count.0.clone()).or_insert(Trust::NotTried);
            if !due.contains(count) || !done.contains(count) {
                *trust = Trust::NotTrusted;
            } else if *trust == Trust::NotTried {
                *trust = Trust::Trusted;
            }
        }
    }

    fn add(&mut self, sheet: &Datasheet, trial: &Trial, mut listed: Vec<Defect>) {
        let panel = &sheet.profile.panel;
        for planted in &trial.planted {
            let gap = |&index: &usize| planted.distance_mm(&listed[index]);
            let matches =
                (0..listed.len()).filter(|&index| is_match(planted, &listed[index], panel));
            let nearest = matches.min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let found = nearest.map(|index| listed.remove(index));
            if !trial.is_scored(sheet, planted) {
                self.left_out += 1;
                continue;
            }
            let is_pale = planted
                .width_mm
                .is_some_and(|width| width < LEAST_SIZED * panel.pitch_mm()[0]);
            let found = found.map(|found| if is_pale { planted.clone() } else { found });
            let due = counted_by(sheet, planted);
            let done = found
                .as_ref()
                .map(|found| counted_by(sheet, found))
                .unwrap_or_default();
            self.try_rules(&due, &done);
            let error = found
                .as_ref()
                .filter(|_| !is_pale)
                .and_then(|found| Some((size(found)? / size(planted)? - 1.0).abs()));
            self.count(panel, planted, group(planted), |tally| {
                tally.planted += 1;
                tally.found += usize::from(found.is_some());
                tally.misjudged += usize::from(found.is_some() && due != done);
                tally.size_error = tally.size_error.into_iter().chain(error).reduce(f64::max);
            });
            if found.is_none() || due != done {
                self.wrong.push(planted.clone());
            }
        }
        for extra in listed {
            let is_unscored = |planted: &Defect| {
                !trial.is_scored(sheet, planted)
                    && planted.distance_mm(&extra) < 2.0 * planted.reach_mm()
            };
            // A leak adds to a dark grey too. A drawn one adds whole levels, and their rounding shows as mura.
            let is_its_hole = |planted: &Defect| {
                (planted.kind, extra.kind) == (Kind::LightLeak, Kind::Mura)
                    && planted.distance_mm(&extra) < planted.reach_mm()
            };
            if matches!(extra.kind, Kind::Dust | Kind::FaintDot)
                || trial.planted.iter().any(is_its_hole)
                || !trial.is_scored(sheet, &extra)
                || trial.planted.iter().any(is_unscored)
            {
                continue;
            }
            self.try_rules(&[], &counted_by(sheet, &extra));
            self.count(panel, &extra, extra.kind.to_string(), |tally| {
                tally.false_defects += 1
            });
            self.wrong.push(extra);
        }
    }
}

#[cfg(test)]
mod tests {
    /// With no miss the bound is the nth root of 0.05. The others are from SciPy's `beta.ppf(0.05, k, n - k + 1)`.
    #[test]
    fn the_bound_is_clopper_and_pearson_s() {
        for (found, planted, bound) in [
            (29, 29, 0.901_855),
            (18, 20, 0.717_381),
            (1, 10, 0.005_116),
            (0, 5, 0.0),
        ] {
            assert!((super::least_share(found, planted) - bound).abs() < 1e-5);
        }
    }
}
