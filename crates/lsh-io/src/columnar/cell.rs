//! One value of an Arrow array, whatever its type and encoding.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ListLikeArray, downcast_run_array};
use arrow_buffer::i256;
use arrow_schema::{DataType, TimeUnit};

/// A value that is not null.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(super) array: &'a dyn Array,
    pub(super) at: usize,
}

/// The items of a list, or the entries of a map.
pub(crate) struct Items<'a> {
    pub(crate) array: &'a dyn Array,
    pub(crate) range: Range<usize>,
}

impl<'a> Items<'a> {
    pub(crate) fn cells(&self) -> impl Iterator<Item = Option<Cell<'a>>> + use<'a> {
        let array = self.array;
        self.range.clone().map(move |at| Cell::of(array, at))
    }

    /// The items as they lie in memory, if they have this type and none is null.
    pub(crate) fn slice<T: ArrowPrimitiveType>(&self) -> Option<&'a [T::Native]> {
        let array = self.array.as_primitive_opt::<T>()?;
        let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
        let is_whole = nulls.is_none_or(|it| self.range.clone().all(|at| it.is_valid(at)));
        is_whole.then(|| &array.values()[self.range.clone()])
    }
}

impl<'a> Cell<'a> {
    /// `None` for a null.
    pub(crate) fn of(array: &'a dyn Array, at: usize) -> Option<Self> {
        match array.data_type() {
            DataType::Null => None,
            DataType::Dictionary(..) => {
                let array = array.as_any_dictionary();
                Self::of(array.values(), Self::of(array.keys(), at)?.integer()? as usize)
            }
            DataType::RunEndEncoded(..) => downcast_run_array! {
                array => Self::of(array.values(), array.get_physical_index(at)),
                _ => None
            },
            DataType::Union(..) => {
                let array = array.as_union();
                Self::of(array.child(array.type_id(at)), array.value_offset(at))
            }
            _ => array.is_valid(at).then_some(Self { array, at }),
        }
    }

