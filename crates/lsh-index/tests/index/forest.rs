use lsh_core::{Filter, Nearest, Points, QueryStats, Seed};
use lsh_index::{Attempt, Forecast, Forest, ForestShape, Search};

use crate::codes::*;

pub(crate) type Trees = Forest<Sampling, Codes, Hamming, Sketches>;

pub(crate) fn shape(trees: usize, depth: usize, bits: u32) -> ForestShape {
    ForestShape::new(trees, depth, bits).unwrap()
}

/// Each level reads `bits` bits, which must be what `shape` keeps of it.
pub(crate) fn build(
    codes: &[Code],
    words: usize,
    bits: u8,
    shape: ForestShape,
    seed: u64,
) -> Trees {
    Forest::build(sketched(codes, words, seed), Sampling::new(bits), shape, Seed::new(seed))
        .unwrap()
}

#[test]
fn a_point_at_the_radius_is_found_with_the_recall_asked_and_without_a_scan() {
    const TRIALS: usize = 1500;
    let codes = uniform(16_000, 1);
    // Prefixes alone, probes, probes behind sketches too short for tags, and probes behind tags.
    for (words, bits, shape) in [
        (0, 2, shape(16, 10, 2)),
        (0, 1, shape(6, 14, 1).with_probe_depth(11).unwrap()),
        (7, 1, shape(16, 12, 1).with_probe_depth(12).unwrap()),
        (4, 1, shape(8, 12, 1)),
    ] {
        let forests = [1, 2, 3].map(|seed| build(&codes, words, bits, shape, seed));
        for recall in [0.5, 0.9, 0.99] {
            let (search, mut found, mut work) = (Search::new().recall(recall), 0, 0);
            for ((query, id), forest) in
                planted(&codes, TRIALS, 32, 1).iter().zip(forests.iter().cycle())
            {
                let answer = forest.within(query, 32.0, &search).unwrap();
                found += usize::from(holds(&answer, *id));
                work += answer.stats.candidates as usize;
            }
            let rate = found as f64 / TRIALS as f64;
            assert!(rate > recall - noise(recall, TRIALS), "{rate} at {recall}, {shape:?}");
            assert!(recall > 0.5 || rate < 0.75, "the rule is loose: {rate}, {shape:?}");
            assert!(work < TRIALS * codes.len() / 4, "{work} at {recall}, {shape:?}");
        }
    }
}

#[test]
fn the_k_nearest_are_found_with_the_recall_asked() {
    let (codes, queries) = (clustered(6000, 1), clustered(49, 2));
    let even = |id: u32| id.is_multiple_of(2);
    for words in [0, 4] {
        let mut forest = build(&codes[..5950], words, 1, shape(8, 20, 1), 1);
        forest.extend(&matrix(&codes[5950..])).unwrap();
        for recall in [0.5, 0.9, 0.99, 1.0] {
            let (search, mut found) = (Search::new().recall(recall).filter(Filter::new(&even)), 0);
            for query in &queries {
                let answer = forest.nearest(query, 10, &search).unwrap();
                let all = naive(forest.scan().points(), query, even);
                assert!(answer.neighbours.iter().all(|found| all.binary_search(found).is_ok()));
                assert_eq!(answer.neighbours.len(), 10);
                found += within(answer.neighbours, all[9].distance).len();
            }
            assert!(found as f64 / 490.0 >= recall - noise(recall, 490), "{found} at {recall}");
        }
    }
}

#[test]
fn a_query_with_no_near_point_scans_or_gives_up_early() {
    let (forest, query) = (build(&uniform(8000, 1), 0, 1, shape(8, 20, 1), 1), uniform(1, 2)[0]);
    let search = Search::new().recall(0.999);
    let answer = forest.nearest(&query, 500, &search).unwrap();
    assert_eq!(answer.neighbours, nearest(naive(forest.scan().points(), &query, |_| true), 500));
    assert_eq!(answer.stats.distances, 8000, "no point is verified twice");
    let attempt = forest.attempt(&query, Nearest::new(500), &search).unwrap();
    assert!(
        matches!(attempt, Attempt::Abandoned(work) if work.distances < 8000 / 3),
        "{attempt:?}"
    );
}

