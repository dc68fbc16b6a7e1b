//! Turns the rows of a batch into records.

use std::borrow::Cow;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};

use super::columns::Column;
use super::describe::Class;
use super::json;
use super::lists::{self, Packing};
use crate::columnar::{Batch, Cell, Spelling};
use crate::error::excerpt;
use crate::read::fields::{self, Choice, Value};
use crate::read::printed::Notation;
use crate::read::rows::{Parsed, Rows};
use crate::read::{chat, numbers};

/// Records are passed on once they have this many bytes, which the second-level cache holds.
pub(super) const PIECE_BYTES: usize = 256 << 10;

/// The bytes of the values and names so far.
pub(super) fn value_bytes(rows: &Rows) -> usize {
    let scalars = rows.names.len() + rows.scalars[0].len() + rows.scalars[1].len();
    let numbers =
        size_of_val(&*rows.floats) + size_of_val(&*rows.entries) + size_of_val(&*rows.tokens);
    rows.bytes.len() + numbers + scalars
}

pub(super) struct Records<'a> {
    pub(super) columns: &'a [Column],
    pub(super) choice: &'a Choice,
    pub(super) packing: Packing,
}

/// A numeric column of a batch, as it lies in memory if it can be read so.
enum Numbers<'a> {
    Floats(&'a [f32]),
    Doubles(&'a [f64]),
    Cells,
}

impl Records<'_> {
    /// The fault of a record that lacks the nth of the compared values.
    pub(super) fn missing(&self, nth: usize) -> String {
        let column = &self.columns[self.choice.value.positions()[nth]];
        format!("the field {} is null or empty", excerpt(&column.name))
    }

    /// Takes some of the `unread` rows.
    pub(super) fn parse(&self, batch: &Batch, unread: &mut Range<usize>) -> Rows {
        let numbers = self.choice.value.positions().iter().map(|&at| {
            let array = self.columns[at].array(batch).filter(|array| array.null_count() == 0);
            let floats = array.and_then(|it| {
                Some(Numbers::Floats(it.as_primitive_opt::<Float32Type>()?.values()))
            });
            let doubles =
                || Some(Numbers::Doubles(array?.as_primitive_opt::<Float64Type>()?.values()));
            floats.or_else(doubles).unwrap_or(Numbers::Cells)
        });
        let (numbers, mut rows) = (&Vec::from_iter(numbers), Rows::new(self.choice.shape));
        while value_bytes(&rows) < PIECE_BYTES
            && let Some(row) = unread.next()
        {
            rows.record(row, |rows| self.push(batch, row, numbers, rows));
        }
        rows
    }

    fn push(&self, batch: &Batch, row: usize, numbers: &[Numbers], rows: &mut Rows) -> Parsed {
        let cell = |at: usize| self.columns[at].cell(batch, row);
        let spelt = |at: usize, spelling| match cell(at) {
            None => Ok(Cow::Owned(String::new())),
            Some(cell)
                if cell.kind().is_nested() && Class::of(&self.columns[at]) == Class::Messages =>
            {
                let mut all = Vec::new();
                json::contents(cell, &mut |role, text| {
                    let is_taken = !text.is_empty() && self.columns[at].takes_role(role);
                    all.extend(is_taken.then(|| text.to_owned()))
                })?;
                Ok(all.join("\n").into())
            }
            Some(cell) => cell.spelt(&self.columns[at].field, spelling),
        };
        let scalar = &|at| spelt(at, Spelling::Value);
        match self.choice.id.map(|at| spelt(at, Spelling::Id)).transpose()? {
            Some(Cow::Borrowed(name)) => rows.push_name(name),
            Some(Cow::Owned(name)) => rows.push_literal_name(&name),
            None => {}
        }
        self.choice.push_scalars(scalar, rows)?;
        let first = self.choice.value.positions()[0];
        match (&self.choice.value, cell(first)) {
            (Value::Text(_) | Value::Messages(_) | Value::Tokens(_), None) => Ok(()),
            (Value::Text(at), Some(cell)) => match cell.text() {
                Some(text) => text.map(|text| rows.push_text(text)),
                // A shard in which every list is empty has no type for their items.
                None if cell.items().is_some_and(|items| items.range.is_empty()) => Ok(()),
                None => scalar(*at).map(|text| rows.push_text(&text)),
            },
            (Value::Joined(all), _) => fields::push_joined(all, scalar, rows),
            (Value::Messages(_), Some(cell)) => {
                json::contents(cell, &mut |_, it| chat::push_message(it, rows))
            }
            (Value::Tokens(_), Some(cell)) => {
                cell.items().map_or(Ok(()), |it| lists::push_tokens(&it, rows))
            }
            (Value::Vector(_), Some(cell)) if lists::len(cell) > 0 => {
                lists::push_vector(cell, self.choice.shape, self.packing, rows)
            }
            (Value::Vector(_), _) => Err(self.missing(0)),
            (Value::Numbers(all), _) => {
                all.iter().zip(numbers).enumerate().try_for_each(|(nth, (&at, numbers))| {
                    let value = match numbers {
                        Numbers::Floats(all) => all[row].into(),
                        Numbers::Doubles(all) => all[row],
                        Numbers::Cells => {
                            number(cell(at).ok_or_else(|| self.missing(nth))?, &self.columns[at])?
                        }
                    };
                    rows.push_number(value)
                })
            }
            (Value::Printed(_, Notation::Sparse), Some(cell)) if cell.kind().is_nested() => {
                lists::push_sparse(cell, rows)
            }
            (Value::Printed(at, notation), cell) => match cell.and_then(Cell::items) {
                Some(flags) => lists::push_flags(&flags, rows),
                None => notation.push(&scalar(*at)?, rows),
            },
        }
    }
}

/// Databases export some numbers as strings.
fn number(cell: Cell, column: &Column) -> Result<f64, String> {
    match (cell.number(), cell.text()) {
        (Some(number), _) => Ok(number),
        (_, Some(text)) => numbers::require(text?, false),
        _ => Err(format!("the field {} holds no numbers", excerpt(&column.name))),
    }
}
