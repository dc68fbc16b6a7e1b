//! The families against their collision laws.

use lsh_angular::{Cosine, CrossPolytope, Hyperplane, SparseHyperplane};
use lsh_core::conformance::Conformance;
use lsh_core::{CollisionLaw, Family, Hasher, Metric, MultiProbe, Seed};

use crate::{convert, gaussian, pairs, sparse, values};

fn distance_at(degrees: f64) -> f64 {
    1.0 - degrees.to_radians().cos()
}

#[test]
fn the_hyperplane_law_matches_its_check_values() {
    for (degrees, expected) in [(0.0, 1.0), (20.0, 0.888889), (90.0, 0.5), (180.0, 0.0)] {
        for law in [&Hyperplane::new(3).unwrap() as &dyn CollisionLaw, &SparseHyperplane] {
            assert!((law.collision_probability(distance_at(degrees)) - expected).abs() < 1e-6);
        }
    }
}

#[test]
fn hyperplanes_conform() {
    for (dimension, draws) in [(3, 2000), (100, 200), (4097, 10)] {
        let (suite, family) = (Conformance::default().draws(draws), Hyperplane::new(dimension));
        suite.check(&family.unwrap(), &Cosine, &pairs(dimension)).unwrap();
    }
    Conformance::default().check_multi_probe(&Hyperplane::new(3).unwrap(), &pairs(3)).unwrap();
}

#[test]
fn sparse_hyperplanes_conform_at_low_indices_and_across_a_billion() {
    for stride in [1, 1 << 27] {
        let pairs = convert(&pairs(10), |point| sparse(point, stride));
        Conformance::default().check(&SparseHyperplane, &Cosine, &pairs).unwrap();
        Conformance::default().check_multi_probe(&SparseHyperplane, &pairs).unwrap();
    }
}

#[test]
fn cross_polytopes_conform() {
    let shapes = [(3, 2, 300), (64, 64, 600), (100, 16, 100), (3, 1024, 20), (4097, 256, 2)];
    for (dimension, axes, draws) in shapes {
        let family = CrossPolytope::new(dimension, axes).unwrap();
        let suite = Conformance::default().lower_bound().draws(draws);
        suite.check(&family, &Cosine, &pairs(dimension)).unwrap();
    }
    let family = CrossPolytope::new(100, 128).unwrap();
    Conformance::default().draws(200).check_multi_probe(&family, &pairs(100)).unwrap();
}

/// A bound far below the truth would conform too, and make every plan too large.
#[test]
fn the_cross_polytope_bound_is_tight() {
    const FUNCTIONS: usize = 20_000;
    for axes in [2, 16, 128] {
        let family = CrossPolytope::new(64, axes).unwrap();
        let hasher = family.draw(FUNCTIONS, Seed::new(1)).unwrap();
        for (a, b) in &pairs(64)[4..8] {
            let (of_a, of_b) = (values(&hasher, a).unwrap(), values(&hasher, b).unwrap());
            let rate = of_a.iter().zip(&of_b).filter(|(a, b)| a == b).count() as f64;
            let bound = family.collision_probability(Cosine.distance(&a[..], b));
            // The margin is at most 0.01, and 0.018 is five standard errors.
            assert!(rate / (FUNCTIONS as f64) < bound + 0.028, "{axes} axes: {rate}, {bound}");
        }
    }
}

#[test]
fn the_cross_polytope_law_falls_from_one_to_zero() {
    for axes in (1..=10).map(|power| 1 << power) {
        let family = CrossPolytope::new(8, axes).unwrap();
        let at = |degrees: u32| family.collision_probability(distance_at(degrees.into()));
        assert_eq!((at(0), at(180)), (1.0, 0.0));
        assert!((0..180).all(|degrees| at(degrees) >= at(degrees + 1)));
    }
}

#[test]
fn cross_polytope_probes_come_nearest_first_and_catch_most_misses() {
    let hasher = CrossPolytope::new(100, 128).unwrap().draw(1000, Seed::new(1)).unwrap();
    let (query, near) = &pairs(100)[5];
    let (mut own, mut alternatives) = (vec![0; hasher.functions()], Vec::new());
    hasher.hash_with_alternatives(query, &mut own, &mut alternatives).unwrap();
    assert!(alternatives.chunks(8).all(|group| group.is_sorted_by_key(|next| next.cost)));

    let near = values(&hasher, near).unwrap();
    let missed = own.iter().zip(&near).filter(|(a, b)| a != b).count();
    let caught = alternatives.iter().filter(|next| near[next.function as usize] == next.value);
    // Eight of 255 other values, taken blindly, would catch one miss in 32.
    assert!(missed > 300 && caught.count() * 10 > missed * 8);
}

#[test]
fn a_hyperplane_probe_costs_the_same_for_a_longer_query() {
    let hasher = Hyperplane::new(20).unwrap().draw(5000, Seed::new(1)).unwrap();
    for length in [1e-20, 1.0, 1e20] {
        let query: Vec<_> = gaussian(20, 1).iter().map(|value| value * length).collect();
        let mut alternatives = Vec::new();
        hasher.hash_with_alternatives(&query, &mut [0; 5000], &mut alternatives).unwrap();
        // The costs are chi-squared, so 0.1 is five standard errors of their mean.
        let mean = alternatives.iter().map(|next| next.cost).sum::<f32>() / 5000.0;
        assert!((mean - 1.0).abs() < 0.1, "{mean}");
    }
}
