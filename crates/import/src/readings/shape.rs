//! What kind of row a row is, by the look of its cells.

use super::cell::{is_empty, is_side, is_unit};
use super::heading::Role;
use super::row::Body;
use crate::words::{Word, tokens};

/// No sheet of readings is wider, and naming columns takes time.
const MOST_COLUMNS: usize = 2048;

pub(super) fn is_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['<', '≤', '+', '-', '−', '.', ',', ' ']);
    let rest = digits
        .trim_start_matches(|c: char| c.is_ascii_digit() || ".,' eE+-\u{A0}\u{202F}’".contains(c));
    digits.starts_with(|c: char| c.is_ascii_digit()) && (rest.is_empty() || is_unit(rest))
}

/// Headings are words, but for points that are numbered from 1.
pub(super) fn may_be_header(row: &[&str]) -> bool {
    let numbers: Vec<&&str> = row.iter().filter(|cell| is_number(cell)).collect();
    let are_points = numbers.len() > 2
        && (1..)
            .zip(&numbers)
            .all(|(point, cell)| cell.parse() == Ok(point));
    let is_sides = row.iter().all(|cell| cell.is_empty() || is_side(cell));
    row.len() <= MOST_COLUMNS
        && !is_sides
        && (numbers.is_empty()
            || are_points
                && row
                    .iter()
                    .any(|cell| Word::Serial.is(cell) || Word::Pattern.is(cell)))
}

/// A spreadsheet shows a long number as `2.60311E+13`, and saves no more of it.
pub(super) fn is_rounded(serial: &str) -> bool {
    let (digits, exponent) = serial.split_once(['E', 'e']).unwrap_or_default();
    let is_fraction = digits.get(1..2).is_some_and(|mark| ".,".contains(mark)) || digits.len() == 1;
    is_fraction && is_number(digits) && exponent.starts_with('+') && exponent.parse::<u8>().is_ok()
}

/// A row of means, limits or the like, under the header `body` if there is one.
pub(super) fn is_summary(body: Option<&Body>, row: &[&str], first: &str) -> bool {
    let is_word = |cell: &str| {
        cell.len() > 2 && Word::Summary.is(cell.split(['(', '（']).next().unwrap_or(cell))
    };
    let mut labels = [Role::Pattern, Role::Point, Role::Level]
        .into_iter()
        .filter_map(|role| body?.cell(row, role));
    // A row of limits or targets, where a unit's serial would stand.
    let is_limit = |cell: &str| {
        let is_about_limits =
            |word: &String| word.len() > 2 && (Word::Target.is(word) || Word::Summary.is(word));
        let words = tokens(cell);
        !cell.contains(|letter: char| letter.is_ascii_digit())
            && words.iter().any(is_about_limits)
            && words
                .iter()
                .all(|word| is_about_limits(word) || is_side(word))
    };
    let serial = body.and_then(|body| body.cell(row, Role::Serial));
    is_word(first) || labels.any(is_word) || serial.is_some_and(is_limit)
}

/// A row of units under the header.
pub(super) fn is_units(body: Option<&Body>, row: &[&str]) -> bool {
    let Some(body) = body else { return false };
    let is_mark = |cell: &&str| {
        is_empty(cell)
            || is_unit(cell)
            || cell.starts_with(['(', '['])
            || Word::Unit.is(cell)
            || ["mm", "px", "deg", "°", "K", "IRE"].contains(cell)
    };
    let lights = || {
        body.columns
            .groups
            .iter()
            .flat_map(|group| &group.luminance)
            .filter_map(|&column| row.get(column))
    };
    let is_unlabelled = [Role::Serial, Role::Pattern, Role::Point]
        .iter()
        .all(|&role| body.cell(row, role).is_none_or(|cell| is_mark(&cell)));
    let says_unit = lights().any(|cell| !is_empty(cell))
        || row.iter().filter(|cell| !is_empty(cell)).count() != 1;
    is_unlabelled && says_unit && (row.iter().all(is_mark) || lights().any(|cell| is_unit(cell)))
}