#[test]
fn backing_off_meets_the_points_with_the_longest_prefixes() {
    let codes = clustered(800, 1);
    for (bits, depth, least_leaf) in [(1, 32, 1), (1, 6, 1), (3, 10, 1), (2, 16, 25)] {
        let shape = shape(3, depth, bits).with_least_leaf(least_leaf).unwrap();
        let forest = build(&codes, 0, bits as u8, shape, 1);
        for query in &clustered(15, 2) {
            let points = forest.scan().points();
            let prefixes: Vec<_> =
                codes.iter().map(|code| forest.family().prefixes(depth, query, code)).collect();
            let matchable = || prefixes.iter().zip(&codes).filter(|(_, code)| **code != EMPTY);
            let leaves = [0, 1, 2].map(|tree| {
                let size = |level| matchable().filter(|(shared, _)| shared[tree] >= level).count();
                (0..=depth).rev().find(|&level| size(level) >= least_leaf).unwrap()
            });
            let met = |level: usize| {
                let reach =
                    |tree: usize| if least_leaf > 1 { leaves[tree].min(level) } else { level };
                naive(points, query, |id| {
                    (0..3).any(|tree| prefixes[id as usize][tree] >= reach(tree))
                })
            };
            let expected = (0..=depth).rev().map(met).find(|met| met.len() >= 20).unwrap();
            let answer = forest.nearest_by_prefix(query, 5, 20, &Search::new()).unwrap();
            assert_eq!(answer.stats.distances, expected.len() as u64);
            assert_eq!(answer.neighbours, nearest(expected, 5));
        }
    }
}

#[test]
fn there_are_k_results_whenever_k_points_exist() {
    let copies: Vec<_> = uniform(10, 1).into_iter().cycle().take(1000).collect();
    for (count, words) in [(0, 0), (1, 2), (2, 0), (1000, 0), (1000, 2)] {
        let forest = build(&copies[..count], words, 1, shape(4, 16, 1), 1);
        for search in [Search::new(), Search::new().max_candidates(3)] {
            let guaranteed = forest.nearest(&copies[0], 200, &search).unwrap();
            let backed_off = forest.nearest_by_prefix(&copies[0], 200, 1, &search).unwrap();
            for answer in [guaranteed, backed_off] {
                assert_eq!(answer.neighbours.len(), count.min(200));
                assert!(answer.neighbours.is_sorted_by(|a, b| a < b));
            }
        }
    }
}

#[test]
fn inserted_points_are_found_and_removed_ones_are_not() {
    let (codes, search) = (uniform(3000, 1), Search::new());
    let mut forest = build(&codes[..2500], 2, 1, shape(4, 12, 1), 1);
    for code in &codes[2500..] {
        forest.insert(code).unwrap();
    }
    assert_eq!((forest.family().hashed(), forest.scan().points().len()), (3000, 3000));
    for (code, id) in codes.iter().zip(0..).step_by(37) {
        assert!(holds(&forest.within(code, 0.0, &search).unwrap(), id));
        forest.remove(id).unwrap();
        assert!(forest.within(code, 0.0, &search).unwrap().neighbours.is_empty());
    }
}

#[test]
fn a_forecast_is_near_the_counted_work() {
    let (codes, search) = (uniform(16_000, 1), Search::new().recall(0.9));
    let forest = build(&codes, 4, 1, shape(8, 9, 1).with_probe_depth(9).unwrap(), 1);
    let mut work = QueryStats::default();
    for (query, _) in planted(&codes, 100, 51, 1) {
        work += forest.within(&query, 51.0, &search).unwrap().stats;
    }
    let forecast = |background| Forecast::new(0.2, background, &search).unwrap();
    // With no points, only the look-ups cost anything: 80 nanoseconds each.
    let buckets = forecast([(0.5, 0.0)]).forest_cost(8, 9) / 80.0;
    assert!((buckets / (work.buckets as f64 / 100.0) - 1.0).abs() < 0.25, "{buckets}, {work:?}");
    assert!(forecast([(0.5, 8000.0)]).distances(4) < 0.01);
    assert!((forecast([(0.2, 1000.0)]).distances(4) - 975.0).abs() < 10.0);
    assert!(forecast([(0.5, 8000.0)]).forest_cost(1, 1).is_infinite());
}

#[test]
fn impossible_shapes_are_refused() {
    for (trees, depth, bits) in
        [(0, 8, 1), (8, 0, 1), (8, 8, 0), (8, 33, 1), (8, 9, 4), (1 << 30, 8, 1)]
    {
        assert!(ForestShape::new(trees, depth, bits).is_err());
    }
    assert!(shape(8, 8, 1).with_least_leaf(0).is_err());
    assert!(shape(8, 8, 1).with_probe_depth(9).is_err());
}
