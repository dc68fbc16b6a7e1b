//! The quick path for a JSON object's text: one pass checks the object and decodes the field.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::stream::{nests_too_deeply, unescape};

/// An object's keys, with their values still as JSON.
pub(super) type Entries<'a> = Vec<(Cow<'a, str>, &'a str)>;

/// Appends to `text` the string or null that the object `record` has under `name`, and returns it as
/// JSON, with all the entries.
///
/// For any other record, and any that is unusual, it appends nothing: the general path then takes
/// it, or says what is wrong.
pub(super) fn split<'a>(
    record: &'a str,
    name: &str,
    text: &mut Vec<u8>,
) -> Option<(&'a str, Entries<'a>)> {
    let start = text.len();
    let found = scan(record, name, text);
    if found.is_none() {
        text.truncate(start);
    }
    found
}

fn scan<'a>(record: &'a str, name: &str, text: &mut Vec<u8>) -> Option<(&'a str, Entries<'a>)> {
    let (mut rest, mut wanted, mut entries) = (after(record, '{')?, None, Entries::new());
    loop {
        let (kept, length) = (text.len(), unescape(rest.as_bytes(), text)?);
        // A key with an escape is longer than its text.
        let key = &rest.strip_prefix('"')?[..length - 2];
        let key = Some(key).filter(|key| key.len() == text.len() - kept)?;
        text.truncate(kept);
        let value = after(&rest[length..], ':')?;
        let length = if key == name || value.starts_with('"') {
            unescape(value.as_bytes(), text)?
        } else {
            let mut parser = serde_json::Deserializer::from_str(value);
            let json = <&RawValue>::deserialize(&mut parser).ok()?.get();
            Some(json.len()).filter(|_| !nests_too_deeply(json.as_bytes(), 1))?
        };
        let (value, tail) = value.split_at(length);
        if key != name {
            text.truncate(kept);
        } else if wanted.replace(value).is_some() {
            return None;
        }
        entries.push((key.into(), value));
        match after(tail, ',') {
            Some(next) => rest = next,
            None => return wanted.filter(|_| after(tail, '}') == Some("")).zip(Some(entries)),
        }
    }
}

/// What follows `mark`, if that comes next.
fn after(json: &str, mark: char) -> Option<&str> {
    const SPACES: [char; 4] = [' ', '\t', '\n', '\r'];
    Some(json.trim_start_matches(SPACES).strip_prefix(mark)?.trim_start_matches(SPACES))
}
