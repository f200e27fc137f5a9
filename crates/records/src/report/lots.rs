//! Several lots, side by side.

use indexmap::IndexMap;
use maud::html;
use nitpick_spec::text::{figure, printable};

use super::page::{heading, page};
use crate::Language;
use crate::stats::Overview;

/// A row for each figure: its name, and then its text for each lot.
pub fn side_by_side(lots: &[(String, Overview)]) -> Vec<Vec<String>> {
    let percent =
        |share: Option<f64>| share.map_or("-".to_owned(), |share| format!("{share:.1} %"));
    let mut rows: IndexMap<(u8, String), Vec<String>> = IndexMap::new();
    for (column, (lot, Overview { stats, grades, .. })) in lots.iter().enumerate() {
        let mut put = |group: u8, name: &str, text: String| {
            let blank = if group == 1 { "0" } else { "-" };
            let cells = rows
                .entry((group, printable(name)))
                .or_insert_with(|| vec![blank.to_owned(); lots.len()]);
            cells[column] = text;
        };
        put(0, "lot", printable(lot));
        put(0, "units", stats.units.to_string());
        put(0, "with no verdict", stats.errors.to_string());
        put(0, "first-pass yield", percent(stats.first_pass_yield));
        put(0, "final yield", percent(stats.final_yield));
        for (grade, count) in grades {
            put(1, &format!("grade {grade}"), count.to_string());
        }
        for cause in &stats.pareto {
            put(
                1,
                &format!("{}: failed", cause.check),
                cause.units.to_string(),
            );
        }
        let has_products = stats
            .characteristics
            .iter()
            .any(|one| one.profile != stats.characteristics[0].profile);
        for one in &stats.characteristics {
            let name = if has_products {
                format!("{}/{}", one.profile, one.check)
            } else {
                one.check.clone()
            };
            put(
                2,
                &format!("{name}: mean ± sd"),
                format!("{} ± {}", figure(one.mean), figure(one.deviation)),
            );
        }
    }
    rows.sort_by_key(|(group, _), _| *group);
    rows.into_iter()
        .map(|((_, name), cells)| [vec![name], cells].concat())
        .collect()
}

/// The same, as a page.
pub fn lots_page(lots: &[(String, Overview)], words: &Language) -> String {
    let body = html! {
        h1 { (words.say("Statistics")) }
        (heading(words, "Lots, side by side"))
        table { tbody {
            @for row in side_by_side(lots) {
                tr { th { (words.say(&row[0])) } @for cell in &row[1..] { td.number { (cell) } } }
            }
        } }
    };
    page(words, &words.say("Statistics"), &body)
}
