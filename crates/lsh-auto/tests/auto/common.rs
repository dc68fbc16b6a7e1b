//! Seeded data for every metric, and naive answers to compare with.

use std::collections::BTreeSet;

use lsh_auto::{Closeness, Data, Input, Matrix, Metric, Options, ScoredPair, Seed, SparseEntry};
use lsh_core::Random;

/// The ways to pair a metric with a kind of data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Case {
    Texts,
    Sets,
    Dense(Metric),
    Sparse(Metric),
    Bits,
    Symbols,
    Edit,
}

pub(crate) const CASES: [Case; 11] = [
    Case::Texts,
    Case::Sets,
    Case::Dense(Metric::Cosine),
    Case::Dense(Metric::Euclidean),
    Case::Dense(Metric::Manhattan),
    Case::Sparse(Metric::Cosine),
    Case::Sparse(Metric::Euclidean),
    Case::Sparse(Metric::Manhattan),
    Case::Bits,
    Case::Symbols,
    Case::Edit,
];

const LENGTH: usize = 16;

/// A record before it takes the form of a case: 16 symbols.
pub(crate) type Record = [u8; LENGTH];

/// Families of about four records, each 0 to 3 symbols from the family's first.
pub(crate) fn records(count: usize, seed: u64) -> Vec<Record> {
    let mut random = Seed::new(seed).random();
    let symbol = |random: &mut Random| random.below(26) as u8;
    let parents: Vec<Record> =
        (0..count.div_ceil(4)).map(|_| std::array::from_fn(|_| symbol(&mut random))).collect();
    (0..count)
        .map(|_| {
            let mut record = parents[random.below(parents.len())];
            for _ in 0..random.below(4) {
                record[random.below(LENGTH)] = symbol(&mut random);
            }
            record
        })
        .collect()
}

impl Case {
    pub(crate) fn metric(self) -> Metric {
        match self {
            Self::Texts | Self::Sets => Metric::Jaccard,
            Self::Dense(metric) | Self::Sparse(metric) => metric,
            Self::Bits | Self::Symbols => Metric::Hamming,
            Self::Edit => Metric::Edit,
        }
    }

    /// A bound that about half of the pairs within a family meet.
    pub(crate) fn closeness(self) -> Closeness {
        match (self, self.metric()) {
            (_, Metric::Jaccard) => Closeness::Threshold(0.75),
            (_, Metric::Cosine) => Closeness::Threshold(0.87),
            (_, Metric::Dot) => Closeness::Threshold(750.0),
            (_, Metric::Euclidean) => Closeness::Radius(15.5),
            (_, Metric::Manhattan) => Closeness::Radius(21.0),
            (_, Metric::Minkowski) => Closeness::Radius(40.5),
            (Self::Bits, _) => Closeness::Radius(6.0),
            _ => Closeness::Radius(2.0),
        }
    }

    pub(crate) fn options(self) -> Options {
        let mut options = Options::default();
        options.metric = Some(self.metric());
        options.p = (self.metric() == Metric::Minkowski).then_some(0.5);
        options.closeness = Some(self.closeness());
        options.shingle = (self == Self::Texts).then_some(lsh_auto::Shingle::Words(1));
        options
    }

    pub(crate) fn data(self, records: &[Record]) -> Data {
        let rows = records.iter();
        match self {
            Self::Texts => Data::Texts(
                rows.map(|r| tokens(r).iter().map(|t| format!("w{t} ")).collect::<String>())
                    .collect(),
            ),
            Self::Sets => Data::Sets(rows.map(|r| Vec::from_iter(tokens(r))).collect()),
            Self::Dense(_) => Data::Dense(Matrix::from_rows(LENGTH, rows.map(vector)).unwrap()),
            Self::Sparse(_) => Data::Sparse(rows.map(sparse).collect()),
            Self::Bits => Data::Bits(Matrix::from_rows(LENGTH, rows).unwrap()),
            Self::Symbols | Self::Edit => Data::Texts(
                rows.map(|r| r.iter().map(|&s| char::from(b'a' + s)).collect::<String>()).collect(),
            ),
        }
    }

    /// The score, computed without any of the crates under test.
    pub(crate) fn score(self, a: &Record, b: &Record) -> f64 {
        let sum = |term: fn(f64, f64) -> f64| -> f64 {
            vector(a).iter().zip(vector(b)).map(|(&x, y)| term(x.into(), y.into())).sum()
        };
        let differing = a.iter().zip(b).filter(|(x, y)| x != y).count();
        match (self, self.metric()) {
            (_, Metric::Jaccard) => (LENGTH - differing) as f64 / (LENGTH + differing) as f64,
            (_, Metric::Cosine) => {
                sum(|x, y| x * y) / (sum(|x, _| x * x) * sum(|_, y| y * y)).sqrt()
            }
            (_, Metric::Dot) => sum(|x, y| x * y),
            (_, Metric::Euclidean) => sum(|x, y| (x - y) * (x - y)).sqrt(),
            (_, Metric::Manhattan) => sum(|x, y| (x - y).abs()),
            (_, Metric::Minkowski) => sum(|x, y| (x - y).abs().sqrt()).powi(2),
            (Self::Bits, _) => a.iter().zip(b).map(|(x, y)| f64::from((x ^ y).count_ones())).sum(),
            (Self::Symbols, _) => differing as f64,
            _ => levenshtein(a, b) as f64,
        }
    }

    pub(crate) fn is_close(self, a: &Record, b: &Record) -> bool {
        match self.closeness() {
            Closeness::Threshold(least) => self.score(a, b) >= least,
            Closeness::Radius(most) => self.score(a, b) <= most,
            other => panic!("{other:?}"),
        }
    }
}

fn tokens(record: &Record) -> BTreeSet<u64> {
    record.iter().zip(0..).map(|(&symbol, place)| place * 100 + u64::from(symbol)).collect()
}

fn vector(record: &Record) -> [f32; LENGTH] {
    record.map(|symbol| f32::from(symbol) - 12.5)
}

fn sparse(record: &Record) -> Vec<SparseEntry> {
    let entries = vector(record).into_iter().zip(0..);
    entries.map(|(value, place)| SparseEntry { index: place * 60_000, value }).collect()
}

fn levenshtein(a: &Record, b: &Record) -> usize {
    let mut row: [usize; LENGTH + 1] = std::array::from_fn(|j| j);
    for (i, x) in a.iter().enumerate() {
        let above = row;
        row[0] = i + 1;
        for (j, y) in b.iter().enumerate() {
            row[j + 1] = (above[j] + usize::from(x != y)).min(above[j + 1] + 1).min(row[j] + 1);
        }
    }
    row[b.len()]
}

pub(crate) fn all_pairs(data: Data, options: &Options) -> Vec<ScoredPair> {
    let mut found = Vec::new();
    lsh_auto::pairs(Input::Data(data), options, &mut |pairs| {
        found.extend_from_slice(pairs);
        Ok(())
    })
    .unwrap();
    found
}

/// The least count that `trials` draws at `probability` give, short of a 4-sigma event (3e-5).
pub(crate) fn least_expected(trials: usize, probability: f64) -> usize {
    let mean = trials as f64 * probability;
    (mean - 4.0 * (mean * (1.0 - probability)).sqrt()) as usize
}
