//! Seeded records in clusters, and recall against distances computed naively.

use lsh_auto::{Closeness, Data, Index, Matrix, Metric, Search, Seed};
use lsh_core::Random;

pub(super) type Record = Vec<u8>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Form {
    Sets,
    Bits,
    Symbols,
    Edit,
}

impl Form {
    pub(super) const ALL: [Self; 4] = [Self::Sets, Self::Bits, Self::Symbols, Self::Edit];

    pub(super) fn metric(self) -> Metric {
        match self {
            Self::Sets => Metric::Jaccard,
            Self::Bits | Self::Symbols => Metric::Hamming,
            Self::Edit => Metric::Edit,
        }
    }

    pub(super) fn data(self, records: &[Record]) -> Data {
        let set = |record: &Record| -> Vec<u64> {
            record.iter().zip(0..).map(|(&symbol, place)| place << 8 | u64::from(symbol)).collect()
        };
        match self {
            Self::Sets => Data::Sets(records.iter().map(set).collect()),
            Self::Bits => Data::Bits(
                Matrix::from_rows(records.first().map_or(LENGTH, Vec::len), records).unwrap(),
            ),
            _ => Data::Texts(records.iter().map(|r| str::from_utf8(r).unwrap()).collect()),
        }
    }

    pub(super) fn distance(self, a: &[u8], b: &[u8]) -> f64 {
        let differing = a.iter().zip(b).filter(|(a, b)| a != b).count();
        match self {
            Self::Sets => 1.0 - (a.len() - differing) as f64 / (a.len() + differing) as f64,
            Self::Bits => a.iter().zip(b).map(|(a, b)| f64::from((a ^ b).count_ones())).sum(),
            Self::Symbols => differing as f64,
            Self::Edit => levenshtein(a, b) as f64,
        }
    }

    /// A bound that takes in `changes` changed symbols, and the distance that it stands for.
    pub(super) fn bound(self, changes: usize) -> (Closeness, f64) {
        let similarity = (LENGTH - changes) as f64 / (LENGTH + changes) as f64;
        match self {
            Self::Sets => (Closeness::Threshold(similarity), 1.0 - similarity),
            _ => (Closeness::Radius(changes as f64), changes as f64),
        }
    }

    pub(super) fn distances(self, queries: &[Record], records: &[Record]) -> Vec<Vec<f64>> {
        let row = |query| records.iter().map(|record| self.distance(query, record)).collect();
        queries.iter().map(Vec::as_slice).map(row).collect()
    }
}

pub(super) fn levenshtein<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let (mut diagonal, mut left) = (i, i + 1);
        for (cell, y) in row[1..].iter_mut().zip(b) {
            left = (diagonal + usize::from(x != y)).min(*cell + 1).min(left + 1);
            diagonal = std::mem::replace(cell, left);
        }
        row[0] = i + 1;
    }
    row[b.len()]
}

pub(super) const LENGTH: usize = 20;

/// Clusters of about `size` records, each up to `changes` symbols from its cluster's centre.
pub(super) fn clusters(count: usize, size: usize, changes: usize, seed: u64) -> Vec<Record> {
    let mut random = Seed::new(seed).random();
    let letter = |random: &mut Random| b'a' + random.below(16) as u8;
    let centres: Vec<Record> = (0..count.div_ceil(size))
        .map(|_| (0..LENGTH).map(|_| letter(&mut random)).collect())
        .collect();
    let member = |_| {
        let mut record = centres[random.below(centres.len())].clone();
        for _ in 0..random.below(changes + 1) {
            record[random.below(LENGTH)] = letter(&mut random);
        }
        record
    };
    (0..count).map(member).collect()
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Asked {
    Nearest(usize),
    Within(f64),
}

/// What a batch of queries delivered.
#[derive(Debug, Default)]
pub(super) struct Delivered {
    pub(super) found: usize,
    pub(super) wanted: usize,
    pub(super) distances: u64,
}

impl Delivered {
    /// Checks each hit's score and order against `truth`, which is infinite for hidden records.
    pub(super) fn measure(
        index: &Index,
        (queries, truth): (&Data, &[Vec<f64>]),
        query: &Search<'_>,
        asked: Asked,
    ) -> Self {
        let mut total = Self::default();
        for (result, truth) in index.search(queries, query).unwrap().iter().zip(truth) {
            let found: Vec<_> = result.hits.iter().map(|h| (truth[h.id as usize], h.id)).collect();
            assert!(found.is_sorted_by(|a, b| a < b), "{found:?}");
            for (hit, &(distance, _)) in result.hits.iter().zip(&found) {
                let score = if index.metric().is_similarity() { 1.0 - distance } else { distance };
                assert!((hit.score - score).abs() < 1e-12, "{hit:?} is at {distance}");
            }
            let (limit, wanted) = match asked {
                Asked::Nearest(k) => {
                    assert_eq!(found.len(), k);
                    (*truth.clone().select_nth_unstable_by(k - 1, f64::total_cmp).1, k)
                }
                Asked::Within(radius) => {
                    assert!(found.iter().all(|found| found.0 <= radius));
                    (radius, truth.iter().filter(|&&distance| distance <= radius).count())
                }
            };
            total.found += found.iter().filter(|found| found.0 <= limit).count();
            total.wanted += wanted;
            total.distances += result.stats.distances;
        }
        total
    }

    /// The engines plan for about three standard errors above the recall on 1,000 neighbours, so
    /// the measured share itself must reach it.
    #[track_caller]
    pub(super) fn assert_recall(&self, recall: f64, what: impl std::fmt::Debug) {
        assert!(self.wanted >= 200, "{what:?}: too few neighbours to tell: {self:?}");
        assert!(self.found as f64 >= recall * self.wanted as f64, "{what:?} at {recall}: {self:?}");
    }
}
