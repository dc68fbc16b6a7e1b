//! The type that holds the values of two others, for shards that were saved one by one.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Fields};

use crate::columnar::types::{decoded, is_binary, is_string, item};

pub(super) fn unify(a: &Field, b: &Field) -> Option<Field> {
    let kind = common_type(a.data_type(), b.data_type())?;
    let is_nullable = a.is_nullable() || b.is_nullable();
    let model = if kind != *a.data_type() && kind == *b.data_type() { b } else { a };
    Some(model.clone().with_data_type(kind).with_nullable(is_nullable))
}

fn common_type(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        (Dictionary(_, a), Dictionary(_, b)) => Dictionary(Int32.into(), common_type(a, b)?.into()),
        _ if decoded(a) != a || decoded(b) != b => common_type(decoded(a), decoded(b))?,
        _ if is_string(a) && is_string(b) => LargeUtf8,
        _ if is_binary(a) && is_binary(b) => LargeBinary,
        _ if a.is_integer() && b.is_integer() => integer(a, b)?,
        _ if a.is_floating() && b.is_floating() => a.max(b).clone(),
        // pandas saves whole numbers as floats if one is missing.
        (whole, float) | (float, whole) if whole.is_integer() && float.is_floating() => Float64,
        (Date32 | Date64, Date32 | Date64) => Date64,
        (Timestamp(unit, zone), Timestamp(other_unit, other))
            if zone.is_some() == other.is_some() =>
        {
            Timestamp(
                *unit.max(other_unit),
                if zone == other { zone.clone() } else { Some("UTC".into()) },
            )
        }
        (Duration(_), Duration(_)) | (Time32(_) | Time64(_), Time32(_) | Time64(_)) => {
            a.max(b).clone()
        }
        (Struct(a), Struct(b)) => Struct(members(a, b)?),
        (Map(entries, _), Map(other, _)) => {
            let (Struct(a), Struct(b)) = (entries.data_type(), other.data_type()) else {
                return None;
            };
            let pair = a.iter().zip(b).map(|(a, b)| unify(a, b)).collect::<Option<Fields>>()?;
            Map(Field::clone(entries).with_data_type(Struct(pair)).into(), false)
        }
        _ if a.is_numeric() => decimal(a, b)?,
        _ => {
            let item = Arc::new(unify(item(a)?, item(b)?)?);
            match (a, b) {
                (FixedSizeList(_, len), FixedSizeList(_, other)) if len == other => {
                    FixedSizeList(item, *len)
                }
                (LargeList(_), _) | (_, LargeList(_)) => LargeList(item),
                _ => List(item),
            }
        }
    })
}

/// Where no type holds both, a value that does not fit the signed one is refused later.
fn integer(a: &DataType, b: &DataType) -> Option<DataType> {
    if a.is_signed_integer() == b.is_signed_integer() {
        return Some(a.max(b).clone());
    }
    let signed_bytes =
        |kind: &DataType| Some(kind.primitive_width()? << u8::from(kind.is_unsigned_integer()));
    Some(match signed_bytes(a)?.max(signed_bytes(b)?) {
        2 => DataType::Int16,
        4 => DataType::Int32,
        _ => DataType::Int64,
    })
}

fn decimal(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    let digits = |kind: &DataType| match *kind {
        Decimal32(all, scale)
        | Decimal64(all, scale)
        | Decimal128(all, scale)
        | Decimal256(all, scale) => Some((i16::from(all) - i16::from(scale), scale)),
        _ => None,
    };
    let (a, b) = (digits(a)?, digits(b)?);
    let scale = a.1.max(b.1);
    match u8::try_from(a.0.max(b.0) + i16::from(scale)).ok()? {
        all @ ..=38 => Some(Decimal128(all, scale)),
        all @ ..=76 => Some(Decimal256(all, scale)),
        _ => None,
    }
}

fn members(a: &Fields, b: &Fields) -> Option<Fields> {
    let optional = |field: &FieldRef| Some(Field::clone(field).with_nullable(true));
    let known = a.iter().map(|field| match b.find(field.name()) {
        Some((_, other)) => unify(field, other),
        None => optional(field),
    });
    known.chain(b.iter().filter(|field| a.find(field.name()).is_none()).map(optional)).collect()
}
