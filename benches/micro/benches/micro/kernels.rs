//! The kernels, on the back end that `LSH_SIMD` names or else the fastest.

use std::hint::black_box;

use criterion::Criterion;
use lsh_core::Seed;
use lsh_simd::{Backend, ByteMatrix, Rotation};

use crate::data::{self, DIMENSION, POINTS};

pub(crate) fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(format!("kernel on {}", Backend::current()));
    // `kernel` returns one number of its result, and `expected` is that number from a plain loop.
    let mut time = |name: &str, expected: f64, kernel: &mut dyn FnMut() -> f64| {
        let found = kernel();
        assert!((found - expected).abs() < 1e-3, "{name} gives {found}, not {expected}");
        group.bench_function(name, |bencher| bencher.iter(&mut *kernel));
    };

    let vectors = data::vectors(DIMENSION);
    let (a, b, matrix) = (&vectors[0][..], &vectors[1][..], vectors.concat());
    let sum = |term: fn(f32, f32) -> f32| -> f64 {
        a.iter().zip(b).map(|(&a, &b)| f64::from(term(a, b))).sum()
    };
    let (dot, square) = (sum(|a, b| a * b), sum(|a, b| (a - b) * (a - b)));
    let (norm_a, norm_b) = (sum(|a, _| a * a).sqrt(), sum(|_, b| b * b).sqrt());
    time("dot", dot, &mut || lsh_simd::dot(black_box(a), b).into());
    time("Euclidean", square.sqrt(), &mut || lsh_simd::euclidean_distance(black_box(a), b));
    time("Manhattan", sum(|a, b| (a - b).abs()), &mut || {
        lsh_simd::manhattan_distance(black_box(a), b)
    });
    time("cosine", 1.0 - dot / (norm_a * norm_b), &mut || {
        lsh_simd::cosine_distance(black_box(a), b)
    });
    let mut products = vec![0.0; POINTS * POINTS];
    time("matrix product", dot, &mut || {
        lsh_simd::matrix_matrix(black_box(&matrix), &matrix, DIMENSION, &mut products);
        products[1].into()
    });
    let (mut random, mut image) = (Seed::default().random(), [0.0; DIMENSION]);
    let rotation = Rotation::new(DIMENSION, || random.word());
    time("rotation and norm", norm_a, &mut || {
        rotation.apply(black_box(a), &mut image);
        lsh_simd::norm(&image)
    });

    let bytes: Vec<i8> = matrix.iter().map(|value| (value * 60.0) as i8).collect();
    let (rows, query) = (ByteMatrix::new(DIMENSION, &bytes), &bytes[..DIMENSION]);
    let mut products = vec![0; rows.rows()];
    time("byte products", query.iter().map(|&byte| f64::from(byte).powi(2)).sum(), &mut || {
        rows.products(black_box(query), &mut products);
        products[0].into()
    });

    let (codes, mut distances) = (data::words(4).concat(), [0; POINTS]);
    let differing: u32 = (0..4).map(|word| (codes[word] ^ codes[4 + word]).count_ones()).sum();
    time("Hamming rows", differing.into(), &mut || {
        lsh_simd::hamming_rows(black_box(&codes[..4]), &codes, &mut distances);
        distances[1].into()
    });
    let [a, b] = [&codes[..600], &codes[400..]].map(|set| {
        let mut set = set.to_vec();
        set.sort_unstable();
        set
    });
    time("intersection", 200.0, &mut || lsh_simd::intersection_size(black_box(&a), &b) as f64);
}
