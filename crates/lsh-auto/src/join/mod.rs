//! Close pairs and de-duplication: each metric's pair source, handed to `lsh-join`.

mod containment;
mod descent;
pub(crate) mod forecast;
pub(crate) mod jaccard;
mod model;
pub(crate) mod neighbours;
mod ranked;
mod searched;
pub(crate) mod stages;

use std::io;

use lsh_core::QueryStats;
use lsh_join::jaccard::JaccardSource;
use lsh_join::{IndexedSource, Linkage, PairSource, Settings};

use self::searched::Searched;
use crate::goal::Goal;
use crate::metric::definition;
use crate::{Clusters, Error, Input, Matches, Options, Result, ScoredPair, Summary};

/// Finds the close pairs of `input`, and streams them to `sink` sorted by `a`, then `b`.
///
/// # Errors
///
/// The options do not suit each other or the records, a record is refused, reading or `sink`
/// fails, or the job is cancelled.
///
/// # Example
///
/// ```
/// use lsh_auto::{Closeness, Data, Metric, Options};
///
/// let mut options = Options::default();
/// (options.metric, options.closeness) = (Some(Metric::Edit), Some(Closeness::Radius(1.0)));
/// let (words, mut found) = (Data::Texts(["cat", "dog", "cut"].into_iter().collect()), Vec::new());
/// lsh_auto::pairs(words.into(), &options, &mut |pairs| Ok(found.extend_from_slice(pairs)))?;
/// assert_eq!((found[0].a, found[0].b, found[0].score), (0, 2, 1.0));
/// # Ok::<(), lsh_auto::Error>(())
/// ```
pub fn pairs(
    input: Input<'_>,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    list(input, None, options, sink)
}

/// Finds the close pairs with `a` in `first` and `b` in `second`, and streams them to `sink` sorted.
///
/// # Errors
///
/// As for [`pairs`].
pub fn pairs_between(
    first: Input<'_>,
    second: Input<'_>,
    options: &Options,
    sink: &mut (dyn FnMut(&[ScoredPair]) -> io::Result<()> + Send),
) -> Result<Summary> {
    list(first, Some(second), options, sink)
}

fn list<'a>(
    first: Input<'a>,
    second: Option<Input<'a>>,
    options: &Options,
    sink: &mut dyn FnMut(&[ScoredPair]) -> io::Result<()>,
) -> Result<Summary> {
    run(first, second, options, |source, settings| {
        lsh_join::pairs(source, settings, sink).map(|listed| (listed.pairs, listed.stats))
    })
}

/// Goes through `input` in order, or best first under [`Options::keep`], and drops each record that
/// is verified close to a kept one.
///
/// # Errors
///
/// As for [`pairs`].
pub fn dedup(input: Input<'_>, options: &Options) -> Result<Clusters> {
    let linkage = if options.transitive { Linkage::Transitive } else { Linkage::Greedy };
    let (mut representatives, mut scores) = Default::default();
    let ranks = match (&options.keep, options.metric.map(|metric| metric.definition().pairs)) {
        (Some(keep), _) => keep.ranks(&input)?,
        // Were the first kept, a quotation could stand for the book that it is from.
        (None, Some(definition::PairSource::Prefixes)) => {
            Some(containment::largest_first(&input, options)?.into())
        }
        (None, _) => None,
    };
    let summary = run(input, None, options, |source, settings| {
        let clusters = match &ranks {
            Some(ranks) => lsh_join::dedup_ranked(source, linkage, ranks, settings),
            None => lsh_join::dedup(source, linkage, settings),
        }?;
        (representatives, scores) = (clusters.representatives, clusters.scores);
        Ok((Vec::len(&scores) as u64, clusters.stats))
    })?;
    Ok(Clusters { representatives, scores, summary })
}

/// Finds the records of `input` that are close to one of `other`, and compares nothing else. As in
/// [`pairs_between`], `other` is the first collection.
///
/// # Errors
///
/// The options choose among the records of a cluster, or as for [`pairs`].
///
/// # Example
///
/// ```
/// use lsh_auto::{Data, Options};
///
/// let known = Data::Texts(["Elk at dawn"].into_iter().collect());
/// let new = Data::Texts(["a red barn", "a red barn", "elk at dawn"].into_iter().collect());
/// let matches = lsh_auto::dedup_against(known.into(), new.into(), &Options::default())?;
/// assert!(matches.pairs.iter().map(|pair| (pair.a, pair.b)).eq([(0, 2)]));
/// # Ok::<(), lsh_auto::Error>(())
/// ```
pub fn dedup_against(other: Input<'_>, input: Input<'_>, options: &Options) -> Result<Matches> {
    if options.transitive || options.keep.is_some() {
        let cause =
            "matching another collection forms no clusters, so transitive and keep do not apply";
        return Err(Error::Usage(cause.into()));
    }
    let (records, mut pairs) = (input.records(), Vec::new());
    // The records to keep say what the default metric is, unless there are none.
    let own = (records > 0).then(|| input.default_metric()).transpose()?;
    let options = &Options { metric: options.metric.or(own), ..options.clone() };
    let summary = run(other, Some(input), options, |source, settings| {
        let matches = lsh_join::dedup_against(source, settings)?;
        pairs = matches.pairs;
        Ok((pairs.len() as u64, matches.stats))
    })?;
    Ok(Matches { pairs, summary: Summary { records, ..summary } })
}

/// Gives `consume` the metric's pair source. It returns its matches and its work.
fn run<'a>(
    first: Input<'a>,
    second: Option<Input<'a>>,
    options: &Options,
    consume: impl FnOnce(&dyn PairSource, &Settings<'_>) -> lsh_join::Result<(u64, QueryStats)>,
) -> Result<Summary> {
    let (goal, settings) = (Goal::new(first.default_metric()?, options)?, options.join_settings());
    if goal.metric.definition().pairs == definition::PairSource::Prefixes {
        return containment::run((&first, second.as_ref()), goal, options, |it| {
            consume(it, &settings)
        });
    }
    if goal.pair_source(first.kind()?, options) == definition::PairSource::Banding {
        let (first, wanted) = (jaccard::collection(&first)?, jaccard::options(goal, options)?);
        let source = match &second {
            Some(second) => {
                JaccardSource::between(first, jaccard::alike(first, second)?, &wanted, &settings)
            }
            None => JaccardSource::new(first, &wanted, &settings),
        }?;
        let (plan, recall) = (jaccard::describe(goal.metric, source.plan()), source.plan().recall);
        options.watch.planned(&plan);
        let (matches, stats) = consume(&source, &settings)?;
        return Ok(Summary { records: source.sides().rows(), matches, plan, recall, stats });
    }
    let source = IndexedSource::new(Searched::new(first, second, goal, options)?);
    let (matches, stats) = consume(&source, &settings)?;
    let (records, plan) = (source.sides().rows(), source.into_inner().finish()?);
    Ok(Summary { records, matches, recall: goal.promised(plan.promise), plan, stats })
}
