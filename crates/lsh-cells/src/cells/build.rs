//! Building the index and adding to it.

use std::ops::Range;

use lsh_core::{MAX_POINTS, Matrix, Points, Result, Seed, check};

use super::Cells;
use crate::blocks::Blocks;
use crate::calibrate::{QUERIES, Radii, calibrate};
use crate::curve::Curve;
use crate::layout::Layout;
use crate::lift::Lift;
use crate::options::Progress;
use crate::rescore::Codes;
use crate::search::Query;
use crate::sketch::{Placement, sketch};
use crate::space::Form;
use crate::train::{POINTS_A_CELL, through_screen, train};
use crate::{BuildOptions, Distance, Search, Vectors};

/// The origin and the scale need a sample of this size even when there is one cell.
const LEAST_SAMPLE: usize = 500;
/// Added points wait in the overflow until they are this many, and this share of all.
const MOST_WAITING: (usize, usize) = (512, 64);

impl Cells {
    /// Trains the centres on a sample, sketches every point, and calibrates. The points are held
    /// in the [narrowest type](Vectors::narrowed) that loses nothing.
    ///
    /// # Errors
    ///
    /// A row, which the error names, is not finite; the rows are wider than
    /// [`MAX_DIMENSIONS`](crate::MAX_DIMENSIONS); an option is out of range or does not fit the
    /// points; or the progress callback stops the build.
    pub fn build(
        points: Matrix<f32>,
        distance: Distance,
        options: &BuildOptions<'_>,
    ) -> Result<Self> {
        Self::build_from(Vectors::F32(points), distance, options)
    }

    /// Like [`build`](Self::build), for rows of any type.
    ///
    /// # Errors
    ///
    /// As for [`build`](Self::build).
    pub fn build_from(
        points: Vectors,
        distance: Distance,
        options: &BuildOptions<'_>,
    ) -> Result<Self> {
        let points = points.narrowed()?;
        let BuildOptions { seed, progress, join_radius, .. } = *options;
        let (rows, width) = (points.len(), points.width());
        check::count("the number of points", rows.max(1), MAX_POINTS)?;
        let Layout { cells, spills, has_codes } = options.layout(rows, width);
        check::count("the number of cells", cells, MAX_POINTS - 1)?;
        join_radius.map(|radius| Search::within(radius).check_for(distance)).transpose()?;
        let lift = (distance == Distance::Dot).then(|| Lift::fit(&points)).transpose()?;
        let sample_queries = choose_queries(options.sample_queries, width, seed.derive(0))?;

        let held_out = QUERIES.min(rows / 4);
        let training = cells.saturating_mul(POINTS_A_CELL).max(LEAST_SAMPLE);
        let drawn = seed.derive(1).random().sample(rows, training.saturating_add(held_out));
        let sample = drawn[held_out..].iter().map(|&row| points.point(row));
        let wide = sample.collect::<Result<Vec<_>>>()?;
        let sample: Vec<&[f32]> = wide.iter().map(AsRef::as_ref).collect();
        let partition = train(
            Form { distance, width, lift },
            &sample,
            (cells, through_screen),
            seed.derive(2),
            progress.part(0.3),
        )?;
        drop(wide);

        let placement = if spills { Placement::TwoCells } else { Placement::NearestCell };
        // A narrow point is little larger than its code would be.
        let mut codes = (has_codes && matches!(points, Vectors::F32(_)))
            .then(|| Codes::new(partition.space.length()));
        let sketches =
            sketch(&partition, &points, 0, placement, codes.as_mut(), progress.part(0.35))?;
        let blocks = Blocks::empty(partition.space.length(), partition.centres.len());
        let blocks = blocks.merged(&sketches, 0)?;
        drop(sketches);
        if let Some(codes) = &codes {
            lsh_simd::prefer_huge_pages(codes.records()?);
        }
        lsh_simd::prefer_huge_pages(points.rows(0..rows)?.bytes());

        let (curve, trained, placed) = (Curve::default(), rows, rows);
        let widened = Default::default();
        let mut built = Self {
            points,
            widened,
            partition,
            blocks,
            curve,
            choice: None,
            sample_queries,
            seed,
            placement,
            codes,
            trained,
            placed,
        };
        // New queries have not pulled a centre toward themselves, but some of a join's have.
        let queries = match join_radius {
            None => drawn[..held_out].to_vec(),
            Some(_) => seed.derive(3).random().sample(rows, held_out),
        };
        let join_radius =
            join_radius.and_then(|radius| built.partition.space.common_radius(radius));
        let radii = join_radius.map_or(Radii::Any, Radii::Join);
        built.curve = built.calibrated(&queries, radii, progress.part(0.35))?;
        if options.may_scan {
            built.choice = Some(built.with_sample(&queries, |sample| built.choose(sample))?);
        }
        Ok(built)
    }

