//! Narrow rows take less room and change no answer.

use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search, Vectors};
use lsh_core::{Matrix, Metric, Points};

use crate::data::{DISTANCES, assert_recall, gaussian, ranked, rows};

const WIDTH: usize = 21;

/// Points that need `u8`, `i8`, `f16` and `f32`, each with the bytes that a value takes.
fn kinds(rows: usize) -> [(Matrix<f32>, usize); 4] {
    [
        (gaussian(rows, WIDTH, 1, |x| f64::from((128.0 + 40.0 * x) as u8)), 1),
        (gaussian(rows, WIDTH, 2, |x| f64::from((40.0 * x) as i8)), 1),
        (gaussian(rows, WIDTH, 3, |x| (256.0 * x).round() / 8.0), 2),
        (gaussian(rows, WIDTH, 4, |x| 40.0 * x), 4),
    ]
}

fn bits(points: &Matrix<f32>) -> Vec<u32> {
    rows(points).flatten().map(|value| value.to_bits()).collect()
}

#[test]
fn rows_take_the_narrowest_type_that_holds_the_last_value_too() {
    for (last, bytes) in [(255.0, 1), (-128.0, 1), (256.0, 2), (-0.0, 2), (2049.0, 4), (0.1, 4)] {
        let mut values = vec![7.0; 10_000];
        values[9999] = last;
        let points = Matrix::new(10, values).unwrap();
        let narrow = Vectors::F32(points.clone()).narrowed().unwrap();
        assert_eq!(narrow.size(), 10_000 * bytes, "{last}");
        assert_eq!(bits(&narrow.into_wide().unwrap()), bits(&points));
    }
}

#[test]
fn a_scan_gives_the_naive_answers() {
    let queries = gaussian(9, WIDTH, 5, |x| 50.0 * x);
    for (points, _) in kinds(200) {
        let narrow = Vectors::F32(points.clone()).narrowed().unwrap();
        for distance in DISTANCES {
            let (scan, search) = (Scan::of(&narrow, distance), Search::nearest(5));
            for (query, found) in rows(&queries).zip(scan.search_batch(&queries, &search).unwrap())
            {
                assert_eq!(found.neighbours, ranked(&points, distance, query)[..5]);
                assert_eq!(found.neighbours, scan.search(query, &search).unwrap().neighbours);
            }
            let wide = Scan::new(&points, distance).search_after(&[3, 150], &search).unwrap();
            assert_eq!(scan.search_after(&[3, 150], &search).unwrap(), wide);
        }
    }
}

#[test]
fn cells_hold_narrow_rows_and_report_true_distances() {
    for (points, bytes) in kinds(1200) {
        let distance = Distance::Euclidean;
        let cells = Cells::build(points.clone(), distance, &BuildOptions::new()).unwrap();
        assert_eq!(cells.vectors().size(), 1200 * WIDTH * bytes);
        let (ids, search): (Vec<u32>, _) = ((0..100).collect(), Search::nearest(5));
        let found = cells.search_after(&ids, &search).unwrap();
        let exact = Scan::new(&points, distance).search_after(&ids, &search).unwrap();
        assert_recall(&found, &exact, 0.9, bytes);
        for (query, found) in rows(&points).zip(found) {
            for found in found.neighbours {
                let point = points.point(found.id as usize).unwrap();
                assert_eq!(found.distance, distance.distance(query, point));
            }
        }
    }
}

#[test]
fn adding_widens_as_far_as_it_must_or_changes_nothing() {
    let empty = Matrix::new(WIDTH, Vec::new()).unwrap();
    let mut cells = Cells::build(empty, Distance::Euclidean, &BuildOptions::new()).unwrap();
    let mut all = Vec::new();
    for ((points, _), bytes) in kinds(30).into_iter().zip([1, 2, 2, 4]) {
        let size = cells.vectors().size();
        let refused = Matrix::from_rows(WIDTH, [[0.1; WIDTH], [f32::NAN; WIDTH]]).unwrap();
        assert!(cells.add(&refused).is_err());
        assert_eq!(cells.vectors().size(), size);
        for _ in 0..2 {
            cells.add(&points).unwrap();
            all.extend(bits(&points));
            assert_eq!(cells.vectors().size(), all.len() * bytes);
            assert_eq!(bits(cells.points()), all);
        }
        let found = cells.search(points.point(3).unwrap(), &Search::nearest(1)).unwrap();
        assert_eq!(found.neighbours[0].distance, 0.0);
    }
}
