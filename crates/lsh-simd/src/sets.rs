//! Kernels over sets of 64-bit hashes.

use crate::Backend;

/// Lowers each of `minima` to the least wrapping product of its multiplier with one of `elements`.
///
/// # Panics
/// If `multipliers` and `minima` differ in length.
#[inline]
pub fn min_products(elements: &[u64], multipliers: &[u64], minima: &mut [u64]) {
    min_products_with(Backend::current(), elements, multipliers, minima);
}

fn min_products_with(backend: Backend, elements: &[u64], multipliers: &[u64], minima: &mut [u64]) {
    assert_eq!(multipliers.len(), minima.len());
    match backend.0 {
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        crate::backend::Level::Avx512 => unsafe {
            x86::min_products(elements, multipliers, minima)
        },
        // Without a 64-bit vector product and minimum, four scalar chains are faster.
        _ => {
            for (multipliers, minima) in multipliers.chunks(4).zip(minima.chunks_mut(4)) {
                let factors: [u64; 4] = std::array::from_fn(|at| multipliers[at % minima.len()]);
                let mut least = [u64::MAX; 4];
                for &element in elements {
                    for (least, factor) in least.iter_mut().zip(factors) {
                        *least = element.wrapping_mul(factor).min(*least);
                    }
                }
                minima.iter_mut().zip(least).for_each(|(old, new)| *old = new.min(*old));
            }
        }
    }
}

/// The number of values in both of two strictly increasing slices.
///
/// # Example
///
/// ```
/// assert_eq!(lsh_simd::intersection_size(&[1, 4, 6, 9], &[4, 5, 9]), 2);
/// ```
#[inline]
#[must_use]
pub fn intersection_size(a: &[u64], b: &[u64]) -> usize {
    intersection_size_with(Backend::current(), a, b)
}

fn intersection_size_with(backend: Backend, a: &[u64], b: &[u64]) -> usize {
    match backend.0 {
        // SAFETY: `backend` proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        crate::backend::Level::Avx512 => unsafe { x86::intersection_size(a, b) },
        _ => backend.vectorise(
            #[inline(always)]
            || intersect_blocks(a, b),
        ),
    }
}

/// Compares four values with four, then drops the block that ends lower.
#[inline(always)]
fn intersect_blocks(mut a: &[u64], mut b: &[u64]) -> usize {
    let mut lanes = [0; 4];
    while let (Some(left), Some(right)) = (a.first_chunk::<4>(), b.first_chunk::<4>()) {
        for value in right {
            for (lane, other) in lanes.iter_mut().zip(left) {
                *lane += usize::from(value == other);
            }
        }
        a = &a[4 * usize::from(left[3] <= right[3])..];
        b = &b[4 * usize::from(right[3] <= left[3])..];
    }
    let mut shared = lanes.iter().sum();
    while let (Some(left), Some(right)) = (a.first(), b.first()) {
        shared += usize::from(left == right);
        a = &a[usize::from(left <= right)..];
        b = &b[usize::from(right <= left)..];
    }
    shared
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use crate::backend::avx512;

    avx512! {
        /// The first eight values, or all if there are fewer, and the lanes that hold them.
        #[inline]
        fn load(values: &[u64]) -> (__m512i, u8) {
            let lanes = _bzhi_u32(0xff, values.len().min(8) as u32) as u8;
            // SAFETY: the mask keeps the read inside `values`.
            (unsafe { _mm512_maskz_loadu_epi64(lanes, values.as_ptr().cast()) }, lanes)
        }

        pub(super) fn min_products(elements: &[u64], multipliers: &[u64], minima: &mut [u64]) {
            let (fours, rest) = elements.as_chunks::<4>();
            for (multipliers, minima) in multipliers.chunks(8).zip(minima.chunks_mut(8)) {
                let (factors, _) = load(multipliers);
                let product = |element| _mm512_mullo_epi64(factors, _mm512_set1_epi64(element as i64));
                let (mut least, lanes) = load(minima);
                let mut other = least;
                for &[a, b, c, d] in fours {
                    least = _mm512_min_epu64(least, _mm512_min_epu64(product(a), product(b)));
                    other = _mm512_min_epu64(other, _mm512_min_epu64(product(c), product(d)));
                }
                for &element in rest {
                    least = _mm512_min_epu64(least, product(element));
                }
                least = _mm512_min_epu64(least, other);
                // SAFETY: the mask keeps the write inside `minima`.
                unsafe { _mm512_mask_storeu_epi64(minima.as_mut_ptr().cast(), lanes, least) };
            }
        }

        pub(super) fn intersection_size(mut a: &[u64], mut b: &[u64]) -> usize {
            let mut shared = 0;
            while !a.is_empty() && !b.is_empty() {
                let (left, right) = (a.len().min(8), b.len().min(8));
                let (values, lanes) = load(a);
                let equal = |value| _mm512_cmpeq_epi64_mask(values, _mm512_set1_epi64(value as i64));
                let found = match b.first_chunk::<8>() {
                    Some(block) => block.iter().fold(0, |found, &value| found | equal(value)),
                    None => b.iter().fold(0, |found, &value| found | equal(value)),
                };
                shared += (found & lanes).count_ones() as usize;
                let (a_end, b_end) = (a[left - 1], b[right - 1]);
                a = &a[std::hint::select_unpredictable(a_end <= b_end, left, 0)..];
                b = &b[std::hint::select_unpredictable(b_end <= a_end, right, 0)..];
            }
            shared
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(seed: usize) -> impl Iterator<Item = u64> {
        let next = |state: &u64| Some(state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1));
        std::iter::successors(Some(seed as u64), next).skip(2)
    }

    #[test]
    fn least_products_match_their_naive_twin() {
        for (size, count) in (0..20).flat_map(|size| (0..35).map(move |count| (size, count))) {
            let elements: Vec<_> = words(1).take(size).collect();
            let multipliers: Vec<_> = words(2).take(count).collect();
            let before: Vec<_> = words(3).take(count).collect();
            let naive = multipliers.iter().zip(&before).map(|(&factor, &old)| {
                elements.iter().map(|element| element.wrapping_mul(factor)).fold(old, u64::min)
            });
            let expected: Vec<_> = naive.collect();
            for backend in Backend::available() {
                let mut minima = before.clone();
                min_products_with(backend, &elements, &multipliers, &mut minima);
                assert_eq!(minima, expected, "{backend}");
            }
        }
    }

    #[test]
    fn intersection_matches_its_naive_twin() {
        let set = |seed: usize| -> Vec<u64> {
            let draws = (0..seed as u64 % 90).zip(words(seed));
            draws
                .filter(|(_, word)| word >> 61 <= seed as u64 % 8)
                .map(|(at, _)| at << 57)
                .collect()
        };
        for seed in 0..2000 {
            let (a, b) = (set(seed), set(seed * 7 / 3));
            let expected = a.iter().filter(|value| b.contains(value)).count();
            for backend in Backend::available() {
                assert_eq!(intersection_size_with(backend, &a, &b), expected, "{backend}");
            }
        }
    }
}
