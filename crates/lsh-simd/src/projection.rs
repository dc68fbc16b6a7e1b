//! A fixed matrix, laid out to give many outputs for each input with no sums across lanes.

use crate::Backend;
use crate::backend::Level;
use crate::lanes::{LANES, Lanes, with_lanes};

const GROUPS: usize = 4;

/// The outputs that are stored and computed together.
const PANEL: usize = GROUPS * LANES;

/// One input's entries for a panel of outputs.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Column([[f32; LANES]; GROUPS]);

/// A matrix that multiplies vectors. It copies its entries into its own layout, which pays when they
/// are used many times; [`matrix_matrix`](crate::matrix_matrix) reads rows where they lie.
///
/// Each output is summed in the order of the inputs and nothing is fused, so the bits are the same
/// on every path and in every batch.
///
/// # Example
///
/// ```
/// let sum = lsh_simd::Projection::from_fn(1, 3, || 1.0);
/// let mut images = [0.0; 2];
/// sum.apply(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &mut images);
/// assert_eq!(images, [6.0, 15.0]);
/// ```
#[derive(Debug, Clone)]
pub struct Projection {
    inputs: usize,
    outputs: usize,
    columns: Vec<Column>,
}

impl Projection {
    /// The matrix whose entries `entry` returns, one output's row after another.
    ///
    /// # Panics
    /// If `outputs` or `inputs` is 0.
    pub fn from_fn(outputs: usize, inputs: usize, mut entry: impl FnMut() -> f32) -> Self {
        assert!(outputs > 0 && inputs > 0, "a projection needs inputs and outputs");
        let mut columns = vec![Column([[0.0; LANES]; GROUPS]); outputs.div_ceil(PANEL) * inputs];
        for output in 0..outputs {
            for column in &mut columns[output / PANEL * inputs..][..inputs] {
                column.0.as_flattened_mut()[output % PANEL] = entry();
            }
        }
        Self { inputs, outputs, columns }
    }

    /// The length of a vector.
    #[must_use]
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The length of its image.
    #[must_use]
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// Writes the image of each of `vectors`, which lie end to end, as do the images.
    ///
    /// # Panics
    /// If the lengths do not agree.
    pub fn apply(&self, vectors: &[f32], images: &mut [f32]) {
        self.apply_on(Backend::current(), vectors, images);
    }

