//! `cargo xtask bench`: the full comparison with other libraries, and the quick check for CI.

mod page;
mod quick;
mod setup;
mod suites;

use std::fs;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::setup::Setup;
use self::suites::Suite;
use crate::process::{cargo, root, run};

#[derive(Debug, clap::Args)]
pub(crate) struct Bench {
    /// The suites to run [default: all]. Each replaces its own earlier results.
    suites: Vec<Suite>,
    /// Check recall and counted work on generated data, with no downloads and no timing.
    #[arg(long, conflicts_with_all = ["suites", "prepare", "page", "scale"])]
    quick: bool,
    /// Make this run's counted work the baseline of --quick.
    #[arg(long, requires = "quick")]
    update_baseline: bool,
    /// Only install the peers, build the programs and make the data sets.
    #[arg(long, conflicts_with = "suites")]
    prepare: bool,
    /// Only rewrite docs/benchmarks.md from the results in the cache.
    #[arg(long, conflicts_with_all = ["suites", "prepare", "scale"])]
    page: bool,
    /// How many alternating runs each median is taken over.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// The same, for whatever takes more than eight seconds.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    slow_runs: u8,
    /// Try the suites on this share of each data set, and leave the docs alone.
    #[arg(long, value_name = "SHARE")]
    scale: Option<f64>,
    /// The folder for downloads, data sets and results [default: .cache/bench].
    #[arg(long, env = "LSH_BENCH_CACHE", value_name = "FOLDER")]
    cache: Option<PathBuf>,
    /// A folder that already holds glosses-minilm.f16.npy and glosses-pairs.tsv.gz.
    #[arg(long, env = "LSH_BENCH_PREPARED", value_name = "FOLDER")]
    prepared: Option<PathBuf>,
}

impl Bench {
    pub(crate) fn run(&self) -> Result<()> {
        let cache = path::absolute(self.cache.clone().unwrap_or(root().join(".cache/bench")))?;
        let results = match self.scale {
            Some(scale) => {
                ensure!(scale > 0.0 && scale < 1.0, "--scale must be above 0 and below 1");
                cache.join(format!("scale-{scale}/results"))
            }
            None => cache.join("results"),
        };
        fs::create_dir_all(&results)?;
        if self.quick {
            quick::run(&results.join("quick.json"), self.update_baseline)?;
            let mut slice = cargo("run --locked --quiet --bin lsh-bench-recall -- --slice");
            run(slice.stdout(fs::File::create(results.join("recall-slice.jsonl"))?))
        } else if self.page {
            page::write(&results)
        } else {
            self.measure(&cache, &results)
        }
    }

    fn measure(&self, cache: &Path, results: &Path) -> Result<()> {
        let suites = if self.suites.is_empty() { Suite::value_variants() } else { &self.suites };
        let setup = Setup::new(cache)?;
        if self.prepare {
            suites.iter().try_for_each(|&suite| setup.provide(suite))?;
            return run(&mut self.harness(&setup, "prepare")?);
        }
        let mut failed = Vec::new();
        for &suite in suites {
            eprintln!("\n== {suite}");
            let began = Instant::now();
            let outcome =
                setup.provide(suite).and_then(|()| self.run_suite(&setup, suite, results));
            if let Err(error) = outcome {
                eprintln!("{error:#}");
                failed.push(suite.to_string());
            }
            eprintln!("== {suite} took {:.0} s", began.elapsed().as_secs_f64());
        }
        if self.scale.is_none() {
            page::write(results)?;
        }
        ensure!(failed.is_empty(), "these suites failed: {}", failed.join(", "));
        Ok(())
    }

    fn run_suite(&self, setup: &Setup, suite: Suite, results: &Path) -> Result<()> {
        let report = suite.report(results);
        // A suite that dies must not leave older figures standing as its own.
        if report.exists() {
            fs::remove_file(&report)?;
        }
        run(self.harness(setup, &suite.to_string())?.arg("--output").arg(report))
    }

    fn harness(&self, setup: &Setup, task: &str) -> Result<Command> {
        let mut harness = setup.harness();
        harness.arg(task).arg(format!("--runs={}", self.runs));
        harness.arg(format!("--slow-runs={}", self.slow_runs));
        harness.args(self.scale.map(|scale| format!("--scale={scale}")));
        if let Some(prepared) = &self.prepared {
            harness.arg("--prepared").arg(path::absolute(prepared)?);
        }
        Ok(harness)
    }
}
