//! The values of a field that is not compared, such as the one that gives each record's block.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::ids::NAME_END;

/// Parts the values of a block that has several fields.
pub(crate) const UNIT_SEPARATOR: u8 = 0x1F;

/// How programs write a null into a table.
const NULLS: [&str; 8] = ["NULL", "null", "\\N", "NaN", "nan", "NaT", "<NA>", "#N/A"];
/// The same in any case, but these can be values too: NA is Namibia, and Nan a name.
pub(crate) const LIKE_NULLS: [&str; 5] = ["na", "n/a", "none", "null", "nan"];

/// One value for each record, as text whatever its type in the file. A null is empty.
#[derive(Default)]
pub struct Scalars(pub(crate) Vec<u8>);

impl Scalars {
    /// The value of each record in turn.
    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        let values = self.0.split_inclusive(|&byte| byte == NAME_END);
        values.map(|value| str::from_utf8(&value[..value.len() - 1]).unwrap_or_default())
    }

    /// The first value that is no null here, though some programs write theirs so.
    #[must_use]
    pub fn like_a_null(&self) -> Option<&str> {
        self.iter().find(|value| LIKE_NULLS.iter().any(|it| it.eq_ignore_ascii_case(value)))
    }

    /// For the records of each of `all` in turn, a number that those with equal values in NFC share.
    /// A null has none.
    pub fn numbered(all: &[Self]) -> impl Iterator<Item = Option<u32>> {
        let mut numbers = HashMap::new();
        all.iter().flat_map(Self::iter).map(move |value| {
            let is_composed = value.is_ascii() || is_nfc(value);
            let value: Cow<str> = if is_composed { value.into() } else { value.nfc().collect() };
            let next = numbers.len() as u32;
            (!value.is_empty()).then(|| *numbers.entry(value).or_insert(next))
        })
    }
}

impl fmt::Debug for Scalars {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scalars({} bytes)", self.0.len())
    }
}

/// One spelling for what formats write differently: pandas saves 7 as `7.0` in a column that has a
/// null, true as `True`, and a null as `NaN`.
pub(crate) fn canonical(value: &str) -> &str {
    let value = value.trim();
    let is_whole = |digits: &str| digits.parse::<i128>().is_ok();
    match value.split_once('.') {
        _ if NULLS.contains(&value) => "",
        Some((whole, zeros)) if zeros.bytes().all(|byte| byte == b'0') && is_whole(whole) => whole,
        _ => {
            ["true", "false"].into_iter().find(|it| it.eq_ignore_ascii_case(value)).unwrap_or(value)
        }
    }
}
