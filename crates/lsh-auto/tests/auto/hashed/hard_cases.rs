use std::sync::Arc;

use lsh_auto::{
    Closeness, Data, Index, Metric, Search, Seed, SparseEntry, Structure, Warning, Watch,
};

use super::setup::*;
use crate::observers::Warnings;

/// Each setup with each structure, and with the planner's own choice.
fn variants() -> impl Iterator<Item = (Setup, Option<Structure>)> {
    let structures = || STRUCTURES.map(Some).into_iter().chain([None]);
    setups().flat_map(move |setup| structures().map(move |structure| (setup, structure)))
}

#[test]
fn a_value_that_is_not_finite_or_a_row_of_another_length_is_refused_by_row() {
    let (rows, _) = grouped(40, 0, 20, 1);
    for (setup, structure) in variants() {
        let mut index = setup.index(&rows, structure);
        let mut refusals = vec![(3, mapped(&rows, |x| x)), (5, rows.clone())];
        (refusals[0].1[3][1], refusals[1].1[5][0]) = (f32::NAN, f32::INFINITY);
        for (row, bad) in &refusals {
            let error = Index::build(setup.data(bad), &setup.options(structure)).unwrap_err();
            assert!(error.to_string().starts_with(&format!("row {row}:")), "{error}");
        }
        if !setup.sparse {
            refusals.push((0, grouped(2, 0, 21, 1).0));
        }
        for (row, bad) in &refusals {
            let search =
                |recall| index.search(&setup.data(bad), &Search::nearest(1).recall(recall));
            let errors = [search(0.9).unwrap_err(), search(1.0).unwrap_err()];
            let added = index.add(&setup.data(bad), &Watch::default()).unwrap_err();
            for error in errors.into_iter().chain([added]) {
                assert!(error.to_string().starts_with(&format!("row {row}:")), "{error}");
            }
        }
        assert_eq!(index.add(&setup.data(&rows[..1]), &Watch::default()).unwrap(), 40..41);
        let other = Setup { sparse: !setup.sparse, ..setup }.data(&rows);
        assert!(matches!(
            index.search(&other, &Search::nearest(1)),
            Err(lsh_auto::Error::Usage(_))
        ));
    }
}

#[test]
fn a_zero_vector_matches_nothing_under_cosine_and_is_a_point_otherwise() {
    let (mut rows, _) = grouped(60, 0, 20, 1);
    [0, 17, 59].into_iter().for_each(|row| rows[row].fill(0.0));
    for (setup, structure) in variants() {
        let (warnings, mut options) = (Arc::new(Warnings::default()), setup.options(structure));
        options.watch = Watch::new(warnings.clone());
        let index = Index::build(setup.data(&rows), &options).unwrap();
        let results = index.search(&setup.data(&rows[..2]), &Search::nearest(100)).unwrap();
        let lengths = [results[0].hits.len(), results[1].hits.len()];
        let warnings = warnings.0.lock().unwrap().clone();
        match setup.metric {
            Metric::Cosine => {
                assert_eq!((lengths, warnings), ([0, 57], vec![Warning::ZeroVectors(3)]))
            }
            _ => assert_eq!((lengths, warnings), ([60, 60], vec![])),
        }
    }
}

#[test]
fn uncentred_tiny_huge_and_heavy_tailed_values_keep_the_recall() {
    let (rows, queries) = grouped(400, 30, 20, 1);
    let changes: [fn(f32) -> f32; 5] =
        [|x| x + 100.0, |x| x * 1e-20, |x| x * 1e20, |x| x * 4e37, |x| x.powi(7)];
    for (turn, change) in changes.into_iter().enumerate() {
        let (rows, queries) = (mapped(&rows, change), mapped(&queries, change));
        for (step, setup) in setups().enumerate() {
            let index = setup.index(&rows, STRUCTURES[(turn + step) % 3]);
            setup.check_nearest(&index, &rows, &queries);
        }
    }
}

#[test]
fn clusters_of_identical_points_give_distinct_ids_in_order() {
    let (_, centres) = grouped(1000, 10, 20, 1);
    let rows: Rows = centres.iter().cycle().take(1000).cloned().collect();
    for (setup, structure) in variants() {
        let (index, queries) = (setup.index(&rows, structure), setup.data(&centres));
        let results = index.search(&queries, &Search::nearest(200).recall(0.999)).unwrap();
        let limits = setup.kth_distances(&rows, &centres, 200);
        assert_eq!(setup.recall(&rows, &centres, &limits, &results, 200), 1.0);
        let copies = index.search(&queries, &Search::within(setup.closeness(0.0))).unwrap();
        assert!(copies.iter().all(|found| found.hits.len() == 100));
    }
}

