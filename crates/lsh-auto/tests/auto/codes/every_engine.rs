//! What holds for all four engines.

use lsh_auto::{Banding, Closeness, Error, Index, Input, Promise, Search, Structure, Watch};

use super::sample::{Asked, Delivered, Form, LENGTH, clusters};
use super::{hits, options, texts};

const RECALLS: [f64; 4] = [0.5, 0.9, 0.99, 1.0];

/// The planner's own choice, then each structure that can be asked for.
fn structures(form: Form) -> Vec<Option<Structure>> {
    use Structure::*;
    let offered: &[_] = match form {
        Form::Sets | Form::Symbols => &[Scan, SketchScan, Tables, Forest],
        Form::Bits => &[Scan, MultiIndex],
        Form::Edit => &[Scan, SketchScan, MultiIndex, Tables],
    };
    [None].into_iter().chain(offered.iter().copied().map(Some)).collect()
}

#[test]
fn every_structure_delivers_the_recall_asked() {
    let records = clusters(1620, 20, 4, 1);
    let (queries, records) = records.split_at(120);
    for form in Form::ALL {
        let (data, truth) = (form.data(queries), form.distances(queries, records));
        let (closeness, radius) = form.bound(4);
        for structure in structures(form) {
            let mut options = options(form.metric(), structure);
            options.closeness = Some(closeness);
            let index = Index::build(form.data(records), &options).unwrap();
            assert!(structure.is_none_or(|structure| structure == index.plan().structure));
            for recall in RECALLS {
                for (query, asked) in [
                    (Search::nearest(10), Asked::Nearest(10)),
                    (Search::within(closeness), Asked::Within(radius)),
                ] {
                    Delivered::measure(&index, (&data, &truth), &query.recall(recall), asked)
                        .assert_recall(recall, (form, structure, asked));
                }
            }
        }
    }
}

#[test]
fn joins_deliver_the_recall_asked() {
    let records = clusters(700, 12, 3, 2);
    // Jaccard joins use no engine.
    for form in [Form::Bits, Form::Symbols, Form::Edit] {
        let (truth, (closeness, radius)) = (form.distances(&records, &records), form.bound(3));
        let close =
            |(a, row): (usize, &Vec<f64>)| row[..a].iter().filter(|&&d| d <= radius).count();
        let wanted = truth.iter().enumerate().map(close).sum();
        for (structure, recall) in
            structures(form).into_iter().flat_map(|s| RECALLS.map(|r| (s, r)))
        {
            if structure == Some(Structure::Tables) && recall == 1.0 {
                continue;
            }
            let mut options = options(form.metric(), structure);
            (options.closeness, options.recall) = (Some(closeness), Some(recall));
            let mut found = Vec::new();
            lsh_auto::pairs(Input::Data(form.data(&records)), &options, &mut |pairs| {
                found.extend(
                    pairs.iter().map(|pair| (pair.a as usize, pair.b as usize, pair.score)),
                );
                Ok(())
            })
            .unwrap();
            assert!(found.is_sorted_by(|a, b| a < b));
            assert!(found.iter().all(|&(a, b, d)| a < b && d == truth[a][b] && d <= radius));
            Delivered { found: found.len(), wanted, distances: 0 }
                .assert_recall(recall, (form, structure));
        }
    }
}

#[test]
fn the_planner_saves_most_distances_on_many_records_and_scans_few() {
    let records = clusters(20_050, 5, 2, 3);
    let (queries, records) = records.split_at(50);
    for form in Form::ALL {
        let (closeness, _) = form.bound(2);
        let index = Index::build(form.data(records), &options(form.metric(), None)).unwrap();
        let results = index.search(&form.data(queries), &Search::within(closeness)).unwrap();
        let distances: u64 = results.iter().map(|result| result.stats.distances).sum();
        assert!(distances < 50 * 200, "{form:?}: {distances} by {}", index.plan());

        let mut options = options(form.metric(), None);
        options.memory = Some(1 << 40);
        let tiny = Index::build(form.data(&records[..20]), &options).unwrap();
        assert_eq!(tiny.plan().promise, Promise::Exact);
        assert!(tiny.to_bytes().unwrap().len() < 6000, "{form:?}");
    }
}

#[test]
fn a_memory_budget_shrinks_the_index() {
    let records = clusters(20_000, 5, 2, 4);
    for form in Form::ALL {
        let size = |structure, memory: Option<usize>| {
            let mut options = options(form.metric(), structure);
            options.memory = memory.map(|bytes| bytes as u64);
            Index::build(form.data(&records), &options).unwrap().to_bytes().unwrap().len()
        };
        let (bare, full) = (size(Some(Structure::Scan), None), size(None, None));
        let budget = bare.midpoint(full);
        assert!(bare < full && size(None, Some(budget)) <= budget, "{form:?}");
    }
}

#[test]
fn a_filter_that_passes_one_record_in_a_hundred_keeps_the_recall() {
    let records = clusters(3040, 300, 4, 5);
    let (queries, records) = records.split_at(40);
    let passes = |id: u64| id.is_multiple_of(100);
    for form in Form::ALL {
        let mut truth = vec![vec![f64::INFINITY; records.len()]; queries.len()];
        for (truth, query) in truth.iter_mut().zip(queries) {
            (0..records.len())
                .step_by(100)
                .for_each(|id| truth[id] = form.distance(query, &records[id]));
        }
        for structure in [None, structures(form).pop().unwrap()] {
            let index =
                Index::build(form.data(records), &options(form.metric(), structure)).unwrap();
            let query = Search::nearest(5).filter(&passes);
            Delivered::measure(&index, (&form.data(queries), &truth), &query, Asked::Nearest(5))
                .assert_recall(0.9, (form, structure));
        }
    }
}

