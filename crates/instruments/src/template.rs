//! The texts of a pattern box's model file, with their holes filled. Each character stands for one byte.

/// What goes into a hole.
#[derive(Clone, Copy)]
pub(crate) enum Filler<'a> {
    Number(u32),
    Text(&'a str),
}

/// `form` is a width after a zero, and `X` or `x` for hexadecimal. Either may be left out.
fn number(value: u32, form: &str) -> Option<String> {
    let width = match form.trim_end_matches(['X', 'x']) {
        "" => 0,
        digits => usize::from(digits.parse::<u8>().ok()?),
    };
    Some(match form.chars().last() {
        Some('X') => format!("{value:0width$X}"),
        Some('x') => format!("{value:0width$x}"),
        _ => format!("{value:0width$}"),
    })
}

/// Fills each hole, such as `{r}` or `{length:04X}`. Braces around anything but a word stay, as a regular expression
/// or JSON needs them. The error is a hole that nothing fills.
pub(crate) fn fill(template: &str, values: &[(&str, Filler)]) -> Result<String, String> {
    let (mut text, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once('{') {
        text += before;
        let hole = after.split_once('}');
        let Some((hole, after)) = hole.filter(|_| after.starts_with(char::is_alphabetic)) else {
            text.push('{');
            rest = after;
            continue;
        };
        let (name, form) = hole.split_once(':').unwrap_or((hole, ""));
        let filled = match values.iter().find(|(known, _)| *known == name) {
            Some((_, Filler::Number(value))) => number(*value, form),
            Some((_, Filler::Text(words))) if form.is_empty() => Some((*words).to_owned()),
            _ => None,
        };
        text += &filled.ok_or(format!("{{{hole}}}"))?;
        rest = after;
    }
    Ok(text + rest)
}

/// `None` where a character is past U+00FF.
pub(crate) fn to_bytes(text: &str) -> Option<Vec<u8>> {
    text.chars()
        .map(|letter| u8::try_from(letter).ok())
        .collect()
}

pub(crate) fn from_bytes(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_number_reads_back_and_a_text_is_never_filled_again(value: u16, name in "[a-z{}]{0,8}", junk in "[{}:r0X9é]{0,12}") {
            let values = [("r", Filler::Number(value.into())), ("picture", Filler::Text(&name))];
            let text = fill("{r:04X},{r},{picture},{2}", &values).unwrap();
            prop_assert_eq!(u16::from_str_radix(&text[..4], 16), Ok(value));
            prop_assert_eq!(&text[4..], format!(",{value},{name},{{2}}"));
            let _ = fill(&junk, &values);
        }
    }
}
