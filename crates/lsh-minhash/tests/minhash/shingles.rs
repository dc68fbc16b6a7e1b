//! From text to sets.

use std::collections::HashMap;

use lsh_core::Seed;
use lsh_minhash::{Jaccard, Normalisation, Shingle, Shingler};
use unicode_normalization::UnicodeNormalization;

fn shingler(shingle: &str) -> Shingler {
    Shingler::new(shingle.parse().unwrap(), Normalisation::default()).unwrap()
}

fn similarity(shingle: &str, a: &str, b: &str) -> f64 {
    Jaccard::similarity(&shingler(shingle).set(a), &shingler(shingle).set(b))
}

#[test]
fn similarities_are_those_counted_by_hand() {
    for (shingle, a, b, expected) in [
        ("chars:3", "amazon", "amazing", 2.0 / 7.0),
        ("words:5", "owl", "owl", 1.0),
        ("words:5", "owl", "elk", 0.0),
        ("words:2", "owl elk", "elk owl", 0.0),
        ("words:1", "pay 120 now", "pay 210 now", 0.5),
        ("words:1", "owl", "owl,", 0.0),
        ("words:2", "山高水长", "山高水深", 0.5),
        ("words:1", "ที่นี่", "ที่", 0.75),
        ("words:1", "كتاب جديد", "كتاب قديم", 1.0 / 3.0),
        ("words:1", "काम", "कम", 0.0),
        ("chars:4", " Caf\u{e9}\u{a0}\r\n ΟΔΟΣ", "cafe\u{301} οδος ", 1.0),
        ("chars:3", " \t", " \t", 0.0),
    ] {
        assert_eq!(similarity(shingle, a, b), expected, "{a:?} and {b:?}");
    }
}

#[test]
fn shingles_are_parsed_and_checked() {
    assert_eq!("words:5".parse(), Ok(Shingle::Words(5)));
    assert_eq!(Shingle::Chars(3).to_string(), "chars:3");
    for bad in ["words", "words:0", "words:-1", "chars:1025", "bytes:3", ""] {
        assert!(bad.parse::<Shingle>().is_err(), "{bad}");
    }
}

/// The shingles of a text over the alphabet of [`random_text`].
fn naive(text: &str, shingle: Shingle, options: Normalisation) -> Vec<String> {
    let cased =
        if options.keep_case { text.into() } else { text.to_lowercase().replace('ς', "σ") };
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    let composed = cased.nfd().filter(|c| !(options.strip_accents && is_accent(c))).nfc();
    let clean: String =
        composed.filter(|&c| !(options.strip_punctuation && ",¿".contains(c))).collect();
    let (units, size, gap): (Vec<String>, _, _) = match shingle {
        Shingle::Words(size) => {
            let spaced = clean.replace('山', " 山 ").replace('が', " が ").replace('か', " か ");
            (
                spaced
                    .replace('\u{3099}', " \u{3099} ")
                    .split_whitespace()
                    .map(Into::into)
                    .collect(),
                size,
                " ",
            )
        }
        Shingle::Chars(size) => {
            let spaced = clean.split_whitespace().collect::<Vec<_>>().join(" ");
            (spaced.chars().map(Into::into).collect(), size, "")
        }
        _ => unreachable!(),
    };
    units.windows(size.min(units.len()).max(1)).map(|window| window.join(gap)).collect()
}

fn random_text(seed: u64, pieces: usize) -> String {
    const ASCII: &[&str] = &["a", "A", "e", "\0", ",", " ", " ", "\n", "averyverylongidentifier"];
    const OTHER: &[&str] = &[
        "é", "É", "\u{301}", "\u{323}", "İ", "Σ", "ς", "\u{212b}", "¿", "\u{a0}", "\u{2003}", "山",
        "か", "\u{3099}", "\u{1100}", "\u{1161}", "😀",
    ];
    let mut random = Seed::new(seed).random();
    let rarity = [2, 30, usize::MAX][seed as usize % 3];
    let piece = |_| {
        let choices = if random.below(rarity) == 0 { OTHER } else { ASCII };
        choices[random.below(choices.len())]
    };
    (0..pieces).map(piece).collect()
}

/// Over all texts, two shingles must have the same hash exactly when they are the same.
#[test]
fn hashes_stand_for_the_shingles_of_a_naive_version() {
    let shingles = ["words:1", "words:3", "words:9", "chars:1", "chars:3", "chars:7"];
    for (shingle, flags) in shingles.into_iter().flat_map(|s| (0..8).map(move |flags| (s, flags))) {
        let (shingle, mut options) = (shingle.parse().unwrap(), Normalisation::default());
        options.keep_case = flags & 1 != 0;
        options.strip_punctuation = flags & 2 != 0;
        options.strip_accents = flags & 4 != 0;
        let shingler = Shingler::new(shingle, options).unwrap();
        let (mut by_text, mut by_hash, mut hashes) = (HashMap::new(), HashMap::new(), Vec::new());
        // The last text is long enough to be cut into pieces.
        for (seed, pieces) in (0..90).map(|seed| (seed, seed as usize / 2)).chain([(flags, 7000)]) {
            let text = random_text(100 * flags + seed, pieces);
            let expected = naive(&text, shingle, options);
            shingler.hashes(&text, &mut hashes);
            assert_eq!(hashes.len(), expected.len(), "{shingler:?} on {text:?}");
            for (&hash, shingle) in hashes.iter().zip(expected) {
                assert_eq!(*by_text.entry(shingle.clone()).or_insert(hash), hash, "{shingle:?}");
                assert_eq!(*by_hash.entry(hash).or_insert(shingle.clone()), shingle);
            }
        }
    }
}

#[test]
fn where_a_text_is_cut_into_pieces_does_not_matter() {
    let tail = "e\u{323}\u{301}  山か\u{3099} a_word_longer_than_sixteen_bytes \u{1100}\u{1161} ";
    for shingler in ["words:2", "chars:4"].map(shingler) {
        let (mut expected, mut blocks) = (Vec::new(), Vec::new());
        shingler.hashes(&format!("start {tail}"), &mut expected);
        for spaces in (16_300..16_400).chain([40_000]) {
            let text = format!("start{}{tail}", " ".repeat(spaces));
            blocks.clear();
            shingler
                .for_each_block(&text, &mut Vec::new(), |block| blocks.extend_from_slice(block));
            assert_eq!(blocks, expected, "{shingler:?} after {spaces}");
        }
    }
}

#[test]
fn every_byte_of_an_enormous_word_counts() {
    let word = "x".repeat(50_000);
    assert_eq!(similarity("words:1", &format!("a {word} b"), &format!("b  {word}")), 2.0 / 3.0);
    for changed in [0, 15, 16, 4096, 16_384, 49_999] {
        let other = format!("{}y{}", &word[..changed], &word[changed + 1..]);
        assert_eq!(similarity("words:1", &word, &other), 0.0);
    }
}
