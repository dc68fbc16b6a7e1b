//! The stored form of a [`MultiIndex`].

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, MAX_POINTS, Result};
use lsh_simd::CODES_PER_BLOCK;

use super::{Codes, MAX_KEY_BITS, MultiIndex, Part, Table, check_shape};

impl Store for MultiIndex {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&[self.bits, self.parts(), self.key_bits, self.len(), self.tabled])?;
        writer.value(&self.eager)?;
        self.codes.blocks.write(writer)?;
        self.tables.iter().try_for_each(|table| {
            table.bounds.write(writer)?;
            table.entries.write(writer)
        })
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let [bits, parts, key_bits, len, tabled]: [usize; 5] = reader.value()?;
        let eager = reader.value()?;
        check_shape(bits, parts).map_err(Error::damaged)?;
        let codes = Codes { words: bits.div_ceil(64), len, blocks: Array::read(reader)? };
        let consistent = (1..=MAX_KEY_BITS).contains(&key_bits)
            && tabled <= len
            && len <= MAX_POINTS
            && len.next_multiple_of(CODES_PER_BLOCK).checked_mul(codes.words)
                == Some(codes.blocks.len());
        if !consistent {
            return Err(Error::damaged("the sizes of a multi-index disagree"));
        }
        let read_table = |part: Part| {
            let (bounds, entries) = (Array::read(reader)?, Array::read(reader)?);
            if bounds.len() != (1 << part.key_bits) + 1 || entries.len() != tabled {
                return Err(Error::damaged("a table of a multi-index has the wrong size"));
            }
            Ok(Table { part, bounds, entries })
        };
        let tables = Part::all(bits, parts, key_bits).map(read_table).collect::<Result<_>>()?;
        let mut index =
            Self { bits, key_bits, codes, tables, tabled, eager, step_costs: Vec::new() };
        index.price_steps();
        Ok(index)
    }
}
