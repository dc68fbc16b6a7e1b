//! Shingles that adapt to each text.

use lsh_core::{Random, Seed, bucket_key};
use lsh_minhash::{Jaccard, Normalisation, Shingler};

const ADAPTIVE: [&str; 3] = ["chars:3+auto", "chars:5+auto", "words:5+auto"];
const PROSE: &str = "abcdefghijklmnoprstuvw    ";
const BASE_64: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

fn shingler(shingle: &str) -> Shingler {
    Shingler::new(shingle.parse().unwrap(), Normalisation::default()).unwrap()
}

fn text(alphabet: &str, length: usize, random: &mut Random) -> String {
    (0..length).map(|_| char::from(alphabet.as_bytes()[random.below(alphabet.len())])).collect()
}

fn similarity(shingle: &str, a: &str, b: &str) -> f64 {
    Jaccard::similarity(&shingler(shingle).set(a), &shingler(shingle).set(b))
}

#[test]
fn a_text_that_suits_the_plain_shingle_keeps_its_set() {
    let mut random = Seed::new(1).random();
    for (adaptive, length) in ADAPTIVE.into_iter().zip([66, 1000, 700]) {
        let (text, shingle) = (text(PROSE, length, &mut random), shingler(adaptive).shingle());
        assert_eq!(shingle.to_string(), adaptive);
        assert_eq!(
            shingler(adaptive).set(&text),
            shingler(&shingle.plain().to_string()).set(&text)
        );
        assert!(shingler(adaptive).set(" \n").is_empty());
    }
}

#[test]
fn unrelated_texts_are_far_apart_at_every_length() {
    let mut random = Seed::new(2).random();
    for shingle in ADAPTIVE {
        for (alphabet, shortest) in [(PROSE, 3), ("0123456789 ", 3), ("ACGT", 3), ("01", 8)] {
            for length in (shortest..12).map(|power| 10 << power) {
                let [a, b] = [(); 2].map(|()| text(alphabet, length, &mut random));
                let found = similarity(shingle, &a, &b);
                assert!(found < 0.6, "{shingle} on {length} of {alphabet:?}: {found}");
            }
        }
    }
}

/// Every length is tried, so that a switch from one kind of shingle to another would show.
#[test]
fn near_copies_are_close_at_every_length() {
    let mut random = Seed::new(3).random();
    for shingle in ADAPTIVE {
        for alphabet in [PROSE, BASE_64, "ACGT"] {
            let (whole, mut scores) = (text(alphabet, 2500, &mut random), Vec::new());
            for length in 100..whole.len() {
                let (start, end) = whole[..length].split_at(random.below(length));
                let edited = format!("{start}{}{end}", ["x", " "][length % 2]);
                scores.push(similarity(shingle, &whole[..length], &edited));
            }
            scores.sort_by(f64::total_cmp);
            // Which shingles a fading text keeps is a matter of chance, hence the one in a hundred.
            let (least, rare) = (scores[0], scores[scores.len() / 100]);
            assert!(least > 0.6 && rare > 0.8, "{shingle} on {alphabet:?}: {least}, {rare}");
        }
    }
}

#[test]
fn spacing_case_and_blocks_change_nothing() {
    let mut random = Seed::new(4).random();
    for shingler in ADAPTIVE.map(shingler) {
        for length in (0..10).map(|power| 10 << power) {
            let text = text(PROSE, length, &mut random);
            let spaced = text.to_uppercase().replace(' ', &" ".repeat(40));
            let (mut hashes, mut blocks) = (Vec::new(), Vec::new());
            shingler.hashes(&text, &mut hashes);
            shingler.for_each_block(&spaced, &mut Vec::new(), |b| blocks.extend_from_slice(b));
            assert_eq!(hashes, blocks);
        }
    }
}

/// Indexes store these hashes, so changing one is a breaking change.
#[test]
fn sets_keep_their_values() {
    let numbers = |count: u32, gap| (0..count).map(|n| format!("{}{gap}", n * n)).collect();
    let texts: [String; 4] =
        [numbers(9, " "), numbers(40, " "), numbers(900, " "), numbers(900, "")];
    let digest = |shingle| bucket_key(&texts.each_ref().map(|t| shingler(shingle).set(t)).concat());
    assert_eq!(
        ADAPTIVE.map(digest),
        [448019715552444082, 14505584094983658706, 632512013885724563]
    );
}
