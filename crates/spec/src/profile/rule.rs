//! A datasheet's defect tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::limit::at_most;
use crate::{Class, Kind, named_enum};

named_enum! {
    /// The shape of a defect.
    pub enum Outline {
        /// Every dot, and whatever is not linear.
        Round = "round",
        /// L ≥ 2W, unless `method.defects.linear_ratio` says otherwise.
        Linear = "linear",
    }
}

/// How many defects of a kind are allowed, and how large and how close.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Rule {
    /// The kinds of defect that it is about.
    pub of: Vec<Kind>,
    /// Only defects of this shape count.
    pub shape: Option<Outline>,
    /// The size table. Touching dots are sized as one.
    pub sizes: Vec<Band>,
    /// The most that may count, in all.
    pub max: Option<u32>,
    /// The most pairs of touching dots. Three in a row are two pairs.
    pub max_adjacent: Option<u32>,
    /// Counted defects must be at least this far apart.
    pub spacing_min_mm: Option<f64>,
    /// Counted defects must be further apart than this.
    pub spacing_above_mm: Option<f64>,
    /// Measure spacing from edge to edge, in place of centre to centre.
    pub spacing_from_edges: bool,
    /// Only what is visible through a filter that passes this percentage counts; 100 is the bare eye.
    pub visible_through_percent: Option<f64>,
    /// Only in this zone: left, top, right and bottom, as shares of the active area.
    pub inside: Option<[f64; 4]>,
    /// Only defects outside this zone count.
    pub outside: Option<[f64; 4]>,
    /// Only for modules whose diagonal is in this size class, ends included.
    pub diagonal_in: Option<[f64; 2]>,
    /// How a failure counts against a lot.
    pub class: Class,
    /// Where the datasheet says this.
    pub section: String,
    /// An assumption, printed in every record that judges by it.
    pub note: Option<String>,
}

/// A range of sizes, and how many defects may fall in it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Band {
    /// In millimetres, such as "0.25 < D <= 0.5" or "W <= 0.1 and L <= 5", where D = (L + W) / 2.
    #[schemars(with = "String")]
    pub when: Sizes,
    /// The most of this size. Without it they are ignored.
    pub max: Option<u32>,
}

/// One comparison of D (0), L (1) or W (2) with a number.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Term {
    dimension: usize,
    is_upper: bool,
    is_inclusive: bool,
    mm: f64,
}

/// A condition on a defect's diameter, length and width.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Sizes {
    /// As the profile writes it.
    pub text: String,
    terms: Vec<Term>,
}

impl From<Sizes> for String {
    fn from(sizes: Sizes) -> String {
        sizes.text
    }
}

impl TryFrom<String> for Sizes {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let chain = |part: &str| {
            let words: Vec<&str> = part.split_whitespace().collect();
            let term = |at: usize| {
                let letter = |word: &str| {
                    ["D", "L", "W"]
                        .iter()
                        .position(|letter| letter.eq_ignore_ascii_case(word))
                };
                let is_first = letter(words[at - 1]).is_some();
                let (name, number) = if is_first {
                    (words[at - 1], words[at + 1])
                } else {
                    (words[at + 1], words[at - 1])
                };
                let (is_less, is_inclusive) = [
                    ("<", (true, false)),
                    ("≤", (true, true)),
                    (">", (false, false)),
                    ("≥", (false, true)),
                ]
                .into_iter()
                .find(|(sign, _)| *sign == words[at])?
                .1;
                Some(Term {
                    dimension: letter(name)?,
                    is_upper: is_less == is_first,
                    is_inclusive,
                    mm: number.parse().ok().filter(|mm| (0.0..1e4).contains(mm))?,
                })
            };
            matches!(words.len(), 3 | 5).then(|| {
                (1..words.len())
                    .step_by(2)
                    .map(term)
                    .collect::<Option<Vec<_>>>()
            })?
        };
        let spaced = ["<", ">", "≤", "≥"].iter().fold(
            text.replace("<=", "≤").replace(">=", "≥").replace("mm", ""),
            |text, sign| text.replace(sign, &format!(" {sign} ")),
        );
        match spaced
            .split(" and ")
            .map(chain)
            .collect::<Option<Vec<_>>>()
            .map(|terms| terms.concat())
        {
            Some(terms) if terms.len() <= 6 => Ok(Self { text, terms }),
            _ => Err(format!(
                "{text:?} is not a size such as \"0.25 < D <= 0.5\" or \"W <= 0.1 and L <= 5\""
            )),
        }
    }
}

impl Sizes {
    /// From where to where it reaches in D, L or W.
    fn span_mm(&self, dimension: usize) -> (f64, f64) {
        let mut span = (0.0, f64::INFINITY);
        for term in self.terms.iter().filter(|term| term.dimension == dimension) {
            span = if term.is_upper {
                (span.0, span.1.min(term.mm))
            } else {
                (term.mm.max(span.0), span.1)
            };
        }
        span
    }

    /// The largest of the sizes that it starts from.
    pub(super) fn start_mm(&self) -> f64 {
        (0..3)
            .map(|dimension| self.span_mm(dimension).0)
            .fold(0.0, f64::max)
    }

