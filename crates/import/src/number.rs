//! Numbers with either decimal mark, and with thousands grouped.

use nitpick_spec::document::Problem;

use crate::table::{Table, trim};
use crate::words::narrow;

/// A file's decimal mark; `None` where it shows none, or both.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Numbers(Option<char>);

/// `1.234` or `1,234`: a thousand and more in one country, one and a bit in the next.
fn is_ambiguous(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let parts = cell.trim_start_matches(['+', '-']).split_once(['.', ',']);
    parts.is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && digits(whole)
            && digits(rest)
    })
}

fn with_mark(cell: &str, mark: char) -> Option<f64> {
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    let groups: Vec<&str> = whole
        .split(['.', ',', ' ', '\'', '\u{2019}', '\u{A0}', '\u{202F}'])
        .collect();
    let lead = groups[0].trim_start_matches(['+', '-']);
    let is_grouped = groups.len() == 1
        || (1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
    let plain = if cell.contains(mark) {
        format!("{}.{fraction}", groups.concat())
    } else {
        groups.concat()
    };
    plain
        .parse()
        .ok()
        .filter(|value: &f64| is_grouped && value.is_finite())
}

impl Numbers {
    /// From the cells that can be read only one way.
    pub fn of(table: &Table) -> Result<Self, Problem> {
        let (mut points, mut commas, mut rows) = (false, false, 0);
        table.each_row(|_, row| {
            for cell in row.iter().map(trim).filter(|cell| !is_ambiguous(cell)) {
                points |= cell.contains('.') && with_mark(cell, '.').is_some();
                commas |= cell.contains(',') && with_mark(cell, ',').is_some();
            }
            rows += 1;
            Ok(rows < 5000)
        })?;
        Ok(Self(match (points, commas) {
            (true, false) => Some('.'),
            (false, true) => Some(','),
            (false, false)
                if table.delimiter != b';'
                    && (table.delimiter == b',' || !table.text().contains(',')) =>
            {
                Some('.')
            }
            _ => None,
        }))
    }

    /// The error is the cause.
    pub fn parse(self, cell: &str) -> Result<f64, String> {
        if !cell.is_ascii() && cell.chars().any(|letter| narrow(letter) != letter) {
            return self.parse(&String::from_iter(cell.chars().map(narrow)));
        }
        let quick = cell
            .parse()
            .ok()
            .filter(|value: &f64| self.0 == Some('.') && value.is_finite());
        let found = match self.0 {
            _ if quick.is_some() => quick,
            Some(mark) if is_ambiguous(cell) => with_mark(cell, mark),
            None if is_ambiguous(cell) => {
                return Err(format!(
                    "`{cell}` could have a decimal mark or a thousands separator"
                ));
            }
            _ => with_mark(cell, '.').or_else(|| with_mark(cell, ',')),
        };
        found.ok_or_else(|| format!("`{cell:.40}` is not a number"))
    }
}

#[cfg(test)]
mod tests {
    use super::Numbers;

    #[test]
    fn either_mark_and_grouped_thousands_are_read_and_doubt_is_refused() {
        for cell in [
            "1093.2",
            "1093,2",
            "1,093.2",
            "1.093,2",
            "1 093,2",
            "1'093.2",
            "1.0932E+03",
            "+1,0932e3",
        ] {
            assert_eq!(Numbers(None).parse(cell), Ok(1093.2), "{cell}");
        }
        assert_eq!(Numbers(Some(',')).parse("1,093"), Ok(1.093));
        assert_eq!(Numbers(Some('.')).parse("1,093"), Ok(1093.0));
        for cell in ["1,093", "nan", "inf", "1.2.3", "12,34,5", "", "1e999"] {
            assert!(Numbers(None).parse(cell).is_err(), "{cell}");
        }
    }
}
