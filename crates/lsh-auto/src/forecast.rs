//! What a join would choose and cost, without running it.

use crate::goal::Goal;
use crate::{Closeness, Options, Plan, Result, Structure};

/// The steps along a [`Curve`].
const CURVE_STEPS: u32 = 400;

/// Unrelated records are supposed this many times as far as the radius, or as dissimilar as the
/// threshold.
const UNRELATED_DISTANCE: f64 = 5.0;
const UNRELATED_SIMILARITY: f64 = 8.0;

/// What [`pairs`](crate::pairs) would choose, and about what that would cost.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The number of records.
    pub records: usize,
    /// What counts as close.
    pub closeness: Closeness,
    /// What is chosen.
    pub plan: Plan,
    /// The recall promised for a pair at the threshold or radius.
    pub recall: f64,
    /// The pairs expected to be looked at, before any sketch filter.
    pub candidates: f64,
    /// The bytes that the records' signatures, or the points and their structure, take in memory.
    pub memory: u64,
    /// The bytes of signatures that go to temporary files to meet the memory budget.
    pub spilled: u64,
    /// Only tables and exact plans have a curve that is the same for every query.
    pub curve: Option<Curve>,
    /// Where the plan has no such tables: those that [`Structure::Tables`] would give.
    pub tables: Option<Box<Forecast>>,
    /// What had to be supposed for want of data, as names and values for people to read.
    pub supposed: Vec<(&'static str, String)>,
}

impl Forecast {
    /// The forecast of a plan that looks at every pair.
    pub(crate) fn new(records: usize, goal: Goal, plan: Plan, memory: u64) -> Self {
        let (promise, is_exact) = (plan.promise, plan.promise == crate::Promise::Exact);
        let step = |distance| if distance <= goal.radius { 1.0 } else { 0.0 };
        // A curve runs from 0 to the best score.
        let has_curve = is_exact && goal.metric.identical_score().is_some();
        Self {
            records,
            closeness: goal.closeness,
            plan,
            recall: goal.promised(promise),
            candidates: records as f64 * records.saturating_sub(1) as f64 / 2.0,
            memory,
            spilled: 0,
            curve: has_curve.then(|| Curve::new(goal, step)),
            tables: None,
            supposed: Vec::new(),
        }
    }

    /// Adds what `forecast` gives when tables are demanded, if the user left the choice open.
    pub(crate) fn or_tables(
        options: &Options,
        forecast: impl FnOnce(&Options) -> Result<Self>,
    ) -> Option<Box<Self>> {
        if options.structure.is_some() || options.banding.is_some() || options.recall == Some(1.0) {
            return None;
        }
        let options = Options { structure: Some(Structure::Tables), ..options.clone() };
        forecast(&options).ok().filter(|tables| tables.curve.is_some()).map(Box::new)
    }
}

/// The chance that a pair is found, against its score.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    /// `chance` takes a distance.
    pub(crate) fn new(goal: Goal, chance: impl Fn(f64) -> f64) -> Self {
        let is_similarity = goal.is_similarity();
        let end = if is_similarity { 1.0 } else { unrelated_distance(goal) };
        let point = |step| {
            let score = end * (f64::from(step) / f64::from(CURVE_STEPS));
            (score, chance(if is_similarity { 1.0 - score } else { score }))
        };
        Self((0..=CURVE_STEPS).map(point).collect())
    }

    /// Evenly spaced scores from 0 upward, each with its chance.
    #[must_use]
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }
}

pub(crate) fn unrelated_distance(goal: Goal) -> f64 {
    match goal.radius {
        radius if goal.is_similarity() => 1.0 - (1.0 - radius) / UNRELATED_SIMILARITY,
        0.0 => 1.0,
        radius => (radius * UNRELATED_DISTANCE).min(f64::MAX),
    }
}

/// Records that are described rather than given.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Assumptions {
    /// How many there are.
    pub records: usize,
    /// The values in a vector (default 128), or the bits in a code (default 64).
    pub dimensions: Option<usize>,
    /// The score of two unrelated records. The default is an eighth of the threshold, or five times
    /// the radius. Codes are taken to be evenly spread.
    pub unrelated: Option<f64>,
}
