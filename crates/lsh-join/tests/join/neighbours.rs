//! The k-nearest-neighbour join against sorting all distances.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use lsh_core::{Answer, Metric, Nearest, Progress, QueryStats, Seed};
use lsh_join::{NearestIndex, Rankable, Result, ScoredPair, Settings};

use crate::grid::{Line, Sorted};

/// Neighbours farther than this are left out.
const BOUND: f64 = 9.0;

struct Scan<'a> {
    all: &'a [u32],
    points: Vec<u32>,
    k: usize,
}

impl Scan<'_> {
    fn answer(&self, query: u32, except: Option<u32>) -> Answer {
        let mut nearest = Nearest::new(self.k);
        for (point, id) in self.points.iter().zip(0..).filter(|it| Some(it.1) != except) {
            nearest.offer(id, Line.distance(point, &query));
        }
        nearest.into_answer(QueryStats::default())
    }
}

impl Rankable for Sorted {
    fn rank(&self, rows: &[u32], _: &[u32], k: usize) -> Result<Box<dyn NearestIndex + '_>> {
        self.largest_index.fetch_max(rows.len(), Relaxed);
        let points = rows.iter().map(|&row| self.points[row as usize]).collect();
        Ok(Box::new(Scan { all: &self.points, points, k }))
    }

    fn score(&self, distance: f64) -> Option<f64> {
        (distance <= BOUND).then_some(distance)
    }
}

impl NearestIndex for Scan<'_> {
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>> {
        Ok(rows.iter().map(|&row| self.answer(self.all[row as usize], None)).collect())
    }

    fn graph(&self, positions: Range<u32>, _: &dyn Progress) -> Result<Vec<Answer>> {
        Ok(positions.map(|at| self.answer(self.points[at as usize], Some(at))).collect())
    }

    fn own_distance(&self, _: u32) -> Result<f64> {
        Ok(0.0)
    }
}

fn listed(source: &Sorted, k: usize, memory: Option<u64>) -> Vec<ScoredPair> {
    let (mut found, settings) = (Vec::new(), Settings::default().memory(memory));
    let listed = lsh_join::neighbours(source, k, &settings, &mut |pairs| {
        found.extend_from_slice(pairs);
        Ok(())
    });
    assert_eq!(listed.unwrap().pairs, found.len() as u64);
    found
}

pub(crate) fn naive(first: &[u32], second: Option<&[u32]>, k: usize) -> Vec<ScoredPair> {
    let nearest = |(x, a)| {
        let others = second.unwrap_or(first).iter().zip(0..);
        let scored = others.map(|(y, b)| ScoredPair { a, b, score: Line.distance(x, y) });
        let mut close: Vec<_> =
            scored.filter(|it| it.score <= BOUND && (second.is_some() || it.b != a)).collect();
        close.sort_by(|x, y| x.score.total_cmp(&y.score));
        close.into_iter().take(k)
    };
    first.iter().zip(0..).flat_map(nearest).collect()
}

#[test]
fn copies_ties_and_blanks_rank_as_in_a_naive_join_under_any_budget() {
    let mut random = Seed::new(1).random();
    for (ours, theirs, values) in [(0, 5, 9), (1, 0, 9), (2, 1, 2), (60, 40, 8), (90, 120, 200)] {
        let [first, second] = [ours, theirs]
            .map(|rows| Vec::from_iter((0..rows).map(|_| random.below(values) as u32)));
        for second in [None, Some(&second[..])] {
            for k in [1, 2, 15, usize::MAX] {
                let (source, expected) = (Sorted::new(&first, second, 0), naive(&first, second, k));
                for memory in [None, Some(300), Some(3000)] {
                    assert_eq!(listed(&source, k, memory), expected, "{ours} {k} {memory:?}");
                }
            }
        }
    }
}

#[test]
fn neither_copies_nor_a_small_budget_make_a_large_index() {
    let copies = Sorted::new(&vec![7; 50_000], None, 0);
    assert_eq!(listed(&copies, 2, None).len(), 100_000);
    assert_eq!(copies.largest_index.into_inner(), 1);
    let distinct = Sorted::new(&Vec::from_iter(1..=400), None, 0);
    assert_eq!(listed(&distinct, 2, Some(800)).len(), 800);
    assert_eq!(distinct.largest_index.into_inner(), 50);
}
