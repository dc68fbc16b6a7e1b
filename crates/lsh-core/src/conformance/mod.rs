//! Tests that every family must pass, for its author to call.
//!
//! [`Conformance::check`] hashes fixed pairs of points with 2,000 draws of 128 functions. Each rate
//! is held to the two-sided Chernoff bound on a binomial tail of one in a million, which is about
//! 5.4 standard errors. The seeds are fixed, so a family that passes once passes every time.

mod contract;
mod failure;
mod probes;
mod rates;

use std::borrow::Borrow;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{CollisionLaw, Family, Hasher, Metric, MultiProbe, Seed, Sketcher, check};
use contract::FUNCTIONS;
pub use failure::Failure;
use rates::{Allowance, Tally};

/// The suite and its settings. The default suits a family whose law is exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conformance {
    draws: usize,
    allowance: Allowance,
}

impl Default for Conformance {
    fn default() -> Self {
        Self { draws: 2000, allowance: Allowance::default() }
    }
}

impl Conformance {
    /// Sets the number of draws. Fewer are quicker, and notice less.
    #[must_use]
    pub fn draws(self, draws: usize) -> Self {
        Self { draws, ..self }
    }

    /// Accepts rates above the law, for a family whose law is a lower bound.
    #[must_use]
    pub fn lower_bound(self) -> Self {
        Self { allowance: Allowance { lower_bound: true, ..self.allowance }, ..self }
    }

    /// Accepts rates this far from the prediction besides chance, for a law that is approximate.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { allowance: Allowance { tolerance, ..self.allowance }, ..self }
    }

    /// Checks sizes, determinism, batches, the serde round trip, the collision rate of each pair
    /// against the law, and its rate in tables against 1 - (1 - p^k)^L.
    ///
    /// Give pairs from near to far, and include the awkward ones: short sets, points at the origin
    /// and far from it. The law must hold for each pair, not on average.
    ///
    /// # Errors
    ///
    /// The [`Failure`] of the first check that does not pass.
    pub fn check<F, P>(
        &self,
        family: &F,
        metric: &impl Metric<F::Point>,
        pairs: &[(P, P)],
    ) -> Result<(), Failure>
    where
        F: Family + CollisionLaw + Serialize + DeserializeOwned,
        P: Borrow<F::Point>,
    {
        let points = flatten(pairs);
        let mut tallies =
            self.tallies(metric, &points, FUNCTIONS, |d| family.collision_probability(d))?;
        contract::check_family(family, &points)?;
        for seed in self.seeds() {
            let values = contract::hash_each(&family.draw(FUNCTIONS, seed)?, &points)?;
            for (tally, pair) in tallies.iter_mut().zip(values.chunks(2 * FUNCTIONS)) {
                let (a, b) = pair.split_at(FUNCTIONS);
                tally.record(&a.iter().zip(b).map(|(a, b)| a == b).collect::<Vec<_>>());
            }
        }
        tallies.iter().try_for_each(|tally| tally.check_law(self.allowance))?;
        tallies.iter().try_for_each(|tally| tally.check_amplification(self.allowance))
    }

    /// Checks that alternatives keep the rules of [`MultiProbe`], and that the cheaper ones are the
    /// likelier to hold the other point of a pair.
    ///
    /// # Errors
    ///
    /// The [`Failure`] of the first check that does not pass.
    pub fn check_multi_probe<F, P>(&self, family: &F, pairs: &[(P, P)]) -> Result<(), Failure>
    where
        F: Family<Hasher: MultiProbe>,
        P: Borrow<F::Point>,
    {
        let points = flatten(pairs);
        let mut outcomes = Vec::new();
        // Every function gives an outcome, so a few draws suffice.
        for seed in self.seeds().take(self.draws.div_ceil(20)) {
            let hasher = family.draw(FUNCTIONS, seed)?;
            let values = contract::hash_each(&hasher, &points)?;
            for (pair, values) in points.chunks(2).zip(values.chunks(2 * hasher.functions())) {
                outcomes.extend(probes::outcomes(&hasher, pair[0], values)?);
            }
        }
        probes::check_costs(outcomes)
    }

    /// Checks the sketchers that `draw` makes: determinism, batches, the rate at which bits agree,
    /// and that [`Sketcher::estimate`] inverts the law.
    ///
    /// # Errors
    ///
    /// The [`Failure`] of the first check that does not pass.
    pub fn check_sketcher<S, P>(
        &self,
        draw: impl Fn(Seed) -> crate::Result<S>,
        metric: &impl Metric<S::Point>,
        pairs: &[(P, P)],
    ) -> Result<(), Failure>
    where
        S: Sketcher,
        P: Borrow<S::Point>,
    {
        let (points, first) = (flatten(pairs), draw(Seed::default())?);
        let (words, bits) = (first.words(), first.words() * 64);
        let mut tallies =
            self.tallies(metric, &points, bits, |d| 1.0 - first.difference_probability(d))?;
        contract::check_sketcher(&first, &draw(Seed::default())?, &points)?;
        for seed in self.seeds() {
            let sketches = contract::sketch_each(&draw(seed)?, &points)?;
            for (tally, pair) in tallies.iter_mut().zip(sketches.chunks(2 * words)) {
                let agrees = |bit| (pair[bit / 64] ^ pair[words + bit / 64]) >> (bit % 64) & 1 == 0;
                tally.record(&(0..bits).map(agrees).collect::<Vec<_>>());
            }
        }
        tallies.iter().try_for_each(|tally| tally.check_law(self.allowance))
    }

    fn seeds(&self) -> impl Iterator<Item = Seed> {
        // Consecutive seeds, as users choose them, so that a family must mix its seed.
        (0..self.draws as u64).map(Seed::new)
    }

    fn tallies<P: ?Sized>(
        &self,
        metric: &impl Metric<P>,
        points: &[&P],
        functions: usize,
        law: impl Fn(f64) -> f64,
    ) -> Result<Vec<Tally>, Failure> {
        check::count("the number of draws", self.draws, u32::MAX as usize)?;
        let distances = points.chunks(2).map(|pair| metric.distance(pair[0], pair[1]));
        let predictions: Vec<_> = distances.map(|distance| (distance, law(distance))).collect();
        rates::check_predictions(&predictions)?;
        let tally = |(pair, &(distance, law))| Tally::new(pair, distance, law, functions);
        Ok(predictions.iter().enumerate().map(tally).collect())
    }
}

fn flatten<T: ?Sized, P: Borrow<T>>(pairs: &[(P, P)]) -> Vec<&T> {
    pairs.iter().flat_map(|(a, b)| [a.borrow(), b.borrow()]).collect()
}
