//! An index that is stored between its changes, and so grows in segments.

use std::fs;

use lsh_auto::{Closeness, Data, Error, Index, Labels, Matrix, Metric, Options, Search, Watch};

use crate::common::{CASES, Case, Record, least_expected, records};

fn reopened(index: &Index) -> Index {
    Index::from_bytes(&index.to_bytes().unwrap()).unwrap()
}

fn texts(all: impl IntoIterator<Item: AsRef<str>>) -> Data {
    Data::Texts(all.into_iter().collect())
}

/// The small segment is large enough for cells, and holds about one true neighbour in three. The
/// limits from the large one must not cost it recall.
#[test]
fn recall_holds_for_the_neighbours_in_a_later_segment() {
    let (all, case) = (records(36_000, 1), Case::Dense(Metric::Euclidean));
    let near = |record: &Record, seed: u8| record.map(|it| it + it.wrapping_mul(seed) % 5);
    let added = Vec::from_iter((0..1100).map(|row| near(&all[row % 550], 3 + row as u8 % 4)));
    let queries = case.data(&Vec::from_iter(all[..550].iter().map(|record| near(record, 7))));
    let mut index = reopened(&Index::build(case.data(&all), &case.options()).unwrap());
    index.add(&case.data(&added), &Watch::default()).unwrap();
    assert_eq!(index.segments(), 2);
    for k in [3, 20] {
        let later = |recall: f64| {
            let found = index.search(&queries, &Search::nearest(k).recall(recall)).unwrap();
            let ids = |found: &lsh_auto::Hits| Vec::from_iter(found.hits.iter().map(|hit| hit.id));
            let ids = found.iter().map(ids).enumerate();
            Vec::from_iter(ids.flat_map(|(query, ids)| {
                ids.into_iter().filter(|&id| id >= 36_000).map(move |id| (query, id))
            }))
        };
        let truth = later(1.0);
        for recall in [0.8, 0.95] {
            let found = later(recall).iter().filter(|it| truth.contains(it)).count();
            assert!(truth.len() > 300 && found >= least_expected(truth.len(), recall), "{found}");
        }
    }
}

#[test]
fn a_small_change_leaves_the_stored_bytes_in_place_and_a_reader_its_answers() {
    let (folder, case, watch) = (tempfile::tempdir().unwrap(), Case::Edit, Watch::default());
    let (path, all) = (folder.path().join("index"), records(3010, 2));
    Index::build(case.data(&all[..3000]), &case.options()).unwrap().save(&path).unwrap();
    let (before, reader) = (fs::read(&path).unwrap(), Index::open(&path).unwrap());
    let ask = |index: &Index| index.search(&case.data(&all[2990..]), &Search::nearest(3)).unwrap();
    let answers = ask(&Index::from_bytes(&before).unwrap());

    Index::update(&path, |index| index.add(&case.data(&all[3000..]), &watch)).unwrap();
    let mut index = Index::open(&path).unwrap();
    index.remove(&[2990, 3009], &watch).and_then(|()| index.save(&path)).unwrap();
    let after = fs::read(&path).unwrap();
    assert!(after[128..].starts_with(&before[128..]) && after.len() < before.len() + 3000);

    Index::update(&path, |index| index.compact(&watch)).unwrap();
    assert!(ask(&reader) == answers && ask(&Index::open(&path).unwrap()) != answers);
}

#[test]
fn a_new_segment_refuses_what_the_first_would() {
    let wrong = [
        Data::Dense(Matrix::new(5, vec![1.0; 5]).unwrap()),
        Data::Dense(Matrix::new(16, vec![f32::NAN; 16]).unwrap()),
        Data::Bits(Matrix::new(5, vec![0; 5]).unwrap()),
        texts(["owl"]),
    ];
    for case in CASES {
        let built = Index::build(case.data(&records(100, 1)), &case.options()).unwrap();
        let (mut stored, takes_texts) =
            (reopened(&built), matches!(case, Case::Texts | Case::Edit));
        for data in &wrong[..wrong.len() - usize::from(takes_texts)] {
            assert!(stored.add(data, &Watch::default()).is_err(), "{case:?} {data:?}");
        }
        assert!(stored.to_bytes().unwrap() == built.to_bytes().unwrap(), "{case:?}");
    }
}

