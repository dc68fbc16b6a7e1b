//! Kinds of text on which near-duplicate search tends to go wrong.

use lsh_auto::{Banding, Error, Matrix, Metric};

use super::*;

fn pair(a: u32, b: u32, score: f64) -> ScoredPair {
    ScoredPair { a, b, score }
}

#[test]
fn a_text_shorter_than_a_shingle_matches_only_its_equal() {
    let input = ["owl", "elk", "owl"];
    for options in both_structures(0.8, Some(Shingle::Words(5))) {
        assert_eq!(pairs(texts(&input), &options).0, [pair(0, 2, 1.0)]);
        assert_eq!(representatives(texts(&input), &options), [0, 1, 0]);
    }
}

#[test]
fn empty_and_blank_records_match_nothing_and_are_kept() {
    let input = ["", "a heron", " \t", "", "a heron", " \t"];
    for options in both_structures(0.1, None) {
        assert_eq!(pairs(texts(&input), &options).0, [pair(1, 4, 1.0)]);
        assert_eq!(representatives(texts(&input), &options), [0, 1, 2, 3, 1, 5]);
        assert_eq!(representatives(sets(&[vec![], vec![0], vec![]]), &options), [0, 1, 2]);
        for few in [0, 1] {
            assert_eq!(pairs(texts(&input[..few]), &options).0, []);
            assert_eq!(representatives(texts(&input[..few]), &options).len(), few);
            assert_eq!(pairs_between(texts(&input[..few]), texts(&input), &options), []);
        }
    }
}

#[test]
fn unrelated_sentences_in_other_scripts_do_not_match() {
    let input = [
        "ذهب الولد إلى المدرسة في الصباح الباكر",
        "تشتهر المدينة بأسواقها القديمة وحدائقها",
        "आज सुबह बहुत तेज़ बारिश हुई",
        "मेरे भाई को किताबें पढ़ना पसंद है",
        "วันนี้อากาศร้อนมากจนไม่อยากออกจากบ้าน",
        "แมวของฉันชอบกินปลาทอดทุกเช้า",
    ];
    for shingle in [None, Some(Shingle::Words(2)), Some(Shingle::Chars(3))] {
        for options in both_structures(0.3, shingle) {
            assert_eq!(pairs(texts(&input), &options).0, []);
        }
    }
}

#[test]
fn unspaced_paragraphs_that_differ_in_one_character_match() {
    let mut random = Seed::new(1).random();
    let mut han = || char::from_u32(0x4e00 + random.below(5000) as u32).unwrap();
    let first: Vec<char> = (0..300).map(|_| han()).collect();
    let mut second = first.clone();
    second[150] = '鸟';
    let input = [String::from_iter(first), String::from_iter(second)];
    for options in both_structures(0.8, None) {
        assert_eq!(pairs(texts(&input), &options).0, [pair(0, 1, 291.0 / 301.0)]);
    }
}

#[test]
fn normal_form_case_and_spacing_do_not_count_but_digits_do() {
    let same = ["Café au lait à Noël", " CAFE\u{301}  au\tlait a\u{300} noe\u{308}l "];
    let invoices = ["Invoice 7: pay 120.50 by Friday", "Invoice 7: pay 980.75 by Friday"];
    for shingle in [Shingle::Words(2), Shingle::Chars(3)] {
        for options in both_structures(0.2, Some(shingle)) {
            assert_eq!(pairs(texts(&same), &options).0, [pair(0, 1, 1.0)]);
            assert!(pairs(texts(&invoices), &options).0[0].score < 0.7);
        }
    }
}

