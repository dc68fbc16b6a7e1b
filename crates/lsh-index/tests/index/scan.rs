use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lsh_core::{Error, Filter, Nearest, Seed, Sketcher};
use lsh_index::{Attempt, FamilySketcher, Scan, Search, batch};

use crate::codes::*;

#[test]
fn an_exact_scan_equals_the_naive_search() {
    let odd = |id: u32| id % 2 == 1;
    for (count, words) in [(0, 0), (1, 0), (2, 2), (1300, 0), (1300, 2)] {
        let mut scan = sketched(&clustered(count, 1), words, 1);
        (0..count as u32).filter(|id| id % 7 == 3).for_each(|id| scan.remove(id).unwrap());
        let all = Search::new().recall(1.0);
        let searches: [(_, &dyn Fn(u32) -> bool); 4] = [
            (all, &|_| true),
            (all.filter(Filter::new(&odd)), &odd),
            (all.after(600), &|id| id > 600),
            (all.after(u32::MAX), &|_| false),
        ];
        for (query, (search, passes)) in clustered(52, 2).iter().zip(searches.iter().cycle()) {
            let expected = naive(scan.points(), query, |id| id % 7 != 3 && passes(id));
            for k in [0, 1, 10, usize::MAX] {
                let answer = scan.nearest(query, k, search).unwrap();
                assert_eq!(answer.neighbours, nearest(expected.clone(), k));
            }
            // A radius that is some point's distance shows that the bound is inclusive.
            let radius = expected.get(5).map_or(30.0, |neighbour| neighbour.distance);
            let answer = scan.within(query, radius, search).unwrap();
            assert_eq!(answer.neighbours, within(expected, radius));
        }
    }
}

#[test]
fn sketches_lose_what_the_recall_allows_and_spare_most_distances() {
    const TRIALS: usize = 3000;
    let codes = uniform(600, 1);
    for recall in [0.5, 0.9, 0.99] {
        let (search, mut found, mut distances) = (Search::new().recall(recall), 0, 0);
        for seed in 0..30 {
            let scan = sketched(&codes, 4, seed);
            for (query, id) in planted(&codes, TRIALS / 30, 64, seed) {
                let answer = scan.within(&query, 64.0, &search).unwrap();
                found += usize::from(holds(&answer, id));
                distances += answer.stats.distances as usize;
            }
        }
        let rate = found as f64 / TRIALS as f64;
        assert!(rate > recall - noise(recall, TRIALS), "{rate} at {recall}");
        // The threshold is a whole number of bits, which adds at most one count's probability.
        assert!(rate < recall + 0.06 + noise(recall, TRIALS), "{rate} at {recall}");
        assert!(distances < 2 * TRIALS);
    }
}

#[test]
fn sketches_find_the_k_nearest_with_few_distances() {
    let scan = sketched(&clustered(3000, 1), 8, 1);
    let (mut found, mut distances) = (0, 0);
    for query in &clustered(49, 2) {
        let answer = scan.nearest(query, 10, &Search::new().recall(0.99)).unwrap();
        let last = naive(scan.points(), query, |_| true)[9].distance;
        assert_eq!(answer.neighbours.len(), 10);
        found += within(answer.neighbours, last).len();
        distances += answer.stats.distances;
    }
    assert!(found as f64 / 490.0 > 0.99 - noise(0.99, 490));
    assert!(distances < 49 * 150, "{distances}");
}

#[test]
fn an_attempt_gives_up_only_where_sketches_do_not_help() {
    let codes = uniform(2000, 1);
    let attempt = |scan: &Scan<_, _, _>, radius| {
        scan.attempt(&codes[0][..], Nearest::within(radius), &Search::new()).unwrap()
    };
    let scan = sketched(&codes, 4, 1);
    assert!(matches!(attempt(&scan, 20.0), Attempt::Answered(answer) if holds(&answer, 0)));
    assert!(matches!(attempt(&scan, 140.0), Attempt::Abandoned(work) if work.distances == 0));
    for scan in [scan.with_scan_cost(0.01).unwrap(), sketched(&codes, 0, 1)] {
        assert!(matches!(attempt(&scan, 20.0), Attempt::Abandoned(work) if work.candidates == 0));
    }
}

#[test]
fn a_cap_limits_the_candidates_but_not_the_length_of_the_answer() {
    let codes = uniform(1000, 1);
    for words in [0, 2] {
        let (scan, search) = (sketched(&codes, words, 1), Search::new().max_candidates(30));
        assert_eq!(scan.nearest(&codes[900], 5, &search).unwrap().stats.candidates, 30);
        assert_eq!(scan.nearest(&codes[900], 50, &search).unwrap().neighbours.len(), 50);
    }
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let mut codes = uniform(10, 1);
    let mut scan = sketched(&codes, 1, 1);
    codes[7] = MALFORMED;
    let refusal = Error::NotFinite.in_row(7);
    assert_eq!(Scan::new(matrix(&codes), Hamming).unwrap_err(), refusal);
    assert_eq!(scan.extend(&matrix(&codes)).unwrap_err(), refusal);
    let search = Search::new();
    assert_eq!(batch(&matrix(&codes), |query| scan.nearest(query, 1, &search)), Err(refusal));
    assert_eq!(scan.insert(&[1]), Err(Error::Length { expected: 4, found: 1 }));
    assert_eq!(scan.insert(&codes[0]), Ok(10));
    assert_eq!(scan.remove(3), Ok(()));
    assert_eq!([scan.remove(3), scan.remove(11)], [3, 11].map(|id| Err(Error::UnknownId(id))));
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(scan.within(&codes[0], bad, &search).is_err());
        assert!(scan.nearest(&codes[0], 1, &search.recall(bad)).is_err());
    }
}

#[test]
fn progress_counts_every_point_and_can_cancel() {
    let sketcher = || FamilySketcher::new(Sampling::new(1), 1, Seed::new(1)).unwrap();
    let (codes, done) = (uniform(1000, 1), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&done);
    let count = move |points| {
        counter.fetch_add(points, Relaxed);
        Ok(())
    };
    scan(&codes).with_progress(count).with_sketches(sketcher()).unwrap();
    assert_eq!(done.load(Relaxed), 1000);
    let cancelled = scan(&codes).with_progress(|_| Err(Error::Cancelled)).with_sketches(sketcher());
    assert_eq!(cancelled.unwrap_err(), Error::Cancelled);
}

#[test]
fn a_family_sketcher_inverts_its_law() {
    let sketcher = FamilySketcher::new(Sampling::new(1), 8, Seed::new(1)).unwrap();
    assert!((sketcher.estimate(128) - 64.0).abs() < 1e-9);
    assert_eq!(sketcher.estimate(0), 0.0);
}
