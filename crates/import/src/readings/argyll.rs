//! The `.ti3` files of ArgyllCMS and DisplayCAL.

use nitpick_spec::document::Problem;

use crate::table::Table;

const FIELDS: [&str; 6] = ["RGB_R", "RGB_G", "RGB_B", "XYZ_X", "XYZ_Y", "XYZ_Z"];

/// Of white. A spectrometer's noise may put a dark patch this far under zero.
const NOISE: f64 = 1e-3;

/// Its first table as a plain one in cd/m², line for line. `None` for any other file.
pub(super) fn flatten<'a>(table: &Table<'a>) -> Result<Option<Table<'a>>, Problem> {
    let text = table.text();
    if !text.trim_start().starts_with("CTI3") {
        return Ok(None);
    }
    let wrong = |cause: &str| {
        Problem::new(
            table.name,
            cause,
            "give the .ti3 that dispread wrote for a display",
        )
    };
    let setting = |name: &str| {
        text.lines()
            .find_map(|line| line.trim().strip_prefix(name))
            .map(|rest| rest.replace('"', " "))
    };
    let white = setting("LUMINANCE_XYZ_CDM2")
        .and_then(|xyz| xyz.split_whitespace().nth(1)?.parse::<f64>().ok());
    let scale = match white {
        _ if setting("NORMALIZED_TO_Y_100").is_some_and(|said| said.trim() == "NO") => 1.0,
        Some(white) => white / 100.0,
        None => {
            return Err(wrong(
                "its white is 100, and no LUMINANCE_XYZ_CDM2 says what that is in cd/m²",
            ));
        }
    };
    let mut plain = String::new();
    let mut fields = Vec::new();
    let mut section = "";
    for (index, line) in text.lines().enumerate() {
        match (line.trim(), section) {
            ("END_DATA", _) => {
                let mut plain = Table::tabbed(table.name, plain);
                (plain.has_repeats, plain.original) = (true, Some(text.to_owned()));
                return Ok(Some(plain));
            }
            ("BEGIN_DATA", _) => {
                section = "BEGIN_DATA";
                plain += "R (%)\tG (%)\tB (%)\tX\tY\tZ";
            }
            (mark @ ("BEGIN_DATA_FORMAT" | "END_DATA_FORMAT"), _) => section = mark,
            (names, "BEGIN_DATA_FORMAT") => fields.extend(names.split_whitespace()),
            (row, "BEGIN_DATA") if !row.is_empty() && !row.starts_with('#') => {
                let cells: Vec<&str> = row.split_whitespace().collect();
                for name in FIELDS {
                    let number = fields
                        .iter()
                        .position(|field| *field == name)
                        .and_then(|at| cells.get(at)?.parse::<f64>().ok());
                    let number = number.ok_or_else(|| {
                        wrong(&format!("the row has no number for {name}")).at(index + 1, line)
                    })?;
                    let number = match number * scale {
                        _ if name.starts_with("RGB") => number,
                        light if light < 0.0 && -light < NOISE * white.unwrap_or(0.0) => 0.0,
                        light => light,
                    };
                    plain += &format!("{number:e}\t");
                }
            }
            _ => {}
        }
        plain.push('\n');
    }
    Err(wrong("it breaks off before END_DATA"))
}
