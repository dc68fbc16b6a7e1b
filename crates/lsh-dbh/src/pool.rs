//! The pivots, and where a sample of the data lies in relation to them.

use std::borrow::Borrow;

use lsh_core::{Error, Metric, Points, Result, Seed, check};

const MAX_PIVOTS: usize = 4096;
/// The points on which intervals are balanced, which leaves each off by about 3% of the data.
const SAMPLE: usize = 256;

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Unchecked<T>"))]
pub(crate) struct Pool<T> {
    /// No two are at distance 0, so any two define a line.
    pub(crate) pivots: Vec<T>,
    /// For each pivot, its squared distance from each sample point.
    pub(crate) squares: Vec<Vec<f64>>,
}

impl<T> Pool<T> {
    /// Takes up to `wanted` random pivots, and fewer if distinct points are scarce.
    pub(crate) fn new<P>(
        metric: &impl Metric<P>,
        points: &impl Points<Point = P>,
        wanted: usize,
        seed: Seed,
    ) -> Result<Self>
    where
        P: ToOwned<Owned = T> + ?Sized,
        T: Borrow<P>,
    {
        if !(2..=MAX_PIVOTS).contains(&wanted) {
            let range = format!("from 2 to {MAX_PIVOTS}");
            return Err(Error::parameter("the number of pivots", range, wanted));
        }
        let mut random = seed.random();
        let mut pivots: Vec<T> = Vec::new();
        for (_, point) in sample(metric, points, random.sample(points.len(), 8 * wanted))? {
            let distinct = |pivot: &T| metric.distance(point, pivot.borrow()) != 0.0;
            if pivots.len() < wanted && pivots.iter().all(distinct) {
                pivots.push(point.to_owned());
            }
        }
        let sample = sample(metric, points, random.sample(points.len(), SAMPLE))?;
        let column = |pivot: &T| -> Result<Vec<f64>> {
            let square =
                |&(row, point)| square(metric, point, pivot.borrow()).map_err(|e| e.in_row(row));
            sample.iter().map(square).collect()
        };
        Ok(Self { squares: pivots.iter().map(column).collect::<Result<_>>()?, pivots })
    }
}

/// The points at `rows`, without those that match nothing.
pub(crate) fn sample<'a, P: ?Sized>(
    metric: &impl Metric<P>,
    points: &'a impl Points<Point = P>,
    rows: Vec<usize>,
) -> Result<Vec<(usize, &'a P)>> {
    let mut sample = Vec::new();
    for row in rows {
        let point = points.point(row)?;
        match metric.check(point) {
            Ok(()) => sample.push((row, point)),
            Err(Error::EmptyPoint) => {}
            Err(error) => return Err(error.in_row(row)),
        }
    }
    Ok(sample)
}

#[inline]
pub(crate) fn square<P: ?Sized>(metric: &impl Metric<P>, point: &P, pivot: &P) -> Result<f64> {
    let distance = metric.distance(point, pivot);
    Some(distance * distance).filter(|square| square.is_finite()).ok_or(Error::NotFinite)
}

#[cfg_attr(feature = "serde", derive(serde::Deserialize))]
#[cfg_attr(not(feature = "serde"), allow(dead_code))]
struct Unchecked<T> {
    pivots: Vec<T>,
    squares: Vec<Vec<f64>>,
}

impl<T> TryFrom<Unchecked<T>> for Pool<T> {
    type Error = Error;

    fn try_from(Unchecked { pivots, squares }: Unchecked<T>) -> Result<Self> {
        check::count("the number of pivots", pivots.len().max(1), MAX_PIVOTS)?;
        check::length(pivots.len(), squares.len())?;
        for column in &squares {
            check::length(squares[0].len().min(SAMPLE), column.len())?;
            if !column.iter().all(|square| (0.0..f64::INFINITY).contains(square)) {
                return Err(Error::NotFinite);
            }
        }
        Ok(Self { pivots, squares })
    }
}
