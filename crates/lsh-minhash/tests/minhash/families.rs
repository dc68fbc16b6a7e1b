//! Collision laws and banding. The conformance suite states its own bounds.

use lsh_core::conformance::{Conformance, Failure};
use lsh_core::{CollisionLaw, Error, Family, Hasher, Metric, Seed, SparseEntry};
use lsh_minhash::{
    BBit, DenseWeightedJaccard, DenseWeightedMinHash, Densified, Jaccard, MaxHash, MinHash,
    OnePermutation, WeightedJaccard, WeightedMinHash,
};

use crate::overlapping;

fn pairs() -> [(Vec<u64>, Vec<u64>); 5] {
    [(1, 3), (4, 10), (24, 30), (40, 100), (0, 2)].map(|(shared, union)| overlapping(shared, union))
}

#[test]
fn classic_families_conform() {
    Conformance::default().check(&MinHash, &Jaccard, &pairs()).unwrap();
    Conformance::default().check(&MaxHash, &Jaccard, &pairs()).unwrap();
}

#[test]
fn the_default_keeps_the_banding_curve_from_3_to_1000_elements() {
    let long = [overlapping(400, 1000), overlapping(800, 1000)];
    Conformance::default().check(&OnePermutation, &Jaccard, &pairs()).unwrap();
    Conformance::default().check(&OnePermutation, &Jaccard, &long).unwrap();
}

#[test]
fn b_bit_families_conform() {
    for bits in [1, 2, 32] {
        let suite = Conformance::default().draws(1000);
        suite.check(&BBit::new(MinHash, bits).unwrap(), &Jaccard, &pairs()).unwrap();
        suite.check(&BBit::new(OnePermutation, bits).unwrap(), &Jaccard, &pairs()).unwrap();
    }
    assert_eq!(BBit::new(MinHash, 1).unwrap().collision_probability(0.5), 0.75);
    assert!(BBit::new(MinHash, 0).is_err() && BBit::new(MinHash, 33).is_err());
}

/// A filling that claims the law which it lacks.
#[derive(serde::Serialize, serde::Deserialize)]
struct Claiming(Densified);

impl Family for Claiming {
    type Point = [u64];
    type Hasher = <Densified as Family>::Hasher;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Self::Hasher, Error> {
        self.0.draw(functions, seed)
    }
}

impl CollisionLaw for Claiming {
    fn collision_probability(&self, distance: f64) -> f64 {
        1.0 - distance
    }
}

#[test]
fn fillings_conform_on_long_sets() {
    let long = [overlapping(400, 1000), overlapping(800, 1000)];
    for filling in [Densified::Rotation, Densified::Improved, Densified::Optimal] {
        Conformance::default().check(&Claiming(filling), &Jaccard, &long).unwrap();
    }
}

#[test]
fn borrowing_from_neighbours_keeps_the_law_but_not_the_curve_on_short_sets() {
    for filling in [Densified::Rotation, Densified::Improved] {
        let outcome = Conformance::default().check(&Claiming(filling), &Jaccard, &pairs());
        assert!(matches!(outcome, Err(Failure::Amplification(_))), "{filling:?}: {outcome:?}");
    }
}

/// The reference values come from another simulation. The bound is four standard errors of the
/// difference between the two.
#[test]
fn rotation_strays_from_the_curve_by_the_known_amount() {
    for (shared, union, expected) in [(1, 3, 0.836), (4, 10, 0.973), (40, 100, 0.315)] {
        let (a, b) = overlapping(shared, union);
        let collides = |&seed: &u64| {
            let hasher = Densified::Rotation.draw(128, Seed::new(seed)).unwrap();
            let (mut ours, mut theirs) = ([0; 128], [0; 128]);
            hasher.hash(&a, &mut ours).and(hasher.hash(&b, &mut theirs)).unwrap();
            ours.chunks(8).zip(theirs.chunks(8)).any(|(ours, theirs)| ours == theirs)
        };
        let rate = (0..12_000).filter(collides).count() as f64 / 12_000.0;
        let bound = 4.0 * f64::sqrt(expected * (1.0 - expected) * (1.0 / 3000.0 + 1.0 / 12_000.0));
        assert!((rate - expected).abs() < bound, "{union} elements: {rate}");
    }
}

fn weighted(weights: &[f32]) -> Vec<SparseEntry> {
    weights.iter().zip(0..).map(|(&value, index)| SparseEntry { index, value }).collect()
}

