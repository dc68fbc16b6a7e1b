//! Counting small values, and bounding the smallest few, without a sort.

use lsh_simd::Backend;

#[inline]
pub(crate) fn count_not_above(values: &[f32], most: f32) -> usize {
    Backend::current().vectorise(
        #[inline(always)]
        || values.iter().fold(0_u32, |count, &value| count.wrapping_add(u32::from(value <= most))),
    ) as usize
}

/// A bound that the `count` least values do not pass, and usually few others.
pub(crate) fn bound_of_least(values: &[f32], count: usize) -> f32 {
    const BISECTIONS: usize = 12;
    let Some(least) = lsh_simd::position_of_least(values).filter(|_| count < values.len()) else {
        return f32::INFINITY;
    };
    let (mut low, mut high) =
        (values[least], values[..count].iter().fold(f32::MIN, |most, &value| most.max(value)));
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        match count_not_above(values, middle).checked_sub(count) {
            None => low = middle,
            Some(extra) if extra <= count / 8 => return middle,
            Some(_) => high = middle,
        }
    }
    high
}
