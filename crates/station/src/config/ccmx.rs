//! ArgyllCMS's file for a colorimeter's correction matrix: corrected XYZ is its rows times raw XYZ.

use std::path::Path;

use nitpick_metrology::correction::Matrix;
use nitpick_spec::document::{Problem, read_file};
use nitpick_spec::text::decode;

const MOST_BYTES: u64 = 1 << 20;
const FIELDS: [&str; 3] = ["XYZ_X", "XYZ_Y", "XYZ_Z"];

/// In small letters and without hyphens. A bare number belongs to the word before it, so `CA 310` is `CA-310`.
fn names(text: &str) -> Vec<String> {
    let plain = text.replace('-', "").to_lowercase();
    let mut names: Vec<String> = Vec::new();
    for word in plain.split(|letter: char| !letter.is_alphanumeric()) {
        let is_number = word.chars().all(|letter| letter.is_ascii_digit());
        match names.last_mut() {
            Some(last) if is_number && !has_digit(last) => *last += word,
            _ if word.is_empty() => {}
            _ => names.push(word.to_owned()),
        }
    }
    names
}

fn has_digit(word: &str) -> bool {
    word.contains(|letter: char| letter.is_ascii_digit())
}

/// Whether `instrument` holds the whole title, or the whole name of one of its models.
fn is_for(instrument: &str, title: &str) -> bool {
    let (theirs, ours) = (names(instrument), names(title));
    let is_model = |name: &&String| has_digit(name) && name.contains(char::is_alphabetic);
    ours.iter()
        .filter(is_model)
        .any(|name| theirs.contains(name))
        || theirs.windows(ours.len().max(1)).any(|run| run == ours)
}

/// The matrix of a file that is for the meter of this `title`, where that is known.
pub(super) fn read(path: &Path, title: Option<&str>) -> Result<Matrix, Problem> {
    let bytes = read_file(path, MOST_BYTES)?;
    let text = decode(&bytes);
    let wrong = |cause: String| {
        Problem::new(
            path.display(),
            cause,
            "give a .ccmx file that was made for this meter",
        )
    };
    let lines: Vec<&str> = text
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    let words = |name: &str| {
        let inside = lines
            .iter()
            .skip_while(|line| **line != format!("BEGIN_{name}"))
            .skip(1);
        Vec::from_iter(
            inside
                .take_while(|line| **line != format!("END_{name}"))
                .flat_map(|line| line.split_whitespace()),
        )
    };
    let numbers: Option<Vec<f64>> = words("DATA")
        .iter()
        .map(|word| word.parse().ok().filter(|value: &f64| value.abs() < 100.0))
        .collect();
    let is_matrix = lines.first() == Some(&"CCMX")
        && words("DATA_FORMAT") == FIELDS
        && lines.contains(&"END_DATA");
    let Some(numbers) = numbers.filter(|numbers| is_matrix && numbers.len() == 9) else {
        return Err(wrong(
            "it holds no matrix of three rows of XYZ_X, XYZ_Y and XYZ_Z".to_owned(),
        ));
    };
    let instrument = lines
        .iter()
        .find_map(|line| line.strip_prefix("INSTRUMENT"))
        .unwrap_or_default()
        .trim()
        .trim_matches('"');
    if let Some(title) = title
        && !is_for(instrument, title)
    {
        return Err(wrong(format!(
            "it is for {instrument:?}, and the meter is a {title}"
        )));
    }
    Ok([0, 3, 6].map(|first| [numbers[first], numbers[first + 1], numbers[first + 2]]))
}

/// The file for a matrix that corrects `instrument` on `display`.
pub fn text(matrix: &Matrix, instrument: &str, display: &str) -> String {
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            text.replace(|letter: char| letter == '"' || letter.is_control(), " ")
        )
    };
    let (instrument, display) = (quoted(instrument), quoted(display));
    let rows: String = matrix
        .iter()
        .map(|[a, b, c]| format!("{a:.6} {b:.6} {c:.6}\n"))
        .collect();
    format!(
        "CCMX\n\nDESCRIPTOR {display}\nINSTRUMENT {instrument}\nDISPLAY {display}\nDISPLAY_TYPE_BASE_ID \"1\"\n\
         DISPLAY_TYPE_REFRESH \"NO\"\nCOLOR_REP \"XYZ\"\n\nNUMBER_OF_FIELDS 3\nBEGIN_DATA_FORMAT\n{}\nEND_DATA_FORMAT\n\n\
         NUMBER_OF_SETS 3\nBEGIN_DATA\n{rows}END_DATA\n",
        FIELDS.join(" ")
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_file_fits_only_the_model_that_it_names_in_full() {
        let (ca, klein) = ("Konica Minolta CA-210 and CA-310", "Klein K-10 and K-10A");
        for (instrument, title, fits) in [
            ("GretagMacbeth i1 Display 2", ca, false),
            ("GretagMacbeth i1 Display 1", klein, false),
            ("Konica Minolta CA-410 00810 Ver.1.80.0002", ca, false),
            ("Konica Minolta CS-200", "Konica Minolta CS-2000", false),
            ("Klein K-1", klein, false),
            ("Acme LM-10", "Acme LM-1", false),
            ("Datacolor Spyder 2", "Acme Lumo 2", false),
            ("", ca, false),
            ("Konica Minolta CA-310 Ver.1.10", ca, true),
            ("minolta ca 210", ca, true),
            ("Klein K-10-A U00000001", klein, true),
            ("Acme Lumo (Lumo,17)", "Acme Lumo", true),
        ] {
            assert_eq!(is_for(instrument, title), fits, "{instrument}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

        #[test]
        fn what_is_written_reads_back_and_a_cut_file_is_refused(
            millionths: [[i16; 3]; 3], display in "(?s).{0,20}", kept in 0.0..0.99,
        ) {
            let matrix = millionths.map(|row| row.map(|part| f64::from(part) / 1e6));
            let whole = text(&matrix, "Klein K-10", &display);
            let path = std::env::temp_dir().join(format!("nitpick-{}.ccmx", std::process::id()));
            std::fs::write(&path, &whole).unwrap();
            let found = read(&path, Some("Klein K-10 and K-10A"));
            std::fs::write(&path, &whole.as_bytes()[..(kept * whole.len() as f64) as usize]).unwrap();
            let cut = read(&path, None);
            std::fs::remove_file(&path).unwrap();
            prop_assert_eq!(found.unwrap(), matrix);
            prop_assert!(cut.is_err());
        }
    }
}
