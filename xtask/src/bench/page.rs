//! Writes docs/benchmarks.md from the reports that the suites saved.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::Deserialize;

use super::Suite;
use crate::chart::{Chart, Scale};
use crate::markdown::table;
use crate::process::root;

const PAGE: &str = "docs/benchmarks.md";
const METHOD: &str = include_str!("method.md");

#[derive(Deserialize)]
struct Report {
    setting: String,
    complete: bool,
    targets: Vec<Target>,
    tables: Vec<Table>,
    plots: Vec<Plot>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    wanted: String,
    measured: String,
    met: bool,
    is_recall: bool,
}

#[derive(Deserialize)]
struct Table {
    title: String,
    note: String,
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
}

#[derive(Deserialize)]
struct Plot {
    name: String,
    series: Vec<(String, Vec<(f64, f64)>)>,
}

pub(super) fn write(results: &Path) -> Result<()> {
    let mut reports = Vec::new();
    for &suite in Suite::value_variants() {
        let path = suite.report(results);
        if path.exists() {
            let report = serde_json::from_slice(&fs::read(&path)?);
            reports.push((suite, report.with_context(|| path.display().to_string())?));
        }
    }
    ensure!(!reports.is_empty(), "{} holds no results", results.display());
    fs::create_dir_all(root().join("docs/benchmarks"))?;
    for (suite, Report { plots, .. }) in &reports {
        for plot in plots {
            fs::write(root().join("docs").join(plot_path(*suite, plot)), draw(plot)?)?;
        }
    }
    fs::write(root().join(PAGE), render(&reports)?)?;
    eprintln!("wrote {PAGE}");
    Ok(())
}

fn render(reports: &[(Suite, Report)]) -> Result<String> {
    let mut page = String::from("# Benchmarks\n\n");
    writeln!(page, "`cargo xtask bench` measures these figures and writes this page.")?;
    writeln!(
        page,
        "They are for one thread unless stated. See [Method](#method) for the rules.\n"
    )?;
    let settings = || reports.iter().map(|(_, report)| report.setting.as_str());
    let usual = settings().max_by_key(|&one| settings().filter(|&other| other == one).count());
    let usual = usual.unwrap_or_default();
    writeln!(page, "Measured {usual}.\n")?;
    let unrun = Suite::value_variants().iter().filter(|&s| reports.iter().all(|(run, _)| run != s));
    let unrun: Vec<_> = unrun.map(|suite| format!("`{suite}`")).collect();
    if !unrun.is_empty() {
        writeln!(page, "These suites were not run: {}.\n", unrun.join(", "))?;
    }
    targets(&mut page, reports.iter().flat_map(|(_, report)| &report.targets).collect())?;

    for (suite, report) in reports {
        writeln!(page, "## {}\n\n`cargo xtask bench {suite}`\n", suite.title())?;
        if report.setting != usual {
            writeln!(page, "Measured {}.\n", report.setting)?;
        }
        if !report.complete {
            writeln!(page, "**This suite failed before its end.** These figures came first.\n")?;
        }
        for plot in &report.plots {
            let name = &plot.name;
            writeln!(page, "![Speed against recall on {name}]({})\n", plot_path(*suite, plot))?;
        }
        for Table { title, note, columns, rows } in &report.tables {
            if !title.is_empty() {
                writeln!(page, "### {title}\n\n{note}\n")?;
            }
            table(&mut page, columns, rows)?;
        }
    }
    Ok(page + METHOD)
}

/// Recalls are many, and stand in the tables too, so only those that fell short get a row.
fn targets(page: &mut String, targets: Vec<&Target>) -> Result<()> {
    let count = |is_recall| {
        let kind = targets.iter().filter(|target| target.is_recall == is_recall);
        (kind.clone().filter(|target| target.met).count(), kind.count())
    };
    let ((met, set), (delivered, asked)) = (count(false), count(true));
    writeln!(page, "## Targets\n\n{met} of {set} targets are met.")?;
    writeln!(page, "The recall asked for is delivered in {delivered} of {asked} checks.\n")?;
    let rows = targets.iter().filter(|target| !(target.is_recall && target.met)).map(|target| {
        let verdict = if target.met { "met" } else { "**missed**" };
        [&target.name, &target.wanted, &target.measured, verdict].map(str::to_owned).to_vec()
    });
    let columns = ["Target", "Wanted", "Measured", "Result"].map(str::to_owned);
    table(page, &columns, &rows.collect::<Vec<_>>())
}

fn draw(plot: &Plot) -> Result<String> {
    let (x, y) = (("recall", Scale::Recall), ("queries a second", Scale::Log));
    let mut chart = Chart::new(&format!("Speed against recall on {}", plot.name), x, y);
    for (name, points) in &plot.series {
        chart.add(name, points.clone(), points.clone());
    }
    chart.svg()
}

/// Relative to docs/.
fn plot_path(suite: Suite, plot: &Plot) -> String {
    format!("benchmarks/{suite}-{}.svg", plot.name)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn losses_failures_and_gaps_are_shown() {
        let target = |name, met, is_recall| json!({"name": name, "wanted": "w", "measured": "m", "met": met, "is_recall": is_recall});
        let targets = [
            target("fast", true, false),
            target("slow", false, false),
            target("enough", true, true),
            target("short", false, true),
        ];
        let report = json!({
            "setting": "here", "complete": false, "targets": targets, "tables": [], "plots": []
        });
        let page = render(&[(Suite::Text, serde_json::from_value(report).unwrap())]).unwrap();
        for expected in [
            "1 of 2 targets are met",
            "delivered in 1 of 2 checks",
            "| fast | w | m | met |",
            "| slow | w | m | **missed** |",
            "| short | w | m | **missed** |",
            "failed before its end",
            "were not run: `recall`, `sketches`, ",
        ] {
            assert!(page.contains(expected), "no {expected:?} in:\n{page}");
        }
    }
}
