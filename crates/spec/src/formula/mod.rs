//! Arithmetic that a profile writes out, such as `max(Y(white, all)) / min(Y(white, all))`.

mod interval;
mod parse;
mod tree;

pub(crate) use interval::Interval;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub(crate) use tree::Term;
use tree::{Node, Operation};

use crate::measure::{Found, Missing};

/// A formula, with the text that it was read from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Formula {
    pub text: String,
    root: Node,
}

impl Formula {
    /// In the order that they are written.
    pub fn terms(&self) -> Vec<&Term> {
        let mut terms = Vec::new();
        let mut left = vec![&self.root];
        while let Some(node) = left.pop() {
            match node {
                Node::Number(_) => {}
                Node::Term(term) => terms.push(term),
                Node::Apply(_, operands) => left.extend(operands.iter().rev()),
            }
        }
        terms
    }

    /// A term may stand for a list, one number to a point. The whole must come to one number.
    pub fn value(&self, given: &dyn Fn(&Term) -> Found<Vec<Interval>>) -> Found<Interval> {
        match self.root.list(given)?[..] {
            [one] => Ok(one),
            _ => Err(Missing::unusable(
                "it gives a number for each point, and not one; put min, max or mean around it",
            )),
        }
    }
}

impl Node {
    fn list(&self, given: &dyn Fn(&Term) -> Found<Vec<Interval>>) -> Found<Vec<Interval>> {
        let (operation, operands) = match self {
            Self::Number(number) => return Ok(vec![Interval::exact(*number)]),
            Self::Term(term) => return given(term),
            Self::Apply(operation, operands) => (*operation, operands),
        };
        let mut lists = Vec::new();
        for operand in operands {
            lists.push(operand.list(given)?);
        }
        let all = lists.concat().into_iter();
        let count = Interval::exact(all.len() as f64);
        let one = match operation {
            Operation::Add => return pairwise(&lists, Interval::plus),
            Operation::Subtract => return pairwise(&lists, Interval::minus),
            Operation::Multiply => return pairwise(&lists, Interval::times),
            Operation::Divide => return pairwise(&lists, Interval::over),
            Operation::Power => return pairwise(&lists, Interval::power),
            Operation::Abs => return Ok(all.map(Interval::abs).collect()),
            Operation::Sqrt => {
                return Ok(all.map(|each| each.power(Interval::exact(0.5))).collect());
            }
            Operation::Min => all.reduce(Interval::min),
            Operation::Max => all.reduce(Interval::max),
            Operation::Sum => all.reduce(Interval::plus),
            Operation::Mean => all.reduce(Interval::plus).map(|sum| sum.over(count)),
        };
        Ok(Vec::from_iter(one))
    }
}

/// Point by point. A lone number goes with every point.
fn pairwise(
    lists: &[Vec<Interval>],
    join: fn(Interval, Interval) -> Interval,
) -> Found<Vec<Interval>> {
    let (left, right) = (&lists[0], &lists[1]);
    if left.len() != right.len() && left.len().min(right.len()) != 1 {
        return Err(Missing::Unusable(format!(
            "it joins {} points with {}",
            left.len(),
            right.len()
        )));
    }
    let pairs = left.iter().cycle().zip(right.iter().cycle());
    Ok(pairs
        .take(left.len().max(right.len()))
        .map(|(&a, &b)| join(a, b))
        .collect())
}

impl From<Formula> for String {
    fn from(formula: Formula) -> String {
        formula.text
    }
}

impl TryFrom<String> for Formula {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let root = parse::formula(&text)?;
        Ok(Self { text, root })
    }
}

/// A value that is computed from readings. `[limits]` and plans name it as they do any other.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Computed {
    /// Such as "max(Y(white, all)) / min(Y(white, all))".
    #[schemars(with = "String")]
    pub formula: Formula,
    /// What the result is in.
    #[serde(default)]
    pub unit: String,
}

#[cfg(test)]
mod tests {
    use nitpick_metrology::{Bound, Estimate};
    use proptest::prelude::*;

    use super::*;

    fn of(text: &str, a: Estimate) -> Found<Estimate> {
        let formula = Formula::try_from(text.to_owned()).map_err(Missing::Unusable)?;
        formula.value(&|_| Ok(vec![a.into()]))?.estimate()
    }

    #[test]
    fn operators_bind_as_in_school() {
        for (text, value) in [
            ("1 + 2 * 3", 7.0),
            ("8 / 4 / 2", 1.0),
            ("-a ^ 2", -9.0),
            ("2 ^ -1", 0.5),
            ("5 - 2 - 1", 2.0),
            ("max(1, a) × sqrt(4)", 6.0),
            ("1e-1 * 10", 1.0),
        ] {
            assert_eq!(
                of(text, Estimate::exact(3.0)),
                Ok(Estimate::exact(value)),
                "{text}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_bound_holds_for_whatever_it_hides(
            text in r"(a|2|abs\(a - 1\)|max\(a, 1\))( [-+*/] (a|3|\(a - 1\)|sqrt\(a\))){1,3}",
            share in 0.01..1.0_f64,
        ) {
            if let (Ok(bounded), Ok(truth)) = (of(&text, Estimate::at_most(2.0)), of(&text, Estimate::exact(2.0 * share))) {
                let over = truth.value - bounded.value;
                let holds = match bounded.bound {
                    Some(Bound::AtLeast) => over >= -1e-9,
                    Some(Bound::AtMost) => over <= 1e-9,
                    None => over.abs() <= 1e-9,
                };
                prop_assert!(holds);
            }
        }

        #[test]
        fn any_text_is_read_or_refused_with_a_reason(text in r"(min|Y|[-+*/^(), ]|[0-9.e]{1,3}|\PC){0,30}") {
            if let Err(why) = Formula::try_from(text.clone()) {
                prop_assert!(!why.is_empty());
            }
            let _ = of(&text, Estimate::exact(1.0));
        }
    }
}
