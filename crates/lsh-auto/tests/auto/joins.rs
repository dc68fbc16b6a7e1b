//! Pairs and de-duplication under every metric, against naive answers.

use std::sync::Arc;

use lsh_auto::{Closeness, Data, Index, Matrix, Metric, Options, Warning, Watch};

use crate::common::{CASES, Case, Record, all_pairs, least_expected, records};
use crate::observers::{Cancel, Warnings};

fn true_pairs(case: Case, first: &[Record], second: &[Record]) -> Vec<(u32, u32)> {
    let all = (0..first.len()).flat_map(|a| (0..second.len()).map(move |b| (a, b)));
    all.filter(|&(a, b)| case.is_close(&first[a], &second[b]))
        .map(|(a, b)| (a as u32, b as u32))
        .collect()
}

#[test]
fn exact_pairs_equal_the_naive_ones_and_others_are_a_large_enough_part() {
    let records = records(300, 1);
    for case in CASES {
        let mut truth = true_pairs(case, &records, &records);
        truth.retain(|(a, b)| a < b);
        assert!(truth.len() > 100, "{case:?}");
        for recall in [1.0, 0.9] {
            let mut options = case.options();
            options.recall = Some(recall);
            let found = all_pairs(case.data(&records), &options);
            assert!(found.is_sorted_by(|x, y| (x.a, x.b) < (y.a, y.b)), "{case:?}");
            assert!(found.len() >= least_expected(truth.len(), recall), "{case:?} at {recall}");
            for pair in found {
                assert!(truth.binary_search(&(pair.a, pair.b)).is_ok(), "{case:?} {pair:?}");
                let score = case.score(&records[pair.a as usize], &records[pair.b as usize]);
                assert!((pair.score - score).abs() < 1e-5, "{case:?} {pair:?}");
            }
        }
    }
}

#[test]
fn exact_pairs_between_two_inputs_equal_the_naive_ones() {
    let records = records(200, 2);
    let (first, second) = records.split_at(70);
    for case in CASES {
        let (mut options, mut found) = (case.options(), Vec::new());
        options.recall = Some(1.0);
        let (a, b) = (case.data(first).into(), case.data(second).into());
        lsh_auto::pairs_between(a, b, &options, &mut |pairs| {
            found.extend(pairs.iter().map(|pair| (pair.a, pair.b)));
            Ok(())
        })
        .unwrap();
        assert_eq!(found, true_pairs(case, first, second), "{case:?}");
    }
}

/// Whether each record is kept, when `known` were kept before them.
fn naive_keep(case: Case, known: &[Record], records: &[Record]) -> Vec<bool> {
    let mut kept = known.to_vec();
    let keep = |record: &Record| {
        let new = !kept.iter().any(|other| case.is_close(other, record));
        kept.extend(new.then_some(*record));
        new
    };
    records.iter().map(keep).collect()
}

#[test]
fn exact_dedup_keeps_what_a_naive_pass_keeps() {
    let mut records = records(300, 3);
    // Sorted, close records are adjacent, which is when their queries are put off.
    records[150..].sort_unstable();
    for case in CASES {
        let mut options = case.options();
        options.recall = Some(1.0);
        let clusters = lsh_auto::dedup(case.data(&records).into(), &options).unwrap();
        let keep: Vec<_> =
            clusters.representatives().iter().zip(0..).map(|(&a, b)| a == b).collect();
        assert_eq!(keep, naive_keep(case, &[], &records), "{case:?}");
        for pair in clusters.dropped() {
            let (a, b) = (&records[pair.a as usize], &records[pair.b as usize]);
            assert!(keep[pair.a as usize] && case.is_close(a, b), "{case:?} {pair:?}");
            assert!((pair.score - case.score(a, b)).abs() < 1e-5, "{case:?} {pair:?}");
        }
    }
}

#[test]
fn transitive_dedup_keeps_the_first_of_each_component() {
    let records = records(200, 4);
    for case in CASES {
        let pairs = true_pairs(case, &records, &records);
        let mut firsts: Vec<u32> = (0..200).collect();
        for &(a, b) in pairs.iter().cycle().take(pairs.len() * 20) {
            firsts[a as usize] = firsts[a as usize].min(firsts[b as usize]);
        }
        let mut options = case.options();
        (options.recall, options.transitive) = (Some(1.0), true);
        let clusters = lsh_auto::dedup(case.data(&records).into(), &options).unwrap();
        assert_eq!(clusters.representatives(), firsts, "{case:?}");
    }
}

