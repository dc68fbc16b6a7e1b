//! Random sets against ordered sets of the standard library. A failure shrinks to a small set.

use std::collections::BTreeSet;

use lsh_core::{Family, Hasher, Seed};
use lsh_minhash::{Jaccard, MinHash};
use quickcheck::{Gen, QuickCheck, Testable};

use crate::{SCHEMES, signer};

fn check(property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(200, 1)).tests(200).quickcheck(property);
}

#[test]
fn preparing_sorts_and_drops_repeats() {
    fn property(spread: Vec<u64>, small: Vec<u8>) -> bool {
        let mut elements: Vec<u64> = small.into_iter().map(u64::from).chain(spread).collect();
        let expected = BTreeSet::from_iter(elements.clone());
        Jaccard::prepare(&mut elements);
        elements.into_iter().eq(expected)
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn similarity_is_the_intersection_over_the_union() {
    fn property(a: BTreeSet<u8>, b: BTreeSet<u8>) -> bool {
        let expected = a.intersection(&b).count() as f64 / a.union(&b).count().max(1) as f64;
        let [a, b] = [a, b].map(|set| Vec::from_iter(set.into_iter().map(u64::from)));
        Jaccard::similarity(&a, &b) == expected
    }
    check(property as fn(_, _) -> _);
}

#[test]
fn merged_signatures_equal_that_of_the_union() {
    fn property(a: Vec<u64>, b: Vec<u64>, slots: u8, seed: u64) -> bool {
        SCHEMES.into_iter().all(|scheme| {
            let signer = signer(scheme, usize::from(slots) + 1, seed);
            let mut merged = signer.sign(&a);
            merged.merge(&signer.sign(&b)).unwrap();
            merged == signer.sign(&[&b[..], &a].concat())
        })
    }
    check(property as fn(_, _, _, _) -> _);
}

#[test]
fn drawing_from_a_generator_is_drawing_from_its_next_seed() {
    fn property(first: u64, rest: Vec<u64>, seed: u64) -> bool {
        let (mut rng, mut twin) = (Seed::new(seed).random(), Seed::new(seed).random());
        let set = [&[first], &rest[..]].concat();
        let (mut found, mut expected) = ([0; 8], [0; 8]);
        (0..2).all(|_| {
            MinHash.draw_from_rng(8, &mut rng).unwrap().hash(&set, &mut found).unwrap();
            MinHash.draw(8, Seed::new(twin.word())).unwrap().hash(&set, &mut expected).unwrap();
            found == expected
        })
    }
    check(property as fn(_, _, _) -> _);
}
