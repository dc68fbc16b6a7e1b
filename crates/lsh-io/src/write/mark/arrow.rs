//! Appends a field to the Arrow schema that a Parquet file carries: an IPC message, in base64.
//!
//! The message is a FlatBuffer, whose offsets only point forward. So a new root, schema and field go
//! in front, and point into the old bytes for all else. The slots are those of Arrow's `Message.fbs`
//! and `Schema.fbs`.

use base64::prelude::{BASE64_STANDARD, Engine};

/// Starts a message, except in files from before Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xFF; 4];
/// Members of the unions `MessageHeader` and `Type`.
const SCHEMA: u32 = 1;
const INT: u32 = 2;
const UTF8: u32 = 5;

#[derive(Clone, Copy)]
pub(super) enum FieldType<'a> {
    /// That of the field at this path.
    Like(&'a [String]),
    Int64,
    Utf8,
}

/// `None` if the schema is damaged, or lacks the field whose type is wanted.
pub(super) fn with_field(
    encoded: &str,
    name: &str,
    kind: FieldType,
    nullable: bool,
) -> Option<String> {
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let old = Old(bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?);
    let message = old.follow(0)?;
    let schema = old.child(message, 2)?;
    let fields = old.list(old.child(schema, 1)?)?;

    let mut new = New { bytes: vec![0; 4], into_old: Vec::new() };
    let message =
        new.table(0, &[Slot::Value(old.scalar::<2>(message, 0)), Slot::Value(SCHEMA), Slot::Later]);
    let [metadata, features] =
        [2, 3].map(|slot| old.child(schema, slot).map_or(Slot::Absent, Slot::Old));
    let endianness = Slot::Value(old.scalar::<2>(schema, 0));
    let schema = new.table(message[2], &[endianness, Slot::Later, metadata, features]);
    let slots: Vec<_> = fields.iter().map(|&field| Slot::Old(field)).chain([Slot::Later]).collect();
    let last = *new.object(schema[1], slots.len() as u32, &slots).last()?;
    let (tag, details) = match kind {
        FieldType::Int64 => (INT, Slot::Later),
        FieldType::Utf8 => (UTF8, Slot::Later),
        FieldType::Like(path) => {
            let field = old.find(fields, path)?;
            (old.scalar::<1>(field, 2), Slot::Old(old.child(field, 3)?))
        }
    };
    let (nullable, tag) = (Slot::Value(nullable.into()), Slot::Value(tag));
    let field = new.table(last, &[Slot::Later, nullable, tag, details, Slot::Absent, Slot::Later]);
    match kind {
        FieldType::Int64 => drop(new.table(field[3], &[Slot::Value(64), Slot::Value(1)])),
        FieldType::Utf8 => drop(new.table(field[3], &[])),
        FieldType::Like(_) => {}
    }
    new.object(field[5], 0, &[]);
    new.object(field[0], name.len() as u32, &[]);
    new.bytes.extend(name.bytes().chain([0]));
    let message = new.finish(old.0);
    let length = u32::try_from(message.len()).ok()?.to_le_bytes();
    Some(BASE64_STANDARD.encode([&CONTINUATION, &length, &message[..]].concat()))
}

/// The buffer that is read. Its objects are known by their positions.
struct Old<'a>(&'a [u8]);

impl Old<'_> {
    fn number<const BYTES: usize>(&self, at: usize) -> Option<u32> {
        let bytes = self.0.get(at..)?.first_chunk::<BYTES>()?;
        Some(bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte)))
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.number::<4>(at)? as usize).filter(|&target| target < self.0.len())
    }

    fn slot(&self, table: usize, slot: usize) -> Option<usize> {
        let vtable =
            table.checked_add_signed((self.number::<4>(table)? as i32 as isize).checked_neg()?)?;
        let entry =
            Some(4 + 2 * slot).filter(|&entry| Some(entry as u32) < self.number::<2>(vtable))?;
        self.number::<2>(vtable + entry)
            .filter(|&offset| offset > 0)
            .map(|offset| table + offset as usize)
    }

    fn scalar<const BYTES: usize>(&self, table: usize, slot: usize) -> u32 {
        self.slot(table, slot).and_then(|at| self.number::<BYTES>(at)).unwrap_or(0)
    }

    fn child(&self, table: usize, slot: usize) -> Option<usize> {
        self.follow(self.slot(table, slot)?)
    }

    fn list(&self, at: usize) -> Option<Vec<usize>> {
        (1..=self.number::<4>(at)? as usize).map(|item| self.follow(at + 4 * item)).collect()
    }

    fn name(&self, field: usize) -> Option<&[u8]> {
        let at = self.child(field, 0)?;
        self.0.get(at + 4..)?.get(..self.number::<4>(at)? as usize)
    }

    fn find(&self, fields: Vec<usize>, path: &[String]) -> Option<usize> {
        let (name, inner) = path.split_first()?;
        let field = fields.into_iter().find(|&field| self.name(field) == Some(name.as_bytes()))?;
        if inner.is_empty() {
            Some(field)
        } else {
            self.find(self.list(self.child(field, 5)?)?, inner)
        }
    }
}

/// Four bytes of a table or a list. Little-endian order lets them hold any narrower number.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Absent,
    Value(u32),
    /// Points to this position of the old buffer.
    Old(usize),
    /// Points to what is written later.
    Later,
}

/// What goes in front of the old buffer.
struct New {
    bytes: Vec<u8>,
    into_old: Vec<(usize, usize)>,
}

impl New {
    fn point(&mut self, from: usize, to: usize) {
        self.bytes[from..from + 4].copy_from_slice(&((to - from) as u32).to_le_bytes());
    }

    /// Appends `head` and `slots`, for the slot at `from` to point to. Returns where each slot is.
    fn object(&mut self, from: usize, head: u32, slots: &[Slot]) -> Vec<usize> {
        self.point(from, self.bytes.len());
        self.bytes.extend(head.to_le_bytes());
        let append = |slot: &Slot| {
            let at = self.bytes.len();
            self.bytes.extend(if let Slot::Value(value) = slot {
                value.to_le_bytes()
            } else {
                [0; 4]
            });
            if let Slot::Old(target) = *slot {
                self.into_old.push((at, target));
            }
            at
        };
        slots.iter().map(append).collect()
    }

    fn table(&mut self, from: usize, slots: &[Slot]) -> Vec<usize> {
        let (vtable, count) = (self.bytes.len(), slots.len() as u16);
        let offsets =
            slots.iter().zip(1..).map(|(&slot, place)| 4 * place * u16::from(slot != Slot::Absent));
        self.bytes.extend(
            [4 + 2 * count, 4 + 4 * count].into_iter().chain(offsets).flat_map(u16::to_le_bytes),
        );
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        self.object(from, (self.bytes.len() - vtable) as u32, slots)
    }

    fn finish(mut self, old: &[u8]) -> Vec<u8> {
        let start = self.bytes.len().next_multiple_of(8);
        self.bytes.resize(start, 0);
        for (from, target) in std::mem::take(&mut self.into_old) {
            self.point(from, start + target);
        }
        self.bytes.extend(old);
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        self.bytes
    }
}
