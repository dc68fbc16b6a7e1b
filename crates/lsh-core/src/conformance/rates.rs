//! Counting collisions, and judging the counts.

use super::Failure;
use crate::{Banding, Error};

/// The chance that one comparison fails a correct family.
const FALSE_ALARM: f64 = 1e-6;

/// Points whose distance rounds to 0 may still be parted this often.
const ROUNDING: f64 = 1e-6;

/// (k, L), from AND alone to OR alone, so that some curve is steep at any collision probability.
const BANDINGS: [(usize, usize); 7] = [(2, 1), (8, 1), (16, 8), (8, 16), (4, 8), (2, 8), (1, 4)];

/// How far a rate may be from its prediction, besides chance.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Allowance {
    /// Whether any higher rate passes.
    pub(super) lower_bound: bool,
    pub(super) tolerance: f64,
}

/// Refuses (distance, probability) predictions that are no law, or that would test too little.
pub(super) fn check_predictions(predictions: &[(f64, f64)]) -> Result<(), Failure> {
    for &(distance, p) in predictions {
        let rises = predictions.iter().any(|&(farther, q)| farther > distance && q > p + 1e-12);
        if rises || !(0.0..=1.0).contains(&p) {
            let fault = "which is no probability, or less than at a greater distance";
            return Err(Failure::Law(format!("it gives {p} at distance {distance}, {fault}")));
        }
    }
    let mut telling = predictions.iter().map(|&(_, p)| p).filter(|p| (0.01..=0.99).contains(p));
    if telling.next().is_some_and(|first| telling.any(|other| other != first)) {
        return Ok(());
    }
    let expected = "at two or more collision probabilities from 0.01 to 0.99";
    Err(Error::parameter("the pairs", expected, format_args!("at {predictions:?}")).into())
}

/// The collisions of one pair over all draws.
pub(super) struct Tally {
    name: String,
    predicted: f64,
    draws: f64,
    by_function: Vec<u32>,
    /// The sum over draws of the squared number of collisions.
    squares: f64,
    by_banding: [u32; BANDINGS.len()],
}

impl Tally {
    pub(super) fn new(pair: usize, distance: f64, predicted: f64, functions: usize) -> Self {
        Self {
            name: format!("pair {pair}, at distance {distance:.4},"),
            predicted,
            draws: 0.0,
            by_function: vec![0; functions],
            squares: 0.0,
            by_banding: [0; BANDINGS.len()],
        }
    }

    /// Adds one draw: whether each function collided.
    pub(super) fn record(&mut self, collided: &[bool]) {
        self.draws += 1.0;
        self.squares += collided.iter().filter(|&&hit| hit).count().pow(2) as f64;
        for (count, &hit) in self.by_function.iter_mut().zip(collided) {
            *count += u32::from(hit);
        }
        for (count, (k, tables)) in self.by_banding.iter_mut().zip(BANDINGS) {
            let mut bands = collided.chunks_exact(k).take(tables);
            *count += u32::from(bands.any(|band| band.iter().all(|&hit| hit)));
        }
    }

    pub(super) fn check_law(&self, allowance: Allowance) -> Result<(), Failure> {
        let functions = self.by_function.len() as f64;
        let mean = self.by_function.iter().map(|&count| f64::from(count)).sum::<f64>() / self.draws;
        let rate = mean / functions;
        // Functions that move together count as fewer trials. Amplification is what judges them.
        let variance = self.squares / self.draws - mean * mean;
        let clumping = (variance / (mean * (1.0 - rate))).max(1.0).min(functions);
        let trials = self.draws * functions / clumping;
        let failure = |what: &str, rate: f64| {
            let (name, predicted) = (&self.name, self.predicted);
            Err(Failure::Law(format!("{name} collides in {what} at {rate:.4}, not {predicted:.4}")))
        };
        if !is_plausible(allowance, rate, self.predicted, trials, FALSE_ALARM) {
            return failure("all functions", rate);
        }
        for (function, &count) in self.by_function.iter().enumerate() {
            let rate = f64::from(count) / self.draws;
            if !is_plausible(allowance, rate, self.predicted, self.draws, FALSE_ALARM / functions) {
                return failure(&format!("function {function}"), rate);
            }
        }
        Ok(())
    }

    pub(super) fn check_amplification(&self, allowance: Allowance) -> Result<(), Failure> {
        for (&count, (k, tables)) in self.by_banding.iter().zip(BANDINGS) {
            let rate = f64::from(count) / self.draws;
            let predicted = Banding::new(k, tables)?.recall(self.predicted);
            if !is_plausible(allowance, rate, predicted, self.draws, FALSE_ALARM) {
                return Err(Failure::Amplification(format!(
                    "{} collides in {tables} tables of {k} at {rate:.4}, not {predicted:.4}",
                    self.name
                )));
            }
        }
        Ok(())
    }
}

/// Whether Chernoff's bound leaves a binomial `rate` more than the chance `alarm`. Unlike a count
/// of standard errors, it holds for probabilities near 0 and 1 too.
fn is_plausible(allowance: Allowance, rate: f64, predicted: f64, trials: f64, alarm: f64) -> bool {
    let tolerance = allowance.tolerance.max(ROUNDING);
    let most = if allowance.lower_bound { 1.0 } else { predicted + tolerance };
    let nearest = rate.max(predicted - tolerance).min(most);
    let term = |x: f64, y: f64| if x > 0.0 { x * libm::log(x / y) } else { 0.0 };
    let divergence = term(rate, nearest) + term(1.0 - rate, 1.0 - nearest);
    trials * divergence <= libm::log(2.0 / alarm)
}
