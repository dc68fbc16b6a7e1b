//! The centres of the cells, and the distances from a point to all of them.

use lsh_simd::{Backend, ByteMatrix, position_of_least, round_to_bytes};

/// Embedded points rounded to bytes.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rounded {
    pub(crate) bytes: Vec<i8>,
    /// The value of 1 in each point's bytes.
    pub(crate) steps: Vec<f32>,
}

impl Rounded {
    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.steps.clear();
    }

    pub(crate) fn push(&mut self, embedded: &[f32]) {
        let start = self.bytes.len();
        self.bytes.resize(start + embedded.len(), 0);
        self.steps.push(round_to_bytes(embedded, i8::MAX, &mut self.bytes[start..]));
    }
}

/// The squared length of a rounded point.
pub(crate) fn square(bytes: &[i8], step: f32) -> f32 {
    let sum: i32 = Backend::current().vectorise(
        #[inline(always)]
        || {
            bytes
                .iter()
                .fold(0_i32, |sum, &byte| sum.wrapping_add(i32::from(byte) * i32::from(byte)))
        },
    );
    sum as f32 * step * step
}

/// Centres of 16 bits a coordinate. Residuals are taken from all 16, while the top 8 alone decide
/// which cell a point is in.
#[derive(Debug, Clone)]
pub(crate) struct Centres {
    length: usize,
    /// In 256ths of the centre's step.
    values: Vec<i16>,
    steps: Vec<f32>,
    coarse: ByteMatrix,
    coarse_squares: Vec<f32>,
}

impl Centres {
    /// Rounds row-major centres of `length` coordinates.
    pub(crate) fn round(length: usize, centres: &[f32]) -> Self {
        let (mut values, mut steps) = (Vec::with_capacity(centres.len()), Vec::new());
        for centre in centres.chunks_exact(length) {
            let step = centre.iter().fold(1e-30, |most, value| value.abs().max(most)) / 127.0;
            values.extend(centre.iter().map(|value| (value * (256.0 / step)) as i16));
            steps.push(step);
        }
        Self::new(length, values, steps)
    }

    fn new(length: usize, values: Vec<i16>, steps: Vec<f32>) -> Self {
        let bytes: Vec<i8> =
            values.iter().map(|value| (value.saturating_add(128) >> 8) as i8).collect();
        let rows = bytes.chunks_exact(length).zip(&steps);
        let coarse_squares = rows.map(|(row, &step)| square(row, step)).collect();
        Self { length, values, steps, coarse: ByteMatrix::new(length, &bytes), coarse_squares }
    }

    pub(crate) fn len(&self) -> usize {
        self.steps.len()
    }

    /// Writes `embedded` minus the centre of `cell`.
    pub(crate) fn residual(&self, cell: usize, embedded: &[f32], residual: &mut [f32]) {
        let (centre, step) = (&self.values[cell * self.length..], self.steps[cell] / 256.0);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for ((residual, value), &centre) in residual.iter_mut().zip(embedded).zip(centre) {
                    *residual = value - f32::from(centre) * step;
                }
            },
        );
    }

    /// What the coarse coordinates of a centre are multiples of.
    #[inline]
    pub(crate) fn step(&self, cell: usize) -> f32 {
        self.steps[cell]
    }

    /// For each rounded point in turn, its score for every cell: the squared distance to the coarse
    /// centre, less the point's own [`square`].
    pub(crate) fn score<'a>(
        &'a self,
        bytes: &[i8],
        steps: &'a [f32],
        products: &'a mut Vec<i32>,
    ) -> impl Iterator<Item = &'a [f32]> {
        let stride = self.coarse.rows();
        products.resize(steps.len() * stride, 0);
        self.coarse.products(bytes, products);
        products.chunks_exact_mut(stride).zip(steps).map(|(products, step)| {
            let (products, factor) = (&mut products[..self.len()], 2.0 * step);
            Backend::current().vectorise(
                #[inline(always)]
                || {
                    let centres = self.steps.iter().zip(&self.coarse_squares);
                    for (product, (step, square)) in products.iter_mut().zip(centres) {
                        *product = bytemuck::cast(square - *product as f32 * step * factor);
                    }
                },
            );
            bytemuck::cast_slice(products)
        })
    }

    /// The cell of each point.
    pub(crate) fn assign(&self, points: &Rounded) -> Vec<u32> {
        /// Points whose products stay in the cache until they are used.
        const TOGETHER: usize = 32;
        let (mut cells, mut products) = (Vec::with_capacity(points.steps.len()), Vec::new());
        let groups = points.bytes.chunks(TOGETHER * self.length).zip(points.steps.chunks(TOGETHER));
        for (bytes, steps) in groups {
            let scores = self.score(bytes, steps, &mut products);
            cells.extend(scores.map(|scores| position_of_least(scores).unwrap_or(0) as u32));
        }
        cells
    }
}

#[cfg(feature = "serde")]
impl Centres {
    pub(crate) fn write<'a>(
        &'a self,
        writer: &mut lsh_core::store::Writer<'a>,
    ) -> lsh_core::Result<()> {
        writer.slice(&self.values)?;
        writer.slice(&self.steps)
    }

    /// Every query reads all the centres, so they are not left in the file.
    pub(crate) fn read(
        reader: &mut lsh_core::store::Reader<'_>,
        length: usize,
    ) -> lsh_core::Result<Self> {
        use lsh_core::store::Store;
        let (values, steps) = (lsh_core::Array::read(reader)?, lsh_core::Array::read(reader)?);
        if steps.is_empty() || steps.len().checked_mul(length) != Some(values.len()) {
            return Err(lsh_core::Error::damaged("the centres do not fit the points"));
        }
        let steps: Vec<f32> = steps.all()?.to_vec();
        // No placed point has a coordinate above 1e15.
        if !steps.iter().all(|step| (0.0..=1e15).contains(step)) {
            return Err(lsh_core::Error::damaged("a centre is out of range"));
        }
        Ok(Self::new(length, values.all()?.to_vec(), steps))
    }
}
