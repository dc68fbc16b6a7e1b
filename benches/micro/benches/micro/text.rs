//! From a text to the hashes of its shingles.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use lsh_minhash::{Normalisation, Shingle, Shingler};

use crate::data;

const WORDS: usize = 50_000;

pub(crate) fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("shingle");
    for (script, letters) in [("ASCII", 'a'..='z'), ("Cyrillic", 'а'..='я')] {
        let text = data::text(WORDS, letters);
        group.throughput(Throughput::Bytes(text.len() as u64));
        let counts =
            [(Shingle::Words(5), WORDS - 4), (Shingle::Chars(3), text.chars().count() - 2)];
        for (shingle, count) in counts {
            let shingler = Shingler::new(shingle, Normalisation::default()).unwrap();
            let mut hashes = Vec::new();
            shingler.hashes(&text, &mut hashes);
            assert_eq!(hashes.len(), count, "{shingle} of {script}");
            group.bench_function(BenchmarkId::new(shingle.to_string(), script), |bencher| {
                bencher.iter(|| shingler.hashes(black_box(&text), black_box(&mut hashes)));
            });
        }
    }
}
