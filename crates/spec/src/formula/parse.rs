//! Reads a formula's text.

use super::tree::{Node, Operation, Term};

/// This also bounds how deep brackets go.
const MOST_BYTES: usize = 500;

const FUNCTIONS: [(&str, Operation); 6] = [
    ("abs", Operation::Abs),
    ("sqrt", Operation::Sqrt),
    ("min", Operation::Min),
    ("max", Operation::Max),
    ("mean", Operation::Mean),
    ("sum", Operation::Sum),
];

pub(super) fn formula(text: &str) -> Result<Node, String> {
    if text.len() > MOST_BYTES {
        return Err(format!("the formula is longer than {MOST_BYTES} bytes"));
    }
    let mut parser = Parser { rest: text };
    let root = parser.sum()?;
    if parser.rest.trim().is_empty() {
        Ok(root)
    } else {
        Err(parser.wanted("one of + - * / ^"))
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn wanted(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("the formula needs {what} at its end"),
            rest => format!("the formula needs {what} before {rest:?}"),
        }
    }

    /// Passes one of these signs, if it comes next.
    fn takes(&mut self, signs: &[char]) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(signs) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn run_of(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest.trim_start();
        let (run, rest) = rest.split_at(rest.find(|c| !belongs(c)).unwrap_or(rest.len()));
        self.rest = rest;
        run
    }

    fn close(&mut self) -> Result<(), String> {
        if self.takes(&[')']) {
            Ok(())
        } else {
            Err(self.wanted("a closing bracket"))
        }
    }

    fn sum(&mut self) -> Result<Node, String> {
        self.chain(
            Self::product,
            [(&['+'], Operation::Add), (&['-', '−'], Operation::Subtract)],
        )
    }

    fn product(&mut self) -> Result<Node, String> {
        self.chain(
            Self::power,
            [
                (&['*', '×'], Operation::Multiply),
                (&['/', '÷'], Operation::Divide),
            ],
        )
    }

    /// Operands of one rank, joined from the left.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<Node, String>,
        signs: [(&[char], Operation); 2],
    ) -> Result<Node, String> {
        let mut node = operand(self)?;
        while let Some((_, operation)) = signs.iter().find(|(signs, _)| self.takes(signs)) {
            node = Node::Apply(*operation, vec![node, operand(self)?]);
        }
        Ok(node)
    }

    fn power(&mut self) -> Result<Node, String> {
        if self.takes(&['-', '−']) {
            return Ok(Node::Apply(
                Operation::Subtract,
                vec![Node::Number(0.0), self.power()?],
            ));
        }
        let base = self.operand()?;
        if self.takes(&['^']) {
            return Ok(Node::Apply(Operation::Power, vec![base, self.power()?]));
        }
        Ok(base)
    }

    fn number(&mut self, start: &str) -> Result<Node, String> {
        let mut text = start.to_owned();
        if text.ends_with(['e', 'E']) && self.takes(&['-']) {
            text = format!("{text}-{}", self.run_of(|c| c.is_ascii_digit()));
        }
        match text.parse() {
            Ok(number) if f64::is_finite(number) => Ok(Node::Number(number)),
            _ => Err(format!("{text:?} is not a number")),
        }
    }

    fn operand(&mut self) -> Result<Node, String> {
        if self.takes(&['(']) {
            let inner = self.sum()?;
            return self.close().map(|()| inner);
        }
        let name = self.run_of(|c| c.is_alphanumeric() || c == '.');
        if name.is_empty() {
            return Err(self.wanted("a number or a name"));
        } else if name.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number(name);
        }
        let mut term = Term {
            name: name.to_owned(),
            words: Vec::new(),
        };
        if !self.takes(&['(']) {
            return Ok(Node::Term(term));
        }
        if let Some(&(_, operation)) = FUNCTIONS.iter().find(|(known, _)| *known == name) {
            let mut operands = vec![self.sum()?];
            while self.takes(&[',']) {
                operands.push(self.sum()?);
            }
            return self.close().map(|()| Node::Apply(operation, operands));
        }
        // Names of patterns, points and checks hold hyphens, so they are no formulas.
        for word in self.run_of(|c| c != ')').split(',') {
            term.words.push(word.trim().to_owned());
        }
        self.close().map(|()| Node::Term(term))
    }
}
