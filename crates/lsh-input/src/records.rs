//! What goes with the compared values: ids, blocks and the order in which records are kept.

use std::io;
use std::sync::Arc;

use lsh_auto::{DataKind, Labels, NO_BLOCK, Options, Shingle};
use lsh_io::{Dataset, First, Id, Order, Scalars, Texts};

use crate::{Note, Tell};

/// What is known of the records after a job has taken their values.
#[derive(Debug)]
#[non_exhaustive]
pub struct Records {
    /// The data set, without its content.
    pub dataset: Dataset,
    /// The texts, if the records are such.
    pub texts: Option<Texts>,
    /// What suits them, if they are sequences.
    pub(crate) shingle: Option<Shingle>,
}

impl Records {
    /// Gives a job that needs a shingle and has none the one for sequences, if these are such.
    pub fn suggest_shingle(&self, job: &mut Options) {
        if job.metric.is_none_or(|metric| metric.takes(DataKind::Sets)) {
            job.shingle = job.shingle.or(self.shingle);
        }
    }

    /// The ids, in the form that an index takes.
    ///
    /// # Errors
    ///
    /// The temporary file of the names cannot be read.
    pub fn labels(&self) -> io::Result<Labels> {
        if self.dataset.ids().are_positions() {
            return Ok(Labels::Consecutive);
        }
        let (mut ids, mut names, mut positions) = (self.dataset.ids().reader(), vec![], vec![]);
        for row in 0..self.dataset.len() {
            match ids.get(row)? {
                Id::Text(name) => names.push(name.to_owned()),
                Id::Number(position) => positions.push(position),
            }
        }
        Ok(if self.dataset.ids().are_names() {
            Labels::Names(names.into_iter().collect())
        } else {
            Labels::Positions(positions)
        })
    }

    /// Each record's place in the order of [`ReadOptions::order`](lsh_io::ReadOptions::order), the
    /// first time that it is called.
    ///
    /// # Errors
    ///
    /// Those of [`Order::of`].
    pub fn take_ranks(&mut self, first: First, tell: Tell<'_>) -> lsh_io::Result<Vec<u32>> {
        let order = Order::of(&self.dataset.take_order(), first)?;
        order.note.into_iter().map(Note::Caveat).for_each(tell);
        Ok(order.ranks)
    }
}

/// Takes the blocks of these collections, which were read with `column` as their
/// [`ReadOptions::block`](lsh_io::ReadOptions::block), and numbers them for
/// [`Options::blocks`](lsh_auto::Options::blocks).
pub fn blocks<'a>(
    collections: impl IntoIterator<Item = &'a mut Records>,
    column: &str,
    tell: Tell<'_>,
) -> Arc<[u32]> {
    let values: Vec<_> = collections.into_iter().map(|it| it.dataset.take_blocks()).collect();
    if let Some(value) = values.iter().find_map(Scalars::like_a_null) {
        let advice = "leave the cell empty if it is missing";
        tell(Note::Caveat(format!("{value:?} is taken as a value of {column:?}; {advice}")));
    }
    let blocks: Arc<[u32]> =
        Scalars::numbered(&values).map(|block| block.unwrap_or(NO_BLOCK)).collect();
    if let nulls @ 1.. = blocks.iter().filter(|&&block| block == NO_BLOCK).count() {
        let noun = if nulls == 1 { "record" } else { "records" };
        tell(Note::Choice(format!(
            "{nulls} {noun} with no {column:?} will be compared with nothing"
        )));
    }
    blocks
}
