use std::ops::ControlFlow;

use lsh_core::{Banding, CollisionLaw, Filter, Neighbour, Points, Seed};
use lsh_index::{Search, Tables, batch};

use crate::codes::*;

pub(crate) type Hashed = Tables<Sampling, Codes, Hamming, Sketches>;

pub(crate) fn build(
    codes: &[Code],
    words: usize,
    (k, tables): (usize, usize),
    seed: u64,
) -> Hashed {
    let (scan, banding) = (sketched(codes, words, seed), Banding::new(k, tables).unwrap());
    Tables::build(scan, Sampling::new(1), banding, Seed::new(seed)).unwrap()
}

/// The points that share a bucket with `query`.
fn colliding(tables: &Hashed, query: &Code) -> Vec<Neighbour> {
    let (points, k) = (tables.scan().points(), tables.banding().k());
    let point = |id: u32| points.point(id as usize).unwrap();
    naive(points, query, |id| tables.family().prefixes(k, query, point(id)).contains(&k))
}

fn buckets(tables: &Hashed, query: &Code) -> Vec<Vec<u32>> {
    let mut buckets = Vec::new();
    let keep = |_, ids: &[u32]| {
        buckets.push(ids.to_vec());
        ControlFlow::Continue(())
    };
    tables.candidates(query, keep).unwrap();
    buckets
}

#[test]
fn queries_verify_exactly_the_points_that_share_a_bucket() {
    let (tables, search) = (build(&clustered(1500, 1), 0, (12, 5), 1), Search::new());
    for query in &clustered(49, 2) {
        let expected = colliding(&tables, query);
        let answer = tables.within(query, 40.0, &search).unwrap();
        assert_eq!(answer.neighbours, within(expected.clone(), 40.0));
        let work = (answer.stats.hashes, answer.stats.buckets, answer.stats.distances);
        assert_eq!(work, (60, 5, expected.len() as u64));
        // Buckets that hold too few points give way to a scan.
        let pool = if expected.len() >= 10 {
            expected
        } else {
            naive(tables.scan().points(), query, |_| true)
        };
        assert_eq!(tables.nearest(query, 10, &search).unwrap().neighbours, nearest(pool, 10));
    }
    assert!(tables.nearest(&EMPTY, 10, &search).unwrap().neighbours.is_empty());
}

#[test]
fn the_recall_follows_the_banding_curve_with_and_without_sketches() {
    const TRIALS: usize = 4000;
    let (codes, search) = (uniform(200, 1), Search::new().recall(0.6));
    for (words, distance) in [(0, 30), (0, 60), (4, 30)] {
        let (mut found, mut promised) = (0, 0.0);
        for seed in 0..40 {
            let tables = build(&codes, words, (10, 8), seed);
            promised = tables.recall(distance as f64, &search);
            for (query, id) in planted(&codes, TRIALS / 40, distance, seed) {
                found += usize::from(holds(
                    &tables.within(&query, distance as f64, &search).unwrap(),
                    id,
                ));
            }
        }
        let (rate, slack) = (found as f64 / TRIALS as f64, if words > 0 { 0.04 } else { 0.0 });
        assert!(rate > promised - noise(promised, TRIALS), "{rate} for {promised}");
        assert!(rate < promised + slack + noise(promised, TRIALS), "{rate} for {promised}");
    }
}

#[test]
fn probing_every_single_flip_adds_exactly_those_buckets() {
    let (tables, search) = (build(&clustered(1000, 1), 0, (2, 1), 1), Search::new());
    let query = clustered(1, 2)[0];
    let reached =
        |probes| tables.within_probing(&query, 256.0, probes, &search).unwrap().neighbours;
    assert_eq!(reached(0), colliding(&tables, &query));
    assert!(reached(0).len() < reached(1).len() && reached(1).len() < reached(2).len());
    assert_eq!(reached(usize::MAX), naive(tables.scan().points(), &query, |_| true));

    let codes = uniform(500, 1);
    let tables = build(&codes, 0, (16, 2), 1);
    let found = |&(query, id): &(Code, u32)| {
        holds(&tables.within_probing(&query, 32.0, 32, &search).unwrap(), id)
    };
    let rate = planted(&codes, 2000, 32, 1).into_iter().filter(found).count() as f64 / 2000.0;
    let at_most_one_flip = 0.875f64.powi(16) + 16.0 * 0.125 * 0.875f64.powi(15);
    let expected = 1.0 - (1.0 - at_most_one_flip).powi(2);
    assert!((rate - expected).abs() < noise(expected, 2000), "{rate} for {expected}");
    let answer = tables.nearest_probing(&codes[3], 1, 7, &search).unwrap();
    assert_eq!((answer.neighbours[0].id, answer.stats.buckets), (3, 9));
}

