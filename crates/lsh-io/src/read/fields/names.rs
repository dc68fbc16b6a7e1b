//! The names of fields: how they are matched, and what they say about their values.

use crate::error::excerpt;
use crate::read::rows::Parsed;

/// The most commas of a name in a list of names.
const MOST_COMMAS: usize = 8;

/// What the body of a record is called.
const CONTENTS: &str = "text texts body content contents document article message messages \
    conversation conversations dialog dialogue turns sentence sentences paragraph paragraphs \
    passage passages sections chunks parts tokens words shingles abstract review comment question \
    prompt tweet transcript";

/// What a field that sorts or locates records is called.
const LABELS: &str = "label class category source role from speaker lang language type kind split \
    status tag domain dataset subset model species sentiment license target cluster group topic \
    url uri link path file filename guid date timestamp";

/// What a column that counts the rows is called, if it is not plainly an id.
const COUNTERS: &str =
    "# n no nr num number i idx row rowid rownum key line item obs record sample";

/// The names in a list with commas. A name may hold commas itself, so the longest that `exists` wins.
pub(in crate::read) fn split_names<'a>(
    mut list: &'a str,
    exists: &dyn Fn(&str) -> bool,
) -> Vec<&'a str> {
    if exists(list) {
        return vec![list];
    }
    let mut names = Vec::new();
    loop {
        let ends = list.match_indices(',').map(|comma| comma.0).chain([list.len()]);
        let ends: Vec<usize> = ends.take(MOST_COMMAS + 1).collect();
        let end = *ends[1..].iter().rfind(|&&end| exists(&list[..end])).unwrap_or(&ends[0]);
        names.push(&list[..end]);
        let Some(rest) = list.get(end + 1..) else { return names };
        list = rest;
    }
}

/// Refuses a new field called `mark` among fields with these names.
pub(in crate::read) fn check_unused<'a>(
    mark: &str,
    mut names: impl Iterator<Item = &'a str>,
) -> Parsed {
    let plain = plain_name(mark);
    let is_taken = |name: &&str| {
        plain_name(name)
            .strip_prefix(&plain)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    names.find(is_taken).map_or(Ok(()), |name| Err(taken(name)))
}

pub(in crate::read) fn taken(name: &str) -> String {
    format!("it has a field {} already; give --mark another name", excerpt(name))
}

/// A name without what people vary: case, and white space around and within it.
pub(crate) fn plain_name(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The last word of a name such as `doc.body`, `review_text` or `userId`, in lower case.
fn last_word(name: &str) -> String {
    let is_break = |it: char| !it.is_alphanumeric() && it != '#';
    let word = name.rsplit(is_break).find(|word| !word.is_empty()).unwrap_or_default();
    let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
    word[word.as_bytes().windows(2).rposition(is_hump).map_or(0, |at| at + 1)..].to_lowercase()
}

fn ends_with_one_of(name: &str, words: &str) -> bool {
    let last = last_word(name);
    words.split(' ').any(|word| word == last)
}

/// Whether a name says that its field numbers or names the records.
pub(in crate::read) fn is_id(name: &str) -> bool {
    let plain = plain_name(name);
    ["", "index", "level_0"].contains(&&*plain)
        || ["unnamed: 0", "__index_level_", "_id."].iter().any(|start| plain.starts_with(start))
        || ends_with_one_of(name, "id uuid")
}

/// Whether readr made a name up, as it does `...1` for the row names of R.
pub(super) fn is_made_up(name: &str) -> bool {
    name.strip_prefix("...").is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Whether a name says that its field is the body of the record.
pub(in crate::read) fn is_content(name: &str) -> bool {
    ends_with_one_of(name, CONTENTS)
}

pub(super) fn is_text(name: &str) -> bool {
    ["text", "body", "content"].contains(&&*plain_name(name))
}

pub(super) fn is_label(name: &str) -> bool {
    ends_with_one_of(name, LABELS)
}

/// Whether a name is that of the answer in a table of features.
pub(super) fn is_class(name: &str) -> bool {
    ["label", "class", "target", "category", "cluster"].contains(&&*plain_name(name))
}

pub(super) fn is_counter(name: &str) -> bool {
    ends_with_one_of(name, COUNTERS)
}