    /// The smallest of the sizes that it ends at, if it ends.
    pub(super) fn least_end_mm(&self) -> Option<f64> {
        self.terms
            .iter()
            .filter(|term| term.is_upper)
            .map(|term| term.mm)
            .reduce(f64::min)
    }

    /// Whether it starts where the other ends in some dimension, and is smaller in none.
    pub(super) fn lies_beyond(&self, other: &Self) -> bool {
        let starts_after = |a: &Self, b: &Self| {
            (0..3).any(|dimension| a.span_mm(dimension).0 >= b.span_mm(dimension).1)
        };
        starts_after(self, other) && !starts_after(other, self)
    }

    /// `size` is D, L and W.
    pub(crate) fn holds(&self, size: [f64; 3]) -> bool {
        self.terms.iter().all(|term| term.holds(size))
    }
}

impl Term {
    fn holds(&self, size: [f64; 3]) -> bool {
        let (low, high) = if self.is_upper {
            (size[self.dimension], self.mm)
        } else {
            (self.mm, size[self.dimension])
        };
        if self.is_inclusive {
            at_most(low, high)
        } else {
            !at_most(high, low)
        }
    }
}

impl Rule {
    /// A size on, just under and just over each number in the table, rising.
    fn probes(&self, dimension: usize) -> Vec<f64> {
        let terms = self
            .sizes
            .iter()
            .flat_map(|band| &band.when.terms)
            .filter(|term| term.dimension == dimension);
        let mut probes: Vec<f64> = terms
            .flat_map(|term| [term.mm - 1e-4, term.mm, term.mm + 1e-4])
            .collect();
        probes.sort_by(f64::total_cmp);
        probes.dedup();
        probes
    }

    /// Whether a size is past the end of every row.
    pub(crate) fn is_outgrown(&self, size: [f64; 3]) -> bool {
        let is_past = |band: &Band| {
            band.when
                .terms
                .iter()
                .any(|term| term.is_upper && !term.holds(size))
        };
        !self.sizes.is_empty() && self.sizes.iter().all(is_past)
    }

    /// Whether its table ends, with no row for the largest defects.
    pub(crate) fn is_closed(&self) -> bool {
        self.is_outgrown([1e9; 3])
    }

    fn allowance(&self, band: usize) -> u32 {
        self.sizes[band].max.unwrap_or(u32::MAX)
    }

    fn strictest(&self, size: [f64; 3]) -> Option<usize> {
        (0..self.sizes.len())
            .filter(|&band| self.sizes[band].when.holds(size))
            .min_by_key(|&band| self.allowance(band))
    }

    /// The row that a size falls in. Where rows overlap it is the strictest; in a gap, the stricter of the next
    /// row up and the next row down.
    pub(crate) fn band(&self, size: [f64; 3]) -> Option<usize> {
        let next = |upward: bool| {
            let along = |dimension: usize| {
                let mut probes = self.probes(dimension);
                probes.retain(|&probe| (probe > size[dimension]) == upward);
                let moved = |probe: f64| {
                    self.strictest(
                        [0, 1, 2].map(|axis| if axis == dimension { probe } else { size[axis] }),
                    )
                };
                if upward {
                    probes.into_iter().find_map(moved)
                } else {
                    probes.into_iter().rev().find_map(moved)
                }
            };
            (0..3)
                .filter_map(along)
                .max_by_key(|&band| self.allowance(band))
        };
        let neighbour = || {
            [next(true), next(false)]
                .into_iter()
                .flatten()
                .min_by_key(|&band| self.allowance(band))
        };
        self.strictest(size)
            .or_else(neighbour)
            .or_else(|| (0..self.sizes.len()).min_by_key(|&band| self.allowance(band)))
    }

    /// The table's gaps and overlaps, each with an example and the row that it gets.
    pub fn flaws(&self) -> Vec<String> {
        let axis = |dimension| {
            Some(self.probes(dimension))
                .filter(|probes| !probes.is_empty())
                .unwrap_or(vec![f64::NAN])
        };
        let mut found = indexmap::IndexMap::new();
        for size in axis(0).into_iter().flat_map(|d| {
            axis(1)
                .into_iter()
                .flat_map(move |l| axis(2).into_iter().map(move |w| [d, l, w]))
        }) {
            let matching: Vec<u32> = (0..self.sizes.len())
                .filter(|&band| self.sizes[band].when.holds(size))
                .map(|band| self.allowance(band))
                .collect();
            if self.is_outgrown(size.map(|mm| mm.max(0.0))) {
                continue;
            }
            let flaw = if matching.is_empty() {
                "a gap"
            } else {
                "an overlap"
            };
            if let Some(band) = self.band(size).filter(|_| {
                matching.is_empty() || matching.iter().any(|&other| other != matching[0])
            }) {
                let example: Vec<String> = ["D", "L", "W"]
                    .iter()
                    .zip(size)
                    .filter(|(_, mm)| !mm.is_nan())
                    .map(|(name, mm)| format!("{name} = {}", crate::text::figure(mm)))
                    .collect();
                found.entry((flaw, band)).or_insert(format!(
                    "{flaw}, as at {}, takes the row \"{}\"",
                    example.join(", "),
                    self.sizes[band].when.text
                ));
            }
        }
        found.into_values().collect()
    }
}
