//! The metrics, and the projection that keeps one of them.

use lsh_core::{Error, Metric, Seed, SparseEntry};
use lsh_euclid::{Euclidean, JohnsonLindenstrauss, Manhattan, Minkowski};

use crate::{gaussian, sparse};

fn assert_is_lp(metric: impl Metric<[f32]> + Metric<[SparseEntry]>, p: f64) {
    for (dimension, scale) in [(1, 1.0), (3, 1e-20), (100, 1e20), (4097, 1.0)] {
        let [a, b] = [1, 2].map(|seed| {
            let point = gaussian(dimension, seed).into_iter();
            point.map(|x| if x.abs() < 0.3 { 0.0 } else { x * scale }).collect::<Vec<_>>()
        });
        let powers = a.iter().zip(&b).map(|(&a, &b)| (f64::from(a) - f64::from(b)).abs().powf(p));
        let naive = powers.sum::<f64>().powf(1.0 / p);
        for found in [metric.distance(&a[..], &b), metric.distance(&sparse(&a)[..], &sparse(&b))] {
            assert!((found - naive).abs() <= 1e-5 * naive, "p = {p}: {found}, not {naive}");
        }
    }
    assert_eq!(metric.distance(&[1.0][..], &[1.0, 0.0]), f64::INFINITY);
    assert_eq!(metric.distance(&[f32::NAN][..], &[1.0]), f64::INFINITY);
    assert_eq!(metric.check(&[f32::INFINITY][..]), Err(Error::NotFinite));
    assert_eq!(metric.distance(&sparse(&[])[..], &[]).to_bits(), 0);
}

#[test]
fn metrics_agree_with_the_definition() {
    assert_is_lp(Euclidean, 2.0);
    assert_is_lp(Manhattan, 1.0);
    for p in [0.5, 1.5] {
        assert_is_lp(Minkowski::new(p).unwrap(), p);
    }
}

#[test]
fn johnson_lindenstrauss_keeps_every_distance_within_the_distortion() {
    let outputs = JohnsonLindenstrauss::outputs_for(40, 0.3, 1e-4).unwrap();
    // ln(40 * 39 / 0.0001) / ((0.3 - ln 1.3) / 2) = 880.2
    assert_eq!(outputs, 881);
    let projection = JohnsonLindenstrauss::new(1000, outputs, Seed::new(1)).unwrap();
    let with_image = |seed: u64| {
        let (point, mut image) = (gaussian(1000, 100 + seed), vec![0.0; outputs]);
        projection.apply(&point, &mut image).unwrap();
        (point, image)
    };
    let points: Vec<_> = (0..40).map(with_image).collect();
    for (row, a) in points.iter().enumerate() {
        for b in &points[..row] {
            let ratio = Euclidean.distance(&a.1[..], &b.1) / Euclidean.distance(&a.0[..], &b.0);
            assert!((0.7..1.3).contains(&(ratio * ratio)), "{ratio}");
        }
    }
}

#[test]
fn johnson_lindenstrauss_refuses_what_it_cannot_project() {
    let projection = JohnsonLindenstrauss::new(100, 4, Seed::new(1)).unwrap();
    let mut image = [0.0; 4];
    assert_eq!(projection.apply(&[f32::NAN; 100], &mut image), Err(Error::NotFinite));
    assert!(matches!(projection.apply(&[1.0; 99], &mut image), Err(Error::Length { .. })));
    assert!(matches!(projection.apply(&[f32::MAX; 100], &mut image), Err(Error::InvalidPoint(_))));
    assert!(JohnsonLindenstrauss::new(100, 0, Seed::new(1)).is_err());
    assert!(JohnsonLindenstrauss::outputs_for(40, 0.0, 0.01).is_err());
}

#[test]
fn screening_keeps_a_point_at_its_lp_distance() {
    for (p, scale) in [0.05, 0.5, 1.0, 1.3, 2.0]
        .into_iter()
        .flat_map(|p| [1e-42, 1e-20, 1.0, 1e30, 8e37].map(|scale| (p, scale)))
    {
        let metric = Minkowski::new(p).unwrap();
        for seed in 0..150 {
            let vector = |seed: u64| {
                Vec::from_iter(
                    gaussian(1 + seed as usize / 2, seed)
                        .into_iter()
                        .map(|x| x.clamp(-4.0, 4.0) * scale),
                )
            };
            let (a, b) = (vector(2 * seed), vector(2 * seed + 1));
            let sparse = |values: &[f32]| {
                Vec::from_iter(
                    values
                        .iter()
                        .zip(0..)
                        .map(|(&value, index)| lsh_euclid::SparseEntry { index, value }),
                )
            };
            let distance = metric.distance(&a[..], &b);
            assert_eq!(metric.distances_from(&a[..])(&b, distance), Some(distance), "{p}, {scale}");
            assert_eq!(metric.distances_from(&a[..])(&a, 0.0), Some(0.0));
            assert_eq!(
                metric.distances_from(&sparse(&a)[..])(&sparse(&b), distance),
                Some(distance)
            );
        }
    }
}