#[test]
fn a_k_above_the_number_of_points_gives_all_there_are() {
    for (setup, structure) in variants() {
        for rows in [vec![], vec![vec![1.0]], vec![vec![1.0], vec![-2.0]], vec![vec![3.0]; 50]] {
            let query = setup.data(&[vec![0.5]]);
            let results = setup.index(&rows, structure).search(&query, &Search::nearest(99));
            assert_eq!(results.unwrap()[0].hits.len(), rows.len());
        }
    }
}

#[test]
fn any_dimension_works_without_padding() {
    for (turn, (dimension, count)) in
        [(1, 300), (3, 300), (100, 200), (4097, 40)].into_iter().enumerate()
    {
        let (rows, queries) = grouped(count, count / 10, dimension, 1);
        for (step, setup) in setups().enumerate() {
            let index = setup.index(&rows, STRUCTURES[(turn + step + 2) % 3]);
            setup.check_nearest(&index, &rows, &queries);
        }
    }
}

#[test]
fn sparse_vectors_of_billions_of_dimensions_are_never_made_dense() {
    let mut random = Seed::new(1).random();
    let mut row = || -> Vec<_> {
        let mut indices = random.sample(u32::MAX as usize, 10);
        indices.sort_unstable();
        indices.into_iter().map(|index| SparseEntry { index: index as u32, value: 1.0 }).collect()
    };
    let rows: Vec<_> = (0..3000).map(|_| row()).collect();
    let queries = Data::Sparse(rows[..200].iter().map(|row| &row[1..]).collect());
    for setup in setups().filter(|setup| setup.sparse) {
        let index =
            Index::build(Data::Sparse(rows.iter().collect()), &setup.options(None)).unwrap();
        assert!(index.to_bytes().unwrap().len() < 3000 * 1000);
        let results = index.search(&queries, &Search::nearest(1)).unwrap();
        assert!(
            results.iter().zip(0..).filter(|(found, row)| found.hits[0].id == *row).count() >= 180
        );
        assert!(distances_computed(&results) < 300, "{setup:?}, {}", index.plan());
    }
}

#[test]
fn a_selective_filter_gives_k_passing_results_at_the_recall() {
    let (rows, queries) = grouped(1500, 40, 20, 1);
    for (setup, structure) in setups().zip(STRUCTURES.into_iter().cycle()) {
        let index = setup.index(&rows, structure);
        for step in [100, 2] {
            let passes = |id: u64| id.is_multiple_of(step);
            let results = index.search(&setup.data(&queries), &Search::nearest(5).filter(&passes));
            let results = results.unwrap();
            assert!(results.iter().flat_map(|found| &found.hits).all(|hit| passes(hit.id)));
            let passing: Rows = rows.iter().step_by(step as usize).cloned().collect();
            let limits = setup.kth_distances(&passing, &queries, 5);
            assert!(setup.recall(&rows, &queries, &limits, &results, 5) >= 0.9);
        }
    }
}

#[test]
fn queries_unlike_the_data_keep_the_recall() {
    let (rows, _) = grouped(1000, 0, 20, 1);
    let (_, strangers) = grouped(1000, 30, 20, 2);
    for (setup, structure) in setups().zip(STRUCTURES.into_iter().cycle().skip(1)) {
        let index = setup.index(&rows, structure);
        setup.check_nearest(&index, &rows, &strangers);
        setup.check_nearest(&index, &rows, &mapped(&strangers, |x| 30.0 * x + 50.0));
    }
}

#[test]
fn a_point_exactly_at_the_radius_is_reported() {
    let rows = [vec![0.0, 0.0], vec![3.0, 4.0], vec![9.0, 9.0]];
    for (setup, structure) in variants().filter(|(setup, _)| setup.metric != Metric::Cosine) {
        let query = Search::within(Closeness::Radius(setup.distance(&rows[0], &rows[1])));
        let results =
            setup.index(&rows, structure).search(&setup.data(&rows[..1]), &query).unwrap();
        assert_eq!(results[0].hits.len(), 2);
    }
}

#[test]
fn neither_threads_nor_the_batch_change_an_index_or_an_answer() {
    let (rows, queries) = grouped(700, 30, 20, 1);
    for (setup, structure) in setups().zip(STRUCTURES.into_iter().cycle().skip(2)) {
        let [one, many] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| setup.index(&rows, structure))
        });
        assert!(one.to_bytes().unwrap() == many.to_bytes().unwrap());
        let together = one.search(&setup.data(&queries), &Search::nearest(5)).unwrap();
        std::thread::scope(|scope| {
            for (query, expected) in queries.chunks(1).zip(together.chunks(1)).step_by(6) {
                scope.spawn(|| {
                    assert_eq!(
                        many.search(&setup.data(query), &Search::nearest(5)).unwrap(),
                        *expected
                    );
                });
            }
        });
    }
}
