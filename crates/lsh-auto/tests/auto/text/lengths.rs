//! Texts of very different lengths under the default shingle.

use lsh_auto::{Index, Promise, Search, TextJoin};

use super::*;

/// Short, long and unspaced texts, of which no two are related, and a near-copy of each.
fn unusual() -> (Vec<String>, Vec<String>) {
    let mut random = Seed::new(1).random();
    let mut text = |alphabet: &[u8], length| -> String {
        (0..length).map(|_| char::from(alphabet[random.below(alphabet.len())])).collect()
    };
    let kinds = [(&b"abcdefghijklmnop  "[..], 60), (b"0123456789 ", 20_000), (b"ACGT", 6000)];
    let texts: Vec<_> = kinds.repeat(2).into_iter().map(|(a, length)| text(a, length)).collect();
    let copies = texts.iter().map(|text| format!("{}x{}", &text[..20], &text[21..])).collect();
    (texts, copies)
}

#[test]
fn a_few_unusual_texts_match_their_near_copies_and_nothing_else() {
    let (unusual, copies) = unusual();
    for length in [3, 20, 100] {
        let usual: Vec<_> = (0..400).map(|seed| words(seed, length).join(" ")).collect();
        let (all, options) = ([&usual[..], &unusual, &copies].concat(), at(0.8));
        let ends = |found: &[ScoredPair]| found.iter().map(|p| (p.a, p.b)).collect::<Vec<_>>();
        let (found, summary) = pairs(texts(&all), &options);
        assert_eq!(ends(&found), Vec::from_iter((400..406).map(|a| (a, a + 6))), "{length}");
        let between = pairs_between(texts(&all[..406]), texts(&copies), &options);
        assert_eq!(ends(&between), Vec::from_iter((400..406).zip(0..)));

        // The plan names a shingle that gives the same scores elsewhere.
        let mut again = at(0.8);
        again.shingle = summary.plan.shingle;
        let join = TextJoin::new(0, &[], &again).unwrap();
        let mut index = Index::build(Data::Texts(usual.iter().collect()), &options).unwrap();
        index.add(&Data::Texts(unusual.iter().collect()), &Watch::default()).unwrap();
        let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        let search = Search::within(Closeness::Threshold(0.8));
        let answers = index.search(&Data::Texts(copies.iter().collect()), &search).unwrap();
        for (pair, answer) in found.iter().zip(answers) {
            assert_eq!(join.verify(&all[pair.a as usize], &all[pair.b as usize]), Some(pair.score));
            assert_eq!(Vec::from_iter(answer.hits.iter().map(|hit| hit.id as u32)), [pair.a]);
            assert!((answer.hits[0].score - pair.score).abs() < 1e-12);
        }
    }
}

#[test]
fn dedup_against_an_index_reports_the_weaker_promise() {
    let known: Vec<_> = (0..2000).map(|seed| words(seed, 20).join(" ")).collect();
    let mut hashed = at(0.8);
    hashed.structure = Some(lsh_auto::Structure::Forest);
    let index = Index::build(Data::Texts(known.iter().collect()), &hashed).unwrap();
    for (recall, promise) in [(0.5, Promise::Guaranteed), (1.0, Promise::Exact)] {
        let mut options = at(0.8);
        // The plain form of the index's shingle is no contradiction.
        (options.recall, options.shingle) = (Some(recall), Some(Shingle::Chars(5)));
        let sifted = index.dedup(texts(&known[..3]), &options).unwrap();
        let summary = sifted.clusters.summary();
        assert_eq!((summary.recall, summary.plan.promise, summary.matches), (recall, promise, 3));
    }
}
