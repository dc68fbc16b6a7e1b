use std::sync::Mutex;

use lsh_cells::{BuildOptions, Cells, Distance, Scan, Search};
use lsh_core::{Error, Matrix, Points};

use crate::data::{assert_recall, gaussian, ranked, rows};

const BOTH: [Distance; 2] = [Distance::Cosine, Distance::Euclidean];

fn build(points: &Matrix<f32>, distance: Distance) -> Cells {
    Cells::build(points.clone(), distance, &BuildOptions::new()).unwrap()
}

fn with_row(points: &Matrix<f32>, row: usize, value: f32) -> Matrix<f32> {
    let mut values = points.rows(0..points.len()).unwrap().to_vec();
    values[row * points.width()..][..points.width()].fill(value);
    Matrix::new(points.width(), values).unwrap()
}

#[test]
fn bad_input_is_named() {
    let points = gaussian(600, 4, 1, |x| x);
    let refusal = |points, distance, options| Cells::build(points, distance, &options).unwrap_err();
    for distance in BOTH {
        for value in [f32::NAN, f32::NEG_INFINITY] {
            let bad = with_row(&with_row(&points, 500, value), 17, value);
            assert_eq!(refusal(bad, distance, BuildOptions::new()), Error::NotFinite.in_row(17));
        }
        let cells = build(&points, distance);
        let short = cells.search(&[1.0], &Search::nearest(1));
        assert_eq!(short, Err(Error::Length { expected: 4, found: 1 }));
        let bad = cells.search_batch(&with_row(&points, 3, f32::NAN), &Search::nearest(1));
        assert_eq!(bad, Err(Error::NotFinite.in_row(3)));
        for search in [Search::nearest(1).recall(0.0), Search::within(f64::NAN)] {
            assert!(matches!(cells.search(&[1.0; 4], &search), Err(Error::Parameter { .. })));
        }
        assert_eq!(cells.search_after(&[600], &Search::nearest(1)), Err(Error::UnknownId(600)));
    }
    let narrow = gaussian(5, 3, 1, |x| x);
    for (distance, options, cause) in [
        (Distance::Manhattan, BuildOptions::new(), "cosine or Euclidean"),
        (Distance::Cosine, BuildOptions::new().cells(0), "the number of cells"),
        (Distance::Cosine, BuildOptions::new().sample_queries(&narrow), "sample queries, row 0"),
    ] {
        assert!(refusal(points.clone(), distance, options).to_string().contains(cause));
    }
}

#[test]
fn a_zero_vector_matches_nothing_under_cosine() {
    let points = with_row(&gaussian(300, 4, 1, |x| x), 5, 0.0);
    let (cells, everything) = (build(&points, Distance::Cosine), Search::within(2.0));
    assert!(cells.search(&[0.0; 4], &everything).unwrap().neighbours.is_empty());
    let found = cells.search(&[1.0; 4], &everything).unwrap().neighbours;
    assert!(found.len() == 299 && found.iter().all(|found| found.id != 5));
}

#[test]
fn points_and_queries_far_beyond_the_rest_are_exact() {
    let points = with_row(&with_row(&gaussian(500, 4, 1, |x| x), 5, 3e38), 9, 1e25);
    let cells = build(&points, Distance::Euclidean);
    for (value, id) in [(2e38, 5), (0.9e25, 9)] {
        assert_eq!(cells.search(&[value; 4], &Search::nearest(1)).unwrap().neighbours[0].id, id);
    }
    assert_eq!(cells.search(&[0.0; 4], &Search::within(1e26)).unwrap().neighbours.len(), 499);
}

#[test]
fn clusters_of_identical_points_give_distinct_ids_in_order() {
    for (clusters, distance) in [1, 20].into_iter().flat_map(|n| BOTH.map(|distance| (n, distance)))
    {
        let centres = gaussian(clusters, 8, 1, |x| x);
        let points = (0..2000).map(|row| centres.point(row % clusters).unwrap());
        let points = Matrix::from_rows(8, points).unwrap();
        let (cells, search) = (build(&points, distance), Search::nearest(200));
        assert!(!cells.scans(&search));
        for query in rows(&centres) {
            let found = cells.search(query, &search).unwrap().neighbours;
            assert_eq!(found, ranked(&points, distance, query)[..200]);
        }
    }
}

#[test]
fn few_points_are_all_returned() {
    for (count, distance) in
        [0, 1, 2, 17].into_iter().flat_map(|n| BOTH.map(|distance| (n, distance)))
    {
        let points = gaussian(count, 3, 1, |x| x);
        let cells = Cells::build(points.clone(), distance, &BuildOptions::new().cells(50)).unwrap();
        for search in [Search::nearest(usize::MAX), Search::within(100.0)] {
            let found = cells.search(&[1.0; 3], &search).unwrap().neighbours;
            assert_eq!(found, ranked(&points, distance, &[1.0; 3]));
        }
        assert!(cells.search(&[1.0; 3], &Search::nearest(0)).unwrap().neighbours.is_empty());
    }
}

#[test]
fn any_dimension_works_and_a_batch_equals_single_queries() {
    for (width, count) in [(1, 600), (3, 600), (100, 600), (4097, 130)] {
        for distance in BOTH {
            let (points, queries) =
                (gaussian(count, width, 1, |x| x), gaussian(50, width, 2, |x| x));
            let (cells, search) = (build(&points, distance), Search::nearest(5));
            let found = cells.search_batch(&queries, &search).unwrap();
            let exact = Scan::new(&points, distance).search_batch(&queries, &search).unwrap();
            assert_recall(&found, &exact, 0.9, width);
            for (query, found) in rows(&queries).zip(found) {
                assert_eq!(found.neighbours.len(), 5);
                assert_eq!(cells.search(query, &search).unwrap(), found);
            }
        }
    }
}

#[test]
fn progress_adds_up_and_can_stop_the_build() {
    let (points, done) = (gaussian(1500, 4, 1, |x| x), Mutex::new(0.0));
    let count = |share: f64| {
        *done.lock().unwrap() += share;
        Ok(())
    };
    Cells::build(points.clone(), Distance::Cosine, &BuildOptions::new().progress(&count)).unwrap();
    assert!((*done.lock().unwrap() - 1.0).abs() < 1e-9);
    let stopped = BuildOptions::new().progress(&|_| Err(Error::Cancelled));
    assert_eq!(Cells::build(points, Distance::Cosine, &stopped).unwrap_err(), Error::Cancelled);
}

/// The tests run on each CPU path, so these figures also hold the paths to the same answers.
#[test]
fn answers_and_counted_work_are_stable() {
    let cells = build(&gaussian(3200, 40, 1, |x| x), Distance::Cosine);
    let found = cells.search_batch(&gaussian(50, 40, 2, |x| x), &Search::nearest(3)).unwrap();
    let totals = found.iter().fold([0; 3], |[ids, candidates, distances], answer| {
        let own: u64 = answer.neighbours.iter().map(|found| u64::from(found.id)).sum();
        [ids + own, candidates + answer.stats.candidates, distances + answer.stats.distances]
    });
    assert_eq!(totals, [236_927, 97_994, 364]);
}
