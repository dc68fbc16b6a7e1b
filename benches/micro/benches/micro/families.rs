//! Hashing one point with each family, with few functions and with many.

use std::hint::black_box;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, Throughput};
use lsh_angular::{CrossPolytope, Hyperplane, SparseHyperplane};
use lsh_cells::{Distance, Voronoi};
use lsh_core::{And, Family, Hasher, Matrix, Seed};
use lsh_dbh::{DistanceBased, Interval};
use lsh_euclid::{Euclidean, PStable, RandomBinning, SparsePStable};
use lsh_hamming::{BitSampling, SymbolSampling};
use lsh_minhash::{BBit, Densified, MaxHash, MinHash, OnePermutation, WeightedMinHash};

use crate::data::{self, DIMENSION};

pub(crate) fn bench(criterion: &mut Criterion) {
    let group = &mut criterion.benchmark_group("hash");

    let sets = data::words(200);
    time(group, "MinHash", MinHash, &sets);
    time(group, "MaxHash", MaxHash, &sets);
    time(group, "one permutation", OnePermutation, &sets);
    time(group, "densified", Densified::Optimal, &sets);
    time(group, "b-bit", BBit::new(OnePermutation, 2).unwrap(), &sets);

    let sparse = data::sparse_vectors();
    time(group, "weighted MinHash", WeightedMinHash, &sparse);
    time(group, "sparse hyperplane", SparseHyperplane, &sparse);
    time(group, "sparse p-stable", SparsePStable::gaussian(1.0).unwrap(), &sparse);

    let vectors = data::vectors(DIMENSION);
    time(group, "hyperplane", Hyperplane::new(DIMENSION).unwrap(), &vectors);
    time(group, "cross-polytope", CrossPolytope::new(DIMENSION, DIMENSION).unwrap(), &vectors);
    time(group, "p-stable", PStable::gaussian(DIMENSION, 4.0).unwrap(), &vectors);
    time(group, "random binning", RandomBinning::new(DIMENSION, 40.0).unwrap(), &vectors);
    let matrix = Matrix::from_rows(DIMENSION, &vectors).unwrap();
    time(group, "Voronoi", Voronoi::new(&matrix, Distance::Euclidean, 6).unwrap(), &vectors);
    let pivots = DistanceBased::new(Euclidean, &matrix, 20, Interval::Random, Seed::default());
    time(group, "distance-based", pivots.unwrap(), &vectors);

    let (codes, bits) = (data::words(4), BitSampling::new(256).unwrap());
    time(group, "bit sampling", bits, &codes);
    time(group, "keys of 8 bits", And::new(bits, 8).unwrap(), &codes);
    time(group, "symbol sampling", SymbolSampling::new(200).unwrap(), &sets);
}

fn time<T>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: &str,
    family: impl Family<Point = [T]>,
    points: &[Vec<T>],
) {
    for functions in [16, 128] {
        let hasher = family.draw(functions, Seed::default()).unwrap();
        let (mut first, mut values) = (vec![0; functions], vec![0; functions]);
        hasher.hash(&points[0], &mut first).unwrap();
        hasher.hash(&points[1], &mut values).unwrap();
        assert_ne!(first, values, "{name} tells no points apart");
        let mut points = points.iter().cycle();
        group.throughput(Throughput::Elements(functions as u64));
        group.bench_function(BenchmarkId::new(name, functions), |bencher| {
            bencher.iter(|| hasher.hash(black_box(points.next().unwrap()), black_box(&mut values)));
        });
    }
}
