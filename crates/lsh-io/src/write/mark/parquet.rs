//! Adds a column to a Parquet file, and to the schemas that Arrow and Spark keep in its metadata.

use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::data_type::{
    BoolType, ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
    Int32Type, Int64Type, Int96, Int96Type,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedColumnWriter;
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor, Type, TypePtr};
use serde_json::{Value, json};

use super::arrow::{self, FieldType};
use super::marker::{Mark, Marker, Marks};
use crate::read::parquet::{DAY, JULIAN_EPOCH};

const ARROW_SCHEMA: &str = "ARROW:schema";
const SPARK_SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";

pub(in crate::write) struct NewColumn<'a> {
    marker: Marker<'a>,
    /// The column whose type it has.
    id: Option<ColumnDescPtr>,
}

impl<'a> NewColumn<'a> {
    /// `id` is the position of the column that names the records, if one does.
    pub(in crate::write) fn new(
        marker: Marker<'a>,
        schema: &SchemaDescriptor,
        id: Option<usize>,
    ) -> Self {
        let id =
            id.filter(|&at| matches!(marker.marks, Marks::Ids(_)) && at < schema.num_columns());
        Self { marker, id: id.map(|at| schema.column(at)) }
    }

    fn name(&self) -> &str {
        self.marker.column
    }

    fn is_nullable(&self) -> bool {
        self.id.as_ref().is_some_and(|id| id.max_def_level() > 0)
    }

    fn field_type(&self) -> FieldType<'_> {
        match (&self.id, self.marker.marks) {
            (Some(id), _) => FieldType::Like(id.path().parts()),
            (None, Marks::Ids(_)) => FieldType::Int64,
            (None, Marks::Texts(_)) => FieldType::Utf8,
        }
    }

    /// `schema` with this column at its end.
    pub(in crate::write) fn schema(&self, schema: &Type) -> Result<TypePtr, ParquetError> {
        let primitive = |physical| Type::primitive_type_builder(self.name(), physical);
        let column = match (&self.id, self.marker.marks) {
            (Some(id), _) => primitive(id.physical_type())
                .with_logical_type(id.logical_type_ref().cloned())
                .with_converted_type(id.converted_type())
                .with_length(id.type_length())
                .with_precision(id.type_precision())
                .with_scale(id.type_scale()),
            (None, Marks::Ids(_)) => primitive(Physical::INT64),
            (None, Marks::Texts(_)) => {
                primitive(Physical::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
            }
        };
        let repetition =
            if self.is_nullable() { Repetition::OPTIONAL } else { Repetition::REQUIRED };
        let mut fields = schema.get_fields().to_vec();
        fields.push(Arc::new(column.with_repetition(repetition).build()?));
        Ok(Arc::new(Type::group_type_builder(schema.name()).with_fields(fields).build()?))
    }

    /// Readers trust these schemas over the file's own, so one that cannot be extended is left out.
    pub(in crate::write) fn metadata(&self, mut entries: Vec<KeyValue>) -> Vec<KeyValue> {
        entries.retain_mut(|KeyValue { key, value }| {
            let schema = value.as_deref().unwrap_or_default();
            *value = match key.as_str() {
                ARROW_SCHEMA => {
                    arrow::with_field(schema, self.name(), self.field_type(), self.is_nullable())
                }
                SPARK_SCHEMA => self.spark_schema(schema),
                _ => return true,
            };
            value.is_some()
        });
        entries
    }

    fn spark_schema(&self, schema: &str) -> Option<String> {
        let mut schema: Value = serde_json::from_str(schema).ok()?;
        let kind = match self.field_type() {
            FieldType::Int64 => json!("long"),
            FieldType::Utf8 => json!("string"),
            FieldType::Like(path) => {
                let inner = path.iter().try_fold(&schema, |outer, name| {
                    let mut fields = outer.get("fields")?.as_array()?.iter();
                    fields.find(|field| field["name"] == **name)?.get("type")
                });
                inner?.clone()
            }
        };
        let field = json!({"name": self.name(), "type": kind, "nullable": self.is_nullable(), "metadata": {}});
        schema.get_mut("fields")?.as_array_mut()?.push(field);
        Some(schema.to_string())
    }

    /// Writes the marks of the next `rows` records. Each id is read back from its text.
    pub(in crate::write) fn write(
        &mut self,
        rows: usize,
        to: &mut SerializedColumnWriter,
    ) -> Result<(), ParquetError> {
        let marks: crate::Result<Vec<Mark>> = (0..rows).map(|_| self.marker.next()).collect();
        let marks = &marks.map_err(|error| ParquetError::External(error.into()))?;
        let integer = |text: &str| text.parse::<i128>().ok();
        let is_uuid =
            self.id.as_ref().and_then(|id| id.logical_type_ref()) == Some(&LogicalType::Uuid);
        let bytes = |text: &str| match is_uuid {
            true => u128::from_str_radix(&text.replace('-', ""), 16)
                .ok()
                .map(|uuid| ByteArray::from(uuid.to_be_bytes().to_vec())),
            false => Some(ByteArray::from(text)),
        };
        let physical = match (&self.id, self.marker.marks) {
            (Some(id), _) => id.physical_type(),
            (None, Marks::Ids(_)) => Physical::INT64,
            (None, Marks::Texts(_)) => Physical::BYTE_ARRAY,
        };
        match physical {
            Physical::BOOLEAN => put::<BoolType>(to, marks, &|text| Some(text != "0")),
            Physical::INT32 => put::<Int32Type>(to, marks, &|text| Some(integer(text)? as i32)),
            Physical::INT64 => put::<Int64Type>(to, marks, &|text| Some(integer(text)? as i64)),
            Physical::INT96 => put::<Int96Type>(to, marks, &|text| integer(text).map(int96)),
            Physical::FLOAT => put::<FloatType>(to, marks, &|text| text.parse().ok()),
            Physical::DOUBLE => put::<DoubleType>(to, marks, &|text| text.parse().ok()),
            Physical::BYTE_ARRAY => put::<ByteArrayType>(to, marks, &bytes),
            Physical::FIXED_LEN_BYTE_ARRAY => {
                put::<FixedLenByteArrayType>(to, marks, &|text| bytes(text).map(Into::into))
            }
        }
    }
}

fn int96(nanoseconds: i128) -> Int96 {
    let (day, time) = (nanoseconds.div_euclid(DAY) + JULIAN_EPOCH, nanoseconds.rem_euclid(DAY));
    Int96::from(vec![time as u32, (time >> 32) as u32, day as u32])
}

fn put<T: DataType>(
    to: &mut SerializedColumnWriter,
    marks: &[Mark],
    parse: &dyn Fn(&str) -> Option<T::T>,
) -> Result<(), ParquetError> {
    let values: Option<Vec<_>> = marks.iter().filter_map(Mark::text).map(parse).collect();
    let values =
        values.ok_or_else(|| ParquetError::General("an id does not fit its type".into()))?;
    let defined: Vec<i16> = marks.iter().map(|mark| mark.text().is_some().into()).collect();
    let writer = to.typed::<T>();
    let is_nullable = writer.get_descriptor().max_def_level() > 0;
    writer.write_batch(&values, is_nullable.then_some(&defined), None).map(drop)
}
