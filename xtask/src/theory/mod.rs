//! `cargo xtask theory`: seeded experiments that set the crates beside their theory.
//!
//! They count events and take their functions from `libm`, so every machine writes the same bytes.

mod amplification;
mod collisions;
mod distance_based;
mod estimates;
mod exhibit;
mod points;
mod queries;
mod rho;
mod short_sets;
mod subjects;
mod trials;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use crate::process::root;
use exhibit::Exhibit;

const TEMPLATE: &str = include_str!("page.md");
const PAGE: &str = "theory.md";
/// Everything in this folder of docs/ is generated.
const PLOTS: &str = "theory";

type Experiment = fn(&mut Exhibit) -> Result<()>;

/// Each fills the `{name}` in the template.
const EXPERIMENTS: [(&str, Experiment); 16] = [
    ("query-work-bits", queries::bits),
    ("query-work-vectors", queries::vectors),
    ("collisions-sets", collisions::sets),
    ("collisions-codes", collisions::codes),
    ("collisions-angles", collisions::angles),
    ("collisions-lp", collisions::lp),
    ("s-curves", amplification::s_curves),
    ("plans", amplification::plans),
    ("cascades", amplification::cascades),
    ("rho", rho::against_c),
    ("widths", rho::best_widths),
    ("textbook", amplification::textbook),
    ("error-by-size", estimates::by_size),
    ("error-by-storage", estimates::by_storage),
    ("short-sets", short_sets::banding),
    ("distance-based", distance_based::accuracy),
];

/// The text of each file, by its path below docs/.
type Files = BTreeMap<String, String>;

#[derive(Debug, clap::Args)]
pub(crate) struct Theory {
    /// Write nothing, and fail if the page or a plot is out of date.
    #[arg(long)]
    check: bool,
}

impl Theory {
    pub(crate) fn run(&self) -> Result<()> {
        if self.check {
            return check();
        }
        write(&root().join("docs"), &generate()?)?;
        eprintln!("wrote docs/{PAGE} and docs/{PLOTS}/");
        Ok(())
    }
}

pub(crate) fn check() -> Result<()> {
    compare(&root().join("docs"), &generate()?)
}

fn generate() -> Result<Files> {
    let run = |&(name, experiment): &(&'static str, Experiment)| {
        let mut exhibit = Exhibit::new(format!("{PLOTS}/{name}.svg"));
        experiment(&mut exhibit).with_context(|| format!("the experiment {name} failed"))?;
        Ok((name, exhibit))
    };
    let exhibits: Vec<_> = EXPERIMENTS.par_iter().map(run).collect::<Result<_>>()?;
    let (mut page, mut files) = (TEMPLATE.to_owned(), Files::new());
    for (name, exhibit) in exhibits {
        let (place, (text, plot)) = (format!("{{{name}}}"), exhibit.finish());
        ensure!(page.contains(&place), "page.md has no {place}");
        page = page.replace(&place, text.trim_end());
        files.extend(plot);
    }
    files.insert(PAGE.to_owned(), page);
    Ok(files)
}

fn write(docs: &Path, files: &Files) -> Result<()> {
    fs::create_dir_all(docs.join(PLOTS))?;
    left_over(docs, files).iter().try_for_each(|path| fs::remove_file(docs.join(path)))?;
    Ok(files.iter().try_for_each(|(path, text)| fs::write(docs.join(path), text))?)
}

fn compare(docs: &Path, files: &Files) -> Result<()> {
    let is_current = |path: &str, text: &str| {
        fs::read_to_string(docs.join(path)).is_ok_and(|found| found.lines().eq(text.lines()))
    };
    let changed = files.iter().filter(|(path, text)| !is_current(path, text));
    let stale: Vec<_> =
        changed.map(|(path, _)| path.clone()).chain(left_over(docs, files)).collect();
    ensure!(stale.is_empty(), "stale in docs/: {}. Run `cargo xtask theory`.", stale.join(", "));
    Ok(())
}

/// The plots that no experiment draws.
fn left_over(docs: &Path, files: &Files) -> Vec<String> {
    let entries = fs::read_dir(docs.join(PLOTS)).into_iter().flatten().flatten();
    let paths = entries.map(|entry| format!("{PLOTS}/{}", entry.file_name().display()));
    paths.filter(|path| path.ends_with(".svg") && !files.contains_key(path)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_changed_or_left_over_file_is_stale_until_written_again() {
        let folder = tempfile::tempdir().unwrap();
        let docs = folder.path();
        let files = Files::from([PAGE, "theory/a.svg"].map(|path| (path.into(), "new".into())));
        for spoilt in [None, Some(PAGE), Some("theory/a.svg"), Some("theory/b.svg")] {
            spoilt.inspect(|path| fs::write(docs.join(path), "old").unwrap());
            let complaint = compare(docs, &files).unwrap_err().to_string();
            assert!(complaint.contains(spoilt.unwrap_or(PAGE)), "{complaint}");
            assert!(complaint.contains("`cargo xtask theory`"));
            write(docs, &files).unwrap();
            compare(docs, &files).unwrap();
        }
    }
}
