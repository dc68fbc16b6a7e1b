//! Choosing k and L from collision rates measured on sample queries (Athitsos, Potamias, Papapetrou
//! and Kollios, 2008).
//!
//! It adds a margin for the sample's error, and chooses one k and L for all queries: the paper's
//! hierarchical form is left out.

use lsh_core::recall::mean_lower_bound;
use lsh_core::{Banding, Error, Family, Hasher, Metric, Points, Result, Seed, check};

use crate::DistanceBased;
use crate::pool::sample;

/// The functions on which a pair's collision rate is measured.
const FUNCTIONS: usize = 2048;
/// The random points that stand for the collection.
const BACKGROUND: usize = 1000;
/// The most equally near neighbours tried for one query.
const TIES: usize = 8;
const MAX_K: usize = 64;
/// The margin on the sample's accuracy, in standard errors.
const MARGIN: f64 = 2.0;

/// Predicts the accuracy and the cost of any k and L, from how often one function gives sample
/// queries the same bit as their true nearest neighbours, and as random points. Accuracy is the
/// share of queries that find a nearest neighbour.
///
/// # Example
///
/// ```
/// use lsh_dbh::{DistanceBased, DistanceFn, Interval, Seed, Tuner};
///
/// let points: Vec<i32> = (0..500).map(|i| i * i % 9973).collect();
/// let apart = DistanceFn::new(|a: &i32, b: &i32| f64::from(a.abs_diff(*b)));
/// let family = DistanceBased::new(apart, &points, 10, Interval::Random, Seed::new(1))?;
/// let tuner = Tuner::held_out(&family, &points, 100, Seed::new(2))?;
/// assert!(tuner.accuracy(tuner.cheapest(0.9, 16)?) >= 0.9);
/// # Ok::<(), lsh_dbh::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Tuner {
    pivots: usize,
    /// The collision rate of each query with its nearest neighbour.
    near: Vec<f64>,
    /// Collision rates, and how many points a query meets at each.
    background: Vec<(f64, f64)>,
}

/// A query, its own row if it is one of the points, and the rows of its nearest neighbours.
type Example<'a, P> = (&'a P, Option<usize>, Vec<usize>);

impl Tuner {
    /// Measures `queries`, which should be like those to come. Each costs a scan of `points`.
    ///
    /// # Errors
    ///
    /// There is no usable query, or a point cannot be read or hashed.
    pub fn new<P: ToOwned<Owned: Send + Sync> + ?Sized>(
        family: &DistanceBased<P, impl Metric<P> + Clone>,
        points: &impl Points<Point = P>,
        queries: &impl Points<Point = P>,
        seed: Seed,
    ) -> Result<Self> {
        let queries = sample(&family.metric, queries, (0..queries.len()).collect())?;
        let examples = queries.iter().map(|&(_, query)| scan(&family.metric, points, query, None));
        Self::measure(family, points, &examples.collect::<Result<Vec<_>>>()?, seed)
    }

    /// Measures `queries` of the points themselves, each against all the others.
    ///
    /// # Errors
    ///
    /// There is no usable query, or a point cannot be read or hashed.
    pub fn held_out<P: ToOwned<Owned: Send + Sync> + ?Sized>(
        family: &DistanceBased<P, impl Metric<P> + Clone>,
        points: &impl Points<Point = P>,
        queries: usize,
        seed: Seed,
    ) -> Result<Self> {
        let rows = seed.derive(0).random().sample(points.len(), queries);
        let queries = sample(&family.metric, points, rows)?;
        let examples =
            queries.iter().map(|&(row, query)| scan(&family.metric, points, query, Some(row)));
        Self::measure(family, points, &examples.collect::<Result<Vec<_>>>()?, seed)
    }

    /// Measures queries whose neighbours are known, and scans nothing. Each example is a query, its
    /// own row if it is one of the points, and the row of the neighbour that it should find.
    ///
    /// # Errors
    ///
    /// There is no example, a neighbour's row does not exist, or a point cannot be read or hashed.
    pub fn known<P: ToOwned<Owned: Send + Sync> + ?Sized>(
        family: &DistanceBased<P, impl Metric<P> + Clone>,
        points: &impl Points<Point = P>,
        examples: &[(&P, Option<usize>, usize)],
        seed: Seed,
    ) -> Result<Self> {
        if let Some(&(_, _, row)) = examples.iter().find(|example| example.2 >= points.len()) {
            return Err(Error::UnknownId(row.try_into().unwrap_or(u32::MAX)));
        }
        let examples: Vec<_> =
            examples.iter().map(|&(query, own, row)| (query, own, vec![row])).collect();
        Self::measure(family, points, &examples, seed)
    }

