//! Sketches in cell order, transposed in blocks of sixteen.
//!
//! A block is its sign lines, as [`lsh_simd::SignTables`] reads them, then one line each of scales,
//! bases, squares and ids. A cell is a run of blocks, in which ids increase.

use bytemuck::{Zeroable, cast_mut, cast_ref};
use lsh_core::{Array, Result};
use lsh_simd::ScaledSigns;

use crate::entry::{Entry, Sketches};
use crate::line::Line;
use crate::parallel;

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

impl<'a> Fields<'a> {
    /// Of the block that `lines` end with.
    #[inline(always)]
    fn of(lines: &'a [Line]) -> Self {
        let lines = &lines[lines.len() - FIELDS..];
        let (scales, bases) = (cast_ref(&lines[0]), cast_ref(&lines[1]));
        Self { scales, bases, squares: cast_ref(&lines[2]), ids: cast_ref(&lines[3]) }
    }
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(crate) fn blocks(&self) -> usize {
        self.points.div_ceil(LANES)
    }

    #[inline(always)]
    pub(crate) fn fields(&self, block: usize) -> Fields<'a> {
        Fields::of(&self.lines[..(block + 1) * self.stride])
    }

    /// The bits of a sketch.
    pub(crate) fn length(&self) -> usize {
        (self.stride - FIELDS) * 32
    }

    /// The lines without those of any later blocks.
    pub(crate) fn own_lines(&self) -> &'a [[u8; 64]] {
        bytemuck::cast_slice(&self.lines[..self.blocks() * self.stride])
    }

    /// The signs with their scales, and with their squares or else their bases.
    #[inline]
    pub(crate) fn signs(&self, has_squares: bool) -> ScaledSigns<'a> {
        let (lines, scales) = (bytemuck::cast_slice(self.lines), self.stride - FIELDS);
        ScaledSigns::new(lines, self.stride, scales, scales + 1 + usize::from(has_squares))
    }

    pub(crate) fn ids(self) -> impl ExactSizeIterator<Item = u32> {
        (0..self.points).map(move |slot| self.fields(slot / LANES).ids[slot % LANES])
    }

    /// Each id with its squared distance from the centre.
    pub(crate) fn squares(self) -> impl Iterator<Item = (u32, f32)> {
        self.ids()
            .zip((0..self.points).map(move |slot| self.fields(slot / LANES).squares[slot % LANES]))
    }

    /// The lines that a scan reads before its own prefetching takes effect.
    #[inline]
    pub(crate) fn head(&self) -> &'a [Line] {
        &self.lines[..self.lines.len().min(4 * self.stride)]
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

    pub(crate) fn in_overflow(&self) -> usize {
        self.sizes[self.overflow()] as usize
    }

    #[inline]
    pub(crate) fn cell(&self, cell: usize) -> Result<Run<'_>> {
        let (start, points) = (self.starts[cell], self.sizes[cell] as usize);
        let lines = self.lines.slice(start..start + points.div_ceil(LANES) * self.stride)?;
        Ok(Run { lines, stride: self.stride, points })
    }

    /// The cells with `added` after their points. Of the overflow, only the ids before `first` stay.
    pub(crate) fn merged(&self, added: &[Sketches], first: usize) -> Result<Self> {
        let mut filled = self.sizes.clone();
        let staying = self.cell(self.overflow())?.ids().take_while(|&id| (id as usize) < first);
        filled[self.overflow()] = staying.count() as u32;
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
                let blocks = (filled[cell] as usize).div_ceil(LANES);
                let old = &self.cell(cell)?.lines[..blocks * self.stride];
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
    put_signs(sign_lines, lane, signs);
    let values = [entry.scale.to_bits(), entry.base.to_bits(), entry.square.to_bits(), entry.id];
    for (line, value) in fields.iter_mut().zip(values) {
        cast_mut::<_, [u32; LANES]>(line)[lane] = value;
    }
}

/// Writes one vector's signs into the sign lines of its block.
pub(crate) fn put_signs(lines: &mut [Line], lane: usize, signs: &[u64]) {
    let columns: &mut [[u8; LANES]] = bytemuck::cast_slice_mut(lines);
    for (columns, word) in columns.chunks_mut(8).zip(signs) {
        for (column, byte) in columns.iter_mut().zip(word.to_le_bytes()) {
            column[lane] = byte;
        }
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
