//! One column of a Parquet output. If its inputs store it alike, it goes through Arrow as plain groups
//! and leaves and is written under its own type again, so nothing is lost of types that Arrow lacks.

use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_schema::{DataType, Field, IntervalUnit, Schema, TimeUnit};
use parquet::arrow::ArrowSchemaConverter;
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::schema::types::{Type, TypePtr};

use super::plan;
use crate::columnar::parquet::{Column, View, rebuilt};
use crate::columnar::types::{contains, decoded, is_binary, is_string, is_uuid, map_leaves};
use crate::columnar::{Fault, conform};

pub(super) struct Output {
    pub(super) node: TypePtr,
    /// The type of the arrays that are written.
    pub(super) field: Field,
    /// Its field in the Arrow schema that the file keeps.
    pub(super) hint: Field,
    /// Its type in the inputs, if it is copied.
    pub(super) copied: Option<Column>,
    /// Whether the current input has that type.
    pub(super) is_alike: bool,
}

impl Output {
    pub(super) fn new(column: &plan::Column) -> Result<Self, Fault> {
        let is_nullable = column.field.is_nullable();
        let stored = column.stored.as_ref().and_then(|stored| stored.column.clone());
        let repetition = |it: &Column| it.stored.get_basic_info().repetition();
        // A repeated field cannot be null.
        if let Some(stored) =
            stored.filter(|it| !is_nullable || repetition(it) != Repetition::REPEATED)
        {
            let node =
                rebuilt(&stored.stored, View::Known, is_nullable.then_some(Repetition::OPTIONAL))?;
            let field =
                Column { stored: node.clone(), ..stored.clone() }.view(View::Physical, false)?.1;
            let hint =
                stored.hint.as_ref().unwrap_or(&column.field).clone().with_nullable(is_nullable);
            return Ok(Self { node, field, hint, copied: Some(stored), is_alike: false });
        }
        let field = map_leaves(&column.field, &mut storable);
        let schema = Schema::new(vec![field.clone()]);
        let unfit = || format!("it has no type for the column {:?}", field.name());
        let is_unfit = |kind: &DataType| {
            matches!(kind, DataType::Union(..) | DataType::Interval(IntervalUnit::MonthDayNano))
        };
        if contains(field.data_type(), &is_unfit) {
            return Err(unfit().into());
        }
        let schema = ArrowSchemaConverter::new().with_coerce_types(true).convert(&schema);
        let schema = schema.map_err(|_| unfit())?;
        let mut node = schema.root_schema().get_fields()[0].clone();
        if is_uuid(&field) && *field.data_type() == DataType::FixedSizeBinary(16) {
            let uuid = Type::primitive_type_builder(field.name(), Physical::FIXED_LEN_BYTE_ARRAY);
            let uuid = uuid.with_length(16).with_logical_type(Some(LogicalType::Uuid));
            node = uuid.with_repetition(node.get_basic_info().repetition()).build()?.into();
        }
        Ok(Self { node, hint: field.clone(), field, copied: None, is_alike: false })
    }

    pub(super) fn conformed(&self, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        let kind = self.field.data_type();
        match self.copied {
            Some(_) if self.is_alike && *array.data_type() != DataType::Null => Ok(array.clone()),
            Some(_) if array.logical_null_count() == array.len() => {
                Ok(new_null_array(kind, array.len()))
            }
            Some(_) => Err(format!(
                "the column {:?} has values that its statistics deny",
                self.field.name()
            )
            .into()),
            None => conform(array, kind),
        }
    }
}

/// The nearest type that Parquet has a name for, as pyarrow chooses it.
fn storable(leaf: Field) -> Field {
    let kind = match (leaf.data_type(), decoded(leaf.data_type())) {
        (DataType::Dictionary(..), values) if is_string(values) || is_binary(values) => {
            return leaf;
        }
        (_, DataType::Timestamp(TimeUnit::Second, zone)) => {
            DataType::Timestamp(TimeUnit::Millisecond, zone.clone())
        }
        (_, DataType::Time32(TimeUnit::Second)) => DataType::Time32(TimeUnit::Millisecond),
        (_, DataType::Date64) => DataType::Date32,
        (_, values) => values.clone(),
    };
    let is_nullable = leaf.is_nullable() || matches!(leaf.data_type(), DataType::RunEndEncoded(..));
    leaf.with_data_type(kind).with_nullable(is_nullable)
}
