use lsh_core::{Error, Family, Hasher, Metric, Seed};
use lsh_dbh::{Counted, DistanceBased, DistanceFn, DistanceMatrix, Interval, line_position};

use crate::{Euclidean, Point, gaussian_points, hash};

const INTERVALS: [Interval; 3] = [Interval::Median, Interval::Quartiles, Interval::Random];
const SEED: Seed = Seed::new(7);

#[test]
fn in_euclidean_space_the_position_is_the_projection() {
    // The pivots are (0, 0) and (7, 0), and the points (3, 4) and (-5, 12).
    assert!((line_position(5.0, 32f64.sqrt(), 7.0).unwrap() - 3.0).abs() < 1e-12);
    assert!((line_position(13.0, 288f64.sqrt(), 7.0).unwrap() + 5.0).abs() < 1e-12);
    assert_eq!(line_position(1.0, 1.0, 0.0), None);
}

#[test]
fn values_are_stable() {
    let points = gaussian_points(100, 1);
    let bits = INTERVALS.map(|interval| {
        let family = DistanceBased::new(Euclidean, &points, 10, interval, SEED).unwrap();
        let values = hash(&family.draw(24, SEED).unwrap(), &[0.5; 6]);
        values.iter().map(u64::to_string).collect::<String>()
    });
    assert_eq!(
        bits,
        ["011100110100111110001000", "110111010011110111111111", "101110010111011111011111"]
    );
}

#[test]
fn each_function_halves_unseen_points() {
    let (points, unseen) = (gaussian_points(2000, 1), gaussian_points(2000, 2));
    for interval in INTERVALS {
        let family = DistanceBased::new(Euclidean, &points, 30, interval, SEED).unwrap();
        let hasher = family.draw(100, SEED).unwrap();
        let values: Vec<_> = unseen.iter().map(|point| hash(&hasher, point)).collect();
        for function in 0..100 {
            let ones: u64 = values.iter().map(|values| values[function]).sum();
            // Balanced on 256 points and counted on 2,000: 4.5 standard errors.
            assert!(ones.abs_diff(1000) < 300, "{interval:?}: {ones}");
        }
    }
}

#[test]
fn intervals_lie_where_their_names_say() {
    let (points, apart) = (Vec::from_iter(0..200), |a: &i32, b: &i32| f64::from(a.abs_diff(*b)));
    let runs = |interval| -> Vec<(usize, usize)> {
        let family =
            DistanceBased::new(DistanceFn::new(apart), &points, 5, interval, SEED).unwrap();
        let hasher = family.draw(30, SEED).unwrap();
        let values: Vec<_> = points.iter().map(|point| hash(&hasher, point)).collect();
        let run = |function: usize| {
            let is_one = |values: &Vec<u64>| values[function] == 1;
            (values.iter().position(is_one).unwrap(), values.iter().rposition(is_one).unwrap())
        };
        (0..30).map(run).collect()
    };
    assert!(runs(Interval::Median).iter().all(|run| [(0, 99), (100, 199)].contains(run)));
    assert!(runs(Interval::Quartiles).iter().all(|&run| run == (50, 149)));
    let random = runs(Interval::Random);
    assert!(random.iter().all(|(first, last)| last - first == 99));
    assert!(random.iter().any(|run| run.0 < 25) && random.iter().any(|run| run.0 > 75));
}

#[test]
fn a_point_costs_one_call_a_pivot() {
    let (points, metric) = (gaussian_points(500, 1), Counted::new(Euclidean));
    let family = DistanceBased::new(metric.clone(), &points, 100, Interval::Median, SEED).unwrap();
    let before = metric.calls();
    hash(&family.draw(4950, SEED).unwrap(), &points[0]);
    assert_eq!(metric.calls() - before, 100);
}

#[test]
fn a_matrix_hashes_like_the_distance_it_tabulates() {
    let points = gaussian_points(40, 1);
    let table = points.iter().flat_map(|a| points.iter().map(|b| Euclidean.distance(a, b)));
    let matrix = DistanceMatrix::new(40, table.collect::<Vec<_>>()).unwrap();
    let by_row = DistanceBased::new(matrix, &Vec::from_iter(0..40), 8, Interval::Random, SEED);
    let by_point = DistanceBased::new(Euclidean, &points, 8, Interval::Random, SEED);
    let by_row = by_row.unwrap().draw(50, SEED).unwrap();
    let by_point = by_point.unwrap().draw(50, SEED).unwrap();
    assert!((0..40).all(|row| hash(&by_row, &row) == hash(&by_point, &points[row])));
    assert!(matches!(by_row.hash(&40, &mut [0; 50]), Err(Error::InvalidPoint(_))));
    assert!(matches!(
        DistanceMatrix::new(2, [0.0, 1.0, -1.0, 0.0]),
        Err(Error::Row { row: 1, .. })
    ));
    assert!(matches!(DistanceMatrix::new(2, [0.0; 3]), Err(Error::Length { .. })));
}

#[test]
fn a_stored_family_and_a_batch_give_the_same_values() {
    let points = gaussian_points(50, 1);
    let family = DistanceBased::new(Euclidean, &points, 8, Interval::Random, SEED).unwrap();
    let bytes = postcard::to_allocvec(&family).unwrap();
    let stored: DistanceBased<Point, Euclidean> = postcard::from_bytes(&bytes).unwrap();
    let mut batch = vec![0; 50 * 40];
    stored.draw(40, SEED).unwrap().hash_batch(&Vec::from_iter(&points), &mut batch).unwrap();
    let hasher = family.draw(40, SEED).unwrap();
    assert_eq!(batch, points.iter().flat_map(|point| hash(&hasher, point)).collect::<Vec<_>>());

    // The last squared distance comes just before the interval's tag.
    let (mut damaged, end) = (bytes.clone(), bytes.len() - 1);
    damaged[end - 8..end].copy_from_slice(&f64::NAN.to_le_bytes());
    assert!(postcard::from_bytes::<DistanceBased<Point, Euclidean>>(&damaged).is_err());
}

#[test]
fn a_distance_that_is_not_a_number_is_refused() {
    let points = gaussian_points(50, 1);
    assert!(DistanceBased::new(Euclidean, &points, 1, Interval::Median, SEED).is_err());
    let family = DistanceBased::new(Euclidean, &points, 8, Interval::Median, SEED).unwrap();
    assert_eq!(family.draw(1, SEED).unwrap().hash(&[f64::NAN; 6], &mut [0]), Err(Error::NotFinite));
    let broken = DistanceFn::new(|_: &Point, _: &Point| f64::NAN);
    assert!(DistanceBased::new(broken, &points, 8, Interval::Median, SEED).is_err());
}
