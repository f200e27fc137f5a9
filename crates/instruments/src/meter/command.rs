//! A program of the user's own, which takes one reading and prints it.

use async_trait::async_trait;
use nitpick_metrology::Estimate;
use nitpick_spec::Reading;

use super::checks::chromaticity;
use crate::request::number;
use crate::{Driver, Fault, Link, Reply, Request, Result, Settings, Wanted};

const MEASURE_S: f64 = 120.0;

#[derive(Default)]
pub(super) struct Hook {
    command: Vec<String>,
}

/// Its last line holds the luminance in cd/m², and perhaps x and y.
fn decode(output: &str) -> Option<Reading> {
    let words = output
        .trim()
        .lines()
        .last()?
        .split([' ', '\t', ',', ';'])
        .filter(|word| !word.is_empty());
    let (luminance, xy) = match words.map(number).collect::<Option<Vec<f64>>>()?[..] {
        [luminance] => (luminance, None),
        [luminance, x, y] if x < 1.0 && y < 1.0 => (luminance, chromaticity(Some(x), Some(y))),
        _ => return None,
    };
    (luminance > -1.0).then(|| Reading {
        luminance: Some(Estimate::exact(luminance)),
        xy,
        ..Reading::default()
    })
}

#[async_trait]
impl Driver for Hook {
    async fn commission(&mut self, link: &mut Link, wanted: &Wanted) -> Result<Settings> {
        self.command.clone_from(&wanted.command);
        Ok(Settings::of(
            self.call(link, &Request::Open).await?.try_into()?,
        ))
    }

    async fn call(&mut self, link: &mut Link, request: &Request) -> Result<Reply> {
        if self.command.is_empty() {
            self.command.extend(link.address().map(ToString::to_string));
        }
        match request {
            Request::Open => Ok(Reply::Text(format!("command {}", self.command.join(" ")))),
            Request::Zero | Request::Close => Ok(Reply::Done),
            Request::Measure => {
                let output = link.output(&self.command, MEASURE_S).await?;
                let why = || {
                    Fault::refused(
                        "a reading",
                        format!(
                            "it printed {:.80?}, and not the luminance, x and y",
                            output.trim()
                        ),
                    )
                };
                decode(&output).map(Reply::Reading).ok_or_else(why)
            }
            _ => Err(Fault::unsupported()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn only_the_last_line_counts_and_a_decimal_comma_is_no_reading(
            chatter in "(?s).{0,40}", whole in 0..9000_u16, part in 1..99_u8, gap in "[ ,;\t] ?",
        ) {
            let found = decode(&format!("{chatter}\n{whole}{gap}0.31{gap}0.33\r\n")).unwrap();
            prop_assert_eq!(found.luminance, Some(Estimate::exact(whole.into())));
            for text in [format!("{whole},{part}"), format!("{whole},{part} 0,31 0,33")] {
                prop_assert_eq!(decode(&text), None);
            }
        }
    }
}
