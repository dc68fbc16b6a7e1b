//! The crate through its public interface.

mod family;
mod tuner;

use lsh_core::{Hasher, Metric, Seed};

type Point = [f64; 6];

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Euclidean;

impl Metric<Point> for Euclidean {
    fn distance(&self, a: &Point, b: &Point) -> f64 {
        a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
    }
}

fn gaussian_points(count: usize, seed: u64) -> Vec<Point> {
    let mut random = Seed::new(seed).random();
    (0..count).map(|_| std::array::from_fn(|_| random.gaussian())).collect()
}

fn hash<H: Hasher>(hasher: &H, point: &H::Point) -> Vec<u64> {
    let mut values = vec![0; hasher.functions()];
    hasher.hash(point, &mut values).unwrap();
    values
}
