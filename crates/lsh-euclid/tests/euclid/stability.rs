//! Stored indexes depend on these values, on every CPU. A change here is a breaking change.

use lsh_core::{Family, MultiProbe, Seed, bucket_key};
use lsh_euclid::{JohnsonLindenstrauss, PStable, RandomBinning, SparsePStable};

use crate::{gaussian, sparse, values};

const SEED: Seed = Seed::new(7);

/// Five buckets, and a digest of their alternatives that any change in rounding would alter.
fn outputs<F: Family<Hasher: MultiProbe>>(family: F, point: &F::Point) -> ([i64; 5], u64) {
    let (hasher, mut values, mut alternatives) = (family.draw(5, SEED), [0; 5], Vec::new());
    hasher.unwrap().hash_with_alternatives(point, &mut values, &mut alternatives).unwrap();
    let words = alternatives.iter().flat_map(|next| [next.value, next.cost.to_bits().into()]);
    (values.map(u64::cast_signed), bucket_key(&words.collect::<Vec<_>>()))
}

#[test]
fn projections_never_change() {
    let point = gaussian(100, 1);
    let dense = |p, width| outputs(PStable::new(100, p, width).unwrap(), &point);
    let sparse = |p| outputs(SparsePStable::new(p, 4.0).unwrap(), &sparse(&point));
    let found = [
        dense(2.0, 4.0),
        dense(2.0, 1e-4),
        dense(1.5, 4.0),
        dense(1.0, 4.0),
        dense(0.5, 400.0),
        sparse(2.0),
        sparse(1.5),
        sparse(1.0),
    ];
    let expected = [
        ([4, 5, -4, -2, -6], 13705898370894217515),
        ([158862, 219350, -137520, -85075, -212170], 874551737445283233),
        ([-2, -2, -7, -11, 1], 18360653304867538273),
        ([-14, -3, -18, -914, -7], 8490992858956404023),
        ([-4, -5, -12, -434915, -29], 14819502617228370328),
        ([-1, -1, 0, -2, 0], 10641335744844787890),
        ([-10, -5, 2, 4, 11], 7333497822623626081),
        ([-42, -27, -5, 33, 126], 6958169459344497285),
    ];
    assert_eq!(found, expected);
}

#[test]
fn bins_never_change() {
    let hasher = RandomBinning::new(100, 4.0).unwrap().draw(3, SEED).unwrap();
    let expected = [10152987679696310159, 13906011858091132672, 3373226236179835327];
    assert_eq!(values(&hasher, &gaussian(100, 1)).unwrap(), expected);
}

#[test]
fn images_never_change() {
    let (projection, mut image) = (JohnsonLindenstrauss::new(100, 3, SEED).unwrap(), [0.0; 3]);
    projection.apply(&gaussian(100, 1), &mut image).unwrap();
    let expected = [3.142775, 5.8698506, 0.37862712];
    assert_eq!(image, expected);
}