    pub(crate) fn kind(self) -> &'a DataType {
        self.array.data_type()
    }

    pub(super) fn value<T: ArrowPrimitiveType>(self) -> T::Native {
        self.array.as_primitive::<T>().value(self.at)
    }

    pub(crate) fn bytes(self) -> Option<&'a [u8]> {
        let Self { array, at } = self;
        Some(match self.kind() {
            DataType::BinaryView => array.as_binary_view().value(at),
            DataType::Binary => array.as_binary::<i32>().value(at),
            DataType::LargeBinary => array.as_binary::<i64>().value(at),
            DataType::FixedSizeBinary(_) => array.as_fixed_size_binary().value(at),
            _ => self.string()?.as_bytes(),
        })
    }

    /// The value, if Arrow has found it to be UTF-8.
    pub(super) fn string(self) -> Option<&'a str> {
        let Self { array, at } = self;
        match self.kind() {
            DataType::Utf8 => Some(array.as_string::<i32>().value(at)),
            DataType::LargeUtf8 => Some(array.as_string::<i64>().value(at)),
            DataType::Utf8View => Some(array.as_string_view().value(at)),
            _ => None,
        }
    }

    pub(crate) fn boolean(self) -> Option<bool> {
        self.array.as_boolean_opt().map(|array| array.value(self.at))
    }

    pub(crate) fn integer(self) -> Option<i128> {
        Some(match self.kind() {
            DataType::Int8 => self.value::<Int8Type>().into(),
            DataType::Int16 => self.value::<Int16Type>().into(),
            DataType::Int32 => self.value::<Int32Type>().into(),
            DataType::Int64 => self.value::<Int64Type>().into(),
            DataType::UInt8 => self.value::<UInt8Type>().into(),
            DataType::UInt16 => self.value::<UInt16Type>().into(),
            DataType::UInt32 => self.value::<UInt32Type>().into(),
            DataType::UInt64 => self.value::<UInt64Type>().into(),
            _ => return None,
        })
    }

    /// The digits of a decimal, and how many of them follow the point.
    pub(super) fn decimal(self) -> Option<(i256, i8)> {
        Some(match *self.kind() {
            DataType::Decimal32(_, scale) => (self.value::<Decimal32Type>().into(), scale),
            DataType::Decimal64(_, scale) => (self.value::<Decimal64Type>().into(), scale),
            DataType::Decimal128(_, scale) => {
                (i256::from_i128(self.value::<Decimal128Type>()), scale)
            }
            DataType::Decimal256(_, scale) => (self.value::<Decimal256Type>(), scale),
            _ => return None,
        })
    }

    /// The nearest float to a number of any type. True is 1.
    pub(crate) fn number(self) -> Option<f64> {
        match self.kind() {
            DataType::Float64 => Some(self.value::<Float64Type>()),
            DataType::Float32 => Some(self.value::<Float32Type>().into()),
            DataType::Float16 => Some(self.value::<Float16Type>().into()),
            DataType::Boolean => self.boolean().map(f64::from),
            kind if kind.is_integer() => self.integer().map(|value| value as f64),
            _ => {
                let (digits, scale) = self.decimal()?;
                format!("{digits}e{}", -i32::from(scale)).parse().ok()
            }
        }
    }

    /// The count of units in a date, a time or a duration.
    pub(super) fn ticks(self) -> Option<i128> {
        use TimeUnit::*;
        let ticks: i64 = match self.kind() {
            DataType::Date32 => self.value::<Date32Type>().into(),
            DataType::Date64 => self.value::<Date64Type>(),
            DataType::Time32(Second) => self.value::<Time32SecondType>().into(),
            DataType::Time32(_) => self.value::<Time32MillisecondType>().into(),
            DataType::Time64(Nanosecond) => self.value::<Time64NanosecondType>(),
            DataType::Time64(_) => self.value::<Time64MicrosecondType>(),
            DataType::Timestamp(Second, _) => self.value::<TimestampSecondType>(),
            DataType::Timestamp(Millisecond, _) => self.value::<TimestampMillisecondType>(),
            DataType::Timestamp(Microsecond, _) => self.value::<TimestampMicrosecondType>(),
            DataType::Timestamp(Nanosecond, _) => self.value::<TimestampNanosecondType>(),
            DataType::Duration(Second) => self.value::<DurationSecondType>(),
            DataType::Duration(Millisecond) => self.value::<DurationMillisecondType>(),
            DataType::Duration(Microsecond) => self.value::<DurationMicrosecondType>(),
            DataType::Duration(Nanosecond) => self.value::<DurationNanosecondType>(),
            _ => return self.integer(),
        };
        Some(ticks.into())
    }

    /// The nanoseconds since 1970 in the bytes of Parquet's INT96: a time of day and a Julian day.
    pub(super) fn int96(self) -> Option<i128> {
        let (time, day) = self.bytes()?.split_first_chunk()?;
        let day = i128::from(i32::from_le_bytes(day.try_into().ok()?)) - 2_440_588;
        Some(day * 86_400_000_000_000 + i128::from(i64::from_le_bytes(*time)))
    }

    /// An interval of Arrow's, or the months, days and milliseconds in the bytes of Parquet's.
    pub(super) fn interval(self) -> Option<IntervalMonthDayNano> {
        use arrow_schema::IntervalUnit::*;
        let (months, days, milliseconds) = match self.kind() {
            DataType::Interval(MonthDayNano) => {
                return Some(self.value::<IntervalMonthDayNanoType>());
            }
            DataType::Interval(YearMonth) => (self.value::<IntervalYearMonthType>(), 0, 0),
            DataType::Interval(DayTime) => {
                let value = self.value::<IntervalDayTimeType>();
                (0, value.days, value.milliseconds.into())
            }
            _ => {
                let &[months, days, time] = self.bytes()?.as_chunks().0 else { return None };
                let time = i64::from(u32::from_le_bytes(time));
                (i32::from_le_bytes(months), i32::from_le_bytes(days), time)
            }
        };
        Some(IntervalMonthDayNano::new(months, days, milliseconds * 1_000_000))
    }

    pub(crate) fn items(self) -> Option<Items<'a>> {
        let Self { array, at } = self;
        let list: &dyn ListLikeArray = match self.kind() {
            DataType::List(_) => array.as_list::<i32>(),
            DataType::LargeList(_) => array.as_list::<i64>(),
            DataType::ListView(_) => array.as_list_view::<i32>(),
            DataType::LargeListView(_) => array.as_list_view::<i64>(),
            DataType::FixedSizeList(..) => array.as_fixed_size_list(),
            _ => {
                let map = array.as_map_opt()?;
                let [start, end] = [at, at + 1].map(|at| map.value_offsets()[at] as usize);
                return Some(Items { array: map.entries(), range: start..end });
            }
        };
        Some(Items { array: list.values(), range: list.element_range(at) })
    }

    pub(crate) fn member(self, name: &str) -> Option<Self> {
        Self::of(self.array.as_struct_opt()?.column_by_name(name)?, self.at)
    }

    /// The member of a struct at this position. A map's entry has its key first, then its value.
    pub(crate) fn nth(self, position: usize) -> Option<Self> {
        Self::of(self.array.as_struct_opt()?.columns().get(position)?, self.at)
    }
}
