use lsh_core::{Error, Family, Metric, Seed};
use lsh_dbh::{DistanceBased, DistanceFn, Interval, Tuner};

use crate::{Euclidean, gaussian_points, hash};

#[test]
fn the_chosen_tables_deliver_what_was_predicted_to_unseen_queries() {
    let (points, queries, seed) = (gaussian_points(2000, 1), gaussian_points(400, 2), Seed::new(3));
    let nearest = |query| {
        let distances = points.iter().map(|point| Euclidean.distance(query, point));
        distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
    };
    let nearest: Vec<_> = queries.iter().map(nearest).collect();
    for (interval, accuracy) in
        [(Interval::Median, 0.5), (Interval::Quartiles, 0.9), (Interval::Random, 0.99)]
    {
        let family = DistanceBased::new(Euclidean, &points, 40, interval, seed).unwrap();
        let tuner = Tuner::held_out(&family, &points, 300, seed).unwrap();
        let banding = tuner.cheapest(accuracy, 20).unwrap();
        let hasher = family.draw(banding.functions(), seed).unwrap();
        let keys = |point| -> Vec<u64> {
            hash(&hasher, point).chunks(banding.k()).map(lsh_core::bucket_key).collect()
        };
        let held: Vec<_> = points.iter().map(keys).collect();
        let (mut found, mut calls) = (0.0, 0.0);
        for (query, &nearest) in queries.iter().map(keys).zip(&nearest) {
            let meets = |keys: &&Vec<u64>| keys.iter().zip(&query).any(|(a, b)| a == b);
            found += f64::from(meets(&&held[nearest])) / 400.0;
            calls += (40 + held.iter().filter(meets).count()) as f64 / 400.0;
        }
        let predicted = tuner.accuracy(banding);
        // Four standard errors of the difference between 300 queries and 400.
        let bound = 4.0 * (predicted * (1.0 - predicted) * (1.0 / 300.0 + 1.0 / 400.0)).sqrt();
        assert!(
            predicted >= accuracy && (found - predicted).abs() < bound,
            "{found} for {predicted}"
        );
        assert!((0.7..1.4).contains(&(calls / tuner.distance_calls(banding))), "{calls}");
        assert!(calls < 1000.0, "{interval:?} saves less than half of a scan: {calls}");
    }
}

#[test]
fn known_neighbours_give_the_prediction_that_a_scan_does() {
    let (points, seed) = (gaussian_points(200, 1), Seed::default());
    let queries: Vec<_> = points[..30].iter().map(|point| point.map(|x| x + 0.05)).collect();
    let family = DistanceBased::new(Euclidean, &points, 20, Interval::Median, seed).unwrap();
    let examples: Vec<_> = queries.iter().zip(0..).map(|(query, row)| (query, None, row)).collect();
    let known = Tuner::known(&family, &points, &examples, seed).unwrap();
    let scanned = Tuner::new(&family, &points, &queries, seed).unwrap();
    let banding = scanned.cheapest(0.9, 4).unwrap();
    assert_eq!(known.accuracy(banding), scanned.accuracy(banding));
    assert!(matches!(scanned.cheapest(1.0, 1), Err(Error::NoPlan(_))));
    let unknown = Tuner::known(&family, &points, &[(&queries[0], None, 200)], seed);
    assert_eq!(unknown.unwrap_err(), Error::UnknownId(200));
}

#[test]
fn equal_points_and_equal_distances_still_get_a_plan_that_finds_a_neighbour() {
    let seed = Seed::default();
    let discrete = DistanceFn::new(|a: &u32, b: &u32| f64::from(a != b));
    for points in [vec![5; 300], Vec::from_iter(0..300), vec![5], vec![5, 6]] {
        for interval in [Interval::Median, Interval::Quartiles, Interval::Random] {
            let family = DistanceBased::new(discrete, &points, 20, interval, seed).unwrap();
            let tuner = Tuner::held_out(&family, &points, 10, seed).unwrap();
            let Ok(banding) = tuner.cheapest(0.9, 8) else {
                // Two points are each other's pivots, which every line parts.
                assert_eq!(points.len(), 2);
                continue;
            };
            assert!(tuner.distance_calls(banding) <= 320.5);
            let hasher = family.draw(banding.functions(), seed).unwrap();
            let (query, k) = (hash(&hasher, &1000), banding.k());
            let meets =
                |point| hash(&hasher, point).chunks(k).zip(query.chunks(k)).any(|(a, b)| a == b);
            assert!(points.len() == 2 || points.iter().any(meets), "{interval:?}");
        }
    }
}
