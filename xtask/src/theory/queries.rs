//! The counted work and the success of queries on planted data, as the collection grows.

use anyhow::{Result, ensure};
use bytemuck::Pod;
use lsh_angular::{Cosine, Hyperplane};
use lsh_core::{Banding, CollisionLaw, Family, Matrix, Metric, Random, Seed};
use lsh_hamming::{BitSampling, Hamming};
use lsh_index::{Scan, Search, Tables};

use super::exhibit::{Exhibit, Outcome, grouped, row};
use super::points;
use super::subjects::cosine_distance;
use crate::chart::{Chart, Scale};

const QUERIES: usize = 1000;
const SUCCESS: f64 = 0.9;
const C: f64 = 1.5;
/// The random pairs from which the number of candidates is predicted.
const BACKGROUND: usize = 50_000;

/// Uniformly random points, whose functions collide about half of the time.
struct Planted<T, F, M> {
    title: &'static str,
    family: F,
    metric: M,
    radius: f64,
    random_point: fn(&mut Random) -> Vec<T>,
    /// A point `radius` away from the one given.
    neighbour: fn(&[T], &mut Random) -> Vec<T>,
}

pub(super) fn bits(exhibit: &mut Exhibit) -> Result<()> {
    let planted = Planted {
        title: "Bit sampling: work against points",
        family: BitSampling::new(512)?,
        metric: Hamming,
        radius: 96.0,
        random_point: |random| (0..8).map(|_| random.word()).collect(),
        neighbour: |code, random| points::flipped(code, 512, 96, random),
    };
    planted.show(exhibit)
}

pub(super) fn vectors(exhibit: &mut Exhibit) -> Result<()> {
    let planted = Planted {
        title: "Hyperplanes: work against points",
        family: Hyperplane::new(128)?,
        metric: Cosine,
        radius: cosine_distance(30.0),
        random_point: |random| points::gaussian(128, random),
        neighbour: |vector, random| points::turned(vector, 30.0, random),
    };
    planted.show(exhibit)
}

impl<T, F, M> Planted<T, F, M>
where
    T: Pod + Send + Sync,
    F: Family<Point = [T]> + CollisionLaw + Clone,
    M: Metric<[T]> + Clone,
{
    fn show(&self, exhibit: &mut Exhibit) -> Result<()> {
        let mut random = Seed::new(1).random();
        let data: Vec<_> = (0..1 << 16).map(|_| (self.random_point)(&mut random)).collect();
        let near = self.family.collision_probability(self.radius);
        let unrelated = data.windows(2).take(BACKGROUND).map(|pair| {
            self.family.collision_probability(self.metric.distance(&pair[0], &pair[1]))
        });
        let unrelated: Vec<_> = unrelated.collect();

        let (mut rows, mut line, mut dots) = (Vec::new(), Vec::new(), Vec::new());
        for k in 10..=16 {
            let (points, plan) = (1 << k, Banding::for_recall(k, near, SUCCESS)?);
            let met = unrelated.iter().map(|&p| plan.recall(p)).sum::<f64>() / BACKGROUND as f64;
            let predicted = plan.tables() as f64 + met * (points - 1) as f64 + plan.recall(near);
            let (measured, found) = self.query(&data[..points], plan, &mut random)?;
            let success = Outcome::rate(plan.recall(near), found, QUERIES)?;
            let work = Outcome { predicted, measured };
            let cells =
                [k.to_string(), grouped(plan.tables()), work.to_string(), success.to_string()];
            rows.push(row(grouped(points), cells));
            line.push((points as f64, predicted));
            dots.push((points as f64, measured));
        }

        let exponent = Outcome { predicted: exponent(&line), measured: exponent(&dots) };
        let rho = -libm::log2(near);
        let (first, last) = (line[0], line[line.len() - 1].0);
        let ideal = [first, (last, first.1 * libm::pow(last / first.0, rho))];
        let (x, y) = (("points", Scale::Log), ("buckets and candidates a query", Scale::Log));
        let mut chart = Chart::new(self.title, x, y);
        chart.add("work", line, dots);
        chart.add("n^rho", ideal, []);
        exhibit.plot(&chart)?;
        exhibit.table(&["Points", "k", "L", "Work", "Success of the (r, c) query"], &rows)?;
        exhibit.say(format!("The fitted exponent is {exponent}, beside rho = {rho:.4}."))
    }

    /// The mean work of a range query, and the share of (r, c) queries that say yes.
    fn query(&self, data: &[Vec<T>], plan: Banding, random: &mut Random) -> Result<(f64, f64)> {
        let scan = Scan::new(Matrix::from_rows(data[0].len(), data)?, self.metric.clone())?;
        let tables = Tables::build(scan, self.family.clone(), plan, Seed::new(random.word()))?;
        let (mut work, mut found, search) = (0, 0, Search::default());
        let says_yes = |query: &[T]| -> Result<bool> {
            Ok(!tables.decide(query, self.radius, C, &search)?.neighbours.is_empty())
        };
        for _ in 0..QUERIES {
            let query = (self.neighbour)(&data[random.below(data.len())], random);
            let stats = tables.within(&query, self.radius, &search)?.stats;
            work += stats.buckets + stats.candidates;
            found += u32::from(says_yes(&query)?);
            ensure!(
                !says_yes(&(self.random_point)(random))?,
                "a query with no neighbour got a yes"
            );
        }
        Ok((work as f64 / QUERIES as f64, f64::from(found) / QUERIES as f64))
    }
}

/// The least-squares slope of log y against log x.
fn exponent(points: &[(f64, f64)]) -> f64 {
    let logs = || points.iter().map(|&(x, y)| (libm::log(x), libm::log(y)));
    let middle = logs().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let rise: f64 = logs().map(|(x, y)| (x - middle) * y).sum();
    rise / logs().map(|(x, _)| (x - middle) * x).sum::<f64>()
}

#[test]
fn the_exponent_of_a_square_root_is_a_half() {
    assert!((exponent(&[(4.0, 6.0), (16.0, 12.0), (100.0, 30.0)]) - 0.5).abs() < 1e-12);
}
