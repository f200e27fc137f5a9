//! JUnit XML, for CI servers.

use maud::html;
use nitpick_spec::text::printable;

/// How a test case ended.
pub enum Outcome {
    /// It passed.
    Passed,
    /// It failed, for this reason.
    Failed(String),
    /// It could not be decided, for this reason.
    Error(String),
    /// It was not run, for this reason.
    Skipped(String),
}

/// A group of test cases.
pub struct Suite {
    /// What it is called.
    pub name: String,
    /// Each case's name and outcome.
    pub cases: Vec<(String, Outcome)>,
}

/// Facts about a whole suite, each with its name.
pub(crate) type Properties = Vec<(String, String)>;

/// As JUnit XML.
pub fn render(suites: &[Suite]) -> String {
    let none = Properties::new();
    render_with_properties(suites.iter().map(|suite| (suite, &none)))
}

pub(crate) fn render_with_properties<'a>(
    suites: impl Iterator<Item = (&'a Suite, &'a Properties)>,
) -> String {
    // XML 1.0 cannot hold control characters, even escaped.
    let clean = |text: &str| printable(text).replace(['\u{FFFE}', '\u{FFFF}'], "?");
    let count = |suite: &Suite, is: fn(&Outcome) -> bool| {
        suite
            .cases
            .iter()
            .filter(|(_, outcome)| is(outcome))
            .count()
    };
    let body = html! {
        testsuites {
            @for (suite, properties) in suites {
                "\n"
                testsuite name=(clean(&suite.name)) tests=(suite.cases.len())
                    failures=(count(suite, |o| matches!(o, Outcome::Failed(_))))
                    errors=(count(suite, |o| matches!(o, Outcome::Error(_))))
                    skipped=(count(suite, |o| matches!(o, Outcome::Skipped(_)))) {
                    @if !properties.is_empty() {
                        "\n"
                        properties { @for (name, value) in properties { property name=(clean(name)) value=(clean(value)) {} } }
                    }
                    @for (name, outcome) in &suite.cases {
                        "\n"
                        testcase classname=(clean(&suite.name)) name=(clean(name)) {
                            @match outcome {
                                Outcome::Passed => {}
                                Outcome::Failed(why) => failure message=(clean(why)) {},
                                Outcome::Error(why) => error message=(clean(why)) {},
                                Outcome::Skipped(why) => skipped message=(clean(why)) {},
                            }
                        }
                    }
                }
            }
        }
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n",
        body.into_string()
    )
}
