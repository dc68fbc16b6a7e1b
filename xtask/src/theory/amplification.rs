//! Tables and cascades of functions, and the plans that choose them.

use anyhow::Result;
use lsh_core::{Banding, Cascade, CollisionLaw, Planner, Seed};
use lsh_hamming::BitSampling;
use lsh_minhash::MinHash;

use super::exhibit::{Exhibit, Outcome, grouped, row, steps};
use super::{points, trials};
use crate::chart::{Chart, Scale};

const DRAWS: usize = 10_000;

pub(super) fn s_curves(exhibit: &mut Exhibit) -> Result<()> {
    let named = |(k, tables)| {
        Ok((format!("k = {k}, L = {tables}"), trials::tables(Banding::new(k, tables)?)?))
    };
    let bandings = [(2, 10), (5, 10), (10, 10), (5, 40), (8, 16), (20, 10)].into_iter().map(named);
    curves(exhibit, "L tables of k functions", &bandings.collect::<Result<Vec<_>>>()?)
}

pub(super) fn cascades(exhibit: &mut Exhibit) -> Result<()> {
    let plain = Cascade::default;
    let cascades = [
        ("AND 4", plain().and(4)?),
        ("OR 4", plain().or(4)?),
        ("AND 4, OR 4", plain().and(4)?.or(4)?),
        ("OR 4, AND 4", plain().or(4)?.and(4)?),
        ("OR 4, AND 16, OR 4", plain().or(4)?.and(16)?.or(4)?),
    ];
    curves(exhibit, "Cascades", &cascades.map(|(name, cascade)| (name.to_owned(), cascade)))
}

fn curves(exhibit: &mut Exhibit, title: &str, cascades: &[(String, Cascade)]) -> Result<()> {
    const TABULATED: [usize; 4] = [1, 4, 7, 8];
    let singles = steps(0.1, 0.9, 8);
    let (x, y) = ("collision probability of one function", "amplified probability");
    let mut chart = Chart::new(title, (x, Scale::Linear), (y, Scale::Linear));
    let mut rows = Vec::new();
    for (name, cascade) in cascades {
        let outcomes = measure(cascade, &singles)?;
        let line = steps(0.0, 1.0, 100).into_iter().map(|p| (p, cascade.probability(p)));
        chart.add(name, line, singles.iter().zip(&outcomes).map(|(&p, at)| (p, at.measured)));
        rows.push(row(name, TABULATED.map(|step| outcomes[step])));
    }
    exhibit.plot(&chart)?;
    exhibit.table(&row("", TABULATED.map(|step| format!("p = {:.1}", singles[step]))), &rows)
}

/// How often `cascade` over MinHash joins sets of these similarities, which are tenths.
fn measure(cascade: &Cascade, similarities: &[f64]) -> Result<Vec<Outcome>> {
    let pairs: Vec<_> =
        similarities.iter().map(|&similarity| points::sets(10, similarity)).collect();
    let rates = similarities.iter().zip(trials::amplified(&MinHash, cascade, &pairs, DRAWS)?);
    rates.map(|(&p, rate)| Outcome::rate(cascade.probability(p), rate, DRAWS)).collect()
}

pub(super) fn plans(exhibit: &mut Exhibit) -> Result<()> {
    let mut rows = Vec::new();
    for threshold in [0.5, 0.7, 0.8, 0.9] {
        for recall in [0.9, 0.99] {
            let plan = Planner::new(threshold, recall)?.background(0.1, 1e6).cheapest()?;
            let outcomes = measure(&trials::tables(plan)?, &[threshold, threshold - 0.2])?;
            let shape = [recall.to_string(), plan.k().to_string(), plan.tables().to_string()];
            rows.push(row(
                threshold,
                shape.into_iter().chain(outcomes.iter().map(Outcome::to_string)),
            ));
        }
    }
    let columns = ["Threshold", "Recall", "k", "L", "Found at the threshold", "Met 0.2 below it"];
    exhibit.table(&columns, &rows)
}

pub(super) fn textbook(exhibit: &mut Exhibit) -> Result<()> {
    const DRAWS: usize = 1000;
    const ENTRY_BYTES: f64 = 8.0;
    let family = BitSampling::new(256)?;
    let sensitivity = family.sensitivity(32.0, 96.0)?;
    let pair = [(vec![0; 4], points::flipped(&[0; 4], 256, 32, &mut Seed::default().random()))];
    let mut rows = Vec::new();
    for points in (3..=9).map(|power| 10_usize.pow(power)) {
        let plan = Banding::textbook(&sensitivity, points)?;
        let found = trials::amplified(&family, &trials::tables(plan)?, &pair, DRAWS)?[0];
        let entries = points * plan.tables();
        let cells = [
            plan.k().to_string(),
            grouped(plan.tables()),
            grouped(entries),
            format!("{:.4}", entries as f64 * ENTRY_BYTES / 1e9),
            Outcome::rate(plan.recall(sensitivity.p1()), found, DRAWS)?.to_string(),
            grouped(Banding::for_recall(plan.k(), sensitivity.p1(), 0.99)?.tables()),
        ];
        rows.push(row(grouped(points), cells));
    }
    let (p1, p2, rho) = (sensitivity.p1(), sensitivity.p2(), sensitivity.rho());
    exhibit.say(format!("Here p1 = {p1:.4}, p2 = {p2:.4} and rho = {rho:.4}."))?;
    exhibit.table(&["Points", "k", "L", "Entries", "GB", "Success", "L for 0.99"], &rows)
}
