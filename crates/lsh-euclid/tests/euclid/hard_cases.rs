//! Bad and extreme input.

use lsh_core::conformance::Conformance;
use lsh_core::{Error, Family, Hasher, Seed, SparseEntry};
use lsh_euclid::{Euclidean, Manhattan, Minkowski, PStable, RandomBinning, SparsePStable};

use crate::{pairs, sparse, values};

fn dense_hashers(width: f64) -> [Box<dyn Hasher<Point = [f32]>>; 4] {
    let stable = |p| Box::new(PStable::new(3, p, width).unwrap().draw(64, Seed::new(1)).unwrap());
    let binning = RandomBinning::new(3, width).unwrap().draw(64, Seed::new(1)).unwrap();
    [stable(2.0), stable(1.0), stable(0.5), Box::new(binning)]
}

#[test]
fn the_laws_hold_off_centre_and_at_any_scale() {
    // 2,700 and 11,000 lie just inside the reach of the f32 sums, for p = 1 and p = 2.
    let places =
        [(100.0, 0.01), (2700.0, 1.0), (11e3, 1.0), (1e6, 1.0), (1e-20, 1e-21), (1e20, 1e19)];
    let suite = Conformance::default().draws(200);
    for (centre, unit) in places.into_iter().chain([(0.0, 1e-40), (-1e38, 1e37)]) {
        let (width, pairs) = (4.0 * f64::from(unit), pairs(8, 1.0, centre, unit));
        let spread: Vec<_> = pairs.iter().map(|(a, b)| (sparse(a), sparse(b))).collect();
        let verdicts = [
            suite.check(&PStable::gaussian(8, width).unwrap(), &Euclidean, &pairs),
            suite.check(&PStable::cauchy(8, width).unwrap(), &Manhattan, &pairs),
            suite.check(&RandomBinning::new(8, width).unwrap(), &Manhattan, &pairs),
            suite.check(&SparsePStable::gaussian(width).unwrap(), &Euclidean, &spread),
        ];
        assert_eq!(verdicts, [const { Ok(()) }; 4], "around {centre}");
    }
}

/// A cast that saturated would put all such points in two buckets.
#[test]
fn points_beyond_any_bucket_number_stay_apart() {
    for hasher in dense_hashers(1e-3) {
        let [a, b] =
            [[1e20, 2e20, 3e20], [1e20, 2e20, 4e20]].map(|x| values(&*hasher, &x).unwrap());
        assert!(a.iter().zip(&b).all(|(a, b)| a != b));
    }
}

#[test]
fn a_bad_point_is_refused_and_a_batch_names_its_row() {
    for (point, error) in [
        (&[1.0, f32::NAN, 1.0][..], Error::NotFinite),
        (&[0.0, 0.0, f32::INFINITY], Error::NotFinite),
        (&[1.0; 4], Error::Length { expected: 3, found: 4 }),
    ] {
        let mut batch = [&[1.0_f32; 3][..]; 50];
        batch[41] = point;
        for hasher in dense_hashers(1.0) {
            assert_eq!(values(&*hasher, point), Err(error.clone()));
            assert_eq!(hasher.hash_batch(&batch, &mut [0; 50 * 64]), Err(error.clone().in_row(41)));
        }
    }
    let hasher = SparsePStable::gaussian(1.0).unwrap().draw(8, Seed::default()).unwrap();
    assert_eq!(values(&hasher, &sparse(&[1.0, f32::NAN])), Err(Error::NotFinite));
    let repeated = [SparseEntry { index: 4, value: 1.0 }; 2];
    assert!(matches!(values(&hasher, &repeated), Err(Error::InvalidPoint(_))));
}

#[test]
fn a_batch_may_mix_near_and_distant_points() {
    let pairs = [pairs(3, 2.0, 0.0, 1.0), pairs(3, 2.0, 1e6, 1.0)].concat();
    let family = PStable::gaussian(3, 4.0).unwrap();
    Conformance::default().draws(50).check(&family, &Euclidean, &pairs).unwrap();
}

#[test]
fn bad_parameters_are_refused_when_given_and_when_read() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(PStable::gaussian(3, bad).is_err() && SparsePStable::cauchy(bad).is_err());
        assert!(RandomBinning::new(3, bad).is_err());
        let bytes = postcard::to_allocvec(&(3_usize, bad, bad)).unwrap();
        assert!(postcard::from_bytes::<PStable>(&bytes).is_err());
        assert!(postcard::from_bytes::<RandomBinning>(&bytes).is_err());
        assert!(postcard::from_bytes::<SparsePStable>(&bytes[1..]).is_err());
    }
    for p in [0.0, 2.01, f64::NAN] {
        assert!(PStable::new(3, p, 1.0).is_err() && Minkowski::new(p).is_err());
    }
    assert!(PStable::gaussian(0, 1.0).is_err() && RandomBinning::new(0, 1.0).is_err());
    assert!(PStable::gaussian(1 << 20, 1.0).unwrap().draw(1 << 20, Seed::default()).is_err());
}
