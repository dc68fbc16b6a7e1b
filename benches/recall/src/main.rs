//! Tries to break the recall promise: every metric and job, on data with copies, missing classes,
//! drift, hubs, and low and high intrinsic dimension.

mod form;
mod jobs;
mod situation;
mod source;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::Parser;
use lsh_auto::{Metric, Seed};
use serde_json::json;

use crate::form::Form;
use crate::jobs::Jobs;
use crate::situation::Situation;
use crate::source::Source;

/// How far a measured recall may fall below the one asked for, by the luck of the queries.
const TOLERANCE: f64 = 0.01;
const COSINE: Form = Form::Dense(Metric::Cosine);
const EUCLIDEAN: Form = Form::Dense(Metric::Euclidean);

/// Prints a line of JSON for each case, and fails if a recall falls short.
#[derive(Debug, Parser)]
struct Arguments {
    /// Run only the cases whose names hold all of these. A final `$` stands for the end of a name.
    words: Vec<String>,
    /// Run a few small cases on generated data.
    #[arg(long, conflicts_with = "real")]
    slice: bool,
    /// The folder with the real data sets, which are otherwise left out.
    #[arg(long, value_name = "FOLDER")]
    real: Option<PathBuf>,
    /// The seed of the data and of the indexes.
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

type Case = (Source, Situation, Form);

fn every_case(with_real: bool) -> Vec<Case> {
    use Situation::{LongTail, NearCopies, Plain, SameShift, Twice};
    let sparse =
        [Metric::Cosine, Metric::Euclidean, Metric::Manhattan, Metric::Minkowski].map(Form::Sparse);
    let mut crossed: Vec<(Source, &[Situation], &[Form])> = vec![
        (Source::Topics, &Situation::ALL, &Form::ALL),
        (Source::LowDimension, &[Plain, LongTail], &Form::ALL),
        (Source::HighDimension, &[Plain, Twice], &Form::ALL),
        (Source::Hubs, &[Plain, NearCopies], &Form::ALL),
        (Source::Sparse, &[SameShift], &sparse),
    ];
    if with_real {
        crossed.extend::<[(_, &[_], &[_]); 4]>([
            (Source::Real("minilm"), &Situation::ALL, &[COSINE, Form::Bits]),
            (Source::Real("fashion"), &Situation::ALL, &[EUCLIDEAN]),
            (Source::Real("sift"), &Situation::ALL, &[EUCLIDEAN, Form::Dense(Metric::Manhattan)]),
            (
                Source::Real("glosses"),
                &Situation::ALL,
                &[Form::Sets, Form::TfIdf, Form::EditTables],
            ),
        ]);
    }
    let mut cases = Vec::new();
    for (source, situations, forms) in crossed {
        for &situation in situations {
            cases.extend(forms.iter().map(|&form| (source, situation, form)));
        }
    }
    cases
}

const SLICE: [Case; 8] = [
    (Source::Topics, Situation::NearCopies, EUCLIDEAN),
    (Source::Topics, Situation::MissingClass, COSINE),
    (Source::Topics, Situation::CopiesLater, COSINE),
    (Source::HighDimension, Situation::Twice, EUCLIDEAN),
    (Source::LowDimension, Situation::LongTail, EUCLIDEAN),
    (Source::Topics, Situation::Drift, Form::Dense(Metric::Manhattan)),
    (Source::Topics, Situation::LongTail, Form::Sets),
    (Source::Sparse, Situation::SameShift, Form::Sparse(Metric::Manhattan)),
];

/// The records and the queries. A join with fewer than 2,000 queries would scan dense vectors,
/// and the exact answers for the other forms are slow.
fn size(form: Form, is_slice: bool) -> (usize, usize) {
    match form {
        COSINE | EUCLIDEAN => (if is_slice { 6000 } else { 12_000 }, 2000),
        Form::Edit | Form::EditTables => (3000, 500),
        _ => (if is_slice { 3000 } else { 6000 }, 1000),
    }
}

fn main() -> Result<()> {
    let Arguments { words, slice, real, seed } = Arguments::parse();
    let cases = if slice { SLICE.into() } else { every_case(real.is_some()) };
    let (folder, seed, mut faults, mut run) = (real.unwrap_or_default(), Seed::new(seed), 0, 0);
    for (source, situation, form) in cases {
        let data =
            if let Source::Real(name) = source { name.into() } else { format!("{source:?}") };
        let name = format!("{data} {situation:?} {}", form.name());
        if !words.iter().all(|word| format!("{name}$").contains(word)) {
            continue;
        }
        let (began, size) = (Instant::now(), size(form, slice));
        let random = &mut seed.derive(situation as u64).random();
        let items = source.items(Situation::items_needed(size.0, size.1), &folder, random)?;
        let cells = Jobs::run(&situation.arrange(items, size, random), form, seed)?;
        for cell in &cells {
            if cell.delivered < if cell.is_exact { 1.0 - 1e-9 } else { cell.asked - TOLERANCE } {
                eprintln!("SHORT: {name}, {}: {:.4} at {}", cell.job, cell.delivered, cell.asked);
                faults += 1;
            }
        }
        eprintln!("{name}: {} cells in {:.1} s", cells.len(), began.elapsed().as_secs_f64());
        let (situation, is_real) = (format!("{situation:?}"), matches!(source, Source::Real(_)));
        let metric = form.name();
        println!(
            "{}",
            json!({"data": data, "is_real": is_real, "situation": situation, "metric": metric, "cells": cells})
        );
        run += 1;
    }
    ensure!(run > 0, "no case has such a name");
    ensure!(faults == 0, "{faults} cells are short of the recall asked for");
    Ok(())
}
