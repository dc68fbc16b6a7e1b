use lsh_core::Seed;
use lsh_index::{Ladder, LadderShape, NoSketch, Search};

use crate::codes::*;

pub(crate) type Rungs = Ladder<Sampling, Codes, Hamming, NoSketch<[u64]>>;

/// Rungs at 4, 6, 9 ... 46, each of which accepts twice its radius.
pub(crate) fn build(codes: &[Code]) -> Rungs {
    let shape = LadderShape::new(4.0, 40.0, 1.5, 2.0, 0.95).unwrap();
    Ladder::build(scan(codes), |_| Ok(Sampling::new(1)), &shape, Seed::new(1)).unwrap()
}

#[test]
fn the_point_found_is_nearly_the_nearest_and_costs_few_distances() {
    const TRIALS: usize = 300;
    let mut random = Seed::new(1).random();
    // Each query has decoys at all distances beyond three times that of its nearest point.
    let queries = uniform(TRIALS / 10, 1);
    let distances = [5, 16, 20, 25, 30, 40, 50, 60, 70, 80];
    let around = |&query: &Code| distances.map(|distance| moved(query, distance, &mut random));
    let codes: Vec<_> = queries.iter().flat_map(around).chain(uniform(700, 2)).collect();
    let (mut good, mut work) = (0, 0);
    for seed in 0..10 {
        let shape = LadderShape::new(4.0, 40.0, 1.5, 2.0, 0.95).unwrap();
        let ladder = Ladder::build(scan(&codes), |_| Ok(Sampling::new(1)), &shape, Seed::new(seed));
        let ladder = ladder.unwrap();
        for query in &queries {
            let answer = ladder.nearest(query, &Search::new()).unwrap();
            good += usize::from(answer.neighbours[0].distance <= 3.0 * 5.0);
            work += answer.stats.distances as usize;
        }
    }
    // The search asks two rungs that should say yes, and either may fail.
    assert!(good as f64 / TRIALS as f64 > 0.9 - noise(0.9, TRIALS), "{good}");
    assert!(work < TRIALS * 20, "{work}");
}

#[test]
fn a_query_beyond_the_last_rung_is_scanned() {
    for count in [0, 1, 100] {
        let (codes, query) = (uniform(count, 1), uniform(1, 2)[0]);
        let answer = build(&codes).nearest(&query, &Search::new()).unwrap();
        assert_eq!(answer.neighbours, nearest(naive(&matrix(&codes), &query, |_| true), 1));
    }
}

#[test]
fn inserted_points_are_found_by_a_rung_and_removed_ones_are_not() {
    let (mut ladder, new) = (build(&uniform(200, 1)), uniform(40, 2));
    for code in &new {
        let id = ladder.insert(code).unwrap();
        let answer = ladder.nearest(code, &Search::new()).unwrap();
        assert!(holds(&answer, id) && answer.stats.distances < 100);
        ladder.remove(id).unwrap();
        assert!(!holds(&ladder.nearest(code, &Search::new()).unwrap(), id));
    }
}

#[test]
fn impossible_shapes_are_refused() {
    for [least, diameter, growth, c, recall] in [
        [0.0, 9.0, 2.0, 2.0, 0.9],
        [1.0, f64::NAN, 2.0, 2.0, 0.9],
        [1.0, 9.0, 1.0, 2.0, 0.9],
        [1.0, 9.0, 2.0, 1.0, 0.9],
        [1.0, 9.0, 2.0, 2.0, 1.1],
        [1e-300, 9.0, 1.1, 2.0, 0.9],
    ] {
        assert!(LadderShape::new(least, diameter, growth, c, recall).is_err());
    }
}
