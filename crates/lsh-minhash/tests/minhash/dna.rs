//! Canonical k-mers.

use std::collections::HashMap;

use lsh_core::Seed;
use lsh_minhash::{Normalisation, Shingle, Shingler};

fn shingler(size: usize) -> Shingler {
    Shingler::new(Shingle::Dna(size), Normalisation::default()).unwrap()
}

fn other_strand(sequence: &str) -> String {
    let complement = |base| "ACGT".find(base).map_or(base, |at| b"TGCA"[at].into());
    sequence.chars().rev().map(complement).collect()
}

fn random_sequence(seed: u64, letters: &[u8], length: usize) -> String {
    let mut random = Seed::new(seed).random();
    (0..length).map(|_| char::from(letters[random.below(letters.len())])).collect()
}

/// Over all sequences, two k-mers must have the same hash exactly when one is the other or its
/// reverse complement.
#[test]
fn hashes_stand_for_the_kmers_of_a_naive_version() {
    // Changes at each end and in the middle show a base that a long k-mer leaves out.
    let changed = |size: usize| {
        let ends = [0, 1, 31, 32, size / 2, size.saturating_sub(33), size - 1];
        ends.map(|at| (0..size).map(|i| if i == at { 'C' } else { 'A' }).collect::<String>())
    };
    for size in [1, 2, 5, 21, 31, 32, 33, 64, 65, 100, 1024] {
        // It is long enough to be cut into pieces.
        let long = random_sequence(1, b"ACGTacgtUu \n", if size < 1024 { 17_000 } else { 3000 });
        let broken = format!("{}N{}-é{}", &long[..1500], &long[..size / 2], &long[1500..3000]);
        let (mut by_text, mut by_hash) = (HashMap::new(), HashMap::new());
        let mirrored = other_strand(&long[..3000].to_uppercase().replace('U', "T"));
        for sequence in [long, broken, mirrored].into_iter().chain(changed(size)) {
            let plain = sequence.to_uppercase().replace('U', "T").replace([' ', '\n'], "");
            let runs = plain.split(|letter| !"ACGT".contains(letter));
            let kmers = runs.flat_map(|run| (size..=run.len()).map(|end| &run[end - size..end]));
            let expected = Vec::from_iter(kmers.map(|it| other_strand(it).min(it.into())));
            let (mut hashes, mut blocks) = (Vec::new(), Vec::<u64>::new());
            shingler(size).for_each_block(&sequence, &mut hashes, |block| blocks.extend(block));
            shingler(size).hashes(&sequence, &mut hashes);
            assert_eq!((hashes.len(), &hashes), (expected.len(), &blocks), "dna:{size}");
            for (hash, kmer) in hashes.into_iter().zip(expected) {
                assert_eq!(*by_text.entry(kmer.clone()).or_insert(hash), hash, "{kmer}");
                assert_eq!(*by_hash.entry(hash).or_insert(kmer.clone()), kmer);
            }
        }
    }
}

#[test]
fn a_sequence_without_a_kmer_is_one_shingle_and_one_without_a_base_is_blank() {
    let set = |sequence| shingler(21).set(sequence);
    assert_eq!(set("AACNRG").len(), 1);
    assert_eq!(set("AACNRG"), set("cyn guu"));
    assert_ne!(set("AACNRG"), set("AACNYG"));
    assert_ne!(set("AA"), set("AAA"));
    assert!(["", " \n", "NNNN", "--"].into_iter().all(|blank| set(blank).is_empty()));
    for sequence in ["", "NNNN", "NNNNNNNNNNNNNNNNNNNNa", "ACGT"] {
        assert_eq!(shingler(21).is_blank(sequence), set(sequence).is_empty());
    }
}

#[test]
fn gaps_can_be_skipped_but_case_cannot_be_kept() {
    let mut options = Normalisation::default();
    options.strip_punctuation = true;
    let gapless = Shingler::new(Shingle::Dna(3), options).unwrap();
    assert_eq!(gapless.set("AC--GG.T"), shingler(3).set("ACGGT"));
    options.keep_case = true;
    assert!(Shingler::new(Shingle::Dna(3), options).is_err());
}

#[test]
fn kmers_are_named_and_keep_their_hashes() {
    assert_eq!("dna:21".parse(), Ok(Shingle::Dna(21)));
    assert_eq!(Shingle::Dna(21).to_string(), "dna:21");
    assert!(["dna:0", "dna:1025", "dna:21+auto"].iter().all(|it| it.parse::<Shingle>().is_err()));
    assert_eq!(postcard::to_allocvec(&Shingle::Dna(21)).unwrap(), [4, 21]);

    let sequence = "GATTACA".repeat(10);
    let found = [(7, 7), (70, 70), (21, 7)].map(|(k, length)| shingler(k).set(&sequence[..length]));
    assert_eq!(found.concat(), [11259484805518441827, 11192497129100938378, 5031721650828033843]);
}
