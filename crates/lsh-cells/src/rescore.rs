//! A four-bit [code](crate::code) of every point, which rules out most of what the sketches let
//! through. It is an eighth of the point's size, and reading points is what verifying costs.

use lsh_core::{Array, Result};
use lsh_simd::{Nibbles, nibble_products};

use crate::code::{ByteQuery, CHUNK, ERROR, Factors, encode};
use crate::line::Buffer;
use crate::partition::{Place, Size};
use crate::space::Embedding;

/// Codes that are estimated together, while the next as many are loaded.
const TOGETHER: usize = 16;
/// An estimate whose standard deviation is more than this share of it is of no use.
const COARSEST: f32 = 0.08;

/// For each point in turn, its code and then its factors.
#[derive(Debug, Clone)]
pub(crate) struct Codes {
    length: usize,
    records: Array<u8>,
}

/// An estimate of a squared distance, and its standard deviation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rescored {
    pub(crate) estimate: f32,
    pub(crate) deviation: f32,
    pub(crate) id: u32,
}

/// A query as the codes meet it.
#[derive(Debug, Default)]
pub(crate) struct RoundedQuery {
    bytes: Vec<i8>,
    terms: ByteQuery,
    size: Size,
}

impl RoundedQuery {
    pub(crate) fn set(&mut self, place: &Place<'_>) {
        self.bytes.clear();
        self.bytes.extend_from_slice(place.bytes);
        self.bytes.resize(place.bytes.len().next_multiple_of(CHUNK), 0);
        (self.terms, self.size) = (ByteQuery::new(place.bytes, place.size.step), place.size);
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        lsh_simd::prefetch(&self.bytes[..]);
    }
}

impl Codes {
    /// None yet, for embedded points of `length` coordinates.
    pub(crate) fn new(length: usize) -> Self {
        Self { length, records: Array::default() }
    }

    /// The bytes that a point takes.
    pub(crate) fn record_size(length: usize) -> usize {
        length.next_multiple_of(CHUNK) / 2 + size_of::<Factors>()
    }

    pub(crate) fn len(&self) -> usize {
        self.records.len() / Self::record_size(self.length)
    }

    /// Keeps the first `kept` points, and returns room for the records of `more`.
    pub(crate) fn room(&mut self, kept: usize, more: usize) -> Result<&mut [u8]> {
        let (size, records) = (Self::record_size(self.length), self.records.to_mut()?);
        records.resize((kept + more) * size, 0);
        Ok(&mut records[kept * size..])
    }

    pub(crate) fn records(&self) -> Result<&[u8]> {
        self.records.all()
    }

    /// Writes a point's record. One that has no place gets no estimate.
    pub(crate) fn record(place: &Place<'_>, record: &mut [u8], scratch: &mut Buffer) {
        let (code, rest) = record.as_chunks_mut();
        let mut factors = encode(place.embedded, code, scratch);
        if place.embedding != Embedding::Placed {
            factors.square = f32::NAN;
        }
        rest.copy_from_slice(bytemuck::bytes_of(&factors));
    }

    /// Hands over each of `ids` with its estimate, or as an error if that is too coarse to use.
    #[inline]
    pub(crate) fn estimate(
        &self,
        query: &RoundedQuery,
        ids: &[u32],
        mut each: impl FnMut(std::result::Result<Rescored, u32>),
    ) -> Result<()> {
        let size = Self::record_size(self.length);
        let record = |id: u32| self.records.slice(id as usize * size..(id as usize + 1) * size);
        let load = |ids: &[u32]| {
            ids.iter().take(TOGETHER).try_for_each(|&id| record(id).map(lsh_simd::prefetch))
        };
        // Only the part of the query that lies across a point meets the error of its code.
        let variance = 4.0 * ERROR * ERROR / self.length as f32;
        let rounding = query.size.step * query.size.step / 3.0;
        load(ids)?;
        for (group, end) in ids.chunks(TOGETHER).zip((TOGETHER..).step_by(TOGETHER)) {
            load(ids.get(end..).unwrap_or_default())?;
            let (mut codes, mut rests): ([&[Nibbles]; TOGETHER], [&[u8]; TOGETHER]) =
                Default::default();
            for ((code, rest), &id) in codes.iter_mut().zip(&mut rests).zip(group) {
                (*code, *rest) = record(id)?.as_chunks();
            }
            let mut products = [0; TOGETHER];
            nibble_products(query.bytes.as_chunks().0, &codes[..group.len()], &mut products);
            for ((&id, rest), product) in group.iter().zip(rests).zip(products) {
                let factors: Factors = bytemuck::pod_read_unaligned(rest);
                let estimate = query.size.square + query.terms.score(product, factors);
                let deviation = ((variance * factors.square + rounding) * estimate).sqrt();
                let is_fine = deviation < COARSEST * estimate;
                each(if is_fine { Ok(Rescored { estimate, deviation, id }) } else { Err(id) });
            }
        }
        Ok(())
    }
}

#[cfg(feature = "serde")]
impl Codes {
    pub(crate) fn read(reader: &mut lsh_core::store::Reader<'_>, length: usize) -> Result<Self> {
        Ok(Self { length, records: lsh_core::store::Store::read(reader)? })
    }
}
