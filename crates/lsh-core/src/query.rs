//! What queries take and return, whichever structure answers them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::fmt;
use std::ops::AddAssign;

use crate::Seed;

/// A point and its true distance from a query. Neighbours sort by distance, then by id.
#[derive(Debug, Clone, Copy)]
pub struct Neighbour {
    /// The point's position in its collection.
    pub id: u32,
    /// The true distance.
    pub distance: f64,
}

impl Ord for Neighbour {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.distance.total_cmp(&other.distance).then(self.id.cmp(&other.id))
    }
}

impl PartialOrd for Neighbour {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Neighbour {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Neighbour {}

/// Two close points and their true distance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    /// The earlier point, or the one from the first of two collections.
    pub a: u32,
    /// The later point, or the one from the second collection.
    pub b: u32,
    /// The true distance.
    pub distance: f64,
}

/// Work counted during a query, which is the same on every machine.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryStats {
    /// Hash functions evaluated.
    pub hashes: u64,
    /// Buckets or cells looked up.
    pub buckets: u64,
    /// Points met, before any sketch filter.
    pub candidates: u64,
    /// True distances computed.
    pub distances: u64,
}

impl AddAssign for QueryStats {
    fn add_assign(&mut self, other: Self) {
        self.hashes += other.hashes;
        self.buckets += other.buckets;
        self.candidates += other.candidates;
        self.distances += other.distances;
    }
}

impl std::iter::Sum for QueryStats {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |mut sum, stats| {
            sum += stats;
            sum
        })
    }
}

/// The result of one query.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The points found: nearest first, ties by id.
    pub neighbours: Vec<Neighbour>,
    /// The work done.
    pub stats: QueryStats,
}

impl Answer {
    /// Sorts `neighbours` into an answer.
    #[must_use]
    pub fn new(mut neighbours: Vec<Neighbour>, stats: QueryStats) -> Self {
        neighbours.sort_unstable();
        Self { neighbours, stats }
    }
}

/// The outcome of a query that gives up where an exact scan is cheaper.
#[derive(Debug, Clone, PartialEq)]
pub enum Attempt {
    /// The answer, at the recall asked for.
    Answered(Answer),
    /// The work done before giving up.
    Abandoned(QueryStats),
}

/// Which neighbours a query wants.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Want {
    /// The k nearest: exactly k whenever k points can match.
    Nearest(usize),
    /// All at most this far away.
    Within(f64),
}

impl Want {
    /// An empty collection of such neighbours.
    #[must_use]
    pub fn collector(self) -> Nearest {
        match self {
            Self::Nearest(k) => Nearest::new(k),
            Self::Within(radius) => Nearest::within(radius),
        }
    }

    /// The distance up to which the query must search, whatever it finds.
    #[must_use]
    pub fn least_limit(self) -> f64 {
        match self {
            Self::Nearest(_) => 0.0,
            Self::Within(radius) => radius,
        }
    }
}

/// Which ids a query may return. The default passes all.
#[derive(Clone, Copy, Default)]
pub struct Filter<'a>(Option<&'a (dyn Fn(u32) -> bool + Sync)>);

impl<'a> Filter<'a> {
    /// Passes the ids for which `passes` is true.
    pub fn new(passes: &'a (dyn Fn(u32) -> bool + Sync)) -> Self {
        Self(Some(passes))
    }

    /// Whether the query may return `id`.
    #[inline]
    #[must_use]
    pub fn passes(&self, id: u32) -> bool {
        self.0.is_none_or(|passes| passes(id))
    }

    /// Whether this is the filter that passes everything.
    #[inline]
    #[must_use]
    pub fn passes_all(&self) -> bool {
        self.0.is_none()
    }

    /// About how many of the ids `0..rows` pass. Many rows are sampled, and then it is at least 1.
    #[must_use]
    pub fn estimate_passing(&self, rows: usize) -> usize {
        const SAMPLE: usize = 2048;
        if rows <= SAMPLE {
            return (0..rows as u32).filter(|&id| self.passes(id)).count();
        }
        let mut random = Seed::default().random();
        let sample = (0..SAMPLE).filter(|_| self.passes(random.below(rows) as u32));
        (sample.count() * rows / SAMPLE).max(1)
    }
}

impl fmt::Debug for Filter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.passes_all() { "Filter(all)" } else { "Filter(some)" })
    }
}

/// Keeps the k nearest of the points offered, within an optional radius.
///
/// # Example
///
/// ```
/// use lsh_core::{Nearest, QueryStats};
///
/// let mut nearest = Nearest::new(2);
/// for (id, distance) in [(0, 0.9), (1, 0.2), (2, 0.5)] {
///     nearest.offer(id, distance);
/// }
/// assert_eq!(nearest.limit(), 0.5);
/// assert_eq!(nearest.into_answer(QueryStats::default()).neighbours[0].id, 1);
/// ```
#[derive(Debug, Clone)]
pub struct Nearest {
    k: usize,
    limit: f64,
    kept: BinaryHeap<Neighbour>,
}

impl Nearest {
    /// Keeps the `k` nearest points.
    #[must_use]
    pub fn new(k: usize) -> Self {
        Self { k, limit: f64::MAX, kept: BinaryHeap::new() }
    }

    /// Keeps every point at most `radius` away.
    #[must_use]
    pub fn within(radius: f64) -> Self {
        Self { k: usize::MAX, limit: radius.min(f64::MAX), kept: BinaryHeap::new() }
    }

    /// Also leaves out the points beyond `limit`. Call it before any is offered.
    #[must_use]
    pub fn at_most(self, limit: f64) -> Self {
        Self { limit: self.limit.min(limit), ..self }
    }

    /// The greatest distance at which a point can still be kept.
    #[inline]
    #[must_use]
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// Whether k points are kept.
    #[inline]
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.kept.len() >= self.k
    }

    /// The point that a nearer one, or an equally near one with a lower id, would now displace.
    #[inline]
    #[must_use]
    pub fn last(&self) -> Option<Neighbour> {
        self.kept.peek().copied().filter(|_| self.is_full())
    }

    /// Offers a point, which must not have been offered before. Infinite distances are never kept.
    #[inline]
    pub fn offer(&mut self, id: u32, distance: f64) {
        if distance <= self.limit {
            self.keep(Neighbour { id, distance });
        }
    }

    fn keep(&mut self, neighbour: Neighbour) {
        if !self.is_full() {
            self.kept.push(neighbour);
        } else if let Some(mut worst) = self.kept.peek_mut()
            && neighbour < *worst
        {
            *worst = neighbour;
        }
        if let Some(worst) = self.last() {
            self.limit = worst.distance;
        }
    }

    /// The points kept, with the work it took to find them.
    #[must_use]
    pub fn into_answer(self, stats: QueryStats) -> Answer {
        Answer::new(self.kept.into_vec(), stats)
    }
}
