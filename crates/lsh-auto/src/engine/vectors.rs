//! Dense and sparse vectors as random bits with a known law, which serve as sketches and as keys.

use std::borrow::Cow;
use std::marker::PhantomData;

use lsh_core::store::{Reader, Store};
use lsh_core::{
    Answer, CollisionLaw, Family, Matrix, Points, PointsMut, Ragged, Seed, SparseEntry,
};
use lsh_euclid::Cuts;
use lsh_index::planner::{BitFamily, BitPlanner, Design, Job, Profile};
use lsh_index::{Query, Scan};
use serde::{Deserialize, Serialize};

use super::hashed::{Hashed, Space, guaranteed};
use super::{Engine, Kind, Purpose, Request, constrain, mismatch};
use crate::metric::vectors::{Distance, Drawn, Scale, Scheme, VectorMetric};
use crate::{Data, DataKind, Error, Metric, Options, Plan, Result, Structure};

/// What differs between dense and sparse vectors.
pub(crate) trait Vectors: PointsMut<Point: Sync> + Store + Clone + Send + 'static {
    const KIND: (Kind, DataKind);

    /// Refuses data of another kind.
    fn of(data: &Data) -> Result<&Self>;

    /// Copies of `rows`, which are among these.
    fn data(&self, rows: Vec<&Self::Point>) -> Result<Data>;

    fn job(&self, vectors: VectorMetric, purpose: Purpose) -> Job;

    fn dense(&self) -> Option<&Matrix<f32>>;

    fn draw(bits: &Bits<Self>, count: usize, seed: Seed) -> lsh_core::Result<Drawn<Self::Point>>;
}

impl Vectors for Matrix<f32> {
    const KIND: (Kind, DataKind) = (Kind::HashedDense, DataKind::Dense);

    fn of(data: &Data) -> Result<&Self> {
        if let Data::Dense(points) = data {
            Ok(points)
        } else {
            Err(mismatch("dense vectors", data))
        }
    }

    fn data(&self, rows: Vec<&[f32]>) -> Result<Data> {
        Ok(Data::Dense(Self::from_rows(self.width(), rows)?))
    }

    fn job(&self, vectors: VectorMetric, purpose: Purpose) -> Job {
        Job::dense(self.len(), self.width(), vectors.value_costs.0, purpose)
    }

    fn dense(&self) -> Option<&Self> {
        Some(self)
    }

    fn draw(bits: &Bits<Self>, count: usize, seed: Seed) -> lsh_core::Result<Drawn<[f32]>> {
        bits.scheme.draw_dense(bits.dimension.unwrap_or(0), count, seed)
    }
}

impl Vectors for Ragged<SparseEntry> {
    const KIND: (Kind, DataKind) = (Kind::HashedSparse, DataKind::Sparse);

    fn of(data: &Data) -> Result<&Self> {
        if let Data::Sparse(points) = data {
            Ok(points)
        } else {
            Err(mismatch("sparse vectors", data))
        }
    }

    fn data(&self, rows: Vec<&[SparseEntry]>) -> Result<Data> {
        Ok(Data::Sparse(rows.into_iter().collect()))
    }

    fn job(&self, vectors: VectorMetric, purpose: Purpose) -> Job {
        Job::sparse(self, vectors.value_costs.1, purpose)
    }

    fn dense(&self) -> Option<&Matrix<f32>> {
        None
    }

    fn draw(bits: &Bits<Self>, count: usize, seed: Seed) -> lsh_core::Result<Drawn<[SparseEntry]>> {
        bits.scheme.draw_sparse(count, seed)
    }
}

/// A scheme as a family. Drawing from it checks its parameters.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Bits<V> {
    scheme: Scheme,
    dimension: Option<usize>,
    vectors: PhantomData<fn(&V)>,
}

impl<V: Vectors> Family for Bits<V> {
    type Point = V::Point;
    type Hasher = Drawn<V::Point>;

