//! Dense vectors with a calibrated recall: an inverted file (IVF) of cells, a sketch scan or the exact scan.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_cells::{BuildOptions, Cells, Distance, MAX_DIMENSIONS, Scan, Vectors};
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Matrix, Progress};

use super::interface::graph_by_queries;
use super::vectors::Vectors as _;
use super::{Engine, Kind, Purpose, Request, spare_bytes};
use crate::metric::vectors::VectorMetric;
use crate::{Data, DataKind, Error, Metric, Options, Plan, Promise, Result, Structure, Watch};

/// Below this many points, a scan costs about as much as choosing a query's cells.
const FEWEST_POINTS: usize = 1024;
/// The same for a query with a limit, which then has next to nothing to verify.
const FEWEST_WITH_LIMITS: usize = 192;
/// A build costs about as much as this many queries of a batched scan.
const FEWEST_QUERIES: usize = 2000;

/// The distance to build with, if this engine is the one for dense vectors with these options.
pub(crate) fn kernel(vectors: VectorMetric, options: &Options) -> Option<Distance> {
    use Structure::{Cells, Scan, SketchScan};
    let allows = matches!(options.structure, None | Some(Scan | SketchScan | Cells))
        && !options.guaranteed
        && options.banding.is_none();
    vectors.kernel.filter(|_| vectors.has_cells && allows)
}

pub(super) struct CellsEngine(Metric, Held);

enum Held {
    /// A plan is due again at `replan_at` points.
    Scan {
        points: Vectors,
        distance: Distance,
        replan_at: usize,
    },
    Cells(Box<Cells>),
}

impl CellsEngine {
    pub(super) fn build(
        points: Vectors,
        metric: Metric,
        distance: Distance,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        let points = points.narrowed()?;
        let sample_queries = options.sample_queries.as_ref().map(Matrix::of).transpose()?;
        let Some(build) = choose_cells(&points, purpose, options)? else {
            points.check()?;
            let replan_at = match options.structure {
                None if points.len() < fewest_points(options) => fewest_points(options),
                _ => usize::MAX,
            };
            return Ok(Self(metric, Held::Scan { points, distance, replan_at }));
        };
        const STEPS: u64 = 1000;
        // Shares are summed more finely than they are shown, since most are below one step.
        const FINE: u64 = 1 << 20;
        let done = AtomicU64::new(0);
        let report = |share: f64| {
            let more = (share * (STEPS * FINE) as f64) as u64;
            let before = done.fetch_add(more, Relaxed);
            options.watch.advance((before + more) / FINE - before / FINE)
        };
        let mut build = build.seed(options.seed).progress(&report);
        if let Some(queries) = sample_queries {
            build = build.sample_queries(queries);
        }
        options.watch.stage("building cells", STEPS);
        Ok(Self(metric, Held::Cells(Box::new(Cells::build_from(points, distance, &build)?))))
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let held = match reader.value::<Option<(Distance, u64)>>()? {
            None => Held::Cells(Box::new(Cells::read(reader)?)),
            Some((distance, replan_at)) => {
                let replan_at = replan_at.try_into().unwrap_or(usize::MAX);
                Held::Scan { points: Vectors::read(reader)?, distance, replan_at }
            }
        };
        let distance = |metric: Metric| {
            kernel(metric.vectors(DataKind::Dense, None).ok()?, &Options::default())
        };
        let metric = Metric::ALL.iter().find(|&&metric| distance(metric) == Some(held.points().1));
        Ok(Self(*metric.ok_or_else(|| lsh_core::Error::damaged("the metric is wrong"))?, held))
    }
}

impl Held {
    fn points(&self) -> (&Vectors, Distance) {
        match self {
            Self::Scan { points, distance, .. } => (points, *distance),
            Self::Cells(cells) => (cells.vectors(), cells.distance()),
        }
    }

    fn scan(&self) -> Scan<'_> {
        let (points, distance) = self.points();
        Scan::of(points, distance)
    }
}

fn fewest_points(options: &Options) -> usize {
    if options.has_limits { FEWEST_WITH_LIMITS } else { FEWEST_POINTS }
}

