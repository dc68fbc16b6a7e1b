//! The greatest inner products.

use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Matrix, Seed};

use crate::data::{assert_recall, gaussian, ranked, rows};

/// Random directions, whose lengths are log-normal with this spread.
fn varied(count: usize, width: usize, spread: f64, seed: u64) -> Matrix<f32> {
    let (mut random, directions) =
        (Seed::new(seed).derive(1).random(), gaussian(count, width, seed, |x| x));
    let scaled = rows(&directions).map(|row| {
        let length = (spread * random.gaussian()).exp() as f32;
        Vec::from_iter(row.iter().map(|value| value * length))
    });
    Matrix::from_rows(width, scaled).unwrap()
}

fn check(cells: &Cells, queries: &Matrix<f32>, search: Search<'_>, case: f64) {
    let exact = Scan::of(cells.vectors(), Distance::Dot).search_batch(queries, &search).unwrap();
    for recall in [0.5, 0.9, 0.99] {
        assert_recall(
            &cells.search_batch(queries, &search.recall(recall)).unwrap(),
            &exact,
            recall,
            case,
        );
    }
}

#[test]
fn recall_holds_however_widely_lengths_vary() {
    for (spread, width) in [(0.0, 8), (0.5, 40), (2.5, 16)] {
        let (points, queries) = (varied(4000, width, spread, 1), varied(300, width, 2.0, 2));
        let cells = Cells::build(points.clone(), Distance::Dot, &BuildOptions::new()).unwrap();
        check(&cells, &queries, Search::nearest(1), spread);
        check(&cells, &queries, Search::nearest(10), spread);
        let queries = varied(100, width, 0.2, 3);
        let radius = ranked(&points, Distance::Dot, rows(&queries).next().unwrap())[9].distance;
        check(&cells, &queries, Search::within(radius), spread);
        let found = cells.search_batch(&queries, &Search::nearest(10)).unwrap();
        assert!(
            found.iter().map(|answer| answer.stats.distances).sum::<u64>() < 100 * 400,
            "{spread}"
        );
    }
}

#[test]
fn longer_points_that_come_later_are_found_and_call_for_a_new_build() {
    let mut cells =
        Cells::build(varied(2000, 8, 0.3, 1), Distance::Dot, &BuildOptions::new()).unwrap();
    let queries = varied(200, 8, 0.3, 2);
    // The second batch puts the first in cells, but for the long ones, which must stay in the overflow.
    for (seed, (count, spread)) in (3..).zip([(100, 2.0), (600, 0.3), (600, 0.3)]) {
        cells.add(&varied(count, 8, spread, seed)).unwrap();
        check(&cells, &queries, Search::nearest(5), spread);
    }
    assert!(!cells.is_outgrown());
    cells.add(&gaussian(600, 8, 9, |x| 50.0 * x)).unwrap();
    assert!(cells.is_outgrown());
}

#[test]
fn a_zero_vector_scores_nothing_with_all() {
    let mut points = vec![0.0; 4];
    points.extend(rows(&gaussian(600, 4, 1, f64::abs)).flatten());
    let cells =
        Cells::build(Matrix::new(4, points).unwrap(), Distance::Dot, &BuildOptions::new()).unwrap();
    for query in [[0.0; 4], [-1.0; 4]] {
        let best = cells.search(&query, &Search::nearest(1).recall(0.999)).unwrap().neighbours[0];
        assert_eq!((best.id, best.distance), (0, 0.0));
    }
}
