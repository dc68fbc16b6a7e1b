//! The types of a Parquet column: as it is stored, as it is decoded, and as its writer declared it.

use std::ops::Range;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Fields, IntervalUnit, Schema, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_schema_by_columns};
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, KeyValue};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use crate::columnar::types::{EXTENSION, UUID, is_binary, is_string, map_leaves};

/// The key under which Arrow's writers keep their schema, for the types that Parquet lacks.
pub(crate) const ARROW_SCHEMA: &str = "ARROW:schema";

/// Which of a type's annotations are kept. An INT96 is its twelve bytes, unless it is `Known`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum View {
    /// None, not even of lists and maps, so that any column is copied as it is.
    Physical,
    /// Those that the crate decodes without loss. A string is bytes, so that one that is not UTF-8
    /// spoils only its own record.
    Values,
    /// Those that the crate knows.
    Known,
    /// The same, as its Arrow writer can encode them.
    Encoded,
}

/// One of the file's outermost fields.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) stored: TypePtr,
    pub(crate) leaves: Range<usize>,
    /// For each of its nodes in order, a logical type that the crate does not know.
    pub(crate) unknown_types: Vec<Option<Vec<u8>>>,
    /// Its field in the schema that an Arrow writer kept.
    pub(crate) hint: Option<Field>,
}

pub(crate) fn is_unknown(node: &Type) -> bool {
    matches!(node.get_basic_info().logical_type_ref(), Some(LogicalType::_Unknown { .. }))
}

pub(crate) fn root(name: &str, columns: Vec<TypePtr>) -> Result<SchemaDescriptor> {
    Ok(SchemaDescriptor::new(Type::group_type_builder(name).with_fields(columns).build()?.into()))
}

/// `node` in `view`, and with another `repetition` if one is given.
pub(crate) fn rebuilt(node: &Type, view: View, repetition: Option<Repetition>) -> Result<TypePtr> {
    let info = node.get_basic_info();
    let (mut logical, mut converted) = (info.logical_type_ref().cloned(), info.converted_type());
    let is_bytes = node.is_primitive() && node.get_physical_type() == Physical::BYTE_ARRAY;
    let is_lossy =
        converted == ConvertedType::INTERVAL || is_bytes && converted != ConvertedType::DECIMAL;
    if view == View::Physical || view == View::Values && is_lossy {
        (logical, converted) = (None, ConvertedType::NONE);
    }
    let (logical, id) = (logical.filter(|_| !is_unknown(node)), info.has_id().then(|| info.id()));
    let repetition = repetition.unwrap_or(info.repetition());
    Ok(Arc::new(match *node {
        Type::GroupType { ref fields, .. } => Type::group_type_builder(node.name())
            .with_fields(fields.iter().map(|it| rebuilt(it, view, None)).collect::<Result<_>>()?)
            .with_logical_type(logical)
            .with_converted_type(converted)
            .with_repetition(repetition)
            .with_id(id)
            .build()?,
        Type::PrimitiveType { physical_type, type_length, scale, precision, .. } => {
            let (physical, len) = match physical_type {
                Physical::INT96 if view != View::Known => (Physical::FIXED_LEN_BYTE_ARRAY, 12),
                other => (other, type_length),
            };
            Type::primitive_type_builder(node.name(), physical)
                .with_length(len)
                .with_precision(precision)
                .with_scale(scale)
                .with_logical_type(logical)
                .with_converted_type(converted)
                .with_repetition(repetition)
                .with_id(id)
                .build()?
        }
    }))
}

/// The Arrow field that the crate makes of a column.
fn converted(column: TypePtr, hint: Option<&Field>) -> Result<Field> {
    let hint =
        hint.map(|field| parquet::arrow::encode_arrow_schema(&Schema::new(vec![field.clone()])));
    let hint = hint.map(|encoded| vec![KeyValue::new(ARROW_SCHEMA.into(), encoded)]);
    let schema = root("", vec![column])?;
    let schema = parquet_to_arrow_schema_by_columns(&schema, ProjectionMask::all(), hint.as_ref())?;
    Ok(schema.field(0).clone())
}

impl Column {
    /// The type to decode it by, and the arrays that then come. Bytes are views of their page. A
    /// column that was a dictionary stays one if `keep_dictionary` is set.
    pub(crate) fn view(&self, view: View, keep_dictionary: bool) -> Result<(TypePtr, Field)> {
        let attempt = |view| {
            let node = rebuilt(&self.stored, view, None)?;
            converted(node.clone(), None).map(|field| (node, field))
        };
        // A list or a map that breaks the rules is still groups of leaves.
        let (node, field) = attempt(view).or_else(|_| attempt(View::Physical))?;
        let was_dictionary = self.hint.as_ref().map(Field::data_type).is_some_and(|kind| {
            matches!(kind, DataType::Dictionary(..)) && (is_string(kind) || is_binary(kind))
        });
        if keep_dictionary && was_dictionary && *field.data_type() == DataType::Binary {
            let kind = DataType::Dictionary(DataType::Int32.into(), DataType::Binary.into());
            return Ok((node, field.with_data_type(kind)));
        }
        let viewed = &mut |leaf: Field| match leaf.data_type() {
            DataType::Binary => leaf.with_data_type(DataType::BinaryView),
            _ => leaf,
        };
        Ok((node, map_leaves(&field, viewed)))
    }

