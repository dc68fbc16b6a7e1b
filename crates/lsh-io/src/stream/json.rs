//! Finds the bounds of JSON values without parsing them.

use crate::limits;

/// The position of the first of `stops` outside all strings, arrays and objects, and the greatest
/// depth before it.
pub(super) fn find_outside(data: &[u8], stops: &[u8]) -> (Option<usize>, usize) {
    let (mut at, mut depth, mut deepest) = (0, 0usize, 0);
    while let Some(&byte) = data.get(at) {
        match byte {
            _ if depth == 0 && stops.contains(&byte) => return (Some(at), deepest),
            b'"' => at = string_end(data, at + 1),
            b'[' | b'{' => {
                depth += 1;
                deepest = deepest.max(depth);
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        at += 1;
    }
    (None, deepest)
}

pub(super) fn string_end(data: &[u8], mut at: usize) -> usize {
    while let Some(skip) = data.get(at..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) {
        if data[at + skip] == b'"' {
            return at + skip;
        }
        at += skip + 2;
    }
    data.len()
}

/// `value` with null for each `NaN` and `Infinity`, which Python writes, if it has any.
pub(crate) fn without_non_finite(value: &str) -> Option<String> {
    let (data, mut mended, mut copied, mut at) = (value.as_bytes(), String::new(), 0, 0);
    while at < data.len() {
        let mut words = ["NaN", "Infinity", "-Infinity"].into_iter();
        if data[at] == b'"' {
            at = string_end(data, at + 1);
        } else if let Some(word) = words.find(|word| data[at..].starts_with(word.as_bytes())) {
            mended.extend([&value[copied..at], "null"]);
            copied = at + word.len();
            at = copied - 1;
        }
        at += 1;
    }
    (copied > 0).then(|| mended + &value[copied..])
}

/// `depth` is the number of arrays and objects around the value.
pub(crate) fn nests_too_deeply(value: &[u8], depth: usize) -> bool {
    let limit = limits::NESTING - depth;
    memchr::memchr2_iter(b'[', b'{', value).nth(limit).is_some()
        && find_outside(value, &[]).1 > limit
}
