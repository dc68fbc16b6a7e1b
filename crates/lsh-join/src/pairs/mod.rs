//! Streaming the close pairs in order, in bounded memory.
//!
//! Only originals are searched, and their pairs are called *links*. Those of small groups, and of
//! groups that must be indexed in parts, go through an external [`sort`]. A large group's are
//! found in order and never held. The two streams merge, and [`expand`] puts the copies back.

mod expand;
mod sort;
mod tape;

use std::io;
use std::ops::Range;

use lsh_core::{Filter, QueryStats};

use self::expand::Expander;
use self::sort::Sorter;
use crate::batches::Batches;
use crate::copies::Copies;
use crate::parallel::{self, in_order};
use crate::partition::SMALL_GROUP;
use crate::source::{partition, search_each};
use crate::{
    Comparison, Members, PairSource, Partition, Query, Result, ScoredPair, Searcher, Settings,
    Sides, compared,
};

/// An output of this many pairs deserves a warning.
const MANY_PAIRS: u64 = 10_000_000;
/// How many random pairs of a large group are compared to foresee the size of the output.
const FORECAST_PAIRS: usize = 400;

/// What [`pairs`] or [`neighbours`](crate::neighbours) did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// The number of pairs.
    pub pairs: u64,
    /// The work done.
    pub stats: QueryStats,
}

/// Streams the close pairs of `source` to `sink`, sorted by `a` and then by `b`. Between two
/// collections, each of the two is a position in its own.
///
/// # Errors
///
/// The source, a temporary file or `sink` fails, or the join is cancelled.
///
/// # Example
///
/// ```
/// use lsh_join::jaccard::{JaccardSource, Options};
/// use lsh_join::{Settings, Strings};
///
/// let ours: Strings = ["a red barn door", "elk at dawn"].into_iter().collect();
/// let theirs: Strings = ["Elk at dawn"].into_iter().collect();
/// let (options, settings) = (Options::new(0.8), Settings::default());
/// let source = JaccardSource::between(&ours, &theirs, &options, &settings)?;
/// let mut found = Vec::new();
/// lsh_join::pairs(&source, &settings, &mut |pairs| Ok(found.extend_from_slice(pairs)))?;
/// assert_eq!((found.len(), found[0].a, found[0].b), (1, 1, 0));
/// # Ok::<(), lsh_join::Error>(())
/// ```
pub fn pairs(
    source: &dyn PairSource,
    settings: &Settings<'_>,
    sink: &mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
) -> Result<Listed> {
    let Partition { copies, groups, mut stats } = partition(source, settings)?;
    let sides = source.sides();
    let is_reversed = sides.split().is_some() && source.indexes_first();
    let lister = Lister { source, sides, is_reversed, copies: &copies, settings: *settings };
    let capacity = source.capacity(settings).max(1);
    let (small, large) = groups.by_size(SMALL_GROUP.min(capacity));
    lister.warn_of_many(&large)?;

    let mut sorter = Sorter::new(settings);
    settings.progress.stage("verifying", small.len() as u64);
    let mut counts: Vec<QueryStats> = parallel::states();
    let list = |stats: &mut QueryStats, group: usize, links: &mut Vec<_>| {
        let group = lister.arrange(small[group]);
        *stats += lister.search(&group, group.targets.clone(), 1, &mut |found| {
            links.extend_from_slice(found);
            Ok(())
        })?;
        Ok(settings.progress.advance(1)?)
    };
    in_order(small.len(), &mut counts, list, |links| sorter.extend(links))?;
    stats += counts.into_iter().sum();

    // Streaming holds the indexes of all its groups, and they take turns to be asked.
    let may_stream = !is_reversed && (settings.blocks.is_none() || large.len() == 1);
    let mut streamed = Vec::new();
    for group in large.into_iter().map(|rows| lister.arrange(rows)) {
        if may_stream && group.targets.len() <= capacity {
            streamed.push((
                source.index(
                    &Members::new(&group.rows, group.targets.start, group.rows.len()),
                    settings,
                )?,
                group,
            ));
            continue;
        }
        let size = group.targets.len().div_ceil(group.targets.len().div_ceil(capacity));
        for start in group.targets.clone().step_by(size) {
            let targets = start..group.targets.end.min(start.saturating_add(size as u32));
            stats +=
                lister.search(&group, targets, parallel::threads(), &mut |l| sorter.extend(l))?;
        }
    }

    let mut held = sorter.finish()?;
    let mut expander =
        Expander::new(lister.sides, &copies, source.identical_score(), settings, sink);
    stats += lister.stream(&streamed, |links| {
        held.take_before(links[0].a, |earlier| expander.add(earlier))?;
        expander.add(links)
    })?;
    held.take_before(u32::MAX, |links| expander.add(links))?;
    Ok(Listed { pairs: expander.finish()?, stats })
}

