//! From a text to the hashes of its lower-cased shingles.

use std::hash::{BuildHasher, Hash};
use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use fnv::FnvBuildHasher;
use gaoya::text::{shingle_text, shingle_tokens, whitespace_split};
use lsh_core::Seed;
use lsh_minhash::{Normalisation, Shingle, Shingler};

/// Long enough that a branch predictor cannot learn the words' lengths.
const WORDS: usize = 50_000;

pub fn bench(criterion: &mut Criterion) {
    let texts = [("ASCII", text('a'..='z')), ("Cyrillic", text('а'..='я'))];
    for (job, shingle) in
        [("Word shingles", Shingle::Words(5)), ("Character shingles", Shingle::Chars(3))]
    {
        let shingler = Shingler::new(shingle, Normalisation::default()).unwrap();
        let mut group = criterion.benchmark_group(job);
        for (script, text) in &texts {
            let expected = match shingle {
                Shingle::Words(size) => WORDS + 1 - size,
                _ => text.chars().count() - 2,
            };
            group.throughput(Throughput::Bytes(text.len() as u64));
            let mut time = |library: &str, run: &dyn Fn(&str, &mut Vec<u64>)| {
                let mut hashes = Vec::new();
                run(text, &mut hashes);
                assert_eq!(hashes.len(), expected, "{library}");
                group.bench_function(
                    BenchmarkId::new(format!("{library}: {shingle}"), script),
                    |b| {
                        b.iter(|| run(black_box(text), black_box(&mut hashes)));
                    },
                );
            };
            time("lsh-minhash", &|text, hashes| shingler.hashes(text, hashes));
            time("gaoya", &|text, hashes| {
                let text = text.to_lowercase();
                match shingle {
                    Shingle::Words(size) => {
                        hash_all(shingle_tokens(&whitespace_split(&text).collect(), size), hashes);
                    }
                    _ => hash_all(shingle_text(&text, 3), hashes),
                }
            });
        }
    }
}

/// FNV is the hash that gaoya's MinHash applies to each shingle.
fn hash_all(shingles: impl Iterator<Item: Hash>, hashes: &mut Vec<u64>) {
    hashes.clear();
    hashes.extend(shingles.map(|shingle| FnvBuildHasher::default().hash_one(shingle)));
}

/// Words of 1 to 12 random letters.
fn text(letters: impl Iterator<Item = char>) -> String {
    let (letters, mut random): (Vec<_>, _) = (letters.collect(), Seed::default().random());
    let word = |_| (0..=random.below(12)).map(|_| letters[random.below(letters.len())]).collect();
    (0..WORDS).map(word).collect::<Vec<String>>().join(" ")
}
