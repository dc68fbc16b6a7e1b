//! The containment join against comparing every pair.

use std::collections::BTreeSet;

use lsh_core::{Points, Ragged, Seed};
use lsh_join::containment::{ContainmentSource, Options};
use lsh_join::{Components, Linkage, PairSource, ScoredPair, Settings, Strings};
use lsh_minhash::Shingle;

type Set = BTreeSet<u64>;

/// Sets of up to `largest` tokens. Many are copies or parts of earlier ones, of these or of
/// `sources`, and a few tokens are common.
fn sets(seed: u64, count: usize, largest: usize, sources: &[Set]) -> Vec<Set> {
    let (mut random, mut all) = (Seed::new(seed).random(), sources.to_vec());
    for _ in 0..count {
        let (size, mut set) = (random.below(largest + 1), Set::new());
        if !all.is_empty() && random.below(2) == 0 {
            let (source, whole) = (&all[random.below(all.len())], random.below(3) == 0);
            set.extend(source.iter().filter(|_| whole || random.below(4) > 0).take(largest));
        }
        if set.is_empty() || random.below(2) == 0 {
            let bounds = (set.len()..size).map(|at| [12, 400, 1 << 20][at % 3]);
            set.extend(bounds.map(|bound| random.below(bound) as u64));
        }
        all.push(set);
    }
    all.split_off(sources.len())
}

/// Each set backwards and with a repeat.
fn ragged(sets: &[Set]) -> Ragged<u64> {
    sets.iter().map(|set| Vec::from_iter(set.iter().rev().chain(set.first()).copied())).collect()
}

/// The score of each record of `first` with each of `second`, or with each other one of its own.
fn scores(first: &[Set], second: Option<&[Set]>) -> Vec<ScoredPair> {
    let mut all = Vec::new();
    for (x, a) in first.iter().zip(0..).filter(|it| !it.0.is_empty()) {
        for (y, b) in second.unwrap_or(first).iter().zip(0..).filter(|it| !it.0.is_empty()) {
            let size = if second.is_some() { x.len() } else { x.len().min(y.len()) };
            let score = x.intersection(y).count() as f64 / size as f64;
            all.extend((second.is_some() || a != b).then_some(ScoredPair { a, b, score }));
        }
    }
    all
}

fn source<'a>(
    first: &'a Ragged<u64>,
    second: Option<&'a Ragged<u64>>,
    threshold: Option<f64>,
) -> ContainmentSource<'a> {
    match second {
        Some(second) => ContainmentSource::between(first, second, &Options::new(threshold)),
        None => ContainmentSource::new(first, &Options::new(threshold)),
    }
    .unwrap()
}

/// The pairs, or with `k` each record's best, and the postings that were read.
fn join(
    source: &ContainmentSource<'_>,
    k: Option<usize>,
    settings: &Settings<'_>,
) -> (Vec<ScoredPair>, u64) {
    let mut found = Vec::new();
    let sink = &mut |some: &[ScoredPair]| {
        found.extend_from_slice(some);
        Ok(())
    };
    let listed = match k {
        Some(k) => lsh_join::neighbours(&source.ranking(settings), k, settings, sink),
        None => lsh_join::pairs(source, settings, sink),
    };
    (found, listed.unwrap().stats.candidates)
}

/// Without a budget, and with one that takes several parts.
fn budgets() -> [Settings<'static>; 2] {
    [Settings::default(), Settings::default().memory(60_000)]
}

