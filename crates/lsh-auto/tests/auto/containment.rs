//! The index under containment, against comparing every set.

use std::collections::BTreeSet;
use std::path::Path;

use lsh_auto::{Closeness, Data, Index, Metric, Options, Search, Seed, Structure, Watch};

type Set = BTreeSet<u64>;

/// Sets of up to `largest` tokens, of which some are common and some rare.
fn sets(seed: u64, count: usize, largest: usize) -> Vec<Set> {
    let mut random = Seed::new(seed).random();
    let set = |_| {
        let bounds = (0..random.below(largest + 1)).map(|at| [10, 200, 5000][at % 3]);
        bounds.map(|bound| random.below(bound) as u64).collect()
    };
    (0..count).map(set).collect()
}

fn data(sets: &[Set]) -> Data {
    Data::Sets(sets.iter().map(|set| Vec::from_iter(set.iter().copied())).collect())
}

fn texts(texts: &[&str]) -> Data {
    Data::Texts(texts.iter().collect())
}

fn options() -> Options {
    let mut options = Options::default();
    options.metric = Some(Metric::Containment);
    options
}

/// Builds on all but three sets, adds those, and removes record 5.
fn changed(all: &[Set], options: &Options) -> Index {
    let (built, added) = all.split_at(all.len() - 3);
    let mut index = Index::build(data(built), options).unwrap();
    index.add(&data(added), &Watch::default()).unwrap();
    index.remove(&[5], &Watch::default()).unwrap();
    index
}

fn check(index: &Index, all: &[Set]) {
    let mut queries = sets(9, 40, 7);
    queries.extend(all.iter().rev().take(10).map(|set| set.iter().copied().step_by(2).collect()));
    let searches = [0.5, 1.0].map(|least| (Search::within(Closeness::Threshold(least)), least, !0));
    for (search, least, k) in
        searches.into_iter().chain([1, 20].map(|k| (Search::nearest(k), 0.0, k)))
    {
        for (query, found) in queries.iter().zip(index.search(&data(&queries), &search).unwrap()) {
            let live = all.iter().zip(0..).filter(|&(set, id)| id != 5 && !set.is_empty());
            let share = |set| query.intersection(set).count() as f64 / query.len() as f64;
            let mut truth: Vec<(u64, f64)> = live.map(|(set, id)| (id, share(set))).collect();
            truth.retain(|hit| hit.1 >= least);
            truth.sort_by(|x, y| y.1.total_cmp(&x.1));
            truth.truncate(k);
            assert!(found.hits.iter().map(|hit| hit.id).eq(truth.iter().map(|hit| hit.0)));
            assert!(found.hits.iter().zip(truth).all(|(hit, it)| (hit.score - it.1).abs() < 1e-12));
        }
    }
}

#[test]
fn queries_are_exact_with_lists_and_without() {
    let (all, mut options) = (sets(1, 600, 40), options());
    for structure in [None, Some(Structure::Scan)] {
        options.structure = structure;
        let index = Index::from_bytes(&changed(&all, &options).to_bytes().unwrap()).unwrap();
        assert_eq!(index.plan().to_string().contains("postings"), structure.is_none());
        check(&index, &all);
    }
}

#[test]
fn a_stored_index_opens_whole() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/sets-containment.lsh");
    let all = sets(2, 200, 12);
    let index = Index::open(&path).unwrap();
    assert_eq!(index.plan().to_string(), "containment on words:2, scan, with postings");
    check(&index, &all);
}

#[test]
fn boilerplate_is_not_read() {
    let record = |row: u64| Set::from_iter((0..12).chain(100 * (row + 1)..100 * (row + 1) + 8));
    let all = Vec::from_iter((0..5000).map(record));
    let index = Index::build(data(&all), &options()).unwrap();
    for search in [Search::within(Closeness::Threshold(0.7)), Search::nearest(3)] {
        let found = index.search(&data(&all[4000..4001]), &search).unwrap().remove(0);
        assert_eq!(found.hits[0].id, 4000);
        // Its lists hold 60,000 rows.
        assert!(found.stats.candidates < 5000 && found.stats.distances < 100, "{:?}", found.stats);
    }
}

#[test]
fn texts_are_cut_the_same_way_after_a_new_plan() {
    let long = format!("{} she asked, \"where do barn owls nest\", and left", "word ".repeat(100));
    let mut index = Index::build(texts(&["a b c", "d e f", &long]), &options()).unwrap();
    index.remove(&[0, 1], &Watch::default()).unwrap();
    let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
    let new =
        texts(&["Where do barn owls nest?", "elk graze at dawn", "Elk graze at dawn, we hear."]);
    let found = index.dedup(new.into(), &Options::default()).unwrap();
    assert!(found.known.iter().map(|(row, hit)| (*row, hit.id, hit.score)).eq([(0, 2, 1.0)]));
    assert_eq!(found.clusters.representatives(), [0, 2, 2]);
}
