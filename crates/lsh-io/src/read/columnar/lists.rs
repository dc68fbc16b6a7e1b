//! Lists, tensors and bytes as vectors, codes and sets.

use arrow_array::types::{Float32Type, Float64Type, UInt8Type};
use arrow_schema::DataType;

use crate::columnar::types::item;
use crate::columnar::{Cell, Items};
use crate::read::element::{are_signs, sign};
use crate::read::rows::{Parsed, Rows, Shape};

const NULL_ITEM: &str = "its list holds a null";

/// The size that Spark gives a sparse vector.
fn size(cell: Cell) -> Option<usize> {
    cell.member("size")?.integer()?.try_into().ok()
}

/// Whether a struct of indices and values tells its size, as Spark's do.
pub(super) fn has_size(cell: Cell) -> bool {
    size(cell).is_some() || cell.member("values").is_some() && cell.member("indices").is_none()
}

pub(super) fn are_flags(list: Cell) -> bool {
    let is_flag = |item: Cell| matches!(item.number(), Some(0.0 | 1.0));
    list.items().map_or_else(|| is_flag(list), |items| items.cells().flatten().all(are_flags))
}

/// The values of a vector, or the bytes of a code.
pub(super) fn len(cell: Cell) -> usize {
    if let Some(size) = size(cell) {
        return size;
    }
    match cell.member("values").unwrap_or(cell).items() {
        Some(items) if is_nested(&items) => items.cells().flatten().map(len).sum(),
        Some(items) => items.range.len(),
        None => cell.bytes().map_or(0, <[u8]>::len),
    }
}

fn is_nested(items: &Items) -> bool {
    item(items.array.data_type()).is_some()
}

/// Visits the innermost lists of a tensor in order.
fn innermost(items: &Items, visit: &mut dyn FnMut(&Items) -> Parsed) -> Parsed {
    if !is_nested(items) {
        return visit(items);
    }
    let mut width = None;
    items.cells().try_for_each(|list| {
        let list = list.and_then(Cell::items).ok_or(NULL_ITEM)?;
        if *width.get_or_insert(list.range.len()) != list.range.len() {
            return Err("its lists differ in length, so they are no tensor".into());
        }
        innermost(&list, visit)
    })
}

fn number(cell: Option<Cell>) -> Result<f64, String> {
    cell.and_then(Cell::number).ok_or_else(|| NULL_ITEM.into())
}

/// How the items of a list make up a code.
#[derive(Clone, Copy)]
pub(super) enum Packing {
    /// Each is a number from 0 to 255.
    Bytes,
    /// Each is an integer of this many bytes, as in a `.npy` file.
    Words(usize),
    Bits,
    /// Each is -1 or 1.
    Signs,
}

impl Packing {
    /// Integers are bytes, as they are in Python's lists, unless one of `sample` is too large.
    pub(super) fn of<'a>(sample: impl Iterator<Item = Cell<'a>>) -> Self {
        let (mut packing, mut small) = (Self::Bytes, Vec::new());
        for list in sample.filter_map(Cell::items) {
            let _ = innermost(&list, &mut |items| {
                if *items.array.data_type() == DataType::Int8 {
                    small.extend(items.cells().flatten().filter_map(Cell::number));
                }
                let is_large = |it: Cell| it.integer().is_some_and(|it| u8::try_from(it).is_err());
                match items.cells().flatten().find(|&it| is_large(it) || it.boolean().is_some()) {
                    Some(item) => {
                        packing = item.kind().primitive_width().map_or(Self::Bits, Self::Words)
                    }
                    None if *items.array.data_type() == DataType::Int8 => packing = Self::Words(1),
                    None => {}
                }
                Ok(())
            });
        }
        if are_signs(small.into_iter()) { Self::Signs } else { packing }
    }

    pub(super) fn bytes(self, items: usize) -> usize {
        match self {
            Self::Bytes => items,
            Self::Words(bytes) => items.saturating_mul(bytes),
            Self::Bits | Self::Signs => items.div_ceil(8),
        }
    }
}

pub(super) fn push_code(cell: Cell, packing: Packing, rows: &mut Rows) -> Parsed {
    let Some(list) = cell.member("values").unwrap_or(cell).items() else {
        return cell
            .bytes()
            .map(|bytes| rows.bytes.extend(bytes))
            .ok_or_else(|| "it is no code".into());
    };
    let mut bits = 0;
    innermost(&list, &mut |items| {
        if let Some(bytes) = items.slice::<UInt8Type>() {
            rows.bytes.extend(bytes);
            return Ok(());
        }
        items.cells().try_for_each(|item| {
            match packing {
                Packing::Bytes => rows.push_number(number(item)?)?,
                Packing::Words(bytes) => {
                    rows.bytes.extend(
                        &item.and_then(Cell::integer).ok_or(NULL_ITEM)?.to_le_bytes()[..bytes],
                    );
                }
                Packing::Bits | Packing::Signs => {
                    let bit = match packing {
                        Packing::Signs => sign(number(item)?)?,
                        _ => number(item)? as u8,
                    };
                    let byte = if bits % 8 == 0 { 0 } else { rows.bytes.pop().unwrap_or(0) };
                    rows.bytes.push(byte | bit << (7 - bits % 8));
                    bits += 1;
                }
            }
            Ok(())
        })
    })
}

