//! Marks as an Arrow array, in the type of the ids.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, StringArray};
use arrow_schema::{DataType, Field};

use super::marker::{Mark, Marker, Marks};
use crate::Result;
use crate::columnar::types::{EXTENSION, decoded, is_binary, is_uuid};
use crate::columnar::{Fault, conform};

impl Marker<'_> {
    /// The column to add, and whether it has the type of `id`, the field that names the records.
    pub(in crate::write) fn field(&self, id: Option<&Field>) -> (Field, bool) {
        let plain = |kind, is_nullable| (Field::new(self.column, kind, is_nullable), false);
        match (self.marks, id.map(|id| (id, decoded(id.data_type())))) {
            (Marks::Texts(_), _) => plain(DataType::Utf8, false),
            (_, None) if !self.ids.are_names() => plain(DataType::Int64, false),
            (_, None | Some((_, DataType::Null | DataType::Interval(_) | DataType::Union(..)))) => {
                plain(DataType::Utf8, true)
            }
            (_, Some((id, kind))) => {
                let mut field = Field::new(self.column, kind.clone(), id.is_nullable());
                field.set_metadata(id.metadata().clone());
                field.metadata_mut().retain(|key, _| is_uuid(id) && key == EXTENSION);
                (field, true)
            }
        }
    }

    /// The marks of the next `rows` records.
    pub(in crate::write) fn take(&mut self, rows: usize) -> Result<Texts> {
        (0..rows).map(|_| self.next()).collect::<Result<_>>().map(Texts)
    }
}

pub(in crate::write) struct Texts(Vec<Mark>);

impl Texts {
    /// Reads each id back from its text.
    pub(in crate::write) fn parse(&self, field: &Field) -> Result<ArrayRef, Fault> {
        let kind = field.data_type();
        if is_binary(kind) || matches!(kind, DataType::FixedSizeBinary(_)) {
            let bytes = |mark: &Mark| match mark {
                Mark::Text(text) => Some(text.clone().into_bytes()),
                Mark::Literal(digits) => Some(from_hexadecimal(digits)),
                Mark::Null => None,
            };
            return conform(
                &(Arc::new(BinaryArray::from_iter(self.0.iter().map(bytes))) as _),
                kind,
            );
        }
        let steps = match kind {
            // The text is in UTC, whatever the zone.
            DataType::Timestamp(unit, _) => vec![DataType::Timestamp(*unit, None), DataType::Int64],
            DataType::Duration(_) => vec![DataType::Int64],
            DataType::Float16 => vec![DataType::Float32],
            _ => Vec::new(),
        };
        let texts: ArrayRef = Arc::new(StringArray::from_iter(self.0.iter().map(Mark::text)));
        steps.iter().chain([kind]).try_fold(texts, |array, kind| conform(&array, kind))
    }
}

fn from_hexadecimal(text: &str) -> Vec<u8> {
    let digits: Vec<_> = text.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.as_chunks().0.iter().map(|[high, low]| (high << 4 | low) as u8).collect()
}
