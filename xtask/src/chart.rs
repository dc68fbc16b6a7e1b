//! Line plots as SVG. The same data gives the same bytes on every machine.

use std::ops::Range;

use anyhow::{Result, ensure};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

/// Positions are whole pixels, so plots are drawn at this size and shown at a quarter of it.
const SIZE: (u32, u32) = (3200, 1600);
const LEGEND_WIDTH: u32 = 880;
const TEXT: (&str, u32) = ("sans-serif", 64);
const STROKE: u32 = 7;
const DOT: u32 = 13;

/// These stay apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];

#[derive(Debug, Clone, Copy)]
pub(crate) enum Scale {
    Linear,
    Log,
    /// Spaces 0.9, 0.99 and 0.999 evenly. Anything higher is drawn at 0.999.
    Recall,
}

impl Scale {
    fn position(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => libm::log10(value),
            Self::Recall => -libm::log10(1.0 - value.min(0.999)),
        }
    }

    /// Round values, in order, from at most `low` to at least `high`.
    fn ticks(self, low: f64, high: f64) -> Vec<f64> {
        let power = |value: f64| libm::floor(libm::log10(value)) as i32;
        let round = |multiples: &'static [f64], powers: Range<i32>| {
            powers
                .flat_map(move |power| multiples.iter().map(move |m| m * libm::exp10(power.into())))
        };
        let ticks: Vec<_> = match self {
            Self::Linear => {
                let least = if high > low { (high - low) / 7.0 } else { 1.0 };
                let mut steps = round(&[1.0, 2.0, 5.0], power(least)..power(least) + 2);
                let step = steps.find(|&step| step >= least).unwrap_or(least);
                (0..10).map(|count| ((low / step).floor() + f64::from(count)) * step).collect()
            }
            Self::Log if high > low * 500.0 => round(&[1.0], power(low)..power(high) + 2).collect(),
            Self::Log => round(&[1.0, 2.0, 5.0], power(low)..power(high) + 2).collect(),
            Self::Recall => vec![0.0, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999],
        };
        let first = ticks[..ticks.len() - 1].iter().rposition(|&tick| tick <= low).unwrap_or(0);
        let last = ticks.iter().position(|&tick| tick >= high - high.abs() * 1e-9);
        ticks[first..=last.unwrap_or(ticks.len() - 1).max(first + 1)].to_vec()
    }
}

#[derive(Debug)]
struct Series {
    name: String,
    line: Vec<(f64, f64)>,
    dots: Vec<(f64, f64)>,
}

/// A title, two labelled axes, and named series.
#[derive(Debug)]
pub(crate) struct Chart {
    title: String,
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    series: Vec<Series>,
}

impl Chart {
    pub(crate) fn new(title: &str, x: (&'static str, Scale), y: (&'static str, Scale)) -> Self {
        Self { title: title.to_owned(), x, y, series: Vec::new() }
    }

    pub(crate) fn title(&self) -> &str {
        &self.title
    }

    /// Adds a line and dots of one colour, either of which may be empty. Points that have no place
    /// on the axes, such as 0 on a logarithmic one, are left out.
    pub(crate) fn add(
        &mut self,
        name: &str,
        line: impl IntoIterator<Item = (f64, f64)>,
        dots: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let fits = |&(x, y): &(f64, f64)| (self.x.1.position(x) + self.y.1.position(y)).is_finite();
        let line = line.into_iter().filter(fits).collect();
        let dots = dots.into_iter().filter(fits).collect();
        self.series.push(Series { name: name.to_owned(), line, dots });
    }

