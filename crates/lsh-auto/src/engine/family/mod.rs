//! The engine for a family that the user names: `lsh_index::AdaptiveTables` over any kind of record.

mod spaces;

use lsh_core::store::{Reader, Writer};
use lsh_core::{Answer, Matrix, Points, Ragged, Seed};
use lsh_dbh::{DistanceBased, Interval};
use lsh_hamming::{CharHamming, Hamming};
use lsh_index::{AdaptiveTables, AnyFamily, Scan, Search, Tuning, batch};
use lsh_minhash::Jaccard;

use self::spaces::{Made, Make, Wanted, codes, dense, sets, sparse, symbols};
use super::bits::Codes;
use super::hashed::Space;
use super::{Edit, Engine, Kind, Purpose, Request, Symbols, demanded, spare_bytes, unavailable};
use super::{sets::Sets, vectors::VectorSpace};
use crate::metric::definition::Engine as Choice;
use crate::{Data, Error, Family, Metric, Options, Plan, Promise, Result, Structure, Watch};

const PIVOTS: usize = 64;
/// The recall that an index is planned for, and the lower one where measuring it takes scans.
const INDEX_RECALL: (f64, f64) = (0.99, 0.95);

pub(super) fn build(
    data: Data,
    (metric, choice, family): (Metric, Choice, Family),
    purpose: Purpose,
    options: &Options,
) -> Result<Box<dyn Engine>> {
    let is_dense = matches!(data, Data::Dense(_));
    let fits =
        |it: &&Family| is_dense || !matches!(it, Family::CrossPolytope | Family::RandomBinning);
    let names: Vec<_> =
        metric.definition().families.iter().filter(fits).map(|it| it.name()).collect();
    if !names.contains(&family.name()) {
        let refusal = format!("{family} does not serve {metric} on {}", data.kind());
        return Err(Error::Usage(format!("{refusal}; these do: {}", names.join(", "))));
    } else if options.guaranteed && matches!(family, Family::Dbh | Family::DensifiedMinHash) {
        return Err(Error::Usage(format!("{family} has no collision law to guarantee a recall")));
    } else if let Some(other) = demanded(options)?.filter(|&it| it != Structure::Tables) {
        return Err(unavailable(other, "a named family, which uses tables"));
    }
    let may_probe = !options.guaranteed && family != Family::Ladder;
    let (&Options { p, seed, .. }, job) = (options, (purpose, options));
    let it = Recipe { metric, family, p, may_probe, seed };
    let vectors = options.vectors(metric, data.data_kind()).map(|vectors| vectors.distance);
    match (choice, data) {
        (Choice::Edit, Data::Texts(texts)) => {
            let options = Options { structure: Some(Structure::Tables), ..options.clone() };
            Ok(Box::new(Edit::build(texts, purpose, &options)?))
        }
        (_, Data::Dense(rows)) => it.build((VectorSpace::new(metric), dense), rows, vectors?, job),
        (_, Data::Sparse(rows)) => {
            it.build((VectorSpace::new(metric), sparse), rows, vectors?, job)
        }
        (_, ref data @ Data::Bits(ref rows)) => {
            let space = Codes(rows.width());
            let rows = space.pack(data)?;
            it.build((space, codes), rows, Hamming, job)
        }
        (Choice::Symbols, data) => {
            let rows = Symbols::default().encode(&data, &Ragged::default())?.into_owned();
            it.build((Symbols::default(), symbols), rows, CharHamming, job)
        }
        (_, data) => {
            let (space, rows) = Sets::of(data, metric, options)?;
            it.build((space, sets), rows, Jaccard, job)
        }
    }
}

pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Box<dyn Engine>> {
    let (it, kind): (Recipe, Kind) = reader.value()?;
    match kind {
        Kind::HashedDense => it.read::<VectorSpace<Matrix<_>>, _>(kind, reader, dense),
        Kind::HashedSparse => it.read::<VectorSpace<Ragged<_>>, _>(kind, reader, sparse),
        Kind::Bits => it.read(kind, reader, codes),
        Kind::Jaccard | Kind::Multisets => it.read::<Sets, _>(kind, reader, sets),
        Kind::Symbols => it.read::<Symbols, _>(kind, reader, symbols),
        _ => Err(lsh_core::Error::damaged("the records are of an unknown kind")),
    }
}

/// What fixes the family for each radius. The fields and their order are part of the file format.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
struct Recipe {
    metric: Metric,
    family: Family,
    p: Option<f64>,
    may_probe: bool,
    seed: Seed,
}

trait Slices<T>: Space<Rows: Points<Point = [T]>, Distance: Clone> {}
impl<T, S: Space<Rows: Points<Point = [T]>, Distance: Clone>> Slices<T> for S {}