    fn draw(&self, functions: usize, seed: Seed) -> lsh_core::Result<Self::Hasher> {
        V::draw(self, functions, seed)
    }
}

impl<V> CollisionLaw for Bits<V> {
    fn collision_probability(&self, distance: f64) -> f64 {
        self.scheme.collision_probability(distance)
    }
}

/// What is chosen for some vectors.
pub(crate) struct VectorPlan {
    pub(crate) planner: BitPlanner,
    pub(crate) scheme: Scheme,
    pub(crate) design: Design,
    pub(crate) profiles: Vec<Profile>,
    exact: Plan,
}

impl VectorPlan {
    /// Plans for well-formed `points`, by a sample of their distances from `queries` or each other.
    pub(crate) fn sampled<V: Vectors>(
        points: &V,
        queries: Option<&V>,
        metric: Metric,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self>
    where
        Distance: lsh_core::Metric<V::Point>,
    {
        let vectors = options.vectors(metric, V::KIND.1)?;
        Self::new(points.job(vectors, purpose), metric, vectors, options, || {
            let (seed, watch) = (options.seed.derive(1), &options.watch);
            let profiles = Profile::sample(points, queries, &vectors.distance, seed, watch)?;
            let dense = queries.unwrap_or(points).dense().zip(points.dense());
            let neighbours = profiles.iter().filter_map(|profile| {
                let ((queries, points), (query, row)) = dense.zip(profile.nearest())?;
                queries.point(query).ok().zip(points.point(row).ok())
            });
            Ok((Cuts::concentration(neighbours), profiles))
        })
    }

    /// `survey` gives the concentration and the profiles, if the choice needs them.
    pub(crate) fn new(
        job: Job,
        metric: Metric,
        vectors: VectorMetric,
        options: &Options,
        survey: impl FnOnce() -> Result<(f64, Vec<Profile>)>,
    ) -> Result<Self> {
        let subject = "these vectors with a guaranteed recall";
        let planner = BitPlanner::new(constrain(job, metric, options, subject)?);
        let (k, most) = (options.banding.map_or(0, |banding| banding.k()), BitPlanner::DEEPEST);
        if k > most && options.structure == Some(Structure::Forest) {
            return Err(Error::Usage(format!("a forest's k must be at most {most}, not {k}")));
        }
        // A scan has no use for a scheme, but one is stored.
        let (unused, exact) = (Scheme::Hyperplanes, exact(metric, options.p));
        if let Some(design) = planner.scan() {
            return Ok(Self { planner, scheme: unused, design, profiles: Vec::new(), exact });
        }
        let ((concentration, profiles), dimension) = (survey()?, job.dimension());
        let scheme = |distance| {
            (vectors.scheme)(Scale {
                distance,
                p: vectors.distance.p().unwrap_or(2.0),
                dimension,
                concentration,
            })
        };
        let refusal =
            "the structure asked for needs more memory than the budget or the limits allow";
        let (scheme, design) =
            planner.choose(&profiles, scheme)?.ok_or_else(|| Error::Usage(refusal.into()))?;
        Ok(Self {
            planner,
            scheme: if design.words == 0 { unused } else { scheme },
            design,
            profiles,
            exact,
        })
    }

    pub(crate) fn plan(&self) -> Plan {
        match self.design.words {
            0 => self.exact.clone(),
            words => {
                guaranteed(self.exact.clone(), self.design.shape, words, self.scheme.to_string())
            }
        }
    }
}

fn exact(metric: Metric, p: Option<f64>) -> Plan {
    p.into_iter().fold(Plan::scan(metric), |plan, p| plan.detail("p", p))
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct VectorSpace<V> {
    metric: Metric,
    scheme: Scheme,
    planned_rows: usize,
    /// Under a filter that passes fewer rows than this, an exact scan of those is cheaper.
    least_passing: usize,
    /// The stored distance tells this.
    #[serde(skip)]
    p: Option<f64>,
    vectors: PhantomData<fn(&V)>,
}

impl<V> VectorSpace<V> {
    /// For an engine that has its own family and plan.
    pub(super) fn new(metric: Metric) -> Self {
        let (scheme, vectors) = (Scheme::Hyperplanes, PhantomData);
        Self { metric, scheme, planned_rows: 0, least_passing: 0, p: None, vectors }
    }
}

impl<V: Vectors> Space for VectorSpace<V>
where
    Distance: lsh_core::Metric<V::Point>,
{
    const KIND: Kind = V::KIND.0;
    type Rows = V;
    type Distance = Distance;
    type Keys = Bits<V>;
    type Sketches = Bits<V>;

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
        (exact(self.metric, self.p), self.scheme.to_string())
    }

    fn recall(&self, request: &Request<'_>, rows: usize) -> f64 {
        let few_pass = request.passing < self.least_passing.min(rows / 2);
        if few_pass { 1.0 } else { self.scheme.for_a_poor_draw(request.recall) }
    }

    fn scan(
        &self,
        held: &V,
        queries: &[Query<'_, V::Point>],
        request: &Request<'_>,
    ) -> Option<Result<Vec<Answer>>> {
        let scan = lsh_cells::Scan::new(
            held.dense()?,
            self.metric.vectors(V::KIND.1, self.p).ok()?.kernel?,
        );
        let search = request.for_cells();
        Some(match queries.iter().map(|query| query.1).collect::<Option<Vec<_>>>() {
            Some(rows) => scan.search_after(&rows, &search).map_err(Error::from),
            None => (held.data(queries.iter().map(|query| query.0).collect()))
                .and_then(|queries| Ok(scan.search_batch(Matrix::of(&queries)?, &search)?)),
        })
    }
}

pub(super) fn build<V: Vectors>(
    points: V,
    metric: Metric,
    purpose: Purpose,
    options: &Options,
) -> Result<Box<dyn Engine>>
where
    Distance: lsh_core::Metric<V::Point>,
{
    build_planned(points, None, metric, purpose, options)
}

/// Like [`build`], with the plan if it is made already.
pub(super) fn build_planned<V: Vectors>(
    points: V,
    plan: Option<VectorPlan>,
    metric: Metric,
    purpose: Purpose,
    options: &Options,
) -> Result<Box<dyn Engine>>
where
    Distance: lsh_core::Metric<V::Point>,
{
    let scan = Scan::new(points, options.vectors(metric, V::KIND.1)?.distance)?;
    let (points, queries) =
        (scan.points(), options.sample_queries.as_ref().map(V::of).transpose()?);
    if let Some(queries) = queries {
        lsh_index::batch(queries, |query| points.check(query))?;
        Scan::new(queries, *scan.metric())?;
    }
    let queries = queries.filter(|queries| !queries.is_empty());
    let VectorPlan { scheme, design, .. } =
        plan.map_or_else(|| VectorPlan::sampled(points, queries, metric, purpose, options), Ok)?;
    let (planned_rows, least_passing, vectors) =
        (points.len(), design.least_passing(), PhantomData);
    let space = VectorSpace { metric, scheme, planned_rows, least_passing, p: options.p, vectors };
    let bits = Bits { scheme, dimension: points.dense().map(Matrix::width), vectors };
    Ok(Box::new(Hashed::build(space, scan, (bits.clone(), bits), &design, options)?))
}

pub(super) fn read<V: Vectors>(reader: &mut Reader<'_>) -> lsh_core::Result<Box<dyn Engine>>
where
    Distance: lsh_core::Metric<V::Point>,
{
    let mut engine = Hashed::<VectorSpace<V>>::read(reader)?;
    let (space, distance) = (&mut engine.space, *engine.searcher.scan().metric());
    space.p = distance.p().filter(|_| space.metric.takes_p());
    if !space.metric.vectors(V::KIND.1, space.p).is_ok_and(|named| named.distance == distance) {
        return Err(lsh_core::Error::damaged("the index names two metrics"));
    }
    Ok(Box::new(engine))
}
