//! Compares what the jobs delivered with what was asked, and their work with the baseline.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Counts that are the same on every machine and for any number of threads.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Work {
    pub(super) candidates: u64,
    pub(super) distances: u64,
    /// The size of the stored index; 0 for a join.
    pub(super) bytes: u64,
}

pub(super) type Baseline = BTreeMap<String, Work>;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Outcome {
    pub(super) job: String,
    pub(super) plan: String,
    pub(super) asked: f64,
    pub(super) recall: f64,
    pub(super) work: Work,
    pub(super) seconds: f64,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { job, plan, recall, work: Work { candidates, distances, .. }, seconds, .. } =
            self;
        write!(f, "{job:<38} recall {recall:.4} {candidates:>10} candidates")?;
        write!(f, " {distances:>10} distances {seconds:>5.2} s  {plan}")
    }
}

pub(super) fn faults(outcomes: &[Outcome], baseline: &Baseline) -> Vec<String> {
    let mut faults = Vec::new();
    for Outcome { job, asked, recall, work, .. } in outcomes {
        if recall < asked || recall.is_nan() {
            faults.push(format!("{job}: recall {recall:.4} is below the {asked} asked for"));
        }
        let Some(allowed) = baseline.get(job) else {
            faults.push(format!("{job}: not in the baseline"));
            continue;
        };
        for (name, counted, allowed) in [
            ("candidates", work.candidates, allowed.candidates),
            ("distances", work.distances, allowed.distances),
            ("bytes", work.bytes, allowed.bytes),
        ] {
            if counted > allowed {
                faults.push(format!("{job}: {counted} {name}, over the baseline's {allowed}"));
            }
        }
    }
    let unrun = baseline.keys().filter(|&job| outcomes.iter().all(|outcome| &outcome.job != job));
    faults.extend(unrun.map(|job| format!("{job}: in the baseline, but not run")));
    faults
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults_after(change: fn(&mut Outcome)) -> Vec<String> {
        let work = Work { candidates: 100, distances: 10, bytes: 1000 };
        let (job, plan) = ("job".to_owned(), String::new());
        let baseline = Baseline::from([(job.clone(), work)]);
        let mut outcome = Outcome { job, plan, asked: 0.9, recall: 0.9, work, seconds: 1.0 };
        change(&mut outcome);
        faults(&[outcome], &baseline)
    }

    #[test]
    fn equal_or_less_work_passes_however_long_it_takes() {
        assert!(faults_after(|outcome| outcome.seconds = 1e9).is_empty());
        assert!(faults_after(|outcome| outcome.work.candidates -= 1).is_empty());
    }

    #[test]
    fn any_shortfall_in_recall_fails() {
        let faults = faults_after(|outcome| outcome.recall = 0.8999);
        assert_eq!(faults, ["job: recall 0.8999 is below the 0.9 asked for"]);
        assert_eq!(faults_after(|outcome| outcome.recall = f64::NAN).len(), 1);
    }

    #[test]
    fn one_more_of_any_count_fails() {
        let faults = faults_after(|outcome| outcome.work.candidates += 1);
        assert_eq!(faults, ["job: 101 candidates, over the baseline's 100"]);
        let faults = faults_after(|outcome| outcome.work.distances += 1);
        assert_eq!(faults, ["job: 11 distances, over the baseline's 10"]);
        let faults = faults_after(|outcome| outcome.work.bytes += 1);
        assert_eq!(faults, ["job: 1001 bytes, over the baseline's 1000"]);
    }

    #[test]
    fn a_renamed_job_does_not_escape_its_baseline() {
        let faults = faults_after(|outcome| outcome.job = "new".to_owned());
        assert_eq!(faults, ["new: not in the baseline", "job: in the baseline, but not run"]);
    }
}
