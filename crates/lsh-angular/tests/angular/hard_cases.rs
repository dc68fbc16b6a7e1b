//! Bad and extreme input.

use lsh_angular::{
    Cosine, CrossPolytope, Hyperplane, SignSketch, SimHash, SparseHyperplane, SparseSignSketch,
};
use lsh_core::conformance::Conformance;
use lsh_core::{Error, Family, Hasher, Metric, Result, Seed, SparseEntry};

use crate::{convert, gaussian, pairs, sketch, sparse, values};

fn dense_hashers(dimension: usize) -> [Box<dyn Hasher<Point = [f32]>>; 2] {
    [
        Box::new(Hyperplane::new(dimension).unwrap().draw(64, Seed::new(1)).unwrap()),
        Box::new(CrossPolytope::new(dimension, 8).unwrap().draw(64, Seed::new(1)).unwrap()),
    ]
}

/// What each dense hasher and the sketcher make of `point`.
fn outputs(dimension: usize, point: &[f32]) -> [Result<Vec<u64>>; 3] {
    let [hyperplanes, polytopes] = dense_hashers(dimension).map(|hasher| {
        let mut values = vec![0; 64];
        hasher.hash(point, &mut values).map(|()| values)
    });
    [hyperplanes, polytopes, sketch(&SignSketch::new(dimension, 64, Seed::new(1)).unwrap(), point)]
}

fn bad_points() -> [(Vec<f32>, Error); 5] {
    [
        (vec![1.0, f32::NAN, 1.0], Error::NotFinite),
        (vec![0.0, 0.0, f32::NAN], Error::NotFinite),
        (vec![f32::NEG_INFINITY, 0.0, 1.0], Error::NotFinite),
        (vec![0.0, -0.0, 0.0], Error::EmptyPoint),
        (vec![1.0, 2.0], Error::Length { expected: 3, found: 2 }),
    ]
}

#[test]
fn a_bad_point_is_refused_and_matches_nothing() {
    for (point, error) in bad_points() {
        assert_eq!(outputs(3, &point), [(); 3].map(|()| Err(error.clone())));
        assert_eq!(Cosine.distance(&point[..], &[1.0; 3]), f64::INFINITY);
    }
}

#[test]
fn a_batch_names_its_bad_row() {
    for (point, error) in bad_points() {
        let mut batch = [&[1.0_f32; 3][..]; 50];
        batch[41] = &point;
        for hasher in dense_hashers(3) {
            assert_eq!(hasher.hash_batch(&batch, &mut [0; 50 * 64]), Err(error.clone().in_row(41)));
        }
    }
}

#[test]
fn a_bad_sparse_point_is_refused() {
    let hasher = SparseHyperplane.draw(8, Seed::default()).unwrap();
    let entry = |index, value| SparseEntry { index, value };
    for (point, error) in [
        (vec![], Error::EmptyPoint),
        (vec![entry(4, 0.0)], Error::EmptyPoint),
        (vec![entry(4, f32::INFINITY)], Error::NotFinite),
    ] {
        assert_eq!(values(&hasher, &point), Err(error));
        assert_eq!(Cosine.distance(&point[..], &[entry(4, 1.0)]), f64::INFINITY);
    }
    for unsorted in [[entry(4, 1.0), entry(4, 1.0)], [entry(4, 1.0), entry(3, 1.0)]] {
        assert!(matches!(values(&hasher, &unsorted), Err(Error::InvalidPoint(_))));
    }
}

#[test]
fn length_changes_neither_values_nor_distances() {
    let (point, other) = (gaussian(100, 1), gaussian(100, 2));
    let hasher = SparseHyperplane.draw(64, Seed::new(1)).unwrap();
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(&a, &b)| f64::from(a * b)).sum::<f64>();
    let distance = 1.0 - dot(&point, &other) / (dot(&point, &point) * dot(&other, &other)).sqrt();
    for exponent in [-110, -67, -25, 0, 25, 67, 125] {
        let scaled: Vec<_> = point.iter().map(|value| value * 2_f32.powi(exponent)).collect();
        assert_eq!(outputs(100, &scaled), outputs(100, &point));
        assert_eq!(values(&hasher, &sparse(&scaled, 3)), values(&hasher, &sparse(&point, 3)));
        assert!((Cosine.distance(&scaled[..], &other) - distance).abs() < 1e-6);
        assert!(
            (Cosine.distance(&sparse(&scaled, 3)[..], &sparse(&other, 3)) - distance).abs() < 1e-6
        );
    }
}

#[test]
fn the_laws_hold_when_every_coordinate_is_near_100() {
    let pairs = convert(&pairs(8), |point| point.iter().map(|value| 100.0 + 5.0 * value).collect());
    let suite = Conformance::default().draws(300);
    suite.check(&Hyperplane::new(8).unwrap(), &Cosine, &pairs).unwrap();
    suite.lower_bound().check(&CrossPolytope::new(8, 64).unwrap(), &Cosine, &pairs).unwrap();
}

#[test]
fn one_dimension_has_two_directions() {
    assert_eq!(outputs(1, &[0.25]), outputs(1, &[8.0]));
    let [up, down] = [1.0, -1.0].map(|value| outputs(1, &[value]).map(Result::unwrap));
    for (up, down) in up.iter().zip(&down) {
        assert!(up.iter().zip(down).all(|(up, down)| up != down));
    }
}

#[test]
fn bad_parameters_are_refused_when_given_and_when_read() {
    let seed = Seed::default();
    assert!(Hyperplane::new(0).is_err() && CrossPolytope::new(0, 2).is_err());
    assert!([0, 1, 3, 2048].iter().all(|&axes| CrossPolytope::new(8, axes).is_err()));
    for bits in [0, 65, usize::MAX - 63] {
        assert!(SignSketch::new(8, bits, seed).is_err() && SimHash::new(bits, seed).is_err());
    }
    assert!(Hyperplane::new(1 << 20).unwrap().draw(1 << 20, seed).is_err());

    assert!(postcard::from_bytes::<Hyperplane>(&[0]).is_err());
    assert!(postcard::from_bytes::<CrossPolytope>(&[8, 3]).is_err());
    assert!(postcard::from_bytes::<SignSketch>(&[8, 65, 0]).is_err());
    assert!(postcard::from_bytes::<SparseSignSketch>(&[65, 0]).is_err());
    let (stored, point) = (postcard::from_bytes::<SignSketch>(&[8, 64, 5]), gaussian(8, 1));
    let fresh = SignSketch::new(8, 64, Seed::new(5)).unwrap();
    assert_eq!(sketch(&stored.unwrap(), &point), sketch(&fresh, &point));
    assert_eq!(postcard::to_allocvec(&fresh).unwrap(), [8, 64, 5]);
}
