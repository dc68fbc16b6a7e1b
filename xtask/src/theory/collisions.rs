//! Each family's collision curve.

use anyhow::Result;
use lsh_minhash::{BBit, MaxHash, MinHash, OnePermutation};

use super::exhibit::{Exhibit, row, steps};
use super::subjects::Subject;
use crate::chart::{Chart, Scale};

pub(super) fn sets(exhibit: &mut Exhibit) -> Result<()> {
    let subjects = [
        Subject::sets("MinHash", MinHash),
        Subject::sets("MaxHash", MaxHash),
        Subject::sets("one permutation", OnePermutation),
        Subject::weighted_sets(),
        Subject::sets("2-bit MinHash", BBit::new(MinHash, 2)?),
        Subject::sets("1-bit MinHash", BBit::new(MinHash, 1)?),
    ];
    curves(exhibit, "Sets", "1 - J", 1.0, &subjects)
}

pub(super) fn codes(exhibit: &mut Exhibit) -> Result<()> {
    curves(exhibit, "Codes and strings", "D/d", 1.0, &[Subject::bits()?, Subject::symbols()?])
}

pub(super) fn angles(exhibit: &mut Exhibit) -> Result<()> {
    let subjects = [
        Subject::hyperplanes()?,
        Subject::sparse_hyperplanes(),
        Subject::cross_polytope(4)?,
        Subject::cross_polytope(64)?,
    ];
    curves(exhibit, "Angles", "degrees", 100.0, &subjects)
}

pub(super) fn lp(exhibit: &mut Exhibit) -> Result<()> {
    let subjects = [
        Subject::stable("Gaussian", 2.0)?,
        Subject::sparse_stable("sparse Gaussian", 2.0)?,
        Subject::stable("p = 1.5", 1.5)?,
        Subject::stable("Cauchy", 1.0)?,
        Subject::sparse_stable("sparse Cauchy", 1.0)?,
        Subject::stable("p = 0.5", 0.5)?,
        Subject::binning()?,
    ];
    curves(exhibit, "Lp distances", "D/w", 2.5, &subjects)
}

fn curves(
    exhibit: &mut Exhibit,
    title: &str,
    unit: &'static str,
    farthest: f64,
    subjects: &[Subject],
) -> Result<()> {
    const TABULATED: [usize; 4] = [1, 2, 4, 8];
    let distances = steps(0.0, farthest * 0.9, 9);
    let mut chart = Chart::new(title, (unit, Scale::Linear), ("collision rate", Scale::Linear));
    let mut rows = Vec::new();
    for subject in subjects {
        let outcomes = subject.measure(&distances)?;
        let line = steps(0.0, farthest, 100).into_iter().map(|at| (at, subject.predict(at)));
        let dots = distances.iter().zip(&outcomes).map(|(&at, outcome)| (at, outcome.measured));
        chart.add(&subject.name, line, dots);
        rows.push(row(&subject.name, TABULATED.map(|step| outcomes[step])));
    }
    exhibit.plot(&chart)?;
    let shown = TABULATED.map(|step| (distances[step] * 100.0).round() / 100.0);
    exhibit.table(&row(format!("Family, at {unit}"), shown), &rows)
}
