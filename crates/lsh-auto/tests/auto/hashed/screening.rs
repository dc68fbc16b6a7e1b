//! The screening of sparse vectors, under each metric that has one.

use lsh_core::{Metric, Seed, SparseEntry, screen};

fn keeps_a_point_at_the_limit(metric: impl Metric<[SparseEntry]>) {
    let mut random = Seed::new(1).random();
    let mut vector = |offset: f32, scale: f32| -> Vec<_> {
        let value = |index: u32| {
            let value = [0.0, (offset + random.gaussian() as f32) * scale][random.below(9).min(1)];
            (random.below(9) > 0).then_some(SparseEntry { index: index * 977, value })
        };
        (0..12).filter_map(value).collect()
    };
    for (offset, scale) in [(0.0, 1.0), (1e6, 1.0), (0.0, 1e-30), (0.0, 1e30)].repeat(300) {
        let (query, other) = (vector(offset, scale), vector(offset, scale));
        let (mut within, distance) =
            (metric.distances_from(&query), metric.distance(&query, &other));
        assert_eq!(within(&query, 0.0), Some(0.0));
        assert_eq!(within(&other, distance), Some(distance));
    }
}

#[test]
fn screening_keeps_a_point_at_the_limit() {
    keeps_a_point_at_the_limit(lsh_angular::Cosine);
    keeps_a_point_at_the_limit(lsh_euclid::Euclidean);
    keeps_a_point_at_the_limit(lsh_euclid::Manhattan);
}

#[test]
fn screening_rejects_a_point_beyond_the_limit_without_its_distance() {
    struct Zero;
    impl Metric<[SparseEntry]> for Zero {
        fn distance(&self, _: &[SparseEntry], _: &[SparseEntry]) -> f64 {
            0.0
        }
    }
    let entry = |index, value| SparseEntry { index, value };
    let (query, other) = ([entry(1, 3.0), entry(5, 2.0)], [entry(5, 2.0), entry(9, 4.0)]);
    let mut within = screen::distances_from(&Zero, &query, |a, b| a * b, |sums| sums.gap().sqrt());
    assert_eq!([within(&other, 4.999_999), within(&other, 5.0)], [None, Some(0.0)]);
}
