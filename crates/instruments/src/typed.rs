//! Readings and defects, as people type them.

use nitpick_metrology::Estimate;
use nitpick_metrology::colour::Xy;
use nitpick_spec::profile::Panel;
use nitpick_spec::{Defect, Kind, Place, Reading};

use crate::request::number;

/// In cd/m². No meter for displays reads higher.
const BRIGHTEST: f64 = 1e6;
/// In cd/m². Under this a meter may show no colour, or one that no light has.
const NEAR_BLACK: f64 = 2.0;
/// What is never a defect by a rule is not asked for.
const UNSEEN: [Kind; 2] = [Kind::Dust, Kind::FaintDot];

/// What the Chinese page calls each kind.
const CHINESE: [(&str, Kind); 9] = [
    ("亮点", Kind::BrightDot),
    ("暗点", Kind::DarkDot),
    ("黑斑", Kind::DarkSpot),
    ("白斑", Kind::BrightSpot),
    ("线状异物", Kind::Fibre),
    ("线", Kind::Line),
    ("漏光", Kind::LightLeak),
    ("无显示", Kind::NoDisplay),
    ("画面异常", Kind::WrongPicture),
];

/// In lower case, and with the full-width forms that a Chinese keyboard gives as ASCII.
pub(crate) fn plain(line: &str) -> String {
    let narrow = |letter: char| match letter {
        '。' => '.',
        '！'..='～' => char::from_u32(u32::from(letter) - 0xFEE0).unwrap_or(letter),
        _ => letter,
    };
    line.trim()
        .chars()
        .map(narrow)
        .collect::<String>()
        .to_lowercase()
}

/// Numbers parted by blanks or semicolons, with a decimal point or comma. Where points are used, commas part them too.
fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let mut found = Vec::new();
    for word in text
        .split([' ', '\t', ';'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty())
    {
        let is_list = word.matches('.').count() > 1;
        for word in word.split(|letter| is_list && letter == ',') {
            if let Some((whole, part)) = word.split_once(',')
                && (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && part
                    .split('.')
                    .next()
                    .is_some_and(|digits| digits.len() == 3)
            {
                return Err(format!(
                    "{word} could be in thousands or a decimal; type it with no comma"
                ));
            }
            found.push(
                number(&word.replace(',', "."))
                    .ok_or_else(|| format!("`{word:.20}` is no number"))?,
            );
        }
    }
    Ok(found)
}

pub(crate) fn reading(line: &str, needs_colour: bool) -> Result<Reading, String> {
    let bare = ["cd/m2", "cd/m²", "nits", "nit"]
        .iter()
        .fold(line.to_owned(), |line, unit| line.replace(unit, " "));
    let under = bare.strip_prefix(['<', '≤']);
    let (luminance, xy) = match numbers(under.unwrap_or(&bare))?[..] {
        [luminance] => (luminance, None),
        [luminance, x, y] => (luminance, Some(Xy::new(x, y))),
        _ => return Err("type the luminance alone, or the luminance, x and y".to_owned()),
    };
    if !(0.0..=BRIGHTEST).contains(&luminance) {
        return Err(format!("a luminance of {luminance} is impossible"));
    }
    let colour = xy.filter(|xy| xy.x > 0.0 && xy.y > 0.0 && xy.x + xy.y <= 1.01);
    if colour.is_none() && luminance > NEAR_BLACK && (needs_colour || xy.is_some()) {
        return Err("type the luminance first, then x and y, each between 0 and 1".to_owned());
    }
    let luminance = if under.is_some() {
        Estimate::at_most(luminance)
    } else {
        Estimate::exact(luminance)
    };
    Ok(Reading {
        luminance: Some(luminance),
        xy: colour,
        ..Reading::default()
    })
}

/// `KIND X Y [LENGTH [WIDTH]]`, in millimetres from the active area's top left.
pub(crate) fn defect(line: &str, panel: &Panel) -> Result<Defect, String> {
    let (name, rest) = line.split_at(
        line.find(|letter: char| letter.is_ascii_digit())
            .unwrap_or(line.len()),
    );
    let name = name.trim().replace(' ', "-").replace("fiber", "fibre");
    let kinds = || {
        Kind::ALL
            .iter()
            .copied()
            .filter(|kind| !UNSEEN.contains(kind))
    };
    let Some(kind) = kinds().find(|kind| kind.name() == name || CHINESE.contains(&(&name, *kind)))
    else {
        return Err(format!(
            "begin with one of {}; or type ok",
            Vec::from_iter(kinds().map(Kind::name)).join(", ")
        ));
    };
    let is_sized = matches!(kind, Kind::DarkSpot | Kind::BrightSpot | Kind::Fibre);
    let (at, size) = match numbers(&rest.replace("mm", " "))?[..] {
        [] if matches!(kind, Kind::NoDisplay | Kind::WrongPicture) => {
            ([panel.width_mm / 2.0, panel.height_mm / 2.0], None)
        }
        [x, y] if !is_sized => ([x, y], None),
        [x, y, across] if kind != Kind::Fibre => ([x, y], Some((across, across))),
        [x, y, a, b] => ([x, y], Some((a.max(b), a.min(b)))),
        _ => {
            return Err(format!(
                "after {kind}, type X and Y in mm from the top left{}",
                if is_sized {
                    ", then its length and its width"
                } else {
                    ""
                }
            ));
        }
    };
    if !panel.contains(Place::new(at[0] / panel.width_mm, at[1] / panel.height_mm))
        || size.is_some_and(|(_, width)| width <= 0.0)
    {
        return Err(format!(
            "that is not on the active area, which is {} by {} mm, or has no size",
            panel.width_mm, panel.height_mm
        ));
    }
    let mut defect = Defect::new(kind, at, [0.0; 2]);
    if defect.is_dot() {
        let [across, down] = panel.pitch_mm();
        defect.column = Some(((at[0] / across) as u32).min(panel.columns - 1));
        defect.row = Some(((at[1] / down) as u32).min(panel.rows - 1));
    } else {
        (defect.length_mm, defect.width_mm) = size.unzip();
    }
    Ok(defect)
}
