//! What one experiment adds to the page.

use std::fmt::{self, Display, Write};

use anyhow::{Result, ensure};

use crate::chart::Chart;
use crate::markdown;

/// Tables, sentences and at most one plot.
pub(super) struct Exhibit {
    text: String,
    plot_path: String,
    svg: Option<String>,
}

impl Exhibit {
    pub(super) fn new(plot_path: String) -> Self {
        Self { text: String::new(), plot_path, svg: None }
    }

    pub(super) fn say(&mut self, paragraph: impl Display) -> Result<()> {
        Ok(writeln!(self.text, "{paragraph}\n")?)
    }

    pub(super) fn table(&mut self, columns: &[impl Display], rows: &[Vec<String>]) -> Result<()> {
        let columns: Vec<_> = columns.iter().map(ToString::to_string).collect();
        markdown::table(&mut self.text, &columns, rows)
    }

    pub(super) fn plot(&mut self, chart: &Chart) -> Result<()> {
        ensure!(self.svg.replace(chart.svg()?).is_none(), "{} is drawn twice", self.plot_path);
        self.say(format!("![{}]({})", chart.title(), self.plot_path))
    }

    /// The Markdown, and the plot's path and text.
    pub(super) fn finish(self) -> (String, Option<(String, String)>) {
        (self.text, self.svg.map(|svg| (self.plot_path, svg)))
    }
}

/// A row or a header: its first cell, then the others.
pub(super) fn row(first: impl Display, rest: impl IntoIterator<Item: Display>) -> Vec<String> {
    std::iter::once(first.to_string())
        .chain(rest.into_iter().map(|cell| cell.to_string()))
        .collect()
}

/// A predicted and a measured value, shown side by side.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub(super) predicted: f64,
    pub(super) measured: f64,
}

impl Outcome {
    /// A rate from `trials` trials. It is an error for it to lie more than five standard errors and
    /// three trials from its prediction, so that writing the page again cannot hide a fault.
    pub(super) fn rate(predicted: f64, measured: f64, trials: usize) -> Result<Self> {
        let (outcome, trials) = (Self { predicted, measured }, trials as f64);
        let slack = 5.0 * (predicted * (1.0 - predicted) / trials).sqrt() + 3.0 / trials;
        ensure!(
            (measured - predicted).abs() <= slack,
            "{outcome} is not chance in {trials} trials"
        );
        Ok(outcome)
    }
}

impl Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.4} / {:.4}", self.predicted, self.measured)
    }
}

/// A whole number with commas between its thousands.
pub(super) fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// `count` + 1 evenly spaced numbers from `first` to `last`.
pub(super) fn steps(first: f64, last: f64, count: u32) -> Vec<f64> {
    (0..=count).map(|step| first + (last - first) * f64::from(step) / f64::from(count)).collect()
}

#[test]
fn a_rate_beyond_chance_is_an_error() {
    assert!(Outcome::rate(0.5, 0.52, 10_000).is_ok() && Outcome::rate(0.5, 0.53, 10_000).is_err());
}
