//! Products with signs, and in the same pass the test of each against a bound.

use super::{Line, SignTables};
use crate::backend::Level;
use crate::lanes::{Lanes, with_lanes};
use crate::{Backend, prefetch};

/// Blocks of sign vectors, each with a line of sixteen `f32` scales and one of sixteen bases.
#[derive(Debug, Clone, Copy)]
pub struct ScaledSigns<'a> {
    lines: &'a [Line],
    stride: usize,
    /// The lines of a block that hold the scales and the bases.
    fields: [usize; 2],
    next: &'a [Line],
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only AVX2 reads it"))]
    unpacked: Option<&'a UnpackedSigns>,
}

impl<'a> ScaledSigns<'a> {
    /// The blocks start `stride` lines apart. `scales` and `bases` count lines from a block's start.
    #[inline]
    #[must_use]
    pub fn new(lines: &'a [Line], stride: usize, scales: usize, bases: usize) -> Self {
        Self { lines, stride, fields: [scales, bases], next: &[], unpacked: None }
    }

    /// Prefetches the start of `next` while the last blocks are read.
    #[inline]
    #[must_use]
    pub fn before(self, next: &'a [Line]) -> Self {
        Self { next, ..self }
    }

    /// Reads the signs from `unpacked`, which must have been set to these very blocks.
    #[inline]
    #[must_use]
    pub fn unpacked(self, unpacked: &'a UnpackedSigns) -> Self {
        Self { unpacked: Some(unpacked), ..self }
    }

    /// The test of [`SignTables::screen`] alone, for products that are known.
    ///
    /// # Panics
    /// If there are too few lines.
    #[inline]
    pub fn test(self, bounds: (f32, f32), products: &[[f32; 16]], passed: &mut [u16]) {
        self.test_on(Backend::current(), bounds, products, passed);
    }

    fn test_on(
        self,
        backend: Backend,
        (margin, most): (f32, f32),
        products: &[[f32; 16]],
        passed: &mut [u16],
    ) {
        with_lanes!(backend, |lanes| {
            for (at, (products, passed)) in products.iter().zip(passed).enumerate() {
                let block = &self.lines[at * self.stride..][..self.stride];
                let scales = lanes.load(&floats(block[self.fields[0]]));
                let bases = lanes.load(&floats(block[self.fields[1]]));
                let scaled =
                    lanes.mul(scales, lanes.add(lanes.load(products), lanes.splat(margin)));
                *passed = !lanes.less(lanes.splat(most), lanes.sub(bases, scaled));
            }
        });
    }
}

/// Blocks of signs with a byte for every four. That repays itself when a few vectors scan them.
#[derive(Debug, Clone, Default)]
pub struct UnpackedSigns(Vec<Halves>);

/// The low halves of a line's bytes, and the high ones.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
struct Halves([Line; 2]);

impl UnpackedSigns {
    /// Unpacks the first `length` signs of each block, reusing the memory, and prefetches `next`.
    ///
    /// # Panics
    /// If `stride` is less than a block, or `length` is less than 32.
    pub fn set(&mut self, lines: &[Line], stride: usize, length: usize, next: &[Line]) {
        let (backend, width) = (Backend::current(), length / 32);
        if !has_own_kernel(backend, width) {
            return prefetch(next);
        }
        self.0.resize(self.0.len().max(lines.len() / stride * width), Halves([[0; 64]; 2]));
        let mut next = next.chunks(stride);
        backend.vectorise(
            #[inline(always)]
            || {
                for (block, halves) in
                    lines.chunks_exact(stride).zip(self.0.chunks_exact_mut(width))
                {
                    next.next().into_iter().for_each(prefetch);
                    for (&line, Halves([low, high])) in block[..width].iter().zip(halves) {
                        for at in 0..64 {
                            (low[at], high[at]) = (line[at] & 15, line[at] >> 4);
                        }
                    }
                }
            },
        );
    }
}

fn has_own_kernel(backend: Backend, width: usize) -> bool {
    #[cfg(target_arch = "x86_64")]
    return backend.0 == Level::Avx2 && width <= super::LINES_A_RUN;
    #[cfg(not(target_arch = "x86_64"))]
    {
        let _ = (backend, width, Level::Portable);
        false
    }
}

