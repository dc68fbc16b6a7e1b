//! Sketching a point: its cell, the signs of its residual, and the factors of its estimate.
//!
//! With `r` the residual from the centre `c` and `s` its signs, `2 r` is taken to be `scale * s`.
//! The squared distance to a query `q` is then about
//!
//! ```text
//! |q - c|^2 + square - scale * <q - c, s>  =  |q - c|^2 + base - scale * <q, s>
//! ```
//!
//! The second form needs nothing of the cell but its distance, so one set of tables serves all
//! cells. The scale makes the estimate unbiased over rotations, as in RaBitQ (Gao and Long, 2024).

use lsh_core::Result;

use crate::distance::check_row;
use crate::line::Buffer;
use crate::options::Progress;
use crate::parallel;
use crate::partition::{Locator, Partition};
use crate::space::Embedding;
use crate::vectors::Vectors;

const POINTS_A_JOB: usize = 1024;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) id: u32,
    pub(crate) cell: u32,
    pub(crate) scale: f32,
    pub(crate) base: f32,
    pub(crate) square: f32,
}

/// The sketches of some points, in order of id.
#[derive(Debug, Default)]
pub(crate) struct Sketches {
    entries: Vec<Entry>,
    signs: Vec<u64>,
}

impl Sketches {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Entry, &[u64])> {
        let words = (self.signs.len() / self.entries.len().max(1)).max(1);
        self.entries.iter().zip(self.signs.chunks_exact(words))
    }
}

/// Where points go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    NearestCell,
    /// The cell after the last, whose centre is the origin and which every query scans.
    Overflow,
}

/// Sketches the `points` from the id `first` on. An error names the id.
pub(crate) fn sketch(
    partition: &Partition,
    points: &Vectors,
    first: usize,
    placement: Placement,
    progress: Progress<'_>,
) -> Result<Vec<Sketches>> {
    let (width, length) = (partition.space.width(), partition.space.length());
    let overflow = partition.centres.len() as u32;
    let (end, values) = (points.len(), (points.len() - first) * width);
    parallel::map((first..end).step_by(POINTS_A_JOB), |first| {
        let job = points.rows(first..end.min(first + POINTS_A_JOB))?.widen();
        let (mut sketches, mut buffer) = (Sketches::default(), Buffer::default());
        let residual = buffer.take(length);
        partition.locate(job.chunks_exact(width), &mut Locator::default(), |at, place| {
            let id = (first + at) as u32;
            if place.embedding != Embedding::Placed {
                check_row(width, &job[at * width..][..width]).map_err(|e| e.in_row(first + at))?;
            }
            let entry = match (place.embedding, placement) {
                (Embedding::Unmatchable, _) => return Ok(()),
                // Its estimate is below every limit, so it is always verified.
                (Embedding::Remote, _) => {
                    let lowest = f32::NEG_INFINITY;
                    Entry { id, cell: overflow, scale: 0.0, base: lowest, square: lowest }
                }
                (Embedding::Placed, Placement::Overflow) => {
                    residual.copy_from_slice(place.embedded);
                    factors(id, overflow, place.embedded, residual)
                }
                (Embedding::Placed, Placement::NearestCell) => {
                    partition.centres.residual(place.home, place.embedded, residual);
                    factors(id, place.home as u32, place.embedded, residual)
                }
            };
            let start = sketches.signs.len();
            sketches.signs.resize(start + length.div_ceil(64), 0);
            lsh_simd::sign_bits(residual, &mut sketches.signs[start..]);
            sketches.entries.push(entry);
            Ok(())
        })?;
        progress.advance(job.len(), values)?;
        Ok(sketches)
    })
}

fn factors(id: u32, cell: u32, embedded: &[f32], residual: &[f32]) -> Entry {
    let square = lsh_simd::dot(residual, residual);
    let with_signs = lsh_simd::signed_sum(residual, residual);
    let centre_with_signs = lsh_simd::signed_sum(residual, embedded) - with_signs;
    let scale = if with_signs > 0.0 { 2.0 * square / with_signs } else { 0.0 };
    Entry { id, cell, scale, base: square + scale * centre_with_signs, square }
}
