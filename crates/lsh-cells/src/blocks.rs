//! Sketches in cell order, transposed in blocks of sixteen.
//!
//! A block is its sign lines, as [`lsh_simd::SignTables`] reads them, then one line each of scales,
//! bases, squares and ids. A cell is a run of blocks, in which ids increase.

use bytemuck::{Zeroable, cast_mut, cast_ref};
use lsh_core::{Array, Result};

use crate::line::Line;
use crate::parallel;
use crate::sketch::{Entry, Sketches};

/// Points in a block.
pub(crate) const LANES: usize = 16;
/// Lines after the signs.
const FIELDS: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct Blocks {
    /// Lines in a block.
    stride: usize,
    /// The points in each cell. The last is the overflow.
    sizes: Vec<u32>,
    /// Each cell's first line.
    starts: Vec<usize>,
    lines: Array<Line>,
}

/// Some of one cell's blocks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run<'a> {
    pub(crate) lines: &'a [Line],
    pub(crate) stride: usize,
    pub(crate) points: usize,
}

/// The lines of a block that follow its signs.
pub(crate) struct Fields<'a> {
    pub(crate) scales: &'a [f32; LANES],
    pub(crate) bases: &'a [f32; LANES],
    pub(crate) squares: &'a [f32; LANES],
    pub(crate) ids: &'a [u32; LANES],
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(crate) fn blocks(&self) -> usize {
        self.points.div_ceil(LANES)
    }

    #[inline(always)]
    pub(crate) fn fields(&self, block: usize) -> Fields<'a> {
        let lines = &self.lines[(block + 1) * self.stride - FIELDS..][..FIELDS];
        let [scales, bases, squares] = [&lines[0], &lines[1], &lines[2]].map(cast_ref);
        Fields { scales, bases, squares, ids: cast_ref(&lines[3]) }
    }

    /// The lines that a scan reads before its own prefetching takes effect.
    #[inline]
    pub(crate) fn head(&self) -> &'a [Line] {
        &self.lines[..self.lines.len().min(3 * self.stride)]
    }

    /// The run in pieces of at most `blocks` blocks.
    #[inline]
    pub(crate) fn pieces(self, blocks: usize) -> impl Iterator<Item = Self> {
        (0..self.blocks()).step_by(blocks).map(move |first| {
            let rest = self.skip(first);
            Self { points: rest.points.min(blocks * LANES), ..rest }
        })
    }

    /// Leaves out the whole blocks whose ids are all below `first`.
    #[inline]
    pub(crate) fn starting_at(self, first: u32) -> Self {
        if first == 0 {
            return self;
        }
        // From the back, so that nearly every line read is one that the scan needs anyway.
        let is_before = |&block: &usize| self.fields(block).ids[LANES - 1] < first;
        self.skip((0..self.points / LANES).rfind(is_before).map_or(0, |block| block + 1))
    }

    #[inline]
    fn skip(self, blocks: usize) -> Self {
        Self {
            lines: &self.lines[blocks * self.stride..],
            points: self.points - blocks * LANES,
            ..self
        }
    }
}

/// The lines in a block of sketches of `length` bits.
pub(crate) fn stride(length: usize) -> usize {
    length / 32 + FIELDS
}

impl Blocks {
    /// `cells` empty cells and an empty overflow.
    pub(crate) fn empty(length: usize, cells: usize) -> Self {
        Self::with_sizes(stride(length), vec![0; cells + 1]).0
    }

    /// Blocks with no lines yet, and the number that they need.
    fn with_sizes(stride: usize, sizes: Vec<u32>) -> (Self, usize) {
        let (mut starts, mut end) = (Vec::with_capacity(sizes.len()), 0_usize);
        for &size in &sizes {
            starts.push(end);
            end = end.saturating_add((size as usize).div_ceil(LANES).saturating_mul(stride));
        }
        (Self { stride, sizes, starts, lines: Array::default() }, end)
    }

    pub(crate) fn overflow(&self) -> usize {
        self.sizes.len() - 1
    }

