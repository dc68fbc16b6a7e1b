//! A cluster of m distinct records has m^2 / 2 pairs, which de-duplication must not meet.

use lsh_core::{Ragged, Seed};
use lsh_join::jaccard::{JaccardSource, Options};
use lsh_join::{IndexedSource, Linkage, Settings};

use crate::grid::Sorted;

const CLUSTER: u32 = 20_000;

#[test]
fn work_through_an_index_is_linear_in_a_cluster() {
    // Three clusters and as many loose points, so that no one record stands for a good part of all.
    let clustered = (0..3 * CLUSTER).map(|row| 1 + row % CLUSTER + row / CLUSTER * 100_000);
    let sorted: Vec<u32> = clustered.chain((10..10 + CLUSTER).map(|row| row * 100_000)).collect();
    let order = Seed::new(1).random().sample(sorted.len(), sorted.len());
    let shuffled = order.iter().map(|&row| sorted[row]).collect();
    for points in [sorted, shuffled] {
        let source = IndexedSource::new(Sorted::new(&points, None, CLUSTER));
        for (linkage, most) in [(Linkage::Greedy, 10), (Linkage::Transitive, 700)] {
            let clusters = lsh_join::dedup(&source, linkage, &Settings::default()).unwrap();
            assert_eq!(clusters.scores.len() as u32, 3 * (CLUSTER - 1));
            // Meeting every pair would be 15,000 for each record.
            assert!(
                clusters.stats.candidates < most * points.len() as u64,
                "{linkage:?}: {:?}",
                clusters.stats
            );
        }
    }
}

#[test]
fn work_through_buckets_is_linear_in_a_cluster() {
    let sets: Ragged<u64> =
        (0..CLUSTER).map(|row| Vec::from_iter((0..30).chain([100 + u64::from(row)]))).collect();
    let source = JaccardSource::new(&sets, &Options::new(0.8), &Settings::default()).unwrap();
    for linkage in [Linkage::Greedy, Linkage::Transitive] {
        let clusters = lsh_join::dedup(&source, linkage, &Settings::default()).unwrap();
        assert!(clusters.representatives.iter().all(|&kept| kept == 0));
        assert!(
            clusters.stats.distances < 5 * u64::from(CLUSTER),
            "{linkage:?}: {:?}",
            clusters.stats
        );
    }
}

#[test]
fn the_pairs_of_a_cluster_are_held_a_few_queries_at_a_time() {
    let source = IndexedSource::new(Sorted::new(&Vec::from_iter(1..=3000), None, 3000));
    let listed = lsh_join::pairs(&source, &Settings::default(), &mut |_| Ok(())).unwrap();
    assert_eq!(listed.pairs, 3000 * 2999 / 2);
    // A full batch would find over a million.
    assert!(source.into_inner().most_found.into_inner() < 300_000);
}