#[test]
fn compacting_erases_a_removed_record_and_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let (path, watch) = (folder.path().join("index"), Watch::default());
    let word = |row: usize| if row == 3 { "confidential".into() } else { format!("word{row}") };
    for metric in [Metric::Edit, Metric::Jaccard, Metric::Containment, Metric::TfIdf] {
        let mut options = Options::default();
        options.metric = Some(metric);
        options.shingle = (metric != Metric::Edit).then_some(lsh_auto::Shingle::Words(1));
        let names = Labels::Names((0..100).map(word).collect());
        let index = Index::build_labelled(texts((0..100).map(word)), &names, &options).unwrap();
        let mut traces = vec![b"confidential".to_vec()];
        if let Data::Sets(hashes) = index.records(&[3]).unwrap() {
            traces.push(lsh_auto::Points::point(&hashes, 0).unwrap()[0].to_le_bytes().into());
        }
        let left = || {
            let file = fs::read(&path).unwrap();
            traces.iter().filter(|&it| file.windows(it.len()).any(|run| run == it)).count()
        };
        index.save(&path).unwrap();
        Index::update(&path, |index| index.remove(&[3], &watch)).unwrap();
        assert!(left() > 0, "{metric}");
        Index::update(&path, |index| index.compact(&watch)).unwrap();
        assert_eq!(left(), 0, "{metric}");

        // With no record left it still takes new ones, under new ids.
        let mut index = Index::open(&path).unwrap();
        index.remove(&Vec::from_iter((0..100).filter(|&id| id != 3)), &watch).unwrap();
        index.compact(&watch).unwrap();
        let (mut index, name) = (reopened(&index), Labels::Names(["owl"].iter().collect()));
        assert_eq!(index.replace(&texts(["owl"]), &name, &watch).unwrap(), 100..101);
        assert_eq!(index.search(&texts(["owl"]), &Search::nearest(2)).unwrap()[0].hits.len(), 1);
    }
}

#[test]
fn a_replacement_that_fails_keeps_the_old_record() {
    let (case, watch) = (Case::Symbols, Watch::default());
    let names = |count| Labels::Names((0..count).map(|row| format!("r{row}")).collect());
    let built = Index::build_labelled(case.data(&records(100, 1)), &names(100), &case.options());
    let mut index = reopened(&built.unwrap());
    assert!(index.replace(&texts(["too short"]), &names(1), &watch).is_err());
    assert_eq!(index.find(&["r0"]).unwrap(), [0]);
    let mut unnamed = Index::build(case.data(&records(2, 1)), &case.options()).unwrap();
    let refused = unnamed.replace(&case.data(&records(1, 1)), &Labels::Consecutive, &watch);
    assert!(matches!(refused, Err(Error::Usage(_))));
}

#[test]
fn copies_of_what_an_index_holds_many_times_each_get_a_true_match() {
    let set =
        |family: u64, own: u64| Vec::from_iter((0..30).map(|it| 100 * family + it).chain([own]));
    let held = Vec::from_iter((0..900).map(|row| set(row % 3, 1000 + row)));
    let new = Vec::from_iter((0..400).map(|row| set(row % 4, 5000 + row)));
    let index = Index::build(Data::Sets(held.iter().collect()), &Options::default()).unwrap();
    let mut options = Options::default();
    options.closeness = Some(Closeness::Threshold(0.8));
    let found = index.dedup(Data::Sets(new.iter().collect()).into(), &options).unwrap();
    assert!(found.known.iter().map(|it| it.0).eq((0..400).filter(|row| row % 4 != 3)));
    for (row, hit) in found.known {
        assert_eq!((hit.id % 3, hit.score), (u64::from(row % 4), 30.0 / 32.0));
    }
}

#[test]
fn a_record_with_few_matches_gets_the_best_beside_a_crowd() {
    let set = |first: u64| Vec::from_iter(first..first + 20);
    let held = Vec::from_iter([0; 300].into_iter().chain([2, 4]).map(set));
    let index = Index::build(Data::Sets(held.iter().collect()), &Options::default()).unwrap();
    let new = Data::Sets([2, 4].map(set).iter().collect());
    let found = index.dedup(new.into(), &Options::default()).unwrap();
    assert!(found.known.iter().map(|it| it.1.id).eq([300, 301]));
}

#[test]
fn an_index_that_has_grown_past_its_budget_can_still_forget() {
    let (case, watch) = (Case::Dense(Metric::Manhattan), Watch::default());
    let mut options = case.options();
    options.memory = Some(4000);
    let mut index = Index::build(case.data(&records(50, 1)), &options).unwrap();
    index.add(&case.data(&records(100, 2)), &watch).unwrap();
    index.remove(&[0], &watch).and_then(|()| index.compact(&watch)).unwrap();
    assert_eq!((index.len(), index.removed()), (149, 0));
}

#[test]
fn tfidf_weights_are_counted_anew_once_all_are_forgotten() {
    let (mut options, watch) = (Options::default(), Watch::default());
    options.metric = Some(Metric::TfIdf);
    let mut index = Index::build(texts(["zzzz", "yyyy"]), &options).unwrap();
    index.remove(&[0, 1], &watch).and_then(|()| index.compact(&watch)).unwrap();
    let firms = texts(["owl holdings", "elk holdings", "yak holdings", "owl farm"]);
    index.add(&firms, &watch).unwrap();
    let [grown, fresh] = [index, Index::build(firms, &options).unwrap()].map(|index| {
        let found = index.search(&texts(["owl holding"]), &Search::nearest(4)).unwrap();
        Vec::from_iter(found[0].hits.iter().map(|hit| hit.score))
    });
    assert_eq!(grown, fresh);
}
