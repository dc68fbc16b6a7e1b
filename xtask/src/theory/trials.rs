//! Hashing fixed pairs of points under many draws of a family.

use anyhow::Result;
use lsh_core::{Banding, Cascade, Family, Hasher, Seed};

use super::points::Pair;

/// For each pair, the share of all functions in `draws` draws that give both points one value.
pub(super) fn single<T>(
    family: &impl Family<Point = [T]>,
    pairs: &[Pair<T>],
    draws: usize,
    functions: usize,
) -> Result<Vec<f64>> {
    let equal = |a: &[u64], b: &[u64]| Ok(a.iter().zip(b).filter(|(a, b)| a == b).count());
    let mut hits = vec![0; pairs.len()];
    for seed in seeds(draws) {
        count(&family.draw(functions, seed)?, pairs, &equal, &mut hits)?;
    }
    Ok(shares(hits, draws * functions))
}

/// For each pair, the share of `draws` draws in which it collides under `cascade`.
pub(super) fn amplified<T>(
    family: &impl Family<Point = [T]>,
    cascade: &Cascade,
    pairs: &[Pair<T>],
    draws: usize,
) -> Result<Vec<f64>> {
    let mut hits = vec![0; pairs.len()];
    for seed in seeds(draws) {
        let hasher = cascade.draw(family, seed)?;
        count(&hasher, pairs, &|a, b| hasher.collides(a, b).map(usize::from), &mut hits)?;
    }
    Ok(shares(hits, draws))
}

pub(super) fn tables(banding: Banding) -> Result<Cascade> {
    Ok(Cascade::default().and(banding.k())?.or(banding.tables())?)
}

pub(super) fn seeds(draws: usize) -> impl Iterator<Item = Seed> {
    (0..draws as u64).map(Seed::new)
}

type Score<'a> = &'a dyn Fn(&[u64], &[u64]) -> lsh_core::Result<usize>;

fn count<T>(
    hasher: &dyn Hasher<Point = [T]>,
    pairs: &[Pair<T>],
    score: Score<'_>,
    hits: &mut [usize],
) -> Result<()> {
    let [mut of_a, mut of_b] = [(); 2].map(|()| vec![0; hasher.functions()]);
    for ((a, b), hits) in pairs.iter().zip(hits) {
        hasher.hash(a, &mut of_a)?;
        hasher.hash(b, &mut of_b)?;
        *hits += score(&of_a, &of_b)?;
    }
    Ok(())
}

fn shares(hits: Vec<usize>, trials: usize) -> Vec<f64> {
    hits.into_iter().map(|hits| hits as f64 / trials as f64).collect()
}
