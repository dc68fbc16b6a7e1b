//! The families against their collision laws, and the laws against independent values.

use lsh_core::CollisionLaw;
use lsh_core::conformance::Conformance;
use lsh_euclid::{Manhattan, Minkowski, PStable, RandomBinning, SparsePStable};

use crate::{pairs, sparse};

/// The law at distance 1, where the width is w/D.
fn law(p: f64, width: f64) -> f64 {
    PStable::new(1, p, width).unwrap().collision_probability(1.0)
}

#[test]
fn the_laws_match_their_check_values() {
    for (p, width, expected) in [
        (2.0, 1.0, 0.368746),
        (2.0, 4.0, 0.800532),
        (1.0, 1.0, 0.279364),
        (1.0, 4.0, 0.618582),
        (0.5, 4.0, 0.521764),
        (1.5, 4.0, 0.678777),
    ] {
        assert!((law(p, width) - expected).abs() < 1e-6, "p = {p}: {}", law(p, width));
        let sparse = SparsePStable::new(p, 2.0 * width).unwrap();
        assert_eq!(sparse.collision_probability(2.0), law(p, width));
    }
    assert!(
        (RandomBinning::new(1, 2.0).unwrap().collision_probability(1.0) - 0.606531).abs() < 1e-6
    );
}

#[test]
fn gaussian_rho_matches_its_check_values() {
    for (width, rhos) in [(1.0, [0.7333, 0.6111, 0.4922]), (4.0, [0.6280, 0.4494, 0.2907])] {
        for (c, expected) in [1.5, 2.0, 3.0].into_iter().zip(rhos) {
            let rho = PStable::gaussian(1, width).unwrap().sensitivity(1.0, c).unwrap().rho();
            assert!((rho - expected).abs() < 1e-4, "w = {width}, c = {c}: {rho}");
        }
    }
}

#[test]
fn the_integral_meets_the_closed_forms() {
    for width in [1e-3, 0.3, 1.0, 7.0, 1e4] {
        assert!((law(1.0 + 1e-9, width) - law(1.0, width)).abs() < 1e-7);
        // exp(-t^2) belongs to a normal variate of variance 2.
        assert!((law(2.0 - 1e-9, width) - law(2.0, width / 2_f64.sqrt())).abs() < 1e-7);
    }
}

#[test]
fn the_laws_fall_from_one_to_zero() {
    for p in [0.1, 0.5, 1.0, 1.5, 2.0] {
        let family = PStable::new(1, p, 1.0).unwrap();
        let at = |distance| family.collision_probability(distance);
        assert_eq!((at(0.0), at(f64::INFINITY)), (1.0, 0.0));
        let curve: Vec<_> = (-60..=60).map(|power| at(10_f64.powi(power))).collect();
        assert!(curve.is_sorted_by(|near, far| near + 1e-9 >= *far), "p = {p}: {curve:?}");
        assert!(curve[0] > 0.999 && curve[120] < 0.001);
    }
}

#[test]
fn dense_projections_conform() {
    let shapes = [
        (2.0, 3, 2000),
        (1.0, 3, 2000),
        (1.5, 3, 500),
        (0.5, 3, 500),
        (0.1, 3, 500),
        (2.0, 1, 500),
        (2.0, 100, 100),
        (1.0, 100, 100),
        (2.0, 4097, 10),
    ];
    for (p, dimension, draws) in shapes {
        let (family, pairs) = (PStable::new(dimension, p, 4.0), pairs(dimension, p, 0.0, 1.0));
        let suite = Conformance::default().draws(draws);
        let verdict = suite.check(&family.unwrap(), &Minkowski::new(p).unwrap(), &pairs);
        assert_eq!(verdict, Ok(()), "p = {p}, dimension {dimension}");
    }
}

#[test]
fn sparse_projections_conform() {
    for p in [2.0, 1.5, 1.0, 0.5] {
        let pairs = [pairs(10, p, 0.0, 1.0), pairs(10, p, 1.0, 1.0)].concat();
        let pairs: Vec<_> = pairs.iter().map(|(a, b)| (sparse(a), sparse(b))).collect();
        let (suite, family) =
            (Conformance::default().draws(1000), SparsePStable::new(p, 4.0).unwrap());
        assert_eq!(suite.check(&family, &Minkowski::new(p).unwrap(), &pairs), Ok(()), "p = {p}");
        assert_eq!(suite.check_multi_probe(&family, &pairs), Ok(()), "p = {p}");
    }
}

#[test]
fn random_binning_conforms() {
    for (dimension, draws) in [(1, 2000), (3, 2000), (100, 100), (4097, 4)] {
        let (family, pairs) = (RandomBinning::new(dimension, 3.0), pairs(dimension, 1.0, 0.0, 1.0));
        Conformance::default().draws(draws).check(&family.unwrap(), &Manhattan, &pairs).unwrap();
    }
}

#[test]
fn probes_conform_near_the_origin_and_far_from_it() {
    for (p, centre) in [(2.0, 0.0), (2.0, 1e6), (1.0, 100.0), (0.5, 0.0)] {
        let (family, pairs) = (PStable::new(3, p, 4.0).unwrap(), pairs(3, p, centre, 1.0));
        Conformance::default().check_multi_probe(&family, &pairs).unwrap();
    }
}
