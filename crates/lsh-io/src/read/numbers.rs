//! Numbers written as text: lists, plain rows and SVMlight.

use super::parser::Parser;
use super::rows::{Parsed, Rows, Shape};
use super::sniff::commonest;
use crate::Want;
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

/// The items of `[1, 2]`, `[1 2]` or `{1,2}`, as JSON, NumPy and PostgreSQL print vectors.
pub(super) fn list_items(text: &str) -> Option<impl Iterator<Item = &str>> {
    let text = text.trim();
    let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    let inside = between('[', ']').or_else(|| between('{', '}'))?.trim();
    let (with_commas, with_spaces) = if inside.contains(',') {
        (Some(inside.split(',')), None)
    } else {
        (None, Some(inside.split_ascii_whitespace()))
    };
    Some(with_commas.into_iter().flatten().chain(with_spaces.into_iter().flatten()))
}

/// The length of a list that starts with a number.
pub(super) fn list_len(text: &str) -> Option<usize> {
    let mut items = list_items(text)?;
    parse(items.next()?, false).map(|_| 1 + items.count())
}

pub(super) fn push_list(text: &str, rows: &mut Rows) -> Parsed {
    let items = list_items(text);
    let mut items = items.ok_or_else(|| format!("{} is not a list of numbers", excerpt(text)))?;
    items.try_for_each(|item| rows.push_number(require(item, false)?))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split_once('#').map_or(line, |(data, _)| data).split_ascii_whitespace()
}

/// Rows of numbers separated by white space, as `numpy.savetxt` writes them.
pub(super) fn parser(sample: &[&str], want: Want) -> Result<Parser, String> {
    let numeric = sample.iter().filter(|line| words(line).all(|word| parse(word, false).is_some()));
    let width = commonest(numeric.map(|line| words(line).count()));
    let width = width.ok_or("it holds text, but the metric (see --metric) takes vectors")?;
    Ok(Parser::new(Shape::of_numbers(width, want)?, |line, rows| {
        words(line).try_for_each(|word| rows.push_number(require(word, false)?))
    }))
}

/// Lines of an optional label, an optional `qid:N`, and `index:value` entries.
pub(super) fn svmlight_parser() -> Parser {
    Parser::new(Shape::Sparse, |line, rows| {
        for (position, word) in words(line).enumerate() {
            match word.split_once(':') {
                None if position == 0 => {}
                None => return Err(format!("{} is not of the form index:value", excerpt(word))),
                Some(("qid", _)) => {}
                Some((index, value)) => {
                    let index = index.parse().map_err(|_| {
                        format!("the index {} is not from 0 to {}", excerpt(index), u32::MAX)
                    })?;
                    rows.push_entry(index, require(value, false)?)?;
                }
            }
        }
        Ok(())
    })
}
