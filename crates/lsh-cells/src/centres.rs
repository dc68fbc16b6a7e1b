//! The centres of the cells, and the distances from a point to them.

use lsh_simd::{Backend, round_to_bytes};

use crate::screen::Screen;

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

    /// The bytes of each point, and its step.
    pub(crate) fn points(&self, length: usize) -> impl Iterator<Item = (&[i8], f32)> {
        self.bytes.chunks_exact(length).zip(self.steps.iter().copied())
    }
}

/// The squared length of a rounded point.
pub(crate) fn square(bytes: &[i8], step: f32) -> f32 {
    let sum = Backend::current().vectorise(
        #[inline(always)]
        || product(bytes, bytes),
    );
    sum as f32 * step * step
}

#[inline(always)]
fn product(a: &[i8], b: &[i8]) -> i32 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum.wrapping_add(i32::from(a) * i32::from(b)))
}

/// Centres of 16 bits a coordinate. Residuals are taken from all 16, while the top 8 alone decide
/// which cell a point is in.
#[derive(Debug, Clone)]
pub(crate) struct Centres {
    length: usize,
    /// In 256ths of the centre's step.
    values: Vec<i16>,
    steps: Vec<f32>,
    coarse: Vec<i8>,
    coarse_squares: Vec<f32>,
    pub(crate) screen: Screen,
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
        let coarse_squares = rows.clone().map(|(row, &step)| square(row, step)).collect();
        let screen = Screen::new(length, rows);
        Self { length, values, steps, coarse: bytes, coarse_squares, screen }
    }

    /// The number of coordinates.
    #[inline]
    pub(crate) fn length(&self) -> usize {
        self.length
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

    /// The top 8 bits of all coordinates, centre by centre.
    pub(crate) fn coarse(&self) -> &[i8] {
        &self.coarse
    }

    /// The squared distance to a coarse centre, less the point's own [`square`], from the product of
    /// their bytes and the point's step.
    #[inline(always)]
    pub(crate) fn score(&self, cell: usize, product: i32, step: f32) -> f32 {
        self.coarse_squares[cell] - product as f32 * self.steps[cell] * (2.0 * step)
    }

    /// Hands over each of `cells` with its [`score`](Self::score) for a rounded point.
    #[inline]
    pub(crate) fn scores(
        &self,
        cells: &[u32],
        (bytes, step): (&[i8], f32),
        mut each: impl FnMut(u32, f32),
    ) {
        let centre = |cell: u32| &self.coarse[cell as usize * self.length..][..self.length];
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (at, &cell) in cells.iter().enumerate() {
                    if let Some(&later) = cells.get(at + 4) {
                        lsh_simd::prefetch(centre(later));
                    }
                    each(cell, self.score(cell as usize, product(bytes, centre(cell)), step));
                }
            },
        );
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
