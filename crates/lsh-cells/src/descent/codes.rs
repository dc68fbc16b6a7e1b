//! Embedded points rounded to six bits a coordinate, and the distances between blocks of them.

use lsh_core::Result;
use lsh_simd::{Backend, SextetMatrix, Sextets, round_to_bytes};

use crate::centres::Centres;
use crate::parallel;
use crate::space::{Embedding, Role, Space};
use crate::vectors::Vectors;

/// The code of 0, which is one more than the largest magnitude.
const ZERO: u8 = 32;
const POINTS_A_JOB: usize = 1024;
/// Points whose codes stay in the first cache while a block passes.
const ASKERS: usize = 24;

/// What a distance needs of a point, besides its code.
#[derive(Debug, Clone, Copy, Default)]
struct Terms {
    step: f32,
    square: f32,
    /// This point's share of what [`ZERO`] adds to a product.
    surplus: i32,
}

pub(super) struct Codes {
    /// The length of a code.
    chunks: usize,
    values: Vec<Sextets>,
    terms: Vec<Terms>,
}

impl Codes {
    fn zeros(rows: usize, length: usize) -> Self {
        let chunks = length / size_of::<Sextets>();
        let values = vec![Sextets([ZERO; 32]); rows * chunks];
        Self { chunks, values, terms: vec![Terms::default(); rows] }
    }

    /// `None` if a point has no place in `space`.
    pub(super) fn of_points(points: &Vectors, space: &Space) -> Result<Option<Self>> {
        let mut codes = Self::zeros(points.len(), space.length());
        let chunks = codes.chunks;
        let jobs = codes.values.chunks_mut(POINTS_A_JOB * chunks);
        let jobs = jobs.zip(codes.terms.chunks_mut(POINTS_A_JOB)).enumerate();
        let placed = parallel::map(jobs, |(job, (values, terms))| {
            let (mut wide, mut embedded) = (Vec::new(), vec![0.0; space.length()]);
            for (at, (code, terms)) in values.chunks_exact_mut(chunks).zip(terms).enumerate() {
                let point = points.row(job * POINTS_A_JOB + at)?.widen_in(&mut wide);
                if space.embed((point, Role::Point), &mut embedded) != Embedding::Placed {
                    return Ok(false);
                }
                *terms = round(&embedded, code);
            }
            Ok(true)
        })?;
        Ok((!placed.contains(&false)).then_some(codes))
    }

    pub(super) fn of_centres(centres: &Centres) -> Self {
        let mut codes = Self::zeros(centres.len(), centres.length());
        let rows = centres.coarse().chunks_exact(centres.length());
        for (cell, (code, bytes)) in codes.values.chunks_mut(codes.chunks).zip(rows).enumerate() {
            let centre = bytes.iter().map(|&byte| f32::from(byte) * centres.step(cell));
            codes.terms[cell] = round(&Vec::from_iter(centre), code);
        }
        codes
    }

    pub(super) fn len(&self) -> usize {
        self.terms.len()
    }

    #[inline]
    fn code(&self, id: u32) -> &[Sextets] {
        &self.values[id as usize * self.chunks..][..self.chunks]
    }

    #[inline]
    pub(super) fn prefetch(&self, id: u32) {
        lsh_simd::prefetch(self.code(id));
        lsh_simd::prefetch(&self.terms[id as usize]);
    }
}

fn round(embedded: &[f32], code: &mut [Sextets]) -> Terms {
    let bytes: &mut [i8] = bytemuck::cast_slice_mut(code);
    let step = round_to_bytes(embedded, ZERO as i8 - 1, bytes);
    let square = crate::centres::square(bytes, step);
    let sum: i32 = bytes.iter().map(|&byte| i32::from(byte)).sum();
    bytes.iter_mut().for_each(|byte| *byte += ZERO as i8);
    let zero = i32::from(ZERO);
    Terms { step, square, surplus: zero * sum + zero * zero / 2 * bytes.len() as i32 }
}

