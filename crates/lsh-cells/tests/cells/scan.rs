use lsh_cells::{Distance, Scan, Search};
use lsh_core::{Error, Filter, Matrix, Points};

use crate::data::{DISTANCES, gaussian, ranked, rows};

#[test]
fn a_batch_gives_the_naive_answers_at_every_scale() {
    let shapes: [fn(f64) -> f64; 7] = [
        |x| x,
        |x| 1e4 + x,
        |x| 1e-20 * x,
        |x| 3e18 * x,
        |x| 1e20 * x,
        |x| x.round(),
        |x| x.powi(15),
    ];
    for distance in DISTANCES {
        for (shape, width) in
            shapes.into_iter().flat_map(|shape| [1, 3, 37].map(|width| (shape, width)))
        {
            let (points, queries) = (gaussian(300, width, 1, shape), gaussian(30, width, 2, shape));
            let scan = Scan::new(&points, distance);
            let truth: Vec<_> =
                rows(&queries).map(|query| ranked(&points, distance, query)).collect();
            let radius = truth.iter().find_map(|all| all.get(9)).unwrap().distance;
            let nearest = scan.search_batch(&queries, &Search::nearest(5)).unwrap();
            let within = scan.search_batch(&queries, &Search::within(radius)).unwrap();
            for (row, all) in truth.iter().enumerate() {
                assert_eq!(nearest[row].neighbours, all[..all.len().min(5)]);
                let inside = all.partition_point(|neighbour| neighbour.distance <= radius);
                assert_eq!(within[row].neighbours, all[..inside]);
                let alone = scan.search(queries.point(row).unwrap(), &Search::nearest(5));
                assert_eq!(alone.unwrap(), nearest[row]);
            }
        }
    }
}

#[test]
fn rows_find_only_later_rows_that_pass_the_filter() {
    let points = gaussian(200, 8, 1, |x| x);
    let even = |id: u32| id.is_multiple_of(2);
    let search = Search::within(3.0).filter(Filter::new(&even), 100);
    let ids: Vec<u32> = (0..200).collect();
    let answers = Scan::new(&points, Distance::Euclidean).search_after(&ids, &search).unwrap();
    for ((row, point), answer) in (0..).zip(rows(&points)).zip(answers) {
        let mut expected = ranked(&points, Distance::Euclidean, point);
        expected.retain(|found| found.id > row && even(found.id) && found.distance <= 3.0);
        assert_eq!(answer.neighbours, expected);
    }
}

#[test]
fn a_bad_query_is_named() {
    let points = gaussian(10, 2, 1, |x| x);
    let scan = Scan::new(&points, Distance::Cosine);
    let queries = Matrix::new(2, vec![1.0, 2.0, f32::NAN, 0.0]).unwrap();
    assert_eq!(scan.search_batch(&queries, &Search::nearest(1)), Err(Error::NotFinite.in_row(1)));
    assert_eq!(
        scan.search(&[1.0], &Search::nearest(1)),
        Err(Error::Length { expected: 2, found: 1 })
    );
}
