use lsh_auto::{Closeness, Data, Error, Index, Metric, Search, Seed, Shingle, Structure, Watch};

use super::{hits, options, texts};

#[test]
fn text_options_survive_storing_and_planning_again() {
    let mut options = options(Metric::Jaccard, None);
    options.shingle = Some(Shingle::Words(2));
    options.normalisation.strip_punctuation = true;
    let mut index = Index::build(texts(&["One, two; three four!"]), &options).unwrap();
    for round in 0..2 {
        index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        assert_eq!(index.plan().shingle, Some(Shingle::Words(2)));
        assert_eq!(hits(&index, &texts(&["one  TWO three five"]), &Search::nearest(1)), [(0, 0.5)]);
        let more = (0..2000).map(|row| format!("round {round} has row {row} too"));
        index.add(&Data::Texts(more.collect()), &Watch::default()).unwrap();
    }
    assert!(index.plan().to_string().ends_with("with postings"), "{}", index.plan());
}

#[test]
fn blank_texts_match_nothing_and_short_ones_are_one_shingle() {
    for structure in [Structure::Scan, Structure::SketchScan, Structure::Tables, Structure::Forest]
    {
        let mut options = options(Metric::Jaccard, Some(structure));
        options.shingle = Some(Shingle::Words(5));
        let index = Index::build(texts(&["owl", "", "elk", " \t", "owl"]), &options).unwrap();
        let (same, nearest) = (Search::within(Closeness::Threshold(1.0)), Search::nearest(5));
        assert_eq!(hits(&index, &texts(&["OWL"]), &same), [(0, 1.0), (4, 1.0)]);
        assert_eq!(hits(&index, &texts(&["elk"]), &nearest), [(2, 1.0), (0, 0.0), (4, 0.0)]);
        assert_eq!(hits(&index, &texts(&[" "]), &nearest), []);
    }
}

#[test]
fn sets_come_in_any_order_and_a_pair_at_the_threshold_is_found() {
    let sets = |set: Vec<u64>| Data::Sets([set].into_iter().collect());
    for (shared, structure) in (1..10).flat_map(|n| [(n, Structure::Scan), (n, Structure::Forest)])
    {
        let options = options(Metric::Jaccard, Some(structure));
        let index = Index::build(sets((0..10).rev().chain(0..3).collect()), &options).unwrap();
        let threshold = shared as f64 / 10.0;
        let query = Search::within(Closeness::Threshold(threshold)).recall(0.999_999);
        let found = hits(&index, &sets((0..shared).collect()), &query);
        assert!(matches!(found[..], [(0, score)] if score >= threshold), "{shared}: {found:?}");
        assert!(matches!(index.search(&texts(&["owl"]), &query), Err(Error::Usage(_))));
    }
}

#[test]
fn boilerplate_gives_no_match_and_few_comparisons() {
    let mut random = Seed::default().random();
    let document = |_| (0..60).chain((0..40).map(|_| random.word())).collect::<Vec<_>>();
    let documents = Data::Sets((0..1000).map(document).collect());
    let index = Index::build(documents.clone(), &options(Metric::Jaccard, None)).unwrap();
    let results = index.search(&documents, &Search::within(Closeness::Threshold(0.8))).unwrap();
    assert!(results.iter().zip(0..).all(|(own, id)| own.hits.iter().map(|hit| hit.id).eq([id])));
    assert!(results.iter().map(|result| result.stats.distances).sum::<u64>() < 5000);
}

#[test]
fn distant_neighbours_are_the_scans_own_at_a_fraction_of_its_distances() {
    let mut random = Seed::default().random();
    // Sets of 0 to 29 elements, some of which are common and most rare.
    let mut sets = |count| {
        let set =
            |_| (0..random.below(30)).map(|_| random.word() >> (44 + random.below(14))).collect();
        Data::Sets((0..count).map::<Vec<u64>, _>(set).collect())
    };
    let (data, queries) = (sets(3000), sets(100));
    let mut indexes = [None, Some(Structure::Scan)]
        .map(|structure| Index::build(data.clone(), &options(Metric::Jaccard, structure)).unwrap());
    let odd = |id| id % 2 == 1;
    // A few added sets wait, and more are posted.
    for added in [sets(20), queries.clone()] {
        for index in &mut indexes {
            index.add(&added, &Watch::default()).unwrap();
            *index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        }
        let within = |threshold| Search::within(Closeness::Threshold(threshold));
        let nearest = Search::nearest(10);
        for query in [nearest.clone(), nearest.filter(&odd), within(0.1), within(1.0).recall(1.0)] {
            let [posted, scanned] = [0, 1].map(|at| indexes[at].search(&queries, &query).unwrap());
            assert!(posted.iter().zip(&scanned).all(|(a, b)| a.hits == b.hits), "{query:?}");
            assert!(posted.iter().map(|result| result.stats.distances).sum::<u64>() < 100 * 300);
        }
    }
}
