//! Close pairs, nearest neighbours and de-duplication under the user's own distance.

use std::ops::Range;

use lsh_auto::{Error, Keep, Options, Result};
use lsh_core::{Answer, Filter, Metric, Progress, Want};
use lsh_index::{Search, Tuning};
use lsh_join::{
    Comparison, Indexable, IndexedSource, Linkage, NearestIndex, RangeIndex, Rankable, Records,
    ScoredPair, Settings, Sides,
};
use pyo3::prelude::*;

use super::distance::{Distance, Item, Tables, checked_radius, place};
use crate::columns::Columns;

struct Objects<'a> {
    items: Vec<Item>,
    sides: Sides,
    distance: &'a Distance,
    radius: f64,
    recall: f64,
    options: &'a Options,
    progress: &'a dyn Progress,
}

impl<'a> Objects<'a> {
    fn new(
        (mut items, second): (Vec<Item>, Option<Vec<Item>>),
        needs_radius: bool,
        distance: &'a Distance,
        options: &'a Options,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        if distance.function.is_none() && second.is_some() {
            return Err(Error::Usage("precomputed distances are of one collection".into()));
        }
        let no_radius = || Error::Usage("a distance of your own needs a radius".into());
        let unbounded = (!needs_radius).then_some(f64::MAX);
        let radius = checked_radius(options)?.or(unbounded).ok_or_else(no_radius)?;
        let (rows, recall) = (items.len(), options.recall.unwrap_or(1.0));
        lsh_core::check::fraction("recall", recall)?;
        let sides = Sides::new(rows, second.as_ref().map(Vec::len))?;
        place(&mut items, Some(0), rows)?;
        items.extend(second.into_iter().flatten());
        Ok(Self { items, sides, distance, radius, recall, options, progress })
    }

    fn select(&self, rows: &[u32]) -> Vec<Item> {
        rows.iter().map(|&row| self.items[row as usize].clone()).collect()
    }

    fn index(&self, rows: &[u32], queries: &[u32], want: Want) -> lsh_join::Result<Built<'_>> {
        let askers = if rows == queries { Vec::new() } else { self.select(queries) };
        let tuning = Tuning::new(self.recall).progress(self.progress);
        let tuning = if let Want::Within(radius) = want { tuning.join(radius) } else { tuning };
        // The calibration scans twice for each of its queries, and a self-join scans half the rows.
        let is_worthwhile = queries.len() > 8 * tuning.calibration_queries();
        let tuning = tuning.sample_queries(&askers);
        let tables = self.distance.index(self.select(rows), tuning, is_worthwhile, self.options);
        Ok(Built(self, tables.map_err(|error| lsh_join::Error::Source(error.into()))?, want))
    }
}

impl Records for Objects<'_> {
    fn sides(&self) -> Sides {
        self.sides
    }

    fn bytes(&self) -> u64 {
        size_of_val(&*self.items) as u64
    }

    /// Only the distance knows whether two objects are the same, so none counts as a copy.
    fn read(
        &self,
        rows: Range<usize>,
        visit: &mut dyn FnMut(Option<&[u8]>),
    ) -> lsh_join::Result<()> {
        rows.for_each(|row| visit(Some(&row.to_le_bytes())));
        Ok(())
    }
}

impl Indexable for Objects<'_> {
    fn identical_score(&self) -> Option<f64> {
        Some(0.0)
    }

    fn build(&self, rows: &[u32], queries: &[u32]) -> lsh_join::Result<Box<dyn RangeIndex + '_>> {
        Ok(Box::new(self.index(rows, queries, Want::Within(self.radius))?))
    }

    fn compare(&self, pairs: &[(u32, u32)]) -> lsh_join::Result<Vec<Comparison>> {
        let compare = |&(a, b): &(u32, u32)| {
            let distance = self.distance.distance(&self.items[a as usize], &self.items[b as usize]);
            if distance <= self.radius {
                Comparison::Close(distance)
            } else {
                Comparison::Apart(distance)
            }
        };
        Ok(pairs.iter().map(compare).collect())
    }
}