/// A group whose members are in the order of their last copies. The members that a row and its
/// copies pair with are then all those from some member on.
struct Group {
    rows: Vec<u32>,
    /// The members that can be the second of a pair.
    targets: Range<u32>,
    /// In the order of the members.
    queries: Vec<Query>,
}

struct Lister<'a> {
    source: &'a dyn PairSource,
    sides: Sides,
    /// Whether the second collection asks for the first.
    is_reversed: bool,
    copies: &'a Copies,
    settings: Settings<'a>,
}

impl Lister<'_> {
    fn arrange(&self, rows: &[u32]) -> Group {
        if self.is_reversed {
            let (targets, askers) = self.sides.cut(rows);
            let first = askers.len() as u32;
            let queries = (0..first).map(|member| Query { member, first }).collect();
            let rows = [askers, targets].concat();
            return Group { targets: first..rows.len() as u32, queries, rows };
        }
        let mut rows: Vec<_> = rows.iter().map(|&row| (self.copies.last(row), row)).collect();
        rows.sort_unstable();
        let first_from = |least: u32| rows.partition_point(|&(last, _)| last < least) as u32;
        let askers = rows.iter().zip(0..).filter(|&(&(_, row), _)| self.sides.asks(row));
        let queries = askers.map(|(&(last, row), member)| match self.sides.split() {
            None if last == row => Query { member, first: member + 1 },
            _ => Query { member, first: first_from(self.sides.first_partner(row)) },
        });
        let targets = first_from(self.sides.split().unwrap_or(0))..rows.len() as u32;
        Group {
            queries: queries.collect(),
            targets,
            rows: rows.into_iter().map(|row| row.1).collect(),
        }
    }

    /// Hands `sink` the links that end in `targets`, in no set order.
    fn search(
        &self,
        group: &Group,
        targets: Range<u32>,
        threads: usize,
        sink: &mut dyn FnMut(&[ScoredPair]) -> Result<()>,
    ) -> Result<QueryStats> {
        // With no targets the queries are still asked, so that a faulty record is refused.
        let asking =
            group.queries.iter().filter(|query| query.first < targets.end || targets.is_empty());
        // Members that ask from beyond the targets go before them, where no query looks.
        let (inside, outside): (Vec<Query>, Vec<Query>) =
            asking.partition(|q| targets.contains(&q.member));
        let (before, shift) =
            (outside.len() as u32, |member: u32| member.saturating_sub(targets.start));
        let members = outside.iter().map(|query| query.member).chain(targets.clone());
        let rows: Vec<u32> = members.map(|member| group.rows[member as usize]).collect();
        let outside = outside.iter().zip(0..).map(|(query, member)| (member, query.first));
        let inside = inside.iter().map(|query| (before + shift(query.member), query.first));
        let queries = outside
            .chain(inside)
            .map(|(member, first)| Query { member, first: before + shift(first) });
        let members = Members::new(&rows, before, group.rows.len());
        let searcher = compared::searcher(self.source, &members, &self.settings)?;
        let mut links = Vec::new();
        search_each(
            (&*searcher, threads),
            (&Vec::from_iter(queries), targets.len()),
            Filter::default(),
            &self.settings,
            |found| {
                links.clear();
                links.extend(found.iter().map(|pair| link(&rows, pair)));
                if self.is_reversed {
                    links.iter_mut().for_each(|link| (link.a, link.b) = (link.b, link.a));
                }
                sink(&links)
            },
        )
    }

    /// Hands `sink` the links of each original that has any, in the order of the rows.
    fn stream(
        &self,
        groups: &[(Box<dyn Searcher + '_>, Group)],
        mut sink: impl FnMut(&[ScoredPair]) -> Result<()>,
    ) -> Result<QueryStats> {
        let mut asked: Vec<(u32, Query)> = Vec::new();
        for ((_, group), number) in groups.iter().zip(0..) {
            asked.extend(group.queries.iter().map(|&query| (number, query)));
        }
        parallel::sort_by_key(&mut asked, |&(group, query)| {
            groups[group as usize].1.rows[query.member as usize]
        });
        let largest = groups.iter().map(|(searcher, _)| searcher.batch()).max();
        let targets = groups.iter().map(|(_, group)| group.targets.len()).max();
        let batches = Batches::new(asked.len(), largest.unwrap_or(1), targets.unwrap_or(0));
        if !asked.is_empty() {
            self.settings.progress.stage("searching", asked.len() as u64);
        }
        let search = |(stats, queries): &mut (QueryStats, Vec<Query>), number, links: &mut _| {
            batches.search(number, links, |batch, links| {
                for run in asked[batch].chunk_by(|x, y| x.0 == y.0) {
                    let ((searcher, group), start) = (&groups[run[0].0 as usize], links.len());
                    queries.clear();
                    queries.extend(run.iter().map(|asked| asked.1));
                    *stats += searcher.search(queries, Filter::default(), links)?;
                    links[start..].iter_mut().for_each(|pair| *pair = link(&group.rows, pair));
                    self.settings.progress.advance(queries.len() as u64)?;
                }
                Ok(())
            })
        };
        let mut states = parallel::states();
        in_order(asked.len(), &mut states, search, |links| {
            links.chunk_by(|x, y| x.a == y.a).try_for_each(&mut sink)
        })?;
        Ok(states.into_iter().map(|state| state.0).sum())
    }

    /// Warns if the output is all but certain to be very large.
    fn warn_of_many(&self, large: &[&[u32]]) -> Result<()> {
        let among = |rows: usize| rows as u64 * (rows as u64).saturating_sub(1) / 2;
        let copies = self.copies.all().chunk_by(|x, y| x.0 == y.0);
        let mut least =
            copies.filter(|_| self.sides.split().is_none()).map(|run| among(run.len() + 1)).sum();
        for group in large {
            let rows = group.iter().flat_map(|&row| self.copies.rows(row, 0).map(move |_| row));
            let (first, second): (Vec<u32>, Vec<u32>) = rows.partition(|&row| self.sides.asks(row));
            let (second, possible) = match self.sides.split() {
                Some(_) => (&second, first.len() as u64 * second.len() as u64),
                None => (&first, among(first.len())),
            };
            if possible >= MANY_PAIRS {
                let mut random = self.settings.seed.derive(4).random();
                let draw =
                    |_| (first[random.below(first.len())], second[random.below(second.len())]);
                let drawn: Vec<_> = (0..FORECAST_PAIRS).map(draw).filter(|(a, b)| a != b).collect();
                let compared = self.source.compare(&drawn, &self.settings)?;
                let close =
                    compared.iter().filter(|found| matches!(found, Comparison::Close(_))).count();
                // The root of a count has a standard deviation of at most 1/2, so this is four below.
                let share = ((close as f64).sqrt() - 2.0).max(0.0).powi(2) / FORECAST_PAIRS as f64;
                least += (share * possible as f64) as u64;
            }
        }
        if least >= MANY_PAIRS {
            self.settings.progress.many_results(least);
        }
        Ok(())
    }
}

/// A pair of members as a pair of rows.
fn link(rows: &[u32], pair: &ScoredPair) -> ScoredPair {
    ScoredPair { a: rows[pair.a as usize], b: rows[pair.b as usize], score: pair.score }
}
