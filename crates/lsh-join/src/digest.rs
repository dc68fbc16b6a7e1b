//! A small account of any number of pairs, by which a person can judge a threshold.

use std::cmp::Reverse;
use std::mem::take;

use crate::{Components, Result, ScoredPair, Sides};

const BINS: usize = 20;

/// The pairs nearest to the bound from which the examples are picked.
const POOL: usize = 512;

/// Keeps a histogram of scores, example pairs, and four bytes for each record.
#[derive(Debug)]
pub struct Digest {
    bound: f64,
    is_similarity: bool,
    /// How far within the bound the last bin ends.
    span: f64,
    /// Whether no score is the best, so that the bins widen as scores arrive.
    is_open: bool,
    counts: [u64; BINS],
    /// The least close pair of each bin.
    examples: [Option<ScoredPair>; BINS],
    identical: u64,
    beyond: u64,
    pool: Vec<ScoredPair>,
    /// Pairs this close or closer cannot enter the pool any more.
    pool_limit: f64,
    records: u32,
    components: Components,
}

/// The pairs within a range of scores.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// The score nearest to the threshold or radius, which is in the bin.
    pub from: f64,
    /// The score at which the next bin starts.
    pub to: f64,
    /// The number of pairs.
    pub pairs: u64,
    /// The least close of them.
    pub example: Option<ScoredPair>,
}

/// Records that pairs connect.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cluster {
    /// The number of records.
    pub size: usize,
    /// The first few of them, in order.
    pub first: Vec<u32>,
}

impl Digest {
    /// For pairs among `records` records whose similarity is from `threshold` to 1.
    ///
    /// # Errors
    ///
    /// There are too many records.
    pub fn of_similarities(records: usize, threshold: f64) -> Result<Self> {
        Self::new(records, threshold, true)
    }

    /// For pairs among `records` records that are at most `radius` apart.
    ///
    /// # Errors
    ///
    /// There are too many records.
    pub fn of_distances(records: usize, radius: f64) -> Result<Self> {
        Self::new(records, radius, false)
    }

    /// For pairs among `records` records whose score is `threshold` or any greater number.
    ///
    /// # Errors
    ///
    /// There are too many records.
    pub fn of_scores(records: usize, threshold: f64) -> Result<Self> {
        let span = BINS as f64 * f64::MIN_POSITIVE;
        Ok(Self { span, is_open: true, ..Self::new(records, threshold, true)? })
    }

    fn new(records: usize, bound: f64, is_similarity: bool) -> Result<Self> {
        Sides::new(records, None)?;
        Ok(Self {
            bound,
            is_similarity,
            span: if is_similarity { 1.0 - bound } else { bound },
            is_open: false,
            counts: [0; BINS],
            examples: [None; BINS],
            identical: 0,
            beyond: 0,
            pool: Vec::new(),
            pool_limit: f64::INFINITY,
            records: records as u32,
            components: Components::new(records as u32),
        })
    }

    /// Doubles the width of the bins.
    fn widen(&mut self) {
        for bin in 0..BINS {
            let (count, example) = (take(&mut self.counts[bin]), self.examples[bin].take());
            self.counts[bin / 2] += count;
            self.examples[bin / 2] = self.examples[bin / 2].or(example);
        }
        self.span *= 2.0;
    }

    /// How far a score lies within the bound.
    fn margin(&self, score: f64) -> f64 {
        if self.is_similarity { score - self.bound } else { self.bound - score }
    }

    /// Counts one pair. A row that is not below the number of records joins no cluster.
    pub fn add(&mut self, pair: ScoredPair) {
        if pair.a.max(pair.b) < self.records {
            self.components.link(pair.a, pair.b);
        }
        let margin = self.margin(pair.score);
        if margin < 0.0 {
            self.beyond += 1;
            return;
        }
        while self.is_open && margin >= self.span && self.span <= f64::MAX / 2.0 {
            self.widen();
        }
        if margin >= self.span && !self.is_open {
            self.identical += 1;
        } else {
            // The nudge keeps a score such as 0.85 out of the bin that ends there.
            let bin = ((margin / self.span * BINS as f64 + 1e-9) as usize).min(BINS - 1);
            self.counts[bin] += 1;
            if self.examples[bin].is_none_or(|example| margin < self.margin(example.score)) {
                self.examples[bin] = Some(pair);
            }
        }
        if margin < self.pool_limit {
            self.pool.push(pair);
            if self.pool.len() == 2 * POOL {
                self.pool = self.least_close();
                self.pool_limit = self.margin(self.pool[POOL - 1].score);
            }
        }
    }

    fn least_close(&self) -> Vec<ScoredPair> {
        let mut pool = self.pool.clone();
        pool.sort_by(|a, b| self.margin(a.score).total_cmp(&self.margin(b.score)));
        pool.truncate(POOL);
        pool
    }

    /// Equal ranges of scores, from the bound up to that of identical records, which they leave out.
    /// Where there is no such score, they end with the last that has a pair.
    #[must_use]
    pub fn bins(&self) -> Vec<Bin> {
        let span = if self.is_similarity { self.span } else { -self.span };
        let edge = |bin: usize| self.bound + span * (bin as f64 / BINS as f64);
        let bin = |bin| Bin {
            from: edge(bin),
            to: edge(bin + 1),
            pairs: self.counts[bin],
            example: self.examples[bin],
        };
        let is_shown = |&count: &u64| span != 0.0 && (count > 0 || !self.is_open);
        (0..self.counts.iter().rposition(is_shown).map_or(0, |last| last + 1)).map(bin).collect()
    }

    /// The number of pairs with similarity 1 or distance 0.
    #[must_use]
    pub fn identical(&self) -> u64 {
        self.identical
    }

    /// The number of pairs that are not close, which only transitive de-duplication gives.
    #[must_use]
    pub fn beyond(&self) -> u64 {
        self.beyond
    }

    /// At most `count` of the pairs nearest to the bound, with no record in two of them.
    #[must_use]
    pub fn borderline(&self, count: usize) -> Vec<ScoredPair> {
        let mut chosen: Vec<ScoredPair> = Vec::new();
        for pair in self.least_close() {
            let rows = [pair.a, pair.b];
            let shares = |other: &ScoredPair| rows.contains(&other.a) || rows.contains(&other.b);
            if chosen.len() < count && !chosen.iter().any(shares) {
                chosen.push(pair);
            }
        }
        chosen
    }

    /// The number of clusters, and the `count` largest with at most `members` records each.
    #[must_use]
    pub fn clusters(&self, count: usize, members: usize) -> (usize, Vec<Cluster>) {
        let mut sizes = vec![0u32; self.records as usize];
        (0..self.records).for_each(|row| sizes[self.components.root(row) as usize] += 1);
        let (mut total, mut largest) = (0, Vec::new());
        for (&size, root) in sizes.iter().zip(0u32..).filter(|&(&size, _)| size > 1) {
            total += 1;
            let key = (Reverse(size), root);
            largest.insert(largest.partition_point(|&other| other < key), key);
            largest.truncate(count);
        }
        let cluster = |(Reverse(size), root): (Reverse<u32>, u32)| {
            let rows = (root..self.records).filter(|&row| self.components.root(row) == root);
            Cluster { size: size as usize, first: rows.take(members.min(size as usize)).collect() }
        };
        (total, largest.into_iter().map(cluster).collect())
    }
}
