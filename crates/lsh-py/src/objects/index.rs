//! An index under the user's own distance.

use lsh_auto::{Closeness, Error, Options, Result};
use lsh_core::{Filter, Points, Progress, Want};
use lsh_index::{Search, Tuning};
use pyo3::prelude::*;

use super::distance::{Distance, Item, Tables, checked_radius, place, radius};
use crate::columns::Columns;
use crate::errors::exception;

/// The recall that tables are planned for. Each sample query of their calibration costs a scan.
const RECALL: f64 = 0.95;
/// With fewer records, the pivots and the candidates are a large share of a scan.
const LEAST_HASHED: usize = 1000;

pub(crate) struct ObjectIndex {
    tables: Tables,
    options: Options,
    samples: Vec<Item>,
    removed: Vec<bool>,
}

fn build(
    (distance, options): (&Distance, &Options),
    (items, samples): (Vec<Item>, &Vec<Item>),
    progress: &dyn Progress,
) -> Result<Tables> {
    let tuning = Tuning::new(RECALL).sample_queries(samples).progress(progress);
    let tuning = checked_radius(options)?.map_or(tuning, |radius| tuning.radius(radius));
    let is_worthwhile = items.len() >= LEAST_HASHED;
    distance.index(items, tuning, is_worthwhile, options)
}

impl ObjectIndex {
    pub(crate) fn build(
        py: Python<'_>,
        distance: &Distance,
        (mut items, mut samples): (Vec<Item>, Vec<Item>),
        options: &Options,
    ) -> PyResult<Self> {
        let count = items.len();
        place(&mut items, Some(0), count)
            .and(place(&mut samples, None, count))
            .map_err(exception)?;
        let tables =
            distance.run(py, |progress| build((distance, options), (items, &samples), progress))?;
        // Their rows would lack the distances to records that are added.
        samples.retain(|sample| matches!(sample, Item::Object(_)));
        Ok(Self { tables, options: options.clone(), samples, removed: vec![false; count] })
    }

    pub(crate) fn distance(&self) -> &Distance {
        self.tables.scan().metric()
    }

    pub(crate) fn len(&self) -> usize {
        self.removed.iter().filter(|&&removed| !removed).count()
    }

    pub(crate) fn plan(&self) -> String {
        let Some(rung) = self.tables.rungs().next() else { return "scan; exact".into() };
        let (k, tables) = (rung.banding().k(), rung.banding().tables());
        format!("tables, k {k}, L {tables}, family {}; calibrated", rung.family())
    }

    /// Finds the `k` nearest, or else what is close, among the ids that `is_listed`.
    pub(crate) fn search(
        &self,
        py: Python<'_>,
        mut queries: Vec<Item>,
        (k, closeness, recall): (usize, Option<Closeness>, f64),
        is_listed: &(dyn Fn(u64) -> bool + Sync),
    ) -> PyResult<Columns> {
        self.distance().run(py, |progress| {
            place(&mut queries, None, self.removed.len())?;
            let want = closeness.map(radius).transpose()?.map_or(Want::Nearest(k), Want::Within);
            let passes = |id: u32| !self.removed[id as usize] && is_listed(id.into());
            let search = Search::new().recall(recall).filter(Filter::new(&passes));
            let mut columns = Columns::default();
            for (query, row) in queries.iter().zip(0..) {
                let found = self.tables.search(query, want, &search)?.neighbours;
                columns.extend(found.iter().map(|it| (row, it.id.into(), it.distance)))?;
                progress.advance(1)?;
            }
            Ok(columns)
        })
    }

    /// Returns the first id used. After an exception nothing has changed.
    pub(crate) fn add(&mut self, py: Python<'_>, mut items: Vec<Item>) -> PyResult<u64> {
        let (distance, first) = (self.distance().clone(), self.removed.len());
        let total = first + items.len();
        place(&mut items, Some(first), total).map_err(exception)?;
        if total > self.tables.capacity() {
            let all = [self.tables.scan().points().clone(), items].concat();
            let settings = (&distance, &self.options);
            self.tables =
                distance.run(py, |progress| build(settings, (all, &self.samples), progress))?;
        } else {
            let added = distance.run(py, |_| Ok(self.tables.extend(&items)?));
            // Ctrl-C can come too late to stop it, and the new records must then stay hidden.
            self.removed.resize(Points::len(self.tables.scan().points()), added.is_err());
            added?;
        }
        self.removed.resize(total, false);
        Ok(first as u64)
    }

    pub(crate) fn remove(&mut self, ids: &[u64]) -> Result<()> {
        let is_held = |&id: &u64| self.removed.get(id as usize) == Some(&false);
        if let Some(id) = ids.iter().find(|id| !is_held(id)) {
            return Err(Error::UnknownId(id.to_string()));
        }
        ids.iter().for_each(|&id| self.removed[id as usize] = true);
        Ok(())
    }
}
