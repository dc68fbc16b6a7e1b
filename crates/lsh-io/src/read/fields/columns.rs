//! Which numeric columns make up a vector, and in what order.

use std::collections::HashMap;

use super::field::{Field, list, list_names};
use super::names::{is_class, is_counter, plain_name};
use crate::error::excerpt;

fn integers(field: &Field) -> Option<Vec<i64>> {
    field.values().map(|value| value.strip_suffix(".0").unwrap_or(value).parse().ok()).collect()
}

/// The first value and the number of values, if each is one more than the one before.
fn counting(field: &Field) -> Option<(i64, usize)> {
    let values = integers(field)?;
    let rises = values.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    Some((*values.first()?, values.len())).filter(|_| rises)
}

/// Whether a column is named as a coordinate is: `x`, or `f0` beside `f1`.
fn is_coordinate(name: &str, next: &str) -> bool {
    let stem = |name| str::trim_end_matches(name, |it: char| it.is_ascii_digit());
    let is_axis = ["x", "y", "z"].contains(&&*plain_name(name)) && next.len() == 1;
    is_axis || !stem(name).is_empty() && stem(name) == stem(next)
}

/// The first or last of some columns if it may only count the rows, and how many it counts.
pub(super) fn counter<'a>(fields: &'a [Field], columns: &[usize]) -> Option<(&'a Field, usize)> {
    let (first, last) = (columns.first_chunk::<2>()?, columns.last_chunk::<2>()?);
    [(first[0], first[1]), (last[1], last[0])].into_iter().find_map(|(at, next)| {
        let Some((0 | 1, rows @ 4..)) = counting(&fields[at]) else { return None };
        (!is_coordinate(&fields[at].name, &fields[next].name)).then_some((&fields[at], rows))
    })
}

/// The coordinates among the `numeric` fields, in the order of the names of an `earlier` input.
pub(super) fn coordinates(
    fields: &[Field],
    numeric: &[usize],
    earlier: &[String],
) -> Result<Vec<usize>, String> {
    let was_chosen = |field: &Field| earlier.iter().any(|it| it.eq_ignore_ascii_case(&field.name));
    let is_aside = |at: usize| {
        let field = &fields[at];
        let counts_rows = (at == numeric[0] || Some(&at) == numeric.last())
            && is_counter(&field.name)
            && counting(field).is_some_and(|(_, rows)| rows > 2 || !earlier.is_empty());
        (counts_rows || is_class(&field.name) && integers(field).is_some()) && !was_chosen(field)
    };
    let columns: Vec<usize> = numeric.iter().copied().filter(|&at| !is_aside(at)).collect();
    if columns.is_empty() {
        return Ok(numeric.into());
    }
    if earlier.len() > 1 {
        return in_order_of(earlier, fields, columns);
    }
    let has_fractions = |&at: &usize| integers(&fields[at]).is_none();
    if let Some((field, rows)) = counter(fields, &columns)
        && (rows >= 8 || columns.iter().filter(|at| has_fractions(at)).count() + 1 == columns.len())
    {
        let name = excerpt(&field.name);
        return Err(format!(
            "the column {name} counts the rows; set it aside with --id {name}, or list the columns \
             to compare with --field"
        ));
    }
    Ok(columns)
}

/// Names that the two inputs do not share, and mere numbers, leave the columns where they are.
fn in_order_of(
    earlier: &[String],
    fields: &[Field],
    ours: Vec<usize>,
) -> Result<Vec<usize>, String> {
    let theirs: Vec<String> = earlier.iter().map(|name| plain_name(name)).collect();
    let names: Vec<String> = ours.iter().map(|&at| plain_name(&fields[at].name)).collect();
    if names == theirs {
        return Ok(ours);
    }
    let mut unmatched: HashMap<&String, usize> = names.iter().zip(ours.iter().copied()).collect();
    let matched: Vec<usize> = theirs.iter().filter_map(|name| unmatched.remove(name)).collect();
    if matched.len() == theirs.len() && matched.len() == ours.len() {
        return Ok(matched);
    }
    let are_numbers = |names: &[String]| names.iter().all(|name| name.parse::<u32>().is_ok());
    if ours.len() == theirs.len()
        && (matched.is_empty() || are_numbers(&names) || are_numbers(&theirs))
    {
        return Ok(ours);
    }
    Err(format!(
        "its numeric columns are {}, but those compared before it are {}; name the columns with --field",
        list(fields, ours),
        list_names(earlier.iter().map(String::as_str))
    ))
}
