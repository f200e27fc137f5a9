//! What a column's levels are in, where only its cells show it.

use nitpick_metrology::stats;

use super::columns::Columns;
use super::context::{Context, Levels};
use super::heading::Role;

/// A ramp has so many levels or more.
const FEWEST: usize = 5;

/// Notes that in the headings of levels. Gives a warning where the numbers could also be plain levels.
pub(super) fn infer(
    columns: &mut Columns,
    below: &[Vec<String>],
    context: Context,
) -> Option<String> {
    let roles = [
        Role::Level,
        Role::Channel(0),
        Role::Channel(1),
        Role::Channel(2),
    ];
    let own = Vec::from_iter(roles.into_iter().filter_map(|role| columns.of(role)));
    let cells = below
        .iter()
        .flat_map(|row| own.iter().filter_map(|&at| row.get(at)));
    let mut levels = Vec::from_iter(cells.filter_map(|cell| context.numbers.parse(cell).ok()));
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let (least, most) = stats::range(&levels);
    let is_stated = columns.headings[*own.first()?].levels().is_some();
    let is_ramp = !is_stated && levels.len() >= FEWEST;
    let (shown, warning) = if context.hints.levels.is_some() {
        return None;
    } else if most == 1.0 && levels.len() > 2 {
        (Levels::Share, None)
    } else if is_ramp && (least, most) == (16.0, 235.0) {
        (
            Levels::Video,
            Some("levels from 16 to 235 were taken as black to white; --levels says otherwise"),
        )
    } else if is_ramp && most == 100.0 && context.sheet.panel_keys().top_level() > 100 {
        (
            Levels::Percent,
            Some("levels that end at 100 were taken as percent; --levels says otherwise"),
        )
    } else {
        return None;
    };
    for at in own {
        columns.headings[at].shown_levels = Some(shown);
    }
    warning.map(str::to_owned)
}
