//! Lists of strings or integers, as JSON, Python, NumPy and PostgreSQL print them.

use std::borrow::Cow;
use std::str::Chars;

use super::vectors::{cut_short, inside, without_type};
use crate::error::excerpt;
use crate::read::numbers;
use crate::read::rows::{Parsed, Rows};

enum Token<'a> {
    Text(Cow<'a, str>),
    Integer(i128),
}

/// Whether a text is a list that has a string. `{word}` alone is more likely a placeholder.
pub(in crate::read) fn is_token_list(text: &str) -> bool {
    let mut has_string = false;
    visit(text, &mut |token| has_string |= matches!(token, Token::Text(_))).is_ok()
        && has_string
        && text.contains([',', '"', '\''])
}

/// A null is the empty set.
pub(super) fn push(text: &str, rows: &mut Rows) -> Parsed {
    if numbers::is_missing(text) {
        return Ok(());
    }
    visit(text, &mut |token| match token {
        Token::Text(text) => rows.push_token(&*text),
        Token::Integer(number) => rows.push_integer_token(number),
    })
}

fn visit<'a>(text: &'a str, each: &mut dyn FnMut(Token<'a>)) -> Parsed {
    let broken = || format!("{} is not a list of strings or whole numbers", excerpt(text));
    let mut rest = inside(text).ok_or_else(broken)?;
    // Only PostgreSQL leaves the quotes out.
    let allows_words = text.starts_with('{');
    while !rest.is_empty() {
        let typed = rest.strip_prefix("np.str_(");
        let tail = if typed.unwrap_or(rest).starts_with(['"', '\'']) {
            let (token, tail) = quoted(typed.unwrap_or(rest)).ok_or_else(broken)?;
            each(Token::Text(token));
            typed.map_or(Some(tail), |_| tail.strip_prefix(')')).ok_or_else(broken)?
        } else {
            let is_end = |it: char| it == ',' || it.is_whitespace() && !allows_words;
            let (word, tail) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
            let word = word.trim_end();
            let is_word = allows_words && !["", "NULL"].contains(&word);
            match without_type(word).unwrap_or(word).parse() {
                Ok(number) if !is_word || !is_padded(word) => each(Token::Integer(number)),
                _ if word == "..." => return Err(cut_short()),
                _ if is_word && !word.contains([' ', '{', '}', '"']) => {
                    each(Token::Text(word.into()))
                }
                _ => {
                    return Err(format!(
                        "{} is neither a string nor a whole number",
                        excerpt(word)
                    ));
                }
            }
            tail
        };
        let next = tail.trim_start();
        rest = next.strip_prefix(',').map_or(next, str::trim_start);
        if rest.len() == tail.len() && !rest.is_empty() {
            return Err(broken());
        }
    }
    Ok(())
}

/// Whether digits are a string's, as those of `007` are.
fn is_padded(word: &str) -> bool {
    word.len() > 1 && word.starts_with(['0', '+'])
}

/// The string that `text` starts with, and what follows it.
fn quoted(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let (quote, text) = (text.chars().next()?, &text[1..]);
    let stop = text.find([quote, '\\'])?;
    if text[stop..].starts_with(quote) {
        return Some((text[..stop].into(), &text[stop + 1..]));
    }
    let (mut token, mut rest) = (String::from(&text[..stop]), text[stop..].chars());
    loop {
        match rest.next()? {
            '\\' => token.push(escape(&mut rest)?),
            end if end == quote => return Some((token.into(), rest.as_str())),
            other => token.push(other),
        }
    }
}

/// The character that follows a backslash stands for.
fn escape(rest: &mut Chars) -> Option<char> {
    let hex = |rest: &mut Chars, digits| {
        (0..digits).try_fold(0, |code: u32, _| Some(code << 4 | rest.next()?.to_digit(16)?))
    };
    let code = match rest.next()? {
        'b' => 8,
        't' => 9,
        'n' => 10,
        'f' => 12,
        'r' => 13,
        'x' => hex(rest, 2)?,
        'u' => hex(rest, 4)?,
        'U' => hex(rest, 8)?,
        other => other.into(),
    };
    if let (0xD800..0xDC00, Some(next)) = (code, rest.as_str().strip_prefix("\\u")) {
        let mut next = next.chars();
        if let Some(low @ 0xDC00..0xE000) = hex(&mut next, 4) {
            *rest = next;
            return char::from_u32(0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00));
        }
    }
    Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
}
