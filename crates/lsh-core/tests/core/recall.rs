use lsh_core::Seed;
use lsh_core::recall::{self, Calibration, Tally, Trial};

#[test]
fn a_calibration_vouches_only_for_what_was_measured() {
    // At distance 5 each of ten buckets finds a tenth; at distance 9 half are never found.
    let trial = |query: usize, distance: u32, buckets| {
        Trial::new(query, distance, Some(query % buckets).filter(|&bucket| bucket < 10))
    };
    let trials = (0..200).flat_map(|query| [trial(query, 5, 10), trial(query, 9, 20)]);
    let calibration = Calibration::new(trials.collect(), 10, 100);
    assert_eq!(calibration.buckets(5, 0.5), Some(6));
    assert_eq!(calibration.buckets(0, 0.9), Some(10));
    assert_eq!(calibration.buckets(5, 0.99), None);
    assert_eq!(calibration.buckets(6, 0.3), Some(8));
    assert_eq!(calibration.buckets(6, 0.5), None);
    assert_eq!(calibration.buckets(10, 0.01), None);
}

/// Two standard errors are passed 2.3% of the time: 46 of 2,000, give or take 7.
#[test]
fn lower_bounds_seldom_pass_the_truth() {
    let (mut random, mut above) = (Seed::new(1).random(), [0; 2]);
    for _ in 0..2000 {
        let hits: Vec<f64> = (0..400).map(|_| f64::from(random.uniform() < 0.7)).collect();
        let share = hits.iter().sum::<f64>() / 400.0;
        above[0] += usize::from(recall::wilson_lower_bound(share, 400, 2.0) > 0.7);
        above[1] += usize::from(recall::mean_lower_bound(hits.into_iter(), 2.0) > 0.7);
    }
    assert!(above.iter().all(|count| (15..85).contains(count)), "{above:?}");
}

#[test]
fn a_tally_matches_the_variance_taken_afresh() {
    let mut random = Seed::new(2).random();
    let counts: Vec<u32> = (0..30).map(|_| random.below(9) as u32).collect();
    let (mut tally, mut missed) = (Tally::new(counts.clone()), vec![0; 30]);
    for query in (0..200).map(|_| random.below(30)) {
        tally.miss(query);
        missed[query] = counts[query].min(missed[query] + 1);
        let misses = f64::from(missed.iter().sum::<u32>());
        let rate = misses / tally.neighbours();
        let gaps = missed.iter().zip(&counts).map(|(&m, &c)| f64::from(m) - rate * f64::from(c));
        let expected = misses + 3.0 * gaps.map(|gap| gap * gap).sum::<f64>().sqrt();
        assert!((tally.upper_bound(3.0) - expected).abs() < 1e-5);
    }
}

#[test]
fn a_planned_margin_keeps_some_misses() {
    assert!((recall::with_margin(0.999) - (1.0 - 0.001 / 3.0)).abs() < 1e-12);
    assert_eq!(recall::with_margin(1.0), 1.0);
    assert!((recall::with_share_of_misses(0.9, 0.45) - 0.955).abs() < 1e-12);
}
