//! Options and plans in the terms of `lsh-join`'s containment join.

use lsh_core::QueryStats;
use lsh_join::PairSource as _;
use lsh_join::containment::{ContainmentSource, Estimate};

use super::jaccard::{alike, collection};
use crate::engine::containers::wanted;
use crate::goal::Goal;
use crate::{Closeness, Error, Forecast, Input, Options, Plan, Result, Summary, Warning};

fn unread<'a>(
    (first, second): (&'a Input<'_>, Option<&'a Input<'_>>),
    goal: Goal,
    options: &Options,
) -> Result<ContainmentSource<'a>> {
    for input in [first].into_iter().chain(second) {
        if !goal.metric.takes(input.kind()?) {
            let kind = input.select(&[])?.kind();
            return Err(Error::Usage(format!(
                "{} compares texts or sets, not {kind}",
                goal.metric
            )));
        }
    }
    let threshold =
        if let Closeness::Threshold(least) = goal.closeness { Some(least) } else { None };
    let (wanted, first) = (wanted(threshold, options)?, collection(first)?);
    Ok(match second {
        Some(second) => ContainmentSource::between(first, alike(first, second)?, &wanted),
        None => ContainmentSource::new(first, &wanted),
    }?)
}

pub(super) fn largest_first(input: &Input<'_>, options: &Options) -> Result<Vec<u32>> {
    let goal = Goal::new(input.default_metric()?, options)?;
    Ok(unread((input, None), goal, options)?.largest_first(&options.join_settings())?)
}

/// The source for the first input inside the second, and its plan. The user is told of what it
/// cannot find.
fn source<'a>(
    inputs: (&'a Input<'_>, Option<&'a Input<'_>>),
    goal: Goal,
    options: &Options,
) -> Result<(ContainmentSource<'a>, Plan)> {
    let source = unread(inputs, goal, options)?;
    let shingle = source.shingler().map(|shingler| shingler.shingle());
    let mut plan = Plan { shingle, ..Plan::scan(goal.metric) }.detail("with", "prefix filtering");
    if source.shingler().is_some_and(|shingler| shingler.normalisation().split_punctuation) {
        plan = plan.detail("punctuation", "as spaces");
    }
    if let (Some(shingle), texts @ 1..) =
        (shingle, source.count_too_short(&options.join_settings())?)
    {
        options.watch.warn(&Warning::TooShort { texts, shingle });
    }
    Ok((source, plan))
}

/// Gives `consume` the source. It returns its matches and its work.
pub(super) fn run(
    inputs: (&Input<'_>, Option<&Input<'_>>),
    goal: Goal,
    options: &Options,
    consume: impl FnOnce(&ContainmentSource<'_>) -> lsh_join::Result<(u64, QueryStats)>,
) -> Result<Summary> {
    let (source, plan) = source(inputs, goal, options)?;
    options.watch.planned(&plan);
    let (matches, stats) = consume(&source)?;
    Ok(Summary { records: source.sides().rows(), matches, plan, recall: 1.0, stats })
}

pub(super) fn forecast(
    input: &Input<'_>,
    k: Option<usize>,
    goal: Goal,
    options: &Options,
) -> Result<Forecast> {
    let (source, plan) = source((input, None), goal, options)?;
    let Estimate { candidates, memory, .. } = Estimate::of(&source, k, &options.join_settings())?;
    let mut forecast = Forecast::new(input.records(), goal, plan, memory);
    forecast.curve.take_if(|_| k.is_some() && options.closeness.is_none());
    Ok(Forecast { candidates, ..forecast })
}

pub(super) fn neighbours(
    inputs: (&Input<'_>, Option<&Input<'_>>),
    k: usize,
    goal: Goal,
    options: &Options,
    sink: &mut dyn FnMut(&[lsh_join::ScoredPair]) -> std::io::Result<()>,
) -> Result<Summary> {
    let settings = options.join_settings();
    run(inputs, goal, options, |source| {
        let listed = lsh_join::neighbours(&source.ranking(&settings), k, &settings, sink)?;
        Ok((listed.pairs, listed.stats))
    })
}
