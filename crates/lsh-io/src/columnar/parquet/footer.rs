//! The footer's bytes: checked before the `parquet` crate parses them by recursion, and the home of
//! logical types newer than that crate, which it can neither show nor write.

use std::ops::Range;

use bytes::Bytes;

use super::thrift::{STRUCT, Thrift};
use crate::columnar::batch::{Fault, overclaimed};
use crate::limits::{self, DIMENSIONS, NESTING};
use crate::stream::Blob;

/// Members of Parquet's `FileMetaData`.
const SCHEMA: i64 = 2;
const KEY_VALUES: i64 = 5;
const ENCRYPTION: i64 = 8;
/// Members of its `SchemaElement`.
const NAME: i64 = 4;
const CHILDREN: i64 = 5;
const LOGICAL_TYPE: i64 = 10;

pub(super) struct Footer {
    pub(super) bytes: Bytes,
    /// The parts of them that hold the schema, and the writer's own entries.
    pub(super) schema: Bytes,
    pub(super) key_values: Bytes,
    /// The nodes of the schema, each before its children.
    elements: Vec<Element>,
    /// Whether some of the columns are.
    pub(super) is_encrypted: bool,
}

#[derive(Default)]
struct Element {
    name_len: usize,
    children: i64,
    logical_type: Range<usize>,
    /// The byte that ends it.
    stop: usize,
}

impl Footer {
    pub(super) fn read(blob: &Blob) -> Result<Self, Fault> {
        let (mut tail, end) = ([0; 8], blob.len().checked_sub(8).ok_or("it is cut short")?);
        blob.read_exact_at(&mut tail, end)?;
        let len = match tail.split_at(4) {
            (len, b"PAR1") => u64::from(u32::from_le_bytes(len.try_into()?)),
            (_, b"PARE") => return Err("it is encrypted".into()),
            _ => return Err("it has no footer, so it is cut short or in another format".into()),
        };
        let start = end.checked_sub(len).ok_or_else(overclaimed)?;
        limits::check_metadata(len)?;
        let mut bytes = vec![0; len as usize];
        blob.read_exact_at(&mut bytes, start)?;
        let footer = Self::parse(bytes.into())?;
        footer.check_schema()?;
        Ok(footer)
    }

    fn parse(bytes: Bytes) -> Result<Self, Fault> {
        let (mut thrift, mut elements, mut is_encrypted) = (Thrift::new(&bytes), Vec::new(), false);
        let (mut schema, mut key_values) = (0..0, 0..0);
        let parsed = thrift.members(&mut |thrift, id, kind| {
            is_encrypted |= id == ENCRYPTION;
            let start = thrift.at;
            match id {
                SCHEMA => {
                    let len = thrift.list().filter(|list| list.1 <= DIMENSIONS as u64)?.1;
                    (0..len).try_for_each(|_| element(thrift).map(|it| elements.push(it)))?;
                    schema = start..thrift.at;
                }
                KEY_VALUES => key_values = thrift.skip(kind).map(|()| start..thrift.at)?,
                _ => thrift.skip(kind)?,
            }
            Some(())
        });
        if thrift.longest > DIMENSIONS as u64 {
            return Err(format!(
                "it lists more than the limit of {DIMENSIONS} columns or row groups"
            )
            .into());
        }
        parsed.ok_or("its footer is damaged")?;
        // Copies, since they outlive a footer that may be large.
        let copy = |range: Range<usize>| Bytes::copy_from_slice(&bytes[range]);
        let (schema, key_values) = (copy(schema), copy(key_values));
        Ok(Self { bytes, schema, key_values, elements, is_encrypted })
    }

    fn check_schema(&self) -> Result<(), Fault> {
        // For each open group, its children to come and the memory that its path takes.
        let (mut groups, mut paths) = (Vec::<(i64, u64)>::new(), 0);
        for element in &self.elements {
            while groups.pop_if(|group| group.0 == 0).is_some() {}
            let mut path = (element.name_len + size_of::<String>()) as u64;
            if let Some(parent) = groups.last_mut() {
                parent.0 -= 1;
                path += parent.1;
            }
            groups.push((element.children.max(0), path));
            if groups.len() > NESTING + 1 {
                return Err(format!(
                    "its schema is nested deeper than the limit of {NESTING} levels"
                )
                .into());
            }
            paths += path;
        }
        Ok(limits::check_metadata(paths)?)
    }

    /// The logical type of each node but the root, in order, as it was written.
    pub(super) fn logical_types(&self) -> impl Iterator<Item = &[u8]> {
        self.elements.iter().skip(1).map(|element| &self.bytes[element.logical_type.clone()])
    }
}

fn element(thrift: &mut Thrift) -> Option<Element> {
    let mut element = Element::default();
    thrift.members(&mut |thrift, id, kind| {
        let start = thrift.at;
        match id {
            NAME => element.name_len = thrift.binary()?.len(),
            CHILDREN => element.children = (thrift.integer()? as i32).into(),
            LOGICAL_TYPE => element.logical_type = thrift.skip(kind).map(|()| start..thrift.at)?,
            _ => thrift.skip(kind)?,
        }
        Some(())
    })?;
    Some(Element { stop: thrift.at - 1, ..element })
}

/// Gives logical types to nodes that have none, in the footer that ends `file`. `types` has an entry
/// for each node but the root.
pub(crate) fn annotate(file: &mut Vec<u8>, types: &[Option<Vec<u8>>]) -> Result<(), Fault> {
    let end = file.len() - 8;
    let start = end - u32::from_le_bytes(file[end..end + 4].try_into()?) as usize;
    let footer = Footer::parse(Bytes::copy_from_slice(&file[start..end]))?;
    file.truncate(start);
    let mut copied = 0;
    for (element, logical_type) in footer.elements.iter().skip(1).zip(types) {
        if let Some(logical_type) = logical_type {
            file.extend(&footer.bytes[std::mem::replace(&mut copied, element.stop)..element.stop]);
            file.extend([STRUCT, 2 * LOGICAL_TYPE as u8].iter().chain(logical_type));
        }
    }
    file.extend(&footer.bytes[copied..]);
    file.extend(u32::try_from(file.len() - start)?.to_le_bytes());
    file.extend(b"PAR1");
    Ok(())
}
