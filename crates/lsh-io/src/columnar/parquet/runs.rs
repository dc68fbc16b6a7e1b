//! Finds the few bytes of a page that would decode to more values than memory holds.

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

use super::thrift::Thrift;
use crate::columnar::batch::{Fault, overclaimed};
use crate::limits::{FILE_RECORDS, PAGE_BYTES};

/// The repetition levels of a data page, unless they are in the old plain packing, and its values.
fn parts<'a>(page: &'a Page, column: &ColumnDescriptor) -> Option<(Option<&'a [u8]>, &'a [u8])> {
    let mut rest = &page.buffer()[..];
    match *page {
        Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
            let repeated = rest.split_off(..rep_levels_byte_len as usize)?;
            Some((Some(repeated), rest.get(def_levels_byte_len as usize..)?))
        }
        Page::DataPage { num_values, rep_level_encoding, def_level_encoding, .. } => {
            let mut levels = |max: i16, encoding| match (max, encoding) {
                (0, _) => Some(None),
                (_, Encoding::RLE) => {
                    let len = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?);
                    rest.split_off(..len as usize).map(Some)
                }
                _ => rest.split_off(..(num_values as usize * bits(max)).div_ceil(8)).map(|_| None),
            };
            let repeated = levels(column.max_rep_level(), rep_level_encoding)?;
            levels(column.max_def_level(), def_level_encoding)?;
            Some((repeated, rest))
        }
        Page::DictionaryPage { .. } => None,
    }
}

fn bits(max_level: i16) -> usize {
    (i16::BITS - max_level.leading_zeros()) as usize
}

/// About the memory that a decoded value takes, with its levels.
pub(super) fn value_bytes(column: &ColumnDescriptor) -> u64 {
    use parquet::basic::Type::*;
    4 + match column.physical_type() {
        BOOLEAN | INT32 | FLOAT => 4,
        INT64 | DOUBLE => 8,
        INT96 | BYTE_ARRAY => 16,
        FIXED_LEN_BYTE_ARRAY => column.type_length().max(0) as u64,
    }
}

/// Counts the values that each batch of a list column will have.
pub(super) struct Batches {
    batch_rows: u64,
    most_values: u64,
    /// The rows and values of the batch so far.
    rows: u64,
    values: u64,
}

impl Batches {
    /// `None` if all the `values` of the column may be one batch.
    pub(super) fn new(column: &ColumnDescriptor, values: u64, batch_rows: usize) -> Option<Self> {
        let (most_values, batch_rows) = (PAGE_BYTES / value_bytes(column), batch_rows as u64);
        (column.max_rep_level() > 0 && values > most_values).then_some(Self {
            batch_rows,
            most_values,
            rows: 0,
            values: 0,
        })
    }

    pub(super) fn check(&mut self, page: &Page, column: &ColumnDescriptor) -> Result<(), Fault> {
        let Some((Some(levels), _)) = parts(page, column) else { return Ok(()) };
        let (mut runs, bits) = (Thrift::new(levels), bits(column.max_rep_level()));
        let mut left = u64::from(page.num_values());
        while left > 0
            && let Some(head) = runs.varint()
        {
            let count =
                if head & 1 == 0 { head >> 1 } else { (head >> 1).saturating_mul(8) }.min(left);
            left -= count;
            if head & 1 == 0 {
                let level = runs.take(bits.div_ceil(8) as u64).unwrap_or_default();
                self.add(level.iter().all(|&byte| byte == 0), count)?;
                continue;
            }
            let packed = runs.take((count * bits as u64).div_ceil(8)).ok_or_else(overclaimed)?;
            (0..count as usize).try_for_each(|at| self.add(unpack(packed, at, bits) == 0, 1))?;
        }
        Ok(())
    }

    fn add(&mut self, start_rows: bool, count: u64) -> Result<(), Fault> {
        self.values += count;
        self.rows += if start_rows { count } else { 0 };
        if self.rows > self.batch_rows {
            self.rows = (self.rows - 1) % self.batch_rows + 1;
            self.values = self.rows;
        }
        if self.values > self.most_values {
            return Err(
                format!("its lists expand past the limit of {} MiB", PAGE_BYTES >> 20).into()
            );
        }
        Ok(())
    }
}

/// The decoder of a page of delta-encoded strings first makes room for as many lengths as it claims.
/// Returns the bytes that the strings take from those before them, which the page does not hold.
pub(super) fn check_lengths(page: &Page, column: &ColumnDescriptor) -> Result<u64, Fault> {
    let has_prefixes = match page.encoding() {
        Encoding::DELTA_LENGTH_BYTE_ARRAY => false,
        Encoding::DELTA_BYTE_ARRAY => true,
        _ => return Ok(0),
    };
    let mut values = Thrift::new(parts(page, column).map_or(&[], |parts| parts.1));
    let most = u64::from(page.num_values()).min(FILE_RECORDS);
    // A page that ends too soon is the decoder's to refuse.
    let header = |values: &mut Thrift| match (|| {
        Some([values.varint()?, values.varint()?, values.varint()?])
    })() {
        Some([.., count]) if count > most => Err(overclaimed()),
        header => Ok(header),
    };
    let (first, mut shared) = (header(&mut values)?, 0);
    if let Some(first) = first.filter(|_| has_prefixes) {
        visit_deltas(&mut values, first, &mut |prefix| shared += prefix.max(0) as u64);
        header(&mut values)?;
    }
    Ok(shared)
}

/// Decodes `DELTA_BINARY_PACKED`, from the first value on.
fn visit_deltas(
    values: &mut Thrift,
    [block, miniblocks, count]: [u64; 3],
    visit: &mut dyn FnMut(i32),
) -> Option<()> {
    let (miniblock, mut left) = (block.checked_div(miniblocks)?, count.saturating_sub(1));
    let mut value = values.integer()? as i32;
    visit(value);
    while left > 0 {
        let least = values.integer()? as i32;
        for &bits in values.take(miniblocks)? {
            let count = miniblock.min(left);
            let len = if count > 0 { miniblock.checked_mul(bits.into())? / 8 } else { 0 };
            let packed = values.take(len)?;
            for at in 0..count as usize {
                let delta = unpack(packed, at, bits.min(32).into()) as i32;
                value = value.wrapping_add(least).wrapping_add(delta);
                visit(value);
            }
            left -= count;
        }
    }
    Some(())
}

/// The value at a position among some of `bits` bits each, which are at most 32.
fn unpack(packed: &[u8], at: usize, bits: usize) -> u64 {
    let bytes = packed.iter().skip(at * bits / 8).take(5).rev();
    bytes.fold(0, |word, &byte| word << 8 | u64::from(byte)) >> (at * bits % 8) & ((1 << bits) - 1)
}
