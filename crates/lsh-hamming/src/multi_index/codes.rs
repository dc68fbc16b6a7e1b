//! Codes in the transposed layout, and the exact scan's kernel for them.

use std::ops::Range;

use lsh_core::scan::{Collector, ExactScan};
use lsh_core::{Array, Filter, Result};
use lsh_simd::{CODES_PER_BLOCK, hamming_scan, prefetch, set_transposed};

/// The words that every query of a batch reads before the next are fetched. They fit the L1 cache.
const TILE_WORDS: usize = 2048;

#[derive(Debug, Clone)]
pub(super) struct Codes {
    pub(super) words: usize,
    pub(super) len: usize,
    pub(super) blocks: Array<u64>,
}

impl Codes {
    pub(super) fn extend(&mut self, codes: &[u64]) -> Result<()> {
        let blocks = self.blocks.to_mut()?;
        blocks.reserve(codes.len() + CODES_PER_BLOCK * self.words);
        for code in codes.chunks_exact(self.words) {
            set_transposed(blocks, self.len, code);
            self.len += 1;
        }
        Ok(())
    }

    /// The blocks that hold `rows`.
    #[inline(always)]
    fn blocks(&self, rows: Range<usize>) -> Result<&[u64]> {
        let block = CODES_PER_BLOCK * self.words;
        self.blocks
            .slice(rows.start / CODES_PER_BLOCK * block..rows.end.div_ceil(CODES_PER_BLOCK) * block)
    }

    /// Starts loading the first words of one code.
    #[inline(always)]
    pub(super) fn prefetch(&self, row: usize) {
        if let Ok(block) = self.blocks(row..row + 1) {
            let words = block.iter().skip(row % CODES_PER_BLOCK).step_by(CODES_PER_BLOCK);
            words.take(8).for_each(prefetch);
        }
    }

    /// The words of one code.
    #[inline(always)]
    pub(super) fn code(&self, row: usize) -> Result<impl Iterator<Item = u64>> {
        let block = self.blocks(row..row + 1)?.as_chunks::<CODES_PER_BLOCK>().0;
        Ok(block.iter().map(move |lanes| lanes[row % CODES_PER_BLOCK]))
    }

    /// Replaces `hits` with the row and the distance of each code of `rows` within `radius` bits.
    pub(super) fn within(
        &self,
        query: &[u64],
        rows: Range<usize>,
        radius: u32,
        hits: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        hits.clear();
        if !rows.is_empty() {
            let start = rows.start - rows.start % CODES_PER_BLOCK;
            hamming_scan(query, self.blocks(rows.clone())?, rows.end - start, radius, hits);
            hits.retain_mut(|(row, _)| {
                *row += start as u32;
                *row as usize >= rows.start
            });
        }
        Ok(())
    }

    /// Offers each query the rows from its collector's first on.
    pub(super) fn scan(
        &self,
        queries: &[&[u64]],
        found: &mut [Collector],
        filter: Filter<'_>,
    ) -> Result<()> {
        let longest = (TILE_WORDS / self.words).max(1).next_multiple_of(CODES_PER_BLOCK);
        let shortest = longest.min(4 * CODES_PER_BLOCK);
        ExactScan::new(self.len, filter).by_runs(
            found,
            (shortest, longest),
            |at, rows, limit, hits| self.within(queries[at], rows, limit as u32, hits),
        )
    }
}
