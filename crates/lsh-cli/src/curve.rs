//! A plan's S-curve, for a terminal and as SVG.

use anyhow::Result;
use lsh_auto::{Closeness, Forecast};
use plotters::prelude::*;

/// The steps of the score, and the rows of the chance, in a terminal.
const COLUMNS: usize = 50;
const ROWS: usize = 10;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Positions in a picture are whole pixels, so it is drawn at this size and shown at half of it.
const SIZE: (u32, u32) = (1600, 960);
const FONT: (&str, u32) = ("sans-serif", 36);

pub(crate) struct Chart<'a> {
    points: &'a [(f64, f64)],
    title: String,
    score: &'static str,
    bound: (&'static str, f64),
}

impl<'a> Chart<'a> {
    pub(crate) fn new(forecast: &'a Forecast) -> Option<Self> {
        let (score, bound) = match forecast.closeness {
            Closeness::Threshold(least) => ("similarity", ("threshold", least)),
            Closeness::Radius(most) => ("distance", ("radius", most)),
            _ => return None,
        };
        let title = match forecast.plan.banding {
            Some(banding) => {
                let (k, tables) = (banding.k(), banding.tables());
                format!("The chance that a pair shares a bucket, with k {k} and L {tables}")
            }
            None => "The chance that a pair is found".into(),
        };
        Some(Self { points: forecast.curve.as_ref()?.points(), title, score, bound })
    }

    fn last_score(&self) -> f64 {
        self.points[self.points.len() - 1].0
    }

    pub(crate) fn text(&self) -> String {
        let chance = |column: usize| self.points[column * (self.points.len() - 1) / COLUMNS].1;
        let mut lines = vec![self.title.clone()];
        for row in (0..ROWS).rev() {
            let block = |column: usize| {
                let eighths = (chance(column) * (8 * ROWS) as f64).round() as usize;
                EIGHTHS[eighths.saturating_sub(8 * row).min(8)]
            };
            let top = (row + 1) as f64 / ROWS as f64;
            lines.push(format!("{top:.1} │{}", (0..=COLUMNS).map(block).collect::<String>()));
        }
        let (name, bound) = self.bound;
        let marked = (bound / self.last_score() * COLUMNS as f64).round() as usize;
        let tick = |column: usize| match column {
            _ if column == marked => '▲',
            _ if column.is_multiple_of(10) => '┬',
            _ => '─',
        };
        lines.push(format!("    └{}", (0..=COLUMNS).map(tick).collect::<String>()));
        let label = |column: usize| short(self.last_score() * (column as f64 / COLUMNS as f64));
        let labels: String =
            (0..=COLUMNS).step_by(10).map(|at| format!("{:<10}", label(at))).collect();
        lines.push(format!("     {labels}"));
        lines.push(format!("     {}, with ▲ at the {name}", self.score));
        lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    pub(crate) fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, SIZE))?;
        let size = |(width, height)| format!("width=\"{width}\" height=\"{height}\"");
        Ok(svg.replacen(&size(SIZE), &size((SIZE.0 / 2, SIZE.1 / 2)), 1))
    }

    fn draw(&self, backend: SVGBackend<'_>) -> Result<()> {
        let canvas = backend.into_drawing_area();
        canvas.fill(&WHITE)?;
        // Scores can have any size, so they are drawn as shares of the last.
        let (last, (name, bound)) = (self.last_score(), self.bound);
        let mut plot = ChartBuilder::on(&canvas)
            .caption(&self.title, (FONT.0, 42))
            .margin(50)
            .x_label_area_size(100)
            .y_label_area_size(100)
            .build_cartesian_2d(0.0..1.0, 0.0..1.0)?;
        plot.configure_mesh()
            .x_desc(format!("{}, with a line at the {name}, {}", self.score, short(bound)))
            .x_label_formatter(&|share| short(share * last))
            .label_style(FONT)
            .max_light_lines(0)
            .draw()?;
        let line = [(bound / last, 0.0), (bound / last, 1.0)];
        let curve: Vec<_> = self.points.iter().map(|&(x, chance)| (x / last, chance)).collect();
        let area = plot.plotting_area();
        area.draw(&PathElement::new(line, RGBColor(213, 94, 0).stroke_width(3)))?;
        area.draw(&PathElement::new(curve, RGBColor(0, 114, 178).stroke_width(5)))?;
        Ok(canvas.present()?)
    }
}

/// A number with at most four significant digits.
pub(crate) fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    let is_plain = rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs());
    if is_plain { format!("{rounded}") } else { format!("{rounded:e}") }
}
