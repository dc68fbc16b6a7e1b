//! The user's own distance, and the tables that it is hashed into.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lsh_auto::{Closeness, Error, Family, Options, Result, Structure, Watch};
use lsh_core::{Metric, Progress};
use lsh_dbh::{DistanceBased, Interval};
use lsh_index::{AdaptiveTables, AnyFamily, Scan, Tuning};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job;

/// Each costs a call for every record and every query.
const PIVOTS: usize = 32;

pub(super) type Tables = AdaptiveTables<Vec<Item>, Distance>;

#[derive(Debug, Clone)]
pub(crate) enum Item {
    Object(Arc<Py<PyAny>>),
    /// The distances to some of the indexed records, and its own position if it is one of those.
    Row(Arc<[f64]>, Option<usize>),
}

/// Numbers any rows of a matrix from `first` on, and checks that each has `columns` distances.
pub(super) fn place(items: &mut [Item], first: Option<usize>, columns: usize) -> Result<()> {
    for (position, item) in items.iter_mut().enumerate() {
        let Item::Row(distances, own) = item else { continue };
        if distances.len() != columns {
            let found = distances.len();
            let cause = format!("a column for each of the {columns} indexed records, not {found}");
            return Err(Error::Usage(format!("precomputed distances need {cause}")));
        }
        *own = first.map(|first| first + position);
    }
    Ok(())
}

/// A Python function, or else look-ups in the rows of a matrix.
#[derive(Debug, Clone)]
pub(crate) struct Distance {
    pub(crate) function: Option<Arc<Py<PyAny>>>,
    /// The first exception. `Metric` cannot fail, so from then on nothing matches.
    failure: Arc<Mutex<Option<PyErr>>>,
}

impl Distance {
    pub(crate) fn new(function: Option<Py<PyAny>>) -> Self {
        Self { function: function.map(Arc::new), failure: Arc::default() }
    }

    fn failure(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn measure(&self, a: &Item, b: &Item) -> PyResult<f64> {
        let distance = match (&self.function, a, b) {
            (Some(function), Item::Object(a), Item::Object(b)) => {
                Python::attach(|py| function.bind(py).call1((&**a, &**b))?.extract())?
            }
            // A row that was added later holds the distance that an earlier one lacks.
            (None, Item::Row(from_a, a), Item::Row(from_b, b)) => {
                let known = b.and_then(|b| from_a.get(b)).or(a.and_then(|a| from_b.get(a)));
                known.copied().unwrap_or(f64::NAN)
            }
            _ => f64::NAN,
        };
        if (0.0..f64::INFINITY).contains(&distance) {
            return Ok(distance);
        }
        Err(PyValueError::new_err(format!(
            "a distance must be finite and at least 0, not {distance}"
        )))
    }

    /// Runs `work` on one thread, and raises what the function raised in place of its outcome.
    pub(super) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&dyn Progress) -> Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = job::run_alone(py, |job| work(&Guard(self, job.watch())));
        self.failure().take().map_or(outcome, Err)
    }

    /// Tables if the options ask for them or `is_worthwhile`, and else a scan.
    pub(super) fn index(
        &self,
        items: Vec<Item>,
        tuning: Tuning<'_, Item>,
        is_worthwhile: bool,
        options: &Options,
    ) -> Result<Tables> {
        let is_asked = options.family.is_some() || options.structure.is_some();
        let is_exact = options.guaranteed || options.structure == Some(Structure::Scan);
        // Nothing is cheaper than looking a distance up.
        let is_hashed =
            is_asked || options.banding.is_some() || is_worthwhile && self.function.is_some();
        let spare = options.memory.map(|bytes| (bytes / items.len().max(1) as u64) as usize);
        let tuning = if is_hashed && !is_exact { tuning } else { Tuning::new(1.0) };
        let tuning = tuning.banding(options.banding);
        let tuning = tuning.seed(options.seed).max_bytes_per_point(spare.unwrap_or(usize::MAX));
        let tables = AdaptiveTables::build(
            Scan::new(items, self.clone())?,
            |points, _, _| {
                // In few dimensions, cuts at the median all meet in the middle and leave huge buckets.
                let family = DistanceBased::new(
                    self.clone(),
                    &points,
                    PIVOTS,
                    Interval::Random,
                    options.seed,
                )?;
                Ok(AnyFamily::new(format!("dbh on {} pivots", family.pivots()), family))
            },
            &tuning,
        )?;
        Ok(tables)
    }
}

impl Metric<Item> for Distance {
    fn distance(&self, a: &Item, b: &Item) -> f64 {
        if self.failure().is_some() {
            return f64::INFINITY;
        }
        self.measure(a, b).unwrap_or_else(|error| {
            *self.failure() = Some(error);
            f64::INFINITY
        })
    }
}

/// Stops the work at Ctrl-C, or once the function has raised.
struct Guard<'a>(&'a Distance, Watch);

impl Progress for Guard<'_> {
    fn advance(&self, steps: u64) -> lsh_core::Result<()> {
        if self.0.failure().is_some() {
            Err(lsh_core::Error::Cancelled)
        } else {
            self.1.advance(steps)
        }
    }
}

/// The radius, if there is one, of options that suit the user's own distance.
pub(super) fn checked_radius(options: &Options) -> Result<Option<f64>> {
    let usage = |message: &str| Err(Error::Usage(format!("a distance of your own {message}")));
    match (options.family, options.structure) {
        (Some(Family::Dbh), _) if options.guaranteed => usage("is guaranteed only by a scan"),
        (Some(family), _) if family != Family::Dbh => usage("is served by the family dbh alone"),
        (_, Some(other)) if !matches!(other, Structure::Scan | Structure::Tables) => {
            usage("is searched by a scan or by tables")
        }
        _ if options.p.is_some() => usage("takes no p"),
        _ if options.shingle.is_some() || options.normalisation != Default::default() => {
            usage("takes no shingle and no text cleaning")
        }
        _ => options.closeness.map(radius).transpose(),
    }
}

pub(super) fn radius(closeness: Closeness) -> Result<f64> {
    let Closeness::Radius(radius) = closeness else {
        return Err(Error::Usage("a distance of your own takes a radius, not a threshold".into()));
    };
    Ok(lsh_core::check::radius(radius).map(|()| radius)?)
}
