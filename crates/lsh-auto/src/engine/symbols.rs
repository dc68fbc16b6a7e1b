//! Strings with equally many characters, held as UTF-8. A blank one is held empty.

use std::borrow::Cow;

use lsh_core::{Error, Points, Ragged};
use lsh_hamming::{CharHamming, CharSampling};
use lsh_index::Scan;
use lsh_index::planner::{Job, KeyPlanner};
use lsh_minhash::BBit;

use super::hashed::{Hashed, Space};
use super::{Kind, Purpose, constrain, mismatch};
use crate::{Data, Metric, Options, Plan, Result};

/// The nanoseconds that a distance takes for each byte.
const BYTE_COST: f64 = 0.1;
/// The collision probability that an index is tuned for by default, and the most levels in a tree.
const TUNING: (f64, usize) = (0.9, 16);

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Symbols {
    planned_rows: usize,
}

impl Symbols {
    pub(super) fn build(data: Data, purpose: Purpose, options: &Options) -> Result<Hashed<Self>> {
        let rows = Self::default().encode(&data, &Ragged::default())?.into_owned();
        drop(data);
        let length = CharHamming::length(&rows)?;
        // Without a length the family is a guess, and the next rows added bring a new plan.
        let space = Self { planned_rows: length.map_or(0, |_| rows.len()) };
        let family = CharSampling::new(length.unwrap_or(1))?;
        let job = Job::discrete(&rows, BYTE_COST, purpose);
        let job = constrain(job, Metric::Hamming, options, "hamming")?;
        let design =
            KeyPlanner::new(job, &rows, &CharHamming, &family, TUNING, options.seed)?.choose()?;
        let families = (family.clone(), BBit::new(family, 1)?);
        Hashed::build(space, Scan::new(rows, CharHamming)?, families, &design, options)
    }
}

impl Space for Symbols {
    const KIND: Kind = Kind::Symbols;
    type Rows = Ragged<u8>;
    type Distance = CharHamming;
    type Keys = CharSampling;
    type Sketches = BBit<CharSampling>;

    fn encode<'a>(&self, data: &'a Data, held: &Ragged<u8>) -> Result<Cow<'a, Ragged<u8>>> {
        let Data::Texts(texts) = data else { return Err(mismatch("texts", data)) };
        Ok(Cow::Owned(CharHamming::prepare(texts, CharHamming::length(held)?)?))
    }

    fn decode(&self, rows: Vec<&[u8]>, _: &Ragged<u8>) -> Result<Data> {
        let text = |row| str::from_utf8(row).map_err(|_| Error::damaged("a string is not UTF-8"));
        Ok(Data::Texts(rows.into_iter().map(text).collect::<Result<_, _>>()?))
    }

    fn planned_rows(&self) -> usize {
        self.planned_rows
    }

    fn describe(&self) -> (Plan, String) {
        (Plan::scan(Metric::Hamming), "symbol sampling".into())
    }
}
