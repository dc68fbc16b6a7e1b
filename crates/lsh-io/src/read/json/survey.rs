//! The fields of a sample of JSON records.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};

use super::messages::is_conversation;
use super::path::Path;
use super::value::{Members, decode, scalar};
use crate::read::fields::{Field, Kind, plain_name, split_names};
use crate::read::vote::commonest;

/// How many objects deep a field can lie.
const FIELD_DEPTH: usize = 8;

/// Objects that serve as maps can have any number of keys, so the survey stops at this many bytes
/// of field names.
const SURVEY_BYTES: usize = 256 << 10;

const SAMPLE_VALUES: usize = 200;

/// A field, with its JSON in each record that has it.
struct Found<'a> {
    path: Path,
    values: Vec<(usize, Cow<'a, str>)>,
}

/// The fields of some records, in the order in which they first appear.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) fields: Vec<Field>,
    pub(super) paths: Vec<Path>,
    /// Whether there were more fields than are worth listing.
    pub(super) is_cut_short: bool,
}

impl Survey {
    /// `lists` are what the user has written to name fields, which are looked for wherever they lie.
    pub(super) fn of(records: &[&str], lists: &[&str], wrapper: Option<&str>) -> Self {
        let mut walk = Walk::default();
        for (record, json) in records.iter().enumerate() {
            walk.visit(&mut Vec::new(), record, json);
        }
        let mut survey = Self { is_cut_short: walk.name_bytes >= SURVEY_BYTES, ..Self::default() };
        for Found { path, values } in merge_spellings(walk.found) {
            let values: Vec<&str> = values.iter().map(|(_, json)| &**json).collect();
            survey.push(describe(path.name(), &values), path);
        }
        for name in lists.iter().flat_map(|list| survey.lacking(list)).collect::<Vec<_>>() {
            let mut path = Path::parse(name);
            if path.steps.len() > 1 && wrapper == Some(&path.steps[0]) {
                path.steps.remove(0);
            }
            let values: Vec<_> = records.iter().filter_map(|json| path.find(json)).collect();
            let field = describe(name.into(), &Vec::from_iter(values.iter().map(|json| &**json)));
            if field.kind != Kind::Unknown && !path.steps.is_empty() && survey.get(name).is_none() {
                survey.push(field, path);
            }
        }
        survey
    }

    pub(super) fn push(&mut self, field: Field, path: Path) {
        self.fields.push(field);
        self.paths.push(path);
    }

    pub(super) fn get(&self, name: &str) -> Option<&Field> {
        let (all, plain) = (|| self.fields.iter(), plain_name(name));
        all().find(|it| it.name == name).or_else(|| all().find(|it| plain_name(&it.name) == plain))
    }

    pub(super) fn split<'a>(&self, list: &'a str) -> Vec<&'a str> {
        split_names(list, &|name| self.get(name).is_some())
    }

    /// The names in a list that no field has.
    pub(super) fn lacking<'a>(&self, list: &'a str) -> Vec<&'a str> {
        self.split(list).into_iter().filter(|name| self.get(name).is_none()).collect()
    }
}

#[derive(Default)]
struct Walk<'a> {
    positions: BTreeMap<Vec<Cow<'a, str>>, usize>,
    found: Vec<Found<'a>>,
    name_bytes: usize,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, steps: &mut Vec<Cow<'a, str>>, record: usize, json: &'a str) {
        if json.starts_with('{') && steps.len() < FIELD_DEPTH {
            for (key, value) in decode::<Members>(json).unwrap_or_default().0 {
                steps.push(key);
                self.visit(steps, record, value);
                steps.pop();
            }
        } else if let Some(&at) = self.positions.get(steps) {
            self.found[at].values.push((record, json.into()));
        } else if self.name_bytes < SURVEY_BYTES {
            self.positions.insert(steps.clone(), self.found.len());
            self.name_bytes += steps.iter().map(|step| step.len()).sum::<usize>();
            let steps = steps.iter().map(|step| step.to_string()).collect();
            let path = Path { steps, is_exact: false };
            self.found.push(Found { path, values: vec![(record, json.into())] });
        }
    }
}

/// Keys that differ in case are one field, unless a record has both.
fn merge_spellings(all: Vec<Found>) -> Vec<Found> {
    let (mut merged, mut positions) = (Vec::<Found>::new(), BTreeMap::new());
    for mut found in all {
        let plain: Vec<String> = found.path.steps.iter().map(|step| plain_name(step)).collect();
        let at = *positions.entry(plain).or_insert(merged.len());
        if let Some(first) = merged.get_mut(at) {
            let records: HashSet<usize> = found.values.iter().map(|value| value.0).collect();
            if !first.values.iter().any(|value| records.contains(&value.0)) {
                first.values.append(&mut found.values);
                continue;
            }
            (first.path.is_exact, found.path.is_exact) = (true, true);
        }
        merged.push(found);
    }
    merged
}

fn describe(name: String, values: &[&str]) -> Field {
    // An empty list is of any kind.
    let opening = |json: &str| match json.as_bytes() {
        [b'n', ..] | b"[]" | [] => None,
        [b'-' | b'0'..=b'9', ..] => Some(b'0'),
        [first, ..] => Some(*first),
    };
    let usual = commonest(values.iter().filter_map(|json| opening(json)));
    let alike = values.iter().copied().filter(|json| opening(json) == usual).take(SAMPLE_VALUES);
    match usual {
        None if values.contains(&"[]") => Field::new(name, Kind::Other),
        None => Field::new(name, Kind::Unknown),
        Some(b'0') => Field::of_numbers(name, alike),
        Some(b'"') => {
            let strings: Vec<_> = alike.filter_map(|json| scalar(json).ok()).collect();
            Field::of_strings(name, strings.iter().map(|string| &**string))
        }
        Some(b'[') if alike.clone().take(3).any(is_conversation) => {
            Field::new(name, Kind::Messages)
        }
        Some(b'[') => Field::of_lists(name, alike),
        Some(_) => Field::new(name, Kind::Other),
    }
}