#[test]
fn dedup_against_an_index_drops_known_records_and_then_duplicates() {
    let records = records(400, 5);
    let (old, new) = records.split_at(100);
    for case in CASES {
        let mut options = case.options();
        let index = Index::build(case.data(old), &options).unwrap();
        options.recall = Some(1.0);
        let sifted = index.dedup(case.data(new).into(), &options).unwrap();
        let mut keep = vec![true; new.len()];
        sifted.known.iter().for_each(|&(row, _)| keep[row as usize] = false);
        sifted.clusters.dropped().for_each(|pair| keep[pair.b as usize] = false);
        assert_eq!(keep, naive_keep(case, old, new), "{case:?}");
    }
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let records = records(3000, 6);
    for case in CASES {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut options = case.options();
            options.recall = Some(0.7);
            pool.install(|| all_pairs(case.data(&records), &options))
        });
        assert!(one == three, "{case:?}");
    }
}

#[test]
fn zero_vectors_match_nothing_and_are_counted_once() {
    let rows = [[0.0, 0.0], [1.0, 2.0], [0.0, 0.0], [2.0, 4.0], [0.0, -0.0]];
    let data = Data::Dense(Matrix::from_rows(2, rows).unwrap());
    let (mut options, warnings) =
        (Case::Dense(Metric::Cosine).options(), Arc::<Warnings>::default());
    let clusters = lsh_auto::dedup(data.clone().into(), &options).unwrap();
    assert_eq!(clusters.representatives(), [0, 1, 2, 1, 4]);
    options.watch = Watch::new(warnings.clone());
    let found = all_pairs(data, &options);
    assert_eq!(found.iter().map(|pair| (pair.a, pair.b)).collect::<Vec<_>>(), [(1, 3)]);
    assert_eq!(*warnings.0.lock().unwrap(), [Warning::ZeroVectors(3)]);
}

#[test]
fn a_bad_row_is_named_by_its_place_in_the_input() {
    let data = Data::Dense(Matrix::new(1, vec![1.0, 1.0, 1.0, f32::NAN]).unwrap());
    let error =
        lsh_auto::dedup(data.into(), &Case::Dense(Metric::Euclidean).options()).unwrap_err();
    assert_eq!(error.to_string(), "row 3: a value is NaN or infinite");
}

#[test]
fn a_cancelled_join_stops_with_an_error() {
    for case in CASES {
        let mut options = case.options();
        options.watch = Watch::new(Arc::new(Cancel));
        let error = lsh_auto::dedup(case.data(&records(50, 7)).into(), &options).unwrap_err();
        assert_eq!(error.to_string(), "cancelled", "{case:?}");
    }
}

fn options_for(metric: Metric) -> Options {
    let mut options = Options::default();
    (options.metric, options.closeness) = (Some(metric), Some(Closeness::Radius(1.0)));
    options
}

#[test]
fn the_string_of_another_length_is_blamed_when_copies_surround_it() {
    let texts = Data::Texts(["abcd", "xy", "abcd"].into_iter().collect());
    let error = lsh_auto::pairs(texts.into(), &options_for(Metric::Hamming), &mut |_| Ok(()));
    let message = error.unwrap_err().to_string();
    assert!(message.contains("expected 4 characters, found 2"), "{message}");
}

#[test]
fn copies_that_fold_to_nothing_do_not_match() {
    let mut options = options_for(Metric::Edit);
    options.normalisation.fold = true;
    assert_eq!(all_pairs(Data::Texts(["\u{301}"; 2].into_iter().collect()), &options), []);
}

#[test]
fn a_faulty_record_is_refused_though_the_other_side_is_empty() {
    let vectors = |values| Data::Dense(Matrix::new(2, values).unwrap()).into();
    let (first, options) = (vectors(vec![1.0, 2.0, f32::NAN, 0.0]), options_for(Metric::Euclidean));
    assert!(lsh_auto::pairs_between(first, vectors(vec![]), &options, &mut |_| Ok(())).is_err());
}
