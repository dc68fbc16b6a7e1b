//! Lists whose repeats count.

use lsh_core::Seed;
use lsh_minhash::{Jaccard, Multiset};

fn numbered(list: &[u64]) -> Vec<u64> {
    let mut set = list.to_vec();
    Multiset::number_repeats(&mut set);
    Jaccard::prepare(&mut set);
    set
}

#[test]
fn numbered_repeats_give_the_weighted_similarity_of_the_counts() {
    let mut random = Seed::default().random();
    for length in 1..200 {
        let kinds = 1 + random.below(60);
        let mut list = |length| Vec::from_iter((0..length).map(|_| random.below(kinds) as u64));
        let (mut a, b) = (list(length), list(1 + length / 2));
        let count = |list: &[u64], kind| list.iter().filter(|&&it| it == kind).count() as u32;
        let counts = Vec::from_iter((0..kinds as u64).map(|it| (count(&a, it), count(&b, it))));
        let sum = |pick: fn(u32, u32) -> u32| counts.iter().map(|it| pick(it.0, it.1)).sum::<u32>();
        let expected = f64::from(sum(u32::min)) / f64::from(sum(u32::max));
        assert_eq!(Jaccard::similarity(&numbered(&a), &numbered(&b)), expected);
        assert_eq!(numbered(&numbered(&a)), numbered(&a));

        let present = (0..).zip(counts.iter().map(|it| it.0)).filter(|it| it.1 > 0);
        assert!(Multiset::counts(&mut a).eq(present));
    }
}

#[test]
fn numbered_repeats_keep_their_hashes() {
    assert_eq!(numbered(&[7, 7, 7]), [7, 8866717974661337192, 13385603219338786577]);
}
