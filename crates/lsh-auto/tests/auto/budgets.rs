//! Every metric under a memory budget, and on a cluster too large to list.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lsh_auto::{Closeness, Data, Input, Matrix, Metric, Options, RecordSource, Seed};

use crate::common::{CASES, Case, Record, all_pairs, records};

#[test]
fn exact_results_are_the_same_in_parts() {
    let all = records(700, 1);
    for case in CASES {
        let run = |memory, transitive| {
            let mut options = case.options();
            (options.recall, options.memory, options.transitive) = (Some(1.0), memory, transitive);
            let clusters = lsh_auto::dedup(case.data(&all).into(), &options).unwrap();
            (all_pairs(case.data(&all), &options), Vec::from_iter(clusters.dropped()))
        };
        for transitive in [false, true] {
            assert!(run(Some(10_000), transitive) == run(None, transitive), "{case:?}");
        }
    }
}

/// Counts the most records that were asked for at once.
struct OnDisk(Vec<Record>, AtomicUsize);

const VECTORS: Case = Case::Dense(Metric::Euclidean);

impl RecordSource for OnDisk {
    fn records(&self) -> usize {
        self.0.len()
    }

    fn bytes(&self) -> u64 {
        64 * self.0.len() as u64
    }

    fn load(&self, rows: &[u32]) -> io::Result<Data> {
        self.1.fetch_max(rows.len(), Relaxed);
        Ok(VECTORS.data(&Vec::from_iter(rows.iter().map(|&row| self.0[row as usize]))))
    }
}

#[test]
fn records_beyond_the_budget_are_never_loaded_together_and_keep_their_recall() {
    let (source, mut options) = (OnDisk(records(20_000, 2), 0.into()), VECTORS.options());
    options.recall = Some(1.0);
    let exact = all_pairs(VECTORS.data(&source.0), &options).len();
    (options.recall, options.memory) = (Some(0.9), Some(1 << 20));
    let summary = lsh_auto::pairs(Input::Records(&source), &options, &mut |_| Ok(())).unwrap();
    assert_eq!(summary.plan.promise, lsh_auto::Promise::Calibrated);
    assert!(summary.matches as usize * 10 >= exact * 9 && summary.matches as usize <= exact);
    assert!(source.1.into_inner() <= 4096);
}

#[test]
fn a_bad_row_is_named_in_whichever_part_it_lies() {
    let mut values: Vec<f32> = (0..8000).map(|value| value as f32).collect();
    values[7001] = f32::NAN;
    let mut options = Options::default();
    (options.metric, options.closeness) = (Some(Metric::Euclidean), Some(Closeness::Radius(1.0)));
    for memory in [None, Some(20_000)] {
        options.memory = memory;
        let [bad, good] =
            [values.clone(), vec![0.0; 2]].map(|all| Data::Dense(Matrix::new(2, all).unwrap()));
        let between = |a: &Data, b: &Data| {
            lsh_auto::pairs_between(a.clone().into(), b.clone().into(), &options, &mut |_| Ok(()))
                .unwrap_err()
        };
        let within = lsh_auto::dedup(bad.clone().into(), &options).unwrap_err();
        for error in [within, between(&bad, &good), between(&good, &bad)] {
            assert!(error.to_string().contains("row 3500"), "{error}");
        }
    }
}

#[test]
fn transitive_work_is_not_quadratic_in_a_cluster() {
    // Distinct records that differ from one parent in two places, so that any two are close.
    let work = |case: Case, count: usize| {
        let mut random = Seed::new(3).random();
        let mut member = || {
            let mut record = [7; 16];
            (0..2).for_each(|_| record[random.below(16)] = random.below(26) as u8);
            record
        };
        let mut options = case.options();
        options.transitive = true;
        options.closeness = Some(match options.closeness {
            Some(Closeness::Threshold(_)) => Closeness::Threshold(0.05),
            _ => Closeness::Radius(100.0),
        });
        let all = Vec::from_iter((0..count).map(|_| member()));
        let clusters = lsh_auto::dedup(case.data(&all).into(), &options).unwrap();
        assert!(clusters.representatives().iter().all(|&kept| kept == 0), "{case:?}");
        clusters.summary().stats.distances
    };
    for case in CASES {
        // Listing the pairs would take 3,000 distances for each record.
        assert!(work(case, 6000) < 6000 * 600, "{case:?}");
    }
}