#[test]
fn the_weighted_family_conforms_at_any_scale() {
    let pairs: [(&[f32], &[f32]); 6] = [
        (&[1e-20, 3e-20], &[2e-20, 1e-20]),
        (&[1e20, 1e-20, 5e19], &[3e19, 1.0, 7e19]),
        (&[0.9], &[1.1]),
        (&[3e-40, 1e-40, 0.0], &[1e-40, 2e-40, 1e-40]),
        (&[3e38, 3e38, 1.0], &[3e38, 1e37, 1e30]),
        (&[100.0, 0.01, 7.0], &[1.0, 5.0, 7.0]),
    ];
    let pairs = pairs.map(|(a, b)| (weighted(a), weighted(b)));
    Conformance::default().draws(1000).check(&WeightedMinHash, &WeightedJaccard, &pairs).unwrap();
}

/// Weights over forty powers of ten, a third of them zero.
fn random_weights(seed: u64, length: usize) -> Vec<f32> {
    let (mut random, spread) = (Seed::new(seed).random(), [1, 4, 41][seed as usize % 3]);
    let mut weight = || random.below(3) as f32 * libm::exp10f(random.below(spread) as f32 - 20.0);
    (0..length).map(|at| if at == 0 { 1e-20 } else { weight() }).collect()
}

#[test]
fn dense_vectors_are_compared_and_hashed_like_their_sparse_forms() {
    let (mut ours, mut theirs, mut all) = ([0; 100], [0; 100], Vec::new());
    let dense = DenseWeightedMinHash.draw(100, Seed::new(1)).unwrap();
    let sparse = WeightedMinHash.draw(100, Seed::new(1)).unwrap();
    for (seed, length) in (0..).zip((1..70).chain([1000, 1001, 1002])) {
        let (a, b) = (random_weights(seed, length), random_weights(seed + 3, length));
        let expected = WeightedJaccard.distance(&weighted(&a), &weighted(&b));
        assert!((DenseWeightedJaccard.distance(&a, &b) - expected).abs() < 1e-12);
        dense.hash(&a, &mut ours).and(sparse.hash(&weighted(&a), &mut theirs)).unwrap();
        assert_eq!(ours, theirs);
        all.extend(ours);
    }
    // What the first release gave the sparse forms.
    assert_eq!(lsh_core::bucket_key(&all), 8992557934887443597);

    let pairs = [[2.0, 1.0, 3.0], [3.0, 2.0, 1.0]].map(|far| (vec![1.0, 0.0, 4.0], far.to_vec()));
    let suite = Conformance::default().draws(500);
    suite.check(&DenseWeightedMinHash, &DenseWeightedJaccard, &pairs).unwrap();
    assert_eq!(DenseWeightedJaccard.distance(&[1.0, 0.0], &[0.0, 0.0]), f64::INFINITY);
    assert_eq!(DenseWeightedJaccard.distance(&[1.0, 0.0], &[0.0, 2.0]), 1.0);
    assert!(matches!(dense.hash(&[1.0, -1.0], &mut ours), Err(Error::InvalidPoint(_))));
}

#[test]
fn weighted_similarity_is_the_sum_of_minima_over_the_sum_of_maxima() {
    let (a, b) = (weighted(&[1.0, 4.0, 2.0]), weighted(&[3.0, 1.0]));
    assert_eq!(WeightedJaccard::similarity(&a, &b), 2.0 / 9.0);
    assert_eq!(WeightedJaccard.distance(&a, &weighted(&[0.0])), f64::INFINITY);
}

#[test]
fn malformed_and_empty_sets_are_refused() {
    let hasher = WeightedMinHash.draw(4, Seed::default()).unwrap();
    let hash = |weights: &[f32]| hasher.hash(&weighted(weights), &mut [0; 4]);
    assert_eq!(hash(&[0.0]), Err(Error::EmptyPoint));
    assert_eq!(hash(&[1.0, f32::NAN]), Err(Error::NotFinite));
    assert!(matches!(hash(&[1.0, -1.0]), Err(Error::InvalidPoint(_))));

    let hasher = OnePermutation.draw(4, Seed::default()).unwrap();
    assert_eq!(hasher.hash(&[], &mut [0; 4]), Err(Error::EmptyPoint));
    assert!(matches!(Jaccard.check(&[2, 1]), Err(Error::InvalidPoint(_))));
    assert_eq!(Jaccard.distance_within(&[], &[], 1.0), None);
}
