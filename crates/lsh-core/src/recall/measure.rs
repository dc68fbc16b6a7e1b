//! The recall of some answers, by distance as in ANN-Benchmarks (Aumüller and others, 2017).

use crate::Answer;

/// The share of the `exact` answers' neighbours that `answers` to the same queries found, unless
/// there are none. A neighbour counts when it is no farther than the last true one, so ties may fall
/// either way.
#[must_use]
pub fn measure(answers: &[Answer], exact: &[Answer]) -> Option<f64> {
    let (mut found, mut wanted) = (0, 0);
    for (answer, exact) in answers.iter().zip(exact) {
        let Some(last) = exact.neighbours.last() else { continue };
        found += answer.neighbours.iter().filter(|it| it.distance <= last.distance).count();
        wanted += exact.neighbours.len();
    }
    (wanted > 0).then(|| found as f64 / wanted as f64)
}
