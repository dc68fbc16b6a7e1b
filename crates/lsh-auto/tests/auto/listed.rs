//! Sparse vectors under cosine in inverted lists, against the scan.

use std::path::Path;

use lsh_auto::{Closeness, Data, Index, Options, Search, Seed, SparseEntry, Structure, Watch};

use crate::common::{Case, all_pairs, records};

/// Like weighted words: a few coordinates of many, of which some are common. Each tenth is zero.
fn vectors(count: usize, seed: u64) -> Data {
    let mut random = Seed::new(seed).random();
    let vector = |row: usize| {
        let word = |_| (random.uniform() * random.uniform() * 500.0) as u32 * 7919 % 100_003;
        let mut indices = Vec::from_iter((0..row % 10).map(word));
        indices.sort_unstable();
        indices.dedup();
        let entry = |index| SparseEntry { index, value: random.uniform() as f32 - 0.1 };
        Vec::from_iter(indices.into_iter().map(entry))
    };
    Data::Sparse((0..count).map(vector).collect())
}

fn scanned() -> Options {
    let mut options = Options::default();
    options.structure = Some(Structure::Scan);
    options
}

#[test]
fn lists_are_chosen_only_where_few_coordinates_are_shared_and_join_as_the_scan_does() {
    let is_listed = |data: Data| {
        Index::build(data, &Options::default()).unwrap().plan().to_string().contains("postings")
    };
    assert!(is_listed(vectors(1500, 1)));
    assert!(!is_listed(Case::Sparse(lsh_auto::Metric::Cosine).data(&records(1500, 1))));

    let (data, [mut chosen, mut scan]) = (vectors(600, 1), [Options::default(), scanned()]);
    [chosen.closeness, scan.closeness] = [Some(Closeness::Threshold(0.5)); 2];
    chosen.recall = Some(1.0);
    let plan = lsh_auto::forecast(data.clone().into(), &chosen).unwrap().plan;
    assert!(plan.to_string().contains("postings"), "{plan}");
    let found = all_pairs(data.clone(), &chosen);
    assert!(found.len() > 100 && found == all_pairs(data, &scan));
}

#[test]
fn a_stored_index_of_format_1_answers_and_grows_as_the_scan_does() {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/sparse-cosine-listed.lsh");
    let build = |options: &Options| {
        let mut index = Index::build(vectors(400, 2), options).unwrap();
        index.add(&vectors(9, 3), &Watch::default()).unwrap();
        index
    };
    let [stored, scan] = [Index::open(&path).unwrap(), build(&scanned())].map(|mut index| {
        index.add(&vectors(30, 4), &Watch::default()).unwrap();
        index.remove(&[7], &Watch::default()).unwrap();
        let found = index.search(&vectors(60, 5), &Search::nearest(20)).unwrap();
        (index.plan().to_string(), Vec::from_iter(found.into_iter().map(|hits| hits.hits)))
    });
    assert!(stored.0.contains("postings") && stored.1 == scan.1, "{}", stored.0);
}
