//! Banding on sets with fewer elements than a signature has slots.

use anyhow::Result;
use lsh_core::Banding;
use lsh_minhash::{Densified, MinHash, OnePermutation};

use super::exhibit::{Exhibit, grouped, row, steps};
use super::{points, trials};
use crate::chart::{Chart, Scale};

const DRAWS: usize = 4000;

/// The elements in the union, and in both sets.
const CASES: [(usize, usize); 8] =
    [(3, 1), (10, 4), (100, 40), (1000, 400), (3, 2), (10, 8), (30, 24), (1000, 800)];

pub(super) fn banding(exhibit: &mut Exhibit) -> Result<()> {
    let banding = Banding::new(8, 16)?;
    let (bands, tenths) = (trials::tables(banding)?, steps(0.0, 1.0, 10));
    let cases = CASES.map(|(union, shared)| (union, shared as f64 / union as f64));
    let all = cases.into_iter().chain(tenths.iter().map(|&similarity| (10, similarity)));
    let pairs: Vec<_> = all.map(|(union, similarity)| points::sets(union, similarity)).collect();
    let schemes = [
        ("MinHash", trials::amplified(&MinHash, &bands, &pairs, DRAWS)?),
        ("rotation", trials::amplified(&Densified::Rotation, &bands, &pairs, DRAWS)?),
        ("improved", trials::amplified(&Densified::Improved, &bands, &pairs, DRAWS)?),
        ("optimal", trials::amplified(&Densified::Optimal, &bands, &pairs, DRAWS)?),
        ("rounds", trials::amplified(&OnePermutation, &bands, &pairs, DRAWS)?),
    ];

    let (x, y) = (("J", Scale::Linear), ("share that become candidates", Scale::Linear));
    let mut chart = Chart::new("16 bands of 8, on a union of 10 elements", x, y);
    chart.add("predicted", steps(0.0, 1.0, 100).into_iter().map(|j| (j, banding.recall(j))), []);
    for (name, rates) in &schemes {
        let curve = tenths.iter().copied().zip(rates[CASES.len()..].iter().copied());
        chart.add(name, curve.clone(), curve);
    }
    exhibit.plot(&chart)?;

    let rows = cases.iter().enumerate().map(|(case, &(union, similarity))| {
        let measured = schemes.iter().map(|(_, rates)| rates[case]);
        let values = [similarity, banding.recall(similarity)].into_iter().chain(measured);
        row(grouped(union), values.map(|value| format!("{value:.4}")))
    });
    let names = schemes.iter().map(|&(name, _)| name);
    exhibit.table(
        &row("Union", ["J", "Predicted"].into_iter().chain(names)),
        &rows.collect::<Vec<_>>(),
    )
}
