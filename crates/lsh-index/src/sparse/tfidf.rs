//! TF-IDF weights (Salton and Buckley, 1988), smoothed as scikit-learn smooths them.

use std::cmp::Reverse;
use std::sync::Arc;

use ahash::AHashMap;
#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Points, Ragged, Result, SparseEntry, check, parallel};

/// Weights are multiples of one over this. The products of a record of up to some thousand elements
/// then add up without rounding, so the numbering of the elements changes no cosine.
const WEIGHT_STEPS: f64 = (1 << 18) as f64;
/// The most rows that a thread counts before its counts are merged.
const COUNTED_ROWS: usize = 8192;

/// Replaces its second argument with the elements of a row, such as the hashes of its shingles: in
/// any order, and with their repeats.
pub type Elements<'a> = dyn Fn(usize, &mut Vec<u64>) -> Result<()> + Sync + 'a;

/// How many records hold each element.
#[derive(Debug, Clone, Default)]
pub struct Frequencies {
    records: u64,
    holders: AHashMap<u64, u64>,
}

impl Frequencies {
    /// Counts `rows` more records, but for those without an element.
    ///
    /// # Errors
    ///
    /// The first error of `elements`, and then none is counted.
    pub fn count(&mut self, rows: usize, elements: &Elements<'_>) -> Result<()> {
        let size = parallel::share(rows, COUNTED_ROWS);
        let parts = parallel::map((0..rows).step_by(size), |first| {
            // With each count goes the last row that raised it, which saves sorting the rows.
            let (mut holders, mut records) = (AHashMap::<u64, (u32, u32)>::new(), 0);
            let mut held = Vec::new();
            for row in first..rows.min(first + size) {
                elements(row, &mut held)?;
                records += u32::from(!held.is_empty());
                for &element in &held {
                    let (count, last) = holders.entry(element).or_default();
                    (*count, *last) = (*count + u32::from(*last != records), records);
                }
            }
            Ok((records, holders))
        })?;
        for (records, holders) in parts {
            self.records += u64::from(records);
            for (element, (count, _)) in holders {
                *self.holders.entry(element).or_default() += u64::from(count);
            }
        }
        Ok(())
    }
}

/// Turns records into sparse vectors. An element that occurs t times in a record, and in d of the
/// n records that were counted, has the value t (1 + ln((1 + n) / (1 + d))).
///
/// The coordinates run from the commonest element to the rarest, as suits a
/// [`CosineIndex`](super::CosineIndex). No weight ever changes.
///
/// # Example
///
/// ```
/// use lsh_index::sparse::{CosineIndex, Frequencies, TfIdf};
/// use lsh_index::{Points, Search};
///
/// let records: [&[u64]; 3] = [&[1, 2], &[1, 3], &[4, 5]];
/// let elements = |row: usize, held: &mut Vec<u64>| Ok(records[row].clone_into(held));
/// let mut frequencies = Frequencies::default();
/// frequencies.count(3, &elements)?;
/// let weights = TfIdf::new(frequencies)?;
/// let index = CosineIndex::build(weights.vectors(3, &elements)?)?;
///
/// // The rare 4 counts for more than the common 1.
/// let best = index.search(&weights.vector(&[1, 4]), 1, 1.0, &Search::new())?;
/// assert_eq!(best.neighbours[0].id, 2);
/// # Ok::<(), lsh_index::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TfIdf {
    records: u64,
    /// The element of each coordinate.
    elements: Vec<u64>,
    /// The weights of the elements that were counted, which come first.
    weights: Vec<f32>,
    /// The weight of every other element.
    unseen: f32,
    coordinates: AHashMap<u64, u32>,
}

impl TfIdf {
    /// Fixes the weights.
    ///
    /// # Errors
    ///
    /// There are more than 2^31 different elements.
    pub fn new(frequencies: Frequencies) -> Result<Self> {
        let Frequencies { records, holders } = frequencies;
        let mut holders = Vec::from_iter(holders);
        holders.sort_unstable_by_key(|&(element, count)| (Reverse(count), element));
        let (elements, weights) =
            holders.into_iter().map(|it| (it.0, weight(records, it.1))).unzip();
        Self::of(records, elements, weights)
    }

    fn of(records: u64, elements: Vec<u64>, weights: Vec<f32>) -> Result<Self> {
        check_size(elements.len())?;
        let coordinates = elements.iter().copied().zip(0..).collect();
        Ok(Self { records, elements, weights, unseen: weight(records, 0), coordinates })
    }

    /// The number of records that were counted.
    #[must_use]
    pub fn records(&self) -> u64 {
        self.records
    }

    /// The vector of a record. Elements that have no coordinate come last, at indices that mean
    /// nothing outside this vector: they add to its length, and match nothing in an index whose
    /// vectors were counted or [admitted](Self::admit).
    #[must_use]
    pub fn vector(&self, elements: &[u64]) -> Vec<SparseEntry> {
        let (mut known, mut unknown) = (Vec::with_capacity(elements.len()), Vec::new());
        for element in elements {
            match self.coordinates.get(element) {
                Some(&index) => known.push(index),
                None => unknown.push(element),
            }
        }
        known.sort_unstable();
        unknown.sort_unstable();
        let mut vector = Vec::with_capacity(elements.len());
        let mut push = |index: u32, count: usize| {
            vector.push(SparseEntry { index, value: count as f32 * self.weight(index) });
        };
        known.chunk_by(u32::eq).for_each(|run| push(run[0], run.len()));
        let spare = self.elements.len() as u32..u32::MAX;
        spare.zip(unknown.chunk_by(|a, b| a == b)).for_each(|(index, run)| push(index, run.len()));
        vector
    }

