//! What differs between dense and sparse vectors.

use lsh_angular::{Hyperplane, SparseHyperplane};
use lsh_core::store::Store;
use lsh_core::{
    Answer, Family, Hasher, Matrix, Metric, Points, PointsMut, Ragged, Result, Seed, SparseEntry,
};
use lsh_euclid::{PStable, SparsePStable};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::bits::Scheme;
use super::sparse::SparseDistance;
use crate::Data;
use crate::engine::{Kind, Request, Want, mismatch};

pub(super) type Drawn<P> = Box<dyn Hasher<Point = P>>;

/// The size of a collection's vectors.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    /// None for sparse vectors.
    pub(super) dimension: Option<usize>,
    /// The mean number of values that a vector stores.
    pub(super) values: f64,
}

/// A collection of vectors.
pub(crate) trait Vectors: PointsMut<Point: Sync> + Store + Send + 'static {
    const KIND: Kind;
    type Distance: Metric<Self::Point> + PartialEq + Serialize + DeserializeOwned;

    /// The distance of one of the three vector metrics.
    fn distance(metric: crate::Metric) -> Self::Distance;

    /// Refuses data of another kind.
    fn of(data: &Data) -> crate::Result<&Self>;

    fn into_data(self) -> Data;

    fn select(&self, rows: &mut dyn Iterator<Item = usize>) -> Result<Self>;

    fn shape(&self) -> Shape;

    /// Draws functions whose lowest bits follow the scheme's law.
    fn draw(
        scheme: Scheme,
        dimension: usize,
        functions: usize,
        seed: Seed,
    ) -> Result<Drawn<Self::Point>>;

    /// An exact scan that is faster than one query at a time, if there is one. With `after`, the
    /// queries are those rows, and each looks only at later ones.
    fn scan_in_blocks(
        &self,
        _distance: &Self::Distance,
        _queries: &Self,
        _after: Option<&[u32]>,
        _request: &Request<'_>,
    ) -> Option<Result<Vec<Answer>>> {
        None
    }
}

fn boxed<H: Hasher + 'static>(hasher: H) -> Drawn<H::Point> {
    Box::new(hasher)
}

impl Vectors for Matrix<f32> {
    const KIND: Kind = Kind::HashedDense;
    type Distance = lsh_cells::Distance;

    fn distance(metric: crate::Metric) -> Self::Distance {
        match metric {
            crate::Metric::Cosine => lsh_cells::Distance::Cosine,
            crate::Metric::Euclidean => lsh_cells::Distance::Euclidean,
            _ => lsh_cells::Distance::Manhattan,
        }
    }

    fn of(data: &Data) -> crate::Result<&Self> {
        match data {
            Data::Dense(points) => Ok(points),
            other => Err(mismatch("dense vectors", other)),
        }
    }

    fn into_data(self) -> Data {
        Data::Dense(self)
    }

    fn select(&self, rows: &mut dyn Iterator<Item = usize>) -> Result<Self> {
        Self::from_rows(self.width(), rows.map(|row| self.point(row)).collect::<Result<Vec<_>>>()?)
    }

    fn shape(&self) -> Shape {
        Shape { dimension: Some(self.width()), values: self.width() as f64 }
    }

    fn draw(
        scheme: Scheme,
        dimension: usize,
        functions: usize,
        seed: Seed,
    ) -> Result<Drawn<[f32]>> {
        match scheme {
            Scheme::Hyperplanes => Hyperplane::new(dimension)?.draw(functions, seed).map(boxed),
            Scheme::Gaussian(width) => {
                PStable::gaussian(dimension, width)?.draw(functions, seed).map(boxed)
            }
            Scheme::Cauchy(width) => {
                PStable::cauchy(dimension, width)?.draw(functions, seed).map(boxed)
            }
            Scheme::Cuts(cuts) => cuts.draw(functions, seed).map(boxed),
        }
    }

    fn scan_in_blocks(
        &self,
        distance: &Self::Distance,
        queries: &Self,
        after: Option<&[u32]>,
        request: &Request<'_>,
    ) -> Option<Result<Vec<Answer>>> {
        let search = match request.want {
            Want::Nearest(k) => lsh_cells::Search::nearest(k),
            Want::Within(radius) => lsh_cells::Search::within(radius),
        };
        let search = search.filter(request.filter, request.passing);
        let scan = lsh_cells::Scan::new(self, *distance);
        Some(match after {
            Some(rows) => scan.search_after(rows, &search),
            None => scan.search_batch(queries, &search),
        })
    }
}

impl Vectors for Ragged<SparseEntry> {
    const KIND: Kind = Kind::HashedSparse;
    type Distance = SparseDistance;

    fn distance(metric: crate::Metric) -> SparseDistance {
        match metric {
            crate::Metric::Cosine => SparseDistance::Cosine,
            crate::Metric::Euclidean => SparseDistance::Euclidean,
            _ => SparseDistance::Manhattan,
        }
    }

    fn of(data: &Data) -> crate::Result<&Self> {
        match data {
            Data::Sparse(points) => Ok(points),
            other => Err(mismatch("sparse vectors", other)),
        }
    }

    fn into_data(self) -> Data {
        Data::Sparse(self)
    }

    fn select(&self, rows: &mut dyn Iterator<Item = usize>) -> Result<Self> {
        rows.map(|row| self.point(row)).collect()
    }

    fn shape(&self) -> Shape {
        Shape { dimension: None, values: self.elements() as f64 / self.len().max(1) as f64 }
    }

    fn draw(
        scheme: Scheme,
        _: usize,
        functions: usize,
        seed: Seed,
    ) -> Result<Drawn<[SparseEntry]>> {
        match scheme {
            Scheme::Hyperplanes => SparseHyperplane.draw(functions, seed).map(boxed),
            Scheme::Gaussian(width) => {
                SparsePStable::gaussian(width)?.draw(functions, seed).map(boxed)
            }
            Scheme::Cauchy(width) => SparsePStable::cauchy(width)?.draw(functions, seed).map(boxed),
            Scheme::Cuts(_) => Err(lsh_core::Error::damaged("cuts cannot hash sparse vectors")),
        }
    }
}
