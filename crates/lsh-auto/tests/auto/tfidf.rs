//! TF-IDF in joins and indexes, against a naive version.

use std::collections::BTreeMap;
use std::path::Path;

use lsh_auto::{
    Closeness, Data, Index, Metric, Options, Promise, ScoredPair, Search, Seed, Shingle, Structure,
    Watch,
};

use crate::common::{all_pairs, least_expected};

fn options(threshold: impl Into<Option<f64>>) -> Options {
    let mut options = Options::default();
    (options.metric, options.closeness) =
        (Some(Metric::TfIdf), threshold.into().map(Closeness::Threshold));
    options
}

fn data<S: AsRef<str>>(texts: &[S]) -> Data {
    Data::Texts(texts.iter().collect())
}

/// Names of one to five words, of which some are far commoner than others. Some names are copies.
fn names(count: usize, seed: u64) -> Vec<String> {
    let mut random = Seed::new(0).random();
    let word =
        |_| (0..1 + random.below(7)).map(|_| char::from(b'a' + random.below(12) as u8)).collect();
    let (words, mut random): (Vec<String>, _) =
        ((0..count.max(60)).map(word).collect(), Seed::new(seed).random());
    let name = |_| {
        let own = (0..1 + random.below(5))
            .map(|_| &*words[(random.uniform().powi(3) * words.len() as f64) as usize]);
        Vec::from_iter(own).join(" ")
    };
    (0..count).map(name).collect()
}

/// The cosines under the weights of `fitted`, for lower-case words.
fn naive(fitted: &[String]) -> impl Fn(&str, &str) -> f64 {
    let counts = |text: &str| {
        let mut counts = BTreeMap::<Vec<u8>, f64>::new();
        for word in text.split(' ').map(|word| format!(" {word} ")) {
            word.as_bytes()
                .windows(3)
                .for_each(|run| *counts.entry(run.into()).or_default() += 1.0);
        }
        counts
    };
    let (records, mut holders) = (fitted.len() as f64, BTreeMap::<_, f64>::new());
    fitted
        .iter()
        .flat_map(|text| counts(text))
        .for_each(|it| *holders.entry(it.0).or_default() += 1.0);
    move |a, b| {
        let weight = |run| 1.0 + ((1.0 + records) / (1.0 + holders.get(run).unwrap_or(&0.0))).ln();
        let (a, b) = (counts(a), counts(b));
        let [ab, aa, bb] = [(&a, &b), (&a, &a), (&b, &b)].map(|(a, b)| {
            a.iter()
                .map(|(run, count)| count * b.get(run).unwrap_or(&0.0) * weight(run).powi(2))
                .sum::<f64>()
        });
        ab / (aa * bb).sqrt()
    }
}

fn best(first: Data, second: Data, k: usize, options: &Options) -> Vec<ScoredPair> {
    let mut found = Vec::new();
    let sink = &mut |pairs: &[ScoredPair]| {
        found.extend_from_slice(pairs);
        Ok(())
    };
    lsh_auto::neighbours_between(first.into(), second.into(), k, options, sink).unwrap();
    found
}

#[test]
fn a_join_is_the_naive_one_with_weights_from_both_sides_whatever_the_budget() {
    let all = names(150, 1);
    let (cosine, (first, second)) = (naive(&all), all.split_at(70));
    for threshold in [None, Some(0.45)] {
        let found = best(data(first), data(second), 3, &options(threshold));
        for (a, name) in (0..).zip(first) {
            let mut scores = Vec::from_iter(second.iter().map(|other| cosine(name, other)));
            let own = Vec::from_iter(found.iter().filter(|pair| pair.a == a));
            assert!(own.iter().all(|pair| (pair.score - scores[pair.b as usize]).abs() < 1e-5));
            scores.retain(|&score| score >= threshold.unwrap_or(0.0));
            scores.sort_by(|a, b| b.total_cmp(a));
            assert_eq!(own.len(), scores.len().min(3));
            assert!(own.iter().zip(scores).all(|(pair, score)| (pair.score - score).abs() < 1e-5));
        }
        let (mut parted, mut scanned) = (options(threshold), options(threshold));
        (parted.memory, scanned.structure) = (Some(8000), Some(Structure::Scan));
        for options in [parted, scanned] {
            assert_eq!(best(data(first), data(second), 3, &options), found);
        }
    }

    let (found, mut parted) = (all_pairs(data(&all), &options(0.6)), options(0.6));
    let pairs = (0..150).flat_map(|a| (a + 1..150).map(move |b| (a, b)));
    let close = pairs.filter(|&(a, b)| cosine(&all[a], &all[b]) >= 0.6);
    assert!(found.len() > 50 && found.iter().map(|it| (it.a as usize, it.b as usize)).eq(close));
    parted.memory = Some(8000);
    assert_eq!(all_pairs(data(&all), &parted), found);
    let clusters = lsh_auto::dedup(data(&all).into(), &parted).unwrap();
    assert!(clusters.dropped().count() > 10);
    assert!(clusters.dropped().all(|pair| found.contains(&pair)));
}

