//! What every report is made of.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::Language;

pub(super) fn page(words: &Language, title: &str, body: &Markup) -> String {
    html! {
        (DOCTYPE)
        html lang=(words.tag()) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { main { (body) } }
        }
    }
    .into_string()
}

/// `facts` are lines of text that are translated already. `tone` is `pass`, `fail` or anything else.
pub(super) fn header(title: &str, facts: &[String], tone: &str, verdict: &str) -> Markup {
    let sign = match tone {
        "pass" => "✓",
        "fail" => "✗",
        _ => "!",
    };
    html! { header {
        div { h1 { (title) } @for line in facts { p { (line) } } }
        div class={ "stamp " (tone) } { (sign) " " (verdict) }
    } }
}

pub(super) fn heading(words: &Language, text: &str) -> Markup {
    html! { h2 { (words.say(text)) } }
}

pub(super) fn notice(words: &Language, text: &str) -> Markup {
    html! { p.notice { (words.say(text)) } }
}

/// Names and what goes with each, both translated.
pub(super) fn pairs<K: AsRef<str>>(
    words: &Language,
    rows: impl IntoIterator<Item = (K, String)>,
) -> Markup {
    html! { table { tbody { @for (name, text) in rows { tr { th { (words.say(name)) } td { (words.say(text)) } } } } } }
}

/// Each with its label over it.
pub(super) fn headlines(
    words: &Language,
    figures: impl IntoIterator<Item = (&'static str, String)>,
) -> Markup {
    html! { .headlines { @for (name, text) in figures { div { small { (words.say(name)) } b { (words.say(text)) } } } } }
}
