//! A checklist's answers, as inspectors keep them: a row for each item, or a row for each unit.

use indexmap::IndexMap;
use nitpick_spec::document::Problem;
use nitpick_spec::text::suggest;

use crate::Source;
use crate::table::{Table, serial_in};
use crate::words::{Word, key};

const MOST_ROWS: usize = 200_000;

/// What a sheet says of one item.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Given {
    /// Whether the module meets it.
    Meets(bool),
    /// The number that it asks for.
    Number(f64),
}

type Row = (usize, Vec<String>);

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

fn is_answer(cell: &str) -> bool {
    [Word::Pass, Word::Fail, Word::Yes, Word::No, Word::Cross]
        .iter()
        .any(|word| word.is(cell))
}

/// What a cell means under a heading. A yes depends on what the heading asks.
fn meets(text: &str, heading: &str) -> Option<bool> {
    if Word::Pass.is(text) || Word::Fail.is(text) {
        return Some(Word::Pass.is(text));
    }
    let asks_defect = Word::Defect.is_in(heading) || Word::Fail.is(heading);
    let yes = match () {
        () if asks_defect && (Word::No.is_in(heading) || key(heading).contains("free")) => {
            return None;
        }
        () if asks_defect => false,
        () if heading.is_empty()
            || [Word::Result, Word::Measured, Word::Pass]
                .iter()
                .any(|word| word.is_in(heading)) =>
        {
            true
        }
        () => return None,
    };
    // A cross in a box of its own may be a tick.
    let is_box = asks_defect || Word::Pass.is(heading);
    let is_no = Word::No.is(text) || Word::Cross.is(text) && !is_box;
    (Word::Yes.is(text) || is_no).then_some(yes != is_no)
}

struct Sheet<'a> {
    table: &'a Table<'a>,
    rows: &'a [Row],
    items: &'a [&'a str],
    numbers: &'a [&'a str],
    serial: &'a str,
    given: IndexMap<String, Given>,
}

