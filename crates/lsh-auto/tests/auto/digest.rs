//! The account of a join's pairs.

use lsh_auto::{Closeness, Digest, Options, ScoredPair, Seed};

fn digest(records: usize, closeness: Closeness, pairs: &[(u32, u32, f64)]) -> Digest {
    let mut options = Options::default();
    options.closeness = Some(closeness);
    let mut digest = Digest::new(records, &options).unwrap();
    pairs.iter().for_each(|&(a, b, score)| digest.add(ScoredPair { a, b, score }));
    digest
}

fn filled_bins(digest: &Digest) -> Vec<(f32, u64)> {
    let bins = digest.bins().into_iter().filter(|bin| bin.pairs > 0);
    bins.map(|bin| (bin.from as f32, bin.pairs)).collect()
}

#[test]
fn a_bin_holds_the_score_that_it_starts_at() {
    let pairs = [0.8, 0.809, 0.85, 0.9999, 1.0, 0.5].map(|score| (0, 1, score));
    let similar = digest(2, Closeness::Threshold(0.8), &pairs);
    assert_eq!(filled_bins(&similar), [(0.8, 2), (0.85, 1), (0.99, 1)]);
    assert_eq!((similar.identical(), similar.beyond()), (1, 1));
    let near = digest(2, Closeness::Radius(2.0), &[2.0, 1.0, 1.0, 0.0].map(|score| (0, 1, score)));
    assert_eq!((filled_bins(&near), near.identical()), (vec![(2.0, 1), (1.0, 2)], 1));
    let equal = digest(2, Closeness::Radius(0.0), &[(0, 1, 0.0)]);
    assert_eq!((equal.bins().len(), equal.identical()), (0, 1));
}

#[test]
fn borderline_pairs_are_the_least_close_of_all() {
    let mut random = Seed::new(1).random();
    let mut pairs: Vec<_> =
        (0..20_000).map(|n| (2 * n, 2 * n + 1, 0.5 + random.uniform() / 2.0)).collect();
    let found = digest(40_000, Closeness::Threshold(0.5), &pairs).borderline(10);
    pairs.sort_by(|a, b| a.2.total_cmp(&b.2));
    assert_eq!(found.iter().map(|p| (p.a, p.b, p.score)).collect::<Vec<_>>(), pairs[..10]);
}

#[test]
fn clusters_come_largest_first_and_examples_share_no_record() {
    let pairs = [(0, 9, 0.9), (2, 3, 0.8), (3, 7, 0.81), (5, 7, 0.85), (4, 6, 0.95)];
    let digest = digest(10, Closeness::Threshold(0.8), &pairs);
    let (total, largest) = digest.clusters(2, 3);
    let largest: Vec<_> =
        largest.into_iter().map(|cluster| (cluster.size, cluster.first)).collect();
    assert_eq!((total, largest), (3, vec![(4, vec![2, 3, 5]), (2, vec![0, 9])]));
    assert_eq!(digest.borderline(3).iter().map(|pair| pair.a).collect::<Vec<_>>(), [2, 5, 0]);
}