#[test]
fn spelling_and_word_order_do_not_count_and_blanks_match_nothing() {
    let texts =
        ["Zoë Lee-Ng", "\u{200b}", "NG - LEE  zoe", "\u{200b}", "?!", "?!", " ", " ", "zoe lee ng"];
    let same = |options| {
        Vec::from_iter(all_pairs(data(&texts), &options).iter().map(|it| (it.a, it.b, it.score)))
    };
    assert_eq!(same(options(1.0)), [(0, 2, 1.0), (4, 5, 1.0)]);
    let mut bare = options(1.0);
    bare.normalisation.strip_punctuation = true;
    assert_eq!(same(bare), [(2, 8, 1.0)]);
}

#[test]
fn token_lists_count_their_repeats_as_words_do() {
    let lists = Data::Sets([&[1, 1, 1, 2][..], &[2, 1], &[], &[3, 2]].into_iter().collect());
    let (found, mut by_words) = (all_pairs(lists, &options(0.1)), options(0.1));
    by_words.shingle = Some(Shingle::Words(1));
    assert_eq!(found, all_pairs(data(&["go go go on", "on go", "", "up on"]), &by_words));
    assert!(found.len() == 3 && found[0].score < 0.95, "{found:?}");
}

#[test]
fn an_index_keeps_its_weights_through_every_change() {
    let (first, watch) = (names(60, 2), Watch::default());
    let later = Vec::from_iter(names(300, 3).iter().map(|name| format!("{name} xyzzy")));
    let (cosine, queries) =
        (naive(&first), [format!("{} xyzzy", first[7]), format!("{} qqq", first[7])]);
    let ask = |index: &Index| {
        let own = |id| id == 7 || id == 60;
        let found = index.search(&data(&queries), &Search::nearest(2).filter(&own)).unwrap();
        Vec::from_iter(
            found.iter().flat_map(|hits| hits.hits.iter().map(|hit| (hit.id, hit.score))),
        )
    };
    let mut index = Index::build(data(&first), &options(None)).unwrap();
    let before = ask(&index);
    assert!((before[0].1 - cosine(&queries[0], &first[7])).abs() < 1e-5 && before[0].1 < 0.95);

    index.add(&data(&queries[..1]), &watch).unwrap();
    let after = ask(&index);
    assert_eq!(after[..3], [(60, 1.0), before[0], before[1]]);
    index.add(&data(&later), &watch).unwrap();
    assert_eq!(ask(&index), after);
    // Removing most of it makes it plan again.
    index.remove(&Vec::from_iter(61..361), &watch).unwrap();
    assert_eq!(ask(&Index::from_bytes(&index.to_bytes().unwrap()).unwrap()), after);

    let new = ["vvv www", "vvv www kkk"];
    let clusters = index.dedup(data(&new).into(), &options(0.7)).unwrap().clusters;
    let score = clusters.dropped().next().unwrap().score;
    assert!((score - cosine(new[0], new[1])).abs() < 1e-9, "{clusters:?}");
}

#[test]
fn an_empty_index_takes_its_weights_from_its_first_records() {
    let all = data(&names(40, 4));
    let mut grown = Index::build(data(&[" "]), &options(None)).unwrap();
    grown.add(&all, &Watch::default()).unwrap();
    let [ours, theirs] = [grown, Index::build(all.clone(), &options(None)).unwrap()].map(|index| {
        let found = index.search(&all, &Search::nearest(3)).unwrap();
        Vec::from_iter(found.iter().flat_map(|hits| hits.hits.iter().map(|hit| hit.score)))
    });
    assert_eq!(ours, theirs);
}

#[test]
fn tables_are_calibrated_ignore_the_threads_and_are_refused_where_they_cannot_be() {
    let (all, mut tables) = (names(1200, 5), options(0.7));
    let (first, second) = (data(&all[..600]), data(&all[600..]));
    (tables.structure, tables.recall) = (Some(Structure::Tables), Some(0.9));
    let exact = best(first.clone(), second.clone(), 2, &options(0.7));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| best(first.clone(), second.clone(), 2, &tables))
    });
    let found = one.iter().filter(|pair| exact.contains(pair)).count();
    assert!(one == three && exact.len() > 200 && found >= least_expected(exact.len(), 0.9));
    let plan = lsh_auto::forecast_neighbours(first.clone().into(), 2, &tables).unwrap().plan;
    assert_eq!((plan.structure, plan.promise), (Structure::Tables, Promise::Calibrated));

    assert!(Index::build(first.clone(), &tables).unwrap_err().to_string().contains("only a join"));
    tables.guaranteed = true;
    assert!(lsh_auto::dedup(first.into(), &tables).is_err());
}

#[test]
fn a_stored_index_of_format_1_keeps_its_shingles_and_weights() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/texts-tfidf.lsh");
    let (built, added) = (names(40, 6), ["Zürqix (Ltd.)", "xyzzy abc"]);
    let (index, cosine) = (Index::open(&path).unwrap(), naive(&built));
    let found = index.search(&data(&["ZURQIX ( ltd . )", "xyzzy", &built[3]]), &Search::nearest(2));
    let [copy, part, own] = [0, 1, 2].map(|query| found.as_ref().unwrap()[query].hits.clone());
    assert_eq!((copy[0].id, copy[0].score, part[0].id, own[0].score), (40, 1.0, 41, 1.0));
    assert!((part[0].score - cosine("xyzzy", added[1])).abs() < 1e-5);
    assert!((own[1].score - cosine(&built[3], &built[own[1].id as usize])).abs() < 1e-5);
}