impl SignTables {
    /// Starts loading the tables into the cache.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(&self.tables[..]);
    }

    /// Writes the [`products`](Self::products) with each block. Its entry of `passed` gets a bit
    /// for each vector whose `base - scale * (product + margin)` is not above `most`.
    ///
    /// # Panics
    /// If there are too few lines, or fewer entries in `passed` than in `products`.
    #[inline]
    pub fn screen(
        &self,
        signs: ScaledSigns<'_>,
        (margin, most): (f32, f32),
        products: &mut [[f32; 16]],
        passed: &mut [u16],
    ) {
        self.screen_on(Backend::current(), signs, (margin, most), products, passed);
    }

    #[inline]
    fn screen_on(
        &self,
        backend: Backend,
        signs: ScaledSigns<'_>,
        (margin, most): (f32, f32),
        products: &mut [[f32; 16]],
        passed: &mut [u16],
    ) {
        let passed = &mut passed[..products.len()];
        #[cfg(target_arch = "x86_64")]
        if has_own_kernel(backend, self.tables.len()) {
            // SAFETY: `backend` proves that the CPU has AVX2.
            return unsafe { x86::screen(self, &signs, (margin, most), products, passed) };
        }
        self.products_on(backend, [signs.lines, signs.next], signs.stride, products);
        signs.test_on(backend, (margin, most), products, passed);
    }
}

#[inline(always)]
fn floats(line: Line) -> [f32; 16] {
    // SAFETY: both types are 64 plain bytes.
    unsafe { std::mem::transmute::<Line, [f32; 16]>(line) }
}

