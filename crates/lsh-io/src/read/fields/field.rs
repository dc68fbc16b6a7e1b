//! What a field holds in the records sampled.

use std::collections::HashSet;

use super::names::{plain_name, split_names};
use crate::error::excerpt;
use crate::read::printed::{self, Hex};
use crate::read::vote::{commonest, most};

const SAMPLE_VALUES: usize = 200;
/// The start of a value shows whether it is a label, a number or prose.
const KEPT_BYTES: usize = 200;
const MOST_LISTED: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::read) enum Kind {
    Text,
    Number,
    /// Lists of this many numbers.
    Vector(usize),
    Sparse,
    /// Lists of strings.
    Tokens,
    /// Conversations.
    Messages,
    /// Nothing but nulls, empty cells or raw bytes, which are text only if the user names the field.
    Unknown,
    Other,
}

/// What the items of lists of numbers are, as far as a sample shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Items {
    Flags,
    Integers,
    Fractions,
}

pub(in crate::read) struct Field {
    pub(in crate::read) name: String,
    pub(in crate::read) kind: Kind,
    /// Whether the file has strings, whatever they spell.
    pub(super) is_printed: bool,
    pub(super) hex: Option<Hex>,
    /// The length of the lists, if strings hold numbers without brackets.
    pub(super) bare_len: Option<usize>,
    pub(super) items: Items,
    /// The starts of some values, each ended by a zero byte.
    sample: String,
}

impl Field {
    pub(in crate::read) fn new(name: String, kind: Kind) -> Self {
        let (items, sample) = (Items::Integers, String::new());
        Self { name, kind, is_printed: false, hex: None, bare_len: None, items, sample }
    }

    fn with_sample(name: String, kind: Kind, values: &[&str]) -> Self {
        let mut sample = String::new();
        for value in values {
            sample.extend([&value[..value.floor_char_boundary(KEPT_BYTES)], "\0"]);
        }
        Self { sample, ..Self::new(name, kind) }
    }

    /// A field of numbers, given the first of them as text.
    pub(in crate::read) fn of_numbers<'a>(
        name: String,
        all: impl Iterator<Item = &'a str>,
    ) -> Self {
        Self::with_sample(name, Kind::Number, &first_filled(all))
    }

    /// A field of strings, which may spell something else.
    pub(in crate::read) fn of_strings<'a>(
        name: String,
        all: impl Iterator<Item = &'a str>,
    ) -> Self {
        let values = first_filled(all);
        let strings = values.iter().copied();
        let field = Self::of_lists(name, strings.clone());
        let bare_len = commonest(strings.clone().map(printed::bare_len)).flatten();
        let kind = if field.kind == Kind::Other { Kind::Text } else { field.kind };
        Self { kind, is_printed: true, hex: Hex::of(strings), bare_len, ..field }
    }

    /// A column of figures in a table, where nothing tells numbers from strings of digits.
    pub(in crate::read) fn of_figures<'a>(
        name: String,
        all: impl Iterator<Item = &'a str>,
    ) -> Self {
        let values = first_filled(all);
        let hex = Hex::of(values.iter().copied());
        Self { is_printed: true, hex, ..Self::with_sample(name, Kind::Number, &values) }
    }

    /// A field of lists, given the first of them as they are printed.
    pub(in crate::read) fn of_lists<'a>(name: String, all: impl Iterator<Item = &'a str>) -> Self {
        let values = first_filled(all);
        let kinds: Vec<Kind> = values.iter().filter_map(|value| list_kind(value)).collect();
        // Lists count together, whatever their lengths.
        let lists = kinds.iter().copied().filter(|&kind| kind != Kind::Other);
        let kind = match commonest(kinds.iter().map(|&kind| kind == Kind::Other)) {
            None => Kind::Unknown,
            Some(true) => Kind::Other,
            Some(false) if kinds.contains(&Kind::Sparse) => Kind::Sparse,
            Some(false) => commonest(lists).unwrap_or(Kind::Other),
        };
        let mut field = Self::with_sample(name, kind, &values);
        if let Kind::Vector(width) = kind {
            let all = values.iter().filter_map(|value| printed::items(value)).flatten();
            let mut all = all.map(|item| item_kind(item, width));
            let first = all.next().unwrap_or(Items::Integers);
            field.items = if first == Items::Fractions { first } else { all.fold(first, Ord::max) };
        }
        field
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &str> + Clone {
        self.sample.split_terminator('\0')
    }

    /// Whether no value has more words than this.
    pub(super) fn is_within(&self, words: usize) -> bool {
        // Some scripts have no spaces.
        let is_short =
            |value: &str| value.split_whitespace().nth(words).is_none() && value.len() <= 60;
        !self.sample.is_empty() && self.values().all(is_short)
    }

    /// Whether each value comes this many times, on average.
    pub(super) fn repeats(&self, times: usize) -> bool {
        let distinct = self.values().collect::<HashSet<_>>().len();
        distinct > 0 && times * distinct <= self.values().count()
    }

    pub(super) fn has_references(&self) -> bool {
        most(self.values().map(is_reference))
    }

    /// Whether most values are references, or words with digits, as `item7` is.
    pub(super) fn has_codes(&self) -> bool {
        let is_code =
            |value: &str| value.len() <= 40 && value.contains(|it: char| it.is_ascii_digit());
        let is_word = |value: &str| value.is_ascii() && !value.contains(' ');
        most(self.values().map(|value| is_reference(value) || is_word(value) && is_code(value)))
    }

    /// Whether the strings are hexadecimal, and not just rows of zeros and ones.
    pub(super) fn may_be_hex(&self) -> bool {
        self.hex.is_some() && self.values().any(|value| value.contains(|it| it != '0' && it != '1'))
    }

    /// Whether the values are lists of a kind that is not read.
    pub(super) fn has_other_lists(&self) -> bool {
        self.kind == Kind::Other && !self.sample.is_empty()
    }

    /// Whether most values are lists of messages, written out, that open with a system prompt.
    pub(super) fn has_printed_prompts(&self) -> bool {
        let has_role = |value: &str| value.contains("\"system\"") || value.contains("'system'");
        most(self.values().map(|value| value.starts_with("[{") && has_role(value)))
    }

    pub(super) fn has_hashes(&self) -> bool {
        printed::are_hashes(self.values())
    }

    /// Whether the values are too long to be counts or times, or 64 bits in hexadecimal.
    pub(super) fn has_full_hashes(&self) -> bool {
        self.values().any(|value| value.len() > 16) && self.has_hashes()
    }
}

