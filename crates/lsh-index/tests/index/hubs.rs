//! Ranges and joins count pairs, and most pairs can lie where the functions do worst.

use lsh_core::{Metric, Result};
use lsh_index::{AdaptiveTables, AnyFamily, Matrix, Points, Scan, Search, Seed, Tuning, Want};

const WIDTH: usize = 16;
const RADIUS: f64 = 0.7;

struct Euclidean;

impl Metric<[f32]> for Euclidean {
    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        f64::from(a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f32>().sqrt())
    }
}

/// Hyperplanes through the centre halve the data as distance-based hashing does, and have no law
/// under Euclidean distance.
fn halving(_: &dyn Points<Point = [f32]>, _: &Euclidean, _: f64) -> Result<AnyFamily<[f32]>> {
    Ok(AnyFamily::new("halving", lsh_angular::Hyperplane::new(WIDTH)?))
}

/// Twins less than `RADIUS` apart, and then `hubs` points that near each other around the centre.
fn twins_and_hubs(twins: usize, hubs: usize, seed: Seed) -> Matrix<f32> {
    let mut random = seed.random();
    let mut around = |centre: &[f32], spread: f32| -> Vec<f32> {
        centre.iter().map(|x| x + spread * random.gaussian() as f32).collect()
    };
    let mut rows = Vec::new();
    for _ in 0..twins {
        let centre = around(&[0.0; WIDTH], 1.0);
        rows.extend([around(&centre, 0.1), around(&centre, 0.1)]);
    }
    rows.extend((0..hubs).map(|_| around(&[0.0; WIDTH], 0.05)));
    Matrix::from_rows(WIDTH, rows).unwrap()
}

/// The share of all close pairs that is found, and the distances that a query takes.
fn measure(points: &Matrix<f32>, tuning: &Tuning<'_, [f32]>, recall: f64) -> (f64, u64) {
    let scan = Scan::new(points, Euclidean).unwrap();
    let tables = AdaptiveTables::build(scan, halving, tuning).unwrap();
    let (mut found, mut wanted, mut work) = (0, 0, 0);
    for row in 0..points.len() {
        let ask = |recall| {
            let search = Search::new().recall(recall).after(row as u32);
            tables.search(points.point(row).unwrap(), Want::Within(RADIUS), &search).unwrap()
        };
        let answer = ask(recall);
        found += answer.neighbours.len();
        wanted += ask(1.0).neighbours.len();
        work += answer.stats.distances;
    }
    (found as f64 / wanted as f64, work / points.len() as u64)
}

/// The hubs are 3% of the points and have two thirds of the pairs. Every pair is counted, so the
/// bound is the recall asked, which a margin of two standard errors misses once in 40 at worst.
#[test]
fn a_few_hubs_with_most_of_the_pairs_are_not_missed() {
    for (seed, recall) in [(1, 0.5), (2, 0.9)] {
        let points = twins_and_hubs(1000, 60, Seed::new(seed));
        let plain = Tuning::new(recall).seed(Seed::new(seed));
        for (name, tuning) in
            [("join", plain.join(RADIUS)), ("radius", plain.radius(RADIUS)), ("nearest", plain)]
        {
            let (found, _) = measure(&points, &tuning, recall);
            assert!(found >= recall, "{name}: {found} at {recall}");
        }
    }
}

/// The same bound, for a tenth of the distances of the scan, which takes 1,000 for a point.
#[test]
fn without_hubs_the_tables_still_answer() {
    let points = twins_and_hubs(1000, 0, Seed::new(3));
    let (found, work) = measure(&points, &Tuning::new(0.9).join(RADIUS), 0.9);
    assert!(found >= 0.9 && work < 100, "{found} for {work} distances");
}