    pub(crate) fn svg(&self) -> Result<String> {
        let points =
            || self.series.iter().flat_map(|series| series.line.iter().chain(&series.dots));
        ensure!(points().next().is_some(), "the plot {:?} has no points", self.title);
        let x = Axis::around(self.x.1, points().map(|point| point.0));
        let y = Axis::around(self.y.1, points().map(|point| point.1));
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, SIZE), x, y)?;
        let size = |(width, height)| format!("width=\"{width}\" height=\"{height}\"");
        Ok(svg.replacen(&size(SIZE), &size((SIZE.0 / 4, SIZE.1 / 4)), 1))
    }

    fn draw(&self, backend: SVGBackend<'_>, x: Axis, y: Axis) -> Result<()> {
        let canvas = backend.into_drawing_area();
        canvas.fill(&WHITE)?;
        canvas.draw(&Text::new(self.title.as_str(), (340, 50), (TEXT.0, 78)))?;
        let (plot, legend) = canvas.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        let mut plot = ChartBuilder::on(&plot)
            .margin(40)
            .margin_top(170)
            .margin_right(110)
            .x_label_area_size(170)
            .y_label_area_size(300)
            .build_cartesian_2d(x, y)?;
        plot.configure_mesh()
            .x_desc(self.x.0)
            .y_desc(self.y.0)
            .label_style(TEXT)
            .axis_style(BLACK.stroke_width(4))
            .bold_line_style(RGBColor(225, 225, 225).stroke_width(4))
            .set_all_tick_mark_size(18)
            .draw()?;
        for (row, (series, colour)) in (0..).zip(self.series.iter().zip(COLOURS.iter().cycle())) {
            let (stroke, fill, height) =
                (colour.stroke_width(STROKE), colour.filled(), 200 + 90 * row);
            if !series.line.is_empty() {
                plot.plotting_area().draw(&PathElement::new(series.line.clone(), stroke))?;
                legend.draw(&PathElement::new([(0, height), (90, height)], stroke))?;
            }
            if !series.dots.is_empty() {
                plot.draw_series(series.dots.iter().map(|&dot| Circle::new(dot, DOT, fill)))?;
                legend.draw(&Circle::new((45, height), DOT, fill))?;
            }
            legend.draw(&Text::new(series.name.as_str(), (115, height - 22), TEXT))?;
        }
        Ok(canvas.present()?)
    }
}

/// An axis that ends on ticks. Unlike plotters' own, it takes its logarithms from `libm`.
struct Axis {
    scale: Scale,
    ticks: Vec<f64>,
}

impl Axis {
    fn around(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
        Self { scale, ticks: scale.ticks(low, high) }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (first, last): (i32, i32)) -> i32 {
        let Range { start, end } = self.range();
        let [start, end, value] = [start, end, value].map(|value| self.scale.position(value));
        first + ((value - start) / (end - start) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.ticks[0]..self.ticks[self.ticks.len() - 1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(&value: &f64) -> String {
        let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
        let (unit, suffix) = units.into_iter().find(|unit| value >= unit.0).unwrap_or((1.0, ""));
        format!("{}{suffix}", (value / unit * 1e9).round() / 1e9 + 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_enclose_the_data() {
        let labels = |scale: Scale, low, high| {
            let ticks = scale.ticks(low, high);
            ticks.iter().map(<Axis as ValueFormatter<f64>>::format).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Scale::Linear, 0.03, 1.0), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(Scale::Linear, 3.0, 3.0), "3 4");
        assert_eq!(labels(Scale::Log, 700.0, 6000.0), "500 1k 2k 5k 10k");
        assert_eq!(labels(Scale::Log, 0.02, 90.0), "0.01 0.1 1 10 100");
        assert_eq!(labels(Scale::Recall, 0.85, 1.0), "0.8 0.9 0.95 0.99 0.999");
        assert_eq!(labels(Scale::Recall, 1.0, 1.0), "0.99 0.999");
    }

    #[test]
    fn names_stay_text_and_unplaceable_points_are_left_out() {
        let mut chart = Chart::new("a < b", ("x", Scale::Linear), ("y", Scale::Log));
        chart.add("<script>", [], [(1.0, 0.0)]);
        assert!(chart.svg().is_err());
        chart.add("kept", [], [(1.0, 0.0), (2.0, 5.0)]);
        let svg = chart.svg().unwrap();
        assert!(svg.contains("&lt;script&gt;") && svg.contains("a &lt; b"));
        assert_eq!(svg.matches("<circle").count(), 2, "one dot, and one in the legend");
    }
}
