//! Gives an array another type, without changing a value.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, Int64Array, IntervalMonthDayNanoArray, LargeListArray, MapArray, StructArray,
    new_null_array,
};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, Field, Fields};

use super::batch::Fault;
use super::cell::Cell;
use super::spelling::nanoseconds;
use super::types::{contains, decoded, item};

/// Members of structs go by their names, and missing ones are null. Views of strings get buffers of
/// their own, since those that they share also hold the records that were dropped.
pub(crate) fn conform(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    use DataType::*;
    let from = array.data_type();
    let cells = || (0..array.len()).map(|at| Cell::of(array, at));
    Ok(match (from, to) {
        (Utf8View, Utf8View) => Arc::new(array.as_string_view().gc()),
        (BinaryView, BinaryView) => Arc::new(array.as_binary_view().gc()),
        _ if from == to && !contains(to, &|it| matches!(it, Utf8View | BinaryView)) => {
            array.clone()
        }
        (Dictionary(..), Dictionary(..)) => cast(array, to)?,
        _ if array.logical_null_count() == array.len() => new_null_array(to, array.len()),
        (Dictionary(..) | RunEndEncoded(..), _) => conform(&cast(array, decoded(from))?, to)?,
        (_, Dictionary(_, values)) => cast(&conform(array, values)?, to)?,
        (Struct(_), Struct(members)) => Arc::new(members_of(array.as_struct(), members)?),
        (Map(..), Map(entries, is_sorted)) => {
            let (map, Struct(members)) = (array.as_map(), entries.data_type()) else {
                return Err("a map has no entries".into());
            };
            let pairs = map.entries().columns().iter().zip(members);
            let pairs = pairs.map(|(array, field)| conform(array, field.data_type()));
            let pairs =
                StructArray::try_new(members.clone(), pairs.collect::<Result<_, _>>()?, None)?;
            let (offsets, nulls) = (map.offsets().clone(), map.nulls().cloned());
            Arc::new(MapArray::try_new(entries.clone(), offsets, pairs, nulls, *is_sorted)?)
        }
        (FixedSizeBinary(12), Timestamp(unit, _)) => {
            let unit = nanoseconds(*unit);
            let ticks = |time: i128| i64::try_from(time / unit).ok().filter(|_| time % unit == 0);
            let unfit = || format!("an INT96 time does not fit in {to}");
            let all =
                cells().map(|it| it.and_then(Cell::int96).map(|it| ticks(it).ok_or_else(unfit)));
            cast(&all.map(Option::transpose).collect::<Result<Int64Array, _>>()?, to)?
        }
        (FixedSizeBinary(12), Interval(_)) => {
            Arc::new(IntervalMonthDayNanoArray::from_iter(cells().map(|it| it?.interval())))
        }
        _ => match item(from).zip(item(to)) {
            Some((old, new)) => {
                let list = cast(array, &LargeList(old.clone()))?;
                let (_, offsets, items, nulls) = list.as_list::<i64>().clone().into_parts();
                let items = conform(&items, new.data_type())?;
                let item = Field::new(new.name(), items.data_type().clone(), true);
                cast(&LargeListArray::try_new(item.into(), offsets, items, nulls)?, to)?
            }
            None => exactly(array, to)?,
        },
    })
}

fn cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef, Fault> {
    Ok(cast_with_options(array, to, &CastOptions { safe: false, ..Default::default() })?)
}

fn members_of(array: &StructArray, members: &Fields) -> Result<StructArray, Fault> {
    let columns = members.iter().map(|member| match array.column_by_name(member.name()) {
        Some(column) => conform(column, member.data_type()),
        None => Ok(new_null_array(member.data_type(), array.len())),
    });
    let (columns, nulls) = (columns.collect::<Result<_, _>>()?, array.nulls().cloned());
    Ok(StructArray::try_new_with_length(members.clone(), columns, nulls, array.len())?)
}

fn exactly(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    let (from, result) = (array.data_type(), cast(array, to)?);
    let may_round = from.is_integer() && to.is_floating() || *from == DataType::Date64;
    if may_round && *cast(&result, from)? != **array {
        return Err(format!("a value of the type {from} does not fit in {to}").into());
    }
    match to {
        DataType::Utf8View | DataType::BinaryView => conform(&result, to),
        _ => Ok(result),
    }
}