#[test]
fn pairs_and_best_matches_are_exact_whichever_side_is_held() {
    let long = sets(1, 330, 60, &[]);
    let short = sets(2, 300, 10, &long);
    let mixed = sets(3, 400, 25, &[]);
    let joins = [(&short, Some(&long[..])), (&long, Some(&short[..])), (&mixed, None)];
    for (number, (first, second)) in joins.into_iter().enumerate() {
        let (all, ours, theirs) = (scores(first, second), ragged(first), second.map(ragged));
        for threshold in [None, Some(0.3), Some(0.7), Some(1.0)] {
            let source = source(&ours, theirs.as_ref(), threshold);
            assert_eq!(source.indexes_first(), number == 0);
            let mut close = all.clone();
            close.retain(|pair| pair.score >= threshold.unwrap_or(0.0));
            let mut listed = close.clone();
            listed.retain(|pair| pair.score > 0.0 && (second.is_some() || pair.a < pair.b));
            assert!(!listed.is_empty());
            close.sort_by(|x, y| x.a.cmp(&y.a).then(y.score.total_cmp(&x.score)));
            for (settings, k) in budgets().iter().zip([3, 40]) {
                assert!(
                    join(&source, None, settings).0 == listed,
                    "join {number} at {threshold:?}"
                );
                let top = close.chunk_by(|x, y| x.a == y.a).flat_map(|own| own.iter().take(k));
                assert!(
                    join(&source, Some(k), settings).0.iter().eq(top),
                    "{number} at {threshold:?}"
                );
            }
        }
    }
}

#[test]
fn clusters_are_those_of_all_pairs() {
    let all = sets(4, 500, 25, &[]);
    let (mut close, records) = (scores(&all, None), ragged(&all));
    close.retain(|pair| pair.a < pair.b && pair.score >= 0.6);
    let mut greedy = Vec::from_iter(0..all.len() as u32);
    let components = Components::new(all.len() as u32);
    for &ScoredPair { a, b, .. } in &close {
        if greedy[a as usize] == a && greedy[b as usize] == b {
            greedy[b as usize] = a;
        }
        components.link(a, b);
    }
    let transitive = Vec::from_iter((0..all.len() as u32).map(|row| components.root(row)));
    for settings in budgets() {
        let source = source(&records, None, Some(0.6));
        let kept = |linkage| lsh_join::dedup(&source, linkage, &settings).unwrap().representatives;
        assert_eq!(kept(Linkage::Greedy), greedy);
        assert_eq!(kept(Linkage::Transitive), transitive);
    }
}

#[test]
fn a_record_is_dropped_when_it_contains_one_of_the_other_collection() {
    let long = sets(5, 300, 60, &[]);
    let short = sets(6, 300, 12, &long);
    for (other, input) in [(&short, &long), (&long, &short)] {
        let (mut close, ours, theirs) = (scores(other, Some(input)), ragged(other), ragged(input));
        close.retain(|pair| pair.score >= 0.9);
        let expected: BTreeSet<u32> = close.iter().map(|pair| pair.b).collect();
        assert!((1..input.len()).contains(&expected.len()));
        for settings in budgets() {
            let source = source(&ours, Some(&theirs), Some(0.9));
            let found = lsh_join::dedup_against(&source, &settings).unwrap().pairs;
            assert!(found.iter().map(|pair| &pair.b).eq(&expected));
            assert!(found.iter().all(|pair| close.contains(pair)));

            let found = lsh_join::dedup_against(&source.index_contained(), &settings).unwrap();
            let first = |&b| close.iter().filter(|pair| pair.b == b).min_by_key(|pair| pair.a);
            assert!(found.pairs.iter().eq(expected.iter().filter_map(first)));
        }
    }
}

