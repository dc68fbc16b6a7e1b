//! JSON values, taken apart only as far as they are needed.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::text::Entries;
use crate::error::excerpt;

/// A string, in which a lone surrogate, as Python writes them, becomes replacement characters.
struct Text<'a>(Cow<'a, str>);

impl<'de> Deserialize<'de> for Text<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextVisitor;
        impl<'de> Visitor<'de> for TextVisitor {
            type Value = Text<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_borrowed_bytes<E>(self, bytes: &'de [u8]) -> Result<Text<'de>, E> {
                Ok(Text(lossy(bytes)))
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Text<'de>, E> {
                Ok(Text(lossy(bytes).into_owned().into()))
            }
        }
        deserializer.deserialize_bytes(TextVisitor)
    }
}

fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    simdutf8::basic::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from)
}

/// An object's members. Of two with the same key the last counts, as in Python and jq.
#[derive(Default)]
pub(super) struct Members<'a>(pub(super) Entries<'a>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members::default())
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<Text, &RawValue>()? {
            self.0.push((key.0, value.get()));
        }
        Ok(self)
    }
}

pub(super) fn decode<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T, String> {
    serde_json::from_str(json).map_err(|error| {
        // The message's line counts from the record's start, which would mislead.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        match error.classify() {
            serde_json::error::Category::Data => "it is not a JSON object like the others".into(),
            _ => format!("invalid JSON: {cause}"),
        }
    })
}

/// Joined files leave byte-order marks at the start of lines.
pub(super) fn trim(record: &str) -> &str {
    record.trim_start_matches('\u{FEFF}').trim_ascii()
}

/// A string's text, a number's spelling, or nothing for null.
pub(super) fn scalar(json: &str) -> Result<Cow<'_, str>, String> {
    match json.as_bytes() {
        [b'"', inside @ .., b'"'] if memchr::memchr(b'\\', inside).is_none() => {
            Ok(json[1..json.len() - 1].into())
        }
        [b'"', ..] => Ok(decode::<Text>(json)?.0),
        [b'[' | b'{', ..] => Err(format!("expected a string, found {}", excerpt(json))),
        b"null" => Ok("".into()),
        _ => Ok(json.into()),
    }
}

/// The value within MongoDB's `{"$oid": ...}` and its kin, or else `json` itself.
pub(super) fn unwrapped(json: &str) -> &str {
    const TYPES: [&str; 7] =
        ["$oid", "$uuid", "$date", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"];
    let inner = |json| match &decode::<Members>(json).ok()?.0[..] {
        [(key, inner)] if TYPES.contains(&&**key) => Some(*inner),
        _ => None,
    };
    let once = |json| str::starts_with(json, '{').then(|| inner(json)).flatten().unwrap_or(json);
    // A date may wrap a number.
    once(once(json))
}

pub(super) fn elements(json: &str) -> Option<Vec<&str>> {
    let elements: Vec<&RawValue> = json.starts_with('[').then(|| decode(json).ok())??;
    Some(elements.into_iter().map(RawValue::get).collect())
}

/// One spelling for a number, such as `15` for `1.50e1`. No digit is lost to a float.
pub(super) fn plain_number(json: &str) -> Option<String> {
    let (sign, number) = json.strip_prefix('-').map_or(("", json), |number| ("-", number));
    let (mantissa, power) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let all = [whole, fraction].concat();
    let digits = all.trim_start_matches('0');
    // The digits before the point.
    let point =
        digits.len() as isize - fraction.len() as isize + isize::from(power.parse::<i16>().ok()?);
    let (digits, zeros) = (digits.trim_end_matches('0'), |count: usize| "0".repeat(count));
    Some(match usize::try_from(point) {
        _ if digits.is_empty() => "0".into(),
        Ok(0) | Err(_) => format!("{sign}0.{}{digits}", zeros(point.unsigned_abs())),
        Ok(point) if point < digits.len() => {
            format!("{sign}{}.{}", &digits[..point], &digits[point..])
        }
        Ok(point) => format!("{sign}{digits}{}", zeros(point - digits.len())),
    })
}
