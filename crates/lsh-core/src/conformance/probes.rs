//! The checks of multi-probe.

use super::Failure;
use crate::{Alternative, MultiProbe};

/// The cost of each of the query's alternatives, and whether it holds the other point.
/// `values` are the query's values and then the other point's.
pub(super) fn outcomes<H: MultiProbe>(
    hasher: &H,
    query: &H::Point,
    values: &[u64],
) -> Result<Vec<(f32, bool)>, Failure> {
    let (own, other) = values.split_at(hasher.functions());
    let mut probed = vec![0; own.len()];
    let mut alternatives = vec![Alternative { function: u32::MAX, value: 0, cost: 0.0 }];
    hasher.hash_with_alternatives(query, &mut probed, &mut alternatives)?;
    require(probed == own, "the values differ from those of plain hashing")?;
    let known = alternatives.iter().all(|next| (next.function as usize) < own.len());
    require(known, "an alternative is left over, or names no function")?;
    require(alternatives.is_sorted_by_key(|next| next.function), "they are not in order")?;
    for group in alternatives.chunk_by(|a, b| a.function == b.function) {
        for (position, next) in group.iter().enumerate() {
            require(next.cost >= 0.0 && next.cost.is_finite(), "a cost is negative or infinite")?;
            let repeated = group[..position].iter().any(|earlier| earlier.value == next.value);
            require(!repeated && next.value != own[next.function as usize], "a value repeats")?;
        }
    }
    let outcome = |next: &Alternative| (next.cost, next.value == other[next.function as usize]);
    Ok(alternatives.iter().map(outcome).collect())
}

/// Costs that said nothing would split the hits evenly between the cheap and the dear half. The
/// cheap half must lead by five standard errors of that split.
pub(super) fn check_costs(mut outcomes: Vec<(f32, bool)>) -> Result<(), Failure> {
    outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (cheap, dear) = outcomes.split_at(outcomes.len() / 2);
    let [cheap, dear] =
        [cheap, dear].map(|half| half.iter().filter(|(_, hit)| *hit).count() as f64);
    require(cheap - dear > 5.0 * (cheap + dear).sqrt(), "cheap ones are no likelier than dear ones")
}

fn require(holds: bool, fault: &'static str) -> Result<(), Failure> {
    if holds { Ok(()) } else { Err(Failure::Probes(fault)) }
}
