//! Takes the chosen fields from one JSON record.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::value::RawValue;

use super::messages::messages;
use super::path::Path;
use super::survey::Survey;
use super::text;
use super::value::{Members, decode, plain_number, scalar, trim};
use crate::error::excerpt;
use crate::limits;
use crate::read::fields::{self, Choice, Kind, Value};
use crate::read::printed::Notation;
use crate::read::rows::{Parsed, Rows};
use crate::read::{chat, numbers};
use crate::stream::nests_too_deeply;

pub(super) struct Reader {
    pub(super) choice: Choice,
    paths: Vec<Path>,
    are_objects: bool,
    mark: Option<String>,
    /// The key of a text at the top of each object, which has a quicker way.
    text_key: Option<String>,
    /// The keys at the top that had a value in the sample.
    known: HashSet<String>,
    /// The same in their order, which most records have too.
    usual: Vec<String>,
    /// The fields that the sample lacks, and whether each has been seen since.
    late: Arc<[(usize, AtomicBool)]>,
}

/// Gives a field's JSON, by its position in the survey.
type Fields<'a, 'b> = &'b dyn Fn(usize) -> Result<Cow<'a, str>, String>;

impl Reader {
    pub(super) fn new(
        choice: Choice,
        survey: Survey,
        are_objects: bool,
        mark: Option<String>,
        late: Arc<[(usize, AtomicBool)]>,
    ) -> Self {
        let paths = survey.paths;
        let text_key = match choice.value {
            Value::Text(at) if are_objects && paths[at].steps.len() == 1 => Some(paths[at].name()),
            _ => None,
        };
        let known = (0..paths.len())
            .filter(|&at| survey.fields[at].kind != Kind::Unknown || choice.is_label(at));
        let known = known.chain(choice.value.positions().iter().copied());
        let keys = known.filter_map(|at| paths[at].steps.first());
        let mut usual: Vec<String> = keys.clone().cloned().collect();
        usual.dedup();
        let known = keys.flat_map(|key| [key.clone(), fields::plain_name(key)]).collect();
        Self { choice, paths, are_objects, mark, text_key, known, usual, late }
    }

    pub(super) fn push(&self, record: &str, rows: &mut Rows) -> Parsed {
        let record = trim(record);
        let split =
            self.text_key.as_ref().and_then(|key| text::split(record, key, &mut rows.bytes));
        let (text, entries) = split.unzip();
        if text.is_none() && nests_too_deeply(record.as_bytes(), 0) {
            return Err(format!("it nests deeper than the limit of {} levels", limits::NESTING));
        }
        let missing = |at: usize| format!("it has no field {}", excerpt(&self.paths[at].name()));
        if !self.are_objects {
            let json = decode::<&RawValue>(record)?.get();
            let field = &|at: usize| self.paths[at].find(json).ok_or_else(|| missing(at));
            self.push_labels(field, rows)?;
            return self.push_value(field, rows);
        }
        let members = entries.map_or_else(|| decode(record), |all| Ok(Members(all)))?;
        if let Some(mark) =
            self.mark.as_ref().filter(|&mark| members.0.iter().any(|it| it.0 == *mark))
        {
            return Err(fields::taken(mark));
        }
        self.watch(&members, rows)?;
        let field = &|at: usize| self.paths[at].within(&members).ok_or_else(|| missing(at));
        self.push_labels(field, rows)?;
        let Some(text) = text else { return self.push_value(field, rows) };
        rows.addresses.push(text.as_ptr().addr());
        Ok(())
    }

    /// Looks out for the fields that the sample lacked.
    fn watch(&self, members: &Members, rows: &mut Rows) -> Parsed {
        for (at, is_seen) in self.late.iter() {
            if !is_seen.load(Ordering::Relaxed) && self.paths[*at].within(members).is_some() {
                is_seen.store(true, Ordering::Relaxed);
            }
        }
        if !self.choice.is_provisional {
            return Ok(());
        }
        let mut usual = self.usual.iter().peekable();
        for (key, json) in &members.0 {
            let is_known = usual.next_if(|&usual| usual == key).is_some()
                || ["null", "[]"].contains(json)
                || self.known.contains(&**key)
                || self.known.contains(&fields::plain_name(key));
            if !is_known {
                // A list or an object counts by its name alone.
                self.choice.check_late(key, &scalar(json).unwrap_or("[...]".into()), rows)?;
            }
        }
        Ok(())
    }

    fn push_labels(&self, field: Fields, rows: &mut Rows) -> Parsed {
        if let Some(id) = self.choice.id {
            let json = field(id)?;
            let push =
                if json.starts_with('"') { Rows::push_name } else { Rows::push_literal_name };
            push(rows, &scalar(&json)?);
        }
        let plain = |at| match optional(field, at) {
            json if json.starts_with(|it: char| it == '-' || it.is_ascii_digit()) => {
                let is_plain = !json.contains(['.', 'e', 'E']) && json != "-0";
                Ok((!is_plain).then(|| plain_number(&json)).flatten().map_or(json, Cow::from))
            }
            json => text_of(json),
        };
        self.choice.push_scalars(&plain, rows)
    }

    fn push_value(&self, field: Fields, rows: &mut Rows) -> Parsed {
        // A list is read as it stands, and a string for what it spells.
        let spelling = |at| {
            field(at).and_then(|json| if json.starts_with('[') { Ok(json) } else { text_of(json) })
        };
        match self.choice.value {
            Value::Joined(ref all) => {
                let text = |at| match optional(field, at) {
                    json if json.starts_with('[') => {
                        let texts = Vec::from_iter(messages(&json)?.iter().map(|it| it.text()));
                        Ok(texts.join("\n").into())
                    }
                    json => text_of(json),
                };
                fields::push_joined(all, &text, rows)
            }
            Value::Text(at) => text_of(field(at)?).map(|text| rows.push_text(&text)),
            Value::Messages(at) => {
                messages(&field(at)?)?.iter().for_each(|it| chat::push_message(&it.text(), rows));
                Ok(())
            }
            Value::Vector(at) => Notation::Vector.push(&spelling(at)?, rows),
            Value::Tokens(at) => Notation::Tokens.push(&spelling(at)?, rows),
            Value::Printed(at, notation) => notation.push(&spelling(at)?, rows),
            Value::Numbers(ref all) => all.iter().try_for_each(|&at| {
                rows.push_number(numbers::require(&text_of(field(at)?)?, false)?)
            }),
        }
    }
}

/// Many writers leave out a field that is null.
fn optional<'a>(field: Fields<'a, '_>, at: usize) -> Cow<'a, str> {
    field(at).unwrap_or("null".into())
}

fn text_of(json: Cow<'_, str>) -> Result<Cow<'_, str>, String> {
    match json {
        Cow::Borrowed(json) => scalar(json),
        Cow::Owned(json) => Ok(scalar(&json)?.into_owned().into()),
    }
}
