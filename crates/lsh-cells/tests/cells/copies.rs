//! Held-out records are easy queries where they have copies or a topic. New queries are not.

use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Matrix, Points};

use crate::data::{assert_recall, gaussian, rows};

const WIDTH: usize = 32;
const QUERIES: usize = 500;

/// `count` rows that go round the rows of `items`, each with noise of this size.
fn around(items: &Matrix<f32>, count: usize, noise: f64, seed: u64) -> Matrix<f32> {
    let noise = gaussian(count, WIDTH, seed, |x| noise * x);
    let sums = rows(&noise).enumerate().map(|(row, noise)| {
        let item = items.point(row % items.len()).unwrap();
        item.iter().zip(noise).map(|(a, b)| a + b).collect::<Vec<_>>()
    });
    Matrix::from_rows(WIDTH, sums).unwrap()
}

fn items(count: usize, seed: u64) -> Matrix<f32> {
    gaussian(count, WIDTH, seed, |x| x)
}

fn build(points: Matrix<f32>) -> Cells {
    Cells::build(points, Distance::Euclidean, &BuildOptions::new()).unwrap()
}

/// The k nearest, and a range that reaches the nearest of half the queries, for less than a scan.
fn check(cells: &Cells, queries: &Matrix<f32>, case: &str) {
    let scan = Scan::of(cells.vectors(), cells.distance());
    let nearest = scan.search_batch(queries, &Search::nearest(1)).unwrap();
    let mut nearest: Vec<_> = nearest.iter().map(|answer| answer.neighbours[0]).collect();
    nearest.sort_unstable();
    let range = Search::within(nearest[QUERIES / 2].distance);
    for search in [Search::nearest(1), Search::nearest(10), range] {
        let exact = scan.search_batch(queries, &search).unwrap();
        for recall in [0.5, 0.9, 0.99] {
            let found = cells.search_batch(queries, &search.recall(recall)).unwrap();
            assert_recall(&found, &exact, recall, (case, search));
        }
    }
    let found = cells.search_batch(queries, &Search::nearest(10)).unwrap();
    let met: u64 = found.iter().map(|answer| answer.stats.candidates).sum();
    assert!(met as usize / QUERIES < cells.vectors().len() * 3 / 4, "{case}: {met}");
}

#[test]
fn new_items_are_answered_among_items_with_copies() {
    for (copies, noise) in [(2, 0.02), (12, 0.1), (12, 0.0), (150, 0.1)] {
        let cells = build(around(&items(6000 / copies, 1), 6000, noise, 2));
        check(&cells, &items(QUERIES, 3), &format!("{copies} copies with noise {noise}"));
    }
}

#[test]
fn a_topic_that_the_index_lacks_is_answered() {
    // A topic fills less than a cell, or several.
    for topics in [150, 12] {
        let cells = build(around(&items(topics, 1), 6000, 0.45, 2));
        check(&cells, &around(&items(50, 3), QUERIES, 0.45, 4), &format!("{topics} topics"));
    }
}

#[test]
fn copies_that_arrive_later_keep_the_recall() {
    let items = items(2000, 1);
    let mut cells = build(around(&items, 2000, 0.02, 2));
    for seed in [3, 4] {
        cells.add(&around(&items, 2000, 0.02, seed)).unwrap();
        check(&cells, &gaussian(QUERIES, WIDTH, 5, |x| x), "added copies");
    }
}

#[test]
fn easy_sample_queries_do_not_vouch_for_hard_ones() {
    let points = items(4000, 1);
    let sample = around(&points, QUERIES, 0.01, 2);
    let options = BuildOptions::new().sample_queries(&sample);
    let cells = Cells::build(points, Distance::Euclidean, &options).unwrap();
    check(&cells, &items(QUERIES, 3), "fresh queries after a sample of copies");
}

/// Such twins are in different cells, and each is behind all the cells of the other's own domain.
#[test]
fn twins_in_two_domains_are_found() {
    let items = gaussian(3000, 96, 1, |x| x);
    let shifted = rows(&items).map(|row| row.iter().map(|x| x + 0.9).collect::<Vec<_>>());
    let points = Matrix::from_rows(96, rows(&items).map(<[f32]>::to_vec).chain(shifted)).unwrap();
    let (ids, search): (Vec<u32>, _) = ((0..QUERIES as u32).collect(), Search::within(8.9));
    let exact = Scan::new(&points, Distance::Euclidean).search_after(&ids, &search).unwrap();
    let options = BuildOptions::new().join_radius(8.9);
    let cells = Cells::build(points, Distance::Euclidean, &options).unwrap();
    for recall in [0.5, 0.9, 0.99] {
        assert_recall(
            &cells.search_after(&ids, &search.recall(recall)).unwrap(),
            &exact,
            recall,
            "twins",
        );
    }
}