    fn declared(&self, schema: &SchemaDescriptor, is_from_spark: bool) -> Result<Field> {
        let node = rebuilt(&self.stored, View::Known, None)?;
        let plain = || converted(node.clone(), None);
        let field = match &self.hint {
            Some(hint) => match plain() {
                Ok(plain) if plain.data_type() == hint.data_type() => {
                    Ok(hint.clone().with_nullable(plain.is_nullable()))
                }
                plain => converted(node.clone(), Some(hint)).or(plain),
            },
            None => plain(),
        };
        let field = field.or_else(|_| converted(rebuilt(&node, View::Physical, None)?, None))?;
        let mut hints = Vec::new();
        if let Some(hint) = &self.hint {
            map_leaves(hint, &mut |leaf| {
                hints.push(leaf.data_type().clone());
                leaf
            });
        }
        let mut hints = hints.into_iter();
        let mut stored = schema.columns()[self.leaves.clone()].iter();
        Ok(map_leaves(&field, &mut |mut leaf| {
            let Some(stored) = stored.next() else { return leaf };
            // The crate drops the zone of a time that was stored in another unit.
            if let (&DataType::Timestamp(unit, _), Some(DataType::Timestamp(_, zone @ Some(_)))) =
                (leaf.data_type(), hints.next())
            {
                leaf.set_data_type(DataType::Timestamp(unit, zone));
            }
            let mut extend = |name: &str| {
                if leaf.extension_type_name().is_none() {
                    leaf.metadata_mut().insert(EXTENSION, name);
                }
            };
            match (stored.physical_type(), stored.logical_type_ref(), stored.converted_type()) {
                (_, Some(LogicalType::Uuid), _) => extend(UUID),
                (_, _, ConvertedType::JSON) => extend("arrow.json"),
                (_, _, ConvertedType::ENUM) => leaf.set_data_type(DataType::Utf8),
                (_, _, ConvertedType::INTERVAL) => {
                    leaf.set_data_type(DataType::Interval(IntervalUnit::MonthDayNano));
                }
                // Spark's times run to the year 9999, which nanoseconds do not reach.
                (Physical::INT96, ..) if is_from_spark => {
                    leaf.set_data_type(DataType::Timestamp(
                        TimeUnit::Microsecond,
                        Some("UTC".into()),
                    ));
                }
                _ => {}
            }
            leaf
        }))
    }
}

fn nodes<'a>(node: &'a Type, all: &mut Vec<&'a Type>) {
    all.push(node);
    if node.is_group() {
        node.get_fields().iter().for_each(|child| nodes(child, all));
    }
}

/// The columns of a file, and their Arrow schema with the file's metadata. `logical_types` has the
/// bytes of each node's.
pub(super) fn columns<'a>(
    file: &FileMetaData,
    mut logical_types: impl Iterator<Item = &'a [u8]>,
) -> Result<(Vec<Column>, Schema)> {
    let entries = file.key_value_metadata().into_iter().flatten();
    let entries = entries.filter_map(|entry| Some((&entry.key, entry.value.as_ref()?)));
    let kept = entries.clone().find(|entry| entry.0 == ARROW_SCHEMA).and_then(|(_, encoded)| {
        arrow_ipc::convert::try_schema_from_ipc_buffer(&BASE64_STANDARD.decode(encoded).ok()?).ok()
    });
    let Schema { fields: hints, mut metadata } = kept.unwrap_or_else(Schema::empty);
    for (key, value) in entries.filter(|entry| entry.0 != ARROW_SCHEMA) {
        metadata.insert(key, value);
    }
    let (mut columns, mut start) = (Vec::new(), 0);
    for (at, stored) in file.schema().get_fields().iter().enumerate() {
        let mut all = Vec::new();
        nodes(stored, &mut all);
        let types = all.iter().zip(&mut logical_types);
        let unknown_types =
            types.map(|(node, bytes)| is_unknown(node).then(|| bytes.into())).collect();
        let leaves = start..start + all.iter().filter(|node| node.is_primitive()).count();
        let hint = hints.get(at).filter(|it| it.name() == stored.name()).map(|it| Field::clone(it));
        start = leaves.end;
        if !leaves.is_empty() {
            columns.push(Column { stored: stored.clone(), leaves, unknown_types, hint });
        }
    }
    let is_from_spark = metadata.keys().any(|key| key.starts_with("org.apache.spark."));
    let fields = columns.iter().map(|it| it.declared(file.schema_descr(), is_from_spark));
    let fields = fields.collect::<Result<Fields>>()?;
    Ok((columns, Schema::new_with_metadata(fields, metadata)))
}
