//! Chooses the field to compare, for tables, JSON and Parquet alike.

use super::collector::Collector;
use super::rows::Shape;
use crate::Want;
use crate::error::excerpt;

const MOST_LISTED: usize = 30;

/// What a field holds in the records sampled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Text,
    Number,
    /// Lists of this many numbers.
    Vector(usize),
    /// Nothing but nulls, empty cells or raw bytes, which are text only if the user names the field.
    Unknown,
    Other,
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) kind: Kind,
}

/// The positions of the fields that make up a record's value.
pub(super) enum Value {
    Text(usize),
    Vector(usize),
    Numbers(Vec<usize>),
}

pub(super) struct Choice {
    pub(super) value: Value,
    pub(super) id: Option<usize>,
    pub(super) shape: Shape,
}

/// A name without what people vary: case, and white space around and within it.
pub(super) fn plain_name(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || "\u{FEFF}\u{200B}".contains(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Whether a name says that its field numbers or names the records.
pub(super) fn is_label(name: &str) -> bool {
    let name = plain_name(name);
    ["", "id", "uuid", "index", "unnamed: 0", "__index_level_0__"].contains(&name.as_str())
        || name.ends_with("_id")
        || name.ends_with(" id")
}

fn list<'a>(fields: impl ExactSizeIterator<Item = &'a Field>) -> String {
    let more = if fields.len() > MOST_LISTED { ", ..." } else { "" };
    let names: Vec<_> = fields.take(MOST_LISTED).map(|field| excerpt(&field.name)).collect();
    names.join(", ") + more
}

fn find(fields: &[Field], name: &str, option: &str) -> Result<usize, String> {
    let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..fields.len()).filter(|&at| same(&fields[at].name)).collect()
    };
    let mut found = matching(&|other| other == name);
    if found.is_empty() {
        let plain = plain_name(name);
        found = matching(&|other| plain_name(other) == plain);
    }
    match found[..] {
        [only] => Ok(only),
        [] => Err(format!("{option} {name:?} names none of its fields: {}", list(fields.iter()))),
        _ => Err(format!("{option} {name:?} names several of its fields: {}", list(fields.iter()))),
    }
}

pub(super) fn choose(fields: &[Field], collector: &mut Collector) -> Result<Choice, String> {
    let (options, want) = (collector.options, collector.options.want);
    let id = options.id.as_ref().map(|name| find(fields, name, "--id")).transpose()?;
    let value = match &options.field {
        Some(name) => match find(fields, name, "--field") {
            Ok(at) => value_of(fields, at, want)?,
            Err(_) if name.contains(',') => {
                let each = name.split(',').map(|name| find(fields, name, "--field"));
                Value::Numbers(each.collect::<Result<_, _>>()?)
            }
            Err(missing) => return Err(missing),
        },
        None => {
            let value = only_fit(fields, id, want)?;
            match &value {
                _ if fields.len() == 1 && fields[0].name.is_empty() => {}
                Value::Text(at) | Value::Vector(at) => {
                    collector.note(format!("comparing the field {}", excerpt(&fields[*at].name)));
                }
                Value::Numbers(all) => {
                    let names = list(all.iter().map(|&at| &fields[at]));
                    collector.note(format!("comparing {} numeric columns: {names}", all.len()));
                }
            }
            value
        }
    };
    let shape = match &value {
        Value::Text(_) => Shape::Texts,
        Value::Numbers(all) => Shape::of_numbers(all.len(), want)?,
        Value::Vector(at) => match fields[*at].kind {
            Kind::Vector(width) => Shape::of_numbers(width, want)?,
            _ => Shape::of_numbers(0, want)?,
        },
    };
    Ok(Choice { value, id, shape })
}

fn value_of(fields: &[Field], at: usize, want: Want) -> Result<Value, String> {
    let name = excerpt(&fields[at].name);
    match (fields[at].kind, want) {
        (Kind::Other, _) if fields[at].name.is_empty() => {
            Err("its records are neither texts nor vectors, or other text comes before them".into())
        }
        (Kind::Other, _) => Err(format!("the field {name} holds neither texts nor vectors")),
        (Kind::Vector(_), Want::Texts) => {
            Err(format!("the field {name} holds vectors, but the metric (see --metric) takes text"))
        }
        (Kind::Vector(_), _) => Ok(Value::Vector(at)),
        (Kind::Number, Want::Vectors) => Ok(Value::Numbers(vec![at])),
        (_, Want::Vectors) => {
            Err(format!("the field {name} holds no vectors, which the metric (see --metric) takes"))
        }
        _ => Ok(Value::Text(at)),
    }
}

fn only_fit(fields: &[Field], id: Option<usize>, want: Want) -> Result<Value, String> {
    let of_kind = |fits: &dyn Fn(Kind) -> bool| -> Vec<usize> {
        let usable = |&at: &usize| Some(at) != id && !is_label(&fields[at].name);
        (0..fields.len()).filter(|&at| fits(fields[at].kind)).filter(usable).collect()
    };
    let fitting = of_kind(&|kind| match kind {
        Kind::Text => want != Want::Vectors,
        Kind::Vector(_) => want != Want::Texts,
        _ => false,
    });
    let numeric = of_kind(&|kind| kind == Kind::Number);
    match fitting[..] {
        [only] => value_of(fields, only, want),
        [] if fields.len() == 1 => value_of(fields, 0, want),
        [] if want != Want::Texts && !numeric.is_empty() => Ok(Value::Numbers(numeric)),
        [] => Err(format!("no field fits; choose with --field from {}", list(fields.iter()))),
        _ => Err(format!(
            "several fields fit ({}); choose with --field from {}",
            list(fitting.iter().map(|&at| &fields[at])),
            list(fields.iter())
        )),
    }
}
