//! The binomial distribution, which is the law of the differing bits between two hashed points.

/// The probability of at most `most` successes in `trials`. It is meant for up to 64 trials.
pub(crate) fn at_most(trials: u32, probability: f64, most: u32) -> f64 {
    if most >= trials {
        return 1.0;
    }
    if probability >= 1.0 {
        return 0.0;
    }
    let odds = probability / (1.0 - probability);
    let mut term = (0..u32::BITS - trials.leading_zeros()).rev().fold(1.0, |power, bit| {
        power * power * if trials >> bit & 1 == 1 { 1.0 - probability } else { 1.0 }
    });
    let mut sum = term;
    for successes in 0..most {
        term *= odds * f64::from(trials - successes) / f64::from(successes + 1);
        sum += term;
    }
    sum.min(1.0)
}

/// The least count that `trials` exceed with probability at most `tail`.
pub(crate) fn upper_quantile(trials: u32, probability: f64, tail: f64) -> u32 {
    if probability <= 0.0 {
        return 0;
    }
    if !(probability < 1.0 && tail > 0.0) {
        return trials;
    }
    // Start so far out that, by Hoeffding's inequality, a thousandth of `tail` lies beyond.
    let (n, ignored) = (f64::from(trials), tail / 1000.0);
    let start = n * probability + (n * -libm::log(ignored) / 2.0).sqrt();
    let mut count = (start.ceil() as u32).min(trials);
    let mut beyond = if count < trials { ignored } else { 0.0 };
    let (log_success, log_failure) = (libm::log(probability), libm::log1p(-probability));
    let mass = |count: u32| {
        let k = f64::from(count);
        let ways = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
        libm::exp(ways + k * log_success + (n - k) * log_failure)
    };
    let odds = (1.0 - probability) / probability;
    let mut term = mass(count);
    while count > 0 && beyond + term <= tail {
        beyond += term;
        // The recurrence cannot climb back from an underflow.
        term = if term > 1e-290 {
            term * (odds * f64::from(count) / f64::from(trials - count + 1))
        } else {
            mass(count - 1)
        };
        count -= 1;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each count's probability, by adding one trial at a time.
    fn masses(trials: u32, probability: f64) -> Vec<f64> {
        (0..trials).fold(vec![1.0], |before, _| {
            let mut after = vec![0.0; before.len() + 1];
            for (count, mass) in before.iter().enumerate() {
                after[count] += mass * (1.0 - probability);
                after[count + 1] += mass * probability;
            }
            after
        })
    }

    #[test]
    fn both_functions_agree_with_the_convolved_distribution() {
        for trials in [1, 7, 32, 512, 2048] {
            for probability in [0.0, 1e-300, 1e-9, 0.01, 0.23, 0.5, 0.97, 1.0] {
                let masses = masses(trials, probability);
                let beyond = |count: u32| masses[count as usize + 1..].iter().sum::<f64>();
                for tail in [0.6, 0.03, 1e-4, 1e-12] {
                    let count = upper_quantile(trials, probability, tail);
                    assert!(beyond(count) <= tail * 1.000_001, "{trials} {probability} {tail}");
                    assert!(count == 0 || beyond(count - 1) > tail * 0.99);
                }
                for most in (0..=trials).filter(|_| trials <= 64) {
                    assert!((at_most(trials, probability, most) + beyond(most) - 1.0).abs() < 1e-9);
                }
            }
        }
    }
}
