//! What `dedup` found, and the ways in which it is written.

use std::cell::RefCell;
use std::io;
use std::path::Path;

use anyhow::Result;
use lsh_auto::{Clusters, Hit, Index, Matches, Summary};
use lsh_input::Records;
use lsh_io::{Id, IdReader, Marks};

use crate::report::{Job, Report};
use crate::results::{Results, Side, Sides};

#[derive(Debug)]
pub(crate) enum Outcome<'a> {
    Alone(Clusters),
    /// The records that are close to one of the index, and the clusters of the rest.
    Indexed(&'a Index, Vec<(u32, Hit)>, Clusters),
    /// The ids of the other collection, and the records that are close to one of it.
    Against(RefCell<IdReader<'a>>, Matches),
}

impl Outcome<'_> {
    pub(crate) fn summary(&self) -> &Summary {
        match self {
            Self::Alone(clusters) | Self::Indexed(_, _, clusters) => clusters.summary(),
            Self::Against(_, matches) => &matches.summary,
        }
    }

    fn clusters(&self) -> Option<&Clusters> {
        match self {
            Self::Alone(clusters) | Self::Indexed(_, _, clusters) => Some(clusters),
            Self::Against(..) => None,
        }
    }

    /// The record of the input that stands for `row`, unless one outside it does.
    fn representative(&self, row: usize) -> usize {
        self.clusters().map_or(row, |clusters| clusters.representatives()[row] as usize)
    }

    /// The number of the record outside the input that `row` is dropped for, and their score.
    fn outside(&self, row: usize) -> Option<(u64, f64)> {
        match self {
            Self::Alone(_) => None,
            Self::Indexed(_, known, _) => {
                let at = known.binary_search_by_key(&row, |&(row, _)| row as usize).ok()?;
                Some((known[at].1.id, known[at].1.score))
            }
            Self::Against(_, Matches { pairs, .. }) => {
                let at = pairs.binary_search_by_key(&row, |pair| pair.b as usize).ok()?;
                Some((pairs[at].a.into(), pairs[at].score))
            }
        }
    }

    /// What a record outside the input is called: `index:ID` or `other:ID`.
    fn name(&self, outside: u64) -> io::Result<String> {
        Ok(match self {
            Self::Alone(_) => outside.to_string(),
            Self::Indexed(index, ..) => {
                let name = index.name(outside).map_err(io::Error::other)?;
                format!("index:{}", name.map_or(Id::Number(outside), Id::Text))
            }
            Self::Against(ids, _) => format!("other:{}", ids.borrow_mut().get(outside as usize)?),
        })
    }

    pub(crate) fn is_kept(&self, row: usize) -> bool {
        self.representative(row) == row && self.outside(row).is_none()
    }

    /// Lists the records that were dropped for one outside the input, and then the others.
    pub(crate) fn list(&self, mut list: Results, records: &Records) -> Result<()> {
        let (mut dropped, mut kept) = (Sides::new(records, &list), Sides::new(records, &list));
        for row in 0..records.dataset.len() {
            if let Some((outside, score)) = self.outside(row) {
                let kept = Side { id: Id::Text(&self.name(outside)?), text: None };
                list.write(dropped.get(row)?, kept, score)?;
            }
        }
        for pair in self.clusters().into_iter().flat_map(Clusters::dropped) {
            list.write(dropped.get(pair.b as usize)?, kept.get(pair.a as usize)?, pair.score)?;
        }
        list.finish()
    }

    pub(crate) fn report(&self, mut report: Report<'_>) -> Result<()> {
        match self {
            Self::Alone(clusters) | Self::Indexed(_, _, clusters) => report.add(clusters.dropped()),
            Self::Against(_, matches) => report.add(matches.pairs.iter().copied()),
        }
        let indexed = if let Self::Indexed(_, known, _) = self { known.len() } else { 0 };
        report.finish(Job::Dedup { indexed }, self.summary())
    }

    /// Where a mark can name a record outside the input, all of them are text.
    pub(crate) fn write_marked(&self, records: &Records, output: Option<&Path>) -> Result<()> {
        let ids = RefCell::new(records.dataset.ids().reader());
        let text = |row: usize| match self.outside(row) {
            Some((outside, _)) => self.name(outside),
            None => Ok(ids.borrow_mut().get(self.representative(row))?.to_string()),
        };
        let marks = match self {
            Self::Alone(clusters) => Marks::Ids(clusters.representatives()),
            Self::Indexed(..) | Self::Against(..) => Marks::Texts(&text),
        };
        Ok(records.dataset.write_marked(marks, output)?)
    }
}
