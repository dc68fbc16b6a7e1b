//! One dictionary for all the batches of a column, as an Arrow file needs.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{Array, ArrayRef, DictionaryArray, Int32Array, UInt32Array, new_empty_array};
use arrow_schema::{DataType, Field};
use arrow_select::concat::concat;
use arrow_select::take::take;

use crate::columnar::types::decoded;
use crate::columnar::{Cell, Fault, Spelling, conform};

/// The values of several dictionaries, in the order in which they first come.
pub(super) struct Merged {
    field: Field,
    keys: HashMap<String, i32>,
    pieces: Vec<ArrayRef>,
    /// The last dictionary that was seen, and the key here of each of its values.
    last: (ArrayRef, Int32Array),
}

impl Merged {
    pub(super) fn new(field: &Field) -> Self {
        let none = new_empty_array(decoded(field.data_type()));
        let last = (none.clone(), Int32Array::new_null(0));
        Self { field: field.clone(), keys: HashMap::new(), pieces: vec![none], last }
    }

    /// Takes in the dictionary of `array`, and returns the key here of each row.
    pub(super) fn add(&mut self, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        let values = decoded(self.field.data_type()).clone();
        let array = conform(array, &DataType::Dictionary(DataType::Int32.into(), values.into()))?;
        let array = array.as_dictionary::<Int32Type>();
        let values = array.values();
        if **values != *self.last.0 {
            let (mut keys, mut new) = (Vec::new(), Vec::new());
            for at in 0..values.len() {
                let text = Cell::of(values, at).map(|it| it.spelt(&self.field, Spelling::Id));
                let next = i32::try_from(self.keys.len())?;
                let key = text.transpose()?.map(|it| *self.keys.entry(it.into()).or_insert(next));
                new.extend((key == Some(next)).then_some(at as u32));
                keys.push(key);
            }
            self.pieces.push(take(values, &UInt32Array::from(new), None)?);
            self.last = (values.clone(), keys.into());
        }
        Ok(take(&self.last.1, array.keys(), None)?)
    }

    /// Ends the taking in. Returns the column's type, with wider keys if it needs them.
    pub(super) fn seal(&mut self) -> Result<DataType, Fault> {
        self.pieces = vec![concat(&Vec::from_iter(self.pieces.iter().map(AsRef::as_ref)))?];
        Ok(match self.field.data_type() {
            DataType::Dictionary(keys, values) if self.keys.len() > most_values(keys) => {
                DataType::Dictionary(DataType::Int32.into(), values.clone())
            }
            kind => kind.clone(),
        })
    }

    /// `array` with the merged dictionary.
    pub(super) fn encode(&mut self, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        let keys = self.add(array)?.as_primitive::<Int32Type>().clone();
        Ok(Arc::new(DictionaryArray::try_new(keys, self.pieces[0].clone())?))
    }
}

fn most_values(keys: &DataType) -> usize {
    match keys {
        DataType::Int8 => 1 << 7,
        DataType::UInt8 => 1 << 8,
        DataType::Int16 => 1 << 15,
        DataType::UInt16 => 1 << 16,
        _ => usize::MAX,
    }
}
