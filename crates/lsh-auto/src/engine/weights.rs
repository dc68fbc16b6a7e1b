//! Non-negative vectors under weighted Jaccard, hashed by weighted MinHash.

use std::borrow::Cow;
use std::marker::PhantomData;

use lsh_core::{CollisionLaw, Family, Matrix, Ragged, SparseEntry};
use lsh_index::Scan;
use lsh_index::planner::{Job, KeyPlanner};
use lsh_minhash::{
    BBit, DenseWeightedJaccard, DenseWeightedMinHash, MinWise, WeightedJaccard, WeightedMinHash,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::hashed::{Hashed, Space};
use super::{Kind, Purpose, Vectors, constrain};
use crate::{Data, Error, Metric, Options, Plan, Result};

/// The nanoseconds that a hash function takes, and a distance for each dense or sparse value.
const FUNCTION_COST: f64 = 150.0;
const VALUE_COSTS: (f64, f64) = (0.25, 6.0);
/// The similarity that an index is tuned for by default, and the most levels in a tree.
const TUNING: (f64, usize) = (0.8, 8);

/// What differs between dense and sparse weights.
pub(super) trait Weighted: Vectors {
    const ENGINE: Kind;
    type Distance: lsh_core::Metric<Self::Point> + Default + Serialize + DeserializeOwned;
    type Family: Family<Point = Self::Point>
        + CollisionLaw
        + MinWise
        + Default
        + Serialize
        + DeserializeOwned;

    fn costs(&self, purpose: Purpose) -> Job;
}

impl Weighted for Matrix<f32> {
    const ENGINE: Kind = Kind::WeightedDense;
    type Distance = DenseWeightedJaccard;
    type Family = DenseWeightedMinHash;

    fn costs(&self, purpose: Purpose) -> Job {
        Job::dense(lsh_core::Points::len(self), self.width(), VALUE_COSTS.0, purpose)
    }
}

impl Weighted for Ragged<SparseEntry> {
    const ENGINE: Kind = Kind::WeightedSparse;
    type Distance = WeightedJaccard;
    type Family = WeightedMinHash;

    fn costs(&self, purpose: Purpose) -> Job {
        Job::sparse(self, VALUE_COSTS.1, purpose)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Weights<V> {
    planned_rows: usize,
    vectors: PhantomData<fn(&V)>,
}

impl<V: Weighted> Weights<V> {
    pub(super) fn build(rows: V, purpose: Purpose, options: &Options) -> Result<Hashed<Self>> {
        if let Some(family) = options.family {
            let rule = "vectors under weighted-jaccard are always hashed by weighted MinHash";
            return Err(Error::Usage(format!("{rule}, so {family} cannot be named")));
        }
        if options.shingle.is_some() || options.normalisation != Default::default() {
            return Err(Error::Usage("shingles and cleaning apply to texts, not vectors".into()));
        }
        let (scan, family) = (Scan::new(rows, V::Distance::default())?, V::Family::default);
        let (rows, metric) = (scan.points(), Metric::WeightedJaccard);
        let job = constrain(rows.costs(purpose), metric, options, metric.name())?;
        let planner = KeyPlanner::new(job, rows, scan.metric(), &family(), TUNING, options.seed)?;
        let design = planner.costly(&family(), FUNCTION_COST).choose()?;
        let space = Self { planned_rows: rows.len(), vectors: PhantomData };
        Hashed::build(space, scan, (family(), BBit::new(family(), 1)?), &design, options)
    }
}

impl<V: Weighted> Space for Weights<V> {
    const KIND: Kind = V::ENGINE;
    type Rows = V;
    type Distance = V::Distance;
    type Keys = V::Family;
    type Sketches = BBit<V::Family>;

    fn encode<'a>(&self, data: &'a Data, _: &V) -> Result<Cow<'a, V>> {
        V::of(data).map(Cow::Borrowed)
    }

    fn decode(&self, rows: Vec<&V::Point>, held: &V) -> Result<Data> {
        held.data(rows)
    }

    fn planned_rows(&self) -> usize {
        self.planned_rows
    }

    fn describe(&self) -> (Plan, String) {
        (Plan::scan(Metric::WeightedJaccard), "weighted MinHash".into())
    }
}
