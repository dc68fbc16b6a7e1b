//! Joins under Jaccard.

mod cases;
mod copies;
mod crowds;
mod lengths;
mod properties;

use std::sync::{Arc, Mutex};

use lsh_auto::{
    Closeness, Data, Input, Observer, Options, ScoredPair, Seed, Shingle, Structure, Summary,
    Warning, Watch,
};

fn texts<S: AsRef<str>>(texts: &[S]) -> Input<'static> {
    Data::Texts(texts.iter().collect()).into()
}

fn sets(sets: &[Vec<u64>]) -> Input<'static> {
    Data::Sets(sets.iter().collect()).into()
}

fn at(threshold: f64) -> Options {
    let mut options = Options::default();
    options.closeness = Some(Closeness::Threshold(threshold));
    options
}

/// The options for each structure, since small inputs would otherwise always be joined exactly.
fn both_structures(threshold: f64, shingle: Option<Shingle>) -> [Options; 2] {
    [Structure::Tables, Structure::Scan].map(|structure| {
        let mut options = at(threshold);
        (options.structure, options.shingle) = (Some(structure), shingle);
        options
    })
}

fn pairs(input: Input<'_>, options: &Options) -> (Vec<ScoredPair>, Summary) {
    let mut found = Vec::new();
    let summary = lsh_auto::pairs(input, options, &mut |pairs| {
        found.extend_from_slice(pairs);
        Ok(())
    });
    (found, summary.unwrap())
}

fn pairs_between(first: Input<'_>, second: Input<'_>, options: &Options) -> Vec<ScoredPair> {
    let mut found = Vec::new();
    let summary = lsh_auto::pairs_between(first, second, options, &mut |pairs| {
        found.extend_from_slice(pairs);
        Ok(())
    });
    assert_eq!(summary.unwrap().matches, found.len() as u64);
    found
}

fn representatives(input: Input<'_>, options: &Options) -> Vec<u32> {
    lsh_auto::dedup(input, options).unwrap().representatives().to_vec()
}

/// `count` words that no other seed gives.
fn words(seed: u64, count: usize) -> Vec<String> {
    let mut random = Seed::new(seed).random();
    (0..count).map(|_| format!("{:x}", random.word() >> 24)).collect()
}

/// Records warnings, and cancels during a chosen stage.
#[derive(Default)]
struct Log {
    warnings: Mutex<Vec<Warning>>,
    /// Each stage with its steps and the steps done.
    stages: Mutex<Vec<(String, u64, u64)>>,
    cancel_in: Option<&'static str>,
}

impl Log {
    fn watching(self, options: &mut Options) -> Arc<Self> {
        let log = Arc::new(self);
        options.watch = Watch::new(log.clone());
        log
    }
}

impl Observer for Log {
    fn stage(&self, name: &str, steps: u64) {
        self.stages.lock().unwrap().push((name.into(), steps, 0));
    }

    fn advance(&self, steps: u64) {
        self.stages.lock().unwrap().last_mut().into_iter().for_each(|stage| stage.2 += steps);
    }

    fn warn(&self, warning: &Warning) {
        self.warnings.lock().unwrap().push(warning.clone());
    }

    fn cancelled(&self) -> bool {
        self.stages.lock().unwrap().last().is_some_and(|stage| Some(&*stage.0) == self.cancel_in)
    }
}