impl Rankable for Objects<'_> {
    fn rank(
        &self,
        rows: &[u32],
        queries: &[u32],
        k: usize,
    ) -> lsh_join::Result<Box<dyn NearestIndex + '_>> {
        Ok(Box::new(self.index(rows, queries, Want::Nearest(k))?))
    }

    fn score(&self, distance: f64) -> Option<f64> {
        (distance <= self.radius).then_some(distance)
    }
}

struct Built<'a>(&'a Objects<'a>, Tables, Want);

impl Built<'_> {
    fn ask(&self, query: &Item, search: Search<'_>) -> lsh_join::Result<Answer> {
        let Self(Objects { recall, progress, .. }, tables, want) = self;
        progress.advance(0)?;
        Ok(tables.search(query, *want, &search.recall(*recall))?)
    }

    fn item(&self, position: u32) -> &Item {
        &self.1.scan().points()[position as usize]
    }
}

impl RangeIndex for Built<'_> {
    fn search(&self, rows: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        rows.iter().map(|&row| self.ask(&self.0.items[row as usize], Search::new())).collect()
    }

    fn search_after(&self, positions: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        positions.iter().map(|&at| self.ask(self.item(at), Search::new().after(at))).collect()
    }

    fn is_close(&self, a: u32, b: u32) -> lsh_join::Result<bool> {
        Ok(self.0.distance.distance(self.item(a), self.item(b)) <= self.0.radius)
    }
}

impl NearestIndex for Built<'_> {
    fn search(&self, rows: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        RangeIndex::search(self, rows)
    }

    fn graph(&self, positions: Range<u32>, _: &dyn Progress) -> lsh_join::Result<Vec<Answer>> {
        let ask = |at| self.ask(self.item(at), Search::new().filter(Filter::new(&|id| id != at)));
        positions.map(ask).collect()
    }

    fn own_distance(&self, position: u32) -> lsh_join::Result<f64> {
        Ok(self.0.distance.distance(self.item(position), self.item(position)))
    }
}

fn settings<'a>(options: &'a Options, progress: &'a dyn Progress) -> Settings<'a> {
    Settings::default().blocks(options.blocks.as_deref()).progress(progress)
}

pub(crate) fn pairs(
    py: Python<'_>,
    distance: &Distance,
    items: (Vec<Item>, Option<Vec<Item>>),
    k: Option<usize>,
    options: &Options,
) -> PyResult<Columns> {
    distance.run(py, |progress| {
        let objects = Objects::new(items, k.is_none(), distance, options, progress)?;
        let (mut columns, settings) = (Columns::default(), settings(options, progress));
        let sink = &mut |pairs: &[ScoredPair]| columns.extend_pairs(pairs);
        match k {
            None => lsh_join::pairs(&IndexedSource::new(objects), &settings, sink),
            Some(k) => lsh_join::neighbours(&objects, k, &settings, sink),
        }?;
        Ok(columns)
    })
}

/// For each item, the kept one that stands for it.
pub(crate) fn dedup(
    py: Python<'_>,
    distance: &Distance,
    items: Vec<Item>,
    options: &Options,
) -> PyResult<Vec<u32>> {
    let linkage = if options.transitive { Linkage::Transitive } else { Linkage::Greedy };
    distance.run(py, |progress| {
        let source =
            IndexedSource::new(Objects::new((items, None), true, distance, options, progress)?);
        let settings = settings(options, progress);
        let clusters = match &options.keep {
            None | Some(Keep::First) => lsh_join::dedup(&source, linkage, &settings),
            Some(Keep::Ranks(ranks)) => lsh_join::dedup_ranked(&source, linkage, ranks, &settings),
            Some(_) => {
                let cause = "with a distance of your own, give the lengths: keep=('max', lengths)";
                return Err(Error::Usage(cause.into()));
            }
        };
        Ok(clusters?.representatives)
    })
}

/// Each of `items` that is close to one of `other`, as `b`.
pub(crate) fn dedup_against(
    py: Python<'_>,
    distance: &Distance,
    (other, items): (Vec<Item>, Vec<Item>),
    options: &Options,
) -> PyResult<Vec<ScoredPair>> {
    distance.run(py, |progress| {
        let objects = Objects::new((other, Some(items)), true, distance, options, progress)?;
        Ok(lsh_join::dedup_against(&IndexedSource::new(objects), &settings(options, progress))?
            .pairs)
    })
}
