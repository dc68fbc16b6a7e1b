use std::sync::atomic::Ordering::Relaxed;

use lsh_core::{Metric, Ragged, Seed};
use lsh_join::jaccard::{JaccardSource, Method, Options};
use lsh_join::{BandedSource, IndexedSource, Linkage, PairSource, ScoredPair, Settings};
use quickcheck::{Gen, QuickCheck};

use crate::grid::{BLANK, Line, Sorted, listed, naive_clusters, naive_pairs};

pub(crate) const RADIUS: u32 = 3;

/// A run of 27 tokens for each point, so that two within the radius share at least 24 of 30.
pub(crate) fn sets(points: &[u32]) -> Ragged<u64> {
    let run = |&point: &u32| {
        Vec::from_iter((u64::from(point)..).take(if point == BLANK { 0 } else { 27 }))
    };
    points.iter().map(run).collect()
}

pub(crate) fn ends(pairs: &[ScoredPair]) -> Vec<(u32, u32)> {
    pairs.iter().map(|pair| (pair.a, pair.b)).collect()
}

/// Checks every consumer on every source, with and without a budget that forces parts and files.
fn agree(first: &Vec<u32>, second: &Vec<u32>, radius: u32) {
    let (within, between) =
        (naive_pairs(first, None, radius), naive_pairs(first, Some(second), radius));
    let clusters = naive_clusters(first.len(), &within);
    let check_dedup = |source: &dyn PairSource, settings: &Settings<'_>, are_distances: bool| {
        for (linkage, expected) in [Linkage::Greedy, Linkage::Transitive].into_iter().zip(&clusters)
        {
            let found = lsh_join::dedup(source, linkage, settings).unwrap();
            assert_eq!(&found.representatives, expected, "{linkage:?} {settings:?}");
            let dropped = expected.iter().zip(0..).filter(|&(&kept, row)| kept != row);
            let scores = dropped
                .map(|(&kept, row)| Line.distance(&first[kept as usize], &first[row as usize]));
            assert!(!are_distances || found.scores.into_iter().eq(scores));
        }
    };
    for settings in [Settings::default(), Settings::default().memory(2 * first.len() as u64)] {
        let indexed = IndexedSource::new(Sorted::new(first, None, radius));
        assert_eq!(listed(&indexed, &settings), within);
        check_dedup(&indexed, &settings, true);
        let indexed = IndexedSource::new(Sorted::new(first, Some(second), radius));
        assert_eq!(listed(&indexed, &settings), between);

        let scanned = BandedSource::exact(&Line, first, radius.into()).unwrap();
        assert_eq!(listed(&scanned, &settings), within);
        check_dedup(&scanned, &settings, true);
        assert_eq!(listed(&scanned.against(second).unwrap(), &settings), between);

        // At this recall the bands miss one of the few thousand distinct pairs once in 10,000 runs.
        let wanted = Options::new(0.8).recall(1.0 - 1e-8);
        for method in [Method::Exact, Method::Bands].into_iter().filter(|_| radius == RADIUS) {
            let (options, [first, second]) =
                (wanted.method(method), [first, second].map(|all| sets(all)));
            let source = JaccardSource::new(&first, &options, &settings).unwrap();
            assert_eq!(ends(&listed(&source, &settings)), ends(&within));
            check_dedup(&source, &settings, false);
            let source = JaccardSource::between(&first, &second, &options, &settings).unwrap();
            assert_eq!(ends(&listed(&source, &settings)), ends(&between));
        }
    }
}

#[test]
fn small_inputs_give_the_naive_answers() {
    fn property(first: Vec<u8>, second: Vec<u8>) {
        let [first, second] =
            [first, second].map(|all| all.iter().map(|&x| u32::from(x % 60)).collect());
        agree(&first, &second, RADIUS);
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(60, 1))
        .tests(40)
        .quickcheck(property as fn(_, _));
}

#[test]
fn chains_and_dense_clusters_give_the_naive_answers() {
    let mut random = Seed::new(2).random();
    // A long chain with copies; many small groups; and clusters in which hundreds are all close.
    for (spread, radius) in [(500, RADIUS), (6000, RADIUS), (2500, 900)] {
        let mut point =
            |row: u32| random.below(spread) as u32 + if row.is_multiple_of(5) { 10_000 } else { 0 };
        let [first, second] = [1200, 400].map(|count| (0..count).map(&mut point).collect());
        agree(&first, &second, radius);
    }
}

#[test]
fn a_budget_bounds_each_index() {
    let points: Vec<u32> = (1..=4000).map(|point| 2 * point).collect();
    let (source, settings) =
        (IndexedSource::new(Sorted::new(&points, None, 2)), Settings::default().memory(8000));
    assert_eq!(listed(&source, &settings).len(), 3999);
    for linkage in [Linkage::Greedy, Linkage::Transitive] {
        lsh_join::dedup(&source, linkage, &settings).unwrap();
    }
    assert_eq!(source.into_inner().largest_index.load(Relaxed), 500);
}

#[test]
fn two_collections_cannot_be_de_duplicated() {
    let source = IndexedSource::new(Sorted::new(&[1], Some(&[1]), 0));
    let error = lsh_join::dedup(&source, Linkage::Greedy, &Settings::default()).unwrap_err();
    assert!(error.to_string().contains("collections"), "{error}");
}