    /// Writes the image of one vector, summed in `f64`.
    ///
    /// # Panics
    /// If the lengths do not agree.
    pub fn apply_precisely(&self, vector: &[f32], image: &mut [f64]) {
        assert_eq!((vector.len(), image.len()), (self.inputs, self.outputs));
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (panel, image) in self.columns.chunks(self.inputs).zip(image.chunks_mut(PANEL))
                {
                    let mut sums = [0.0; PANEL];
                    for (column, &value) in panel.iter().zip(vector) {
                        for (sum, &entry) in sums.iter_mut().zip(column.0.as_flattened()) {
                            *sum += f64::from(entry) * f64::from(value);
                        }
                    }
                    image.copy_from_slice(&sums[..image.len()]);
                }
            },
        );
    }

    fn apply_on(&self, backend: Backend, vectors: &[f32], images: &mut [f32]) {
        assert!(vectors.len().is_multiple_of(self.inputs));
        assert_eq!(images.len(), vectors.len() / self.inputs * self.outputs);
        // Each tile is as large as the registers allow.
        with_lanes!(backend, |lanes| match backend.0 {
            Level::Portable => self.tiles::<_, 1, 2>(lanes, vectors, images),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => self.tiles::<_, 2, 2>(lanes, vectors, images),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => self.tiles::<_, 4, 4>(lanes, vectors, images),
            #[cfg(target_arch = "aarch64")]
            Level::Neon => self.tiles::<_, 2, 2>(lanes, vectors, images),
        });
    }

    #[inline(always)]
    fn tiles<L: Lanes, const WIDE: usize, const TALL: usize>(
        &self,
        lanes: L,
        vectors: &[f32],
        images: &mut [f32],
    ) {
        for first in (0..self.outputs).step_by(WIDE * LANES) {
            let mut batches = vectors.chunks_exact(TALL * self.inputs);
            let mut results = images.chunks_exact_mut(TALL * self.outputs);
            for (vectors, images) in batches.by_ref().zip(results.by_ref()) {
                self.tile::<L, WIDE, TALL>(lanes, first, vectors, images);
            }
            let left = results.into_remainder().chunks_exact_mut(self.outputs);
            for (vector, image) in batches.remainder().chunks_exact(self.inputs).zip(left) {
                self.tile::<L, WIDE, 1>(lanes, first, vector, image);
            }
        }
    }

    /// `WIDE` groups of outputs from `first` on, for `TALL` vectors.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "indexed loops of fixed length unroll reliably")]
    fn tile<L: Lanes, const WIDE: usize, const TALL: usize>(
        &self,
        lanes: L,
        first: usize,
        vectors: &[f32],
        images: &mut [f32],
    ) {
        let panel = &self.columns[first / PANEL * self.inputs..][..self.inputs];
        let vectors: [_; TALL] =
            std::array::from_fn(|row| &vectors[row * self.inputs..][..self.inputs]);
        let start = first % PANEL / LANES / WIDE * WIDE;
        let mut sums = [[lanes.splat(0.0); WIDE]; TALL];
        for (input, column) in panel.iter().enumerate() {
            for row in 0..TALL {
                let value = lanes.splat(vectors[row][input]);
                for group in 0..WIDE {
                    let product = lanes.mul(lanes.load(&column.0[start + group]), value);
                    sums[row][group] = lanes.add(sums[row][group], product);
                }
            }
        }
        for row in 0..TALL {
            let mut found = [[0.0; LANES]; WIDE];
            for group in 0..WIDE {
                found[group] = lanes.store(sums[row][group]);
            }
            let image = &mut images[row * self.outputs..][first..self.outputs];
            match image.get_mut(..WIDE * LANES) {
                Some(whole) => whole.copy_from_slice(found.as_flattened()),
                None => image.copy_from_slice(&found.as_flattened()[..image.len()]),
            }
        }
    }
}

/// The largest absolute value: 0 for no values, and not finite if one of them is not.
#[must_use]
pub fn largest_magnitude(values: &[f32]) -> f32 {
    // Without their signs, floats sort as their bits do, with NaN above infinity.
    f32::from_bits(Backend::current().vectorise(
        #[inline(always)]
        || values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sums::tests::noise;

    #[test]
    fn every_path_and_tile_gives_the_bits_of_the_naive_product() {
        for (outputs, inputs) in [(1, 1), (17, 3), (64, 16), (165, 100)] {
            let (entries, vectors) = (noise(outputs * inputs, 1), noise(7 * inputs, 2));
            let mut next = entries.iter();
            let projection = Projection::from_fn(outputs, inputs, || *next.next().unwrap());
            let pairs = vectors
                .chunks(inputs)
                .flat_map(|vector| entries.chunks(inputs).map(move |row| row.iter().zip(vector)));
            let expected: Vec<f32> =
                pairs.clone().map(|pairs| pairs.map(|(a, b)| a * b).sum()).collect();
            for backend in Backend::available() {
                let mut images = vec![0.0; 7 * outputs];
                projection.apply_on(backend, &vectors, &mut images);
                assert_eq!(images, expected, "{backend}, {outputs} by {inputs}");
            }
            let mut precise = vec![0.0; outputs];
            projection.apply_precisely(&vectors[..inputs], &mut precise);
            for (found, pairs) in precise.into_iter().zip(pairs) {
                assert_eq!(found, pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>());
            }
        }
    }

    #[test]
    fn the_largest_magnitude_shows_values_that_are_not_finite() {
        assert_eq!(largest_magnitude(&[]), 0.0);
        let mut values = noise(100, 1);
        values[70] = -3.0;
        assert_eq!(largest_magnitude(&values), 3.0);
        values[5] = f32::NEG_INFINITY;
        assert_eq!(largest_magnitude(&values), f32::INFINITY);
        values[99] = -f32::NAN;
        assert!(largest_magnitude(&values).is_nan());
    }
}
