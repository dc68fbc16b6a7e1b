//! JSON records: objects, or bare strings or vectors.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::collector::{Collector, NO_FIELDS_TO_MARK};
use super::fields::{self, Choice, Field, Kind, Value, plain_name};
use super::json_text::{self, Entries};
use super::numbers;
use super::parser::Parser;
use super::rows::{Parsed, Rows};
use super::sniff::commonest;
use crate::error::excerpt;
use crate::limits;
use crate::stream::{nests_too_deeply, without_non_finite};

/// How many objects deep a field can lie.
const FIELD_DEPTH: usize = 8;

/// Objects that serve as maps can have any number of keys, so the survey stops at this many bytes
/// of field names.
const SURVEY_BYTES: usize = 256 << 10;

/// A string, in which a lone surrogate, as Python writes them, becomes replacement characters.
struct Text<'a>(Cow<'a, str>);

impl<'de> Deserialize<'de> for Text<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TextVisitor;
        impl<'de> Visitor<'de> for TextVisitor {
            type Value = Text<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_borrowed_bytes<E>(self, bytes: &'de [u8]) -> Result<Text<'de>, E> {
                Ok(Text(lossy(bytes)))
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Text<'de>, E> {
                Ok(Text(lossy(bytes).into_owned().into()))
            }
        }
        deserializer.deserialize_bytes(TextVisitor)
    }
}

fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    simdutf8::basic::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from)
}

#[derive(Default)]
struct Members<'a>(Entries<'a>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members::default())
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<Text, &RawValue>()? {
            self.0.push((key.0, value.get()));
        }
        Ok(self)
    }
}

impl<'a> Members<'a> {
    fn get(&self, path: &[String]) -> Option<&'a str> {
        let (name, inner) = path.split_first()?;
        let members = || self.0.iter().rev();
        let &(_, value) = (members().find(|(key, _)| key == name))
            .or_else(|| members().find(|(key, _)| plain_name(key) == plain_name(name)))?;
        if inner.is_empty() || value == "null" {
            return Some(value);
        }
        serde_json::from_str::<Members>(value).ok()?.get(inner)
    }
}

fn decode<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T, String> {
    serde_json::from_str(json).map_err(|error| {
        // The message's line counts from the record's start, which would mislead.
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        match error.classify() {
            serde_json::error::Category::Data => "it is not a JSON object like the others".into(),
            _ => format!("invalid JSON: {cause}"),
        }
    })
}

/// Joined files leave byte-order marks at the start of lines.
fn trim(record: &str) -> &str {
    record.trim_start_matches('\u{FEFF}').trim_ascii()
}

fn kind(json: &str) -> Option<Kind> {
    Some(match json.as_bytes().first()? {
        b'n' => return None,
        b'"' => Kind::Text,
        b'-' | b'0'..=b'9' => Kind::Number,
        b'[' => numbers::list_len(json).map_or(Kind::Other, Kind::Vector),
        _ => Kind::Other,
    })
}

/// The fields of the sampled records, in the order in which they first appear.
#[derive(Default)]
struct Survey {
    positions: BTreeMap<Vec<String>, usize>,
    fields: Vec<(Vec<String>, Vec<Kind>)>,
    name_bytes: usize,
    /// The plain names that the user gave, which are surveyed wherever they come.
    wanted: Vec<String>,
}

impl Survey {
    fn is_wanted(&self, path: &[String]) -> bool {
        path.iter().all(|name| name.len() < 256)
            && self.wanted.contains(&plain_name(&path.join(".")))
    }

    fn visit(&mut self, path: &mut Vec<String>, json: &str) {
        if json.starts_with('{') && path.len() < FIELD_DEPTH {
            for (key, value) in decode::<Members>(json).unwrap_or_default().0 {
                path.push(key.into());
                self.visit(path, value);
                path.pop();
            }
        } else if self.name_bytes < SURVEY_BYTES || self.is_wanted(path) {
            let key = path.iter().map(|name| plain_name(name)).collect();
            let at = *self.positions.entry(key).or_insert(self.fields.len());
            if at == self.fields.len() {
                self.fields.push((path.clone(), Vec::new()));
                self.name_bytes += path.iter().map(String::len).sum::<usize>();
            }
            self.fields[at].1.extend(kind(json));
        }
    }
}

