//! Columns that are held in the names of folders, as in Hive's `year=2024/month=1/part-0.parquet`.

use std::path::Path;

/// Hive's name for a null, and that of DuckDB before it took up Hive's.
const NULLS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

/// The name and the value of each such column of the file at the relative path `inside`.
pub(crate) fn columns(inside: &Path) -> Vec<(String, Option<String>)> {
    let folders = inside.parent().into_iter().flatten();
    folders.filter_map(|folder| column(folder.to_str()?)).collect()
}

pub(crate) fn column(folder: &str) -> Option<(String, Option<String>)> {
    let (name, value) = folder.split_once('=').filter(|(name, _)| !name.is_empty())?;
    Some((unescape(name), (!NULLS.contains(&value)).then(|| unescape(value))))
}

/// Whether a value is a 64-bit integer with nothing, such as a leading zero, that one would lose.
pub(crate) fn is_integer(value: &str) -> bool {
    value.parse::<i64>().is_ok_and(|number| number.to_string() == value)
}

/// Decodes each `%XX`. Any other `%` stands for itself, as it does to Hive.
pub(crate) fn unescape(text: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    let digit = |at: Option<&u8>| char::from(*at?).to_digit(16);
    while let Some((&byte, after)) = rest.split_first() {
        let code = digit(after.first()).zip(digit(after.get(1))).filter(|_| byte == b'%');
        bytes.push(code.map_or(byte, |(high, low)| (high * 16 + low) as u8));
        rest = &after[code.map_or(0, |_| 2)..];
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}
