//! The error of Jaccard estimates.

use anyhow::{Result, ensure};
use lsh_core::Seed;
use lsh_minhash::{Scheme, Signer};

use super::exhibit::{Exhibit, Outcome, grouped, row};
use super::points::{self, Pair};
use super::trials;
use crate::chart::{Chart, Scale};

const DRAWS: usize = 1000;
const SIMILARITY: f64 = 0.5;

#[derive(Clone, Copy)]
enum Method {
    /// A signature, with this many bits kept of each slot.
    Signature(Scheme, usize),
    /// Each set keeps its size and a sample of its elements, at 32 bits each.
    Sampling,
}

const WHOLE_SLOTS: [(&str, Method); 6] = [
    ("MinHash", Method::Signature(Scheme::MinHash, 32)),
    ("rotation", Method::Signature(Scheme::Rotation, 32)),
    ("improved", Method::Signature(Scheme::Improved, 32)),
    ("optimal", Method::Signature(Scheme::Optimal, 32)),
    ("rounds", Method::Signature(Scheme::Rounds, 32)),
    ("sampling", Method::Sampling),
];

pub(super) fn by_size(exhibit: &mut Exhibit) -> Result<()> {
    let few_bits = [("rounds, 8 bits", 8), ("rounds, 1 bit", 1)];
    let cases = [4, 16, 64, 256, 1024].map(|union| (union, (union, 256)));
    let unit = "elements in the union";
    compare(exhibit, "Error against set size", unit, (Scheme::Rounds, few_bits), &cases)
}

pub(super) fn by_storage(exhibit: &mut Exhibit) -> Result<()> {
    let few_bits = [("MinHash, 8 bits", 8), ("MinHash, 1 bit", 1)];
    let cases = [16, 32, 64, 128, 256].map(|bytes| (bytes, (400, bytes)));
    compare(exhibit, "Error against storage", "bytes a set", (Scheme::MinHash, few_bits), &cases)
}

/// Each case is a place on the axis, then the size of the union and the bytes kept of each set.
fn compare(
    exhibit: &mut Exhibit,
    title: &str,
    unit: &'static str,
    (scheme, few_bits): (Scheme, [(&str, usize); 2]),
    cases: &[(usize, (usize, usize))],
) -> Result<()> {
    let mut chart = Chart::new(title, (unit, Scale::Log), ("root mean square error", Scale::Log));
    let few_bits = few_bits.map(|(name, bits)| (name, Method::Signature(scheme, bits)));
    let mut rows = Vec::new();
    for (name, method) in WHOLE_SLOTS.into_iter().chain(few_bits) {
        let errors = cases.iter().map(|&(_, (union, bytes))| method.error(union, bytes));
        let errors = errors.collect::<Result<Vec<_>>>()?;
        let curve = cases.iter().zip(&errors).map(|(case, error)| (case.0 as f64, error.measured));
        chart.add(name, curve.clone(), curve);
        rows.push(row(name, errors));
    }
    exhibit.plot(&chart)?;
    exhibit.table(&row(format!("By {unit}"), cases.iter().map(|case| grouped(case.0))), &rows)
}

impl Method {
    /// The root mean square error.
    fn error(self, union: usize, bytes: usize) -> Result<Outcome> {
        let pair = points::sets(union, SIMILARITY);
        let mut sum = 0.0;
        for seed in trials::seeds(DRAWS) {
            sum += squared_error(self.estimate(&pair, bytes, seed)?);
        }
        let expected = match self {
            Self::Signature(_, bits) => {
                let chance = libm::exp2(-(bits as f64));
                let p = SIMILARITY + (1.0 - SIMILARITY) * chance;
                p * (1.0 - p) / (bytes * 8 / bits) as f64 / ((1.0 - chance) * (1.0 - chance))
            }
            Self::Sampling => sampling_error(pair.0.len(), union, bytes / 4),
        };
        let error = Outcome { predicted: expected.sqrt(), measured: (sum / DRAWS as f64).sqrt() };
        if let Self::Signature(scheme @ (Scheme::MinHash | Scheme::Rounds), bits) = self {
            // Five standard errors, since these two promise no worse than independent slots.
            let most = error.predicted * (1.0 + 5.0 / (2.0 * DRAWS as f64).sqrt());
            ensure!(error.measured <= most, "{scheme:?}, {bits} bits, {union} elements: {error}");
        }
        Ok(error)
    }

    fn estimate(self, (a, b): &Pair<u64>, bytes: usize, seed: Seed) -> Result<f64> {
        if let Self::Signature(scheme, bits) = self {
            let signer = Signer::new(scheme, bytes * 8 / bits, seed)?;
            return Ok(signer.sign(a).pack(bits)?.similarity(&signer.sign(b).pack(bits)?)?.value());
        }
        let mut random = seed.random();
        let [of_a, of_b] = [a, b].map(|set| random.sample(set.len(), bytes / 4));
        let in_both = of_a.iter().filter(|&&at| of_b.iter().any(|&other| a[at] == b[other]));
        Ok(scale_up(in_both.count(), of_a.len(), a.len()))
    }
}

fn squared_error(estimate: f64) -> f64 {
    (estimate - SIMILARITY) * (estimate - SIMILARITY)
}

/// The similarity of two sets of `size` whose samples of `sample` have `overlap` in common.
fn scale_up(overlap: usize, sample: usize, size: usize) -> f64 {
    let shared = ((overlap * size * size) as f64 / (sample * sample) as f64).min(size as f64);
    shared / (2.0 * size as f64 - shared)
}

/// The exact mean squared error of sampling: the first sample takes some of the shared elements,
/// and the second takes some of those.
fn sampling_error(size: usize, union: usize, sample: usize) -> f64 {
    let sample = sample.min(size);
    let log_factorial = |n: usize| libm::lgamma(n as f64 + 1.0);
    let log_choose = |n: usize, k: usize| match n.checked_sub(k) {
        Some(rest) => log_factorial(n) - log_factorial(k) - log_factorial(rest),
        None => f64::NEG_INFINITY,
    };
    let takes = |taken: usize, marked: usize| {
        let ways = log_choose(marked, taken) + log_choose(size - marked, sample - taken);
        libm::exp(ways - log_choose(size, sample))
    };
    let given = |first: usize| -> f64 {
        let error = |overlap| squared_error(scale_up(overlap, sample, size));
        (0..=first).map(|overlap| takes(overlap, first) * error(overlap)).sum()
    };
    (0..=sample).map(|first| takes(first, 2 * size - union) * given(first)).sum()
}
