//! Reads the MES's answer. A yes must be well formed, and a no need only be legible: taken for silence, it could let
//! the unit be tested.

use serde::Deserialize;
use serde_json::Value;

/// How an MES may write a no, in lower case and without blanks or quotes.
const NOES: [&str; 3] = ["allow:false", "allow:0", "allow:no"];

/// Whether a serial may be tested here.
#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct Admission {
    /// It may.
    pub allow: bool,
    /// Why not.
    #[serde(default)]
    pub reason: Option<String>,
}

#[derive(Deserialize)]
struct Plain {
    allow: bool,
}

/// UTF-16 shows by its byte order mark, or by the zero byte of its first character.
pub(super) fn decode(body: &[u8]) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units = body.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
        String::from_utf16_lossy(&Vec::from_iter(units))
    };
    let text = match body {
        [0xFF, 0xFE, ..] | [_, 0, ..] => wide(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(body).into_owned(),
    };
    text.replace(['\u{FEFF}', '\0'], "")
}

fn says_no(text: &str) -> bool {
    let bare = text
        .to_lowercase()
        .replace(|c: char| c.is_whitespace() || c == '"' || c == '\'', "");
    let mut members = bare.split(['{', ',', '}']);
    members.any(|member| NOES.contains(&member))
}

/// `None` where it says neither yes nor no.
pub(super) fn read(body: &[u8]) -> Option<Admission> {
    let text = decode(body);
    let allow = match serde_json::from_str(&text) {
        Ok(Plain { allow }) => allow,
        Err(_) if says_no(&text) => false,
        Err(_) => return None,
    };
    let whole: Value = serde_json::from_str(&text).unwrap_or_default();
    let reason = match &whole["reason"] {
        Value::Null => None,
        Value::String(words) => Some(words.clone()),
        other => Some(other.to_string()),
    };
    Some(Admission { allow, reason })
}
