//! Dense vectors under cosine or Euclidean distance: cells, a sketch scan or the exact scan.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lsh_cells::{BuildOptions, Cells, Distance, MAX_DIMENSIONS, Scan, Search};
use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Matrix, Metric as _, Points, PointsMut, check};

use super::hashed::Vectors;
use super::{Engine, Kind, Purpose, Request, Want, spare_bytes};
use crate::{Data, Error, Metric, Options, Plan, Promise, Result, Structure, Watch};

/// Below this many points, a scan costs about as much as choosing a query's cells.
const FEWEST_POINTS: usize = 1024;
/// A build costs about as much as this many queries of a batched scan.
const FEWEST_QUERIES: usize = 2000;

/// Whether this engine, rather than hash tables, is the one for dense vectors with these options.
pub(super) fn serves(options: &Options) -> bool {
    use Structure::{Cells, Scan, SketchScan};
    matches!(options.structure, None | Some(Scan | SketchScan | Cells))
        && !options.guaranteed
        && options.banding.is_none()
}

pub(super) enum CellsEngine {
    /// A plan is due again at `replan_at` points.
    Scan {
        points: Matrix<f32>,
        distance: Distance,
        replan_at: usize,
    },
    Cells(Box<Cells>),
}

impl CellsEngine {
    pub(super) fn build(
        points: Matrix<f32>,
        distance: Distance,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        let sample_queries = options.sample_queries.as_ref().map(Matrix::of).transpose()?;
        let Some(cells) = choose_cells(&points, purpose, options)? else {
            check_rows(points.width(), &points)?;
            let replan_at = match options.structure {
                None if points.len() < FEWEST_POINTS => FEWEST_POINTS,
                _ => usize::MAX,
            };
            return Ok(Self::Scan { points, distance, replan_at });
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
        Ok(Self::Cells(Box::new(Cells::build(points, distance, &build)?)))
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        match reader.value::<Option<(Distance, u64)>>()? {
            None => Ok(Self::Cells(Box::new(Cells::read(reader)?))),
            Some((Distance::Manhattan, _)) => Err(lsh_core::Error::damaged("the metric is wrong")),
            Some((distance, replan_at)) => {
                let replan_at = replan_at.try_into().unwrap_or(usize::MAX);
                Ok(Self::Scan { points: Matrix::read(reader)?, distance, replan_at })
            }
        }
    }

    fn points(&self) -> (&Matrix<f32>, Distance) {
        match self {
            Self::Scan { points, distance, .. } => (points, *distance),
            Self::Cells(cells) => (cells.points(), cells.distance()),
        }
    }

    fn scan(&self) -> Scan<'_> {
        let (points, distance) = self.points();
        Scan::new(points, distance)
    }
}

/// The number of cells, or `None` for the exact scan.
fn choose_cells(
    points: &Matrix<f32>,
    purpose: Purpose,
    options: &Options,
) -> Result<Option<usize>> {
    let (rows, width) = (points.len(), points.width());
    let own = rows * width * size_of::<f32>();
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

fn check_rows(width: usize, points: &Matrix<f32>) -> lsh_core::Result<()> {
    (0..points.len()).try_for_each(|row| {
        let point = points.point(row)?;
        check::length(width, point.len()).and(check::finite(point)).map_err(|e| e.in_row(row))
    })
}

/// No theory backs cells, so a guaranteed request is answered exactly.
fn search<'a>(request: &Request<'a>) -> Search<'a> {
    let search = match request.want {
        Want::Nearest(k) => Search::nearest(k),
        Want::Within(radius) => Search::within(radius),
    };
    let recall = if request.guaranteed { 1.0 } else { request.recall };
    search.recall(recall).filter(request.filter, request.passing)
}

impl Engine for CellsEngine {
    fn rows(&self) -> usize {
        self.points().0.len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let metric =
            if self.points().1 == Distance::Cosine { Metric::Cosine } else { Metric::Euclidean };
        match self {
            Self::Cells(cells) if !request.is_some_and(|request| cells.scans(&search(request))) => {
                let plan = match cells.cells() {
                    1 => Plan::new(metric, Structure::SketchScan, Promise::Calibrated),
                    many => Plan::new(metric, Structure::Cells, Promise::Calibrated)
                        .detail("cells", many),
                };
                plan.detail("sketch bits", cells.sketch_bits())
            }
            _ => Plan::new(metric, Structure::Scan, Promise::Exact),
        }
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        Ok(match self {
            Self::Scan { .. } => self.scan().search_batch(Matrix::of(queries)?, &search(request)),
            Self::Cells(cells) => cells.search_batch(Matrix::of(queries)?, &search(request)),
        }?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        Ok(match self {
            Self::Scan { .. } => self.scan().search_after(rows, &search(request)),
            Self::Cells(cells) => cells.search_after(rows, &search(request)),
        }?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (points, distance) = self.points();
        Ok(distance.distance(points.point(a as usize)?, points.point(b as usize)?))
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let added = Matrix::of(data)?;
        watch.advance(0)?;
        Ok(match self {
            Self::Scan { points, .. } => {
                check_rows(points.width(), added)?;
                (0..added.len()).try_for_each(|row| points.push(added.point(row)?))
            }
            Self::Cells(cells) => cells.add(added),
        }?)
    }

    fn outgrown(&self) -> bool {
        match self {
            Self::Scan { points, replan_at, .. } => points.len() >= *replan_at,
            Self::Cells(cells) => cells.is_outgrown(),
        }
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        Ok(Data::Dense(self.points().0.select(&mut rows.iter().map(|&row| row as usize))?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&Kind::Cells)?;
        match self {
            Self::Scan { points, distance, replan_at } => {
                writer.value(&Some((distance, *replan_at as u64)))?;
                points.write(writer)
            }
            Self::Cells(cells) => {
                writer.value(&None::<(Distance, u64)>)?;
                cells.write(writer)
            }
        }
    }
}
