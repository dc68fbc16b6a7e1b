//! Sign sketches and SimHash.

use lsh_angular::{Cosine, SignSketch, SimHash, SparseHyperplane, SparseSignSketch, hash_token};
use lsh_core::conformance::Conformance;
use lsh_core::{Error, Family, Metric, Seed, Sketcher};

use crate::{convert, gaussian, pairs, sketch, sparse, values};

#[test]
fn sign_sketches_conform() {
    for (dimension, bits, draws) in [(3, 192, 2000), (100, 64, 2000), (4097, 256, 100)] {
        let draw = |seed| SignSketch::new(dimension, bits, seed);
        Conformance::default()
            .draws(draws)
            .check_sketcher(draw, &Cosine, &pairs(dimension))
            .unwrap();
    }
    let pairs = convert(&pairs(10), |point| sparse(point, 100_000));
    let draw = |seed| SparseSignSketch::new(128, seed);
    Conformance::default().check_sketcher(draw, &Cosine, &pairs).unwrap();
}

/// Filters take their cut-off from the binomial tail, which is safe only if this holds.
#[test]
fn a_sign_sketch_varies_no_more_than_independent_bits() {
    for (dimension, bits) in [(3, 128), (100, 256)] {
        for (a, b) in &pairs(dimension)[4..8] {
            let draw = |seed| SignSketch::new(dimension, bits, Seed::new(seed)).unwrap();
            let p = draw(0).difference_probability(Cosine.distance(&a[..], b));
            let squared_error = |seed| {
                let [a, b] = [a, b].map(|point| sketch(&draw(seed), point).unwrap());
                (f64::from(lsh_simd::hamming(&a, &b)) - bits as f64 * p).powi(2)
            };
            let variance = (0..2000).map(squared_error).sum::<f64>() / 2000.0;
            // 0.16 is five standard errors of a variance from 2,000 draws.
            assert!(variance < 1.16 * bits as f64 * p * (1.0 - p), "{dimension}: {variance}, {p}");
        }
    }
}

#[test]
fn a_sparse_sketch_packs_the_sparse_hyperplanes() {
    let point = sparse(&gaussian(10, 1), 7);
    let words = sketch(&SparseSignSketch::new(192, Seed::new(3)).unwrap(), &point).unwrap();
    let bits: Vec<_> = (0..192).map(|bit| words[bit / 64] >> (bit % 64) & 1).collect();
    assert_eq!(values(&SparseHyperplane.draw(192, Seed::new(3)).unwrap(), &point), Ok(bits));
}

#[test]
fn simhash_keeps_the_law_on_two_tokens() {
    let words = |a, b| [(hash_token("owl"), a), (hash_token("elk"), b)];
    let differing = |seed| {
        let simhash = SimHash::new(64, Seed::new(seed)).unwrap();
        let [a, b] =
            [words(2.0, 1.0), words(3.0, 1.0)].map(|text| sketch(&simhash, &text).unwrap());
        lsh_simd::hamming(&a, &b)
    };
    // Signs of plus or minus one would never differ here. 0.003 is five standard errors.
    let rate = f64::from((0..2000).map(differing).sum::<u32>()) / (2000.0 * 64.0);
    let expected = (0.5_f64.atan() - (1.0_f64 / 3.0).atan()) / std::f64::consts::PI;
    assert!((rate - expected).abs() < 0.003, "{rate}");
}

#[test]
fn simhash_adds_up_repeated_tokens_in_any_order() {
    let simhash = SimHash::new(256, Seed::default()).unwrap();
    let of = |tokens: &[(&str, f32)]| {
        let tokens = tokens.iter().map(|&(word, weight)| (hash_token(word), weight));
        sketch(&simhash, &tokens.collect::<Vec<_>>())
    };
    let whole = of(&[("owl", 2.0), ("elk", 1.0)]).unwrap();
    assert_eq!(of(&[("elk", 1.0), ("owl", 1.0), ("owl", 1.0)]).unwrap(), whole);
    assert_ne!(of(&[("elk", 1.0), ("owl", 1.0)]).unwrap(), whole);
    assert_eq!(of(&[]), Err(Error::EmptyPoint));
    assert_eq!(of(&[("owl", 0.0)]), Err(Error::EmptyPoint));
    assert_eq!(of(&[("owl", 1.5), ("owl", -1.5)]), Err(Error::EmptyPoint));
    assert_eq!(of(&[("owl", f32::NAN)]), Err(Error::NotFinite));
}
