//! Sparse vectors under a metric of sets.

use std::iter::repeat_n;

use lsh_auto::lsh_core::PointsMut;
use lsh_auto::{Data, DataKind, Error, Metric, Points, Ragged, Result, SparseEntry};

/// Each count becomes that many tokens, so their sum is bounded: by this, and so many an entry.
const MOST_TOKENS: (f64, f64) = ((1 << 27) as f64, 16.0);

/// The vectors as `metric` takes them. To one that takes sets but no vectors, each is the set of
/// its non-zero columns, which under TF-IDF repeat as often as their values say.
///
/// # Errors
///
/// Under TF-IDF, the values are not small, whole counts.
pub fn sparse_data(points: Ragged<SparseEntry>, metric: Option<Metric>) -> Result<Data> {
    if !metric.is_some_and(|it| it.takes(DataKind::Sets) && !it.takes(DataKind::Sparse)) {
        return Ok(Data::Sparse(points));
    }
    let mut left = MOST_TOKENS.0 + MOST_TOKENS.1 * points.elements() as f64;
    let (mut sets, mut tokens) = (Ragged::default(), Vec::new());
    for row in 0..points.len() {
        tokens.clear();
        for &SparseEntry { index, value } in points.point(row)? {
            let count = if metric == Some(Metric::TfIdf) { value } else { (value != 0.0).into() };
            left -= f64::from(count);
            if count < 0.0 || count.fract() != 0.0 || left < 0.0 {
                return Err(Error::Usage(format!(
                    "tfidf takes sparse vectors of small, whole counts, not {value}; \
                     for those that are already weighted, the metric is cosine"
                )));
            }
            tokens.extend(repeat_n(u64::from(index), count as usize));
        }
        sets.push(&tokens)?;
    }
    Ok(Data::Sets(sets))
}
