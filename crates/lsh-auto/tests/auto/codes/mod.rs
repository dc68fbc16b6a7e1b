//! Sets, bit codes and strings: the engines for Jaccard, Hamming and edit distance.

mod bits;
mod edit;
mod edit_joins;
mod every_engine;
mod jaccard;
mod sample;
mod short_texts;
mod symbols;

use lsh_auto::{Data, Error, Index, Metric, Options, Search, Structure};

fn options(metric: Metric, structure: Option<Structure>) -> Options {
    let mut options = Options::default();
    (options.metric, options.structure) = (Some(metric), structure);
    options
}

fn texts(texts: &[&str]) -> Data {
    Data::Texts(texts.iter().collect())
}

/// The ids and scores that answer a batch of one query.
fn hits(index: &Index, one: &Data, query: &Search<'_>) -> Vec<(u64, f64)> {
    index.search(one, query).unwrap()[0].hits.iter().map(|hit| (hit.id, hit.score)).collect()
}

fn refused_row<T: std::fmt::Debug>(result: Result<T, Error>) -> usize {
    match result {
        Err(Error::Core(lsh_core::Error::Row { row, .. })) => row,
        other => panic!("expected an error that names a row, not {other:?}"),
    }
}
