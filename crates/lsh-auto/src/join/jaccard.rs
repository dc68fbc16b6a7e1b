//! Options and plans in the terms of `lsh-join`'s Jaccard join.

use lsh_join::jaccard::{self, Collection, Method};

use crate::goal::Goal;
use crate::{Closeness, Data, Error, Input, Metric, Options, Plan, Promise, Result, Structure};

pub(crate) fn collection<'a>(input: &'a Input<'_>) -> Result<Collection<'a>> {
    match input {
        Input::Texts(source) => Ok(Collection::Source(*source)),
        Input::Data(Data::Texts(texts)) => Ok(texts.into()),
        Input::Data(Data::Sets(sets)) => Ok(sets.into()),
        _ => Err(Error::Usage(format!(
            "this join compares texts or sets, not {}",
            input.select(&[])?.kind()
        ))),
    }
}

/// The second collection, which must be of the first's kind.
pub(crate) fn alike<'a>(first: Collection<'_>, second: &'a Input<'_>) -> Result<Collection<'a>> {
    let is_sets = |records: Collection<'_>| matches!(records, Collection::Sets(_));
    Some(collection(second)?)
        .filter(|&second| is_sets(second) == is_sets(first))
        .ok_or_else(|| Error::Usage("texts cannot be compared with token sets".into()))
}

pub(crate) fn options(goal: Goal, options: &Options) -> Result<jaccard::Options> {
    let usage = |message: &str| Err(Error::Usage(message.into()));
    let method = match (options.structure, options.banding) {
        (None, None) => Method::Cheapest,
        (None | Some(Structure::Tables), Some(banding)) => Method::Banding(banding),
        (Some(Structure::Scan), None) => Method::Exact,
        (Some(Structure::Scan), Some(_)) => return usage("an exact scan has no k and L"),
        (Some(Structure::Tables), None) if goal.recall < 1.0 => Method::Bands,
        (Some(Structure::Tables), None) => {
            return usage("tables cannot reach recall 1; the structure for that is scan");
        }
        (Some(other), _) => {
            return usage(&format!("a jaccard join uses tables or scan, not {other}"));
        }
    };
    let (Closeness::Threshold(threshold) | Closeness::Radius(threshold)) = goal.closeness;
    let wanted = jaccard::Options::new(threshold).recall(goal.recall).method(method);
    let wanted = wanted.repeats(goal.metric.counts_repeats());
    Ok(wanted.shingle(options.shingle).normalisation(options.normalisation))
}

pub(crate) fn describe(
    metric: Metric,
    jaccard::Plan { banding, shingle, .. }: jaccard::Plan,
) -> Plan {
    let plan = match banding {
        Some(_) => Plan::new(metric, Structure::Tables, Promise::Guaranteed)
            .detail("family", "one-permutation MinHash"),
        None => Plan::scan(metric),
    };
    Plan { banding, shingle, ..plan }
}

/// The shingle that the Jaccard join would choose, if the records are texts.
pub(super) fn default_shingle(
    inputs: &[Input<'_>],
    sides: lsh_join::Sides,
) -> Result<Option<crate::Shingle>> {
    if !matches!(inputs[0].select(&[])?, Data::Texts(_)) {
        return Ok(None);
    }
    let text = |row| {
        let (side, row) = sides.locate(row as u32);
        let record = inputs[side].select(&[row as u32])?;
        Ok(String::from_utf8_lossy(record.bytes(0)?).into_owned())
    };
    jaccard::default_shingle(sides.rows(), text).map(Some)
}