    #[inline]
    pub(crate) fn cell(&self, cell: usize) -> Result<Run<'_>> {
        let (start, points) = (self.starts[cell], self.sizes[cell] as usize);
        let lines = self.lines.slice(start..start + points.div_ceil(LANES) * self.stride)?;
        Ok(Run { lines, stride: self.stride, points })
    }

    /// The cells with `added` after their points, and with nothing else in the overflow.
    pub(crate) fn merged(&self, added: &[Sketches]) -> Result<Self> {
        let mut filled = self.sizes.clone();
        filled[self.overflow()] = 0;
        let mut arrivals = vec![Vec::new(); filled.len()];
        for sketch in added.iter().flat_map(Sketches::iter) {
            arrivals[sketch.0.cell as usize].push(sketch);
        }
        let sizes =
            filled.iter().zip(&arrivals).map(|(old, new)| old.saturating_add(new.len() as u32));
        let (mut merged, length) = Self::with_sizes(self.stride, sizes.collect());
        let mut lines = vec![Line::zeroed(); length];
        let mut rest = &mut lines[..];
        let runs = merged
            .sizes
            .iter()
            .map_while(|&size| rest.split_off_mut(..(size as usize).div_ceil(LANES) * self.stride));
        parallel::map(runs.zip(arrivals).enumerate(), |(cell, (lines, arrivals))| {
            if filled[cell] > 0 {
                let old = self.cell(cell)?.lines;
                lines[..old.len()].copy_from_slice(old);
            }
            for ((entry, signs), slot) in arrivals.into_iter().zip(filled[cell] as usize..) {
                put(lines, self.stride, slot, entry, signs);
            }
            Ok(())
        })?;
        lsh_simd::prefer_huge_pages(&lines);
        merged.lines = lines.into();
        Ok(merged)
    }

    pub(crate) fn extend_overflow(&mut self, added: &[Sketches]) -> Result<()> {
        let cell = self.overflow();
        let (lines, size) = (self.lines.to_mut()?, &mut self.sizes[cell]);
        for (entry, signs) in added.iter().flat_map(Sketches::iter) {
            if (*size as usize).is_multiple_of(LANES) {
                lines.resize(lines.len() + self.stride, Line::zeroed());
            }
            put(&mut lines[self.starts[cell]..], self.stride, *size as usize, entry, signs);
            *size = size.saturating_add(1);
        }
        Ok(())
    }
}

fn put(cell: &mut [Line], stride: usize, slot: usize, entry: &Entry, signs: &[u64]) {
    let (block, lane) = (&mut cell[slot / LANES * stride..][..stride], slot % LANES);
    let (sign_lines, fields) = block.split_at_mut(stride - FIELDS);
    let columns: &mut [[u8; LANES]] = bytemuck::cast_slice_mut(sign_lines);
    for (columns, word) in columns.chunks_mut(8).zip(signs) {
        for (column, byte) in columns.iter_mut().zip(word.to_le_bytes()) {
            column[lane] = byte;
        }
    }
    let values = [entry.scale.to_bits(), entry.base.to_bits(), entry.square.to_bits(), entry.id];
    for (line, value) in fields.iter_mut().zip(values) {
        cast_mut::<_, [u32; LANES]>(line)[lane] = value;
    }
}

#[cfg(feature = "serde")]
impl Blocks {
    pub(crate) fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        writer.value(&self.sizes)?;
        writer.slice(self.lines.all()?)
    }

    pub(crate) fn read(
        reader: &mut lsh_core::store::Reader<'_>,
        length: usize,
        cells: usize,
    ) -> Result<Self> {
        let (mut blocks, lines) = Self::with_sizes(stride(length), reader.value()?);
        blocks.lines = lsh_core::store::Store::read(reader)?;
        if blocks.sizes.len() != cells + 1 || blocks.lines.len() != lines {
            return Err(lsh_core::Error::damaged("the sketches do not fit the cells"));
        }
        Ok(blocks)
    }
}
