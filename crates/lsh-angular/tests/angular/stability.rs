//! Stored indexes depend on these values, on every CPU. A change here is a breaking change.

use lsh_angular::{
    CrossPolytope, Hyperplane, SignSketch, SimHash, SparseHyperplane, SparseSignSketch, hash_token,
};
use lsh_core::{Family, MultiProbe, Seed, bucket_key};

use crate::{gaussian, sketch, sparse};

const SEED: Seed = Seed::new(7);

/// Ten values, and a digest of their alternatives that any change in rounding would alter.
fn outputs<F: Family<Hasher: MultiProbe>>(family: F, point: &F::Point) -> ([u64; 10], u64) {
    let (hasher, mut values, mut alternatives) = (family.draw(10, SEED), [0; 10], Vec::new());
    hasher.unwrap().hash_with_alternatives(point, &mut values, &mut alternatives).unwrap();
    let words = alternatives.iter().flat_map(|next| [next.value, next.cost.to_bits().into()]);
    (values, bucket_key(&words.collect::<Vec<_>>()))
}

#[test]
fn hash_values_never_change() {
    let point = gaussian(100, 1);
    let found = [
        outputs(Hyperplane::new(100).unwrap(), &point),
        outputs(SparseHyperplane, &sparse(&point, 1000)),
        outputs(CrossPolytope::new(100, 128).unwrap(), &point),
    ];
    let expected = [
        ([1, 1, 1, 0, 0, 1, 1, 0, 0, 1], 2375945721690228777),
        ([0, 0, 0, 1, 1, 0, 0, 0, 1, 0], 9420147530783621115),
        ([233, 209, 244, 207, 82, 205, 172, 146, 222, 93], 4566465917706427586),
    ];
    assert_eq!(found, expected);
}

#[test]
fn sketches_never_change() {
    let point = gaussian(100, 1);
    let tokens = [(hash_token("owl"), 2.0), (5, 0.5)];
    let found = [
        sketch(&SignSketch::new(100, 128, SEED).unwrap(), &point),
        sketch(&SparseSignSketch::new(128, SEED).unwrap(), &sparse(&point, 1000)),
        sketch(&SimHash::new(128, SEED).unwrap(), &tokens),
    ];
    let expected = [
        [16088669745236642477, 3091503356040072828],
        [6776632512898979096, 9798810784168607345],
        [15120222709755301510, 18384214449175048105],
    ];
    assert_eq!(found.map(Result::unwrap), expected);
}
