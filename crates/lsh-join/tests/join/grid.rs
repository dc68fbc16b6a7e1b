//! Points on a line, as records for each kind of source, and the naive answers.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lsh_core::{Answer, Metric, Neighbour, QueryStats};
use lsh_join::{
    Comparison, Indexable, PairSource, RangeIndex, Records, Result, ScoredPair, Settings, Sides,
};

/// A point that matches nothing.
pub(crate) const BLANK: u32 = 0;

pub(crate) struct Line;

impl Metric<u32> for Line {
    fn distance(&self, &a: &u32, &b: &u32) -> f64 {
        if a == BLANK || b == BLANK { f64::INFINITY } else { a.abs_diff(b).into() }
    }

    fn check(&self, &point: &u32) -> lsh_core::Result<()> {
        if point == BLANK { Err(lsh_core::Error::EmptyPoint) } else { Ok(()) }
    }
}

/// Points that an index finds exactly, at a cost of one candidate for each that it returns.
pub(crate) struct Sorted {
    pub(crate) points: Vec<u32>,
    sides: Sides,
    radius: u32,
    pub(crate) largest_index: AtomicUsize,
    /// The most neighbours that one batch of a self-join found.
    pub(crate) most_found: AtomicUsize,
}

impl Sorted {
    pub(crate) fn new(first: &[u32], second: Option<&[u32]>, radius: u32) -> Self {
        let sides = Sides::new(first.len(), second.map(<[u32]>::len)).unwrap();
        Self {
            points: [first, second.unwrap_or_default()].concat(),
            sides,
            radius,
            largest_index: 0.into(),
            most_found: 0.into(),
        }
    }
}

impl Records for Sorted {
    fn sides(&self) -> Sides {
        self.sides
    }

    fn bytes(&self) -> u64 {
        4 * self.points.len() as u64
    }

    fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()> {
        self.points[rows]
            .iter()
            .for_each(|&point| visit((point != BLANK).then_some(&point.to_le_bytes())));
        Ok(())
    }
}

impl Indexable for Sorted {
    fn identical_score(&self) -> Option<f64> {
        Some(0.0)
    }

    fn build(&self, rows: &[u32], _: &[u32]) -> Result<Box<dyn RangeIndex + '_>> {
        self.largest_index.fetch_max(rows.len(), Relaxed);
        let points: Vec<u32> = rows.iter().map(|&row| self.points[row as usize]).collect();
        let mut order: Vec<_> = points.iter().copied().zip(0..).collect();
        order.sort_unstable();
        Ok(Box::new(Index { all: self, points, order }))
    }

    fn compare(&self, pairs: &[(u32, u32)]) -> Result<Vec<Comparison>> {
        let distances = pairs
            .iter()
            .map(|&(a, b)| Line.distance(&self.points[a as usize], &self.points[b as usize]));
        Ok(distances
            .map(
                |d| {
                    if d <= self.radius.into() {
                        Comparison::Close(d)
                    } else {
                        Comparison::Apart(d)
                    }
                },
            )
            .collect())
    }
}

struct Index<'a> {
    all: &'a Sorted,
    points: Vec<u32>,
    order: Vec<(u32, u32)>,
}

impl Index<'_> {
    fn around(&self, query: u32, first: u32) -> Answer {
        let start = self.order.partition_point(|entry| entry.0 + self.all.radius < query);
        let close =
            self.order[start..].iter().take_while(|entry| entry.0 <= query + self.all.radius);
        let mut stats = QueryStats::default();
        stats.candidates = close.clone().count() as u64;
        let later = close.filter(|entry| entry.1 >= first);
        Answer::new(
            later
                .map(|&(point, id)| Neighbour { id, distance: Line.distance(&point, &query) })
                .collect(),
            stats,
        )
    }
}

impl RangeIndex for Index<'_> {
    fn search(&self, rows: &[u32]) -> Result<Vec<Answer>> {
        Ok(rows.iter().map(|&row| self.around(self.all.points[row as usize], 0)).collect())
    }

    fn search_after(&self, positions: &[u32]) -> Result<Vec<Answer>> {
        let answers: Vec<_> =
            positions.iter().map(|&at| self.around(self.points[at as usize], at + 1)).collect();
        self.all.most_found.fetch_max(answers.iter().map(|a| a.neighbours.len()).sum(), Relaxed);
        Ok(answers)
    }

    fn is_close(&self, a: u32, b: u32) -> Result<bool> {
        Ok(self.points[a as usize].abs_diff(self.points[b as usize]) <= self.all.radius)
    }
}

pub(crate) fn listed(source: &dyn PairSource, settings: &Settings<'_>) -> Vec<ScoredPair> {
    let mut found = Vec::new();
    let listed = lsh_join::pairs(source, settings, &mut |pairs| {
        found.extend_from_slice(pairs);
        Ok(())
    });
    assert_eq!(listed.unwrap().pairs, found.len() as u64);
    found
}

pub(crate) fn naive_pairs(first: &[u32], second: Option<&[u32]>, radius: u32) -> Vec<ScoredPair> {
    let mut pairs = Vec::new();
    for (x, a) in first.iter().zip(0..) {
        let others =
            second.unwrap_or(first).iter().zip(0..).filter(|&(_, b)| second.is_some() || a < b);
        let scored = others.map(|(y, b)| ScoredPair { a, b, score: Line.distance(x, y) });
        pairs.extend(scored.filter(|pair| pair.score <= radius.into()));
    }
    pairs
}

/// The representatives under greedy and under transitive linkage.
pub(crate) fn naive_clusters(records: usize, pairs: &[ScoredPair]) -> [Vec<u32>; 2] {
    let [mut greedy, mut least] = [(); 2].map(|()| Vec::from_iter(0..records as u32));
    for &ScoredPair { a, b, .. } in pairs {
        if greedy[a as usize] == a && greedy[b as usize] == b {
            greedy[b as usize] = a;
        }
        let (low, high) =
            (least[a as usize].min(least[b as usize]), least[a as usize].max(least[b as usize]));
        if low != high {
            least.iter_mut().filter(|label| **label == high).for_each(|label| *label = low);
        }
    }
    [greedy, least]
}
