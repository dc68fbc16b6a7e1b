//! Generated vectors, and naive searches that share no code with the engines.

use lsh_auto::{
    Closeness, Data, Hits, Index, Matrix, Metric, Options, Search, Seed, SparseEntry, Structure,
};

pub(super) type Rows = Vec<Vec<f32>>;

pub(super) const STRUCTURES: [Structure; 3] =
    [Structure::SketchScan, Structure::Tables, Structure::Forest];

/// A metric, and whether the vectors are handed over as sparse ones.
#[derive(Debug, Clone, Copy)]
pub(super) struct Setup {
    pub(super) metric: Metric,
    pub(super) sparse: bool,
}

pub(super) fn setups() -> impl Iterator<Item = Setup> {
    let metrics = [Metric::Cosine, Metric::Euclidean, Metric::Manhattan];
    [false, true].into_iter().flat_map(move |sparse| metrics.map(|metric| Setup { metric, sparse }))
}

impl Setup {
    pub(super) fn data(self, rows: &[Vec<f32>]) -> Data {
        if !self.sparse {
            return Data::Dense(Matrix::from_rows(rows.first().map_or(1, Vec::len), rows).unwrap());
        }
        let entries = |row: &Vec<f32>| -> Vec<_> {
            let stored = row.iter().zip((0..).step_by(7919)).filter(|(value, _)| **value != 0.0);
            stored.map(|(&value, index)| SparseEntry { index, value }).collect()
        };
        Data::Sparse(rows.iter().map(entries).collect())
    }

    pub(super) fn options(self, structure: impl Into<Option<Structure>>) -> Options {
        let mut options = Options::default();
        (options.metric, options.structure) = (Some(self.metric), structure.into());
        options.guaranteed = true;
        options
    }

    pub(super) fn index(self, rows: &[Vec<f32>], structure: impl Into<Option<Structure>>) -> Index {
        Index::build(self.data(rows), &self.options(structure)).unwrap()
    }

    pub(super) fn closeness(self, radius: f64) -> Closeness {
        match self.metric {
            Metric::Cosine => Closeness::Threshold(1.0 - radius),
            _ => Closeness::Radius(radius),
        }
    }

    pub(super) fn distance(self, a: &[f32], b: &[f32]) -> f64 {
        let sum = |term: fn(f64, f64) -> f64| -> f64 {
            a.iter().zip(b).map(|(&a, &b)| term(a.into(), b.into())).sum()
        };
        match self.metric {
            Metric::Cosine => {
                1.0 - sum(|a, b| a * b) / (sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt()
            }
            Metric::Euclidean => sum(|a, b| (a - b) * (a - b)).sqrt(),
            _ => sum(|a, b| (a - b).abs()),
        }
    }

    /// The distance from each query to its k-th nearest row.
    pub(super) fn kth_distances(
        self,
        rows: &[Vec<f32>],
        queries: &[Vec<f32>],
        k: usize,
    ) -> Vec<f64> {
        let kth = |query: &Vec<f32>| {
            let mut distances: Vec<_> = rows.iter().map(|row| self.distance(query, row)).collect();
            *distances.select_nth_unstable_by(k - 1, f64::total_cmp).1
        };
        queries.iter().map(kth).collect()
    }

    /// Checks that there are `k` distinct hits in order with true scores, and returns the share
    /// that are within `limits`.
    pub(super) fn recall(
        self,
        rows: &[Vec<f32>],
        queries: &[Vec<f32>],
        limits: &[f64],
        results: &[Hits],
        k: usize,
    ) -> f64 {
        let (mut found, sign) = (0, if self.metric == Metric::Cosine { -1.0 } else { 1.0 });
        for ((query, limit), Hits { hits, .. }) in queries.iter().zip(limits).zip(results) {
            assert_eq!(hits.len(), k, "{self:?}");
            assert!(hits.is_sorted_by(|a, b| (sign * a.score, a.id) < (sign * b.score, b.id)));
            for hit in hits {
                let distance = self.distance(query, &rows[hit.id as usize]);
                let (reported, rounding) = match self.metric {
                    Metric::Cosine => (1.0 - hit.score, 1e-3 * distance.clamp(1e-9, 1e-3)),
                    _ => (hit.score, 1e-5 * distance),
                };
                assert!(
                    (reported - distance).abs() <= rounding,
                    "{self:?}: {reported}, {distance}"
                );
                found += usize::from(distance <= limit + rounding);
            }
        }
        found as f64 / (k * queries.len()) as f64
    }

    /// Asserts that the default recall of 0.9 is delivered for the five nearest.
    pub(super) fn check_nearest(self, index: &Index, rows: &[Vec<f32>], queries: &[Vec<f32>]) {
        let results = index.search(&self.data(queries), &Search::nearest(5)).unwrap();
        let recall = self.recall(rows, queries, &self.kth_distances(rows, queries, 5), &results, 5);
        assert!(recall >= 0.9, "{recall} for {self:?}, {}", index.plan());
    }
}

/// `count` points and `queries` more, in groups of about twenty, each at its own distance from its
/// group's centre.
pub(super) fn grouped(count: usize, queries: usize, dimension: usize, seed: u64) -> (Rows, Rows) {
    let mut random = Seed::new(seed).random();
    let centres: Rows = (0..count.div_ceil(20).max(1))
        .map(|_| (0..dimension).map(|_| random.gaussian() as f32).collect())
        .collect();
    let mut point = || {
        let (centre, spread) = (&centres[random.below(centres.len())], 0.4 * random.uniform());
        centre.iter().map(|x| x + (spread * random.gaussian()) as f32).collect()
    };
    ((0..count).map(|_| point()).collect(), (0..queries).map(|_| point()).collect())
}

pub(super) fn mapped(rows: &[Vec<f32>], change: impl Fn(f32) -> f32) -> Rows {
    rows.iter().map(|row| row.iter().map(|&value| change(value)).collect()).collect()
}

pub(super) fn distances_computed(results: &[Hits]) -> usize {
    results.iter().map(|hits| hits.stats.distances as usize).sum::<usize>() / results.len()
}
