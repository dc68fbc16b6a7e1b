use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Error, Matrix};

use crate::data::{assert_recall, gaussian};

/// The first points are spread widely. Later ones lie ever farther out and closer together.
fn drifted(rows: usize, step: u64, seed: u64) -> Matrix<f32> {
    gaussian(rows, 16, 100 * seed + step, |x| step as f64 + x / (1.0 + step as f64))
}

#[test]
fn recall_holds_for_old_and_new_queries_while_the_data_drifts() {
    let mut cells =
        Cells::build(drifted(1000, 0, 1), Distance::Euclidean, &BuildOptions::new()).unwrap();
    // The small batches wait in the overflow, and the large ones put it into cells.
    for (rows, step) in [300, 2700, 400, 5600].into_iter().zip(1..) {
        assert_eq!(cells.is_outgrown(), step > 2);
        cells.add(&drifted(rows, step, 1)).unwrap();
        for queries in [drifted(200, 0, 2), drifted(200, step, 2)] {
            let search = Search::nearest(10);
            let exact = Scan::of(cells.vectors(), cells.distance()).search_batch(&queries, &search);
            for recall in [0.9, 0.99] {
                let found = cells.search_batch(&queries, &search.recall(recall)).unwrap();
                assert_recall(&found, exact.as_ref().unwrap(), recall, step);
            }
        }
    }
    assert_eq!(cells.vectors().len(), 10_000);
}

#[test]
fn an_empty_index_can_grow_point_by_point() {
    let empty = Matrix::new(16, Vec::new()).unwrap();
    let mut cells = Cells::build(empty, Distance::Cosine, &BuildOptions::new()).unwrap();
    for id in 0..530 {
        let point = gaussian(1, 16, id, |x| x);
        cells.add(&point).unwrap();
        let found = cells.search_batch(&point, &Search::within(0.0)).unwrap();
        assert_eq!(
            found[0].neighbours.iter().map(|found| found.id).collect::<Vec<_>>(),
            [id as u32]
        );
    }
}

#[test]
fn a_refused_row_leaves_the_index_unchanged() {
    let mut cells =
        Cells::build(gaussian(100, 2, 1, |x| x), Distance::Cosine, &BuildOptions::new()).unwrap();
    let bad = Matrix::new(2, vec![1.0, 2.0, f32::INFINITY, 0.0]).unwrap();
    assert_eq!(cells.add(&bad), Err(Error::NotFinite.in_row(1)));
    let wide = gaussian(2, 3, 1, |x| x);
    assert_eq!(cells.add(&wide), Err(Error::Length { expected: 2, found: 3 }.in_row(0)));
    assert_eq!(cells.vectors().len(), 100);
}

#[test]
fn a_query_that_turns_to_the_scan_is_not_ended_by_the_overflow() {
    let mut cells =
        Cells::build(gaussian(12_000, 12, 1, |x| x), Distance::Euclidean, &BuildOptions::new())
            .unwrap();
    cells.add(&gaussian(1, 12, 2, |x| x)).unwrap();
    let (queries, search) = (gaussian(40, 12, 3, |x| x), Search::nearest(1000).recall(0.99));
    let exact = cells.search_batch(&queries, &search.recall(1.0)).unwrap();
    let found = cells.search_batch(&queries, &search).unwrap();
    assert!(found.iter().all(|answer| answer.stats.buckets > 0 && answer.stats.distances > 12_000));
    assert_recall(&found, &exact, 0.99, "k = 1000");
}