#[test]
fn the_threshold_is_inclusive() {
    for (shared, all) in [(4, 5), (7, 10), (1, 3), (3, 10), (90, 100), (6, 6)] {
        let threshold = shared as f64 / all as f64;
        // The repeat keeps equal sets from being identical records.
        let input = [(0..all).collect::<Vec<u64>>(), (0..shared).chain([0]).collect()];
        for options in both_structures(threshold, None) {
            assert_eq!(pairs(sets(&input), &options).0, [pair(0, 1, threshold)]);
            assert_eq!(representatives(sets(&input), &options), [0, 0]);
            let between = pairs_between(sets(&input[..1]), sets(&input[1..]), &options);
            assert_eq!(between, [pair(0, 0, threshold)]);
        }
        for options in both_structures(threshold + 1e-9, None).iter().filter(|_| shared < all) {
            assert_eq!(pairs(sets(&input), options).0, []);
        }
    }
}

#[test]
fn a_threshold_out_of_range_is_refused_with_the_range() {
    for threshold in [0.0, 1.5, f64::NAN] {
        let error = lsh_auto::dedup(texts(&["a"]), &at(threshold)).unwrap_err();
        assert!(error.to_string().contains("threshold must be above 0 and at most 1"), "{error}");
    }
}

#[test]
fn a_threshold_too_low_for_bands_is_joined_exactly() {
    let input: Vec<_> = (0..300).map(|row| vec![row, row + 1]).collect();
    let (found, summary) = pairs(sets(&input), &at(1e-300));
    assert_eq!((found.len(), summary.plan.structure), (299, Structure::Scan));
}

#[test]
fn contradictory_options_are_usage_errors() {
    let refused = |change: &dyn Fn(&mut Options), input: Input<'_>| {
        let mut options = at(0.8);
        change(&mut options);
        assert!(matches!(lsh_auto::dedup(input, &options), Err(Error::Usage(_))));
    };
    refused(&|o| o.structure = Some(Structure::Cells), texts(&["a"]));
    refused(&|o| (o.structure, o.recall) = (Some(Structure::Tables), Some(1.0)), texts(&["a"]));
    let banding = Banding::new(2, 2).ok();
    refused(&|o| (o.structure, o.banding) = (Some(Structure::Scan), banding), texts(&["a"]));
    let vectors = Data::Dense(Matrix::new(1, vec![1.0]).unwrap());
    refused(&|o| o.metric = Some(Metric::Jaccard), vectors.into());
    let mixed = lsh_auto::pairs_between(texts(&["a"]), sets(&[]), &at(0.8), &mut |_| Ok(()));
    assert!(matches!(mixed, Err(Error::Usage(_))));
}

#[test]
fn sliding_windows_are_dropped_only_for_a_kept_record() {
    let text = words(1, 200);
    let windows: Vec<_> = text.windows(100).take(100).map(|window| window.join(" ")).collect();
    for mut options in both_structures(0.8, Some(Shingle::Words(5))) {
        // Windows 10 apart share 86 of 106 shingles; 11 apart, 85 of 107.
        options.recall = Some(0.9999);
        let every_eleventh: Vec<_> = (0..100).map(|row| row / 11 * 11).collect();
        assert_eq!(representatives(texts(&windows), &options), every_eleventh);
        options.transitive = true;
        let clusters = lsh_auto::dedup(texts(&windows), &options).unwrap();
        assert_eq!(clusters.representatives(), [0; 100]);
        assert_eq!(clusters.dropped().nth(47), Some(pair(0, 48, 48.0 / 144.0)));
    }
}

#[test]
fn a_document_of_100_megabytes_is_matched() {
    use std::fmt::Write;
    let mut text = String::new();
    (0..1_000_000).for_each(|word| write!(text, "{word:-<99} ").unwrap());
    let (found, summary) = pairs(texts(&[&text, "small", &text[..90_000_000]]), &at(0.8));
    assert_eq!(summary.plan.structure, Structure::Tables);
    assert_eq!(found, [pair(0, 2, 899_996.0 / 999_996.0)]);
}

#[test]
fn the_default_shingle_follows_the_length_of_the_texts() {
    for (count, shingle) in [(2, "chars:3+auto"), (12, "chars:5+auto"), (99, "words:5+auto")] {
        let input = [words(1, count).join(" "), String::new(), String::new()];
        assert_eq!(pairs(texts(&input), &at(0.8)).1.plan.shingle, Some(shingle.parse().unwrap()));
    }
}
