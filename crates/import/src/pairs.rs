//! Sheets of names and values.

use crate::Source;
use crate::table::trim;
use nitpick_spec::document::Problem;

/// The first two cells of each row, passed through `parse`; it gives `None` for a row to pass over.
pub fn pairs<T>(
    name: &str,
    bytes: &[u8],
    mut parse: impl FnMut(&str, &str) -> Result<Option<T>, (String, String)>,
) -> Result<Vec<T>, Problem> {
    let (table, mut found) = (
        Source::new(name, bytes).table(|table| !table.text().trim().is_empty())?,
        Vec::new(),
    );
    table.each_row(|at, row| {
        let mut cells = row.iter().map(trim).skip_while(|cell| cell.is_empty());
        let parsed = parse(cells.next().unwrap_or(""), cells.next().unwrap_or(""));
        found.extend(parsed.map_err(|(cause, cure)| table.problem(at, cause, &cure))?);
        Ok(true)
    })?;
    Ok(found)
}
