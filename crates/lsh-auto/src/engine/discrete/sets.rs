//! Token sets, and texts as sets of shingles.

use lsh_core::{Points, PointsMut, Ragged};
use lsh_minhash::{Jaccard, OnePermutation, Shingler};
use rayon::prelude::*;

use super::Space;
use crate::engine::{Kind, mismatch};
use crate::{Data, Metric, Options, Plan, Result, Structure};
use lsh_join::jaccard::default_shingle;

/// The records whose sets are held apart before they are joined.
const WAVE: usize = 4096;

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Sets {
    shingler: Option<Shingler>,
}

impl Sets {
    /// An index of texts exports sets, so with a shingle even a space built on sets takes texts.
    pub(crate) fn new(data: &Data, options: &Options) -> Result<Self> {
        let shingle = match (options.shingle, data) {
            (None, Data::Texts(texts)) => Some(default_shingle(texts)?),
            (shingle, _) => shingle,
        };
        let shingler = shingle.map(|shingle| Shingler::new(shingle, options.normalisation));
        Ok(Self { shingler: shingler.transpose()? })
    }

    fn set(&self, data: &Data, row: usize) -> Result<Vec<u64>> {
        match (data, &self.shingler) {
            (Data::Texts(texts), Some(shingler)) => Ok(shingler.set(texts.point(row)?)),
            (Data::Sets(sets), _) => {
                let mut set = sets.point(row)?.to_vec();
                Jaccard::prepare(&mut set);
                Ok(set)
            }
            (_, Some(_)) => Err(mismatch("texts", data)),
            (_, None) => Err(mismatch("token sets", data)),
        }
    }
}

impl Space for Sets {
    type Element = u64;
    type Distance = Jaccard;
    type Family = OnePermutation;

    const KIND: Kind = Kind::Jaccard;
    const METRIC: Metric = Metric::Jaccard;
    const MAX_DEPTH: usize = 8;
    const USUAL_COLLISION: f64 = 0.8;
    const ELEMENT_COST: f64 = 1.0;

    fn encode(&self, data: &Data, _held: &Ragged<u64>) -> Result<Ragged<u64>> {
        if data.len() == 1 {
            return Ok([self.set(data, 0)?].into_iter().collect());
        }
        let mut all = Ragged::default();
        for start in (0..data.len()).step_by(WAVE) {
            let rows = (start..data.len().min(start + WAVE)).into_par_iter();
            let sets: Vec<_> = rows.map(|row| self.set(data, row)).collect::<Result<_>>()?;
            sets.iter().try_for_each(|set| all.push(set))?;
        }
        Ok(all)
    }

    fn decode(rows: Vec<&[u64]>) -> Result<Data> {
        Ok(Data::Sets(rows.into_iter().collect()))
    }

    fn family(_rows: &Ragged<u64>) -> Result<OnePermutation> {
        Ok(OnePermutation)
    }

    fn describe(&self, plan: Plan) -> Plan {
        let plan = Plan { shingle: self.shingler.map(|shingler| shingler.shingle()), ..plan };
        if plan.structure == Structure::Scan {
            return plan;
        }
        plan.detail("family", "one-permutation hashing")
    }
}