impl<'a> Sheet<'a> {
    fn item(&self, text: &str) -> Option<&'a str> {
        self.items
            .iter()
            .chain(self.numbers)
            .copied()
            .find(|id| key(id) == key(text))
    }

    fn is_own(&self, serial: &str) -> bool {
        serial.eq_ignore_ascii_case(self.serial.trim())
    }

    fn other_unit(&self, at: usize, what: &str) -> Problem {
        self.table.problem(
            at,
            format!("{what}, and this unit is {}", self.serial),
            "give this unit's answers, or correct --serial",
        )
    }

    fn note(&mut self, at: usize, id: &str, text: &str, heading: &str) -> Result<(), Problem> {
        let is_number = self.numbers.contains(&id);
        let answer = match text.replace(',', ".").parse() {
            _ if text.is_empty() => return Ok(()),
            Ok(number) if is_number && f64::is_finite(number) => Some(Given::Number(number)),
            _ => meets(text, heading)
                .filter(|_| !is_number)
                .map(Given::Meets),
        };
        let cure = if is_number {
            "write a number"
        } else {
            "write pass or fail; yes and no need a heading such as `Result` or `Defect found`"
        };
        let answer = answer.ok_or_else(|| {
            self.table
                .problem(at, format!("`{text}` does not answer {id}"), cure)
        })?;
        if *self.given.entry(id.to_owned()).or_insert(answer) != answer {
            return Err(self.table.problem(
                at,
                format!("{id} is answered twice, differently"),
                "keep one answer, or head its column `Result`",
            ));
        }
        Ok(())
    }

    /// The rows under a header that are this unit's. An empty serial repeats the one above.
    fn own_rows(&self, header: usize) -> Result<Vec<&'a Row>, Problem> {
        let (at, headings) = &self.rows[header];
        let rows = &self.rows[header + 1..];
        let Some(column) = headings.iter().position(|heading| Word::Serial.is(heading)) else {
            return Ok(rows.iter().collect());
        };
        let mut serial = "";
        let mut own = Vec::new();
        for row in rows {
            if !cell(&row.1, column).is_empty() {
                serial = cell(&row.1, column);
            }
            own.extend(self.is_own(serial).then_some(row));
        }
        if own.is_empty() {
            Err(self.other_unit(*at, "the serials under this heading are of other units"))
        } else {
            Ok(own)
        }
    }

    fn read_wide(&mut self, header: usize) -> Result<(), Problem> {
        for (at, row) in self.own_rows(header)? {
            for (column, heading) in self.rows[header].1.iter().enumerate() {
                if let Some(id) = self.item(heading) {
                    self.note(*at, id, cell(row, column), "")?;
                }
            }
        }
        Ok(())
    }

    /// The columns that hold this unit's answers, where the headings say.
    fn result_columns(&self, (at, headings): &Row, rows: &[&Row]) -> Result<Vec<usize>, Problem> {
        let headed = |is: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..headings.len()).filter(|&column| is(&headings[column])))
        };
        let own = headed(&|heading| self.is_own(heading));
        let results = headed(&|heading| {
            (Word::Result.is_in(heading)
                || Word::Measured.is_in(heading)
                || Word::Defect.is_in(heading))
                && !Word::Target.is_in(heading)
        });
        let is_answered =
            |column: &usize| rows.iter().any(|(_, row)| is_answer(cell(row, *column)));
        let is_serial = |heading: &str| {
            heading.contains(|c: char| c.is_ascii_digit())
                && !heading.contains(' ')
                && !Word::Result.is_in(heading)
        };
        match headed(&is_serial).into_iter().find(is_answered) {
            _ if !own.is_empty() => Ok(own),
            Some(column) => Err(self.other_unit(
                *at,
                &format!(
                    "the column `{}` looks like another unit's",
                    headings[column]
                ),
            )),
            None => Ok(results
                .into_iter()
                .filter(|column| is_answered(column) || Word::Result.is(&headings[*column]))
                .collect()),
        }
    }

    fn read_long(&mut self, first: usize) -> Result<(), Problem> {
        let is_header = |(_, row): &Row| {
            row.iter().filter(|cell| !cell.is_empty()).count() > 1 && (serial_in(row).is_none())
        };
        let header = self.rows[..first].iter().rposition(is_header);
        let rows = header.map_or(Ok(self.rows.iter().collect()), |header| {
            self.own_rows(header)
        })?;
        let headings = header.map_or(&[][..], |header| &self.rows[header].1);
        let results = header.map_or(Ok(Vec::new()), |header| {
            self.result_columns(&self.rows[header], &rows)
        })?;
        for (at, row) in rows {
            let Some(id) = row.iter().find_map(|text| self.item(text)) else {
                let is_named = |text: &&String| {
                    !text.is_empty() && !is_answer(text) && text.parse::<f64>().is_err()
                };
                let name = row.iter().find(is_named).map_or("", String::as_str);
                if row.iter().any(|text| is_answer(text))
                    && !Word::Result.is_in(name)
                    && !Word::Summary.is(name)
                    && row != headings
                {
                    return Err(self.table.problem(
                        *at,
                        format!("no item is called `{name}`"),
                        &suggest(name, self.items),
                    ));
                }
                continue;
            };
            let is_aside = |column: usize| {
                [Word::Target, Word::Remark, Word::Serial]
                    .iter()
                    .any(|word| word.is_in(cell(headings, column)))
                    && !Word::Defect.is_in(cell(headings, column))
            };
            let others = Vec::from_iter((0..row.len()).filter(|&column| {
                !is_aside(column) && !row[column].is_empty() && self.item(&row[column]).is_none()
            }));
            let is_fit = |column: &usize| {
                if self.numbers.contains(&id) {
                    row[*column].replace(',', ".").parse::<f64>().is_ok()
                } else {
                    is_answer(&row[*column])
                }
            };
            let mut columns = results.clone();
            columns.retain(|&column| self.item(cell(row, column)).is_none());
            if columns.is_empty() {
                columns.extend(others.iter().copied().filter(is_fit));
            }
            if columns.is_empty() {
                // It is no answer, and is refused as such.
                columns.extend(others.last());
            }
            for column in columns {
                let heading = Some(cell(headings, column)).filter(|heading| !self.is_own(heading));
                self.note(*at, id, cell(row, column), heading.unwrap_or(""))?;
            }
        }
        Ok(())
    }
}

/// The answers for the unit of this serial. `items` take pass or fail, and `numbers` a number.
pub fn answers(
    source: Source,
    items: &[&str],
    numbers: &[&str],
    serial: &str,
) -> Result<IndexMap<String, Given>, Problem> {
    let table = source.table(|table| {
        items
            .iter()
            .chain(numbers)
            .any(|id| key(table.text()).contains(&key(id)))
    })?;
    let rows = table.head(MOST_ROWS + 1);
    if rows.len() > MOST_ROWS {
        return Err(Problem::new(
            source.name,
            format!("past the limit of {MOST_ROWS} rows"),
            "keep this lot's units",
        ));
    }
    let mut sheet = Sheet {
        table: &table,
        rows: &rows,
        items,
        numbers,
        serial,
        given: IndexMap::new(),
    };
    let count = |row: &Row| {
        row.1
            .iter()
            .filter(|text| sheet.item(text).is_some())
            .count()
    };
    for row in rows.iter().filter(|row| count(row) == 0) {
        if let Some(other) = serial_in(&row.1).filter(|named| !sheet.is_own(named)) {
            return Err(sheet.other_unit(row.0, &format!("these are the answers for {other}")));
        }
    }
    match rows.iter().position(|row| count(row) > 0) {
        Some(first)
            if count(&rows[first]) > 1
                || rows[first].1.iter().any(|text| Word::Serial.is(text)) =>
        {
            sheet.read_wide(first)?
        }
        Some(first) => sheet.read_long(first)?,
        None => sheet.read_long(0)?,
    }
    if sheet.given.is_empty() {
        let cure = format!(
            "give rows of an item and pass or fail; the items are {}",
            [items, numbers].concat().join(", ")
        );
        return Err(Problem::new(source.name, "it answers no item", cure));
    }
    Ok(sheet.given)
}
