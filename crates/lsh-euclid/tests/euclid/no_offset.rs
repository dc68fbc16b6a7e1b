//! The offset t cannot be left out: without it the origin lies on a boundary of every function.

use lsh_core::conformance::{Conformance, Failure};
use lsh_core::{CollisionLaw, Family, Hasher, Result, Seed, check};
use lsh_euclid::{Euclidean, PStable};

use crate::pairs;

#[derive(serde::Serialize, serde::Deserialize)]
struct Textbook {
    with_offset: bool,
}

struct Lines(Vec<([f64; 3], f64)>);

impl Family for Textbook {
    type Point = [f32];
    type Hasher = Lines;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Lines> {
        check::functions(functions)?;
        let (mut random, span) = (seed.random(), if self.with_offset { 4.0 } else { 0.0 });
        let line = |_| ([(); 3].map(|()| random.gaussian()), span * random.uniform());
        Ok(Lines((0..functions).map(line).collect()))
    }
}

impl CollisionLaw for Textbook {
    fn collision_probability(&self, distance: f64) -> f64 {
        PStable::gaussian(3, 4.0).unwrap().collision_probability(distance)
    }
}

impl Hasher for Lines {
    type Point = [f32];

    fn functions(&self) -> usize {
        self.0.len()
    }

    fn hash(&self, point: &[f32], values: &mut [u64]) -> Result<()> {
        check::length(self.functions(), values.len())?;
        for (value, (direction, offset)) in values.iter_mut().zip(&self.0) {
            let projection: f64 = direction.iter().zip(point).map(|(v, &x)| v * f64::from(x)).sum();
            *value = ((projection + offset) / 4.0).floor() as i64 as u64;
        }
        Ok(())
    }
}

#[test]
fn the_suite_rejects_a_projection_without_its_offset() {
    let (suite, pairs) = (Conformance::default().draws(200), pairs(3, 2.0, 0.0, 1.0));
    let verdict = |with_offset| suite.check(&Textbook { with_offset }, &Euclidean, &pairs);
    assert_eq!(verdict(true), Ok(()));
    assert!(matches!(verdict(false), Err(Failure::Law(_))));
}
