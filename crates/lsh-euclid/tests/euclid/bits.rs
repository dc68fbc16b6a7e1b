//! The families of two values against their laws.

use lsh_euclid::{
    CollisionLaw, Cuts, Family, Hasher, Manhattan, Metric, Minkowski, ParityLaw, Seed, SparseEntry,
};

const FUNCTIONS: usize = 40_000;
/// Five standard errors at most: a false alarm has a probability below one in a million.
const NOISE: f64 = 0.0125;

/// How much more often two points collide than the law says at `distance`.
fn excess<F: Family + CollisionLaw>(family: &F, a: &F::Point, b: &F::Point, distance: f64) -> f64 {
    let mut values = vec![0; 2 * FUNCTIONS];
    family.draw(FUNCTIONS, Seed::new(3)).unwrap().hash_batch(&[a, b], &mut values).unwrap();
    let (a, b) = values.split_at(FUNCTIONS);
    let equal = a.iter().zip(b).filter(|(a, b)| a == b).count();
    equal as f64 / FUNCTIONS as f64 - family.collision_probability(distance)
}

#[test]
fn bits_differ_as_their_law_says() {
    let mut random = Seed::new(1).random();
    let origin: Vec<f32> = (0..20).map(|_| random.gaussian() as f32 * 5.0).collect();
    let sparse = |point: &[f32]| -> Vec<_> {
        point.iter().zip(0..).map(|(&value, index)| SparseEntry { index, value }).collect()
    };
    for step in [0.0, 0.05, 0.3, 1.0] {
        let moved: Vec<f32> = origin.iter().map(|x| x + step * random.uniform() as f32).collect();
        let (a, b) = (&origin[..], &moved[..]);
        assert!(excess(&Cuts::new(20, 4.0, 0.15), a, b, Manhattan.distance(a, b)).abs() < NOISE);
        for (p, width) in [(2.0, 3.0), (1.0, 20.0), (1.5, 8.0), (0.5, 400.0)] {
            let (law, gap) = (ParityLaw::new(p, width), Minkowski::new(p).unwrap().distance(a, b));
            let dense = excess(&law.dense(20).unwrap(), a, b, gap);
            let sparse = excess(&law.sparse().unwrap(), &sparse(a), &sparse(b), gap);
            assert!(dense.abs().max(sparse.abs()) < NOISE, "p {p} at {step}: {dense}, {sparse}");
        }
    }
}

#[test]
fn the_law_of_cuts_is_a_bound_when_one_coordinate_differs_by_many_cuts() {
    for gap in [1.0, 3.0, 7.0, 30.0, 1e20] {
        let mut moved = [0.0; 20];
        moved[7] = gap;
        assert!(
            excess(&Cuts::new(20, 4.0, 0.15), &[0.0; 20], &moved, gap.into()) > -NOISE,
            "{gap}"
        );
    }
}
