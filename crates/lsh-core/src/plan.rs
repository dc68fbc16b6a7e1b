//! Choosing k and L.
//!
//! [`Banding::textbook`] is the choice of Indyk and Motwani (1998), which is made for the worst
//! case. [`Planner`] instead takes the k that costs least on the data's own distances, with the
//! least L that reaches the recall.

use crate::amplify::{all_of, any_of};
use crate::{Error, MAX_FUNCTIONS, Result, Sensitivity, check};

/// L tables (or bands) of k functions each.
///
/// # Example
///
/// ```
/// // The fewest bands of 5 that find 99% of the pairs at a Jaccard similarity of 0.8.
/// let banding = lsh_core::Banding::for_recall(5, 0.8, 0.99)?;
/// assert_eq!(banding.tables(), 12);
/// assert!(banding.recall(0.3) < 0.03);
/// # Ok::<(), lsh_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "(usize, usize)", into = "(usize, usize)"))]
pub struct Banding {
    k: usize,
    tables: usize,
}

impl Banding {
    /// `tables` tables of `k` functions. Any size can be planned; at most [`MAX_FUNCTIONS`]
    /// functions can be drawn.
    ///
    /// # Errors
    ///
    /// `k` is not from 1 to [`MAX_FUNCTIONS`], `tables` is 0, or their product overflows.
    pub fn new(k: usize, tables: usize) -> Result<Self> {
        check::count("k", k, MAX_FUNCTIONS)?;
        check::count("the number of tables", tables, usize::MAX / k)?;
        Ok(Self { k, tables })
    }

    /// k = ln n / ln(1/p2) and L = n^rho, rounded up. This succeeds with constant probability only;
    /// [`for_recall`](Self::for_recall) gives the L for a chosen one.
    ///
    /// # Errors
    ///
    /// `p2` is so near 1 that k would pass [`MAX_FUNCTIONS`].
    pub fn textbook(sensitivity: &Sensitivity, points: usize) -> Result<Self> {
        let points = points.max(1) as f64;
        let k = (libm::log(points) / -libm::log(sensitivity.p2())).ceil().max(1.0);
        Self::new(k as usize, libm::pow(points, sensitivity.rho()).ceil() as usize)
    }

    /// The fewest tables of `k` functions that find, with probability `recall`, a point whose
    /// collision probability is `near`.
    ///
    /// # Errors
    ///
    /// `k` is not from 1 to [`MAX_FUNCTIONS`], or `near` or `recall` is outside (0, 1].
    /// [`Error::NoPlan`] if it takes more than `u32::MAX` tables.
    pub fn for_recall(k: usize, near: f64, recall: f64) -> Result<Self> {
        check::fraction("the collision probability", near)?;
        check::fraction("recall", recall)?;
        if near == 1.0 {
            return Self::new(k, 1);
        }
        let tables = (libm::log1p(-recall) / libm::log1p(-all_of(near, k))).ceil().max(1.0);
        if tables > f64::from(u32::MAX) {
            return Err(Error::NoPlan(format!("recall {recall} needs {tables} tables at k = {k}")));
        }
        let banding = Self::new(k, tables as usize)?;
        // The quotient above can round to just below a whole number that it exceeds.
        if banding.recall(near) < recall { Self::new(k, banding.tables + 1) } else { Ok(banding) }
    }

    /// The functions in each table's key.
    #[must_use]
    pub fn k(&self) -> usize {
        self.k
    }

    /// The number of tables, L.
    #[must_use]
    pub fn tables(&self) -> usize {
        self.tables
    }

    /// k times L.
    #[must_use]
    pub fn functions(&self) -> usize {
        self.k * self.tables
    }

    /// 1 - (1 - p^k)^L: the probability of finding a point whose collision probability is p.
    #[must_use]
    pub fn recall(&self, probability: f64) -> f64 {
        any_of(all_of(probability, self.k), self.tables)
    }

    /// L p^k: how many tables are expected to hold such a point in the query's bucket.
    #[must_use]
    pub fn collisions(&self, probability: f64) -> f64 {
        self.tables as f64 * all_of(probability, self.k)
    }
}

impl TryFrom<(usize, usize)> for Banding {
    type Error = Error;

