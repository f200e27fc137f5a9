//! The pictures of a profile that a generator may have to hold as files.

use nitpick_spec::{Datasheet, Figure, Pattern, Picture};

/// Every picture that is no flat colour.
pub fn drawn(sheet: &Datasheet) -> Vec<Picture> {
    let mut pictures = Vec::from_iter(
        Figure::ALL
            .iter()
            .map(|&figure| Pattern::Figure(figure).into()),
    );
    let own = sheet
        .pattern_names()
        .filter_map(|name| sheet.picture(name).ok());
    for picture in own
        .chain([sheet.chequerboard()])
        .chain(sheet.burn().map(|burn| burn.held))
    {
        if !pictures.contains(&picture) {
            pictures.push(picture);
        }
    }
    pictures
}