pub(super) fn parser(sample: &[&str], collector: &mut Collector) -> Result<Parser, String> {
    let mend = |&record: &&str| without_non_finite(record).unwrap_or_else(|| record.into());
    let sample: Vec<String> = sample.iter().map(mend).collect();
    let valid: Vec<&str> = sample
        .iter()
        .filter_map(|record| Some(decode::<&RawValue>(trim(record)).ok()?.get()))
        .collect();
    let Some(are_objects) = commonest(valid.iter().map(|json| json.starts_with('{'))) else {
        let cause = sample.first().and_then(|record| decode::<&RawValue>(trim(record)).err());
        let cause = cause.unwrap_or("it is not valid text".into());
        return Err(format!("no record can be read, from line 1 on: {cause} (see --input-format)"));
    };
    let mark = collector.options.mark.clone();
    if mark.is_some() && !are_objects {
        return Err(NO_FIELDS_TO_MARK.into());
    }
    let given = collector.options.names().flat_map(|list| list.split(',').chain([&**list]));
    let wanted = given.map(plain_name).collect();
    let mut survey = Survey { wanted, ..Survey::default() };
    for json in valid.iter().filter(|json| json.starts_with('{') == are_objects) {
        survey.visit(&mut Vec::new(), json);
    }
    if survey.name_bytes >= SURVEY_BYTES && collector.options.field.is_none() {
        return Err("its records have too many fields to choose from; name one with --field".into());
    }
    let describe = |(path, kinds): &(Vec<String>, Vec<Kind>)| Field {
        name: path.join("."),
        kind: commonest(kinds.iter().copied()).unwrap_or(Kind::Unknown),
    };
    let choice =
        fields::choose(&survey.fields.iter().map(describe).collect::<Vec<_>>(), collector)?;
    let paths: Vec<_> = survey.fields.into_iter().map(|(path, _)| path).collect();
    let shape = choice.shape;
    let text_key = match choice.value {
        Value::Text(at) if are_objects && paths[at].len() == 1 => Some(paths[at][0].clone()),
        _ => None,
    };
    let parse = move |record: &str, rows: &mut Rows| {
        let record = trim(record);
        let split =
            text_key.as_ref().and_then(|key| json_text::split(record, key, &mut rows.bytes));
        let (text, entries) = split.unzip();
        if text.is_none() && nests_too_deeply(record.as_bytes(), 0) {
            return Err(format!("it nests deeper than the limit of {} levels", limits::NESTING));
        }
        if !are_objects {
            let json = decode::<&RawValue>(record)?.get();
            push_labels(&choice, &|_| Ok(json), rows)?;
            return push_value(&choice.value, &|_| Ok(json), rows);
        }
        let members = entries.map_or_else(|| decode(record), |all| Ok(Members(all)))?;
        if let Some(mark) = mark.as_ref().filter(|&mark| members.0.iter().any(|it| it.0 == *mark)) {
            return Err(fields::taken(mark));
        }
        let missing = |at: usize| format!("it has no field {}", excerpt(&paths[at].join(".")));
        let field = &|at: usize| members.get(&paths[at]).ok_or_else(|| missing(at));
        push_labels(&choice, field, rows)?;
        let Some(text) = text else { return push_value(&choice.value, field, rows) };
        rows.addresses.push(text.as_ptr().addr());
        Ok(())
    };
    // Such a record fails as JSON, before anything of it is pushed.
    Ok(Parser::new(shape, move |record, rows| {
        parse(record, rows).or_else(|fault| parse(&without_non_finite(record).ok_or(fault)?, rows))
    }))
}

/// A string's text, a number's spelling, or nothing for null.
fn scalar(json: &str) -> Result<Cow<'_, str>, String> {
    match json.as_bytes() {
        [b'"', inside @ .., b'"'] if memchr::memchr(b'\\', inside).is_none() => {
            Ok(json[1..json.len() - 1].into())
        }
        [b'"', ..] => Ok(decode::<Text>(json)?.0),
        [b'[' | b'{', ..] => Err(format!("expected a string, found {}", excerpt(json))),
        b"null" => Ok("".into()),
        _ => Ok(json.into()),
    }
}

/// Gives a field's JSON, by its position in the survey.
type Fields<'a, 'b> = &'b dyn Fn(usize) -> Result<&'a str, String>;

/// Many writers leave out a field that is null.
fn optional<'a>(field: Fields<'a, '_>, at: usize) -> Result<Cow<'a, str>, String> {
    scalar(field(at).unwrap_or("null"))
}

fn push_labels(choice: &Choice, field: Fields, rows: &mut Rows) -> Parsed {
    if let Some(id) = choice.id {
        let json = field(id)?;
        let push = if json.starts_with('"') { Rows::push_name } else { Rows::push_literal_name };
        push(rows, &scalar(json)?);
    }
    choice.push_scalars(&|at| optional(field, at), rows)
}

fn push_value(value: &Value, field: Fields, rows: &mut Rows) -> Parsed {
    match value {
        Value::Joined(all) => fields::push_joined(all, &|at| optional(field, at), rows),
        Value::Text(at) => scalar(field(*at)?).map(|text| rows.push_text(&text)),
        Value::Vector(at) => numbers::push_list(field(*at)?, rows),
        Value::Numbers(all) => all
            .iter()
            .try_for_each(|&at| rows.push_number(numbers::require(&scalar(field(at)?)?, false)?)),
    }
}
