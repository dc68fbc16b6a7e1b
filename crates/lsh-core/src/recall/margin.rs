//! Bounds on a proportion: the normal approximation, Wilson's score interval (1927), and the ratio
//! estimator of a cluster sample.

/// The sample that [`with_margin`] plans for, and its margin in standard errors.
const PLANNED_TRIALS: f64 = 1000.0;
const PLANNED_ERRORS: f64 = 3.0;

/// The probability to plan for, so that the recall *measured* on a thousand neighbours is also at
/// least `recall`: three standard errors more, but never fewer than a third of the misses allowed.
///
/// # Example
///
/// ```
/// assert!((lsh_core::recall::with_margin(0.9) - 0.9285).abs() < 1e-4);
/// ```
#[must_use]
pub fn with_margin(recall: f64) -> f64 {
    let miss = 1.0 - recall;
    1.0 - (miss - PLANNED_ERRORS * (recall * miss / PLANNED_TRIALS).sqrt()).max(miss / 3.0)
}

/// The recall of one stage of a job, which may use this `share` of the misses that `recall` allows.
/// What the shares of all stages leave is the job's margin.
#[must_use]
pub fn with_share_of_misses(recall: f64, share: f64) -> f64 {
    1.0 - (1.0 - recall) * share
}

/// Wilson's lower bound, `errors` standard errors down, on a probability that gave this `share` of
/// successes in at least one trial. It is below 1 even when nothing failed.
#[must_use]
pub fn wilson_lower_bound(share: f64, trials: usize, errors: f64) -> f64 {
    let spread = errors * errors / trials.max(1) as f64;
    let deviation = (spread * (share * (1.0 - share) + spread / 4.0)).sqrt();
    (share + spread / 2.0 - deviation) / (1.0 + spread)
}

/// The mean of some queries' `recalls`, less `errors` standard errors. It is 0 without a query.
#[must_use]
pub fn mean_lower_bound(recalls: impl ExactSizeIterator<Item = f64> + Clone, errors: f64) -> f64 {
    let queries = recalls.len().max(1) as f64;
    let mean = recalls.clone().sum::<f64>() / queries;
    let squares: f64 = recalls.map(|recall| (recall - mean) * (recall - mean)).sum();
    mean - errors * squares.sqrt() / queries
}

/// The neighbours that sample queries miss, counted one at a time. The standard error comes from
/// the spread between queries.
#[derive(Debug, Clone)]
pub struct Tally {
    /// For each query, its neighbours and how many of them it missed.
    queries: Vec<(f64, f64)>,
    neighbours: f64,
    neighbour_squares: f64,
    /// Sums over the queries of their misses: plain, squared, and times their neighbours.
    misses: f64,
    squares: f64,
    products: f64,
}

impl Tally {
    /// Starts with no misses, for queries that have these numbers of neighbours.
    pub fn new(neighbours: impl IntoIterator<Item = u32>) -> Self {
        let queries: Vec<_> = neighbours.into_iter().map(|count| (f64::from(count), 0.0)).collect();
        Self {
            neighbours: queries.iter().map(|query| query.0).sum(),
            neighbour_squares: queries.iter().map(|query| query.0 * query.0).sum(),
            queries,
            misses: 0.0,
            squares: 0.0,
            products: 0.0,
        }
    }

    /// The neighbours of all the queries.
    #[must_use]
    pub fn neighbours(&self) -> f64 {
        self.neighbours
    }

    /// Counts one more miss of the query at this position, if it has a neighbour left to miss.
    #[inline]
    pub fn miss(&mut self, query: usize) {
        if let Some((count, missed)) = self.queries.get_mut(query).filter(|it| it.1 < it.0) {
            self.misses += 1.0;
            self.squares += 2.0 * *missed + 1.0;
            self.products += *count;
            *missed += 1.0;
        }
    }

    /// The misses so far, plus `errors` standard errors.
    #[inline]
    #[must_use]
    pub fn upper_bound(&self, errors: f64) -> f64 {
        let rate = self.misses / self.neighbours.max(1.0);
        let variance =
            self.squares - 2.0 * rate * self.products + rate * rate * self.neighbour_squares;
        self.misses + errors * variance.max(0.0).sqrt()
    }
}