pub(super) fn push_dense(cell: Cell, width: usize, rows: &mut Rows) -> Parsed {
    lsh_core::check::length(width, len(cell)).map_err(|error| error.to_string())?;
    if cell.member("indices").is_some() {
        let mut values = vec![0.0; width];
        entries(cell, &mut |index, value| {
            *values.get_mut(index as usize).ok_or("an index is past the end of the vector")? =
                value;
            Ok(())
        })?;
        return rows.push_numbers(values.into_iter());
    }
    let list = cell.member("values").unwrap_or(cell).items().ok_or("it is no list")?;
    innermost(&list, &mut |items| {
        if let Some(floats) = items.slice::<Float32Type>() {
            rows.floats.extend_from_slice(floats);
            Ok(())
        } else if let Some(doubles) = items.slice::<Float64Type>() {
            rows.push_numbers(doubles.iter().copied())
        } else if let Some(bytes) = items.slice::<UInt8Type>() {
            rows.push_numbers(bytes.iter().map(|&byte| byte.into()))
        } else {
            items.cells().try_for_each(|item| rows.push_number(number(item)?))
        }
    })
}

/// Visits the index and the value of each entry of a map, or of a struct with a list of each.
fn entries(cell: Cell, visit: &mut dyn FnMut(u32, f64) -> Parsed) -> Parsed {
    let mut entry = |index: Option<i128>, value| {
        let index = index.ok_or(NULL_ITEM)?;
        let index = index
            .try_into()
            .map_err(|_| format!("the index {index} is not from 0 to {}", u32::MAX))?;
        visit(index, number(value)?)
    };
    if let Some(map) = cell.items() {
        return map
            .cells()
            .flatten()
            .try_for_each(|it| entry(it.nth(0).and_then(Cell::integer), it.nth(1)));
    }
    let values = cell.member("values").and_then(Cell::items).ok_or("it has no values")?;
    match cell.member("indices").and_then(Cell::items) {
        None => (0..).zip(values.cells()).try_for_each(|(index, value)| entry(Some(index), value)),
        Some(indices) if indices.range.len() == values.range.len() => indices
            .cells()
            .zip(values.cells())
            .try_for_each(|(it, value)| entry(it.and_then(Cell::integer), value)),
        Some(_) => Err("it has more or fewer indices than values".into()),
    }
}

pub(super) fn push_sparse(cell: Cell, rows: &mut Rows) -> Parsed {
    entries(cell, &mut |index, value| {
        if value == 0.0 { Ok(()) } else { rows.push_entry(index, value) }
    })
}

/// Pushes the positions of the ones.
pub(super) fn push_flags(list: &Items, rows: &mut Rows) -> Parsed {
    let mut position = 0;
    innermost(list, &mut |items| {
        items.cells().try_for_each(|item| {
            match number(item)? {
                0.0 => {}
                1.0 => rows.push_integer_token(position),
                other => {
                    return rows.refuse(format!(
                        "it has {other}, but the lists before it only zeros and ones"
                    ));
                }
            }
            position += 1;
            Ok(())
        })
    })
}

pub(super) fn push_tokens(list: &Items, rows: &mut Rows) -> Parsed {
    innermost(list, &mut |items| {
        items.cells().try_for_each(|item| {
            let item = item.ok_or(NULL_ITEM)?;
            let whole = || item.number().filter(|it| it.fract() == 0.0 && it.abs() < 9e15);
            match (item.bytes(), item.integer().or_else(|| whole().map(|it| it as i128))) {
                (Some(bytes), _) => rows.push_token(bytes),
                (_, Some(integer)) => rows.push_integer_token(integer),
                _ => return Err("a set holds strings or whole numbers".into()),
            }
            Ok(())
        })
    })
}

/// Pushes a list under the shape that the records have.
pub(super) fn push_vector(cell: Cell, shape: Shape, packing: Packing, rows: &mut Rows) -> Parsed {
    match shape {
        Shape::Dense(width) => push_dense(cell, width, rows),
        _ => push_code(cell, packing, rows),
    }
}
