//! Amplification and the planner, against check values and naive searches.

use lsh_core::{And, Banding, Cascade, Family, Hasher, Planner, Result, Seed, Sensitivity};

#[test]
fn banding_matches_its_check_values() {
    for (k, tables, p, recall) in
        [(10, 10, 0.9, 0.986261), (5, 10, 0.8, 0.981131), (5, 10, 0.5, 0.272024)]
    {
        assert!((Banding::new(k, tables).unwrap().recall(p) - recall).abs() < 1e-6);
        let cascade = Cascade::default().and(k).unwrap().or(tables).unwrap();
        assert!((cascade.probability(p) - recall).abs() < 1e-6);
    }
}

#[test]
fn the_textbook_plan_follows_rho() {
    let sensitivity = Sensitivity::new(1.0, 2.0, 0.8, 0.5).unwrap();
    assert!((sensitivity.rho() - 0.321928).abs() < 1e-6);
    assert_eq!(Banding::textbook(&sensitivity, 1_000_000), Banding::new(20, 86));
    assert!(Sensitivity::new(1.0, 2.0, 0.5, 0.5).is_err());
    assert!(Sensitivity::new(2.0, 1.0, 0.8, 0.5).is_err());
}

#[test]
fn for_recall_gives_the_fewest_tables_that_suffice() {
    let mut random = Seed::new(1).random();
    for _ in 0..500 {
        let (k, near, recall) =
            (1 + random.below(12), 0.4 + 0.6 * random.uniform(), random.uniform());
        let tables = Banding::for_recall(k, near, recall).unwrap().tables();
        let reached = |tables: usize| 1.0 - (1.0 - near.powi(k as i32)).powi(tables as i32);
        assert!(reached(tables) >= recall - 1e-9 && reached(tables - 1) < recall + 1e-9);
    }
    for bad in [0.0, 1.0, 1.5, f64::NAN] {
        assert!(Banding::for_recall(4, 0.8, bad).is_err());
    }
}

#[test]
fn the_planner_agrees_with_trying_every_plan() {
    for (near, far, points) in [(0.8, 0.2, 1e6), (0.9, 0.6, 1e4), (0.5, 0.01, 1e5)] {
        let planner = Planner::new(near, 0.99).unwrap().background(far, points).max_tables(300);
        let plans = (1..60).flat_map(|k| (1..=300).map(move |l| Banding::new(k, l).unwrap()));
        let best = plans
            .filter(|plan| plan.recall(near) >= 0.99)
            .min_by(|&a, &b| planner.cost(a).total_cmp(&planner.cost(b)));
        assert_eq!(planner.cheapest().ok(), best);
    }
    assert!(Planner::new(0.01, 0.99).unwrap().max_tables(3).cheapest().is_err());
}

/// Cuts the unit circle into two random halves: points `d` apart collide with probability 1 - 2d.
struct Halves;

struct Offsets(Vec<f64>);

impl Family for Halves {
    type Point = f64;
    type Hasher = Offsets;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Offsets> {
        let mut random = seed.random();
        Ok(Offsets((0..functions).map(|_| random.uniform()).collect()))
    }
}

impl Hasher for Offsets {
    type Point = f64;

    fn functions(&self) -> usize {
        self.0.len()
    }

    fn hash(&self, point: &f64, values: &mut [u64]) -> Result<()> {
        for (value, offset) in values.iter_mut().zip(&self.0) {
            *value = u64::from((point + offset).fract() < 0.5);
        }
        Ok(())
    }
}

fn values(hasher: &impl Hasher<Point = f64>, point: f64) -> Vec<u64> {
    let mut values = vec![0; hasher.functions()];
    hasher.hash(&point, &mut values).unwrap();
    values
}

/// Within 4 standard errors, which a correct hasher misses with probability 6e-5.
fn assert_rate(hits: usize, trials: usize, probability: f64) {
    let error = (probability * (1.0 - probability) / trials as f64).sqrt();
    assert!((hits as f64 / trials as f64 - probability).abs() < 4.0 * error, "{hits} of {trials}");
}

#[test]
fn nested_cascades_collide_as_their_probabilities_say() {
    let plain = Cascade::default;
    let cascades = [plain().and(4).unwrap().or(3), plain().or(2).unwrap().and(7).unwrap().or(2)];
    let expected = [1.0 - (1.0 - 0.7f64.powi(4)).powi(3), 1.0 - (1.0 - 0.91f64.powi(7)).powi(2)];
    for (cascade, expected) in cascades.map(Result::unwrap).into_iter().zip(expected) {
        assert!((cascade.probability(0.7) - expected).abs() < 1e-12);
        let collides = |&seed: &u64| {
            let hasher = cascade.draw(&Halves, Seed::new(seed)).unwrap();
            hasher.collides(&values(&hasher, 0.0), &values(&hasher, 0.15)).unwrap()
        };
        assert_rate((0..10_000).filter(collides).count(), 10_000, expected);
    }
}

#[test]
fn and_keys_collide_when_all_their_functions_do() {
    let hasher =
        And::new(And::new(Halves, 2).unwrap(), 2).unwrap().draw(20_000, Seed::new(1)).unwrap();
    let (a, b) = (values(&hasher, 0.0), values(&hasher, 0.1));
    assert_rate(a.iter().zip(b).filter(|&(&a, b)| a == b).count(), 20_000, 0.8f64.powi(4));
}