    /// Appends points without moving or sketching the old ones again. They are scanned by every
    /// query until there are enough to put in cells and to calibrate on.
    ///
    /// # Errors
    ///
    /// A row is refused, which the error names, or a stored index is damaged. Either way the index
    /// is unchanged.
    pub fn add(&mut self, points: &Matrix<f32>) -> Result<()> {
        let first = self.points.len();
        let rows = first.saturating_add(points.len());
        check::count("the number of points", rows.max(1), MAX_POINTS)?;
        let before = self.points.append(points)?;
        self.widened.take();
        let are_few = rows - self.placed < MOST_WAITING.0.max(rows / MOST_WAITING.1);
        let outcome = if are_few && !self.curve.is_unbinned {
            sketch(
                &self.partition,
                &self.points,
                first,
                Placement::Overflow,
                self.codes.as_mut(),
                Progress::default(),
            )
            .and_then(|sketches| self.blocks.extend_overflow(&sketches))
        } else {
            self.empty_overflow()
        };
        outcome.or_else(|error| {
            self.points.undo(before)?;
            let grown = self.codes.as_mut().filter(|codes| codes.len() > first);
            grown.map(|codes| codes.room(first, 0)).transpose().and(Err(error))
        })
    }

    /// Puts the waiting points in cells and calibrates again, or else changes nothing.
    fn empty_overflow(&mut self) -> Result<()> {
        let sketches = sketch(
            &self.partition,
            &self.points,
            self.placed,
            self.placement,
            self.codes.as_mut(),
            Progress::default(),
        )?;
        let merged = self.blocks.merged(&sketches, self.placed)?;
        let before = std::mem::replace(&mut self.blocks, merged);
        let curve = self.curve.clone();
        self.recalibrate().inspect_err(|_| (self.blocks, self.curve) = (before, curve))
    }

    fn recalibrate(&mut self) -> Result<()> {
        self.curve = self.recalibrated()?;
        if self.choice.is_some() {
            let rows = self.seed.random().sample(self.points.len(), QUERIES);
            self.choice = Some(self.with_sample(&rows, |sample| self.choose(sample))?);
        }
        self.placed = self.points.len();
        Ok(())
    }

    /// Under drift, an average over all points would hide what one generation of them needs. So
    /// the newest are measured alone too, and no measured effort falls.
    fn recalibrated(&self) -> Result<Curve> {
        let rows = self.points.len();
        let mut random = self.seed.derive(rows as u64).random();
        let mut measure = |rows: Range<usize>, radii: Radii<'_>| {
            let mut sample = random.sample(rows.len(), QUERIES);
            sample.iter_mut().for_each(|row| *row += rows.start);
            self.calibrated(&sample, radii, Progress::default())
        };
        let old = Some(&self.curve).filter(|curve| !curve.is_unbinned && !curve.within.is_empty());
        let mut curve = measure(0..rows, old.map_or(Radii::Any, Radii::Like))?;
        old.inspect(|old| curve.raise(old));
        if self.sample_queries.is_empty() && rows - self.placed >= MOST_WAITING.0 {
            curve.raise(&measure(self.placed..rows, Radii::Like(&curve))?);
        }
        Ok(curve)
    }

    fn calibrated(
        &self,
        rows: &[usize],
        radii: Radii<'_>,
        progress: Progress<'_>,
    ) -> Result<Curve> {
        let mut curve =
            self.with_sample(rows, |sample| calibrate(self, sample, radii, progress))?;
        if !self.sample_queries.is_empty() {
            // Those queries say nothing of the points' own neighbours.
            curve.among_points = Default::default();
        }
        Ok(curve)
    }

    /// Measures something on the caller's sample queries, or else on these rows.
    fn with_sample<T>(
        &self,
        rows: &[usize],
        measure: impl FnOnce(&[Query<'_>]) -> Result<T>,
    ) -> Result<T> {
        if !self.sample_queries.is_empty() {
            return measure(&Query::batch(&self.sample_queries, self.points.width())?);
        }
        let points = rows.iter().map(|&row| self.points.point(row)).collect::<Result<Vec<_>>>()?;
        measure(&Vec::from_iter(points.iter().map(|point| Query::held_out(point, self.distance()))))
    }
}

/// As many of the caller's sample queries as calibration uses.
fn choose_queries(given: Option<&Matrix<f32>>, width: usize, seed: Seed) -> Result<Matrix<f32>> {
    let Some(given) = given else { return Matrix::new(width, Vec::new()) };
    let queries = Query::batch(given, width).map_err(|error| {
        lsh_core::Error::InvalidPoint(format!("in the sample queries, {error}"))
    })?;
    let chosen = seed.random().sample(queries.len(), QUERIES);
    Matrix::from_rows(width, chosen.into_iter().map(|row| queries[row].point))
}
