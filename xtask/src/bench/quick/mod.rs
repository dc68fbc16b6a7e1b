//! `cargo xtask bench --quick`: recall and counted work on generated data. Time is never judged.

mod cases;
mod jobs;
mod verdict;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use self::verdict::{Baseline, Outcome};
use crate::process::root;

const BASELINE: &str = "benches/quick-baseline.json";

pub(super) fn run(report: &Path, update_baseline: bool) -> Result<()> {
    let mut outcomes = Vec::new();
    for case in cases::all() {
        let measured = jobs::measure(&case).context(case.metric)?;
        measured.iter().for_each(|outcome| println!("{outcome}"));
        outcomes.extend(measured);
    }
    write_json(report, &outcomes)?;
    println!("wrote {}", report.display());

    let path = root().join(BASELINE);
    let baseline: Baseline = if update_baseline {
        let baseline = outcomes.iter().map(|Outcome { job, work, .. }| (job.clone(), *work));
        let baseline = baseline.collect();
        write_json(&path, &baseline)?;
        baseline
    } else {
        serde_json::from_slice(&fs::read(&path).context(BASELINE)?).context(BASELINE)?
    };
    let faults = verdict::faults(&outcomes, &baseline);
    ensure!(
        faults.is_empty(),
        "{}\nIf a change in work is meant, run `cargo xtask bench --quick --update-baseline`.",
        faults.join("\n")
    );
    Ok(())
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    Ok(fs::write(path, serde_json::to_string_pretty(value)? + "\n")?)
}
