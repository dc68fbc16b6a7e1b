//! Records whose fingerprints were made to collide.

use super::*;

/// The token that a join mixes into the element with these halves.
fn token(high: u32, low: u32) -> u64 {
    let unshift = |value: u64, by: u32| value ^ value >> by ^ value >> (2 * by);
    // Newton's method doubles the correct bits of the inverse at each step.
    let step = |x: u64, odd: u64| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
    let inverse = |odd: u64| (0..6).fold(odd, |x, _| step(x, odd));
    let element = u64::from(high) << 32 | u64::from(low);
    let value = unshift(element, 31).wrapping_mul(inverse(0x94d0_49bb_1331_11eb));
    let token = unshift(unshift(value, 27).wrapping_mul(inverse(0xbf58_476d_1ce4_e5b9)), 30);
    assert_eq!(lsh_core::mix(token), element);
    token
}

#[test]
fn sets_with_equal_sums_are_not_copies() {
    let [a, b] = [[1, 4], [2, 3]].map(|lows| lows.map(|low| token(0, low)).to_vec());
    let input = [a.clone(), b.clone(), vec![a[1], a[0]], b];
    for mut options in both_structures(0.5, None) {
        for memory in [None, Some(1)] {
            options.memory = memory;
            let found = pairs(sets(&input), &options).0;
            assert_eq!(found, [(0, 2), (1, 3)].map(|(a, b)| ScoredPair { a, b, score: 1.0 }));
            assert_eq!(representatives(sets(&input), &options), [0, 1, 0, 1]);
        }
    }
}

#[test]
fn a_set_whose_sums_are_zero_is_not_empty() {
    let set = vec![token(3, 1 << 24), token(0, 255 << 24), token(u32::MAX - 3, 0)];
    for options in both_structures(0.5, None) {
        assert_eq!(representatives(sets(&[set.clone(), set.clone()]), &options), [0, 0]);
    }
}