#[test]
fn the_decision_query_succeeds_as_planned_and_never_lies() {
    const TRIALS: usize = 1000;
    let (codes, search) = (uniform(2000, 1), Search::new());
    let banding =
        Banding::for_recall(16, Sampling::new(1).collision_probability(32.0), 0.9).unwrap();
    let tables = build(&codes, 0, banding.into(), 1);
    let says_yes = |query: &Code| {
        let answer = tables.decide(query, 32.0, 2.0, &search).unwrap();
        assert!(answer.neighbours.iter().all(|found| {
            found.distance <= 64.0
                && naive(tables.scan().points(), query, |id| id == found.id) == [*found]
        }));
        answer.neighbours.len() == 1
    };
    let yes = planted(&codes, TRIALS, 32, 1).iter().filter(|(query, _)| says_yes(query)).count();
    assert!(yes as f64 / TRIALS as f64 > 0.9 - noise(0.9, TRIALS));
    assert!(!planted(&codes, 100, 65, 1).iter().any(|(query, _)| says_yes(query)));
    assert!(tables.decide(&codes[0], 1.0, 0.5, &search).is_err());
}

#[test]
fn the_decision_query_gives_up_after_three_points_a_table() {
    let mut tables = build(&uniform(2000, 1), 0, (1, 4), 1);
    tables.extend(&matrix(&uniform(30, 2))).unwrap();
    let answer = tables.decide(&uniform(1, 3)[0], 10.0, 2.0, &Search::new()).unwrap();
    assert_eq!((answer.neighbours.len(), answer.stats.distances), (0, 12));
}

#[test]
fn inserting_hashes_each_point_once_and_fills_the_same_buckets_as_building() {
    let codes = clustered(700, 1);
    let (whole, mut grown) = (build(&codes, 1, (8, 3), 1), build(&[], 1, (8, 3), 1));
    assert_eq!(grown.extend(&matrix(&codes[..40])), Ok(0..40));
    for (code, id) in codes[40..].iter().zip(40..) {
        assert_eq!(grown.insert(code), Ok(id));
    }
    assert!(grown.insert(&MALFORMED).is_err());
    assert_eq!(grown.family().hashed(), codes.iter().filter(|&&code| code != EMPTY).count());
    for query in &codes {
        assert_eq!(buckets(&grown, query), buckets(&whole, query));
    }
    assert!(holds(&grown.within(&codes[698], 0.0, &Search::new()).unwrap(), 698));
}

#[test]
fn removed_and_filtered_points_are_never_returned_and_k_others_are() {
    let codes = uniform(1000, 1);
    let (mut tables, rare) = (build(&codes, 2, (16, 4), 1), |id: u32| id.is_multiple_of(100));
    tables.remove(300).unwrap();
    assert!(!buckets(&tables, &codes[300]).concat().contains(&300));
    let answer =
        tables.nearest(&codes[300], 20, &Search::new().filter(Filter::new(&rare))).unwrap();
    assert_eq!(answer.neighbours, naive(&matrix(&codes), &codes[300], |id| rare(id) && id != 300));
}

#[test]
fn a_cap_stops_the_look_up() {
    let codes = uniform(1000, 1);
    let search = Search::new().max_candidates(25);
    let answer = build(&codes, 0, (2, 40), 1).nearest(&codes[0], 3, &search).unwrap();
    assert_eq!((answer.neighbours.len(), answer.stats.distances), (3, 25));
}

#[test]
fn many_threads_get_the_answers_of_one() {
    let (tables, queries) = (build(&clustered(1000, 1), 2, (10, 6), 1), clustered(200, 2));
    let ask = |query: &[u64]| tables.nearest(query, 5, &Search::new());
    let expected: Vec<_> = queries.iter().map(|query| ask(query).unwrap()).collect();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(batch(&matrix(&queries), ask).unwrap(), expected));
        }
    });
}
