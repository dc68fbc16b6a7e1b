use lsh_auto::{Closeness, Index, Metric, Search, Structure, Watch};

use super::{hits, options, refused_row, texts};

#[test]
fn characters_are_compared_and_not_bytes() {
    for structure in [Structure::Scan, Structure::Forest] {
        let data = texts(&["cafe", "café", "cafè", "日本語e", "écaf"]);
        let index = Index::build(data, &options(Metric::Hamming, Some(structure))).unwrap();
        let all = Search::within(Closeness::Radius(4.0));
        assert_eq!(
            hits(&index, &texts(&["cafe"]), &all),
            [(0, 0.), (1, 1.), (2, 1.), (3, 3.), (4, 4.)]
        );
        assert_eq!(
            hits(&index, &texts(&["café"]), &all),
            [(1, 0.), (0, 1.), (2, 1.), (3, 4.), (4, 4.)]
        );
    }
}

#[test]
fn a_string_of_another_length_is_named() {
    let options = options(Metric::Hamming, None);
    assert_eq!(refused_row(Index::build(texts(&["ab", "cd", "é"]), &options)), 2);
    assert_eq!(refused_row(Index::build(texts(&["", "cd", "e"]), &options)), 2);
    let mut index = Index::build(texts(&["ab"]), &options).unwrap();
    assert_eq!(refused_row(index.search(&texts(&["xy", "xyz"]), &Search::nearest(1))), 1);
    assert_eq!(refused_row(index.add(&texts(&["xy", "z"]), &Watch::default())), 1);
    assert_eq!(index.len(), 1);
}