    fn try_from((k, tables): (usize, usize)) -> Result<Self> {
        Self::new(k, tables)
    }
}

impl From<Banding> for (usize, usize) {
    fn from(banding: Banding) -> Self {
        (banding.k, banding.tables)
    }
}

/// Finds the cheapest [`Banding`] that gives a recall at the threshold itself.
///
/// The cost of one point is its hashing, its table look-ups, and the work on the unwanted points
/// that share its buckets. Costs may be in any one unit.
///
/// # Example
///
/// ```
/// use lsh_core::Planner;
///
/// // More unwanted points call for longer keys.
/// let plan = |others: f64| Planner::new(0.9, 0.99)?.background(0.5, others).cheapest();
/// assert!(plan(1e6)?.k() > plan(1e3)?.k());
/// # Ok::<(), lsh_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Planner {
    near: f64,
    recall: f64,
    background: Vec<(f64, f64)>,
    function_cost: f64,
    table_cost: f64,
    collision_cost: f64,
    candidate_cost: f64,
    max_functions: usize,
    max_tables: usize,
}

impl Planner {
    /// Plans to find, with probability `recall`, points whose collision probability is `near`.
    ///
    /// # Errors
    ///
    /// `near` or `recall` is outside (0, 1].
    pub fn new(near: f64, recall: f64) -> Result<Self> {
        check::fraction("the collision probability", near)?;
        check::fraction("recall", recall)?;
        Ok(Self {
            near,
            recall,
            background: Vec::new(),
            function_cost: 1.0,
            table_cost: 10.0,
            collision_cost: 1.0,
            candidate_cost: 10.0,
            max_functions: 1 << 16,
            max_tables: usize::MAX,
        })
    }

    /// Adds `points` other points that collide with a query with this `probability`. Call it for
    /// each bin of a sample of the data's own distances.
    #[must_use]
    pub fn background(mut self, probability: f64, points: f64) -> Self {
        self.background.push((probability.clamp(0.0, 1.0), points));
        self
    }

    /// Sets the cost of evaluating one function and of visiting one table (default 1 and 10).
    #[must_use]
    pub fn hashing_costs(self, function_cost: f64, table_cost: f64) -> Self {
        Self { function_cost, table_cost, ..self }
    }

    /// Sets the cost of each bucket entry met and of each distinct candidate (default 1 and 10).
    #[must_use]
    pub fn candidate_costs(self, collision_cost: f64, candidate_cost: f64) -> Self {
        Self { collision_cost, candidate_cost, ..self }
    }

    /// Limits k times L (default 65,536).
    #[must_use]
    pub fn max_functions(self, most: usize) -> Self {
        Self { max_functions: most.min(MAX_FUNCTIONS), ..self }
    }

    /// Limits L, and with it the memory.
    #[must_use]
    pub fn max_tables(self, max_tables: usize) -> Self {
        Self { max_tables, ..self }
    }

    /// The distinct background points that one query is expected to meet.
    #[must_use]
    pub fn candidates(&self, banding: Banding) -> f64 {
        self.background.iter().map(|&(p, points)| points * banding.recall(p)).sum()
    }

    /// The expected cost of one query.
    #[must_use]
    pub fn cost(&self, banding: Banding) -> f64 {
        let collisions: f64 =
            self.background.iter().map(|&(p, points)| points * banding.collisions(p)).sum();
        banding.functions() as f64 * self.function_cost
            + banding.tables as f64 * self.table_cost
            + collisions * self.collision_cost
            + self.candidates(banding) * self.candidate_cost
    }

    /// The plan of least [`cost`](Self::cost) within the limits.
    ///
    /// # Errors
    ///
    /// [`Error::NoPlan`] if no plan within the limits reaches the recall.
    pub fn cheapest(&self) -> Result<Banding> {
        (1..=self.max_functions)
            .map_while(|k| Banding::for_recall(k, self.near, self.recall).ok())
            .take_while(|plan| {
                plan.functions() <= self.max_functions && plan.tables <= self.max_tables
            })
            .map(|plan| (self.cost(plan), plan))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, plan)| plan)
            .ok_or_else(|| {
                Error::NoPlan(format!(
                    "recall {} at collision probability {} needs more tables than the limits allow",
                    self.recall, self.near
                ))
            })
    }
}
