//! Codes in the transposed layout, and the exact scan over them.

use std::ops::Range;

use lsh_core::{Array, Filter, Nearest, QueryStats, Result};
use lsh_simd::{CODES_PER_BLOCK, hamming_scan, prefetch, set_transposed};

/// The words that every query of a batch reads before the next are fetched. They fit the L1 cache.
const TILE_WORDS: usize = 2048;

/// One query under way.
pub(super) struct Search<'a> {
    pub(super) query: &'a [u64],
    pub(super) found: Nearest,
    pub(super) stats: QueryStats,
    /// The first row that is left to the scan.
    pub(super) scan_from: usize,
}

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

    /// Offers each search the rows that it left to the scan.
    pub(super) fn scan(&self, searches: &mut [Search<'_>], filter: Filter<'_>) -> Result<()> {
        let first = searches.iter().map(|search| search.scan_from).min().unwrap_or(self.len);
        if first >= self.len {
            return Ok(());
        }
        let longest = (TILE_WORDS / self.words).max(1).next_multiple_of(CODES_PER_BLOCK);
        // Short tiles come first, so that a k-nearest query soon has a limit.
        let (mut start, mut tile) = (first - first % CODES_PER_BLOCK, 4 * CODES_PER_BLOCK);
        let mut hits = Vec::new();
        while start < self.len {
            let end = self.len.min(start + tile.min(longest));
            for search in searches.iter_mut().filter(|search| search.scan_from < end) {
                let rows = start.max(search.scan_from)..end;
                self.within(search.query, rows, search.found.limit() as u32, &mut hits)?;
                for &(row, distance) in hits.iter().filter(|hit| filter.passes(hit.0)) {
                    search.found.offer(row, distance.into());
                }
            }
            (start, tile) = (end, longest.min(2 * tile));
        }
        for search in searches {
            let scanned = self.len.saturating_sub(search.scan_from) as u64;
            search.stats.candidates += scanned;
            search.stats.distances += scanned;
        }
        Ok(())
    }
}