/// How to build cells, or `None` for the exact scan.
fn choose_cells(
    points: &Vectors,
    purpose: Purpose,
    options: &Options,
) -> Result<Option<BuildOptions<'static>>> {
    let (rows, width, own) = (points.len(), points.width(), points.size());
    let spare = spare_bytes(options, 1, own)? as u64;
    let (build, repays) = match purpose {
        Purpose::Index => (BuildOptions::new(), true),
        Purpose::Join { radius, recall, queries } => {
            (BuildOptions::new().join_radius(radius), recall < 1.0 && queries >= FEWEST_QUERIES)
        }
    };
    let build = match options.structure {
        None if repays && rows >= fewest_points(options) && width <= MAX_DIMENSIONS => {
            match purpose {
                Purpose::Index if !options.has_limits => build.or_scan(),
                Purpose::Index | Purpose::Join { .. } => build,
            }
        }
        Some(Structure::Cells) if Cells::default_cells(rows) < 2 => build.cells(2),
        Some(Structure::Cells) => build,
        Some(Structure::SketchScan) => build.cells(1),
        _ => return Ok(None),
    };
    match (build.fitted(rows, width, spare), options.structure) {
        (None, Some(structure)) => Err(Error::Usage(format!(
            "{structure} needs at least {} bytes of memory for these vectors",
            own as u64 + Cells::overhead(rows, width, 1)
        ))),
        (fitting, _) => Ok(fitting),
    }
}

impl Engine for CellsEngine {
    fn rows(&self) -> usize {
        self.1.points().0.len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let metric = self.0;
        match &self.1 {
            Held::Cells(cells)
                if !request.is_some_and(|request| cells.scans(&request.for_cells())) =>
            {
                let plan = match cells.cells() {
                    1 => Plan::new(metric, Structure::SketchScan, Promise::Calibrated),
                    many => Plan::new(metric, Structure::Cells, Promise::Calibrated)
                        .detail("cells", many),
                };
                plan.detail("sketch bits", cells.sketch_bits())
            }
            _ => Plan::scan(metric),
        }
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        Ok(match &self.1 {
            Held::Scan { .. } => {
                self.1.scan().search_batch(Matrix::of(queries)?, &request.for_cells())
            }
            Held::Cells(cells) => cells.search_batch(Matrix::of(queries)?, &request.for_cells()),
        }?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        Ok(match &self.1 {
            Held::Scan { .. } => self.1.scan().search_after(rows, &request.for_cells()),
            Held::Cells(cells) => cells.search_after(rows, &request.for_cells()),
        }?)
    }

    fn graph(
        &self,
        rows: Range<u32>,
        k: usize,
        request: &Request<'_>,
        progress: &dyn Progress,
    ) -> Result<Vec<Answer>> {
        match &self.1 {
            Held::Scan { .. } => graph_by_queries(self, rows, k, request, progress),
            Held::Cells(cells) => Ok(cells.graph(rows, &request.for_cells(), progress)?),
        }
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (points, distance) = self.1.points();
        Ok(points.distance(distance, &points.point(a as usize)?, b as usize)?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let added = Matrix::of(data)?;
        watch.advance(0)?;
        Ok(match &mut self.1 {
            Held::Scan { points, .. } => points.add(added),
            Held::Cells(cells) => cells.add(added),
        }?)
    }

    fn outgrown(&self) -> bool {
        match &self.1 {
            Held::Scan { points, replan_at, .. } => points.len() >= *replan_at,
            Held::Cells(cells) => cells.is_outgrown(),
        }
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let chosen = self.1.points().0.select(rows.iter().map(|&row| row as usize))?;
        Ok(Data::Dense(chosen.into_wide()?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&Kind::Cells)?;
        match &self.1 {
            Held::Scan { points, distance, replan_at } => {
                writer.value(&Some((distance, *replan_at as u64)))?;
                points.write(writer)
            }
            Held::Cells(cells) => {
                writer.value(&None::<(Distance, u64)>)?;
                cells.write(writer)
            }
        }
    }
}
