//! The centred, scaled and rotated space in which cells and sketches live.

use lsh_core::{Error, Result, Seed, check};
use lsh_simd::{Backend, Rotation};

use crate::Distance;

/// The most dimensions. Beyond it, a product of byte vectors could overflow.
pub const MAX_DIMENSIONS: usize = 1 << 17;
/// Short vectors are padded to this, since each coordinate gives a sketch one bit.
const LEAST_LENGTH: usize = 128;
/// Squared lengths above this, in units of a typical length, could overflow in an estimate.
const FARTHEST: f32 = 1e30;
/// Points from which the origin and the scale are taken.
const SAMPLE: usize = 500;

/// What became of a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Embedding {
    Placed,
    /// A zero vector under cosine.
    Unmatchable,
    /// So far out that only true distances can be trusted.
    Remote,
}

#[derive(Debug, Clone)]
pub(crate) struct Space {
    distance: Distance,
    origin: Vec<f64>,
    scale: f64,
    #[cfg_attr(not(feature = "serde"), allow(dead_code))]
    seed: Seed,
    rotation: Rotation,
}

impl Space {
    /// Centres on the bulk of `sample`, so that outliers move neither the origin nor the scale.
    pub(crate) fn fit(
        distance: Distance,
        width: usize,
        sample: &[&[f32]],
        seed: Seed,
    ) -> Result<Self> {
        let mut rows: Vec<Vec<f64>> = (sample.iter().take(SAMPLE))
            // Sketching names the first bad row.
            .filter(|point| check::finite(point).is_ok())
            .filter_map(|point| {
                let factor = distance.unit_factor(point)?;
                Some(point.iter().map(|&value| f64::from(value) * factor).collect())
            })
            .collect();
        let mut column = Vec::new();
        let middle: Vec<f64> = (0..width)
            .map(|axis| {
                column.clear();
                column.extend(rows.iter().take(63).map(|row| row[axis]));
                median(&mut column).unwrap_or(0.0)
            })
            .collect();
        let square =
            |a: &[f64], b: &[f64]| -> f64 { a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum() };
        rows.sort_by_cached_key(|row| square(row, &middle).to_bits());
        rows.truncate(rows.len() - rows.len() / 10);
        let mut origin = vec![0.0; width];
        for row in &rows {
            origin.iter_mut().zip(row).for_each(|(mean, value)| *mean += value / rows.len() as f64);
        }
        let mut squares: Vec<f64> = rows.iter().map(|row| square(row, &origin)).collect();
        let size = 1e-12 * square(&origin, &vec![0.0; width]);
        let typical = median(&mut squares).unwrap_or(0.0).max(size);
        Self::new(distance, origin, if typical > 0.0 { 1.0 / typical.sqrt() } else { 1.0 }, seed)
    }

    fn new(distance: Distance, origin: Vec<f64>, scale: f64, seed: Seed) -> Result<Self> {
        check_shape(distance, origin.len())?;
        check::positive("the scale", scale)?;
        let mut random = seed.random();
        let rotation = Rotation::new(padded(origin.len()), || random.word());
        Ok(Self { distance, origin, scale, seed, rotation })
    }

    pub(crate) fn distance(&self) -> Distance {
        self.distance
    }

    /// The number of coordinates of a point.
    pub(crate) fn width(&self) -> usize {
        self.origin.len()
    }

    /// The number of coordinates of an embedded point.
    pub(crate) fn length(&self) -> usize {
        self.rotation.length()
    }

    /// Writes the point's place, or zeros if it has none.
    pub(crate) fn embed(&self, point: &[f32], embedded: &mut [f32]) -> Embedding {
        let Some(factor) = self.distance.unit_factor(point) else {
            embedded.fill(0.0);
            return Embedding::Unmatchable;
        };
        let scale = self.scale;
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((out, &value), origin) in embedded.iter_mut().zip(point).zip(&self.origin) {
                    *out = ((f64::from(value) * factor - origin) * scale) as f32;
                }
            },
        );
        embedded[self.width()..].fill(0.0);
        if lsh_simd::dot(embedded, embedded) <= FARTHEST {
            self.rotation.apply_in_place(embedded);
            return Embedding::Placed;
        }
        embedded.fill(0.0);
        Embedding::Remote
    }

    /// The most that two points `distance` apart are apart here.
    #[inline]
    pub(crate) fn radius(&self, distance: f64) -> f32 {
        let euclidean = match self.distance {
            // Cosine distances below 1e-13 are reported as 0.
            Distance::Cosine => (2.0 * (distance + 1e-13)).sqrt(),
            Distance::Euclidean | Distance::Manhattan | Distance::Dot => distance,
        };
        // The excess covers the rounding of true distances.
        (euclidean * self.scale * 1.0002) as f32
    }
}

/// Refuses points that cells cannot hold.
pub(crate) fn check_shape(distance: Distance, width: usize) -> Result<()> {
    if matches!(distance, Distance::Manhattan | Distance::Dot) {
        let given = format_args!("{distance:?}");
        return Err(Error::parameter("the distance of cells", "cosine or Euclidean", given));
    }
    check::count("the number of dimensions", width, MAX_DIMENSIONS)
}

/// The length of an embedded point, which is also the number of bits in its sketch.
pub(crate) fn padded(width: usize) -> usize {
    width.next_multiple_of(32).max(LEAST_LENGTH)
}

fn median(values: &mut [f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}

#[cfg(feature = "serde")]
impl lsh_core::store::Store for Space {
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        writer.value(&(self.distance, &self.origin, self.scale, self.seed))
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        let (distance, origin, scale, seed) = reader.value()?;
        Self::new(distance, origin, scale, seed).map_err(Error::damaged)
    }
}
