//! Questions about Arrow's types.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef};

pub(crate) const EXTENSION: &str = "ARROW:extension:name";
pub(crate) const UUID: &str = "arrow.uuid";

/// The type of the values, without a dictionary or run-end encoding.
pub(crate) fn decoded(kind: &DataType) -> &DataType {
    match kind {
        DataType::Dictionary(_, values) => decoded(values),
        DataType::RunEndEncoded(_, values) => decoded(values.data_type()),
        other => other,
    }
}

pub(crate) fn is_string(kind: &DataType) -> bool {
    matches!(decoded(kind), DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View)
}

/// Whether the values are bytes of any length.
pub(crate) fn is_binary(kind: &DataType) -> bool {
    matches!(decoded(kind), DataType::Binary | DataType::LargeBinary | DataType::BinaryView)
}

pub(crate) fn is_uuid(field: &Field) -> bool {
    field.extension_type_name() == Some(UUID)
}

/// The items of a list of any kind.
pub(crate) fn item(kind: &DataType) -> Option<&FieldRef> {
    use DataType::*;
    match decoded(kind) {
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) => Some(item),
        FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// The members of a struct, the items of a list, or the entries of a map.
fn children(kind: &DataType) -> &[FieldRef] {
    match decoded(kind) {
        DataType::Struct(members) => members,
        DataType::Map(entries, _) => std::slice::from_ref(entries),
        other => item(other).map_or(&[], std::slice::from_ref),
    }
}

/// The number of columns that Parquet stores for a type.
pub(crate) fn leaves(kind: &DataType) -> usize {
    children(kind).iter().map(|child| leaves(child.data_type())).sum::<usize>().max(1)
}

/// Whether a type, or one inside it, passes `test`.
pub(crate) fn contains(kind: &DataType, test: &dyn Fn(&DataType) -> bool) -> bool {
    test(kind) || children(kind).iter().any(|child| contains(child.data_type(), test))
}

/// `field` with each field that has no children changed in turn. An encoded one counts as such.
pub(crate) fn map_leaves(field: &Field, change: &mut dyn FnMut(Field) -> Field) -> Field {
    use DataType::*;
    let mut inner = |field: &FieldRef| Arc::new(map_leaves(field, change));
    let kind = match field.data_type() {
        Struct(members) => Struct(members.iter().map(inner).collect()),
        Map(entries, is_sorted) => Map(inner(entries), *is_sorted),
        List(item) => List(inner(item)),
        LargeList(item) => LargeList(inner(item)),
        ListView(item) => ListView(inner(item)),
        LargeListView(item) => LargeListView(inner(item)),
        FixedSizeList(item, len) => FixedSizeList(inner(item), *len),
        _ => return change(field.clone()),
    };
    field.clone().with_data_type(kind)
}
