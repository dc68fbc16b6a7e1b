//! Rough distances to all the centres, from sketches like the points' own. They say whose true
//! distances are worth computing.

use bytemuck::Zeroable;
use lsh_simd::{Backend, ScaledSigns, UnpackedSigns};

use crate::blocks::{LANES, put_signs};
use crate::line::{Buffer, Line};
use crate::tables::{ACROSS, Tables};

#[derive(Debug, Clone)]
pub(crate) struct Screen {
    /// Blocks of signs, each followed by a line of scales and one of squared lengths.
    lines: Vec<Line>,
    unpacked: UnpackedSigns,
    stride: usize,
    /// The same scales and squares, end to end. Those that pad the last block are infinitely far.
    scales: Vec<[f32; LANES]>,
    squares: Vec<[f32; LANES]>,
}

/// One point's rough scores: each is the squared distance to a centre, less the point's own square.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rough<'a> {
    pub(crate) scores: &'a [f32],
    /// The least score of each lane. They hold the least of all, and most of the next few.
    pub(crate) least: [f32; LANES],
}

/// Memory that a screen's user reuses.
#[derive(Debug, Default)]
pub(crate) struct Shortlist {
    bounds: Buffer,
    pub(crate) cells: Vec<u32>,
}

impl Screen {
    /// For centres that are multiples of their steps.
    pub(crate) fn new<'a>(
        length: usize,
        centres: impl ExactSizeIterator<Item = (&'a [i8], &'a f32)>,
    ) -> Self {
        let (width, blocks) = (length / 32, centres.len().div_ceil(LANES));
        let (stride, mut centre, mut signs) = (width + 2, Vec::new(), vec![0; length.div_ceil(64)]);
        let mut lines = vec![Line::zeroed(); blocks * stride];
        let (mut scales, mut squares) =
            (vec![[0.0; LANES]; blocks], vec![[f32::INFINITY; LANES]; blocks]);
        for (cell, (bytes, step)) in centres.enumerate() {
            centre.clear();
            centre.extend(bytes.iter().map(|&byte| f32::from(byte) * step));
            lsh_simd::sign_bits(&centre, &mut signs);
            put_signs(&mut lines[cell / LANES * stride..][..width], cell % LANES, &signs);
            let (square, with_signs) =
                (lsh_simd::dot(&centre, &centre), lsh_simd::signed_sum(&centre, &centre));
            squares.as_flattened_mut()[cell] = square;
            scales.as_flattened_mut()[cell] =
                if with_signs > 0.0 { 2.0 * square / with_signs } else { 0.0 };
        }
        for ((block, scales), squares) in lines.chunks_exact_mut(stride).zip(&scales).zip(&squares)
        {
            block[width..].copy_from_slice(&[bytemuck::cast(*scales), bytemuck::cast(*squares)]);
        }
        let mut unpacked = UnpackedSigns::default();
        unpacked.set(bytemuck::cast_slice(&lines), stride, length, &[]);
        Self { lines, unpacked, stride, scales, squares }
    }

    pub(crate) fn score<'a>(
        &self,
        tables: &Tables,
        [scores, passed]: &'a mut [Buffer; 2],
    ) -> Rough<'a> {
        let signs = ScaledSigns::new(
            bytemuck::cast_slice(&self.lines),
            self.stride,
            self.stride - 2,
            self.stride - 1,
        );
        let (blocks, scores) = (self.scales.len(), scores.take(self.scales.len()));
        tables.signs.screen(
            signs.unpacked(&self.unpacked),
            (0.0, 0.0),
            scores,
            passed.take(blocks),
        );
        let least = Backend::current().vectorise(
            #[inline(always)]
            || {
                let mut least = [f32::INFINITY; LANES];
                for ((products, &scales), &squares) in
                    scores.iter_mut().zip(&self.scales).zip(&self.squares)
                {
                    let mut scores = *products;
                    for lane in 0..LANES {
                        scores[lane] = squares[lane] - scales[lane] * scores[lane];
                        least[lane] =
                            if scores[lane] < least[lane] { scores[lane] } else { least[lane] };
                    }
                    *products = scores;
                }
                least
            },
        );
        Rough { scores: scores.as_flattened(), least }
    }

    /// Lists the centres whose rough distance is at most so many standard deviations above `distance`.
    pub(crate) fn within(
        &self,
        (tables, rough): (&Tables, Rough<'_>),
        (distance, deviations): (f32, f32),
        Shortlist { bounds, cells }: &mut Shortlist,
    ) {
        // Only the part of the point that lies across a centre meets the error of its sketch.
        let margin = deviations * (ACROSS * distance.min(tables.square.sqrt()) + tables.noise);
        let bounds = bounds.take(rough.scores.len());
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((bound, score), scale) in
                    bounds.iter_mut().zip(rough.scores).zip(self.scales.as_flattened())
                {
                    *bound = score - scale * margin;
                }
            },
        );
        cells.clear();
        lsh_simd::positions_not_above(bounds, distance * distance - tables.square, cells);
    }
}
