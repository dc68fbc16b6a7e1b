//! The exponent rho against the approximation factor c.

use anyhow::Result;
use lsh_euclid::best_width;
use lsh_minhash::{BBit, MinHash};

use super::exhibit::{Exhibit, Outcome, row, steps};
use super::subjects::Subject;
use crate::chart::{Chart, Scale};

const FACTORS: [f64; 4] = [1.5, 2.0, 3.0, 4.0];

/// The near and the far distance, in a subject's units, for a factor c.
type Distances = fn(f64) -> Result<[f64; 2]>;

pub(super) fn against_c(exhibit: &mut Exhibit) -> Result<()> {
    const PLOTTED: bool = true;
    let tenth: Distances = |c| Ok([0.1, 0.1 * c]);
    let chords: Distances =
        |c| Ok([0.35, 0.35 * c].map(|chord| 2.0 * libm::asin(chord / 2.0).to_degrees()));
    let quarter: Distances = |c| Ok([0.25, 0.25 * c]);
    let best: Distances = |c| best_width(2.0, 1.0, c).map(|w| Ok([1.0 / w, c / w]))?;
    let cases = [
        (Subject::sets("MinHash", MinHash), tenth, PLOTTED),
        (Subject::sets("1-bit MinHash", BBit::new(MinHash, 1)?), tenth, !PLOTTED),
        (Subject::bits()?, tenth, !PLOTTED),
        (Subject::hyperplanes()?, chords, PLOTTED),
        (Subject::cross_polytope(64)?, chords, PLOTTED),
        (Subject::stable("Gaussian, w = 1", 2.0)?, |c| Ok([1.0, c]), PLOTTED),
        (Subject::stable("Gaussian, w = 4", 2.0)?, quarter, !PLOTTED),
        (Subject::stable("Gaussian, best w", 2.0)?, best, PLOTTED),
        (Subject::stable("p = 1.5, w = 4", 1.5)?, quarter, !PLOTTED),
        (Subject::stable("Cauchy, w = 4", 1.0)?, quarter, PLOTTED),
        (Subject::stable("p = 0.5, w = 4", 0.5)?, quarter, !PLOTTED),
        (Subject::binning()?, quarter, !PLOTTED),
    ];
    let mut chart = Chart::new("rho against c", ("c", Scale::Linear), ("rho", Scale::Linear));
    let (mut rows, smooth) = (Vec::new(), steps(1.001, 4.0, 60));
    for (subject, distances, plotted) in cases {
        let outcomes = measure(&subject, distances)?;
        if plotted {
            let predict = |&c: &f64| Ok((c, rho(distances(c)?.map(|at| subject.predict(at)))));
            let line = smooth.iter().map(predict).collect::<Result<Vec<_>>>()?;
            chart.add(
                &subject.name,
                line,
                FACTORS.into_iter().zip(outcomes.iter().map(|at| at.measured)),
            );
        }
        rows.push(row(&subject.name, outcomes));
    }
    for (name, power) in [("1/c", -1.0), ("1/c²", -2.0)] {
        chart.add(name, smooth.iter().map(|&c| (c, libm::pow(c, power))), []);
        rows.push(row(name, FACTORS.map(|c| format!("{:.4}", libm::pow(c, power)))));
    }
    exhibit.plot(&chart)?;
    exhibit.table(&row("Family", FACTORS.map(|c| format!("c = {c}"))), &rows)
}

pub(super) fn best_widths(exhibit: &mut Exhibit) -> Result<()> {
    let mut rows = Vec::new();
    for (name, p) in [("Gaussian", 2.0), ("p = 1.5", 1.5)] {
        let width = |&c: &f64| Ok(format!("{:.4}", best_width(p, 1.0, c)?));
        rows.push(row(name, FACTORS.iter().map(width).collect::<Result<Vec<_>>>()?));
    }
    exhibit.table(&row("Best w", FACTORS.map(|c| format!("c = {c}"))), &rows)
}

fn measure(subject: &Subject, distances: Distances) -> Result<Vec<Outcome>> {
    let distances = FACTORS.into_iter().map(distances).collect::<Result<Vec<_>>>()?;
    let rates = subject.measure(distances.as_flattened())?;
    let exponents = rates.as_chunks().0.iter().map(|pair: &[Outcome; 2]| Outcome {
        predicted: rho(pair.map(|rate| rate.predicted)),
        measured: rho(pair.map(|rate| rate.measured)),
    });
    Ok(exponents.collect())
}

fn rho([p1, p2]: [f64; 2]) -> f64 {
    libm::log(p1) / libm::log(p2)
}