    fn measure<P: ToOwned<Owned: Send + Sync> + ?Sized>(
        family: &DistanceBased<P, impl Metric<P> + Clone>,
        points: &impl Points<Point = P>,
        examples: &[Example<'_, P>],
        seed: Seed,
    ) -> Result<Self> {
        check::count("the number of sample queries", examples.len(), usize::MAX)?;
        let hasher = family.draw(FUNCTIONS, seed.derive(1))?;
        let code = |point: &P| -> Result<Vec<u64>> {
            let mut bits = vec![0; FUNCTIONS];
            hasher.hash(point, &mut bits)?;
            Ok(bits.chunks(64).map(|bits| bits.iter().fold(0, |w, bit| w << 1 | bit)).collect())
        };
        let agreeing = |a: &[u64], b: &[u64]| FUNCTIONS - lsh_simd::hamming(a, b) as usize;
        let rows = seed.derive(2).random().sample(points.len(), BACKGROUND);
        let others = sample(&family.metric, points, rows)?;
        let others: Vec<_> =
            others.iter().map(|&(row, point)| Ok((row, code(point)?))).collect::<Result<_>>()?;

        let (mut near, mut counts) = (Vec::new(), vec![0.0; FUNCTIONS + 1]);
        let weight = points.len() as f64 / (others.len() * examples.len()).max(1) as f64;
        for (query, own, neighbours) in examples {
            let query = code(query)?;
            // Any of several equally near points will do, and with none there is nothing to miss.
            let mut best = if neighbours.is_empty() { FUNCTIONS } else { 0 };
            for &row in neighbours {
                best = best.max(agreeing(&query, &code(points.point(row)?)?));
            }
            near.push(best as f64 / FUNCTIONS as f64);
            for (_, other) in others.iter().filter(|other| Some(other.0) != *own) {
                counts[agreeing(&query, other)] += weight;
            }
        }
        let rates = (0..).map(|agreeing| f64::from(agreeing) / FUNCTIONS as f64);
        let background = rates.zip(counts).filter(|&(_, count)| count > 0.0).collect();
        Ok(Self { pivots: family.pivots(), near, background })
    }

    /// The predicted accuracy.
    #[must_use]
    pub fn accuracy(&self, banding: Banding) -> f64 {
        self.near.iter().map(|&rate| banding.recall(rate)).sum::<f64>() / self.near.len() as f64
    }

    /// The predicted distance calls of one query: the pivots, and the distinct candidates.
    #[must_use]
    pub fn distance_calls(&self, banding: Banding) -> f64 {
        let candidates = self.background.iter().map(|&(rate, count)| count * banding.recall(rate));
        self.pivots as f64 + candidates.sum::<f64>()
    }

    /// The accuracy, less a margin for the size of the sample.
    fn safe_accuracy(&self, banding: Banding) -> f64 {
        mean_lower_bound(self.near.iter().map(|&rate| banding.recall(rate)), MARGIN)
    }

    /// The k and L with the fewest distance calls that reach `accuracy`, with a margin of two
    /// standard errors, in at most `max_tables` tables.
    ///
    /// # Errors
    ///
    /// `accuracy` is outside (0, 1], or `max_tables` is 0 or too large. [`Error::NoPlan`] if more
    /// tables are needed.
    pub fn cheapest(&self, accuracy: f64, max_tables: usize) -> Result<Banding> {
        check::fraction("accuracy", accuracy)?;
        check::count("the number of tables", max_tables, lsh_core::MAX_FUNCTIONS / MAX_K)?;
        let mut plans = Vec::new();
        // A longer key never needs fewer tables.
        let (mut k, mut tables) = (1, 1);
        while k <= MAX_K && tables <= max_tables {
            let banding = Banding::new(k, tables)?;
            if self.safe_accuracy(banding) >= accuracy {
                plans.push((self.distance_calls(banding), banding));
                k += 1;
            } else {
                tables += 1;
            }
        }
        let cheapest = plans.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        cheapest.map(|(_, banding)| banding).ok_or_else(|| {
            Error::NoPlan(format!("accuracy {accuracy} needs more than {max_tables} tables"))
        })
    }
}

fn scan<'a, P: ?Sized>(
    metric: &impl Metric<P>,
    points: &impl Points<Point = P>,
    query: &'a P,
    own: Option<usize>,
) -> Result<Example<'a, P>> {
    let (mut least, mut nearest) = (f64::MAX, Vec::new());
    for row in (0..points.len()).filter(|&row| Some(row) != own) {
        let Some(distance) = metric.distance_within(query, points.point(row)?, least) else {
            continue;
        };
        if distance < least {
            least = distance;
            nearest.clear();
        }
        if nearest.len() < TIES {
            nearest.push(row);
        }
    }
    Ok((query, own, nearest))
}
