//! Decodes a JSON string in one pass: blocks are copied whole and cut back at the first escape, as in
//! simdjson (Langdale and Lemire, 2019).

use lsh_simd::copy_unescaped;

/// The value of each hexadecimal digit. That of any other byte makes a number of four digits too
/// large for a character.
const DIGITS: [u32; 256] = {
    let (mut digits, mut byte) = ([u32::MAX; 256], 0_u8);
    while byte.is_ascii() {
        if let Some(digit) = (byte as char).to_digit(16) {
            digits[byte as usize] = digit;
        }
        byte += 1;
    }
    digits
};

/// Appends the text of the JSON string or null that starts `json`, and returns the value's length.
///
/// It gives `None`, and may leave a part of the text, for anything else and for a lone surrogate.
pub(crate) fn unescape(json: &[u8], text: &mut Vec<u8>) -> Option<usize> {
    let Some(mut rest) = json.strip_prefix(b"\"") else {
        return json.starts_with(b"null").then_some(4);
    };
    loop {
        rest = &rest[copy_unescaped(rest, text)..];
        rest = match *rest {
            [b'"', ..] => return Some(json.len() - rest.len() + 1),
            [b'\\', b'u', ..] => copy_code_points(rest, text)?,
            [b'\\', letter, ref after @ ..] => {
                text.push(match letter {
                    b'"' | b'\\' | b'/' => letter,
                    b'b' => 0x08,
                    b'f' => 0x0c,
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    _ => return None,
                });
                after
            }
            _ => return None,
        };
    }
}

/// Appends a run of `\u` escapes and spaces, which is how Python writes most scripts, and returns
/// what follows. A run starts with an escape.
#[inline(always)]
fn copy_code_points<'a>(json: &'a [u8], text: &mut Vec<u8>) -> Option<&'a [u8]> {
    let (mut run, mut length, mut rest) = ([0; 256], 0, json);
    while let Some(room) = run[length..].first_chunk_mut::<5>()
        && let Some((mut code, mut after)) = code_unit(rest)
    {
        if let high @ 0xd800..0xdc00 = code {
            (code, after) = code_unit(after).filter(|low| (0xdc00..0xe000).contains(&low.0))?;
            code = 0x10000 + ((high - 0xd800) << 10) + (code - 0xdc00);
        }
        let bytes = char::from_u32(code)?.encode_utf8(room).len();
        (length, rest) = (length + bytes, after);
        if let [b' ', after @ ..] = after {
            room[bytes] = b' ';
            (length, rest) = (length + 1, after);
        }
    }
    text.extend_from_slice(&run[..length]);
    (length > 0).then_some(rest)
}

#[inline(always)]
fn code_unit(json: &[u8]) -> Option<(u32, &[u8])> {
    let (&[b'\\', b'u', digits @ ..], after) = json.split_first_chunk::<6>()? else { return None };
    Some((digits.iter().fold(0, |code, &digit| code << 4 | DIGITS[usize::from(digit)]), after))
}

#[cfg(test)]
mod tests {
    use lsh_core::Seed;

    use super::*;

    #[test]
    fn strings_are_decoded_or_refused_as_by_serde_json() {
        let good = r#"a, , ,é,山,an ordinary run of text,\",\\,\/,\b,\f,\n,\r,\t,\u0000,\u0041,\u00e9,\u0416,\u5C71,\ud83e\udd89"#;
        let bad =
            "\n,\0,\\,\\x,\\u,\\u12,\\u12g4,\\ug234,\\u123é,\\ud83e,\\udd89,\\ud83e\\u0041,\"";
        let (good, bad) = (Vec::from_iter(good.split(',')), Vec::from_iter(bad.split(',')));
        let mut random = Seed::default().random();
        for round in 0..6000 {
            // Every other string is a long run of escapes.
            let (count, usual) = if round % 2 == 0 { (round % 23, 0) } else { (round % 200, 14) };
            let piece = |_| match random.below(2 * count + 1) {
                0 => bad[random.below(bad.len())],
                _ => good[usual + random.below(good.len() - usual)],
            };
            let json = format!("\"{}\", 1", String::from_iter((0..count).map(piece)));
            let mut values = serde_json::Deserializer::from_str(&json).into_iter::<String>();
            let expected =
                values.next().unwrap().ok().map(|text| (values.byte_offset(), text.into()));
            let mut text = Vec::new();
            assert_eq!(
                unescape(json.as_bytes(), &mut text).map(|end| (end, text)),
                expected,
                "{json}"
            );
        }
    }
}
