//! The figures of a run that are no check's value, named alike in every export.

use nitpick_spec::Assessment;

pub(super) fn heading(name: &str, unit: &str) -> String {
    if unit.is_empty() {
        name.to_owned()
    } else {
        format!("{name} ({unit})")
    }
}

/// Its slot, its takt, its try and each check's uncertainty, as far as it has them.
pub(super) fn further_figures(assessment: &Assessment) -> Vec<(String, f64)> {
    let mut figures = Vec::new();
    if let Some(slot) = assessment.slot {
        figures.push(("slot".to_owned(), slot as f64));
    }
    if let Some(seconds) = assessment.takt_s {
        figures.push((heading("takt", "s"), seconds));
    }
    figures.extend(
        assessment
            .try_number
            .map(|number| ("try".to_owned(), number.into())),
    );
    for check in &assessment.record.checks {
        if let Some(&uncertainty) = assessment.uncertainties.get(&check.id) {
            let name = format!("{} uncertainty", check.id);
            figures.push((heading(&name, &check.unit), uncertainty));
        }
    }
    figures
}

/// Its grade, its reviewer and the texts of its own steps, as far as it has any.
pub(super) fn further_texts(assessment: &Assessment) -> Vec<(String, String)> {
    let mut texts = Vec::new();
    for (name, text) in [
        ("grade", &assessment.grade),
        ("reviewed by", &assessment.reviewed_by),
    ] {
        texts.extend(text.clone().map(|text| (name.to_owned(), text)));
    }
    for (name, text) in &assessment.texts {
        texts.push((heading(name, "text"), text.clone()));
    }
    texts
}