#[test]
fn growth_into_other_clusters_and_reopening_keep_the_recall() {
    let (mut records, mut queries) = (Vec::new(), Vec::new());
    for step in 0..10 {
        let batch = clusters(306, 20, 2 + step / 3, 10 + step as u64);
        queries.extend_from_slice(&batch[..6]);
        records.extend_from_slice(&batch[6..]);
    }
    for form in Form::ALL {
        let (data, truth) = (form.data(&queries), form.distances(&queries, &records));
        for structure in [None, structures(form).pop().unwrap()] {
            let options = options(form.metric(), structure);
            let mut index = Index::build(form.data(&records[..300]), &options).unwrap();
            for batch in records[300..].chunks(300) {
                index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
                index.add(&form.data(batch), &Watch::default()).unwrap();
            }
            Delivered::measure(&index, (&data, &truth), &Search::nearest(10), Asked::Nearest(10))
                .assert_recall(0.9, (form, structure));
        }
    }
}

#[test]
fn identical_records_and_tiny_collections_return_all_that_is_asked() {
    let distinct = clusters(10, 1, 9, 6);
    let copies: Vec<_> = distinct.iter().cycle().take(1000).cloned().collect();
    let equal = vec![distinct[0].clone(); 300];
    for form in Form::ALL {
        let one = form.data(&distinct[..1]);
        for structure in structures(form) {
            for records in [&copies[..], &equal, &copies[..0], &copies[..1], &copies[..2]] {
                let options = options(form.metric(), structure);
                let mut index = Index::build(form.data(records), &options).unwrap();
                let (truth, k) = (form.distances(&distinct[..1], records), records.len().min(200));
                assert_eq!(hits(&index, &one, &Search::nearest(200)).len(), k);
                if k > 0 {
                    let query = Search::nearest(200).recall(0.999_999);
                    let delivered =
                        Delivered::measure(&index, (&one, &truth), &query, Asked::Nearest(k));
                    assert_eq!(delivered.found, k, "{form:?} {structure:?}");
                }
                let unlike = form.data(&[vec![b'z'; LENGTH]]);
                let id = index.add(&unlike, &Watch::default()).unwrap().start;
                assert_eq!(hits(&index, &unlike, &Search::nearest(1))[0].0, id);
            }
        }
    }
}

#[test]
fn the_thread_count_changes_no_byte_and_no_answer() {
    let records = clusters(1500, 10, 3, 7);
    for form in Form::ALL {
        let run = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                let options = options(form.metric(), structures(form).pop().unwrap());
                let index = Index::build(form.data(&records), &options).unwrap();
                let answers = index.search(&form.data(&records[..50]), &Search::nearest(5));
                (index.to_bytes().unwrap(), answers.unwrap())
            })
        };
        assert!(run(1) == run(3), "{form:?}");
    }
}

#[test]
fn settings_are_honoured_or_refused() {
    let (records, banding) = (clusters(100, 5, 2, 8), Banding::new(5, 7).unwrap());
    for form in Form::ALL {
        let build = |structure, banding| {
            let mut options = options(form.metric(), structure);
            options.banding = banding;
            Index::build(form.data(&records), &options)
        };
        assert!(matches!(build(Some(Structure::Cells), None), Err(Error::Usage(_))));
        assert!(matches!(build(Some(Structure::Scan), Some(banding)), Err(Error::Usage(_))));
        match build(None, Some(banding)) {
            Ok(index) => assert_eq!(index.plan().banding, Some(banding)),
            Err(error) => assert!(form == Form::Bits && matches!(error, Error::Usage(_))),
        }
        let other = if form == Form::Bits { Form::Sets } else { Form::Bits }.data(&records);
        let mut index = build(None, None).unwrap();
        assert!(matches!(index.search(&other, &Search::nearest(1)), Err(Error::Usage(_))));
        assert!(matches!(index.add(&other, &Watch::default()), Err(Error::Usage(_))));
    }
}

#[test]
fn multi_index_hashing_probes_when_asked_to_even_among_few_records() {
    let records = clusters(60, 5, 2, 9);
    for form in [Form::Bits, Form::Edit] {
        let options = options(form.metric(), Some(Structure::MultiIndex));
        let bytes = Index::build(form.data(&records), &options).unwrap().to_bytes().unwrap();
        let (index, query) = (Index::from_bytes(&bytes).unwrap(), Search::within(form.bound(2).0));
        let results = index.search(&form.data(&records), &query).unwrap();
        assert!(results.iter().all(|result| result.stats.buckets > 0), "{form:?}");
    }
}

#[test]
fn blank_strings_match_nothing_and_are_kept() {
    let strings = ["", "  ", "ab", "", "  ", "ac"];
    for form in [Form::Symbols, Form::Edit] {
        for structure in structures(form) {
            let mut options = options(form.metric(), structure);
            options.closeness = Some(Closeness::Radius(1.0));
            for transitive in [false, true] {
                options.transitive = transitive;
                let clusters = lsh_auto::dedup(texts(&strings).into(), &options).unwrap();
                assert_eq!(clusters.representatives(), [0, 1, 2, 3, 4, 2]);
            }
            assert_eq!(crate::common::all_pairs(texts(&strings), &options).len(), 1);
            options.closeness = None;
            for built in [2, 5] {
                let mut index = Index::build(texts(&strings[..built]), &options).unwrap();
                index.add(&texts(&strings[built..]), &Watch::default()).unwrap();
                for search in [Search::nearest(6), Search::within(Closeness::Radius(2.0))] {
                    assert_eq!(hits(&index, &texts(&["ab"]), &search), [(2, 0.0), (5, 1.0)]);
                    assert_eq!(hits(&index, &texts(&["  "]), &search), []);
                }
            }
        }
    }
}
