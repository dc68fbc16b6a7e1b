//! Ids as cells that can neither break a row nor act as a formula.

use crate::Id;

/// Whether a spreadsheet would evaluate this cell. A signed number is harmless.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

pub(in crate::write) fn push_tsv(text: &str, buffer: &mut Vec<u8>) {
    if is_formula(text) {
        buffer.push(b'\'');
    } else if text.starts_with('"') {
        // A reader that knows quotes would run on to the next one.
        buffer.push(b'\\');
    }
    for byte in text.bytes() {
        match byte {
            b'\t' => buffer.extend(b"\\t"),
            b'\n' => buffer.extend(b"\\n"),
            b'\r' => buffer.extend(b"\\r"),
            b'\\' => buffer.extend(b"\\\\"),
            ..b' ' => buffer.extend(format!("\\x{byte:02x}").bytes()),
            _ => buffer.push(byte),
        }
    }
}

pub(super) fn push_csv(text: &str, buffer: &mut Vec<u8>) {
    let guard = if is_formula(text) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        buffer.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        buffer.extend(guard.bytes().chain(text.bytes()));
    }
}

impl Id<'_> {
    /// The names that results could have `printed` so: itself first, and then without the guard
    /// against formulas and the escapes of TSV.
    #[must_use]
    pub fn spellings(printed: &str) -> Vec<String> {
        let mut names = Vec::new();
        for name in [Some(printed.to_owned()), unescape_tsv(printed)].into_iter().flatten() {
            let bare = name.strip_prefix('\'').filter(|rest| is_formula(rest)).map(String::from);
            for name in [name].into_iter().chain(bare) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names
    }
}

/// `None` if [`push_tsv`] writes no such escape.
fn unescape_tsv(mut text: &str) -> Option<String> {
    let mut name = String::new();
    while let Some((plain, rest)) = text.split_once('\\') {
        let (character, len) = match rest.bytes().next()? {
            b't' => ('\t', 1),
            b'n' => ('\n', 1),
            b'r' => ('\r', 1),
            byte @ (b'\\' | b'"') => (byte.into(), 1),
            b'x' => (u8::from_str_radix(rest.get(1..3)?, 16).ok()?.into(), 3),
            _ => return None,
        };
        name.extend(plain.chars().chain([character]));
        text = &rest[len..];
    }
    Some(name + text)
}