impl Recipe {
    fn family<S: Slices<T>, T: Clone + Send + Sync + 'static>(
        self,
        (space, make): (&S, Make<S, T>),
    ) -> impl Fn(&dyn Points<Point = [T]>, &S::Distance, f64) -> Made<T> {
        move |points, distance, radius| {
            let family = match self.family {
                Family::Dbh => {
                    let (distance, cut) = (distance.clone(), Interval::Median);
                    let family = DistanceBased::new(distance, &points, PIVOTS, cut, self.seed)?;
                    return Ok(AnyFamily::new(
                        format!("dbh on {} pivots", family.pivots()),
                        family,
                    ));
                }
                Family::Ladder => self.metric.definition().families[0],
                other => other,
            };
            let mut all = (0..points.len()).flat_map(|row| points.point(row));
            let example = all.find(|point| !point.is_empty()).unwrap_or(&[]);
            let made = make(space, Wanted { family, distance, radius, example })?;
            Ok(if self.may_probe { made } else { made.without_probes() })
        }
    }

    fn build<S: Slices<T>, T: Clone + Send + Sync + 'static>(
        self,
        (space, make): (S, Make<S, T>),
        rows: S::Rows,
        distance: S::Distance,
        (purpose, options): (Purpose, &Options),
    ) -> Result<Box<dyn Engine>> {
        let samples = options.sample_queries.as_ref().filter(|samples| !samples.is_empty());
        let samples = samples.map(|samples| space.encode(samples, &rows)).transpose()?;
        let recall = if self.family == Family::Dbh { INDEX_RECALL.1 } else { INDEX_RECALL.0 };
        let tuning = match (purpose, options.closeness) {
            (Purpose::Join { radius, recall, .. }, _) => Tuning::new(recall).join(radius),
            (Purpose::Index, Some(close)) => Tuning::new(recall).radius(self.metric.radius(close)?),
            (Purpose::Index, None) => Tuning::new(recall),
        };
        let bytes = (0..rows.len()).flat_map(|row| rows.point(row)).map(size_of_val).sum();
        let tuning = tuning.max_bytes_per_point(spare_bytes(options, rows.len(), bytes)?);
        let tuning = if self.family == Family::Ladder { tuning.ladder() } else { tuning };
        let tuning = samples.as_deref().map_or(tuning, |samples| tuning.sample_queries(samples));
        let tuning = tuning.banding(options.banding).seed(self.seed).progress(&options.watch);
        let (scan, family) = (Scan::new(rows, distance)?, self.family((&space, make)));
        let tables = AdaptiveTables::build(scan, family, &tuning)?;
        Ok(Box::new(Named { recipe: self, space, tables }))
    }

    fn read<S: Slices<T>, T: Clone + Send + Sync + 'static>(
        self,
        kind: Kind,
        reader: &mut Reader<'_>,
        make: Make<S, T>,
    ) -> lsh_core::Result<Box<dyn Engine>> {
        let mut space: S = reader.value()?;
        space.restore(kind);
        let tables = AdaptiveTables::read(reader, self.family((&space, make)))?;
        Ok(Box::new(Named { recipe: self, space, tables }))
    }
}

struct Named<S: Space> {
    recipe: Recipe,
    space: S,
    tables: AdaptiveTables<S::Rows, S::Distance>,
}

impl<S: Space> Named<S> {
    fn points(&self) -> &S::Rows {
        self.tables.scan().points()
    }

    fn recall(&self, request: &Request<'_>) -> f64 {
        if self.tables.is_calibrated() { request.calibrated_recall() } else { request.recall }
    }
}

impl<S: Space> Engine for Named<S> {
    fn rows(&self) -> usize {
        self.points().len()
    }

    fn family(&self) -> Option<Family> {
        Some(self.recipe.family)
    }

    fn chance(&self, request: &Request<'_>, distance: f64) -> Option<f64> {
        self.tables.rung_for(request.want, request.recall)?.recall(distance)
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let (Self { recipe, tables, .. }, scan) = (self, self.space.describe().0);
        let scan = recipe.p.into_iter().fold(scan, |plan, p| plan.detail("p", p));
        let serving = |it: &Request<'_>| tables.rung_for(it.want, self.recall(it));
        let Some(rung) = request.map_or_else(|| tables.rungs().next_back(), serving) else {
            return scan.detail("in place of", recipe.family);
        };
        let promise =
            if tables.is_calibrated() { Promise::Calibrated } else { Promise::Guaranteed };
        let (structure, banding) = (Structure::Tables, Some(rung.banding()));
        let plan = Plan { structure, promise, banding, ..scan }.detail("family", rung.family());
        let scores = tables.rungs().map(|it| recipe.metric.score(it.radius(), None) as f32);
        let name = if recipe.family == Family::Ladder { "rungs at" } else { "planned for" };
        let plan = plan.detail(name, Vec::from_iter(scores.map(|it| it.to_string())).join(" "));
        if rung.probes() > 0 { plan.detail("probes at most", rung.probes()) } else { plan }
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let search = Search::new().recall(self.recall(request)).filter(request.filter);
        let queries = self.space.encode(queries, self.points())?;
        Ok(batch(&*queries, |query| self.tables.search(query, request.want, &search))?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let search = Search::new().recall(self.recall(request)).filter(request.filter);
        Ok(batch(&rows.to_vec(), |&row| {
            self.tables.search(self.points().point(row as usize)?, request.want, &search.after(row))
        })?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(self.tables.scan().distance(a, b)?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let points = self.space.admit(data, self.points(), watch)?;
        Ok(self.tables.extend(&*points).map(drop)?)
    }

    fn outgrown(&self) -> bool {
        self.rows() > self.tables.capacity()
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        self.space.export(rows, self.points())
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(Kind::Family, self.recipe, self.space.kind(), &self.space))?;
        self.tables.write(writer)
    }
}
