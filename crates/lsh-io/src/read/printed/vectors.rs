//! Vectors as JSON, databases, Python, NumPy, R and Spark print them.

use crate::error::excerpt;
use crate::read::numbers;
use crate::read::rows::{Parsed, Rows};

/// The calls that wrap a printed list.
const CALLS: [&str; 7] = ["array", "np.array", "tensor", "DenseVector", "list", "set", "frozenset"];

fn between(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.strip_suffix(close)?.trim())
}

/// What the brackets of a list enclose.
pub(super) fn inside(text: &str) -> Option<&str> {
    let text = text.trim();
    if let Some(inside) = between(text, '[', ']').or_else(|| between(text, '{', '}')) {
        return Some(inside);
    }
    let (call, arguments) = text.strip_suffix(')')?.split_once('(')?;
    match call {
        // One number in round brackets is an accountant's negative.
        "" if arguments.contains(',') => Some(arguments.trim()),
        "c" => Some(arguments.trim()),
        "set" | "frozenset" if arguments.is_empty() => Some(""),
        // Arguments such as the type follow the list.
        _ if CALLS.contains(&call) => {
            let list = &arguments[..=arguments.rfind([']', '}'])?];
            between(list, '[', ']').or_else(|| between(list, '{', '}'))
        }
        _ => None,
    }
}

fn split(inside: &str) -> impl Iterator<Item = &str> {
    let (with_commas, with_spaces) = if inside.contains(',') {
        (Some(inside.strip_suffix(',').unwrap_or(inside).split(',')), None)
    } else {
        (None, Some(inside.split_ascii_whitespace()))
    };
    with_commas.into_iter().flatten().chain(with_spaces.into_iter().flatten())
}

/// The items of a list. A matrix of one row is that row.
pub(in crate::read) fn items(text: &str) -> Option<impl Iterator<Item = &str>> {
    let inside = inside(text)?;
    Some(split(between(inside, '[', ']').filter(|row| !row.contains('[')).unwrap_or(inside)))
}

/// What NumPy 2 prints as `np.float32(0.5)` in a list of Python's.
pub(super) fn without_type(item: &str) -> Option<&str> {
    Some(item.strip_prefix("np.")?.strip_suffix(')')?.split_once('(')?.1)
}

#[inline]
fn number(item: &str) -> Option<f64> {
    numbers::parse(item, false).or_else(|| match item.trim() {
        "true" | "True" | "TRUE" | "np.True_" => Some(1.0),
        "false" | "False" | "FALSE" | "np.False_" => Some(0.0),
        other => numbers::parse(without_type(other).or_else(|| between(other, '"', '"'))?, false),
    })
}

pub(super) fn cut_short() -> String {
    "the list was printed with \"...\" in place of some values, which are lost".into()
}

#[inline]
fn require(item: &str) -> Result<f64, String> {
    number(item).ok_or_else(|| match item.trim() {
        "..." | "…" => cut_short(),
        other => format!("{} is not a number", excerpt(other)),
    })
}

/// The length of a list that starts with a number.
pub(in crate::read) fn list_len(text: &str) -> Option<usize> {
    let mut items = items(text)?;
    let first = items.next()?;
    // It takes all items to tell a tuple from an aside, and quoted numbers from words.
    let is_doubtful = text.trim_start().starts_with('(') || first.starts_with('"');
    number(first)?;
    items.try_fold(1, |len, item| (!is_doubtful || number(item).is_some()).then_some(len + 1))
}

pub(in crate::read) fn is_all_numbers(text: &str) -> bool {
    items(text).is_some_and(|mut items| items.all(|item| number(item).is_some()))
}

/// The length of a list of numbers that has no brackets.
pub(in crate::read) fn bare_len(text: &str) -> Option<usize> {
    let starts_well = text.starts_with(|it: char| it.is_ascii_digit() || "+-.".contains(it));
    let mut items = starts_well.then(|| split(text))?;
    items.try_fold(0, |len, item| numbers::parse(item, false).map(|_| len + 1))
}

fn not_a_list(text: &str) -> String {
    format!("{} is not a list of numbers", excerpt(text))
}

pub(super) fn push_dense(text: &str, rows: &mut Rows) -> Parsed {
    let push = |item| rows.push_number(require(item)?);
    match items(text) {
        Some(mut items) => items.try_for_each(push),
        None if bare_len(text).is_some() => split(text).try_for_each(push),
        None => Err(not_a_list(text)),
    }
}

pub(super) fn push_flags(text: &str, rows: &mut Rows) -> Parsed {
    if numbers::is_missing(text) {
        return Ok(());
    }
    for (item, position) in items(text).ok_or_else(|| not_a_list(text))?.zip(0..) {
        match require(item)? {
            0.0 => {}
            1.0 => rows.push_integer_token(position),
            other => return Err(format!("the lists above hold zeros and ones, not {other}")),
        }
    }
    Ok(())
}

/// pgvector's `{1:0.5,3:2}/5`, whose indices count from 1: its entries and its dimensions.
fn pgvector(text: &str) -> Option<(&str, u32)> {
    let (entries, dimensions) = text.strip_prefix('{')?.rsplit_once("}/")?;
    Some((entries, dimensions.trim().parse().ok()?))
}

/// Spark's `(5,[0,2],[0.5,2.0])`: its indices, its values and its dimensions.
fn spark(text: &str) -> Option<(&str, &str, u32)> {
    let (dimensions, lists) = between(text, '(', ')')?.split_once(',')?;
    let (indices, values) = lists.trim_start().strip_prefix('[')?.split_once("],")?;
    Some((indices, between(values.trim(), '[', ']')?, dimensions.parse().ok()?))
}

pub(in crate::read) fn is_sparse(text: &str) -> bool {
    pgvector(text).is_some() || spark(text).is_some()
}

pub(super) fn push_sparse(text: &str, rows: &mut Rows) -> Parsed {
    let mut push = |index: &str, value: &str, first: u32, dimensions: u32| {
        let position = index.trim().parse::<u32>().ok().and_then(|it| it.checked_sub(first));
        let outside = || format!("{} is no index among {dimensions} dimensions", excerpt(index));
        rows.push_entry(
            position.filter(|&it| it < dimensions).ok_or_else(outside)?,
            require(value)?,
        )
    };
    if let Some((entries, dimensions)) = pgvector(text) {
        return entries.split(',').filter(|entry| !entry.trim().is_empty()).try_for_each(|entry| {
            let (index, value) = entry.split_once(':').ok_or_else(|| not_a_list(text))?;
            push(index, value, 1, dimensions)
        });
    }
    if let Some((indices, values, dimensions)) = spark(text) {
        if split(indices).count() != split(values).count() {
            return Err("a sparse vector has not one value for each index".into());
        }
        return split(indices)
            .zip(split(values))
            .try_for_each(|it| push(it.0, it.1, 0, dimensions));
    }
    // Spark prints each vector in whichever form is shorter.
    for (item, index) in items(text).ok_or_else(|| not_a_list(text))?.zip(0..) {
        match require(item)? {
            0.0 => {}
            value => rows.push_entry(index, value)?,
        }
    }
    Ok(())
}