    /// The [vector](Self::vector) of one row.
    ///
    /// # Errors
    ///
    /// That of `elements`.
    pub fn vector_of(&self, row: usize, elements: &Elements<'_>) -> Result<Vec<SparseEntry>> {
        let mut held = Vec::with_capacity(128);
        elements(row, &mut held).map(|()| self.vector(&held))
    }

    /// The [vector](Self::vector) of each of `rows` records.
    ///
    /// # Errors
    ///
    /// The first error of `elements`.
    pub fn vectors(&self, rows: usize, elements: &Elements<'_>) -> Result<Ragged<SparseEntry>> {
        parallel::ragged(rows, |row| self.vector_of(row, elements))
    }

    /// Like [`vectors`](Self::vectors), after giving a coordinate to each element that has none, so
    /// that records can match on it. Shared weights are copied only if there is such an element.
    ///
    /// # Errors
    ///
    /// The first error of `elements`, or there would be more than 2^31 coordinates.
    pub fn admit(
        self: &mut Arc<Self>,
        rows: usize,
        elements: &Elements<'_>,
    ) -> Result<Ragged<SparseEntry>> {
        let (vectors, known) = (self.vectors(rows, elements)?, self.elements.len());
        let mut held = Vec::new();
        for row in 0..rows {
            if vectors.point(row)?.last().is_some_and(|last| last.index as usize >= known) {
                elements(row, &mut held)?;
                check_size(self.elements.len() + held.len())?;
                let Self { elements, coordinates, .. } = Arc::make_mut(self);
                for &element in &held {
                    coordinates.entry(element).or_insert_with(|| {
                        elements.push(element);
                        elements.len() as u32 - 1
                    });
                }
            }
        }
        if self.elements.len() == known { Ok(vectors) } else { self.vectors(rows, elements) }
    }

    /// The elements that were admitted after these weights were `earlier`. Admitting them to
    /// `earlier`, as one record, gives these weights again.
    #[must_use]
    pub fn admitted_since(&self, earlier: &Self) -> &[u64] {
        self.elements.get(earlier.elements.len()..).unwrap_or_default()
    }

    /// The weights of the counted elements that some of `rows` records hold. All others are forgotten,
    /// and if none is left, so are the records that were counted.
    ///
    /// # Errors
    ///
    /// The first error of `elements`.
    pub fn only(&self, rows: usize, elements: &Elements<'_>) -> Result<Self> {
        let mut held = Frequencies::default();
        held.count(rows, elements)?;
        let counted = self.elements.iter().zip(&self.weights);
        let (elements, weights): (Vec<_>, _) =
            counted.filter(|it| held.holders.contains_key(it.0)).unzip();
        Self::of(if elements.is_empty() { 0 } else { self.records }, elements, weights)
    }

    /// The elements of the record that has this vector, with their repeats.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if no record that was counted or admitted can have it.
    pub fn elements(&self, vector: &[SparseEntry]) -> Result<Vec<u64>> {
        let damaged = || Error::damaged("a vector does not fit its weights");
        let mut elements = Vec::with_capacity(vector.len());
        for &SparseEntry { index, value } in vector {
            let element = *self.elements.get(index as usize).ok_or_else(damaged)?;
            let count = (value / self.weight(index)).round() as usize;
            if count > u32::MAX as usize || elements.try_reserve(count).is_err() {
                return Err(damaged());
            }
            elements.resize(elements.len() + count, element);
        }
        Ok(elements)
    }

    #[inline]
    fn weight(&self, index: u32) -> f32 {
        self.weights.get(index as usize).copied().unwrap_or(self.unseen)
    }
}

fn weight(records: u64, holders: u64) -> f32 {
    let weight = 1.0 + libm::log((records as f64 + 1.0) / (holders as f64 + 1.0));
    ((weight * WEIGHT_STEPS).round() / WEIGHT_STEPS) as f32
}

/// The other half of the indices is for the unknown elements of a query.
fn check_size(coordinates: usize) -> Result<()> {
    check::count("the number of different shingles or tokens", coordinates.max(1), 1 << 31)
}

#[cfg(feature = "serde")]
impl Store for TfIdf {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&self.records)?;
        writer.slice(&self.elements)?;
        writer.slice(&self.weights)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (records, elements) = (reader.value()?, lsh_core::Array::<u64>::read(reader)?);
        let weights = lsh_core::Array::<f32>::read(reader)?.all()?.to_vec();
        let read = Self::of(records, elements.all()?.to_vec(), weights).map_err(Error::damaged)?;
        let is_sound = read.weights.iter().all(|weight| (1.0..=read.unseen).contains(weight))
            && read.weights.len() <= read.elements.len()
            && read.coordinates.len() == read.elements.len();
        if is_sound { Ok(read) } else { Err(Error::damaged("the weights are invalid")) }
    }
}
