//! The accuracy that distance-based hashing predicts for itself, and the accuracy it has.

use anyhow::{Result, ensure};
use lsh_core::{Matrix, Random, Seed};
use lsh_dbh::{Counted, DistanceBased, Interval, Tuner};
use lsh_euclid::Manhattan;
use lsh_index::{Scan, Search, Tables};

use super::exhibit::{Exhibit, Outcome, row};
use crate::chart::{Chart, Scale};

const POINTS: usize = 10_000;
const QUERIES: usize = 1000;
const STEPS: usize = 16;
const PIVOTS: usize = 30;
const SAMPLE_QUERIES: usize = 300;
const MAX_TABLES: usize = 64;

const INTERVALS: [(&str, Interval); 3] = [
    ("median", Interval::Median),
    ("quartiles", Interval::Quartiles),
    ("random", Interval::Random),
];

pub(super) fn accuracy(exhibit: &mut Exhibit) -> Result<()> {
    let (seed, search) = (Seed::default(), Search::default());
    let mut random = seed.derive(u64::MAX).random();
    let points = Matrix::from_rows(STEPS, (0..POINTS).map(|_| walk(&mut random)))?;
    let queries: Vec<_> = (0..QUERIES).map(|_| walk(&mut random)).collect();
    let exact = Scan::new(&points, Manhattan)?;
    let nearest = queries.iter().map(|query| Ok(exact.nearest(query, 1, &search)?.neighbours));
    let nearest = nearest.collect::<Result<Vec<_>>>()?;

    let (x, y) = (("accuracy", Scale::Recall), ("distance calls a query", Scale::Log));
    let (mut chart, mut rows) = (Chart::new("Distance-based hashing", x, y), Vec::new());
    for (name, interval) in INTERVALS {
        let metric = Counted::new(Manhattan);
        let family = DistanceBased::new(metric.clone(), &points, PIVOTS, interval, seed)?;
        let tuner = Tuner::held_out(&family, &points, SAMPLE_QUERIES, seed)?;
        let (mut line, mut dots) = (Vec::new(), Vec::new());
        for wanted in [0.5, 0.9, 0.99] {
            let plan = tuner.cheapest(wanted, MAX_TABLES)?;
            let scan = Scan::new(&points, metric.clone())?;
            let tables = Tables::build(scan, family.clone(), plan, seed)?;
            let (before, mut found) = (metric.calls(), 0);
            for (query, nearest) in queries.iter().zip(&nearest) {
                // A range query, since one for the nearest would scan when its buckets are empty.
                let met = tables.within(query, nearest[0].distance, &search)?.neighbours;
                found += u32::from(!met.is_empty());
            }
            let per_query = |total: f64| total / QUERIES as f64;
            let accuracy =
                Outcome { predicted: tuner.accuracy(plan), measured: per_query(found.into()) };
            let measured = per_query((metric.calls() - before) as f64);
            let calls = Outcome { predicted: tuner.distance_calls(plan), measured };
            ensure!(
                accuracy.measured > wanted - 0.03
                    && (0.5..2.0).contains(&(measured / calls.predicted)),
                "the tuner is far out at {wanted}: accuracy {accuracy}, calls {calls}"
            );
            line.push((accuracy.predicted, calls.predicted));
            dots.push((accuracy.measured, calls.measured));
            let shape = [wanted.to_string(), plan.k().to_string(), plan.tables().to_string()];
            rows.push(row(
                name,
                shape.into_iter().chain([accuracy, calls].map(|at| at.to_string())),
            ));
        }
        chart.add(name, line, dots);
    }
    exhibit.plot(&chart)?;
    exhibit.table(&["Interval", "Asked", "k", "L", "Accuracy", "Distance calls"], &rows)
}

fn walk(random: &mut Random) -> Vec<f32> {
    let step = |height: &mut f64, _| {
        *height += random.gaussian();
        Some(*height as f32)
    };
    (0..STEPS).scan(0.0, step).collect()
}
