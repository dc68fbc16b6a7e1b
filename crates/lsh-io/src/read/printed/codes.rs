//! Bit codes written as integers or in hexadecimal.

use crate::error::excerpt;
use crate::read::rows::{Parsed, Rows};
use crate::read::vote::{commonest, most};

/// The hexadecimal digits of a 64-bit hash.
const HASH_DIGITS: usize = 16;

/// Below this, a 64-bit float holds every integer.
const EXACT_FLOATS: i128 = 1 << 53;

fn integer(text: &str) -> Option<i128> {
    let range = i64::MIN.into()..=u64::MAX.into();
    let whole = text.parse().ok().filter(|value| range.contains(value));
    // pandas saves the integers of a column that has a null as floats.
    let small = |value: &i128| value.unsigned_abs() < EXACT_FLOATS.unsigned_abs();
    whole.or_else(|| text.strip_suffix(".0")?.parse().ok().filter(small))
}

fn is_rounded(text: &str) -> bool {
    text.contains(['.', '+']) && text.parse().is_ok_and(|it: f64| it.abs() >= EXACT_FLOATS as f64)
}

/// Whether these texts are integers that cannot be strings of symbols, since they differ in length
/// or fill 64 bits.
pub(in crate::read) fn are_hashes<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_number = |text: &&str| integer(text).is_some() || is_rounded(text);
    let numbers = texts.clone().filter(is_number);
    let usual = commonest(numbers.clone().map(str::len));
    // One short line among many postal codes is a malformed record.
    let others = numbers.clone().filter(|text| Some(text.len()) != usual).count();
    most(texts.clone().map(|text| is_number(&text)))
        && !texts.clone().any(|text| text.len() > 1 && text.starts_with('0'))
        && !numbers.clone().all(|text| text.bytes().all(|byte| b"01".contains(&byte)))
        && (4 * others >= numbers.clone().count()
            || numbers.clone().any(|text| text.len() >= 19 || text.starts_with('-')))
}

pub(super) fn push_hash(text: &str, rows: &mut Rows) -> Parsed {
    let hash = integer(text).ok_or_else(|| {
        let cause =
            if is_rounded(text) { "was saved as a float, which lost bits of" } else { "is not" };
        format!("{} {cause} a 64-bit integer", excerpt(text))
    })?;
    rows.push_hash(hash as u64);
    Ok(())
}

fn without_prefix(text: &str) -> &str {
    ["0x", "0X", "\\x"].iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(text)
}

/// `0x` marks a number, which is printed without its leading zeros.
fn is_number(text: &str) -> bool {
    text.starts_with("0x") || text.starts_with("0X")
}

pub(in crate::read) fn is_hex(text: &str) -> bool {
    let digits = without_prefix(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Codes of so many hexadecimal digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::read) struct Hex {
    digits: usize,
}

impl Hex {
    /// That of most of these texts, if they are hexadecimal.
    pub(in crate::read) fn of<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        let codes = texts.clone().filter(|text| is_hex(text));
        let lengths = codes.clone().map(|text| without_prefix(text).len());
        let digits = match most(codes.clone().map(is_number)) {
            true => lengths.max()?.next_multiple_of(HASH_DIGITS),
            false => commonest(lengths)?,
        };
        (2 * codes.count() >= texts.count()).then_some(Self { digits })
    }

    pub(in crate::read) fn bytes(self) -> usize {
        self.digits.div_ceil(2)
    }

    pub(super) fn push(self, text: &str, rows: &mut Rows) -> Parsed {
        if !is_hex(text) {
            return Err(format!("{} is not hexadecimal", excerpt(text)));
        }
        let digits = without_prefix(text);
        if digits.len() > self.digits || digits.len() < self.digits && !is_number(text) {
            let (text, found) = (excerpt(text), digits.len());
            return Err(format!("{text} has {found} digits, but the other codes {}", self.digits));
        }
        let start = rows.bytes.len();
        rows.bytes.resize(start + self.bytes(), 0);
        let code = &mut rows.bytes[start..];
        for (at, digit) in digits.chars().rev().filter_map(|it| it.to_digit(16)).enumerate() {
            code[code.len() - 1 - at / 2] |= (digit as u8) << (at % 2 * 4);
        }
        // A 64-bit hash is the same code in hexadecimal as in an integer.
        if self.digits == HASH_DIGITS {
            code.reverse();
        }
        Ok(())
    }
}