/// Some points, gathered so that the distances to them can be computed together.
#[derive(Default)]
pub(super) struct Block<'a> {
    codes: Vec<&'a [Sextets]>,
    matrix: SextetMatrix,
    /// The terms of the points, eight at a time.
    terms: Vec<([f32; 8], [f32; 8], [i32; 8])>,
    products: Vec<i32>,
    distances: Vec<[f32; 8]>,
}

impl<'a> Block<'a> {
    pub(super) fn set(&mut self, codes: &'a Codes, ids: &[u32]) {
        refill(&mut self.codes, ids.iter().map(|&id| codes.code(id)));
        self.matrix.fill(&self.codes);
        self.terms.resize(ids.len().div_ceil(8), Default::default());
        for (ids, (steps, squares, surpluses)) in ids.chunks(8).zip(&mut self.terms) {
            for (at, &id) in ids.iter().enumerate() {
                Terms { step: steps[at], square: squares[at], surplus: surpluses[at] } =
                    codes.terms[id as usize];
            }
        }
    }

    /// Hands over the position of each of `ids`, with its squared distances to the first `count`
    /// points of the block. A distance has the same bits whichever of its points is in the block.
    #[inline(always)]
    pub(super) fn distances(
        &mut self,
        (codes, ids): (&Codes, &[u32]),
        count: usize,
        mut each: impl FnMut(usize, &[f32]),
    ) {
        let (stride, mut rows) = (SextetMatrix::stride(count), [&[][..]; ASKERS]);
        self.products.resize(self.products.len().max(ASKERS * stride), 0);
        self.distances.resize(stride / 8, [0.0; 8]);
        for first in (0..ids.len()).step_by(ASKERS).filter(|_| count > 0) {
            let askers = ASKERS.min(ids.len() - first);
            rows.iter_mut().zip(&ids[first..]).for_each(|(row, &id)| *row = codes.code(id));
            let products = &mut self.products[..askers * stride];
            self.matrix.products(count, &rows[..askers], products);
            Backend::current().vectorise(
                #[inline(always)]
                || {
                    for (products, at) in products.chunks_exact(stride).zip(first..) {
                        ids.get(at + ASKERS).into_iter().for_each(|&id| codes.prefetch(id));
                        let own = codes.terms[ids[at] as usize];
                        let theirs = products.as_chunks().0.iter().zip(&self.terms);
                        for (out, (&products, &terms)) in self.distances.iter_mut().zip(theirs) {
                            *out = own.distances(products, terms);
                        }
                        each(at, &self.distances.as_flattened()[..count]);
                    }
                },
            );
        }
    }
}

impl Terms {
    #[inline(always)]
    fn distances(self, products: [i32; 8], theirs: ([f32; 8], [f32; 8], [i32; 8])) -> [f32; 8] {
        let (steps, squares, surpluses) = theirs;
        std::array::from_fn(|at| {
            let twice = products[at].wrapping_sub(self.surplus + surpluses[at]) as f32 * 2.0;
            let distance = (self.square + squares[at]) - twice * (self.step * steps[at]);
            if distance > 0.0 { distance } else { 0.0 }
        })
    }
}

/// A distance that at least `count` of these are within, and seldom twice as many.
#[inline(always)]
pub(super) fn limit_for(count: usize, distances: &[f32], minima: &mut Vec<u32>) -> f32 {
    if count > distances.len() {
        return f32::INFINITY;
    }
    // The minima of the columns of a table are different distances, and mostly the least.
    let mut rows = distances.chunks((2 * count).next_multiple_of(8));
    refill(minima, rows.next().unwrap_or_default().iter().map(|it| it.to_bits()));
    for row in rows {
        minima.iter_mut().zip(row).for_each(|(least, it)| *least = it.to_bits().min(*least));
    }
    f32::from_bits(*minima.select_nth_unstable(count - 1).1)
}

pub(super) fn refill<T>(list: &mut Vec<T>, items: impl Iterator<Item = T>) {
    list.clear();
    list.extend(items);
}
