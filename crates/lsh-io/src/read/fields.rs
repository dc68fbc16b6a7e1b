//! Chooses the field to compare, for tables, JSON and Parquet alike.

use std::borrow::Cow;
use std::collections::HashSet;

use super::collector::Collector;
use super::rows::{Parsed, Rows, Shape};
use crate::Want;
use crate::error::excerpt;
use crate::ids::NAME_END;
use crate::scalars::canonical;

const MOST_LISTED: usize = 30;
/// The most commas of a name in a list of names.
const MOST_COMMAS: usize = 8;
/// Parts the values of a block that has several fields.
pub(super) const UNIT_SEPARATOR: u8 = 0x1F;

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
    /// One text, of those that are not null with a space between.
    Joined(Vec<usize>),
    Vector(usize),
    Numbers(Vec<usize>),
}

pub(super) struct Choice {
    pub(super) value: Value,
    pub(super) id: Option<usize>,
    /// The fields of the block, and of the order.
    pub(super) scalars: [Vec<usize>; 2],
    pub(super) shape: Shape,
}

/// Gives the value of a field of any scalar type as text, which is empty for a null.
pub(super) type Scalar<'a, 'b> = &'b dyn Fn(usize) -> Result<Cow<'a, str>, String>;

impl Choice {
    /// Pushes one record's block and order.
    pub(super) fn push_scalars(&self, scalar: Scalar, rows: &mut Rows) -> Parsed {
        for (fields, all) in self.scalars.iter().zip(&mut rows.scalars) {
            let start = all.len();
            for &at in fields {
                let value = scalar(at)?;
                let value = canonical(&value);
                if value.is_empty() {
                    all.truncate(start);
                    break;
                }
                all.extend((all.len() > start).then_some(UNIT_SEPARATOR));
                all.extend(value.as_bytes());
            }
            all.extend((!fields.is_empty()).then_some(NAME_END));
        }
        Ok(())
    }
}

/// Pushes the text of [`Value::Joined`].
pub(super) fn push_joined(fields: &[usize], scalar: Scalar, rows: &mut Rows) -> Parsed {
    let mut space = "";
    for &at in fields {
        let text = scalar(at)?;
        if !text.trim().is_empty() {
            rows.push_text(std::mem::replace(&mut space, " "));
            rows.push_text(text.trim());
        }
    }
    Ok(())
}

/// The names in a list with commas. A name may hold commas itself, so the longest that `exists` wins.
pub(super) fn split_names<'a>(mut list: &'a str, exists: &dyn Fn(&str) -> bool) -> Vec<&'a str> {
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
pub(super) fn check_unused<'a>(mark: &str, mut names: impl Iterator<Item = &'a str>) -> Parsed {
    let plain = plain_name(mark);
    let is_taken = |name: &&str| {
        plain_name(name)
            .strip_prefix(&plain)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    names.find(is_taken).map_or(Ok(()), |name| Err(taken(name)))
}

pub(super) fn taken(name: &str) -> String {
    format!("it has a field {} already; give --mark another name", excerpt(name))
}

/// A name without what people vary: case, and white space around and within it.
pub(crate) fn plain_name(name: &str) -> String {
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

fn find_all(fields: &[Field], names: &str, option: &str) -> Result<Vec<usize>, String> {
    let plain: HashSet<String> = fields.iter().map(|field| plain_name(&field.name)).collect();
    let names = split_names(names, &|name| plain.contains(&plain_name(name)));
    names.into_iter().map(|name| find(fields, name, option)).collect()
}

/// Refuses a field of vectors, where `option` needs single values.
fn check_scalars(fields: &[Field], all: &[usize], option: &str) -> Parsed {
    match all.iter().find(|&&at| matches!(fields[at].kind, Kind::Vector(_))) {
        Some(&at) => {
            Err(format!("{option} names {}, which holds lists", excerpt(&fields[at].name)))
        }
        None => Ok(()),
    }
}

pub(super) fn choose(fields: &[Field], collector: &mut Collector) -> Result<Choice, String> {
    let (options, want) = (collector.options, collector.options.want);
    let id = options.id.as_ref().map(|name| find(fields, name, "--id")).transpose()?;
    let block = options.block.as_ref().map(|names| find_all(fields, names, "--block"));
    let order = options.order.as_ref().map(|name| find(fields, name, "--keep")).transpose()?;
    let scalars = [block.transpose()?.unwrap_or_default(), Vec::from_iter(order)];
    check_scalars(fields, &scalars[0], "--block")?;
    check_scalars(fields, &scalars[1], "--keep")?;
    if let Some(mark) = &options.mark {
        check_unused(mark, fields.iter().map(|field| &*field.name))?;
    }
    let is_bare = fields.len() == 1 && fields[0].name.is_empty();
    collector.has_fields |= !is_bare;
    let value = match &options.field {
        Some(names) => match find_all(fields, names, "--field")?[..] {
            [only] => value_of(fields, only, want)?,
            ref several => value_of_several(fields, several, want)?,
        },
        None => {
            let others: Vec<usize> = scalars.iter().flatten().copied().chain(id).collect();
            let value = only_fit(fields, &others, want)?;
            match &value {
                _ if is_bare => {}
                Value::Joined(_) => {}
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
        Value::Text(_) | Value::Joined(_) => Shape::Texts,
        Value::Numbers(all) => Shape::of_numbers(all.len(), want)?,
        Value::Vector(at) => match fields[*at].kind {
            Kind::Vector(width) => Shape::of_numbers(width, want)?,
            _ => Shape::of_numbers(0, want)?,
        },
    };
    Ok(Choice { value, id, scalars, shape })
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

/// Numbers make a vector. With a text among them, or for a metric of texts, they are text too.
fn value_of_several(fields: &[Field], all: &[usize], want: Want) -> Result<Value, String> {
    let kinds = || all.iter().map(|&at| fields[at].kind);
    let has_text =
        kinds().any(|kind| kind == Kind::Text) || kinds().all(|kind| kind == Kind::Unknown);
    if want == Want::Vectors || want != Want::Texts && !has_text {
        return Ok(Value::Numbers(all.into()));
    }
    check_scalars(fields, all, "--field").map(|()| Value::Joined(all.into()))
}

/// `others` are the fields that have another use.
fn only_fit(fields: &[Field], others: &[usize], want: Want) -> Result<Value, String> {
    let of_kind = |fits: &dyn Fn(Kind) -> bool| -> Vec<usize> {
        let usable = |&at: &usize| !others.contains(&at) && !is_label(&fields[at].name);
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
