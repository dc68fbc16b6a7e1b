//! Which record of a cluster stays.

use std::borrow::Cow;
use std::sync::Arc;

use lsh_core::Points;

use crate::{Data, Error, Input, Result};

/// Which record of a cluster de-duplication keeps. Of two equals it keeps the earlier.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// The earliest.
    First,
    /// The text with the most characters, or the set with the most distinct tokens.
    Longest,
    /// The one with the lowest of these numbers, of which each record has one.
    Ranks(Arc<[u32]>),
}

impl Keep {
    /// The rank of each record, unless that is its position.
    pub(crate) fn ranks(&self, input: &Input<'_>) -> Result<Option<Cow<'_, [u32]>>> {
        match self {
            Self::First => Ok(None),
            Self::Longest => Ok(Some(longest_first(input)?.into())),
            Self::Ranks(ranks) => Ok(Some(ranks[..].into())),
        }
    }

    /// The same rule for these rows among `records`.
    pub(crate) fn among(&self, rows: &[u32], records: usize) -> Result<Self> {
        let Self::Ranks(ranks) = self else { return Ok(self.clone()) };
        if ranks.len() != records {
            let cause = format!("there are {} ranks for {records} records", ranks.len());
            return Err(Error::Usage(cause));
        }
        Ok(Self::Ranks(rows.iter().map(|&row| ranks[row as usize]).collect()))
    }
}

fn longest_first(input: &Input<'_>) -> Result<Vec<u32>> {
    let (records, mut ranks) = (input.records(), Vec::new());
    let mut add = |length: usize| ranks.push(u32::MAX.saturating_sub(length as u32));
    match input {
        Input::Texts(texts) => {
            texts.read(0..records, &mut Vec::new(), &mut |text| add(text.chars().count()))?;
        }
        Input::Data(Data::Texts(texts)) => {
            for row in 0..records {
                add(texts.point(row)?.chars().count());
            }
        }
        Input::Data(Data::Sets(sets)) => {
            for row in 0..records {
                let mut set = sets.point(row)?.to_vec();
                lsh_minhash::Jaccard::prepare(&mut set);
                add(set.len());
            }
        }
        other => {
            let kind = other.select(&[])?.kind();
            return Err(Error::Usage(format!("only texts and sets have a longest, not {kind}")));
        }
    }
    Ok(ranks)
}
