//! Picking out the small values of an array.

use crate::Backend;
use crate::lanes::{LANES, Lanes, with_lanes};

/// Appends the position of each value that is not above `limit`, in order. NaN is not above it.
pub fn positions_not_above(values: &[f32], limit: f32, positions: &mut Vec<u32>) {
    positions_on(Backend::current(), values, limit, positions);
}

/// The position of the first least value, or `None` if no value is below infinity.
#[must_use]
pub fn position_of_least(values: &[f32]) -> Option<usize> {
    least_on(Backend::current(), values)
}

fn positions_on(backend: Backend, values: &[f32], limit: f32, positions: &mut Vec<u32>) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    with_lanes!(backend, |lanes| {
        let limit = lanes.splat(limit);
        for (chunk, values) in chunks.iter().enumerate() {
            push_bits(!lanes.less(limit, lanes.load(values)), chunk, positions);
        }
        if !rest.is_empty() {
            let above = lanes.less(limit, lanes.load_partial(rest));
            push_bits(!above & ((1 << rest.len()) - 1), chunks.len(), positions);
        }
    });
}

#[inline(always)]
fn push_bits(mut bits: u16, chunk: usize, positions: &mut Vec<u32>) {
    while bits != 0 {
        positions.push((chunk * LANES) as u32 + bits.trailing_zeros());
        bits &= bits - 1;
    }
}

fn least_on(backend: Backend, values: &[f32]) -> Option<usize> {
    // Integers that sort like the floats, because a search for the least integer vectorises.
    #[inline(always)]
    fn rank(value: f32) -> i32 {
        let bits = if value < f32::INFINITY { (value + 0.0).to_bits() as i32 } else { i32::MAX };
        bits ^ ((bits >> 31) as u32 >> 1) as i32
    }
    let (chunks, rest) = values.as_chunks::<LANES>();
    with_lanes!(backend, |lanes| {
        let least = values.iter().fold(i32::MAX, |least, &value| least.min(rank(value)));
        let least = f32::from_bits((least ^ ((least >> 31) as u32 >> 1) as i32) as u32);
        let bound = lanes.splat(least.next_up());
        for (chunk, values) in chunks.iter().enumerate() {
            let bits = lanes.less(lanes.load(values), bound);
            if bits != 0 {
                return Some(chunk * LANES + bits.trailing_zeros() as usize);
            }
        }
        rest.iter().position(|&value| value == least).map(|lane| chunks.len() * LANES + lane)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_picks_what_a_plain_loop_picks() {
        for backend in Backend::available() {
            for length in [2, 15, 16, 17, 100] {
                let mut values = noise(length, length as u64);
                values[0] = f32::NAN;
                let limit = values[1];
                let mut found = Vec::new();
                positions_on(backend, &values, limit, &mut found);
                let expected = (0..length).filter(|&at| at == 0 || values[at] <= limit);
                assert!(found.iter().map(|&at| at as usize).eq(expected));
                let least = (1..length).min_by(|&a, &b| values[a].total_cmp(&values[b]));
                assert_eq!(least_on(backend, &values), least);
            }
            assert_eq!(least_on(backend, &[f32::INFINITY; 20]), None);
            assert_eq!(least_on(backend, &[0.0, -0.0, 1.0]), Some(0));
        }
    }
}
