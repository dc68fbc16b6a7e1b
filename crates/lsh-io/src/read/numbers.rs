//! Numbers as programs write them.

use crate::error::excerpt;

/// Reads a number with a decimal point, or with a decimal comma if `comma` is set.
#[inline]
pub(crate) fn parse(text: &str, comma: bool) -> Option<f64> {
    let text = text.trim();
    if comma {
        return if text.contains('.') { None } else { parse(&text.replace(',', "."), false) };
    }
    // Word processors and some spreadsheets write a true minus sign.
    text.parse().ok().or_else(|| text.strip_prefix('−')?.parse().ok().map(|value: f64| -value))
}

#[inline]
pub(super) fn require(text: &str, comma: bool) -> Result<f64, String> {
    parse(text, comma).ok_or_else(|| match parse(text, !comma) {
        Some(_) => format!("{} has another decimal mark than the numbers above", excerpt(text)),
        None => format!("{} is not a number", excerpt(text)),
    })
}

/// Whether a cell stands for a number that is not there.
pub(super) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 15] = [
        "", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "<na>", "\\n", "-", "--",
        "?", ".",
    ];
    let cell = cell.trim();
    if cell.ends_with(|it: char| it.is_ascii_digit()) {
        return false;
    }
    let is_error = cell.starts_with('#') && (cell.ends_with(['!', '?']) || cell == "#N/A");
    is_error || ["–", "—"].contains(&cell) || WORDS.iter().any(|it| it.eq_ignore_ascii_case(cell))
}
