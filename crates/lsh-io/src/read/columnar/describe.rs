//! What each column holds, by its type and its first values.

use std::borrow::Cow;

use arrow_schema::DataType;

use super::columns::{Column, is_indexed_vector};
use super::{json, lists};
use crate::Want;
use crate::columnar::types::{decoded, is_binary, is_string, is_uuid, item};
use crate::columnar::{Batch, Cell, Spelling};
use crate::read::fields::{Field, Kind, is_id};
use crate::read::vote::commonest;

/// The values of a column that tell what it holds.
pub(super) const SAMPLE_ROWS: usize = 200;

/// Spark's vectors are held as sparse ones past this size.
const DENSE_SIZE: usize = 4096;

/// What a column's type alone says.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Strings,
    Bytes,
    Numbers,
    /// Lists of numbers, or lists of such lists.
    Vectors,
    /// Structs of indices and values, or maps from one to the other.
    Indexed,
    Tokens,
    Messages,
    Nulls,
    Other,
}

fn innermost(kind: &DataType) -> &DataType {
    item(kind).map_or(decoded(kind), |item| innermost(item.data_type()))
}

impl Class {
    pub(super) fn of(column: &Column) -> Self {
        let kind = column.kind();
        match item(kind).map(|item| decoded(item.data_type())) {
            None if is_string(kind) => Self::Strings,
            None if is_binary(kind) || matches!(kind, DataType::FixedSizeBinary(_)) => Self::Bytes,
            None if kind.is_numeric() => Self::Numbers,
            None if kind.is_null() => Self::Nulls,
            None if is_indexed_vector(kind) => Self::Indexed,
            None => match column.entry() {
                Some((key, value)) if key.is_integer() && value.data_type().is_numeric() => {
                    Self::Indexed
                }
                _ => Self::Other,
            },
            Some(DataType::Null) => Self::Nulls,
            Some(item) if is_string(item) || is_binary(item) => Self::Tokens,
            Some(_) if column.has_conversations() => Self::Messages,
            Some(_) if innermost(kind).is_numeric() || *innermost(kind) == DataType::Boolean => {
                Self::Vectors
            }
            Some(_) => Self::Other,
        }
    }
}

/// Which columns are compared only if `--field` names them. Maps, UUIDs and pandas' index are about
/// the record, and so are boxes, masks and prices beside a text or an embedding.
pub(super) fn set_aside(columns: &[Column], index: &[String], want: Want) -> Vec<bool> {
    let is_unusual = |column: &Column| {
        let item = item(column.kind()).map(|item| decoded(item.data_type()));
        Class::of(column) == Class::Vectors
            && !item.is_some_and(|it| it.is_integer() || it.is_floating())
    };
    let is_about = |column: &Column| {
        // A map without values is a list of its keys.
        let has_keys =
            column.entry().is_some() || item(column.kind()).is_some_and(|it| it.name() == "key");
        let is_index = index.contains(&column.name) && Class::of(column) == Class::Numbers;
        let is_part = column.is_part || column.key.is_some() || column.role.is_some();
        has_keys || is_index || is_part || is_uuid(&column.field)
    };
    let has_usual = columns.iter().filter(|it| !is_about(it) && !is_unusual(it)).any(|it| {
        match Class::of(it) {
            Class::Strings => matches!(want, Want::Any | Want::TextsOrVectors) && !is_id(&it.name),
            class => class == Class::Vectors,
        }
    });
    columns
        .iter()
        .map(|it| columns.len() > 1 && (is_about(it) || has_usual && is_unusual(it)))
        .collect()
}

/// `sample` holds the first rows, or nothing for a column that will not be compared. Beside a column
/// that is marked as a string, bytes are no text; but old writers mark none.
pub(super) fn describe(column: &Column, sample: &[Batch], want: Want, has_strings: bool) -> Field {
    let (name, cells) = (column.name.clone(), column.cells(sample).take(SAMPLE_ROWS));
    let texts = || -> Vec<Cow<str>> {
        let texts =
            cells.clone().filter_map(|cell| cell.spelt(&column.field, Spelling::Value).ok());
        texts.filter(|text| !text.trim().is_empty()).collect()
    };
    let of_strings = |name| match texts() {
        texts if texts.is_empty() => Field::new(name, Kind::Text),
        texts => Field::of_strings(name, texts.iter().map(|text| &**text)),
    };
    let is_text =
        |cell: Cell| cell.text().is_some_and(|it| it.is_ok_and(|it| !it.contains(|it| it < '\t')));
    let width = commonest(cells.clone().map(lists::len).filter(|&len| len > 0)).unwrap_or(1);
    let is_fixed = matches!(column.kind(), DataType::FixedSizeBinary(_));
    let kind = match Class::of(column) {
        Class::Strings => return of_strings(name),
        Class::Numbers => return Field::of_numbers(name, texts().iter().map(|text| &**text)),
        Class::Bytes
            if want == Want::Codes
                && !sample.is_empty()
                && (is_fixed || !cells.clone().all(is_text)) =>
        {
            // Bytes of any length, beside a code, are more likely the image that it stands for.
            let mut lens = cells.clone().map(lists::len);
            let first = lens.next();
            if lens.all(|len| Some(len) == first) {
                Kind::Vector(first.unwrap_or(1))
            } else {
                Kind::Unknown
            }
        }
        Class::Bytes if is_fixed => Kind::Other,
        Class::Bytes if has_strings => Kind::Unknown,
        Class::Bytes => return of_strings(name),
        Class::Vectors => {
            // One list shows whether they are sets or flags: one with other items, if any has them.
            let usual = || cells.clone().find(|&it| lists::len(it) == width);
            let list = || cells.clone().find(|&it| !lists::are_flags(it)).or_else(usual);
            if let Some(list) = (want == Want::Texts).then(list).flatten() {
                let field = Field::of_lists(name.clone(), [&*json::flat(list)].into_iter());
                if let Kind::Vector(_) = field.kind {
                    return field;
                }
            }
            Kind::Vector(width)
        }
        // Spark saves each vector in whichever form is shorter, so only its size can settle this.
        Class::Indexed
            if want != Want::Texts
                && width <= DENSE_SIZE
                && cells.clone().next().is_some_and(lists::has_size) =>
        {
            Kind::Vector(width)
        }
        Class::Indexed => Kind::Sparse,
        Class::Tokens => Kind::Tokens,
        Class::Messages if column.role.is_some() => Kind::Text,
        Class::Messages => Kind::Messages,
        Class::Nulls => Kind::Unknown,
        Class::Other => Kind::Other,
    };
    Field::new(name, kind)
}
