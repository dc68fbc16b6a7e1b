//! The fields that a reader takes from each record.

use std::borrow::Cow;

use super::columns::counter;
use super::field::{Field, Kind, find, find_all, list};
use super::guess::guess;
use super::names::{check_unused, is_content, is_id, plain_name};
use super::value::{Value, check_scalars};
use crate::Want;
use crate::error::excerpt;
use crate::ids::NAME_END;
use crate::read::collector::Collector;
use crate::read::figures::is_figure;
use crate::read::numbers;
use crate::read::printed::Notation;
use crate::read::rows::{Parsed, Rows, Shape};
use crate::scalars::{UNIT_SEPARATOR, canonical};

/// A value of more words than this is a text rather than a remark.
const LONG_WORDS: usize = 20;

#[derive(Clone)]
pub(in crate::read) struct Choice {
    pub(in crate::read) value: Value,
    pub(in crate::read) id: Option<usize>,
    /// The fields of the block, and of the order.
    pub(in crate::read) scalars: [Vec<usize>; 2],
    pub(in crate::read) shape: Shape,
    /// Whether a field that only later records have could overturn the choice.
    pub(in crate::read) is_provisional: bool,
}

/// Gives the value of a field of any scalar type as text, which is empty for a null.
type Scalar<'a, 'b> = &'b dyn Fn(usize) -> Result<Cow<'a, str>, String>;

impl Choice {
    /// Whether a field is the id, or one of the block or the order.
    pub(in crate::read) fn is_label(&self, at: usize) -> bool {
        self.id == Some(at) || self.scalars.iter().flatten().any(|&other| other == at)
    }

    /// Pushes one record's block and order.
    pub(in crate::read) fn push_scalars(&self, scalar: Scalar, rows: &mut Rows) -> Parsed {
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

    /// Refuses the file if a field that had no value in the sample now has one that would have
    /// changed the choice.
    pub(in crate::read) fn check_late(&self, name: &str, value: &str, rows: &mut Rows) -> Parsed {
        let matters = match self.value {
            _ if !self.is_provisional || numbers::is_missing(value) => false,
            Value::Numbers(_) => is_figure(value) && !is_id(name),
            _ => is_content(name) || value.split_whitespace().nth(LONG_WORDS).is_some(),
        };
        if !matters {
            return Ok(());
        }
        let name = excerpt(name);
        rows.refuse(format!("the field {name} has its first value here; choose with --field"))
    }
}

/// Pushes the text of [`Value::Joined`].
pub(in crate::read) fn push_joined(fields: &[usize], scalar: Scalar, rows: &mut Rows) -> Parsed {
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

pub(in crate::read) fn choose(
    fields: &[Field],
    collector: &mut Collector,
) -> Result<Choice, String> {
    let (options, want) = (collector.options, collector.options.wanted());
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
    let mut others: Vec<usize> = scalars.iter().flatten().copied().chain(id).collect();
    for name in collector.partitions {
        others.extend(fields.iter().position(|field| plain_name(&field.name) == *name));
    }
    let earlier = if collector.chosen.is_empty() { &options.compared } else { &collector.chosen };
    let value = match &options.field {
        Some(names) => match find_all(fields, names, "--field")?[..] {
            [only] => Value::of(fields, only, options)?,
            ref several => Value::of_several(fields, several, want)?,
        },
        None => guess(fields, &others, earlier, options)?,
    };
    let is_guess = options.field.is_none() && !is_bare;
    if let ([first], &[at]) = (&collector.chosen[..], value.positions())
        && is_guess
        && collector.is_in_folder
        && plain_name(first) != plain_name(&fields[at].name)
    {
        return Err(format!(
            "its field {} would be compared with {} of the files before it; choose with --field",
            excerpt(&fields[at].name),
            excerpt(first)
        ));
    }
    let mut notes =
        if is_guess { describe_guess(fields, &value, &others, earlier) } else { vec![] };
    notes.extend(describe_reading(fields, &value, want).map(String::from));
    notes.into_iter().for_each(|note| collector.note(note));
    if let Some((field, _)) = counter(fields, value.positions()).filter(|_| is_guess) {
        let name = excerpt(&field.name);
        collector
            .warn(format!("the column {name} may only count the rows, but is compared (see --id)"));
    }
    if collector.chosen.is_empty() && !is_bare {
        collector.chosen = value.positions().iter().map(|&at| fields[at].name.clone()).collect();
    }
    let is_provisional = is_guess
        && match value {
            Value::Text(at) | Value::Tokens(at) => !is_content(&fields[at].name),
            Value::Numbers(_) => true,
            _ => false,
        };
    if matches!(value, Value::Text(at) if is_guess && fields[at].has_printed_prompts()) {
        let cause = "the conversations are strings, so they are compared with their system prompts";
        collector.warn(format!("{cause}; in JSON or Parquet lists, --field can leave those out"));
    }
    let shape = value.shape(fields, want)?;
    let are_integers = matches!(value, Value::Printed(_, Notation::Hash | Notation::Hex(_)));
    collector.meet_codes(shape, are_integers);
    Ok(Choice { shape, value, id, scalars, is_provisional })
}

fn describe_guess(
    fields: &[Field],
    value: &Value,
    others: &[usize],
    earlier: &[String],
) -> Vec<String> {
    let chosen = value.positions();
    let names = list(fields, chosen.iter().copied());
    let Value::Numbers(_) = value else { return vec![format!("comparing the field {names}")] };
    let mut notes = vec![format!("comparing {} numeric columns: {names}", chosen.len())];
    let mut is_used = vec![false; fields.len()];
    chosen.iter().chain(others).for_each(|&at| is_used[at] = true);
    let is_padding = |field: &Field| field.name.is_empty() && field.kind == Kind::Unknown;
    let unused = (0..fields.len()).filter(|&at| !is_used[at] && !is_padding(&fields[at]));
    let unused = list(fields, unused);
    if !unused.is_empty() {
        notes.push(format!("leaving out {unused} (see --field)"));
    }
    let differs = |(&at, name): (&usize, &String)| plain_name(&fields[at].name) != plain_name(name);
    if chosen.iter().zip(earlier).any(differs) {
        notes.push(
            "the inputs name their columns differently, so these are matched by position".into(),
        );
    }
    notes
}

fn describe_reading(fields: &[Field], value: &Value, want: Want) -> Option<&'static str> {
    Some(match *value {
        Value::Messages(_) => "comparing the text of all the messages of each conversation",
        Value::Printed(_, Notation::Hash) => "reading each number as a hash of 64 bits",
        Value::Printed(_, Notation::Hex(hex)) if hex.bytes() == size_of::<u64>() => {
            "reading each code as a 64-bit integer, which equals 8 bytes with the lowest first"
        }
        Value::Printed(_, Notation::Flags) => {
            "reading each list as the set of the positions of its ones"
        }
        Value::Vector(_) | Value::Numbers(_) | Value::Printed(_, Notation::Vector)
            if want == Want::Codes =>
        {
            "reading each number as a byte of packed bits"
        }
        Value::Text(at) if want == Want::Codes && fields[at].may_be_hex() => {
            "comparing character by character; --hex reads hexadecimal codes as bits"
        }
        _ => return None,
    })
}