fn first_filled<'a>(all: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    all.map(str::trim).filter(|value| !value.is_empty()).take(SAMPLE_VALUES).collect()
}

/// Whether a list has strings. Fractions in quotes are numbers all the same.
fn has_strings(list: &str) -> bool {
    list.contains('"')
        && !(list.contains('.') && printed::is_all_numbers(list))
        && printed::is_token_list(list)
}

/// An empty list says nothing.
fn list_kind(value: &str) -> Option<Kind> {
    Some(if printed::is_sparse(value) {
        Kind::Sparse
    } else if let Some(width) = printed::list_len(value).filter(|_| !has_strings(value)) {
        Kind::Vector(width)
    } else if printed::is_token_list(value) {
        Kind::Tokens
    } else if ["[]", "{}", "()", "set()"].contains(&value) {
        return None;
    } else {
        Kind::Other
    })
}

fn item_kind(item: &str, width: usize) -> Items {
    match item.trim().trim_start_matches("np.") {
        // A longer list of them would be no set.
        "0" | "1" if width > 2 => Items::Flags,
        word if word.starts_with(['t', 'T', 'F']) || word == "false" => Items::Flags,
        number if number.contains('.') && number != "..." => Items::Fractions,
        _ => Items::Integers,
    }
}

/// Whether a value is a URL, a path, a digest or a date, which stand for a record but are not its text.
pub(in crate::read) fn is_reference(value: &str) -> bool {
    let is_word = !value.contains(char::is_whitespace);
    let is_url = value.split_once("://").is_some_and(|(scheme, _)| scheme.len() <= 6);
    let is_file = value.rsplit_once('.').is_some_and(|(stem, extension)| {
        stem.contains('/') && (2..=4).contains(&extension.len()) && extension.is_ascii()
    });
    let has_digit = value.contains(|it: char| it.is_ascii_digit());
    let is_digest = value.len() >= 16 && has_digit && value.split('-').all(printed::is_hex);
    let shape = value.bytes().take(10).map(|it| if it.is_ascii_digit() { b'0' } else { it });
    is_word && (is_url || is_file || is_digest) || value.len() <= 35 && shape.eq(*b"0000-00-00")
}

/// The names of the fields at these positions, for a message.
pub(super) fn list(fields: &[Field], all: impl IntoIterator<Item = usize>) -> String {
    list_names(all.into_iter().map(|at| &*fields[at].name))
}

pub(super) fn list_names<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let listed: Vec<_> = names.by_ref().take(MOST_LISTED).map(excerpt).collect();
    listed.join(", ") + if names.next().is_some() { ", ..." } else { "" }
}

/// The field with this very name, or else with one that differs in case or spaces.
pub(super) fn find(fields: &[Field], name: &str, option: &str) -> Result<usize, String> {
    let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..fields.len()).filter(|&at| same(&fields[at].name)).collect()
    };
    let mut found = matching(&|other| other == name);
    if found.is_empty() {
        let plain = plain_name(name);
        found = matching(&|other| plain_name(other) == plain);
    }
    let all = || list(fields, 0..fields.len());
    match found[..] {
        [only] => Ok(only),
        [] => Err(format!("{option} {name:?} names none of its fields: {}", all())),
        _ => Err(format!("{option} {name:?} names several of its fields: {}", all())),
    }
}

pub(super) fn find_all(fields: &[Field], names: &str, option: &str) -> Result<Vec<usize>, String> {
    let plain: HashSet<String> = fields.iter().map(|field| plain_name(&field.name)).collect();
    let names = split_names(names, &|name| plain.contains(&plain_name(name)));
    names.into_iter().map(|name| find(fields, name, option)).collect()
}