#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::super::LineTables;
    use super::super::x86::untangle;
    use super::{Halves, Line, ScaledSigns, SignTables};
    use crate::backend::avx2;

    /// Blocks that share each load of the tables.
    const TILE: usize = 4;

    /// The sums of a block's byte pairs, and of the odd bytes alone.
    type Sums = [__m256i; 2];

    avx2! {
        pub(super) fn screen(
            query: &SignTables,
            signs: &ScaledSigns<'_>,
            bounds: (f32, f32),
            products: &mut [[f32; 16]],
            passed: &mut [u16],
        ) {
            let (whole, rest) = products.as_chunks_mut::<TILE>();
            let first = TILE * whole.len();
            for (at, products) in whole.iter_mut().enumerate() {
                tile::<TILE>(query, (signs, TILE * at), bounds, products, passed);
            }
            match rest.len() {
                3 => tile::<3>(query, (signs, first), bounds, rest, passed),
                2 => tile::<2>(query, (signs, first), bounds, rest, passed),
                1 => tile::<1>(query, (signs, first), bounds, rest, passed),
                _ => {}
            }
        }

        #[inline]
        fn tile<const N: usize>(
            query: &SignTables,
            (signs, first): (&ScaledSigns<'_>, usize),
            (margin, most): (f32, f32),
            products: &mut [[f32; 16]],
            passed: &mut [u16],
        ) {
            let (stride, width) = (signs.stride, query.tables.len());
            let blocks = &signs.lines[first * stride..][..N * stride];
            let sums = match signs.unpacked {
                Some(unpacked) => of_unpacked::<N>(&query.tables, &unpacked.0[first * width..]),
                None => {
                    let after = &signs.lines[(first + N) * stride..];
                    let later = if after.is_empty() { signs.next } else { after };
                    of_packed::<N>(&query.tables, blocks, stride, later)
                }
            };
            let (products, passed) = (&mut products[..N], &mut passed[first..][..N]);
            for at in 0..N {
                let block = &blocks[at * stride..][..stride];
                // SAFETY: both types are 128 plain bytes.
                let [scales, bases] = unsafe {
                    transmute::<[Line; 2], [[__m256; 2]; 2]>([block[signs.fields[0]], block[signs.fields[1]]])
                };
                let (sums, mut found, mut bits) = (untangle(sums[at][0], sums[at][1]), scales, 0);
                for half in 0..2 {
                    let sum = _mm256_cvtepu16_epi32(sums[half]);
                    let signed = _mm256_sub_epi32(_mm256_add_epi32(sum, sum), _mm256_set1_epi32(query.total));
                    found[half] = _mm256_mul_ps(_mm256_cvtepi32_ps(signed), _mm256_set1_ps(query.step));
                    let scaled = _mm256_mul_ps(scales[half], _mm256_add_ps(found[half], _mm256_set1_ps(margin)));
                    let passes = _mm256_cmp_ps::<_CMP_NGT_UQ>(_mm256_sub_ps(bases[half], scaled), _mm256_set1_ps(most));
                    bits |= _mm256_movemask_ps(passes) << (8 * half);
                }
                // SAFETY: both types are sixteen floats.
                (products[at], passed[at]) = (unsafe { transmute::<[__m256; 2], [f32; 16]>(found) }, bits as u16);
            }
        }

        #[inline]
        fn add(sums: &mut Sums, tables: [__m256i; 2], halves: [__m256i; 2]) {
            let low = _mm256_shuffle_epi8(tables[0], halves[0]);
            let entries = _mm256_add_epi8(low, _mm256_shuffle_epi8(tables[1], halves[1]));
            sums[0] = _mm256_add_epi16(sums[0], entries);
            sums[1] = _mm256_add_epi16(sums[1], _mm256_srli_epi16::<8>(entries));
        }

        #[inline]
        fn of_unpacked<const N: usize>(tables: &[LineTables], lines: &[Halves]) -> [Sums; N] {
            let (mut sums, mut blocks) = ([[_mm256_setzero_si256(); 2]; N], [lines; N]);
            for at in 0..N {
                blocks[at] = &lines[at * tables.len()..][..tables.len()];
            }
            for line in 0..tables.len() {
                // SAFETY: both types are 128 plain bytes.
                let [low, high] = unsafe { transmute::<LineTables, [[__m256i; 2]; 2]>(tables[line]) };
                for half in 0..2 {
                    for at in 0..N {
                        // SAFETY: both types are 128 plain bytes.
                        let halves = unsafe { transmute::<Halves, [[__m256i; 2]; 2]>(blocks[at][line]) };
                        add(&mut sums[at], [low[half], high[half]], [halves[0][half], halves[1][half]]);
                    }
                }
            }
            sums
        }

        /// Meanwhile a whole tile's worth of `later` is prefetched, a little with each line.
        #[inline]
        fn of_packed<const N: usize>(tables: &[LineTables], lines: &[Line], stride: usize, later: &[Line]) -> [Sums; N] {
            let (mut sums, mut blocks) = ([[_mm256_setzero_si256(); 2]; N], [lines; N]);
            for at in 0..N {
                blocks[at] = &lines[at * stride..][..stride][..tables.len()];
            }
            let later = if later.is_empty() { lines } else { later }.as_ptr();
            let fetch = |line: usize| {
                for at in 0..TILE {
                    _mm_prefetch::<_MM_HINT_T1>(later.wrapping_add(TILE * line + at).cast());
                }
            };
            let nibble = _mm256_set1_epi8(15);
            for line in 0..tables.len() {
                fetch(line);
                // SAFETY: both types are 128 plain bytes.
                let [low, high] = unsafe { transmute::<LineTables, [[__m256i; 2]; 2]>(tables[line]) };
                for half in 0..2 {
                    for at in 0..N {
                        // SAFETY: both types are 64 plain bytes.
                        let bytes = unsafe { transmute::<Line, [__m256i; 2]>(blocks[at][line]) }[half];
                        let upper = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble);
                        add(&mut sums[at], [low[half], high[half]], [_mm256_and_si256(bytes, nibble), upper]);
                    }
                }
            }
            for line in tables.len()..stride {
                fetch(line);
            }
            sums
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_passes_what_a_plain_test_of_the_products_passes() {
        for (length, blocks) in [(32, 1), (128, 6), (384, 11), (2048, 4), (2080, 2)] {
            let (width, stride) = (length / 32, length / 32 + 3);
            let values = noise(blocks * stride * 16, 2);
            let mut bytes: Vec<u8> = values.iter().flat_map(|value| value.to_ne_bytes()).collect();
            // A base that is not a number passes.
            bytes[(width + 2) * 64..][..4].copy_from_slice(&f32::NAN.to_ne_bytes());
            let (lines, mut tables) = (bytes.as_chunks().0, SignTables::default());
            tables.set(&noise(length, 1));
            let mut expected = vec![[0.0; 16]; blocks];
            tables.products_on(Backend::PORTABLE, [lines, &[]], stride, &mut expected);
            let mask = |block: usize| {
                let [scales, bases] =
                    [width, width + 2].map(|line| floats(lines[block * stride + line]));
                let is_above = |&lane: &usize| {
                    bases[lane] - scales[lane] * (expected[block][lane] + 0.5) > 0.25
                };
                !(0..16).filter(is_above).fold(0_u16, |bits, lane| bits | 1 << lane)
            };
            let masks: Vec<u16> = (0..blocks).map(mask).collect();
            let (signs, mut unpacked) =
                (ScaledSigns::new(lines, stride, width, width + 2), UnpackedSigns::default());
            unpacked.set(lines, stride, length, &[]);
            // Signs are unpacked for the back end in use.
            let packed = Backend::available().into_iter().map(|backend| (backend, signs));
            for (backend, signs) in packed.chain([(Backend::current(), signs.unpacked(&unpacked))])
            {
                let (mut products, mut passed) = (vec![[0.0; 16]; blocks], vec![0; blocks]);
                tables.screen_on(backend, signs, (0.5, 0.25), &mut products, &mut passed);
                assert_eq!((&products, &passed), (&expected, &masks), "{backend}, {length}");
            }
        }
    }
}
