//! From one set or vector to its signature or its packed bits.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use lsh_angular::{SignSketch, SimHash, SparseSignSketch};
use lsh_core::{Seed, Sketcher};
use lsh_minhash::{Scheme, Signer};

use crate::data::{self, DIMENSION};

pub(crate) fn bench(criterion: &mut Criterion) {
    signatures(criterion);
    let seed = Seed::default();
    bits(
        criterion,
        "signs",
        &SignSketch::new(DIMENSION, 256, seed).unwrap(),
        &data::vectors(DIMENSION),
    );
    bits(
        criterion,
        "sparse signs",
        &SparseSignSketch::new(256, seed).unwrap(),
        &data::sparse_vectors(),
    );
    bits(criterion, "SimHash", &SimHash::new(64, seed).unwrap(), &data::weighted_sets(60));
}

fn signatures(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("signature");
    for size in [60, 6000] {
        let sets = data::words(size);
        group.throughput(Throughput::Elements(size as u64));
        for scheme in [Scheme::Rounds, Scheme::MinHash, Scheme::Optimal, Scheme::Weighted] {
            let signer = Signer::new(scheme, 128, Seed::default()).unwrap();
            let (whole, half) = (signer.sign(&sets[0]), signer.sign(&sets[0][..size / 2]));
            let estimate = whole.similarity(&half).unwrap().value();
            assert!((estimate - 0.5).abs() < 0.25, "{scheme:?} estimates {estimate}");
            let mut sets = sets.iter().cycle();
            group.bench_function(BenchmarkId::new(format!("{scheme:?}"), size), |bencher| {
                bencher.iter(|| signer.sign(black_box(sets.next().unwrap())));
            });
        }
    }
}

fn bits<T>(
    criterion: &mut Criterion,
    name: &str,
    sketcher: &impl Sketcher<Point = [T]>,
    points: &[Vec<T>],
) {
    let (mut first, mut sketch) = (vec![0; sketcher.words()], vec![0; sketcher.words()]);
    sketcher.sketch(&points[0], &mut first).unwrap();
    sketcher.sketch(&points[1], &mut sketch).unwrap();
    assert_ne!(first, sketch, "{name} tells no points apart");
    let mut points = points.iter().cycle();
    criterion.benchmark_group("sketch").bench_function(name, |bencher| {
        bencher.iter(|| sketcher.sketch(black_box(points.next().unwrap()), black_box(&mut sketch)));
    });
}
