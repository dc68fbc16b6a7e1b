//! `lsh plan`.

use std::io::{self, Write};
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args};
use indicatif::{HumanBytes, HumanCount};
use lsh_auto::{Assumptions, Closeness, Error, Forecast};
use lsh_io::{Output, Paths};

use crate::args::{JoinArgs, check_threshold};
use crate::console::{Console, counted, promised};
use crate::curve::Chart;
use crate::input::InputArgs;

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh plan --metric jaccard --threshold 0.8 --recall 0.99 --points 1000000
  lsh plan --metric cosine --threshold 0.9 --points 1e6 --dimensions 384 --svg curve.svg
  lsh plan articles.jsonl --threshold 0.7 --memory 512M")]
#[command(group(ArgGroup::new("records").required(true).args(["inputs", "points"])))]
pub(crate) struct Plan {
    /// Files, folders, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Plan for each record's N nearest, as in pairs -k
    #[arg(short, value_name = "N", conflicts_with = "points", help_heading = "Matching")]
    k: Option<NonZero<usize>>,
    /// Plan for this many records, without data
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Without data")]
    points: Option<usize>,
    /// The values in a vector [default: 128], or the bits in a code [default: 64]
    #[arg(long, value_name = "N", conflicts_with = "inputs", help_heading = "Without data")]
    dimensions: Option<usize>,
    /// The score of unrelated records [default: threshold / 8, or 5 times the radius]
    #[arg(long, value_name = "SCORE", conflicts_with = "inputs", help_heading = "Without data")]
    unrelated: Option<f64>,
    /// Save the S-curve as a picture
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    reading: InputArgs,
}

impl Plan {
    pub(super) fn paths(&self) -> Paths {
        // The picture and the plan may both go to standard output, one after the other.
        let picture = self.svg.iter().filter(|&path| path != "-" && path != "/dev/stdout");
        Paths::new().read(&self.inputs).write(["-"]).write(picture)
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        let forecast = self.forecast(console)?;
        console.end_stage();
        let chart = Chart::new(forecast.tables.as_deref().unwrap_or(&forecast));
        if let Some(path) = &self.svg {
            let no_curve = || Error::Usage(format!("there is no S-curve for {}", forecast.plan));
            let svg = chart.as_ref().ok_or_else(no_curve)?.svg()?;
            let mut output = Output::create(Some(path))?;
            output.write_all(svg.as_bytes())?;
            output.commit()?;
        }

        let out = &mut io::stdout().lock();
        writeln!(out, "records: {}", HumanCount(forecast.records as u64))?;
        writeln!(out, "metric: {}", forecast.plan.metric)?;
        self.k.iter().try_for_each(|k| writeln!(out, "nearest: {k}"))?;
        match forecast.closeness {
            Closeness::Radius(f64::MAX) => {}
            Closeness::Threshold(least) => writeln!(out, "threshold: {least}")?,
            Closeness::Radius(most) => writeln!(out, "radius: {most}")?,
            _ => {}
        }
        forecast.plan.shingle.iter().try_for_each(|shingle| writeln!(out, "shingle: {shingle}"))?;
        for (name, value) in &forecast.supposed {
            writeln!(out, "supposed {name}: {value}")?;
        }
        describe(&forecast, out)?;
        if let Some(tables) = &forecast.tables {
            writeln!(out, "\nWith --structure tables instead:")?;
            describe(tables, out)?;
        }
        chart.iter().try_for_each(|chart| write!(out, "\n{}", chart.text()))?;
        let is_vector = forecast.supposed.iter().any(|&(name, _)| name == "dimensions");
        if self.points.is_some() && is_vector && forecast.plan.banding.is_some() {
            console.say("note: given the vectors, pairs may find a faster structure than tables");
        }
        Ok(())
    }

    fn forecast(&self, console: &Console) -> Result<Forecast> {
        let mut options = self.join.options(console);
        check_threshold(&options)?;
        if let Some(records) = self.points {
            let mut supposed = Assumptions::default();
            supposed.records = records;
            supposed.dimensions = self.dimensions;
            supposed.unrelated = self.unrelated;
            return Ok(lsh_auto::forecast_without_data(&supposed, &options)?);
        }
        let (records, values) = self.reading.read(&self.inputs, &options, console)?;
        records.suggest_shingle(&mut options);
        Ok(values.with(|input| match self.k {
            Some(k) => lsh_auto::forecast_neighbours(input, k.get(), &options),
            None => lsh_auto::forecast(input, &options),
        })?)
    }
}

fn describe(forecast: &Forecast, out: &mut dyn Write) -> io::Result<()> {
    let Forecast { plan, candidates, .. } = forecast;
    writeln!(out, "structure: {}", plan.structure)?;
    if let Some(banding) = plan.banding {
        writeln!(out, "k: {}\nL: {}", banding.k(), banding.tables())?;
    }
    plan.details.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {value}"))?;
    writeln!(out, "promise: {}", promised(forecast.recall, plan.promise))?;
    writeln!(out, "expected candidates: {}", counted(two_digits(*candidates), "pair"))?;
    writeln!(out, "expected memory: {}", HumanBytes(forecast.memory))?;
    if forecast.spilled > 0 {
        writeln!(out, "expected temporary files: {}", HumanBytes(forecast.spilled))?;
    }
    Ok(())
}

/// An estimate should not look more precise than it is.
fn two_digits(count: f64) -> u64 {
    let unit = 10u64.pow((count as u64).max(10).ilog10() - 1);
    ((count / unit as f64).round() as u64).saturating_mul(unit)
}

fn count(text: &str) -> Result<usize, &'static str> {
    let number = text.replace([',', '_'], "").parse::<f64>().ok();
    let whole = number.filter(|number| *number >= 1.0 && number.fract() == 0.0);
    whole.map(|number| number as usize).ok_or("it must be a whole number, such as 1000000 or 1e6")
}
