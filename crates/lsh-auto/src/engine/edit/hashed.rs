//! Tables of distance-based hashes, for strings whose profiles rule out too little.

use std::ops::ControlFlow;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Banding, Neighbour, Points, Result, Strings};
use lsh_dbh::DistanceBased;
use lsh_index::{Scan, Tables};
use rayon::prelude::*;

use super::bounds::Around;
use super::calibration::{Calibration, Trial};
use super::levenshtein::Levenshtein;
use super::search::Search;
use crate::Options;
use crate::engine::hashed::watched;

pub(super) type Family = DistanceBased<str, Levenshtein>;

/// A sample query with its true neighbours, nearest first.
pub(super) struct Example {
    pub(super) query: String,
    /// Its own row, if it is one of the strings.
    pub(super) row: Option<usize>,
    pub(super) neighbours: Vec<Neighbour>,
}

pub(super) struct Hashed {
    tables: Tables<Family, Strings, Levenshtein>,
    pub(super) calibration: Calibration,
    /// The true distances that a query may spend on an exact search before it turns to the tables.
    pub(super) exact_budget: usize,
}

impl Hashed {
    pub(super) fn build(
        strings: Strings,
        (family, banding): (Family, Banding),
        examples: &[Example],
        options: &Options,
    ) -> Result<Self> {
        let chosen_by_user = options.structure.is_some() || options.banding.is_some();
        let exact_budget = if chosen_by_user { 0 } else { 2 * family.pivots() };
        let scan = watched(Scan::new(strings, Levenshtein)?, "hashing", &options.watch);
        let tables = Tables::build(scan, family, banding, options.seed)?;
        let trials = |(query, example): (usize, &Example)| {
            let neighbours = example.neighbours.iter();
            let mut trials: Vec<_> = neighbours
                .map(|n| Trial { query, distance: n.distance as u32, table: None })
                .collect();
            tables.candidates(&example.query, |table, ids| {
                for (trial, neighbour) in trials.iter_mut().zip(&example.neighbours) {
                    trial.table =
                        trial.table.or_else(|| ids.contains(&neighbour.id).then_some(table));
                }
                ControlFlow::Continue(())
            })?;
            Ok(trials)
        };
        let trials: Vec<_> = examples.par_iter().enumerate().map(trials).collect::<Result<_>>()?;
        let calibration = Calibration::new(trials.concat(), banding.tables());
        Ok(Self { tables, calibration, exact_budget })
    }

    pub(super) fn strings(&self) -> &Strings {
        self.tables.scan().points()
    }

    pub(super) fn banding(&self) -> Banding {
        self.tables.banding()
    }

    pub(super) fn pivots(&self) -> usize {
        self.tables.family().pivots()
    }

    /// Reads one table after another, and returns whether that is known to deliver `recall`.
    pub(super) fn search(
        &self,
        around: &Around<'_>,
        recall: f64,
        search: &mut Search<'_>,
    ) -> Result<bool> {
        search.stats.hashes += self.banding().functions() as u64;
        search.stats.distances += self.pivots() as u64;
        let (mut outcome, mut entries) = (Ok(false), 0);
        self.tables.candidates(search.query, |table, ids| {
            search.stats.buckets += 1;
            search.stats.candidates += ids.len() as u64;
            entries += ids.len();
            // Buckets this full cost more than the scan that follows a failure.
            if entries > 2 * self.strings().len() {
                return ControlFlow::Break(());
            }
            let visited = ids.iter().try_for_each(|&row| {
                if around.admits(search, row)? { search.visit(row) } else { Ok(()) }
            });
            let needed = search.limit().and_then(|limit| self.calibration.tables(limit, recall));
            outcome = visited.map(|()| needed.is_some_and(|needed| needed <= table + 1));
            if outcome == Ok(false) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }
}

impl Store for Hashed {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(&self.calibration, self.exact_budget))?;
        self.tables.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (calibration, exact_budget) = reader.value()?;
        Ok(Self { tables: Tables::read(reader)?, calibration, exact_budget })
    }
}
