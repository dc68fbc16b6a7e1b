//! Finds the list of records inside a JSON object such as `{"count": 2, "data": [...]}`.

use serde::de::IgnoredAny;

use super::json::{find_outside, string_end, without_non_finite};

/// The keys under which programs put their records, or an object that holds them.
const USUAL_KEYS: [&str; 12] = [
    "data",
    "records",
    "items",
    "results",
    "rows",
    "documents",
    "docs",
    "entries",
    "examples",
    "hits",
    "result",
    "response",
];

/// The list must start within this many bytes, which every look at the file's start has.
const PREFIX_BYTES: usize = 128 << 10;

const MOST_LEVELS: usize = 3;

fn skip_spaces(data: &[u8], at: usize) -> usize {
    data.len() - data.get(at..).unwrap_or_default().trim_ascii_start().len()
}

/// Where the object or array that comes next after `at` ends, if `data` has its end.
pub(crate) fn value_end(data: &[u8], at: usize) -> Option<usize> {
    let inside = skip_spaces(data, at) + 1;
    Some(inside + find_outside(data.get(inside..)?, b"]}").0? + 1)
}

/// The keys of the object that comes next after `at`, and where their values start, as far as `data` goes.
pub(crate) fn members(data: &[u8], at: usize) -> impl Iterator<Item = (&[u8], usize)> {
    let after = move |mark, at| {
        let at = skip_spaces(data, at);
        (data.get(at) == Some(&mark)).then_some(at + 1)
    };
    let mut next = after(b'{', at);
    std::iter::from_fn(move || {
        let start = after(b'"', next?)?;
        let end = string_end(data, start);
        let value = skip_spaces(data, after(b':', end + 1)?);
        next = find_outside(&data[value..], b",}").0.and_then(|len| after(b',', value + len));
        Some((&data[start..end], value))
    })
}

/// A list that may hold the records.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wrapped {
    /// The position of its bracket.
    pub(crate) start: usize,
    /// Whether its key says that it does.
    pub(crate) is_usual: bool,
}

impl Wrapped {
    pub(crate) fn find(head: &[u8]) -> Option<Self> {
        let head = &head[..head.len().min(PREFIX_BYTES)];
        let usual =
            under_usual_key(head, 0, MOST_LEVELS).map(|start| Self { start, is_usual: true });
        usual.or_else(|| Some(Self { start: lists_of_objects(head).next()?, is_usual: false }))
    }

    /// Checks what stands before and after the list's elements, brackets included.
    pub(super) fn check(prefix: &[u8], suffix: &[u8]) -> Result<(), &'static str> {
        let rest = String::from_utf8_lossy(&[prefix, suffix].concat()).into_owned();
        let rest = without_non_finite(&rest).unwrap_or(rest);
        if serde_json::from_str::<IgnoredAny>(&rest).is_err() {
            return Err("the object around the records is broken, or more follows it");
        }
        let is_usual = Self::find(rest.as_bytes()).is_some_and(|list| list.is_usual);
        match lists_of_objects(rest.as_bytes()).next() {
            Some(_) if !is_usual => {
                Err("the object holds several lists of records; save one of them alone")
            }
            _ => Ok(()),
        }
    }
}

fn opens_with(head: &[u8], at: usize, openings: &[u8]) -> bool {
    let first = head.get(skip_spaces(head, at + 1));
    head.get(at) == Some(&b'[') && first.is_some_and(|byte| openings.contains(byte))
}

fn lists_of_objects(head: &[u8]) -> impl Iterator<Item = usize> {
    members(head, 0).map(|(_, at)| at).filter(|&at| opens_with(head, at, b"{"))
}

fn under_usual_key(head: &[u8], at: usize, levels: usize) -> Option<usize> {
    let is_usual = |key: &[u8]| USUAL_KEYS.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(key));
    let inner = levels.checked_sub(1)?;
    members(head, at).filter(|(key, _)| is_usual(key)).find_map(|(_, at)| {
        if opens_with(head, at, b"{[\"]") { Some(at) } else { under_usual_key(head, at, inner) }
    })
}
