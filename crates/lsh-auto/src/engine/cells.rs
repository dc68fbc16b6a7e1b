//! Dense vectors with a calibrated recall: an inverted file (IVF) of cells, a sketch scan or the exact scan.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_cells::{BuildOptions, Cells, Distance, MAX_DIMENSIONS, Scan, Vectors};
use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Matrix};

use super::vectors::Vectors as _;
use super::{Engine, Kind, Purpose, Request, spare_bytes};
use crate::metric::vectors::VectorMetric;
use crate::{Data, DataKind, Error, Metric, Options, Plan, Promise, Result, Structure, Watch};

/// Below this many points, a scan costs about as much as choosing a query's cells.
const FEWEST_POINTS: usize = 1024;
/// A build costs about as much as this many queries of a batched scan.
const FEWEST_QUERIES: usize = 2000;

/// The distance to build with, if this engine is the one for dense vectors with these options.
pub(super) fn kernel(vectors: VectorMetric, options: &Options) -> Option<Distance> {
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
        let Some(cells) = choose_cells(&points, purpose, options)? else {
            points.check()?;
            let replan_at = match options.structure {
                None if points.len() < FEWEST_POINTS => FEWEST_POINTS,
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
        let mut build = BuildOptions::new().cells(cells).seed(options.seed).progress(&report);
        if let Some(queries) = sample_queries {
            build = build.sample_queries(queries);
        }
        if let Purpose::Join { radius, .. } = purpose {
            build = build.join_radius(radius);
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

/// The number of cells, or `None` for the exact scan.
fn choose_cells(points: &Vectors, purpose: Purpose, options: &Options) -> Result<Option<usize>> {
    let (rows, width) = (points.len(), points.width());
    let own = points.size();
    let spare = spare_bytes(options, 1, own)? as u64;
    let repays = match purpose {
        Purpose::Index => true,
        Purpose::Join { recall, queries, .. } => recall < 1.0 && queries >= FEWEST_QUERIES,
    };
    let most = match options.structure {
        None if repays && rows >= FEWEST_POINTS && width <= MAX_DIMENSIONS => {
            Cells::default_cells(rows)
        }
        Some(Structure::Cells) => Cells::default_cells(rows).max(2),
        Some(Structure::SketchScan) => 1,
        _ => return Ok(None),
    };
    let size = |cells| Cells::overhead(rows, width, cells);
    let mut halvings = std::iter::successors(Some(most), |&cells| (cells > 1).then_some(cells / 2));
    match (halvings.find(|&cells| size(cells) <= spare), options.structure) {
        (None, Some(structure)) => Err(Error::Usage(format!(
            "{structure} needs at least {} bytes of memory for these vectors",
            own as u64 + size(1)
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
