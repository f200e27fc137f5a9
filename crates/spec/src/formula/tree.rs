//! A formula, taken apart.

/// What the caller gives a value to: `L`, or `Y(white, all)`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Term {
    pub name: String,
    pub words: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Node {
    Number(f64),
    Term(Term),
    Apply(Operation, Vec<Node>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Abs,
    Sqrt,
    Min,
    Max,
    Mean,
    Sum,
}
