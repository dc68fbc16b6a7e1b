//! Building, searching and changing an index under every metric.

use lsh_auto::{Error, Hits, Index, Labels, Search, Watch};

use crate::common::{CASES, Case, Record, least_expected, records};

fn ids(hits: &Hits) -> Vec<u64> {
    hits.hits.iter().map(|hit| hit.id).collect()
}

/// How many of the hits are as good as the true k-th, over all queries.
fn good_hits(case: Case, all: &[Record], queries: &[Record], results: &[Hits], k: usize) -> usize {
    let sign = if case.metric().is_similarity() { -1.0 } else { 1.0 };
    let good = queries.iter().zip(results).map(|(query, result)| {
        let mut costs: Vec<f64> = all.iter().map(|other| sign * case.score(query, other)).collect();
        let kth = *costs.select_nth_unstable_by(k - 1, f64::total_cmp).1;
        assert_eq!(result.hits.len(), k, "{case:?}");
        assert!(result.hits.is_sorted_by_key(|hit| (sign * hit.score, hit.id)), "{case:?}");
        for hit in &result.hits {
            assert!(
                (hit.score - case.score(query, &all[hit.id as usize])).abs() < 1e-4,
                "{case:?}"
            );
        }
        result.hits.iter().filter(|hit| sign * hit.score <= kth + 1e-5).count()
    });
    good.sum()
}

#[test]
fn an_index_grown_tenfold_from_drifting_data_keeps_its_recall() {
    let mut all = Vec::new();
    for step in 0..10 {
        // Each step's records crowd into another corner.
        let shift = |record: Record| record.map(|symbol| symbol / 2 + step as u8);
        all.push(records(420, step).into_iter().map(shift).collect::<Vec<_>>());
    }
    let queries: Vec<Record> = all.iter_mut().flat_map(|step| step.split_off(400)).collect();
    for case in CASES {
        let mut index = Index::build(case.data(&all[0]), &case.options()).unwrap();
        for (step, first) in all[1..].iter().zip((400..).step_by(400)) {
            assert_eq!(index.add(&case.data(step), &Watch::default()).unwrap(), first..first + 400);
        }
        let results = index.search(&case.data(&queries), &Search::nearest(1)).unwrap();
        let good = good_hits(case, &all.concat(), &queries, &results, 1);
        assert!(good >= least_expected(queries.len(), 0.9), "{case:?}: {good}");
    }
}

#[test]
fn tiny_indexes_return_all_that_they_hold() {
    let all = records(4, 1);
    for (case, size) in CASES.into_iter().flat_map(|case| [0, 1, 2].map(|size| (case, size))) {
        let index = Index::build(case.data(&all[..size]), &case.options()).unwrap();
        let mut index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        let search =
            |index: &Index| index.search(&case.data(&all[3..]), &Search::nearest(9)).unwrap();
        assert_eq!(search(&index)[0].hits.len(), size, "{case:?}");
        index.add(&case.data(&all), &Watch::default()).unwrap();
        assert_eq!(search(&index)[0].hits.len(), size + 4, "{case:?}");
    }
}

#[test]
fn removed_records_are_gone_and_the_other_ids_never_shift() {
    let (all, watch) = (records(300, 2), Watch::default());
    for case in CASES {
        let mut index = Index::build(case.data(&all), &case.options()).unwrap();
        let ranking = |index: &Index| {
            ids(&index.search(&case.data(&all[..1]), &Search::nearest(999)).unwrap()[0])
        };
        let before = ranking(&index);
        index.remove(&before[..1], &watch).unwrap();
        assert_eq!(ranking(&index), before[1..], "{case:?}");
        // Removing most of the records rebuilds the index.
        let size = index.to_bytes().unwrap().len();
        index.remove(&before[1..280], &watch).unwrap();
        assert!(index.to_bytes().unwrap().len() < size / 2, "{case:?}");
        let mut index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        assert_eq!(ranking(&index), before[280..], "{case:?}");
        assert_eq!(index.add(&case.data(&all[..1]), &watch).unwrap(), 300..301);
        assert_eq!(ranking(&index)[0], 300, "{case:?}");
        index.remove(&before[280..], &watch).unwrap();
        assert_eq!(ranking(&index), [300], "{case:?}");
    }
}

