//! Bias and standard errors.

use lsh_minhash::{Estimate, Normalisation, Scheme, Shingle, Shingler, hash_token};

use crate::{SCHEMES, overlapping, signer};

const TRIALS: u64 = 800;

/// Asserts that the mean is within 4.5 standard errors of `truth`, and returns the observed spread
/// over the reported one, which is known to about 2.5%.
fn spread_ratio(truth: f64, estimate: impl Fn(u64) -> Estimate, case: &str) -> f64 {
    let estimates: Vec<_> = (0..TRIALS).map(estimate).collect();
    let mean =
        |of: &dyn Fn(&Estimate) -> f64| estimates.iter().map(of).sum::<f64>() / TRIALS as f64;
    let (bias, variance) = (mean(&|e| e.value() - truth), mean(&|e| (e.value() - truth).powi(2)));
    assert!(bias.abs() <= 4.5 * (variance / TRIALS as f64).sqrt(), "{case} is off by {bias}");
    (variance / mean(&|e| e.standard_error().powi(2))).sqrt()
}

#[test]
fn estimates_are_unbiased_and_their_standard_errors_are_honest() {
    for scheme in SCHEMES {
        // On short sets the reported error may only be too large.
        for (union, least) in [(10, 0.0), (60, 0.0), (1000, 0.88)] {
            let (a, b) = overlapping(union * 2 / 5, union);
            let estimate = |seed| {
                let signer = signer(scheme, 48, seed);
                signer.sign(&a).similarity(&signer.sign(&b)).unwrap()
            };
            let case = format!("{scheme:?} on {union}");
            let ratio = spread_ratio(0.4, estimate, &case);
            assert!((least..1.12).contains(&ratio), "{case}: {ratio}");
        }
    }
}

#[test]
fn packed_estimates_allow_for_chance_matches() {
    for (scheme, least) in [(Scheme::MinHash, 0.88), (Scheme::Rounds, 0.7), (Scheme::Rotation, 0.5)]
    {
        for (bits, shared) in [(1, 0), (1, 60), (3, 20), (32, 60)] {
            let (a, b) = overlapping(shared, 100);
            let estimate = |seed| {
                let signer = signer(scheme, 100, seed);
                let [a, b] = [&a, &b].map(|set| signer.sign(set).pack(bits).unwrap());
                assert_eq!(a.words().len(), 2 * bits);
                a.similarity(&b).unwrap()
            };
            let case = format!("{scheme:?} in {bits} bits");
            let ratio = spread_ratio(shared as f64 / 100.0, estimate, &case);
            assert!((least..1.12).contains(&ratio), "{case}: {ratio}");
        }
    }
}

#[test]
fn disjoint_sets_of_ten_million_tokens_share_no_slot() {
    // A 32-bit hash, of the tokens or within a slot, would give dozens of matches.
    let signer = signer(Scheme::default(), 1 << 16, 0);
    let [a, b] = [0, 1u64 << 32].map(|first| {
        let tokens = (first..first + 10_000_000).map(|token| hash_token(token.to_le_bytes()));
        signer.sign(&tokens.collect::<Vec<_>>())
    });
    assert_eq!(a.similarity(&b).unwrap().value(), 0.0);
}

#[test]
fn a_100_mb_document_is_estimated_without_bias() {
    const WORDS: usize = 12_500_000;
    let mut text = Vec::with_capacity(8 * WORDS);
    for word in 0..WORDS {
        let digit = |place: usize| b'a' + (word >> (4 * place) & 15) as u8;
        text.extend([digit(0), digit(1), digit(2), digit(3), digit(4), digit(5), b'x', b' ']);
    }
    let text = String::from_utf8(text).unwrap();
    let shingler = Shingler::new(Shingle::Words(5), Normalisation::default()).unwrap();
    let signer = signer(Scheme::default(), 4096, 0);
    let [whole, half] = [&text[..], &text[..4 * WORDS]].map(|text| {
        let mut signature = signer.sign(&[]);
        let update = |block: &[u64]| signer.update(&mut signature, block).unwrap();
        shingler.for_each_block(text, &mut Vec::new(), update);
        signature
    });
    // Four standard errors.
    assert!((whole.similarity(&half).unwrap().value() - 0.5).abs() < 4.0 / 128.0);
}
