//! Files of format 1 whose texts are folded, or cut into adaptive shingles.

use std::path::Path;

use lsh_auto::{Closeness, Data, Index, Search, Shingle};

use crate::common::records;

/// Texts of 1 to 144 words, which meet each kind of shingle that an adaptive one fades between.
fn texts() -> Vec<String> {
    let word =
        |record: &[u8; 16]| String::from_iter(record[..5].iter().map(|&s| char::from(b'a' + s)));
    let text = |size: usize| Vec::from_iter(records(size * size, size as u64).iter().map(word));
    (1..=12).map(|size| format!("Café {}", text(size).join(" "))).collect()
}

/// An index of the texts.
fn open(name: &str) -> Index {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/format-1/{name}.lsh"));
    Index::open(path).unwrap()
}

fn each_finds_only_itself(index: &Index, queries: &[String], identical: Closeness) {
    let results = index.search(&Data::Texts(queries.iter().collect()), &Search::within(identical));
    for (result, id) in results.unwrap().iter().zip(0..) {
        assert_eq!(Vec::from_iter(result.hits.iter().map(|hit| hit.id)), [id], "{}", index.plan());
    }
}

#[test]
fn a_stored_edit_index_still_folds() {
    let respelt = texts().into_iter().map(|text| text.to_uppercase().replace('É', "\u{ff25}"));
    let index = open("edit-folded");
    each_finds_only_itself(&index, &Vec::from_iter(respelt), Closeness::Radius(0.0));
}

#[test]
fn stored_adaptive_shingles_are_those_of_today() {
    for (name, shingle) in
        [("words", Shingle::AdaptiveWords(3)), ("chars", Shingle::AdaptiveChars(3))]
    {
        let index = open(&format!("texts-adaptive-{name}"));
        assert_eq!(index.plan().shingle, Some(shingle));
        each_finds_only_itself(&index, &texts(), Closeness::Threshold(1.0));
    }
}