#[test]
fn a_filter_that_passes_one_record_in_a_hundred_still_gives_k() {
    let all = records(3020, 3);
    let (stored, queries) = all.split_at(3000);
    let passing: Vec<Record> = stored.iter().copied().step_by(100).collect();
    for case in CASES {
        let index = Index::build(case.data(stored), &case.options()).unwrap();
        let query = Search::nearest(5).filter(&|id| id % 100 == 0);
        let mut results = index.search(&case.data(queries), &query).unwrap();
        for hit in results.iter_mut().flat_map(|result| &mut result.hits) {
            assert_eq!(hit.id % 100, 0, "{case:?}");
            hit.id /= 100;
        }
        let good = good_hits(case, &passing, queries, &results, 5);
        assert!(good >= least_expected(100, 0.9), "{case:?}: {good}");
    }
}

#[test]
fn a_repeated_or_unknown_id_is_named_and_changes_nothing() {
    let (case, watch) = (Case::Edit, Watch::default());
    let data = case.data(&records(2, 4));
    let names = |names: [&str; 2]| Labels::Names(names.into_iter().collect());
    let mut index =
        Index::build_labelled(data.clone(), &names(["owl", "elk"]), &case.options()).unwrap();
    let before = index.to_bytes().unwrap();
    for (added, twice) in [(["yak", "elk"], "elk"), (["yak", "yak"], "yak")] {
        let error = index.add_labelled(&data, &names(added), &watch).unwrap_err();
        assert!(matches!(error, Error::DuplicateId(id) if id == twice));
    }
    assert!(matches!(index.add(&data, &watch), Err(Error::Usage(_))));
    assert!(matches!(index.find(&["owl", "0"]), Err(Error::UnknownId(id)) if id == "0"));
    assert!(matches!(index.remove(&[0, 2], &watch), Err(Error::UnknownId(id)) if id == "2"));
    assert_eq!(index.to_bytes().unwrap(), before);

    index.remove(&index.find(&["elk"]).unwrap(), &watch).unwrap();
    index.add_labelled(&data, &names(["yak", "elk"]), &watch).unwrap();
    assert_eq!(index.find(&["elk", "owl"]).unwrap(), [3, 0]);
    assert_eq!(index.name(2).unwrap(), Some("yak"));
}

#[test]
fn gaps_in_the_input_stay_gaps_in_the_numbering() {
    let (case, watch) = (Case::Edit, Watch::default());
    let data = case.data(&records(2, 5));
    let mut index = Index::build(data.clone(), &case.options()).unwrap();
    index.add_labelled(&data, &Labels::Positions(vec![1, 5]), &watch).unwrap();
    index.add(&data, &watch).unwrap();
    let mut found = ids(&index.search(&data, &Search::nearest(9)).unwrap()[0]);
    found.sort_unstable();
    assert_eq!(found, [0, 1, 3, 7, 8, 9]);
    assert!(index.find(&["7"]).is_ok() && index.find(&["4"]).is_err());
}

#[test]
fn the_check_reports_the_recall_that_a_naive_count_gives() {
    let (case, all) = (Case::Sets, records(3200, 6));
    let (stored, queries) = all.split_at(3000);
    let mut options = case.options();
    options.structure = Some(lsh_auto::Structure::Forest);
    let index = Index::build(case.data(stored), &options).unwrap();
    let query = Search::nearest(3).recall(0.1);
    let results = index.search(&case.data(queries), &query).unwrap();
    let good = good_hits(case, stored, queries, &results, 3);
    assert_eq!(index.check(&case.data(queries), &query, 200).unwrap(), Some(good as f64 / 600.0));
}