#[test]
fn boilerplate_costs_no_more_than_the_records() {
    const COUNT: u64 = 2000;
    // Twelve tokens that all have, and some of its own.
    let record =
        |row: u64, own: u64| Vec::from_iter((0..12).chain((0..own).map(|it| 99 * (row + 1) + it)));
    let collection = |own| (0..COUNT).map(|row| record(row, own)).collect::<Ragged<u64>>();
    let (passages, corpus, settings) = (collection(8), collection(30), Settings::default());
    // Meeting every record under the boilerplate would take 12 * 2000 * 2000.
    let linear = 400 * COUNT;
    for (first, second) in [(&passages, Some(&corpus)), (&corpus, Some(&passages)), (&corpus, None)]
    {
        let (found, met) = join(&source(first, second, Some(0.7)), None, &settings);
        assert_eq!(
            found.len(),
            if first.point(0).unwrap().len() == 20 { COUNT as usize } else { 0 }
        );
        assert!(met < linear / 10, "{met}");
        let (found, met) = join(&source(first, second, None), Some(3), &settings);
        assert_eq!(found.len() as u64, 3 * COUNT);
        assert!(met < 2 * linear, "{met}");
    }
    // Here every record contains every passage, and one match settles it.
    let source = source(&passages, Some(&corpus), Some(0.6));
    let matches = lsh_join::dedup_against(&source, &settings).unwrap();
    assert_eq!(matches.pairs.len() as u64, COUNT);
    assert!(matches.stats.candidates < linear, "{:?}", matches.stats);
}

#[test]
fn large_clusters_are_not_searched_pair_by_pair() {
    const COUNT: u64 = 4000;
    // Ten templates of nine tokens, and one token of its own.
    let record = |row: u64| Vec::from_iter((0..9).map(|it| 9 * (row % 10) + it).chain([100 + row]));
    let records: Ragged<u64> = (0..COUNT).map(record).collect();
    for linkage in [Linkage::Greedy, Linkage::Transitive] {
        let source = source(&records, None, Some(0.8));
        let clusters = lsh_join::dedup(&source, linkage, &Settings::default()).unwrap();
        assert!(clusters.representatives.iter().copied().eq((0..COUNT as u32).map(|row| row % 10)));
        // Each record has 400 close ones, in each of several lists.
        assert!(clusters.stats.candidates < 200 * COUNT, "{linkage:?}: {:?}", clusters.stats);
    }
}

#[test]
fn the_default_shingle_finds_questions_as_they_are_quoted() {
    let filler: String = (0..20_000).map(|word| format!("w{word} ")).collect();
    let questions =
        ["Who wrote Hamlet?", "What is the capital of France?", "中国的首都是哪里？", "?!", "Why?"];
    let corpus = [
        format!("{filler} and asked: \"what is the capital of France\", {filler}"),
        format!("France is what the capital of {filler} hamlet wrote who"),
        "他问道中国的首都是哪里然后走了。".into(),
        format!("(Who wrote Hamlet.) {filler}"),
        "?!".into(),
    ];
    let (questions, corpus): (Strings, Strings) =
        (questions.iter().collect(), corpus.iter().collect());
    let source = ContainmentSource::between(&questions, &corpus, &Options::new(0.8)).unwrap();
    let found = join(&source, None, &Settings::default()).0;
    assert!(found.iter().map(|it| (it.a, it.b, it.score)).eq([
        (0, 3, 1.0),
        (1, 0, 1.0),
        (2, 2, 1.0)
    ]));
    assert_eq!(source.count_too_short(&Settings::default()).unwrap(), 1);

    let blanks: Strings = ["?!", "?!", "", ""].iter().collect();
    let source = ContainmentSource::new(&blanks, &Options::new(0.8)).unwrap();
    assert_eq!(join(&source, None, &Settings::default()).0, []);
}

#[test]
fn the_default_shingle_suits_the_contained_texts() {
    let size = |lengths: &[usize]| {
        let texts: Strings = lengths.iter().map(|&words| "word ".repeat(words)).collect();
        Options::new(0.8).shingler(&texts).unwrap().shingle()
    };
    let sizes = [&[1, 1, 2][..], &[2, 3, 3], &[9, 20, 30], &[1, 300, 400], &[40, 50, 60]].map(size);
    assert_eq!(sizes, [1, 2, 3, 3, 5].map(Shingle::Words));
    let adaptive = Options::new(0.8).shingle(Shingle::AdaptiveWords(5));
    assert!(adaptive.shingler(&Strings::default()).unwrap_err().to_string().contains("+auto"));
}
