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
const MET: &str = "met";
const MISSED: &str = "**missed**";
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
    let old = fs::read_to_string(root().join(PAGE)).unwrap_or_default();
    fs::write(root().join(PAGE), render(&reports, &old)?)?;
    eprintln!("wrote {PAGE}");
    Ok(())
}

/// A suite with no report keeps its section of the `old` page, so that one suite can run alone.
fn render(reports: &[(Suite, Report)], old: &str) -> Result<String> {
    let (mut sections, mut unrun) = (String::new(), Vec::new());
    for &suite in Suite::value_variants() {
        let heading = format!("## {}\n", suite.title());
        if let Some((_, report)) = reports.iter().find(|(run, _)| *run == suite) {
            writeln!(sections, "{heading}\n`cargo xtask bench {suite}`\n")?;
            section(&mut sections, suite, report)?;
        } else if let Some((_, rest)) = old.split_once(&format!("\n{heading}")) {
            let body = rest.split_once("\n## ").map_or(rest, |(body, _)| body);
            writeln!(sections, "{heading}{body}")?;
        } else {
            unrun.push(format!("`{suite}`"));
        }
    }
    let [met, missed] =
        [MET, MISSED].map(|verdict| sections.matches(&format!("| {verdict} |")).count());
    let mut page = String::from("# Benchmarks\n\n");
    writeln!(page, "`cargo xtask bench` measures these figures and writes this page.")?;
    writeln!(
        page,
        "They are for one thread unless stated. See [Method](#method) for the rules.\n"
    )?;
    writeln!(page, "{met} of {} targets are met.\n", met + missed)?;
    if !unrun.is_empty() {
        writeln!(page, "These suites were not run: {}.\n", unrun.join(", "))?;
    }
    Ok(page + &sections + METHOD)
}

fn section(page: &mut String, suite: Suite, report: &Report) -> Result<()> {
    writeln!(page, "Measured {}.\n", report.setting)?;
    if !report.complete {
        writeln!(page, "**This suite failed before its end.** These figures came first.\n")?;
    }
    // Recalls are many, and stand in the tables too, so only those that fell short get a row.
    let shown = report.targets.iter().filter(|target| !(target.is_recall && target.met));
    let rows = shown.map(|Target { name, wanted, measured, met, .. }| {
        [name.as_str(), wanted, measured, if *met { MET } else { MISSED }]
            .map(str::to_owned)
            .to_vec()
    });
    let rows: Vec<_> = rows.collect();
    if !rows.is_empty() {
        table(page, &["Target", "Wanted", "Measured", "Result"].map(str::to_owned), &rows)?;
    }
    for plot in &report.plots {
        writeln!(page, "![Speed against recall on {}]({})\n", plot.name, plot_path(suite, plot))?;
    }
    for Table { title, note, columns, rows } in &report.tables {
        if !title.is_empty() {
            writeln!(page, "### {title}\n\n{note}\n")?;
        }
        table(page, columns, rows)?;
    }
    Ok(())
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
        let page = render(&[(Suite::Text, serde_json::from_value(report).unwrap())], "").unwrap();
        assert_eq!(render(&[], &page).unwrap(), page);
        for expected in [
            "1 of 3 targets are met",
            "| fast | w | m | met |",
            "| slow | w | m | **missed** |",
            "| short | w | m | **missed** |",
            "failed before its end",
            "were not run: `recall`, `containment`, ",
        ] {
            assert!(page.contains(expected), "no {expected:?} in:\n{page}");
        }
    }
}
